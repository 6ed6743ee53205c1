"""Read times as people write them. A time is held as seconds from 1970, with NaN for missing."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype

from funnel_lib.reading._cells import in_arrow
from funnel_lib.reading._date_and_clock import join_clock, joined_name
from funnel_lib.reading._time_text import (
    DAY,
    EXCEL_1970,
    HOUR,
    MISSING,
    ORDERS,
    SINCE_1582,
    SINCE_1960,
    as_numbers,
    as_stamps,
    clock_seconds,
    date_seconds,
    each,
    is_number,
    month_seconds,
    plain,
    split_hours,
    split_stamp,
)
from funnel_lib.reading.names import listed
from funnel_lib.tally.numbers import Array

__all__ = [
    "DAY",
    "HOUR",
    "TimeReader",
    "Times",
    "as_numbers",
    "as_stamps",
    "clock_seconds",
    "join_clock",
    "joined_name",
]

ZONE = "timezone (--timezone)"
_ORDER = "date_order (--date-order)"
_PLAIN_ISO = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?"
_OFFSETS = {"": 0, "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EST": -5, "EDT": -4}
_OFFSETS |= {"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_OTHER_OFFSETS = {"BST": 6, "CST": 8, "PST": 8}  # Bangladesh, China and the Philippines
_NUMBERS = {  # the range that is taken for dates, the seconds in a unit, and the start of 1970
    "Excel dates": (2e4, 1.3e5, DAY, EXCEL_1970),
    "Unix seconds": (3e8, 1e10, 1, 0),
    "Unix milliseconds": (3e11, 1e13, 1e-3, 0),
}
_IF_COUNTS = (
    "If the numbers count hours or other units, give shift (--shift) as a plain number of them, "
    "such as 8."
)


@dataclass(frozen=True)
class Times:
    """What the clock on the wall showed, and how many seconds it was ahead of UTC, if known."""

    wall: Array
    offset: Array | None = None

    @property
    def instant(self) -> Array:
        """Times between which a difference is the time that passed, even over a clock change."""
        return self.wall if self.offset is None else self.wall - self.offset

    @cached_property
    def days(self) -> Array:
        """The distinct dates, in order, as days from 1970."""
        days = np.floor(self.wall / DAY)
        changes = days[1:].compress(days[1:] != days[:-1])  # most rows repeat the date above
        days = np.sort(pd.unique(np.r_[days[:1], changes]))
        return days[~np.isnan(days)]

    @cached_property
    def dates_alone(self) -> bool:
        """Whether there are times, and every one is at midnight."""
        days = (some / DAY for some in (self.wall[:100], self.wall))  # a few mostly settle it
        timed = any((some > np.floor(some)).any() for some in days)
        return not timed and not np.isnan(self.wall).all()


@dataclass
class TimeReader:
    """The rules for one log's times. Each method adds to ``notes`` what it assumed."""

    notes: list[str]
    date_order: str | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        if self.date_order is not None:
            given, self.date_order = self.date_order, str(self.date_order).strip().lower()
            if self.date_order not in ORDERS:
                raise ValueError(f"{_ORDER} must be dmy, mdy or ymd, but got {given!r:.60}.")
        if self.timezone is not None:
            try:
                ZoneInfo(str(self.timezone))
            except (KeyError, ValueError, OSError):
                if not available_timezones():
                    raise ValueError(
                        f"{ZONE} needs a database of time zones, and this Python has none. "
                        "Run: pip install tzdata"
                    ) from None
                raise ValueError(
                    f"{ZONE} must be a name such as Europe/London, America/New_York or UTC, "
                    f"but got {self.timezone!r:.60}."
                ) from None

    def read(self, column: pd.Series) -> Times:
        """Read time stamps, periods, text, or numbers that stand for dates."""
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.to_timestamp()
        numbers = as_numbers(column)
        if numbers is not None:
            times = self._from_numbers(numbers, column.name)
        elif is_datetime64_any_dtype(column):
            times = _from_stamps(pd.DatetimeIndex(column))
        else:
            times = self._from_text(column)
        return self._on_one_clock(times, column.name)

    def _from_numbers(self, numbers: Array, name: Any) -> Times:
        known = pd.unique(numbers[~np.isnan(numbers)])
        if not len(known):
            return Times(numbers)
        usual = np.sort(known)[len(known) // 2]
        if are_year_months(known):
            return self._from_text(_written(numbers, name, _year_month))
        for clock in (1, 10**4, 10**6):  # 20250331, 202503311400 and 20250331140000
            if _are_days(known, clock) or _are_days(np.array([usual]), clock):
                return self._from_text(_written(numbers, name, "{:.15g}".format))
        refuse_other_epochs(known, name)
        for kind, (low, high, unit, epoch) in _NUMBERS.items():
            if not low <= usual < high:
                continue
            if len(strays := known[(known < low) | (known >= high)]):
                raise ValueError(
                    f"“{name}” has {strays[0]:.15g} among what look like {kind}. Correct it, or "
                    f"leave it blank if it is missing. {_IF_COUNTS}"
                )
            start = as_stamps(np.array([known.min() - epoch]) * unit)[0]
            self.notes.append(
                f"The numbers in “{name}” are read as {kind}, so they start on {start:%Y-%m-%d}."
            )
            seconds = (numbers - epoch) * unit
            if unit == DAY:  # a third of a day is stored as a hair under eight hours
                return Times(np.rint(seconds))
            return Times(seconds, np.zeros(len(seconds)))
        raise ValueError(
            f"“{name}” holds numbers from {known.min():g} to {known.max():g}, which are not dates. "
            f"{_IF_COUNTS} If each whole number is a shift, leave it out."
        )

    def _from_text(self, column: pd.Series) -> Times:
        """Each distinct cell is parsed once, and so is each distinct date, clock time and zone."""
        sample = column.iloc[:: len(column) // 20_000 + 1]
        if isinstance(column.dtype, pd.StringDtype) and sample.nunique() > 0.9 * len(sample):
            codes, cells = np.arange(len(column)), column.fillna("").array  # too few repeat
        else:
            codes, cells = pd.factorize(column)
        texts = pd.Series(cells, name=column.name).astype(str)
        wall = _plain_iso(texts)
        times = self._parse(texts) if wall is None else Times(wall)
        offset = None if times.offset is None else np.append(times.offset, np.nan)[codes]
        return Times(np.append(times.wall, np.nan)[codes], offset)  # a missing cell's code is -1

    def _parse(self, texts: pd.Series) -> Times:
        hours, codes, past = split_hours(texts)
        hours = [plain(hour) for hour in hours]
        known = np.array([hour not in MISSING for hour in hours], dtype=bool)
        parts = np.array([split_stamp(hour) for hour in hours], dtype=object).reshape(-1, 3)
        dates, clocks, zones = parts.T
        days = np.full(len(hours), np.nan)
        days[known] = self._days(dates[known], texts.name)
        wall = (days + each(clock_seconds, clocks))[codes] + past
        if (unread := np.isnan(wall) & known[codes]).any():
            raise self._refusal(texts[unread], len(texts))
        zoned = (known & (zones != ""))[codes]
        if not zoned.any():
            return Times(wall)
        year = as_stamps(np.nanmedian(days, keepdims=True))[0].year
        offset = each(lambda zone: self._offset(zone, year, texts.name), zones)[codes]
        if (unread := np.isnan(offset) & zoned).any():
            raise ValueError(
                f"“{texts.name}” has {listed([texts[unread].iloc[0]])}, whose zone is unclear. "
                f"Name the place that uses it with {ZONE}, or write an offset such as +05:30."
            )
        if (known[codes] & ~zoned).any():
            if self.timezone is None:
                raise ValueError(
                    f"Some times in “{texts.name}” have a time zone and some have none, such as "
                    f"{listed([texts[known[codes] & ~zoned].iloc[0]])}. "
                    f"Name the ward's zone with {ZONE}."
                )
            offset = np.where(zoned, offset, self._local_offset(wall))
        return Times(wall, np.where(np.isnan(wall), np.nan, offset))

    def _refusal(self, unread: pd.Series, distinct: int) -> ValueError:
        """Among numbers the fault is the word, and among dates it is the first that is not one."""
        words = [cell for cell in unread if not is_number(cell)]
        if words and len(unread) - len(words) >= distinct / 3:
            return not_a_number(unread)
        order = f" with the {ORDERS[self.date_order]}" if self.date_order else ""
        return ValueError(
            f"“{unread.name}” has {listed([(words or list(unread))[0]])}, which is not a date or "
            f"time{order}. Write it as 2025-03-31 14:00, leave it blank, or check {_ORDER}."
        )

    def _offset(self, zone: str, year: int, name: Any) -> float:
        """Seconds ahead of UTC, or NaN if unknown. Letters mean what they do in the ward's zone."""
        if not (match := re.fullmatch(r"([A-Z]*) ?(?:([-+])(\d\d?):?(\d\d)?)?", zone)):
            return np.nan
        letters, sign, hours, minutes = match.groups("0")
        if sign != "0":
            return int(f"{sign}1") * (HOUR * int(hours) + 60 * int(minutes))
        for month in (1, 7) if self.timezone else ():
            local = datetime(year, month, 15, tzinfo=ZoneInfo(str(self.timezone)))
            ahead = (local.utcoffset() or timedelta(0)).total_seconds()
            if letters == local.tzname() or ahead == HOUR * _OTHER_OFFSETS.get(letters, np.nan):
                return ahead
        if letters in _OTHER_OFFSETS:
            self.notes.append(
                f"{letters} in “{name}” is read as UTC{_OFFSETS[letters]:+}. If it means "
                f"UTC{_OTHER_OFFSETS[letters]:+}, name that place with {ZONE}."
            )
        return HOUR * _OFFSETS.get(letters, np.nan)

    def _days(self, dates: Array, name: Any) -> Array:
        """Read the dates in the one order of day, month and year that fits them all."""
        codes, distinct = pd.factorize(dates)
        if (months := month_seconds(distinct)) is not None:
            self.notes.append(
                f"“{name}” is read as months, so {listed([distinct[0]])} is the start of "
                f"{as_stamps(months)[0]:%B %Y}."
            )
            return months[codes]
        readings = {
            order: np.array([date_seconds(date, order) for date in distinct])
            for order in ([self.date_order] if self.date_order else ORDERS)
        }
        gaps = {order: np.isnan(days).sum() for order, days in readings.items()}
        fits = [order for order in readings if gaps[order] == min(gaps.values())]
        first = readings[fits[0]]
        if gaps[fits[0]] or not len(distinct):
            return first[codes]
        if "ymd" in fits[1:] and np.ptp(readings["ymd"]) >= np.ptp(first):
            fits.remove("ymd")  # 13/03/25 and 14/03/25 are a day apart, not a year
        for order in fits[1:]:
            if (differs := readings[order] != first).any():
                raise ValueError(
                    f"The dates in “{name}”, such as {listed([distinct[differs.argmax()]])}, could "
                    f"have the {ORDERS[fits[0]]} or the {ORDERS[order]}. "
                    f"Set {_ORDER} to {fits[0]} or {order}."
                )
        if len(fits) == 1 and not self.date_order:
            self.date_order = fits[0]  # the event's column may be too short to show it
            self.notes.append(f"The dates in “{name}” have the {ORDERS[fits[0]]}.")
        return first[codes]

    def _on_one_clock(self, times: Times, name: Any) -> Times:
        """The same instants on the ward's clock."""
        if self.timezone is not None:
            if times.offset is None:
                return Times(times.wall, self._local_offset(times.wall))
            utc = as_stamps(times.instant).tz_localize("UTC")
            return _from_stamps(utc.tz_convert(str(self.timezone)))
        if times.offset is None or _is_one_clock(times.instant, times.offset):
            return times
        self.notes.append(
            f"“{name}” mixes time zones, so its times are put in UTC. Name the ward's with {ZONE}."
        )
        return Times(times.instant, np.zeros(len(times.wall)))

    def _local_offset(self, wall: Array) -> Array:
        """An hour that the clocks repeat is read as its first pass."""
        first_pass = np.ones(len(wall), dtype=bool)
        local = as_stamps(wall).tz_localize(str(self.timezone), first_pass, "shift_forward")
        return np.rint(wall - _from_stamps(local).instant)


def not_a_number(column: pd.Series) -> ValueError:
    """The refusal of a column of numbers, which names its first cell that is not one."""
    cell = next(cell for cell in column.dropna() if not is_number(cell))
    return ValueError(
        f"“{column.name}” has {listed([str(cell)])}, but the times are plain numbers. "
        "Write it as one, or leave it blank if it is missing."
    )


def refuse_other_epochs(numbers: Array, name: Any) -> None:
    """Refuse distinct numbers that are in the future as Unix times, and not from another start."""
    usual, soon = np.sort(numbers)[len(numbers) // 2], time.time() + 366 * DAY
    for program, unit, size, start, since in [
        ("SAS", "seconds", 1, "1960", SINCE_1960),
        ("Stata", "milliseconds", 1000, "1960", SINCE_1960),
        ("SPSS", "seconds", 1, "14 October 1582", SINCE_1582),
    ]:
        if usual / size > soon and 0 < usual / size - since <= soon:
            unix, own = as_stamps(np.array([usual / size, usual / size - since]))
            raise ValueError(
                f"“{name}” has {usual:.0f}, which as a Unix time is in the year {unix.year}. "
                f"{program} counts {unit} from {start}, which would make it {own:%Y-%m-%d}. "
                f"Export the times as dates, give the {program} file itself, or subtract "
                f"{since * size:,} from each."
            )


def are_compact_dates(numbers: Array) -> bool:
    """Whether every number is a date such as 20250331."""
    return _are_days(numbers, 1) and not (numbers % 1).any()


def are_year_months(numbers: Array) -> bool:
    """Whether every number is a month such as 202503."""
    in_range = 190001 <= numbers.min() <= numbers.max() <= 229912
    return bool(in_range and np.isin(numbers % 100, range(1, 13)).all())


def _are_days(numbers: Array, clock: int) -> bool:
    """Whether every number is a date such as 20250331, followed by a clock time below ``clock``."""
    if not 19000101 * clock <= numbers.min() <= numbers.max() < 22991232 * clock:
        return False
    return not np.isnan(each(lambda day: date_seconds(f"{day:.0f}", "ymd"), numbers // clock)).any()


def _written(numbers: Array, name: Any, write: Callable[[float], str]) -> pd.Series:
    return pd.Series(numbers, name=name, dtype="category").map(write, na_action="ignore")


def _year_month(number: float) -> str:
    return f"{number // 100:.0f}-{number % 100:02.0f}"


def _plain_iso(texts: pd.Series) -> Array | None:
    """The usual case, and the quickest: 2025-03-31 14:00 with no zone, or else None."""
    for some in (texts.head(10), texts):
        fits = some.str.fullmatch(_PLAIN_ISO).to_numpy(bool)
        if not all(plain(text) in MISSING for text in some[~fits]):
            return None
    stamps = texts if fits.all() else texts.where(fits)
    try:
        if in_arrow(stamps):
            stamps = stamps.astype("timestamp[us][pyarrow]").astype("datetime64[us]")
        return _from_stamps(pd.DatetimeIndex(pd.to_datetime(stamps, format="ISO8601"))).wall
    except ValueError:
        return None


def _from_stamps(stamps: pd.DatetimeIndex) -> Times:
    def seconds(naive: pd.DatetimeIndex) -> Array:
        return (naive.as_unit("us").to_numpy() - np.datetime64(0, "us")) / np.timedelta64(1, "s")

    wall = seconds(stamps.tz_localize(None))
    if stamps.tz is None:
        return Times(wall)
    return Times(wall, np.rint(wall - seconds(stamps.tz_convert(None))))


def _is_one_clock(instant: Array, offset: Array) -> bool:
    """One place's offset moves by an hour at most, and then holds for weeks."""
    known = ~np.isnan(instant)
    instant, offset = instant[known], offset[known]
    if not len(offset) or not np.ptp(offset):
        return True
    order = np.argsort(instant)
    changes = instant[order][1:][np.diff(offset[order]) != 0]
    return bool(np.ptp(offset) <= HOUR and (np.diff(changes) > 14 * DAY).all())
