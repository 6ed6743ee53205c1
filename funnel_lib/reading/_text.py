"""Read text whose cells are split by a separator, or set out in columns of fixed width."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, count, islice, pairwise, takewhile
from typing import IO, NamedTuple

import pandas as pd

from funnel_lib.reading import _limits
from funnel_lib.reading._blocks import add_blocks
from funnel_lib.reading._body import Body
from funnel_lib.reading._encoding import find_encoding
from funnel_lib.reading._header import SAMPLE, Header, Row, filled, find_header, has_number
from funnel_lib.reading._request import Request
from funnel_lib.reading._source import size

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space"}
_SPELT = {name: sep for sep, name in _SEPARATORS.items()} | {r"\t": "\t", r"\s+": " "}
_SPACE_HANDICAP = 0.3  # spaces occur inside the cells of any file, so they must do clearly better
_RULE = re.compile(r"-+( -+)+\s*")
_SERVER_MESSAGE = re.compile(
    r'(\(\d+ [^\d"]+\)|[^\d"]+: \d{4}-\d\d-\d\dT[\d:.+-]+|Warning: Null value[^"]*)\s*'
)
"""What SQL Server prints under a result, such as "(150 rows affected)", in any language."""


class Evidence(NamedTuple):
    """How well a separator explains a file. Each field only breaks ties in those before it."""

    wanted_names: int  # in the header
    splits_most_rows_alike: bool
    evenness: float
    header_cells: int
    is_tab: bool  # a tab is seldom there by chance


def read_text(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """Return the cells as text, indexed by line. Sets ``request.sep`` to the separator found."""
    _limits.check(size(stream), _limits.BYTES, "bytes")
    if request.sep is not None:
        request.sep = _separator(request.sep)
    encoding = find_encoding(stream, request.encoding, request.names, request.notes)
    stream.seek(0)
    text = io.TextIOWrapper(stream, encoding, "backslashreplace")
    usual_limit = csv.field_size_limit(_limits.LINE)
    try:
        head = _head(text, request.header_row or 0)
        if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', head[0], re.IGNORECASE):
            request.notes.append(f"Excel's line {head[0].rstrip()!r} names the separator.")
            head[0], request.sep = "\n", request.sep or declared[1]
        if request.sep in (None, " ") and (rule := _find_rule(head, request.header_row)):
            return _fixed_body(head, text, rule, request).finish()
        return _separated_body(head, text, request).finish()
    finally:
        csv.field_size_limit(usual_limit)
        text.detach()


def _separator(given: str) -> str:
    sep = _SPELT.get(given, given)
    if len(sep) != 1 or sep in '"\r\n':
        raise ValueError(
            f'The separator must be one character or "tab", not {sep!r}, as in sep=";" (--sep ";").'
        )
    return sep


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


def _find_rule(head: list[str], header_row: int | None) -> int | None:
    """The place of a row of dashes that marks out the columns above and below it."""
    at = next((at for at, line in enumerate(head) if _RULE.fullmatch(line)), 0)
    if not at or header_row not in (None, at):
        return None
    table = list(takewhile(str.strip, head[at - 1 :]))
    has_rows = len(table) > 2 or any(map(_SERVER_MESSAGE.fullmatch, head[at:]))
    if not (table and has_rows):
        return None  # the dashes underline a title
    starts = _column_starts(head[at])
    if header_row is None and has_number(_cut(table[0], starts)):
        return None  # they stand for missing cells, under a row of data
    fits = all(_fits(line, starts) or _SERVER_MESSAGE.fullmatch(line) for line in table)
    return at if fits else None


def _column_starts(rule: str) -> list[int]:
    return [dashes.start() for dashes in re.finditer("-+", rule)]


def _fits(line: str, starts: list[int]) -> bool:
    return not any(line[start - 1 : start].strip() for start in starts[1:])


def _cut(line: str, starts: list[int]) -> list[str]:
    return [line[start:end].strip() for start, end in pairwise([*starts, None])]


def _fixed_body(head: list[str], text: IO[str], rule: int, request: Request) -> Body:
    starts = _column_starts(head[rule])

    def split(number: int, line: str) -> Row:
        if number < rule or _SERVER_MESSAGE.fullmatch(line):
            return number, [line.strip()]
        other_rule = _RULE.fullmatch(line) and line.rstrip() != head[rule].rstrip()
        if other_rule or not _fits(line, starts):
            raise ValueError(
                f"Line {number:,} does not fit the columns that the dashes on line {rule + 1} mark "
                "out. Keep one table in the file, with no line breaks in cells, or save it as CSV."
            )
        return number, ["" if cell == "NULL" else cell for cell in _cut(line, starts)]

    request.notes.append("The columns have fixed widths, as the dashes show. NULL is missing.")
    rows = map(split, count(1), chain(head, text))
    top = list(islice(rows, rule + 1))
    header = find_header(top, request.names, line=rule)
    assert header is not None  # the line above the rule is not blank
    body = Body(top, header, request, sep="\t")
    body.add_rows(chain(top[rule:], rows))
    return body


def _separated_body(head: list[str], text: IO[str], request: Request) -> Body:
    sep, header = _layout(head, request)
    if not request.sep and sep != "," and len(header.cells) > 1:
        request.notes.append(f"The separator is a {_SEPARATORS[sep]}.")
    request.sep = sep
    top = _sample(head, sep)
    row_names = _has_row_names(head, top, sep, header)
    if row_names:
        request.notes.append("Each row starts with a row name, as R writes, read as 'column 1'.")
    body = Body(top, header, request, sep, row_names)
    line = next((line for line, _ in top if line > header.line), len(head) + 1)
    lines: Iterator[str] = chain(head[line - 1 :], text)
    if sep == " ":
        lines = map(_spaced, lines)
    elif list(_unpadded(head, sep)) != head:
        lines = _unpadded(lines, sep)
    else:
        line, rest = add_blocks(body, "".join(head[line - 1 :]), text, line)
        lines = chain(io.StringIO(rest), text)
    body.add_rows(_rows(lines, sep, line))
    return body


def _layout(head: list[str], request: Request) -> tuple[str, Header]:
    """The separator with the best evidence, and the header that it shows."""
    headers = {}
    for sep in [request.sep] if request.sep else _SEPARATORS:
        if header := find_header(_sample(head, sep), request.names, request.header_row):
            headers[sep] = header
    if not headers and request.header_row:
        raise ValueError(
            f"The file ends before line {request.header_row}. Check header_row (--header-row)."
        )
    if not headers:
        raise ValueError("The file is empty. Export it again, with a header and rows.")
    best = max(headers, key=lambda sep: _evidence(sep, headers[sep]))
    return best, headers[best]


def _evidence(sep: str, header: Header) -> Evidence:
    splits = len(header.cells) > 1 and header.fit >= 0.5
    handicap = _SPACE_HANDICAP if sep == " " else 0
    return Evidence(
        wanted_names=header.named,
        splits_most_rows_alike=splits,
        evenness=header.fit - handicap if splits else 0,
        header_cells=0 if splits or sep == " " else len(header.cells),
        is_tab=sep == "\t",
    )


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
    if _SERVER_MESSAGE.fullmatch(line):
        return f'"{line.strip()}"\n'
    if '"' not in line:
        line = line.replace("\t", " ")
    return line.strip() + "\n"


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
        why = (
            f"within the limit of {_limits.LINE:,} bytes" if "limit" in str(error) else f"({error})"
        )
        raise ValueError(
            f"Line {line:,} has a quote that does not close its cell {why}. Remove the quote, "
            'or quote the whole cell and write each quote inside it twice ("").'
        ) from None


def _has_row_names(head: list[str], top: list[Row], sep: str, header: Header) -> bool:
    """Whether each row starts with a distinct name that the header does not count."""
    below = {line: cells for line, cells in top if line > header.line and filled(cells) > 1}
    rows = [cells for cells in below.values() if cells != header.cells]
    all_one_wider = all(len(cells) == len(header.cells) + 1 for cells in rows)
    last_column_used = any(cells[-1].strip() for cells in rows)
    if not (all_one_wider and last_column_used):
        return False
    quoted_as_r_does = all(head[line - 1].startswith('"') for line in (header.line, min(below)))
    if quoted_as_r_does:
        return True
    # A decimal comma between commas, or a time after a date between spaces, also adds one cell.
    has_decimal_points = any(re.fullmatch(r"-?\d*\.\d+", cell) for cell in chain(*rows))
    has_time = any(re.match(r"\d+:\d\d", cell) for cell in rows[0])
    if (sep == "," and not has_decimal_points) or (sep == " " and has_time):
        return False
    return len({cells[0] for cells in rows}) == len(rows)
