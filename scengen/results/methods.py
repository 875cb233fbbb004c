"""The corrections that have moved stored figures. Each raises its stage's method version, which is part of the key."""

from importlib.metadata import version
from typing import NamedTuple

from scengen.version import __version__

_LIBRARIES = ("numpy", "scipy", "QuantLib", "dask", "zarr")


class Correction(NamedTuple):
    kind: str  # of the first stage whose output moves; what rests on that output is redone too
    reason: str  # for the user, to follow "The method has changed:"


# Only ever append, because a store remembers how many of each kind it has had.
CORRECTIONS: tuple[Correction, ...] = (
    Correction(
        "exposure",
        "margined sets and sets that end within the year are now valued daily, a minimum transfer no longer counts as "
        "a threshold, and figures that the grid is too short for are left empty",
    ),
    Correction("backtest", "the backtest now tests slopes and exchange rates too, and lights the tails separately"),
    Correction("rates", "a martingale test that fails now gets a notice"),
    Correction("backtest", "a set whose trades cancel is no longer backtested"),
    Correction("attribution", "the whole change of a set that comes, goes or moves is now attributed to `portfolio`"),
    Correction("stability", "`largest_change` now counts the move of a set that comes or goes"),
    Correction(
        "market",
        "a quoted overnight swap that starts on a month's last business day now ends on one, USD LIBOR fixes on "
        "London's days, and NEW-YORK is the Federal Reserve's calendar",
    ),
    Correction(
        "book",
        "a notional step within seven days of a period's start now counts from that start, and an index whose tenor is "
        "not the period's now compounds or is projected over its own tenor",
    ),
    Correction("speeds", "a speed that the swaption quotes do not fix now leans to its usual value, with a notice"),
    Correction("calibration", "a speed refitted every month-end is now kept steady where the quotes do not fix it"),
    Correction(
        "market",
        "FX spot and tenor dates now follow the market's rules for US holidays and month-ends, and CORRA swaps of over "
        "a year are half-yearly",
    ),
    Correction("scenario", "a shift of rates now holds between pillars too, and leaves estimated past fixings alone"),
    Correction("speeds", "a fit to the surface now takes from history what the quotes leave open"),
    Correction("calibration", "a fit to the surface now takes from history what the quotes leave open"),
    Correction("capital", "a stressed calibration that gives less than the current one now gets a notice"),
    Correction("backtest", "the backtest now tests the cube's own measure, ten days too, and no extrapolated tenor"),
    Correction(
        "exposure",
        "every set's and counterparty's figures are now those of every calendar day, margin is called on weekends too, "
        "and a rate fixes on its own day of each path",
    ),
    Correction("sa_ccr", "SA-CCR now nets a trade's legs day by day, and a maturity ends at the trade's last payment"),
    Correction(
        "exposure",
        "a stressed model now starts from the current one's values, and a dated row of netting_sets takes its blank "
        "cells from the undated one",
    ),
    Correction("sa_ccr", "a notional step that waits for the next period now waits in SA-CCR too"),
)


def method_version(kind: str) -> int:
    return 1 + sum(correction.kind == kind for correction in CORRECTIONS)


def method_versions() -> dict[str, int]:
    """Of each kind that has had a correction."""
    return {correction.kind: method_version(correction.kind) for correction in CORRECTIONS}


def is_todays(stored_versions: dict[str, int]) -> bool:
    return stored_versions == method_versions()


def software_versions() -> dict[str, str]:
    return {"scengen": __version__} | {name: version(name) for name in _LIBRARIES}
