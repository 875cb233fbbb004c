import numpy as np
import pytest

from scengen.simulation.order_statistics import order_statistics

SHAPES = {
    "distinct": lambda normals: normals,
    "mostly zero": lambda normals: np.maximum(normals - 2, 0),
    "few values": np.round,
    "all equal": np.ones_like,
    "in order": np.sort,
}


@pytest.mark.parametrize("paths", [2, 7, 300, 8195])
@pytest.mark.parametrize("shape", SHAPES)
def test_they_are_those_of_a_sort(paths, shape):
    values = SHAPES[shape](np.random.default_rng(paths).normal(size=(5, paths)))
    for first in {0, paths // 40, paths // 2 - 1, paths - 2 - paths // 30, paths - 2}:
        positions = [first, first + 1, min(first + paths // 100 + 1, paths - 1)]
        np.testing.assert_array_equal(order_statistics(values, positions), np.sort(values)[:, positions].T)
