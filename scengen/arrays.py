"""Array type names, and joining arrays."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Reals = Floats | Singles
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
_Element = TypeVar("_Element", bound=np.generic)


def joined(parts: list[NDArray[_Element]], axis: int) -> NDArray[_Element]:
    """One after the other along that axis. A lone part is not copied."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=axis)


def ranges(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every i with each number from first[i] to before stop[i], as two arrays."""
    counts = np.maximum(stop - first, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (first - np.cumsum(counts) + counts)[which]
