"""eˣ − 1 of lanes in single precision, as polynomials, because a library's function takes one path at a time."""

from scengen.compiled import lanes
from scengen.compiled.loops import step_of_loop

_SLIGHT = 0.16  # up to which a short series is good to single precision


@step_of_loop
def expm1(x: lanes.Lanes) -> lanes.Lanes:
    """It is quick where all the lanes are slight."""
    if lanes.exceeds(x * x, _SLIGHT**2):
        return wide_expm1(x)
    rise: lanes.Lanes = x + x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120))))
    return rise


@step_of_loop
def wide_expm1(exponent: lanes.Lanes) -> lanes.Lanes:
    """A series for a sixteenth of the exponent, doubled four times. Below −16 the series fails, so it stops there."""
    x = lanes.choose(exponent < -16, -1, exponent * (1 / 16))
    tail = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))
    rise: lanes.Lanes = x + x * x * (1 / 2 + x * (1 / 6 + x * tail))
    for _ in range(4):
        rise *= rise + 2  # expm1(2x) from expm1(x)
    return rise
