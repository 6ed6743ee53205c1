# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: rise,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 17. What if the same patients come back?
#
# So far, every shift has brought a fresh cohort. On a real ward, most of tonight's patients were
# here this morning, and a risk score that was high then is probably still high. "The same few beds
# alert on every shift," says the nurse. She asks for a *snooze* (also called alert suppression):
# after an alert, the system sends no more about that patient for two shifts.
#
# **In this chapter** you will learn to count people instead of visits, by replaying a log of
# scores, and to use that replay to choose a score, a cutoff and a snooze.
#
# **Guess first.** The snooze will cut the number of alerts. Will the nurse reach fewer cases, about
# as many, or more?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project:
# `pip install ".[lab]"`.*

# %% [markdown]
# The paper's model lasts one shift, so these results are ours. As before, a patient asks with
# probability 0.1, or 0.6 after an alert, and a lottery gives out the slots.

# %%
import numpy as np
import pandas as pd

import funnel_lib as fl
from funnel_lib.checks import agree

funnel = fl.Funnel(p0=0.1, lift=0.5)

# %% [markdown]
# ## Four days on a small ward
#
# Each line of the chart is one synthetic patient's stay. A score at or above the cutoff raises an
# alert, unless a snooze is running. Five patients are cases, and the shading shows when a visit
# would be in time to help them. Move the snooze to 2, and then change when a visit counts.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import altair as alt

from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import holds, quoted
from funnel_lib.model.replay import play, send_alerts
from funnel_lib.model.shift import Ward
from funnel_lib.sepsis.results import sepsis_record
from funnel_lib.tally.shifts import person_shifts

WINDOWS = {"At any time": "any_time", "In the last shift only": "last_shift"}


def synthetic_log(patients, shifts):
    """Each score hovers at its patient's own level. A case's climbs near the end."""
    rng = np.random.default_rng(17)
    lengths = rng.integers(5, 11, patients)
    arrivals = rng.integers(1, shifts - lengths + 2)
    stays = []
    for number, i in enumerate(np.argsort(arrivals, kind="stable")):
        left = np.arange(lengths[i])[::-1]  # shifts until the stay ends
        case = number % 3 == 1
        level = rng.uniform(0.15, 0.7) + case * 0.35 * 0.6**left
        stay = {
            "patient": number + 1,
            "shift": arrivals[i] + np.arange(lengths[i]),
            "score": rng.normal(level, 0.06).clip(0.01, 0.99).round(2),
            "any_time": case,
            "last_shift": case & (left == 0),
        }
        stays.append(pd.DataFrame(stay))
    return pd.concat(stays, ignore_index=True)


small = synthetic_log(patients=15, shifts=12)
stays = small[["patient", "shift"]].to_numpy().T
small_logs = {
    window: person_shifts(
        *stays, {"": small.score.to_numpy()}, small[column].to_numpy()
    )[0][""]
    for window, column in WINDOWS.items()
}


def timeline(cutoff, snooze, window):
    entries = small_logs[window]
    sent = send_alerts(entries, cutoff, snooze)
    played = play(entries, sent, Ward(funnel, np.array([2])))
    state = np.where(entries.score >= cutoff, 1, 0)
    state[sent] = 2
    probability = np.zeros(len(small))
    probability[entries.positives] = played.first_reached
    return pd.DataFrame(
        {
            "patient": small.patient,
            "shift": small["shift"],
            "score": small.score,
            "state": state,
            "counts": entries.positive,
            "probability": probability.round(4),
        }
    )


controls = [
    charts.slider("cutoff", "Cutoff", 0.3, 0.8, 0.1, 0.5),
    charts.slider("snooze", "Snooze, in shifts", 0, 3, 1, 0),
    charts.choice("window", "A visit counts", list(WINDOWS)),
]
STATES = ["Below the cutoff", "Snoozed", "Alert"]
cells = charts.swept(timeline, *controls).transform_calculate(
    kind=f"{STATES}[datum.state]",
    start="datum.shift - 0.5",
    end="datum.shift + 0.5",
)
shift_axis = {
    "title": "Shift",
    "scale": {"domain": [0.5, 14], "nice": False},
    "axis": {
        "values": list(range(1, 13)),
        "format": "d",
        "tickCount": 12,
        "grid": False,
    },
}
beds = alt.Y("patient:O", title="Patient", axis={"ticks": False})
shading = (
    cells.transform_filter("datum.counts")
    .mark_rect(color=style.ORANGE, opacity=0.3)
    .encode(x=alt.X("start:Q", **shift_axis), x2="end:Q", y=beds)
)


def by_state(channel, values):
    return channel(
        "kind:N", scale={"domain": STATES, "range": values}, title=None
    )


marks = cells.mark_point(opacity=1, strokeWidth=1.5).encode(
    x=alt.X("shift:Q", **shift_axis),
    y=beds,
    fill=by_state(alt.Fill, [style.GREY, "transparent", style.FLAGGED]),
    stroke=by_state(alt.Stroke, [style.GREY, style.FLAGGED, style.FLAGGED]),
    size=by_state(alt.Size, [10, 90, 90]),
    tooltip=[
        "patient:O",
        "shift:Q",
        "score:Q",
        alt.Tooltip("kind:N", title="state"),
    ],
)
margin = (
    cells.transform_filter("datum.counts")
    .transform_aggregate(reached="sum(probability)", groupby=["patient"])
    .transform_calculate(shift="14")
    .mark_text(align="right", fontWeight=600)
    .encode(
        x=alt.X("shift:Q", **shift_axis),
        y=beds,
        text=alt.Text("reached:Q", format=".0%"),
    )
)
totals = (
    cells.transform_calculate(alert="datum.state == 2 ? 1 : 0")
    .transform_aggregate(
        own="sum(alert)",
        ever="max(alert)",
        p="sum(probability)",
        groupby=["patient"],
    )
    .transform_aggregate(alerts="sum(own)", people="sum(ever)", reached="sum(p)")
)
charts.figure(
    shading + marks + margin,
    controls=controls,
    readout=charts.readout(
        totals,
        "datum.alerts + ' alerts go to ' + datum.people + ' patients.'",
        "'The nurse reaches ' + format(datum.reached, '.2f') + ' of the 5 cases, on average.'",
    ),
    height=320,
    title="A score that stays high keeps raising alerts, unless a snooze is running",
    alt="A timeline of 15 patients over 12 shifts. Alerts come in long runs along a few patients' "
    "stays. Five stays are shaded as cases, each with its probability of being reached.",
    caption="A synthetic ward with a lottery for two slots a shift. The percentage beside "
    "each case is their probability of being served in at least one shaded shift.",
)

# %% [markdown]
# With no snooze, 50 alerts go to only 12 patients. A snooze of two shifts halves the alerts. If a
# visit counts at any time, that costs almost nothing: the nurse reaches 4.0 of the five cases
# instead of 4.1. If only the last shift counts, she falls from 1.8 cases to 1.2, because the snooze
# often covers that shift. So the answer depends on how long a visit stays useful.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
seen = {
    (w, s): timeline(0.5, s, name) for name, w in WINDOWS.items() for s in (0, 2)
}
opening = seen["any_time", 0].query("state == 2")
quoted(len(opening), "50")
quoted(opening.patient.nunique(), "12")
quoted((seen["any_time", 2].state == 2).sum() / len(opening), "0.5")
quoted(small.patient[small.any_time].nunique(), "5")
for each, text in zip(seen.values(), ["4.1", "4.0", "1.8", "1.2"], strict=True):
    quoted(each.probability.sum(), text)

# %% [markdown]
# ## Rows are not people
#
# A *log* has one row for each patient in each shift, with their highest score of that shift. A row
# is *positive* if a visit in that shift would be in time. A *case* is a patient with a positive
# row, and is *reached* if served in at least one positive shift.
#
# Here is a log small enough to work by hand. Patients a and c are cases, and all their rows are
# positive. The nurse has one slot a shift, the cutoff is 0.5, and there is no snooze. Scores that
# raise an alert are in bold.
#
# | Patient | Shift 1 | Shift 2 | Shift 3 |
# |---|---|---|---|
# | a (a case) | **0.9** | **0.8** | **0.9** |
# | b | **0.7** | 0.2 | |
# | c (a case) | | 0.3 | **0.6** |
# | d | | | 0.1 |
#
# In shift 1, patient a asks with probability 0.6. Her only rival, b, does not ask with probability
# 0.4, and then the slot is hers. Otherwise they toss a coin. So she is served with probability
# $0.6 \times (0.4 + 0.6/2) = 0.42$.
#
# In shift 2 she has two unflagged rivals. The probabilities that none, one or both of them ask are
# 0.81, 0.18 and 0.01, so she is served with probability
# $0.6 \times (0.81 + 0.18/2 + 0.01/3) = 0.542$.
#
# Patient c faces one flagged rival and one unflagged. Neither asks with probability
# $0.4 \times 0.9 = 0.36$, both with $0.6 \times 0.1 = 0.06$, and just one with the remaining 0.58.
# If he asks, he wins with probability $0.36 + 0.58/2 + 0.06/3 = 0.67$. He is unflagged, so he is
# served with probability $0.1 \times 0.67 = 0.067$.
#
# In shift 3, a and c are both flagged, and each faces one flagged rival and one unflagged. So each
# is served with probability $0.6 \times 0.67 = 0.402$.
#
# The five probabilities add up to 1.83, which earlier chapters would call the cases reached. But
# that counts patient a three times if she is served three times. To count her once, we find the
# probability that she is missed in every shift: $0.58 \times 0.458 \times 0.598 = 0.159$. For c it
# is $0.933 \times 0.598 = 0.558$. So the nurse reaches $0.841 + 0.442 = 1.28$ people.
#
# ## A replay from scratch
#
# This calculation is a *replay* of the log. In code, we step through the shifts, remembering each
# patient's last alert. `np.convolve` builds the distribution of rival requests, one rival at a
# time.


# %%
def probability_served(scores, cutoff, snooze, slots):
    q = np.zeros(scores.shape)
    last_alert = np.full(len(scores), -np.inf)
    for t, now in enumerate(scores.T):
        flagged = (now >= cutoff) & (t > last_alert + snooze)
        last_alert[flagged] = t
        asks = np.where(flagged, 0.6, 0.1) * ~np.isnan(now)
        for i in range(len(scores)):
            rivals = [1.0]  # the probability of 0, 1, 2, ... rival requests
            for p in np.delete(asks, i):
                rivals = np.convolve(rivals, [1 - p, p])
            wins = np.minimum(1, slots / np.arange(1, len(rivals) + 1))
            q[i, t] = asks[i] * (rivals @ wins)
    return q


# %% [markdown]
# We put our log in a table, and multiply each case's probabilities of being missed.

# %%
log = pd.DataFrame(
    {
        "patient": list("aaabbccd"),
        "shift": [1, 2, 3, 1, 2, 2, 3, 3],
        "score": [0.9, 0.8, 0.9, 0.7, 0.2, 0.3, 0.6, 0.1],
        "positive": [1, 1, 1, 0, 0, 1, 1, 0],
    }
)
wide = log.pivot(index="patient", columns="shift")
scores, positive = wide["score"].to_numpy(), wide["positive"].to_numpy() == 1

q = probability_served(scores, cutoff=0.5, snooze=0, slots=1)
reached = 1 - np.prod(1 - q * positive, axis=1)
print(f"Probability of being reached: a {reached[0]:.3f}, c {reached[2]:.3f}")

# %% [markdown]
# The library's `fl.replay` does the same for millions of rows.

# %%
columns = dict(score="score", outcome="positive", id="patient", time="shift")
result = fl.replay(log, **columns, funnel=funnel, capacity=1, cutoff=0.5)
agree(
    "People reached", {"from scratch": reached.sum(), "library": result.reached}
)

# %% [markdown]
# We may multiply because the alerts depend only on the scores, so what happens in one shift cannot
# affect the next. In general, let there be $M$ slots a shift. Let $p_{it}$ be the probability that
# patient $i$ asks in shift $t$, which is $p_1$ with an alert and $p_0$ without, and let $S_{it}$ be
# the number of others who ask.
#
# :::{admonition} Theorem (the replay)
# :class: theorem
# Suppose that the alerts are fixed by the log, and that all requests and all lotteries are
# independent. Then patient $i$ is served in shift $t$ with probability
#
# $$
# q_{it} = p_{it} \, \mathbb{E}\left[\min\left(1, \frac{M}{S_{it} + 1}\right)\right],
# $$
#
# and the expected number of cases reached is
#
# $$
# \sum_i \Bigl(1 - \prod_t (1 - q_{it})\Bigr),
# $$
#
# where $t$ runs over the positive shifts of patient $i$. This is at most $\sum_i \sum_t q_{it}$,
# the expected number of positive rows served. The two are equal only if no case has two positive
# shifts with $q_{it} > 0$.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Suppose that patient $i$ asks, and that $s$ others do. The lottery treats all $s + 1$ requests
# alike and serves $\min(M, s + 1)$ of them, so each wins with probability $\min(1, M/(s + 1))$.
# Whether $i$ asks is independent of $S_{it}$, so averaging over $s$ and multiplying by $p_{it}$
# gives $q_{it}$.
#
# Whether $i$ is served in shift $t$ depends only on that shift's requests and lottery. Different
# shifts share none of these, so the probability of being missed in every positive shift is the
# product of the $1 - q_{it}$. Patients do compete with each other, but the expectation of a sum is
# the sum of the expectations whether or not its terms are independent. So we may add over $i$.
#
# Finally, let $X_i$ count the positive shifts in which $i$ is served. Counting people adds up
# $\min(X_i, 1)$, and counting rows adds up $X_i$, which is never smaller. Their expectations are
# equal only if $X_i \ge 2$ has probability zero. By independence, that probability is positive as
# soon as two of the $q_{it}$ are. ∎
# :::
#
# Raising $q_{it}$ helps only if the patient would be missed in all their other positive shifts. So
# a fifth alert about one patient is worth less than a first about another who is just as sick.
#
# ## When a snooze helps, and when it harms
#
# With a snooze of one shift, patient a's first alert *silences* her second.

# %%
for snooze in (0, 1):
    q = probability_served(scores, cutoff=0.5, snooze=snooze, slots=1)
    a, _, c, _ = 1 - np.prod(1 - q * positive, axis=1)
    print(f"Snooze {snooze}: a {a:.3f}, c {c:.3f}, total {a + c:.3f}")

# %% [markdown]
# Patient a loses, because she is less likely to ask in shift 2. Patient c gains a little, because
# he has less competition. Every snooze makes this trade.
#
# :::{admonition} Proposition (who pays for a snooze)
# :class: theorem
# Keep the cutoff, suppose that $p_1 \ge p_0$, and compare any snooze with none, under a lottery.
#
# 1. In each shift, no silenced patient becomes more likely to be served, and no other patient
#    becomes less likely.
# 2. So a snooze that silences no positive row cannot lower the number of cases reached.
# 3. If every shift has a slot for every patient, a snooze cannot raise that number.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Give each patient a uniform random number in each shift, and let them ask if it is below their
# probability of asking. Then taking away an alert can only remove a request. A snooze takes alerts
# away and adds none, so it can only lower $S_{it}$. A patient who is not silenced keeps the same
# $p_{it}$, and $\min(1, M/(S_{it} + 1))$ does not fall. So $q_{it}$ does not fall.
#
# A silenced patient also has fewer rivals, so we need one more step. Let $f(p)$ be the probability
# of being served when all $n$ patients in the shift ask with the same probability $p$. By symmetry
# $f(p)$ is the expected number served, divided by $n$, and so it does not fall as $p$ rises. With
# the snooze, our patient asks with probability $p_0$ against rivals who ask at least as often, so
# $q_{it} \le f(p_0)$. Without it, they ask with probability $p_1$ against rivals who ask at most as
# often, so $q_{it} \ge f(p_1) \ge f(p_0)$. That proves the first part.
#
# If no positive row is silenced, then by the first part no $q_{it}$ in the theorem's product falls.
# So no case is more likely to be missed, which gives the second part. For the third, every request
# is served, so $q_{it} = p_{it}$, and a snooze can only lower that. ∎
# :::
#
# So a snooze can help when slots are scarce and the silenced alerts are about non-cases, or about
# cases with other opportunities for a visit. It hurts when it covers a case's only opportunity.
#
# ## The sepsis stays, replayed
#
# We put the intensive-care stays of [chapter 11](11_sepsis.ipynb) on a made-up calendar. Admitting
# 38 in each eight-hour shift keeps nearly 200 patients on the ward for 1,077 shifts, and 2,506 of
# them develop sepsis. The nurse has 20 slots. We try two meanings of "in time": *any time* before
# the onset, and a shift that overlaps the *last eight hours* before it.
#
# In the table, a visit counts at any time. Each score has the cutoff that is best in the fluid
# model of one shift, whose promise we add up over the shifts.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
from funnel_lib.sepsis.results import SCORER_NAMES, sepsis_replays

HEADINGS = {
    "one_shift": "Cases promised (fluid)",
    "reached": "People reached",
    "alerts": "Alerts",
    "alerted": "Patients with an alert",
}
replays = sepsis_replays().query("outcome == 'any_time' and snooze == 0")
planned = replays.loc[replays.groupby("scorer")["one_shift"].idxmax()]
planned = planned.set_index("scorer").sort_values("one_shift", ascending=False)
readable = planned[list(HEADINGS)].rename(index=SCORER_NAMES, columns=HEADINGS)
readable.rename_axis(index=None).map("{:,.0f}".format)

# %% [markdown]
# The one-shift model ranks the clock first, above both machine learning models (XGBoost) and the
# three bedside rules. (It came second in chapter 11, where only the last hours before onset counted.)
# The clock only counts the hours of a stay, and chapter 11 showed that it does
# well because few records without sepsis run past hour 60.
#
# The model promises 5,213 cases on a ward that had only 2,506, because it counts visits. In fact
# 89% of the clock's alerts are repeats, and it reaches 1,312 people. That is 11% fewer than XGBoost
# without the clock as an input, which we use as its rival from here on.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
FULL, NO_CLOCK, CLOCK, NEWS, *_ = SCORER_NAMES.values()
ALL, EARLY = VIEWS = ["All hours", "Hours 1 to 60"]
ANY, LAST = "At any time", "In the last eight hours"
OUTCOMES = {"any_time": ANY, "eight_hours": LAST}
SHIFTS = sepsis_record()["ward"]["shifts"]

stored = pd.concat(
    [
        sepsis_replays(first_60_hours=view == EARLY).assign(view=view)
        for view in VIEWS
    ],
    ignore_index=True,
)
stored = stored.assign(
    name=stored.scorer.map(SCORER_NAMES),
    window=stored.outcome.map(OUTCOMES),
    a_shift=stored.alerts / SHIFTS,
)
unsnoozed = stored[stored.snooze == 0]


def highest(rows, column):
    order = [{"field": column, "order": "descending"}]
    ranked = rows.transform_window(place="row_number()", sort=order)
    return ranked.transform_filter("datum.place == 1")


SHARE = Field("share", "Share of rows flagged", ".0%", (0, 1))
PROMISED = Field("one_shift", "Positive rows served", ",.0f")
REACHED = Field("reached", "People reached", ",.0f")
RIVALS = [name for name in SCORER_NAMES.values() if name != CLOCK]
pair = charts.table(
    unsnoozed[["view", "window", "name", "share", "one_shift", "reached"]]
).transform_filter("datum.view == view && datum.window == window")
COLOURS = {CLOCK: style.GREEN} | dict.fromkeys(RIVALS, style.BLUE)


def pair_panel(y, title):
    rows = pair.transform_filter(
        f"datum.name == rival || datum.name == '{CLOCK}'"
    )
    lines = charts.labelled_lines(
        rows,
        SHARE,
        y,
        COLOURS,
        by="name",
        at={CLOCK: 0.5} | dict.fromkeys(RIVALS, 0.35),
        below=[CLOCK],
    )
    words = f"format(datum.{y.name}, ',.0f')"
    peak = charts.point(highest(rows, y.name), SHARE, y, expression=words)
    return (lines + peak).properties(title=title)


charts.figure(
    pair_panel(PROMISED, "What one shift promises (fluid)"),
    pair_panel(REACHED, "What the replay finds (exact)"),
    controls=[
        charts.choice("rival", "Compare the clock with", RIVALS, NO_CLOCK),
        charts.choice("window", "A visit counts", [ANY, LAST]),
        charts.choice("view", "Records", VIEWS),
    ],
    title="Counting rows overstates the people reached, and can favour the wrong score",
    alt="Two panels against the share of rows flagged. By positive rows served, the clock has a tall, "
    "narrow peak above its rival's. By people reached, the rival's peak is higher and further right.",
    caption="The PhysioNet 2019 stays on a made-up calendar, with 20 slots, a lottery and no snooze. The "
    "dot marks the highest point of each panel, and the panels have different scales.",
)

# %% [markdown]
# Counting rows also moves the cutoff. The rival should flag 13% of rows if we count rows, but 30%
# if we count people, because a lower cutoff finds patients who have had no alert yet. The peak is
# broad, so the wrong cutoff reaches only 3% fewer people.
#
# The next table gives the most people that each score can reach with no snooze. "Hours 1 to 60"
# drops all later rows. When a visit counts at any time, patients whose sepsis starts after hour 60
# remain cases, since an earlier visit would be in time.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
most = stored.groupby(["snooze", "name", "window", "view"]).reached.max()
nobody = unsnoozed[unsnoozed.alerts == 0].groupby(["window", "view"])
summary = most[0].unstack(["window", "view"]).loc[list(SCORER_NAMES.values())]
summary.loc["No alerts"] = nobody.reached.first()
summary.loc["All cases"] = nobody.cases.first()
summary.rename_axis(index=None, columns=[None, None]).map("{:,.0f}".format)

# %% [markdown]
# When only the last eight hours count, a case has at most two positive shifts, so rows and people
# differ much less. With all hours, the clock then beats its rival by both counts, reaching 836
# people against 790. In hours 1 to 60 the rival wins by both counts. So counting rows misjudges
# this pair in only one of the four columns. (The full XGBoost model reaches the most people in all
# four.)
#
# ## The nurse's snooze
#
# Each line below shows one length of snooze, across all cutoffs.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
SNOOZES = {0: "No snooze", 2: "2 shifts", 5: "5 shifts"}
SNOOZE_COLOURS = dict(zip(SNOOZES.values(), style.MODELS, strict=False))
A_SHIFT = Field("a_shift", "Alerts a shift", ".1f", (0, 80))
GAIN = Field("gain", "More people reached than with no alerts", ",.0f")
silent = stored.reached.where(stored.alerts == 0)
baseline = silent.groupby([stored.view, stored.window]).transform("max")
stored["gain"] = stored.reached - baseline
shown = stored.assign(policy=stored.snooze.map(SNOOZES)).dropna()
of_score = charts.table(
    shown[["view", "window", "name", "policy", "a_shift", "gain"]]
).transform_filter("datum.view == view && datum.name == score")


def snooze_panel(window):
    rows = of_score.transform_filter(f"datum.window == '{window}'")
    in_sight = rows.transform_filter("datum.a_shift <= 80")
    lines = charts.labelled_lines(
        rows, A_SHIFT, GAIN, SNOOZE_COLOURS, by="policy"
    )
    words = "'Best: ' + format(datum.gain, ',.0f')"
    peak = charts.point(
        highest(in_sight, "gain"), A_SHIFT, GAIN, expression=words
    )
    return (lines + peak).properties(title=f"A visit counts {window.lower()}")


charts.figure(
    snooze_panel(ANY),
    snooze_panel(LAST),
    controls=[
        charts.choice("score", "Score", list(SCORER_NAMES.values())),
        charts.choice("view", "Records", VIEWS),
    ],
    title="A snooze costs more when only a late visit helps",
    alt="Extra people reached against alerts a shift, for three snoozes. When a visit counts at any time, "
    "the snoozes rise sooner and peak a little lower. When it counts only in the last eight hours, they lie "
    "far below the line for no snooze.",
    caption="The same replays, as the cutoff falls from flagging nobody. A snooze limits how many alerts can "
    "be sent, so its line may end early. The panels have different scales.",
)

# %% [markdown]
# Take XGBoost with all hours, and choose the best cutoff for each snooze. If a visit counts at any
# time, her two-shift snooze cuts the alerts from 49 a shift to 25. It loses 2% of the people
# reached, which is 9% of the gain over no alerts. With a cap of ten alerts a shift, she reaches
# more people with the snooze than without. For the three bedside rules, it helps even with no cap.
#
# If only the last eight hours count, the snooze takes XGBoost from 850 people to 642, and it harms
# all six scores. To get down to ten alerts with XGBoost, she does better to raise the cutoff. That
# is not true of NEWS, which has few cutoffs to choose from.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
size = sepsis_record()["ward"]


def each_quoted(values, texts):
    for value, text in zip(np.ravel(values), texts.split(), strict=True):
        quoted(value, text)


each_quoted([size["admissions_a_shift"], size["slots"], SHIFTS], "38 20 1,077")
holds("Nearly 200 patients", 190 < size["person_shifts"] / SHIFTS < 200)
top, third = planned.iloc[0], planned.iloc[2]
holds(
    "The ranks",
    (top.name, third.name) == ("hours_in_icu", "xgboost_without_hours"),
)
each_quoted(top[["one_shift", "cases", "reached"]], "5,213 2,506 1,312")
each_quoted(
    [1 - top.alerted / top.alerts, 1 - top.reached / third.reached], "89% 11%"
)
holds("The chart's title", unsnoozed.one_shift > unsnoozed.reached)


def winners(column, by):
    return stored.loc[stored.groupby(by)[column].idxmax()].set_index(by)


peaks = winners("reached", ["view", "window", "snooze", "name"])
each_quoted([third.share, peaks.share[ALL, ANY, 0, NO_CLOCK]], "13% 30%")
quoted(1 - third.reached / most[0, NO_CLOCK, ANY, ALL], "3%")
each_quoted([most[0, name, LAST, ALL] for name in (CLOCK, NO_CLOCK)], "836 790")
tops = unsnoozed.groupby(["name", "window", "view"])[
    ["one_shift", "reached"]
].max()
clock_leads = tops.loc[CLOCK] > tops.loc[NO_CLOCK]
holds(
    "By rows, the clock leads with all hours",
    list(clock_leads.index[clock_leads.one_shift]) == [(ANY, ALL), (LAST, ALL)],
)
holds(
    "By people, it leads in one column",
    list(clock_leads.index[clock_leads.reached]) == [(LAST, ALL)],
)
holds(
    "People prefer XGBoost", winners("reached", ["view", "window"]).name == FULL
)

each_quoted([peaks.a_shift[ALL, ANY, s, FULL] for s in (0, 2)], "49 25")
quoted(1 - most[2, FULL, ANY, ALL] / most[0, FULL, ANY, ALL], "2%")
quoted(1 - peaks.gain[ALL, ANY, 2, FULL] / peaks.gain[ALL, ANY, 0, FULL], "9%")
each_quoted([most[s, FULL, LAST, ALL] for s in (0, 2)], "850 642")
few = stored.query("view == @ALL and name == @FULL and a_shift <= 10")
within_ten = few.groupby(["window", "snooze"]).reached.max()
holds("With ten alerts, snooze", within_ten[ANY, 2] > within_ten[ANY, 0])
holds("Or raise the cutoff", within_ten[LAST][[2, 5]] < within_ten[LAST, 0])
effect = (most[2] - most[0]).unstack("window")
holds(
    "A gain for the rules", effect[ANY].drop([FULL, NO_CLOCK, CLOCK], level=0) > 0
)
holds("Harm for all six", effect[LAST] < 0)
news = stored.query("name == @NEWS and window == @LAST and a_shift <= 10")
by_length = news.groupby(["view", "snooze"]).reached.max().unstack()
holds("Not with NEWS", by_length[2] > by_length[0])
gains = peaks.gain.unstack("snooze")
left = gains[[2, 5]].div(gains[0], axis=0).swaplevel(0, 1)
holds("The second chart's title", left.loc[LAST] < left.loc[ANY])
quoted(1 - most[1, FULL, LAST, ALL] / most[0, FULL, LAST, ALL], "14%")
five = [peaks.loc[ALL, ANY, s, FULL] for s in (0, 5)]
holds("Five shifts halve the alerts", five[1].alerts < five[0].alerts / 2)
quoted(1 - five[1].reached / five[0].reached, "4%")
quoted(1 - most[5, FULL, LAST, ALL] / most[0, FULL, LAST, ALL], "35%")
each_quoted([1 - left[5][window, ALL, FULL] for window in (ANY, LAST)], "16% 63%")
holds("Most are reached with no alerts", five[0].gain < five[0].reached / 2)

# %% [markdown]
# ## Where it stops being true
#
# **A visit changes what comes next.** Treatment changes later scores, but a replay keeps them as
# recorded. Nor can it value a snooze that starts after a *visit*, because the shifts would no
# longer be independent.
#
# **Requests are not independent.** Some patients are overlooked on every shift, and staff may
# ignore a repeat (alert fatigue, [chapter 15](15_cost.ipynb)). The replay can then overstate the
# people reached. [Chapter 18](18_noticing.ipynb) uses observed requests, and gives repeats their
# own lift.
#
# **One visit may not be enough.** If every visit does some good, as with a daily dressing, count
# rows.
#
# **Our calendar is made up.** The stays' dates are not published. We also chose each cutoff on the
# log that judges it, and give no intervals, so ignore small differences. None of this is clinical
# advice.

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Here is a larger synthetic ward, with about 50 patients in a shift. Look for a setting in which a
# snooze reaches more cases. Then add slots until it no longer does, or give the slots to the
# highest scores first.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer

larger = synthetic_log(patients=150, shifts=22)


def explore(outcome, cutoff, snooze, slots, priority_share):
    ward = dict(funnel=funnel, capacity=slots, priority_share=priority_share)
    names = columns | {"outcome": outcome}
    table = {}
    for label, shifts in {"No snooze": 0, "Your snooze": snooze}.items():
        run = fl.replay(larger, **names, **ward, cutoff=cutoff, snooze=shifts)
        table[label] = {
            "Alerts": run.alerts,
            "Idle slots": run.shifts["idle"].sum(),
            f"Cases reached, of {run.cases}": run.reached,
        }
    return pd.DataFrame(table).T.round(1)


Explorer(
    explore,
    outcome=("A visit counts", WINDOWS),
    cutoff=("Cutoff", 0.0, 1.0, 0.05, 0.6),
    snooze=("Snooze, in shifts", 0, 6, 1, 2),
    slots=("Slots", 1, 30, 1, 5),
    priority_share=("Share of slots given by score", 0.0, 1.0, 0.25, 0.0),
)

# %% [markdown]
# <span id="on-monday"></span>
#
# ## In practice
#
# 1. If patients repeat in your data, do not report a one-shift figure, times the number of shifts,
#    as people reached.
# 2. Agree with the clinicians how long before the event a visit still helps.
# 3. Be wary of a snooze as long as that window. With XGBoost and an eight-hour window, a one-shift
#    snooze loses 14% of the people reached.
# 4. Choose the score, cutoff and snooze by replaying your own log:
#
# ```bash
# funnel plan scores.csv --score risk --score news --outcome sepsis \
#     --id patient --time scored_at --shift 8h --snooze 16h \
#     --capacity 20 --p0 0.1 --lift 0.5
# ```
#
# If your file has the time of the event, `--event-time onset --window 24h` marks the positive rows.
# The [page on replays](../book/replay.md) has the details.
#
# ## Summary
#
# - When patients return, adding up shifts counts visits. A replay counts each person once, by
#   multiplying their probabilities of being missed.
# - Each further alert about the same patient adds less, so counting people can change the best score
#   and cutoff.
# - A snooze is usually cheap when a visit helps for a long time, and costly when the window is short.
#
# ## Exercises
#
# **17.1 On paper.** Replay the tiny log with a snooze of two shifts. Which alerts are sent? How
# many cases are reached, and who gains and who loses compared with no snooze?
#
# :::{admonition} Solution
# :class: dropdown
# Patients a and b alert in shift 1, and c alerts in shift 3. Patient a is silenced in shifts 2 and
# 3.
#
# Shift 1 is as before, so a has 0.42. In shift 2 nobody is flagged, so a and c each have
# $0.1 \times (0.81 + 0.18/2 + 0.01/3) = 0.090$. In shift 3, c is flagged and has two unflagged
# rivals, which gives him 0.542, while a has $0.1 \times 0.67 = 0.067$.
#
# So a is reached with probability $1 - 0.58 \times 0.910 \times 0.933 = 0.508$, down from 0.841,
# and c with probability $1 - 0.910 \times 0.458 = 0.583$, up from 0.442. The total falls from 1.28
# to 1.09.
# :::
#
# **17.2 On paper.** Two cases stay for the same four shifts, every row is positive, and slots are
# plentiful. Take $p_0 = 0$ and $p_1 = 0.6$. You may send four alerts in all. Compare sending all
# four about one case with sending two about each, first by rows served and then by people reached.
#
# :::{admonition} Solution
# :class: dropdown
# Both serve $4 \times 0.6 = 2.4$ positive rows, so a model of one shift cannot tell them apart.
# Four alerts about one case reach $1 - 0.4^4 = 0.97$ people. Two about each reach
# $2 \times (1 - 0.4^2) = 1.68$. Each further alert about the same case is worth only 0.4 times the
# one before, so it pays to spread them.
# :::
#
# **17.3 In code.** Check the theorem without using its formula. Simulate the tiny log 100,000 times
# with no snooze: draw who asks, draw the winner of each shift, and count the cases reached.
#
# :::{admonition} Solution
# :class: dropdown
# Give every request a random ticket, and let the highest ticket of the shift win. The mean comes
# within 0.01 of 1.28, as the check below shows.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
rng, size = np.random.default_rng(17), (100_000, *scores.shape)
asked = rng.random(size) < np.where(scores >= 0.5, 0.6, 0.1) * ~np.isnan(scores)
ticket = asked * rng.random(size)
won = asked & (ticket == ticket.max(axis=1, keepdims=True))
simulated = (won & positive).any(axis=2).sum(axis=1).mean()
routes = {"simulated": simulated, "replay": result.reached}
agree("People reached", routes, within=0.01, digits=3)

# %% [markdown]
# **17.4 Judgement.** The head nurse wants a snooze of five shifts for the sepsis alerts. "It would
# cut the alerts by more than half," she says, "and XGBoost would reach only 4% fewer people." What
# do you ask her before you agree?
#
# :::{admonition} Solution
# :class: dropdown
# First ask what the 4% is a share of. It is a share of everyone reached, and most of them would be
# reached with no alerts. Of the people whom the alerts add, which is what the chart shows, the
# snooze loses 16%.
#
# Then ask how long before the onset a visit does any good. Her figure assumes that a visit days
# ahead is as useful as one in the last hours, but a nurse who comes that early may find nothing to
# treat. If only the last eight hours count, the same snooze loses 35% of the people reached, and
# 63% of the gain. Her concern about workload is still fair. The second panel shows that, for
# XGBoost and a short window, a higher cutoff is the better way to cut the alerts.
# :::

# %% [markdown]
# ## Notes and further checks
#
# :::{admonition} For readers of the paper
# :class: dropdown
# The paper's case study draws each cohort afresh and counts the cases served in that shift. That is
# the right count for its question. When each person has one row, the theorem above adds up the same
# probabilities, so the replay extends the paper's model and does not contradict it.
#
# The theorem's product also holds under the triage of [chapter 8](08_priority.ipynb), which changes
# $q_{it}$ but leaves the shifts independent. `fl.replay` takes a `priority_share` for that. We have
# proved the proposition for a lottery only.
# :::
#
# The checks below test the theorem on all 256 patterns of requests in the tiny log, and the
# proposition on random logs.

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
from itertools import product

present = ~np.isnan(scores)
p_asks = np.where(scores >= 0.5, 0.6, 0.1)[present]
people = rows_served = 0
for pattern in product([False, True], repeat=present.sum()):
    asking = np.zeros(scores.shape)
    asking[present] = pattern
    winning = positive * asking / np.maximum(asking.sum(axis=0), 1)
    weight = np.where(pattern, p_asks, 1 - p_asks).prod()
    people += weight * (1 - np.prod(1 - winning, axis=1)).sum()
    rows_served += weight * winning.sum()
agree("The replay", {"every pattern": people, "library": result.reached})
holds("Rows served exceed people reached", rows_served > people)


def silenced_rows(table, cutoff, shifts):
    """With a slot for everyone, a probability falls only where an alert is taken away."""
    plenty = [
        probability_served(table, cutoff, s, len(table)) for s in (0, shifts)
    ]
    return plenty[1] < plenty[0] - 0.25, plenty[1] - plenty[0]


losers, others, with_plenty = [], [], []
for _ in range(30):
    table = np.where(rng.random((6, 5)) < 0.8, rng.random((6, 5)), np.nan)
    level, quiet, capacity = rng.uniform(0.1, 0.7), *rng.integers(1, 4, 2)
    before, after = (
        probability_served(table, level, s, capacity) for s in (0, quiet)
    )
    silenced, change = silenced_rows(table, level, quiet)
    losers += list((after - before)[silenced])
    others += list((after - before)[~silenced])
    with_plenty += list(change.ravel())
holds("Nobody who is silenced gains", np.array(losers) <= 1e-12)
holds("Nobody else loses", np.array(others) >= -1e-12)
holds("With a slot for everyone, nobody gains", np.array(with_plenty) <= 1e-12)

grid = small.pivot(index="patient", columns="shift")
own_q = probability_served(grid["score"].to_numpy(), 0.5, 2, 2)
shaded = grid["any_time"].eq(True).to_numpy()
routes = {
    "from scratch": 1 - np.prod(1 - own_q * shaded, axis=1),
    "chart": timeline(0.5, 2, "At any time").groupby("patient").probability.sum(),
}
agree("The timeline", routes, within=1e-3)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
tiny = [probability_served(scores, 0.5, s, 1) for s in (0, 1, 2)]
each_quoted(tiny[0][positive], "0.42 0.542 0.402 0.067 0.402")
each_quoted(tiny[2][positive], "0.42 0.090 0.067 0.090 0.542")
quoted(rows_served, "1.83")
quoted(result.reached, "1.28")
by_snooze = [1 - np.prod(1 - each * positive, axis=1) for each in tiny]
each_quoted([by_snooze[s][[0, 2]] for s in (0, 2)], "0.841 0.442 0.508 0.583")
quoted(by_snooze[2].sum(), "1.09")
change = by_snooze[1] - by_snooze[0]
holds("a loses more than c gains", 0 < change[2] < -change[0])
quoted(1 - 0.4**4, "0.97")
quoted(2 * (1 - 0.4**2), "1.68")
