"""Looking up many labels among many others."""

import numpy as np
import pandas as pd

from scengen.arrays import Bools


def are_among(labels: "pd.Series[str] | pd.Index[str]", others: "pd.Series[str]") -> Bools:
    """As pandas's `isin`, which for text spends some microseconds on each of the `others`."""
    if not len(labels):
        return np.zeros(0, dtype=bool)
    return np.asarray(pd.Index(others).unique().get_indexer(pd.Index(labels)) >= 0)
