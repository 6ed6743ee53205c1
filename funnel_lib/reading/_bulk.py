"""Let pyarrow, where it is installed, split the long regular stretch of a large text file."""

from collections.abc import Iterator
from importlib.util import find_spec
from itertools import chain, islice

import pandas as pd

from funnel_lib.reading._body import Body

BLOCK = 20_000


def add_regular_lines(body: Body, lines: Iterator[str], line: int) -> tuple[int, Iterator[str]]:
    """Add blocks of lines until one needs care. Return its line number and the lines left."""
    while len(block := list(islice(lines, BLOCK))) == BLOCK and find_spec("pyarrow"):
        batch = _split(body, block)
        if batch is None:
            break
        body.add_batch(batch.set_axis(pd.RangeIndex(line, line + BLOCK)))
        line += BLOCK
    return line, chain(block, lines)


def _split(body: Body, block: list[str]) -> pd.DataFrame | None:
    """The wanted cells, or None unless every line is plainly one whole row of data."""
    import pyarrow as arrow
    from pyarrow import compute, csv

    text = "".join(block)
    padded_quote = '"' in text and any(f'{gap} "' in f"\n{text}" for gap in (body.sep, "\n", " "))
    if padded_quote or block[-1].count('"') % 2 or text[0] == "\ufeff":
        return None
    names = [str(place) for place in range(body.width)]
    chosen = [names[place] for place in {0, *body.places.values()}]
    try:
        table = csv.read_csv(
            arrow.py_buffer(text.encode()),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=body.sep, newlines_in_values=True),
            csv.ConvertOptions(
                include_columns=chosen, column_types=dict.fromkeys(chosen, arrow.string())
            ),
        )
    except ValueError:
        return None
    firsts = compute.utf8_lower(compute.utf8_trim_whitespace(table["0"]))
    odd = compute.any(compute.is_in(firsts, arrow.array(body.signs))).as_py()
    if odd or len(table) != len(block):
        return None
    return pd.DataFrame({name: table[str(at)].to_pandas() for name, at in body.places.items()})
