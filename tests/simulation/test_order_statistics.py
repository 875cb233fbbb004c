import numpy as np
import pytest

from scengen.simulation.order_statistics import order_statistics

SHAPES = {
    "distinct": lambda normals: normals,
    "mostly zero": lambda normals: np.maximum(normals - 2, 0),
    "few values": np.round,
    "all equal": np.ones_like,
    "in order": np.sort,
    "unlike its first paths": lambda normals: normals * np.arange(normals.shape[1]) ** 2,
    "with its extremes among the first paths": lambda normals: np.take_along_axis(
        normals, np.argsort(-abs(normals)), 1
    ),
    "over hundreds of powers of ten": lambda normals: np.sign(normals) * 10 ** (60 * normals),
    "partly infinite": lambda normals: np.where(abs(normals) > 1.9, normals * np.inf, normals),
}


@pytest.mark.parametrize("paths", [2, 7, 300, 2048, 8195])
@pytest.mark.parametrize("shape", SHAPES)
def test_they_are_those_of_a_sort(paths, shape):
    values = SHAPES[shape](np.random.default_rng(paths).normal(size=(5, paths)))
    for first in {0, paths // 40, paths // 2 - 1, paths - 2 - paths // 30, paths - 2}:
        positions = [first, first + 1, min(first + paths // 100 + 1, paths - 1)]
        np.testing.assert_array_equal(order_statistics(values, positions), np.sort(values)[:, positions].T)


def test_the_search_ends_among_values_that_are_no_numbers():
    values = np.random.default_rng(0).normal(size=(2, 1000))
    values[0], values[1, ::2] = np.nan, np.nan
    found = order_statistics(values, [998, 999])
    assert not np.isfinite(found[:, 0]).any()
    np.testing.assert_array_equal(found[:, 1], np.sort(values[1, 1::2])[-2:])
