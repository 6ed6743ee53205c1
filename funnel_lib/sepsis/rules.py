"""Scores that need no training. A value that has never been measured earns no points."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# For each vital sign: the top of every band but the last, and the points of every band.
_NEWS_BANDS = {
    "Resp": ([8, 11, 20, 24], [3, 1, 0, 2, 3]),
    "O2Sat": ([91, 93, 95], [3, 2, 1, 0]),
    "Temp": ([35, 36, 38, 39], [3, 1, 0, 1, 2]),
    "SBP": ([90, 100, 110, 219], [3, 2, 1, 0, 3]),
    "HR": ([40, 50, 90, 110, 130], [3, 1, 0, 1, 2, 3]),
}
_ROOM_AIR = 0.21


def hours_in_icu(features: pd.DataFrame) -> NDArray[np.int64]:
    """Return the hours since admission to the ICU."""
    return features["ICULOS"].to_numpy(dtype=np.int64)


def sirs(features: pd.DataFrame) -> NDArray[np.int64]:
    """Count the SIRS criteria met, 0 to 4. The records have no count of immature white cells."""
    criteria = [
        (features["Temp"] > 38) | (features["Temp"] < 36),
        features["HR"] > 90,
        (features["Resp"] > 20) | (features["PaCO2"] < 32),
        (features["WBC"] > 12) | (features["WBC"] < 4),
    ]
    return np.sum(criteria, axis=0)


def qsofa_partial(features: pd.DataFrame) -> NDArray[np.int64]:
    """Count the qSOFA criteria met, 0 to 2. The records say nothing of mental state."""
    return np.sum([features["Resp"] >= 22, features["SBP"] <= 100], axis=0)


def news_partial(features: pd.DataFrame) -> NDArray[np.int64]:
    """Add up NEWS without consciousness, 0 to 17. A last FiO2 above room air counts as oxygen."""
    total = 2 * (features["FiO2"] > _ROOM_AIR).to_numpy(dtype=np.int64)
    for name, (tops, points) in _NEWS_BANDS.items():
        band = np.digitize(features[name], tops, right=True)
        total += np.where(features[name].notna(), np.take(points, band), 0)
    return total


RULES = {rule.__name__: rule for rule in (hours_in_icu, sirs, qsofa_partial, news_partial)}
