"""The one way in for a file."""

import os
from collections.abc import Iterable
from numbers import Integral
from typing import IO

import pandas as pd

from funnel_lib.reading import _limits
from funnel_lib.reading._cells import Cells
from funnel_lib.reading._source import opened, size
from funnel_lib.reading._text import read_text
from funnel_lib.reading._typed import read_parquet, read_workbook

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
    r"""Read a table from delimited text, gzip, xlsx or Parquet, as someone saved it.

    Parameters
    ----------
    source : path, bytes or binary file
        The format is told from the content. A URL is never fetched.
    columns : list of str, optional
        The columns to return, named as you spell them here. Stray spaces and letter case are
        ignored. The default is every column.
    numeric : list of str
        Columns to return as floats, with NaN for missing.
    outcomes : list of str
        Columns to return as floats if every cell is a number or missing, and otherwise as labels.
        All other columns keep their text, or their type in xlsx and Parquet.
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
        If the file is ambiguous, damaged or too large. The message names the mend.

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
    if decimal not in (None, ".", ","):
        raise ValueError(f'Set decimal="," (--decimal ,) or "." (--decimal .), not {decimal!r}.')
    if header_row is not None and not (
        isinstance(header_row, Integral) and 1 <= header_row <= _limits.ROWS
    ):
        raise ValueError(f"header_row (--header-row) is a line counted from 1, not {header_row!r}.")
    numeric, outcomes = _as_list(numeric), _as_list(outcomes)
    hints = list(
        dict.fromkeys([*_as_list(() if columns is None else columns), *numeric, *outcomes])
    )
    wanted = None if columns is None else hints
    if wanted == []:
        raise ValueError("columns is empty. Name at least one, or leave it out to read them all.")

    notes: list[str] = []
    with opened(source) as (stream, kind):
        if kind == "parquet":
            frame = read_parquet(stream, wanted)
        elif kind == "workbook":
            frame = read_workbook(stream, wanted, hints, notes, sheet=sheet, header_row=header_row)
        else:
            _limits.check(size(stream), _limits.BYTES, "bytes")
            frame, sep = read_text(
                stream, wanted, hints, notes, sep=sep, encoding=encoding, header_row=header_row
            )
    if frame.empty:
        raise ValueError("The file has a header but no rows under it. Export it again.")

    unit = "line" if kind == "text" else "row"
    return Cells(notes, decimal, sep, unit).table(frame, numeric, outcomes)


def _as_list(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
