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
#   rise:
#     theme: white
#     transition: none
# ---

# %% [markdown] slideshow={"slide_type": "slide"}
# # The Alert Funnel
#
# ### Whom to flag, when a flag only nudges and slots are scarce
#
# After Chan, Han, Li and Ranard, arXiv:2604.14370

# %% [markdown] slideshow={"slide_type": "skip"}
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`; to present it, `pip install ".[teach]"`. Run all cells and save. Then click the title, and press the slideshow button in the toolbar. Space moves on.*

# %% jupyter={"source_hidden": true} slideshow={"slide_type": "skip"}
import numpy as np
import pandas as pd
from IPython.display import HTML

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, live, style
from funnel_lib.checks import quoted

funnel = fl.Funnel(p0=0.1, lift=0.5)
uniform, mixture = fl.datasets.uniform_curve(), fl.datasets.mixture_curve()
SHARE = Field("share", "Share of people flagged", ".0%", (0, 1))
rho = charts.slider("rho", "Slots per person", 0.05, 0.6, 0.01, 0.15)
p0 = charts.slider("p0", "Chance of asking with no flag", 0, 0.5, 0.01, 0.1)
for tau, text in {
    0.9: "9.75",
    0.8: "14.0",
    0.7: "14.2",
    0.6: "14.0",
    0: "10.0",
}.items():
    quoted(100 * fl.fluid_efficacy(uniform, funnel, tau, 0.2), text)
HTML("""<style>
.reveal .jp-CodeCell .jp-Cell-inputWrapper, .reveal .jp-Collapser { display: none; }
.reveal .jp-RenderedMarkdown { zoom: 1.6; }
.reveal .vega-bindings, .reveal .jp-RenderedHTML p { font-size: 16px; }
.reveal .jp-OutputArea-output { zoom: 1.2; }
</style>""")

# %% [markdown] slideshow={"slide_type": "slide"}
# ## A ward, a nurse and a perfect score
#
# - 100 patients, with values from 0 to 1. The nurse has 20 visits.
# - With no alert, a patient asks one time in ten. With one, six in ten.
# - Too many requests? A lottery decides.
#
# **Vote: how many alerts?** 10, 20, 30, 40 or all 100?

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Work it out in pairs
#
# For your number of alerts, find:
#
# 1. the requests from flagged patients, and from the rest;
# 2. the value of the average request;
# 3. the value served.

# %% [markdown] slideshow={"slide_type": "fragment"}
# | Alerts | 10 | 20 | 30 | 40 | 100 |
# |---|---|---|---|---|---|
# | Value served | 9.75 | 14.0 | **14.2** | 14.0 | 10.0 |

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Two ways to lose
#
# **Idle slots.** Too few flags, so too few requests.
#
# **Crowding out.** The slots are full, but of the wrong people.
#
# $$
# \text{efficacy} = \text{people served} \times \text{value of the average request}
# $$

# %% jupyter={"source_hidden": true} slideshow={"slide_type": "slide"}
model = live.fluid(live.points(mixture), "p0", 0.5, "rho").transform_calculate(
    ward="200 * datum.efficacy"
)
WARD = Field("ward", "Value served on a ward of 200", ".1f")
charts.figure(
    charts.lines(model, SHARE, WARD, style.INK)
    + charts.rule(
        model.transform_filter("datum.is_matching"),
        SHARE,
        "Just fill the slots",
        style.CAPACITY_MATCHING,
        row=17,
    )
    + charts.dots(
        model.transform_filter("datum.is_optimal"),
        SHARE,
        WARD,
        style.OPTIMAL,
        size=200,
    ),
    controls=[rho, p0],
    height=300,
    title="More flags help, and then they hurt (synthetic patients)",
    alt="Value served rises with the share flagged, peaks and falls.",
)

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Game, round one
#
# 200 patients. **20 visits.** Two models.
#
# Choose a model and a number of alerts. You have four minutes.

# %% [markdown] slideshow={"slide_type": "slide"}
# ## The model in three lines
#
# Flag the top share $u$. It holds value $G(u)$.
#
# $$
# \begin{aligned}
# \text{requests} \quad \lambda &= p_0 + \Delta u \\
# \text{average request} \quad R &= (p_0 \bar r + \Delta G) / \lambda \\
# \text{efficacy} \quad w &= \min\{\lambda, \rho\}\, R
# \end{aligned}
# $$

# %% [markdown] slideshow={"slide_type": "slide"}
# ## When does one more flag help?
#
# If slots are idle: always.

# %% [markdown] slideshow={"slide_type": "fragment"}
# If they are full: when the next person, $m = G'$, beats the average request.
#
# $$
# R' = \frac{\Delta}{\lambda}\,(m - R)
# $$

# %% jupyter={"source_hidden": true} slideshow={"slide_type": "slide"}
points = live.points(mixture)
VALUE = Field("value", "Expected value", ".2f", (0, 1))
colours = {
    "Next person flagged": style.GREY,
    "Average request": style.SCORE_OPTIMAL,
}
average = live.fluid(points, "p0", 0.5, 0.15).transform_calculate(
    value="datum.per_slot", series="'Average request'"
)
following = points.assign(
    value=mixture.marginal(points.share), series="Next person flagged"
)
charts.figure(
    charts.lines(following, SHARE, VALUE, colours)
    + charts.lines(average, SHARE, VALUE, colours),
    controls=[p0],
    height=300,
    title="The average request peaks where the next person is average",
    alt="A falling line for the next person crosses the average request's line at its peak.",
)

# %% [markdown] slideshow={"slide_type": "slide"}
# ## The two-point rule
#
# Flag the larger of two shares:
#
# - the one that **fills the slots**;
# - the one that **makes the average request best**.
#
# It needs a score that ranks correctly, a lottery and a large ward.

# %% jupyter={"source_hidden": true} slideshow={"slide_type": "slide"}
ratios = np.linspace(0.02, 0.6, 59)
best = fl.fluid_efficacy(
    mixture, funnel, fl.optimal_threshold(mixture, funnel, ratios), ratios
)
rules = {
    "Fixed threshold": style.FIXED[1],
    "Capacity matching": style.CAPACITY_MATCHING,
}


def losses(fixed):
    return pd.concat(
        pd.DataFrame(
            {
                "rule": name,
                "rho": ratios,
                "loss": 1
                - fl.fluid_efficacy(mixture, funnel, tau, ratios) / best,
            }
        )
        for name, tau in zip(
            rules, [1 - fixed, fl.capacity_threshold(funnel, ratios)], strict=True
        )
    )


fixed = charts.slider(
    "fixed", "Share that the fixed threshold flags", 0.1, 0.9, 0.05, 0.5
)
charts.figure(
    charts.lines(
        charts.swept(losses, fixed),
        Field("rho", "Slots per person"),
        Field("loss", "Value lost", ".0%", (0, 0.6)),
        rules,
        by="rule",
    ),
    controls=[fixed],
    height=300,
    title="No rule of thumb is right at every capacity",
    alt="Capacity matching loses when slots are scarce. A fixed threshold loses almost everywhere.",
)

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Game, round two
#
# The same ward, the same models. Now **80 visits**.
#
# Would you change your alerts? Your model?

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Why can the higher AUC lose?
#
# AUC averages over **every** threshold. The ward runs at **one**.
#
# **OpAUC** asks: at its best threshold, what share of all cases does this model get served?

# %% jupyter={"source_hidden": true} slideshow={"slide_type": "slide"}
sepsis = fl.datasets.sepsis_curves()
names = {
    "xgboost_without_hours": "Trees, no hours in ICU",
    "hours_in_icu": "Hours in ICU alone",
}
labels = {
    key: f"{name} (AUC {sepsis[key].auc:.2f})" for key, name in names.items()
}


def served(baseline):
    response = fl.Funnel(baseline, 0.5)
    return pd.concat(
        pd.DataFrame(
            {
                "model": label,
                "visits": 200 * ratios,
                "served": [fl.opauc(sepsis[key], response, r) for r in ratios],
            }
        )
        for key, label in labels.items()
    )


baseline = charts.slider(
    "baseline", "Chance of a check with no alert", 0.05, 0.25, 0.05, 0.1
)
charts.figure(
    charts.lines(
        charts.swept(served, baseline),
        Field("visits", "Visits for 200 patients", ".0f"),
        Field("served", "Share of cases served", ".1%", (0, 0.7)),
        dict(zip(labels.values(), style.MODELS, strict=False)),
        by="model",
    ),
    controls=[baseline],
    height=300,
    title="On real sepsis records, the lower AUC wins when visits are few",
    alt="Share of cases served against visits, for two scores whose lines cross.",
    caption="PhysioNet 2019. The pair was found by looking, and hours in the ICU is strong partly "
    "because of how the records were cut. Not clinical advice.",
)

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Before you switch on an alert
#
# 1. Count the slots.
# 2. Measure who asks with a flag and without one. Randomise.
# 3. Choose the threshold, and then the model, by cases **served**.
#
# **Exit question:** the nurse's visits are halved. When should the threshold stay where it is?
