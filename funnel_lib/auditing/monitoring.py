"""Is the plan holding? CUSUM charts of the alerts, the response to them and their precision.

Each weighs the plan's figure against one that is half as large or, for alerts, half as large
again. Shifts are taken a week at a time, so that a weekly cycle cancels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from funnel_lib.auditing.response import Response, repeated, unprompted
from funnel_lib.auditing.results import Alarm, Monitor
from funnel_lib.auditing.saved_plan import SavedPlan
from funnel_lib.reading.live import LiveLog
from funnel_lib.reading.times import DAY
from funnel_lib.tally.numbers import Array, running_totals

LIMIT = 7.0
"""The log likelihood ratio that raises an alarm."""
_MEMORY = 8
"""The periods over which one person's rows are taken to depend on each other."""


@dataclass(frozen=True)
class _Series:
    """Sums over ``rows`` of what was ``seen`` and of what the plan expects, in the same unit."""

    what: str
    planned: float
    rows: Array
    seen: Array
    expected: Array
    """For each period."""
    doubt: float = 0.0
    """About one standard error of what is expected, as a share of it."""


def monitor(live: LiveLog, plan: SavedPlan, response: Response | None) -> dict[str, Any]:
    """The keys ``holding``, ``period``, ``alarms`` and ``monitors``."""
    assert live.log is not None
    entries, calendar = live.log.entries, live.log.calendar
    length = max(round(7 * DAY / calendar.length), 1) if calendar.dated else 7
    numbers = entries.numbers[entries.full]
    periods = int(numbers[-1] - numbers[0] + 1) // length  # whole ones only
    period = (entries.numbers[entries.shift] - numbers[0]) // length
    period[period < 0] = periods
    starts = numbers[0] + length * np.arange(periods)
    first, last = ([str(s) for s in calendar.starts(starts + step)] for step in (0, length - 1))
    monitors, alarms = [], []
    shifts = np.bincount((numbers - numbers[0]) // length)[:periods]
    for series in _series(live, plan, response, period, shifts):
        used = np.flatnonzero(series.expected > 0)
        if not len(used):
            continue
        seen = np.bincount(period[series.rows], series.seen, periods)[used]
        ratio, weight = (
            seen / series.expected[used],
            0.5 / _variance(live, series, period, seen, used),
        )
        for side, sign in (("below", -1), ("above", 1))[: 1 + (series.what == "alerts")]:
            if run := _cusum(weight * (sign * (ratio - 1) - 0.25 - series.doubt)):
                level = series.planned * seen[run].sum() / series.expected[used][run].sum()
                shift, since = last[used[run][-1]], first[used[run][0]]
                alarms.append(
                    (
                        used[run][-1],
                        Alarm(series.what, shift, side, series.planned, float(level), since),
                    )
                )
        values = np.full(periods, None)
        values[used] = (series.planned * ratio).tolist()
        needed = _periods_needed(series, weight)
        monitors.append(Monitor(series.what, series.planned, last, values.tolist(), needed))
    enough = monitors and all(
        sum(value is not None for value in m.value) >= (m.periods_needed or np.inf)
        for m in monitors
    )
    return {
        "holding": "no" if alarms else "yes" if enough else "cannot_tell",
        "period": calendar.describe(length),
        "alarms": [alarm for _, alarm in sorted(alarms, key=lambda pair: pair[0])],
        "monitors": monitors,
    }


def _series(
    live: LiveLog, plan: SavedPlan, response: Response | None, period: Array, shifts: Array
) -> Iterator[_Series]:
    def total(rows: Array, weights: Any) -> Array:
        return np.bincount(period[rows], np.broadcast_to(weights, len(rows)), len(shifts))

    rows = np.flatnonzero(live.alert & (period < len(shifts)))
    doubt = 1.5 / np.sqrt(max(plan.people_alerted, 1))
    yield _Series("alerts", plan.alerts, rows, np.ones(len(rows)), plan.alerts * shifts, doubt)
    if plan.lift and len(rows) and not live.alert.all():
        # Those alerted would ask at least as often as the rest. The jump says how much more.
        anyway = least = live.request[~live.alert].mean()
        if response is not None:
            jump, high = response.jump.size, response.effect.jump_interval[1]
            anyway, least = (
                max(unprompted(live, response.persuaded(size))[live.alert].mean(), least)
                for size in (jump, (jump + high) / 2)
            )
        repeat_lift = plan.lift if plan.repeat_lift is None else plan.repeat_lift
        lifts = np.where(repeated(live)[rows], repeat_lift, plan.lift)
        added = lifts * max(1 - anyway, 1e-9) / max(1 - plan.p0, 1e-9)
        seen, doubt = live.request[rows] - anyway, (anyway - least) / added.mean()
        yield _Series("response", float(lifts.mean()), rows, seen, total(rows, added), doubt)
    rows = rows[~np.isnan(live.outcome[rows])]
    if plan.precision and live.log and len(rows):
        case = live.outcome[rows]
        if plan.shifts:  # a replay counted each case once, in a log of this length
            run = live.log.entries.shift[rows] // plan.shifts
            key = np.unique(live.person[rows] * (run.max() + 1) + run, return_inverse=True)[1]
            case = case / np.bincount(key, case)[key].clip(1)
        doubt = 1 / np.sqrt(max(plan.cases_alerted, 1))
        yield _Series("precision", plan.precision, rows, case, total(rows, plan.precision), doubt)


def _variance(live: LiveLog, series: _Series, period: Array, seen: Array, used: Array) -> Array:
    """Of each period's ratio: from its people or, if more, from the change between periods."""
    expected = series.expected[used]
    within = series.seen - (series.what != "alerts") * series.seen.sum() / max(len(series.rows), 1)
    key = period[series.rows] // _MEMORY * (live.person.max() + 1) + live.person[series.rows]
    by_person = np.bincount(np.unique(key, return_inverse=True)[1], within)
    # No less than if the plan held, and its counts were Poisson or binomial.
    floor = {"alerts": 1.0, "response": 0.25}.get(series.what, 1 - series.planned)
    steps = np.diff(seen / expected) ** 2 / (1 / expected[1:] + 1 / expected[:-1])
    between = np.median(steps) / 0.455 if len(steps) > 3 else 0  # the median of chi-squared
    return max(by_person @ by_person / expected.sum(), between, floor, 1e-3) / expected


def _periods_needed(series: _Series, weight: Array) -> int | None:
    """About how long a halving takes to show. A longer log cannot fix a plan's own error."""
    if series.what == "response" and series.doubt > 0.15:
        return int(
            np.ceil(max(len(weight) * (series.doubt / 0.15) ** 2.5, LIMIT / weight.mean() / 0.1))
        )
    gap = 0.25 - series.doubt
    return int(np.ceil(LIMIT / weight.mean() / gap)) if gap > 0.02 else None


def _cusum(evidence: Array) -> slice | None:
    """The run of periods whose evidence first passes the limit."""
    total = running_totals(evidence)
    over = np.flatnonzero(total - np.minimum.accumulate(total) > LIMIT)
    return slice(int(total[: over[0]].argmin()), int(over[0])) if len(over) else None
