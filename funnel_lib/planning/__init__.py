"""Plan a deployment from a table of scores and outcomes."""

from funnel_lib.planning.planner import plan
from funnel_lib.planning.result import Plan

__all__ = ["Plan", "plan"]
