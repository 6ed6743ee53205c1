"""Find the header among the first rows of a sheet or a text file."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from funnel_lib.reading.names import folded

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
        best = max(
            map(weighed, _before_data(rows, keys)),
            key=lambda header: (header.named, full(header.cells)),
        )
        if best.named:
            return best
    first, *others = [row for row in rows if full(row[1])] or rows
    # A title can be about as wide as the table. Then names follow it, before any numbers.
    if others and any(map(_is_number, others[-1][1])):
        for row in takewhile(lambda row: not any(map(_is_number, row[1])), others):
            fuller = filled(row[1]) > filled(first[1]) and len(row[1]) - len(first[1]) in (0, 1)
            if row[1] != first[1] and (fuller or row[0] > first[0] + 1):
                first = row
    return weighed(first)


def _before_data(rows: list[Row], keys: set[str]) -> list[Row]:
    """Leave out rows of data, where a cell may happen to spell a wanted name."""
    kept, widths = [], set()
    for row in rows:
        if not any(_is_number(cell) and folded(cell) not in keys for cell in row[1]):
            widths.add(filled(row[1]))
        elif filled(row[1]) in widths:
            continue
        kept.append(row)
    return kept


def filled(cells: list[Any]) -> int:
    """How many cells are not blank."""
    return sum(1 for cell in cells if str(cell).strip(" \t\r\n\xa0\ufeff\x1a\x0c"))


def _is_number(cell: Any) -> bool:
    """Whether a cell looks like a number, in any country's spelling."""
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)? ?%?", str(cell).strip()))
