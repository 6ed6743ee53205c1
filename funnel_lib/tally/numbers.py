"""Checks on numeric arguments, the one rule for breaking ties, and two steps of arithmetic."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Numbers: TypeAlias = Any
"""A Python number when every argument is one; otherwise an array of their broadcast shape."""

ROUNDING = 1e-12
"""Relative differences below this are rounding error, so they count as ties."""

_LARGEST_COUNT = 2**53  # past this, a float cannot hold every whole number


def within(name: str, value: ArrayLike, low: float = 0.0, high: float = np.inf) -> Array:
    """Return ``value`` as floats, after checking that each is finite and in ``[low, high]``."""
    try:
        array = np.asarray(value, dtype=float)
    except OverflowError:
        raise ValueError(f"{name} is too large: it has over 300 digits. Check it.") from None
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or numbers, but got {value!r:.60}.") from None
    if np.isnan(array).any():
        raise ValueError(f"{name} is missing or NaN. Give a number.")
    slack = ROUNDING if high < np.inf else 0.0
    bad = np.isinf(array) | (array < low - slack) | (array > high + slack)
    if bad.any():
        span = f"between {low:g} and {high:g}" if high < np.inf else f"finite and at least {low:g}"
        found = array[bad].flat[0]
        hint = f" For {found:g}%, write {found / 100:g}." if high == 1 and 2 <= found <= 100 else ""
        raise ValueError(f"{name} must be {span}, but got {found:g}.{hint}")
    return np.clip(array, low, high)


def whole(name: str, value: ArrayLike, low: int = 0) -> Array:
    """Return ``value`` as integers, after checking that each is whole and at least ``low``."""
    array = within(name, value, low)
    if (array > _LARGEST_COUNT).any():
        given = np.asarray(value, dtype=object).flat[array.argmax()]
        raise ValueError(f"{name} is too large to be a count: got {given}. Check it.")
    rounded = np.rint(array)
    bad = np.abs(array - rounded) > 1e-9
    if bad.any():
        raise ValueError(f"{name} is a count, so it must be whole, but got {array[bad].flat[0]:g}.")
    return rounded.astype(np.int64)


def single(name: str, array: Array) -> Any:
    """Return the one number in ``array``, for an argument that cannot broadcast."""
    if array.ndim:
        raise ValueError(f"{name} must be one number here, but got {array.size}.")
    return array.item()


def plain(value: ArrayLike) -> Numbers:
    """Unwrap a result with no dimensions, so that it prints as a plain number."""
    array = np.asarray(value)
    return array.item() if array.ndim == 0 else array


def float_type(array: Array) -> np.dtype[Any]:
    """The array's own type if it holds narrow floats, and otherwise that of ordinary ones."""
    return array.dtype if array.dtype in (np.float16, np.float32) else np.dtype(float)


def first_best(values: Array) -> Array:
    """Index of the first maximum along the last axis, ignoring rounding error.

    Callers order their candidates from fewest flagged to most, so a tie flags the fewest.
    """
    slack = ROUNDING * np.abs(values).max(axis=-1, keepdims=True)
    return np.argmax(values >= values.max(axis=-1, keepdims=True) - slack, axis=-1)


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: ArrayLike) -> Array:
    """``top / bottom`` where ``bottom`` is positive, and ``otherwise`` elsewhere."""
    positive = np.asarray(bottom) > 0
    return np.where(positive, top / np.where(positive, bottom, 1), otherwise)


def running_totals(amounts: Array) -> Array:
    """Cumulative sums along the last axis, with a 0 in front.

    >>> running_totals(np.array([True, False, True])).tolist()
    [0, 1, 1, 2]
    """
    totals = np.zeros(
        (*amounts.shape[:-1], amounts.shape[-1] + 1), np.result_type(amounts, np.intp)
    )
    np.cumsum(amounts, axis=-1, out=totals[..., 1:])
    return totals


def root(function: Callable[[float], Any], a: float, b: float, xtol: float = 1e-14) -> float:
    """A point within ``xtol`` of where ``function`` changes sign between ``a`` and ``b``.

    This is false position with the Illinois rule. It stands in for ``scipy.optimize.brentq``, whose
    module is slow to import. A jump does no harm: a bracket that shrinks slowly is halved.

    >>> round(root(lambda x: x * x - 2, 0, 2), 12)
    1.414213562373
    """
    at_a, at_b = float(function(a)), float(function(b))
    if at_a == 0:
        return float(a)
    if np.sign(at_a) == np.sign(at_b):
        raise ValueError(f"The function has the same sign at {a:g} and at {b:g}.")
    widths = [np.inf] * 3
    while at_b != 0 and (width := abs(b - a)) > (close := xtol + 1e-15 * abs(b)):
        slow = width > widths[-3] / 2
        widths.append(width)
        x = (a + b) / 2 if slow else b + (a - b) * (at_b / (at_b - at_a))
        x = min(max(x, min(a, b) + close / 2), max(a, b) - close / 2)
        at_x = float(function(x))
        a, at_a = (a, at_a / 2) if (at_x > 0) == (at_b > 0) else (b, at_b)
        b, at_b = x, at_x
    return float(b)
