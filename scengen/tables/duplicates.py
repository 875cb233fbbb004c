"""Rows that share a key."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints
from scengen.tables.sheet import Mask
from scengen.tables.table import Table

_FEW_ROWS = 300  # a market has hundreds of small columns, for which a dictionary is quicker


def first_rows(*keys: NDArray[Any]) -> Ints:
    """For each row, the first row with the same keys, none of which may be NaN."""
    if len(keys[0]) < _FEW_ROWS:
        seen: dict[tuple[Any, ...], int] = {}
        rows = zip(*(key.tolist() for key in keys), strict=True)
        return np.array([seen.setdefault(row, number) for number, row in enumerate(rows)], dtype=np.int64)
    group = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        group = pd.factorize(group * len(distinct) + codes)[0]
    # Groups are numbered as they first appear, so a group's first row is where the running maximum rises.
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1))
    return np.asarray(firsts[group], dtype=np.int64)


def row_groups(rows: Mask, *keys: NDArray[Any]) -> list[Ints]:
    """Those rows' numbers, in a group for each value of the keys."""
    chosen = np.flatnonzero(rows)
    if not len(chosen):
        return []
    first = first_rows(*(key[chosen] for key in keys))
    order = np.argsort(first, kind="stable")
    return np.split(chosen[order], np.flatnonzero(np.diff(first[order])) + 1)


def single_rows(table: Table, name: str, values: Floats, usable: Mask, what: str, *keys: NDArray[Any]) -> Mask:
    """The usable rows without their repeats. A repeat with another value is refused."""
    first = first_rows(usable, *keys)
    repeat = usable & (first != np.arange(table.size))
    table.refuse(repeat & (values != values[first]), name, lambda row: (
        f"{table.cell(name, row)!r} conflicts with {table.cell(name, first[row])!r} in row "
        f"{table.sheet.lines[first[row]]} for the same {what}; keep one"
    ), "conflict")  # fmt: skip
    return np.asarray(usable & ~repeat)
