"""Operational AUC: compare scores at the thresholds where they will run."""

from typing import Any

import numpy as np

from funnel_lib._numbers import Array, Numbers, plain, within
from funnel_lib.curve import GainCurve
from funnel_lib.fluid import fluid_efficacy
from funnel_lib.funnel import Funnel
from funnel_lib.thresholds import optimal_threshold

_QUANTILES = 8192


def opauc(curve: GainCurve, funnel: Funnel, capacity_ratio: Any) -> Numbers:
    """The expected share of all positives who are served, at the best threshold for each capacity.

    This is the paper's Definition 5, except that idle slots do not count as used.

    Parameters
    ----------
    curve : GainCurve
        The score. For continuous outcomes the result is a share of all value.
    funnel : Funnel
        How people respond to a flag.
    capacity_ratio : float, array or scipy distribution
        Slots per person: one number, observed ratios to average over, or their distribution.

    Examples
    --------
    >>> import funnel_lib as fl
    >>> from scipy import stats
    >>> curve, funnel = fl.datasets.mixture_curve(), fl.Funnel(p0=0.1, lift=0.5)
    >>> round(fl.opauc(curve, funnel, stats.uniform(0.05, 0.10)), 6)
    0.175843
    """
    if curve.mean <= 0:
        raise ValueError(
            f"OpAUC is a share of all value, so it needs a positive mean, not {curve.mean:g}. "
            "Compare such scores with fluid_efficacy."
        )
    rho, weight = capacity_points(capacity_ratio)

    def solve(p0: float, lift: float) -> float:
        one = Funnel(p0, lift)
        return weight @ fluid_efficacy(curve, one, optimal_threshold(curve, one, rho), rho)

    return plain(np.vectorize(solve, otypes=[float])(funnel.p0, funnel.lift) / curve.mean)


def capacity_points(capacity_ratio: Any) -> tuple[Array, Array]:
    """Capacity ratios, and weights that add up to 1, for any description of capacity."""
    if hasattr(capacity_ratio, "xk"):  # scipy.stats.rv_discrete(values=...)
        return within("capacity_ratio", capacity_ratio.xk), capacity_ratio.pk
    quantile = getattr(capacity_ratio, "ppf", None) or getattr(capacity_ratio, "icdf", None)
    if quantile is not None:
        if quantile(1e-6) < 0:
            raise ValueError("capacity_ratio can be negative. Truncate its distribution at 0.")
        capacity_ratio = quantile((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    rho = within("capacity_ratio", capacity_ratio).ravel()
    if not rho.size:
        raise ValueError("capacity_ratio is empty. Give at least one observed ratio.")
    return rho, np.full(rho.size, 1 / rho.size)
