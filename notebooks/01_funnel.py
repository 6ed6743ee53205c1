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
# # 1. Why can more alerts help fewer people?
#
# A hospital has a model that scores each patient's risk. A high score sends an alert, which invites
# the patient to ask for a nurse's visit. Some alerted patients ignore it. Some patients ask with no
# alert at all. The nurse has time for only so many visits, and takes the requests in no special order.
#
# Start with a small ward: 100 patients and 20 visits. A patient with no alert asks one time in ten.
# A patient with an alert asks six times in ten.
#
# **Guess first.** Alerts cost nothing to send, and the score is perfect. Is there any harm in alerting
# all 100?

# %% [markdown] tags=["remove-cell"]
# *To run this notebook, install the book's library. In a copy of the project: `pip install ".[lab]"`.*

# %% jupyter={"source_hidden": true} tags=["hide-input"]
import altair as alt
import numpy as np
import pandas as pd

import funnel_lib as fl
from funnel_lib import charts
from funnel_lib.charts import Field, live, style
from funnel_lib.checks import agree, holds, quoted

GROUPS = {"Flagged": style.FLAGGED, "Not flagged": style.UNFLAGGED}
GROUP = alt.Color(
    "group:N",
    scale=alt.Scale(domain=list(GROUPS), range=list(GROUPS.values())),
    title=None,
)

# %% [markdown]
# ## One dot a person
#
# We call an alert a **flag**, and a visit a **slot**. Each patient has a **value** between 0 and 1:
# the good that a visit would do. Think of it as the chance that they are a **case**: someone who really
# needs one. These patients are synthetic, with values drawn uniformly.
#
# Move the threshold by choosing how many to flag, and follow the dots down.
# Then try another shift, which brings new patients and
# new luck.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
rng = np.random.default_rng(1)
people = pd.concat(
    pd.DataFrame(
        {
            "shift": shift,
            "rank": np.arange(100),
            "value": np.sort(rng.random(100))[::-1].round(3),
            "urge": (rng.integers(1000, size=100) + 0.5) / 1000,
            "ticket": rng.permutation(100),
        }
    )
    for shift in range(1, 11)
)
flags = charts.slider("flags", "How many to flag", 0, 100, 1, 20)
slots = charts.slider("slots", "Slots", 5, 60, 5, 20)
shift = charts.slider("shift", "Shift", 1, 10, 1, 1)
one_shift = (
    charts.table(people)
    .transform_filter("datum.shift == shift")
    .transform_calculate(
        flagged="datum.rank < flags ? 1 : 0",
        asked="datum.urge < (datum.flagged ? 0.6 : 0.1) ? 1 : 0",
    )
    .transform_window(place="sum(asked)", sort=[{"field": "ticket"}])
    .transform_calculate(
        served="datum.asked && datum.place <= slots ? 1 : 0",
        worth="datum.served * datum.value",
        group="datum.flagged ? 'Flagged' : 'Not flagged'",
    )
)
stages = pd.DataFrame(
    {
        "y": [-1, 6.5, 14],
        "text": ["1. Who is flagged", "2. Who asks", "3. Who gets a slot"],
    }
)
down = alt.Y("y:Q", scale=alt.Scale(domain=[20, -1.6], nice=False), axis=None)
dots = (
    one_shift.transform_calculate(stage="[0, 1, 2]")
    .transform_flatten(["stage"])
    .transform_calculate(
        x="floor(datum.rank / 5)",
        y="datum.rank % 5 + 7.5 * datum.stage",
        present="[1, datum.asked, datum.served][datum.stage]",
    )
    .mark_circle(size=120)
    .encode(
        x=alt.X(
            "x:Q",
            scale=alt.Scale(domain=[-0.5, 19.5], nice=False),
            axis=alt.Axis(
                labels=False,
                ticks=False,
                grid=False,
                title="Patients, from highest value to lowest",
            ),
        ),
        y=down,
        color=GROUP,
        opacity=alt.condition("datum.present", alt.value(1), alt.value(0.13)),
        tooltip=[
            alt.Tooltip("group:N", title="Patient"),
            Field("value", "Value").tooltip(),
        ],
    )
)
names = charts.table(stages).mark_text(align="left", fontWeight="bold", dy=-3)
totals = one_shift.transform_aggregate(
    asked="sum(asked)", served="sum(served)", worth="sum(worth)"
)
charts.figure(
    dots + names.encode(x=alt.value(0), y=down, text="text:N"),
    controls=[flags, slots, shift],
    readout=charts.readout(
        totals,
        "flags + ' flagged, ' + datum.asked + ' ask, ' + datum.served + ' served.'",
        "'Idle slots: ' + (slots - datum.served) + '. Turned away: ' + (datum.asked - datum.served) + '.'",
        "'Value served: ' + format(datum.worth, '.1f') + '.'",
    ),
    height=330,
    title="Flag too many, and the slots drift to those who need them less",
    alt="One hundred dots, ordered by value, shown three times: who is flagged, who asks and who "
    "gets a slot. Dots fade as people drop out.",
    caption="One synthetic shift. A patient keeps the same place in all three blocks, and fades on "
    "dropping out. When requests exceed the slots, a lottery decides.",
)

# %% [markdown]
# Two different things go wrong.
#
# - **Idle slots.** Flag five patients, and too few ask. The nurse has time that nobody uses.
# - **Crowding out.** Flag all 100, and about 60 ask. Even the sickest of them has only one chance in
#   three of winning the lottery. The slots are full, but the patients in them are no sicker than
#   average.
#
# So yes, there is harm. A flag for everyone says nothing about anyone, and the perfect score is wasted.
# The paper calls these two failures *underutilisation* and *cannibalisation*.
#
# ## The funnel
#
# One shift is noisy, so work with averages. The funnel has three steps: flag, request and slot. We
# control only the first.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
funnel = fl.Funnel(p0=0.1, lift=0.5)
uniform = fl.datasets.uniform_curve()


def steps(flagged):
    parts = fl.fluid_parts(uniform, funnel, 1 - flagged / 100, 0.2)
    everyone = np.array([flagged, 100 - flagged])
    asking = everyone * [funnel.p1, funnel.p0]
    rows = []
    for step, count in {
        "Scored": everyone,
        "Ask": asking,
        "Served": asking * parts.served / parts.requests,
    }.items():
        edges = np.r_[0, count.cumsum()] - count.sum() / 2
        rows.append(
            pd.DataFrame(
                {
                    "step": step,
                    "group": list(GROUPS),
                    "count": count,
                    "left": edges[:-1],
                    "right": edges[1:],
                    "label": f"{count[0]:.3g} flagged + {count[1]:.3g} not = {count.sum():.3g}",
                }
            )
        )
    return pd.concat(rows)


flagged = charts.slider("flagged", "How many to flag", 0, 100, 5, 30)
base = charts.swept(steps, flagged).encode(
    y=alt.Y(
        "step:N",
        sort=["Scored", "Ask", "Served"],
        title=None,
        axis=alt.Axis(ticks=False, domain=False),
    )
)
bars = base.mark_bar(size=30).encode(
    x=alt.X("left:Q", scale=alt.Scale(domain=[-50, 50], nice=False), axis=None),
    x2="right:Q",
    color=GROUP,
    tooltip=["group:N", Field("count", "Expected people", ".1f").tooltip()],
)
charts.figure(
    bars
    + base.transform_filter("datum.group == 'Flagged'")
    .mark_text(dy=25)
    .encode(text="label:N"),
    controls=[flagged],
    height=190,
    title="Flagged and unflagged people compete for the same 20 slots",
    alt="Three centred bars that narrow like a funnel: people scored, people who ask and people "
    "served, each split into flagged and not flagged.",
    caption="The idea of the paper's Figure 1, with expected counts for our ward.",
)

# %% [markdown]
# The same funnel appears wherever a score prompts people and does not command them.
#
# | Setting | Flag | Request | Slot |
# |---|---|---|---|
# | Screening | A letter | Books a test | An appointment |
# | Advising | An e-mail | Asks to talk | An adviser's hour |
# | Sepsis | An alarm | A nurse sets out to check | A bedside check |
#
# In the last row the flag nudges the nurse, not the patient. The arithmetic is the same.
#
# ## Four thresholds, by hand
#
# A **threshold** $\tau$ is a quantile of the score: $\tau = 0.9$ flags the top 10%. A lower threshold
# flags more people. We judge it by its **efficacy**, the total value of the patients served.
#
# Take $\tau = 0.7$. The 30 flagged patients have values from 0.7 to 1, so they average 0.85. The other
# 70 average 0.35.

# %%
flagged_requests, other_requests = 30 * 0.6, 70 * 0.1
requests = flagged_requests + other_requests
per_request = (flagged_requests * 0.85 + other_requests * 0.35) / requests
by_hand = min(requests, 20) * per_request
print(f"{requests:.0f} requests, worth {per_request:.2f} each; 20 are served")

# %% [markdown]
# The book's library, `fl`, does the same sum. It describes the response to a flag by `p0`, the chance of asking with
# no flag, and the `lift` that a flag adds. It answers per person, so we multiply by 100.
# Here and throughout, `agree` prints two routes to one answer, and stops with an error if they differ.

# %%
funnel = fl.Funnel(p0=0.1, lift=0.5)
uniform = fl.datasets.uniform_curve()
library = 100 * fl.fluid_efficacy(uniform, funnel, tau=0.7, capacity_ratio=0.2)
agree("Efficacy at threshold 0.7", {"by hand": by_hand, "library": library})


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def four_settings(slots):
    rows = []
    for k in (10, 20, 30, 40):
        efficacy = 100 * fl.fluid_efficacy(
            uniform, funnel, 1 - k / 100, slots / 100
        )
        rows.append(
            pd.DataFrame(
                {
                    "setting_name": f"Flag {k}",
                    "group": list(GROUPS),
                    "slots": slots,
                    "efficacy": efficacy,
                    "requests": [k * funnel.p1, (100 - k) * funnel.p0],
                    "average": [1 - k / 200, (100 - k) / 200],
                }
            )
        )
    return pd.concat(rows)


rows = charts.swept(four_settings, slots)
setting = alt.Y("setting_name:N", title=None)
REQUESTS = Field("requests", "Expected requests", ".0f", (0, 62))
demand = rows.mark_bar().encode(
    x=REQUESTS.x(),
    y=setting,
    color=GROUP,
    order="group:N",
    tooltip=[
        "group:N",
        REQUESTS.tooltip(),
        Field("average", "Their average value").tooltip(),
    ],
)
EFFICACY = Field("efficacy", "Value served", ".2f", (0, 25))
result = rows.transform_filter("datum.group == 'Flagged'").encode(
    x=EFFICACY.x(), y=setting
)
charts.figure(
    demand
    + charts.rule(
        rows.transform_aggregate(requests="max(slots)"), REQUESTS, "Slots"
    ),
    result.mark_bar(color=style.GREY).encode(tooltip=[EFFICACY.tooltip()])
    + result.mark_text(align="left", dx=4).encode(
        text=alt.Text("efficacy:Q", format=".2f")
    ),
    controls=[slots],
    height=150,
    title="With 20 slots, flagging 20 fills them, but flagging 30 does more good",
    alt="For 10, 20, 30 and 40 flags: stacked bars of requests against a line for the slots, and "
    "bars of the value served.",
    caption="The paper's Figure 3, rebuilt, with the value served beside it. The four rows are "
    "thresholds 0.9, 0.8, 0.7 and 0.6.",
)

# %% [markdown]
# Read the rows from the top, with 20 slots.
#
# 1. **Flag 10.** Only 15 patients ask, so five slots are idle. Efficacy is 9.75.
# 2. **Flag 20.** Requests just match the slots, and efficacy is 14.0. But 8 of the 20 slots go to
#    unflagged patients, whose average value is only 0.4.
# 3. **Flag 30.** No more patients are served, yet efficacy rises to 14.2. The new requests take slots from
#    the unflagged, who now win only 5.6.
# 4. **Flag 40.** Efficacy falls back to 14.0. The newly flagged patients are worth less than the
#    requests that they displace.
#
# So crowding out comes from two sides. With too few flags, unflagged people crowd out the flagged.
# With too many, the barely flagged crowd out the rest.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
parts = fl.fluid_parts(uniform, funnel, [0.9, 0.8, 0.7, 0.6], 0.2)
for value, text in zip(
    100 * parts.efficacy, ["9.75", "14.0", "14.2", "14.0"], strict=True
):
    quoted(value, text)
quoted(100 * parts.requests[0], "15")
quoted(100 * parts.idle[0], "5")
quoted(20 * other_requests / requests, "5.6")

# %% [markdown]
# ## The whole curve
#
# Here is every threshold at once. Find a number of slots for which flagging everyone is right. Then
# set the chance of asking with no flag to zero, and see where the peak goes.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
p0 = charts.slider("p0", "Chance of asking with no flag", 0, 0.5, 0.01, 0.1)
model = live.fluid(
    live.points(uniform, 2), "p0", 0.5, "slots / 100"
).transform_calculate(flags="100 * datum.share", value="100 * datum.efficacy")
best = model.transform_filter("datum.is_optimal")
FLAGS = Field("flags", "Patients flagged, of 100", ".0f", (0, 100))
VALUE = Field("value", "Value served", ".2f")
matching = model.transform_filter("datum.is_matching")
charts.figure(
    charts.lines(model, FLAGS, VALUE, style.INK)
    + charts.rule(
        matching, FLAGS, "Just fill the slots", style.CAPACITY_MATCHING, row=14
    )
    + charts.dots(best, FLAGS, VALUE, style.OPTIMAL, size=140),
    controls=[slots, p0],
    readout=charts.readout(
        best,
        "'Best: flag ' + format(datum.flags, '.0f') + ', for a value of ' + format(datum.value, '.1f') + '.'",
    ),
    title="More flags help, and then they hurt",
    alt="Value served against the number flagged. It rises steeply until the slots are full, peaks "
    "a little later and then falls.",
    caption="Synthetic patients with uniform values and a perfect score. A flag adds 0.5 to the "
    "chance of asking. The dot is the peak.",
)

# %% [markdown]
# The best threshold depends on the slots. A ward that always flags 40 is wrong in both directions.
# With 40 slots it leaves 10 idle, and should flag 60. With 10 slots it should flag 29. No measure of
# the score's accuracy can tell these two wards apart, because the score is the same in both.

# %% jupyter={"source_hidden": true} tags=["remove-cell"]
quoted(100 * fl.fluid_parts(uniform, funnel, 0.6, 0.4).idle, "10")
quoted(100 * (1 - fl.optimal_threshold(uniform, funnel, 0.4)), "60")
quoted(100 * (1 - fl.optimal_threshold(uniform, funnel, 0.1)), "29")

# %% [markdown]
# :::{admonition} Proposition (flagging everyone is like flagging no one)
# :class: theorem
# If the slots fill even with no flags, then flagging everyone has the same efficacy as flagging no one.
# :::
#
# :::{admonition} Proof
# :class: dropdown
# Under either policy, every person has the same chance of asking, whatever their value. The lottery
# ignores value too. So the people served are a random sample of the ward, and their average value is
# the ward's average. Under either policy the slots are full, so the totals are equal. ∎
# :::
#
# Check it by playing 8,000 shifts with only three slots, so that they are nearly always full. Three
# average patients are worth 1.5. The first column has no flags, and the second flags everyone.

# %%
shifts = fl.simulate(uniform, funnel, tau=[1, 0], capacity=3, population=100)
routes = {
    "three average patients": 3 * 0.5,
    "simulated": shifts.efficacy,
}
agree("Value served", routes, within=4 * shifts.se)

# %% [markdown]
# ## Where it stops being true
#
# Extra flags do harm only when slots are scarce *and* the lottery ignores the score. With slots for
# everyone who might ask, more flags always help. If the nurse sees the highest scores first, extra
# flags cannot displace anyone sicker; that is [chapter 8](08_priority.ipynb).
#
# We also replaced random counts by their averages. On a real shift with 20 flags, sometimes 15
# patients ask and sometimes 25. [Chapter 3](03_fluid.ipynb) measures what that shortcut costs.

# %% [markdown] tags=["remove-cell"]
# ## Explore
#
# Play 500 shifts, and see how much of one shift's result is luck.

# %% tags=["remove-cell", "skip-execution"]
from funnel_lib.widgets import Explorer


def explore(flags, slots, p0, lift):
    run = fl.simulate(
        uniform, fl.Funnel(p0, lift), 1 - flags / 100, slots, 100, trials=500
    )
    counts = (
        pd.Series(run.values.round(), name="value").value_counts().reset_index()
    )
    value, count = (
        Field("value", "Value served in a shift", domain=(-1, 45)),
        Field("count", "Shifts"),
    )
    bars = charts.table(counts).mark_bar(size=9, clip=True, color=style.BLUE)
    return charts.figure(
        bars.encode(
            x=value.x(), y=count.y(), tooltip=[value.tooltip(), count.tooltip()]
        ),
        title=f"On average: value {run.efficacy:.1f}, {run.requests:.1f} requests, {run.idle:.1f} idle slots",
        alt="A histogram of the value served in 500 simulated shifts.",
    )


Explorer(
    explore,
    flags=("Patients flagged, of 100", 0, 100, 1, 20),
    slots=("Slots", 0, 60, 1, 20),
    p0=("Chance of asking with no flag", 0, 0.5, 0.01, 0.1),
    lift=("Lift from a flag", 0, 0.5, 0.01, 0.5),
)

# %% [markdown]
# ## On Monday
#
# Before anyone debates a threshold, ask three questions about the service.
#
# 1. How many slots are there, for how many people?
# 2. How often do people ask with no flag, and how often with one?
# 3. When requests exceed the slots, who decides, and can they see the score?
#
# ## Exercises
#
# **1.1 On paper.** The ward of 100 has 20 slots and flags 50 patients. Find the expected requests, the
# value of the average request, and the efficacy.
#
# :::{admonition} Solution
# :class: dropdown
# The flagged half makes 30 requests, worth 0.75 on average. The other half makes 5, worth 0.25. So 35
# requests are worth 23.75 in all, or 0.679 each. Twenty are served, for an efficacy of 13.57.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
library = 100 * fl.fluid_efficacy(uniform, funnel, 0.5, 0.2)
agree(
    "Efficacy", {"by hand": 20 * (30 * 0.75 + 5 * 0.25) / 35, "library": library}
)
quoted(library / 20, "0.679")
quoted(library, "13.57")

# %% [markdown]
# **1.2 In code.** Without the library, simulate 20,000 shifts in which the top 30 of 100 patients are
# flagged and there are 20 slots. Is the mean efficacy above or below 14.2? Why?
#
# :::{admonition} Solution
# :class: dropdown
# It is a little below, at about 14.1. On some shifts fewer than 20 patients ask, and the busy shifts
# cannot make up for them, because slots do not carry over.
# :::

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
rng = np.random.default_rng(0)
value = -np.sort(-rng.random((20_000, 100)))
asks = rng.random(value.shape) < np.where(np.arange(100) < 30, 0.6, 0.1)
chance_of_slot = 20 / np.maximum(asks.sum(axis=1), 20)
served = chance_of_slot * (value * asks).sum(axis=1)
exact = fl.exact_efficacy(uniform, funnel, 0.7, capacity=20, population=100)
error = served.std() / np.sqrt(len(served))
agree("Efficacy", {"simulated": served.mean(), "exact": exact}, within=4 * error)
holds("It is below the average shift's 14.2", served.mean() + 4 * error < 14.2)
quoted(exact, "14.1")

# %% [markdown]
# **1.3 Judgement.** After a missed case, a hospital lowers its alert threshold. A month later, alerts
# have doubled and every visit is taken. The report calls this a success. What would you ask to see?
#
# :::{admonition} Solution
# :class: dropdown
# Ask how many patients who needed a visit *got* one, before and after. Alerts sent and slots used both
# rise, or hold, as the threshold falls, even past the peak. If the visits were already full before the
# change, the only thing that it can have altered is who gets them, and that may have become better or
# worse.
# :::
