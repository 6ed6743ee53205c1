"""Split delimited text in large blocks, for as long as every line is plainly a row of data."""

from importlib.util import find_spec
from typing import IO

import pandas as pd

from funnel_lib.reading import _limits
from funnel_lib.reading._body import Body
from funnel_lib.reading._encoding import count_line_feeds

SIZES = (8_000_000, 2_000_000, 500_000, 100_000)
"""Characters in a block. Each size takes over where the one before meets a fault or the end."""
_THREAD_MEMORY = 16_000_000  # pyarrow starts threads, and aborts if it cannot


def add_blocks(body: Body, start: str, text: IO[str], line: int) -> tuple[int, str]:
    """Add rows from ``start``, which begins on ``line``, and then from ``text``.

    Returns the number of the first line that is left, and the lines that were read but not added.
    """
    split, rest = _split_with_arrow if find_spec("pyarrow") else _split_unquoted, start
    for size in SIZES:
        while True:
            if len(rest) < size:
                rest = "".join([rest, text.read(size - len(rest)), text.readline()])
            end = rest.find("\n", size - 1) + 1
            if not end or (batch := split(body, rest[:end])) is None:
                break
            body.add_batch(batch.set_axis(pd.RangeIndex(line, line + len(batch))))
            line, rest = line + len(batch), rest[end:]
    return line, rest


def _split_with_arrow(body: Body, block: str) -> pd.DataFrame | None:
    """The wanted cells, or None unless every line is one whole row of data."""
    import pyarrow as arrow
    from pyarrow import compute, csv

    quoted = '"' in block
    padded_quote = quoted and any(f'{gap} "' in f"\n{block}" for gap in (body.sep, "\n", " "))
    ends_inside_quotes = block.count('"', block.rfind("\n", 0, -1) + 1) % 2
    if padded_quote or ends_inside_quotes or block.startswith("\ufeff"):
        return None
    _limits.check_memory(_THREAD_MEMORY * (4 + arrow.cpu_count()) + len(block))
    names, data = [str(place) for place in range(body.width)], block.encode()
    chosen = [names[place] for place in {0, *body.places.values()}]
    try:
        table = csv.read_csv(
            arrow.py_buffer(data),
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(
                delimiter=body.sep, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            csv.ConvertOptions(
                include_columns=chosen,
                column_types=dict.fromkeys(chosen, arrow.large_string()),
                check_utf8=False,  # it has just been encoded
            ),
        )
    except ValueError:
        return None
    firsts = compute.utf8_lower(compute.utf8_trim_whitespace(table["0"].unique()))
    may_not_be_data = compute.any(compute.is_in(firsts, arrow.array(body.signs))).as_py()
    if may_not_be_data or (quoted and len(table) != count_line_feeds(data)):
        return None
    cells = {name: table[str(at)].to_pandas() for name, at in body.places.items()}
    return pd.DataFrame(cells, copy=False)


def _split_unquoted(body: Body, block: str) -> pd.DataFrame | None:
    """The same without pyarrow, as in a browser. Each line feed becomes a cell after its row."""
    if '"' in block:
        return None
    cells, step = block.replace("\n", f"{body.sep}\n{body.sep}").split(body.sep), body.width + 1
    cells.pop()
    lines = block.count("\n")
    if len(cells) != step * lines or cells[body.width :: step].count("\n") != lines:
        return None
    if any(first.strip().lower() in body.signs for first in set(cells[::step])):
        return None
    return pd.DataFrame({name: cells[at::step] for name, at in body.places.items()}, dtype=str)
