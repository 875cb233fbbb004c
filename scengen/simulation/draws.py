"""Random numbers. They come in fixed blocks of paths, so no result depends on chunks or workers."""

from dataclasses import dataclass
from functools import cache, lru_cache
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints, Singles
from scengen.compiled.loops import lean
from scengen.models.protocol import Stream
from scengen.simulation.sobol import scramble
from scengen.simulation.walk import assigned_cells, bridge

BLOCK = 256
TILE = 32 * BLOCK  # paths simulated, stored and revalued together

_STEPS, _WITHIN_STEPS = range(2)
_BYTES_OF_KEPT_BITS = 2**24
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

    def normals_of_days(self, days: Ints, rows: int) -> Singles:
        """Standard normals [day, row, path], mirrored like `normals`. Each day has its own stretch of one stream.

        Sixteen random bits pick one of the normal law's quantiles, which is five times as quick as NumPy's normals.
        """
        normals = np.empty((len(days), rows, self.paths), dtype=np.float32)
        for tile in self.tiles():
            bits, rows_of_days = _random_bits(tile, rows).of(days)
            picks = bits.view("<u2").reshape(len(bits), -1, rows, BLOCK // 2)
            _fill_mirrored(_quantiles(), picks, rows_of_days, tile.first - self.first, normals)
        return normals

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

    def of(self, days: Ints) -> tuple[NDArray[np.uint64], Ints]:
        """bits[row, word], and each day's row. Two threads may draw the same day, and then write the same bits."""
        if days.max(initial=0) >= len(self._kept):
            bits, rows = np.empty((len(days), self._kept.shape[1]), dtype="<u8"), np.arange(len(days))
            self._draw(days, bits, rows)
            return bits, rows
        if len(new := days[~self._is_known[days]]):
            self._draw(new, self._kept, new)
            self._is_known[new] = True
        return self._kept, days.copy()

    def _draw(self, days: Ints, bits: NDArray[np.uint64], rows: Ints) -> None:
        stream, position, words = np.random.PCG64DXSM(self._seed), 0, bits.shape[1]
        for day, row in zip(days.tolist(), rows.tolist(), strict=True):
            stream.advance((day * _DRAWS_BETWEEN_DAYS - position) % 2**128)
            bits[row], position = stream.random_raw(words), day * _DRAWS_BETWEEN_DAYS + words


_random_bits = lru_cache(maxsize=2)(_DayBits)


@cache
def _quantiles() -> Singles:
    """The middles of 65,536 equally likely slices of the normal law, with a variance of exactly 1."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(2**16) + 0.5) / 2**16)
    return np.asarray(quantiles / quantiles.std(), dtype=np.float32)


@lean
def _fill_mirrored(
    quantiles: Singles, picks: NDArray[np.uint16], places: Ints, first_path: int, normals: Singles
) -> None:
    """`picks` is by [a day's place, block, row, path in the block's first half]. The last block may be cut short."""
    _, blocks, rows, half = picks.shape
    for day, place in enumerate(places):
        for block in range(blocks):
            for row in range(rows):
                own, picked = normals[day, row, first_path + 2 * half * block :], picks[place, block, row]
                for path in range(min(half, len(own))):
                    own[path] = quantiles[picked[path]]
                mirrored = own[half : 2 * half]
                for path in range(len(mirrored)):
                    mirrored[path] = -own[path]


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
