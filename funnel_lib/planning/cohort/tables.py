"""Reduce rows to counts by person and score bin, from which resamples and folds are sums."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from funnel_lib.model.curve import GainCurve
from funnel_lib.planning.ranking import Ranking
from funnel_lib.reading.rows import Rows
from funnel_lib.tally.numbers import Array, ratio, running_totals
from funnel_lib.tally.pieces import Pieces

BINS = 1000
FOLDS = 5
MAX_UNITS = 50_000
"""Past this many people, whole people are bundled at random into this many units."""


class Samples(NamedTuple):
    """Several samples' gain curves, read at the same ``edges``. Each sample is a row."""

    edges: Array
    area: Array
    """The area under each whole curve."""
    gain: Array
    """The value held by each top share of the sample."""
    people_at_scores: Array
    """For each stratum, the share of the sample above the scores at the original rows' edges."""
    gain_at_scores: Array

    @property
    def mean(self) -> Array:
        return self.gain[:, -1]

    def columns(self, shares: Array) -> Array:
        """Where ``shares`` are among the edges."""
        return np.searchsorted(self.edges, shares - 1e-11)

    @classmethod
    def join(cls, parts: Sequence["Samples"]) -> "Samples":
        edges, *fields = zip(*parts, strict=True)
        return cls(edges[0], *map(np.concatenate, fields))


@dataclass(frozen=True)
class Table:
    """One model's people and their total value, with a row a score bin and a column a unit."""

    count: sparse.csc_array
    total: sparse.csc_array
    asking: "Table | None" = None
    """The same for those who asked with no alert, who are stratum 1."""

    @property
    def units(self) -> int:
        return self.count.shape[1]

    def coarser(self, units: int, bins: int) -> "Table":
        """Bundle the units, which are in random order, and merge neighbouring bins.

        The result has ``units`` columns, and fewer than twice ``bins`` rows.
        """
        row, unit = map(np.arange, self.count.shape)
        merge = _sums(row // max(len(row) // bins, 1), row, np.ones(len(row)))
        bundle = _sums(unit, unit % units, np.ones(len(unit)))
        asking = self.asking and self.asking.coarser(units, bins)
        return Table(merge @ self.count @ bundle, merge @ self.total @ bundle, asking)

    def curves(self, weights: Array) -> list[GainCurve]:
        """One curve for each column of ``weights``, which says how often each unit counts."""
        rank = -np.arange(self.count.shape[0], dtype=float)
        sums = zip((self.count @ weights).T, (self.total @ weights).T, strict=True)
        return [GainCurve(Pieces(count, total, rank, rank)) for count, total in sums]

    def sizes(self, folds: Array) -> Array:
        """Each fold's share of the people."""
        people = self.count.sum(axis=0) @ folds
        return people / people.sum()

    def original(self, edges: Array) -> Samples:
        """The rows as they were given."""
        return self.samples(np.ones((self.units, 1)), edges)

    def samples(self, weights: Array, edges: Array, prevalence: float | None = None) -> Samples:
        """One sample for each column of ``weights``, rescaled to ``prevalence`` if it is known."""
        strata = [self, self.asking] if self.asking else [self]
        sums = np.array([[(cells @ weights).T for cells in table._compact] for table in strata])
        count, total = sums.astype(float).transpose(1, 2, 0, 3)
        if prevalence is not None:
            negatives = (1 - prevalence) * _shares(count - total, count - total)
            total = prevalence * _shares(total, total)
            count = total + negatives
        people, gain = running_totals(_shares(count, count)), running_totals(_shares(total, count))
        everybody = zip(people[:, 0], gain[:, 0], strict=True)
        return Samples(
            edges,
            np.vecdot(np.diff(people[:, 0]), gain[:, 0, 1:] + gain[:, 0, :-1]) / 2,
            np.array([np.interp(edges, *curve) for curve in everybody]),
            *(_interpolate(edges, self._ends, y) for y in (people, gain)),
        )

    @cached_property
    def _compact(self) -> list[sparse.csc_array]:
        """``count`` and ``total``, in the narrowest type that holds a resample's sums exactly.

        The chance that a resample multiplies a bin's sum by over 16 is below 1e-14.
        """

        def narrowed(cells: sparse.csc_array) -> sparse.csc_array:
            most = 16 * cells.sum(axis=1).max()
            if most >= 2**24 or (cells.data != abs(cells.data.round())).any():
                return cells
            data = cells.data.astype(np.uint16 if most < 2**16 else np.float32)
            return sparse.csc_array((data, cells.indices, cells.indptr), cells.shape)

        return [narrowed(self.count), narrowed(self.total)]

    @cached_property
    def _ends(self) -> Array:
        """The share of the original rows above each bin's end."""
        people = self.count.sum(axis=1)
        return running_totals(people / people.sum())


def tabulate(
    rankings: Sequence[Ranking], asked: Array | None, rng: np.random.Generator
) -> tuple[dict[str, Table], Array]:
    """Return each model's table, and the folds. ``asked`` marks the rows of stratum 1, if any."""
    rows, bins = rankings[0].rows, {ranking.name: _bins(ranking) for ranking in rankings}
    unit = _units(rows, [b if asked is None else 2 * b + asked for b in bins.values()], rng)
    worth = rows.weight * rows.value
    tables = {}
    for name, row_bin in bins.items():
        sums = partial(_sums, row_bin, unit)
        asking = None if asked is None else Table(sums(asked * rows.weight), sums(asked * worth))
        tables[name] = Table(sums(rows.weight), sums(worth), asking)
    return tables, assign_folds(np.bincount(unit, worth))


def assign_folds(unit_value: Array) -> Array:
    """A 0/1 column for each fold. Units are dealt in order of value, to spread the positives."""
    fold = np.argsort(np.argsort(unit_value, kind="stable")) % FOLDS
    return (fold[:, None] == np.unique(fold)).astype(float)


def _sums(row_bin: Array, unit: Array, amounts: Array) -> sparse.csc_array:
    """A table of the amounts, in which those that share a cell are added up."""
    some, shape = np.flatnonzero(amounts != 0), (row_bin.max() + 1, unit.max() + 1)
    return sparse.csc_array((amounts[some], (row_bin[some], unit[some])), shape, float)


def _shares(amounts: Array, whole: Array) -> Array:
    """Each amount as a share of its sample's whole, which is that of stratum 0."""
    size = whole[:, :1].sum(axis=2, keepdims=True)
    return amounts / np.where(size > 0, size, np.inf)  # ``ratio`` takes one more pass


def _interpolate(x: Array, knots: Array, values: Array) -> Array:
    """``np.interp`` along the last axis of ``values``, in one call for all the samples."""
    left = np.searchsorted(knots, x, side="right") - 1
    right = np.minimum(left + 1, len(knots) - 1)
    slope = ratio(values[..., right] - values[..., left], knots[right] - knots[left], 0.0)
    return slope * (x - knots[left]) + values[..., left]


def _bins(ranking: Ranking) -> Array:
    """Number the bins from the top score down. They are narrowest there, and never split a tie."""
    code = len(ranking.levels) - 1 - ranking.level
    if len(ranking.levels) <= BINS:
        return code.astype(np.int64)
    ahead = running_totals(np.bincount(code, ranking.rows.weight))
    place = np.floor(BINS * np.sqrt(ahead / ahead[-1]))
    # A tie that spans the edge of a bin stands alone, or it would blur its neighbours.
    _, bins = np.unique(place[:-1] + place[1:], return_inverse=True)
    return bins[code].astype(np.int64)


def _units(rows: Rows, bins: list[Array], rng: np.random.Generator) -> Array:
    """Number the people by what their rows hold, and then shuffle them.

    The order of rows and models, the spelling of IDs and the scale of a score then change nothing.
    """
    level = pd.util.hash_array(rows.value) + 3 * pd.util.hash_array(rows.weight.round(9))
    people = rows.person.max() + 1
    prints = np.zeros((len(bins), people), dtype=np.uint64)
    for fingerprint, row_bin in zip(prints, bins, strict=True):
        np.add.at(fingerprint, rows.person, pd.util.hash_array(level + row_bin.astype(np.uint64)))
    prints = prints[np.argsort([pd.util.hash_array(row).sum() for row in prints], kind="stable")]
    unit = np.empty(people, dtype=np.int64)
    unit[np.lexsort(prints)] = rng.permutation(people) % MAX_UNITS
    return unit[rows.person]
