"""The exact probability that a request wins a slot, in a shift whose people and alerts are known.

Rivals are counted by kind, as in ``demand``: an array has a row for each kind and a column a case.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from funnel_lib.model.demand import Demand, in_batches
from funnel_lib.model.funnel import Funnel, persuaded_share
from funnel_lib.model.memo import distinct_columns
from funnel_lib.model.triage import reserved_slots
from funnel_lib.tally.numbers import Array

_FEW_SLOTS = 32
"""With no more priority slots, it is not worth looking for cases far from the last of them."""
_LITTLE_WORK = 10_000
"""With fewer numbers to work out, it is not worth looking for cases that are alike."""


@dataclass(frozen=True)
class Ward:
    """How people respond to an alert, and how a shift's slots are given out."""

    funnel: Funnel
    slots: Array
    """Equally likely capacities. Each shift draws one afresh."""
    priority_share: float = 0.0
    unit_slots: tuple[Array, ...] = ()
    """Each unit's own capacities, which replace ``slots`` in a log that has units."""
    repeat_lift: float | None = None
    """The lift of an alert to someone who has had one, if it is not the funnel's."""
    memos: dict[tuple, Any] = field(default_factory=dict, kw_only=True, repr=False, compare=False)
    """What has been worked out. Copies made by ``dataclasses.replace`` share it."""

    def rates(self, known_requests: bool) -> Array:
        """The probability of asking unprompted, after an alert and, if it differs, after a repeat.

        Where requests are known, those who made one ask for certain. An alert then persuades a
        share ``lift / (1 - p0)`` of the others, so that alerting everyone still adds ``lift``.
        """
        p0, lifts = self.funnel.p0, np.array([self.funnel.lift])
        if self.repeat_lift not in (None, self.funnel.lift):
            lifts = np.append(lifts, self.repeat_lift)
        if known_requests:
            return np.append(1.0, persuaded_share(p0, lifts))
        return np.append(p0, p0 + lifts).clip(max=1)

    def pool(self, rates: Array, unit: int | None = None) -> "Pool":
        """The slots of one unit, or of a log that has none."""
        slots = self.slots if unit is None else self.unit_slots[unit]
        return Pool(Demand(rates, self.memos), slots, reserved_slots(self.priority_share, slots))


@dataclass(frozen=True)
class Pool:
    """One set of equally likely capacities, and the demand for them."""

    demand: Demand
    slots: Array
    first: Array
    """How many of each of ``slots`` go to the highest scores."""

    def lottery_chance(self, rivals: Array, after_triage: bool = False) -> Array:
        """The probability of winning a draw for all the slots, or for those that triage leaves.

        The first is ``E[min(1, M / (S + 1))]``, for ``S`` rival requests.
        """

        def mean(transform: Array, width: int) -> Array:
            wins = _draw(self.slots, self.first if after_triage else 0, width)
            return fft.irfft(transform, width) @ wins[:, None]

        name = "draw", after_triage, *self._key
        return self.demand.expect(name, mean, rivals, 1).take()[:, 0].clip(0, 1)

    def triage_chance(self, above: Array, tied: Array, below: Array) -> Array:
        """The probability when the highest scores go first, given the rivals above and below.

        It is the probability of winning the draw, plus that of getting a priority slot when the
        draw would have been lost. Far from the last priority slot, the second is not worked out.
        """
        by_score_alone = (self.first == self.slots).all()  # then those below are no rivals
        below = np.zeros_like(below) if by_score_alone else below
        everyone = above + tied + below
        chance = self.lottery_chance(everyone, after_triage=True)
        # With a slot for everybody, nobody loses the draw.
        scarce = self.slots <= self.demand.bounds(everyone.max(axis=1, initial=0))[1]
        priority = sorted(set(self.first[scarce].tolist()) - {0})
        if not priority:
            return chance
        ties = tied.sum(axis=0, dtype=tied.dtype)
        unsure, gain = np.ones(len(ties), dtype=bool), np.zeros(len(ties))
        if priority[-1] > _FEW_SLOTS:
            fewest, most = self.demand.bounds(above)
            surely_in = most + ties < self.first.min()
            chance[surely_in], unsure = 1, ~surely_in & (fewest < priority[-1])
        untied = np.zeros_like(unsure) if by_score_alone else unsure & (ties == 0)
        if np.count_nonzero(untied) > 0.9 * len(gain):  # the ties are redone below
            gain = self._untied_gain(priority, above, below)
        elif len(group := np.flatnonzero(untied)):
            gain[group] = self._untied_gain(priority, *_pick(group, above, below))
        # Ties take longer, so work in groups: up to 3 others, up to 15, and so on.
        left, depth = np.flatnonzero(unsure & (ties > 0)), 4
        while len(left):
            few = ties[left] < depth
            if len(group := left[few]):
                gain[group] = self._tied_gain(priority, depth, *_pick(group, above, tied, below))
            left, depth = left[~few], 4 * depth
        chance += gain
        return chance.clip(0, 1, out=chance)

    def _untied_gain(self, priority: list[int], above: Array, below: Array) -> Array:
        """``P(A < c and the draw is lost)``, for ``A`` requests above and ``c`` priority slots."""
        columns = priority[-1]

        def losing(below: Array, width: int) -> Array:
            total = np.zeros((len(below), columns))
            for c, loses in self._losing(priority, below, width):
                total[:, :c] += loses[:, :c]
            return total

        def gain(above: Array, below: Array) -> Array:
            loses = self.demand.expect(("untied", *priority, *self._key), losing, below, columns)
            return self.demand.pmf(above, columns).dot(loses)

        return in_batches(gain, columns, above, below)

    def _tied_gain(self, priority: list[int], depth: int, *rivals: Array) -> Array:
        """The same with ``T < depth`` tied requests, which are put in random order.

        A request's probability of a priority slot is then ``(c - A) / (T + 1)``, within 0 and 1.
        """
        depth = min(depth, 2 << int(self.demand.bounds(rivals[1].max(axis=1))[1]).bit_length())
        starts = np.cumsum([0, *(c + depth for c in priority)]).tolist()

        def losing(below: Array, width: int) -> Array:
            return np.hstack([x[:, : c + depth] for c, x in self._losing(priority, below, width)])

        def gain(above: Array, tied: Array, below: Array) -> Array:
            name, total = ("tied", depth, *priority, *self._key), np.zeros(tied.shape[1])
            ahead = self.demand.pmf(above, priority[-1]).take().T.copy()
            level = self.demand.pmf(tied, depth).take().T
            found = self.demand.expect(name, losing, below, starts[-1], priority[-1] + depth)
            loses = found.take().T.copy()
            for ties in range(min(int(self.demand.bounds(tied)[1].max()) + 1, depth)):
                for c, start in zip(priority, starts, strict=False):
                    wins = np.minimum(1, np.arange(c, 0, -1) / (ties + 1))
                    total += level[ties] * (wins @ (ahead[:c] * loses[start + ties :][:c]))
            return total

        if rivals[0].shape[1] * starts[-1] < _LITTLE_WORK:
            return in_batches(gain, starts[-1], *rivals)
        distinct, inverse = distinct_columns(np.vstack(rivals))
        return in_batches(gain, starts[-1], *_pick(distinct, *rivals))[inverse]

    def _losing(self, priority: list[int], below: Array, width: int) -> Iterator[tuple[int, Array]]:
        """For each ``c``, the probability of ``c`` priority slots and of losing the draw after.

        The columns are the numbers of rival requests that are not among those below, whose
        generating function is given.
        """
        for c in priority:
            same = self.first == c
            loses = same.mean() * (1 - _draw(self.slots[same], c, width))
            yield c, fft.irfft(below.conj() * fft.rfft(loses), width)

    @cached_property
    def _key(self) -> tuple[bytes, bytes]:
        return self.slots.astype(np.int64).tobytes(), self.first.tobytes()


def _draw(slots: Array, first: Array | int, width: int) -> Array:
    """The probability of winning the draw after ``first`` priority slots, by rival requests."""
    requests = np.arange(1, width + 1)[:, None]
    wins = (slots - first) / np.maximum(requests - first, 1)
    return np.where(requests <= slots, 1, wins).mean(axis=1)


def _pick(columns: Array, *counts: Array) -> list[Array]:
    return [some.take(columns, axis=1) for some in counts]
