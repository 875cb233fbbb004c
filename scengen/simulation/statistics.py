"""Means with honest standard errors, and exact quantiles. The last axis is the path."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from scengen.arrays import Floats, Ints, Reals, Singles
from scengen.compiled import lanes
from scengen.compiled.loops import lean
from scengen.simulation.draws import BLOCK
from scengen.simulation.order_statistics import order_statistics

_FETCHED = 16  # paths at a time
_FEWEST_BLOCKS = 4  # whose spread says anything about a quantile's error


@dataclass(frozen=True)
class UpperQuantile:
    """By [row]."""

    value: Floats
    pfe: Floats  # the same quantile of max(values, 0)
    pfe_se: Floats


@dataclass(frozen=True)
class ExposureSums:
    """By [row, block of paths]."""

    value: Floats
    exposure: Floats
    discounted_value: Floats
    discounted_exposure: Floats


def block_size(paths: int) -> int:
    """With fewer than two whole blocks each path is its own block, which overstates the error of Sobol draws."""
    return BLOCK if paths >= 2 * BLOCK else 1


def block_count(paths: int) -> int:
    return -(-paths // block_size(paths))


def exposure_sums(centre: Floats, spread: Singles, deflator: Floats) -> ExposureSums:
    """Block sums of V = centre[row] + spread[row, path] and of max(V, 0), each plain and times deflator[path]."""
    rows, paths = spread.shape
    sums = np.empty((4, rows, block_count(paths)))
    of_deflators = block_sums(np.ones((1, paths)), deflator)[0]
    _add_up_blocks(centre, spread, deflator.astype(np.float32), of_deflators, block_size(paths), sums)
    return ExposureSums(*sums)


@lean
def _add_up_blocks(
    centres: Floats, spread: Singles, deflator: Singles, of_deflators: Floats, size: int, sums: Floats
) -> None:
    """Only the spread is added in single precision. So with no path exposed, or every one, nothing is left over."""
    for row, centre in enumerate(centres):
        own, zero, none = spread[row], np.float32(-centre), np.float32(0)
        for block in range(sums.shape[2]):
            paths = range(np.uint64(block * size), np.uint64(min((block + 1) * size, len(deflator))))
            for first in range(block * size, (block + 1) * size, _FETCHED):
                lanes.prefetch(spread, (row + 1, first), _FETCHED)
            value = discounted_value = exposure = discounted_exposure = exposed = deflators = none
            for path in paths:
                counts = np.float32(1) if own[path] > zero else none
                discounted = own[path] * deflator[path]
                value, discounted_value = value + own[path], discounted_value + discounted
                exposure, discounted_exposure = exposure + counts * own[path], discounted_exposure + counts * discounted
                exposed, deflators = exposed + counts, deflators + counts * deflator[path]
            sums[0, row, block] = sums[1, row, block] = centre * len(paths) + value
            sums[2, row, block] = sums[3, row, block] = centre * of_deflators[block] + discounted_value
            if exposed < len(paths):
                sums[1, row, block] = max(centre * exposed + exposure, 0)
                sums[3, row, block] = max(centre * deflators + discounted_exposure, 0)


def count_above(values: Reals, thresholds: Floats, size: int) -> Ints:
    """How many of values[row, path] exceed thresholds[row] in each whole run of `size` paths: [row, run]."""
    counts = np.empty((len(values), values.shape[1] // size), dtype=np.int64)
    _count_above(np.ascontiguousarray(values), thresholds.astype(values.dtype), size, counts)  # type: ignore[arg-type]
    return counts


@lean
def _count_above(values: Reals, thresholds: Reals, size: int, counts: Ints) -> None:
    for row in range(counts.shape[0]):
        for run in range(counts.shape[1]):
            some_values, count = values[row, run * size : (run + 1) * size], 0
            for path in range(size):
                count += some_values[path] > thresholds[row]
            counts[row, run] = count


def block_sums(values: Floats, weights: Floats | None = None) -> Floats:
    """Σ values[row, path]·weights[path] over each block of paths, the last of which may be short: [row, block]."""
    rows, paths = values.shape
    weights = np.ones(paths) if weights is None else weights
    if block_size(paths) == 1:
        return values * weights
    whole = paths - paths % BLOCK
    sums = np.vecdot(values[:, :whole].reshape(rows, -1, BLOCK), weights[:whole].reshape(-1, BLOCK))
    return np.asarray(sums if whole == paths else np.column_stack([sums, values[:, whole:] @ weights[whole:]]))


def mean_and_error(sums: Floats, paths: int) -> tuple[Floats, Floats]:
    """The mean, and its standard error from the spread between whole blocks, which are independent."""
    size = block_size(paths)
    blocks = paths // size
    gaps = sums[..., :blocks] - sums[..., :1]  # so that equal blocks give an error of exactly zero
    variance = np.maximum(np.vecdot(gaps, gaps) - gaps.sum(axis=-1) ** 2 / blocks, 0) / (blocks - 1)
    return sums.sum(axis=-1) / paths, np.sqrt(variance / (size * paths))


def _position(paths: int, level: float) -> tuple[int, float]:
    """Among the sorted values, the one just below a quantile, and the weight of the next as in `numpy.quantile`."""
    position = level * (paths - 1)
    below = min(int(position), paths - 2)
    return below, position - below


def paths_beyond(paths: int, level: float) -> int:
    """So many values at least lie above any number that their quantile exceeds."""
    return paths - 1 - _position(paths, level)[0]


def quantile(values: Reals, level: float, rows: Ints | None = None) -> Floats:
    """Of values[row, path], as `numpy.quantile` gives it, for all the rows or for those named."""
    rank, weight = _position(values.shape[1], level)
    below, above = order_statistics(values, [rank, rank + 1], rows)
    return np.asarray(below + weight * (above - below))


def upper_quantile(values: Reals, level: float, centre: Floats | float = 0.0) -> UpperQuantile:
    """A quantile of centre[row] + values[row, path] from the median up, with its standard error.

    The error is Woodruff's: that of the number of paths above the quantile, times the rise in value from one rank to
    the next. The rise is averaged over a quarter of the tail on each side.
    """
    paths = values.shape[1]
    rank, weight = _position(paths, level)
    reach = (paths - rank) // 4
    low_rank, high_rank = max(rank - reach, 0), min(rank + 1 + reach, paths - 1)

    low, below, above, high = order_statistics(values, [low_rank, rank, rank + 1, high_rank])
    value = centre + below + weight * (above - below)
    pfe = (1 - weight) * np.maximum(centre + below, 0) + weight * np.maximum(centre + above, 0)

    error = _rank_error(values, below, level) * (high - low) / (high_rank - low_rank)
    # A quantile that is more than two errors below zero leaves no doubt that PFE is zero.
    return UpperQuantile(value, pfe, pfe_se=np.clip(value / 2 + error, 0, error))


def _rank_error(values: Reals, threshold: Floats, level: float) -> Floats:
    """The standard error of the number of values[row, path] above threshold[row], their quantile at `level`.

    It comes from the spread between whole blocks, widened by Student's t so that two errors cover 95% however few the
    blocks are. With too few it is that of independent paths, which overstates the error of Sobol draws.
    """
    rows, paths = values.shape
    blocks = paths // BLOCK
    if blocks < _FEWEST_BLOCKS:
        return np.full(rows, np.sqrt(paths * level * (1 - level)))
    counts = count_above(values, threshold, BLOCK)
    block_variance = (np.vecdot(counts, counts) - counts.sum(axis=1) ** 2 / blocks) / (blocks - 1)
    # Even if all blocks agree, the gap between two neighbouring values is random, which is worth one rank.
    return np.asarray(np.sqrt(block_variance * paths / BLOCK + 1) * _widening(blocks))


@cache
def _widening(blocks: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(blocks - 1, 0.975)) / 2
