"""Each type of trade as positions under SA-CCR. A positive interest-rate position gains when rates rise."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from scengen.capital.sa_ccr.formula import Positions
from scengen.capital.sa_ccr.fx import fx_forward, fx_option, fx_swap, payment
from scengen.capital.sa_ccr.legs import leg_positions
from scengen.capital.sa_ccr.rate_options import rate_option_positions
from scengen.capital.sa_ccr.sizes import life, mean_notional, rate_positions, years_to_breaks
from scengen.capital.sa_ccr.streams import leg_streams
from scengen.products.catalogue import types_with
from scengen.products.trades import Trades


def book_positions(groups: list[Trades], shifts: Mapping[str, float]) -> Positions:
    """Of a book's trades that have not ended, in groups of like ones. `shifts` is the config's `sa_ccr.shift`."""
    legs = [trades for trades in groups if trades.shared["type"] == "leg"]
    parts = [_of_its_type(trades) for trades in groups if trades.shared["type"] not in _ELSEWHERE]
    if legs:
        parts += leg_positions(leg_streams(legs), legs[0].fixings.snapshot)
    for trades in groups:
        parts += rate_option_positions(trades, shifts.get(trades.market.currency))
    positions = Positions.join([Positions.none(), *parts])
    break_after = years_to_breaks(groups).reindex(positions.trade, fill_value=np.inf).to_numpy()
    return replace(positions, maturity=np.minimum(positions.maturity, break_after))


def _of_its_type(trades: Trades) -> Positions:
    if (name := trades.shared["type"]) not in POSITIONS:  # its trades must not pass for riskless
        raise NotImplementedError(f"SA-CCR has no rule for the type {name}; add one to POSITIONS in {__name__}")
    return POSITIONS[name](trades)


def _swap(trades: Trades) -> Positions:
    start, end = life(trades)
    return rate_positions(trades, trades.number, mean_notional(trades), trades.floats("direction"), start, end, end)


def _fra(trades: Trades) -> Positions:
    start, end = life(trades)
    return rate_positions(trades, trades.number, mean_notional(trades), trades.floats("direction"), start, end, start)


# Legs are taken together, trade by trade. Options on rates, alone or inside a trade, are read from its `Product`.
_ELSEWHERE = {"leg", *set(types_with("position")).intersection(types_with("float_index"))}
POSITIONS: dict[str, Callable[[Trades], Positions]] = {
    "swap": _swap,
    "fra": _fra,
    "payment": payment,
    "fx-forward": fx_forward,
    "fx-swap": fx_swap,
    "fx-option": fx_option,
}
