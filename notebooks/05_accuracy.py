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
# # 5. What does an accuracy-based threshold cost?
#
# A committee sets the alert on our ward of 200 to catch 80% of cases. The rule is easy to defend, and
# it never needs revisiting. With time for 30 visits a shift, the ward gets less from it than
# from the best threshold.
#
# **Guess first.** The ward now adds staff: 45 visits a shift, then 64, then 100. The alert stays as
# it is. Does its loss shrink or grow?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
from itertools import groupby

import altair as alt
import numpy as np
import pandas as pd
from scipy import stats

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import agree, holds, quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)
mixture = fl.datasets.mixture_curve()
uniform = fl.datasets.uniform_curve()

# %% [markdown]
# ## Two ways to lose
#
# A *prediction-based* threshold $\tau_A$ is chosen from accuracy alone, like the three rules of
# [chapter 2](02_model.ipynb). It flags the same share $u_A = 1 - \tau_A$ whatever the slots and however
# people respond. Its *loss* is the fluid efficacy that it gives up, $L = w(u^*) - w(u_A)$. Its
# *relative loss* is $L / w(u^*)$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
CAUSES = {"Idle slots": style.GREY, "Crowding out": style.INK}
SLOTS = Field("slots", "Visits a shift", ".0f", (0, 130))
TARGET = Field("target", "Sensitivity target", ".0%", (0.4, 1))


def ward_loss(curve, response, target, slots):
    tau = fl.sensitivity_threshold(curve, target)
    loss = fl.split_loss(curve, response, tau, slots / 200)
    parts = {
        "Idle slots": 200 * loss.idle_slots,
        "Crowding out": 200 * loss.crowding_out,
    }
    settings = {"target": target, "slots": slots, "alerts": 200 * (1 - tau)}
    return pd.DataFrame(settings | parts | {"relative": loss.relative}).round(4)


def by_slots(percent, curve=mixture, response=funnel):
    share = 1 - fl.sensitivity_threshold(curve, percent / 100)
    slots = np.union1d(
        np.arange(0, 131, 2), round(200 * response.demand(share), 2)
    )
    return ward_loss(curve, response, percent / 100, slots)


def causes_panel(rows, x, top=None):
    lost = Field("lost", "Value lost a shift", ".2f", top and (0, top))
    scale = alt.Scale(domain=list(CAUSES), range=list(CAUSES.values()))
    return (
        charts.table(rows)
        .transform_fold(list(CAUSES), ["Cause", "lost"])
        .mark_area(clip=True, opacity=0.75, orient="vertical")
        .encode(
            x=x.x(),
            y=lost.y().stack("zero"),
            color=alt.Color("Cause:N", scale=scale, title=None),
            tooltip=["Cause:N", x.tooltip(), lost.tooltip()],
        )
    )


percent = charts.slider("percent", "Sensitivity target (%)", 40, 100, 5, 80)
visits = charts.slider("visits", "Visits a shift", 10, 100, 2, 30)
one_target = charts.swept(by_slots, percent)
now = one_target.transform_filter("datum.slots == visits")
grid = np.meshgrid(np.linspace(0.4, 1, 25), charts.steps(visits))
every_target = charts.table(ward_loss(mixture, funnel, *map(np.ravel, grid)))
charts.figure(
    causes_panel(one_target, SLOTS, 22) + charts.rule(now, SLOTS, "This ward"),
    causes_panel(
        every_target.transform_filter("datum.slots == visits"), TARGET, 22
    )
    + charts.rule(now, TARGET, "This target"),
    controls=[percent, visits],
    readout=charts.readout(
        now,
        "format(datum.alerts, '.0f') + ' alerts lose ' + format(datum.relative, '.1%') + ' of the best value: '"
        " + format(datum['Idle slots'], '.1f') + ' units to idle slots and '"
        " + format(datum['Crowding out'], '.1f') + ' to crowding out.'",
    ),
    shared_legend=True,
    title="A fixed target loses to crowding out when visits are few, and to idle slots when they are many",
    alt="Value lost against visits a shift: a hump of crowding out, a return to zero, then a steep "
    "rise from idle slots. A second panel shows the loss against the sensitivity target.",
    caption="Synthetic mixture, perfect score, p₀ = 0.1, lift 0.5, 200 patients. "
    "Each panel holds one slider still and varies the other.",
)

# %% [markdown]
# It does both. The 80% target sends 87 alerts, which bring 64 requests. It loses 2.0 units of value
# with 30 visits and 3.0 with 45, because patients of modest need win visits in the lottery. With 64
# visits it happens to lose almost nothing. With 100 it loses 6.0, because the nurses have nobody left to see.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
tau_80 = fl.sensitivity_threshold(mixture, 0.8)
quoted(200 * (1 - tau_80), "87")
quoted(200 * funnel.demand(1 - tau_80), "64")
lost = (
    200
    * fl.split_loss(
        mixture, funnel, tau_80, np.array([30, 45, 64, 100]) / 200
    ).total
)
for value, text in zip(lost, ["2.0", "3.0", "0.1", "6.0"], strict=True):
    quoted(value, text)

# %% [markdown]
# To tell the two causes apart, mend the threshold in two steps. First flag more people, if need be,
# until requests fill the slots. Then move to the optimum.
#
# :::{admonition} Proposition (splitting the loss)
# :class: theorem
# Let $v = \max\{u_A, u_c\}$. Then $L = L_{\text{idle}} + L_{\text{crowd}}$, where
#
# $$
# \begin{aligned}
# L_{\text{idle}} &= w(v) - w(u_A), \\
# L_{\text{crowd}} &= w(u^*) - w(v).
# \end{aligned}
# $$
#
# If no value is negative, then neither part is, for any score. The first is the value of the extra
# requests that would take idle slots. The second is $\rho\,(R(u^*) - R(v))$: the same full slots,
# given to better requests. It is zero if the slots cannot be filled.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# The two parts add up to $L$, and $L_{\text{crowd}} \ge 0$ because $u^*$ is optimal. If
# $u_A \ge u_c$, then $L_{\text{idle}} = 0$. Otherwise every request is served up to $u_c$, so
# $w = V$ there and $L_{\text{idle}} = \Delta\,(G(u_c) - G(u_A))$. That is the value of the extra
# requests, and it is not negative.
#
# So $w$ never falls before $u_c$, and some optimum has $u^* \ge u_c$. If $\rho \le p_1$, the slots
# are full at both $v$ and that optimum, so $w = \rho R$ at both. If $\rho > p_1$, both shares are 1. ∎
# :::
#
# A threshold that flags too few can have both kinds of loss: filling its slots would still leave too
# many of them to unprompted requests. Take uniform values, $\rho = 0.2$ and $u_A = 0.1$. By hand,
# $w(u_A) = 0.0975$ and $w(u_c) = 0.14$, and [chapter 4](04_two_point.ipynb) found
# $R(u_s) = (6 - \sqrt 6)/5$.

# %%
loss = fl.split_loss(uniform, funnel, tau=0.9, capacity_ratio=0.2)
best = 0.2 * (6 - np.sqrt(6)) / 5
routes = {
    "by hand": [0.14 - 0.0975, best - 0.14],
    "library": [loss.idle_slots, loss.crowding_out],
}
agree("Idle slots, crowding out", routes)

# %% [markdown]
# ## How the optimum moves
#
# From here on, the score is regular, $\Delta > 0$ and $\rho > 0$, so that $u^* = \max\{u_s, u_c\}$.
# Write $w^* = w(u^*)$. Recall that $u_s$ is the optimum when $\rho \le \bar\rho$, or equally when
# $p_0 \ge \bar p_0$.
#
# We need one new quantity. Unprompted requests are worth $\bar r$ on average, so more of them pull $R$
# down towards $\bar r$. The rate of this *dilution* is
#
# $$
# D(u) = -\frac{\partial R}{\partial p_0} = \frac{R(u) - \bar r}{\lambda(u)}.
# $$
#
# :::{admonition} Lemma (slopes of the optimum)
# :class: theorem
# The best efficacy is continuous in $\rho$ and in $p_0$. Its slope in $\rho$ is
#
# $$
# \begin{cases}
# R(u_s) & \text{if } \rho < \bar\rho, \\
# m(u_c) & \text{if } \bar\rho < \rho < p_1, \\
# 0 & \text{if } \rho > p_1.
# \end{cases}
# $$
#
# Its slope in $p_0$ is
#
# $$
# \begin{cases}
# \bar r & \text{if } p_0 < \rho - \Delta, \\
# \bar r - m(u_c) & \text{if } \rho - \Delta < p_0 < \bar p_0, \\
# -\rho D(u_s) & \text{if } p_0 > \bar p_0.
# \end{cases}
# $$
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Both $u_s$ and $u_c$ move continuously, so $w^*$ does. If $\rho > p_1$, everybody is flagged and
# $w^* = p_1 \bar r$. If capacity matching binds and $\rho < p_1$, then
# $w^* = p_0 \bar r + \Delta G(u_c)$ with $u_c = (\rho - p_0)/\Delta$. Differentiate each in $\rho$
# and in $p_0$.
#
# Otherwise $w^* = \rho R(u_s)$, and $u_s$ does not depend on $\rho$. It does depend on $p_0$. Raise
# $p_0$ by $\varepsilon$. The maximum of $R$ changes by at least as much as $R$ does at the old
# $u_s$, and by at most as much as $R$ does at the new one. Divide by $\varepsilon$ and let it
# shrink: both bounds tend to $-D(u_s)$. The same holds from the left. ∎
# :::
#
# Check the slopes on uniform values, where $u_s$ is known. A small step in $\rho$, and then in $p_0$,
# measures them at 0.2, 0.4 and 0.7 slots per person: one capacity for each line of the lemma.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def best_value(p0, rho):
    response = fl.Funnel(p0, 0.5)
    tau = fl.optimal_threshold(uniform, response, rho)
    return fl.fluid_efficacy(uniform, response, tau, rho)


rho, step = np.array([0.2, 0.4, 0.7]), 1e-7
top = (6 - np.sqrt(6)) / 5  # R(u_s); at 0.4 slots per person, m(u_c) is 0.4
diluted = 0.2 * (top - 0.5) / (0.1 + 0.5 * (1 - top))
for name, moved, lemma in [
    ("ρ", best_value(0.1, rho + step), [top, 0.4, 0]),
    ("p0", best_value(0.1 + step, rho), [-diluted, 0.5 - 0.4, 0.5]),
]:
    measured = (moved - best_value(0.1, rho)) / step
    routes = {"lemma": lemma, "measured": measured.round(5)}
    agree(f"Slopes in {name}", routes, within=1e-5)

# %% [markdown]
# ## When capacity changes
#
# Here are three fixed thresholds, set for 50%, 65% and 75% sensitivity, beside the optimum and
# capacity matching. The first flags fewer people than $u_s$. At the starting values, the other two flag
# more.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
TARGETS = {f"{t:.0%} sensitivity": t for t in (0.5, 0.65, 0.75)}
fixed = fl.sensitivity_threshold(mixture, list(TARGETS.values()))
POLICIES = {
    "Optimal": style.OPTIMAL,
    "Capacity matching": style.CAPACITY_MATCHING,
}
POLICIES |= dict(zip(TARGETS, style.FIXED, strict=True))


class Stretched(Field):
    """A square-root axis, on which small losses show."""

    def y(self):
        scale = alt.Scale(type="sqrt", domain=self.domain)
        return (
            super()
            .y()
            .scale(scale)
            .axis(values=[0, 2, 10, 25, 50, 100], labelOverlap=False)
        )


def compare(x, p0, rho):
    response = fl.Funnel(p0, 0.5)
    moving = (
        fl.optimal_threshold(mixture, response, rho),
        fl.capacity_threshold(response, rho),
    )
    tau = np.array(np.broadcast_arrays(*moving, *fixed))
    value = 1000 * fl.fluid_efficacy(mixture, response, tau, rho)
    lost = np.maximum(value[0] - value, 0)
    columns = {
        "x": x,
        "tau": tau,
        "value": value,
        "lost": lost,
        "relative": lost / value[0],
    }
    rows = {
        name: np.broadcast_to(c, tau.shape).ravel() for name, c in columns.items()
    }
    return (
        pd.DataFrame(rows)
        .round(4)
        .assign(policy=np.repeat(list(POLICIES), len(x)))
    )


def four_panels(rows, x, taus, values, most_lost):
    fields = [
        Field("tau", "Threshold τ (lower flags more)", ".3f", taus),
        Field("value", "Value served per 1,000 people", ".1f", values),
        Field("relative", "Relative loss", ".1%", (0, 0.55)),
        Stretched("lost", "Loss per 1,000 (√ scale)", ".2f", (0, most_lost)),
    ]
    panels = [charts.lines(rows, x, y, POLICIES, by="policy") for y in fields]
    for panel in panels:
        line = panel.layer[0]
        line.mark.strokeWidth = alt.Undefined
        line.encoding.strokeWidth = alt.condition(
            "datum.policy == 'Optimal'", alt.value(7), alt.value(2)
        )
        line.encoding.strokeOpacity = alt.condition(
            "datum.policy == 'Optimal'", alt.value(0.45), alt.value(1)
        )
    return panels


def against_capacity(p0):
    response = fl.Funnel(p0, 0.5)
    turns = np.r_[
        response.demand(1 - fixed), fl.critical_capacity_ratio(mixture, response)
    ]
    rho = np.union1d(np.linspace(0.01, 0.7, 70), turns)
    return compare(rho, p0, rho)


baseline = charts.slider(
    "p0", "Chance of asking with no flag", 0.05, 0.25, 0.05, 0.1
)
charts.figure(
    *four_panels(
        charts.swept(against_capacity, baseline),
        Field("x", "Slots per person, ρ", domain=(0, 0.7)),
        taus=(0, 1),
        values=(0, 270),
        most_lost=100,
    ),
    controls=[baseline],
    shared_legend=True,
    height=200,
    title="As capacity grows, every fixed threshold is left behind",
    alt="Four panels against slots per person: threshold, value served, relative loss and loss. The "
    "optimal threshold falls past three flat lines. Their value levels off and their losses climb.",
    caption="The top row of the paper's Figure 5, rebuilt, with the absolute loss as a fourth panel. "
    "Synthetic mixture, perfect score, lift 0.5. The broad band is the optimum. The three fixed "
    "thresholds are our choice.",
)

# %% [markdown]
# :::{admonition} Lemma 1 (the loss as capacity grows)
# :class: theorem
# Fix $p_0$, and let $\rho$ rise from 0 to $p_1$. Write $\lambda_A = \lambda(u_A)$.
#
# - **(a)** If $u_A < u_s$, the loss rises throughout. If $u_A = u_s$, it is zero up to $\bar\rho$, and
#   then rises.
# - **(b)** If $u_A > u_s$, the loss rises to one peak, at the $\rho$ between $\bar\rho$ and
#   $\lambda_A$ where $m(u_c) = R(u_A)$. It falls to zero at $\rho = \lambda_A$, and then rises again
#   (unless $u_A = 1$, when the range ends there).
#
# Beyond $p_1$ the loss is constant.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# The fixed threshold earns $\min\{\rho, \lambda_A\} R(u_A)$. Its slope is $R(u_A)$ below $\lambda_A$,
# and zero above. Subtract this from the slope of $w^*$, which is positive up to $p_1$ and zero after
# it. So the loss rises between $\lambda_A$ and $p_1$, and then stays still. It remains to look below
# $\lambda_A$.
#
# (a) Here $\lambda_A \le \bar\rho$, so $L' = R(u_s) - R(u_A)$. By Lemma 5 this is positive if
# $u_A < u_s$. If $u_A = u_s$, it is zero, and $\lambda_A = \bar\rho$.
#
# (b) Up to $\bar\rho$, again $L' = R(u_s) - R(u_A) > 0$. From $\bar\rho$ to $\lambda_A$, the share
# $u_c$ runs from $u_s$ to $u_A$, and $L' = m(u_c) - R(u_A)$ falls strictly. It starts positive,
# because $m(u_s) = R(u_s)$. It ends negative, because $m < R$ beyond $u_s$. So it changes sign once.
# At $\lambda_A$ we have $u^* = u_c = u_A$, and the loss is zero. ∎
# :::
#
# To check a shape, we work out the loss on a fine grid and name each run of rises and falls. We do it
# on three regular scores: the mixture, uniform values, and a synthetic score with an AUC of 0.8.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
REGULAR = [mixture, uniform, fl.GainCurve.from_auc(0.8, prevalence=0.1)]


def shape(loss):
    """Name the runs in a sequence: 'rises, falls', say."""
    steps = np.sign(np.diff(loss).round(11)).astype(int)
    return ", ".join(
        ["flat", "rises", "falls"][sign] for sign, _ in groupby(steps)
    )


rho = np.linspace(0.001, 0.7, 700)
cases = {
    "(a) fewer": (0.5, "rises, flat"),
    "(a) equal": (1.0, "flat, rises, flat"),
    "(b) more": (1.5, "rises, falls, rises, flat"),
}
for case, (times, expected) in cases.items():
    found = []
    for curve in REGULAR:
        u_a = times * (1 - fl.score_optimal_threshold(curve, funnel))
        found.append(shape(fl.split_loss(curve, funnel, 1 - u_a, rho).total))
    holds(f"{case}: {expected}", np.array(found) == expected)

# %% [markdown]
# For uniform values, $m(u) = 1 - u$. With $u_A = 0.6$ we get $\lambda_A = 0.4$ and $R(u_A) = 0.65$. So
# the peak should come at $u_c = 0.35$, which is $\rho = 0.275$.

# %%
loss = fl.split_loss(uniform, funnel, 0.4, rho).total
peak, zero = rho[loss[rho < 0.4].argmax()], rho[loss.argmin()]
agree("Peak, zero", {"Lemma 1": [0.275, 0.4], "search": [peak, zero]})

# %% [markdown]
# ## When more people ask unprompted
#
# Now hold the slots still and raise $p_0$. The optimum first flags fewer people, since fewer flags fill
# the slots. After $\bar p_0$ it flags more, to fight dilution. So it can pass a fixed threshold twice.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def against_baseline(rho):
    turns = np.r_[rho, rho - 0.5 * (1 - fixed), fl.critical_p0(mixture, 0.5, rho)]
    p0 = np.union1d(0.5 * np.linspace(0, 1, 31) ** 1.5, turns.clip(0, 0.5))
    return compare(p0, p0, rho)


capacity = charts.slider("rho", "Slots per person", 0.15, 0.3, 0.05, 0.2)
charts.figure(
    *four_panels(
        charts.swept(against_baseline, capacity),
        Field("x", "Chance of asking with no flag, p₀", domain=(0, 0.5)),
        taus=(0.4, 1),
        values=(30, 180),
        most_lost=100,
    ),
    controls=[capacity],
    shared_legend=True,
    height=200,
    title="As more people ask unprompted, a fixed threshold is right at most twice",
    alt="Four panels against the chance of asking with no flag. The optimal threshold rises and then "
    "drifts down. It never meets the 50% target, meets the 65% target twice and the 75% target once.",
    caption="The bottom row of the paper's Figure 5, rebuilt, with the absolute loss as a fourth panel. "
    "Same synthetic score. At 0.2 slots per person, the three targets are cases (a), (b) and (c) of Lemma 2.",
)

# %% [markdown]
# :::{admonition} Lemma 2 (the loss as the baseline grows)
# :class: theorem
# Fix $\rho$ and $0 < u_A < 1$. Let $p_0$ rise from 0 to $1 - \Delta$, passing $\bar p_0$ on the way.
# Write $u_{\text{low}}$ for $u^*$ at $\bar p_0$, and $u_{\text{end}}$ for $u^*$ at $1 - \Delta$. The
# fixed threshold just fills the slots at $p_A = \rho - \Delta u_A$.
#
# The loss is constant while $p_0 < \rho - \Delta$. It then falls until $p_A$. After that:
#
# - **(a)** If $u_A \le u_{\text{low}}$, it rises where $D(u_A) > D(u_s)$ and falls where
#   $D(u_A) < D(u_s)$. It is never zero, except at $\bar p_0$ if $u_A = u_{\text{low}}$.
# - **(b)** If $u_{\text{low}} < u_A < u_{\text{end}}$, it is zero at $p_A$. It rises to one peak before
#   $\bar p_0$, where
#
#   $$
#   \rho D(u_A) = m(u_c) - \bar r.
#   $$
#
#   It falls to zero again where $u_s = u_A$. From there it is positive, and moves as in (a).
# - **(c)** If $u_A \ge u_{\text{end}}$, it is zero at $p_A$, rises to the same kind of peak, and falls
#   for the rest of the range.
#
# Any part of this that falls outside the range of $p_0$ is skipped.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# The fixed threshold earns $V(u_A)$ below $p_A$, with slope $\bar r$. Above $p_A$ it earns
# $\rho R(u_A)$, with slope $-\rho D(u_A)$. For $0 < u < 1$ the flagged are worth more than average, so
# $G(u) > \bar r u$, and
#
# $$
# D(u) = \frac{\Delta\,(G(u) - \bar r u)}{\lambda(u)^2}
# $$
#
# is positive and falls as $p_0$ rises. There are three stretches.
#
# *Below $p_A$.* The slope of $w^*$ equals $\bar r$ while $p_0 < \rho - \Delta$, and is smaller
# afterwards. So the loss is constant, and then falls.
#
# *Between $p_A$ and $\bar p_0$.* This stretch exists when $u_A > u_{\text{low}}$, since
# $\bar p_0 = \rho - \Delta u_{\text{low}}$. On it $u_s < u_c < u_A$, and
#
# $$
# L' = \rho D(u_A) - \bigl(m(u_c) - \bar r\bigr).
# $$
#
# As $p_0$ rises, $D(u_A)$ falls and $m(u_c)$ rises, so $L'$ falls strictly. At $p_A$ we have
# $u_c = u_A$ and $\lambda(u_A) = \rho$, so $L = 0$ and $L' = R(u_A) - m(u_A) > 0$. At $\bar p_0$ we
# have $u_c = u_s$ and $\lambda(u_s) = \rho$, so $L' = \rho\,(D(u_A) - D(u_s))$. This is negative, as the
# next step shows. So there is one peak, where $L' = 0$.
#
# *Above both.* Here $L' = \rho\,(D(u_A) - D(u_s))$. While $u_A > u_s$, the fraction that defines
# $D(u_A)$ has the smaller top, $R - \bar r$, and the larger bottom, $\lambda$. So the loss falls.
#
# Last, by Theorem 1 the loss is zero only where $u^* = u_A$. The share $u^*$ falls to
# $u_{\text{low}}$, and then rises strictly and continuously to $u_{\text{end}}$. In case (a) it stays
# above $u_A$, or touches it at $\bar p_0$. In case (b), $u_s$ passes $u_A$ once. In case (c),
# $u_s < u_A$ until the end of the range. ∎
# :::
#
# Our three targets give one case each. In cases (a) and (b), the lemma leaves the last stretch to the
# sign of $D(u_A) - D(u_s)$, so we check that sign at every step.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
p0 = np.union1d(np.linspace(0, 0.5, 101), 0.2 - 0.5 * (1 - fixed))
sweep = fl.Funnel(p0, 0.5)
losses = fl.split_loss(mixture, sweep, fixed[:, None], 0.2).total
p_bar = fl.critical_p0(mixture, 0.5, 0.2)
u_low, u_end = 1 - fl.optimal_threshold(
    mixture, fl.Funnel([p_bar, 0.5], 0.5), 0.2
)
holds(
    "One target in each case",
    np.searchsorted([u_low, u_end], 1 - fixed) == [0, 1, 2],
)
expected = [
    "falls, rises, falls",
    "falls, rises, falls, rises",
    "falls, rises, falls",
]
for case, loss, runs in zip("abc", losses, expected, strict=True):
    holds(f"({case}) {runs}", shape(loss) == runs)

coarse = fl.Funnel(np.linspace(0, 0.5, 11), 0.5)
roomy = fl.split_loss(mixture, coarse, fixed[0], 0.6).total
holds("Constant while p0 < ρ − Δ", shape(roomy[:4]) == "flat, falls")
late = fl.split_loss(mixture, coarse, 0.2, 0.2).total
holds("(c) with its start skipped", (late > 0) & (shape(late) == "rises, falls"))
edges = fl.split_loss(
    mixture, fl.Funnel([p_bar, 0.5], 0.5), [1 - u_low, 1 - u_end], 0.2
)
holds("The two borderline cases touch zero", edges.total < 1e-12)


def dilution(share, p0):
    excess = mixture.gain(share) - mixture.mean * share
    return 0.5 * excess / (p0 + 0.5 * share) ** 2


middle = (p0[1:] + p0[:-1]) / 2
u_s = 1 - fl.score_optimal_threshold(mixture, fl.Funnel(middle, 0.5))
u_a = 1 - fixed[:, None]
last = p0[:-1] >= np.maximum(p_bar, 0.2 - 0.5 * u_a)
predicted = dilution(u_a, middle) > dilution(u_s, middle)
holds(
    "The last stretch follows the sign",
    (predicted == (np.diff(losses) > 0))[last],
)

# %% [markdown]
# The paper prints the condition for the peak with the mean of everyone above the threshold,
# $G(u_c)/u_c$, in place of the marginal value $m(u_c)$. Its proof arrives at the marginal value, and a
# search agrees. The printed condition is never met on this stretch. For the last stretch, the paper
# takes $u_s$ at $\bar p_0$. It must be taken at the present $p_0$, or the sign can come out wrong.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
u_a = 1 - fixed[2]
early = np.linspace(0.2 - 0.5 * u_a, p_bar, 61)
u_c = (0.2 - early) / 0.5
level = mixture.mean + 0.2 * dilution(u_a, early)
loss = fl.split_loss(mixture, fl.Funnel(early, 0.5), 1 - u_a, 0.2).total
routes = {
    "search": early[loss.argmax()],
    "marginal value": np.interp(0, mixture.marginal(u_c) - level, early),
}
agree("Baseline at the peak", routes, within=1e-3)
holds("The mean above is always too high", mixture.gain(u_c) / u_c > level)
frozen = dilution(1 - fixed[:, None], middle) > dilution(u_low, middle)
wrong = (frozen != (np.diff(losses) > 0))[last]
holds(
    f"With u_s frozen, {wrong.sum()} of {wrong.size} signs are wrong", wrong.any()
)

# %% [markdown]
# ## Right only by accident
#
# :::{admonition} Theorem 2 (a fixed threshold is rarely optimal)
# :class: theorem
# Let $u_A < 1$.
#
# 1. As $\rho$ varies, the loss is never zero if $u_A < u_s$. It is zero only at $\rho = \lambda(u_A)$
#    if $u_A > u_s$. It is zero exactly for $\rho \le \bar\rho$ if $u_A = u_s$.
# 2. As $p_0$ varies, the loss is zero at no more than two values.
#
# Flagging everybody, $u_A = 1$, is the exception: it loses nothing whenever $\rho \ge p_1$.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# By Theorem 1 the peak is unique, so the loss is zero exactly when $u_A = \max\{u_s, u_c\}$.
#
# For part 1, that is impossible if $u_A < u_s$. If $u_A > u_s$, it needs $u_c = u_A$, and for
# $0 < u_A < 1$ this means $\rho = \lambda(u_A)$. If $u_A = u_s$, it needs $u_c \le u_s$, which is
# $\rho \le \bar\rho$.
#
# For part 2, a zero needs $u_s = u_A$, or else $u_c = u_A > u_s$. The first holds for at most one
# $p_0$, because $u_s$ rises strictly. The second holds only at $p_0 = \rho - \Delta u_A$.
#
# If $u_A = 1$, then $u_A = u_c$ exactly when $\rho \ge p_1$. ∎
# :::
#
# The paper's statement leaves out that exception. To check the rest, count how often the optimum
# crosses each fixed threshold. Here it comes from brute force over 2,001 shares.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
shares = np.linspace(0, 1, 2001)[:, None]


def crossings(p0, rho):
    demand = np.maximum(p0 + 0.5 * shares, 1e-12)
    value = p0 * mixture.mean + 0.5 * mixture.gain(shares)
    best = shares[(np.minimum(1, rho / demand) * value).argmax(axis=0)]
    return np.diff(best > 1 - fixed, axis=0).sum(axis=0)


agree("Zeros in ρ", {"theory": [0, 1, 1], "counted": crossings(0.1, rho)})
agree("Zeros in p0", {"theory": [0, 2, 1], "counted": crossings(p0, 0.2)})
tau_s = fl.score_optimal_threshold(mixture, funnel)
lucky = fl.split_loss(mixture, funnel, tau_s, rho).total
scarce = rho <= funnel.demand(1 - tau_s)
holds("Zero up to the critical ratio", (lucky < 1e-12) == scarce)
everybody = fl.split_loss(mixture, funnel, 0, rho).total
holds("The exception", (everybody < 1e-12) == (rho > 0.5999))

# %% [markdown]
# How large is the loss? The paper's text does not say which thresholds its Figure 5 draws. For its highest, it reports
# about 5% up to $\rho = 0.2$ and 45% at $\rho = 0.6$. With $\rho = 0.2$, it reports over 50% as $p_0$
# nears zero, and about 5% from $p_0 = 0.1$ on. Here are those settings for three thresholds.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
taus = np.array([0.8, 0.825, 0.85])
at_p0, at_rho = [0.1, 0.1, 0.1, 0, 0.5], [0.1, 0.2, 0.6, 0.2, 0.2]
sizes = fl.split_loss(
    mixture, fl.Funnel(at_p0, 0.5), taus[:, None], at_rho
).relative
settings = [f"p₀ = {p}, ρ = {r}" for p, r in zip(at_p0, at_rho, strict=True)]
pd.DataFrame(sizes.T, settings, [f"τ = {tau}" for tau in taus]).map(
    "{:.1%}".format
)

# %% [markdown]
# The sizes agree, though no one threshold gives all four figures. Any that loses over 50% at $p_0 = 0$
# also loses over 16% at $p_0 = 0.1$.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
every = np.linspace(0, 1, 10_001)[:, None]
at_zero, at_tenth = fl.split_loss(
    mixture, fl.Funnel([0, 0.1], 0.5), every, 0.2
).relative.T
holds("Over 50% at 0 means over 16% at 0.1", at_tenth[at_zero > 0.5] > 0.16)

# %% [markdown]
# ## Where it stops being true
#
# **Real scores have corners.** On data, $u_s$ sits on a corner of the gain curve and stays there
# while $p_0$ moves. So a fixed threshold can be optimal over a whole range. Take the SUPPORT physiology
# score of chapter 4 (less the one patient with no score), with its best threshold for 30 visits.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
patients = fl.datasets.support_patients().dropna(subset="physiology_score")
real = fl.GainCurve.from_scores(
    patients.died_in_60_days, patients.physiology_score
)
tau = fl.optimal_threshold(real, funnel, 0.15)
baselines = np.arange(51) / 100
loss = fl.split_loss(real, fl.Funnel(baselines, 0.5), tau, 0.15).total
right = baselines[loss < 1e-12]
print(f"No loss from p0 = {right.min()} to {right.max()}")

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds("The range has no holes", np.diff(right) < 0.011)
holds("It is a range", len(right) > 2)

# %% [markdown]
# **Few zeros need not mean a large loss.** Theorem 2 counts exact hits. The 65% target above is exactly
# right only twice, yet with $\rho = 0.2$ it loses under 0.3% for every $p_0$ from 0.06 to 0.5. Work out
# the loss before you replace a rule.
#
# **The last stretch of Lemma 2 has no fixed shape.** The paper describes case (a) as a U. Our 50% target
# falls, rises and falls again, and exercise 5.4 finds a regular score with more turns still.
#
# **Alerts may have other uses.** If a flag also triggers something with no queue, such as a blood test,
# then sensitivity has a worth that this model leaves out.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
later = fl.Funnel(np.linspace(0.06, 0.5, 23), 0.5)
holds("Under 0.3%", fl.split_loss(mixture, later, fixed[1], 0.2).relative < 0.003)

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Put your own curve in `CURVES` to try it.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer

CURVES = {"SUPPORT physiology score": real, "Synthetic mixture": mixture}


def explore(curve, percent, p0, lift):
    rows = by_slots(percent, curve, fl.Funnel(p0, lift))
    return charts.figure(
        causes_panel(rows, SLOTS),
        title=f"{rows.alerts[0]:.0f} alerts on a ward of 200 lose up to {rows.relative.max():.0%}",
        alt="Value lost to idle slots and to crowding out, against visits a shift.",
    )


Explorer(
    explore,
    curve=("Score", CURVES),
    percent=("Sensitivity target (%)", 0, 100, 1, 80),
    p0=("Chance of asking with no flag", 0, 0.5, 0.01, 0.1),
    lift=("Lift from a flag", 0, 0.5, 0.01, 0.5),
)

# %% [markdown]
# ## On Monday
#
# 1. Turn the cutoff that you use now into a threshold with `curve.tau_at`, and call `fl.split_loss`.
# 2. If the loss is mostly idle slots, flag more people. If the slots are full and you flag more than
#    the optimum does, flag fewer.
# 3. Repeat for your leanest shift and your best-staffed one. Do it again whenever staffing or the
#    wording of the alert changes.
#
# ## Exercises
#
# **5.1 On paper.** Show that the relative loss of a fixed threshold is the same for every
# $\rho \le \min\{\lambda(u_A), \bar\rho\}$. Find it for uniform values, with $p_0 = 0.1$,
# $\Delta = 0.5$ and $u_A = 0.6$.
#
# :::{admonition} Solution
# :class: dropdown
# Both thresholds fill the slots, so they earn $\rho R(u_A)$ and $\rho R(u_s)$. The relative loss is
# $1 - R(u_A)/R(u_s)$, in which $\rho$ has cancelled. Here $R(u_A) = 0.65$ and
# $R(u_s) = (6 - \sqrt 6)/5$, which gives 8.5%.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
by_hand = 1 - 0.65 * 5 / (6 - np.sqrt(6))
library = fl.split_loss(uniform, funnel, 0.4, [0.05, 0.1, 0.2]).relative
agree("Relative loss", {"by hand": by_hand, "library": library})
quoted(by_hand, "8.5%")

# %% [markdown]
# **5.2 In code.** A ward uses the SUPPORT score, with 20 visits by night and 60 by day. It must keep
# one threshold for both. Which makes the larger of its two relative losses smallest? Compare it with
# the 80% sensitivity target.
#
# :::{admonition} Solution
# :class: dropdown
# Work out both losses for every number of alerts. The code below does so, and checks the winner's losses
# against counts made from the rows. Seventy alerts hold both losses to about 6%. The sensitivity target
# loses 17% by night and 9% by day.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
shifts, alerts = np.array([20, 60]) / 200, np.arange(201)
both = fl.split_loss(real, funnel, 1 - alerts[:, None] / 200, shifts).relative
k = both.max(axis=1).argmin()
target = fl.split_loss(real, funnel, fl.sensitivity_threshold(real, 0.8), shifts)
print(
    f"{k} alerts lose {both[k].round(3)}; the target loses {target.relative.round(3)}"
)


def from_rows(share, rho):
    above = patients.physiology_score.rank(ascending=False, method="min") - 1
    tied = patients.groupby("physiology_score").patient.transform("size")
    asks = 0.1 + 0.5 * np.clip((share * len(patients) - above) / tied, 0, 1)
    return min(asks.mean(), rho) * np.average(
        patients.died_in_60_days, weights=asks
    )


optima = 1 - fl.optimal_threshold(real, funnel, shifts)
counted = [
    1 - from_rows(k / 200, r) / from_rows(u, r)
    for u, r in zip(optima, shifts, strict=True)
]
agree("Relative losses", {"from the rows": counted, "library": both[k]})
quoted(k, "70")
quoted(both[k].max(), "6%")
quoted(target.relative[0], "17%")
quoted(target.relative[1], "9%")

# %% [markdown]
# **5.3 Judgement.** The committee replies: "A lower sensitivity means missing more cases. We cannot
# sign that." The ward has 30 visits and the synthetic mixture, where a patient's value is their chance
# of being a case. What do you show them?
#
# :::{admonition} Solution
# :class: dropdown
# Show cases *visited* beside cases *flagged*. The 80% target flags 80% of cases, and the nurse reaches
# 23.5% of them. The optimum flags only 63%, and the nurse reaches 26.4%. A flagged case who loses the
# lottery is missed too. Then ask what else a flag does. If it also prompts care that needs no visit, the
# committee has a point, and that benefit belongs in the sum.
# :::

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
best = fl.optimal_threshold(mixture, funnel, 0.15)
reached = fl.fluid_efficacy(mixture, funnel, [tau_80, best], 0.15) / mixture.mean
quoted(reached[0], "23.5%")
quoted(mixture.tpr(best), "63%")
quoted(reached[1], "26.4%")

# %% [markdown]
# **5.4 In code.** Make a regular score whose loss, in the last stretch of Lemma 2, has two peaks.
# Hint: put people in a few tight groups, so that $u_s$ lingers and then leaps as $p_0$ grows.
#
# :::{admonition} Solution
# :class: dropdown
# The code below uses four synthetic groups, and flags 2% of people for slots that serve 2%. While $u_s$
# lingers at the edge of a group, dilution wears the loss down. When $u_s$ leaps across the next group,
# the optimum pulls away again.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
groups = {0.95: 0.01, 0.5: 0.04, 0.25: 0.45, 0.05: 0.5}  # value: share of people
lumpy = fl.GainCurve.from_distribution(
    [(share, stats.beta(800 * r, 800 * (1 - r))) for r, share in groups.items()]
)
loss = fl.split_loss(
    lumpy, fl.Funnel(np.linspace(0.02, 0.5, 49), 0.5), 0.98, 0.02
)
holds("Two peaks", shape(loss.total) == "rises, falls, rises, falls")
