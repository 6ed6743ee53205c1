"""The replay against enumeration, a plain simulator and closed forms."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import funnel_lib as fl
from funnel_lib.model import demand, memo
from funnel_lib.model.replay import Contest, play, repeats, send_alerts
from funnel_lib.model.shift import Ward
from funnel_lib.tally.shifts import person_shifts
from tests.ward_simulator import (
    TINY,
    agrees,
    enumerate_reached,
    make_log,
    request_rate,
    shifts_of,
    simulate,
    with_requests,
    with_units,
)

FUNNEL = fl.Funnel(0.1, 0.5)


def entries(rows):
    """A frame as person-shifts, with its units (from 0) and requests if it has them."""
    columns = pd.factorize(rows.who)[0], rows.when.values, {"risk": rows.risk.values}
    unit = rows.unit.values if "unit" in rows else None
    request = rows.asked.values == 1 if "asked" in rows else None
    return person_shifts(*columns, rows.ill.values == 1, unit=unit, request=request)[0]["risk"]


def visits(rows, cutoff, snooze):
    unit, request = (name if name in rows else None for name in ("unit", "asked"))
    return shifts_of(rows, cutoff, snooze, unit=unit, request=request)


def reached(log, ward, cutoff=0.4, snooze=1):
    return play(log, send_alerts(log, cutoff, snooze), ward).reached.sum()


def replay(log, capacity, cutoff, p0=0.1, lift=0.5, **options):
    funnel = fl.Funnel(p0, lift)
    return fl.replay(log, "risk", "ill", "who", "when", funnel, capacity, cutoff, **options)


@pytest.mark.parametrize(
    ("snooze", "alerts", "served", "people"),
    [(0, 5, 2.372, 1.28321328), (1, 4, 1.967, 1.14051055)],
)
def test_the_log_worked_by_hand(snooze, alerts, served, people):
    result = replay(TINY, 1, 0.5, snooze=snooze)
    assert (result.cases, result.alerts) == (2, alerts)
    assert (result.served, result.reached) == pytest.approx((served, people), abs=1e-8)
    totals = result.shifts[["alerts", "served", "reached", "idle", "repeats"]].sum()
    assert totals.tolist() == pytest.approx([alerts, served, people, 3 - served, alerts - 3])


@pytest.mark.parametrize("seed", range(24))
def test_enumeration_with_ties_triage_gaps_and_repeated_rows(seed):
    rng = np.random.default_rng(seed)
    columns = {"who": range(5), "when": [1, 2, 3, 5], "risk": [1, 2, 3], "ill": [0, 1]}
    log = pd.DataFrame({name: rng.choice(values, 22) for name, values in columns.items()})
    p0, lift = [(0.1, 0.5), (0, 1), (0.5, 0.5), (0.3, 0)][seed % 4]
    slots, snooze = rng.integers(1, 4), rng.integers(4)
    first = rng.integers(slots + 1)
    result = replay(log, slots, 2, p0, lift, snooze=snooze, priority_share=first / slots)
    expected = enumerate_reached(shifts_of(log, 2, snooze), p0, lift, slots, first)
    assert result.reached == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("capacity", "share", "snooze", "digits"),
    [(4, 0, 2, 3), (4, 0.5, 1, 1), (3, 1, 0, 3), ([0, 2, 2, 7], 0.6, 3, 1), ([0, 5], 0, 99, 2)],
)
def test_a_plain_simulator(capacity, share, snooze, digits):
    log = make_log(snooze, shifts=15, digits=digits)
    result = replay(log, capacity, 0.4, snooze=snooze, priority_share=share)
    shifts = shifts_of(log, 0.4, snooze)
    runs, served = simulate(shifts, 0.1, 0.5, capacity, share)
    assert result.alerts == sum(person[3] for people in shifts for person in people)
    assert agrees(runs, result.reached)
    assert agrees(served, result.served)


@pytest.mark.filterwarnings("ignore:All 3,000 people")
@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.parametrize("risk", [np.zeros(3000), np.arange(3000) // 7])
def test_a_large_shift_of_cases_reaches_as_many_as_it_serves(share, risk):
    log = {"who": range(3000), "when": [1] * 3000, "risk": risk, "ill": [1] * 3000}
    requests = np.arange(3001)
    expected = np.minimum(requests, 1790) @ stats.binom.pmf(requests, 3000, 0.6)
    result = replay(log, 1790, 0, priority_share=share)
    assert (result.reached, result.served) == pytest.approx((expected, expected), rel=1e-9)


def test_row_order_and_names_do_not_settle_ties():
    log = make_log(1, shifts=10, digits=1)
    mixed = pd.concat([log, log[::3]]).sample(frac=1, random_state=0).assign(who=lambda f: -f.who)
    first, second = (replay(rows, 3, 0.4, priority_share=1, snooze=1) for rows in (log, mixed))
    pd.testing.assert_frame_equal(first.shifts, second.shifts)


def test_lower_is_riskier_mirrors_the_cutoff_and_the_triage():
    mirrored = replay(
        TINY.assign(risk=-TINY.risk), 1, -0.6, priority_share=1, lower_is_riskier=True
    )
    assert mirrored.reached == replay(TINY, 1, 0.6, priority_share=1).reached


def test_no_cases_no_slots_and_no_alerts():
    assert replay(TINY.assign(ill=0), 1, 0.5, priority_share=1).reached == 0
    assert replay(TINY, 0, 0.5, priority_share=1).reached == pytest.approx(0, abs=1e-12)
    assert replay(TINY, 9, np.inf).reached == pytest.approx(2 - 0.9**3 - 0.9**2)


@pytest.mark.parametrize(
    ("noticed", "repeat_lift", "cutoff", "expected"),
    [
        (False, 0.25, 0.5, 1.20992084),
        (True, None, 0.5, 1.46746667),
        (True, 0.25, 0.5, 1.47973333),
        (True, 0.25, np.inf, 1.5),
    ],
)
def test_requests_and_repeats_worked_by_hand(noticed, repeat_lift, cutoff, expected):
    rows, p0 = (TINY.assign(asked=[0, 0, 1, 0, 1, 1, 0, 0]), 3 / 8) if noticed else (TINY, 0.1)
    ward = Ward(fl.Funnel(p0, 0.5), np.array([1]), repeat_lift=repeat_lift)
    assert reached(entries(rows), ward, cutoff, 0) == pytest.approx(expected, abs=5e-9)


@pytest.mark.parametrize("seed", range(96))
def test_enumeration_with_any_mix_of_units_requests_repeats_and_ranges(seed):
    rng = np.random.default_rng(seed)
    columns = {"who": range(5), "when": [1, 2, 3, 5], "risk": [1, 2, 3], "ill": [0, 1]}
    rows = pd.DataFrame({name: rng.choice(values, 20) for name, values in columns.items()})
    rows = with_units(rows, seed, units=[0, 2], moves=0.5) if seed & 1 else rows
    rows = with_requests(rows, seed, well=0.1, ill=0.3) if seed & 2 else rows
    snooze, share = rng.integers(3), rng.choice([0, 0.5, 0.7, 1])
    shifts = visits(rows, 2, snooze)
    p0 = request_rate(shifts) if seed & 2 else rng.choice([0, 0.2])
    lift, again = (1 - p0) * rng.choice([0, 0.3, 0.6, 1], 2)
    repeat_lift = again if seed & 4 else None
    slots = {unit: rng.choice(4, rng.integers(1, 4)) for unit in (None, 0, 1, 2)}
    first = {unit: (share * m).astype(int) for unit, m in slots.items()}
    ward = Ward(
        fl.Funnel(p0, lift), slots[None], share, (slots[0], slots[1], slots[2]), repeat_lift
    )
    expected = enumerate_reached(shifts, p0, lift, slots, first, repeat_lift)
    assert reached(entries(rows), ward, 2, snooze) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("noticed", "share", "repeat_lift", "digits"),
    [(True, 0, None, 3), (True, 0.5, 0.1, 1), (False, 1, 0.8, 0), (False, 0.6, 0, 2)],
)
def test_a_plain_simulator_with_units(noticed, share, repeat_lift, digits):
    rows = with_units(make_log(3, shifts=8, arrivals=20, digits=digits), 0, units=[0, 1, 2])
    rows = with_requests(rows, 1) if noticed else rows
    log, shifts, slots = entries(rows), visits(rows, 0.3, 1), ([5], [0, 3, 9], [5])
    p0 = request_rate(shifts) if noticed else 0.1
    ward = Ward(fl.Funnel(p0, 0.5), np.array([99]), share, tuple(map(np.array, slots)), repeat_lift)
    alerts = send_alerts(log, 0.3, 1)
    played = play(log, alerts, ward)
    runs, served = simulate(shifts, p0, 0.5, dict(enumerate(slots)), share, repeat_lift=repeat_lift)
    assert agrees(runs, played.reached.sum())
    assert agrees(served, played.served.sum())
    assert played.alerts.tolist() == [sum(v.alerted for v in people) for people in shifts]
    assert len(repeats(log, alerts)) == sum(v.repeat for people in shifts for v in people)


@pytest.mark.parametrize("noticed", [False, True])
@pytest.mark.parametrize("digits", [1, 6])
def test_triage_in_a_large_shift_agrees_with_sums_over_the_requests(noticed, digits):
    rng, people, slots, first = np.random.default_rng(digits), 700, [90, 120], [45, 60]
    rows = pd.DataFrame({"who": range(people), "when": 1, "risk": rng.random(people).round(digits)})
    rows["ill"] = rng.random(people) < 0.03
    rows = with_requests(rows, 0) if noticed else rows
    p0, flagged = rows.asked.mean() if noticed else 0.1, rows.risk >= 0.65
    rate = np.maximum(rows.asked, flagged * 0.5 / (1 - p0)) if noticed else p0 + 0.5 * flagged

    def requests(rivals):
        return reduce(np.convolve, ([1 - p, p] for p in rate[rivals]), np.ones(1))

    expected = []
    for case in np.flatnonzero(rows.ill):
        side = np.sign(rows.risk - rows.risk[case]).where(rows.who != case)
        above, tied, below = (requests(side == sign) for sign in (1, 0, -1))
        a, t = np.ogrid[: len(above), : len(tied)]
        wins = []
        for m, c in zip(slots, first, strict=True):
            draw = np.minimum(1, (m - c) / np.maximum(np.arange(people) + 1 - c, 1))
            priority = np.clip((c - a) / (t + 1), 0, 1)
            wins.append(
                above @ (priority + (1 - priority) * np.correlate(draw, below)[a + t]) @ tied
            )
        expected.append(rate[case] * np.mean(wins))
    log = entries(rows)
    played = play(log, send_alerts(log, 0.65, 0), Ward(fl.Funnel(p0, 0.5), np.array(slots), 0.5))
    assert played.chance == pytest.approx(expected, abs=1e-12)


def test_alerting_everyone_adds_the_lift_to_the_requests_that_happened():
    log = entries(with_units(with_requests(make_log(4), 0), 0, units=[0, 1]))
    ward = Ward(fl.Funnel(log.request.mean(), 0.3), np.array([2]), 0, (np.array([2]),) * 2)
    nobody, everyone = (play(log, send_alerts(log, c, 0), ward).requests for c in (np.inf, 0))
    assert nobody == pytest.approx(np.bincount(log.shift, log.request))
    assert (everyone - nobody).sum() == pytest.approx(0.3 * len(log.score))


def test_a_log_in_which_everyone_asked():
    ward = Ward(fl.Funnel(1, 0), np.array([1]))
    assert reached(entries(TINY.assign(asked=1)), ward) == pytest.approx(2 - 2 / 9 - 4 / 9)


@pytest.mark.parametrize("snooze", [1, 5, 12, 13, 40, 10**12])
@pytest.mark.parametrize("gap", [0, 10**10])
def test_short_and_long_snoozes_silence_the_same_as_a_plain_loop(snooze, gap):
    rows = make_log(5, shifts=90, arrivals=0.5, stay=30).sample(frac=0.9, random_state=0)
    rows["when"] += np.where(rows.when > 70, np.int64(gap), 0) - 30
    log = entries(rows)
    sent = np.bincount(log.shift[send_alerts(log, 0.2, snooze)], minlength=len(log.numbers))
    assert sent.tolist() == [sum(v.alerted for v in people) for people in visits(rows, 0.2, snooze)]


@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.parametrize(("noticed", "digits"), [(False, 1), (True, 1), (False, 3)])
def test_sets_of_alerts_played_together_do_what_each_does_alone(share, noticed, digits):
    rows = with_units(make_log(2, shifts=12, digits=digits, prevalence=0.6), 0, units=[0, 1])
    log = entries(with_requests(rows, 0) if noticed else rows)
    ward = Ward(FUNNEL, np.array([2]), share, (np.array([2]), np.array([1, 4])), 0.2)
    contest, sets = Contest(log, ward), [send_alerts(log, c, 1) for c in (0.4, np.inf, 0, 0.7)]
    together = contest.play([contest.entrants(alerts) for alerts in sets])
    for alerts, found in zip(sets, together, strict=True):
        for name in ("alerts", "requests", "served", "chance"):
            alone = getattr(play(log, alerts, ward), name)
            assert getattr(found, name) == pytest.approx(alone, abs=1e-12)


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("noticed", [False, True])
def test_leaving_people_out_is_replaying_the_rows_of_the_rest(share, noticed):
    rows = with_units(make_log(2, shifts=8, digits=1, prevalence=0.6), 0, units=[0, 1])
    rows = with_requests(rows, 0) if noticed else rows
    log, part = entries(rows), pd.factorize(rows.who)[0] % 3
    ward = Ward(FUNNEL, np.array([2]), share, (np.array([2]), np.array([1, 4])), 0.2)
    expected = [reached(entries(rows[part != left_out]), ward) for left_out in range(4)]
    parts = [np.flatnonzero(log.person % 3 == part) for part in range(4)]
    found = Contest(log, ward).reached_without(send_alerts(log, 0.4, 1), parts)
    assert found == pytest.approx(expected, abs=1e-11)
    assert reached(log.only(log.person % 3 != 1), ward) == pytest.approx(expected[1], abs=1e-11)
    assert reached(log.only(log.person < 0), ward) == 0
    later = reached(entries(rows[rows.when >= 3]), ward)
    assert reached(log.during(slice(3, 8)), ward) == pytest.approx(later, abs=1e-11)


@pytest.mark.parametrize("cramped", [False, True])
def test_what_a_ward_remembers_changes_no_result(cramped, monkeypatch):
    rows, ward = make_log(6, shifts=6, arrivals=15), Ward(FUNNEL, np.array([6]), 0.5)
    changes = [
        {},
        {"funnel": fl.Funnel(0.2, 0.5)},
        {"slots": np.array([7])},
        {"slots": np.array([6, 7, 9])},
        {"priority_share": 0.7},
        {"priority_share": 0},
        {"repeat_lift": 0.1},
    ]
    logs = entries(rows), entries(with_requests(rows, 0))
    cases = [(log, change, cutoff) for log in logs for change in changes for cutoff in (0.6, 0.3)]
    afresh = [reached(log, replace(ward, memos={}, **change), c) for log, change, c in cases]
    if cramped:
        monkeypatch.setattr(memo, "_MOST_PLACES", 8)
        monkeypatch.setattr(memo, "_CACHED", 10)
        monkeypatch.setattr(demand, "_BATCH_CELLS", 500)
        monkeypatch.setattr(demand, "_MEMO_BYTES", 100_000)
        monkeypatch.setattr(demand, "_TABULATED", 0)
    shared = [reached(log, replace(ward, **change), c) for log, change, c in cases]
    assert shared == pytest.approx(afresh, abs=1e-11)
    held = sum(table.nbytes for table in ward.memos.values())
    assert 0 < held < (300_000 if cramped else np.inf)


@pytest.mark.parametrize("sets", [20, 600])
def test_demand_is_a_sum_of_binomials_for_few_sets_and_for_many(sets):
    rates, people = np.array([0.1, 0.6, 0.3]), np.random.default_rng(0).integers(20, size=(3, sets))
    found = demand.Demand(rates, {}).pmf(people, 12).take()
    each = stats.binom.pmf(np.arange(12), people.T[..., None], rates[:, None])
    expected = [reduce(np.convolve, kinds)[:12] for kinds in each]
    assert found == pytest.approx(np.array(expected), abs=1e-14)
