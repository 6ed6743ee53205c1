"""Check that a log looks like a real ward. Each check names its cause and the way on."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from scipy.special import bdtr, bdtrc

from funnel_lib.reading.calendar import Calendar
from funnel_lib.reading.findings import Record
from funnel_lib.reading.ids import Fault
from funnel_lib.reading.names import listed, option
from funnel_lib.reading.times import DAY, HOUR, Times, as_stamps
from funnel_lib.tally.numbers import Array
from funnel_lib.tally.shifts import PersonShifts

BLOCKING = frozenset(
    {"relative_times", "shifted_dates", "swapped_dates", "twelve_hour_clock"}
    | {"only_cases", "merged_ids", "split_ids"}
)
"""The warnings about a log or its IDs under which the figures mean nothing."""
DOUBTFUL = frozenset(
    {"short_log", "placeholder_event", "midnight_events", "events_cut_short"}
    | {"nearly_all_cases", "unmatched_events", "doubtful_ids", "dates_alone"}
)
"""Those that only put the figures in doubt."""

FEW_SHIFTS = 12
_ENOUGH = 10
"""The fewest people in whom a pattern is trusted."""
_CHANCE = 5e-4
"""The p-value under which a pattern in the events is not put down to chance."""
_LONG_GAP = 30
_YEAR = 365.25 * DAY
_ELAPSED = re.compile(r"offset|since|elapsed|tenure|(icu|hosp|\b|_)los(\b|_)")

Found = Iterator[tuple[str, str]]
"""Warnings, each as a code and a message."""


@dataclass(frozen=True)
class Timeline:
    """When things happened in a log, by the clock on the wall."""

    entries: PersonShifts
    calendar: Calendar
    time: pd.Series
    """The scores' times, as they were written."""
    scored: Array
    """The time of each row that was kept."""
    began: Array
    """The time of each entry's earliest row."""
    local: bool
    """Whether that clock is the ward's. Times with a zone of their own may be in UTC."""
    event_time: pd.Series | None
    """The events' times, as they were written."""
    event: Array
    """Each person's first event, or NaN."""
    events: Array
    """Every first event, even of someone with no row before it."""

    @cached_property
    def stays(self) -> tuple[Array, Array]:
        """Each person's first entry and last entry."""
        ends = np.cumsum(np.bincount(self.entries.person))
        return np.r_[0, ends[:-1]], ends - 1

    @cached_property
    def present(self) -> Array:
        """In each shift, how many people are between their first row and their last."""
        shifts = len(self.entries.numbers)
        come, go = (np.bincount(self.entries.shift[end], minlength=shifts) for end in self.stays)
        return np.cumsum(come - go) + go

    def show(self, time: float) -> str:
        """A time, for a message."""
        if not self.calendar.dated:
            return f"{time:.10g}"
        return str(np.datetime64(int(time), "s"))[:-3].replace("T", " ").removesuffix(" 00:00")


def check_log(log: Timeline, record: Record) -> None:
    """Add to the record a warning for each way in which the log is not like a ward's."""
    # Under a wrong calendar, gaps and odd-looking events are only symptoms.
    found = [*_swapped_dates(log)] or [*_shifted_dates(log), *_relative_times(log)]
    if not found:
        found = [*_twelve_hour_clock(log), *_dates_alone(log), *_too_little(log), *_long_gap(log)]
        found += _events_cut_short(log)
        record.notes += _closed_panel(log)
    found += [*_placeholder_event(log), *_midnight_events(log), *_only_cases(log)]
    for code, message in found:
        record.warn(code, message)
    record.notes += _fixed_labels(log)


def check_places(
    entries: PersonShifts, earliest: Array, elsewhere: Array, name: str
) -> Iterator[Fault]:
    """One ID in two places, shift after shift. Someone who moves begins the next one elsewhere.

    ``earliest`` is each entry's first place, and ``elsewhere`` lists the entries with another.
    """
    both = np.bincount(elsewhere, minlength=len(earliest)) > 0
    again = both[1:] & both[:-1] & (np.diff(entries.person) == 0) & (np.diff(earliest) == 0)
    people = len(np.unique(entries.person[1:][again]))
    if people >= 2 and again.sum() >= max(5, 0.4 * both.sum()):
        yield Fault(
            "merged_ids",
            1.0,
            f"{people:,} IDs are in two places at once: shift after shift, they have rows under "
            f"two values of “{name}”. If each place numbers its own people, strangers were taken "
            f"for one person. Join “{name}” to the ID, and name that column in {option('id')}.",
        )


def note_small_units(unit: Array, units: list[str], name: str, record: Record) -> None:
    """A mistyped label makes a unit, which has as many slots as the others."""
    sizes = np.bincount(unit, minlength=len(units))
    small = [units[i] for i in np.flatnonzero((sizes > 0) & (50 * sizes < sizes.max()))]
    if small:
        record.notes.append(
            f"“{name}” is {listed(small)} in very few rows, but each value is a unit with its own "
            "slots. If that is a misspelling, correct it."
        )


def _everybody_at_once(log: Timeline) -> bool:
    people = len(log.event)
    return people >= _ENOUGH and not log.calendar.dated and log.present.max() >= 0.75 * people


def _relative_times(log: Timeline) -> Found:
    """A fixed panel also starts together, but many of its members are still there at the end."""
    if not _everybody_at_once(log) or len(log.entries.numbers) < 3:
        return
    people, peak, left = len(log.event), log.present.max(), log.present[-1]
    periods = log.calendar.length == 1
    drained = left <= max(1, (0.02 if periods else 0.2) * people)
    if drained or _ELAPSED.search(str(log.time.name).casefold()):
        yield (
            "relative_times",
            f"“{log.time.name}” looks like the time since each person's own start, such as their "
            f"admission: {peak:,} of the {people:,} people are there at once, and {left:,} in the "
            "last shift. People who never met then compete for the same slots. Add each person's "
            "start to their times. If they really did start together, give the times as dates.",
        )


def _closed_panel(log: Timeline) -> Iterator[str]:
    if _everybody_at_once(log) and 2 * log.present[-1] < log.present.max():
        yield (
            f"Most people start together and leave before the end. “{log.time.name}” is read as "
            "one calendar for them all. If it counts from each person's own start, add that start."
        )


def _shifted_dates(log: Timeline) -> Found:
    """Stays that hardly ever overlap, or that are strewn over decades to come."""
    first, last = log.stays
    if not log.calendar.dated or len(first) < 2 * _ENOUGH:
        return
    early, middle, late = np.quantile(log.began[first], [0.05, 0.5, 0.95])
    company = log.present[log.entries.shift[first]].mean() - 1
    alone = company < 1 and np.median(last - first) > 0
    if alone or (late - early > 20 * _YEAR and 1970 + middle / _YEAR > 2090):
        yield (
            "shifted_dates",
            f"The {len(first):,} stays are strewn from {log.show(log.began.min())} to "
            f"{log.show(log.began.max())}, and on arrival a person finds {company:.1f} others, on "
            "average. Dates look like this when they are moved for each person, for privacy, or "
            "when the log is a thin sample. Neither shows who competed for a slot. Give the whole "
            f"ward with its true dates, or leave out {option('time')} to plan for one shift.",
        )


def _swapped_dates(log: Timeline) -> Found:
    """A program that expects the other order can misread only the first 12 days of a month."""
    for cells in (log.time, log.event_time) if log.calendar.dated else ():
        if cells is not None and (_half_converted(cells) or (cells is log.time and _leaps(log))):
            yield (
                "swapped_dates",
                f"In “{cells.name}”, the day and the month seem to be swapped on days 1 to 12, "
                "which are out of step with the later days. A spreadsheet does this when it opens "
                "dates that were written in the other order. Use the file as it was exported, or "
                "export it again with dates such as 2025-03-31.",
            )
            return


def _half_converted(cells: pd.Series) -> bool:
    """Whether the cells that could be swapped have become dates, and the rest are still text."""
    starts = np.arange(0, len(cells), max(len(cells) // 50, 100))  # 50 runs of a large log will do
    rows = np.add.outer(starts, np.arange(100)).ravel()
    text = cells.take(rows[rows < len(cells)]).astype(object)
    if infer_dtype(text) != "string" or text.dropna().str.match(r"\d{4}-").nunique() < 2:
        return False
    dates = text.str.extract(r"^\d{4}-(\d\d)-(\d\d)").dropna().to_numpy(int)
    others = text.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.]\d\d").dropna().to_numpy(int)
    if not len(dates) or not len(others) or dates.max() > 12 or others.max(axis=1).min() <= 12:
        return False
    return len(np.union1d(dates[:, 0], others.min(axis=1))) > 1


def _leaps(log: Timeline) -> bool:
    """Whether people's rows leap by whole months on days 1 to 12, and by days on the others."""
    step, same = np.diff(np.floor(log.began / DAY)), np.diff(log.entries.person) == 0
    if np.count_nonzero(same & (step >= 28)) < 5:
        return False
    moves = np.flatnonzero(same & (step > 0))
    before, after = (as_stamps(log.began[moves + i]).day.to_numpy() for i in (0, 1))
    early, late = np.maximum(before, after) <= 12, np.minimum(before, after) > 12
    months = np.count_nonzero(early & (before == after))
    often = months >= max(5, early.sum() / 4) and late.sum() >= 5
    return bool(often and np.median(step[moves][late]) < 15)


def _twelve_hour_clock(log: Timeline) -> Found:
    """Hours from 1 to 12 alone, with the small hours busy as well as the late morning."""
    matters = log.calendar.length < DAY or log.event_time is not None
    if not (log.calendar.dated and log.local and matters and len(log.event) >= _ENOUGH):
        return
    for cells, times in ((log.time, log.scored), (log.event_time, log.events)):
        if cells is None or len(times) < 15 or (times[:1000] % DAY >= 13 * HOUR).any():
            continue
        share = np.bincount(times.astype(np.int64) // HOUR % 24, minlength=24) / len(times)
        folded = not share[0] and not share[13:].any() and np.count_nonzero(share) >= 3
        if folded and min(share[1:5].sum(), share[10:13].sum()) >= 0.05:
            yield (
                "twelve_hour_clock",
                f"Every hour in “{cells.name}” is from 1 to 12, the small hours included. That "
                "looks like a 12-hour clock with no AM or PM, so afternoons were read as mornings. "
                "Export the times again on a 24-hour clock, or with AM and PM.",
            )
            return


def _long_gap(log: Timeline) -> Found:
    gaps = np.diff(log.entries.numbers)
    if len(gaps) > 1 and gaps.max() > max(gaps.sum() - gaps.max(), _LONG_GAP):
        before, after = log.calendar.starts(log.entries.numbers[gaps.argmax() :][:2])
        yield (
            "long_gap",
            f"No row falls between the shifts of {before} and {after}, a gap longer than the rest "
            "of the log. If a time is mistyped or a placeholder, correct it or leave it blank.",
        )


def _events_cut_short(log: Timeline) -> Found:
    """A stretch at either end of the log with too few events for the people who were there."""
    events, name = np.sort(log.event[~np.isnan(log.event)]), "event"
    if log.event_time is None and not _labels_are_fixed(log):
        positives = log.entries.positives
        last = positives[np.diff(log.entries.person[positives], append=-1) != 0]
        events, name = np.sort(log.began[last]), "positive row"
    if len(np.unique(events)) < 5:
        return
    strays, ends = len(events) // 50, log.began[log.stays[1]]
    low, high = events[strays], events[-1 - strays]
    # Events end stays, so the first one is set beside the ends of stays and not their rows.
    sides = {f"after {log.show(high)}": np.mean(log.began > high)}
    if log.event_time is not None:
        ends = np.fmax(ends, log.event)
    sides[f"before {log.show(low)}"] = np.mean(ends < low)
    for side, share in sides.items():
        if share >= 0.1 and bdtr(strays, len(events), share) < _CHANCE:
            yield (
                "events_cut_short",
                f"There is {'hardly any' if strays else 'no'} {name} {side}, though {share:.0%} of "
                "the log falls there. If the outcomes were gathered over a shorter period than the "
                "scores, the cases there were taken for people with no event. Cut the log to the "
                "period that the outcomes cover.",
            )


def _placeholder_event(log: Timeline) -> Found:
    """A time outside the log that is written like a code, or that alone is shared by many."""
    if log.event_time is None or not len(log.events):
        return
    times, people = np.unique(log.events, return_counts=True)
    start, end = log.began.min(), log.scored.max()
    suspect = (len(times) > 5) & (people >= max(5, 5 * np.sort(people)[-2:][0]))
    if not log.calendar.dated:
        nines = np.isin(abs(times), 10.0 ** np.arange(3, 12) - 1) & (abs(times) > 2 * abs(end))
        suspect |= nines | (np.isin(times, [0, -1]) & (people >= 3))
    for i in np.flatnonzero(suspect & ((times <= start) | (times >= end)))[:1]:
        yield (
            "placeholder_event",
            f"For {people[i]:,} of the people, “{log.event_time.name}” is {log.show(times[i])}, "
            "which is outside the log. If that stands for no event, or for the end of follow-up, "
            "leave those cells blank.",
        )


def _dates_alone(log: Timeline) -> Found:
    """Several rows a day for each person, and no clock to put them in their shifts."""
    short = log.calendar.dated and log.calendar.length < DAY
    if short and len(log.scored) > 1.2 * len(log.entries.person) and Times(log.scored).dates_alone:
        yield (
            "dates_alone",
            f"“{log.time.name}” has no times of day, so each day's shifts were merged into one, "
            "with one shift's slots. Add a column with the time of each score, or the time that "
            f"its shift starts, and name both columns in {option('time')}.",
        )


def _midnight_events(log: Timeline) -> Found:
    """More events at 00:00 exactly than the other clock times would lead one to expect."""
    if log.event_time is None or not log.calendar.dated:
        return
    clock = (log.events % DAY).astype(np.int64)
    others, counts = np.unique(clock[clock > 0], return_counts=True)
    midnight = len(clock) - counts.sum()
    if not len(others) or midnight < max(3, 2 * counts.max()) or Times(log.scored).dates_alone:
        return
    rounding = max(np.gcd.reduce(np.append(others, DAY)), HOUR / 4)
    expected = max(rounding / DAY, (counts.max() - 1) / len(clock))
    if bdtrc(midnight - 1, len(clock), expected) < _CHANCE:
        yield (
            "midnight_events",
            f"{midnight:,} of the {len(clock):,} events in “{log.event_time.name}” are at 00:00 "
            "exactly, so they seem to have only a date. That puts them up to a day early, and "
            "leaves out the rows of that day. Fill in their times of day.",
        )


def _only_cases(log: Timeline) -> Found:
    """What an inner join of scores and events leaves."""
    people, timed = len(log.event), log.event_time is not None
    cases = (
        int(np.isfinite(log.event).sum())
        if timed
        else int(log.entries.positive[log.stays[1]].sum())
    )
    if people >= _ENOUGH and cases >= 0.95 * people:
        certain = timed and cases == people
        who = f"All {people:,}" if cases == people else f"{cases:,} of the {people:,}"
        yield (
            "only_cases" if certain else "nearly_all_cases",
            f"{who} people {'have an event' if timed else 'end on a positive row'}. If the others "
            "were lost, as in an inner join of scores and events, nobody else competes for the "
            "slots and the plan promises too much. Give the scores of everybody."
            + f" If everybody does have it, mark the positive rows in {option('outcome')}."
            * certain,
        )


def _too_little(log: Timeline) -> Found:
    shifts = len(log.entries.numbers)
    if shifts < FEW_SHIFTS:
        yield (
            "short_log",
            f"The log has only {shifts} shift{'s' * (shifts > 1)}. With fewer than {FEW_SHIFTS}, "
            "many stays are cut short by its ends, so it says little about repeats and snoozes. "
            "Give a longer log.",
        )
    if len(log.event) == len(log.began) and shifts > 1:
        yield (
            "nobody_returns",
            "Nobody appears in two shifts, so no alert repeats. If people do come back, check that "
            f"{option('id')} names the person or the stay, and not the row.",
        )


def _labels_are_fixed(log: Timeline) -> bool:
    """Whether nearly every case who stays a while is positive from start to finish."""
    first, last = log.stays
    positives = np.bincount(log.entries.person[log.entries.positives], minlength=len(first))
    cases = (positives > 0) & (last > first)
    return bool(cases.sum() >= 5 and np.mean((positives > last - first)[cases]) >= 0.95)


def _fixed_labels(log: Timeline) -> Iterator[str]:
    if log.event_time is None and _labels_are_fixed(log):
        yield (
            "The cases are positive on all of their rows, so an alert at any time counts. If some "
            "rows come after the onset, when it is too late to help, give the onset in "
            f"{option('event_time')}, or make those rows negative."
        )
