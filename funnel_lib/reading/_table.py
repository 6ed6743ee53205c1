"""The ways in: a file, a frame or a dict becomes a table, by one set of rules."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd
from pandas.api.types import is_integer_dtype

from funnel_lib.reading import _limits
from funnel_lib.reading._cells import Cells
from funnel_lib.reading._parquet import read_folder, read_parquet
from funnel_lib.reading._request import Request
from funnel_lib.reading._source import is_folder, opened
from funnel_lib.reading._statistical import PROGRAMS, read_statistical
from funnel_lib.reading._text import read_text
from funnel_lib.reading._workbook import read_workbook
from funnel_lib.reading.names import find_column
from funnel_lib.tally.columns import column_names, pick
from funnel_lib.tally.rows import aligned

FILE_OPTIONS = ("sep", "decimal", "encoding", "sheet", "header_row")
"""The options of :func:`read_table` that settle what it cannot detect."""


def read_table(
    source: str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes],
    columns: Iterable[str] | None = None,
    *,
    numeric: Iterable[str] = (),
    outcomes: Iterable[str] = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    r"""Read a table from text, xlsx, Parquet, SAS, SPSS or Stata, as someone saved it.

    Parameters
    ----------
    source : path, bytes or binary file
        The format is told from the content, which may be gzipped. A folder is read as the parts of
        a Parquet table, and ``"-"`` is standard input. A URL is never fetched.
    columns : list of str, optional
        The columns to return, named as you spell them here. Stray spaces and letter case are
        ignored. The default is every column.
    numeric : list of str
        Columns to return as floats, with NaN for missing.
    outcomes : list of str
        Columns to return as floats if every cell is a number or missing, and otherwise as labels.
        All other columns keep their text, or their type in a format that has types.
    sep, decimal, encoding : str, optional
        The separator, the decimal mark and the encoding. Each is detected if not given.
    sheet : str or int, optional
        A sheet's name, or its number from 1. The default is the one that has the columns.
    header_row : int, optional
        The line that holds the column names, counted from 1 as an editor shows it.

    Returns
    -------
    pandas.DataFrame
        Rows with missing cells are kept. ``attrs["notes"]`` lists what was detected or skipped.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or too large. The message says how to fix it.
    MemoryError
        If it is within the limits, but does not fit in memory.

    Examples
    --------
    >>> saved = b"Ward 7\nID;Risk;Septic\n007;0,25;yes\n008;NA;no\n"
    >>> table = read_table(saved, ["id", "risk"], numeric=["risk"])
    >>> table
        id  risk
    0  007  0.25
    1  008   NaN
    >>> table.attrs["notes"][-1]
    "'risk' has decimal commas."
    """
    request = Request(
        None if columns is None else _as_list(columns),
        _as_list(numeric),
        _as_list(outcomes),
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header_row=header_row,
    )
    return _from_file(source, request)


def read_columns(
    data: Any,
    columns: Sequence[str],
    *,
    numeric: Sequence[str],
    outcomes: Sequence[str],
    also: Callable[[str], bool] | None = None,
    categorical: Sequence[str] = (),
    **file_options: Any,
) -> pd.DataFrame:
    """As :func:`~funnel_lib.read_table`, but ``data`` may also be a frame or a dict of columns.

    Other columns whose names pass the test ``also`` are returned too, if they can be read.
    They never cause an error or a note. Text that repeats in the columns named in ``categorical``
    is returned as categories, which spares the caller from hashing it again.

    >>> rows = {"Risk": ["0,25", "NA"]}
    >>> read_columns(rows, ["risk"], numeric=["risk"], outcomes=[]).risk.tolist()
    [0.25, nan]
    """
    named = None if columns is None else _as_list(columns)
    request = Request(
        named, _as_list(numeric), _as_list(outcomes), also, categorical, **file_options
    )
    if isinstance(data, str | os.PathLike | bytes | bytearray | memoryview) or _is_file(data):
        return _from_file(data, request)
    return _table(partial(_frame_cells, data), replace(request, sep=None))


def file_name(data: Any) -> str | None:
    """A file's name without its folder, or None for standard input, bytes and frames."""
    path = getattr(data, "name", None) if _is_file(data) else data
    if not isinstance(path, str | os.PathLike) or path in ("-", "<stdin>"):
        return None
    return Path(os.fsdecode(path)).name or None


def _from_file(source: Any, request: Request) -> pd.DataFrame:
    if is_folder(source):
        return _table(partial(read_folder, Path(source).expanduser()), request)
    with opened(source) as (stream, kind):
        if kind == "text":
            return _table(partial(read_text, stream), request, unit="line")
        if kind in PROGRAMS:
            return _table(partial(read_statistical, stream, kind), request)
        reader = read_parquet if kind == "parquet" else read_workbook
        return _table(partial(reader, stream), request)


def _table(
    read: Callable[[Request], pd.DataFrame], request: Request, unit: str = "row"
) -> pd.DataFrame:
    """Take out the cells, and read each column by its rule."""
    without_extras = replace(request, also=None)
    try:
        cells = read(request)
    except Exception:
        if not request.extras:
            raise
        cells = None  # a column that nobody named may be the cause
    if cells is None:
        return _table(read, without_extras, unit)
    if cells.empty:
        raise ValueError("The table has a header but no rows under it. Export it again.")

    rules = Cells(request.notes, request.decimal, request.sep, unit)
    named = cells.drop(columns=request.extras)
    table = rules.table(named, request.numeric, request.outcomes, request.categorical)
    unnoted = replace(rules, notes=[])
    for name in request.extras:
        with suppress(TypeError, ValueError, OverflowError):
            table[name] = unnoted.text(cells[name]).reset_index(drop=True)
    if request.codes:
        table.attrs["codes"] = request.codes
    return table


def _frame_cells(data: Any, request: Request) -> pd.DataFrame:
    """The wanted columns of a frame or a dict, indexed by row from 1."""
    in_memory = isinstance(data, pd.DataFrame | Mapping)
    names = list(data) if in_memory else column_names(data)
    if names is None:
        raise ValueError(
            f"data must be a path, a frame or a dict of columns, not {type(data).__name__}."
        )
    wanted = {name: find_column(names, name) for name in request.names}
    if request.also:
        others = [name for name in names if name not in (*wanted, *wanted.values())]
        request.extras = [name for name in others if isinstance(name, str) and request.also(name)]
        wanted |= {name: name for name in request.extras}
    if in_memory:
        found = {name: _all_digits(data[source]) for name, source in wanted.items()}
    else:
        found = _fetch(data, wanted)
    frame = pd.DataFrame(aligned(**found))
    frame.index += 1
    return frame


def _fetch(data: Any, wanted: dict[str, Any]) -> dict[str, Any]:
    """Bring the wanted columns out of another engine, such as Polars or DuckDB."""
    roles = {f"wanted{i}": source for i, source in enumerate(wanted.values())}
    rows = pick(data, roles).head(_limits.ROWS + 1).collect()
    _limits.check(len(rows), _limits.ROWS, "rows")
    return {
        name: column.to_numpy() if column.dtype.is_float() else column.to_list()
        for name, column in zip(wanted, rows.iter_columns(), strict=True)
    }


def _all_digits(column: Any) -> Any:
    """Long IDs with a gap among them would lose digits as floats."""
    gaps = isinstance(column, pd.Series) and is_integer_dtype(column) and column.hasnans
    return column.astype(object) if gaps else column


def _is_file(data: Any) -> bool:
    """A frame with a column called "read" has that attribute too."""
    return callable(getattr(data, "read", None)) and not hasattr(data, "columns")


def _as_list(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
