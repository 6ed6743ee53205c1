"""Alert thresholds and model choice when flags only nudge and slots are scarce.

The companion library of *The Alert Funnel*. Its public names are those in ``__all__``.
"""

from importlib import import_module
from typing import Any

from funnel_lib import checks, datasets
from funnel_lib.curve import GainCurve
from funnel_lib.exact import exact_efficacy, exact_parts, exact_threshold
from funnel_lib.fluid import Parts, fluid_efficacy, fluid_parts
from funnel_lib.funnel import Funnel
from funnel_lib.metrics import opauc_score
from funnel_lib.prediction_rules import (
    cost_threshold,
    sensitivity_threshold,
    specificity_threshold,
)
from funnel_lib.selection import opauc
from funnel_lib.simulation import Simulation, simulate
from funnel_lib.thresholds import (
    capacity_threshold,
    critical_capacity_ratio,
    critical_p0,
    optimal_threshold,
    regime,
    score_optimal_threshold,
)

# Name: module. These load on first use, so that importing the library stays light.
_LAZY = {
    "Plan": "planning",
    "plan": "planning",
    "read_table": "reading",
    "split_loss": "losses",
    "safety_margin": "margin",
    "estimate_funnel": "estimation",
    "pilot_size": "estimation",
    "robust_threshold": "robust",
    "optimal_flags": "heterogeneous",
}

__all__ = [
    "Funnel",
    "GainCurve",
    "Parts",
    "Simulation",
    "capacity_threshold",
    "checks",
    "cost_threshold",
    "critical_capacity_ratio",
    "critical_p0",
    "datasets",
    "exact_efficacy",
    "exact_parts",
    "exact_threshold",
    "fluid_efficacy",
    "fluid_parts",
    "opauc",
    "opauc_score",
    "optimal_threshold",
    "regime",
    "score_optimal_threshold",
    "sensitivity_threshold",
    "simulate",
    "specificity_threshold",
]
__all__ += list(_LAZY)


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'funnel_lib' has no attribute {name!r}")
    return getattr(import_module(f"funnel_lib.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
