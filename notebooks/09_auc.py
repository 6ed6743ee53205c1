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
# # 9. Why can the higher AUC lose?
#
# Two vendors offer a risk score for our ward of 200 patients. One patient in ten is a *case*: someone
# who needs the visit. Model A has an AUC of 0.83, and model B has 0.86. The nurse has 15 to 25 visits
# a shift. Whichever model the ward buys, it will run at its best threshold.
#
# **Guess first.** Which model gets more cases seen? Would a second nurse change your answer?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import altair as alt
import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import roc_auc_score

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import agree, holds, quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)

# %% [markdown]
# ## Two curves that cross
#
# Both models are synthetic, and each reports an honest chance of being a case. Model A is *sharp*. It
# picks out 8% of patients who are very likely cases, and knows little about the rest. Model B is
# *broad*. It is seldom sure, but it grades the whole ward.

# %%
few_sure = [(0.08, stats.beta(6, 2)), (0.92, stats.beta(8, 176))]
sharp = fl.GainCurve.from_distribution(few_sure)
broad = fl.GainCurve.from_distribution(stats.beta(0.4, 3.6))
sharp, broad

# %% [markdown]
# An *ROC curve* plots the share of cases flagged (the true positive rate, TPR) against the share of
# other patients flagged (the false positive rate, FPR), as the threshold moves. AUC is the area under
# it. Slide the range of visits to the right, and watch the dots travel along the two curves.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
MODELS = {"A: sharp": sharp, "B: broad": broad}
COLOURS = dict(zip(MODELS, style.MODELS, strict=False))
FPR = Field("fpr", "Share of other patients flagged (FPR)", ".1%", (0, 1))
TPR = Field("tpr", "Share of cases flagged (TPR)", ".1%", (0, 1))
VISITS = Field("visits", "Visits a shift", ".0f", (10, 120))
CASES = Field("cases", "Cases reached a shift", ".2f", (0, 13))


def rates(curve, tau):
    return pd.DataFrame(
        {"tau": tau, "fpr": curve.fpr(tau), "tpr": curve.tpr(tau)}
    )


def at_best(curve, visits, response=funnel):
    """Where a model runs, and how many cases it reaches, for each number of visits."""
    tau = fl.optimal_threshold(curve, response, visits / 200)
    cases = 200 * fl.fluid_efficacy(curve, response, tau, visits / 200)
    return rates(curve, tau).assign(visits=visits, cases=cases)


def stacked(models, rows_of):
    return pd.concat(
        rows_of(curve).assign(model=name) for name, curve in models.items()
    )


roc = stacked(MODELS, lambda curve: rates(curve, 1 - np.linspace(0, 1, 101) ** 2))
running = stacked(MODELS, lambda curve: at_best(curve, np.arange(10, 121)))
reached = running.pivot(index="visits", columns="model", values="cases")


def over_range(start, end):
    low, high = sorted([start, end])
    a, b = reached.loc[low:high].mean()
    return pd.DataFrame({"visits": [low], "high": high, "a": a, "b": b})


start = charts.slider("start", "Visits a shift: from", 10, 120, 5, 15)
end = charts.slider("end", "Visits a shift: to", 10, 120, 5, 25)
chosen = charts.swept(over_range, start, end)
band = chosen.mark_rect(color=style.GREY, opacity=0.25, stroke=style.GREY)
in_use = charts.table(running).transform_filter(
    "inrange(datum.visits, [start, end]) && datum.visits % 5 == 0"
)
charts.figure(
    charts.lines(roc, FPR, TPR, COLOURS, by="model")
    + charts.dots(in_use, FPR, TPR, COLOURS, by="model"),
    band.encode(x=VISITS.x(), x2="high:Q")
    + charts.lines(running, VISITS, CASES, COLOURS, by="model"),
    controls=[start, end],
    readout=charts.readout(
        chosen,
        "'Cases a shift: A ' + format(datum.a, '.2f') + ', B ' + format(datum.b, '.2f') + '.'",
        "abs(datum.a - datum.b) < 0.005 ? 'A tie.' : datum.a > datum.b"
        " ? 'A wins, with the lower AUC.' : 'B wins, with the higher AUC.'",
    ),
    shared_legend=True,
    title="The lower AUC wins when visits are scarce, and loses when they are plentiful",
    alt="Two ROC curves cross: A is higher on the left and B on the right. In a second panel, A "
    "reaches more cases up to 43 visits a shift, and B from there until the two meet at 120.",
    caption="Synthetic models, each at its best threshold. Dots mark where each runs within the "
    "shaded range, in which every whole number of visits is equally likely.",
)

# %% [markdown]
# With 15 to 25 visits, A reaches 5.7 cases a shift and B reaches 4.3. The model with the lower AUC is
# 33% better. With a second nurse and 30 to 50 visits the lead shrinks to 5%, and from 44 visits B is ahead.
#
# Look at the dots. With few visits, each model runs at one point near the left of its ROC curve. B earns
# its larger area further to the right, at thresholds that this ward will never use.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(sharp.auc, "0.83")
quoted(broad.auc, "0.86")
one_nurse, two_nurses = over_range(15, 25).iloc[0], over_range(30, 50).iloc[0]
quoted(one_nurse.a, "5.7")
quoted(one_nurse.b, "4.3")
quoted(one_nurse.a / one_nurse.b - 1, "33%")
quoted(two_nurses.a / two_nurses.b - 1, "5%")
lead = reached["A: sharp"] - reached["B: broad"]
holds("A leads up to 43", lead.loc[:43] > 0)
holds("B leads from 44", lead.loc[44:119] < 0)

# %% [markdown]
# ## What AUC averages
#
# So far a person's value $r$ could be any number. AUC needs outcomes that are yes or no.
#
# :::{admonition} Assumption 6 (binary outcomes)
# :class: theorem
# Each person has an outcome $Y$ that is 0 or 1, and their value $r$ is the chance that $Y = 1$. Given
# $r$, the score tells us nothing more about the outcome.
# :::
#
# The paper leaves the second sentence unsaid. It costs nothing, since we may always take $r = Y$. Now
# $\bar r$ is the *prevalence*, the share of people who are cases, and efficacy counts cases served. The
# gain $G(u)$ counts the cases in the top share $u$, so the true positive rate there is
#
# $$
# T(u) = G(u) / \bar r.
# $$
#
# AUC is also the chance that a random case outscores a random non-case, with a tie counted as half. The
# next result turns that into an average over thresholds.
#
# :::{admonition} Proposition (the AUC identity)
# :class: theorem
# For any score, with or without ties, and $0 < \bar r < 1$,
#
# $$
# \mathrm{AUC} = \frac{1}{1 - \bar r} \left( \int_0^1 T(u)\, du - \frac{\bar r}{2} \right).
# $$
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Line up the population from the highest score to the lowest, breaking ties by lot. Call the share of
# people ahead of someone their *place*. A random person's place is uniform on $[0, 1]$. A random
# case's place is at most $u$ with chance $T(u)$, and $T$ is continuous.
#
# Draw a case and, independently, a random person. Given that the person's place is $u$, the case is
# ahead with chance $T(u)$. So in all, the case is ahead with chance $\int_0^1 T(u)\, du$.
#
# Now find that chance another way. With chance $\bar r$ the person is a case too, and by symmetry our
# case is ahead half the time. Otherwise the person is a non-case. Then our case is ahead with chance
# AUC, because the lot settles half of the ties in its favour. Hence
#
# $$
# \int_0^1 T(u)\, du = \frac{\bar r}{2} + (1 - \bar r)\, \mathrm{AUC}.
# $$
#
# Rearranging gives the result. ∎
# :::
#
# On one population, then, AUC ranks models by their *average TPR over every share flagged*. Flagging 190
# of our 200 patients counts for as much as flagging 20.
#
# Ties are where formulas for AUC go wrong, so test it on 1,000 synthetic patients with a five-point
# score. The curve $T$ is straight within a tie, which makes the trapezoid rule exact.

# %%
rng = np.random.default_rng(9)
points = rng.integers(0, 5, size=1000)
case = rng.random(1000) < 0.02 + 0.02 * points**2

tied = fl.GainCurve.from_scores(case, points)
area = np.trapezoid(tied.tpr(1 - tied.knots), tied.knots)
margins = points[case, None] - points[~case]
routes = {
    "scikit-learn": roc_auc_score(case, points),
    "every pair": np.mean((margins > 0) + 0.5 * (margins == 0)),
    "identity": (area - case.mean() / 2) / (1 - case.mean()),
    "library": tied.auc,
}
agree("AUC of a tied score", routes)

# %% [markdown]
# ## What the ward averages
#
# Capacity changes from shift to shift. Write $\mu$ for the distribution of $\rho$, the slots per person.
# An integral against $d\mu$ is just an average over shifts. We assume that the ward knows each shift's capacity in time to set that shift's threshold.
#
# :::{admonition} Definition 4 (the efficacy-optimal model)
# :class: theorem
# Let $w^*(\rho)$ be a model's fluid efficacy at its own best share $u^*$ for capacity $\rho$. Among
# the candidates, the *efficacy-optimal* model is the one with the highest average,
# $\int w^*(\rho)\, d\mu(\rho)$.
# :::
#
# Put $G = \bar r\, T$ into the fluid model of [chapter 3](03_fluid.ipynb). With demand
# $\lambda = p_0 + \Delta u^*$,
#
# $$
# w^*(\rho) = \bar r\, \min\{\lambda, \rho\}\, \frac{p_0 + \Delta\, T(u^*)}{\lambda}.
# $$
#
# The paper writes $\rho$ for $\min\{\lambda, \rho\}$, which is the same whenever the slots fill.
#
# So AUC and the ward read the same curve $T$. AUC reads all of it, evenly. The ward reads it only at
# the shares $u^*$ that its capacities call for. By the two-point rule of
# [chapter 4](04_two_point.ipynb), those are the larger of the score-optimal share $u_s$ and the
# capacity-matching share $u_c$. When $u_c$ is the larger, the contrast is at its plainest.
#
# :::{admonition} Example 4 (a range of capacities)
# :class: theorem
# Let $\rho$ be uniform on $[\rho_1, \rho_2]$, where $\rho_1 < \rho_2 \le p_0 + \Delta$. Let every candidate be regular,
# with a critical capacity ratio of at most $\rho_1$. Write $u_1$ and $u_2$ for the capacity-matching
# shares at the two ends. Then the efficacy-optimal model is the one with the largest
#
# $$
# \int_{u_1}^{u_2} T(u)\, du.
# $$
#
# A model whose TPR is higher throughout that range wins, whatever its AUC.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# At or above its critical ratio, each model runs at $u_c = (\rho - p_0)/\Delta$, by Theorem 1. This is at
# most 1, since $\rho \le p_0 + \Delta$. So $\lambda = \rho$, and $w^* = \bar r\,(p_0 + \Delta\, T(u_c))$.
# As $u_c$ is linear in $\rho$, it is uniform between $u_1$ and $u_2$. The average of $w^*$ is therefore
#
# $$
# \bar r \left( p_0 + \frac{\Delta}{u_2 - u_1} \int_{u_1}^{u_2} T(u)\, du \right).
# $$
#
# Only the integral depends on the model. ∎
# :::
#
# Both our models are past their critical ratios by 36 visits. Take 36 to 42 visits, which flag 16% to 22%
# of the ward. Brute force searches for the best threshold at each capacity, and knows nothing of the
# example.

# %%
shares = np.linspace(0.16, 0.22, 61)
ratios = np.linspace(36, 42, 61) / 200
taus = np.linspace(0, 1, 1001)[:, None]

routes = {"Example 4": [], "brute force": []}
for model in (sharp, broad):
    average_tpr = model.tpr(1 - shares).mean()
    routes["Example 4"].append(20 * (0.1 + 0.5 * average_tpr))
    best = fl.fluid_efficacy(model, funnel, taus, ratios).max(axis=0)
    routes["brute force"].append(200 * best.mean())
agree("Cases reached by A and by B", routes)
holds("A has the higher TPR", sharp.tpr(1 - shares) > broad.tpr(1 - shares))

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
switches = [fl.critical_capacity_ratio(model, funnel) for model in (sharp, broad)]
holds("Both are past their critical ratios", np.array(switches) <= 36 / 200)
flagged = 1 - fl.capacity_threshold(funnel, ratios)
agree("Shares flagged", {"text": shares, "library": flagged})

# %% [markdown]
# ## A higher AUC that never wins
#
# Model B spent its skill too far down the ranking. Skill can be wasted at the very top, too. The best
# threshold never flags fewer than the share $u_s$, and a lottery treats all flagged patients alike. Sorting
# them well among themselves raises AUC, and reaches nobody new.
#
# :::{admonition} Proposition (the top of the ranking is never read)
# :class: theorem
# Take two scores, C and D, for the same people, whose values are never negative. Let $u_s^C$ be the
# score-optimal share of C. If D's TPR is at least C's at every share from $u_s^C$ to 1, then D's best
# efficacy is at least C's at every capacity.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Efficacy is $\min\{\lambda, \rho\}\, R$, where $R$ is the value of the average request. At a share below
# $u_s^C$, both factors are non-negative, and for C neither is larger than at $u_s^C$. So C has a best share
# $u \ge u_s^C$. Let D flag the same share. Demand is the same, and the requested value
# $\bar r\,(p_0 + \Delta\, T(u))$ is at least as high. So D does at least as well there, and its own best
# share can only do better. ∎
# :::
#
# Here are two synthetic scores that sort 1,000 patients, with 100 cases, into bands. Each puts 300
# patients above its lowest band. D catches 90 cases there and C only 86, but C also marks out a top 50.

# %%
# Each band's score, its patients and its cases.
three_bands = fl.GainCurve.from_counts([3, 2, 1], [50, 250, 700], [32, 54, 14])
two_bands = fl.GainCurve.from_counts([2, 1], [300, 700], [90, 10])
three_bands, two_bands

# %% jupyter={"source_hidden": true} tags=["hide-input"]
BANDED = {"C: higher AUC": three_bands, "D: lower AUC": two_bands}
BAND_COLOURS = dict(zip(BANDED, style.MODELS[2:], strict=False))
TAU = Field("tau", "Threshold τ (lower flags more)", ".2f", (0, 1))
LEAD = Field("lead", "Extra cases with D, over C", ".1%", (-0.3, 0.1))


def lead_of_d(p0):
    response, visits = fl.Funnel(p0, 0.5), np.arange(10, 121, 2)
    c, d = (at_best(curve, visits, response).cases for curve in BANDED.values())
    return pd.DataFrame({"visits": visits, "lead": d / c - 1})


def shaded(p0):
    highest = fl.score_optimal_threshold(three_bands, fl.Funnel(p0, 0.5))
    return pd.DataFrame({"tau": [0.0], "highest": highest})


p0 = charts.slider("p0", "Chance of asking with no flag", 0.02, 0.3, 0.02, 0.1)
region = charts.swept(shaded, p0).mark_rect(color=style.GREY, opacity=0.2)
by_threshold = stacked(BANDED, lambda curve: rates(curve, np.linspace(0, 1, 21)))
level = charts.table(pd.DataFrame({"lead": [0.0]})).mark_rule(color=style.GREY)
charts.figure(
    region.encode(x=TAU.x(), x2=alt.X2("highest:Q"))
    + charts.lines(by_threshold, TAU, TPR, BAND_COLOURS, by="model"),
    level.encode(y=LEAD.y())
    + charts.lines(charts.swept(lead_of_d, p0), VISITS, LEAD, style.INK),
    controls=[p0],
    shared_legend=True,
    title="If C's better stretch lies outside the shading, C wins at no capacity",
    alt="TPR against the threshold for two banded scores. C is higher only at high thresholds, "
    "outside the shaded range that it would use. A second panel shows that D reaches a few per "
    "cent more cases at every capacity, until the baseline chance of asking is lowered.",
    caption="The paper's Figure 7, rebuilt with synthetic scores. The shading covers the "
    "thresholds that C might use: from 0 to its score-optimal threshold.",
)

# %% [markdown]
# C has the higher AUC, 0.841 against 0.833. Yet at $p_0 = 0.1$ it never beats D, and it trails by up to 4%.
#
# Now lower $p_0$ to 0.04. With less of a crowd to outnumber, C does best to flag its top band alone. The
# shading widens to take in C's better stretch, and with few visits C wins by a wide margin.
#
# This is why the proposition uses the *rival's* score-optimal share. The paper's figure shades up to the
# winner's own threshold, which is enough when the rival's is no higher. Here it is not enough: at
# $p_0 = 0.04$, D's TPR is at least C's at every share that D would use, and yet D can lose.

# %%
visits = np.arange(1, 201)
c, d = (at_best(model, visits).cases for model in (three_bands, two_bands))
holds("At p0 = 0.1, D is never behind", d >= c - 1e-12)

quiet = fl.Funnel(p0=0.04, lift=0.5)
own = np.linspace(0, fl.score_optimal_threshold(two_bands, quiet), 50)[1:]
holds("D leads on its own range", two_bands.tpr(own) > three_bands.tpr(own))
few = np.array([10])
share, gain = np.array([0.05, 0.3]), np.array([0.032, 0.09])  # top bands
routes = {
    "by hand": 10 * (0.04 * 0.1 + 0.5 * gain) / (0.04 + 0.5 * share),
    "library": [at_best(m, few, quiet).cases[0] for m in BANDED.values()],
}
agree("Yet with 10 visits, C reaches more cases than D", routes)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(three_bands.auc, "0.841")
quoted(two_bands.auc, "0.833")
quoted((1 - c / d).max(), "4%")
quoted(1 - fl.score_optimal_threshold(three_bands, quiet), "0.050")
holds("C is ahead", routes["library"][0] > 1.15 * routes["library"][1])

# %% [markdown]
# ## Where it stops being true
#
# **ROC curves that do not cross.** If one curve is nowhere below the other, that model's TPR is at least as
# high at every share. Its AUC is no lower, and it wins or ties at every capacity. AUC can pick the wrong
# model only when the curves cross.
#
# **A ward that uses every threshold equally.** Suppose that nobody asks without a flag, and that $\rho$ is
# uniform from 0 to $\Delta$. Then Example 4 runs from $u_1 = 0$ to $u_2 = 1$, and AUC ranks regular scores
# exactly as efficacy does. Choosing by AUC amounts to planning for that ward.
#
# **A nurse who triages.** If the highest scores are seen first ([chapter 8](08_priority.ipynb)), the order
# within the flagged group counts again. With 10 visits, C's top band turns its defeat into a clear win.


# %%
def cases(model, priority):
    tau = fl.optimal_threshold(model, funnel, 10 / 200, priority)
    return 200 * fl.fluid_efficacy(model, funnel, tau, 10 / 200, priority)


triage = {name: cases(model, [0, 1]) for name, model in BANDED.items()}
pd.DataFrame(triage, index=["Lottery", "Highest scores first"]).round(2)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds(
    "C loses the lottery", triage["C: higher AUC"][0] < triage["D: lower AUC"][0]
)
holds(
    "C wins triage", triage["C: higher AUC"][1] > 1.4 * triage["D: lower AUC"][1]
)

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Design two synthetic scores. A *spread* above 1 puts more of a score's skill at the top of the ranking.
# How large a gap in AUC can you overturn?

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer


def explore(auc_a, spread_a, auc_b, spread_b, p0):
    pair = {
        "A": fl.GainCurve.from_auc(auc_a, 0.1, spread=spread_a),
        "B": fl.GainCurve.from_auc(auc_b, 0.1, spread=spread_b),
    }
    response = fl.Funnel(p0, 0.5)
    rows = stacked(pair, lambda m: at_best(m, np.arange(10, 121, 2), response))
    a, b = rows.cases.to_numpy().reshape(2, -1)
    y = CASES._replace(domain=(0, 20))
    return charts.figure(
        charts.lines(
            rows,
            VISITS,
            y,
            dict(zip(pair, style.MODELS, strict=False)),
            by="model",
        ),
        title=f"A is ahead at {np.mean(a > b + 1e-9):.0%} of these capacities",
        alt="Cases reached against visits a shift, for the two scores.",
    )


Explorer(
    explore,
    auc_a=("A: AUC", 0.55, 0.95, 0.01, 0.76),
    spread_a=("A: spread", 0.5, 3, 0.1, 2.5),
    auc_b=("B: AUC", 0.55, 0.95, 0.01, 0.86),
    spread_b=("B: spread", 0.5, 3, 0.1, 1.0),
    p0=("Chance of asking with no flag", 0, 0.5, 0.01, 0.1),
)

# %% [markdown]
# ## On Monday
#
# 1. Ask each vendor for scores on the same patients, or at least for the whole ROC curve. One number is
#    not enough.
# 2. Use `fl.optimal_threshold` at your lowest and highest capacity to find where each model would run.
# 3. If the curves cross, set AUC aside and compare cases reached. [Chapter 10](10_opauc.ipynb) turns that
#    comparison into one number.
#
# ## Exercises
#
# **9.1 On paper.** A yes-or-no test flags a share $s$ of cases and a share $f$ of non-cases. Use the
# identity to show that its AUC is $(1 + s - f)/2$.
#
# :::{admonition} Solution
# :class: dropdown
# The test flags the share $q = \bar r s + (1 - \bar r) f$. So $T$ runs straight from $(0, 0)$ to $(q, s)$,
# and on to $(1, 1)$. Its area is $qs/2 + (1 - q)(1 + s)/2 = (1 + s - q)/2$. Subtract $\bar r/2$ and put in
# $q$, to get $(1 - \bar r)(1 + s - f)/2$. Then divide by $1 - \bar r$. Score D is such a test, with
# $s = 90/100$ and $f = 210/900$.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
agree(
    "AUC of D", {"formula": (1 + 0.9 - 210 / 900) / 2, "library": two_bands.auc}
)

# %% [markdown]
# **9.2 In code.** Find the share flagged at which the TPRs of models A and B cross. Use it to predict the
# number of visits at which the winner changes, and check your prediction.
#
# :::{admonition} Solution
# :class: dropdown
# Both models match capacity there, so they tie when the visits equal the demand at the crossing share. The
# code finds that share, then searches separately for the capacity at which the cases reached are equal.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
from scipy.optimize import brentq


def gap(visits):
    a, b = (
        at_best(model, np.array([visits])).cases[0] for model in (sharp, broad)
    )
    return a - b


crossing = brentq(lambda u: sharp.tpr(1 - u) - broad.tpr(1 - u), 0.05, 0.6)
routes = {
    "predicted": 200 * (0.1 + 0.5 * crossing),
    "found": brentq(gap, 10, 100),
}
agree("Visits at which the winner changes", routes, within=1e-6)

# %% [markdown]
# **9.3 Judgement.** A hospital group must buy one model for all its wards. The buyer says: "Our wards differ,
# so we cannot know the threshold. AUC covers every threshold, which makes it the safe choice." Is it?
#
# :::{admonition} Solution
# :class: dropdown
# Not knowing the capacity is a reason to average over capacities, and AUC uses one particular average. It
# gives half its weight to flagging more than half of the patients. Ask whether any ward would do that. A
# rough list of the wards' staffing is a better $\mu$.
#
# The stakes are uneven, too. Between 10 and 120 visits, choosing A loses at most 9% of the cases that B
# would reach. Choosing B loses up to 25% of those that A would reach. If the buyer fears the worst ward, A
# is the safer choice.
# :::

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
ratio = reached["A: sharp"] / reached["B: broad"]
quoted(1 - ratio.min(), "9%")
quoted(1 - 1 / ratio.max(), "25%")
