"""Large files are split in blocks, and repeated cells are read once. Neither changes a result."""

import threading
import warnings
from contextlib import contextmanager

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from funnel_lib import read_table
from funnel_lib.reading import _blocks, _cells, read_columns
from funnel_lib.reading.findings import Record
from funnel_lib.reading.ids import read_ids

ENGINES = ["pyarrow", "python"]
CELLS = ["1", " 1", "0.5", "0,5", "1e3", "1_0", "٣", "inf", "", " ", "NA", "-", "5%", "yes", "é"]
ODD_LINES = ["", ",", "1", "1,2,3", "1,2,", "a,b", " A ,b", "Total,2", '"1\n2",3', '"1,2', "# x"]


@contextmanager
def engine(name):
    with pytest.MonkeyPatch.context() as patch, pd.option_context("mode.string_storage", name):
        if name == "python":
            patch.setattr(_blocks, "find_spec", lambda module: None)
        yield patch


def outcome(read):
    """The cells and the notes, or else the error."""
    try:
        table = read()
    except ValueError as error:
        return str(error)
    return table.astype(object).where(table.notna(), None).to_dict("list"), table.attrs


@pytest.mark.parametrize("name", ENGINES)
@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    lines=st.lists(st.sampled_from(["1,2", "30, 4", "é,"] * 6 + ODD_LINES), max_size=14),
    sizes=st.sampled_from([[1], [9], [20, 6]]),
    last=st.sampled_from(["", "\n"]),
)
def test_blocks_give_what_single_lines_give(name, lines, sizes, last):
    saved = ("\n".join(["a,b", "5,6", *lines]) + last).encode()
    with engine(name) as patch:
        patch.setattr(_blocks, "SIZES", [])
        expected = outcome(lambda: read_table(saved, ["a", "b"], sep=","))
        patch.setattr(_blocks, "SIZES", sizes)
        assert outcome(lambda: read_table(saved, ["a", "b"], sep=",")) == expected


@pytest.mark.parametrize("name", ENGINES)
def test_a_short_row_and_a_long_one_do_not_cancel(name):
    with engine(name) as patch, pytest.raises(ValueError, match="Line 4 has 3 cells"):
        patch.setattr(_blocks, "SIZES", [12])
        read_table(b"a,b\n1,2\n3\n4,5,6\n7,8\n9,0\n", ["a", "b"])


def test_a_cell_with_a_line_break_leaves_later_lines_their_numbers(monkeypatch):
    monkeypatch.setattr(_blocks, "SIZES", [14])
    with pytest.raises(ValueError, match="Line 6 has 'x'"):
        read_table(b'a,b\n1,2\n3,"p\nq"\n5,6\nx,8\n', numeric=["a"])


@pytest.mark.parametrize("name", ENGINES)
def test_a_large_file_keeps_its_rows_and_the_numbers_of_its_lines(name):
    lines = ["id,risk", *(f"{row},{row % 7}" for row in range(90_000)), "", "(90000 rows affected)"]
    with engine(name):
        table = read_table("\r\n".join(lines).encode(), numeric=["risk"])
        assert table.id.tolist() == list(map(str, range(90_000)))
        assert table.risk.tolist() == [row % 7 for row in range(90_000)]
        assert "from line 90,003" in table.attrs["notes"][0]
        lines[70_000] = lines[80_000] = "5,high"
        with pytest.raises(ValueError, match="Line 70,001 has 'high'"):
            read_table("\n".join(lines).encode(), numeric=["risk"])


@pytest.mark.parametrize("dtype", [object, "string[python]", "string[pyarrow]"])
@pytest.mark.parametrize("role", ["numeric", "outcomes", "categorical"])
@settings(max_examples=40, derandomize=True, deadline=None)
@given(cells=st.lists(st.sampled_from([*CELLS, None]), min_size=1, max_size=4))
def test_reading_each_distinct_cell_once_is_reading_them_all(dtype, role, cells):
    frame = pd.DataFrame({"x": pd.Series([c for c in cells for _ in range(2)] * 2, dtype=dtype)})

    def read():
        return read_columns(frame, ["x"], **{"numeric": [], "outcomes": []} | {role: ["x"]})

    found = outcome(read)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_cells, "_apply", lambda rule, column, categorical: rule(column))
        patch.setattr(_cells.Cells, "_bare_numbers", lambda self, column: None)
        assert found == outcome(read)


@pytest.mark.parametrize("threads", [True, False])
def test_columns_read_at_once_keep_the_order_of_their_notes_and_errors(threads, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    if not threads:
        monkeypatch.setattr(threading.Thread, "start", refuse)
    cells = {"slow": ["0,5", "7%", "NA"], "a": ["1,5", "NA", "2"], "b": ["1", "-", "2"]}
    few = pd.DataFrame(cells | {"c": ["1", "x", "2"]}, dtype="string[pyarrow]")
    many = pd.concat([few] * _cells._SAMPLE, ignore_index=True)

    def read(frame, *names):
        return read_columns(frame, names, numeric=names, outcomes=[])

    table, expected = read(many, "a", "b"), read(few, "a", "b")
    assert table.tail(3).reset_index(drop=True).equals(expected)
    assert table.attrs == expected.attrs
    assert len(table.attrs["notes"]) == 3
    with pytest.raises(ValueError, match="Row 1 has '0,5' in 'slow'"):
        read(many, "slow", "c")


def test_threads_leave_the_warning_filters_as_they_were(monkeypatch):
    def careless(self, column):
        warnings.simplefilter("ignore")
        return column

    monkeypatch.setattr(_cells.Cells, "numbers", careless)
    frame = pd.DataFrame({"x": ["1"] * (_cells._SAMPLE + 1)}, dtype="string[pyarrow]")
    before = list(warnings.filters)
    read_columns(frame, ["x"], numeric=["x"], outcomes=[])
    assert warnings.filters == before


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("cell", ["1_000", "٣", "0x10", "1d3"])
def test_what_only_a_programming_language_takes_for_a_number_is_refused(name, cell):
    with engine(name), pytest.raises(ValueError, match=f"Line 3 has '{cell}'"):
        read_table(f"x\n2\n{cell}\n".encode(), numeric=["x"])


@pytest.mark.parametrize("unused", [[], ["b"]])
def test_ids_that_are_categories_are_numbered_as_text_is(unused):
    ids = pd.Series(["c", None, "a", "c"], name="id")
    categories = ids.astype(pd.CategoricalDtype(["a", *unused, "c"]))
    person, names = read_ids(categories, Record(), replayed=True)
    assert (person.tolist(), names.tolist()) == ([1, -1, 0, 1], ["a", "c"])
