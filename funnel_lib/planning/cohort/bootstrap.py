"""Paired bootstrap intervals that allow for the threshold having been chosen on the same rows.

Resampling with the threshold held fixed measures noise. Choosing it afresh in each resample
measures optimism: how much better a choice looks where it was made than in the original rows.
The truth lies between the in-sample value and that value less its optimism, give or take noise,
so an interval is the percentile interval of the noise with its lower end moved down that far.
In a difference of two estimates, only the optimism that does not cancel widens the interval.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from funnel_lib._system import on_all_cores
from funnel_lib.planning.cohort.tables import Samples, Table
from funnel_lib.reading.rows import Rows
from funnel_lib.tally.numbers import Array

LEVEL = 0.95
_BATCH = 128


@dataclass(frozen=True)
class Bootstrap:
    """A value, how far each resample moves it, and how far a search may have raised it."""

    value: float
    noise: Array
    optimism: float = 0.0

    def __sub__(self, other: "Bootstrap") -> "Bootstrap":
        optimism = self.optimism - other.optimism
        return Bootstrap(self.value - other.value, self.noise - other.noise, optimism)

    def interval(self, lowest: float = -np.inf, highest: float = np.inf) -> tuple[float, float]:
        """The interval, kept inside the values that are possible."""
        tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
        down, up = np.quantile(self.noise, tails, method="weibull")
        low, high = min(down, 0) - max(self.optimism, 0), max(up, 0) - min(self.optimism, 0)
        return max(float(self.value + low), lowest), min(float(self.value + high), highest)


def bootstrap_estimate(results: Array, index: int, winners: Array | None = None) -> Bootstrap:
    """Column ``index`` of ``results``, whose row 0 is the original sample and the rest resamples.

    If a search chose that column, ``winners`` holds the column that it would choose in each row.
    """
    noise = results[1:] - results[0]
    optimism = 0.0
    if winners is not None:
        optimism = float(np.mean(noise[np.arange(len(noise)), winners[1:]] - noise[:, index]))
    return Bootstrap(float(results[0, index]), noise[:, index], max(optimism, 0.0))


def resample(
    rows: Rows,
    tables: Mapping[str, Table],
    edges: Mapping[str, Array],
    resamples: int,
    rng: np.random.Generator,
    advance: Callable[[float], object],
) -> dict[str, Samples]:
    """The original sample, and then units drawn with replacement, the same ones for every model.

    A resample with one class only, or no positive mean, has no OpAUC and is drawn again.
    """
    first = next(iter(tables.values()))
    sums, units = np.array([first.count.sum(axis=0), first.total.sum(axis=0)]), first.units

    def draws() -> Iterator[Array]:
        while True:
            drawn = rng.integers(units, size=(8, units))
            # A count of 256 has a chance below 1e-500.
            times = np.array([np.bincount(some, minlength=units) for some in drawn], np.uint8)
            people, value = np.einsum("su,ru->sr", sums, times)  # @ would wake every core
            most = (1 - 1e-12) * people if rows.binary else np.inf
            yield from times[(value > 0) & (value < most)]

    def sample(weights: Array, name: str) -> Samples:
        return tables[name].samples(weights, edges[name], rows.prevalence)

    batches = [[table.original(edges[name]) for name, table in tables.items()]]
    stream = draws()
    for done in range(0, resamples, _BATCH):
        size = min(_BATCH, resamples - done)
        weights = np.array([next(stream) for _ in range(size)]).T.copy()
        batches.append(on_all_cores(partial(sample, weights), list(tables)))
        advance((done + size) / resamples)
    return {name: Samples.join(parts) for name, *parts in zip(tables, *batches, strict=True)}
