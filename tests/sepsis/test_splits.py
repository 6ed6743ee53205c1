import numpy as np

from funnel_lib.sepsis.features import build_cohort
from funnel_lib.sepsis.splits import deal


def test_stays_are_whole_and_hospitals_even(records):
    cohort = build_cohort(records)
    cohort["pile"] = deal(cohort, 5, np.random.default_rng(0))
    assert (cohort.groupby("stay")["pile"].nunique() == 1).all()
    assert cohort.groupby(["hospital", "pile"])["stay"].nunique().tolist() == [4] * 10


def test_the_seed_decides_and_outcomes_do_not(records):
    cohort = build_cohort(records)
    piles = deal(cohort, 5, np.random.default_rng(0))
    assert (deal(cohort.assign(target=False), 5, np.random.default_rng(0)) == piles).all()
    assert (deal(cohort, 5, np.random.default_rng(1)) != piles).any()
