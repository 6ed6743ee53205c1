"""The distribution of the number of requests from a set of people, and what follows from it.

A set is a count for each kind of person, so its requests are a sum of binomials. Every function
takes many sets at once, as an array with a row for each kind. The same few thousand sets come up
in replay after replay, so results are remembered.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from funnel_lib.model.memo import Found, Memo
from funnel_lib.tally.numbers import Array

_BATCH_CELLS = 1 << 19
_MEMO_BYTES = 1 << 27
_SMALL_MATRIX = 512
"""For many sets, a linear function is quickest as a matrix, if that is small and narrow."""
_TABULATED = 400
"""With two kinds and fewer people of each, it is quicker to work out every set at once."""

Linear = Callable[[Array, int], Array]
"""A linear function of rows of a generating function at the roots of unity, and their number."""


@dataclass(frozen=True)
class Demand:
    """The probability that each kind of person asks, and a store of results that may be shared."""

    rates: Array
    memos: dict[tuple, Any]

    def bounds(self, people: Array) -> tuple[Array, Array]:
        """The fewest and most requests, but for a probability below 1e-13."""
        p = self.rates
        mean, variance, askers = np.array([p, p * (1 - p), p > 0]) @ people.astype(float)
        slack = 8 * np.sqrt(variance) + 16
        return mean - slack, np.minimum(mean + slack, askers)

    def pmf(self, people: Array, columns: int) -> Found:
        """For each set, the probabilities of 0 to ``columns - 1`` requests."""
        return self.expect(("pmf",), fft.irfft, people, columns)

    def expect(
        self, name: tuple, function: Linear, people: Array, columns: int, room: int | None = None
    ) -> Found:
        """The first ``columns`` of ``function`` for each set's requests, in a row for each set.

        ``name`` must tell the function from all others. It is given enough roots of unity for the
        most requests that the people can make and ``room`` more, which is ``columns`` by default.
        """
        key, room = (*name, self.rates.tobytes()), room or columns

        def compute(new: Array) -> Array:
            width = _width(int(self.bounds(new)[1].max()) + room)

            def results(transform: Array) -> Array:
                return function(transform, width)[:, :columns].copy()

            transform = partial(self._transform, width=width)
            if max(width, 16 * columns) > _SMALL_MATRIX or new.shape[1] < 2 * width:
                return in_batches(lambda some: results(transform(some)), width, new)
            # A row for the real part at each root of unity, and one for the imaginary part.
            matrix = results(np.eye(2 * (width // 2 + 1)).view(complex))
            return in_batches(lambda some: transform(some).view(float) @ matrix, width, new)

        size, table = int(people.max(initial=0)) + 1, self.memos.get((key, columns, "table"), ())
        if len(table) < size <= _TABULATED and len(self.rates) == 2:
            wanted = size + size // 8 + 8
            if self._held() + 8 * wanted**2 * columns < _MEMO_BYTES // 2:
                table = self._tabulate(function, wanted, columns, room)
                self.memos[key, columns, "table"] = table
        if size <= len(table):
            return Found(table.reshape(-1, columns), people[0] * len(table) + people[1])
        return self._memo(key, len(self.rates), columns).apply(compute, people)

    def _tabulate(self, function: Linear, size: int, columns: int, room: int) -> Array:
        """The same for every pair of counts below ``size``, from each number of requests."""
        pmf = (_binomial_table(p, 64 * (size // 64 + 1))[:size] for p in self.rates.tolist())
        first, second = (kind[:, : np.flatnonzero(kind.any(axis=0))[-1] + 1] for kind in pmf)
        totals = first.shape[1] + second.shape[1] - 1
        width = _width(totals + room)
        values = function(fft.rfft(np.eye(totals, width)), width)[:, :columns]
        pairs = sliding_window_view(values, second.shape[1], axis=0).copy()
        by_first = np.tensordot(pairs, second, axes=(2, 1)).swapaxes(1, 2)
        return np.tensordot(first, by_first, axes=1)

    def _transform(self, people: Array, width: int) -> Array:
        """The generating function of the number of requests, at the roots of unity."""
        if self._held() > _MEMO_BYTES:  # no memo grows without a new transform
            self.memos.clear()
        product = np.ones((people.shape[1], width // 2 + 1), dtype=complex)
        for p, counts in zip(self.rates, people, strict=True):
            memo = self._memo(("binomial", p, width), 1, 2 * product.shape[1])
            product *= memo.apply(partial(_binomial, p, width), counts[None]).take().view(complex)
        return product

    def _memo(self, name: tuple, kinds: int, columns: int) -> Memo:
        if (name, columns) not in self.memos:
            self.memos[name, columns] = Memo(kinds, columns)
        return self.memos[name, columns]

    def _held(self) -> int:
        return sum(memo.nbytes for memo in self.memos.values())


def in_batches(function: Callable[..., Array], width: int, *counts: Array) -> Array:
    """Apply ``function``, which needs ``width`` numbers a column, to a few columns at a time."""
    step = 1 + _BATCH_CELLS // width
    batches = [slice(start, start + step) for start in range(0, counts[0].shape[1], step)]
    return np.concatenate([function(*(some[:, batch] for some in counts)) for batch in batches])


def _width(least: int) -> int:
    """The next power of two, so that few widths come up and their transforms can be shared."""
    return 1 << (least - 1).bit_length()


@lru_cache(maxsize=16)
def _binomial_table(p: float, size: int) -> Array:
    """Binomial probabilities, with a row for each number of people and a column for requests.

    For a whole table, this recurrence is quicker and more accurate than ``cohort.binomial_pmf``.
    """
    pmf = np.zeros((size, size))
    pmf[0, 0] = 1
    for people in range(1, size):
        pmf[people] = (1 - p) * pmf[people - 1]
        pmf[people, 1:] += p * pmf[people - 1, :-1]
    return np.where(pmf < 1e-20, 0, pmf)


def _binomial(p: float, width: int, people: Array) -> Array:
    """A binomial's generating function at the roots of unity, as pairs of real numbers."""
    z = np.exp(-2j * np.pi * fft.rfftfreq(width))
    logs = people.T * np.log(1 - p + p * z)
    # For a crowd, nearly all of it is too small to matter, and the exponentials are the slow part.
    return np.exp(logs, out=np.zeros_like(logs), where=logs.real > -60).view(float)
