import numpy as np
import pandas as pd
import pytest

from funnel_lib.sepsis.records import MEASUREMENTS
from funnel_lib.sepsis.rules import news_partial, qsofa_partial, sirs


def hours(**columns):
    return pd.DataFrame(columns).reindex(columns=MEASUREMENTS).astype(np.float32)


@pytest.mark.parametrize(
    ("rule", "sign", "points"),
    [
        (sirs, "Temp", {35.9: 1, 36: 0, 38: 0, 38.1: 1}),
        (sirs, "HR", {90: 0, 91: 1}),
        (sirs, "Resp", {20: 0, 21: 1}),
        (sirs, "PaCO2", {31: 1, 32: 0}),
        (sirs, "WBC", {3.9: 1, 4: 0, 12: 0, 12.1: 1}),
        (qsofa_partial, "Resp", {21: 0, 22: 1}),
        (qsofa_partial, "SBP", {100: 1, 101: 0}),
        (news_partial, "Resp", {8: 3, 9: 1, 11: 1, 12: 0, 20: 0, 21: 2, 24: 2, 25: 3}),
        (news_partial, "O2Sat", {91: 3, 92: 2, 93: 2, 94: 1, 95: 1, 96: 0}),
        (news_partial, "Temp", {35: 3, 35.1: 1, 36: 1, 36.1: 0, 38: 0, 38.1: 1, 39: 1, 39.1: 2}),
        (news_partial, "SBP", {90: 3, 91: 2, 100: 2, 101: 1, 110: 1, 111: 0, 219: 0, 220: 3}),
        (news_partial, "HR", {40: 3, 41: 1, 50: 1, 51: 0, 90: 0, 91: 1}),
        (news_partial, "HR", {110: 1, 111: 2, 130: 2, 131: 3}),
        (news_partial, "FiO2", {0.21: 0, 0.24: 2}),
    ],
)
def test_each_side_of_each_limit(rule, sign, points):
    assert rule(hours(**{sign: [*points, np.nan]})).tolist() == [*points.values(), 0]


def test_the_sickest_patient_has_the_top_score():
    worst = hours(Temp=[34], HR=140, Resp=30, PaCO2=25, WBC=20, SBP=80, O2Sat=85, FiO2=0.6)
    assert [rule(worst)[0] for rule in (sirs, qsofa_partial, news_partial)] == [4, 2, 17]
