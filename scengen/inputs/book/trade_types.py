"""Which type of trade each row holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from scengen.arrays import Ints
from scengen.inputs.book import trade_words
from scengen.inputs.columns import as_text
from scengen.products.catalogue import PRODUCTS
from scengen.tables.sheet import Mask
from scengen.tables.table import Table

_TYPES = tuple(PRODUCTS)
_SHARED_ROWS = 2**14


@dataclass(frozen=True)
class Types:
    codes: Ints  # −1 where the cell is at fault, so that no type's demands are made of that row

    @classmethod
    def read(cls, table: Table) -> Self:
        given = table.parsed("type", lambda text: _TYPES.index(trade_words.trade_type(text)), -1)
        return cls(np.where(table.empty("type"), _TYPES.index("swap"), given))

    def among(self, *names: str) -> Mask:
        is_named = np.zeros(len(_TYPES) + 1, dtype=bool)  # the last stands for −1
        is_named[[_TYPES.index(name) for name in names]] = True
        return is_named.take(self.codes)

    @property
    def fx(self) -> Mask:
        return self.among("fx-forward", "fx-option")

    @property
    def against_an_index(self) -> Mask:
        """Those that set a fixed rate or a strike against a floating rate."""
        return self.among("swap", "fra", "cap", "floor", "swaption")

    @property
    def with_periods(self) -> Mask:
        return self.against_an_index | self.among("leg")

    def names(self) -> Any:
        return as_choices(_TYPES, self.codes)


def as_choices(choices: Sequence[str], codes: Ints) -> Any:
    """A column of texts from their positions. The first stands for −1."""
    texts = pa.array(choices, pa.large_string())
    if len(codes) <= _SHARED_ROWS or codes.min() < codes.max():
        return as_text(texts.take(np.maximum(codes, 0)))
    # A large book says the same in most of its columns, and one stretch of memory can serve all their rows.
    shared = texts.take(np.maximum(codes[:_SHARED_ROWS], 0))
    return as_text(pa.chunked_array([shared] * -(-len(codes) // _SHARED_ROWS))[: len(codes)])
