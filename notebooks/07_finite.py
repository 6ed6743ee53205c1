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
# # 7. What changes on a ward of 200?
#
# Our nurse now has time for 50 visits a shift. The two-point rule of [chapter 4](04_two_point.ipynb)
# says to send 60 alerts, which bring 50 requests on average. Call that the *fluid rule*. But few shifts are average. On some,
# 45 patients ask and five slots stay idle. On others, 55 ask and five are turned away.
#
# **Guess first.** To allow for that, should the ward send more than 60 alerts, or fewer? Would
# your answer change with 100 visits?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import altair as alt
import numpy as np
import pandas as pd
from scipy.stats import binom, norm

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import agree, holds, quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)
mixture, uniform = fl.datasets.mixture_curve(), fl.datasets.uniform_curve()


def every_count(curve, M, N, response=funnel):
    """Exact efficacy with 0, 1, ..., N flags, along the last axis."""
    tau = np.linspace(1, 0, N + 1)
    return fl.exact_efficacy(curve, response, tau, np.asarray(M)[..., None], N)


def fluid_flags(curve, M, N, response=funnel):
    """The fluid optimum, to the nearest person."""
    share = 1 - fl.optimal_threshold(curve, response, M / N)
    return np.floor(N * share + 0.5 + 1e-9).astype(int)


# %% [markdown]
# ## Chance rounds off the peak
#
# The ward flags its top $k$ scores, and a lottery gives out the slots. Move the number of visits,
# and watch on which side of the dashed line the exact peak falls.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
visits = charts.slider("visits", "Visits a shift", 30, 120, 5, 50)
options = np.array(charts.steps(visits))
ward = dict(zip(options, every_count(mixture, options, 200), strict=True))
SERIES = {"Fluid": style.GREY, "Exact": style.OPTIMAL}


def both_models(visits):
    k, start = np.arange(201), fluid_flags(mixture, visits, 200)
    fluid = 200 * fl.fluid_efficacy(mixture, funnel, 1 - k / 200, visits / 200)
    rows = pd.DataFrame(
        {"k": k, "extra": k - start, "Fluid": fluid, "Exact": ward[visits]}
    )
    rows = rows[(k % 5 == 0) | (rows.extra.abs() <= 25)]
    rows = rows.melt(["k", "extra"], var_name="series")
    return rows.assign(relative=(rows.value / fluid.max()).round(4))


def peak(visits):
    exact, start = ward[visits], fluid_flags(mixture, visits, 200)
    k = exact.argmax()
    promise = 200 * fl.fluid_efficacy(
        mixture, funnel, 1 - start / 200, visits / 200
    )
    row = {
        "k": k,
        "extra": k - start,
        "value": exact[k],
        "relative": exact[k] / promise,
    }
    return pd.DataFrame([row | {"loss": 1 - exact[start] / exact[k]}])


curves, top = charts.swept(both_models, visits), charts.swept(peak, visits)
ALERTS = Field("k", "Alerts on a ward of 200", ".0f", (0, 200))
VALUE = Field("value", "Value served", ".2f", (0, 45))
EXTRA = Field("extra", "Alerts beyond the fluid rule", "+.0f", (-25, 25))
RELATIVE = Field("relative", "Share of the fluid peak", ".1%", (0.9, 1.005))
charts.figure(
    charts.lines(curves, ALERTS, VALUE, SERIES)
    + charts.dots(top, ALERTS, VALUE, style.OPTIMAL),
    charts.lines(curves, EXTRA, RELATIVE, SERIES)
    + charts.rule(0, EXTRA, "Fluid rule", row=14)
    + charts.dots(top, EXTRA, RELATIVE, style.OPTIMAL),
    controls=[visits],
    shared_legend=True,
    readout=charts.readout(
        top,
        "'Fluid rule: ' + (datum.k - datum.extra) + ' alerts. Exact optimum: ' + datum.k + '.'",
        "'The fluid rule loses ' + format(datum.loss, '.2%') + '.'",
    ),
    title="The exact peak lies near the fluid one, on either side",
    alt="Fluid and exact value against the number of alerts. A close-up shows a sharp fluid peak "
    "above a rounded exact one, which lies to its right at 50 visits and to its left at 100.",
    caption="Synthetic mixture, perfect score. The second panel is a close-up of the first. The dot "
    "is the exact optimum.",
)

# %% [markdown]
# With 50 visits the answer is more: 65 alerts. With 100 visits it is fewer: 152, where the fluid
# rule says 160. In both cases the fluid rule loses under 1%.
#
# At both capacities the fluid peak is a corner, with idle slots on one side and crowding out on the other. A ward that
# aims at the corner misses it on most shifts. It does best to lean towards the gentler slope, where
# a miss costs less.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
for M, start, best in [(50, "60", "65"), (100, "160", "152")]:
    quoted(fluid_flags(mixture, M, 200), start)
    quoted(ward[M].argmax(), best)
    holds("Under 1%", peak(M).loss < 0.01)
quoted(200 * funnel.demand(60 / 200), "50")

# %% [markdown]
# ## The exact best number to flag
#
# [Chapter 3](03_fluid.ipynb) found the exact efficacy $W(k)$ of flagging the top $k$ of $N$ people,
# with $M$ slots. It helps to see it as one person does. Suppose that you ask, and that $j$ of the
# other $N - 1$ people are flagged. Your rivals number $S_j$, the sum of a Binomial$(j, p_1)$ and a
# Binomial$(N - 1 - j, p_0)$. So you win a slot with chance
#
# $$
# q_j = \mathbb E \min\Bigl\{1, \frac{M}{S_j + 1}\Bigr\}.
# $$
#
# A flagged person sees $j = k - 1$, and an unflagged one sees $j = k$. Given the flags, who asks and
# who wins do not depend on anyone's value. So if the top $k$ are worth $T_k$ in expectation,
#
# $$
# W(k) = p_1 q_{k-1} T_k + p_0 q_k (T_N - T_k).
# $$
#
# There are only $N + 1$ choices of $k$, so try them all. With values uniform on $[0, 1]$, the person
# ranked $i$ is worth $1 - i/(N+1)$ on average. Here are 100 such people and 30 slots.

# %%
N, M, p0, p1 = 100, 30, 0.1, 0.6


def wins(j):
    flagged = binom.pmf(range(j + 1), j, p1)
    others = binom.pmf(range(N - j), N - 1 - j, p0)
    rivals = np.convolve(flagged, others)
    return rivals @ np.minimum(1, M / np.arange(1, N + 1))


q = np.array([wins(j) for j in range(N)])
T = np.r_[0, np.cumsum(1 - np.arange(1, N + 1) / (N + 1))]
W = p1 * np.r_[0, q] * T + p0 * np.r_[q, 0] * (T[N] - T)

tau = fl.exact_threshold(uniform, funnel, capacity=M, population=N)
value = fl.exact_efficacy(uniform, funnel, tau, M, N)
routes = {"by hand": [W.argmax(), W.max()], "library": [N * (1 - tau), value]}
agree("Best number to flag, and its value", routes, within=1e-7)

# %% [markdown]
# The library shares work between neighbouring $j$, so it can try every $k$ for a whole city
# ([timings](../book/performance.md)). On our ward, 8,000 simulated shifts confirm that 65 alerts
# beat 60, and by how much.

# %%
taus = 1 - np.array([60, 65]) / 200
exact = fl.exact_efficacy(mixture, funnel, taus, 50, 200)
shifts = fl.simulate(mixture, funnel, taus, 50, 200).values
gain = shifts[1] - shifts[0]
routes = {"exact": exact[1] - exact[0], "simulated": gain.mean()}
agree("Gain from five more alerts", routes, within=4 * gain.std() / 8000**0.5)

# %% [markdown]
# ## The fluid rule is nearly optimal
#
# :::{admonition} Corollary 1 (the fluid rule in a finite system)
# :class: theorem
# Let values lie in $[0, 1]$. Let $u^*$ maximise fluid efficacy $w$ at $\rho = M/N$, and let $k^*$ be
# the whole number nearest to $N u^*$. Then
#
# $$
# \max_k W(k) - W(k^*) \le \tfrac32 \sqrt N + \tfrac12 .
# $$
#
# Under a fixed cutoff, the threshold $\tau^*$ loses at most $\tfrac14 \sqrt N$. Either way, the loss
# *per person* tends to zero as $N$ grows.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Proposition 1 says that $W(k)$ is within $\tfrac34 \sqrt N$ of $N w(k/N)$, for every $k$. As $u^*$
# maximises $w$, every $k$ has
#
# $$
# W(k) \le N w(u^*) + \tfrac34 \sqrt N .
# $$
#
# Next, the rounding. The slope of $w$ is $\Delta m$ while slots are idle, and
# $\Delta (m - R)\, \rho / \lambda$ once they are full. Both lie between $-1$ and $1$. Rounding moves
# the share by at most $1/(2N)$, so it moves $N w$ by at most $\tfrac12$. Hence
#
# $$
# W(k^*) \ge N w(u^*) - \tfrac12 - \tfrac34 \sqrt N .
# $$
#
# Subtract the second bound from the first. Under a fixed cutoff there is no rounding, and
# Proposition 1 puts $W$ between $N w - \tfrac14 \sqrt N$ and $N w$. So no threshold gives more than
# $N w(u^*)$, and $\tau^*$ gives at least $N w(u^*) - \tfrac14 \sqrt N$. ∎
# :::
#
# The paper states the corollary for the loss of the whole *cohort*, the $N$ people who share the
# slots, without dividing by $N$. That needs
# care. Take uniform values and 0.3 slots per person, where capacity matching binds.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
sizes = [100, 1000, 10_000]
tables = [every_count(uniform, 3 * N // 10, N) for N in sizes]
starts = [fluid_flags(uniform, 3 * N // 10, N) for N in sizes]
loss = np.array([W.max() - W[k] for W, k in zip(tables, starts, strict=True)])
holds("The loss is within the bound", loss <= 1.5 * np.sqrt(sizes) + 0.5)
holds("The cohort's loss grows", np.diff(loss) > 0)
holds("The loss per person shrinks", np.diff(loss / sizes) < 0)
columns = {
    "loss": loss,
    "loss / N": loss / sizes,
    "loss / √N": loss / np.sqrt(sizes),
}
pd.DataFrame(columns, sizes).rename_axis(columns="N").round(4)

# %% [markdown]
# Ten times the people lose three to four times as much. The loss grows like $\sqrt N$, and
# most of it can be won back. Where the score-optimal threshold binds, the peak has no corner, and there
# the whole cohort's loss is tiny, and in the end fades, as the paper says. Here is the mixture with 0.15 slots per
# person, in cohorts of the same three sizes.

# %%
smooth = []
for N in sizes:
    W = every_count(mixture, 0.15 * N, N)
    smooth.append(W.max() - W[fluid_flags(mixture, 0.15 * N, N)])
print("Loss:", *np.round(smooth, 5))
holds("It is far smaller among 10,000", smooth[-1] < smooth[0] / 5)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds(
    "Three to four times",
    (loss[1:] / loss[:-1] > 3) & (loss[1:] / loss[:-1] < 4),
)

# %% [markdown]
# ## A square-root safety margin
#
# Suppose that capacity matching binds, so the next person is worth less than the average request:
# $m < R$. Let $S$ be the number of requests, and ask what one more request does.
#
# - If a slot is free, it adds its own value, $m$.
# - If the slots are full, it enters the lottery. If it wins, it pushes out an average request, and
#   the ward loses $R - m$. Near capacity it nearly always wins.
#
# So the extra request is worth $m - R\, \mathbb P(S \ge M)$. Keep flagging until that is zero: until
# the slots fill on a share $m/R$ of shifts. This is the *newsvendor problem*, named after the seller
# who weighs an unsold paper against a lost sale.
#
# The number of requests is a sum of independent coin tosses, so it is nearly normal, with variance
#
# $$
# \sigma^2 = k\, p_1 (1 - p_1) + (N - k)\, p_0 (1 - p_0).
# $$
#
# Let $\Phi$ be the standard normal distribution function, and $\varphi$ its density. The slots fill
# with chance $\Phi(z)$ if the ward expects $M + z\sigma$ requests. Each flag brings $\Delta$ of a
# request. So, beyond capacity matching,
#
# $$
# \text{extra flags} \approx \frac{z \sigma}{\Delta}, \qquad z = \Phi^{-1}\Bigl(\frac mR\Bigr).
# $$
#
# The margin is positive when the next person is worth more than half the average request, and
# negative otherwise. On our ward $m/R$ is 0.78 with 50 visits, and 0.23 with 100.
#
# Three steps were approximations:
#
# 1. The new request and the one pushed out have their fluid values, $m$ and $R$, however many people ask.
# 2. The number of requests is normal.
# 3. Over the width of the margin, $m$, $R$ and $\sigma$ keep their values at $u_c$.
#
# All three errors fade as the ward grows.
#
# :::{admonition} Theorem (the square-root safety margin)
# :class: theorem
# Let the score be regular, with values in $[0, 1]$. Fix $\rho$ so that $u_s < u_c < 1$. Take $m$, $R$
# and $\sigma$ at $u_c$, suppose that $\sigma > 0$, and let $z = \Phi^{-1}(m/R)$. As $N$ grows, with
# $M = \rho N$, and up to terms that are small beside $\sqrt N$:
#
# 1. The best number to flag is $N u_c + z \sigma / \Delta$.
# 2. It serves the value $M R - \sigma R\, \varphi(z)$.
# 3. The fluid rule serves $\sigma R\, \bigl(\varphi(0) - \varphi(z)\bigr)$ less.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Note that $\sigma$ is a constant times $\sqrt N$. Write $o(\sigma)$ for any term whose ratio to
# $\sigma$ tends to zero. Flag $k = N u_c + y_N \sigma / \Delta$ people, where $y_N \to y$. The value
# served is the value requested less the value turned away. We find each.
#
# *Value requested.* Let $K$ of the cohort fall in the population's top share $u_c$. Then $K$ has mean
# $N u_c$, and those people are worth $N G(u_c)$ in expectation. The top $k$ differ from them by
# $|k - K|$ people, who all lie between $u_c$ and the place $U$ of the $k$th person. Counting each as
# $m(u_c)$ errs by at most $|k - K|\, |m(U) - m(u_c)|$ in all. The first factor has mean square of order $N$.
# The second has mean square tending to zero, since $U \to u_c$ in probability and $m$ is continuous and
# bounded. By the Cauchy–Schwarz inequality,
#
# $$
# T_k = N G(u_c) + (k - N u_c)\, m + o(\sigma).
# $$
#
# The value requested is $p_0 N \bar r + \Delta T_k$. As $N V(u_c) = M R$, that is
# $M R + y \sigma m + o(\sigma)$.
#
# *Value turned away.* The lottery refuses $(S - M)^+$ requests, where $x^+ = \max\{x, 0\}$, and it
# treats all alike. So it turns away $A\, (S - M)^+$ in expectation, where $A$ is the average value of that
# shift's requests. By the law of large numbers, $A \to R$. By the central limit theorem,
# $(S - M)/\sigma$ tends to $Z + y$ in distribution, with $Z$ standard normal. As $A$ is bounded, and
# so is the mean square of $(S - M)/\sigma$, the expectations converge too. The value turned away is
# $\sigma R\, \psi(y) + o(\sigma)$, where
#
# $$
# \psi(y) = \mathbb E (Z + y)^+ = y\, \Phi(y) + \varphi(y).
# $$
#
# *The best $y$.* Subtracting, $W(k) = M R + \sigma f(y) + o(\sigma)$, with $f(y) = m y - R \psi(y)$.
# Its slope, $m - R\, \Phi(y)$, falls strictly. Since $u_c < 1$ gives $m > 0$, and $u_c > u_s$ gives
# $m < R$ (Lemma 5), the slope is zero at $y = z$ alone. There $f(z) = -R \varphi(z)$. The fluid rule
# has $y = 0$, and $f(0) = -R \varphi(0)$.
#
# *No distant $k$ does better.* By Proposition 1, the best $k$ has $N w(k/N)$ within a multiple of
# $\sqrt N$ of $N w(u_c)$. But $w$ has a single peak at $u_c$ (Theorem 1), with slopes $\Delta m > 0$
# and $\Delta (m - R) < 0$ on its two sides. So the best $k$ is within a multiple of $\sqrt N$ of
# $N u_c$, and its $y_N$ is bounded. Any limit point of $y_N$ must maximise $f$, or $y = z$ would do
# better for some large $N$. Hence $y_N \to z$, and all three parts follow. ∎
# :::
#
# Check the formula against the exact optimum, on the same three cohorts.


# %%
def square_root_rule(curve, M, N):
    """The extra flags, and the loss without them."""
    u = (M / N - 0.1) / 0.5
    m = curve.marginal(u)
    R = (0.1 * curve.mean + 0.5 * curve.gain(u)) / (M / N)
    sigma = np.sqrt(N * (u * 0.6 * 0.4 + (1 - u) * 0.1 * 0.9))
    z = norm.ppf(m / R)
    return z * sigma / 0.5, sigma * R * (norm.pdf(0) - norm.pdf(z))


# %% jupyter={"source_hidden": true} tags=["hide-input"]
rows = {}
for N, W, start in zip(sizes, tables, starts, strict=True):
    extra, predicted = square_root_rule(uniform, 0.3 * N, N)
    k = start + round(extra)
    recovered = (W[k] - W[start]) / (W.max() - W[start])
    rows[N] = start, k, W.argmax(), 100 * recovered
names = ["fluid rule", "formula", "exact optimum", "loss won back, %"]
flags = pd.DataFrame(rows.values(), sizes, pd.Index(names, name="N"))
routes = {"formula": extra, "exact": W.argmax() - start}
agree("Extra flags among 10,000, within 5%", routes, within=0.05 * extra)
routes = {"formula": predicted, "exact": loss[-1]}
agree("The fluid rule's loss, within 5%", routes, within=0.05 * predicted)
flags.round(1)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
for M, text in [(50, "0.78"), (100, "0.23")]:
    parts = fl.fluid_parts(
        mixture, funnel, fl.capacity_threshold(funnel, M / 200), M / 200
    )
    quoted(mixture.marginal(parts.flagged) / parts.value_per_slot, text)
holds("At least 96%", flags["loss won back, %"] >= 96)

# %% [markdown]
# The formula overshoots by a few people, and still wins back at least 96% of the loss.
#
# ### Near the boundary
#
# At the critical capacity ratio $\bar\rho$, the two thresholds meet and $m = R$. Then $z$ is
# infinite, and the formula asks for endless alerts. The third approximation is at fault: in truth
# $m$ falls as the ward flags further down its list.
#
# `fl.safety_margin` drops that approximation and keeps the other two. It maximises $R$ times the
# normal estimate of the number served, and lets $R$ and $\sigma$ change with $k$. So it has an answer in
# every regime, and it tends to the formula where the theorem applies.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
size = charts.choice("size", "People in the cohort", [100, 200, 500], 200)
boundary = fl.critical_capacity_ratio(mixture, funnel)
ratios = np.r_[10, 15, 18, 20:28, 30:60:5, 58, 60, 62, 65, 70] / 100
margins = {}


def three_margins(size):
    M = np.rint(ratios * size)
    exact = size * (1 - fl.exact_threshold(mixture, funnel, M, size))
    fine = boundary + (0.6 - boundary) * norm.cdf(np.linspace(-4.5, 4.5, 91))
    parts = {
        "Formula": (fine, square_root_rule(mixture, fine * size, size)[0]),
        "safety_margin": (ratios, fl.safety_margin(mixture, funnel, M, size)),
        "Exact": (ratios, exact.round() - fluid_flags(mixture, M, size)),
    }
    margins[size] = {name: extra for name, (_, extra) in parts.items()}
    return pd.concat(
        pd.DataFrame({"rho": rho, "extra": extra, "series": name})
        for name, (rho, extra) in parts.items()
    )


rows = charts.swept(three_margins, size)
RHO = Field("rho", "Slots per person, ρ", ".3f", (0.1, 0.7))
MARGIN = Field("extra", "Alerts beyond the fluid rule", "+.0f", (-45, 45))
ROUTES = {
    "Formula": style.PINK,
    "safety_margin": style.GREY,
    "Exact": style.OPTIMAL,
}
charts.figure(
    charts.lines(
        rows.transform_filter("datum.series != 'Exact'"), RHO, MARGIN, ROUTES
    )
    + charts.dots(
        rows.transform_filter("datum.series == 'Exact'"),
        RHO,
        MARGIN,
        ROUTES,
        size=45,
    )
    + charts.rule(boundary, RHO, "Thresholds meet", row=16)
    + charts.rule(0.6, RHO, "Everyone flagged", row=0),
    controls=[size],
    height=280,
    title="The formula fails at both ends of its range; the library's margin does not",
    alt="The best margin is near zero with few slots, peaks where the two thresholds meet, falls "
    "below zero and returns to zero with spare capacity. The formula follows it between two dashed "
    "lines, and shoots off at each.",
    caption="Synthetic mixture, perfect score. Capacity matching binds between the dashed lines.",
)

# %%
found = margins[200]  # the margins behind the chart, for 200 people
routes = {name: found[name] for name in ("Exact", "safety_margin")}
agree("Margins, within two people", routes, within=2)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(found["Exact"][0], "-2")

# %% [markdown]
# Left of the first line the score-optimal threshold binds. The fluid peak is smooth there and the
# slots nearly always fill, so the margin fades to zero. (The exact optimum stays two people lower: a small
# cohort's top $k$ are worth a little less than the population's top share.) Right of the second line there are slots for
# every request on an average shift. A busy shift can still fill them, so the margin stays negative for a
# while. It is zero with no lift or no slots, and when requests are certain ($p_0 = 0$ and $p_1 = 1$).
#
# ## Where the fluid rule is good enough
#
# Each cell below is one cohort. Its number is the loss against the exact optimum, in per cent. Set
# the loss that you could live with.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
patients = fl.datasets.support_patients().dropna(subset="physiology_score")
real = fl.GainCurve.from_scores(
    patients.died_in_60_days, patients.physiology_score
)
CURVES = {
    "Synthetic uniform": uniform,
    "Synthetic mixture": mixture,
    "SUPPORT (real)": real,
}


def losses(curve, N):
    M = np.arange(2, 14) * N // 20
    W, start = every_count(curve, M, N), fluid_flags(curve, M, N)
    k = np.c_[start, start + fl.safety_margin(curve, funnel, M, N)]
    lost = 100 * (1 - np.take_along_axis(W, k, axis=1) / W.max(axis=1)[:, None])
    return pd.DataFrame(
        {"N": N, "rho": M / N, "fluid": lost[:, 0], "margin": lost[:, 1]}
    )


maps = {
    name: pd.concat(losses(curve, N) for N in (20, 60, 200, 1000))
    for name, curve in CURVES.items()
}
people = charts.choice("people", "Values and score", list(CURVES))
bearable = charts.slider("bearable", "Acceptable loss, %", 0.1, 3, 0.1, 1)
cells = charts.swept(lambda people: maps[people].round(4), people)


def loss_map(column, title):
    verdicts = {
        "domain": ["Good enough", "Not good enough"],
        "range": [style.SKY, style.RED],
    }
    base = cells.transform_calculate(
        shown=f"round(10 * datum.{column}) / 10",
        verdict="datum.shown <= bearable + 1e-9 ? 'Good enough' : 'Not good enough'",
    ).encode(
        x=alt.X("N:O", title="People in the cohort", axis={"labelAngle": 0}),
        y=alt.Y(
            "rho:O",
            title="Slots per person, ρ",
            sort="descending",
            axis={"format": ".2f"},
        ),
        tooltip=[Field(column, "Loss, %", ".2f").tooltip()],
    )
    tiles = base.mark_rect().encode(
        color=alt.Color("verdict:N", scale=verdicts, title=None),
        fillOpacity=alt.condition(
            "datum.verdict == 'Good enough'", alt.value(0.2), alt.value(0.6)
        ),
    )
    numbers = base.mark_text().encode(text=alt.Text("shown:Q", format=".1f"))
    return (tiles + numbers).properties(title=title)


charts.figure(
    loss_map("fluid", "Fluid rule"),
    loss_map("margin", "With the safety margin"),
    controls=[people, bearable],
    shared_legend=True,
    height=270,
    title="The fluid rule falls short in small cohorts, along two bands of capacity",
    alt="Two grids of losses by cohort size and slots per person. The fluid rule loses most in small "
    "cohorts, near 0.25 and 0.6 slots per person. With the margin nearly every cell is near zero.",
    caption="Per cent of the exact optimum lost, flagging the top k. p₀ = 0.1, lift 0.5. SUPPORT is "
    "the physiology score of chapter 4.",
)

# %% [markdown]
# Part 3 of the theorem explains the two bands. The loss is largest where $z$ is far from zero: where
# the thresholds meet, so that $m/R$ is near 1, and where nearly everyone is flagged, so that it is
# near 0. Between them $m/R$ passes one half, and the fluid rule is right by luck.
#
# Over all three scores, the worst cell loses 7.5% with 20 people, 2.9% with 200 and 1.5% with 1,000. On the wards of 200,
# the margin cuts the worst loss to 0.3%. Summed over those wards, it wins back 95% of the loss.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
every = pd.concat(maps.values())
worst, total = every.groupby("N").max(), every.groupby("N").sum()
for N, text in [(20, "7.5"), (200, "2.9"), (1000, "1.5")]:
    quoted(worst.fluid[N], text)
quoted(worst.margin[200], "0.3")
quoted(1 - total.margin[200] / total.fluid[200], "95%")
holds("The margin can do harm", (every.margin > every.fluid + 0.3).any())

# %% [markdown]
# ## Where it stops being true
#
# **A handful of slots.** With a few requests the normal curve is a poor guide, and the map has
# cells where the margin does harm. Use the exact optimum.
#
# **A fixed cutoff.** If the ward flags everyone above a set score, the number of flags is random too.
# Requests are then one binomial, and at capacity matching $\sigma^2 = N \rho (1 - \rho)$. That is
# larger, so the margin is wider. `fl.safety_margin` assumes top $k$; for a cutoff, pass
# `rule="cutoff"` to `fl.exact_threshold`.

# %%
tau = fl.exact_threshold(uniform, funnel, 3000, 10_000, rule="cutoff")
z = norm.ppf(0.6 / 0.7)  # m and R at u = 0.4
routes = {
    "formula": z * np.sqrt(10_000 * 0.3 * 0.7) / 0.5,
    "exact": 10_000 * (1 - tau) - 4000,
}
agree("Extra flags under a cutoff", routes, within=5)

# %% [markdown]
# **Busy days.** We took people to ask independently. If a heatwave makes everyone ask at once,
# $\sigma$ grows like $N$, not $\sqrt N$, and even a large system needs a margin. The exact optimum
# assumes independence too. Compare $\sigma$ with the spread of requests in your own log.
#
# **Uncertain inputs.** If $p_0$ is off by 0.02, a ward of 200 is off by four requests, or eight
# alerts. That is as large as the margin. [Chapter 12](12_response.ipynb) takes this up.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(200 * 0.02 / funnel.lift, "8")

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Change the funnel and the size of the cohort, or put your own curve in `CURVES`.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer

THINNED = {name: curve.thin(1000) for name, curve in CURVES.items()}  # for speed


def explore(curve, p0, lift, N, rho):
    response, M = fl.Funnel(p0, lift), round(rho * N)
    W, start = (
        every_count(curve, M, N, response),
        fluid_flags(curve, M, N, response),
    )
    counts = {
        "Fluid rule": start,
        "With the margin": start + fl.safety_margin(curve, response, M, N),
        "Exact optimum": int(np.argmax(W.max() - W < 1e-10)),
    }
    table = pd.DataFrame({"alerts": counts})
    table["value served"] = W[table.alerts].round(3)
    x, y = (
        Field("k", "Alerts", ".0f", (0, N)),
        Field("value", "Value served", ".2f"),
    )
    rows = pd.DataFrame({"k": np.arange(N + 1), "value": W})
    picture = charts.figure(
        charts.lines(rows, x, y, style.OPTIMAL)
        + charts.rule(start, x, "Fluid rule", row=14),
        title=f"With {M} slots, flag {counts['Exact optimum']} of {N}",
        alt="Exact value served against the number of alerts, with the fluid rule marked.",
    )
    return picture, table


Explorer(
    explore,
    curve=("Values and score", THINNED),
    p0=("Chance of asking with no flag", 0, 0.5, 0.01, 0.1),
    lift=("Lift from a flag", 0, 0.5, 0.01, 0.5),
    N=("People in the cohort", 10, 1000, 10, 200),
    rho=("Slots per person", 0, 1, 0.01, 0.25),
)

# %% [markdown]
# ## On Monday
#
# 1. If you know the size of the cohort and its slots, call `fl.exact_threshold`. Say which flagging
#    rule you will use.
# 2. To explain its answer, give the fluid rule and `fl.safety_margin`: "60 alerts fill the average
#    shift, and a few more cover the quiet ones."
# 3. Where capacity matching binds, count the shifts on which every slot is used. Their share should be
#    near $m/R$. A ward that is always full, or never, is probably flagging too many, or too few.
#
# ## Exercises
#
# **7.1 On paper.** Values are uniform on $[0, 1]$, the score is perfect, $p_0 = 0.1$ and
# $\Delta = 0.5$. At what capacity ratio does the square-root formula give no margin?
#
# :::{admonition} Solution
# :class: dropdown
# We need $m/R = 1/2$, or $2 \lambda m = V$. With $m = 1 - u$ and $G = u - u^2/2$, that reads
# $(0.2 + u)(1 - u) = 0.05 + u/2 - u^2/4$, or $5u^2 - 2u - 1 = 0$. So $u_c = (1 + \sqrt 6)/5$, and
# $\rho = 0.1 + u_c/2 = 0.445$. That is the row of zeros near 0.45 on the map.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
u = (1 + np.sqrt(6)) / 5
quoted(0.1 + u / 2, "0.445")
tau = fl.exact_threshold(uniform, funnel, 445, 1000)
routes = {"fluid rule": 1000 * u, "exact optimum": 1000 * (1 - tau)}
agree("Flags among 1,000", routes, within=1)

# %% [markdown]
# **7.2 In code.** The map moves in steps of ten slots on a ward of 200, so it can miss the worst case.
# For the mixture, try every number of slots from 42 to 52. Where does the fluid rule lose most?
# Predict the answer first.
#
# :::{admonition} Solution
# :class: dropdown
# At the boundary between the regimes, $200 \bar\rho$, which is about 47 slots. The loss there is 1.9%,
# more than twice the map's figure for 50 slots.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
slots = np.arange(42, 53)
best = fl.exact_threshold(mixture, funnel, slots, 200)
fluid = fl.optimal_threshold(mixture, funnel, slots / 200)
W = fl.exact_efficacy(mixture, funnel, [best, fluid], slots, 200)
lost = 1 - W[1] / W[0]
routes = {"worst": slots[lost.argmax()], "boundary": 200 * boundary}
agree("Slots", routes, within=1)
print(f"The fluid rule loses {lost.max():.1%} there.")

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(200 * boundary, "47")
quoted(lost.max(), "1.9%")
holds("More than twice", lost.max() > 2 * lost[slots == 50])

# %% [markdown]
# **7.3 Judgement.** Five units of 40 patients each have 10 visits a shift. One manager wants to tune
# each unit's alerts exactly. Another wants to pool the 50 visits across all 200 patients, and keep the
# fluid rule. Which would you back?
#
# :::{admonition} Solution
# :class: dropdown
# On the mixture, tuning gains 1.8% and pooling gains 7.1%. A margin only chooses between idle slots
# and crowding out. Part 2 of the theorem shows a cost of chance, $\sigma R \varphi(z)$, that no
# threshold removes. Pooling shrinks it, because one ward of 200 has $\sqrt 5$ times the $\sigma$ of a
# unit, not five times. It also ranks all 200 patients together.
#
# The model leaves out the walk between units, and the worth of a nurse who knows the patients. If those
# cost less than the difference, pool. Then tune the pool as well.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
unit = 5 * every_count(mixture, 10, 40)
today = unit[fluid_flags(mixture, 10, 40)]
tuned, pooled = unit.max() / today - 1, ward[50][60] / today - 1
print(f"Tuning gains {tuned:.1%}. Pooling gains {pooled:.1%}.")
holds("Pooling gains more", pooled > tuned)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(tuned, "1.8%")
quoted(pooled, "7.1%")
