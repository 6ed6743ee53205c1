"""Fetch the rows of a log. From DuckDB or Spark, they arrive merged into person-shifts."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import gcd
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from funnel_lib.reading import _limits, read_columns
from funnel_lib.reading.calendar import SHIFT, Timing, read_months, read_start
from funnel_lib.reading.lengths import read_length
from funnel_lib.reading.names import find_column
from funnel_lib.reading.times import DAY, HOUR, join_clock
from funnel_lib.tally.columns import column_names
from funnel_lib.tally.numbers import Array
from funnel_lib.tally.shift_frames import Slices, lives_in_an_engine, merge_rows, spark_zone

_LIKE_OUTCOMES = ("outcome", "request", "alert", "covariate")


def fetch_rows(
    data: Any,
    signs: Mapping[str, int],
    others: Mapping[str, str | None],
    timing: Timing,
    file_options: Mapping[str, Any],
    *,
    numeric: Sequence[str] = (),
    also: Callable[[str], bool] | None = None,
    merge: bool = True,
) -> tuple[pd.DataFrame, Array, pd.Series | None]:
    """The table, how many rows each of its rows stands for, and the last time among those.

    ``others`` names the column for "id" and for any other role. Those in ``_LIKE_OUTCOMES``
    are read as outcomes, and ``numeric`` and ``also`` are as in ``read_columns``. A date and its
    clock are joined under the name that ``timing`` gives them. Without ``merge``, an engine keeps
    rows at different times apart.
    """
    scores = {f"{'low' if s < 0 else 'high'}{i}": name for i, (name, s) in enumerate(signs.items())}
    columns = {
        **scores,
        **dict(zip(("time", "clock"), timing.time_columns, strict=False)),
        **dict(zip(("event", "event_clock"), timing.event_columns, strict=False)),
        **{role: name for role, name in others.items() if name is not None},
        **{f"number{i}": name for i, name in enumerate(numeric)},
    }
    copies = last = None
    if lives_in_an_engine(data):
        slices = partial(_slices, timing) if merge and "clock" not in columns else None
        data, copies, last = _from_engine(data, columns, list(scores), slices, also)
    table = read_columns(
        data,
        list(dict.fromkeys(columns.values())),
        numeric=[*signs, *numeric],
        outcomes=[name for role, name in columns.items() if role.startswith(_LIKE_OUTCOMES)],
        also=also,
        categorical=[columns[role] for role in ("id", "time")],
        **file_options,
    )
    kept_as_names = tuple(f"In {name!r}," for name in timing.time_columns + timing.event_columns)
    notes = [note for note in table.attrs["notes"] if not note.startswith(kept_as_names)]
    if "clock" in columns:  # a score with half a time is counted among the incomplete rows
        table[timing.time] = join_clock(table, timing.time_columns, notes=notes, allow_halves=True)
    if "event_clock" in columns:
        table[timing.event_time] = join_clock(table, timing.event_columns, notes=notes)
    table.attrs["notes"] = notes
    return table, np.ones(len(table), dtype=np.int64) if copies is None else copies, last


def _from_engine(
    data: Any,
    columns: dict[str, str],
    scores: list[str],
    slices: Slices | None,
    also: Callable[[str], bool] | None,
) -> tuple[dict[str, pd.Series], Array, pd.Series | None]:
    """The merged rows' columns by name, their copies and, if they have a zone, their last times."""
    names = column_names(data) or []
    found = {role: find_column(names, name) for role, name in columns.items()}
    spare = [name for name in names if name not in found.values() and names.count(name) == 1]
    extras = {f"extra{i}": name for i, name in enumerate(spare) if also and also(name)}
    merged = merge_rows(data, found | extras, scores, slices)
    fetched = merged.head(_limits.ROWS + 1).collect()
    if len(fetched) > _limits.ROWS:
        raise ValueError(
            f"Even as person-shifts, the log has over {_limits.ROWS:,} rows. If “{found['time']}” "
            "is text or a date alone, cast it to a time stamp with the clock. Otherwise take fewer "
            f"months, or a longer {SHIFT}."
        )
    rows = fetched.to_arrow().to_pandas(integer_object_nulls=True)
    if (zone := spark_zone(data)) is not None:  # Spark shows and groups by this, but sends UTC
        for role in rows.select_dtypes("datetimetz"):
            rows[role] = rows[role].dt.tz_convert(zone)
    zoned = slices and isinstance(rows["last"].dtype, pd.DatetimeTZDtype)
    cells = {name: rows[role] for role, name in (columns | extras).items() if role in rows}
    return cells, rows["copies"].to_numpy(), rows["last"] if zoned else None


def _slices(timing: Timing, time: nw.Expr, kind: Any) -> list[nw.Expr]:
    """Keys that change at every possible end of a shift. Times of other kinds are not merged."""
    length, timed = read_length(0 if timing.shift is None else timing.shift, SHIFT)
    if length and not timed and kind.is_numeric():
        origin = read_length(timing.shift_start or 0, "shift_start (--shift-start)")[0]
        return [((time - origin) / length + 1e-9).floor()]
    whole_seconds = timed and length >= 1 and not round(length, 6) % 1
    if not whole_seconds or kind != nw.Datetime or (kind.time_zone and length <= HOUR):
        return [time]
    parts = time.dt.hour(), time.dt.minute(), time.dt.second()
    hour, minute, second = (part.cast(nw.Int32) for part in parts)
    since_start = HOUR * hour + 60 * minute + second - read_start(timing.shift_start)
    if read_months(timing.shift):
        return [time.dt.year(), time.dt.month(), (time.dt.day() == 1) & (since_start < 0)]
    step = gcd(int(length), DAY)
    return [time.dt.year(), time.dt.ordinal_day(), (since_start / step).floor()]
