"""Each operation's machine code does what its NumPy version says."""

import os
import subprocess
import sys

import numpy as np
import pytest

from scengen.compiled import lanes
from scengen.compiled.loops import compiled

WIDTH = 16


def every_operation(values, written, figures):
    for piece, first in enumerate(range(0, values.shape[1], WIDTH)):
        lanes.prefetch(values, (9, first), WIDTH)
        some = lanes.load(values, (1, first), WIDTH, -3.0)
        mixed = 2 * some - some * some + lanes.repeated(0.5, WIDTH)
        mixed += 1 - lanes.as_doubles(lanes.as_singles(some))
        mixed *= lanes.choose(some < 0.25, some, 4) + lanes.choose(some > mixed, 1, mixed)
        if first + WIDTH <= values.shape[1]:
            mixed += lanes.load_inside(values, (2, first), WIDTH)
        lanes.store(written, (0, first), mixed)
        bits = lanes.as_bits(some > 0)
        figures[piece, 0], figures[piece, 1] = lanes.largest(some), lanes.smallest(some)
        figures[piece, 2], figures[piece, 3] = lanes.total(some), lanes.count_bits(bits)
        figures[piece, 4] = lanes.lowest_bit(bits)
        figures[piece, 5] = lanes.lowest_bit(lanes.without_lowest_bit(bits))


@pytest.mark.parametrize("length", [1, WIDTH, 3 * WIDTH + 5])
def test_compiled_lanes_are_numpys_and_write_nothing_past_a_rows_end(length):
    values, results = np.random.default_rng(length).normal(size=(3, length)), []
    for loop in (every_operation, compiled(every_operation)):
        written, figures = np.full((2, length), 7.0), np.zeros((-(-length // WIDTH), 6))
        loop(values, written, figures)
        assert (written[1] == 7).all() and (written[0] != 7).all()
        results.append(np.append(written, figures))
    np.testing.assert_allclose(*results, rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize("shape", [(0, 5), (3, 7), (2, 0, 64)])
def test_an_aligned_array_starts_a_cache_line(shape):
    array = lanes.aligned(shape, np.float32)
    assert (array.shape, array.dtype) == (shape, np.float32)
    assert not array.size or array.ctypes.data % lanes.CACHE_LINE == 0


@pytest.mark.parametrize("setting", [{"NUMBA_CPU_NAME": "generic"}, {"NUMBA_DISABLE_JIT": "1"}], ids=str)
def test_a_loop_gives_the_same_on_the_plainest_processor_and_in_python(setting, tmp_path):
    script = (
        "import numpy as np; from scengen.simulation.statistics import quantile;"
        "values = np.random.default_rng(0).normal(size=(3, 1003));"
        "np.testing.assert_allclose(quantile(values, 0.975), np.quantile(values, 0.975, axis=1), rtol=1e-14)"
    )
    environment = os.environ | setting | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ran = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")
