"""What is known at each hour, and what is to be predicted."""

import pandas as pd

from funnel_lib.sepsis.records import ADMISSION, MEASUREMENTS

HORIZON = 8
LABEL_LEAD = 6  # SepsisLabel turns 1 this many hours before onset.


def build_features(records: pd.DataFrame) -> pd.DataFrame:
    """Return the features of each row, from that hour and earlier hours of the same stay.

    Each measurement gives its last value and the hours since it was taken. Both are missing
    until it is first taken.
    """
    stay, hour = records["stay"], records["ICULOS"]
    features = {}
    for name in MEASUREMENTS:
        taken_at = hour.where(records[name].notna())
        features[name] = records[name].groupby(stay).ffill()
        features[f"{name}_hours_since"] = hour - taken_at.groupby(stay).ffill()
    features |= {name: records[name] for name in (*ADMISSION, "ICULOS")}
    # A positive value dates a hospital admission that is still to come when the ICU stay starts.
    features["HospAdmTime"] = records["HospAdmTime"].clip(upper=0)
    return pd.DataFrame(features)


def build_cohort(records: pd.DataFrame) -> pd.DataFrame:
    """Return the rows to score, with their ``stay``, ``hospital``, ``hour`` and ``target``.

    The target is 0 < hours to onset < 8. Hours from onset on are left out. So is a stay that is
    labelled from its first row, because its onset is unknown. The index is that of ``records``.
    """
    stay, hour = records["stay"], records["ICULOS"]
    first_labelled = hour.where(records["SepsisLabel"] == 1).groupby(stay).transform("min")
    onset_unknown = first_labelled == hour.groupby(stay).transform("min")
    hours_to_onset = (first_labelled + LABEL_LEAD - hour).fillna(float("inf"))
    cohort = records[["stay", "hospital"]].assign(hour=hour, target=hours_to_onset < HORIZON)
    return cohort[~onset_unknown & (hours_to_onset > 0)]
