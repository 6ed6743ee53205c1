"""A time-stamped table becomes person-shifts, with a record of what was left out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from funnel_lib.reading import screening
from funnel_lib.reading._log_rows import fetch_rows
from funnel_lib.reading.calendar import WINDOW, Calendar, Timing, read_calendar
from funnel_lib.reading.events import events_in_log, join_events, read_event_table
from funnel_lib.reading.findings import Record
from funnel_lib.reading.ids import is_a_place, note_shared_ids, read_ids
from funnel_lib.reading.log_checks import Timeline, check_log, check_places, note_small_units
from funnel_lib.reading.names import listed, option, read_labels, tidy
from funnel_lib.reading.outcomes import read_outcomes, read_requests, shown
from funnel_lib.reading.rows import (
    Columns,
    Rows,
    complete_rows,
    marks_synthetic,
    named,
    read_scores,
    refuse_one_person,
    start_record,
)
from funnel_lib.reading.times import TimeReader, Times
from funnel_lib.tally.numbers import Array
from funnel_lib.tally.shifts import PersonShifts, person_shifts

_EVENT = option("event_time")


@dataclass(frozen=True)
class Log:
    """A log that is ready to replay. Each score is multiplied by its ``sign``."""

    scores: dict[str, PersonShifts]
    calendar: Calendar
    columns: Columns
    units: list[str] | None
    """The label of each unit, in the order of the entries' codes."""
    group: Array | None
    """Each person's group: the one on their earliest row that has one."""
    before_event: pd.DataFrame | None
    """The scores on the rows of positive shifts, indexed by entry and time left until the event."""
    record: Record
    cells: pd.DataFrame | None = None
    """The rows that were kept from a live log, indexed by entry and time."""

    @property
    def sign(self) -> dict[str, int]:
        """Each score's column, with -1 if lower is riskier and 1 if not."""
        return dict(self.columns.signs)

    @property
    def entries(self) -> PersonShifts:
        """The first score's person-shifts. The others' differ only in their scores."""
        return next(iter(self.scores.values()))

    @cached_property
    def rows(self) -> Rows:
        """The person-shifts as rows, in the order of the entries. One person alone is refused."""
        entries = self.entries
        refuse_one_person(entries.person, self.columns)
        return Rows(
            value=entries.positive.astype(float),
            binary=True,
            weight=np.ones(len(entries.person)),
            prevalence=None,
            scores={name: scored.score for name, scored in self.scores.items()},
            sign=self.sign,
            person=entries.person,
            people=int(entries.person[-1] + 1),
            group=None if self.group is None else self.group[entries.person],
            request=entries.request,
            record=self.record,
        )

    def snooze(self, given: Any) -> int:
        """A snooze in shifts. A bare number could have been meant as hours, so it earns a note."""
        shifts = self.calendar.snooze(given)
        if shifts and self.calendar.dated and str(given).strip().isdigit():
            length = self.calendar.describe(shifts)
            self.record.notes.append(f"A snooze of {given} counts shifts, so it lasts {length}.")
        return shifts


def read_log(data: Any, columns: Columns) -> Log:
    """Read a file, frame or dict of columns, and return it as person-shifts."""
    id, timing = _check_roles(columns)
    table, copies, last = _fetch(data, columns, timing)
    record = start_record(data, table, str(columns.outcome or timing.event_time))
    reader = TimeReader(record.notes, timing.date_order, timing.timezone)
    calendar, times = read_calendar(table[timing.time], timing.shift, timing.shift_start, reader)
    number = calendar.number(times)
    if last is not None:
        _check_merged(number, calendar.number(reader.read(last)), timing.timezone)
    person, ids = read_ids(table[id], record, replayed=True)
    label = None if timing.event_time or columns.live else columns.outcome
    gaps = table[named(*columns.signs, label, columns.unit, columns.request, columns.alert)].isna()
    gaps[id], gaps[timing.time] = person < 0, np.isnan(number)
    keep = complete_rows(gaps, copies, columns, record)

    known = ~gaps[named(id, timing.time, label)].any(axis=1).to_numpy()  # what a gap can hide
    events, first = None, Times(np.full(len(ids) + 1, np.nan))
    if timing.event_time is None:
        positive = read_positives(table, columns, record)
    else:
        if columns.events is None:
            events = events_in_log(table[timing.event_time], person, calendar, times, reader)
        else:
            second = read_event_table(columns.events, id, timing, columns.file_options, record)
            events = join_events(second, ids, calendar, times, reader, record, timing.date_order)
        first = events.first(len(ids))
        left = first.instant[person] - times.instant
        if columns.outcome is not None:
            labelled = read_positives(table, columns, Record())
            _note_untimed(person[keep & labelled & np.isnan(left)], record)
        window = np.broadcast_to(calendar.window(timing.window, first.wall), first.wall.shape)
        positive = (left > 0) & (left <= window[person])
        _note_late(left[known], positive[known], person[known], (copies * keep)[known], record)
        keep, known = keep & ~(left <= 0), known & ~(left <= 0)
        if not keep.any():
            raise ValueError(f"Every row is at or after its event. Check {_EVENT}.")
    if record.dropped:
        _check_gaps(positive[known], keep[known], copies[known], person[known], record)
    kept = slice(None) if keep.all() else keep  # a slice copies nothing
    record.rows, record.positives = int(copies[kept].sum()), int(copies[keep & positive].sum())
    record.mean_outcome = record.positives / record.rows

    signed = read_scores(table, kept, columns.signs, record, merged=bool(copies.max() > 1))
    asked = None if columns.request is None else read_requests(table[columns.request][kept])
    stayed = np.bincount(person[kept], minlength=len(first.wall)) > 0
    person, instant = (np.cumsum(stayed) - 1)[person[kept]], times.instant[kept]
    logs, entry = person_shifts(person, number[kept], signed, positive[kept], request=asked)
    entries, units, group, before_event = next(iter(logs.values())), None, None, None
    if columns.unit is not None:
        unit, units = _places(
            table[columns.unit][kept], copies[kept], entries, entry, instant, record
        )
        logs = {name: replace(scored, unit=unit) for name, scored in logs.items()}
        note_small_units(unit, units, columns.unit, record)
    if columns.group not in (None, columns.unit) and is_a_place(str(columns.group)):
        _places(table[columns.group][kept], copies[kept], entries, entry, instant, record)
    ids_merged = any(warning.code == "merged_ids" for warning in record.warnings)
    if columns.group is not None:
        group = _groups(table[columns.group][kept], person, instant, entries)
        if not ids_merged and columns.group != columns.unit:
            note_shared_ids(person, table[columns.group][kept], record)
    if events is not None:
        useful = entries.positive[entry]
        index = pd.MultiIndex.from_arrays([entry[useful], left[kept][useful]])
        before_event = pd.DataFrame({n: score[useful] for n, score in signed.items()}, index)
        if not ids_merged:
            events.note_several(first, record)

    scored = times.wall[kept]
    timeline = Timeline(
        entries=entries,
        calendar=calendar,
        local=times.offset is None or timing.timezone is not None,
        time=table[timing.time],
        scored=scored,
        began=_least(scored, entry),
        event_time=None if events is None else events.cells,
        event=first.wall[stayed],
        events=first.wall[~np.isnan(first.wall)],
    )
    check_log(timeline, record)
    live = table[kept].set_index([entry, instant]) if columns.live else None
    return Log(logs, calendar, columns, units, group, before_event, record, live)


def _fetch(
    data: Any, columns: Columns, timing: Timing
) -> tuple[pd.DataFrame, Array, pd.Series | None]:
    """The log's rows. An engine cannot merge them if it does not hold the events."""
    roles = {role: getattr(columns, role) for role in ("id", "outcome", "group", "unit", "request")}
    roles |= {
        "alert": columns.alert,
        **{f"covariate{i}": n for i, n in enumerate(columns.covariates)},
    }
    apart = columns.events is not None
    return fetch_rows(
        data,
        columns.signs,
        roles,
        replace(timing, event_time=None) if apart else timing,
        columns.file_options,
        also=marks_synthetic,
        merge=not (apart or columns.live),
    )


def _check_merged(first: Array, last: Array, timezone: str | None) -> None:
    """An engine merges zoned times by its session's clock, which must be the ward's."""
    if not np.array_equal(first, last, equal_nan=True):
        raise ValueError(
            f"The engine's session is not in the zone that timezone (--timezone) names. In DuckDB, "
            f"run SET TimeZone = '{timezone}'. In Spark, set spark.sql.session.timeZone."
        )


def _check_roles(columns: Columns) -> tuple[str, Timing]:
    """The ID and the timing, once it is clear that every role has a column of its own."""
    id, timing = columns.id, columns.timing
    if id is None or timing is None:
        raise ValueError(f"A replay follows people, so {option('time')} needs {option('id')}.")
    for name in ("weight", "prevalence"):
        if getattr(columns, name) is not None:
            raise ValueError(
                f"{option(name)} does not work with {option('time')}: a replay needs everyone who "
                "competed for each shift's slots, not a sample. Give the whole log, or plan for "
                "one shift."
            )
    if timing.event_time is None and columns.events is not None:
        raise ValueError(f"Name the column of times in {option('events')} with {_EVENT}.")
    if timing.event_time is None and columns.outcome is None and not columns.live:
        raise ValueError(f"Say who the cases are, with {option('outcome')} or {_EVENT}.")
    if timing.event_time is None and timing.window is not None:
        raise ValueError(f"{WINDOW} is the time before an event, so it needs {_EVENT}.")
    optional = columns.outcome, columns.unit, columns.request
    names = [*columns.signs, id, *timing.time_columns, *(n for n in optional if n is not None)]
    names += timing.event_columns if columns.events is None else ()
    if not columns.signs or not all(isinstance(name, str) for name in names):
        raise ValueError("Name the score, outcome, ID and time columns as text.")
    if len(set(map(tidy, names))) < len(names):
        raise ValueError(f"A column is named twice among {listed(names)}. Give each one role.")
    return id, timing


def read_positives(table: pd.DataFrame, columns: Columns, record: Record) -> Array:
    """Which rows are positive."""
    name = columns.outcome
    if name is None or (columns.live and table[name].isna().all()):
        return np.zeros(len(table), dtype=bool)
    values = read_outcomes(table, name, columns.positive, record)
    if values.dtype != bool:
        who = "An audit" if columns.live else f"A replay, which {option('time')} asks for,"
        raise ValueError(
            f"The outcome “{name}” holds {shown(table[name])}. {who} counts people and cannot add "
            f"up amounts. Give a yes-or-no outcome, or name a label with {option('positive')}."
        )
    return values


def _check_gaps(positive: Array, keep: Array, copies: Array, person: Array, record: Record) -> None:
    """Say what the rows that were left out took with them."""
    screening.check_gaps(positive, keep, record, copies, person)
    cases, counted = (len(np.unique(person[rows])) for rows in (positive, positive & keep))
    if counted < cases:
        record.notes.insert(
            1,
            f"That leaves {counted:,} of the {cases:,} cases. The others have a missing cell in "
            "every positive row, and are not counted as cases.",
        )


def _note_untimed(person: Array, record: Record) -> None:
    if count := len(np.unique(person)):
        record.notes.append(
            f"The event times say who is a case. That leaves out {count:,} of the people with a "
            "positive outcome, who have no event time."
        )


def _note_late(left: Array, positive: Array, person: Array, copies: Array, record: Record) -> None:
    if late := copies[left <= 0].sum():
        record.notes.append(
            f"Left out {late:,} of the rows for being at or after the person's event."
        )
    if unseen := len(np.setdiff1d(person[~np.isnan(left)], person[positive])):
        record.notes.append(
            f"For {unseen:,} of the people with an event, no row is in the window before it. "
            "No alert could reach them, and they are not counted as cases."
        )


def _least(values: Array, owner: Array) -> Array:
    """The least of each owner's values."""
    least = np.full(owner.max() + 1, np.inf)
    np.minimum.at(least, owner, values.astype(float, copy=False))
    return least


def _earliest(codes: Array, owner: Array, instant: Array) -> Array:
    """For each owner, the code on their earliest row, or the lowest code if rows tie."""
    tied = instant == _least(instant, owner)[owner]
    return _least(codes[tied], owner[tied]).astype(np.intp)


def _places(
    column: pd.Series,
    copies: Array,
    entries: PersonShifts,
    entry: Array,
    instant: Array,
    record: Record,
) -> tuple[Array, list[str]]:
    """Each entry's place on its earliest row, and the places' labels. Nobody may be in two."""
    place, labels = read_labels(column, copies)
    blank = column.isna().to_numpy()
    earliest = _earliest(place, entry, np.where(blank, np.inf, instant))
    elsewhere = entry[~blank & (place != earliest[entry])]
    for fault in check_places(entries, earliest, elsewhere, str(column.name)):
        fault.report(record)
    return earliest, labels.tolist()


def _groups(column: pd.Series, person: Array, instant: Array, entries: PersonShifts) -> Array:
    """Each person's label on their earliest row that has one."""
    codes, found = pd.factorize(column, sort=True)
    earliest = _earliest(codes, person, np.where(codes < 0, np.inf, instant))
    cells = pd.Series(np.array([*found, None], dtype=object)[earliest])
    codes, labels = read_labels(cells, np.bincount(entries.person))
    return labels[codes]
