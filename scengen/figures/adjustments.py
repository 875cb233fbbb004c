"""Valuation adjustments: sums over the spans of a discounted series, weighted by credit and funding.

With S_c the counterparty's survival, S_b the bank's, R a recovery and s a spread:

    cva = (1 − R_c) ∫ discounted_ee (−dS_c)      fca = ∫ s_funding S_c S_b lent dt
    dva = (1 − R_b) ∫ discounted_ene (−dS_b)     fba = ∫ s_lending S_c S_b borrowed dt
                                                 mva = ∫ s_funding S_c S_b posted_margin dt
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.exposure.days.nodes import ERROR_PERIODS
from scengen.exposure.tables import Tables
from scengen.figures.credit import BASIS_POINT, CreditMarket, SetCredit
from scengen.figures.terms import FigureTerms
from scengen.labels import positions_among
from scengen.market.credit import CreditCurve
from scengen.market.dates import YEAR, ByTenor, term_structure

# The series that each adjustment weighs.
SERIES = {"cva": "discounted_ee", "dva": "discounted_ene", "fca": "lent", "fba": "borrowed", "mva": "posted_margin"}
_SIMPSON = np.array([1, 4, 1]) / 6
_DAYS_OF_A_CURVE = 2**17  # more than any grid has


@dataclass(frozen=True)
class Spans:
    """Runs of days of some netting sets. A day stands for the time from half a day before it to half a day after."""

    set_of_span: Ints
    days: Floats  # [start, middle or end, span], counted from the as-of date

    @classmethod
    def of(cls, spans: pd.DataFrame, sets: pd.DataFrame, grid_end: int) -> "Spans":
        start, end = np.clip([spans["first"].to_numpy(float) - 0.5, spans["last"].to_numpy(float) + 0.5], 0, grid_end)
        set_of_span = positions_among(spans["netting_set"], sets["netting_set"])
        return cls(set_of_span, np.array([start, (start + end) / 2, end]))

    def weights(self, credit: SetCredit, market: CreditMarket) -> dict[str, Floats]:
        """For each adjustment, the weight of a series' mean over each span. It is NaN where an input is not given.

        In funding, the survival of a counterparty without credit is 1, and so is the bank's without `own_credit`.
        """
        credit_of_span, missing = credit.credit_of_set[self.set_of_span], np.full(len(self.set_of_span), np.nan)
        theirs = _survival([CreditCurve.flat(0, 0), *market.curves(credit.credits)], credit_of_span + 1, self.days)
        losses = np.where(credit_of_span >= 0, 1 - credit.recovery[self.set_of_span], np.nan)
        weights = dict.fromkeys(SERIES, missing) | {"cva": losses * (theirs[0] - theirs[2])}
        both = theirs
        if credit.own:
            ours = market.curves([credit.own])[0].survival(self.days / YEAR)
            weights["dva"], both = (1 - credit.own.recovery) * (ours[0] - ours[2]), theirs * ours
        elif market.own_credit:
            return weights
        if market.funding_bp is not None:
            weights["fca"] = weights["mva"] = self._accrued(market.funding_bp, both, market.as_of)
        if market.lending_bp is not None:
            weights["fba"] = self._accrued(market.lending_bp, both, market.as_of)
        return weights

    def _accrued(self, spread_bp: ByTenor, survival: Floats, as_of: int) -> Floats:
        """∫ s S dt over each span, by Simpson's rule."""
        years = self.days / YEAR
        spreads = np.interp(years, *term_structure(spread_bp, as_of)) * BASIS_POINT
        return np.asarray((years[2] - years[0]) * (_SIMPSON @ (spreads * survival)))


def _survival(curves: Sequence[CreditCurve], curve_of_span: Ints, days: Floats) -> Floats:
    """One look-up serves all the curves, which are laid end to end on one axis of days."""
    knots, integrals, far = [], [], _DAYS_OF_A_CURVE - 1
    for number, curve in enumerate(curves):
        own = np.concatenate([[0], np.rint(curve.times[:-1] * YEAR), [far]])
        knots.append(number * _DAYS_OF_A_CURVE + own)
        integrals += [np.zeros(1), np.cumsum(curve.hazard_rates * (own[1:] - own[:-1]) / YEAR)]
    along = curve_of_span * _DAYS_OF_A_CURVE + days
    return np.asarray(np.exp(-np.interp(along, np.concatenate(knots), np.concatenate(integrals))))


def span_weights(spans: pd.DataFrame, sets: pd.DataFrame, terms: FigureTerms, grid_end: int) -> dict[str, Floats]:
    """`Spans.weights` for the rows of `spans`, from `first` to `last`. `sets` gives each one's counterparty."""
    if not terms.is_priced:
        return dict.fromkeys(SERIES, np.full(len(spans), np.nan))
    return Spans.of(spans, sets, grid_end).weights(terms.market.of_sets(terms.of_sets(sets)), terms.market)


def by_span(spans: pd.DataFrame, sets: pd.DataFrame, terms: FigureTerms, grid_end: int) -> pd.DataFrame:
    """Each span's part of each adjustment."""
    weights = span_weights(spans, sets, terms, grid_end)
    parts = {name: weights[name] * spans[SERIES[name]].to_numpy() for name in weights}
    return pd.DataFrame({"netting_set": spans["netting_set"], "first": spans["first"], **parts})


def cva_errors(exposure: Tables, parts: pd.DataFrame) -> Floats:
    """By [row of `set_exposure`, block of paths], numbers whose root sum of squares is CVA's standard error.

    They add up over the sets of a counterparty. `parts` is from `by_span`.
    """
    names, relative = exposure["set_exposure"]["netting_set"], exposure["relative_errors"]

    def cells(table: pd.DataFrame) -> tuple[Ints, Ints]:
        """Each row's set and period."""
        period = ERROR_PERIODS.searchsorted(table["first"].to_numpy(), side="right") - 1
        return positions_among(table["netting_set"], names), period

    cva = np.zeros((len(names), len(ERROR_PERIODS)))
    np.add.at(cva, cells(parts), np.nan_to_num(parts["cva"].to_numpy()))
    (row, period), by_block = cells(relative), relative.drop(columns=["netting_set", "first"]).to_numpy(float)
    errors = np.zeros((len(names), by_block.shape[1]))
    np.add.at(errors, row[row >= 0], (by_block * cva[row, period, None])[row >= 0])
    return errors
