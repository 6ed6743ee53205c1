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
# # 3. How good is the fluid model?
#
# In [chapter 1](01_funnel.ipynb) we flagged 20 of 100 patients, expected 20 requests for 20 slots, and
# found an efficacy of 14.0. We treated people as a fluid that divides in exact proportions. Real
# patients come one at a time, and exactly 20 requests is a rare shift.
#
# **Guess first.** Over many real shifts, is the average efficacy above 14.0 or below it? And on a ward
# a hundred times the size, is the error larger or smaller?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import agree, holds, quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)
uniform, mixture = fl.datasets.uniform_curve(), fl.datasets.mixture_curve()

# %% [markdown]
# ## The fluid model
#
# Flag the top share $u$. Everyone asks with chance $p_0$, and the flagged add $\Delta$. So per person,
# the expected number of requests and their expected total value are
#
# $$
# \begin{aligned}
# \lambda(u) &= p_0 + \Delta u, \\
# V(u) &= p_0 \bar r + \Delta G(u).
# \end{aligned}
# $$
#
# The average request is worth $R = V/\lambda$. A lottery serves average requests, and it serves the
# smaller of demand and capacity. The **fluid efficacy** per person is therefore
#
# $$
# w(u) = \min\{\lambda(u), \rho\}\, R(u).
# $$
#
# The first factor falls short when slots are idle, and the second when requests are crowded out. The
# size of the ward has gone from the formula. Here it is beside the true expected efficacy $W$, divided
# by $N$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
MODELS = {"Fluid": style.INK, "Exact": style.BLUE}
SHARE = Field("share", "Share of people flagged", ".0%", (0, 1))
share = np.linspace(0, 1, 51)
sizes = [50, 100, 200, 500, 1000, 5000]
RULES = {"Top k": "top_k", "Fixed cutoff": "cutoff"}


def compare(people, rule):
    exact = (
        fl.exact_efficacy(
            mixture, funnel, 1 - share, people // 5, people, RULES[rule]
        )
        / people
    )
    fluid = fl.fluid_efficacy(mixture, funnel, 1 - share, 0.2)
    both = pd.DataFrame(
        {
            "share": share,
            "Fluid": fluid,
            "Exact": exact,
            "error": 1 - exact / fluid,
        }
    )
    return both.melt(["share", "error"], var_name="model")


people = charts.choice("people", "People on the ward", sizes, 100)
rule = charts.choice("rule", "Flagging rule", list(RULES))
rows = charts.swept(compare, people, rule)
ERROR = Field("error", "Shortfall of exact below fluid", ".1%", (-0.01, 0.12))
charts.figure(
    charts.lines(
        rows,
        SHARE,
        Field("value", "Value served per person", domain=(0, 0.14)),
        MODELS,
        by="model",
        dashed=["Fluid"],
    ),
    charts.lines(rows.transform_filter("datum.model == 'Exact'"), SHARE, ERROR)
    + charts.rule(0.2, SHARE, "Requests match slots", style.CAPACITY_MATCHING),
    controls=[people, rule],
    title="The fluid model errs most where requests just match the slots",
    alt="Exact efficacy lies just under the fluid curve. The shortfall peaks at 20% flagged, where "
    "expected requests equal the slots, and shrinks as the ward grows.",
    caption="The first panel of the paper's Figure 2, rebuilt, with the error beside it. Synthetic "
    "mixture, one slot for every five people.",
)

# %% [markdown]
# The true average is below the fluid one. Quiet shifts waste slots, and busy shifts cannot win them back. Far from the
# matching point that hardly matters, because the slots are nearly always full or nearly never.
#
# ## Two flagging rules
#
# The menu offers two ways to flag a share $u$ of a finite ward.
#
# - **Top $k$.** Flag the $k = Nu$ highest scores on this shift. This is the paper's model.
# - **Fixed cutoff.** Flag whoever is above a fixed score, chosen so that a share $u$ of the population
#   is above it. The number flagged varies from shift to shift. Most alert systems work this way.
#
# Both have exact formulas, so the chart above needed no simulation.
#
# :::{admonition} Proposition (exact efficacy)
# :class: theorem
# Under a fixed cutoff, the number of requests $S$ is Binomial$(N, \lambda)$, and
#
# $$
# W = \mathbb{E}[\min\{S, M\}]\; R.
# $$
#
# Under top $k$, with $0 < k < N$, let $X \sim$ Binomial$(k, p_1)$ and $Y \sim$ Binomial$(N - k, p_0)$
# be the requests from the two groups. Let $q = \min\{1, M/(X + Y)\}$. Then
#
# $$
# W = \mathbb{E}[q X]\, \frac{T_k}{k} + \mathbb{E}[q Y]\, \frac{N \bar r - T_k}{N - k}.
# $$
#
# Here $T_k = N\, \mathbb{E}[G(B)]$, with $B \sim$ Beta$(k, N - k)$, is the expected total value of the top $k$.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# *Fixed cutoff.* Whether one person asks does not depend on anyone else, and it has chance $\lambda$.
# So $S$ is binomial. Given the set of people who ask, each has expected value $V/\lambda = R$. The
# lottery picks $\min\{S, M\}$ of them without looking at their values.
#
# *Top $k$.* Whatever the scores, $k$ people ask with chance $p_1$ and the rest with chance $p_0$. So
# $X$ and $Y$ are independent of the values. Each request is served with chance $q$, so on average
# $\mathbb{E}[q X]$ flagged people are served. They are a random sample of the flagged, who average
# $T_k/k$. The same goes for the unflagged, who hold the remaining value $N \bar r - T_k$.
#
# It remains to find $T_k$. A person's *place* $v$ is the share of the population with higher scores.
# They are in the ward's top $k$ when they are
# ahead of the $k$-th best of the other $N - 1$. That person's place $B$ is the $k$-th smallest of
# $N - 1$ uniform numbers, so it is Beta$(k, N - k)$. Each of the $N$ people therefore contributes
#
# $$
# \mathbb{E}\int_0^B m(v)\,dv = \mathbb{E}[G(B)]
# $$
#
# to the expected value of the top $k$. ∎
# :::
#
# Check the top-$k$ formula on a ward small enough to list every outcome. With 10 patients there are
# 1,024 patterns of requests. The $i$-th best of 10 uniform values has mean $(11 - i)/11$.

# %%
value = np.arange(10, 0, -1) / 11
chance = np.where(np.arange(10) < 3, 0.6, 0.1)  # the top three are flagged
asks = np.array(list(product([0, 1], repeat=10)))
likelihood = np.where(asks, chance, 1 - chance).prod(axis=1)
served = (asks @ value) * 2 / np.maximum(asks.sum(axis=1), 2)  # two slots
library = fl.exact_efficacy(uniform, funnel, 0.7, capacity=2, population=10)
agree(
    "Exact efficacy", {"every pattern": likelihood @ served, "formula": library}
)

# %% [markdown]
# Then check both rules on the ward of 100, against 8,000 simulated shifts. We allow four standard
# errors.

# %%
for rule in ("top_k", "cutoff"):
    exact = fl.exact_efficacy(uniform, funnel, 0.8, 20, 100, rule=rule)
    shifts = fl.simulate(uniform, funnel, 0.8, 20, 100, rule=rule)
    routes = {"formula": exact, "simulated": shifts.efficacy}
    agree(f"Rule {rule}", routes, within=4 * shifts.se)

# %% [markdown]
# So the fluid 14.0 overstates the truth by 7% under top $k$, and by 9% under a fixed cutoff.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(14 / fl.exact_efficacy(uniform, funnel, 0.8, 20, 100) - 1, "7%")
quoted(14 / exact - 1, "9%")

# %% [markdown]
# ## The error per person vanishes
#
# :::{admonition} Proposition 1 (the fluid approximation)
# :class: theorem
# Let values lie in $[0, 1]$, and let $\rho = M/N$.
#
# 1. Under a fixed cutoff, the fluid value is an upper bound:
#
#    $$
#    0 \le N w - W \le \tfrac14 \sqrt N.
#    $$
#
# 2. Under top $k$, with $u = k/N$,
#
#    $$
#    |N w - W| \le \tfrac34 \sqrt N.
#    $$
#
# Under either rule the error per person, $w - W/N$, tends to zero, at all thresholds at once.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# *Part 1.* By the exact formula, $N w - W = R\,g$, where
#
# $$
# g = \min\{N\lambda, M\} - \mathbb{E}[\min\{S, M\}].
# $$
#
# Write $x^+$ for $\max\{x, 0\}$. If $N\lambda \ge M$, then $g = \mathbb{E}(M - S)^+$, the expected idle
# slots, which is at most $\mathbb{E}(N\lambda - S)^+$. Otherwise $g = \mathbb{E}(S - M)^+$, the expected
# overflow, which is at most $\mathbb{E}(S - N\lambda)^+$. So $g \ge 0$.
#
# Since $S$ has mean $N\lambda$, both bounds equal $\tfrac12 \mathbb{E}|S - N\lambda|$. That is at most
# half the standard deviation of $S$, and the standard deviation $\sqrt{N\lambda(1 - \lambda)}$ is at most
# $\tfrac12\sqrt N$. Finally, $0 \le R \le 1$.
#
# *Part 2.* Run both rules on the same people. Give each person a uniform number, and let them ask if it
# is below their chance of asking. Fix one random order for the lottery, and serve the first $M$
# requests in that order.
#
# The cutoff flags the top $K$ people, where $K \sim$ Binomial$(N, u)$. So the rules disagree about
# $|K - k|$ people, and their requests differ in at most those people. One more request changes the
# value served by at most 1: it fills an idle slot, or displaces one person, or is not served. The two
# efficacies therefore differ by at most $\mathbb{E}|K - k|$. That is at most the standard deviation of
# $K$, which is at most $\tfrac12 \sqrt N$. Add the bound from part 1. ∎
# :::

# %%
n = np.array([[10], [100], [1000]])
taus = np.linspace(0, 1, 11)
fluid = n * fl.fluid_efficacy(mixture, funnel, taus, 0.2)
cutoff = fluid - fl.exact_efficacy(mixture, funnel, taus, n // 5, n, "cutoff")
top_k = fluid - fl.exact_efficacy(mixture, funnel, taus, n // 5, n, "top_k")
holds("Part 1", (cutoff >= -1e-9) & (cutoff <= np.sqrt(n) / 4))
holds("Part 2", abs(top_k) <= 3 * np.sqrt(n) / 4)

# %% [markdown]
# ## Where it stops being true
#
# The paper states Proposition 1 more strongly, in two ways. Neither changes its advice.
#
# **The total error need not vanish.** The paper has $Nw - W$ itself tend to zero. At the matching
# threshold it grows. Requests are then roughly normal around $M$, with a standard deviation $\sigma$ that
# grows like $\sqrt N$. On average $\sigma/\sqrt{2\pi}$ slots are idle, and each would have been worth $R$.

# %%
n = np.array([100, 1000, 10_000, 100_000])
fluid = fl.fluid_parts(mixture, funnel, 0.8, 0.2)
error = n * fluid.efficacy - fl.exact_efficacy(mixture, funnel, 0.8, n // 5, n)
sigma = np.sqrt(n * (0.2 * 0.6 * 0.4 + 0.8 * 0.1 * 0.9))
normal = fluid.value_per_slot * sigma / np.sqrt(2 * np.pi)
routes = {"exact": error, "normal": normal}
agree("Total error for N = 100 to 100,000", routes, within=0.03 * error)

# %% [markdown]
# So the larger ward has the larger error in total, and the smaller error per person. Move the slider off
# 0.2 to see how special the matching point is.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
n = np.array([20, 40, 100, 200, 500, 1000, 2000, 5000, 10_000])
shares = np.arange(0.05, 0.41, 0.05).round(2)
exact = fl.exact_efficacy(mixture, funnel, 1 - shares[:, None], n // 5, n)
errors = dict(
    zip(
        shares,
        n * fl.fluid_efficacy(mixture, funnel, 1 - shares[:, None], 0.2) - exact,
        strict=True,
    )
)
flagged = charts.slider(
    "flagged", "Share of people flagged", 0.05, 0.4, 0.05, 0.2
)
rows = charts.swept(
    lambda flagged: pd.DataFrame(
        {"n": n, "total": errors[flagged], "each": 100 * errors[flagged] / n}
    ),
    flagged,
)
SIZE = Field("n", "People on the ward, N", ",.0f", (10, 10_000), log=True)
charts.figure(
    charts.lines(
        rows,
        SIZE,
        Field("each", "Fluid minus exact, per 100 people", domain=(0, 2.2)),
    ),
    charts.lines(
        rows, SIZE, Field("total", "Fluid minus exact, in total", domain=(0, 9))
    ),
    controls=[flagged],
    title="The error per person always fades; the total grows only at the matching point",
    alt="Against ward size on a log scale, the error per person falls towards zero. At 20% flagged "
    "the total error rises like a square root; at other shares it stays small.",
    caption="The second panel of the paper's Figure 2, rebuilt both ways. Synthetic mixture, top-k "
    "rule, one slot for every five people. Requests match slots at a share of 0.2.",
)

# %% [markdown]
# **Under top $k$, the fluid value is not always an upper bound.** The paper's proof uses the formula
# that is exact for a fixed cutoff, and claims the bound only in the limit. Top $k$ can do slightly better than the fluid model. When few
# unflagged people happen to ask, each flagged request has a much better chance, and this gain outweighs
# the loss when many ask.

# %%
keen = fl.Funnel(p0=0.1, lift=0.85)
exact = fl.exact_efficacy(uniform, keen, 0.9, capacity=10, population=100)
fluid = 100 * fl.fluid_efficacy(uniform, keen, 0.9, capacity_ratio=0.1)
holds(f"Exact {exact:.3f} is above fluid {fluid:.3f}", exact > fluid)

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Set the fluid, exact and simulated answers side by side for any ward.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer


def explore(people, ratio, share, rule):
    slots, tau = round(ratio * people), 1 - round(share * people) / people
    fluid = fl.fluid_parts(mixture, funnel, tau, slots / people)
    exact = fl.exact_parts(mixture, funnel, tau, slots, people, rule)
    run = fl.simulate(mixture, funnel, tau, slots, people, trials=400, rule=rule)
    rows = {
        "Fluid": [people * fluid.efficacy, people * fluid.idle],
        "Exact": [exact.efficacy, exact.idle],
        "400 shifts": [run.efficacy, run.idle],
    }
    table = pd.DataFrame(rows, index=["value served", "idle slots"]).round(2)
    return (
        f"{slots} slots. The simulation's standard error is {run.se:.2f}.",
        table,
    )


Explorer(
    explore,
    people=("People on the ward", 10, 500, 10, 200),
    ratio=("Slots per person", 0, 0.7, 0.01, 0.2),
    share=("Share of people flagged", 0, 1, 0.01, 0.2),
    rule=("Flagging rule", RULES),
)

# %% [markdown]
# ## On Monday
#
# 1. Think with the fluid model. It shows what matters, and [chapter 4](04_two_point.ipynb) solves it.
# 2. Promise with the exact one. If expected requests are within about two standard deviations of the
#    slots, quote `fl.exact_efficacy`.
# 3. Find out which flagging rule your system uses, and pass it as `rule`.
#
# ## Exercises
#
# **3.1 On paper.** A ward has two patients and one slot, with uniform values and a perfect score. Let
# $p_0 = 0$ and $\Delta = 1$, and flag half. Find the fluid efficacy $Nw$, and the exact efficacy under
# each rule.
#
# :::{admonition} Solution
# :class: dropdown
# The top half averages $3/4$, and the fluid model fills the slot, so $Nw = 3/4$. Top $k$ always serves
# the better of two patients, who averages $2/3$. A cutoff at $1/2$ flags nobody one time in four, and
# otherwise serves a patient who averages $3/4$. That gives $9/16$.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
sure = fl.Funnel(p0=0, lift=1)
library = [2 * fl.fluid_efficacy(uniform, sure, 0.5, 0.5)]
library += [
    fl.exact_efficacy(uniform, sure, 0.5, 1, 2, r) for r in RULES.values()
]
agree(
    "Fluid, top k, cutoff",
    {"by hand": [3 / 4, 2 / 3, 9 / 16], "library": library},
)

# %% [markdown]
# **3.2 In code.** At the matching threshold with $\rho = 0.2$ and a fixed cutoff, how large must the
# ward be for the exact efficacy to come within 1% of the fluid value? Does the score matter?
#
# :::{admonition} Solution
# :class: dropdown
# About 6,400 people. The score does not matter, because $R$ cancels: the relative error is the share of
# slots that are idle, about $\sqrt{(1 - \rho)/(2\pi M)}$.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
n = np.arange(5, 10_000, 5)
exact = fl.exact_efficacy(mixture, funnel, 0.8, n // 5, n, "cutoff")
close = exact >= 0.99 * n * fl.fluid_efficacy(mixture, funnel, 0.8, 0.2)
normal = 0.8 / 0.2 * (stats.norm.pdf(0) / 0.01) ** 2
agree("Smallest ward", {"search": n[close][0], "normal curve": normal}, within=10)
quoted(n[close][0] / 1000, "6.4")

# %% [markdown]
# **3.3 Judgement.** A hospital has ten wards of 100 patients, each with its own nurse and 20 slots. An
# analyst models it as one ward of 1,000 with 200 slots, and reports that the fluid model is nearly
# exact. Is that right?
#
# :::{admonition} Solution
# :class: dropdown
# Only if an idle nurse can take another ward's requests. Otherwise the hospital is ten copies of
# $N = 100$, with the small ward's relative error. Use the size of the group that really shares slots.
# The difference between the two answers is the value of letting nurses cover for each other.
# :::
