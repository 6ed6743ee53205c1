"""Whom to flag when p0 and the lift differ between people."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from funnel_lib.decisions.thresholds import capacity_threshold
from funnel_lib.model.curve import GainCurve
from funnel_lib.model.funnel import Funnel
from funnel_lib.tally.numbers import Array, first_best, ratio, running_totals, single, within
from funnel_lib.tally.pieces import tally
from funnel_lib.tally.rows import aligned, numeric


@dataclass(frozen=True, eq=False)
class Flags:
    """The answer of :func:`optimal_flags`. Arrays have one entry a person, in the order given.

    Attributes
    ----------
    chance : array of float
        The optimal probability of a flag: 1 above a cutoff value, 0 below it, and a fraction at it.
    efficacy : float
        The fluid efficacy of ``chance``, for the whole cohort. No set of flags does better.
    flagged : array of bool
        The best cut of the ranking that splits no tie. Among equal values it takes larger lifts
        first, then earlier rows.
    flagged_efficacy : float
        The fluid efficacy of ``flagged``. It falls short of ``efficacy`` by a share of at most
        ``max(lift) / (4 * capacity)``.
    """

    chance: Array
    efficacy: float
    flagged: Array
    flagged_efficacy: float


def optimal_flags(value: ArrayLike, p0: ArrayLike, lift: ArrayLike, capacity: float) -> Flags:
    """The flags with the highest fluid efficacy, when a lottery gives out the slots.

    The best flags go down the ranking by value, whatever the lifts. The lifts decide only where to
    stop. A person with no lift is never flagged.

    Parameters
    ----------
    value : array
        Each person's *expected* value of being served, such as a calibrated risk. A score that
        only ranks people will not do.
    p0, lift : float or array
        Each person's chance of asking with no flag, and what a flag adds. For groups, look them
        up: ``people["group"].map(lifts)``.
    capacity : float
        The slots for these people, as a count.

    Returns
    -------
    Flags
        Whom to flag, with a random tie-break and without one, and what each way achieves.

    Examples
    --------
    >>> best = optimal_flags([0.9, 0.6, 0.3, 0.1], p0=0.1, lift=[0.2, 0.8, 0.5, 0.5], capacity=1)
    >>> best.chance, round(best.efficacy, 3)
    (array([1. , 0.5, 0. , 0. ]), 0.61)
    >>> best.flagged, round(best.flagged_efficacy, 3)
    (array([ True,  True, False, False]), 0.607)
    """
    slots = single("capacity", within("capacity", capacity))
    values, baselines, lifts = _each_person(value, p0, lift)
    people, movable = len(values), lifts > 0
    average = Funnel(baselines.mean(), lifts.mean())
    # The gain curve counts each person by their lift. With no lift anywhere, any curve will do.
    weight = lifts.copy() if movable.any() else np.ones(people)
    curve = GainCurve(tally(values.copy(), weight, weight * values))

    def best(shares: Array) -> tuple[int, float]:
        """Which of these shares of the total lift is best to flag, and its efficacy."""
        requests = people * average.demand(shares)
        requested = baselines @ values + lifts.sum() * curve.gain(shares)
        efficacy = np.minimum(requests, slots) * ratio(requested, requests, 0.0)
        place = int(first_best(efficacy))
        return place, float(efficacy[place])

    shares = np.union1d(curve.corners, 1 - capacity_threshold(average, slots / people))
    place, efficacy = best(shares)
    chance = _chances(values, lifts, curve.cutoff(1 - shares[place]), shares[place])

    ranking = np.lexsort((-lifts, -values))
    ranking = ranking[movable[ranking]]
    lift_so_far = running_totals(lifts[ranking])
    count, flagged_efficacy = best(ratio(lift_so_far, lift_so_far[-1], 0.0))
    flagged = np.zeros(people, dtype=bool)
    flagged[ranking[:count]] = True
    return Flags(chance, efficacy, flagged, flagged_efficacy)


def _each_person(value: ArrayLike, p0: ArrayLike, lift: ArrayLike) -> Sequence[Array]:
    """The three arguments as checked columns. A single number stands for everyone."""
    varying = {name: x for name, x in (("p0", p0), ("lift", lift)) if np.ndim(x)}
    columns = {name: numeric(name, x) for name, x in aligned(value=value, **varying).items()}
    each = Funnel(columns.get("p0", p0), columns.get("lift", lift))
    return np.broadcast_arrays(columns["value"], each.p0, each.lift)


def _chances(values: Array, lifts: Array, cutoff: float, share: float) -> Array:
    """Flag everyone above the cutoff, and enough of those at it to make up a share of all lift."""
    above, tied = values > cutoff, values == cutoff
    still_wanted = share * lifts.sum() - lifts[above].sum()
    lot = np.clip(ratio(still_wanted, lifts[tied].sum(), 0.0).round(10), 0, 1)
    return (lifts > 0) * (above + tied * lot)
