"""Read a saved plan of any release: the settings that it holds, and the figures that it expects."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from funnel_lib.model.cohort import mean_served
from funnel_lib.planning.response import read_response
from funnel_lib.planning.results import Figures
from funnel_lib.reading.names import option


@dataclass(frozen=True)
class SavedPlan:
    """What an audit needs of a plan."""

    settings: dict[str, Any]
    """Keywords of the audit."""
    p0: float
    lift: float
    """The least in the plan's range."""
    repeat_lift: float | None
    alerts: float
    """In a shift."""
    precision: float
    """Cases for each alert, or 0 if the plan does not say."""
    people_alerted: float
    cases_alerted: float
    """In the rows from which the plan was made."""
    shifts: int | None
    """In a replay, the length of the log in which each case counted once."""
    other_rules: bool
    """Whether it has triage, a cap or a cost."""


def read_plan(plan: Any) -> SavedPlan:
    """Read a ``Plan``, its dictionary, or the path or bytes of its JSON."""
    wanted = f"{option('plan')} takes the JSON that funnel plan --json prints"
    try:
        if isinstance(plan, str | os.PathLike):
            plan = Path(plan).expanduser().read_bytes()
        fields = asdict(plan) if isinstance(plan, Figures) else plan
        fields = fields if isinstance(fields, Mapping) else json.loads(fields)
        saved = _read(fields) if fields.get("format_version", 1) == 1 else None
    except OSError as error:
        raise ValueError(f"Cannot read the plan ({error.strerror}). {wanted}, as a file.") from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise ValueError(f"{wanted}. This is something else, or has been cut short.") from None
    if saved is None:
        raise ValueError("The plan was saved by a later release. Upgrade funnel-lib to read it.")
    if saved.settings["cutoff"] is None:
        raise ValueError(
            f"The plan flags nobody, so it has no alerts to follow. Leave out {option('plan')}."
        )
    return saved


def _read(plan: Mapping[str, Any]) -> SavedPlan:
    name, log = plan.get("recommended") or plan["best"], plan.get("replay") or {}
    model = {model["name"]: model for model in plan["models"]}[name]
    policy = model["current"] if plan.get("keep_current") else model
    capacity = (
        "{}..{}".format(*plan["capacity_range"]) if plan["capacity_kind"] == "range" else None
    )
    settings = {
        "score": name,
        "lower_is_riskier": bool(model["lower_is_riskier"]),
        "cutoff": policy["cutoff"] if plan.get("keep_current") else policy["cutoff_rounded"],
        "capacity": log.get("unit_capacity") or capacity or plan["capacity"],
        "outcome": None if log.get("event_time") or plan["positives"] is None else plan["outcome"],
        **{key: log.get(key) for key in ("shift", "snooze", "window", "unit")},
        **{key: log[key].split(" + ") for key in ("time", "event_time") if log.get(key)},
    }
    if log:
        people, cases = model["replay"]["people_alerted"], model["replay"]["cases_alerted"]
        precision = cases / max(model["replay"]["alerts"], 1)
    else:
        people = policy["flagged"] * (plan["patients"] or plan["rows"]) / plan["population"]
        precision = _precision(plan, model, policy)
        cases = people * precision
    response = read_response(None, plan["p0"], plan.get("lift_range") or plan["lift"])
    return SavedPlan(
        settings=settings,
        p0=response.p0[0],
        lift=response.lift[0],
        repeat_lift=plan.get("repeat_lift"),
        alerts=float(policy["flagged"]),
        precision=precision,
        people_alerted=float(people),
        cases_alerted=float(cases),
        shifts=log.get("shifts"),
        other_rules=any(map(plan.get, ("priority_share", "alert_cost", "max_alerts"))),
    )


def _precision(
    plan: Mapping[str, Any], model: Mapping[str, Any], policy: Mapping[str, Any]
) -> float:
    """The share of alerts that are for cases. A cohort's efficacy implies it."""
    prompted, people = plan["lift"] * policy["flagged"], plan["population"]
    if plan["positives"] is None or plan.get("priority_share") or plan.get("request"):
        return 0.0
    requests, served = plan["p0"] * people + prompted, model["served"]
    if policy is not model:
        served = mean_served(plan["capacity"], people, requests / people)
    if not (prompted and served):
        return 0.0
    asking = policy["efficacy"] * requests / served - plan["p0"] * people * plan["mean_outcome"]
    return float(np.clip(asking / prompted, 0, 1))
