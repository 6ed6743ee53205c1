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
# # The ward game
#
# Your team runs the alerts on a ward of 200 patients. One patient in ten is a *case*, who needs a visit. A patient with no
# alert asks for the nurse one time in ten; with an alert, six times in ten. If more ask than the nurse
# can visit, a lottery decides.
#
# Your teacher will say how many visits the nurse can make. **Choose a model, and how many patients it
# alerts on each shift.** The team that reaches the most cases in ten shifts wins the round.

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% [markdown]
# ## The two models
#
# Both are synthetic. AUC, the usual measure of a model, runs from 0.5 for a guess to 1.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import zlib

import altair as alt
import numpy as np
import pandas as pd

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, style
from funnel_lib.checks import agree, holds

WARD, FUNNEL = 200, fl.Funnel(p0=0.1, lift=0.5)
MODELS = {
    "A": fl.GainCurve.from_auc(0.77, prevalence=0.1, spread=2).thin(400),
    "B": fl.GainCurve.from_auc(0.83, prevalence=0.1, spread=0.7).thin(400),
}

alerts = np.arange(0, WARD + 1, 2)
labels = {
    name: f"Model {name}: AUC {curve.auc:.2f}" for name, curve in MODELS.items()
}
brochure = pd.concat(
    pd.DataFrame(
        {
            "model": labels[name],
            "alerts": alerts,
            "tpr": curve.tpr(1 - alerts / WARD),
        }
    )
    for name, curve in MODELS.items()
)
charts.figure(
    charts.lines(
        brochure,
        Field("alerts", "Alerts a shift", ".0f", (0, WARD)),
        Field("tpr", "Share of cases alerted", ".0%", (0, 1)),
        dict(zip(labels.values(), style.MODELS, strict=False)),
        by="model",
    ),
    title="What the vendors tell you",
    alt="The share of cases alerted against the number of alerts, for two models. Model A starts "
    "higher, and model B overtakes it.",
    caption="Being alerted is not the same as being visited.",
)

# %% [markdown]
# ## Luck and skill
#
# Each team plays its own shifts, fixed by the round's seed and the team's name. Its score splits exactly:
#
# > cases reached = best possible − model loss − threshold loss + luck.
#
# *Best possible* is what the best model and number of alerts would reach on average. The two losses are
# the skill: what the team's choices cost on average. *Luck* is the rest.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def play(teams, visits, shifts=10, seed=1):
    """The scoreboard for {team: (model, alerts)}, with the best play as its last row."""
    best_tau = {
        name: fl.exact_threshold(curve, FUNNEL, visits, WARD)
        for name, curve in MODELS.items()
    }

    def expected(model, tau):
        return shifts * fl.exact_efficacy(
            MODELS[model], FUNNEL, tau, visits, WARD
        )

    best = {model: expected(model, tau) for model, tau in best_tau.items()}
    winner = max(best, key=best.get)
    rows = {}
    for team, (model, alerts) in teams.items():
        if model not in MODELS or alerts not in range(WARD + 1):
            raise ValueError(
                f"{team} must choose model A or B, and 0 to {WARD} alerts."
            )
        tau, rng = 1 - alerts / WARD, [seed, zlib.crc32(team.encode())]
        run = fl.simulate(
            MODELS[model],
            FUNNEL,
            tau,
            visits,
            WARD,
            trials=shifts,
            rng=rng,
            draw_outcomes=True,
        )
        reached, skill = run.values.sum(), expected(model, tau)
        rows[team] = [
            model,
            alerts,
            reached,
            skill,
            reached - skill,
            best[winner] - best[model],
            best[model] - skill,
        ]
    rows = dict(sorted(rows.items(), key=lambda row: -row[1][2]))
    ideal = [
        winner,
        round(WARD * (1 - best_tau[winner])),
        np.nan,
        best[winner],
        np.nan,
        0,
        0,
    ]
    columns = [
        "model",
        "alerts",
        "reached",
        "expected",
        "luck",
        "model loss",
        "threshold loss",
    ]
    return pd.DataFrame(
        [*rows.values(), ideal], [*rows, "Best possible"], columns
    )


def show(board):
    """The scoreboard as a table and a chart."""
    results = {"Expected (skill)": style.BLUE, "Reached (with luck)": style.RED}
    teams = board.iloc[:-1].rename(
        columns=dict(zip(["expected", "reached"], results, strict=True))
    )
    rows = (
        teams[list(results)]
        .reset_index(names="team")
        .melt("team", var_name="result", value_name="cases")
    )
    ideal = board.expected.iloc[-1]
    cases = Field(
        "cases", "Cases", ".1f", (0, 1.1 * max(rows.cases.max(), ideal))
    )
    colour = alt.Color(
        "result:N",
        scale=alt.Scale(domain=list(results), range=list(results.values())),
        title=None,
    )
    base = charts.table(rows).encode(
        x=cases.x(), y=alt.Y("team:N", sort=None, title=None)
    )
    chart = charts.figure(
        base.mark_line(color=style.GREY).encode(detail="team:N")
        + base.mark_circle(size=130, opacity=1).encode(
            color=colour, tooltip=["team:N", "result:N", cases.tooltip()]
        )
        + charts.rule(ideal, cases, "Best possible"),
        height=40 + 36 * len(teams),
        title="Better choices put the blue dot nearer the dashed line; luck is the grey bar",
        alt="For each team, the cases expected and the cases reached, beside the best possible.",
        caption=f"Best possible: model {board.model.iloc[-1]} with {board.alerts.iloc[-1]} alerts, "
        f"for {ideal:.1f} cases on average.",
    )
    table = teams[["model loss", "threshold loss", "luck"]].round(1)
    table.insert(0, "cases", board.reached.iloc[:-1].to_numpy(int))
    table.index = [
        f"{t.Index}: {t.model}, {t.alerts}" for t in teams.itertuples()
    ]
    return table, chart


# %% [markdown]
# Here is a practice round with 40 visits and four example teams.

# %%
teams = {
    "North": ("A", 40),
    "South": ("B", 40),
    "East": ("B", 120),
    "West": ("A", 10),
}
board = play(teams, visits=40)
table, chart = show(board)
table

# %% jupyter={"source_hidden": true} tags=["hide-input"]
chart

# %% [markdown]
# Over many shifts, luck per shift fades and skill stays.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
season = play(teams, visits=40, shifts=2000).iloc[:-1]
routes = {"played": season.reached / 2000, "expected": season.expected / 2000}
agree("Cases a shift", {k: v.round(2) for k, v in routes.items()}, within=0.2)

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
holds(
    "No choice beats the best", board[["model loss", "threshold loss"]] >= -1e-9
)
rounds = [play(teams, visits).model.iloc[-1] for visits in (20, 80)]
holds("The instructor's two rounds have different winners", rounds == ["A", "B"])

# %% [markdown]
# To play, open this notebook in JupyterLab, where a form takes each team's choice. The
# [instructor's page](../book/teaching.md) says how to run the rounds.

# %% [markdown] tags=["remove-cell"]
# ## Play
#
# Type one team a line: its name, its model and its alerts. Then click outside the box.

# %% tags=["remove-cell", "skip-execution"]
import ipywidgets

from funnel_lib.widgets import Explorer


def play_round(entries, visits, shifts, seed):
    teams = {}
    for line in filter(str.strip, entries.splitlines()):
        fields = [field.strip() for field in line.rsplit(",", 2)]
        if len(fields) < 3 or not fields[2].isdecimal() or fields[0] in teams:
            raise ValueError(
                f"Write {line!r} as 'North, A, 40', with a name of its own."
            )
        teams[fields[0]] = (fields[1].upper(), int(fields[2]))
    return show(play(teams, visits, shifts, seed)) if teams else "Enter a team."


Explorer(
    play_round,
    entries=ipywidgets.Textarea(
        "North, A, 40\nSouth, B, 40",
        description="Teams",
        rows=6,
        continuous_update=False,
    ),
    visits=("Visits a shift", 5, 120, 5, 40),
    shifts=("Shifts", 10, 500, 10, 10),
    seed=("Seed", 1, 20, 1, 1),
)
