"""OpAUC as a scikit-learn metric."""

from typing import Any

from numpy.typing import ArrayLike

from funnel_lib import _pieces, _rows
from funnel_lib.curve import GainCurve
from funnel_lib.funnel import Funnel
from funnel_lib.selection import opauc


def opauc_score(
    y_true: ArrayLike,
    y_score: ArrayLike,
    *,
    p0: float,
    lift: float,
    capacity_ratio: Any,
    sample_weight: ArrayLike | None = None,
    pos_label: Any = None,
) -> float:
    """:func:`~funnel_lib.opauc` straight from outcomes and scores, for ``make_scorer``.

    Examples
    --------
    >>> round(opauc_score([1, 0, 1, 0], [4, 3, 2, 1], p0=0.1, lift=0.5, capacity_ratio=0.1), 4)
    0.1556
    """
    value, score, weight = _rows.read_rows(y_true, y_score, sample_weight, pos_label)
    total = value if weight is None else value * weight
    curve = GainCurve(_pieces.tally(score, weight, total, merge=True))
    return opauc(curve, Funnel(p0, lift), capacity_ratio)
