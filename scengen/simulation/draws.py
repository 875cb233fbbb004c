"""Random numbers. They come in fixed blocks of paths, so no result depends on chunks or workers."""

from dataclasses import dataclass
from functools import cache, lru_cache
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints, Singles, joined
from scengen.models.midpoints import MirroredNormals
from scengen.models.protocol import Stream
from scengen.simulation.sobol import scramble
from scengen.simulation.walk import assigned_cells, bridge

BLOCK = 256
TILE = 32 * BLOCK  # paths simulated, stored and revalued together

_STEPS, _WITHIN_STEPS = range(2)
_BYTES_OF_KEPT_BITS = 2**23
_DRAWS_BETWEEN_DAYS = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the jump that NumPy itself makes between parallel streams


@dataclass(frozen=True)
class Draws:
    """The draws for `paths` paths from number `first`, which starts a block."""

    seed: int
    method: str
    first: int
    paths: int

    def tiles(self) -> list["Draws"]:
        starts = range(0, self.paths, TILE)
        return [Draws(self.seed, self.method, self.first + start, min(TILE, self.paths - start)) for start in starts]

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.paths)

    def step_normals(self, steps: int, drivers: int, minor: int = 0) -> Floats:
        """Independent standard normals [step, driver, path]. The last `minor` drivers matter least. Read-only."""
        return _step_normals(self, steps, drivers, minor)

    def generator(self, *label: int) -> np.random.Generator:
        """A tile's own generator, the same whenever the label is. Draw from it once, in the order of the paths."""
        return self._generator(0, _WITHIN_STEPS, *label)

    def normals(self, shape: tuple[int, ...], *label: int) -> Floats:
        """Pseudo-random standard normals [*shape, path] for one tile.

        A block's second half mirrors its first. That halves the cost, and leaves each path's law and the independence
        of the blocks as they are.
        """
        # Drawn block by block, so that more paths leave the first ones unchanged.
        blocks = -(-self.paths // BLOCK)
        halves = np.moveaxis(self.generator(*label).standard_normal((blocks, *shape, BLOCK // 2)), 0, -2)
        normals = np.empty((*shape, blocks, 2, BLOCK // 2))
        normals[..., 0, :] = halves
        np.negative(halves, out=normals[..., 1, :])
        return normals.reshape(*shape, -1)[..., : self.paths]

    def normals_of_days(self, days: Ints, rows: int) -> MirroredNormals:
        """Each day has its own stretch of one stream.

        Sixteen random bits pick one of the normal law's quantiles, which is five times as quick as NumPy's normals.
        """
        bits = joined([_random_bits(tile, rows).of(days) for tile in self.tiles()], axis=1)
        return MirroredNormals(_quantiles(), bits.view("<u2").reshape(len(days), -1, rows, BLOCK // 2))

    def shared_normals(self, shape: tuple[int, ...], *label: int) -> Floats:
        """`normals` that other month-ends and blocks will ask for too. Read-only."""
        return _shared_normals(self, shape, label)

    def _generator(self, start: int, *label: int) -> np.random.Generator:
        key = ((self.first + start) // BLOCK, len(label), *label)
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key)))


class _DayBits:
    """A tile's random bits on any day. Those of the first days are kept, because every walk asks for the same."""

    def __init__(self, tile: Draws, rows: int) -> None:
        self._seed = np.random.SeedSequence(
            tile.seed, spawn_key=(tile.first // BLOCK, 2, _WITHIN_STEPS, Stream.BETWEEN_KNOTS)
        )
        words = -(-tile.paths // BLOCK) * rows * BLOCK // 8
        self._kept = np.empty((_BYTES_OF_KEPT_BITS // (8 * words), words), dtype="<u8")
        self._is_known = np.zeros(len(self._kept), dtype=bool)

    def of(self, days: Ints) -> NDArray[np.uint64]:
        """bits[day, word]. Two threads may draw the same day, and then write the same bits."""
        if days.max(initial=0) >= len(self._kept):
            return self._drawn(days)
        if len(new := days[~self._is_known[days]]):
            self._kept[new] = self._drawn(new)
            self._is_known[new] = True
        return self._kept[days]

    def _drawn(self, days: Ints) -> NDArray[np.uint64]:
        stream, position, words = np.random.PCG64DXSM(self._seed), 0, self._kept.shape[1]
        bits = np.empty((len(days), words), dtype="<u8")
        for row, day in enumerate(days.tolist()):
            stream.advance((day * _DRAWS_BETWEEN_DAYS - position) % 2**128)
            bits[row], position = stream.random_raw(words), day * _DRAWS_BETWEEN_DAYS + words
        return bits


_random_bits = lru_cache(maxsize=2)(_DayBits)


@cache
def _quantiles() -> Singles:
    """The middles of 65,536 equally likely slices of the normal law, with a variance of exactly 1."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(2**16) + 0.5) / 2**16)
    return np.asarray(quantiles / quantiles.std(), dtype=np.float32)


@cached(LRUCache(maxsize=2**26, getsizeof=lambda normals: normals.nbytes), lock=Lock())
def _shared_normals(draws: Draws, shape: tuple[int, ...], label: tuple[int, ...]) -> Floats:
    normals = draws.normals(shape, *label)
    normals.flags.writeable = False
    return normals


# Every month-end asks for the same draws.
@cached(LRUCache(maxsize=2**26, getsizeof=lambda normals: normals.nbytes), lock=Lock())
def _step_normals(draws: Draws, steps: int, drivers: int, minor: int) -> Floats:
    from scipy.special import ndtri

    generators = [draws._generator(start, _STEPS) for start in range(0, draws.paths, BLOCK)]
    if draws.method == "sobol":
        cells = assigned_cells(steps, drivers, minor, BLOCK)
        blocks = [ndtri(scramble(cells, generator)) for generator in generators]
    else:
        blocks = [generator.standard_normal((steps * drivers, BLOCK)) for generator in generators]
    normals: Floats = bridge(steps) @ np.concatenate(blocks, axis=1)[:, : draws.paths].reshape(steps, -1)
    normals.flags.writeable = False
    return normals.reshape(steps, drivers, draws.paths)
