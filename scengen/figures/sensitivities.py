"""The table `sensitivities`: what a small move of one quote or one risk does to each counterparty's adjustments."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.figures.adjustments import SERIES, Spans, span_weights
from scengen.figures.credit import BASIS_POINT, Credit, CreditMarket, GivenHazard, SetCredit
from scengen.figures.terms import FigureTerms
from scengen.labels import positions_among
from scengen.market.credit import CreditQuotes

_LABELS = ["counterparty", "risk", "name", "tenor"]


@dataclass(frozen=True)
class MarketChanges:
    """What the moves of rates, exchange rates and volatilities do."""

    spans: pd.DataFrame  # netting_set, risk, name, tenor, first, last, and the change of each series' mean
    currency: str  # the reporting one
    credit: dict[str, CreditMarket]  # under each tenor's move of that currency's rates, which discount the CDS


def sensitivities_table(
    spans: pd.DataFrame, sets: pd.DataFrame, terms: FigureTerms, grid_end: int, moves: MarketChanges | None = None
) -> pd.DataFrame:
    """Credit moves the weights of the spans, and every other risk moves their series."""
    adjustments = _Adjustments(spans, sets, terms, grid_end)
    parts = list(adjustments.credit_changes())
    if moves and len(moves.spans):
        weights = span_weights(moves.spans, sets, terms, grid_end)
        labels = moves.spans[["netting_set", *_LABELS[1:]]].merge(sets[["netting_set", "counterparty"]], how="left")
        if terms.market.quotes:
            for tenor, market in moves.credit.items():
                parts.append(
                    adjustments.labelled(moves.currency, tenor, adjustments.change_under(market)).assign(risk="rates")
                )
        parts.append(labels.assign(**{name: weights[name] * moves.spans[SERIES[name]].to_numpy() for name in SERIES}))
    rows = pd.concat([adjustments.labelled("", "", adjustments.base)[:0], *parts], ignore_index=True)
    table = rows.groupby(_LABELS, sort=False)[list(SERIES)].sum().reset_index()

    # Where a counterparty's figure is empty, the change in some of its sets would pass for the whole.
    is_known = pd.DataFrame(adjustments.base).notna().groupby(sets["counterparty"].to_numpy(), sort=False).all()
    table[list(SERIES)] = table[list(SERIES)].where(is_known.reindex(table["counterparty"]).to_numpy())
    in_order = np.argsort(positions_among(table["counterparty"], is_known.index), kind="stable")
    table = table.iloc[in_order].dropna(subset=list(SERIES), how="all").reset_index(drop=True)
    return table.rename(columns={name: f"{name}_change" for name in SERIES})


class _Adjustments:
    """Each set's adjustments, as they are and with one quote moved."""

    def __init__(self, spans: pd.DataFrame, sets: pd.DataFrame, terms: FigureTerms, grid_end: int) -> None:
        self._spans, self._series = Spans.of(spans, sets, grid_end), spans
        self._owners, self._market = sets["counterparty"].reset_index(drop=True), terms.market
        self._credit = terms.market.of_sets(terms.of_sets(sets))
        self.base = self._under(self._credit, terms.market)

    def credit_changes(self) -> Iterator[pd.DataFrame]:
        """A set has one credit, so every curve's first quote is moved at once, then every second one, and so on."""
        credit = self._credit
        names = np.array([*(one.name for one in credit.credits), ""], dtype=object)[credit.credit_of_set]
        tenors = [("",) if isinstance(one, GivenHazard) else one.tenors for one in credit.credits]
        for place in range(max(map(len, tenors), default=0)):
            moved = replace(credit, credits=[_moved(one, place) for one in credit.credits])
            at_place = [own[place] if place < len(own) else None for own in tenors]
            tenor_of_set = np.array([*at_place, None], dtype=object)[credit.credit_of_set]
            yield self.labelled(names, tenor_of_set, self._change(moved, self._market)).dropna(subset="tenor")
        for place, tenor in enumerate(credit.own.tenors if credit.own else ()):
            assert credit.own
            moved = replace(credit, own=_moved_quote(credit.own, place))
            yield self.labelled(credit.own.name, tenor, self._change(moved, self._market))

    def labelled(self, names: object, tenors: object, figures: dict[str, Floats]) -> pd.DataFrame:
        """A row for each set. The names and the tenors are one for all, or by set."""
        labels = pd.DataFrame({"counterparty": self._owners, "risk": "credit", "name": names, "tenor": tenors})
        return labels.astype("str").assign(**figures)

    def change_under(self, market: CreditMarket) -> dict[str, Floats]:
        return self._change(self._credit, market)

    def _change(self, credit: SetCredit, market: CreditMarket) -> dict[str, Floats]:
        return {name: figures - self.base[name] for name, figures in self._under(credit, market).items()}

    def _under(self, credit: SetCredit, market: CreditMarket) -> dict[str, Floats]:
        weights, sets = self._spans.weights(credit, market), len(self._owners)
        return {
            name: np.bincount(self._spans.set_of_span, weights[name] * self._series[series].to_numpy(), sets).astype(
                float
            )
            for name, series in SERIES.items()
        }


def _moved(credit: Credit, place: int) -> Credit:
    return replace(credit, shift_bp=1.0) if isinstance(credit, GivenHazard) else _moved_quote(credit, place)


def _moved_quote(quotes: CreditQuotes, place: int) -> CreditQuotes:
    return quotes.shifted(BASIS_POINT * (np.arange(len(quotes.tenors)) == place))
