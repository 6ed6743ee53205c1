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
# # 6. What does "just fill the slots" cost?
#
# The ward's manager has read [chapter 5](05_accuracy.ipynb), and wants no idle slots and no queue. The
# new rule is to send just enough alerts to fill the shift. Tonight the nurse has time for 20 visits.
# Of the 200 patients, 20 are expected to ask with no alert at all. So the rule sends none, and the
# nurse is busy all night.
#
# **Guess first.** How much of the good that those 20 visits could do is lost: none, a tenth, or over a
# third?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import altair as alt
import numpy as np
import pandas as pd

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import agree, holds, quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)
mixture = fl.datasets.mixture_curve()
uniform = fl.datasets.uniform_curve()


def matching_loss(curve, response, rho):
    return fl.split_loss(
        curve, response, fl.capacity_threshold(response, rho), rho
    )


# %% [markdown]
# ## The same visits, to different people
#
# The bars show who gets the visits, with the patients in five equal groups by score. Add visits until
# the two rules agree. Then raise the chance of asking with no flag, and watch them part again.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
POLICIES = {
    "Capacity matching": style.CAPACITY_MATCHING,
    "Optimal": style.OPTIMAL,
}
FIFTHS = ["Top", "2nd", "3rd", "4th", "Bottom"]
visits = charts.slider("visits", "Visits a shift", 10, 70, 5, 20)
baseline = charts.slider("p0", "Chance of asking with no flag", 0, 0.3, 0.05, 0.1)


def who_is_seen(p0):
    response, slots = fl.Funnel(p0, 0.5), np.array(charts.steps(visits))
    rules = (
        fl.capacity_threshold(response, slots / 200),
        fl.optimal_threshold(mixture, response, slots / 200),
    )
    parts = fl.fluid_parts(mixture, response, rules, slots / 200)
    flagged = np.clip(parts.flagged[..., None] - np.arange(5) / 5, 0, 0.2)
    seen = (
        200
        * (parts.served / parts.requests)[..., None]
        * (p0 / 5 + 0.5 * flagged)
    )
    index = pd.MultiIndex.from_product(
        [POLICIES, slots, FIFTHS], names=["policy", "slots", "fifth"]
    )
    return pd.DataFrame({"seen": seen.ravel()}, index).reset_index()


def scoreboard(p0):
    response, slots = fl.Funnel(p0, 0.5), np.array(charts.steps(visits))
    columns = {
        "matching": 200 * (1 - fl.capacity_threshold(response, slots / 200)),
        "optimal": 200
        * (1 - fl.optimal_threshold(mixture, response, slots / 200)),
        "relative": matching_loss(mixture, response, slots / 200).relative,
    }
    return pd.DataFrame({"slots": slots} | columns).round(5)


SEEN = Field("seen", "Expected visits", ".1f", (0, 30))
bars = (
    charts.swept(who_is_seen, baseline)
    .transform_filter("datum.slots == visits")
    .mark_bar()
    .encode(
        x=alt.X("fifth:N", sort=FIFTHS, title="Fifth of the ward, by score").axis(
            labelAngle=0
        ),
        xOffset="policy:N",
        y=SEEN.y(),
        color=alt.Color("policy:N", title=None).scale(
            domain=list(POLICIES), range=list(POLICIES.values())
        ),
        tooltip=[alt.Tooltip("policy:N", title="Policy"), SEEN.tooltip()],
    )
)
charts.figure(
    bars,
    controls=[visits, baseline],
    readout=charts.readout(
        charts.swept(scoreboard, baseline).transform_filter(
            "datum.slots == visits"
        ),
        "'Capacity matching sends ' + format(datum.matching, '.0f') + ' alerts and the optimum '"
        " + format(datum.optimal, '.0f') + '.'",
        "'Matching loses ' + format(datum.relative, '.1%') + ' of the best value.'",
    ),
    title="When visits are scarce, just filling them gives too few to the top of the ward",
    alt="Bars of visits by fifth of the ward. With 20 visits, capacity matching spreads them evenly, "
    "while the optimum gives half to the top fifth.",
    caption="Synthetic mixture, perfect score, lift 0.5, 200 patients, fluid model. "
    "Both rules use every visit.",
)

# %% [markdown]
# Over a third: 43.1%. With no alerts the score plays no part, and a visit goes to an average patient,
# worth 0.357. The optimum sends 54 alerts, and a visit is then worth 0.627. A report of how busy the
# nurse was would show no difference.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
best = fl.fluid_parts(
    mixture, funnel, fl.optimal_threshold(mixture, funnel, 0.1), 0.1
)
quoted(matching_loss(mixture, funnel, 0.1).relative, "43.1%")
quoted(mixture.mean, "0.357")
quoted(200 * best.flagged, "54")
quoted(best.value_per_slot, "0.627")
drawn = who_is_seen(0.1).set_index(["policy", "slots", "fifth"]).seen
totals = drawn.groupby(["slots", "policy"]).sum()
agree(
    "Every visit is used",
    {"bars": totals, "slots": totals.index.get_level_values(0)},
)
quoted(drawn["Optimal", 20, "Top"] / 20, "0.5")

# %% [markdown]
# Capacity matching flags the share $u_c = (\rho - p_0)/\Delta$, kept between 0 and 1. Its loss is
# $L = w(u^*) - w(u_c)$. In chapter 5's split, the part due to idle slots is zero, since this rule fills
# every slot that can be filled. All of its loss is crowding out.
#
# As before, the score is regular, $\Delta > 0$ and $\rho > 0$. By Theorem 1 of
# [chapter 4](04_two_point.ipynb), the rule loses something only when $u_c < u_s$, and then
#
# $$
# L = \rho\,\bigl(R(u_s) - R(u_c)\bigr).
# $$
#
# So it errs in one direction only: it flags too few. The next figure shows how much that costs.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def curve_of_losses(x, p0, rho, switch, corner):
    loss = matching_loss(mixture, fl.Funnel(p0, 0.5), rho)
    columns = {"x": x, "lost": 1000 * loss.total, "relative": loss.relative}
    return pd.DataFrame(columns).round(5).assign(switch=switch, corner=corner)


def against_capacity(fixed_p0):
    switch = fl.critical_capacity_ratio(mixture, fl.Funnel(fixed_p0, 0.5))
    rho = np.union1d(np.arange(1, 101) / 200, switch)
    return curve_of_losses(rho, fixed_p0, rho, switch, fixed_p0)


def against_baseline(fixed_rho):
    switch = fl.critical_p0(mixture, 0.5, fixed_rho)
    p0 = np.r_[
        0, np.linspace(switch, fixed_rho, 14), np.linspace(fixed_rho, 0.5, 9)[1:]
    ]
    return curve_of_losses(p0, p0, fixed_rho, switch, fixed_rho)


def pair(rows, title):
    x = Field("x", title, domain=(0, 0.5))
    marks = charts.rule(
        rows.transform_aggregate(corner="max(corner)"),
        x._replace(name="corner"),
        "ρ = p₀",
    )
    marks += charts.rule(
        rows.transform_aggregate(switch="max(switch)"),
        x._replace(name="switch"),
        "Switch",
        style.GREY,
        row=1,
    )
    fields = (
        Field("lost", "Loss per 1,000 people", ".1f", (0, 70)),
        Field("relative", "Relative loss", ".1%", (0, 0.6)),
    )
    return [
        charts.lines(rows, x, y, style.CAPACITY_MATCHING) + marks for y in fields
    ]


fixed_p0 = charts.slider(
    "fixed_p0",
    "First two panels: chance of asking with no flag",
    0.05,
    0.3,
    0.05,
    0.1,
)
fixed_rho = charts.slider(
    "fixed_rho", "Last two panels: slots per person", 0.1, 0.4, 0.05, 0.2
)
charts.figure(
    *pair(charts.swept(against_capacity, fixed_p0), "Slots per person, ρ"),
    *pair(
        charts.swept(against_baseline, fixed_rho),
        "Chance of asking with no flag, p₀",
    ),
    controls=[fixed_p0, fixed_rho],
    height=190,
    title="Filling the slots costs most when unprompted requests alone just fill them",
    alt="Four panels of the loss of capacity matching, absolute and relative, against slots per person "
    "and against the chance of asking with no flag. Each is highest where the two are equal, and is "
    "zero on the far side of a marked switch.",
    caption="Capacity matching in the paper's Figure 5; chapter 5 draws it beside the other policies. "
    "Synthetic mixture, perfect score, lift 0.5. At the switch, the optimum changes from one of its "
    "two thresholds to the other.",
)

# %% [markdown]
# ## When capacity changes
#
# Recall the critical capacity ratio $\bar\rho = p_0 + \Delta u_s$: the requests that the score-optimal
# threshold brings.
#
# :::{admonition} Lemma 3 (the loss as capacity grows)
# :class: theorem
# Fix $p_0 > 0$.
#
# 1. For $\rho \le p_0$, the loss is $\rho\,(R(u_s) - \bar r)$, which rises with $\rho$.
# 2. For $p_0 < \rho < \bar\rho$, it falls, with slope $R(u_s) - m(u_c)$.
# 3. For $\rho \ge \bar\rho$, it is zero.
#
# If $p_0 = 0$, the loss is zero at every capacity.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# The share $u_s$ does not depend on $\rho$. For $\rho \le p_0$, nobody is flagged, so
# $R(u_c) = R(0) = \bar r$. By Lemma 5 this is less than $R(u_s)$. That is part 1.
#
# For $p_0 < \rho < \bar\rho$, requests at $u_c$ equal the slots, so all are served and
#
# $$
# L = \rho R(u_s) - p_0 \bar r - \Delta G(u_c).
# $$
#
# The share $u_c$ grows at the rate $1/\Delta$, so $L' = R(u_s) - m(u_c)$. Now $R(u_s) = m(u_s)$ and
# $u_c < u_s$. Since $m$ falls strictly, the slope is negative.
#
# For $\rho \ge \bar\rho$ we have $u_c \ge u_s$, so $u_c$ is the optimum. If $p_0 = 0$, then $u_s = 0$
# and $\bar\rho = 0$, so this last case covers every $\rho$. ∎
# :::
#
# Up to $p_0$, each new slot goes to an average patient, and adds to the loss. After that, each new slot
# lets the rule flag the best people still unflagged, and it catches up.
#
# We check all three parts on three regular scores: the mixture, uniform values, and a synthetic score
# with an AUC of 0.8 for an outcome that 2% of people have. The slope comes once from the lemma, and once
# from a small step in $\rho$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
rare = fl.GainCurve.from_auc(0.8, prevalence=0.02)
measured, lemma = [], []
for curve in mixture, uniform, rare:
    u_s = 1 - fl.score_optimal_threshold(curve, funnel)
    rho = np.array([0.05, 0.1 + 0.25 * u_s, 0.11 + 0.5 * u_s])
    up, down = (matching_loss(curve, funnel, rho + h) for h in (1e-6, -1e-6))
    measured.append((up.total - down.total) / 2e-6)
    top = curve.marginal(u_s)  # equals R(u_s), by Lemma 5
    lemma.append([top - curve.mean, top - curve.marginal(u_s / 2), 0])
routes = {"Lemma 3": np.array(lemma), "measured": np.array(measured)}
agree("Slopes in the three parts", routes, within=1e-6)
holds("Rises, falls, flat", np.sign(measured) == [1, -1, 0])
no_baseline = matching_loss(mixture, fl.Funnel(0, 0.5), np.linspace(0, 1, 101))
holds("No loss when p0 = 0", no_baseline.total < 1e-12)

# %% [markdown]
# ## When more people ask unprompted
#
# Now fix the slots. A higher $p_0$ has two effects. It makes the rule withdraw flags, starting with the
# last person flagged. It also dilutes the optimum's requests, at the rate
# $D(u_s) = (R(u_s) - \bar r)/\lambda(u_s)$ of chapter 5. The first effect widens the gap, and the second
# narrows it.
#
# :::{admonition} Lemma 4 (the loss as the baseline grows)
# :class: theorem
# Fix $\rho$, and let $p_0$ rise from 0 to $1 - \Delta$.
#
# 1. Up to the critical baseline $\bar p_0$, the loss is zero.
# 2. For $\bar p_0 < p_0 < \rho$, it rises, with slope $m(u_c) - \bar r - \rho D(u_s)$.
# 3. For $p_0 > \rho$, it falls, with slope $-\rho D(u_s)$, and stays positive.
#
# The range may end before the second or third part begins.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Up to $\bar p_0$ we have $u_c \ge u_s$, which gives part 1. Beyond it, the optimum earns
# $\rho R(u_s)$. Chapter 5's lemma on the slopes of the optimum gives this the slope $-\rho D(u_s)$.
#
# For $\bar p_0 < p_0 < \rho$, capacity matching earns $p_0 \bar r + \Delta G(u_c)$. The share $u_c$
# falls at the rate $1/\Delta$, so the slope of this is $\bar r - m(u_c)$. Subtracting gives the slope in
# part 2. To find its sign, note that $u_c < u_s$. So $\rho < \lambda(u_s)$ and
# $m(u_c) > m(u_s) = R(u_s) > \bar r$. Hence
#
# $$
# \rho D(u_s) < R(u_s) - \bar r < m(u_c) - \bar r,
# $$
#
# and the slope is positive.
#
# For $p_0 > \rho$, nobody is flagged, and the rule earns $\rho \bar r$ whatever $p_0$ is. So the loss is
# $\rho\,(R(u_s) - \bar r) > 0$, and its slope is $-\rho D(u_s) < 0$. ∎
# :::
#
# The paper's proof follows the two thresholds as they move, and leaves out the direct effect of $p_0$ on
# $R$. That gives the slope $m(u_c) - R(u_c)$ in part 2. Its sign is right, so the lemma stands, but its
# size is not. And part 3 comes from the direct effect alone.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
p0, measured, lemma = np.array([0.01, 0.18, 0.35]), [], []
for curve in mixture, uniform, rare:
    up, down = (
        matching_loss(curve, fl.Funnel(p0 + h, 0.5), 0.2) for h in (1e-6, -1e-6)
    )
    measured.append((up.total - down.total) / 2e-6)
    u_s = 1 - fl.score_optimal_threshold(curve, fl.Funnel(p0, 0.5))
    diluted = 0.2 * (curve.marginal(u_s) - curve.mean) / (p0 + 0.5 * u_s)
    withdrawn = curve.marginal(0.04) - curve.mean  # u_c is 0.04 at p0 = 0.18
    lemma.append([0, withdrawn - diluted[1], -diluted[2]])
routes = {"Lemma 4": np.array(lemma), "measured": np.array(measured)}
agree("Slopes in the three parts", routes, within=1e-6)
holds("Flat, rises, falls", np.sign(measured) == [0, 1, -1])
ample = matching_loss(mixture, fl.Funnel(np.linspace(0, 0.5, 6), 0.5), 0.7)
holds("With ρ = 0.7 the range ends in part 1", ample.total < 1e-12)

# %% [markdown]
# For the mixture at $p_0 = 0.18$ and $\rho = 0.2$, the slope is 0.446. Without the direct effect it would
# be 0.512.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
average = fl.fluid_parts(mixture, fl.Funnel(0.18, 0.5), 0.96, 0.2).value_per_slot
quoted(measured[0][1], "0.446")
quoted(mixture.marginal(0.04) - average, "0.512")

# %% [markdown]
# ## The worst case
#
# :::{admonition} Theorem 3 (when filling the slots is optimal, and how bad it gets)
# :class: theorem
# Capacity matching loses nothing exactly when $\rho \ge \bar\rho$, or equally when $p_0 \le \bar p_0$.
# For $p_0 > 0$, its relative loss is at most
#
# $$
# 1 - \frac{\bar r}{R(u_s)},
# $$
#
# with equality exactly when $\rho \le p_0$.
#
# 1. As $\rho$ varies, the relative loss is therefore largest for all $\rho \le p_0$.
# 2. As $p_0$ varies, it is largest at $p_0 = \rho$, where $u_s$ and $R$ are taken at that baseline. If
#    $\rho > 1 - \Delta$, that baseline is out of reach. The largest relative loss then comes at
#    $p_0 = 1 - \Delta$, and is below the bound.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# The first sentence restates the zeros in Lemmas 3 and 4. Where there is a loss, both rules fill the
# slots, so the relative loss is $1 - R(u_c)/R(u_s)$. By Lemma 5, $R$ rises strictly from
# $R(0) = \bar r$ until $u_s$. So $R(u_c) \ge \bar r$, with equality exactly when $u_c = 0$, that is, when
# $\rho \le p_0$. The bound is positive, so it also holds, strictly, where there is no loss. It does not
# depend on $\rho$, which gives part 1.
#
# For part 2, take $p_0 > \bar p_0$. There the optimum $\rho R(u_s)$ falls as $p_0$ rises. Below $\rho$
# the loss rises, by Lemma 4, so the relative loss rises too. Above $\rho$ the relative loss equals the
# bound, which falls with $R(u_s)$. So the peak is at $p_0 = \rho$, or at the end of the range if that
# comes first. In the second case $\rho > p_0$, so the bound is not reached. ∎
# :::
#
# The bound compares two lotteries: one among people who ask unprompted, and the best that flags can
# arrange. It is the whole worth of the score, and capacity matching can lose all of it.
#
# To check the theorem, we find the relative loss by brute force, with no threshold from the library.


# %%
def brute_force(p0, rho, lift=0.5):
    def w(u):
        value = p0 * mixture.mean + lift * mixture.gain(u)
        return value * np.minimum(1, rho / (p0 + lift * u))

    filling = w(np.clip((rho - p0) / lift, 0, 1))
    best = w(np.linspace(0, 1, 4001)[:, None]).max(axis=0)
    return np.maximum(1 - filling / best, 0)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
grid = np.arange(1, 501) / 1000
by_rho, by_p0 = brute_force(0.1, grid), brute_force(grid, 0.2)
tau_s = fl.score_optimal_threshold(mixture, fl.Funnel([0.1, 0.2], 0.5))
bound = 1 - mixture.mean / mixture.marginal(1 - tau_s)
routes = {"Theorem 3": bound, "brute force": [by_rho.max(), by_p0.max()]}
agree("Largest relative loss, over ρ and over p0", routes, within=1e-6)
holds("Largest for all ρ ≤ p0", (by_rho > bound[0] - 1e-6) == (grid <= 0.1))
holds("Largest at p0 = ρ", grid[by_p0.argmax()] == 0.2)

rho_bar = fl.critical_capacity_ratio(mixture, funnel)
p_bar = fl.critical_p0(mixture, 0.5, 0.2)
holds("Zero from the critical ratio on", (by_rho < 1e-9) == (grid >= rho_bar))
holds("Zero up to the critical baseline", (by_p0 < 1e-9) == (grid <= p_bar))

# %% [markdown]
# The paper's statement of part 2 takes $p_0 = \rho$ to be within reach. With $\rho = 0.6$ and a lift of
# 0.5 it is not, and the worst case is far milder than the bound.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
roomy = brute_force(grid, 0.6)
at_end = fl.Funnel(0.5, 0.5)
routes = {
    "brute force": roomy.max(),
    "library, at p0 = 0.5": matching_loss(mixture, at_end, 0.6).relative,
}
agree("Largest relative loss", routes, within=1e-6)
holds(
    "Below the bound", roomy.max() < matching_loss(mixture, at_end, 0.5).relative
)

# %% [markdown]
# The paper reads four numbers off its Figure 5. Here they are beside the computed ones.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
pd.DataFrame(
    {
        "paper": ["0.2", "40%", "0.1", "35%"],
        "computed": [
            f"{rho_bar:.3f}",
            f"{bound[0]:.1%}",
            f"{p_bar:.3f}",
            f"{bound[1]:.1%}",
        ],
    },
    index=[
        "No loss from ρ =",
        "Worst loss over ρ",
        "No loss up to p₀ =",
        "Worst loss over p₀",
    ],
)

# %% [markdown]
# ## A better score has more to lose
#
# The bound grows with $R(u_s)/\bar r$, the factor by which flags can enrich the lottery. That factor is
# large when the score is good and the outcome is rare. So where unprompted requests fill the slots, the team
# with the best model has the most to lose.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
AUCS = {"AUC 0.9": 0.9, "AUC 0.8": 0.8, "AUC 0.7": 0.7}
common = charts.choice(
    "percent", "People with the outcome (%)", [1, 2, 5, 10, 20, 40], 2
)


def by_quality(percent):
    slots, tables = np.r_[1, 10, np.arange(20, 40.1, 0.5)], []
    for name, auc in AUCS.items():
        loss = matching_loss(
            fl.GainCurve.from_auc(auc, percent / 100), funnel, slots / 200
        )
        tables.append(
            pd.DataFrame(
                {"slots": slots, "relative": loss.relative, "score": name}
            )
        )
    return pd.concat(tables).round(4)


charts.figure(
    charts.lines(
        charts.swept(by_quality, common),
        Field("slots", "Visits a shift on a ward of 200", ".1~f", (0, 40)),
        Field("relative", "Relative loss", ".1%", (0, 0.8)),
        dict(zip(AUCS, style.MODELS[:3], strict=True)),
        by="score",
    ),
    controls=[common],
    title="The better the score, the worse the worst case of filling the slots",
    alt="Relative loss against visits for three scores. Each is flat up to 20 visits, highest for the "
    "best score, and then falls quickly to zero.",
    caption="Synthetic scores, normal among cases and among the rest. p₀ = 0.1, lift 0.5.",
)

# %% [markdown]
# With an AUC of 0.8 and an outcome that 2% of people have, the worst case is 54%. It also passes
# quickly. With 25 visits the rule sends ten alerts, to the very top of the ward, and the loss is 6%.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(matching_loss(rare, funnel, 0.1).relative, "54%")
quoted(200 * (1 - fl.capacity_threshold(funnel, 0.125)), "10")
quoted(matching_loss(rare, funnel, 0.125).relative, "6%")
worst = pd.DataFrame(
    [by_quality(p).groupby("score").relative.max() for p in (1, 40)]
)
holds("Worse with AUC", np.diff(worst, axis=1) > 0)
holds("Worse when rare", np.diff(worst, axis=0) < 0)

# %% [markdown]
# ## Where it stops being true
#
# **A real ward has idle slots anyway.** The rule matches the slots to *expected* requests. On many
# shifts fewer people ask, and a quiet shift cannot lend its slots to a busy one. Take 80 visits, where
# the fluid model says that capacity matching is optimal.

# %%
tau_c = fl.capacity_threshold(funnel, 80 / 200)
exact = fl.exact_parts(mixture, funnel, tau_c, capacity=80, population=200)
rng = np.random.default_rng(0)
requests = rng.binomial(120, 0.6, 100_000) + rng.binomial(80, 0.1, 100_000)
routes = {"exact": exact.idle, "simulated": np.maximum(80 - requests, 0).mean()}
agree("Idle visits a shift", routes, within=0.05)

# %% [markdown]
# Its 120 alerts leave 2.4 visits idle on an average shift. [Chapter 7](07_finite.ipynb) works out whether
# to send more, or fewer.
#
# **The nurse may triage.** If the highest scores are seen first, extra alerts crowd out nobody who
# matters more, and the optimum gains. With 30 visits on the mixture, capacity matching loses 13% under a
# lottery, and 35% under strict priority. See [chapter 8](08_priority.ipynb).
#
# **A real score is not regular.** Its loss need not fall steadily, and can return after reaching zero.
# One formula survives: whenever $\rho \le p_0$, the rule flags nobody and loses
# $1 - \bar r/R(u_s)$, whatever the score. Here is the SUPPORT physiology score of chapter 4,
# less the one patient with no score.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
patients = fl.datasets.support_patients().dropna(subset="physiology_score")
real = fl.GainCurve.from_scores(
    patients.died_in_60_days, patients.physiology_score
)
slots = np.array([20, 25, 30, 40, 50])
loss = matching_loss(real, funnel, slots / 200)
columns = {
    "alerts": np.rint(
        200 * (1 - fl.capacity_threshold(funnel, slots / 200))
    ).astype(int),
    "cases lost": (200 * loss.total).round(2),
    "relative loss": [f"{share:.1%}" for share in loss.relative],
}
pd.DataFrame(columns, slots).rename_axis(columns="visits")

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(200 * (1 - tau_c), "120")
quoted(exact.idle, "2.4")
holds(
    "Optimal in the fluid model",
    matching_loss(mixture, funnel, 0.4).total < 1e-12,
)
for priority, text in (0, "13%"), (1, "35%"):
    rules = [0.9, fl.optimal_threshold(mixture, funnel, 0.15, priority)]
    filled, optimum = fl.fluid_efficacy(mixture, funnel, rules, 0.15, priority)
    quoted(1 - filled / optimum, text)
bumpy = fl.GainCurve.from_scores(
    [1, 1, 0, 0, 0, 1, 1, 1] + [0] * 12, -np.arange(20)
)
holds(
    "A loss can return",
    (matching_loss(bumpy, funnel, [0.15, 0.2]).total > 1e-9) == [False, True],
)
died, score = (
    patients.died_in_60_days.to_numpy(),
    patients.physiology_score.to_numpy(),
)
richest = max(
    np.average(died, weights=0.1 + 0.5 * (score >= cut))
    for cut in np.unique(score)
)
agree(
    "Worst case",
    {"from the rows": 1 - died.mean() / richest, "library": loss.relative[0]},
)

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# The fluid loss beside the exact one, for a ward of any size. The exact line compares the same two
# thresholds under a fixed cutoff. Put your own curve in `CURVES` to try it.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer

CURVES = {
    "SUPPORT physiology score": real,
    "Synthetic mixture": mixture,
    "Rare outcome, AUC 0.8": rare,
}


def explore(curve, p0, lift, people):
    response = fl.Funnel(p0, lift)
    slots = np.unique(np.linspace(1, 0.6 * people, 60).round())
    rho = slots / people
    rules = (
        fl.capacity_threshold(response, rho),
        fl.optimal_threshold(curve, response, rho),
    )
    filled, best = fl.exact_efficacy(
        curve, response, rules, slots, people, "cutoff"
    )
    lost = {
        "Fluid": people * matching_loss(curve, response, rho).total,
        "Exact": best - filled,
    }
    rows = pd.DataFrame({"slots": slots} | lost).melt("slots", var_name="series")
    return charts.figure(
        charts.lines(
            rows,
            Field("slots", "Visits a shift", ".0f"),
            Field("value", "Value lost a shift", ".2f"),
            {"Fluid": style.CAPACITY_MATCHING, "Exact": style.INK},
        ),
        title=f"Filling the slots loses up to {lost['Exact'].max():.1f} units of value a shift",
        alt="The fluid and exact losses of capacity matching, against visits a shift.",
    )


Explorer(
    explore,
    curve=("Score", CURVES),
    p0=("Chance of asking with no flag", 0, 0.5, 0.01, 0.1),
    lift=("Lift from a flag", 0, 0.5, 0.01, 0.5),
    people=("People on the ward", 20, 1000, 20, 200),
)

# %% [markdown]
# ## On Monday
#
# 1. Count the requests that arrive with no alert. If they alone nearly fill your slots, you are near the
#    worst case.
# 2. Compare your slots per person with `fl.critical_capacity_ratio`. Above it, filling the slots is a
#    sound rule. Below it, use `fl.optimal_threshold`, and expect a queue.
# 3. Report the value of a visit, such as the share of visits that reach a case, beside how busy the
#    staff were.
#
# ## Exercises
#
# **6.1 On paper.** Values are uniform on $[0, 1]$ and the score is perfect. Exercise 4.1 found
# $u_s = \sqrt{a^2 + a} - a$, with $a = p_0/\Delta$. Find the largest relative loss of capacity matching as
# $\rho$ varies. What happens as $p_0$ shrinks to zero, and at zero itself?
#
# :::{admonition} Solution
# :class: dropdown
# Here $\bar r = 1/2$ and $R(u_s) = m(u_s) = 1 - u_s$, so the largest relative loss is
#
# $$
# 1 - \frac{1}{2\,(1 - u_s)}.
# $$
#
# As $p_0$ shrinks, $u_s$ tends to zero and this rises to one half. Yet at $p_0 = 0$ there is no loss at
# all. The two facts agree, because the worst case needs $\rho \le p_0$, and that range shrinks to nothing.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
p0 = np.array([0.001, 0.1, 0.5])
a = p0 / 0.5
formula = 1 - 1 / (2 * (1 - np.sqrt(a**2 + a) + a))
library = matching_loss(uniform, fl.Funnel(p0, 0.5), p0).relative
agree("Largest relative loss", {"formula": formula, "library": library})

# %% [markdown]
# **6.2 In code.** Many teams fill the slots another way: they flag as many people as there are slots,
# so that $u = \rho$. Split this rule's loss on the mixture, for 10 to 120 visits. From how many visits
# does it leave slots idle? Is it ever optimal?
#
# :::{admonition} Solution
# :class: dropdown
# Slots are idle when $p_0 + \Delta\rho < \rho$, that is, above $\rho = p_0/(1 - \Delta) = 0.2$, or 40
# visits. Up to there the rule flags at most 40 people, short of the 54 of $u_s$. Beyond, it flags fewer
# than $u_c$. So it is never optimal in this range. It does best at 40 visits, where it loses 2.2%.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
slots = np.arange(10, 121)
loss = fl.split_loss(mixture, funnel, 1 - slots / 200, slots / 200)
holds("Idle above 40 visits", (loss.idle_slots > 1e-12) == (slots > 40))
holds("Best at 40 visits", slots[loss.relative.argmin()] == 40)
routes = {"brute force": brute_force(0.1, 0.2), "library": loss.relative.min()}
agree("Least relative loss", routes, within=1e-6)
quoted(loss.relative.min(), "2.2%")

# %% [markdown]
# **6.3 Judgement.** The ward has 40 visits and uses capacity matching. A poster campaign doubles the
# chance of asking with no flag, from 0.1 to 0.2, and leaves the lift alone. The manager reports: "We now
# fill every visit without a single alert, so we can retire the model." What do you say?
#
# :::{admonition} Solution
# :class: dropdown
# The campaign has moved the ward to $p_0 = \rho$, the worst point of Theorem 3. On the mixture, the value
# served falls from 24.5 a shift to 14.3, while the nurse looks as busy as ever. Keeping the model, at its
# best threshold, would give 21.9. Even that is less than before, since the posters dilute the lottery.
#
# But test the assumption first. The model says that unprompted requests come from average patients. If
# the posters mainly bring forward people who know that they are ill, those requests are worth more, and
# the loss is smaller. Compare outcomes among those who asked, before and after.
# :::

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
after = fl.Funnel(0.2, 0.5)
quoted(
    200
    * fl.fluid_efficacy(mixture, funnel, fl.capacity_threshold(funnel, 0.2), 0.2),
    "24.5",
)
quoted(
    200
    * fl.fluid_efficacy(mixture, after, fl.capacity_threshold(after, 0.2), 0.2),
    "14.3",
)
quoted(
    200
    * fl.fluid_efficacy(
        mixture, after, fl.optimal_threshold(mixture, after, 0.2), 0.2
    ),
    "21.9",
)
