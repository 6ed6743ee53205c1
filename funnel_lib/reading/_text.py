"""Read delimited text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count, islice
from typing import IO

import pandas as pd

from funnel_lib.reading import _limits
from funnel_lib.reading._body import Body
from funnel_lib.reading._bulk import add_regular_lines
from funnel_lib.reading._encoding import find_encoding
from funnel_lib.reading._header import SAMPLE, Header, Row, filled, find_header

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space"}
_SPELT = {name: sep for sep, name in _SEPARATORS.items()} | {r"\t": "\t", r"\s+": " "}


def read_text(
    stream: IO[bytes],
    wanted: Sequence[str] | None,
    hints: Sequence[str],
    notes: list[str],
    *,
    sep: str | None,
    encoding: str | None,
    header_row: int | None,
) -> tuple[pd.DataFrame, str]:
    """Return the cells as text, indexed by line, and the separator."""
    sep = _SPELT.get(sep, sep) if sep is not None else None
    if sep is not None and (len(sep) != 1 or sep in '"\r\n'):
        raise ValueError(
            f'The separator must be one character or "tab", not {sep!r}, as in sep=";" (--sep ";").'
        )
    encoding = find_encoding(stream, encoding, hints, notes)
    stream.seek(0)
    usual_limit = csv.field_size_limit(_limits.LINE)
    try:
        with io.TextIOWrapper(stream, encoding, "backslashreplace") as text:
            head = _head(text, header_row or 0)
            if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', head[0], re.IGNORECASE):
                notes.append(f"Excel's line {head[0].rstrip()!r} names the separator.")
                head[0], sep = "\n", sep or declared[1]
            found, header = _layout(head, [sep] if sep else list(_SEPARATORS), hints, header_row)
            if not sep and found != "," and len(header.cells) > 1:
                notes.append(f"The separator is a {_SEPARATORS[found]}.")
            top = _sample(head, found)
            row_names = _has_row_names(head, top, found, header)
            if row_names:
                notes.append("Each row starts with a row name, as R writes, read as 'column 1'.")
            body = Body(top, header, wanted, found, row_names)
            line = next((line for line, _ in top if line > header.line), len(head) + 1)
            lines: Iterator[str] = chain(head[line - 1 :], text)
            if found == " ":
                lines = map(_spaced, lines)
            else:
                if list(_unpadded(head, found)) != head:
                    lines = _unpadded(lines, found)
                line, lines = add_regular_lines(body, lines, line)
            body.add_rows(_rows(lines, found, line))
            return body.finish(notes), found
    finally:
        csv.field_size_limit(usual_limit)


def _head(text: IO[str], skip: int) -> list[str]:
    """The lines that decide the layout: fewer if they are very long."""
    head = [text.readline().lstrip("\ufeff"), *islice(text, skip)]
    length = 0
    for line in islice(text, SAMPLE):
        head.append(line)
        length += len(line)
        if length > _limits.LINE / 8:
            break
    return head


def _layout(
    head: list[str], choices: list[str], hints: Sequence[str], header_row: int | None
) -> tuple[str, Header]:
    """The separator that shows the most wanted names, and then gives the most even rows."""
    headers = {sep: find_header(_sample(head, sep), hints, header_row) for sep in choices}
    found = {sep: header for sep, header in headers.items() if header}
    if not found:
        if header_row:
            raise ValueError(
                f"The file ends before line {header_row}. Check header_row (--header-row)."
            )
        raise ValueError("The file is empty. Export it again, with a header and rows.")

    def evidence(sep: str) -> tuple[int, bool, float, bool]:
        header = found[sep]
        split = len(header.cells) > 1 and header.fit >= 0.5
        # Spaces occur inside the cells of any file, so they must do clearly better.
        fit = header.fit - 0.3 * (sep == " ")
        return header.named, split, fit if split else len(header.cells) * (sep != " "), sep == "\t"

    best = max(found, key=evidence)
    return best, found[best]


def _sample(head: list[str], sep: str) -> list[Row]:
    """Split the first lines leniently. A quoted cell may hold line breaks, if it is closed."""
    lines = list(map(_spaced, head)) if sep == " " else head
    rows, at = [], 0
    while at < len(lines):
        reader = csv.reader(
            map(lines.__getitem__, range(at, len(lines))),
            delimiter=sep,
            skipinitialspace=True,
            strict=True,
        )
        try:
            cells, used = next(reader), reader.line_num
        except csv.Error:
            cells, used = [], 1
            with suppress(csv.Error):
                cells = next(csv.reader([lines[at]], delimiter=sep, skipinitialspace=True))
        rows.append((at + 1, cells))
        at += used
    return rows


def _spaced(line: str) -> str:
    """A line of columns set out with spaces, which may have tabs among them."""
    return (line if '"' in line else line.replace("\t", " ")).strip() + "\n"


def _unpadded(lines: Iterable[str], sep: str) -> Iterator[str]:
    """Drop spaces after a cell's closing quote, which the csv module refuses."""
    quote = re.compile(rf'"(?: +(?={re.escape(sep)}|$))?')
    quotes = count(1)  # only every second one closes; after the others, a space is the cell's own
    for line in lines:
        yield quote.sub(lambda match: match[0] if next(quotes) % 2 else '"', line)


def _rows(lines: Iterable[str], sep: str, start: int) -> Iterator[Row]:
    """Split every line strictly, so that an unclosed quote cannot swallow the rows after it."""
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=True)
    line = start
    try:
        for row in reader:
            yield line, row
            line = start + reader.line_num
    except csv.Error as error:
        raise ValueError(
            f"Line {line:,} has a quote that does not close its cell ({error}). Remove the quote, "
            'or quote the whole cell and write each quote inside it twice ("").'
        ) from None


def _has_row_names(head: list[str], top: list[Row], sep: str, header: Header) -> bool:
    """Whether each row starts with a distinct name that the header does not count."""
    below = [row for row in top if row[0] > header.line and filled(row[1]) > 1]
    rows = [cells for _, cells in below if cells != header.cells]
    if not rows or any(len(cells) != len(header.cells) + 1 for cells in rows):
        return False
    if not any(cells[-1].strip() for cells in rows):
        return False
    if head[below[0][0] - 1].startswith('"') and head[header.line - 1].startswith('"'):
        return True
    # A decimal comma between commas, or a time after a date between spaces, also adds one cell.
    if sep == "," and not any(
        re.fullmatch(r"-?\d*\.\d+", cell) for cells in rows for cell in cells
    ):
        return False
    if sep == " " and any(re.match(r"\d+:\d\d", cell) for cell in rows[0]):
        return False
    return len({cells[0] for cells in rows}) == len(rows)
