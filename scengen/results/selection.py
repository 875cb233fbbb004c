"""Picking things by name. A wrong name lists the ones there are."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from scengen.errors import InputError, some

Name = str | date


def label(name: object) -> str:
    """Dates, also a cube's own labels, as YYYY-MM-DD."""
    name = scalar(name)
    return str(name)[:10] if isinstance(name, date | np.datetime64) else str(name)


def scalar(value: object) -> object:
    """What an array of no dimensions holds, such as one label of a cube."""
    return np.asarray(value)[()] if getattr(value, "ndim", None) == 0 else value


def one_of(what: str, name: Name | None, known: Sequence[str], default: str | None = None) -> str:
    """`default` is for when nothing is named; without one, only a sole candidate is taken."""
    known = list(dict.fromkeys(known))
    if name is None and (default or len(known) == 1):
        return default or known[0]
    if name is None or label(name) not in known:
        problem = f"name a {what}" if name is None else f"there is no {what} {label(name)!r}"
        raise InputError(f"{problem}; the store has {some(known, 120) or 'none'}")
    return label(name)
