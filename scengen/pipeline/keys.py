"""Content keys: equal inputs give equal keys, in any process and on any day."""

import hashlib
import json
from dataclasses import asdict, fields, is_dataclass
from datetime import date
from functools import cache
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BaseModel

from scengen.market.calendars import calendar
from scengen.market.indices import Index
from scengen.store.objects import StoredObject
from scengen.store.store import Store

_ROWS_AT_ONCE = 50_000


@runtime_checkable
class Keyed(Protocol):
    def key_parts(self) -> object:
        """What stands for this value in a key, where its fields would say too much."""
        ...


def key(*parts: object) -> str:
    """A dataclass counts by its fields, except those declared with `compare=False`."""
    return hashlib.sha256(json.dumps(parts, default=_plain, sort_keys=True).encode()).hexdigest()[:20]


@cache
def holidays_key(calendar_name: str) -> str:
    return key(calendar(calendar_name).open_days)


def _row_hashes(table: pd.DataFrame) -> NDArray[np.uint64]:
    """A part at a time, because pandas makes a Python object of each distinct text."""
    parts = (table.iloc[first : first + _ROWS_AT_ONCE] for first in range(0, max(len(table), 1), _ROWS_AT_ONCE))
    return np.concatenate([pd.util.hash_pandas_object(part, index=False).to_numpy() for part in parts])


def _plain(value: object) -> object:
    match value:
        case Store():
            return None  # a store may move
        case StoredObject():
            return value.name  # which ends in the key of its own inputs
        case Index():
            # Schedules go stale when holidays change.
            return [asdict(value), holidays_key(value.calendar), holidays_key(value.fixing_calendar)]
        case BaseModel():
            # Without defaults, so that a config key added by a later release leaves these keys as they are.
            return value.model_dump(mode="json", exclude_defaults=True)
        case pd.DataFrame():
            return [list(map(str, value.columns)), np.sort(_row_hashes(value))]  # no table's order matters
        case np.ndarray():
            return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
        case date():
            return value.isoformat()
        case Keyed():
            return value.key_parts()
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value) if field.compare}
    raise TypeError(f"no key for a {type(value).__name__}")
