"""Trades made of legs under SA-CCR, which must first say what they are: cross-currency, basis or plain swaps."""

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.capital.sa_ccr.formula import BASIS_FACTOR, RATES_FACTOR, Positions, supervisory_duration
from scengen.capital.sa_ccr.fx import against_reporting, exchange
from scengen.capital.sa_ccr.streams import Streams, beside, beyond, over_their_lives, stream_sizes
from scengen.market.currencies import in_market_order
from scengen.market.snapshot import Snapshot

_STREAM = ["trade", "currency"]


def leg_positions(streams: Streams, snapshot: Snapshot) -> list[Positions]:
    """A trade in several currencies is an FX trade only. Its notional is the principal, if any is exchanged."""
    spans, sizes = streams.spans, stream_sizes(streams)
    size = sizes["notional"].to_numpy()
    sizes["crosses"] = beside(size, sizes.groupby("trade")["notional"].transform("sum").to_numpy() - size)
    crosses = spans.merge(sizes[[*_STREAM, "crosses"]], how="left")["crosses"].fillna(0).to_numpy()
    principal = spans["exchanged"].to_numpy()
    in_exchange = principal + crosses * beyond(spans["unexchanged"].to_numpy(), principal)
    return _fx_positions(_until_the_break(spans, in_exchange), snapshot) + _rates(streams, 1 - crosses)


def _until_the_break(spans: pd.DataFrame, notional: Floats) -> pd.DataFrame:
    """`over_their_lives`, without the steps after a mandatory break. One before the start leaves the first day."""
    first_day = spans["start"].where(notional != 0).groupby([spans[name] for name in _STREAM]).transform("min")
    end = np.minimum(spans["end"], np.maximum(spans["broken_on"], first_day.fillna(0) + 1))
    return over_their_lives(spans.assign(end=end), notional * (spans["start"] < end).to_numpy(), _STREAM)


def _fx_positions(nets: pd.DataFrame, snapshot: Snapshot) -> list[Positions]:
    """What is received is paired with what is paid, pro rata. The rest stands against the reporting currency."""
    is_received, size = nets["notional"] > 0, nets["notional"].abs()
    received, paid = ((size * side).groupby(nets["trade"]).transform("sum") for side in (is_received, ~is_received))
    paired = beside(np.maximum(received, paid), np.minimum(received, paid))
    amount = nets["notional"] / nets["currency"].map(snapshot.fx_today).astype(float)
    nets = nets.assign(
        rest=amount * (1 - paired), paired=amount * paired, share=size / received.where(is_received, paid)
    )

    parts = [
        against_reporting(snapshot, alike["trade"].to_numpy(), str(name), *alike[["rest", "end"]].to_numpy().T)
        for name, alike in nets[nets["rest"] != 0].groupby("currency")
    ]
    pairs = nets[is_received].merge(nets[~is_received], on="trade", suffixes=("", "_paid"))
    for _, alike in pairs.groupby(["currency", "currency_paid"]):
        bought, sold = alike["currency"].iloc[0], alike["currency_paid"].iloc[0]
        amounts = {
            bought: (alike["paired"] * alike["share_paid"]).to_numpy(),
            sold: (alike["paired_paid"] * alike["share"]).to_numpy(),
        }
        delta = 1 if in_market_order(bought, sold)[0] == bought else -1
        maturity = alike[["end", "end_paid"]].max(axis=1).to_numpy()
        parts.append(exchange(snapshot, alike["trade"].to_numpy(), amounts, delta, maturity))
    return parts


def _rates(streams: Streams, share: Floats) -> list[Positions]:
    """On each day, one index received for another is a basis swap, and the net floating notional is a plain swap.

    A fixed leg counts where there is no floating one. A basis swap is long where it receives the first index.
    """
    spans, indices = streams.spans, streams.indices
    outright = share * (spans["floating"].to_numpy() - beyond(spans["fixed"].to_numpy(), streams.larger_floating_side))
    parts = [_positions(spans.assign(hedging_set=spans["currency"]), outright, RATES_FACTOR)]

    pairs = indices.merge(indices, on="span", suffixes=("", "_second"))
    pairs = pairs[(pairs["index"] < pairs["index_second"]) & (pairs["notional"] * pairs["notional_second"] < 0)]
    if len(span := pairs["span"].to_numpy()):
        matched = (pairs["notional"] * pairs["notional_second"].abs()).to_numpy() / streams.larger_floating_side[span]
        names = (pairs["index"] + " against " + pairs["index_second"]).to_numpy()
        parts.append(_positions(spans.iloc[span].assign(hedging_set=names), share[span] * matched, BASIS_FACTOR))
    return parts


def _positions(spans: pd.DataFrame, notional: Floats, factor: float) -> Positions:
    """One for each trade, hedging set and side."""
    lives = over_their_lives(spans.assign(delta=np.sign(notional)), np.abs(notional), ["trade", "hedging_set", "delta"])
    start, end, none = lives["start"].to_numpy(float), lives["end"].to_numpy(float), np.zeros(len(lives), dtype=bool)
    return Positions(
        trade=lives["trade"].to_numpy(np.int64),
        hedging_set=lives["hedging_set"].to_numpy(object),
        is_fx=none,
        factor=np.full(len(lives), factor),
        notional=lives["notional"].to_numpy(float) * supervisory_duration(start, end),
        delta=lives["delta"].to_numpy(float),
        end=end,
        maturity=end,
        has_default_shift=none,
    )
