"""Collect the wanted columns from the rows of a sheet or a text file, losing no row unnoticed."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from funnel_lib.reading import _limits
from funnel_lib.reading._header import Header, Row, filled
from funnel_lib.reading._names import folded, listed, positions, tidy

_TOTALS = {"total", "totals", "total:", "grand total"}
_BATCH = 100_000


def collect(
    rows: Iterable[Row],
    header: Header,
    wanted: Sequence[str] | None,
    notes: list[str],
    *,
    sep: str | None = None,
    row_names: bool = False,
) -> pd.DataFrame:
    """Return the cells under the header, indexed by line. ``sep`` is None for a sheet."""
    names = [""] * row_names + header.cells
    try:
        places = positions(names, wanted)
    except ValueError as error:
        if header.named:
            raise
        raise ValueError(
            f"{error} Those are from line {header.line}. If the names are elsewhere, give their "
            "line, as in header_row=3 (--header-row 3)"
            + ('; if they are split wrongly, set sep=";" (--sep ";").' if sep else ".")
        ) from None
    rows = iter(rows)
    above = []
    for line, row in rows:
        if line >= header.line:
            break
        if filled(row):
            above.append(row)
    if above:
        notes.append(
            f"The header is on line {header.line}. Skipped {_count(len(above), 'line')} above it, "
            f"starting {listed([tidy(' '.join(map(str, above[0])))])}."
        )

    odd = _OddRows(header.cells, len(names), above, sep)
    width, signs, pick = odd.width, odd.signs, itemgetter(*places.values())
    lines, batches = array("q"), []
    cells: list[Any] = []
    keep = cells.extend if len(places) > 1 else cells.append

    def store() -> None:
        _limits.check(len(lines) * len(places), _limits.CELLS, "cells in the columns read")
        step = len(places)
        batch = {name: cells[at::step] for at, name in enumerate(places)}
        if sep:
            batch = {name: list(map(str.strip, column)) for name, column in batch.items()}
        batches.append(pd.DataFrame(batch, dtype=str if sep else object))
        cells.clear()

    for line, row in rows:
        usual = len(row) == width and str(row[0]).strip().casefold() not in signs
        if usual or odd.mend(line, row):
            keep(pick(row))
            lines.append(line)
            if len(cells) >= _BATCH:
                store()
    store()
    frame = pd.concat(batches, ignore_index=True).set_axis(pd.Index(np.asarray(lines)))
    return odd.finish(frame, notes)


class _OddRows:
    """Rows that may not be data: empty, ragged, a header again, a footer."""

    def __init__(
        self, header: list[Any], width: int, above: list[list[Any]], sep: str | None
    ) -> None:
        self.width, self.sep = width, sep
        self.header = _words(header)
        self.titles = {_words(row) for row in above}
        firsts = {str(cell).strip().casefold() for cell in [*header, *(row[0] for row in above)]}
        marked = {f"\ufeff{quote}{first}{quote}" for first in firsts for quote in ("", '"')}
        self.signs = firsts | marked | _TOTALS | {"", "\x1a"}  # first cells worth a closer look
        self.removed: dict[str, list[int]] = defaultdict(list)
        self.short: list[int] = []
        self.endings: dict[int, str] = {}

    def mend(self, line: int, row: list[Any]) -> bool:
        """Bring a row to the header's width, and say whether to keep it."""
        count = filled(row)
        words = _words(row) if count <= len(self.header) or self.titles else ()
        if not count:
            kind = "empty row"
        elif words == self.header:
            kind = "repeated header line"
        elif words in self.titles:
            kind = "repeated title line"
        elif len(row) != self.width and str(row[0]).startswith("# "):
            kind = "comment line"
        else:
            if sorted(words) == sorted(self.header):
                raise ValueError(
                    f"Line {line:,} repeats the header in another order. "
                    "Give every part of the file the same order of columns."
                )
            if len(row) == 1 < self.width or folded(row[0]) in _TOTALS:
                self.endings[line] = tidy(row[0])
            if len(row) != self.width:
                self._resize(line, row)
            return True
        self.removed[kind].append(line)
        return False

    def _resize(self, line: int, row: list[Any]) -> None:
        # Between spaces, nothing shows which of a short row's cells is the missing one.
        if filled(row[self.width :]) or (self.sep == " " and 1 < len(row) < self.width):
            raise ValueError(
                f"Line {line:,} has {len(row)} cells, but the header has {self.width}: "
                f"{listed(row)}. Put quotes round any cell that is blank or holds {self.sep!r}, or "
                'set the separator or header, as in sep=";" (--sep ";") or header_row=3 '
                "(--header-row 3)."
            )
        if len(row) < self.width:
            self.short.append(line)
        row.extend([""] * (self.width - len(row)))

    def finish(self, frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        """Remove any footer, and note all that was removed or filled in."""
        end = len(frame)
        while end and frame.index[end - 1] in self.endings:
            end -= 1
        if 0 < end < len(frame):
            line = frame.index[end]
            notes.append(
                f"Removed {_count(len(frame) - end, 'footer line')} from line {line:,} on, "
                f"starting {listed([self.endings[line]])}."
            )
            self.short = [short for short in self.short if short < line]
            frame = frame.iloc[:end]
        for kind, lines in self.removed.items():
            notes.append(f"Removed {_count(len(lines), kind)}, first on line {lines[0]:,}.")
        if self.short:
            notes.append(
                f"Found {_count(len(self.short), 'row')} with fewer cells than the header, first "
                f"on line {self.short[0]:,}. The absent cells were taken to be the last, and missing."
            )
        return frame


def _words(row: list[Any]) -> tuple[str, ...]:
    return tuple(word for cell in row if (word := folded(cell).strip('"')))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
