"""The chapters' checks must be able to fail."""

import numpy as np
import pytest

from funnel_lib.checks import agree, holds, quoted


@pytest.mark.parametrize(
    "check",
    [
        lambda: agree("x", {"a": 1, "b": 1.001}),
        lambda: agree("x", {"a": 1, "b": 1, "c": np.nan}),
        lambda: agree("x", {"a": np.zeros(9), "b": np.eye(9)[4]}, within=0.5),
        lambda: agree("x", {"a": [0, 0], "b": [0.1, 0.1]}, within=[1, 0.01]),
        lambda: holds("x", [True, False]),
        lambda: quoted(0.4319, "43.1%"),
        lambda: quoted(np.nan, "1"),
    ],
)
def test_a_false_claim_fails(check):
    with pytest.raises(AssertionError):
        check()


@pytest.mark.parametrize(
    "check",
    [
        lambda: agree("x", {"a": 1}),
        lambda: agree("x", {"a": [], "b": []}),
        lambda: holds("x", np.array([]) > 0),
        lambda: holds("x", 0.3),
    ],
)
def test_an_empty_check_is_refused(check):
    with pytest.raises(ValueError, match="needs"):
        check()
