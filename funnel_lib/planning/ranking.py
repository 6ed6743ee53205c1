"""One score's rows in order: the way between a threshold and a cutoff that someone can type in."""

from decimal import ROUND_FLOOR, Context
from functools import cached_property
from typing import NamedTuple

import numpy as np

from funnel_lib.model.curve import GainCurve
from funnel_lib.model.noticing import RequestCurve
from funnel_lib.reading.rows import Rows
from funnel_lib.tally.numbers import running_totals


class Tie(NamedTuple):
    """The rows whose score equals a cutoff."""

    rows: int
    tau_if_all: float
    tau_if_none: float
    share_to_flag: float


class Ranking:
    """The scores of the model ``name``, multiplied by ``sign`` so that higher is riskier."""

    def __init__(self, name: str, rows: Rows) -> None:
        self.name, self.rows = name, rows
        self.score, self.sign = rows.scores[name], rows.sign[name]
        self.levels, self.level = np.unique(self.score, return_inverse=True)
        self._people = np.bincount(self.level, rows.weight)
        below = running_totals(self._people)
        self.share_below = below / below[-1]
        """The share of people below each distinct score, and then 1."""

    @cached_property
    def curve(self) -> GainCurve:
        total = np.bincount(self.level, self.rows.weight * self.rows.value)
        return GainCurve.from_counts(self.levels, self._people, total)

    @cached_property
    def request_curve(self) -> RequestCurve:
        rows, asked = self.rows, np.asarray(self.rows.request)
        return RequestCurve.from_counts(self.score, rows.weight, rows.weight * rows.value, asked)

    def tau_at(self, cutoff: float) -> float:
        """The threshold of a cutoff on the user's own scale."""
        return float(self.share_below[np.searchsorted(self.levels, self.sign * cutoff)])

    def tie(self, tau: float) -> Tie:
        """The rows at the cutoff of ``tau``."""
        place = int(np.searchsorted(self.levels, self.curve.cutoff(tau)))
        if place == len(self.levels):
            return Tie(0, 1.0, 1.0, 1.0)
        if_all, if_none = self.share_below[place : place + 2].tolist()
        lot = round((if_none - tau) / (if_none - if_all), 9) if if_none > if_all else 1.0
        return Tie(int(self._counts[place]), if_all, if_none, min(max(lot, 0.0), 1.0))

    def cutoffs(self, level: float) -> tuple[float | None, float | None]:
        """A score on the user's own scale, and a short number that flags just the same rows."""
        if level == np.inf:
            return None, None
        place = np.searchsorted(self.levels, level)
        next_level = self.levels[place - 1] if place else -np.inf
        rounded = (Context(digits, ROUND_FLOOR) for digits in range(3, 18))
        shorter = (float(context.create_decimal(repr(level))) for context in rounded)
        short = next(number for number in shorter if number > next_level)
        return self.sign * level + 0.0, self.sign * short + 0.0

    @cached_property
    def _counts(self) -> np.ndarray:
        return np.bincount(self.level)
