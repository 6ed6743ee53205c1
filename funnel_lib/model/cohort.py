"""The tables behind exact efficacy: who wins a slot, and what each rank is worth."""

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import special

from funnel_lib.model.curve import GainCurve
from funnel_lib.tally.numbers import Array, running_totals

_BLOCK = 1 << 16
_ORDER = 10
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_ANTIDERIVATIVES = legendre.legint(np.eye(_ORDER))
# Turns the Legendre moments of a function into the values, at the nodes, of its best polynomial.
_AT_NODES = (np.arange(_ORDER) + 0.5)[:, None] * legendre.legvander(_NODES, _ORDER - 1).T


def flag_count(share: ArrayLike, population: ArrayLike) -> Array:
    """The nearest whole number of people to ``share`` of the cohort. A half rounds up."""
    return np.floor(np.multiply(share, population) + 0.5 + 1e-9).astype(np.int64)


def binomial_pmf(counts: Array, trials: Array | int, chance: Array | float) -> Array:
    """The binomial probabilities of ``counts``, scaled to add up to 1 along the last axis."""
    misses = np.maximum(trials - counts, 0)
    log_ways = -special.gammaln(counts + 1) - special.gammaln(misses + 1)
    log_pmf = log_ways + special.xlogy(counts, chance) + special.xlog1py(misses, -chance)
    return special.softmax(np.where(counts <= trials, log_pmf, -np.inf), axis=-1)


def at_least(count: ArrayLike, trials: ArrayLike, chance: ArrayLike) -> Array:
    """The probability of ``count`` or more successes. ``trials`` need not be whole."""
    count = np.asarray(count)
    room = np.asarray(trials) - count + 1
    tail = special.betainc(np.maximum(count, 1), np.where(room > 0, room, 1), chance)
    return np.where(count <= 0, 1.0, np.where(room > 0, tail, 0.0))


def mean_served(capacity: ArrayLike, people: ArrayLike, chance: ArrayLike) -> Array:
    """``E[min(S, capacity)]`` for a binomial number of requests ``S``."""
    slots, n, p = np.asarray(capacity), np.asarray(people), np.minimum(chance, 1)
    when_all_fit = n * p * (1 - at_least(slots, n - 1, p))
    return when_all_fit + slots * at_least(slots + 1, n, p)


def slot_chances(p0: float, p1: float, capacity: int, population: int) -> Array:
    """A request's probability of a slot when ``j`` of the other people are flagged, for each j.

    With ``s`` rival requests the chance is ``min(1, M / (s + 1))``, and ``s`` is the sum of two
    binomials. Neighbouring ``j`` agree about most people, so each round halves the range of ``j``
    and averages out the people on whom that half agrees. The cost is ``O(N log^2 N)``.
    """
    chances = np.minimum(1, capacity / np.arange(1, population + 1))[None, :]
    flagged = np.zeros(1, dtype=int)
    while (settled := chances.shape[1] // 2) > 0:
        chances = np.vstack([_average_out(chances, settled, p) for p in (p0, p1)])
        flagged = np.r_[flagged, flagged + settled]
    table = np.empty(population)
    table[flagged] = chances[:, 0]
    return np.clip(table, 0, 1)


def _average_out(chances: Array, people: int, p: float) -> Array:
    """Each row's mean at ``s + Binomial(people, p)`` rivals, for each ``s`` that stays in range."""
    width = chances.shape[1]
    size = 1 << (width - 1).bit_length()
    kernel = np.fft.rfft(binomial_pmf(np.arange(people + 1), people, p), size)
    return np.fft.irfft(np.fft.rfft(chances, size) * kernel.conj(), size)[:, : width - people]


def rank_values(curve: GainCurve, population: int) -> Array:
    """The expected value of the person ranked first, second, ... in a random cohort.

    A person at share ``u`` has Binomial(N - 1, u) people ahead, so rank ``i`` is worth
    ``N * integral of m(u) * pmf(i - 1) du``. On a cell one standard deviation wide, the pmf is a
    polynomial in ``u`` to within 1e-9, so ten weighted nodes stand for all of that cell's pieces.
    """
    others = population - 1
    ahead = np.arange(population)
    log_ways = -special.gammaln(ahead + 1) - special.gammaln(others - ahead + 1)
    values = np.zeros(population)
    for share, weight in zip(*quadrature(curve, cell_edges(population)), strict=True):
        reach = 7.5 * np.sqrt(others * np.max(share * (1 - share))) + 25
        low, high = others * share[0] - reach, others * share[-1] + reach
        near = slice(max(int(low), 0), int(high) + 1)
        log_pmf = log_ways[near] + np.outer(special.logit(share), ahead[near])
        values[near] += weight @ special.softmax(log_pmf, axis=1)
    return population * values


def top_values(curve: GainCurve, population: int) -> Array:
    """The expected value of a random cohort's top k together, for each k from 0 to N."""
    return running_totals(rank_values(curve, population))


def cell_edges(population: int) -> Array:
    """Shares from 0 to 1, at most one standard deviation of a person's rank apart."""
    cells = max(64, int(np.pi * np.sqrt(population)))
    return np.sin(np.linspace(0, np.pi / 2, cells + 1)) ** 2


def quadrature(curve: GainCurve, edges: Array) -> tuple[Array, Array]:
    """For each cell, nodes and weights that have the same first moments as ``m(u) du`` there."""
    bends = _between(curve.corners, edges[0], edges[-1])
    if curve.smooth:
        steps = np.arange(np.ceil(edges[0] * _BLOCK), edges[-1] * _BLOCK)
        bends = np.r_[bends, steps / _BLOCK]
    cuts = np.union1d(edges, bends)
    width = np.diff(edges)
    moments = np.zeros((len(width), _ORDER))
    for start in range(0, len(cuts) - 1, _BLOCK):
        block = cuts[start : start + _BLOCK + 1]
        cell = np.searchsorted(edges, block[:-1], side="right") - 1
        ends = 2 * (np.stack([block[:-1], block[1:]]) - edges[cell]) / width[cell] - 1
        at_left, at_right = legendre.legvander(ends, _ORDER)
        slope = np.diff(curve.gain(block)) / np.diff(block)
        first_in_cell = np.flatnonzero(np.diff(cell, prepend=-1))
        sums = np.add.reduceat(slope[:, None] * (at_right - at_left), first_in_cell)
        moments[cell[first_in_cell]] += sums @ _ANTIDERIVATIVES
    nodes = edges[:-1, None] + np.outer(width, (_NODES + 1) / 2)
    return nodes, (moments @ _AT_NODES) * np.outer(width / 2, _WEIGHTS)


def _between(points: Array, low: float, high: float) -> Array:
    return points[np.searchsorted(points, low) : np.searchsorted(points, high)]
