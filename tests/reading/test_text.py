import gzip
import re
import sys

import pandas as pd
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from funnel_lib import read_table
from funnel_lib.reading import _blocks

CLEAN = "id,ward,score,y\n007,Süd,0.25,1\n7,Côte,0.5,0\n8,Süd,0.125,0\n"
HEADER, BODY = CLEAN.split("\n", 1)
EXPECTED = {
    "id": ["007", "7", "8"],
    "ward": ["Süd", "Côte", "Süd"],
    "score": [0.25, 0.5, 0.125],
    "y": [1, 0, 0],
}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
R_TABLE = (
    '"id" "ward" "score" "y"\n"1" "007" "Süd" 0.25 1\n"2" "7" "Côte" 0.5 0\n"3" "8" "Süd" 0.125 0\n'
)
REPORT = """\
id   ward      score  y
---- --------- ------ --
007  Süd         0.25  1
7    Côte         0.5  0
8    Süd        0.125  0

(3 rows affected)

Completion time: 2025-06-01T10:15:02.1234567-05:00
"""
RULED = "".join(REPORT.splitlines(keepends=True)[:2])
SAVED = {
    "clean": (CLEAN, ""),
    "tabs": (CLEAN.replace(",", "\t"), "tab"),
    "pipes": (CLEAN.replace(",", "|"), "pipe"),
    "aligned with spaces": (CLEAN.replace(",", "   ").replace("\n", " \n  "), "space"),
    "semicolons": (SEMICOLONS, "decimal commas"),
    "sep line": ("sep=;\n" + SEMICOLONS, "sep=;"),
    "Windows line ends": (CLEAN.replace("\n", "\r\n"), ""),
    "old Mac line ends": (CLEAN.replace("\n", "\r"), ""),
    "no last line end": (CLEAN.rstrip(), ""),
    "title": ("Score by ward, March\n\n" + CLEAN, "line 3"),
    "padded title": ("Export,,,\n,,,\n" + CLEAN, "'Export'"),
    "title with a stray quote": ('"Export of March\n' + CLEAN, "line 2"),
    "title that is a column's name": ("Score\n" + SEMICOLONS, "line 2"),
    "empty rows": (CLEAN.replace("\n", "\n\n,,,\n"), "8 empty rows"),
    "header again": (CLEAN.replace("\n8", f"\n{HEADER.upper()}\n8"), "1 repeated header"),
    "joined files": (CLEAN.replace("\n8", f"\n\ufeff{HEADER}\n8"), "1 repeated header"),
    "pages": ("Export\n" + CLEAN.replace("\n8", f"\nExport\n{HEADER}\n8"), "repeated title"),
    "stray spaces": (CLEAN.replace(",", " , "), ""),
    "spaces round quotes": (CLEAN.replace(",Süd,", ', "Süd" ,'), ""),
    "closing separators": (HEADER + "\n" + BODY.replace("\n", ",\n"), ""),
    "R's write.table": (R_TABLE, "row name"),
    "R's write.table with commas": (R_TABLE.replace(" ", ","), "row name"),
    "R's write.csv": ('"",' + R_TABLE.replace(" ", ","), ""),
    "R without quotes": (R_TABLE.replace(" ", "\t").replace('"', ""), "row name"),
    "SQL footer": (CLEAN + "\n(3 rows affected)\n", "footer"),
    "SQL Server's results": (REPORT, "fixed widths"),
    "SQL Server in German": (
        REPORT.replace("rows affected", "Zeilen betroffen").replace(
            "Completion time", "Abschlusszeit"
        ),
        "2 footer lines",
    ),
    "SQL Server after another statement": ("\n(9 rows affected)\n" + REPORT, "line 3"),
    "SQL Server in pages": (REPORT.replace("\n8 ", f"\n\n{RULED}8 "), "repeated header"),
    "sqlcmd without padding": (re.sub(" +", " ", REPORT), "2 footer lines"),
    "underlined title": ("By ward\n-- ----\n\n" + CLEAN, "line 4"),
    "ruled header": (HEADER + "\n--,----,-----,-\n" + BODY, "dashes"),
    "spaces and tabs": (CLEAN.replace(",", " ").replace(" ", "\t", 5), "space"),
    "totals": (CLEAN + "Total,,0.875,1\n", "'Total'"),
    "comment": (CLEAN.replace("\n8", "\n# checked\n8"), "comment"),
    "loose accents": (CLEAN.replace("ü", "u\u0308", 1), ""),
}


def read(saved, **options):
    saved = saved.encode() if isinstance(saved, str) else saved
    return read_table(saved, list(EXPECTED), numeric=["score"], outcomes=["y"], **options)


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_clean_table_and_says_what_it_did(form):
    text, note = SAVED[form]
    table = read(text)
    assert table.to_dict("list") == EXPECTED
    assert note in " ".join(table.attrs["notes"])
    assert bool(note) == bool(table.attrs["notes"])


@pytest.mark.parametrize("form", SAVED)
def test_the_header_is_found_without_knowing_any_name(form):
    table = read_table(SAVED[form][0].encode())
    assert list(table)[-4:] == list(EXPECTED)
    assert table["id"].tolist() == EXPECTED["id"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding, pack):
    assert read(pack(CLEAN.encode(encoding))).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("cp1251", ["Хирургическое отделение", "Отделение реанимации", "Терапия"]),
        ("cp1250", ["Oddział wewnętrzny", "Położnictwo", "Łódź Śródmieście"]),
        ("cp932", ["集中治療室です", "外科の病棟", "救急センター"]),
        ("cp1252", ["São João", "Málaga", "Ærø"]),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_reported(page, words):
    table = read_table(("ward,y\n" + "".join(f"{word},1\n" for word in words)).encode(page))
    assert table["ward"].tolist() == words
    assert f"guessed: {page}" in table.attrs["notes"][0]


def test_a_wanted_name_or_the_option_settles_the_code_page():
    saved = "skóre,věk\n1,2\n".encode("cp1250")
    assert read_table(saved, ["věk"])["věk"].tolist() == ["2"]
    assert list(read_table(saved, encoding="cp1250")) == ["skóre", "věk"]


def test_one_stray_byte_does_not_garble_the_rest():
    table = read(CLEAN.encode() + b"9,Caf\xe9,0.5,1\n")
    assert table["ward"].tolist() == [*EXPECTED["ward"], r"Caf\xe9"]
    assert "line 5" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("saved", "options", "message"),
    [
        (CLEAN + "9,a,0.5,1,extra\n", {}, "Line 5 has 5 cells"),
        (CLEAN.replace(".", ","), {}, "Line 2 has 5 cells"),
        (CLEAN.replace(",", " ") + "9 0.5 1\n", {}, "Line 5 has 3 cells"),
        (CLEAN + '9,"a,0.5,1\n10,b,0.5,1\n', {}, "Line 5 has a quote"),
        (CLEAN + '9,"a,0.5,1\n10,"b,0.5,1\n', {}, "Line 5 has a quote"),
        (CLEAN + '9,"a\nb",0.5,1\n\n10,b,high,1\n', {}, "Line 8 has 'high'"),
        (CLEAN + "id,ward,y,score\n9,a,1,0\n", {}, "Line 5 repeats the header in another order"),
        (BODY, {}, "no header: line 1 already holds data.*Add a line of column names"),
        ("a,b\n1,2\n", {}, "no column 'id'.*--header-row"),
        (
            REPORT.replace("\n\n(", "\n\nn   m\n--- ---\n1   2\n("),
            {},
            "Line 7 does not fit.*one table",
        ),
        (HEADER, {}, "no rows"),
        ("\n \n", {}, "empty"),
        (CLEAN + "\0\0\0", {}, "zero bytes"),
        (CLEAN, {"encoding": "ascii"}, "Line 2 is not valid ascii"),
        (CLEAN, {"encoding": "hex"}, "not an encoding"),
        (CLEAN, {"sep": ";;"}, "one character"),
        (CLEAN, {"header_row": 0}, "counted from 1"),
        (CLEAN, {"header_row": 9}, "ends before line 9"),
        (CLEAN, {"decimal": ";"}, "--decimal"),
    ],
)
def test_refusals_name_the_cause(saved, options, message):
    with pytest.raises(ValueError, match=message):
        read(saved, **options)


def test_rows_with_missing_cells_are_kept():
    table = read(CLEAN + ",a,,\n9,b\n10,c,0.5,1\n")
    assert table["score"].isna().tolist() == [False] * 3 + [True, True, False]
    assert "1 row with fewer cells than the header, first on line 6" in table.attrs["notes"][0]


def test_data_is_not_mistaken_for_a_footer_or_a_header():
    assert len(read_table(b"operation,y\nTotal,1\nPartial,0\nTotal,0\n")) == 3
    with pytest.raises(ValueError, match="no column 'score'"):
        read_table(b"id,model,y\n1,score,1\n2,rule,0\n", ["score"])


def test_fixed_widths_keep_spaces_blanks_and_nulls_in_their_own_columns():
    rows = [("ward name", "note", "risk"), ("-" * 12,) * 3, ("Day clinic", "", 0.5)]
    rows += [("NULL", "a, b; c", "NULL"), ("", "x", 0.25)]
    saved = "".join("{:12} {:12} {}\r\n".format(*row) for row in rows).encode("utf-16")
    assert read_table(saved, numeric=["risk"]).astype(object).fillna("gap").to_dict("list") == {
        "ward name": ["Day clinic", "gap", "gap"],
        "note": ["gap", "a, b; c", "x"],
        "risk": [0.5, "gap", 0.25],
    }


def test_a_row_of_dashes_among_the_data_is_missing_cells():
    table = read_table(b"a b\n1 0\n- -\n0 1\n", numeric=["a", "b"])
    assert table.a.fillna(9).tolist() == [1, 9, 0]


def test_a_first_row_of_data_is_not_taken_as_the_header_in_silence():
    assert "looks like data" in read_table(BODY.encode()).attrs["notes"][0]
    with pytest.raises(ValueError, match="no header"):
        read_table(BODY.encode(), numeric=["score"])
    assert not read_table(b"0,1\n0.5,1\n").attrs["notes"]


def test_options_overrule_detection():
    assert read(CLEAN.replace(",", ":"), sep=":").to_dict("list") == EXPECTED
    assert read(CLEAN.replace(",", "\t"), sep="tab").to_dict("list") == EXPECTED
    assert read("note\n" * 300 + CLEAN, header_row=301).to_dict("list") == EXPECTED


def test_one_column_is_not_split_at_its_spaces_or_decimal_commas():
    table = read_table(b"risk score\n0,5\n0,25\n", ["risk score"], numeric=["risk score"])
    assert table["risk score"].tolist() == [0.5, 0.25]


def test_text_needs_no_optional_package(monkeypatch):
    for name in ("pyarrow", "python_calamine", "duckdb"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(_blocks, "SIZES", [1])
    with pd.option_context("mode.string_storage", "python"):
        assert read(SEMICOLONS).to_dict("list") == EXPECTED


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize(("block", "pyarrow"), [(1, True), (25, True), (1, False), (25, False)])
def test_splitting_in_bulk_changes_nothing(form, block, pyarrow, monkeypatch):
    notes = read(SAVED[form][0]).attrs
    monkeypatch.setattr(_blocks, "find_spec", lambda module: pyarrow)
    monkeypatch.setattr(_blocks, "SIZES", [block])
    table = read(SAVED[form][0])
    assert (table.to_dict("list"), table.attrs) == (EXPECTED, notes)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False), st.text('ab,;|\t" \né', max_size=6)
        ),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from(",;\t| "),
    st.sampled_from(".,"),
    st.sampled_from([2, 1000]),
)
@example([(0.0, '" ;')], ";", ".", 2)
def test_what_pandas_writes_comes_back_exactly(rows, sep, decimal, block):
    # Between spaces, a bare tab separates cells too, and spaces at the ends of a line are dropped.
    assume(sep != " " or not any(gap in w for _, w in rows for gap in ("\t", " \n", "\n ")))
    frame = pd.DataFrame([(score, f"<{word}>") for score, word in rows], columns=["score", "word"])
    saved = frame.to_csv(index=False, sep=sep, decimal=decimal).encode()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_blocks, "SIZES", [block])
        table = read_table(saved, ["score", "word"], numeric=["score"], decimal=decimal)
    assert table.to_dict("list") == frame.to_dict("list")
