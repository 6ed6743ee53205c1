"""Hypothesis strategies for small, awkward cases: ties, negative values and end points."""

import numpy as np
from hypothesis import strategies as st

import funnel_lib as fl

shares = st.integers(0, 20).map(lambda n: n / 20)
funnels = st.tuples(shares, shares).map(lambda p: fl.Funnel(p[0], (1 - p[0]) * p[1]))


def _rows(values):
    pairs = st.lists(st.tuples(values, st.integers(0, 12)), min_size=2, max_size=25)
    return pairs.filter(lambda rows: len({y for y, _ in rows}) > 1).map(lambda r: np.array(r).T)


binary_rows = _rows(st.integers(0, 1))
any_rows = binary_rows | _rows(st.sampled_from([-2.5, -0.5, 0.25, 1.5, 4.5]))
binary_curves = binary_rows.map(lambda rows: fl.GainCurve.from_scores(*rows))
any_curves = any_rows.map(lambda rows: fl.GainCurve.from_scores(*rows))
