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
# # 4. Whom should we flag?
#
# A ward has 200 patients, and its nurse has time for 30 visits a shift. A patient with no alert
# asks for a visit one time in ten; with an alert, six times in ten. With no alerts the nurse expects
# 20 requests. Each alert adds half a request, so 20 alerts fill the shift.
#
# **Guess first.** To do the most good with 30 visits, should the ward send 20 alerts, fewer, or more?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import numpy as np
import pandas as pd

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, live, style
from funnel_lib.checks import agree, holds, quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)
mixture = fl.datasets.mixture_curve()

# %% [markdown]
# ## Two thresholds compete
#
# The patients below are the synthetic mixture of [chapter 2](02_model.ipynb), ranked by a perfect
# score. Move the capacity from left to right, and watch which dashed line the peak follows.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
rho = charts.slider("rho", "Slots per person", 0.05, 0.6, 0.01, 0.15)
p0 = charts.slider("p0", "Chance of asking with no flag", 0, 0.5, 0.01, 0.1)
lift = charts.slider("lift", "Lift from a flag", 0.05, 0.5, 0.01, 0.5)
SHARE = Field("share", "Share of people flagged", ".1%", (0, 1))
VALUE = Field("value", "Expected value", ".3f", (0, 1))


def efficacy_panel(model, title):
    """Efficacy on the ward against the share flagged, with both thresholds and the peak."""
    model = model.transform_calculate(ward="200 * datum.efficacy")
    ward = Field("ward", title, ".1f")
    matching = model.transform_filter("datum.is_matching")
    score_optimal = model.transform_filter("datum.is_score_optimal")
    return (
        charts.lines(model, SHARE, ward, style.INK)
        + charts.rule(
            score_optimal, SHARE, "Score-optimal", style.SCORE_OPTIMAL, row=14
        )
        + charts.rule(
            matching, SHARE, "Capacity matching", style.CAPACITY_MATCHING, row=13
        )
        + charts.dots(
            model.transform_filter("datum.is_optimal"),
            SHARE,
            ward,
            style.OPTIMAL,
            size=140,
        )
    )


def verdict(model, unit):
    return charts.readout(
        model.transform_filter("datum.is_optimal"),
        "'Best: flag ' + format(200 * datum.share, '.0f') + ' of 200, for '"
        f" + format(200 * datum.efficacy, '.1f') + ' {unit}.'",
        "'Capacity matching flags ' + format(200 * datum.filling, '.0f') + ', for '"
        " + format(200 * datum.matching_efficacy, '.1f') + '.'",
    )


points = live.points(mixture)
model = live.fluid(points, "p0", "lift", "rho")
next_person = points.assign(
    value=mixture.marginal(points.share), series="Next person flagged"
)
average = model.transform_calculate(
    value="datum.per_slot", series="'Average request'"
)
values = {
    "Next person flagged": style.GREY,
    "Average request": style.SCORE_OPTIMAL,
}
charts.figure(
    efficacy_panel(model, "Value served on a ward of 200"),
    charts.lines(next_person, SHARE, VALUE, values)
    + charts.lines(average, SHARE, VALUE, values),
    controls=[rho, p0, lift],
    readout=verdict(model, "units of value"),
    title="The peak sits on whichever threshold flags more people",
    alt="Value served rises with the share flagged, peaks at the larger of two marked shares, and "
    "falls. A second panel shows that the average request is worth most where its line crosses "
    "the falling value of the next person.",
    caption="First panel: fluid efficacy; the blue dot is its peak. Second panel: the average "
    "request gains value for as long as the next person flagged is worth more than it.",
)

# %% [markdown]
# The answer is more: 54 alerts, which bring 47 requests for 30 visits. The extra alerts fill no
# slots. They change who is in the lottery. With 20 alerts, 18 of the 30 requests come from unflagged
# patients, most of whom need little. A request from the 21st-sickest patient is worth
# far more than the average request, so flagging them improves the lottery.
#
# This goes on until the next patient is worth no more than the average request. That point does not
# depend on the number of slots.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
best = 1 - fl.optimal_threshold(mixture, funnel, 0.15)
quoted(200 * best, "54")
quoted(200 * funnel.demand(best), "47")
quoted(200 * (1 - fl.capacity_threshold(funnel, 0.15)), "20")
quoted(180 * funnel.p0, "18")

# %% [markdown]
# ## The two-point rule
#
# Recall the fluid model of [chapter 3](03_fluid.ipynb). Flagging the top share $u = 1 - \tau$ brings
# requests $\lambda(u) = p_0 + \Delta u$, worth $V(u) = p_0 \bar r + \Delta G(u)$ in all. The average
# request is worth $R = V / \lambda$, and the next person is worth $m = G'$. With $\rho$ slots per
# person, efficacy is
#
# $$
# w(u) = \min\{\lambda(u), \rho\}\, R(u).
# $$
#
# Capacity matching flags the share $u_c$ at which $\lambda = \rho$, kept between 0 and 1. The other
# threshold ignores the slots altogether.
#
# :::{admonition} Definition 3 (the score-optimal threshold)
# :class: theorem
# The score-optimal share $u_s$ maximises $R(u)$, the value of the average request. Its threshold is
# $\tau_s = 1 - u_s$.
# :::
#
# The next three results assume that flags do something ($\Delta > 0$) and that the score is *regular*:
# $m$ is continuous, strictly decreasing and never negative. Chapter 2's Assumptions 2 to 5 give the first two
# properties, and values that are never negative give the third.
#
# :::{admonition} Lemma 5 (one peak)
# :class: theorem
# If $p_0 > 0$, the equation $m(u) = R(u)$ has exactly one solution, and it lies strictly between 0
# and 1. That solution is $u_s$: $R$ rises strictly before it and falls strictly after it. If
# $p_0 = 0$, then $R$ falls throughout and $u_s = 0$.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Since $V' = \Delta m$ and $\lambda' = \Delta$, the quotient rule gives
#
# $$
# R'(u) = \frac{\Delta}{\lambda(u)} \bigl(m(u) - R(u)\bigr).
# $$
#
# So $R'$ has the sign of $h = \lambda m - V$. We show that $h$ falls strictly. Take $u < v$. Because
# $m$ falls strictly, $V(v) - V(u)$ is more than $\Delta (v - u)\, m(v)$, which equals
# $(\lambda(v) - \lambda(u))\, m(v)$. Hence
#
# $$
# h(v) - h(u) < \lambda(u) \bigl(m(v) - m(u)\bigr),
# $$
#
# and the right side is at most zero. The mean $\bar r$ is the average of $m$, so $m(0) > \bar r > m(1)$. At the two ends,
#
# $$
# \begin{aligned}
# h(0) &= p_0 \bigl(m(0) - \bar r\bigr), \\
# h(1) &= (p_0 + \Delta) \bigl(m(1) - \bar r\bigr) < 0.
# \end{aligned}
# $$
#
# If $p_0 > 0$, then $h(0) > 0$, and the continuous function $h$ crosses zero exactly once. If
# $p_0 = 0$, then $h(0) = 0$, so $h < 0$ from there on. (In that case $R(0)$ means the limit $m(0)$.) ∎
#
# The paper works with $H = -h / \Delta$ as a function of $\tau$. Its value at $\tau = 0$ has the
# factor $1 + p_0/\Delta$, where the paper prints a minus sign. The conclusion is the same.
# :::
#
# :::{admonition} Theorem 1 (the two-point rule)
# :class: theorem
# For every $\rho > 0$, efficacy has a single peak, at $u^* = \max\{u_s, u_c\}$. In thresholds,
#
# $$
# \tau^* = \min\{\tau_s, \tau_c\}.
# $$
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Split the range at $u_c$. Either part may be a single point.
#
# *Below $u_c$*, slots are idle and every request is served, so $w = V$. Its slope $\Delta m$ is
# positive, since $m$ falls strictly and is never negative. So $w$ rises strictly up to $u_c$.
#
# *Above $u_c$*, the slots are full, so $w = \rho R$. By Lemma 5, $R$ rises up to $u_s$ and falls
# after it. If $u_s > u_c$, then $w$ goes on rising until $u_s$, and then falls. If $u_s \le u_c$,
# then $w$ falls from $u_c$ on.
#
# In both cases the continuous function $w$ rises strictly up to $\max\{u_s, u_c\}$ and falls
# strictly after it. ∎
# :::
#
# In words: always flag enough people to fill the slots, if you can. Then keep flagging while the next
# person is worth more than the average request.
#
# ## Check it
#
# Take values uniform on $[0, 1]$ and a perfect score, so that $m(u) = 1 - u$ and
# $G(u) = u - u^2/2$. With $p_0 = 0.1$ and $\Delta = 0.5$, the equation $m = R$ becomes
# $5u^2 + 2u - 1 = 0$. So $u_s = (\sqrt 6 - 1)/5$, and $R(u_s) = 1 - u_s = (6 - \sqrt 6)/5$.

# %%
uniform = fl.datasets.uniform_curve()
by_hand = 1 - (np.sqrt(6) - 1) / 5
library = fl.score_optimal_threshold(uniform, funnel)
agree("Score-optimal threshold", {"by hand": by_hand, "library": library})

# %% [markdown]
# A perfect score is its own expected value. So by Lemma 5, the score at the cutoff should equal the
# value of the average request. Try the mixture.

# %%
tau_s = fl.score_optimal_threshold(mixture, funnel)
average_request = fl.fluid_parts(mixture, funnel, tau_s, 0.15).value_per_slot
routes = {"cutoff": mixture.cutoff(tau_s), "average request": average_request}
agree("The last person flagged is average", routes, within=1e-6)

# %% [markdown]
# Now the theorem. Brute force tries 20,001 thresholds at each of four capacities, and knows nothing
# of the rule.

# %%
taus = np.linspace(0, 1, 20_001)
ratios = np.array([0.05, 0.15, 0.4, 0.8])
efficacy = fl.fluid_efficacy(mixture, funnel, taus[:, None], ratios)
routes = {
    "brute force": taus[efficacy.argmax(axis=0)],
    "two-point rule": np.minimum(tau_s, fl.capacity_threshold(funnel, ratios)),
    "library": fl.optimal_threshold(mixture, funnel, ratios),
}
agree("Optimal thresholds", routes, within=5e-5)

# %% [markdown]
# ## Which threshold binds?
#
# Of the two thresholds, the one that is the optimum is said to *bind*.
#
# :::{admonition} Proposition (the two switching points)
# :class: theorem
# 1. Fix $p_0$. The score-optimal threshold is the optimum exactly when $\rho$ is at most the
#    *critical capacity ratio* $\bar\rho = p_0 + \Delta u_s$.
# 2. Fix $\rho$. The share $u_s$ rises strictly with $p_0$. The score-optimal threshold is the optimum
#    exactly when $p_0$ is at least the *critical baseline* $\bar p_0$, the least $p_0$ at which
#    $\bar\rho \ge \rho$. If no $p_0 \le 1 - \Delta$ reaches that, capacity matching is always optimal,
#    and we set $\bar p_0 = \infty$.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# By Theorem 1, $u^* = u_s$ exactly when $u_c \le u_s$. As $\lambda$ rises strictly and $u_s < 1$,
# that says $\rho \le \lambda(u_s)$. This is part 1.
#
# For part 2, note that $m(u_s) > \bar r$. When $p_0 = 0$ this is $m(0) > \bar r$; otherwise
# $m(u_s) = R(u_s) > R(0) = \bar r$. Raising $p_0$ by $\varepsilon$ adds
# $\varepsilon\,(m(u) - \bar r)$ to the function $h$ in the proof of Lemma 5. That makes $h$ positive
# at the old $u_s$, so its zero moves to the right. Then $\bar\rho$ rises strictly with $p_0$ too, and
# it moves continuously because $h$ does. So $\bar\rho \ge \rho$ from $\bar p_0$ on, and not before. ∎
# :::
#
# The second part surprises people. Past the switch, a higher $p_0$ makes the queue longer, and
# yet the ward should send *more* alerts. Unprompted requests drag the average down, so more
# patients are above it.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
POLICIES = {
    "Optimal": style.OPTIMAL,
    "Score-optimal": style.SCORE_OPTIMAL,
    "Capacity matching": style.CAPACITY_MATCHING,
}


def thresholds(p0, rho):
    response = fl.Funnel(p0, 0.5)
    columns = {
        "Optimal": fl.optimal_threshold(mixture, response, rho),
        "Score-optimal": fl.score_optimal_threshold(mixture, response),
        "Capacity matching": fl.capacity_threshold(response, rho),
    }
    wide = pd.DataFrame({"p0": p0, "rho": rho, **columns})
    return wide.melt(["p0", "rho"], var_name="policy", value_name="tau")


def against_capacity(fixed_p0):
    switch = fl.critical_capacity_ratio(mixture, fl.Funnel(fixed_p0, 0.5))
    return thresholds(fixed_p0, np.r_[np.linspace(0.01, 0.7, 70), switch]).assign(
        switch=switch
    )


def against_baseline(fixed_rho):
    switch = fl.critical_p0(mixture, 0.5, fixed_rho)
    grid = np.r_[
        0,
        0.002,
        0.005,
        np.linspace(0.01, 0.09, 9),
        np.linspace(0.1, 0.5, 9),
        switch,
    ]
    return thresholds(grid, fixed_rho).assign(switch=switch)


def threshold_panel(rows, x, label):
    tau = Field("tau", "Threshold τ (lower flags more)", ".3f", (0, 1))
    optimal = charts.lines(
        rows.transform_filter("datum.policy == 'Optimal'"),
        x,
        tau,
        POLICIES,
        by="policy",
    )
    others = charts.lines(
        rows.transform_filter("datum.policy != 'Optimal'"),
        x,
        tau,
        POLICIES,
        by="policy",
    )
    optimal.layer[0].mark.strokeWidth, optimal.layer[0].mark.strokeOpacity = (
        11,
        0.45,
    )
    switch = rows.transform_aggregate(**{x.name: "max(switch)"})
    return optimal + others + charts.rule(switch, x, label, row=14)


fixed_p0 = charts.slider(
    "fixed_p0", "First panel: chance of asking with no flag", 0, 0.3, 0.05, 0.1
)
fixed_rho = charts.slider(
    "fixed_rho", "Second panel: slots per person", 0.1, 0.5, 0.1, 0.2
)
charts.figure(
    threshold_panel(
        charts.swept(against_capacity, fixed_p0),
        Field("rho", "Slots per person, ρ", domain=(0, 0.7)),
        "Switch",
    ),
    threshold_panel(
        charts.swept(against_baseline, fixed_rho),
        Field("p0", "Chance of asking with no flag, p₀", domain=(0, 0.5)),
        "Switch",
    ),
    controls=[fixed_p0, fixed_rho],
    shared_legend=True,
    title="The optimal threshold follows the lower of the two curves",
    alt="Two panels of thresholds. Against capacity, the optimum is flat and then falls with "
    "capacity matching. Against the baseline chance of asking, it rises with capacity matching "
    "and then drifts down with the score-optimal threshold.",
    caption="The paper's Figure 4, rebuilt. Synthetic mixture, perfect score, lift 0.5.",
)

# %% [markdown]
# At the starting values the switches come at $\bar\rho = 0.236$ and $\bar p_0 = 0.071$. The paper
# reads them off its plots as 0.2 and 0.1. At each switch the two thresholds should meet.

# %%
rho_bar = fl.critical_capacity_ratio(mixture, funnel)
at_switch = fl.Funnel(fl.critical_p0(mixture, lift=0.5, capacity_ratio=0.2), 0.5)
routes = {
    "score-optimal": [tau_s, fl.score_optimal_threshold(mixture, at_switch)],
    "capacity matching": [
        fl.capacity_threshold(funnel, rho_bar),
        fl.capacity_threshold(at_switch, 0.2),
    ],
}
agree("The thresholds meet at both switches", routes)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(rho_bar, "0.236")
quoted(at_switch.p0, "0.071")

# %% [markdown]
# ## Where it stops being true
#
# **A score that is not monotone.** In any real sample, some lower scores turn out riskier than some
# higher ones. Then $R$ can have several peaks, and the best one *among those that fill the slots* need
# not be the highest. Here are twenty synthetic people in score order, with four slots.

# %%
bumpy = fl.GainCurve.from_scores(
    [1, 1, 0, 0, 0, 1, 1, 1] + [0] * 12, -np.arange(20)
)
rules = {
    "two-point rule": min(
        fl.score_optimal_threshold(bumpy, funnel),
        fl.capacity_threshold(funnel, 0.2),
    ),
    "brute force": taus[fl.fluid_efficacy(bumpy, funnel, taus, 0.2).argmax()],
    "library": fl.optimal_threshold(bumpy, funnel, 0.2),
}
result = pd.DataFrame({"threshold": rules})
result["cases served"] = 20 * fl.fluid_efficacy(
    bumpy, funnel, result.threshold, 0.2
)
result.round(2)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(result["cases served"]["two-point rule"], "1.5")
quoted(result["cases served"]["library"], "2.0")
agree("Bumpy optimum", {name: rules[name] for name in ("brute force", "library")})

# %% [markdown]
# The rule serves 1.5 cases where 2 are possible. So `fl.optimal_threshold` does not assume it. On
# data, $G$ is made of straight pieces, and the function $h$ in the proof of Lemma 5 is constant on
# each. Efficacy is therefore monotone between one corner of $G$ and the next, apart from a turn at
# $u_c$. The library compares the corners and $u_c$, which is exact for any score.
#
# **A service that can harm.** If some values are negative, $V$ falls once $m$ drops below zero, and it
# can be best to leave slots idle. The same search covers that.
#
# **Nothing to decide.** With no lift or no slots, every threshold does equally well, and the library
# flags nobody. With $\rho > p_0 + \Delta$, the slots cannot be filled, and the rule flags everybody.
# The model charges nothing for an alert, so think twice before you follow it there.
#
# **A small ward, or a nurse who triages.** Those are [chapter 7](07_finite.ipynb) and
# [chapter 8](08_priority.ipynb).
#
# ## A real score
#
# The SUPPORT study followed 9,105 seriously ill adults in hospital ([data sources](../book/data.md)).
# All but one have a physiology score, which is higher for sicker patients. Suppose that our nurse's visit is a
# talk about goals of care, and that it matters most for patients who will die within 60 days.
#
# The scores and outcomes are real. The ward, $p_0$ and the lift are still our assumptions.

# %%
patients = fl.datasets.support_patients()
scored = patients.dropna(subset="physiology_score")
print(
    f"Left out for having no score: {len(patients) - len(scored)} of {len(patients):,}"
)
real = fl.GainCurve.from_scores(scored.died_in_60_days, scored.physiology_score)
real

# %% jupyter={"source_hidden": true} tags=["hide-input"]
model = live.fluid(live.points(real), "p0", "lift", "rho")
charts.figure(
    efficacy_panel(model, "Cases reached on a ward of 200"),
    controls=[rho, p0, lift],
    readout=verdict(model, "cases"),
    title="On a real score the peak is broad, and the steep loss comes from idle slots",
    alt="Cases reached against the share flagged for the SUPPORT physiology score: a steep rise, "
    "a broad peak and a slow fall.",
    caption="SUPPORT physiology score. A case is a patient who dies within 60 days.",
)

# %% [markdown]
# Compare the optimum with filling the slots, and with a common clinical target: flag 80% of cases.

# %%
choices = pd.Series(
    {
        "Optimal": fl.optimal_threshold(real, funnel, 30 / 200),
        "Capacity matching": fl.capacity_threshold(funnel, 30 / 200),
        "80% sensitivity": fl.sensitivity_threshold(real, 0.8),
    }
)
summary = pd.DataFrame(
    {
        "cutoff": real.cutoff(choices),
        "alerts": 200 * (1 - choices),
        "cases reached": 200 * fl.fluid_efficacy(real, funnel, choices, 30 / 200),
    }
)
summary.round(2)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(len(patients), "9,105")
quoted(real.tau_at(31.39) - choices["Optimal"], "0.000000")
quoted(summary["alerts"]["Optimal"], "43")
quoted(summary["cases reached"]["Optimal"], "15.3")
quoted(
    summary["cases reached"]["Optimal"]
    - summary["cases reached"]["Capacity matching"],
    "0.5",
)
quoted(
    summary["cases reached"]["Optimal"]
    - summary["cases reached"]["80% sensitivity"],
    "2.6",
)
quoted(summary["alerts"]["Optimal"] / summary["alerts"]["80% sensitivity"], "35%")

# %% [markdown]
# **Alert on scores above 31.39.** (The table rounds the cutoff up.) That flags about 43 of 200 patients, and the 30 visits reach 15.3
# cases. It is half a case more than filling the slots. It is 2.6 cases more than the sensitivity
# target, with 35% as many alerts.
#
# These figures come from the rows that chose the cutoff, so they are a little optimistic.
# [Chapter 13](13_plan.ipynb) adds a held-out estimate and intervals.

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Put your own curve in `CURVES` to try it.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer

CURVES = {
    "SUPPORT physiology score": real,
    "Synthetic mixture": mixture,
    "Twenty people": bumpy,
}


def explore(curve, p0, lift, slots):
    response, ratio = fl.Funnel(p0, lift), slots / 200
    share = np.linspace(0, 1, 201)
    rows = pd.DataFrame(
        {
            "share": share,
            "ward": 200 * fl.fluid_efficacy(curve, response, 1 - share, ratio),
        }
    )
    best = 1 - fl.optimal_threshold(curve, response, ratio)
    panel = charts.lines(
        rows, SHARE, Field("ward", "Value served", ".1f"), style.INK
    )
    return charts.figure(
        panel + charts.rule(best, SHARE, "Optimal", style.OPTIMAL),
        title=f"Flag {200 * best:.0f} of 200. Regime: {fl.regime(curve, response, ratio)}",
        alt="Value served against the share flagged, with the optimum marked.",
    )


Explorer(
    explore,
    curve=("Score", CURVES),
    p0=("Chance of asking with no flag", 0, 0.5, 0.01, 0.1),
    lift=("Lift from a flag", 0, 0.5, 0.01, 0.5),
    slots=("Slots on a ward of 200", 0, 200, 1, 30),
)

# %% [markdown]
# ## On Monday
#
# 1. Build the gain curve from past scores and outcomes, and write down $p_0$, the lift and the slots
#    per person.
# 2. Call `fl.optimal_threshold`, and turn the result into a score with `curve.cutoff`.
# 3. Call `fl.regime`. If capacity matching binds, change the cutoff whenever staffing changes. If the
#    score-optimal threshold binds, the cutoff survives any cut in staffing.
#
# ## Exercises
#
# **4.1 On paper.** Values are uniform on $[0, 1]$ and the score is perfect. Find $u_s$ in terms of
# $a = p_0 / \Delta$. Show that it is always below one half, and say why.
#
# :::{admonition} Solution
# :class: dropdown
# The equation $\lambda m = V$, divided by $\Delta$, reads $(a + u)(1 - u) = a/2 + u - u^2/2$. That
# is $u^2 + 2au - a = 0$, so $u_s = \sqrt{a^2 + a} - a$. Since $a^2 + a < (a + 1/2)^2$, this is below
# one half. The reason is that $R$ is never below $\bar r$, so a person of below-average value never
# improves the lottery. Here half of all people are below average.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
a = np.array([0.2, 1, 9])
library = 1 - fl.score_optimal_threshold(uniform, fl.Funnel(p0=0.1 * a, lift=0.1))
agree(
    "Score-optimal share", {"formula": np.sqrt(a**2 + a) - a, "library": library}
)

# %% [markdown]
# **4.2 In code.** The column `survival_estimate` is a second real score, on which *lower* is sicker.
# Find its best cutoff for the same ward. How many more cases does it reach?
#
# :::{admonition} Solution
# :class: dropdown
# Negate the score to build the curve, and negate the cutoff to read it. The code below does both, and
# checks the result against a count made straight from the rows.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
second = fl.GainCurve.from_scores(
    scored.died_in_60_days, -scored.survival_estimate
)
tau = fl.optimal_threshold(second, funnel, 30 / 200)
cutoff, reached = (
    -second.cutoff(tau),
    200 * fl.fluid_efficacy(second, funnel, tau, 30 / 200),
)
print(
    f"Alert at {cutoff:.3f} or below: {reached - summary['cases reached']['Optimal']:.1f} more cases"
)
asks = np.where(scored.survival_estimate <= cutoff, 0.6, 0.1)
from_rows = 30 * np.average(scored.died_in_60_days, weights=asks)
agree("Cases reached", {"from the rows": from_rows, "library": reached})

# %% [markdown]
# **4.3 Judgement.** The ward's manager objects: "With 43 alerts we expect more requests than visits.
# We are inviting people whom we will turn away." What do you answer?
#
# :::{admonition} Solution
# :class: dropdown
# The manager is right about the fact, and the model gives it no cost. Put both sides in numbers. The
# optimum expects about 42 requests for 30 visits, so it turns away about 12 people a shift in return
# for half a case. If a refusal does real harm, or teaches people to ignore alerts, flag fewer: the
# peak is broad, and 30 alerts keep most of that gain. Better still, ask whether the nurse may see the
# highest scores first.
# :::

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
parts = fl.fluid_parts(real, funnel, choices["Optimal"], 0.15)
quoted(200 * parts.requests, "42")
quoted(200 * (parts.requests - parts.served), "12")
at_20, at_30 = fl.fluid_efficacy(real, funnel, [0.9, 0.85], 0.15)
holds(
    "30 alerts keep most of the gain",
    at_30 - at_20 > 0.5 * (parts.efficacy - at_20),
)
