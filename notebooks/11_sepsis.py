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
# # 11. Sepsis alerts on 40,000 ICU stays
#
# One nurse watches 200 patients in intensive care (the ICU). In the next eight hours about two of them will develop
# sepsis, a dangerous reaction to infection. She has time to check on 20. She is prompted to check one patient in ten
# anyway, and six in ten of those with an alert.
#
# The hospital can drive its alerts with a bedside rule, with a machine-learned model of the vital signs and blood
# tests, or with a clock: the hours since the patient came in.
#
# **Guess first.** Which of the three gets her to the most cases? How many alerts should she get?
#
# :::{warning}
# None of this is clinical advice. The records are real, but the nurse, her capacity and her response to alerts are
# assumptions. Neither our models nor our cutoffs have been validated for the care of patients.
# :::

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
from funnel_lib.sepsis.results import sepsis_counts, sepsis_record

NAMES = {
    "xgboost": "XGBoost",
    "xgboost_without_hours": "XGBoost, no clock",
    "hours_in_icu": "Clock",
    "news_partial": "NEWS (part)",
    "sirs": "SIRS",
    "qsofa_partial": "qSOFA (part)",
}
FULL, NO_CLOCK, CLOCK = MAIN = list(NAMES.values())[:3]
COLOURS = dict(zip(NAMES.values(), style.MODELS, strict=False))
MAIN_COLOURS = {name: COLOURS[name] for name in MAIN}
record = sepsis_record()


def named(by_key):
    return {name: by_key[key] for key, name in NAMES.items()}


# %% [markdown]
# ## The records and the scores
#
# The paper's case study uses private records from NewYork-Presbyterian. We repeat it on the 40,336 public ICU stays of the
# PhysioNet 2019 Challenge, from two hospital systems (Reyna et al., 2020; see [data sources](../book/data.md)). The nurse's
# numbers are the paper's.
#
# A row is one hour of one stay, before any sepsis. It is a *case* if sepsis starts less than eight hours later. Leaving out 426 stays
# whose onset is unknown gives 1,539,289 rows, of which 1.14% are cases. A *shift* is 200 rows drawn at random, so 100 shifts
# hold 227 cases. Six scores rank the rows:
#
# - **XGBoost** is a model made of many small decision trees, trained with the paper's settings. Each stay is scored by trees
#   that never saw it.
# - **XGBoost, no clock** is the same model, without the hours in the ICU. Other inputs still hint at them.
# - **Clock** is the hours in the ICU and nothing else.
# - **NEWS, SIRS and qSOFA** are bedside rules that give points for abnormal signs. The records lack mental state, so two of them
#   are computed only in part.
#
# [The pipeline's page](../book/sepsis_pipeline.md) gives the method, how it differs from the paper's, and the command that
# repeats it. The library holds only counts for each band of scores, which is all that a gain curve needs.

# %%
funnel = fl.Funnel(p0=0.1, lift=0.5)
scarce = stats.uniform(0.05, 0.10)  # 10 to 30 checks for 200 patients
curves = named(fl.datasets.sepsis_curves())

table = pd.DataFrame(columns=["AUC", "OpAUC", "τₛ"], dtype=float)
for name, curve in curves.items():
    tau_s = fl.score_optimal_threshold(curve, funnel)
    table.loc[name] = curve.auc, fl.opauc(curve, funnel, scarce), tau_s
table.round(3)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
cohort, published = record["cohort"]["all"], record["records"]["all"]
quoted(published["stays"], "40,336")
quoted(published["onset_unknown_stays"], "426")
quoted(cohort["rows"], "1,539,289")
prevalence = curves[CLOCK].mean
quoted(prevalence, "1.14%")
quoted(200 * prevalence, "2")
quoted(20_000 * prevalence, "227")
unbinned = named(record["unbinned"])
routes = {
    "from the rows": [
        unbinned[n]["all"][m] for n in table.index for m in ("auc", "opauc")
    ],
    "from the bands": table[["AUC", "OpAUC"]].to_numpy().ravel(),
}
agree("Bands lose almost nothing", routes, within=5e-4)
perfect = fl.opauc(fl.GainCurve.from_auc(1, prevalence), funnel, scarce)
quoted(perfect, "0.51")
quoted(fl.opauc(fl.GainCurve.from_auc(0.5, prevalence), funnel, scarce), "0.10")

# %% [markdown]
# OpAUC averages over 10 to 30 checks a shift, as in the paper. The last column is the score-optimal threshold. For scale, a random score has an OpAUC of 0.10 here, and one that knew every
# outcome would have 0.51 ([chapter 10](10_opauc.ipynb)).
#
# Now compare the second and third rows. The clock has much the lower AUC, and the higher OpAUC. The picture shows why.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
FPR = Field("fpr", "Share of non-cases flagged (FPR)", ".1%", (0, 1))
TPR = Field("tpr", "Share of cases flagged (TPR)", ".1%", (0, 1))
TAU = Field("tau", "Threshold τ (lower flags more)", ".3f", (0, 1))
CHECKS = Field("checks", "Checks a shift", ".0f", (10, 100))
CASES = Field("cases", "Cases reached in 100 shifts", ".1f", (0, 140))
LOSS = Field("loss", "Share of cases lost", ".1%", (-0.05, 0.8))
grid = np.arange(10, 101, 5)


def two_columns(panel):
    """Wrap a panel's legend, so that it fits a phone."""
    for layer in panel.layer:
        if "field" in layer.to_dict(validate=False)["encoding"].get("color", {}):
            layer.encoding.color["legend"] = {"columns": 2}
    return panel


def rates(name, tau):
    curve = curves[name]
    return pd.DataFrame(
        {"score": name, "tau": tau, "fpr": curve.fpr(tau), "tpr": curve.tpr(tau)}
    )


def operating(name):
    tau = fl.optimal_threshold(curves[name], funnel, grid / 200)
    cases = 100 * fl.exact_efficacy(curves[name], funnel, tau, grid, 200)
    return rates(name, tau).assign(checks=grid, cases=cases)


best = pd.concat(map(operating, curves))
outlines = pd.concat(rates(n, 1 - c.thin(60).knots) for n, c in curves.items())
first = charts.choice("first", "Compare", list(curves), NO_CLOCK)
second = charts.choice("second", "with", list(curves), CLOCK)
checks = charts.slider("checks", "Checks a shift", 10, 100, 5, 20)
PICKED = "(datum.score == first || datum.score == second)"
paths = charts.table(outlines).transform_filter(PICKED)
points = charts.table(best).transform_filter(
    f"{PICKED} && datum.checks == checks"
)
summary = points.transform_calculate(
    text="datum.score + ': ' + format(200 * (1 - datum.tau), '.0f') + ' alerts a shift, '"
    " + format(datum.cases, '.0f') + ' cases in 100 shifts.'"
).transform_aggregate(one="min(text)", other="max(text)")
panels = [
    charts.lines(paths, x, TPR, COLOURS, by="score")
    + charts.dots(points, x, TPR, COLOURS, by="score")
    for x in (FPR, TAU)
]
charts.figure(
    *map(two_columns, panels),
    controls=[first, second, checks],
    readout=charts.readout(
        summary, "datum.one", "datum.other == datum.one ? '' : datum.other"
    ),
    shared_legend=True,
    title="The clock beats the model without it only near the top of the ranking, where this nurse works",
    alt="ROC curves, and TPR against the threshold, for two chosen scores. The clock is above "
    "XGBoost without the clock for a short early stretch, and then falls far behind it.",
    caption="The paper's Figure 8, on the PhysioNet 2019 stays. Dots mark each score's best threshold.",
)

# %% [markdown]
# Flag the 6% of patients who have been in longest, and you catch 40% of cases. The same number of alerts from XGBoost without the
# clock catches 33%. Further down the list the clock knows almost nothing, which ruins its AUC. With 20 checks the nurse never goes there.
#
# So in 100 shifts she reaches 51 cases with the clock, 49 with the model that lacks it, and 34 with the best bedside rule. The model that
# has both the signs and the clock reaches 53. Slide to 50 checks, and the clock falls far behind. Do not buy a clock yet: two cautions follow below.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(curves[CLOCK].tpr(0.94), "40%")
quoted(curves[NO_CLOCK].tpr(0.94), "33%")
reached = best.pivot(index="checks", columns="score", values="cases")
for name, text in {CLOCK: "51", NO_CLOCK: "49", FULL: "53"}.items():
    quoted(reached.loc[20, name], text)
quoted(reached.loc[20].drop(MAIN).max(), "34")
holds(
    "The clock falls behind",
    reached.loc[50, CLOCK] < 0.85 * reached.loc[50, NO_CLOCK],
)
holds("AUC prefers the model", table.AUC[CLOCK] < table.AUC[NO_CLOCK] - 0.1)
holds("OpAUC prefers the clock", table.OpAUC[CLOCK] > table.OpAUC[NO_CLOCK])

# %% [markdown]
# ## How many alerts?
#
# The paper compares four policies. One is the optimal threshold of [chapter 4](04_two_point.ipynb). One matches capacity. The other
# two are fixed at $\tau = 0.8$ and $\tau = 0.6$, which mean 40 and 80 alerts a shift. Each flags the top $k$ of that shift's patients.
#
# Like the paper, we simulate 8,000 shifts, in which each patient either develops sepsis or does not. We also have the exact
# expectation from [chapter 3](03_fluid.ipynb), so each can check the other.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def policies(curve, checks):
    optimal = fl.optimal_threshold(curve, funnel, checks / 200)
    matching = fl.capacity_threshold(funnel, checks / 200)
    return np.stack(np.broadcast_arrays(optimal, matching, 0.8, 0.6))


some = np.array([10, 20, 30, 60, 100])
runs, exact = {}, {}
for name in MAIN:
    setting = curves[name], funnel, policies(curves[name], some), some, 200
    runs[name] = fl.simulate(*setting, trials=8000, draw_outcomes=True)
    exact[name] = fl.exact_efficacy(*setting)

routes = {
    "exact": [exact[name] for name in MAIN],
    "simulated": [runs[name].efficacy for name in MAIN],
}
errors = np.array([runs[name].se for name in MAIN])
agree("Cases a shift, to four standard errors", routes, within=4 * errors)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
POLICIES = {
    "Optimal for a lottery": style.OPTIMAL,
    "Capacity matching": style.CAPACITY_MATCHING,
    "40 alerts": style.FIXED[0],
    "80 alerts": style.FIXED[1],
}
NAIVE = dict(list(POLICIES.items())[1:])


def tidy(checks, **columns):
    """One row for each policy and number of checks."""
    index = pd.MultiIndex.from_product(
        [POLICIES, checks], names=["policy", "checks"]
    )
    return pd.DataFrame(
        {k: np.ravel(v) for k, v in columns.items()}, index
    ).reset_index()


def exact_losses(name):
    cases = fl.exact_efficacy(
        curves[name], funnel, policies(curves[name], grid), grid, 200
    )
    return tidy(grid, loss=1 - cases / cases[0]).assign(score=name)


def simulated(name):
    run = runs[name]
    return tidy(
        some,
        loss=1 - run.efficacy / run.efficacy[0],
        cases=100 * run.efficacy,
        se=100 * run.se,
    ).assign(score=name)


losses, trials = (
    pd.concat(map(rows_of, MAIN)) for rows_of in (exact_losses, simulated)
)
score = charts.choice("score", "First panel: score", MAIN)
NAIVE_ROWS = "datum.score == score && datum.policy != 'Optimal for a lottery'"
at_optimum = trials[trials.policy == "Optimal for a lottery"]
charts.figure(
    two_columns(
        charts.lines(
            charts.table(losses).transform_filter(NAIVE_ROWS),
            CHECKS,
            LOSS,
            NAIVE,
            by="policy",
        )
        + charts.dots(
            charts.table(trials).transform_filter(NAIVE_ROWS),
            CHECKS,
            LOSS,
            NAIVE,
            by="policy",
            size=45,
        )
    ),
    two_columns(
        charts.lines(
            best[best.score.isin(MAIN)], CHECKS, CASES, MAIN_COLOURS, by="score"
        )
        + charts.dots(
            at_optimum, CHECKS, CASES, MAIN_COLOURS, by="score", size=45
        )
    ),
    controls=[score],
    title="Each naive policy fails somewhere, and the clock falls behind as checks grow",
    alt="The share of cases lost by three policies, against checks a shift. Capacity matching loses "
    "most with few checks, and each fixed policy loses on both sides of one capacity. A second panel "
    "shows cases reached by three scores, with simulated dots close to the exact lines.",
    caption="The paper's Figure 9. First panel: loss against the optimal threshold. Second panel: each "
    "score at its optimal threshold. Lines are exact; dots are means of 8,000 simulated shifts.",
)

# %% [markdown]
# Here is our nurse's shift, 20 checks with XGBoost, in the units that she would ask for.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
taus = policies(curves[FULL], np.array(20))
shift = pd.DataFrame(
    {
        "Alerts a shift": fl.exact_parts(
            curves[FULL], funnel, taus, 20, 200
        ).flagged.astype(int),
        "Cases in 100 shifts": 100 * exact[FULL][:, 1],
        "Simulated": [
            f"{100 * m:.1f} ± {100 * se:.1f}"
            for m, se in zip(
                runs[FULL].efficacy[:, 1], runs[FULL].se[:, 1], strict=True
            )
        ],
    },
    index=list(POLICIES),
)
shift.round(1)

# %% [markdown]
# The ± is one standard error. **In this model, she should get about 20 alerts a shift.** Only about one in 18 of them will be a case, yet they more than double the cases
# that she reaches. Capacity matching sends no alerts, because her 20 checks are already spoken for, and it loses 61%. With 80 alerts, the
# low-risk ones crowd out the rest, and she loses 25%.
#
# In the chart, a fixed policy sometimes dips just below zero. The threshold that we call optimal is the fluid one, and a ward of 200 can gain a
# little from a safety margin ([chapter 7](07_finite.ipynb)).

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
ours = shift["Cases in 100 shifts"]
quoted(shift["Alerts a shift"].iloc[0], "20")
quoted(0.1 / curves[FULL].gain(0.1), "18")
holds("More than double", ours.iloc[0] > 2 * ours["Capacity matching"])
quoted(1 - ours["Capacity matching"] / ours.iloc[0], "61%")
quoted(1 - ours["80 alerts"] / ours.iloc[0], "25%")
holds("A small dip", -0.03 < losses.loss.min() < 0)

# %% [markdown]
# ## If the nurse sees the highest scores first
#
# So far a lottery has chosen among the patients whom she is prompted to check. Now let a share $\beta$ of her checks go to the
# highest scores among them ([chapter 8](08_priority.ipynb)). How much does she lose by keeping the threshold that was chosen for a lottery?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def under_priority(name, beta):
    curve, rho = curves[name], grid / 200
    ideal = fl.optimal_threshold(curve, funnel, rho, beta)
    most = fl.fluid_efficacy(curve, funnel, ideal, rho, beta)
    cases = fl.fluid_efficacy(curve, funnel, policies(curve, grid), rho, beta)
    return tidy(grid, loss=1 - cases / most).assign(score=name, beta=beta)


priority = pd.concat(
    under_priority(name, beta) for name in MAIN for beta in (0.5, 1)
)
score = charts.choice("score", "Score", MAIN)
charts.figure(
    *(
        two_columns(
            charts.lines(
                charts.table(priority[priority.beta == beta]).transform_filter(
                    "datum.score == score"
                ),
                CHECKS,
                LOSS._replace(title=f"Share of cases lost, β = {beta}"),
                POLICIES,
                by="policy",
                dashed=["Capacity matching"],
            )
        )
        for beta in (0.5, 1)
    ),
    controls=[score],
    shared_legend=True,
    title="Under triage, too few alerts cost far more than too many",
    alt="Losses of four policies against checks a shift, at half and at full priority. The lottery's "
    "optimum loses most near 30 checks. Capacity matching loses heavily with few checks, and the fixed "
    "policies lose only with many.",
    caption="The paper's Figure 10, in the fluid model. Loss is against the best threshold for that "
    "priority share.",
)

# %% [markdown]
# With XGBoost she loses up to 12% at half priority and 20% at full priority, both at 30 checks. From 55 checks on, she loses under 4%. Triage filters out weak
# alerts by itself, so a nurse with few checks should get more alerts than a lottery would call for.
#
# Simulated shifts tell the same story. Here are the cases reached in 100 shifts, with XGBoost and 20 checks. Each has a standard error of about 1 or less.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
kept = priority[
    (priority.score == FULL) & (priority.policy == "Optimal for a lottery")
]
kept = kept.pivot(index="checks", columns="beta", values="loss")
quoted(kept[0.5].max(), "12%")
quoted(kept[1].max(), "20%")
holds("Worst at 30 checks", kept.idxmax() == 30)
holds("Small from 55 checks", kept.loc[55:] < 0.04)

# %%
betas = np.array([[0.5], [1.0]])
model = curves["XGBoost"]
run = fl.simulate(model, funnel, taus, 20, 200, betas, draw_outcomes=True)
per_100 = np.rint(100 * run.efficacy.T).astype(int)
pd.DataFrame(per_100, index=POLICIES, columns=["β = 0.5", "β = 1"])

# %% [markdown]
# At full priority 20 alerts reach 76 cases, and 40 alerts reach 84. Either is far above the 53 of a lottery. **The order in which
# she answers alerts matters more than the choice among the three best scores.**

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(100 * run.efficacy[1, 0], "76")
quoted(100 * run.efficacy[1, 2], "84")
holds(
    "Triage matters more",
    100 * run.efficacy[1, 0] - ours.iloc[0] > np.ptp(reached.loc[20, MAIN]),
)
ahead = fl.fluid_efficacy(curves[FULL], funnel, taus, 0.1, betas)
routes = {"fluid": 200 * ahead, "simulated": run.efficacy}
agree("Priority", routes, within=0.1 * 200 * ahead)

# %% [markdown]
# ## Is the clock's lead real?
#
# The rows are not independent: one septic patient supplies up to seven cases in a row. So to measure the luck of the sample we must
# resample *patients*: draw new samples from our own, a method called the *bootstrap*. The stays were dealt at random into 500 groups. We draw 500 groups with replacement, work out OpAUC for every score
# on that same draw, and repeat 1,000 times. Because the draws are shared, the intervals for a difference are *paired*.

# %%
rng = np.random.default_rng(11)
draws = rng.multinomial(500, [1 / 500] * 500, size=1000)
rho = scarce.ppf(np.linspace(0.025, 0.975, 20))[:, None]
filling = np.maximum(rho.ravel() - 0.1, 0) / 0.5


def opauc_by_hand(people, cases):
    """From running totals, highest score first: try every corner."""
    share = np.r_[people / people[-1], filling]
    tpr = np.interp(share, people / people[-1], cases / cases[-1])
    served = np.minimum(1, rho / (0.1 + 0.5 * share)) * (0.1 + 0.5 * tpr)
    return served.max(axis=1).mean()


# %% jupyter={"source_hidden": true} tags=["hide-input"]
counts = sepsis_counts()
counts["scorer"] = counts.scorer.map(NAMES)
PLACES = {"Both": None, "Hospital A": "A", "Hospital B": "B"}
BY_PLACE = {
    place: named(fl.datasets.sepsis_curves(h)) if h else curves
    for place, h in PLACES.items()
}


def resampled(rows):
    """OpAUC on the whole sample, and then on each draw."""
    band = rows.score.rank(method="dense", ascending=False).astype(int)
    totals = np.zeros((2, 500, band.max() + 1))
    for total, column in zip(totals, ("count", "positives"), strict=True):
        np.add.at(total, (rows.group, band), rows[column])
    people, cases = np.vstack([np.ones(500), draws]) @ totals.cumsum(axis=2)
    return np.array(list(map(opauc_by_hand, people, cases)))


boot, library = {}, {}
for place, hospital in PLACES.items():
    here = counts[counts.hospital == hospital] if hospital else counts
    local = BY_PLACE[place]
    for name, rows in here.groupby("scorer"):
        boot[place, name] = resampled(rows)
        library[place, name] = (
            local[name].auc,
            fl.opauc(local[name], funnel, scarce),
        )
routes = {
    "by hand": [b[0] for b in boot.values()],
    "library": [v[1] for v in library.values()],
}
agree("OpAUC of each score in each hospital", routes, within=1e-4)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def interval(values):
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return {"value": values[0], "low": low, "high": high}


def intervals(place):
    return pd.DataFrame(
        {
            "score": name,
            **interval(boot[place, name]),
            "auc": library[place, name][0],
        }
        for name in curves
    )


place = charts.choice("place", "Hospital", list(PLACES))
rows = charts.swept(intervals, place)
OPAUC = Field("value", "OpAUC, 10 to 30 checks", ".3f", (0.1, 0.28))
AUC = Field("auc", "AUC", ".3f", (0.55, 0.85))
charts.figure(
    two_columns(
        rows.mark_rule(color=style.GREY, strokeWidth=2).encode(
            x=AUC.x(), y=OPAUC._replace(name="low").y(), y2="high:Q"
        )
        + charts.dots(rows, AUC, OPAUC, COLOURS, by="score", size=55)
    ),
    controls=[place],
    title="In both hospitals the clock reaches far more cases than its AUC suggests",
    alt="OpAUC against AUC for six scores, with intervals. Five lie along a rising curve. The clock "
    "lies far above it, with an AUC like NEWS's and an OpAUC near XGBoost's.",
    caption="Bars are 95% intervals from resampling patients. Each hospital has its own best thresholds; "
    "the models were trained on both.",
)

# %% [markdown]
# The table gives the paired differences in OpAUC, with 95% intervals.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
gaps = {
    (label, place): interval(boot[place, one] - boot[place, other])
    for label, one, other in [
        ("Clock − XGBoost, no clock", CLOCK, NO_CLOCK),
        ("XGBoost − Clock", FULL, CLOCK),
    ]
    for place in PLACES
}
text = pd.Series(
    {
        key: "{value:.3f} ({low:.3f} to {high:.3f})".format(**gap)
        for key, gap in gaps.items()
    }
)
text.unstack(0)

# %% [markdown]
# A gap whose interval includes zero is *too close to call*. Overall the clock beats the model that lacks it, by more than luck would explain. The lead comes mostly from hospital A; in hospital B it is too
# close to call. So is the overall gap between the clock and the full model, although their AUCs are 0.69 and 0.82. The intervals hold the trained
# models fixed, so they leave out the luck of training.
#
# ### Two cautions
#
# **We found this pair by looking.** We tried several scores, and then chose the two whose order flips. The intervals make no allowance for that
# search. The pair shows that a reversal can happen on real records. It does not show that reversals are common: among our other five scores, AUC and
# OpAUC agree on the order.
#
# **The clock is strong partly because of how the records were cut.** Only 0.6% of the stays without sepsis run past hour 60, against 35% of those with
# it. So a late hour nearly gives away that sepsis will come. A real ICU also has long stays without sepsis. Keep only hours 1 to 60, and the lead is gone.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
early = named(record["first_60_hours"]["unbinned"])
first_60 = pd.DataFrame({name: early[name]["all"] for name in MAIN}).T
first_60 = first_60[["auc", "opauc"]].set_axis(["AUC", "OpAUC"], axis=1)
first_60.rename_axis(columns="Hours 1 to 60").round(3)

# %% [markdown]
# The full model profits from the same cut: in those hours, it does no better than the model without the clock. OpAUC says which score serves most cases *in the
# records that it is given*. It cannot tell whether those records resemble your ward.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
lead, rest = "Clock − XGBoost, no clock", "XGBoost − Clock"
holds(
    "A clear lead",
    [gaps[lead, place]["low"] > 0 for place in ("Both", "Hospital A")],
)
close = gaps[lead, "Hospital B"], gaps[rest, "Both"]
holds("Too close to call", [gap["low"] < 0 < gap["high"] for gap in close])
quoted(table.AUC[CLOCK], "0.69")
quoted(table.AUC[FULL], "0.82")
order = table.drop(CLOCK).rank()
holds("The other five agree", order["AUC"] == order["OpAUC"])
quoted(
    published["non_septic_stays_past_hour_60"] / published["non_septic_stays"],
    "0.6%",
)
quoted(published["septic_stays_past_hour_60"] / published["septic_stays"], "35%")
holds("The lead is gone", first_60.OpAUC[CLOCK] < first_60.OpAUC[NO_CLOCK] - 0.03)
holds("No better early on", first_60.OpAUC[FULL] <= first_60.OpAUC[NO_CLOCK])
holds("Standard errors", 100 * run.se < 1.1)

# %% [markdown]
# ## What carries over from the paper
#
# The paper compares the Epic Sepsis Model with its own XGBoost. Its figures come from private data, so we quote them and cannot check them. Our pair is the
# clock and XGBoost without it. Our losses from thresholds are the largest among the three best scores, with 10 to 100 checks in steps of five.
#
# | The paper finds | We find | Carries over? |
# |---|---|---|
# | Fixed thresholds lose up to 40%. | Up to 38%. | Yes. |
# | Capacity matching fails only when checks are few. | It loses up to 61%, but about 1% or less from 30 checks on. | Yes. |
# | The lower AUC (0.806 against 0.826) has the higher OpAUC (0.39 against 0.34). | AUC 0.690 against 0.795; OpAUC 0.229 against 0.214. | Yes, with both cautions. |
# | With 10 to 30 checks it reaches 13.1% more cases on average, and 22.8% at most. | 3% on average, and 5% at most. | In direction, not in size. |
# | Under triage, the lottery's threshold stays near the best, except with very few checks. | It loses up to 22% at 30 checks, and under 5% from 55 on. | In part. |
# | Under triage, fixed thresholds lose up to 50% when checks are few. | At most 4% up to 30 checks. They lose up to 34% when checks are many. | No. |
#
# The clock's 3% is less than its 7% lead in OpAUC. Flagging the top $k$ of each shift suits it badly, because the number of long-stay patients varies from shift
# to shift. With a fixed cutoff for both scores, its lead is 6%.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
fixed = losses.policy.str.endswith("alerts")
matching = losses[losses.policy == "Capacity matching"]
quoted(losses[fixed].loss.max(), "38%")
quoted(matching.loss.max(), "61%")
quoted(matching[matching.checks >= 30].loss.max(), "1%")
for name, auc, opauc in [(CLOCK, "0.690", "0.229"), (NO_CLOCK, "0.795", "0.214")]:
    quoted(table.AUC[name], auc)
    quoted(table.OpAUC[name], opauc)
quoted(table.OpAUC[CLOCK] / table.OpAUC[NO_CLOCK] - 1, "7%")


def clock_lead(rule):
    few = np.arange(10, 31)
    clock, model = (
        fl.exact_efficacy(
            c, funnel, fl.optimal_threshold(c, funnel, few / 200), few, 200, rule
        )
        for c in (curves[CLOCK], curves[NO_CLOCK])
    )
    return clock / model - 1


top_k = clock_lead("top_k")
quoted(top_k.mean(), "3%")
quoted(top_k.max(), "5%")
quoted(clock_lead("cutoff").mean(), "6%")
lottery = priority[priority.policy == "Optimal for a lottery"]
quoted(lottery.loss.max(), "22%")
quoted(lottery[lottery.checks == 30].loss.max(), "22%")
holds("Under 5% from 55 checks", lottery[lottery.checks >= 55].loss < 0.05)
fixed = priority[priority.policy.str.endswith("alerts")]
quoted(fixed[fixed.checks <= 30].loss.max(), "4%")
quoted(fixed.loss.max(), "34%")

# %% [markdown]
# ## Where it stops being true
#
# **Shifts are not independent draws.** A real nurse sees the same patients hour after hour. One who was checked an hour ago gains little from a second check, but we count
# each case afresh.
#
# **Reaching a case is not curing one.** We count checks on patients who are about to develop sepsis. We do not know that a check changes what happens to them.
#
# **The response is assumed.** We took $p_0$ and the lift from the paper, and made them the same for everyone. Real staff notice sick patients unprompted, and tire of alerts that
# are mostly false. [Chapter 12](12_response.ipynb) shows how to measure the response.
#
# **The thresholds were chosen on the rows that judge them.** With so many cases, that flatters them only a little. Exercise 11.2 carries one to the other hospital.

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Change the hospital, the ward and the response. Each score runs at its exact best number of alerts.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer


def explore(local, patients, checks, p0, lift):
    response, rows = fl.Funnel(p0, lift), {}
    for name in MAIN:
        tau = fl.exact_threshold(local[name], response, checks, patients)
        parts = fl.exact_parts(local[name], response, tau, checks, patients)
        rows[name] = {
            "Alerts a shift": parts.flagged,
            "Idle checks a shift": parts.idle,
            "Cases in 100 shifts": 100 * parts.efficacy,
        }
    return pd.DataFrame(rows).T.round(1)


Explorer(
    explore,
    local=("Hospital", BY_PLACE),
    patients=("Patients", 20, 400, 10, 200),
    checks=("Checks a shift", 0, 100, 1, 20),
    p0=("Chance of a check with no alert", 0, 0.5, 0.01, 0.1),
    lift=("Lift from an alert", 0, 0.5, 0.01, 0.5),
)

# %% [markdown]
# ## On Monday
#
# 1. Put a trivial score, such as time since admission, on every shortlist. If it does well, find out why before you trust any model.
# 2. Report cases reached and alerts a shift, at your own staffing, beside any AUC.
# 3. Resample patients, never rows, and look at each site apart.
# 4. Ask whether staff can see the highest scores first. That may be worth more than a new model.
#
# ## Exercises
#
# **11.1 On paper.** For a regular score, the true positive rate $T(u)$ is concave in the share flagged. Show that $T(u) \le u + (1 - \bar r)(2\,\mathrm{AUC} - 1)$. The paper's XGBoost has an AUC of 0.806, a prevalence of
# about 0.7% and $\tau_s = 0.954$. If it is regular, find an upper bound on its OpAUC with 10 to 30 checks.
#
# :::{admonition} Solution
# :class: dropdown
# A concave $T$ lies above the two straight lines from $(0, 0)$ through $(u, T(u))$ to $(1, 1)$. The area under them is $(1 + T(u) - u)/2$. By the identity of
# [chapter 9](09_auc.ipynb), the area under $T$ is $(1 - \bar r)\,\mathrm{AUC} + \bar r/2$. Comparing the two gives the bound.
#
# A slot's expected value is at most $R(u_s)$, and $\rho$ averages 0.1. So OpAUC is at most $0.1\,(p_0 + \Delta\, T(u_s))/(p_0 + \Delta u_s)$, which at $u_s = 0.046$ is at most 0.35.
# For Epic, with an AUC of 0.826 and $\tau_s = 0.920$, it is at most 0.33.
#
# The paper reports 0.39 and 0.34. So its curves are not concave, or those figures were not all computed on the same rows and scale. Without the data we cannot tell. It is one more reason
# not to compare OpAUCs between studies.
# :::


# %% jupyter={"source_hidden": true} tags=["hide-cell"]
def ceiling(auc, prevalence, tau_s):
    share = 1 - tau_s
    tpr = share + (1 - prevalence) * (2 * auc - 1)
    return 0.1 * (0.1 + 0.5 * tpr) / (0.1 + 0.5 * share)


quoted(ceiling(0.806, 0.007, 0.954), "0.35")
quoted(ceiling(0.826, 0.007, 0.920), "0.33")
holds(
    "Our six scores obey the bound",
    table.OpAUC <= ceiling(table.AUC, prevalence, table["τₛ"]),
)

# %% [markdown]
# **11.2 In code.** Choose XGBoost's score cutoff for 20 checks in hospital A, and use it unchanged in hospital B. How many alerts does it send there? What share of B's best result
# does it lose, in the fluid model?
#
# :::{admonition} Solution
# :class: dropdown
# Carry the *cutoff* across with `cutoff` and `tau_at`. It sends 19 alerts a shift in A but only 9 in B, where sepsis is rarer and scores are lower. That loses 6%, so choose a
# cutoff for each site. The code checks the result against the counts.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
a, b = BY_PLACE["Hospital A"][FULL], BY_PLACE["Hospital B"][FULL]
tau_a = fl.optimal_threshold(a, funnel, 0.1)
tau_b = b.tau_at(a.cutoff(tau_a))
carried = fl.fluid_efficacy(b, funnel, tau_b, 0.1)
lost = 1 - carried / (b.mean * fl.opauc(b, funnel, 0.1))
print(f"{200 * (1 - tau_b):.0f} alerts a shift in B, for a loss of {lost:.1%}")

in_b = counts[(counts.scorer == FULL) & (counts.hospital == "B")]
asks = np.where(in_b.score >= a.cutoff(tau_a), 0.6, 0.1)
from_counts = 20 * (asks @ in_b.positives) / (asks @ in_b["count"])
agree("Cases a shift", {"from the counts": from_counts, "library": 200 * carried})

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(200 * (1 - tau_a), "19")
quoted(200 * (1 - tau_b), "9")
quoted(lost, "6%")
holds("Sepsis is rarer in B", b.mean < a.mean)

# %% [markdown]
# **11.3 Judgement.** The finance director reads the first table and says: "The clock is free, and nearly as good as XGBoost. Cancel the project." What do you answer?
#
# :::{admonition} Solution
# :class: dropdown
# The comparison is the right one, but these records cannot settle it. The clock's strength comes largely from how they were cut, and in the first 60 hours it is worse than NEWS or SIRS. At this staffing it would
# also never alert on a newly admitted patient, and it falls behind as soon as staffing improves. Repeat the comparison on the hospital's own complete stays. If the clock still holds its own there, the
# director has a point.
# :::

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds(
    "Worse than two rules early on",
    [
        early[CLOCK]["all"]["opauc"] < early[n]["all"]["opauc"]
        for n in ("NEWS (part)", "SIRS")
    ],
)
