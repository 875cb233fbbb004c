"""The small moves of the market whose effects are the sensitivities. The model's parameters are otherwise held."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Ints
from scengen.calibration.currencies.parameters import JointParameters
from scengen.config.decisions import Scenario
from scengen.errors import Notice, some
from scengen.exposure.moves.series import SERIES, PeriodSums
from scengen.exposure.resolved_book import ResolvedBook
from scengen.products.optional_terms import term

_TENORS = (1, 2, 5, 10, 20, 30)  # years
_MORE_VOLATILITY = 1.01
_LARGEST_CORRECTION = 8.0  # the sampled days may see next to nothing of a rare exposure
# A stretch of time has one correction, and ends at so many times its start. This share of the whole life steadies it.
_STRETCH, _OF_THE_WHOLE_LIFE = 1.5, 0.002
_LARGE_SHARE_OF_RIGHTS = 0.1  # of a counterparty's notional

COLUMNS_FOR_EXERCISE = ["trade_id", "counterparty", "type", "physical", "currency", "notional"]


@dataclass(frozen=True)
class MarketMove:
    risk: str
    name: str
    tenor: str


@dataclass(frozen=True)
class PriceMove(MarketMove):
    """A move of today's curves or exchange rates."""

    shock: Scenario


@dataclass(frozen=True)
class VolatilityMove(MarketMove):
    currency: str
    parameters: JointParameters

    def reaches(self, book: ResolvedBook) -> Bools:
        """[set]: whether the move can change it at all. The reporting currency's rates discount every exposure."""
        flows, currency = book.flows, book.snapshot.currencies.index(self.currency)
        holds, options = np.full(len(book.set_of_trade), currency == 0), flows.fx_options
        for name, own in flows.by_currency.items():
            holds[own.last_payment > 0] |= name == self.currency
            holds[own.converted.trade[own.converted.source == currency]] = True
        holds[options.trade[(options.buy_currency == currency) | (options.sell_currency == currency)]] = True
        claims = [] if book.claim_of_trade is None else book.claim_of_trade[holds]
        return np.isin(np.arange(len(book.sets)), np.append(book.set_of_trade[holds], claims))


def rate_shocks(currency: str) -> dict[str, Scenario]:
    """By tenor, a basis point that fades to the neighbouring tenors."""
    return {
        f"{tenor}Y": Scenario(rates_bp={currency: {f"{each}Y": float(each == tenor) for each in _TENORS}})
        for tenor in _TENORS
    }


def price_moves(currencies: tuple[str, ...]) -> Iterator[PriceMove]:
    """A basis point on each currency's zero rates at each tenor, and a percent on each but the reporting one."""
    for currency in currencies:
        for tenor, shock in rate_shocks(currency).items():
            yield PriceMove("rates", currency, tenor, shock)
    for currency in currencies[1:]:
        yield PriceMove("fx", currency, "", Scenario(fx_pct={currency: 1.0}))


def volatility_moves(parameters: JointParameters) -> Iterator[VolatilityMove]:
    """A percent on the volatility of each currency's rates, and on that of each exchange rate."""
    (reporting, *foreign), scaled = parameters.rates, parameters.with_volatility_scaled(_MORE_VOLATILITY)
    for currency in parameters.rates:
        moved = replace(parameters, rates=parameters.rates | {currency: scaled.rates[currency]})
        yield VolatilityMove("volatility", currency, "", currency, moved)
    for currency in foreign:
        moved = replace(parameters, fx_sigma=parameters.fx_sigma | {currency: scaled.fx_sigma[currency]})
        yield VolatilityMove("volatility", currency + reporting, "", currency, moved)


def exercise_notices(live: pd.DataFrame, fx_today: dict[str, float]) -> list[Notice]:
    """`live` are the book's rows that have not ended, with the `COLUMNS_FOR_EXERCISE` and any `callable_by`.

    A basis point changes the exercise on only a few paths, each of which then gains or loses a whole swap.
    """
    gives_a_swap = (live["physical"] & (live["type"] == "swaption")) | term(live, "callable_by").notna()
    size, owners = live["notional"] * live["currency"].map(fx_today).astype(float), live["counterparty"]
    share = (size * gives_a_swap).groupby(owners).sum() / size.groupby(owners).sum()
    if not len(names := share.index[share >= _LARGE_SHARE_OF_RIGHTS]):
        return []
    message = (
        f"The sensitivities of {some(list(names))} to rates are noisy, because a basis point changes the exercise of a "
        "swaption or a call on few paths. Before you hedge, compare them with scenarios of +10 and −10 bp."
    )
    return [Notice("noisy-sensitivities", message)]


def span_changes(changes: PeriodSums, unmoved: PeriodSums, spans: pd.DataFrame, ends: Ints) -> pd.DataFrame:
    """The change in each series' mean, by `row`, `move` and the periods that end on those days.

    The stored `spans` have every day. So a change is scaled by what the sampled days miss of its series around then.
    """
    sets, days = int(spans["row"].to_numpy().max(initial=-1)) + 1, spans["last"] - spans["first"] + 1
    stretch = (np.log(np.maximum(ends, 1)) / np.log(_STRETCH)).astype(np.int64)
    whole, sampled = np.zeros((2, sets, stretch[-1] + 1, len(SERIES)))
    np.add.at(
        whole, (spans["row"], stretch[ends.searchsorted(spans["last"])]), spans[SERIES].mul(days, axis=0).to_numpy()
    )
    np.add.at(sampled, (unmoved.row, stretch[unmoved.period]), unmoved.sums)
    whole, sampled = (own + _OF_THE_WHOLE_LIFE * own.sum(axis=1, keepdims=True) for own in (whole, sampled))
    ratio = np.divide(whole, sampled, out=np.ones(whole.shape), where=sampled > 0)
    sums = changes.sums * ratio.clip(1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION)[changes.row, stretch[changes.period]]
    last_day = np.zeros(sets, dtype=np.int64)
    np.maximum.at(last_day, spans["row"], spans["last"])
    first, last = np.append(0, ends + 1)[changes.period], np.minimum(ends[changes.period], last_day[changes.row])
    means = pd.DataFrame(sums / (last - first + 1)[:, None], columns=SERIES)
    return means.assign(first=first, last=last, row=changes.row, move=changes.move)
