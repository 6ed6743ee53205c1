"""Deal whole stays at random into folds and groups."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def deal(cohort: pd.DataFrame, piles: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Return each row's pile. A stay is never split, and each hospital is spread evenly.

    Outcomes play no part. Piles balanced on them would vary less than patients do, and a
    bootstrap over such piles would give intervals that are too narrow.
    """
    stays = cohort.drop_duplicates("stay").sort_values("stay")
    shuffled = stays.iloc[rng.permutation(len(stays))].sort_values("hospital", kind="stable")
    pile = pd.Series(np.arange(len(stays)) % piles, index=shuffled["stay"])
    return cohort["stay"].map(pile).to_numpy(dtype=np.int64)
