"""Functions of lanes in single precision, as polynomials, because a library's take one path at a time."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.compiled.lanes import Lanes
from scengen.compiled.loops import step_of_loop

PIECE = 32  # paths
FAR = 6.0  # standard deviations, beyond which a normal tail is as good as zero


def _exact_mills_ratio(x: Floats) -> Floats:
    return np.array([math.erfc(one / math.sqrt(2)) * math.exp(one**2 / 2) * math.sqrt(math.pi / 2) for one in x])


def _exact_time_value(x: Floats) -> Floats:
    return np.asarray(np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi) * (1 - x * _exact_mills_ratio(x)))


def _fitted(function: Callable[[Floats], Floats], degree: int) -> tuple[float, ...]:
    """A polynomial in x − FAR/2 that follows the function from 0 to FAR."""
    series = Chebyshev.interpolate(lambda x: function(x + FAR / 2), degree, (-FAR / 2, FAR / 2))
    return tuple(series.convert(kind=Polynomial).coef[::-1].tolist())


# Highest power first: Mills's ratio, the eighth root of `time_value`, sinh(m/2)/(m/2) in m², and (eˣ − 1)/x.
_MILLS = _fitted(_exact_mills_ratio, 13)
_TIME_VALUE = _fitted(lambda x: _exact_time_value(x) ** (1 / 8), 9)
_SINH = tuple(0.25**k / math.factorial(2 * k + 1) for k in reversed(range(8)))
_EXP = tuple(1 / math.factorial(k + 1) for k in reversed(range(6)))


@step_of_loop
def mills_ratio(x: Lanes) -> Lanes:
    """N(−x)/n(x), for x from 0 to FAR."""
    return _polynomial(_MILLS, x - FAR / 2)


@step_of_loop
def time_value(x: Lanes) -> Lanes:
    """n(x) − x·N(−x), for x from 0 to FAR."""
    power = _polynomial(_TIME_VALUE, x - FAR / 2)
    for _ in range(3):
        power *= power
    return power


@step_of_loop
def sinh_ratio(x: Lanes) -> Lanes:
    """sinh(x/2)/(x/2), for |x| up to about 10."""
    return _polynomial(_SINH, x * x)


@step_of_loop
def density(x: Lanes) -> Lanes:
    return exp(x * x * -0.5) * (1 / math.sqrt(2 * math.pi))


@step_of_loop
def exp(x: Lanes) -> Lanes:
    """The series of exp(x/32), squared five times."""
    small = x * (1 / 32)
    power = 1 + small * _polynomial(_EXP, small)
    for _ in range(5):
        power *= power
    return power


@step_of_loop
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = coefficients[0] * x + coefficients[1]
    for power in range(2, len(coefficients)):
        total = total * x + coefficients[power]
    return total


@step_of_loop
def add_line(line: Singles, rates: Singles, out: Singles) -> None:
    for path in range(len(line)):
        out[path] += line[path] * rates[path]


def singles(values: Floats | Singles | Ints | Bools) -> Singles:
    """As the loops take their arrays: contiguous, writable, and in single precision."""
    return np.require(values, np.float32, ["C", "W"])
