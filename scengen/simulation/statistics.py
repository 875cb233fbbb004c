"""Means with honest standard errors, and exact quantiles. The last axis is the path."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from scengen.arrays import Floats
from scengen.simulation.draws import BLOCK

_FEWEST_BLOCKS = 4  # whose spread says anything about a quantile's error


@dataclass(frozen=True)
class UpperQuantile:
    """By [row]."""

    value: Floats
    pfe: Floats  # the same quantile of max(values, 0)
    pfe_se: Floats


def block_sums(values: Floats, weights: Floats | None = None) -> Floats:
    """Σ values[row, path]·weights[path] over each block of paths, the last of which may be short: [row, block].

    With fewer than two whole blocks each path is its own block, which overstates the error of Sobol draws.
    """
    rows, paths = values.shape
    weights = np.ones(paths) if weights is None else weights
    if paths < 2 * BLOCK:
        return values * weights
    whole = paths - paths % BLOCK
    sums = np.vecdot(values[:, :whole].reshape(rows, -1, BLOCK), weights[:whole].reshape(-1, BLOCK))
    return np.asarray(sums if whole == paths else np.column_stack([sums, values[:, whole:] @ weights[whole:]]))


def mean_and_error(sums: Floats, paths: int) -> tuple[Floats, Floats]:
    """The mean, and its standard error from the spread between whole blocks, which are independent."""
    size = BLOCK if paths >= 2 * BLOCK else 1
    means = sums[..., : paths // size] / size
    return sums.sum(axis=-1) / paths, (means - means[..., :1]).std(axis=-1, ddof=1) * np.sqrt(size / paths)


def order_statistics(values: Floats, level: float) -> tuple[Floats, Floats, float]:
    """The two of values[row, path] around a quantile, and the upper one's weight as in `numpy.quantile`."""
    paths = values.shape[1]
    position = level * (paths - 1)
    below = min(int(position), paths - 2)
    if level > 0.5:
        return *_outer_pair(values, paths - below, 1), position - below
    upper, lower = _outer_pair(values, below + 2, -1)
    return lower, upper, position - below


def quantile(values: Floats, level: float) -> Floats:
    below, above, weight = order_statistics(values, level)
    return below + weight * (above - below)


def upper_quantile(values: Floats, level: float) -> UpperQuantile:
    """A quantile of values[row, path] from the median up, as `numpy.quantile` gives it, with its standard error.

    The error is Woodruff's: that of the number of paths above the quantile, times the rise in value from one rank to
    the next. The rise is averaged over a quarter of the tail on each side.
    """
    paths = values.shape[1]
    position = level * (paths - 1)
    rank = min(int(position), paths - 2)  # from 0, of the value just below the quantile
    weight = position - rank
    reach = (paths - rank) // 4
    low_rank, high_rank = max(rank - reach, 0), min(rank + 1 + reach, paths - 1)

    tail = _tail(values, paths - low_rank, 1)
    tail.sort()
    low, below, above, high = (tail[:, each - paths] for each in (low_rank, rank, rank + 1, high_rank))
    value = below + weight * (above - below)
    pfe = np.maximum(below, 0) + weight * (np.maximum(above, 0) - np.maximum(below, 0))

    error = _rank_error(values, below, level) * (high - low) / (high_rank - low_rank)
    # A quantile that is more than two errors below zero leaves no doubt that PFE is zero.
    return UpperQuantile(value, pfe, pfe_se=np.clip(value / 2 + error, 0, error))


def _rank_error(values: Floats, threshold: Floats, level: float) -> Floats:
    """The standard error of the number of values[row, path] above threshold[row], their quantile at `level`.

    It comes from the spread between whole blocks, widened by Student's t so that two errors cover 95% however few the
    blocks are. With too few it is that of independent paths, which overstates the error of Sobol draws.
    """
    rows, paths = values.shape
    blocks = paths // BLOCK
    if blocks < _FEWEST_BLOCKS:
        return np.full(rows, np.sqrt(paths * level * (1 - level)))
    is_above = values[:, : blocks * BLOCK] > threshold[:, None]
    # Counting bits, 64 paths at a time, is several times quicker than summing the flags.
    words = np.packbits(is_above).view(np.uint64).reshape(rows, blocks, BLOCK // 64)
    counts = np.bitwise_count(words) @ np.ones(BLOCK // 64)
    block_variance = (np.vecdot(counts, counts) - counts.sum(axis=1) ** 2 / blocks) / (blocks - 1)
    # Even if all blocks agree, the gap between two neighbouring values is random, which is worth one rank.
    return np.asarray(np.sqrt(block_variance * paths / BLOCK + 1) * _widening(blocks))


@cache
def _widening(blocks: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(blocks - 1, 0.975)) / 2


def _outer_pair(values: Floats, rank: int, sign: int) -> tuple[Floats, Floats]:
    """Each row's rank-th largest value and the next larger one; with `sign` −1, smallest and smaller."""
    tail = _tail(values, rank, sign)
    # A partition at one rank is several times faster than at two; the neighbour is found on the short side.
    tail.partition(-rank)
    return sign * tail[:, -rank], sign * tail[:, 1 - rank :].min(axis=1)


def _tail(values: Floats, count: int, sign: int) -> Floats:
    """At least each row's `count` largest of sign × values, padded with −∞.

    The count-th largest of some groups' maxima is a floor for them, and sifting by it is quicker than a partition:
    five times on processors where NumPy's AVX-512 partition is slow.
    """
    rows, paths = values.shape
    size = paths // (2 * count)
    if size < 4:
        return sign * values
    extreme, falls_short = (np.maximum, np.less) if sign > 0 else (np.minimum, np.greater)
    maxima = sign * extreme.reduce(values[:, : paths - paths % size].reshape(rows, size, -1), axis=1)
    maxima.partition(-count)
    kept = np.flatnonzero(~falls_short(values, sign * maxima[:, -count, None]))
    counts = np.diff(np.searchsorted(kept, paths * np.arange(rows + 1)))
    tail = np.full((rows, counts.max()), -np.inf)
    tail[np.arange(tail.shape[1]) < counts[:, None]] = sign * values.take(kept)
    return tail
