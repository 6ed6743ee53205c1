"""Find the header among the first rows of a sheet or a text file."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from funnel_lib.reading._names import folded

Row = tuple[int, list[Any]]
"""The number of a line, counted from 1, and its cells."""

SAMPLE = 200
"""How many rows are searched for the header."""


class Header(NamedTuple):
    """A row that could be the header, and the evidence for it."""

    line: int
    cells: list[Any]
    named: int  # how many of the wanted names it holds
    fit: float  # the share of rows that are as wide as it is


def find_header(sample: list[Row], wanted: Sequence[str], line: int | None) -> Header | None:
    """The row on ``line``, or that with the most wanted names, or the first full row."""
    rows = [(number, cells) for number, cells in sample if filled(cells)]
    if not rows:
        return None
    keys = {folded(name) for name in wanted}
    keys |= {re.sub(r" \(\d+\)$", "", key) for key in keys}
    widths = Counter(len(cells) for _, cells in rows)
    usual = max(widths, key=lambda width: (widths[width], width))
    fullest = max(filled(cells) for _, cells in rows if len(cells) == usual)

    def full(cells: list[Any]) -> bool:
        return len(cells) >= usual - 1 and filled(cells) > fullest / 2

    def weighed(row: Row) -> Header:
        width = len(row[1])
        # Rows with R's row names, or a closing separator, are one wider than their header.
        alike = widths[width] + (0.9 * widths[width + 1] if width > 1 else 0)
        return Header(*row, len(keys.intersection(map(folded, row[1]))), alike / len(rows))

    if line is not None:
        return next((weighed(row) for row in rows if row[0] >= line), None)
    if keys:
        best = max(map(weighed, rows), key=lambda header: (header.named, full(header.cells)))
        if best.named:
            return best
    candidates = [row for row in rows if full(row[1])] or rows
    first, *others = candidates
    for row in others:  # a title can be as wide as the table, but a row of names follows it
        if any(map(is_number, row[1])) or row[1] == first[1]:
            break
        if (
            filled(row[1]) > filled(first[1]) + 1
            or row[0] > first[0] + 1
            or len(first[1]) < usual == len(row[1])
        ):
            if any(is_number(cell) for _, cells in others[-1:] for cell in cells):
                first = row
    return weighed(first)


def filled(cells: list[Any]) -> int:
    """How many cells are not blank."""
    return sum(1 for cell in cells if str(cell).strip(" \t\r\n\xa0\ufeff\x1a\x0c"))


def is_number(cell: Any) -> bool:
    """Whether a cell looks like a number, in any country's spelling."""
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)? ?%?", str(cell).strip()))
