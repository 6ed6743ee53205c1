import pytest

from funnel_lib import read_table
from funnel_lib.reading.names import find_column


def test_an_exact_match_wins_and_the_label_keeps_its_type():
    assert find_column(["Score", "score"], "score") == "score"
    assert find_column([0, 1], "1") == 1


@pytest.mark.parametrize(
    ("available", "message"),
    [
        (["scores", "y"], "Did you mean 'scores'"),
        (["Score", "SCORE"], "Spell one exactly"),
        (["score", "score"], "Rename"),
    ],
)
def test_unknown_and_ambiguous_names(available, message):
    with pytest.raises(ValueError, match=message):
        find_column(available, "score")


def test_columns_are_named_and_ordered_as_asked():
    table = read_table(b"A, Risk  Score \n1,2\n", ["risk score", "a"])
    assert list(table.iloc[0].items()) == [("risk score", "2"), ("a", "1")]


def test_a_duplicated_header_matters_only_when_asked_for():
    saved = b"score,y,score\n1,2,3\n"
    assert list(read_table(saved)) == ["score (1)", "y", "score (2)"]
    assert read_table(saved, ["y"])["y"].tolist() == ["2"]
    assert read_table(saved, ["score (2)"])["score (2)"].tolist() == ["3"]
    with pytest.raises(ValueError, match=r"one of 'score \(1\)', 'score \(2\)'"):
        read_table(saved, ["score"])
