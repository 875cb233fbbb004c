"""Drawing one day of a path, given an earlier and a later one that lie between the same two knots."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints, Singles
from scengen.compiled import lanes
from scengen.compiled.loops import lean, step_of_loop
from scengen.market.dates import YEAR
from scengen.models.correlation import lower_root, pseudo_inverse

_PIECE = 64  # paths
_NORMAL, _NOISE, _START, _MISS = range(4)  # what `_draw` keeps of each row


class MirroredNormals(NamedTuple):
    """Standard normals. In the first half of each block of paths they are quantiles[picks], and then minus those."""

    quantiles: Singles
    picks: NDArray[np.uint16]  # [day, block, row, path]

    def on(self, day: int, paths: int) -> Singles:
        """[row, path]."""
        halves = self.quantiles[self.picks[day]]
        return np.hstack(list(np.concatenate([halves, -halves], axis=-1)))[:, :paths]


class Gaps(NamedTuple):
    """The days to draw, in an order in which each one's neighbours come before it."""

    days: Ints  # [gap, (earlier, wanted, later)]
    slots: Ints  # where those days lie among the values
    normals: MirroredNormals
    scales: Singles  # [row, path], by which fat tails multiply the noise


class Midpoints(Protocol):
    def fill(self, gaps: Gaps, values: Singles) -> None:
        """Write the wanted days to values[slot, row, path]: the state less today's, then the growth since today."""


class GaussianMidpoints:
    """X(m) given X(l) and X(r), for a process whose steps are X(r) − mean = T·(X(l) − mean) + N(0, C).

    With the steps (T₁, C₁) up to m and (T₂, C₂) after it, and K = C₁T₂ᵀ(T₂C₁T₂ᵀ + C₂)⁻¹, X(m) less its mean is
    T₁X(l) + K·(X(r) − T₂T₁X(l)) + N(0, C₁ − KT₂C₁). Gaps of the same lengths and volatility share those matrices.
    """

    def __init__(self, law: Callable[[Floats, Floats], tuple[Floats, Floats]], breaks: Floats, mean: Floats) -> None:
        """`law` gives T and C from times to times. σ changes at `breaks`. `mean` is by [day, row], less today's."""
        self._law, self._breaks, self._mean = law, breaks, mean.astype(np.float32)
        self._kinds: dict[tuple[float, ...], int] = {}  # by the three times, a position among the matrices
        self._matrices: Singles | None = None

    def fill(self, gaps: Gaps, values: Singles) -> None:
        earlier, _, later = gaps.days.T
        step = self._breaks.searchsorted(earlier / YEAR, "right")  # of the volatility
        crosses_a_break = step != self._breaks.searchsorted(later / YEAR)
        # Other gaps are moved to their step's start, so that not even rounding depends on which one was seen first.
        start = np.where(crosses_a_break, earlier / YEAR, np.append(0, self._breaks)[step])
        times, known = start[:, None] + (gaps.days - earlier[:, None]) / YEAR, len(self._kinds)
        kinds = np.array([self._kinds.setdefault(tuple(own), len(self._kinds)) for own in times.tolist()])
        if self._matrices is None or len(self._kinds) > known:
            new = self._matrices_of(np.array(list(self._kinds)[known:]))
            self._matrices = new if self._matrices is None else np.concatenate([self._matrices, new])
        pattern = self._matrices[:, :2].any(axis=(0, 1))
        starts, columns = np.append(0, pattern.sum(axis=1).cumsum()), np.nonzero(pattern)[1]
        moved = _Pattern(starts.astype(np.uint64), columns.astype(np.uint64))
        room = lanes.aligned((4, values.shape[1], _PIECE), np.float32)
        _draw(self._matrices, moved, kinds, self._mean[gaps.days], gaps, room, values)

    def _matrices_of(self, times: Floats) -> Singles:
        """[gap, 4, i, j]: T₁ − 1, T₂T₁ − 1, K and the noise's root. The differences suit single precision."""
        first, first_noise = self._law(times[:, 0], times[:, 1])
        second, second_noise = self._law(times[:, 1], times[:, 2])
        gain = first_noise @ second.mT @ pseudo_inverse(second @ first_noise @ second.mT + second_noise)
        root, one = lower_root(first_noise - gain @ second @ first_noise), np.eye(first.shape[1])
        return np.stack([first - one, second @ first - one, gain, root], axis=1).astype(np.float32)


class _Pattern(NamedTuple):
    """The few places in which a transition is not the identity. Row i has the columns from starts[i] on."""

    starts: NDArray[np.uint64]
    column: NDArray[np.uint64]


def linear_between(knots: Ints, on_the_knots: Floats) -> Floats:
    """[day, row] on every day. A mean bends too little between two knots to matter."""
    every_day = np.arange(knots[-1] + 1)
    return np.column_stack([np.interp(every_day, knots, row) for row in on_the_knots.T])


@lean
def _draw(
    matrices: Singles, moved: _Pattern, kinds: Ints, means: Singles, gaps: Gaps, room: Singles, values: Singles
) -> None:
    """`means` is by [gap, (earlier, wanted, later), row]."""
    _, blocks, _, half = gaps.normals.picks.shape
    for gap, kind in enumerate(kinds):
        for block in range(blocks):
            for offset in range(0, half, _PIECE):
                _fill_noise(matrices[kind, 3], gaps.normals, gap, block, offset, room)
                for side in range(2):
                    first = (2 * block + side) * half + offset
                    if first < values.shape[2]:
                        _draw_piece(matrices[kind], moved, means[gap], gaps, gap, first, 1 - 2 * side, room, values)


@step_of_loop
def _fill_noise(root: Singles, normals: MirroredNormals, gap: int, block: int, offset: int, room: Singles) -> None:
    for row in range(len(root)):
        picks, own = normals.picks[gap, block, row, offset:], room[_NORMAL, row]
        for path in range(_PIECE):
            own[path] = normals.quantiles[picks[path]]
    for row in range(np.uint64(len(root))):
        noise = lanes.repeated(np.float32(0), _PIECE)
        for other in range(row + np.uint64(1)):
            noise += root[row, other] * lanes.load_inside(room, (_NORMAL, other, 0), _PIECE)
        lanes.store_inside(room, (_NOISE, row, 0), noise)


@step_of_loop
def _draw_piece(
    matrices: Singles,
    moved: _Pattern,
    means: Singles,
    gaps: Gaps,
    gap: int,
    first: int,
    sign: int,
    room: Singles,
    values: Singles,
) -> None:
    rows, (earlier, wanted, later) = np.uint64(values.shape[1]), gaps.slots[gap]
    following = gaps.slots[min(gap + 1, len(gaps.slots) - 1), 1]
    for row in range(rows):
        lanes.prefetch(values, (following, row, first), _PIECE)
        lanes.store_inside(room, (_START, row, 0), lanes.load(values, (earlier, row, first), _PIECE, 0) - means[0, row])
    for row in range(rows):
        value = lanes.load(values, (later, row, first), _PIECE, 0) - means[2, row]
        value = value - lanes.load_inside(room, (_START, row, 0), _PIECE)
        for entry in range(moved.starts[row], moved.starts[row + np.uint64(1)]):
            other = moved.column[entry]
            value += -matrices[1, row, other] * lanes.load_inside(room, (_START, other, 0), _PIECE)
        lanes.store_inside(room, (_MISS, row, 0), value)
    for row in range(rows):
        value = lanes.repeated(np.float32(0), _PIECE)
        for entry in range(moved.starts[row], moved.starts[row + np.uint64(1)]):
            other = moved.column[entry]
            value += matrices[0, row, other] * lanes.load_inside(room, (_START, other, 0), _PIECE)
        for other in range(rows):
            value += matrices[2, row, other] * lanes.load_inside(room, (_MISS, other, 0), _PIECE)
        noise = sign * lanes.load_inside(room, (_NOISE, row, 0), _PIECE)
        value += noise * lanes.load(gaps.scales, (row, first), _PIECE, 0)
        value += lanes.load_inside(room, (_START, row, 0), _PIECE)
        lanes.store(values, (wanted, row, first), value + means[1, row])


@dataclass(frozen=True)
class OneAtATime:
    """For a model that is not Gaussian. Over a knot's span its growth is taken to be linear.

    `state_between` takes the three days, the earlier and the later state [factor, path], and normals of that shape.
    """

    state_between: Callable[[Ints, Floats, Floats, Singles], Floats]
    initial_state: Floats

    def fill(self, gaps: Gaps, values: Singles) -> None:
        today = self.initial_state[:, None]
        for gap, (days, slots) in enumerate(zip(gaps.days, gaps.slots, strict=True)):
            (earlier, wanted, later), normals = (values[slot] for slot in slots), gaps.normals.on(gap, values.shape[2])
            wanted[:-1] = self.state_between(days, earlier[:-1] + today, later[:-1] + today, normals[:-1]) - today
            wanted[-1] = earlier[-1] + (days[1] - days[0]) / (days[2] - days[0]) * (later[-1] - earlier[-1])


class StraightLines:
    """No noise at all. That is how the earlier releases saw a fixing between two knots."""

    def fill(self, gaps: Gaps, values: Singles) -> None:
        for (first, day, last), (earlier, wanted, later) in zip(gaps.days, gaps.slots, strict=True):
            values[wanted] = values[earlier] + (day - first) / (last - first) * (values[later] - values[earlier])
