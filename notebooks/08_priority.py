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
# # 8. What if staff serve the highest scores first?
#
# So far a lottery has given out the visits. A real nurse can see the scores, and may go to the
# highest first. Our ward has 200 patients and 40 visits a shift, and its score is now a little noisy.
# For a lottery, the two-point rule of [chapter 4](04_two_point.ipynb) says to send 55 alerts.
#
# **Guess first.** The nurse starts to give half of the visits to the highest scores among those who ask.
# Should the ward now send more alerts, or fewer? How much does it lose if it changes nothing?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
from itertools import product

import altair as alt
import numpy as np
import pandas as pd
from scipy.optimize import brentq

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import agree, holds, quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)
noisy = fl.datasets.mixture_curve(noise_sd=0.1)
two_point = fl.optimal_threshold(noisy, funnel, 0.2)

# %% [markdown]
# ## Some slots by score, the rest by lot
#
# A share $\beta$ of the slots is reserved for the highest-scoring requests. A lottery gives the other
# slots to whoever is still waiting. The paper calls this the *mixture mechanism*, and writes
# $\beta_1$ for our *priority share* $\beta$. Until now, $\beta$ has been 0.
#
# The patients are the synthetic mixture. As in the paper, the score is the value plus normal noise
# with standard deviation 0.1, clipped to $[0, 1]$. Raise the priority share, and watch the right-hand
# side of the peak.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
beta = charts.slider("beta", "Share of slots given by score", 0, 1, 0.1, 0.5)
levels, tried = charts.steps(beta), np.arange(0, 201, 20)
run = fl.simulate(
    noisy, funnel, 1 - tried / 200, 40, 200, np.c_[levels], trials=500
)


def ward(beta):
    k = np.r_[0:120:2, 120:201:5]
    fluid = 200 * fl.fluid_efficacy(noisy, funnel, 1 - k / 200, 0.2, beta)
    simulated = run.efficacy[levels.index(beta)]
    return pd.concat(
        [
            pd.DataFrame({"k": k, "value": fluid, "series": "Fluid"}),
            pd.DataFrame({"k": tried, "value": simulated, "series": "Simulated"}),
        ]
    )


def peak(beta):
    best = fl.optimal_threshold(noisy, funnel, 0.2, beta)
    value, kept = 200 * fl.fluid_efficacy(
        noisy, funnel, [best, two_point], 0.2, beta
    )
    row = {"k": 200 * (1 - best), "value": value, "loss": 1 - kept / value}
    return pd.DataFrame([row | {"series": "Best"}])


def who_is_served(beta):
    asks = np.where(np.arange(200) < 55, funnel.p1, funnel.p0)
    sure = np.diff(np.minimum(asks.cumsum(), 40 * beta), prepend=0)
    served = sure + (asks - sure) * (40 - sure.sum()) / (asks - sure).sum()
    rows = pd.DataFrame(
        {"rank": np.arange(1, 201), "Asks": asks, "Is served": served}
    )
    return rows.melt("rank", var_name="series", value_name="chance")


ALERTS = Field("k", "Alerts on a ward of 200", ".0f", (0, 200))
VALUE = Field("value", "Value served", ".1f", (0, 32))
ROUTES = {"Fluid": style.INK, "Simulated": style.GREY, "Best": style.OPTIMAL}
rows, top = charts.swept(ward, beta), charts.swept(peak, beta)
charts.figure(
    charts.lines(
        rows.transform_filter("datum.series == 'Fluid'"), ALERTS, VALUE, ROUTES
    )
    + charts.dots(
        rows.transform_filter("datum.series != 'Fluid'"),
        ALERTS,
        VALUE,
        ROUTES,
        size=50,
    )
    + charts.rule(55, ALERTS, "Two-point rule", style.SCORE_OPTIMAL, row=14)
    + charts.dots(top, ALERTS, VALUE, ROUTES, size=140),
    charts.lines(
        charts.swept(who_is_served, beta),
        Field("rank", "Rank by score (1 is highest)", ".0f", (0, 200)),
        Field("chance", "Chance, with 55 alerts", ".0%", (0, 0.65)),
        {"Asks": style.GREY, "Is served": style.RED},
        dashed=["Asks"],
    ),
    controls=[beta],
    readout=charts.readout(
        top,
        "'Best: ' + format(datum.k, '.0f') + (beta == 1 ? ' or more' : '') + ' alerts, for '"
        " + format(datum.value, '.1f') + ' units of value.'",
        "'Keeping 55 alerts loses ' + format(datum.loss, '.1%') + '.'",
    ),
    title="Priority raises the peak, and makes extra alerts cheaper",
    alt="Value served against alerts. As the priority share rises, the fall after the peak flattens "
    "until it is level. A second panel shows that the top ranks are served whenever they ask, "
    "and the rest less and less often.",
    caption="Synthetic mixture, noisy score, 40 visits. Each grey dot averages 500 simulated shifts. "
    "The second panel is the fluid model.",
)

# %% [markdown]
# The answer is more: 61 alerts. But keeping 55 loses only 0.7%.
#
# Reserved slots shelter the top of the list, so an extra alert can no longer crowd out the sickest
# patients. It competes only with those left in the lottery, who are worth less. The bar for a flag
# drops. With full priority nobody is crowded out by a lower score, and the curve never falls.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(200 * (1 - two_point), "55")
quoted(peak(0.5).k[0], "61")
quoted(peak(0.5).loss[0], "0.7%")

# %% [markdown]
# ## A closed form
#
# The paper studies this mechanism by simulation. In the fluid model it also has a formula. Recall that
# flagging the top share $u$ brings requests $\lambda = p_0 + \Delta u$, worth
# $V = p_0 \bar r + \Delta G(u)$, and that there are $\rho$ slots per person.
#
# :::{admonition} Proposition (fluid efficacy with priority)
# :class: theorem
# If $\lambda \le \rho$, efficacy is $V$, whatever $\beta$ is. Otherwise, let $c = \beta \rho$ be the
# reserved slots. They reach down to the least share $t$ that solves
#
# $$
# p_0 t + \Delta \min\{t, u\} = c,
# $$
#
# and they serve the value $V_1 = p_0 G(t) + \Delta G(\min\{t, u\})$. Efficacy is
#
# $$
# w_\beta(u) = V_1 + (\rho - c)\, Q,
# $$
#
# where $Q = (V - V_1)/(\lambda - c)$ is the value of the average request in the lottery.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# If $\lambda \le \rho$, every request is served by one route or the other.
#
# Otherwise, walk down the ranking. People at place $x$ ask at the rate $p_0$, plus $\Delta$ if
# $x \le u$, and each is worth $m(x)$. Integrating from 0 to $t$, the top share $t$ makes
# $p_0 t + \Delta \min\{t, u\}$ requests, worth $p_0 G(t) + \Delta G(\min\{t, u\})$. The number of
# requests rises continuously from 0 to $\lambda$, and $\lambda > c$, so it reaches $c$. Those requests take the
# reserved slots.
#
# That leaves $\lambda - c$ requests, worth $V - V_1$, for $\rho - c$ slots. The lottery serves each with the
# same chance, $(\rho - c)/(\lambda - c)$, so it serves that fraction of their value. ∎
# :::
#
# At $\beta = 0$ this is $\rho R$, as before. In code, for slots that are full:


# %%
def by_hand(u, beta, rho=0.2, p0=0.1, lift=0.5, G=noisy.gain):
    """Efficacy, and the value of the average request in the lottery."""
    demand, c = p0 + lift * u, beta * rho
    t = np.interp(c, [0, (p0 + lift) * u, demand], [0, u, 1])
    sure = p0 * G(t) + lift * G(min(t, u))
    Q = (p0 * G(1) + lift * G(u) - sure) / (demand - c)
    return sure + (rho - c) * Q, Q


u, b = np.meshgrid([0.22, 0.3, 0.4, 1], [0, 0.5, 0.9, 1])
library = fl.fluid_efficacy(noisy, funnel, 1 - u, 0.2, priority_share=b)
routes = {"by hand": np.vectorize(by_hand)(u, b)[0], "library": library}
agree("Fluid efficacy with priority", routes)

# %% [markdown]
# ## The simulator and the formula check each other
#
# `fl.simulate` uses none of this algebra. It draws people, flags them, lets each one ask or not, and hands
# out the slots one by one. With 1,000 people and 200 slots, it should come within 0.5% of the formula.

# %%
betas = np.array([0, 0.5, 1])
run = fl.simulate(noisy, funnel, 0.6, 200, 1000, betas, trials=2000)
formula = 1000 * fl.fluid_efficacy(noisy, funnel, 0.6, 0.2, betas)
routes = {"formula": formula, "simulated": run.efficacy}
agree("Value served at β = 0, 0.5 and 1", routes, within=0.005 * formula)

# %% [markdown]
# Real slots come whole, so the split must be rounded. The paper rounds both $\beta M$ and
# $(1 - \beta) M$ down, which can lose a slot: with three slots and $\beta = 0.5$, each route gets one. We round the reserved slots
# down, and give the lottery all that are left. With six people, we can test that on every pattern of
# requests.

# %%
worth = np.arange(6, 0, -1) / 7  # six uniform values, in rank order
chance = np.array([0.6, 0.6, 0.6, 0.6, 0.1, 0.1])  # four are flagged
listed = 0
for asked in product([True, False], repeat=6):
    first, rest = np.split(worth[list(asked)], [1])  # one slot by score
    value = first.sum() + rest.sum() * 2 / max(len(rest), 2)  # two by lot
    listed += np.where(asked, chance, 1 - chance).prod() * value

uniform = fl.datasets.uniform_curve()
run = fl.simulate(uniform, funnel, 2 / 6, 3, 6, 0.5, trials=200_000)
routes = {"all 64 patterns": listed, "simulated": run.efficacy}
agree("Six people, three slots", routes, within=4 * run.se)

# %% [markdown]
# ## The two-point rule, with a lower bar
#
# :::{admonition} Theorem (the two-point rule with priority)
# :class: theorem
# Let the score be regular, with $p_0 > 0$, $\Delta > 0$ and $0 < \rho < p_1$.
#
# 1. If $\beta < 1$, efficacy has a single peak, at $\max\{u_\beta, u_c\}$. Here $u_\beta$ is the one
#    share beyond $c / p_1$ at which the next person is worth the average request *in the lottery*: $m = Q$.
#    (The formula for $Q$ makes sense for all such shares, even if slots are idle.)
# 2. The share $u_\beta$ starts at $u_s$, and rises strictly with $\beta$.
# 3. If $\beta = 1$, efficacy rises until $u = \rho / p_1$, and is constant from there on.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Below $u_c$, efficacy is $V$, which rises strictly, as in Theorem 1. Above $u_c$ it is
# $V_1 + (\rho - c) Q$. Let $u_1 = c / p_1$, the share at which flagged people alone fill the reserved
# slots. It is less than 1. We study efficacy above $u_c$, on each side of $u_1$.
#
# *For $u < u_1$*, the reserved slots reach past the flags. So $p_0 t + \Delta u = c$, and $t$ falls
# as $u$ rises. Then $V_1$ has the slope $\Delta (m(u) - m(t))$, which is positive because $u < t$. The
# lottery holds only unflagged people, from $t$ down. So $Q$ is the average of $m$ over $[t, 1]$, which
# rises as $t$ falls. Efficacy rises strictly.
#
# *For $u \ge u_1$*, we have $t = u_1$, and $V_1 = p_1 G(u_1)$ is constant. If $\beta = 1$, there are no
# lottery slots, so efficacy is constant too. The slots are full there, because
# $\lambda(u_1) \ge p_1 u_1 = \rho$. Part 3 follows.
#
# If $\beta < 1$, efficacy moves with $Q$. By the quotient rule, the slope of $Q$ has the sign of
#
# $$
# h(u) = (\lambda - c)\, m - (V - V_1).
# $$
#
# The factor $\lambda - c$ is positive, and $c$ and $V_1$ are constants. So $h$ falls strictly, by the
# same argument as in Lemma 5. At $u_1$, everyone in the lottery ranks below the next person, so
# $m > Q$ and $h > 0$. At 1, everyone ranks above, so $h < 0$. Hence $h$ has one zero, $u_\beta$, where $m = Q$.
# Efficacy therefore rises strictly up to the larger of $u_\beta$ and $u_c$, and falls strictly after it.
# This is part 1.
#
# At $\beta = 0$, $Q = R$, so $u_\beta = u_s$. Now raise $c$. If the new $u_1$ reaches the old $u_\beta$,
# the new zero lies further on still. If not, hold $u$ at the old $u_\beta$. As $V_1 = p_1 G(c / p_1)$, the derivative of $h$ in $c$
# is $m(c / p_1) - m(u)$, which is positive all the way. So $h(u)$ becomes positive, and its zero moves to the
# right. This is part 2. ∎
# :::
#
# Check it three ways: solve $m = Q$, try 10,001 shares, and ask the library. The score here is perfect,
# so that it is regular. (Clipping gives the noisy one ties.)

# %%
perfect, grid = fl.datasets.mixture_curve(), np.linspace(0, 1, 10_001)


def two_point_rule(beta, rho):
    def gap(u):
        Q = by_hand(u, beta, rho, G=perfect.gain)[1]
        return perfect.marginal(u) - Q

    return max(brentq(gap, beta * rho / 0.6, 1), (rho - 0.1) / 0.5)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
b, rho = np.array([0, 0.5, 0.9, 0.5]), np.array([0.2, 0.2, 0.2, 0.4])
w = fl.fluid_efficacy(perfect, funnel, 1 - grid[:, None], rho, b)
routes = {
    "theorem": np.vectorize(two_point_rule)(b, rho),
    "brute force": grid[w.argmax(axis=0)],
    "library": 1 - fl.optimal_threshold(perfect, funnel, rho, b),
}
agree("Best share to flag", routes, within=1e-4)
holds("It rises with priority", np.diff(routes["library"][:3]) > 0)
w = fl.fluid_efficacy(perfect, funnel, 1 - grid[grid > 1 / 3], 0.2, 1)
agree(
    "Full priority is level", {"theorem": 0.6 * perfect.gain(1 / 3), "library": w}
)

# %% [markdown]
# ## What if you do not know the priority share?
#
# Whoever sets the threshold seldom knows how far staff follow the score. The paper's Figure 6 asks
# how the two-point threshold fares if it is chosen for a lottery and then left alone. Here is that figure, with
# a fixed threshold of your choice.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
slots = charts.slider("slots", "Slots for 1,000 people", 150, 350, 50, 200)
fixed = charts.slider("fixed", "Fixed threshold τ", 0.5, 0.9, 0.02, 0.6)
priorities = np.linspace(0, 1, 21)
POLICIES = {
    "Optimal": style.OPTIMAL,
    "Two-point": style.SCORE_OPTIMAL,
    "Capacity matching": style.CAPACITY_MATCHING,
    "Fixed": style.FIXED[0],
}


def policies(slots):
    rho = slots / 1000
    taus = [
        ("Optimal", fl.optimal_threshold(noisy, funnel, rho, priorities)),
        ("Two-point", fl.optimal_threshold(noisy, funnel, rho)),
        ("Capacity matching", fl.capacity_threshold(funnel, rho)),
        *[("Fixed", tau) for tau in charts.steps(fixed)],
    ]
    rows = pd.concat(
        pd.DataFrame({"policy": name, "beta": priorities, "tau": tau})
        for name, tau in taus
    )
    rows["value"] = 1000 * fl.fluid_efficacy(
        noisy, funnel, rows.tau, rho, rows.beta
    )
    best = rows.value[rows.policy == "Optimal"].reindex(rows.index).to_numpy()
    return rows.assign(loss=1 - rows.value / best).round({"value": 2, "loss": 5})


rows = charts.swept(policies, slots).transform_filter(
    "datum.policy != 'Fixed' || abs(datum.tau - fixed) < 1e-6"
)
BETA = Field("beta", "Share of slots given by score, β", ".2f", (0, 1))
TAU = Field("tau", "Threshold τ (lower flags more)", ".3f", (0.3, 0.95))
tie = "datum.policy == 'Optimal' && datum.beta == 1"
ties = rows.transform_filter(tie).mark_rule(color=style.OPTIMAL, strokeWidth=4)
worst = rows.transform_calculate(
    a="datum.policy == 'Two-point' ? datum.loss : 0",
    b="datum.policy == 'Fixed' ? datum.loss : 0",
).transform_aggregate(a="max(a)", b="max(b)")


def panel(source, y):
    return charts.lines(
        source, BETA, y, POLICIES, by="policy", dashed=["Two-point"]
    )


charts.figure(
    panel(rows.transform_filter(f"!({tie})"), TAU)
    + ties.encode(x=BETA.x(), y=TAU.y(), y2=alt.datum(0.3)),
    panel(rows, Field("value", "Value served per 1,000", ".1f", (70, 190))),
    panel(rows, Field("loss", "Loss against the optimum", ".1%", (0, 0.25))),
    controls=[slots, fixed],
    shared_legend=True,
    height=210,
    readout=charts.readout(
        worst,
        "'Worst loss of the two-point threshold: ' + format(datum.a, '.1%') + '.'",
        "'Worst loss of your fixed threshold: ' + format(datum.b, '.1%') + '.'",
    ),
    title="The two-point threshold loses little unless most slots go by score",
    alt="Three panels against the priority share: thresholds, value served and loss. The optimal "
    "threshold falls as priority rises. The two-point threshold loses little, capacity matching "
    "loses more and more, and a fixed threshold of 0.6 loses most under a lottery.",
    caption="The paper's Figure 6, rebuilt from the closed form. Synthetic mixture, noisy score, "
    "p₀ = 0.1, lift 0.5. At β = 1 every threshold on the upright blue bar, or below it, is optimal. "
    "Losses above 25% run off the last panel.",
)

# %% [markdown]
# The paper draws its figure by simulation, with 200 slots for 1,000 people, and searches a grid for the
# best threshold. Do the same on a grid of eight, and set the losses side by side, in per cent.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
taus = np.r_[two_point, 0.8, 0.6, 0.55, 0.65, 0.68, 0.7, 0.75][:, None]
run = fl.simulate(noisy, funnel, taus, 200, 1000, betas, trials=1000)
optimum = fl.optimal_threshold(noisy, funnel, 0.2, betas)
best = fl.fluid_efficacy(noisy, funnel, optimum, 0.2, betas)
fluid = 1 - fl.fluid_efficacy(noisy, funnel, taus[:3], 0.2, betas) / best
simulated = 1 - run.efficacy[:3] / run.efficacy.max(axis=0)
routes = {"fluid": fluid[[0, 2]], "simulated": simulated[[0, 2]]}
agree("Losses of the two-point and fixed thresholds", routes, within=0.004)
names = [
    ["Two-point", "Capacity matching", "Fixed at 0.6"],
    ["fluid", "simulated"],
]
pd.DataFrame(
    100 * np.stack([fluid, simulated], axis=1).reshape(6, 3),
    index=pd.MultiIndex.from_product(names),
    columns=["β = 0", "β = 0.5", "β = 1"],
).abs().round(1)

# %% [markdown]
# The paper's findings hold. The two-point threshold loses under 1% up to $\beta = 0.5$, and 4.7% at
# worst. The broad threshold 0.6 is optimal under full priority, but loses 8.5% in a lottery. Capacity
# matching loses at every $\beta$. Short of full priority, it loses more in simulation than in the formula, because it sits
# on the corner where chance leaves slots idle ([chapter 7](07_finite.ipynb)).
#
# The paper adds that no single fixed threshold does well across the whole range of $\beta$. That is so for 0.6
# and for 0.8, but the closed form lets us try them all.

# %%
taus = np.linspace(0, 1, 1001)
w = fl.fluid_efficacy(noisy, funnel, taus[:, None], 0.2, priorities)
worst_loss = (1 - w / w.max(axis=0)).max(axis=1)
hedge = taus[worst_loss.argmin()]
print(f"τ = {hedge:.2f} never loses more than {worst_loss.min():.1%}")

# %% [markdown]
# That is 62 alerts on our ward, in place of 55. Part 2 of the theorem says why it lies on that side: priority
# never calls for fewer flags, so the two-point threshold is at one end of the range of right answers.
# It is a good hedge, and a few more alerts make a better one.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
figure = policies(200)
kept = figure[figure.policy == "Two-point"]
holds("Under 1% up to a half", kept.loss[kept.beta <= 0.5] < 0.01)
quoted(kept.loss.max(), "4.7%")
quoted(fluid[2, 0], "8.5%")
quoted(fluid[2, 2], "0.0000%")
holds(
    "Filling always loses",
    figure.loss[figure.policy == "Capacity matching"] > 0.02,
)
holds("And more in simulation", simulated[1, :2] > fluid[1, :2])
quoted(200 * (1 - hedge), "62")
quoted(worst_loss.min(), "1.0%")

# %% [markdown]
# ## Compare thresholds on the same shifts
#
# Near the peak, two thresholds differ by far less than two shifts do. If each gets its own simulated
# shifts, luck hides the difference. The cure is *common random numbers*: give every threshold the same
# patients, the same urges to ask and the same lottery tickets. Most of the luck then cancels. All the settings in one
# call to `fl.simulate` share their luck in this way.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
count = charts.slider("count", "Simulated shifts", 50, 400, 50, 100)
k = np.arange(45, 86, 5)
shared = fl.simulate(noisy, funnel, 1 - k / 200, 40, 200, 0.5, trials=4000).values
apart = shared[:, : 400 * len(k)].reshape(len(k), len(k), 400).diagonal().T
METHODS = {
    "Separate shifts": style.RED,
    "Same shifts": style.BLUE,
    "4,000 shifts": style.GREY,
}


def estimates(count):
    samples = apart[:, :count], shared[:, :count], shared
    means = {
        name: s.mean(axis=1) for name, s in zip(METHODS, samples, strict=True)
    }
    rows = pd.DataFrame(means, index=pd.Index(k, name="k"))
    rows -= rows.loc[55]
    return rows.reset_index().melt("k", var_name="series", value_name="gain")


charts.figure(
    charts.lines(
        charts.swept(estimates, count),
        Field("k", "Alerts on a ward of 200", ".0f", (45, 85)),
        Field("gain", "Estimated gain over 55 alerts", "+.2f", (-1.5, 1)),
        METHODS,
        dashed=["4,000 shifts"],
    ),
    controls=[count],
    title="On the same shifts, a short simulation already shows the shape of the peak",
    alt="Estimated gain against the number of alerts. The estimate from separate shifts zigzags. "
    "The estimate from the same shifts stays close to that from a long run.",
    caption="Synthetic mixture, noisy score, 40 visits, half of them given by score. The dashed line is a long run, on the same shifts for every threshold.",
)

# %% [markdown]
# To use it, subtract shift by shift, and take the standard error of the differences.

# %%
run = fl.simulate(noisy, funnel, [1 - 55 / 200, 1 - 61 / 200], 40, 200, 0.5)
gain = run.values[1] - run.values[0]
paired = gain.std(ddof=1) / np.sqrt(len(gain))
separate = np.hypot(*run.se)
print(f"Gain from 61 alerts: {gain.mean():.3f} ± {paired:.3f}")
print(f"Separate shifts would give ± {separate:.3f}")
holds("Pairing at least halves the error", paired < separate / 2)

# %% [markdown]
# Separate shifts would need about 20 times as many trials for the same precision.
#
# ## Where it stops being true
#
# **Other capacities.** The 4.7% belongs to one setting. With 250 slots for 1,000 people, the two-point
# threshold loses 6.0% under full priority. Capacity matching *is* the two-point threshold there, so it
# is optimal in a lottery.
#
# **A score that ranks badly.** Priority trusts the order of the scores. If the top scores are worth less than
# those just below, it can serve less value than a lottery does. The closed form still holds, but the
# theorem does not, so `fl.optimal_threshold` searches instead of solving $m = Q$.
#
# **Requests that arrive one by one.** We let the nurse see all of a shift's requests before choosing. A
# nurse who must answer each bell as it rings cannot tell whether a higher score is still to come.
#
# **People who learn.** Under full priority, a patient low on the list is almost never served, as the
# first figure shows. Such patients may stop asking. And the model gives no cost to a refusal, which is
# the only reason why flagging everyone ties for best.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds("About 20 times", 16 < (separate / paired) ** 2 < 25)
wider = policies(250).query("policy == 'Two-point'")
quoted(wider.loss.max(), "6.0%")
quoted(wider.tau.iloc[0] - fl.capacity_threshold(funnel, 0.25), "0.000000")
bumpy = fl.GainCurve.from_scores([0, 0, 1, 1, 0, 0], -np.arange(6))
holds(
    "Priority can lose",
    np.diff(fl.fluid_efficacy(bumpy, funnel, 0.3, 0.2, [0, 1])) < 0,
)

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Simulate a ward with any funnel, and see how far it strays from the formula. Put your own curve in
# `CURVES` to try it.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer

CURVES = {
    "Mixture, noisy score": noisy,
    "Mixture, perfect score": perfect,
    "Uniform": uniform,
}


def explore(curve, p0, lift, slots, beta):
    response, k, few = fl.Funnel(p0, lift), np.arange(201), np.arange(0, 201, 25)
    fluid = 200 * fl.fluid_efficacy(
        curve, response, 1 - k / 200, slots / 200, beta
    )
    run = fl.simulate(
        curve, response, 1 - few / 200, slots, 200, beta, trials=150
    )
    best, lottery = 200 * (
        1 - fl.optimal_threshold(curve, response, slots / 200, [beta, 0])
    )
    y = Field("value", "Value served", ".1f")
    return charts.figure(
        charts.lines(pd.DataFrame({"k": k, "value": fluid}), ALERTS, y, style.INK)
        + charts.dots(
            pd.DataFrame({"k": few, "value": run.efficacy}), ALERTS, y, style.GREY
        ),
        title=f"Flag {best:.0f} of 200. For a lottery it would be {lottery:.0f}",
        alt="Fluid and simulated value served against the number of alerts.",
        caption="The line is the closed form. Each dot averages 150 simulated shifts.",
    )


Explorer(
    explore,
    curve=("Values and score", CURVES),
    p0=("Chance of asking with no flag", 0, 0.5, 0.01, 0.1),
    lift=("Lift from a flag", 0, 0.5, 0.01, 0.5),
    slots=("Slots on a ward of 200", 0, 200, 1, 40),
    beta=("Share of slots given by score", 0, 1, 0.05, 0.5),
)

# %% [markdown]
# ## On Monday
#
# 1. Find out how staff choose when too many people ask. In a log of busy shifts, plot the chance that a
#    request was served against its score. A level line means a lottery; a step means priority.
# 2. Pass `priority_share` to `fl.optimal_threshold`. If you know only a range, flag a few more people than
#    the two-point rule says. `fl.robust_threshold` ([chapter 12](12_response.ipynb)) finds how many.
# 3. Before tuning the threshold, ask whether staff may see the scores. On our ward, full priority adds 15%
#    to the value served with the same 55 alerts.
#
# ## Exercises
#
# **8.1 On paper.** Values are uniform on $[0, 1]$ and the score is perfect. With $p_0 = 0.1$,
# $\Delta = 0.5$ and 40 visits for 200 patients, find the most value that full priority can serve in the
# fluid model. How few alerts achieve it? Why is that more than capacity matching sends?
#
# :::{admonition} Solution
# :class: dropdown
# By part 3 of the theorem, flag $u = \rho / p_1 = 1/3$, or 67 patients. The value is
# $200\, p_1 G(1/3) = 120 \times 5/18 = 33.3$. Capacity matching sends 40 alerts, and counts on unflagged
# patients to fill 16 slots. Full priority does best when flagged patients fill every slot by themselves.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
tau = fl.optimal_threshold(uniform, funnel, 0.2, priority_share=1)
value = 200 * fl.fluid_efficacy(uniform, funnel, tau, 0.2, 1)
routes = {"by hand": [1 / 3, 120 * 5 / 18], "library": [1 - tau, value]}
agree("Share flagged, and value", routes, within=1e-6)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(200 * (1 - tau), "67")
quoted(value, "33.3")
quoted(200 * (1 - fl.capacity_threshold(funnel, 0.2)), "40")
quoted(160 * funnel.p0, "16")
quoted(kept.value.iloc[-1] / kept.value.iloc[0] - 1, "15%")

# %% [markdown]
# **8.2 In code.** Repeat the comparison on a real score: the SUPPORT physiology score of chapter 4, with
# 30 visits for 200 patients. Starting from the best threshold for a lottery, how many more cases does
# full priority reach? How many more come from then moving the threshold? Check by simulation.
#
# :::{admonition} Solution
# :class: dropdown
# In the fluid model, priority adds 3.4 cases a shift, and moving the threshold adds 0.1 more. A ward of
# 200 is small, so the simulation differs a little. Both say that the order of service matters far more
# than the last adjustment to the threshold.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
patients = fl.datasets.support_patients().dropna(subset="physiology_score")
real = fl.GainCurve.from_scores(
    patients.died_in_60_days, patients.physiology_score
)
taus = fl.optimal_threshold(real, funnel, 0.15, priority_share=[0, 0, 1])
cases = 200 * fl.fluid_efficacy(real, funnel, taus, 0.15, [0, 1, 1])
run = fl.simulate(real, funnel, taus, 30, 200, [0, 1, 1], trials=2000)
routes = {"fluid": np.diff(cases), "simulated": np.diff(run.efficacy)}
agree("Gains from priority, then the threshold", routes, within=0.35)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(cases[1] - cases[0], "3.4")
quoted(cases[2] - cases[1], "0.1")

# %% [markdown]
# **8.3 Judgement.** A director reads part 3 of the theorem and says: "Then we need no threshold. Alert
# everyone, and tell the nurse to go by the score." What do you answer?
#
# :::{admonition} Solution
# :class: dropdown
# In the fluid model that ties for best, but it gains nothing over 67 alerts, and it is fragile. It brings
# 120 requests for 40 visits, so 80 people are refused each shift. If the nurse gives only 80% of visits by
# score, it loses 3% against the best threshold; in a lottery it loses 43%. An alert that everyone gets may
# also lose its lift.
#
# Ask, too, whether strict priority is wanted. It shuts out anyone whom the score underrates, however often
# they ask. A few lottery slots give those patients a chance, and show how the visit works for people with
# low scores.
# :::

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
parts = fl.fluid_parts(noisy, funnel, 0, 0.2, 1)
quoted(200 * parts.requests, "120")
quoted(200 * (parts.requests - parts.served), "80")
for share, text in [(0.8, "3%"), (0, "43%")]:
    quoted(
        1
        - 200
        * fl.fluid_efficacy(noisy, funnel, 0, 0.2, share)
        / peak(share).value[0],
        text,
    )
