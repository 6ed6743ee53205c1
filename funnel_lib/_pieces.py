"""Cut a population into pieces, from the highest score to the lowest."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special

from funnel_lib._numbers import Array, within

_TAIL = np.geomspace(1e-10, 1e-2, 400)
_PROBABILITIES = np.r_[0, _TAIL, np.linspace(0.01, 0.99, 1961)[1:-1], 1 - _TAIL[::-1], 1]


class Pieces(NamedTuple):
    """Groups of people in falling order of score. Each field has one entry for each group."""

    mass: Array
    """How many people, on any scale."""
    value: Array
    """Their total value, on the same scale."""
    top: Array
    """Their highest score."""
    bottom: Array
    """Their lowest score."""
    slopes: Array | None = None
    """Two rows: the expected value at the top score and at the bottom one. None if it is flat."""


def tally(score: Array, count: Array | None, total: Array, *, merge: bool = False) -> Pieces:
    """One flat piece for each distinct score.

    With ``merge``, each run of scores that holds no value is one piece. The gain curve is the same
    and far quicker to build, but it no longer knows the cutoffs inside such a run.
    """
    if count is None and total.dtype == bool:  # no row need be followed, so plain sorts will do
        ranked, valued, amounts = np.sort(score), np.sort(score[total]), None
    else:
        order, ranked = _ranking(score)
        count = None if count is None else count[order]
        places = np.flatnonzero((total != 0)[order])
        valued, amounts = ranked[places], total[order[places]]
    if merge:
        starts = np.zeros(len(ranked) + 1, bool)
        for side in ("left", "right"):
            starts[np.searchsorted(ranked, valued, side)] = True
        starts[[0, -1]] = True
    else:
        starts = np.r_[True, ranked[1:] != ranked[:-1], True]
    edges = np.flatnonzero(starts)
    bottom = ranked[edges[:-1]]
    top = ranked[edges[1:] - 1] if merge else bottom
    mass = np.diff(edges) if count is None else np.add.reduceat(count, edges[:-1])
    value = np.bincount(np.searchsorted(top, valued), amounts, len(top)).astype(float)
    return Pieces(mass[::-1], value[::-1], top[::-1], bottom[::-1])


def _ranking(score: Array) -> tuple[Array, Array]:
    """The order that sorts the scores, and the sorted scores.

    A plain sort is several times as fast as an argsort. So write each row's number over the last
    bits of its score and sort those. A second sort, of rows now nearly in order, mends the rest.
    """
    last_bits = (1 << len(score).bit_length()) - 1
    bits = score.view(np.int64)
    keys = (bits >> 63) & np.iinfo(np.int64).max
    keys ^= bits  # as integers, these are in the order of the scores, whatever their sign
    keys &= ~last_bits
    keys |= np.arange(len(score))
    keys.sort()
    keys &= last_bits
    ranked = score[keys]
    mend = np.argsort(ranked, kind="stable")
    return keys[mend], ranked[mend]


def binormal(auc: float, prevalence: float, spread: float) -> Pieces:
    """Negatives score N(0, 1); positives score N(shift, spread^2), where the AUC sets the shift."""
    shift = special.ndtri(auc) * np.hypot(1, spread)
    z = np.linspace(-7, 7, 5601)
    score = _falling(np.r_[z, shift + spread * z])
    standard = (score - shift) / spread
    positives = prevalence * np.diff(np.r_[0, special.ndtr(-standard[1:-1]), 1])
    negatives = (1 - prevalence) * np.diff(np.r_[0, special.ndtr(-score[1:-1]), 1])
    log_odds = special.logit(prevalence) - np.log(spread) + (score**2 - standard**2) / 2
    return _smooth(positives + negatives, positives, score, special.expit(log_odds))


def distributed(distribution: Any, noise_sd: float) -> Pieces:
    """Values follow ``distribution``. The score is the value plus noise, clipped to its support."""
    parts = _components(distribution)

    def above(x: Any) -> Any:
        return sum(weight * survival(x) for weight, survival, _ in parts)

    quantiles = np.concatenate([quantile(_PROBABILITIES) for _, _, quantile in parts])
    low, high = quantiles.min(), quantiles.max()
    finite = quantiles[np.isfinite(quantiles)]
    x = _falling(np.r_[finite, np.linspace(finite.min(), finite.max(), 4001)])
    share = above(x)
    mass = np.diff(share)
    # By parts: a piece is worth its lowest value times its mass, plus the area under its tail.
    nodes, node_weights = special.roots_sh_legendre(4)
    width = -np.diff(x)
    tails = above(x[1:, None] + width[:, None] * nodes) - share[:-1, None]
    value = x[1:] * mass + width * (tails @ node_weights)
    if np.isinf(high):  # what lies past the last quantile can matter when the tail is heavy
        scale = max(abs(x[0]), 1.0)
        beyond = integrate.quad(lambda t: above(x[0] + scale * t), 0, np.inf, full_output=True)[0]
        mass[0] += share[0]
        value[0] += x[0] * share[0] + scale * beyond
    exact = _smooth(mass, value, x, x)
    return _with_noise(exact, noise_sd, low, high) if noise_sd else exact


def _with_noise(exact: Pieces, sd: float, low: float, high: float) -> Pieces:
    keep = exact.mass > 0
    mass, value = exact.mass[keep], exact.value[keep]
    centre = np.clip(value / mass, exact.bottom[keep], exact.top[keep])
    first, last = min(high, centre[0] + 7 * sd), max(low, centre[-1] - 7 * sd)
    typical = centre[np.searchsorted(np.cumsum(mass), np.linspace(0.002, 0.998, 250) * mass.sum())]
    score = _falling(np.r_[np.linspace(first, last, 500), typical])
    z = (centre - score[:, None]) / sd
    share, gain = (special.ndtr(z) @ np.c_[mass, value]).T
    squares = z**2 / 2
    density = np.exp(np.maximum(squares.min(axis=1, keepdims=True) - squares, -600))
    expected = density @ value / (density @ mass)
    # Clipping piles people up at each end of the support, and each pile is one flat piece.
    masses, values = np.diff(np.r_[0, share, mass.sum()]), np.diff(np.r_[0, gain, value.sum()])
    pieces = _smooth(masses, values, np.r_[first, score, last], np.r_[0, expected, 0])
    assert pieces.slopes is not None
    for end in (0, -1):
        pieces.slopes[:, end] = values[end] / masses[end] if masses[end] > 0 else 0.0
    return pieces


def _components(distribution: Any) -> list[tuple[float, Callable[..., Any], Callable[..., Any]]]:
    """The weight, survival function and quantile function of each part of a mixture."""
    if hasattr(distribution, "components"):
        pairs = list(zip(distribution.weights, distribution.components, strict=True))
    else:
        pairs = list(distribution) if isinstance(distribution, Sequence) else [(1, distribution)]
    parts = []
    for pair in pairs:
        weight, part = pair if isinstance(pair, Sequence) and len(pair) == 2 else (0, None)
        if not hasattr(part, "pdf") or (hasattr(part, "pmf") and part.pmf(part.median()) > 0):
            raise ValueError(
                "distribution must be a continuous scipy.stats distribution, or a list of "
                "(weight, distribution) pairs. For discrete values, use GainCurve.from_counts."
            )
        if not np.isfinite(part.mean()):
            raise ValueError("distribution has no finite mean. Check its parameters.")
        survival, quantile = (part.sf, part.ppf) if hasattr(part, "sf") else (part.ccdf, part.icdf)
        parts.append((float(within("A mixture's weight", weight, 0, 1)), survival, quantile))
    total = sum(weight for weight, _, _ in parts)
    if abs(total - 1) > 1e-9:
        raise ValueError(f"A mixture's weights must add up to 1, but add up to {total:g}.")
    return [part for part in parts if part[0] > 0]


def _falling(points: Array) -> Array:
    """Distinct points from high to low, without those that differ only by rounding."""
    points = np.unique(points)[::-1]
    return points[np.r_[True, -np.diff(points) > 1e-11 * np.abs(points[1:])]]


def _smooth(mass: Array, value: Array, score: Array, expected: Array) -> Pieces:
    return Pieces(mass, value, score[:-1], score[1:], np.stack([expected[:-1], expected[1:]]))
