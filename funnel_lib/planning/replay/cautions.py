"""Check that a log can be planned on, that it fits the settings, and that its alerts are steady."""

from typing import Any, cast

import numpy as np

from funnel_lib.planning.replay.jackknife import PARTS
from funnel_lib.planning.replay.valuer import ReplayValuer
from funnel_lib.planning.valuer import Policy
from funnel_lib.reading.log import Log, read_log
from funnel_lib.reading.log_checks import BLOCKING
from funnel_lib.reading.names import option
from funnel_lib.reading.rows import Columns

_WORTH_SAYING = 1.25
"""The least ratio between two rates, or two sizes, that earns a warning."""
_STANDARD_ERRORS = 3.5


def read_for_plan(data: Any, columns: Columns) -> Log:
    """Read a log, and refuse it unless some person-shifts are positive and some are not."""
    log = read_log(data, columns)
    entries, timed = log.entries, columns.timing and columns.timing.event_time
    if np.ptp(log.rows.value) == 0:
        source = f"{option('event_time')} and {option('window')}"
        raise ValueError(
            f"{'Every' if entries.cases else 'No'} person-shift is positive, so no score can rank "
            f"them. Check {source if timed else option('outcome')}."
        )
    return log


def check_replay(plan: Policy, population: int | None) -> None:
    """Shifts that hold fewer people than they should, and a drift in the plan's alerts."""
    valuer = cast(ReplayValuer, plan.valuer)
    people, warn = valuer.search.log.typical_people, valuer.log.record.warn
    typical = f"{people:,} {'person' if people == 1 else 'people'}"
    misread = any(warning.code in BLOCKING for warning in valuer.log.record.warnings)
    if population and not 1 / _WORTH_SAYING <= population / people <= _WORTH_SAYING:
        warn(
            "other_population",
            f"{option('population')} is {population:,}, but a typical shift of the log has "
            f"{typical}, and the replay goes by the log. If it holds only a sample of the ward, "
            "the figures understate the crowding: give the whole log.",
        )
    elif people <= valuer.slots.mean() and not misread:
        warn(
            "sparse_shifts",
            f"A typical shift has only {typical}, so there is a slot for everybody. Check "
            f"{option('shift')}, and that the log holds the whole ward.",
        )
    if (asked := valuer.search.log.request) is not None and not valuer.service.units:
        by_shift, slots = np.bincount(valuer.search.log.shift, asked), valuer.slots.max()
        if by_shift.max() == slots and (by_shift == slots).sum() >= max(30, valuer.shifts / 4):
            warn(
                "requests_capped",
                f"{(by_shift == slots).mean():.0%} of the shifts have just as many requests as "
                f"slots, and none has more. So {option('request')} may hold only those who were "
                "served. It must count the requests that were turned away too.",
            )
    if drift := _drift(valuer, plan):
        alerts, census = (", then ".join(f"{round(n, 1):,g}" for n in thirds) for thirds in drift)
        warn(
            "drift",
            f"The alert rate drifts. Over the three thirds of the log, “{plan.model}” sends "
            f"{alerts} alerts a shift at this cutoff, among {census} people. If the score or the "
            "ward has changed, plan again on the rows since then.",
            plan.model,
        )


def _drift(valuer: ReplayValuer, plan: Policy) -> list[list[float]] | None:
    """Alerts and people a shift in each third of the log, if the alerts clearly differ."""
    log, snooze = valuer.search.log, valuer.service.snooze
    shifts = np.arange(len(log.numbers))[log.full]
    settling = np.searchsorted(log.numbers[shifts], log.numbers[shifts[0]] + snooze, side="right")
    shifts = shifts[min(settling, len(shifts) // 4) if snooze else 0 :]  # at first, none is snoozed
    # With whole snoozes in each third, alerts that fall into step cannot look like a drift.
    length = len(shifts) // 3
    length -= length % (snooze + 1) if length > snooze else 0
    if length < 2:
        return None
    thirds, alerts = shifts[-3 * length :].reshape(3, length), valuer.alerts(plan)
    shift, part = log.shift[alerts], valuer.search.parts.of_person[log.person[alerts]]
    by_part = np.array([np.bincount(part[np.isin(shift, t)], minlength=PARTS) for t in thirds])
    totals = by_part.sum(axis=1)
    low, high = totals.argmin(), totals.argmax()
    error = np.sqrt(PARTS * (by_part[high] - by_part[low]).var(ddof=1))
    clear = totals[high] - totals[low] > _STANDARD_ERRORS * error
    if clear and totals[high] > _WORTH_SAYING * totals[low]:
        return [(totals / length).tolist(), log.people[thirds].mean(axis=1).tolist()]
    return None
