"""Who is served in a finite cohort when some slots go to the highest scores first.

One idea serves both flagging rules. Go down the ranking to the request that takes the last
priority slot. Everyone who asks before that point is served, and those after it hold an ordinary
lottery for the other slots. So average a lottery over the place where the priority slots run out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from numpy.typing import ArrayLike
from scipy import special

from funnel_lib.model import cohort
from funnel_lib.model.curve import GainCurve
from funnel_lib.model.funnel import Funnel
from funnel_lib.tally.numbers import Array, ratio, running_totals, within

TABLE_LIMIT = 1000
"""Up to this many people, the top-k rule uses full tables of the number of requests."""
_FEW_SLOTS = 20
_POINTS = chebyshev.chebpts1(65)
_INTEGRATE = chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(_POINTS, 64)), lbnd=-1)
"""Takes a function's values at ``_POINTS`` to the Chebyshev series of its integral from -1."""


class Outcome(NamedTuple):
    """What flagging one share achieves, and the last flagged person's probability of a slot."""

    served: float
    value: float
    last_chance: float


Valuer = Callable[[float], Outcome]


def reserved_slots(priority_share: ArrayLike, capacity: ArrayLike) -> Array:
    """The number of slots that go by score: their share, rounded down."""
    share = within("priority_share", priority_share, 0, 1)
    return np.floor(share * np.asarray(capacity) + 1e-9).astype(np.int64)


def split_quadrature(curve: GainCurve, edges: Array) -> Callable[[float], tuple[Array, Array]]:
    """The nodes and weights of ``cohort.quadrature``, as a function of one more edge."""
    all_nodes, all_weights = cohort.quadrature(curve, edges)

    def split_at(share: float) -> tuple[Array, Array]:
        cell = np.searchsorted(edges[:-1], share, side="right") - 1
        halves = cohort.quadrature(curve, np.unique([*edges[cell : cell + 2], share]))
        nodes = np.r_[all_nodes[:cell], halves[0], all_nodes[cell + 1 :]]
        weights = np.r_[all_weights[:cell], halves[1], all_weights[cell + 1 :]]
        return nodes.ravel(), weights.ravel()

    return split_at


@dataclass(frozen=True)
class Triage:
    """A cohort in which ``reserved`` of the slots go by score. Every field is a single number."""

    funnel: Funnel
    capacity: int
    reserved: int
    population: int

    def _lottery(self, rivals: Array | int, chance: Array) -> Array:
        """The probability of a lottery slot against a binomial number of rival requests."""
        slots = self.capacity - self.reserved
        winners = cohort.mean_served(slots, rivals + 1, chance)
        return ratio(winners, (rivals + 1) * chance, min(slots, 1))


class CutoffTriage(Triage):
    """Triage under a fixed cutoff. A person's place is the demand that outranks them."""

    def served_above(self, shares: Array, edges: Array) -> Array:
        """For each share flagged, the number served from above each of the population's edges."""
        rows = [self.served_before(self.funnel.demand(u), self._place(u, edges)) for u in shares]
        return np.reshape(rows, (len(shares), len(edges)))

    def served_before(self, demand: float, place: Array) -> Array:
        """The number served from above each place, when the whole demand is ``demand``."""
        loss = self._loss(demand)
        inside = np.clip(place, *loss.domain)
        beyond = loss(loss.domain[1]) * np.maximum(place - loss.domain[1], 0)
        turned_away = loss.integ(lbnd=loss.domain[0])(inside) + beyond
        return self.population * (place - turned_away)

    def slot_chance(self, demand: float, place: Array) -> Array:
        """The probability that a request at each place wins a slot, at this demand."""
        loss = self._loss(demand)
        distinct, index = np.unique(np.clip(place, *loss.domain), return_inverse=True)
        return 1 - loss(distinct)[index]

    def valuer(self, curve: GainCurve) -> Valuer:
        """The outcome as a function of the share flagged. Only this step reads the whole curve."""
        funnel, n = self.funnel, self.population
        split_at = split_quadrature(curve, cohort.cell_edges(n))

        def outcome(share: float) -> Outcome:
            nodes, weights = split_at(share)  # the probability of asking jumps at the cutoff
            chance = self.slot_chance(funnel.demand(share), self._place(share, np.r_[nodes, share]))
            asks = np.where(nodes < share, funnel.p1, funnel.p0)
            served = cohort.mean_served(self.capacity, n, funnel.demand(share))
            return Outcome(float(served), n * weights @ (asks * chance[:-1]), chance[-1])

        return outcome

    def _place(self, share: float, position: Array) -> Array:
        return self.funnel.p0 * position + self.funnel.lift * np.minimum(position, share)

    def _loss(self, demand: float) -> Chebyshev:
        """The probability that a request gets no slot, by its place. It is flat past its ends."""
        c, n = self.reserved, self.population
        demand = min(demand, 1.0)
        if self.capacity >= n:
            return Chebyshev([0], [0, 1])
        if c == 0:
            return Chebyshev([1 - self._lottery(n - 1, np.asarray(demand))], [0, 1])
        # The place of the c-th best of n - 1 rivals has a Beta(c, n - c) distribution.
        low, high = special.betaincinv(c, n - c, [1e-14, 1 - 1e-14])
        if demand <= 1.000001 * low:
            return Chebyshev([0], [0, 1])

        def runs_out_and_loses(place: Array) -> Array:
            log_density = special.xlogy(c - 1, place) + special.xlog1py(n - c - 1, -place)
            wins = self._lottery(n - 1 - c, (demand - place) / (1 - place))
            return np.exp(log_density - special.betaln(c, n - c)) * (1 - wins)

        end = min(high, demand)
        density = runs_out_and_loses(low + (end - low) * (_POINTS + 1) / 2)
        return Chebyshev(_INTEGRATE @ density * (end - low) / 2, [low, end])


class TopTriage(Triage):
    """Triage when the top k are flagged. A person's place is their rank.

    Past ``TABLE_LIMIT`` people, a sum of two binomials is replaced by the one binomial with its
    mean and variance, and the ranks where the priority slots can run out are pooled into 256 runs.
    """

    def served_above(self, shares: Array, edges: Array) -> Array:
        """For each share flagged, the number served from above each of the population's edges."""
        n, edge = self.population, edges[:, None]
        people_above = np.arange(n + 1)
        if n > TABLE_LIMIT:  # 65 evenly spaced counts stand for each binomial
            stride = np.ceil(np.sqrt(n * edge * (1 - edge)) / 5 + 1e-9)
            first = np.clip(np.rint(n * edge) - 32 * stride, 0, n - 64 * stride)
            people_above = first + stride * np.arange(65)
        pmf = cohort.binomial_pmf(people_above, n, edge)
        rows = []
        for k in cohort.flag_count(shares, n):
            ranks, rate = self._rates(k)
            running = running_totals(rate * np.diff(ranks))
            rows.append(np.einsum("...j,...j", pmf, np.interp(people_above, ranks, running)))
        return np.reshape(rows, (len(shares), len(edges)))

    def valuer(self, top: Array) -> Valuer:
        """The outcome as a function of the share flagged. ``top[k]`` is the value of the top k."""

        def outcome(share: float) -> Outcome:
            k = int(cohort.flag_count(share, self.population))
            ranks, rate = self._rates(k)
            last = ratio(rate[np.searchsorted(ranks[1:], k)], self.funnel.p1, 1.0)
            served, value = rate @ np.diff(ranks), rate @ np.diff(top[ranks])
            return Outcome(float(served), float(value), float(last))

        return outcome

    def _rates(self, k: int) -> tuple[Array, Array]:
        """The ends of runs of ranks, and the probability in each of asking and being served."""
        p0, p1, n = self.funnel.p0, self.funnel.p1, self.population
        if self.reserved == 0:
            by_rivals = self._lottery_chances
            rates = p1 * by_rivals[max(k - 1, 0)], p0 * by_rivals[min(k, n - 1)]
            return np.array([0, k, n]), np.array(rates)
        ranks = self._runs(k)
        width, flagged = np.diff(ranks), ranks[1:] <= k
        runs_out = np.diff(self._filled(np.minimum(ranks, k), np.maximum(ranks - k, 0)))
        middle = ranks[1:] - (width - 1) / 2
        flagged_after, unflagged_after = np.maximum(k - middle, 0), n - np.maximum(k, middle)

        def chance(flagged_rivals: Array, unflagged_rivals: Array) -> Array:
            wins = self._wins(np.maximum(flagged_rivals, 0), np.maximum(unflagged_rivals, 0))
            loss = runs_out * (1 - wins)
            spared = (width + 1) / (2 * width)  # the part of a run that is not after that point
            return 1 - np.cumsum(loss) + spared * loss

        if_flagged = p1 * chance(flagged_after - 1, unflagged_after)
        if_unflagged = p0 * chance(flagged_after, unflagged_after - 1)
        rate = np.where(flagged, if_flagged, if_unflagged)
        overshoot = max(rate @ width / self.capacity, 1)  # possible only past TABLE_LIMIT
        return ranks, rate / overshoot

    def _runs(self, k: int) -> Array:
        c, n = self.reserved, self.population
        if n <= TABLE_LIMIT:
            return np.arange(n + 1)
        reach = 6 * np.sqrt(c) + 15
        requests = np.linspace(max(c - reach, 0), c + reach, 257)
        expected = np.cumsum([0, self.funnel.p1 * k, self.funnel.p0 * (n - k)])
        ranks = np.rint(np.interp(requests, expected, [0, k, n])).astype(np.int64)
        return np.union1d(ranks, [0, k, n])

    def _filled(self, flagged: Array, unflagged: Array) -> Array:
        """The probability that so many people make enough requests to fill the priority slots."""
        if self.population <= TABLE_LIMIT:
            return self._tables[0][flagged, unflagged]
        if self.reserved > _FEW_SLOTS:
            return cohort.at_least(self.reserved, *self._one_binomial(flagged, unflagged))
        # One binomial is too coarse for so few slots: add up the ways to share them between groups.
        counts = np.arange(self.reserved + 1)
        tails = cohort.at_least(counts, flagged[:, None], self.funnel.p1)
        exactly = -np.diff(tails, append=0)  # the last entry is for that many or more
        rest = cohort.at_least(self.reserved - counts, unflagged[:, None], self.funnel.p0)
        return np.sum(exactly * rest, axis=1)

    def _wins(self, flagged: Array, unflagged: Array) -> Array:
        """The probability of a lottery slot against so many other people."""
        if self.population <= TABLE_LIMIT:
            return self._tables[1][flagged.astype(int), unflagged.astype(int)]
        return self._lottery(*self._one_binomial(flagged, unflagged))

    def _one_binomial(self, flagged: Array, unflagged: Array) -> tuple[Array, Array]:
        p0, p1 = self.funnel.p0, self.funnel.p1
        mean = flagged * p1 + unflagged * p0
        chance = ratio(flagged * p1**2 + unflagged * p0**2, mean, 0.0)
        return ratio(mean, chance, 0.0), chance

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """``_filled`` and ``_wins`` for every number of flagged and unflagged people."""
        counts = np.arange(self.population + 1)
        flagged = cohort.binomial_pmf(counts, counts[:, None], self.funnel.p1)
        unflagged = cohort.binomial_pmf(counts, counts[:, None], self.funnel.p0)
        for pmf in (flagged, unflagged):
            pmf[pmf < 1e-30] = 0  # products that underflow are very slow
        requests = counts[:, None] + counts
        wins = np.minimum(1, (self.capacity - self.reserved) / (requests + 1))
        return flagged @ (requests >= self.reserved) @ unflagged.T, flagged @ wins @ unflagged.T

    @cached_property
    def _lottery_chances(self) -> Array:
        return cohort.slot_chances(self.funnel.p0, self.funnel.p1, self.capacity, self.population)
