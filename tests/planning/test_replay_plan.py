"""Follow a replayed plan's words in a plain simulator, and check its search by brute force."""

import json
import os
import re
from functools import cache
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

import funnel_lib as fl
from funnel_lib.cli import main
from funnel_lib.reporting import wording
from funnel_lib.reporting.chart import plan_figure
from tests.ward_simulator import (
    TINY,
    agrees,
    make_log,
    shifts_of,
    simulate,
    with_requests,
    with_units,
)

LOG = make_log(3, shifts=30, digits=1)
FUNNEL = fl.Funnel(0.1, 0.5)


def plan(log=LOG, score="risk", capacity=3, **options):
    defaults = {"outcome": "ill", "id": "who", "time": "when", "p0": 0.1, "lift": 0.5}
    return fl.plan(log, score, capacity=capacity, **(defaults | {"resamples": 20} | options))


def replay(cutoff, log=LOG, score="risk", funnel=FUNNEL, capacity=3, **options):
    cutoff = np.inf if cutoff is None else cutoff
    return fl.replay(log, score, "ill", "who", "when", funnel, capacity, cutoff, **options)


def lines(result):
    return [block.text for block in wording.summary(result) if block.kind in ("lead", "answer")]


def codes(result):
    return {warning.code for warning in result.warnings}


def number(text):
    return float(text.replace(",", ""))


def as_printed(runs, text):
    """Whether the simulated runs agree with some number that rounds to ``text``."""
    rounding = 0.5 * 10.0 ** -len(text.partition(".")[2])
    return agrees(runs, number(text) + np.clip(runs.mean() - number(text), -rounding, rounding))


@cache
def two_models():
    return plan(score=["risk", "other"], snooze=1, current_cutoff={"other": 0.9})


def test_the_choice_is_the_best_of_every_model_and_cutoff():
    result = two_models()
    reached = {
        (name, cutoff): replay(cutoff, score=name, snooze=1).reached
        for name in ("risk", "other")
        for cutoff in LOG[name].unique()
    }
    model = result[result.recommended]
    assert (model.name, model.cutoff) == max(reached, key=reached.get)
    assert model.replay.reached == pytest.approx(reached[model.name, model.cutoff])
    assert model.efficacy == pytest.approx(model.replay.reached / 30)
    assert model.current.efficacy == pytest.approx(reached["other", 0.9] / 30)
    none = replay(None).reached
    target = none + 0.95 * (model.replay.reached - none)
    enough = [c for (name, c), value in reached.items() if name == model.name and value >= target]
    assert model.fewest.cutoff == max(enough)


def test_the_workload_is_counted_as_by_hand():
    model = two_models()["risk"]
    shifts = shifts_of(LOG, model.cutoff_rounded, 1)
    alerted = [[who for who, _, _, alert in people if alert] for people in shifts]
    counts, people = [len(sent) for sent in alerted], set().union(*alerted)
    assert model.replay.alerts_typical_shift == np.median(counts)
    assert model.replay.alerts_busiest_shift == max(counts)
    assert model.replay.repeat_share == pytest.approx(1 - len(people) / sum(counts))
    assert model.replay.alerted_per_case_reached == pytest.approx(
        len(people) / model.replay.reached
    )
    assert model.idle == pytest.approx(replay(model.cutoff, snooze=1).shifts.idle.mean())


def test_the_held_out_cutoff_has_not_seen_the_later_shifts():
    result = two_models()
    model, split = result["risk"], 30 - result.replay.later_shifts
    earlier, later = LOG[LOG.when < split], LOG[LOG.when >= split]
    assert 0.66 < len(earlier) / len(LOG) < 0.72
    best = max(LOG.risk.unique(), key=lambda cutoff: replay(cutoff, earlier, snooze=1).reached)
    ours, today = replay(best, later, snooze=1), replay(0.9, later, "other", snooze=1)
    assert model.replay.held_out.cutoff == best
    assert model.efficacy_held_out * (30 - split) == pytest.approx(ours.reached)
    assert model.current.gain_held_out * (30 - split) == pytest.approx(ours.reached - today.reached)


def test_the_one_shift_answer_and_the_json_keys_are_those_of_a_plain_plan():
    result = two_models()
    plain = fl.plan(LOG, "risk", "ill", FUNNEL, 3, result.population, rule="cutoff", resamples=20)
    naive = result["risk"].replay.one_shift
    assert naive.cutoff == plain["risk"].cutoff_rounded
    assert naive.reached == pytest.approx(replay(naive.cutoff, snooze=1).reached)
    ours, theirs = result.to_dict(), plain.to_dict()
    assert set(ours) == set(theirs)
    assert set(ours["models"][0]) == set(theirs["models"][0])
    assert result.to_frame().replay_reached.tolist() == [m.replay.reached for m in result.models]


@pytest.mark.slow
def test_a_score_that_keeps_flagging_the_same_cases_wins_visits_and_loses_people():
    rows = [
        (f"{kind}{when // stay}-{i}", when, kind != "well", sticky, spread)
        for when in range(24)
        for kind, count, stay, sticky, spread in [
            ("long", 3, 12, 1, 0),
            ("short", 2, 1, 0, 1),
            ("well", 1, 1, 0, 1),
            ("well", 30, 2, 0, 0),
        ]
        for i in range(100 * spread, 100 * spread + count)
    ]
    log = pd.DataFrame(rows, columns=["who", "when", "ill", "sticky", "spread"])
    result = plan(log, ["sticky", "spread"], capacity=1, p0=0.02)
    assert (result.best, result.replay.one_shift_model) == ("sticky", "sticky")
    assert result.recommended == "spread"
    assert (
        result["sticky"].replay.one_shift.promised > 2 * result["sticky"].replay.one_shift.reached
    )
    assert not result.advantages[0].too_close_to_call


def test_todays_cutoff_is_kept_if_it_is_as_good():
    best = two_models()["risk"].cutoff
    result = plan(snooze=1, current_cutoff=best - 0.03)
    assert result.keep_current
    assert (result["risk"].cutoff, result["risk"].current.gain) == (best - 0.03, 0)
    assert "Keep today's cutoff" in lines(result)[0]
    assert not plan(snooze=1, current_cutoff=best, max_alerts=1).keep_current


@pytest.mark.slow
def test_ranges_give_the_least_worst_loss():
    result = plan(p0="0..0.3", lift="0.2..0.6")["risk"]
    cutoffs = sorted(LOG.risk.unique())
    funnels = [fl.Funnel(p0, lift) for p0 in (0, 0.15, 0.3) for lift in (0.2, 0.4, 0.6)]
    table = np.array([[replay(c, funnel=f).reached for c in cutoffs] for f in funnels])
    loss = (1 - table / table.max(axis=1, keepdims=True)).max(axis=0)
    assert result.cutoff == cutoffs[loss.argmin()]
    assert result.worst_case.loss == pytest.approx(loss.min())


@pytest.mark.slow
def test_groups_add_up_and_match_the_simulator():
    log = LOG.assign(ward=np.where(LOG.who % 3, "East", "West"))
    model = plan(log, group="ward", min_group=3, priority_share=0.7)["risk"]
    assert sum(group.served for group in model.groups) == pytest.approx(model.served)
    assert sum(group.efficacy for group in model.groups) == pytest.approx(model.efficacy)
    west = log.assign(ill=log.ill * (log.ward == "West"))
    reached, _ = simulate(shifts_of(west, model.cutoff, 0), 0.1, 0.5, 3, 0.7, runs=500)
    assert agrees(reached, model.groups[1].share_reached * west.who[west.ill == 1].nunique())


@pytest.mark.slow
def test_warning_time_runs_from_the_row_that_sent_the_alert():
    hours = pd.DataFrame([(who, h) for who in range(9) for h in range(24)], columns=["who", "hour"])
    case, start = hours.who < 3, pd.Timestamp("2025-01-01")
    log = hours.assign(
        when=start + pd.to_timedelta(hours.hour, "h"),
        onset=pd.Series(start + pd.Timedelta("20h"), hours.index).where(case),
        risk=case * (hours.hour >= 10 + 2 * hours.who) * 1.0,
    )
    options = {"outcome": None, "event_time": "onset", "shift": "8h", "capacity": 1}
    result = plan(log, **options)
    time = result["risk"].replay.warning_time
    assert (time.lower_quartile, time.median, time.upper_quartile) == (7, 8, 9)
    assert "median of 8 hours" in " ".join(repr(result).split())
    assert plan(duckdb.from_df(log), **options).to_dict() == result.to_dict()


@pytest.mark.slow
def test_drift_is_warned_of_and_thin_ends_are_not():
    steady = make_log(0, shifts=60, arrivals=12, digits=1)
    ragged = steady[steady.when.between(2, 57) | (steady.who % 10 == 0)]
    result = plan(ragged, capacity=8, snooze=2)
    assert result.replay.thin_shifts == 4
    assert "drift" not in codes(result)
    counts = replay(result["risk"].cutoff, ragged, snooze=2).shifts.alerts
    assert result["risk"].flagged == pytest.approx(counts[2:-2].mean())
    drifting = steady.assign(risk=steady.risk + 0.3 * (steady.when >= 40))
    assert "drift" in codes(plan(drifting, capacity=8, snooze=2))


@pytest.mark.slow
def test_order_names_and_direction_change_nothing():
    expected = two_models().to_dict()
    mixed = LOG.sample(frac=1, random_state=0)
    options = {"score": ["risk", "other"], "snooze": 1, "current_cutoff": {"other": 0.9}}
    assert plan(mixed, **options).to_dict() == expected
    turned = plan(LOG.assign(risk=-LOG.risk), lower_is_riskier="risk", snooze=1)
    assert -turned["risk"].cutoff == two_models()["risk"].cutoff
    assert " or less" in lines(turned)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("log", "options", "opening"),
    [
        (TINY, {"capacity": 1}, "With “risk”|as it is"),
        (TINY.assign(when=1), {"capacity": 1}, "flag"),
        (LOG, {"lift": 0}, "^Flag nobody"),
        (LOG, {"capacity": 0}, "^Flag nobody"),
        (LOG, {"capacity": 0, "p0": 0, "current_cutoff": 0.5}, "^Flag nobody"),
        (LOG, {"max_alerts": 0}, "^Flag nobody"),
        (LOG, {"alert_cost": 5}, "Flag nobody"),
        (LOG.assign(risk=1), {}, "^Do not deploy"),
        (TINY, {"capacity": "0..2", "priority_share": 0.5}, "flag"),
        (TINY, {"capacity": 2, "priority_share": 0.5, "p0": "0..0.2", "max_alerts": 1}, "flag"),
    ],
)
def test_edge_cases_give_a_whole_plan(log, options, opening):
    result = plan(log, **options)
    assert re.search(opening, lines(result)[0])
    assert len(lines(result)) <= 5
    assert not re.search(r"\b(nan|None|inf)\b", repr(result))
    assert result.to_dict()["replay"]["cases"] == log.who[log.ill == 1].nunique()
    assert "Cases reached" in plan_figure(result).alt


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": "other"}, r"weight \(--weight\) does not work with time"),
        ({"prevalence": 0.1}, r"prevalence \(--prevalence\) does not work with time"),
        ({"id": None}, r"needs id \(--id\)"),
        ({"outcome": "other"}, "cannot add up amounts"),
        ({"log": LOG.assign(ill=0)}, "No person-shift is positive"),
        ({"capacity": "0..9999"}, "typical capacities"),
    ],
)
def test_refusals_name_the_settings(options, message):
    with pytest.raises(ValueError, match=message):
        plan(**options)


@pytest.mark.slow
def test_the_command_and_the_progress_bar(tmp_path, capsys):
    LOG.to_csv(tmp_path / "log.csv", index=False)
    flags = "--score risk --outcome ill --id who --time when --snooze 1 --p0 0.1 --lift 0.5"
    main(["plan", str(tmp_path / "log.csv"), *flags.split(), "--capacity", "3", "--json"])
    done = []
    expected = plan(snooze=1, progress=done.append).to_dict()["models"][0]["replay"]
    assert json.loads(capsys.readouterr().out)["models"][0]["replay"] == expected
    assert done == sorted(done) and done[-1] == 1 and np.diff(done).max() < 0.3


@pytest.mark.slow
def test_the_manual_names_every_key():
    log, keys = LOG.assign(onset=(LOG.when + 1).where(LOG.ill == 1)), set()
    result = plan(log, event_time="onset").to_dict()
    json.loads(
        json.dumps([result["replay"], result["models"][0]["replay"]]), object_hook=keys.update
    )
    manual = (Path(__file__).parents[2] / "book/replay.md").read_text(encoding="utf-8")
    assert {"median", "promised", "reached_by_plan", "reached_at_plan_cutoff"} <= keys
    assert [key for key in keys if f"`{key}`" not in manual] == []


@pytest.mark.slow
def test_several_present_cutoffs_twins_and_a_stray_time():
    log = LOG.assign(twin=LOG.risk, when=LOG.when.mask(LOG.index == 0, -5000))
    result = plan(log, ["twin", "risk", "other"], current_cutoff={"risk": 0.8, "other": 0.5})
    best_today = max(["risk", "other"], key=lambda name: result[name].current.efficacy)
    assert result["twin"].current.model == best_today
    assert f"today's cutoff on “{best_today}”" in lines(result)[3]
    assert "“twin” and “risk” do equally well" in lines(result)[0]
    assert any("-5000 and 0" in warning.message for warning in result.warnings)


def varied_case(seed):
    rng = np.random.default_rng(seed)

    def any_of(*values):
        return values[rng.integers(len(values))]

    shape = any_of(15, 30), any_of(3, 8), any_of(1.5, 4, 8), any_of(0.12, 0.4), any_of(1, 2, 5)
    return make_log(seed, *shape), {
        "score": any_of(["risk"], ["risk", "other"]),
        "capacity": any_of(1, 3, 8, [0, 2, 6]),
        "p0": any_of(0, 0.05, 0.3),
        "lift": any_of(0.2, 0.7),
        "snooze": any_of(0, 1, 3),
        "priority_share": any_of(0, 0, 0.5, 1),
        "max_alerts": any_of(None, None, 2),
        "alert_cost": any_of(0, 0, 0.05),
        "current_cutoff": any_of(None, {"risk": 0.3}, {"risk": 0.6}),
    }


def noticed_case(seed):
    """The same kinds of case, where staff notice, repeats work less well, or units have slots."""
    log, asked = varied_case(10_000 + seed)
    rng = np.random.default_rng([1, seed])
    log = with_units(with_requests(log, [2, seed], echo=rng.choice([0, 0.5])), [3, seed], "AB")
    asked["repeat_lift"] = [None, 0, 0.1, 0.5][rng.integers(4)]
    if seed % 4 != 3:
        asked |= {"request": "asked", "p0": None, "lift": min(asked["lift"], 0.6)}
    if seed % 2:
        capacity = [2, {"A": 1, "B": 3}, {"A": [0, 2], "B": 2}][rng.integers(3)]
        asked |= {"unit": "unit", "capacity": capacity}
    return log, asked


def follow_the_advice(seed, make_case=varied_case):
    log, asked = make_case(seed)
    result = plan(log, **asked)
    model, text, shifts = result[result.recommended], lines(result), log.when.nunique()
    request, unit, repeat_lift = map(asked.get, ("request", "unit", "repeat_lift"))
    ward = [log[request].mean() if request else asked["p0"]]
    ward += [asked[name] for name in ("lift", "capacity", "priority_share")]

    @cache
    def run(name, cutoff, snooze=asked["snooze"], request=request):
        played = shifts_of(log, np.inf if cutoff is None else cutoff, snooze, name, unit, request)
        alerts = np.array([sum(person[3] for person in people) for people in played])
        return simulate(played, *ward, runs=600, seed=seed, repeat_lift=repeat_lift)[0], alerts

    order = re.search(
        r"“(\w+)”.*flag scores of ([\d.e-]+?) or more.*?(no snooze|\d+ shift)", text[0]
    )
    policy = (model.name, None)
    if order:
        policy = order[1], float(order[2]), 0 if order[3] == "no snooze" else int(order[3][:-6])
    assert order or "flag nobody" in text[0].lower()
    reached, alerts = run(*policy)
    promised, cases = re.search(r"reaches ([\d.,]+) of (\d+) case", text[1]).groups()
    assert number(promised) == pytest.approx(model.replay.reached, abs=0.5)
    assert agrees(reached, model.replay.reached)
    assert (int(cases), alerts.sum()) == (log.who[log.ill == 1].nunique(), model.replay.alerts)
    assert len(text) <= 5
    without = run(model.name, None)[0]
    if order:
        assert as_printed(without / shifts, re.search(r"([\d.,]+) with no alerts", text[1])[1])
    if request:
        words = " ".join(str(result).split())
        name, cutoff = re.search(r"on “(\w+)”, with a cutoff of (\S+)\.", words).groups()
        if cutoff != "none":
            said = re.search(r"promise a gain of (\S+) .* would gain (\S+):", words).groups()
            for column, gain in zip((None, request), said, strict=True):
                both = (run(name, level, request=column)[0] for level in (float(cutoff), None))
                assert as_printed(np.subtract(*both), gain)
    cap, cost = asked["max_alerts"] or np.inf, asked["alert_cost"]
    assert result.replay.thin_shifts or alerts.mean() <= cap

    listed = [(m.name, m.cutoff_rounded, m.efficacy, m.flagged) for m in result.models]
    listed += [(model.name, p.cutoff_rounded, p.efficacy, p.flagged) for p in [model.fewest]]
    for other in filter(None, [model.current, model.capacity_matching]):
        listed.append((other.model, other.cutoff_rounded, other.efficacy, other.flagged))
    naive = model.replay.one_shift
    listed.append((model.name, naive.cutoff, naive.reached / shifts, naive.alerts_per_shift))
    ours, nets = model.replay.reached - cost * alerts.sum(), {}
    for name, cutoff, efficacy, flagged in listed:
        theirs, their_alerts = run(name, cutoff)
        assert agrees(theirs, efficacy * shifts)
        nets[name, cutoff] = efficacy * shifts - cost * their_alerts.sum()
        assert flagged > cap or nets[name, cutoff] <= ours + 0.002 * abs(ours) + 1e-9
    for other in model.replay.snoozes[:2]:
        assert agrees(run(model.name, other.cutoff, other.shifts)[0], other.reached)

    against = {f"“{m.name}”": (m.name, m.cutoff_rounded) for m in result.models}
    against["filling"] = model.name, model.capacity_matching.cutoff_rounded
    against["today's"] = "risk", model.current and model.current.cutoff
    for size, way, name in re.findall(
        r"([\d.,]+) (more|less) than (?:just )?(\S+)", " ".join(text[2:])
    ):
        gain = number(size) * (1 if way == "more" else -1)
        assert gain == pytest.approx(ours - nets[against[name]], abs=0.51 if ours > 50 else 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("FUNNEL_REPLAY_CASES", 8))))
def test_the_advice_holds_when_followed_to_the_letter(seed):
    follow_the_advice(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("FUNNEL_REPLAY_CASES", 12))))
def test_the_advice_holds_with_requests_repeats_and_units(seed):
    follow_the_advice(seed, noticed_case)


@pytest.mark.slow
@pytest.mark.parametrize("snooze", [0, 2])
def test_the_search_among_thousands_of_scores_is_close_to_brute_force(snooze):
    log = make_log(snooze, shifts=100, arrivals=8, digits=8)
    model = plan(log, capacity=5, snooze=snooze)["risk"]
    cutoffs = np.quantile(log.risk, np.linspace(0.4, 1, 100))
    best = max(replay(cutoff, log, capacity=5, snooze=snooze).reached for cutoff in cutoffs)
    assert model.replay.reached >= 0.999 * best
    short = replay(model.cutoff_rounded, log, capacity=5, snooze=snooze)
    assert short.reached == pytest.approx(model.replay.reached, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("capacity", [2, 25])
def test_the_few_steps_on_a_large_log_come_close_to_brute_force(capacity):
    log = make_log(0, shifts=300, arrivals=50, prevalence=0.1, digits=8)
    assert len(log) > 50_000
    found = plan(log, capacity=capacity, p0=0.02, snooze=1)["risk"].replay
    cutoffs = np.quantile(log.risk, 1 - np.linspace(0.02, 1, 50) ** 2)
    for snooze, result in [(1, found), (found.snoozes[-1].shifts, found.snoozes[-1])]:
        options = {"funnel": fl.Funnel(0.02, 0.5), "capacity": capacity, "snooze": snooze}
        assert result.reached >= 0.999 * max(replay(c, log, **options).reached for c in cutoffs)


def test_each_other_snooze_is_replayed_with_its_own_alerts():
    model = plan(snooze=1)["risk"]
    assert len(model.replay.snoozes) == 4
    for row in model.replay.snoozes:
        assert row.reached == pytest.approx(replay(row.cutoff, snooze=row.shifts).reached)
