import numpy as np
import pandas as pd
import pytest


def codes(plan):
    return [warning.code for warning in plan.warnings]


@pytest.mark.parametrize(("outcome", "score"), [("event", "good"), ("cost", "decile")])
def test_a_sound_score_draws_no_warning(make_plan, outcome, score):
    assert codes(make_plan(outcome=outcome, score=score, resamples=200)) == []


@pytest.mark.parametrize("outcome", ["event", "cost"])
def test_reversed_and_uninformative_scores(rows, make_plan, outcome):
    noise = np.random.default_rng(3).random(len(rows))
    data = rows.assign(back=-rows.good, noise=noise, flat=1)
    plan = make_plan(data, ["back", "noise", "flat"], outcome, resamples=200)
    found = [(warning.model, warning.code) for warning in plan.warnings]
    assert found == [("back", "reversed"), ("noise", "uninformative"), ("flat", "uninformative")]
    assert str(plan).startswith("Do not deploy yet")
    assert "--lower-is-riskier" in plan.warnings[0].message


def test_a_safe_band_at_the_top_breaches_monotone_calibration(rows, make_plan):
    # The safest 5% get a code for "unknown" that sorts above every real score.
    data = rows.assign(good=rows.good.mask(rows.good < rows.good.quantile(0.05), 999))
    assert codes(make_plan(data, resamples=200)) == ["not_monotone"]


def test_positives_are_counted_in_people_when_there_are_ids(rows, make_plan):
    repeated = pd.concat([rows[:90]] * 10)
    assert "few_positives" not in codes(make_plan(repeated))
    assert "few_positives" in codes(make_plan(repeated, id="patient"))
