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
# # 18. What if staff already notice the sickest?
#
# A ward of 200 patients has no alerts yet. In each shift its staff ask a specialist nurse to see
# about 20 of them, and she has 20 slots. The hospital can buy one of two early warning scores. The
# *bedside score* reads the pulse, breathing and blood pressure, and has an AUC of 0.80. The *lab
# score* reads the blood tests, and has an AUC of 0.66.
#
# **In this chapter** you will learn to plan from the requests that really happened, and to judge a
# score by what it adds to them.
#
# **Guess first.** With which score's alerts will the nurse reach more cases?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project:
# `pip install ".[lab]"`.*

# %% [markdown]
# Most of this book assumes *one $p_0$*: with no alert, every patient has the same probability of a
# request, however sick they are. The paper assumes that too, so the results here are ours. We say
# that a patient *asks* whether the request comes from them or from the staff.
#
# ## A score that echoes the staff
#
# Here are 100,000 synthetic patients, a tenth of them cases. About two cases in three show signs at
# the bedside, and the rest show only in their blood tests. The staff see the bedside signs, and ask
# about the tenth of patients who look worst.

# %%
import numpy as np
import pandas as pd
from scipy import stats

import funnel_lib as fl
from funnel_lib.checks import agree

rng, n = np.random.default_rng(18), 100_000
kind = rng.choice(["well", "visible", "hidden"], n, p=[0.9, 0.065, 0.035])
ward = pd.DataFrame(
    {
        "case": kind != "well",
        "bedside": rng.normal(2.5 * (kind == "visible")),
        "lab": rng.normal(3.0 * (kind == "hidden")),
    }
)
ward["asked"] = ward.bedside > ward.bedside.quantile(0.9)

# %% [markdown]
# The first panel uses the requests that the staff make, with our usual lift of 0.5. The second shows
# what one $p_0$ of 0.1 predicts. Slide their attention down to 0, where they ask at random, and
# then bring it back.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import altair as alt

from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import holds, quoted

SCORES = {"Bedside score": "bedside", "Lab score": "lab"}
COLOURS = dict(zip(SCORES, style.MODELS, strict=False))
TRIED = np.arange(61)
distraction = rng.normal(size=n)


def staff_requests(attention):
    judgement = attention * ward.bedside + np.sqrt(1 - attention**2) * distraction
    return judgement > judgement.quantile(0.9)


def curves_for(requested):
    return {
        name: fl.RequestCurve.from_counts(ward[column], 1, ward.case, requested)
        for name, column in SCORES.items()
    }


def cases_reached(curves, slots, lift=0.5, priority_share=0.0, alerts=TRIED):
    setting = lift, 1 - alerts / 200, slots, 200, priority_share
    by_score = {name: c.parts(*setting).efficacy for name, c in curves.items()}
    return pd.DataFrame(by_score, pd.Index(alerts, name="alerts"))


def tidy(curves):
    return pd.concat(
        cases_reached(curves, slots)
        .reset_index()
        .melt("alerts", var_name="score", value_name="cases")
        .assign(slots=slots)
        for slots in charts.steps(slots_slider)
    )


attention_slider = charts.slider(
    "attention", "Staff's attention to bedside signs", 0, 1, 0.2, 1
)
slots_slider = charts.slider("slots", "Slots", 10, 30, 10, 20)
at_random, as_made = curves_for(0.1), curves_for(ward.asked)
by_attention = pd.concat(
    tidy(curves_for(staff_requests(each))).assign(attention=each)
    for each in charts.steps(attention_slider)
)
assumed = charts.table(tidy(at_random)).transform_filter("datum.slots == slots")
actual = charts.table(by_attention).transform_filter(
    "datum.slots == slots && abs(datum.attention - attention) < 0.01"
)
ALERTS = Field("alerts", "Alerts a shift", ".0f", (0, 60))
CASES = Field("cases", "Cases reached a shift, of 20", ".1f", (0, 15))


def score_panel(rows, title):
    at = {"Bedside score": 28, "Lab score": 36}
    return charts.labelled_lines(
        rows, ALERTS, CASES, COLOURS, by="score", at=at, below=["Lab score"]
    ).properties(title=title)


added = (
    actual.transform_calculate(start="datum.alerts ? 0 : datum.cases")
    .transform_aggregate(best="max(cases)", none="max(start)", groupby=["score"])
    .transform_calculate(gain="datum.best - datum.none")
    .transform_pivot("score", "gain", groupby=[])
)
charts.figure(
    score_panel(actual, "With the staff's requests"),
    score_panel(assumed, "If requests were random"),
    controls=[attention_slider, slots_slider],
    readout=charts.readout(
        added,
        "'With the staff’s requests, the best cutoff adds '"
        " + format(datum['Bedside score'], '.1f') + ' cases with the bedside score and '"
        " + format(datum['Lab score'], '.1f') + ' with the lab score.'",
    ),
    title="The more the staff notice, the less the bedside score adds",
    alt="Cases reached against alerts, in two panels. With random requests both scores rise from 2 "
    "cases, and the bedside score rises higher. With the staff's requests both start at 10. The bedside "
    "score stays level and then falls, and the lab score rises to a peak at 6 alerts.",
    caption="A synthetic ward of 200, with a fixed cutoff and a lottery for the slots. The figures are "
    "exact. At full attention the staff ask about the highest tenth of bedside scores.",
)

# %% [markdown]
# One $p_0$ favours the bedside score, and promises that it will take the nurse from 1.8 cases a
# shift to 5.0. In fact she reaches 9.9 with no alerts at all, and **the bedside score adds
# nothing**. Its first 20 alerts name patients whom the staff ask about anyway. Later ones bring in
# healthier patients, who take their slots. The lab score has the lower AUC, but it finds cases that
# the staff cannot see, and 6 of its alerts add 1.3 cases a shift.
#
# We built this ward to make the point, but the question is a real one.
# [Wong and colleagues (2021)](https://pmc.ncbi.nlm.nih.gov/articles/PMC8218233) tested a widely
# used sepsis model at one health system. It would have raised an alert in 18% of hospital stays. Of
# the 2,552 patients with sepsis, it identified 183 who had not been given antibiotics in time.
# So for only 7% of those patients would it have added to what the staff already did.


# %% jupyter={"source_hidden": true} tags=["remove-cell"]
def each_quoted(values, texts):
    for value, text in zip(np.ravel(values), texts.split(), strict=True):
        quoted(value, text)


BEDSIDE, LAB = SCORES
promised, real = cases_reached(at_random, 20), cases_reached(as_made, 20)
each_quoted([each.curve.auc for each in as_made.values()], "0.80 0.66")
each_quoted([promised[BEDSIDE][0], promised[BEDSIDE].max()], "1.8 5.0")
holds("One p0 favours the bedside score", promised.max().idxmax() == BEDSIDE)
lab_gain = real[LAB].max() - real[LAB][0]
each_quoted([real[LAB][0], real[LAB].idxmax(), lab_gain], "9.9 6 1.3")
holds("The echo adds nothing", real[BEDSIDE] <= real[BEDSIDE][0] + 1e-9)
holds("Twenty alerts change nothing", np.ptp(real[BEDSIDE].loc[:20]) < 1e-9)
echo = by_attention[by_attention.score == BEDSIDE].groupby(["slots", "attention"])
echo_gain = (echo.cases.max() - echo.cases.first()).unstack()
holds("The chart's title", np.diff(echo_gain) < 0)

# %% [markdown]
# ## What an alert adds
#
# Give each person their own probability $b$ of asking with no alert, so that $p_0$ is the mean of
# $b$. An alert can only change the mind of someone who would not have asked. Suppose that it
# persuades a share $\pi$ of them, whoever they are. Flagging everybody would then add
# $\pi (1 - p_0)$ requests a person. That is what we call the lift $\Delta$, so
#
# $$
# \pi = \frac{\Delta}{1 - p_0}.
# $$
#
# A flagged person asks with probability $b + \pi (1 - b)$. If $b = p_0$ for everybody, that is
# $p_0 + \Delta$, and we are back in the paper's model.
#
# Now flag the top share $u$, and write $r$ for a person's value (here, 1 for a case and 0
# otherwise). Per person on the ward, the requests and their total value are
#
# $$
# \begin{aligned}
# \lambda(u) &= p_0 + \pi\, \mathbb{E}[1 - b;\ \text{top } u], \\
# V(u) &= \mathbb{E}[b r] + \pi\, \mathbb{E}[(1 - b) r;\ \text{top } u].
# \end{aligned}
# $$
#
# The semicolon means that only flagged people count towards the sum. These formulas are linear in
# $b$, so **we do not need a model of $b$**. In a record kept with no alerts, we can use the 1 or 0
# that happened: the column `asked`.


# %%
def requests_and_value(r, b, lift=0.5):
    """For people in falling order of score, as we flag 0, 1, 2, ... of them."""
    added = lift / (1 - b.mean()) * (1 - b)
    demand = b.mean() + np.r_[0, added.cumsum()] / len(b)
    value = (b * r).mean() + np.r_[0, (added * r).cumsum()] / len(b)
    return demand, value


ranked = ward.sort_values("lab", ascending=False)
demand, value = requests_and_value(1.0 * ranked.case, 1.0 * ranked.asked)

# %% [markdown]
# With a fixed cutoff, each of a shift's $N$ patients asks independently, with probability
# $\lambda$. So a request has $S$ rivals, where $S$ is binomial with $N - 1$ trials, and it wins one
# of $M$ slots with probability $\min(1, M/(S + 1))$. The cases reached in a shift are exactly
#
# $$
# W(u) = N\, V(u)\; \mathbb{E}\left[\min\left(1, \frac{M}{S + 1}\right)\right].
# $$
#
# Let us compute that for 0, 6 and 40 lab alerts a shift. The library's `fl.RequestCurve` is a gain
# curve that also knows who asked, and it should agree.

# %%
share = np.array([0, 6, 40]) / 200
flagged, rivals = np.rint(n * share).astype(int), np.arange(200)
pmf = stats.binom.pmf(rivals, 199, demand[flagged, None])
by_hand = 200 * value[flagged] * (pmf @ np.minimum(1, 20 / (rivals + 1)))

lab = fl.RequestCurve.from_counts(
    score=ward.lab, count=1, total=ward.case, requested=ward.asked
)
parts = lab.parts(lift=0.5, tau=1 - share, capacity=20, population=200)
agree("Cases reached", {"by hand": by_hand, "library": parts.efficacy})

# %% [markdown]
# Forty alerts leave the nurse worse off than none. That could not happen with one $p_0$ and a
# useful score, because with no alerts she would be seeing only average patients.
#
# ## The two-point rule survives
#
# The rule of [chapter 4](04_two_point.ipynb) was to fill the slots, and then keep flagging while
# the next person is worth more than the average request, $R = V/\lambda$. It needs one change. At
# the share $u$ in the ranking, let $\tilde m(u)$ be the mean value of the people *who would not
# have asked*. For a yes-or-no outcome, it is the positive predictive value of the next alert among
# the patients whom the staff have missed.
#
# As in chapter 4, we use the fluid model, whose efficacy with $\rho$ slots a person is
# $w = \min\{\lambda, \rho\}\, R$. The share $u_c$ just fills the slots, so $\lambda(u_c) = \rho$,
# kept between 0 and 1. The share $u_s$ is the first at which $R$ is largest.
#
# :::{admonition} Theorem (the two-point rule, when staff notice)
# :class: theorem
# Let $p_0 > 0$ and $\Delta > 0$. Suppose that some people at every score would not ask, that their
# share and $\tilde m$ are continuous in $u$ but for a few jumps, and that $\tilde m$ is never
# negative.
#
# 1. The share $\max\{u_s, u_c\}$ is best for every $\rho$ if and only if $R$ never rises after
#    $u_s$.
# 2. That is so whenever $\tilde m$ never rises. Then $u_s$ is the first share at which
#    $\tilde m \le R$, or 1 if there is none.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Some people at every score can be persuaded, so $\lambda' > 0$. Each request added is worth
# $\tilde m$, so $V' = \tilde m \lambda'$. (At a jump, take values and slopes from the right.)
#
# *Part 1.* Below $u_c$ every request is served, so $w = V$, which never falls. Hence some best
# share lies in $[u_c, 1]$. If $u_c = 1$ we are done. Otherwise the slots are full on that range, so
# $w = \rho R$, and a share there is best exactly when it maximises $R$ over $[u_c, 1]$.
#
# If $u_c \le u_s$, then $u_s$ does so, and the rule is right. If $u_c > u_s$, the rule chooses
# $u_c$, and is right exactly when $R(u_c) \ge R(v)$ for every $v > u_c$. Every share $u$ past $u_s$
# is $u_c$ for some ward, namely the one with $\rho = \lambda(u)$. So the rule is right for every
# $\rho$ exactly when $R$ never rises after $u_s$.
#
# *Part 2.* Put $h = \lambda \tilde m - V$. The quotient rule gives $R' = \lambda' h/\lambda^2$, so
# $R'$ has the sign of $h$, which is the sign of $\tilde m - R$. Take $u < v$. The requests added
# between them are each worth at least $\tilde m(v)$, so
# $V(v) - V(u) \ge (\lambda(v) - \lambda(u))\, \tilde m(v)$. Hence
#
# $$
# h(v) - h(u) \le \lambda(u) \bigl(\tilde m(v) - \tilde m(u)\bigr) \le 0.
# $$
#
# So $h$ never rises. Therefore $R$ rises strictly until $h$ first reaches zero or less, and never
# rises after that. That point is $u_s$. If $h$ stays positive, $R$ rises all the way, and
# $u_s = 1$. ∎
# :::
#
# In words: **fill the slots, and then keep flagging while the next person who would not have asked
# is worth more than the average request.** If even the first such person is worth less, then
# $u_s = 0$, and alerts are good only for filling idle slots.
#
# To check the theorem, take values spread evenly from 0 to 1, a perfect score, and $b = 0.5 r^4$,
# which has a mean of 0.1. Here $\tilde m$ is simply $r$. We compare the rule with a search over
# every share.

# %%
u = np.linspace(0, 1, 100_001)
r = 1 - (u[:-1] + u[1:]) / 2
demand, value = requests_and_value(r, b=0.5 * r**4)
R = value / demand

rho = np.array([0.12, 0.3])
u_s, u_c = u[np.argmax(1 - u <= R)], np.interp(rho, demand, u)
routes = {
    "two-point rule": np.maximum(u_s, u_c),
    "search": [u[np.argmax(np.minimum(demand, each) * R)] for each in rho],
}
agree("Best share with few slots and with many", routes, within=1e-4, digits=3)

# %% [markdown]
# With one $p_0$, these fluid shares would be 0.29 and 0.40. So noticing can move the answer either
# way. With few slots we flag fewer people, because the average request is harder to beat. With many
# we flag more, because some alerts go to people who ask anyway, and fill no slot.
#
# The rule also works well on an exact ward of 200 with 10 to 60 slots. On our synthetic ward it
# reaches at most 4% fewer cases than the best cutoff, with either score. On the sepsis stays that
# we use below, its worst loss over six scores is 5%.
#
# ### When the rule fails
#
# A score can rank *patients* perfectly well, and still rank *missed* patients badly. This made-up
# ward has three bands of score, each less risky than the one above.
#
# | Band | Patients | Cases | Requests with no alert |
# |---|---|---|---|
# | High | 40 | 10 | The 10 cases |
# | Middle | 60 | 12 | None |
# | Low | 100 | 0 | 40 routine ones |
#
# So $\tilde m$ is 0 in the high band and rises to 0.2 in the middle one. Here $p_0 = 1/4$, so a
# lift of 0.5 gives $\pi = 2/3$. With no alerts there are 50 requests, and $R = 10/50$. Flagging the
# high band adds 20 requests and no case, so $R$ falls to $10/70$. Flagging the middle band too adds
# 40 requests and 8 cases, so $R$ climbs back to $18/110$.
#
# The largest $R$ is at $u_s = 0$. With 70 slots the rule therefore stops when they fill, after the
# high band, and reaches 10 cases in the fluid model. Flagging both bands reaches
# $70 \times 18/110 = 11.5$. This is why the planner compares every cutoff, and does not rely on the
# rule.


# %% jupyter={"source_hidden": true} tags=["hide-cell"]
def from_table(rows):
    return fl.RequestCurve.from_counts(
        rows.score, rows["count"], rows.positives, rows.requested
    )


bands = pd.DataFrame(
    [(3, 10, 10, 1), (3, 30, 0, 0), (2, 60, 12, 0), (1, 40, 0, 1), (1, 60, 0, 0)],
    columns=["score", "count", "positives", "requested"],
)
fluid = from_table(bands).fluid_parts(0.5, 1 - np.arange(201) / 200, 70 / 200)
routes = {
    "by hand": [10, 70 * 18 / 110],
    "library": 200 * fluid.efficacy[[40, 100]],
}
agree("Cases reached by the rule, and by flagging both bands", routes, digits=3)
holds(
    "The average request is best with no alerts", fluid.value_per_slot[1:] < 0.2
)
exact = from_table(bands).parts(0.5, [0.8, 0.5], 70, 200).efficacy
holds("The rule also loses on an exact ward of 200", exact[0] < 0.9 * exact[1])

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
usual = fl.Funnel(0.1, 0.5)
one_p0_shares = 1 - fl.optimal_threshold(fl.datasets.uniform_curve(), usual, rho)
each_quoted(one_p0_shares, "0.29 0.40")
holds("Either way", np.sign(np.maximum(u_s, u_c) - one_p0_shares) == [-1, 1])
quoted(200 * fluid.efficacy.max(), "11.5")
holds("Forty alerts do harm", by_hand[2] < by_hand[0])
grid, staffing = u[::100], np.arange(10, 61)[:, None]


def worst_loss_of_the_rule(each):
    pool = each.fluid_parts(0.5, 1 - grid, 1)
    filling = np.interp(staffing / 200, pool.requests, grid)
    by_rule = np.maximum(grid[pool.value_per_slot.round(9).argmax()], filling)
    most = each.parts(0.5, 1 - grid, staffing, 200).efficacy.max(axis=1)
    kept = each.parts(0.5, 1 - by_rule, staffing, 200).efficacy.ravel() / most
    return 1 - kept.min()


holds("Within 4%", max(map(worst_loss_of_the_rule, as_made.values())) < 0.04)

# %% [markdown]
# ## Repeats that work less well
#
# One lift for every alert is as doubtful as one $p_0$ for every patient. Staff who have dismissed
# an alert about a patient may well ignore the next, which is one form of *alert fatigue*. A replay
# ([chapter 17](17_returning.ipynb)) knows who has had an alert before, so it can give repeats a
# lift of their own. Here is that chapter's four-patient log, with one slot a shift and a column for
# three requests that happened. The table gives the people reached.

# %%
log = pd.DataFrame(
    {
        "patient": list("aaabbccd"),
        "shift": [1, 2, 3, 1, 2, 2, 3, 3],
        "score": [0.9, 0.8, 0.9, 0.7, 0.2, 0.3, 0.6, 0.1],
        "positive": [1, 1, 1, 0, 0, 1, 1, 0],
        "asked": [0, 0, 1, 0, 1, 1, 0, 0],
    }
)
columns = dict(score="score", outcome="positive", id="patient", time="shift")


def reached(**response):
    return [
        fl.replay(log, **columns, capacity=1, **response, **policy).reached
        for policy in (
            dict(cutoff=1.0),
            dict(cutoff=0.5),
            dict(cutoff=0.5, repeat_lift=0.25),
        )
    ]


repeats = pd.DataFrame(
    {
        "One p₀ of 0.1": reached(funnel=fl.Funnel(0.1, 0.5)),
        "Observed requests": reached(request="asked", lift=0.5),
    },
    index=["No alerts", "Alerts", "Alerts, with half the lift for repeats"],
)
repeats.round(2)

# %% [markdown]
# With one $p_0$, weaker repeats lower the people reached from 1.28 to 1.21, as you would expect.
# With the observed requests they *raise* it a little, and no alerts is best of all. Patient a has
# two other opportunities for a visit, and her repeat in shift 2 competes with patient c, who is
# also a case. So you cannot allow for weak repeats by scaling the answer down. You have to replay
# the log.
#
# ## The sepsis stays, with staff who notice
#
# How much of the gain in [chapter 11](11_sepsis.ipynb) is left? Its intensive-care records do not
# say who was referred, so we need a stand-in. Clinicians who suspect sepsis often measure lactate
# in the blood. We count a row as a request if that patient has a lactate result in the same
# eight-hour shift. That marks 12% of all rows, and 22% of the cases.
#
# :::{warning}
# A lactate result is only a stand-in for a request. It is often routine, and staff can be worried
# without ordering one. Both machine learning models (XGBoost) also have the latest lactate among
# their inputs. This shows how far the answer can move, and is not clinical advice.
# :::
#
# We give each score its best cutoff twice: once as if everybody asked with probability 0.12, and
# once with the requests as they happened. Its *gain* is the share of cases reached with alerts,
# minus the share reached with none. As in chapter 11, hours 1 to 60 are the fairer view, because
# the way that the records were cut gives away the outcome of later hours.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
from funnel_lib.sepsis.results import SCORER_NAMES, sepsis_gains, sepsis_requests

ALL, EARLY = VIEWS = ["All hours", "Hours 1 to 60"]
ASSUMED = {"one_p0": "One p₀", "observed": "Observed requests"}
gains = pd.concat(
    sepsis_gains(first_60_hours=view == EARLY).assign(view=view) for view in VIEWS
)
drawn = gains[gains.measure == "gain"]
drawn = drawn.assign(
    score=drawn.scorer.map(SCORER_NAMES),
    requests=drawn.requests.map(ASSUMED),
    **{end: 100 * drawn[end] for end in ("estimate", "low", "high")},
).drop(columns=["scorer", "measure", "rival"])
GAIN = Field("estimate", "Gain, in % of all cases", ".1f")


def gain_panel(view):
    rows = charts.table(drawn).transform_filter("datum.slots == slots")
    widest = rows.transform_aggregate(estimate="max(high)")  # one scale for both
    rows = rows.transform_filter(f"datum.view == '{view}'")
    scale = {"domain": list(ASSUMED.values()), "range": [style.GREY, style.BLUE]}
    axis = {
        "ticks": False,
        "labelPadding": 7,
        "labelExpr": "split(datum.label, ', ')",
    }
    shared = {
        "y": alt.Y(
            "score:N", title=None, sort=list(SCORER_NAMES.values()), axis=axis
        ),
        "color": alt.Color("requests:N", scale=scale, title=None),
    }
    ends = [
        Field(end, end.capitalize(), ".1f").tooltip() for end in ("low", "high")
    ]
    bars = rows.mark_rule(strokeWidth=2.5).encode(
        x=GAIN._replace(name="low").x(), x2="high:Q", **shared
    )
    centres = rows.mark_circle(size=50, opacity=1).encode(
        x=GAIN.x(), tooltip=["requests:N", GAIN.tooltip(), *ends], **shared
    )
    spacer = widest.mark_point(opacity=0, aria=False).encode(x=GAIN.x())
    return (bars + centres + spacer).properties(title=view)


charts.figure(
    *map(gain_panel, VIEWS),
    controls=[charts.slider("slots", "Slots", 20, 60, 20, 20)],
    shared_legend=True,
    height=210,
    title="Every score adds less than one p₀ promises",
    alt="The gain of six scores, in two panels. For each score the gain with the observed requests is "
    "below the gain with one p0. With 20 slots, the three bedside rules add almost nothing.",
    caption="The PhysioNet 2019 stays: exact figures for 200 patients, a fixed cutoff, a lottery and a "
    "lift of 0.5. The 95% intervals come from resampling patients, with the trained models held fixed.",
)

# %% [markdown]
# The table is for XGBoost and chapter 11's nurse, who has 20 slots. It gives the share of cases reached
# with no alerts and at the best cutoff, and the number of alerts that this cutoff sends in a shift.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
hers = gains.query("slots == 20 and measure != 'lead'")
hers = hers.set_index(["scorer", "measure", "requests", "view"]).sort_index()
ROWS = {
    "without_alerts": "No alerts",
    "with_alerts": "Best cutoff",
    "alerts": "Its alerts",
}
pd.DataFrame(
    {
        (view, words): {
            label: format(
                hers.estimate["xgboost", measure, requests, view],
                ".0f" if measure == "alerts" else ".1%",
            )
            for measure, label in ROWS.items()
        }
        for view in VIEWS
        for requests, words in ASSUMED.items()
    }
).T

# %% [markdown]
# **Half to three quarters of XGBoost's gain is left.** The nurse reaches more cases than one $p_0$
# predicts, but the staff deserve more of the credit. With all hours, XGBoost keeps 76% of its
# promised gain (95% interval 71% to 80%). In hours 1 to 60 it keeps 48% (40% to 56%). Chapter 11's
# own gains were larger still, since it took $p_0 = 0.1$ and flagged the top of each shift. Of
# those, 64% and 40% are left.
#
# **One $p_0$ advises too many alerts.** In hours 1 to 60 it advises 36 where 13 are best, and that
# loses 31% of the gain that is left. With all hours it loses only 2%.
#
# **The bedside rules lose most of their gain.** NEWS, SIRS and qSOFA each keep less than a third.
# At the cutoffs that one $p_0$ advises, SIRS and qSOFA reach *fewer* cases than no alerts, in both
# views, with intervals clear of zero.
#
# **The ranking changes little.** Both models still beat all three rules by a clear margin. The
# clock, which only counts the hours of a stay, edges past XGBoost with all hours, and past NEWS and
# SIRS in hours 1 to 60. But each lead is under 1% of the cases, and only the one over SIRS has a
# paired interval clear of zero. The two XGBoost models are too close to rank in hours 1 to 60. So
# a lower AUC does sometimes win here, but only the clock's, and by far less than on our synthetic ward.
#
# All of this matters most when slots are scarce. With 40 slots, XGBoost keeps over 80% of its gain,
# because most of the requests that it adds go to slots that were idle.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
each_quoted(repeats.iloc[1:, 0], "1.28 1.21")
holds("Weaker repeats help", np.diff(repeats.iloc[[1, 2, 0], 1]) > 0)
ENDS, RULES = ["estimate", "low", "high"], list(SCORER_NAMES)[3:]
stays = {
    view: sepsis_requests(first_60_hours=view == EARLY).query(
        "scorer == 'xgboost'"
    )
    for view in VIEWS
}
for column, text in {"count": "12%", "positives": "22%"}.items():
    quoted(np.average(stays[ALL].requested, weights=stays[ALL][column]), text)
quoted(from_table(stays[EARLY]).p0, "0.12")
left = hers.xs(("gain_left", "observed"), level=["measure", "requests"])
each_quoted(left.loc["xgboost", ENDS], "76% 71% 80% 48% 40% 56%")
each_quoted(hers.estimate["xgboost", "alerts", :, EARLY], "13 36")
for view, text in zip(VIEWS, ["64%", "40%"], strict=True):
    curve = from_table(stays[view]).curve
    taus = [1, fl.optimal_threshold(curve, usual, 0.1)]
    before = (
        np.ptp(fl.exact_efficacy(curve, usual, taus, 20, 200)) / 200 / curve.mean
    )
    quoted(hers.estimate["xgboost", "gain", "observed", view] / before, text)
as_advised, at_best = (
    hers.estimate["xgboost", measure, "observed"]
    for measure in ("gain_as_advised", "gain")
)
each_quoted(1 - as_advised / at_best, "2% 31%")
rule_losses = [
    worst_loss_of_the_rule(from_table(rows))
    for early in (False, True)
    for _, rows in sepsis_requests(first_60_hours=early).groupby("scorer")
]
quoted(max(rule_losses), "5%")
holds("The rules keep under a third", left.estimate[RULES] < 1 / 3)
holds("Two rules do harm", hers.high.loc[RULES[1:], "gain_as_advised"] < 0)
leads = gains.query("slots == 20 and measure == 'lead'")
models = leads[leads.scorer.str.startswith("xgboost") & leads.rival.isin(RULES)]
holds("The models beat the rules", models.low > 0.02)
clock = leads[leads.scorer == "hours_in_icu"].set_index(
    ["view", "rival", "requests"]
)
for pair in (ALL, "xgboost"), (EARLY, "news_partial"), (EARLY, "sirs"):
    signs = [clock.estimate[*pair, each] > 0 for each in ASSUMED]
    holds("The clock passes", signs == [False, True])
    lead = clock.loc[*pair, "observed"]
    holds("A small lead", lead.estimate < 0.01)
    holds("Clear only over SIRS", (lead.low > 0) == (pair[1] == "sirs"))
twins = leads.query(
    "view == @EARLY and scorer == 'xgboost' and rival == 'xgboost_without_hours'"
)
holds("Too close to rank", (twins.low < 0) & (twins.high > 0))
signs = leads.groupby(["view", "scorer", "rival"]).estimate.prod()
holds("No other pair changes places", (signs < 0).sum() == 2 * 4)
kept = gains[gains.measure == "gain_left"]
holds("The chart's title", kept.high < 1)
holds(
    "Over 80%", kept.query("scorer == 'xgboost' and slots == 40").estimate > 0.8
)

# %% [markdown]
# ## Where it stops being true
#
# **The column must come from a period with no alerts.** Otherwise it holds requests that alerts
# caused. The staff then get the credit for them, and the score that sent those alerts looks like an
# echo. Exercise 18.2 measures this.
#
# **It must count requests that were turned away.** A list of visits made understates demand, so the
# plan expects idle slots that are not there.
#
# **Staff may change.** We assume that they go on noticing once the alerts arrive, and that an alert
# persuades them as often about a well patient as about a sick one. If they come to rely on the
# alerts, the gain may be smaller. If they dismiss mainly the false ones, it may be larger. Only a
# pilot can tell ([chapter 12](12_response.ipynb)).
#
# **A visit may have changed the outcome.** If noticing a patient prevented the event, the record
# calls them a non-case, and makes the staff look worse than they are.
#
# **The nurse may triage by the score.** Our figures are for a lottery. If our synthetic nurse sees
# the highest lab scores first, then 40 alerts push the staff's patients to the back of the queue.
# She reaches 5.7 cases, against 7.3 with a lottery. So tell the planner how your slots are given
# out.

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Each score runs at its best number of alerts, to the nearest two. How much attention must the
# staff pay before the lab score wins? With how many slots does the bedside score add something?

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer


def explore(attention, slots, lift, priority_share):
    curves = curves_for(staff_requests(attention))
    alerts = np.arange(0, 121, 2)
    cases = cases_reached(curves, slots, lift, priority_share, alerts).round(6)
    table = {
        "Cases with no alerts": cases.loc[0],
        "Cases at the best cutoff": cases.max(),
        "Alerts a shift, up to 120": cases.idxmax(),
    }
    return pd.DataFrame(table).round(1)


Explorer(
    explore,
    attention=("Staff's attention to bedside signs", 0.0, 1.0, 0.05, 1.0),
    slots=("Slots", 5, 60, 1, 20),
    lift=("Lift from an alert", 0.05, 0.9, 0.05, 0.5),
    priority_share=("Share of slots given by score", 0.0, 1.0, 0.5, 0.0),
)

# %% [markdown]
# ## In practice
#
# 1. Find a period before any alert ran, and add a column to your scores that says who was referred,
#    whether or not they were seen.
# 2. Report the cases reached with no alerts, beside every figure with them.
# 3. Choose the score and its cutoff by what they add. The answer may be to send no alerts, as it is
#    for our bedside score.
# 4. If patients return, plan again with half the lift for repeats, and see if the advice holds.
#
# Give the planner that column in place of $p_0$. On the command line it is `--request asked`, and a
# replay also takes `--repeat-lift 0.25`.

# %%
setting = dict(capacity=20, population=200, lift=0.5, request="asked")
plan = fl.plan(ward, ["bedside", "lab"], "case", **setting, progress=False)
chosen = plan[plan.recommended]
print(f"Use {plan.recommended}, with a cutoff of {chosen.cutoff:.1f}.")
print(f"No alerts: {plan.efficacy_without_alerts:.2f} cases a shift.")
print(f"With alerts: {chosen.efficacy:.2f}.")

# %% [markdown]
# Print `plan` to see what one $p_0$ would have promised. You will also see a warning that requests
# jump at one bedside score. Our synthetic staff really are that sharp, but in real records such a
# jump suggests that an alert was already running, and [chapter 19](19_audit.ipynb) puts it to use.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds("The planner chooses the lab score", plan.recommended == "lab")
holds("And warns of the jump", "jumps" in str(plan))
routes = {
    "chart": [real[LAB][0], real[LAB].max()],
    "planner": [plan.efficacy_without_alerts, chosen.efficacy],
}
agree("Cases reached", routes, within=0.01)

# %% [markdown]
# ## Summary
#
# - An alert adds only the requests that would not have been made anyway, so a score with a high AUC
#   can add nothing.
# - If the score ranks missed patients well, the fluid optimum is to fill the slots, and then keep
#   flagging while the next person who would not have asked is worth more than the average request.
# - A column of past requests replaces $p_0$, and needs no model. It must come from a time with no
#   alerts.
#
# ## Exercises
#
# **18.1 On paper.** Values are spread evenly from 0 to 1, and the score is perfect. Staff ask about
# exactly the top tenth, and the lift is 0.45. Use the fluid model.
#
# (a) With $\rho = 0.1$, can any alert help?
#
# (b) With $\rho = 0.2$, find the best share to flag, and its gain over no alerts.
#
# :::{admonition} Solution
# :class: dropdown
# (a) No. The slots are full and $R = 0.95$, while everybody who would not have asked is worth at
# most 0.9.
#
# (b) Here $\pi = 0.45/0.9 = 0.5$. Flagging the top tenth changes nothing, and after that
# $\lambda = 0.1 + 0.5 (u - 0.1)$, so the slots fill at $u_c = 0.3$. The next person is then worth
# 0.7, which is less than the average request, so we stop. The added requests are worth 0.8 on
# average, and the gain is $0.1 \times 0.8 = 0.08$ a person.
# :::
#
# **18.2 In code.** Suppose that the column `asked` had been recorded while alerts were going to the
# top 3% of lab scores. Make that column, and value the lab score from it, with 20 slots.
# What do you conclude about the staff, and about the lab score?
#
# :::{admonition} Solution
# :class: dropdown
# Give each flagged patient who did not ask a probability $\pi = 0.5/0.9$ of asking. The staff now
# seem to reach over 11 cases unaided, where the truth is 9.9, and the lab score seems to add only
# 0.4, where the truth is 1.3. The plan credits the staff with everything that the running alerts
# achieve.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
alerted = ward.lab > ward.lab.quantile(0.97)
tainted = np.where(ward.asked, 1, alerted * 0.5 / 0.9)
seeming = cases_reached(curves_for(tainted), slots=20)["Lab score"]
print(f"No alerts: {seeming[0]:.1f}. Gain: {seeming.max() - seeming[0]:.1f}.")

# %% [markdown]
# **18.3 Judgement.** A vendor's new sepsis model has a much higher AUC than its old one. The only
# new input is whether antibiotics have been ordered. What do you ask before you buy it?
#
# :::{admonition} Solution
# :class: dropdown
# An order for antibiotics means that someone has noticed already, so the extra AUC may be all echo.
# Ask for both models' scores on your own patients, from a period with no alerts, and compare what
# each adds to your referrals. Do not reject the input unseen: a patient can be on antibiotics and
# still not have been referred.
# :::
#
# ## Notes and further checks
#
# The checks below simulate 4,000 shifts of 200 patients for each policy. They compare the results
# with the exact figures, on the synthetic ward and on the sepsis stays.


# %% jupyter={"source_hidden": true} tags=["hide-cell"]
def play(rows, alerts, slots=20, triage=False, shifts=4000):
    """The cases reached in each shift. `rows` has a score, case, asked and weight."""
    luck, size = np.random.default_rng(1), (shifts, 200)
    rows = rows.sort_values("score", ascending=False)
    weight = rows.weight.to_numpy() / rows.weight.sum()
    rank = luck.random(size)  # the share of all patients with a higher score
    who = np.searchsorted(weight.cumsum()[:-1], rank)
    case, asked = rows.case.to_numpy()[who], rows.asked.to_numpy()[who]
    persuaded = luck.random(size) < 0.5 / (1 - weight @ rows.asked)
    asks = asked | (persuaded & (rank < alerts / 200))
    turn = np.where(asks, rank if triage else luck.random(size), 2)
    seen = np.argpartition(turn, slots)[:, :slots]
    return np.take_along_axis(case & asks, seen, axis=1).sum(axis=1)


def check(what, rows, exact, alerts, **options):
    runs = np.array([play(rows, each, **options) for each in alerts])
    routes = {"exact": exact, "simulated": runs.mean(axis=1)}
    agree(what, routes, within=4 * stats.sem(runs, axis=1), digits=3)
    if len(alerts) > 1:
        steps = np.diff(runs, axis=0).mean(axis=1)
        holds("Each step goes the same way", steps * np.diff(exact) > 0)


by_lab, by_bedside = (
    ward.assign(score=ward[column], weight=1) for column in ("lab", "bedside")
)
check("No alerts, 6 and 40 by the lab score", by_lab, by_hand, [0, 6, 40])
echoing = real["Bedside score"][[16, 40]]
check("16 and 40 by the bedside score", by_bedside, echoing, [16, 40])
triaged = lab.parts(0.5, 0.8, 20, 200, priority_share=1).efficacy
check("40 by the lab score, with triage", by_lab, [triaged], [40], triage=True)


def people(table):
    table = table.assign(asked=table.requested == 1)
    cases = table.assign(case=True, weight=table.positives)
    others = table.assign(case=False, weight=table["count"] - table.positives)
    return pd.concat([cases, others])


early = stays[EARLY]
check("One band flagged, and two", people(bands), exact, [40, 100], slots=70)
figure = hers.estimate.xs(("xgboost", EARLY), level=["scorer", "view"])
happened = figure.xs("observed", level="requests")
shares = (
    happened.without_alerts + np.r_[0, happened.gain, happened.gain_as_advised]
)
exact = shares * 200 * from_table(early).curve.mean
alerts = [0, figure["alerts", "observed"], figure["alerts", "one_p0"]]
check(
    "XGBoost in hours 1 to 60: no alerts, 13 and 36", people(early), exact, alerts
)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
each_quoted([triaged, by_hand[2]], "5.7 7.3")
visits = ward.asked * lab.parts(0.5, 1, 15, 200).served / 20
seems, truly = (c.parts(0.5, 1, 15, 200) for c in (curves_for(visits)[LAB], lab))
holds("A list of visits invents idle slots", seems.idle > truly.idle + 1)
holds("Over 11", 11 < seeming[0] < 11.5)
quoted(seeming.max() - seeming[0], "0.4")
top_tenth = fl.RequestCurve.from_counts(r, 1, r, r > 0.9)
for slots, (share, gain) in {
    0.1: ("0.00", "0.000"),
    0.2: ("0.30", "0.080"),
}.items():
    efficacy = top_tenth.fluid_parts(0.45, 1 - u[::100], slots).efficacy.round(9)
    quoted(u[::100][efficacy.argmax()], share)
    quoted(efficacy.max() - efficacy[0], gain)
