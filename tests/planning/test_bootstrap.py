import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import funnel_lib as fl
from funnel_lib.planning.cohort import tables, valuer
from funnel_lib.planning.cohort.bootstrap import Bootstrap
from tests.planning.headline import headline


@pytest.mark.parametrize("most_units", [50_000, 300])
def test_the_auc_interval_is_as_wide_as_delongs(rows, make_plan, most_units, monkeypatch):
    monkeypatch.setattr(tables, "MAX_UNITS", most_units)
    wins = rows.weak[rows.event == 1].to_numpy()[:, None] > rows.weak[rows.event == 0].to_numpy()
    error = np.hypot(stats.sem(wins.mean(axis=0)), stats.sem(wins.mean(axis=1)))
    interval = make_plan(score="weak", resamples=600)["weak"].auc_interval
    assert np.ptp(interval) == pytest.approx(2 * 1.96 * error, rel=0.15)


@pytest.mark.parametrize("bundled_past", [5000, 300])
def test_a_replays_bundles_keep_the_auc_interval_as_wide_as_delongs(
    rows, bundled_past, monkeypatch
):
    """Everyone is there for two shifts, with the same score, and must still count once."""
    monkeypatch.setattr(valuer, "REPLAY_UNITS", bundled_past)
    wins = rows.weak[rows.event == 1].to_numpy()[:, None] > rows.weak[rows.event == 0].to_numpy()
    error = np.hypot(stats.sem(wins.mean(axis=0)), stats.sem(wins.mean(axis=1)))
    who = np.arange(len(rows))
    log = pd.concat([rows.assign(who=who, when=who % 20 + day) for day in (0, 1)])
    options = {"id": "who", "time": "when", "p0": 0.1, "lift": 0.5, "resamples": 600}
    model = headline(log, "weak", "event", capacity=10, **options)["weak"]
    assert model.auc == pytest.approx(wins.mean())
    assert np.ptp(model.auc_interval) == pytest.approx(2 * 1.96 * error, rel=0.15)


@pytest.mark.parametrize("size", [1, 5000, 30_000, 10**7, -3, 0.1])
def test_a_resample_is_summed_exactly_whatever_the_size_of_the_cells(size):
    rng = np.random.default_rng(0)
    count = rng.integers(1, 3, (6, 4)) * abs(size) * (np.arange(6) != 2)[:, None] + 0.0
    total, weights = (
        count * np.sign(size) * (rng.random((6, 4)) < 0.5),
        rng.integers(9, size=(4, 5)),
    )
    edges = np.r_[np.linspace(0, 1, 12), count[0].sum() / count.sum()]
    table = tables.Table(sparse.csc_array(count), sparse.csc_array(total))
    samples = table.samples(weights.astype(np.uint8), edges)
    ends = np.r_[0, count.sum(axis=1).cumsum()] / count.sum()
    for row, times in enumerate(weights.T):
        people, gain = (
            np.r_[0, np.cumsum(x @ times)] / (count @ times).sum() for x in (count, total)
        )
        assert samples.gain[row] == pytest.approx(np.interp(edges, people, gain), abs=1e-13)
        at_scores = samples.gain_at_scores[row, 0]
        assert at_scores == pytest.approx(np.interp(edges, ends, gain), abs=1e-13)


def test_copying_a_patients_rows_adds_no_certainty(rows, make_plan):
    once = make_plan(id="patient", resamples=300)["good"]
    copies = pd.concat([rows] * 9)
    by_patient, by_row = (make_plan(copies, id=i, resamples=300)["good"] for i in ("patient", None))
    assert np.ptp(by_patient.opauc_interval) == pytest.approx(np.ptp(once.opauc_interval), rel=0.25)
    assert np.ptp(by_row.opauc_interval) < np.ptp(once.opauc_interval) / 2


def test_optimism_widens_one_side_and_cancels_in_a_difference():
    noise = np.linspace(-1, 1, 39)  # whose ends are its 2.5% and 97.5% points
    searched, steady = Bootstrap(10, noise, 3), Bootstrap(4, 0 * noise, 1)
    assert searched.interval() == pytest.approx((6, 11))
    assert (searched - steady).interval() == pytest.approx((3, 7))
    assert (steady - searched).interval() == pytest.approx((-7, -3))


def test_optimism_on_a_useless_score_is_taken_back(make_plan):
    """Every threshold of a useless score serves a fifth of the positives, here."""
    found = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        people = pd.DataFrame({"good": rng.random(300), "event": rng.random(300) < 0.2})
        data = pd.concat([people.reset_index()] * 5)  # folds by row would leak through the copies
        model = make_plan(data, capacity=4, population=20, id="index", resamples=100)["good"]
        found.append([model.opauc, model.opauc_held_out, *model.opauc_interval])
    in_sample, held_out, low, high = np.transpose(found)
    assert in_sample.min() >= 0.2
    assert in_sample.mean() > 0.21
    assert held_out.mean() < in_sample.mean() - 0.008
    assert held_out.mean() == pytest.approx(0.2, abs=0.01)
    assert np.sum((low <= 0.2) & (high >= 0.2)) >= 11


def test_opauc_is_a_share_of_each_resamples_own_positives(make_plan):
    """With no lift, a tenth of the positives are served, however many a resample holds."""
    model = make_plan(funnel=fl.Funnel(0.1, 0))["good"]
    assert model.opauc_interval == pytest.approx((0.1, 0.1))
    assert np.ptp(model.efficacy_interval) > 0.05 * model.efficacy


def test_over_a_range_of_slots_the_resamples_are_valued_across_all_of_it(make_plan):
    """The slots are always full, so OpAUC is in proportion to them, and so is its interval."""
    rows = {"good": [0, 1] * 500, "event": np.random.default_rng(0).random(1000) < [0.1, 0.4] * 500}
    ranged, middle = (make_plan(rows, capacity=slots)["good"] for slots in ("2..8", 5))
    assert ranged.opauc_interval == pytest.approx(middle.opauc_interval, rel=1e-3)
