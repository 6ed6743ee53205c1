import gzip
import io
import sys
from datetime import date
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as arrow
import pyarrow.parquet as parquet
import pytest

from funnel_lib import read_table

ROWS = [["id", "score", "y"], [7, 0.125, True], [8, 0.5, False]]


def as_parquet(**columns):
    saved = io.BytesIO()
    parquet.write_table(arrow.table(columns), saved)
    return saved.getvalue()


def test_a_sheet_with_a_title_gaps_and_numbers_stored_as_text(workbook):
    rows = [[], ["Export"], ROWS[0], ["-"], [7, 1.234, "yes"], [], ROWS[0], ["007", "0,5", "NA"]]
    saved = workbook(data=[[None, *row] for row in rows])
    table = read_table(saved, ["ID"], numeric=["score"], outcomes=["y"])
    assert table.fillna("gap").to_dict("list") == {
        "ID": ["7", "007"],
        "score": [1.234, 0.5],
        "y": ["yes", "gap"],
    }
    assert "line 3" in table.attrs["notes"][0]


def test_a_sheet_keeps_its_types(workbook):
    table = read_table(workbook(data=[*ROWS, [None, 1, None]]))
    assert list(map(str, table.dtypes)) == ["Int64", "float64", "boolean"]


def test_a_bad_cell_is_named_by_its_row(workbook):
    with pytest.raises(ValueError, match="Row 4 has '2024-01-05' in 'score'"):
        read_table(workbook(data=[*ROWS, [9, date(2024, 1, 5), True]]), numeric=["score"])


def test_the_sheet_with_the_columns_is_chosen(workbook):
    table = read_table(workbook(cover=[["About"]] * 9, blank=[], data=ROWS), ["id", "score"])
    assert table["id"].tolist() == [7, 8]
    assert "'data'" in table.attrs["notes"][0]


def test_two_such_sheets_need_the_option(workbook):
    saved = workbook(May=ROWS, June=ROWS[:2])
    with pytest.raises(ValueError, match=r"'May', 'June'.*--sheet"):
        read_table(saved, ["id"])
    for sheet in ("june", 2, "2"):
        assert read_table(saved, ["id"], sheet=sheet)["id"].tolist() == [7]
    with pytest.raises(ValueError, match="no sheet 'July'"):
        read_table(saved, sheet="July")


def test_a_far_off_cell_is_refused_before_the_grid_is_loaded():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["DA1000000"] = "x"
    book.save(saved)
    with pytest.raises(ValueError, match="1,000,000 rows and 105 columns"):
        read_table(saved)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_parquet(pack):
    saved = as_parquet(
        ID=[2**60 + 1, None],
        ward=arrow.array([" a ", ""]).dictionary_encode(),
        score=[Decimal("1.234"), None],
        text=["0,5", "NA"],
        y=[True, None],
    )
    table = read_table(pack(saved), ["id", "ward"], numeric=["score", "text"], outcomes=["y"])
    assert table.iloc[0].tolist() == [2**60 + 1, "a", 1.234, 0.5, "True"]
    assert table.iloc[1].isna().all()


def test_a_pandas_index_in_parquet_is_a_column():
    saved = pd.DataFrame({"y": [1]}, pd.Index(["a"], name="id")).to_parquet()
    assert read_table(saved, ["id"])["id"].tolist() == ["a"]


def test_a_file_cut_short(workbook):
    for saved in (workbook(data=ROWS), as_parquet(y=[1]), gzip.compress(b"y\n1\n" * 50)):
        with pytest.raises(ValueError, match="damaged"):
            read_table(saved[:-12])


def test_a_missing_package_names_the_extra(workbook, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match=r"\[files\]"):
        read_table(workbook(data=ROWS))
