"""Looking up and sorting many labels."""

from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scengen.arrays import Bools, Ints

Labels: TypeAlias = "pd.Series[str] | pd.Index[str]"


def positions_among(labels: Labels, others: Labels) -> Ints:
    """Where each label first stands among the `others`, else −1. pandas would make a Python object of every text."""
    wanted, known = (pa.array(column, pa.large_string()) for column in (labels, others))
    return np.asarray(pc.index_in(wanted, known).fill_null(-1), dtype=np.int64)


def are_among(labels: Labels, others: Labels) -> Bools:
    return positions_among(labels, others) >= 0


def sorted_by_labels(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """As `sort_values`, which takes three times as long for text. Ties keep their order, and rows are numbered anew."""
    keys = pa.table({name: pa.array(table[name], pa.large_string()) for name in columns})
    order = pc.sort_indices(keys, [(name, "ascending") for name in columns])
    return table.take(order.to_numpy().astype(np.int64)).reset_index(drop=True)
