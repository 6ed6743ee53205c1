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
# # 2. Scores, nudges, slots: what is assumed?
#
# A vendor offers our ward a risk score. An analyst finds that it is badly calibrated: patients who
# score 0.4 turn out to be cases only one time in five. The vendor offers to fix that, for a fee.
#
# **Guess first.** Will a corrected score help the nurse reach more cases?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import numpy as np
import pandas as pd
from scipy import stats

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import agree, quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)
mixture = fl.datasets.mixture_curve()

# %% [markdown]
# ## The model in four steps
#
# There are $N$ people and $M$ slots. The **capacity ratio** $\rho = M/N$ is the slots per person.
#
# 1. **Score.** Each person has a hidden value $r$, with mean $\bar r$, and a score $\hat r$ that we can
#    see. People are independent draws from one population. When the outcome is yes or no, $r$ is the
#    chance of being a case, and $\bar r$ is the **prevalence**.
# 2. **Flag.** A threshold $\tau$ flags the share $u = 1 - \tau$ with the highest scores.
# 3. **Request.** An unflagged person asks with chance $p_0$. A flag adds the **lift** $\Delta$, making
#    it $p_1 = p_0 + \Delta$. People decide independently, and their value plays no part.
# 4. **Slot.** If there are at most $M$ requests, all are served. Otherwise a lottery picks $M$.
#
# **Efficacy**, $W$, is the expected total value of the people served. Write $d_i = 1$ if person $i$
# asks, and $S$ for the number of requests. Each request wins a slot with chance $\min\{1, M/S\}$, so
#
# $$
# W = \mathbb{E}\Bigl[\min\Bigl\{1, \frac{M}{S}\Bigr\} \sum_i d_i r_i\Bigr].
# $$
#
# The book has two aims: to find the threshold that maximises $W$ for a given score, and to find the
# score that does best at its own best threshold.
#
# ## A score is its gain curve
#
# Line everyone up from the highest score to the lowest. Let $m(u)$ be the expected value of the person
# who stands a share $u$ of the way along: the **marginal value**. Adding it up gives the **gain curve**,
#
# $$
# G(u) = \int_0^u m(v)\,dv,
# $$
#
# the value held by the top share $u$, per person in the whole population. So $G(1) = \bar r$, and the
# average flagged person is worth $G(u)/u$.
#
# Our running example is the paper's synthetic **mixture**. Seven patients in ten have low values, from
# a Beta(2, 10) distribution. The rest have high values, from a Beta(8, 2). In this chart the score is the
# value plus normal noise, clipped to lie between 0 and 1. Elsewhere, unless we say otherwise, it is
# *perfect*: equal to the value.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
SHARE = Field("share", "Share of people flagged, u", ".0%", (0, 1))
share = np.linspace(0, 1, 101)
SCORES = {"This score": style.BLUE, "Perfect": style.INK, "Random": style.GREY}


def curves(noise):
    noisy = fl.datasets.mixture_curve(noise)
    rows = {
        "This score": (noisy.marginal(share), noisy.gain(share)),
        "Perfect": (mixture.marginal(share), mixture.gain(share)),
        "Random": (mixture.mean, mixture.mean * share),
    }
    return pd.concat(
        pd.DataFrame(
            {
                "series": name,
                "share": share,
                "m": m,
                "gain": gain,
                "auc": noisy.auc,
            }
        )
        for name, (m, gain) in rows.items()
    )


noise = charts.slider(
    "noise", "Noise in the score (standard deviation)", 0, 0.8, 0.2, 0.2
)
rows = charts.swept(curves, noise)
references = ["Perfect", "Random"]
charts.figure(
    charts.lines(
        rows,
        SHARE,
        Field("m", "Marginal value, m", domain=(0, 1)),
        SCORES,
        dashed=references,
    ),
    charts.lines(
        rows,
        SHARE,
        Field("gain", "Gain, G", domain=(0, 0.4)),
        SCORES,
        dashed=references,
    ),
    controls=[noise],
    readout=charts.readout(
        rows.transform_aggregate(auc="max(auc)"),
        "'AUC of this score: ' + format(datum.auc, '.3f')",
    ),
    shared_legend=True,
    title="Noise flattens the gain curve towards a straight line",
    alt="The marginal value falls along the ranking, and the gain curve rises and bends. With more "
    "noise both move from the perfect score's curves towards the random score's straight lines.",
    caption="Synthetic mixture. The flat ends of the marginal value are people whose clipped scores "
    "tie at 1 or at 0.",
)

# %% [markdown]
# The usual measures of accuracy are read off this curve. For a yes-or-no outcome:
#
# - **Sensitivity**, or the true positive rate, is the share of cases flagged:
#   $\mathrm{TPR} = G(u)/\bar r$.
# - The **false positive rate** is the share of non-cases flagged:
#   $\mathrm{FPR} = (u - G(u))/(1 - \bar r)$. **Specificity** is one minus that.
# - **AUC** is the chance that a random case outscores a random non-case.
#   [Chapter 9](09_auc.ipynb) gets it from the area under $G$.
#
# Even a perfect score has an AUC below 1 here. It knows each patient's chance of being a case, but not
# how the chance falls out.
#
# On data, $G$ is a running total. Here are five synthetic patients, already in score order.

# %%
score = np.array([0.9, 0.7, 0.4, 0.3, 0.1])
is_case = np.array([1, 0, 1, 0, 0])
curve = fl.GainCurve.from_scores(is_case, score)
routes = {
    "by hand": is_case.cumsum()[:4] / 5,
    "library": curve.gain([0.2, 0.4, 0.6, 0.8]),
}
agree("Gain after one to four patients", routes)

# %% [markdown]
# :::{admonition} Proposition (only the ranking matters)
# :class: theorem
# Two scores with the same gain curve have the same efficacy at every threshold. In particular, a
# strictly increasing transformation of a score changes nothing.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Give each person their place $U_i$ in the population's ranking, breaking ties by lot. The places are
# independent and uniform on $[0, 1]$, whatever the score. Flags depend only on the places; requests
# and the lottery depend only on the flags and on independent luck. So we may replace each $r_i$ in $W$
# by its expectation given the places, which is $m(U_i)$. The score now enters $W$ only through $m$, the
# slope of $G$. A strictly increasing transformation changes nobody's place, and so does not change $G$. ∎
# :::
#
# That answers the vendor. Recalibration makes the numbers on the screen honest, which is worth having.
# But if it keeps everyone in the same order, it cannot reach one more case.
#
# ## The paper's assumptions
#
# :::{admonition} Assumptions 1 to 5
# :class: theorem
# 1. **Unbiased.** The score has the same mean as the value.
# 2. **Monotone calibration.** A higher score means a strictly higher expected value.
# 3. **Joint density.** Value and score have a joint density, with a finite expected value at each score.
# 4. **No gaps.** The score's density is continuous and positive on one interval.
# 5. **Smooth.** The expected value at a score varies smoothly with the score.
# :::
#
# In terms of the gain curve they say little. Assumption 2 says that $m$ falls strictly, so $G$ is
# concave. Assumptions 3 to 5 make $m$ continuous. Those two properties are all that our proofs use,
# along with values that are never negative. Assumption 1 is never needed, as the last proposition shows.
#
# Working with $m$ also covers a perfect score, which has no joint density and so falls outside
# Assumption 3. Clipped scores and real scores have ties, so their $m$ has flat stretches and jumps. For
# those the library searches, and does not lean on the theorems.
#
# ## Two natural ways to set a threshold
#
# The first looks only at accuracy.
#
# :::{admonition} Definition 1 (a prediction-based threshold)
# :class: theorem
# A threshold $\tau_A$ is *prediction-based* if it is chosen from the score's accuracy and from fixed
# targets or costs, with no regard to $p_0$, $\Delta$, $M$ or $N$. Three common ones:
#
# - **Example 1.** The highest threshold whose sensitivity reaches a target.
# - **Example 2.** The most specific threshold whose sensitivity reaches a target.
# - **Example 3.** The threshold that minimises $c_{FN}(1 - \mathrm{TPR}) + c_{FP}\,\mathrm{FPR}$, for
#   given costs of missed cases and false alarms.
# :::
#
# :::{admonition} Proposition (what the three rules do)
# :class: theorem
# Let the outcome be yes or no. Example 1's threshold also solves Example 2. Under monotone calibration, Example 3 flags exactly
# those people whose expected value is above
#
# $$
# \kappa = \frac{c_{FP}\,\bar r}{c_{FP}\,\bar r + c_{FN}(1 - \bar r)}.
# $$
# :::
#
# :::{admonition} Proof
# :class: dropdown
# The false positive rate has slope $(1 - m)/(1 - \bar r) \ge 0$ in $u$. So among the shares that reach
# the target, the smallest is the most specific, and that is Example 1's.
#
# The cost in Example 3 has slope
#
# $$
# -\frac{c_{FN}\, m(u)}{\bar r} + \frac{c_{FP}\,(1 - m(u))}{1 - \bar r},
# $$
#
# which is negative when $m(u) > \kappa$ and positive when $m(u) < \kappa$. As $m$ falls, the cost falls
# until $m$ passes $\kappa$, and rises afterwards. ∎
# :::
#
# Check all three on the mixture, against a search over a fine grid.

# %%
taus = np.linspace(0, 1, 10_001)
tpr, fpr = mixture.tpr(taus), mixture.fpr(taus)
search = [
    taus[tpr >= 0.8].max(),
    taus[np.where(tpr >= 0.8, fpr, np.inf).argmin()],
    taus[(1 * (1 - tpr) + 2 * fpr).argmin()],
]
library = [
    fl.sensitivity_threshold(mixture, 0.8),
    fl.specificity_threshold(mixture, 0.8),
    fl.cost_threshold(mixture, cost_fn=1, cost_fp=2),
]
agree("Examples 1 to 3", {"grid": search, "library": library}, within=1e-4)

kappa = 2 * mixture.mean / (2 * mixture.mean + 1 - mixture.mean)
routes = {"kappa": kappa, "last person flagged": mixture.marginal(1 - library[2])}
agree("Where Example 3 stops", routes)

# %% [markdown]
# The second way ignores accuracy, and counts requests. Flagging a share $u$ brings
# $\lambda(u) = p_0 + \Delta u$ requests per person. Set that equal to $\rho$.
#
# :::{admonition} Definition 2 (the capacity-matching threshold)
# :class: theorem
# Capacity matching flags the share
#
# $$
# u_c = \frac{\rho - p_0}{\Delta},
# $$
#
# kept between 0 and 1. Its threshold is $\tau_c = 1 - u_c$. It flags nobody if $\rho \le p_0$, and
# everybody if $\rho \ge p_1$.
# :::
#
# With no lift the formula divides by zero. Flags then change nothing, and we flag nobody.

# %%
tau_c = fl.capacity_threshold(funnel, capacity_ratio=30 / 200)
shifts = fl.simulate(mixture, funnel, tau_c, 30, population=200, trials=4000)
agree(
    "Requests match slots",
    {"slots": 30, "simulated": shifts.requests},
    within=0.3,
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
ratios = np.linspace(0.02, 0.7, 35)
RULES = {
    "Capacity matching": style.CAPACITY_MATCHING,
    "Sensitivity target": style.FIXED[0],
}


def two_rules(target):
    taus = (
        fl.capacity_threshold(funnel, ratios),
        fl.sensitivity_threshold(mixture, target),
    )
    return pd.concat(
        pd.DataFrame(
            {
                "rule": name,
                "slots": 200 * ratios,
                "share": 1 - tau,
                "cases": 200 * fl.fluid_efficacy(mixture, funnel, tau, ratios),
            }
        )
        for name, tau in zip(RULES, taus, strict=True)
    )


target = charts.slider("target", "Target sensitivity", 0.1, 0.95, 0.05, 0.6)
rows = charts.swept(two_rules, target)
SLOTS = Field("slots", "Slots on a ward of 200", ".0f", (0, 140))
charts.figure(
    charts.lines(rows, SLOTS, SHARE, RULES, by="rule"),
    charts.lines(
        rows,
        SLOTS,
        Field("cases", "Cases reached", ".1f", (0, 45)),
        RULES,
        by="rule",
    ),
    controls=[target],
    shared_legend=True,
    title="Each rule ignores something, and each loses somewhere",
    alt="As slots grow, capacity matching flags more people while the sensitivity target stays "
    "flat. The target reaches more cases when slots are few, and fewer when slots are many.",
    caption="Synthetic mixture with a perfect score. The target ignores the slots. Capacity "
    "matching ignores the score's quality.",
)

# %% [markdown]
# [Chapter 4](04_two_point.ipynb) finds a threshold that is never worse than either.
#
# ## Where it stops being true
#
# Break the assumptions one at a time, on 40,000 synthetic patients whose values are uniform.
#
# **Bias does nothing.** Squaring the score ruins its mean, and leaves the gain curve as it was.

# %%
rng = np.random.default_rng(0)
value = rng.random(40_000)
plain, squared = (fl.GainCurve.from_scores(value, s) for s in (value, value**2))
agree("Gain curve", {"plain": plain.gain(share), "squared": squared.gain(share)})

# %% [markdown]
# **Ties cost little here.** Report the score in five bands. Everyone in a band ties, so the gain curve is
# five straight pieces, and a threshold inside a band flags its members by lot.
#
# **A score that is not monotone costs more.** Suppose that the sickest tenth get the *lowest* scores,
# perhaps because their tests were never recorded. No threshold can flag them without flagging everyone.

# %%
scores = {
    "perfect": value,
    "five bands": np.floor(5 * value),
    "sickest tenth last": np.where(value > 0.9, value - 1, value),
}
best = {}
for name, score in scores.items():
    curve = fl.GainCurve.from_scores(value, score)
    best[name] = 200 * fl.fluid_efficacy(curve, funnel, taus, 30 / 200).max()
pd.Series(best, name="best value from 30 slots").round(1).to_frame()

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(1 - best["five bands"] / best["perfect"], "1%")
quoted(1 - best["sickest tenth last"] / best["perfect"], "8%")

# %% [markdown]
# The bands cost 1% of the value. The misplaced tenth costs 8%.
#
# **Requests that come in waves leave slots idle.** The model has people decide independently. Suppose
# instead that $p_0$ is 0.02 on quiet shifts and 0.18 on busy ones. Average demand is unchanged, but
# a quiet shift cannot lend its slots to a busy one.

# %%
steady = fl.exact_parts(mixture, funnel, tau_c, 30, 200).idle
waves = fl.exact_parts(mixture, fl.Funnel([0.02, 0.18], 0.5), tau_c, 30, 200).idle
print(f"Idle slots, of 30: {steady:.1f} if steady, {waves.mean():.1f} in waves")

# %% [markdown]
# Two more assumptions get chapters of their own: the lottery ([chapter 8](08_priority.ipynb)), and a
# response that is the same for everyone ([chapter 12](12_response.ipynb)). One never leaves us. The
# model takes $r$ to be the good that the service does, while most scores predict *risk*. If the
# riskiest people are past helping, rank by benefit, not by risk.

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Choose the population, and see what each rule flags.

# %% tags=["remove-cell", "skip-execution"]
from functools import cache

from funnel_lib.widgets import Explorer


@cache
def population(a, b):
    return fl.GainCurve.from_distribution(stats.beta(a, b))


def explore(a, b, target, slots):
    curve = population(a, b)
    taus = pd.Series(
        {
            "Sensitivity target": fl.sensitivity_threshold(curve, target),
            "Equal costs": fl.cost_threshold(curve, 1, 1),
            "Capacity matching": fl.capacity_threshold(funnel, slots / 200),
        }
    )
    parts = fl.fluid_parts(curve, funnel, taus, slots / 200)
    columns = {
        "alerts": parts.flagged,
        "idle slots": parts.idle,
        "cases reached": parts.efficacy,
    }
    table = (200 * pd.DataFrame(columns, index=taus.index)).round(1)
    return f"Prevalence {curve.mean:.1%}, AUC {curve.auc:.3f}", table


Explorer(
    explore,
    a=("Values are Beta(a, b): a", 0.5, 10, 0.5, 2),
    b=("Values are Beta(a, b): b", 0.5, 30, 0.5, 10),
    target=("Target sensitivity", 0, 1, 0.05, 0.8),
    slots=("Slots on a ward of 200", 0, 200, 1, 30),
)

# %% [markdown]
# ## On Monday
#
# 1. Sort past patients by score, cut them into ten groups, and plot the outcome rate in each. That is
#    $m$. If it clearly rises anywhere as the score falls, mend the score before you set a threshold.
# 2. Find out how today's threshold was chosen. If the answer mentions only sensitivity, specificity or
#    costs, it is prediction-based, and [chapter 5](05_accuracy.ipynb) prices it.
#
# ## Exercises
#
# **2.1 On paper.** Values are uniform on $[0, 1]$ and the score is perfect. Find $m$, $G$ and the
# threshold that gives 75% sensitivity. With $p_0 = 0.1$ and $\Delta = 0.5$, for which capacity ratio
# does capacity matching choose the same threshold?
#
# :::{admonition} Solution
# :class: dropdown
# The person at share $u$ has value $m = 1 - u$, so $G = u - u^2/2$ and
# $\mathrm{TPR} = 2G = 1 - \tau^2$. That is 75% at $\tau = 0.5$. Flagging half brings
# $0.1 + 0.25 = 0.35$ requests per person, so the two agree only at $\rho = 0.35$.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
routes = {
    "by hand": 0.5,
    "sensitivity": fl.sensitivity_threshold(fl.datasets.uniform_curve(), 0.75),
    "capacity": fl.capacity_threshold(funnel, 0.35),
}
agree("Threshold", routes)

# %% [markdown]
# **2.2 In code.** Draw 200,000 patients from the mixture, add noise with standard deviation 0.2, clip
# the scores, and draw who is a case. Build the gain curve from those rows. How close is it to
# `fl.datasets.mixture_curve(0.2)`?
#
# :::{admonition} Solution
# :class: dropdown
# Within sampling error. Each $G(u)$ is a mean of 200,000 zeros and ones, so its standard error is about
# 0.001 at most.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
rng, n = np.random.default_rng(0), 200_000
r = np.where(rng.random(n) < 0.7, rng.beta(2, 10, n), rng.beta(8, 2, n))
drawn = fl.GainCurve.from_scores(
    rng.random(n) < r, np.clip(rng.normal(r, 0.2), 0, 1)
)
routes = {
    "rows": drawn.gain(share),
    "formula": fl.datasets.mixture_curve(0.2).gain(share),
}
agree("Gain curve", routes, within=0.004)
quoted(np.sqrt(mixture.mean * (1 - mixture.mean) / n), "0.001")

# %% [markdown]
# **2.3 Judgement.** A college e-mails the students most likely to drop out, and invites them to book an
# adviser online. Which of the model's four steps would you doubt most, and what data would settle it?
#
# :::{admonition} Solution
# :class: dropdown
# Step 3 is the weakest. Students who are drifting away may be the least likely to read e-mail, so the
# lift may fall as the score rises. Bookings also bunch before exams. Send the e-mail to a random
# sample at every level of the score, and compare booking rates level by level. Step 4 deserves a look
# too: first come, first served is a lottery only if speed has nothing to do with need.
# :::
