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
# # 10. Which model should we deploy?
#
# Our ward of 200 patients, one in ten of them a case, now has four models on its shortlist. Their AUCs run
# from 0.70 to 0.87. Last week's rota shows 20, 20, 25, 25, 30, 30 and 45 visits a shift. The committee
# wants one number for each model, and it wants to know what that number means.
#
# **Guess first.** What share of the ward's cases will the best model get seen? What share would a *perfect*
# score get seen?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import numpy as np
import pandas as pd
from scipy import stats

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import agree, holds, quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)

# %% [markdown]
# ## Count the cases who get seen
#
# The four models are synthetic. Each gives normally distributed scores to cases and to non-cases. A wide
# *spread* among cases makes a model sharp: a few cases stand far above everyone else, and many are lost in
# the crowd. (Unequal spreads also make risk turn back at one end of the ranking, so those scores are not
# regular. The library's search allows for that.)
#
# For scale, add a score that knows nothing and a perfect one. Here *perfect* means that it
# knows every outcome, which is more than knowing each patient's chance.

# %%
models = {
    "Sharp": fl.GainCurve.from_auc(0.76, prevalence=0.1, spread=3),
    "Even": fl.GainCurve.from_auc(0.82, prevalence=0.1, spread=1.5),
    "Broad": fl.GainCurve.from_auc(0.87, prevalence=0.1, spread=0.5),
    "Weak": fl.GainCurve.from_auc(0.70, prevalence=0.1),
}
random = fl.GainCurve.from_auc(0.5, prevalence=0.1)
perfect = fl.GainCurve.from_auc(1.0, prevalence=0.1)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
SCORES = {"Perfect": perfect, **models, "Random": random}
COLOURS = dict(zip(models, style.MODELS, strict=False))
ALL_COLOURS = {"Perfect": style.INK, **COLOURS, "Random": style.GREY}
VISITS = Field("visits", "Visits a shift", ".0f", (0, 160))
SERVED = Field("served", "Share of all cases served", ".1%", (0, 0.65))
OPAUC = Field("opauc", "OpAUC: average share served", ".1%", (0, 0.7))


def share_served(curve, visits):
    tau = fl.optimal_threshold(curve, funnel, visits / 200)
    return fl.fluid_efficacy(curve, funnel, tau, visits / 200) / curve.mean


visits = np.arange(161)
served = pd.DataFrame(
    {name: share_served(c, visits) for name, c in SCORES.items()}
)


def rota(usual, swing):
    """The fewest and most visits, when each whole number between is equally likely."""
    return pd.DataFrame(
        {
            "visits": [round(usual * (1 - swing))],
            "most": round(usual * (1 + swing)),
        }
    )


def averaged(usual, swing):
    fewest, most = rota(usual, swing).iloc[0]
    average = served.loc[fewest:most].mean()
    return pd.DataFrame({"model": average.index, "opauc": average.to_numpy()})


usual = charts.slider("usual", "Usual visits a shift", 10, 80, 5, 25)
swing = charts.slider("swing", "Swing either way, as a share", 0, 1, 0.25, 0.25)
by_visits = served.assign(visits=visits).melt(
    "visits", var_name="model", value_name="served"
)
band = charts.swept(rota, usual, swing).mark_rect(
    color=style.GREY, opacity=0.25, stroke=style.GREY
)
bars = charts.swept(averaged, usual, swing).encode(
    x=OPAUC.x(),
    y={"field": "model", "type": "nominal", "sort": list(SCORES), "title": None},
)
colour = {
    "field": "model",
    "type": "nominal",
    "title": None,
    "legend": {"columns": 3},
    "scale": {"domain": list(ALL_COLOURS), "range": list(ALL_COLOURS.values())},
}
charts.figure(
    band.encode(x=VISITS.x(), x2="most:Q")
    + charts.lines(by_visits, VISITS, SERVED, ALL_COLOURS, by="model"),
    bars.mark_bar().encode(color=colour, tooltip=["model:N", OPAUC.tooltip()])
    + bars.mark_text(align="left", dx=4).encode(
        text={"field": "opauc", "type": "quantitative", "format": ".1%"}
    ),
    controls=[usual, swing],
    shared_legend=True,
    title="The best model depends on the rota, and even a perfect score misses many cases",
    alt="The share of cases served rises with visits for six scores, and levels off at 60%. Bars "
    "show each score's average over a chosen range of visits. Sharp leads the four models when "
    "visits are few, and Broad when they are many.",
    caption="Synthetic scores, each at its best threshold. Each bar is the average height of a line "
    "within the shaded range.",
)

# %% [markdown]
# Each bar is the number that the committee wants: the score's *operational AUC*, or OpAUC. For last week's rota, pass the observed slots per person.

# %%
week = np.array([20, 20, 25, 25, 30, 30, 45]) / 200
table = pd.DataFrame(columns=["AUC", "OpAUC"], dtype=float)
for name, curve in SCORES.items():
    table.loc[name] = curve.auc, fl.opauc(curve, funnel, week)
table.round(3)

# %% [markdown]
# Deploy Sharp, which is third of the four by AUC. It gets 35% of cases seen. That sounds poor until you see
# the scale: a random score reaches 14%, and a perfect one only 51%. Most of the shortfall belongs to the
# funnel, and no better model can mend it.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(table.OpAUC["Sharp"], "35%")
quoted(table.OpAUC["Random"], "14%")
quoted(table.OpAUC["Perfect"], "51%")
holds("Sharp wins", table.OpAUC[list(models)].idxmax() == "Sharp")
quoted(table.AUC[list(models)].rank(ascending=False)["Sharp"], "3")
routes = {
    "bars": averaged(25, 0.25).opauc,
    "library": [
        fl.opauc(c, funnel, np.arange(19, 32) / 200) for c in SCORES.values()
    ],
}
agree("The bars are OpAUC", routes)

# %% [markdown]
# ## Operational AUC
#
# As in [chapter 9](09_auc.ipynb), $T(u)$ is the true positive rate when the top share $u$ is flagged, and $\mu$
# is the distribution of $\rho$, the slots per person.
#
# :::{admonition} Definition 5 (operational AUC)
# :class: theorem
# At each capacity $\rho$, let $u^*$ be the model's best share to flag and $\lambda = p_0 + \Delta u^*$ the
# demand that it brings. Then
#
# $$
# \begin{aligned}
# \mathrm{OpAUC} = \int & \frac{\min\{\lambda, \rho\}}{\lambda} \\
# & \times \bigl(p_0 + \Delta\, T(u^*)\bigr)\, d\mu(\rho).
# \end{aligned}
# $$
#
# If nobody asks, the integrand is zero.
# :::
#
# :::{admonition} Proposition (what OpAUC means)
# :class: theorem
# In the fluid model, OpAUC is the expected share of all cases who are served. So among models for the same
# people, the one with the highest OpAUC is efficacy-optimal (Definition 4).
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Fix $\rho$, and follow one random case. They are flagged with chance $T(u^*)$, so they ask with chance
# $p_0 + \Delta\, T(u^*)$. The lottery is blind to who they are, so their request wins a slot with chance
# $\min\{\lambda, \rho\}/\lambda$. The integrand is the product, which is the chance that they are served.
#
# Multiplied by the prevalence $\bar r$, it is the number of cases served per person, $w^*(\rho)$. Hence
# $\int w^*\, d\mu = \bar r \cdot \mathrm{OpAUC}$, and $\bar r$ is the same for every model. ∎
# :::
#
# To get cases a shift, multiply OpAUC by the number of cases on the ward, here 20.
#
# `fl.opauc` takes capacity as one number, as observed ratios, or as a scipy distribution. Check all three on
# uniform values with a score that knows each value, where $T(u) = 2u - u^2$ and chapter 4 found $u_s$ by hand.


# %%
def by_hand(rho):
    u = np.clip((rho - 0.1) / 0.5, (np.sqrt(6) - 1) / 5, 1)
    demand = 0.1 + 0.5 * u
    return np.minimum(rho / demand, 1) * (0.1 + 0.5 * (2 * u - u**2))


uniform, varied = fl.datasets.uniform_curve(), stats.beta(2, 6)
routes = {
    "by hand": [by_hand(0.15), by_hand(week).mean(), varied.expect(by_hand)],
    "library": [fl.opauc(uniform, funnel, mu) for mu in (0.15, week, varied)],
}
agree("A number, a rota and a distribution", routes, within=1e-6)

# %% [markdown]
# ### Idle slots
#
# The paper writes $\rho$ where we write $\min\{\lambda, \rho\}$. The two-point rule fills the slots if it can, so the two agree up to $\rho = p_0 + \Delta$,
# which covers its case study. Beyond that, even flagging everybody leaves slots idle, and $\rho$ would count
# them as used. With 160 visits it gives 80%, although only 60% of cases ever ask.

# %%
run = fl.simulate(
    models["Sharp"], funnel, 0.0, capacity=160, population=200, trials=2000
)
routes = {
    "simulated": run.efficacy / 20,
    "OpAUC": fl.opauc(models["Sharp"], funnel, 0.8),
}
agree("Share served with 160 visits", routes, within=4 * run.se / 20)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(routes["OpAUC"], "60%")
quoted(0.8 * (0.1 + 0.5 * models["Sharp"].tpr(0)) / funnel.demand(1), "80%")

# %% [markdown]
# ### The scale
#
# AUC runs from 0.5 for a random score to 1 for a perfect one. OpAUC has ends too, but they move with the ward.
#
# :::{admonition} Proposition (floor and ceiling)
# :class: theorem
# Let $p_1 = p_0 + \Delta > 0$. At capacity $\rho$, every score for a binary outcome has
#
# $$
# \begin{aligned}
# \mathrm{OpAUC} &\ge \min\{\rho, p_1\}, \\
# \mathrm{OpAUC} &\le p_1 \min\Bigl\{1, \frac{\rho}{p_0 + \Delta \bar r}\Bigr\}.
# \end{aligned}
# $$
#
# A random score sits on the floor, and a score that knows every outcome on the ceiling. For a distribution of
# capacity, average both bounds.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Write $f(u) = \min\{1, \rho/\lambda(u)\}\,(p_0 + \Delta\, T(u))$ for the share of cases served. OpAUC is its
# maximum.
#
# *Floor.* Any score can flag everybody, which gives $f(1) = \min\{p_1, \rho\}$. A random score has $T(u) = u$,
# so $f = \min\{\lambda, \rho\}$, and it can do no better.
#
# *Ceiling.* No score flags more cases than there are, or than it has flags. So
# $T(u) \le \min\{1, u/\bar r\}$, with equality for a score that knows every outcome. As $f$ rises with $T$, that
# score is the best at every $u$. Up to $u = \bar r$, its $f$ is the smaller of $p_0 + \Delta u/\bar r$ and
# $\rho\,(p_0 + \Delta u/\bar r)/(p_0 + \Delta u)$. Neither falls as $u$ grows, because $\bar r \le 1$. Beyond
# $\bar r$, $T$ stays at 1 while demand grows, so $f$ cannot rise. The maximum is $f(\bar r)$, which is the
# ceiling. ∎
# :::

# %% jupyter={"source_hidden": true} tags=["hide-input"]
routes = {
    "formulas": [
        np.minimum(week, 0.6).mean(),
        0.6 * np.minimum(1, week / 0.15).mean(),
    ],
    "library": [fl.opauc(c, funnel, week) for c in (random, perfect)],
}
agree("Floor and ceiling for last week", routes, within=1e-6)

# %% [markdown]
# ## Does it pick the model that serves most?
#
# OpAUC comes from the fluid model, and a ward is finite. So play out 3,000 shifts for each model at each
# capacity: draw 200 patients, flag those above the model's cutoff, let them ask, and hold the lottery.

# %%
slots = np.arange(10, 81, 10)
runs = {}
for name, curve in models.items():
    tau = fl.optimal_threshold(curve, funnel, slots / 200)
    runs[name] = fl.simulate(
        curve, funnel, tau, slots, 200, trials=3000, rule="cutoff"
    )

# %% jupyter={"source_hidden": true} tags=["hide-input"]
trial = pd.concat(
    pd.DataFrame(
        {
            "model": name,
            "slots": slots,
            "auc": curve.auc,
            "opauc": [fl.opauc(curve, funnel, m / 200) for m in slots],
            "cases": runs[name].efficacy,
        }
    )
    for name, curve in models.items()
)
CASES = Field("cases", "Simulated cases reached a shift", ".2f", (0, 13))
shift = charts.slider("shift", "Visits a shift", 10, 80, 10, 20)
now = charts.swept(lambda shift: trial[trial.slots == shift], shift)
promise = pd.DataFrame({"opauc": [0, 0.65], "cases": [0, 13]})
ONE_OPAUC = Field("opauc", "OpAUC", ".3f", (0, 0.65))
charts.figure(
    charts.dots(
        now, Field("auc", "AUC", ".2f", (0.65, 0.9)), CASES, COLOURS, by="model"
    ),
    charts.lines(promise, ONE_OPAUC, CASES, style.GREY)
    + charts.dots(now, ONE_OPAUC, CASES, COLOURS, by="model"),
    controls=[shift],
    shared_legend=True,
    title="Simulated shifts line up with OpAUC, but not with AUC",
    alt="Simulated cases reached by four models, against AUC and against OpAUC. Against AUC the "
    "order changes with the number of visits. Against OpAUC the points stay near a rising line.",
    caption="Synthetic models, 3,000 shifts each. The grey line is what OpAUC promises: its share of "
    "the ward's 20 cases.",
)

# %% [markdown]
# Count how often each measure puts a pair of models in the same order as the simulation.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
pairs = trial.merge(trial, on="slots").query("model_x < model_y")
gap = {m: pairs[f"{m}_x"] - pairs[f"{m}_y"] for m in ("cases", "auc", "opauc")}
right = {m: gap[m] * gap["cases"] > 0 for m in ("auc", "opauc")}
print(
    f"Of {len(pairs)} pairs, AUC orders {right['auc'].sum()} correctly,",
    f"and OpAUC {right['opauc'].sum()}.",
)
clear = gap["opauc"].abs() > 0.01
holds("OpAUC is right whenever its gap is over 0.01", right["opauc"][clear])

# %% [markdown]
# The dots fall a little below the line, by 6% at most. On a finite ward some shifts bring too few requests and
# others too many ([chapter 3](03_fluid.ipynb)). That loss differs slightly between models, so it can reverse a
# near tie. Settle those with `fl.exact_efficacy`.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
shortfall = 1 - trial.cases / (20 * trial.opauc)
quoted(shortfall.max(), "6%")
holds("No dot is above the line, beyond chance", shortfall > -0.01)

# %% [markdown]
# ## Tune a model for it
#
# `fl.opauc_score` takes outcomes and scores, like any scikit-learn metric, so `make_scorer` can hand it to
# `GridSearchCV`. Suppose that the ward can afford only one of two blood tests. In these synthetic rows the first
# behaves like Sharp and the second like Broad. The search fits a model on each, and scores it both ways by
# *cross-validation*: it splits the rows into five *folds*, and judges each fold with a model fitted to the other four.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

rng = np.random.default_rng(10)
case = rng.random(20_000) < 0.1
noise = rng.normal(size=(20_000, 2))
tests = np.where(case[:, None], [2.23, 1.26] + [3, 0.5] * noise, noise)

# %%
scorer = make_scorer(
    fl.opauc_score,
    response_method="predict_proba",
    p0=0.1,
    lift=0.5,
    capacity_ratio=week,
)
both = [("first", "passthrough", [0]), ("second", "passthrough", [1])]
steps = [("use", ColumnTransformer(both)), ("fit", LogisticRegression())]
search = GridSearchCV(
    Pipeline(steps),
    [{"use__second": ["drop"]}, {"use__first": ["drop"]}],
    scoring={"AUC": "roc_auc", "OpAUC": scorer},
    refit="OpAUC",
).fit(tests, case)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
found = pd.DataFrame(
    {m: search.cv_results_[f"mean_test_{m}"] for m in ("AUC", "OpAUC")},
    index=["First test alone", "Second test alone"],
)
found.round(3)

# %% [markdown]
# AUC would buy the second test, and OpAUC buys the first. The cross-validated values should be near those of the
# curves that the rows imitate.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
routes = {
    "from rows": found.OpAUC,
    "from curves": table.OpAUC[["Sharp", "Broad"]],
}
agree("OpAUC of the two tests", routes, within=0.015)
holds("The search keeps the first test", search.best_index_ == 0)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds("AUC prefers the second", found.AUC.idxmax() == "Second test alone")

# %% [markdown]
# ## Three neighbours
#
# Other measures also look at only part of the ROC curve. Each answers a different question.
#
# - **Partial AUC** is the area under the ROC curve up to a chosen false positive rate. We report it rescaled as
#   scikit-learn's `roc_auc_score(max_fpr=...)` does, so that a random score gets 0.5.
# - **Precision at $k$** is the share of cases among the $k$ highest scores: $G(u)/u$ at $u = k/N$.
# - **Net benefit** counts true positives per person, less $t/(1-t)$ for each false positive. Here $t$ is the
#   risk at which treating is just worthwhile. It is the measure of decision curve analysis (Vickers and Elkin,
#   2006, as [implemented in R](https://rdrr.io/cran/funcml/man/dca.html)). We give each model its best threshold.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def partial_auc(curve, most):
    tau = 1 - curve.knots
    fpr = np.linspace(0, most, 2001)
    area = np.trapezoid(np.interp(fpr, curve.fpr(tau), curve.tpr(tau)), fpr)
    return 0.5 + 0.5 * (area - most**2 / 2) / (most - most**2 / 2)


def net_benefit(curve, share, t):
    return curve.gain(share) - (share - curve.gain(share)) * t / (1 - t)


def measures(curve):
    return {
        "Partial AUC, FPR to 0.1": partial_auc(curve, 0.1),
        "Precision at 30": curve.gain(0.15) / 0.15,
        "Net benefit, t = 0.05": net_benefit(curve, curve.knots, 0.05).max(),
        "OpAUC, 30 visits": fl.opauc(curve, funnel, 30 / 200),
        "OpAUC, 60 visits": fl.opauc(curve, funnel, 60 / 200),
    }


compared = pd.DataFrame(
    {name: measures(models[name]) for name in ("Sharp", "Even", "Broad")}
)
compared.round(3)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
from sklearn.metrics import roc_auc_score

routes = {
    "scikit-learn": roc_auc_score(case, tests[:, 0], max_fpr=0.1),
    "ours": partial_auc(fl.GainCurve.from_scores(case, tests[:, 0]), 0.1),
}
agree("Partial AUC", routes, within=1e-4)
winners = compared.idxmax(axis=1).tolist()
holds("The winners", winners == ["Sharp", "Sharp", "Broad", "Sharp", "Broad"])
a, b = models["Sharp"], models["Broad"]
changes = [
    partial_auc(b, 0.9) > partial_auc(a, 0.9),
    b.gain(0.4) > a.gain(0.4),
    net_benefit(a, a.knots, 0.3).max() > net_benefit(b, b.knots, 0.3).max(),
]
holds("Each changes its mind at another setting", changes)

# %% [markdown]
# Partial AUC and precision pick Sharp, and net benefit picks Broad. Each would change its mind at another setting.
# None is wrong. Choose the one whose setting is a fact about your service.
#
# | Use | When |
# |---|---|
# | AUC | Nothing is known yet about how the score will be used. |
# | Partial AUC | A rule caps the false positive rate, as in a screening programme. |
# | Precision at $k$ | You work down a list: exactly the top $k$ are served, and nobody else. |
# | Net benefit | Everyone flagged can be treated, and needless treatment has a cost. |
# | OpAUC | Flags only nudge, unflagged people also ask, and slots can run out. |
#
# Two of them are close kin to OpAUC. Exercise 10.1 shows that precision at $k$ is the special case in which flags
# are orders. Net benefit equals $(G(u) - tu)/(1 - t)$, so it peaks where the next person's risk $m(u)$ is $t$. By
# Lemma 5, the score-optimal share has $m = R$. A crowded ward thus acts like a decision curve whose $t$ is set by the
# queue: it is the value of the average request that a new one would push out.

# %%
tau_s = fl.score_optimal_threshold(models["Even"], funnel)
t = fl.fluid_parts(models["Even"], funnel, tau_s, 0.1).value_per_slot
shares = np.linspace(0, 1, 10_001)
peak = shares[net_benefit(models["Even"], shares, t).argmax()]
routes = {"best net benefit": peak, "score-optimal": 1 - tau_s}
agree(f"Share flagged at t = {t:.2f}", routes, within=1e-4)

# %% [markdown]
# ## Where it stops being true
#
# **One cutoff for every shift.** OpAUC resets the threshold for each capacity. If the cutoff must stay put while
# staffing swings, it promises too much. Exercise 10.2 measures by how much.
#
# **The same rows choose and judge.** On data, OpAUC takes the best threshold for the very rows that it scores, even
# inside a test fold. That flatters every model, most of all when cases are few. A score of pure noise shows it.


# %%
def noise_opauc(rows):
    outcome, score = np.arange(rows) < rows / 10, rng.random(rows)
    return fl.opauc_score(outcome, score, p0=0.1, lift=0.5, capacity_ratio=0.1)


luck = {n: np.mean([noise_opauc(n) for _ in range(30)]) for n in (200, 20_000)}
for rows, value in luck.items():
    print(f"{rows:>6,} rows: OpAUC {value:.3f}, where the truth is 0.100")

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds("Optimism fades with more rows", luck[200] > luck[20_000] + 0.005 > 0.105)

# %% [markdown]
# [Chapter 13](13_plan.ipynb) adds a *held-out* estimate, from rows that did not choose the threshold, and intervals for the gap between two models.
#
# **Different wards.** The floor and ceiling depend on capacity, response and prevalence. Compare OpAUCs only between
# models on the same people, with the same $p_0$, lift and $\mu$.
#
# **Triage, or a guessed response.** OpAUC assumes a lottery and known values of $p_0$ and the lift.
# [Chapter 8](08_priority.ipynb) drops the first assumption, and [chapter 12](12_response.ipynb) the second.

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# The winner depends on how people respond, too. Put your own curves in `SCORES` to rank them.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer


def explore(p0, lift, fewest, extra):
    ratios = np.arange(fewest, fewest + extra + 1) / 200
    rows = [
        (
            name,
            curve.auc,
            fl.opauc(curve, fl.Funnel(p0, lift), ratios),
            curve.mean,
        )
        for name, curve in SCORES.items()
    ]
    ranked = pd.DataFrame(
        rows, columns=["Score", "AUC", "OpAUC", "prevalence"]
    ).set_index("Score")
    ranked["Cases a shift"] = 200 * ranked.pop("prevalence") * ranked.OpAUC
    return ranked.sort_values("OpAUC", ascending=False).round(3)


Explorer(
    explore,
    p0=("Chance of asking with no flag", 0, 0.5, 0.01, 0.1),
    lift=("Lift from a flag", 0, 0.5, 0.01, 0.5),
    fewest=("Fewest visits a shift", 0, 150, 1, 20),
    extra=("Extra visits on the best shift", 0, 50, 1, 10),
)

# %% [markdown]
# ## On Monday
#
# 1. Take the slots and the number of people for each recent shift, and divide one by the other.
# 2. Score every candidate on the same held-out rows, and call `fl.opauc_score` with those ratios.
# 3. Report each OpAUC between its floor and its ceiling, and as cases a shift.
# 4. If the best model is near the ceiling, stop shopping for models. Work on the lift or the staffing.
#
# ## Exercises
#
# **10.1 On paper.** Suppose that flags are orders: $p_0 = 0$ and $\Delta = 1$. Show that for a regular score and a
# fixed $\rho \le 1$, OpAUC ranks models as precision at $k = M$ does.
#
# :::{admonition} Solution
# :class: dropdown
# With $p_0 = 0$, Lemma 5 gives $u_s = 0$, so $u^* = u_c = \rho$ and $\lambda = \rho$. Then OpAUC is
# $T(\rho) = G(\rho)/\bar r$. Precision at $M$ is $G(\rho)/\rho$. They differ by the factor $\rho/\bar r$, which is
# the same for every model.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
routes = {
    "precision, rescaled": (1 - 0.15 / 2) * 0.15 / 0.5,
    "OpAUC": fl.opauc(uniform, fl.Funnel(p0=0, lift=1), 0.15),
}
agree("Uniform values, 30 visits", routes)

# %% [markdown]
# **10.2 In code.** A ward has 20 visits on night shifts and 70 on day shifts, equally often. Which model has the
# highest OpAUC? Does it still win if one cutoff must serve both shifts?
#
# :::{admonition} Solution
# :class: dropdown
# Average over the shifts *before* taking the best threshold. Broad has the highest OpAUC, 0.406, and with one cutoff it
# falls to 0.385. It still wins.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
shifts, taus = np.array([20, 70]) / 200, np.linspace(0, 1, 2001)[:, None]
answer = {}
for name, curve in models.items():
    reached = fl.fluid_efficacy(curve, funnel, taus, shifts) / curve.mean
    answer[name] = {
        "reset": reached.max(axis=0).mean(),
        "one cutoff": reached.mean(axis=1).max(),
    }
answer = pd.DataFrame(answer).T
library = [fl.opauc(curve, funnel, shifts) for curve in models.values()]
agree("OpAUC", {"brute force": answer.reset, "library": library}, within=1e-5)
answer.round(3)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds("Broad wins both", answer.idxmax() == "Broad")
quoted(answer.reset["Broad"], "0.406")
quoted(answer["one cutoff"]["Broad"], "0.385")

# %% [markdown]
# **10.3 Judgement.** A vendor writes: "Our model reached an OpAUC of 0.52 at another hospital. Yours manages only
# 0.35." What do you ask before you reply?
#
# :::{admonition} Solution
# :class: dropdown
# Ask for that hospital's capacity, $p_0$, lift and prevalence. On our rota 0.52 is above the ceiling, so no model
# could reach it here. On a ward with 104 visits, a random score would. Then ask whether the figure came from held-out
# rows. The only fair test is their score and ours, on our patients, with our rota.
# :::

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds("0.52 is above the ceiling", table.OpAUC["Perfect"] < 0.52)
quoted(fl.opauc(random, funnel, 104 / 200), "0.52")
