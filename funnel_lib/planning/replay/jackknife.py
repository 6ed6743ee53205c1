"""Intervals for a replay, by leaving out one random part of the people at a time.

Each shortened log is replayed afresh, so the spread includes what people take from each other by
competing for slots. Every policy loses the same people, so differences are paired.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from funnel_lib.model.replay import send_alerts
from funnel_lib.planning.replay.search import Parts, Search, Trial
from funnel_lib.planning.results import Interval
from funnel_lib.tally.numbers import Array
from funnel_lib.tally.shifts import PersonShifts

PARTS = 32
_DRAWS = 400


@dataclass(frozen=True)
class Jackknife:
    """A figure for an average shift, and its value with each part of the people left out."""

    value: float
    without: Array
    too_high: float = 0.0
    """Its optimism, if its cutoff was chosen on this log."""
    too_low: float = 0.0

    def __sub__(self, other: "Jackknife") -> "Jackknife":
        slack = self.too_high + other.too_low, self.too_low + other.too_high
        return Jackknife(self.value - other.value, self.without - other.without, *slack)

    def interval(self) -> Interval:
        """A 95% interval, widened on the side to which the choice of cutoff leans."""
        return self.value - self._margin - self.too_high, self.value + self._margin + self.too_low

    def count_interval(self) -> Interval:
        """The same for a count, whose spread grows as its square root."""
        if self.value <= 0:
            return 0.0, 0.0
        root = np.sqrt(self.value)
        low, high = max(root - self._margin / (2 * root), 0), root + self._margin / (2 * root)
        return float(max(low**2 - self.too_high, 0)), float(high**2)

    @property
    def _margin(self) -> float:
        return float(special.stdtrit(PARTS - 1, 0.975) * np.sqrt((PARTS - 1) * self.without.var()))


def deal_parts(log: PersonShifts, seed: int) -> Parts:
    """The parts vary in size by chance, as a ward's admissions do."""
    firsts = np.flatnonzero(np.diff(log.person, prepend=-1))
    positives = np.bincount(log.person, log.positive)
    # An order that does not depend on how the IDs are spelt, or the rows sorted.
    order = np.lexsort((positives, np.bincount(log.person), log.score[firsts], log.shift[firsts]))
    part = np.empty(len(firsts), dtype=np.intp)
    part[order] = np.random.default_rng(seed).integers(PARTS, size=len(firsts))
    of_entry = part.astype(np.uint8)[log.person]
    return Parts(part, [np.flatnonzero(of_entry == one) for one in range(PARTS)])


def leave_parts_out(search: Search, trial: Trial) -> tuple[Array, Array]:
    """People reached over the log, and that less the cost of alerts, with each part left out."""
    log, parts = search.log, search.parts
    sent = send_alerts(log, trial.cutoff, search.service.snooze)
    reached = search.contest.reached_without(sent, parts.entries)
    alerts = len(sent) - np.bincount(parts.of_person[log.person[sent]], minlength=PARTS)
    for _ in range(PARTS):
        search.tick()
    return reached, search.service.net(reached, alerts)


def optimism(trials: Sequence[Trial]) -> float:
    """How far the best of these overstates its result, by a multiplier bootstrap over the parts."""
    by_part = np.array([trial.reached_by_part for trial in trials])
    weights = np.random.default_rng(0).standard_normal((by_part.shape[1], _DRAWS // 2))
    noise = (by_part - by_part.mean(axis=1, keepdims=True)) @ np.c_[weights, -weights]
    chosen = (np.array([trial.net for trial in trials])[:, None] + noise).argmax(axis=0)
    return max(float(noise[chosen, np.arange(_DRAWS)].mean()), 0.0)
