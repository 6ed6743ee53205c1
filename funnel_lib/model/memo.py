"""Memoisation of a vectorised function of counts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from funnel_lib.tally.numbers import Array

_MOST_PLACES = 1 << 18
_CACHED = 1 << 15


class Found(NamedTuple):
    """Results that have not yet been copied out of their table: the row of each."""

    table: Array
    rows: Array

    def take(self, some: slice = slice(None)) -> Array:
        return self.table.take(self.rows[some], axis=0)

    def dot(self, other: "Found") -> Array:
        """The dot product of each pair of results, in pieces that stay in the processor's cache."""
        ones, products = np.ones(self.table.shape[1]), np.empty(len(self.rows))
        step = 1 + _CACHED // len(ones)
        for start in range(0, len(products), step):
            some = slice(start, start + step)
            terms = self.take(some)
            terms *= other.take(some)
            products[some] = terms @ ones
        return products


class Memo:
    """The results of one function, which gives ``width`` numbers for each column of counts.

    They are found through a hash table with one result a place, so a collision only costs time.

    >>> memo, counts = Memo(kinds=2, width=1), np.array([[1, 70, 1], [2, 5, 2]])
    >>> memo.apply(lambda new: new.sum(axis=0)[:, None], counts).take().ravel().tolist()
    [3.0, 75.0, 3.0]
    """

    def __init__(self, kinds: int, width: int) -> None:
        self._counts = np.full((kinds, 1), -1, dtype=np.int32)  # empty places point here
        self._values, self._used = np.zeros((1, width)), 1
        self._base, self._row = 0, np.zeros(1, dtype=np.int32)

    @property
    def nbytes(self) -> int:
        return self._row.nbytes + self._counts.nbytes + self._values.nbytes

    def apply(self, function: Callable[[Array], Array], counts: Array) -> Found:
        """``function(counts)``, calling it only on the columns that it has not seen."""
        row = self._row.take(self._place(counts)).astype(np.intp)
        differs = self._counts.take(row, axis=1) != counts
        if differs.any():
            missing = np.flatnonzero(differs.any(axis=0))
            first, inverse = distinct_columns(counts.take(missing, axis=1))
            new = counts.take(missing[first], axis=1)
            row[missing] = self._add(new, function(new)) + inverse
        return Found(self._values, row)

    def _place(self, counts: Array) -> Array:
        """The counts as digits, so that small ones never collide. An overflow does no harm."""
        place = counts[0]
        for digit in counts[1:]:
            place = place * self._base + digit
        return place & (len(self._row) - 1)

    def _add(self, counts: Array, values: Array) -> int:
        """Store results, and return the row of the first."""
        start, self._used = self._used, self._used + len(values)
        if self._used > len(self._values):
            spare = (0, self._used // 2 + len(values)), (0, 0)
            self._counts = np.pad(self._counts, spare[::-1])
            self._values = np.pad(self._values, spare)
        self._counts[:, start : self._used], self._values[start : self._used] = counts, values
        rows = np.arange(start, self._used)
        if counts.max() >= self._base:
            self._base, rows = int(1.5 * counts.max() + 2) | 1, np.arange(1, self._used)
            places = min(1 << (self._base ** len(counts)).bit_length(), _MOST_PLACES)
            self._row = np.zeros(places, dtype=np.int32)
        self._row[self._place(self._counts.take(rows, axis=1))] = rows
        return start


def distinct_columns(counts: Array) -> tuple[Array, Array]:
    """The index and inverse of ``np.unique(counts, axis=1)``, which is many times slower."""
    counts = counts.astype(np.min_scalar_type(counts.max()))  # small integers sort by radix
    order = np.lexsort(counts[::-1])
    ranked = counts.take(order, axis=1)
    fresh = np.ones(len(order), dtype=bool)
    fresh[1:] = (ranked[:, 1:] != ranked[:, :-1]).any(axis=0)
    inverse = np.empty_like(order)
    inverse[order] = np.cumsum(fresh) - 1
    return order[fresh], inverse
