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
# A hospital employs a *coordination nurse* to watch for sepsis, a dangerous reaction to infection.
# She looks over 200 patients, and has 20 slots a shift to visit those whose treatment may be
# overdue. A visit is requested for 10% of patients with no alert, and for 60% of those with one.
#
# The hospital's clinical decision support system can base its alerts on a bedside early warning
# score, on a machine learning model, or on a clock, which knows only how long the patient has been
# in intensive care (the ICU).
#
# **In this chapter** you will learn to compare scores and thresholds on real records, and to check
# whether a score's success comes from how the data were collected.
#
# **Guess first.** Which of the three gets her to the most cases? Would you trust the winner?
#
# :::{warning}
# None of this is clinical advice. The records are real, but the nurse, her slots and her response
# to alerts are assumptions, which we take from the paper. Neither our models nor our cutoffs have
# been validated for the care of patients.
# :::

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project:
# `pip install ".[lab]"`.*

# %% [markdown]
# We load each score's gain curve twice: from all hours of the records, and from only the first 60
# hours of each stay. You will soon see why.

# %%
import numpy as np
import pandas as pd

import funnel_lib as fl
from funnel_lib.checks import agree
from funnel_lib.sepsis.results import sepsis_counts, sepsis_curves

funnel = fl.Funnel(p0=0.1, lift=0.5)
all_hours = sepsis_curves()
first_60 = sepsis_curves(first_60_hours=True)

# %% [markdown]
# ## The records and the scores
#
# The paper's case study uses private records from NewYork-Presbyterian. We repeat it on the 40,336
# public ICU stays of the PhysioNet 2019 Challenge, from two hospital systems (Reyna et al., 2020;
# see [data sources](../book/data.md)). A row is one hour of one stay, before any sepsis, and it is
# a *case* if sepsis starts less than eight hours later. Leaving out 426 stays whose onset is
# unknown, we have 1,539,289 rows, of which 1.1% are cases. Like the paper, we make a shift by
# drawing 200 rows at random.
#
# We compare six scores, which [the pipeline's page](../book/sepsis_pipeline.md) describes in full.
#
# - **XGBoost** is a machine learning model made of many decision trees, trained with the paper's
#   settings. Each stay is scored by trees that never saw it.
# - **XGBoost, no clock** is not told the hours in the ICU, although its other inputs hint at them.
# - **Clock** is the hours in the ICU and nothing else.
# - **NEWS, SIRS and qSOFA** are bedside rules that give points for abnormal signs. Two are
#   incomplete, because the records lack mental state.
#
# The chart shows the sensitivity of the first three at each number of alerts.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import altair as alt

from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import holds, quoted
from funnel_lib.sepsis.results import SCORER_NAMES, sepsis_gains, sepsis_record

FULL, NO_CLOCK, CLOCK = MAIN = list(SCORER_NAMES.values())[:3]
COLOURS = dict(zip(MAIN, style.MODELS, strict=False))
ALL, EARLY = "All hours", "Hours 1 to 60"


def named(by_key):
    return {name: by_key[key] for key, name in SCORER_NAMES.items()}


def side_by_side(panel):
    return [panel(view).properties(title=view) for view in (ALL, EARLY)]


VIEWS = {ALL: named(all_hours), EARLY: named(first_60)}
ALERTS = Field("alerts", "Alerts a shift, for 200 patients", ".0f", (0, 40))
FLAGGED = Field("flagged", "Cases flagged (sensitivity)", ".0%", (0, 0.7))
slots_slider = charts.slider("slots", "Slots", 10, 40, 5, 20)


def flagged_cases(view, name, alerts):
    flagged = VIEWS[view][name].tpr(1 - alerts / 200)
    return pd.DataFrame({"score": name, "alerts": alerts, "flagged": flagged})


def at_its_best(view, name):
    curve, slots = VIEWS[view][name], np.array(charts.steps(slots_slider))
    tau = fl.optimal_threshold(curve, funnel, slots / 200)
    reached = fl.fluid_efficacy(curve, funnel, tau, slots / 200) / curve.mean
    marked = flagged_cases(view, name, 200 * (1 - tau))
    return marked.assign(view=view, slots=slots, reached=reached)


best = pd.concat(at_its_best(view, name) for view in VIEWS for name in MAIN)
best_now = charts.table(best).transform_filter("datum.slots == slots")
fine = np.linspace(0, 40, 401)
clock_line, model_line = (flagged_cases(ALL, n, fine) for n in (CLOCK, NO_CLOCK))
crossing = clock_line[clock_line.flagged > model_line.flagged].tail(1)


def ranking_panel(view):
    rows = pd.concat(flagged_cases(view, name, fine[::5]) for name in MAIN)
    chosen = best_now.transform_filter(f"datum.view == '{view}'")
    places = {FULL: 30, NO_CLOCK: 9 if view == ALL else 19, CLOCK: 40}
    panel = charts.labelled_lines(
        rows,
        ALERTS,
        FLAGGED,
        COLOURS,
        by="score",
        at=places,
        below=[NO_CLOCK, CLOCK],
    ) + charts.dots(chosen, ALERTS, FLAGGED, style.INK, size=40)
    if view == ALL:
        panel += charts.point(
            crossing, ALERTS, FLAGGED, "They cross", COLOURS[CLOCK], below=True
        )
    return panel


def sentence(view):
    parts = [f"format(datum['{view}: {name}'], '.1%')" for name in MAIN]
    return (
        f"'{view}: she reaches ' + {parts[0]} + ' of cases with XGBoost, ' + "
        f"{parts[1]} + ' without its clock, and ' + {parts[2]} + ' with the clock alone.'"
    )


one_row = best_now.transform_calculate(
    key="datum.view + ': ' + datum.score"
).transform_pivot("key", "reached")
charts.figure(
    *side_by_side(ranking_panel),
    controls=[slots_slider],
    readout=charts.readout(one_row, sentence(ALL), sentence(EARLY)),
    title="The clock rivals the models only when the hours past 60 are included",
    alt="The share of cases flagged against alerts a shift, in two panels. With all hours, the clock "
    "runs above XGBoost without the clock at first, and is then overtaken. In hours 1 to 60 it lies "
    "far below both models throughout.",
    caption="After the paper's Figure 8, on the PhysioNet 2019 stays. Dots mark each score's "
    "best number of alerts for these slots, in the fluid model.",
)

# %% [markdown]
# Start with XGBoost's dot in the first panel. Its 20 alerts flag half of the cases, so the share of
# cases who ask is $0.1 + 0.5 \times 0.5 = 0.35$. There are 30 requests for 20 slots, so the lottery
# serves two thirds of them. In the fluid model, the nurse reaches 23.2% of the cases.
#
# She reaches 21.4% if the model is not told the hour, and 23.1% with nothing but the clock. The
# clock beats the weaker model from the first few alerts up to 22, and her best number is in that
# range. With 40 slots she goes further down the list, and the clock falls behind.
#
# The second panel leaves out the hours past 60. Both models now reach about 19% of the cases, and
# the clock only 13%. So the model wins, and the clock's success in the first panel should make you
# suspicious.
#
# The table has all six scores. OpAUC is the share of cases reached in the fluid model
# ([chapter 10](10_opauc.ipynb)), averaged over 10 to 30 slots as in the paper. A random score would
# get 0.10.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
from scipy import stats

SCARCE = stats.uniform(0.05, 0.10)
metrics = pd.concat(
    {
        view: pd.DataFrame(
            [(c.auc, fl.opauc(c, funnel, SCARCE)) for c in curves.values()],
            index=list(curves),
            columns=["AUC", "OpAUC"],
        )
        for view, curves in VIEWS.items()
    },
    axis=1,
)
metrics.round(3)

# %% [markdown]
# Compare the second and third rows. With all hours, the clock has a much lower AUC and yet a higher
# OpAUC, which is the kind of reversal that chapter 9 described. In hours 1 to 60 the reversal is
# gone, and the two models are almost level. They beat every bedside rule in both views.
#
# ## How the records were cut
#
# A clock knows nothing about infection, so when it does this well we should ask what it has found.
# Let us count the rows at each hour of the stay, and see what share of them are cases.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
COUNTS = {ALL: sepsis_counts(), EARLY: sepsis_counts(first_60_hours=True)}
clock_rows = COUNTS[ALL].query("scorer == 'hours_in_icu'")
hourly = clock_rows.groupby("score")[["count", "positives"]].sum().loc[:120]
hourly = hourly.assign(hour=hourly.index, rate=hourly.positives / hourly["count"])
HOUR = Field("hour", "Hours in the ICU", ".0f", (0, 120))
STAYS = Field("count", "Stays with a row at that hour", ",.0f", (0, 42_000))
RATE = Field("rate", "Share of those rows that are cases", ".1%", (0, 0.12))
charts.figure(
    *(
        charts.lines(hourly, HOUR, y, COLOURS[CLOCK])
        + charts.rule(60, HOUR, "Hour 60")
        for y in (STAYS, RATE)
    ),
    title="Nearly all the records end by hour 60, and those that go on are mostly septic",
    alt="The number of stays falls from about 40,000 to about 1,200 at hour 60, and then hardly falls. "
    "The share of rows that are cases stays under 1% until about hour 45, and is near 8% after hour 60.",
    caption="The first 120 hours of the PhysioNet 2019 stays, before any onset of sepsis.",
)

# %% [markdown]
# The count of stays falls steeply until hour 60, and then almost stops falling. Patients do not
# leave an ICU like that, but records that have been cut short do. Only 0.6% of the published stays
# without sepsis run past hour 60, against 35% of those with it. As a result the later hours are 5%
# of the rows and hold 37% of the cases.
#
# So merely having a row at hour 70 nearly gives away that sepsis will come. (The second panel stays
# near 8% because only the last seven hours before the onset are cases.) This is *data leakage*: the
# score has learned how the data were assembled, and that says little about a ward where long stays
# without sepsis are recorded too. XGBoost is told the hour, so it profits from the same leak.
#
# **Our reversal of AUC and OpAUC comes from how the records were cut.** It takes a leaking score
# and a model from which we have withheld the leak. The arithmetic is right, and it shows how a
# reversal works, but it is no evidence that one happens in a real hospital. Hours 1 to 60 are the
# fairer view, though even they are not clean, for the share of cases starts to climb well before
# hour 60.
#
# ## The clock's OpAUC from scratch
#
# We can confirm this from the counts of rows and cases at each hour, with chapter 10's formula.
# Here $T$ is the sensitivity when we flag the top share $u$.


# %%
def opauc(rows, cases):
    """From the rows and cases at each score, highest score first."""
    u = np.linspace(0, 1, 2001)
    rows_so_far, cases_so_far = np.r_[0, rows].cumsum(), np.r_[0, cases].cumsum()
    T = np.interp(u, rows_so_far / rows.sum(), cases_so_far / cases.sum())
    rho = np.linspace(10, 30, 101)[:, None] / 200  # 10 to 30 slots
    reached = (0.1 + 0.5 * T) * np.minimum(1, rho / (0.1 + 0.5 * u))
    return reached.max(axis=1).mean()


clock = sepsis_counts().query("scorer == 'hours_in_icu'")
by_hour = clock.groupby("score")[["count", "positives"]].sum()[::-1]
cut = by_hour[by_hour.index <= 60]

ratios = np.arange(10, 30.1, 0.2) / 200
routes = {
    "from scratch": [opauc(t["count"], t["positives"]) for t in (by_hour, cut)],
    "library": [
        fl.opauc(view["hours_in_icu"], funnel, ratios)
        for view in (all_hours, first_60)
    ],
}
agree("OpAUC in all hours, and in hours 1 to 60", routes, within=1e-4, digits=3)

# %% [markdown]
# ## Is the clock's lead real?
#
# Could a statistical test have warned us? One septic patient supplies up to seven cases, so we must
# resample *patients*, and not rows. The stays were split at random into 500 groups. We draw 500
# groups with replacement, compute both scores' OpAUC on that same draw, and repeat 1,000 times.
# This is a *paired bootstrap*, and the middle 95% of the differences is a confidence interval.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
PLACES = {"Both hospitals": ["A", "B"], "Hospital A": ["A"], "Hospital B": ["B"]}
draws = np.random.default_rng(11).multinomial(500, [1 / 500] * 500, size=1000)
draws = np.vstack([np.ones(500), draws])  # the sample itself comes first
RHO = np.linspace(0.0525, 0.1475, 20)[:, None]
FILLING = np.maximum(RHO.ravel() - 0.1, 0) / 0.5


def best_corner(people, cases):
    """OpAUC from running totals. The best share is a corner, or just fills the slots."""
    share = np.concatenate([people / people[-1], FILLING])
    found = np.interp(share, people / people[-1], cases / cases[-1])
    served = np.minimum(1, RHO / (0.1 + 0.5 * share)) * (0.1 + 0.5 * found)
    return served.max(axis=1).mean()


def resampled(rows):
    band = rows.score.rank(method="dense", ascending=False).astype(int)
    totals = np.zeros((2, 500, band.max() + 1))
    for total, column in zip(totals, ("count", "positives"), strict=True):
        np.add.at(total, (rows.group, band), rows[column])
    people, cases = draws @ totals.cumsum(axis=2)
    return np.array(list(map(best_corner, people, cases)))


def clock_lead(view, place):
    here = COUNTS[view][COUNTS[view].hospital.isin(PLACES[place])]
    ours, theirs = (
        resampled(here[here.scorer == key])
        for key in ("hours_in_icu", "xgboost_without_hours")
    )
    lead = ours - theirs
    low, high = np.quantile(lead[1:], [0.025, 0.975])
    return {
        "view": view,
        "place": place,
        "lead": lead[0],
        "low": low,
        "high": high,
    }


leads = pd.DataFrame(clock_lead(v, place) for v in VIEWS for place in PLACES)
LEAD = Field("lead", "The clock's lead in OpAUC", ".3f", (-0.08, 0.04))


def lead_panel(view):
    rows = charts.table(leads[leads.view == view])
    place = alt.Y("place:N", title=None, sort=list(PLACES))
    bars = rows.mark_rule(color=COLOURS[CLOCK], strokeWidth=2.5).encode(
        x=LEAD._replace(name="low").x(), x2="high:Q", y=place
    )
    ends = [
        Field(end, end.capitalize(), ".3f").tooltip() for end in ("low", "high")
    ]
    centres = rows.mark_circle(color=COLOURS[CLOCK], size=70, opacity=1).encode(
        x=LEAD.x(), y=place, tooltip=[LEAD.tooltip(), *ends]
    )
    return bars + centres + charts.rule(0, LEAD, "No lead")


charts.figure(
    *side_by_side(lead_panel),
    height=130,
    title="The clock's lead is statistically significant, and yet it is gone in hours 1 to 60",
    alt="Intervals for the clock's lead. With all hours it is above zero overall and in hospital A, and "
    "spans zero in hospital B. In hours 1 to 60 all three intervals are far below zero.",
    caption="The clock's OpAUC less that of XGBoost without the clock, with 95% intervals. They hold the "
    "trained models fixed, so they leave out the randomness of training.",
)

# %% [markdown]
# <span id="two-cautions"></span>With all hours the clock leads by 0.016 (0.015 in the rounded
# table), and the interval excludes zero. Most of that lead comes from hospital A. In hours 1 to 60
# the clock trails in both hospitals, by more than it ever led.
#
# So the test would not have saved us. An interval says what would happen with more records *of the
# same kind*, and they would all be cut in the same way. Nor does it allow for the fact that we
# tried several scores and then picked the pair whose order flips.
#
# ## How many alerts?
#
# How much does the threshold matter? Like the paper, we compare the optimum of
# [chapter 4](04_two_point.ipynb) with three simple policies. *Capacity matching* sends just enough
# alerts to fill the slots. The other two ignore the slots, and always flag the top 40 or the top
# 80.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
OPTIMAL, MATCHING = "Best for a lottery", "Capacity matching"
POLICIES = {
    OPTIMAL: style.OPTIMAL,
    MATCHING: style.CAPACITY_MATCHING,
    "40 alerts": style.FIXED[0],
    "80 alerts": style.FIXED[1],
}
SLOTS = Field("slots", "Slots a shift", ".0f", (10, 100))
LOSS = Field("loss", "Share of cases lost", ".0%", (-0.05, 0.8))
GRID = np.arange(10, 101, 5)


def policies(curve, slots):
    optimal = fl.optimal_threshold(curve, funnel, slots / 200)
    matching = fl.capacity_threshold(funnel, slots / 200)
    return np.stack(np.broadcast_arrays(optimal, matching, 0.8, 0.6))


def tidy(loss, **labels):
    index = pd.MultiIndex.from_product(
        [POLICIES, GRID], names=["policy", "slots"]
    )
    return pd.DataFrame({"loss": loss.ravel(), **labels}, index).reset_index()


def lottery_losses(view, name):
    curve = VIEWS[view][name]
    cases = fl.exact_efficacy(curve, funnel, policies(curve, GRID), GRID, 200)
    return tidy(1 - cases / cases[0], view=view, score=name)


def loss_panel(rows, places, marked):
    """A line for each policy in `places`, and one named at its worst loss."""
    own = rows.transform_filter(f"datum.policy == '{marked}'")
    order = [{"field": "loss", "order": "descending"}]
    ranked = own.transform_window(place="row_number()", sort=order)
    worst = ranked.transform_filter("datum.place == 1")
    words = "datum.policy + ': ' + format(datum.loss, '.0%')"
    others = rows.transform_filter(f"indexof({list(places)}, datum.policy) >= 0")
    colours = {policy: POLICIES[policy] for policy in places}
    return (
        charts.labelled_lines(
            others, SLOTS, LOSS, colours, by="policy", at=places
        )
        + charts.lines(own, SLOTS, LOSS, POLICIES[marked])
        + charts.point(worst, SLOTS, LOSS, "", POLICIES[marked], expression=words)
    )


losses = pd.concat(lottery_losses(v, name) for v in VIEWS for name in MAIN)
of_score = charts.table(losses).transform_filter("datum.score == score")
charts.figure(
    *side_by_side(
        lambda view: loss_panel(
            of_score.transform_filter(f"datum.view == '{view}'"),
            {"40 alerts": 95, "80 alerts": 30},
            MATCHING,
        )
    ),
    controls=[charts.choice("score", "Score", MAIN)],
    title="In both views, each simple policy fails at some level of staffing",
    alt="The share of cases lost by three policies against slots a shift, in two similar panels. Capacity "
    "matching loses most with few slots. Each fixed policy loses on both sides of one level of staffing.",
    caption="After the paper's Figure 9. The losses are exact for a ward of 200. A line can dip just below "
    "zero, because the optimum here is the fluid one, without the safety margin of chapter 7.",
)

# %% [markdown]
# This time the two views agree. With 20 slots or fewer, unprompted requests already fill the shift,
# so capacity matching sends no alerts at all. A fixed number of alerts suits one level of staffing.
# With fewer slots it causes crowding out, and with more it leaves slots idle.
#
# Here are the exact results for our nurse, with 20 slots and XGBoost.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
TAUS = {view: policies(VIEWS[view][FULL], np.array(20)) for view in VIEWS}


def her_shift(view):
    curve = VIEWS[view][FULL]
    parts = fl.exact_parts(curve, funnel, TAUS[view], 20, 200)
    reached = parts.efficacy / (200 * curve.mean)
    table = {
        "Alerts": parts.flagged.astype(int),
        "Cases reached, %": 100 * reached,
    }
    return pd.DataFrame(table, index=list(POLICIES))


shift = pd.concat({view: her_shift(view) for view in VIEWS}, axis=1)
shift.round(1)

# %% [markdown]
# Sending no alerts loses 61% of what she could reach with all hours, and 51% in hours 1 to 60.
# Sending 80 loses 25% and 13%. The best number is less certain: **the fluid rule sends 20 alerts
# with all hours, and 32 in hours 1 to 60.** The leak packs cases into the top of the ranking, which
# favours a short list. But the peak is broad, and 32 alerts come within 4% of the exact best in
# both views.
#
# Most of these alerts are false alarms. The positive predictive value is 5.7% with all hours, and
# 2.3% in hours 1 to 60. That is one case for every 18 alerts, or every 44, so alert fatigue is a
# real risk.
#
# The alerts still more than double the cases that she reaches, but that assumes the same $p_0$ for
# everybody. Real staff already notice many sick patients. [Chapter 18](18_noticing.ipynb) allows
# for this, with lactate tests as a stand-in for requests. It finds that **64% of this gain is left
# with all hours, and 40% in hours 1 to 60.**
#
# ## If the nurse sees the highest scores first
#
# Now let some of the slots go to the requests with the highest scores, which is the *triage* of
# [chapter 8](08_priority.ipynb). How much does she lose by keeping the lottery's threshold?

# %% jupyter={"source_hidden": true} tags=["hide-input"]
BETAS = [0.5, 1]


def triage_losses(view, name, beta):
    curve, rho = VIEWS[view][name], GRID / 200
    ideal = fl.optimal_threshold(curve, funnel, rho, beta)
    most = fl.fluid_efficacy(curve, funnel, ideal, rho, beta)
    cases = fl.fluid_efficacy(curve, funnel, policies(curve, GRID), rho, beta)
    return tidy(1 - cases / most, view=view, score=name, beta=beta)


triage = pd.concat(
    triage_losses(v, name, beta) for v in VIEWS for name in MAIN for beta in BETAS
)
LOSS = LOSS._replace(domain=(0, 0.6))
of_setting = charts.table(triage[triage.policy != MATCHING]).transform_filter(
    "datum.score == score && datum.beta == beta"
)
charts.figure(
    *side_by_side(
        lambda view: loss_panel(
            of_setting.transform_filter(f"datum.view == '{view}'"),
            {"40 alerts": 100, "80 alerts": 100},
            OPTIMAL,
        )
    ),
    controls=[
        charts.choice("score", "Score", MAIN),
        charts.slider("beta", "Share of slots given by score", 0.5, 1, 0.5, 1),
    ],
    title="Under triage, the lottery's threshold can send too few alerts",
    alt="Losses of three policies against slots a shift, in two panels. The lottery's optimum loses most "
    "at a few dozen slots. The fixed policies lose little there, and lose more as slots grow.",
    caption="After the paper's Figure 10, in the fluid model. Each loss is against the best threshold for "
    "that share of slots given by score.",
)

# %% [markdown]
# With XGBoost and full triage, she loses up to 20% with all hours and 16% in hours 1 to 60, in the
# fluid model. The worst comes at 30 or 35 slots. Triage stops weak alerts from crowding anyone out,
# so she should get more alerts than a lottery calls for.
#
# Triage helps even if the threshold is left alone. With 20 slots, it raises the exact share of
# cases reached from 23% to 33% with all hours, and from 19% to 29% in hours 1 to 60. **With so few
# slots, the order of service matters more than the choice between the two models.** With 40 slots,
# triage alone adds less than 5% to the cases reached.
#
# ## What carries over from the paper
#
# The paper's lesson about *thresholds* holds in both views: a threshold that ignores the slots, or
# merely fills them, can lose a large share of the cases. Its lesson about *choosing a model* is
# sound mathematics, but our records neither confirm nor refute that it matters in a hospital.
#
# :::{admonition} The paper's findings beside ours
# :class: dropdown
# The paper compares the Epic Sepsis Model with its own XGBoost, on records that we do not have, so
# we quote its figures. Our losses are the largest among our two models and the clock, with 10 to
# 100 slots in steps of five. The first four rows are exact, and the two on triage are fluid.
#
# | The paper finds | All hours | Hours 1 to 60 | Holds in both? |
# |---|---|---|---|
# | Fixed thresholds lose up to 40%. | Up to 38% (XGBoost: 25%). | Up to 53% (XGBoost: 35%). | Yes. |
# | Capacity matching fails when slots are few. | It loses up to 61%. | It loses up to 51%. | Yes. |
# | It does well when they are many. | It loses under 1% from 35 slots on. | It loses at most 5% from 35 slots on. | Yes. |
# | The lower AUC has the higher OpAUC, and reaches 13.1% more cases with 10 to 30 slots. | The clock reaches 3% more than XGBoost without it. | The clock reaches 30% fewer. | No: ours comes from the cut. |
# | Under triage, the lottery's threshold stays near the best, except with very few slots. | It loses up to 22%, and under 5% from 60 slots on. | It loses up to 17%, and under 5% from 60 slots on. | In part. |
# | Under triage, fixed thresholds lose up to 50% when slots are few. | At most 4% up to 30 slots, but 34% with many. | At most 4% up to 30 slots, but 53% with many. | No: ours fail with many slots. |
#
# The clock's 3% is for a ward of 200, and is less than its lead in OpAUC. The notes at the end of
# the chapter say why.
# :::
#
# ## Where it stops being true
#
# **Shifts are not independent.** A real nurse sees the same patients shift after shift, but we
# count each row separately. [Chapter 17](17_returning.ipynb) replays these stays and counts people.
#
# **Reaching a case is not curing one.** We do not know that a visit changes what happens to the
# patient.
#
# **The response is assumed.** We took $p_0$ and the lift from the paper.
# [Chapter 12](12_response.ipynb) shows how to measure them.
#
# **The models learned from all the hours.** We did not retrain them for hours 1 to 60. We also
# chose each threshold on the rows that judge it, which is slightly optimistic.

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Change the hospital, the ward and the response. Each score runs at its exact best number of
# alerts. Can you find a ward on which the clock wins in hours 1 to 60?

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer

LOCAL = {
    place: {
        view: named(sepsis_curves(hospital, first_60_hours=view == EARLY))
        for view in VIEWS
    }
    for place, hospital in zip(PLACES, [None, "A", "B"], strict=True)
}


def explore(local, patients, slots, p0, lift):
    response, table = fl.Funnel(p0, lift), {}
    for view, curves in local.items():
        for name in MAIN:
            tau = fl.exact_threshold(curves[name], response, slots, patients)
            parts = fl.exact_parts(curves[name], response, tau, slots, patients)
            cases = patients * curves[name].mean
            table[view, name] = {
                "Alerts a shift": parts.flagged,
                "Idle slots a shift": parts.idle,
                "Cases reached, %": 100 * parts.efficacy / cases,
            }
    return pd.DataFrame(table).T.round(1)


Explorer(
    explore,
    local=("Hospital", LOCAL),
    patients=("Patients", 20, 400, 10, 200),
    slots=("Slots", 0, 100, 1, 20),
    p0=("Probability of asking with no alert", 0, 0.5, 0.01, 0.1),
    lift=("Lift from an alert", 0, 0.5, 0.01, 0.5),
)

# %% [markdown]
# <span id="on-monday"></span>
#
# ## In practice
#
# 1. Put a trivial score, such as the time since admission, on every shortlist. If it does well,
#    find out why before you trust any model that can see it.
# 2. Ask how the records were chosen and where they end. Repeat your comparison without the doubtful
#    rows, and report both answers.
# 3. Beside any AUC, report the alerts and the cases reached at your own staffing, for each site.
# 4. If slots are scarce, ask whether staff can see the highest scores first. This can do harm if
#    they already notice cases that the score misses ([chapter 18](18_noticing.ipynb)).
#
# ## Summary
#
# - A score can do well by learning how the records were cut, and a confidence interval will not
#   warn you.
# - With 20 slots, capacity matching sends no alerts, and loses half or more of the cases that
#   XGBoost could reach.
# - These gains assume one $p_0$. They shrink when staff already notice the sick.
#
# ## Exercises
#
# **11.1 On paper.** An AUC puts a ceiling on OpAUC. Suppose that $T(u)$, the share of cases in the
# top share $u$, is concave. The area under it is $(1 - \bar r)\,\mathrm{AUC} + \bar r/2$, where
# $\bar r$ is the share of rows that are cases ([chapter 9](09_auc.ipynb)).
#
# (a) Draw straight lines from $(0, 0)$ to $(u, T(u))$ and on to $(1, 1)$. By comparing areas, show
# that $T(u) \le u + (1 - \bar r)(2\,\mathrm{AUC} - 1)$.
#
# (b) The paper's XGBoost has an AUC of 0.806, with $\bar r$ about 0.7%. Its ratio
# $(0.1 + 0.5\,T(u))/(0.1 + 0.5u)$ is largest at $u = 0.046$. Use the formula in our `opauc`
# function to bound its OpAUC with 10 to 30 slots for 200 patients.
#
# :::{admonition} Solution
# :class: dropdown
# (a) A concave $T$ lies above the two straight lines, and the area under them is
# $(1 + T(u) - u)/2$. So this is at most $(1 - \bar r)\,\mathrm{AUC} + \bar r/2$, and rearranging
# gives the bound.
#
# (b) The share of cases reached is at most $\rho$ times that ratio, and $\rho$ averages 0.1. By
# part (a), $T(0.046) \le 0.654$. So OpAUC is at most
# $0.1 \times (0.1 + 0.327)/(0.1 + 0.023) = 0.347$. For the Epic model, with an AUC of 0.826 and its
# largest ratio at $u = 0.080$, the same steps give 0.331.
#
# The paper reports 0.39 and 0.34. So either its curves are not concave, or those figures were not
# all computed on the same rows and scale. Without the data we cannot tell. It is one more reason
# not to compare OpAUCs between studies.
# :::
#
# **11.2 In code.** Choose XGBoost's cutoff for 20 slots in hospital A, and use it unchanged in
# hospital B. How many alerts does it send there, and what share of B's best result does it lose in
# the fluid model? Answer in both views. `sepsis_curves("A")` gives one hospital's curves.
#
# :::{admonition} Solution
# :class: dropdown
# Carry the *cutoff* across with the curves' methods `cutoff` and `tau_at`, as the code below does.
# With all hours it sends 19 alerts a shift in A but only 9 in B, where sepsis is rarer and scores
# are lower, and it loses 6%. In hours 1 to 60 it sends 30 and 11, and loses 9%. The exact losses
# are 8% and 10%. In either view, choose a cutoff for each site.
# :::


# %% jupyter={"source_hidden": true} tags=["hide-cell"]
def carry(early):
    a, b = (sepsis_curves(h, first_60_hours=early)["xgboost"] for h in "AB")
    tau_a = fl.optimal_threshold(a, funnel, 0.1)
    tau_b = b.tau_at(a.cutoff(tau_a))
    reached = fl.fluid_efficacy(b, funnel, tau_b, 0.1) / b.mean
    return {
        "Cutoff": a.cutoff(tau_a),
        "Alerts in A": 200 * (1 - tau_a),
        "Alerts in B": 200 * (1 - tau_b),
        "Reached in B": reached,
        "Share lost": 1 - reached / fl.opauc(b, funnel, 0.1),
    }


carried = pd.DataFrame({ALL: carry(False), EARLY: carry(True)})
carried.round(3)

# %% [markdown]
# **11.3 Judgement.** The finance director sees only the left half of our first table, and says:
# "The clock is free, and nearly as good as XGBoost. Cancel the project." What do you answer?
#
# :::{admonition} Solution
# :class: dropdown
# It is right to compare a costly model with a free one, but the clock's figure comes from how these
# records were cut. In the first 60 hours it is worse than NEWS or SIRS, which are also free. At
# this staffing it would never flag a newly admitted patient, however sick. Offer to repeat the
# comparison on the hospital's own complete stays. If the clock still holds its own there, the
# director has a point.
# :::
#
# ## Notes and further checks
#
# :::{admonition} For readers of the paper
# :class: dropdown
# The paper calls an alert a *nudge*, idle slots *underutilisation* and crowding out
# *cannibalisation*. Its fixed policies are the thresholds $\tau = 0.8$ and $\tau = 0.6$, which
# leave those shares unflagged.
#
# The paper's pair has AUCs of 0.806 and 0.826, and OpAUCs of 0.39 and 0.34. Exercise 11.1 tests
# those figures against each other.
#
# With all hours, the clock's OpAUC is 7% above its rival's, but on a ward of 200 it reaches only 3%
# more cases. Flagging the top of each shift suits it badly, because the number of long stays varies
# from shift to shift. With a fixed cutoff for both scores, its lead is 6%.
# :::
#
# The last check compares our exact results with 8,000 simulated shifts, the paper's own method. It
# also covers the binning of scores, the bootstrap and the first two exercises.


# %% jupyter={"source_hidden": true} tags=["hide-cell"]
def ceiling(auc, prevalence, share):
    found = share + (1 - prevalence) * (2 * auc - 1)
    return 0.1 * (0.1 + 0.5 * found) / (0.1 + 0.5 * share)


record = sepsis_record()
RECORDS = {ALL: record, EARLY: record["first_60_hours"]}
with_triage = {}
for view, curves in VIEWS.items():
    setting = curves[FULL], funnel, TAUS[view][[0, 2]], 20, 200
    betas = np.array([[0.0], [1.0]])
    run = fl.simulate(*setting, betas, trials=8000, draw_outcomes=True)
    exact = fl.exact_efficacy(*setting, priority_share=betas)
    with_triage[view] = exact[1] / (200 * curves[FULL].mean)
    both = {"exact": exact, "simulated": run.efficacy}
    agree(f"{view}: cases a shift", both, within=4 * run.se, digits=2)

    unbinned = [each["all"] for each in named(RECORDS[view]["unbinned"]).values()]
    both = {
        "from the rows": pd.DataFrame(unbinned)[["auc", "opauc"]],
        "from the bands": metrics[view],
    }
    agree(f"{view}: AUC and OpAUC", both, within=5e-4)

    both = {
        "bootstrap": leads.lead[leads.view == view].iloc[0],
        "library": metrics[view].OpAUC[CLOCK] - metrics[view].OpAUC[NO_CLOCK],
    }
    agree(f"{view}: the clock's lead", both, within=1e-4, digits=3)

    peaks = [1 - fl.score_optimal_threshold(c, funnel) for c in curves.values()]
    bound = ceiling(metrics[view].AUC, curves[FULL].mean, np.array(peaks))
    holds(f"{view}: OpAUC is under its ceiling", metrics[view].OpAUC <= bound)

    in_b = COUNTS[view].query("scorer == 'xgboost' and hospital == 'B'")
    asks = np.where(in_b.score >= carried[view]["Cutoff"], 0.6, 0.1)
    wins = 0.1 * in_b["count"].sum() / (asks @ in_b["count"])
    both = {
        "from the counts": wins * (asks @ in_b.positives) / in_b.positives.sum(),
        "library": carried[view]["Reached in B"],
    }
    agree(f"{view}: exercise 11.2", both)


# %% jupyter={"source_hidden": true} tags=["remove-cell"]
def each_quoted(values, texts):
    for value, text in zip(np.ravel(values), texts.split(), strict=True):
        quoted(value, text)


def by_view(rows, column="loss"):
    return rows.groupby("view")[column].max()


published, cohort = record["records"]["all"], record["cohort"]["all"]
late = {k: 1 - RECORDS[EARLY]["cohort"]["all"][k] / cohort[k] for k in cohort}
each_quoted([published["stays"], published["onset_unknown_stays"]], "40,336 426")
each_quoted([cohort["rows"], all_hours["sirs"].mean], "1,539,289 1.1%")
each_quoted([late["rows"], late["positives"]], "5% 37%")
for kind, text in {"non_septic": "0.6%", "septic": "35%"}.items():
    long_stays = published[f"{kind}_stays_past_hour_60"]
    quoted(long_stays / published[f"{kind}_stays"], text)
holds(
    "Most long stays are septic",
    published["septic_stays_past_hour_60"]
    > published["non_septic_stays_past_hour_60"],
)
holds("The climb starts early", hourly.rate[50] > 2 * hourly.rate[30])

each_quoted(best.reached[best.slots == 20], "23.2% 21.4% 23.1% 19% 19% 13%")
each_quoted(best.iloc[2][["slots", "alerts", "flagged"]], "20 20 0.5")
quoted(hourly.rate.loc[61:].mean(), "8%")
quoted(crossing.alerts.item(), "22")
holds("She sends no more", best.query("slots == 20 and view == @ALL").alerts < 22)
above = (clock_line.flagged > model_line.flagged)[(fine >= 5) & (fine <= 22)]
holds("The clock is above until then", above)
at_40 = best.query("slots == 40 and view == @ALL").set_index("score").reached
holds("The clock falls behind", at_40[CLOCK] < 0.95 * at_40[NO_CLOCK])
quoted(fl.opauc(fl.GainCurve.from_auc(0.5, 0.01), funnel, SCARCE), "0.10")
gap = metrics.loc[CLOCK] - metrics.loc[NO_CLOCK]
holds("Only all hours reverse", np.sign(gap) == [-1, 1, -1, -1])
margin = metrics.loc[[FULL, NO_CLOCK]].min() - metrics.drop(MAIN).max()
holds("Models beat rules", 0 < margin[EARLY, "OpAUC"] < margin[ALL, "OpAUC"])
early_opauc = metrics[EARLY].OpAUC
holds(
    "Worse than two rules",
    early_opauc[["NEWS (part)", "SIRS"]] > early_opauc[CLOCK],
)

quoted(leads.lead.iloc[0], "0.016")
quoted(np.ptp(metrics[ALL].OpAUC[[CLOCK, NO_CLOCK]].round(3)), "0.015")
holds("Clear but for hospital B", (leads.low[:3] > 0) == [True, True, False])
holds("It trails by more than it led", leads.high[3:] < -leads.lead.max())

hers = shift.xs("Cases reached, %", axis=1, level=1)
each_quoted(shift.xs("Alerts", axis=1, level=1).loc[OPTIMAL], "20 32")
each_quoted(
    1 - hers.loc[[MATCHING, "80 alerts"]] / hers.loc[OPTIMAL], "61% 51% 25% 13%"
)
holds("Alerts double the cases", hers.loc[OPTIMAL] > 2 * hers.loc[MATCHING])
for (view, curves), text in zip(
    VIEWS.items(), ["18 5.7%", "44 2.3%"], strict=True
):
    share = 1 - TAUS[view][0]
    ppv = curves[FULL].gain(share) / share
    each_quoted([1 / ppv, ppv], text)
    every = fl.exact_efficacy(
        curves[FULL], funnel, np.linspace(1, 0, 201), 20, 200
    )
    holds("A broad peak", every[32] > 0.96 * every.max())
    tau = fl.optimal_threshold(curves[FULL], funnel, 40 / 200)
    roomy = fl.exact_efficacy(
        curves[FULL], funnel, tau, 40, 200, priority_share=[0, 1]
    )
    holds("Under 5% with 40 slots", 1 < roomy[1] / roomy[0] < 1.05)
    between_models = np.ptp(
        best.query("slots == 20 and view == @view").reached[:2]
    )
    from_triage = with_triage[view][0] - hers.loc[OPTIMAL, view] / 100
    holds("Triage matters more", from_triage > between_models)
each_quoted(hers.loc[OPTIMAL], "23 19")
for view, text in zip(VIEWS, ["64%", "40%"], strict=True):
    noticed = sepsis_gains(first_60_hours=view == EARLY).query(
        "scorer == 'xgboost' and slots == 20 and measure == 'gain' and requests == 'observed'"
    )
    ours = (hers.loc[OPTIMAL, view] - hers.loc[MATCHING, view]) / 100
    quoted(noticed.estimate.item() / ours, text)
each_quoted([with_triage[view][0] for view in VIEWS], "33% 29%")

kept = triage[triage.policy == OPTIMAL].reset_index()
full_triage = kept.query("score == @FULL and beta == 1")
worst = full_triage.loc[full_triage.groupby("view").loss.idxmax()]
each_quoted(worst[["loss", "slots"]], "20% 30 16% 35")
each_quoted(by_view(kept), "22% 17%")
holds("Under 5% from 60 slots", kept.loss[kept.slots >= 60] < 0.05)
fixed = triage[triage.policy.str.endswith("alerts")]
each_quoted([by_view(fixed[fixed.slots <= 30]), by_view(fixed)], "4% 4% 34% 53%")
fixed = losses[losses.policy.str.endswith("alerts")]
each_quoted(
    [by_view(fixed), by_view(fixed[fixed.score == FULL])], "38% 53% 25% 35%"
)
matching = losses[losses.policy == MATCHING]
each_quoted(by_view(matching), "61% 51%")
with_many = by_view(matching[matching.slots >= 35])
holds("Under 1% from 35 slots", with_many[ALL] < 0.01)
quoted(with_many[EARLY], "5%")


def mean_lead(view, rule):
    few = np.arange(10, 31, 2)
    ours, theirs = (
        fl.exact_efficacy(
            c, funnel, fl.optimal_threshold(c, funnel, few / 200), few, 200, rule
        )
        for c in (VIEWS[view][CLOCK], VIEWS[view][NO_CLOCK])
    )
    return np.mean(ours / theirs - 1)


each_quoted([mean_lead(view, "top_k") for view in VIEWS], "3% -30%")
quoted(mean_lead(ALL, "cutoff"), "6%")
quoted(gap[ALL, "OpAUC"] / metrics[ALL].OpAUC[NO_CLOCK], "7%")

quoted(0.046 + 0.993 * (2 * 0.806 - 1), "0.654")
each_quoted(
    [ceiling(0.806, 0.007, 0.046), ceiling(0.826, 0.007, 0.08)], "0.347 0.331"
)
answers = carried.loc[["Alerts in A", "Alerts in B", "Share lost"]]
each_quoted(answers, "19 30 9 11 6% 9%")
for view, text in zip(VIEWS, ["8%", "10%"], strict=True):
    b = sepsis_curves("B", first_60_hours=view == EARLY)["xgboost"]
    own = fl.exact_threshold(b, funnel, 20, 200, "cutoff")
    taus = [b.tau_at(carried[view]["Cutoff"]), own]
    theirs, most_in_b = fl.exact_efficacy(b, funnel, taus, 20, 200, "cutoff")
    quoted(1 - theirs / most_in_b, text)
by_place = record["cohort"]
rates = [by_place[h]["positives"] / by_place[h]["rows"] for h in "AB"]
holds("Sepsis is rarer in B", rates[1] < rates[0])
