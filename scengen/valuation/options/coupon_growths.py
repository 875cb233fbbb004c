"""A coupon's growth G = 1 + rate × accrual as a path sees it on any day: fixed in part, and a forward for the rest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Bools, Floats, Ints, Singles, ranges
from scengen.market.dates import YEAR
from scengen.models.gaussian import Gaussian
from scengen.products.cashflows import Coupons
from scengen.valuation.options.daily_model import DailyModel
from scengen.valuation.options.lane_maths import singles
from scengen.valuation.options.lognormals import Lognormals
from scengen.valuation.options.loops import NONE
from scengen.valuation.options.paths import Cells, Chunk, OptionPaths, growth_on, states_on

_NODES_IN_A_DEVIATION = 24  # of a lone factor
_MEMORY = 64  # days


@dataclass(frozen=True)
class _LogGrowths:
    """ln G[cell] = offset + slope·z + (the day's growth, where it `accrues`) + past[past_row]."""

    offset: Floats
    slope: Floats  # [cell, factor]
    accrues: Bools
    past_row: Ints
    past: Singles | None  # [row, path]


@dataclass(frozen=True)
class CouponClaims:
    """With what `Lognormals` need of a chunk's paths."""

    lognormals: Lognormals
    features: Singles
    rates: Singles
    spacing: Floats | None

    def add_values(self, out: Singles) -> None:
        self.lognormals.add_to(out, self.features, self.rates, self.spacing)

    def add_slopes(self, out: Singles) -> None:
        """Add to out[row, factor, path] their slopes in the currency's factors."""
        self.lognormals.add_slopes_to(out, self.features, self.rates)


class CouponGrowths:
    """A term reset gives ln P(t, start) − ln P(t, end), with t held at its fixing once that has come. An overnight
    coupon gives the same until it starts, and then the bank account's growth so far, less ln P(t, end).

    It remembers fixings, so it serves one set of paths.
    """

    def __init__(self, coupons: Coupons, currency: str, model: Gaussian) -> None:
        self.coupons, self._currency, self._model = coupons, currency, model
        self._resets = coupons.resets()
        self._first_reset = self._resets.coupon.searchsorted(np.arange(len(coupons) + 1))
        self._daily = DailyModel(model, int(np.max([coupons.end, coupons.pay], initial=0)))
        self._pasts: dict[tuple[int, int], Singles] = {}  # by coupon and stage, because past days are slow to draw

    def claims(
        self,
        chunk: Chunk,
        cells: Cells,
        *,
        coupon: Ints,
        amount: Floats,
        strike: Floats,
        sign: Ints,
        is_option: Bools,
        weight_row: Ints | None = None,
        weights: Bools | None = None,
    ) -> CouponClaims:
        """Each cell's amount × sign × (G − strike) on its pay day, or the option on that."""
        growths, features = self._log_growths(chunk.paths, coupon, cells.day), chunk.states(self._currency)
        slope, (log_discount, to_pay) = growths.slope, self._daily.bonds(cells.day, self.coupons.pay[coupon])
        strike_value = amount * strike * np.exp(log_discount)
        if growths.accrues.any():
            features = np.concatenate([features, chunk.growth(self._currency)[:, None]], axis=1)
            slope, to_pay = np.column_stack([slope, growths.accrues]), np.pad(to_pay, ((0, 0), (0, 1)))
        variance = self.variance(coupon, cells.day) if is_option.any() else np.zeros(len(cells))
        offset, past = growths.offset - np.log(strike), (growths.past_row, growths.past)
        claims = Lognormals(
            cells, strike_value, -to_pay, offset, slope, variance, sign, is_option, *past, weight_row, weights
        )
        spacing = None
        if len(self._model.initial_state) == 1:
            spacing = np.sqrt(self._model.factors.covariance(chunk.days / YEAR)[:, 0, 0]) / _NODES_IN_A_DEVIATION
        return CouponClaims(claims, features, chunk.exchange_rate(self._currency), spacing)

    def when_paid(self, paths: OptionPaths, coupon: Ints) -> Floats:
        """G[coupon, path] on each one's pay day."""
        day = self.coupons.pay[coupon]
        growths = self._log_growths(paths, coupon, day)
        log_growth = np.einsum("cf,cfp->cp", growths.slope, states_on(paths, self._currency, day))
        if growths.accrues.any():
            log_growth[growths.accrues] += growth_on(paths, self._currency, day[growths.accrues])
        if growths.past is not None:
            log_growth[growths.past_row != NONE] += growths.past[growths.past_row[growths.past_row != NONE]]
        return np.asarray(np.exp(log_growth + growths.offset[:, None]))

    def variance(self, coupon: Ints, day: Ints) -> Floats:
        """Var ln G[cell], seen from each day. Until a reset, the forward from it to the coupon's end moves."""
        coupons, resets = self.coupons, self._resets
        cell, reset = self._resets_of(coupon)
        since, until = self._variances_until_fixings
        moving = day[cell] < resets.fixing[reset]
        cell, reset = cell[moving], reset[moving]
        gone = since[reset]
        begun = np.flatnonzero(resets.is_first[reset] | (day[cell] > resets.fixing[reset - 1]))
        gone[begun] = self._variance_until(day[cell[begun]], reset[begun])
        variance = np.bincount(cell, until[reset] - gone, len(coupon)).astype(float)

        # An overnight coupon goes on moving with ∫r while it accrues.
        overnight, start = coupons.overnight[coupon], coupons.start[coupon]
        variance += np.where(day <= start, self._variances_while_accruing[coupon], 0)
        if len(accruing := np.flatnonzero(overnight & (start < day) & (day < coupons.end[coupon]))):
            variance[accruing] += self._accrual_variance(day[accruing], coupons.end[coupon[accruing]])
        return np.asarray(np.maximum(variance, 0))

    def _resets_of(self, coupon: Ints) -> tuple[Ints, Ints]:
        """Each cell with each of its coupon's resets, which is mostly one."""
        if len(self._resets) == len(self.coupons):
            return np.arange(len(coupon)), coupon
        return ranges(self._first_reset[coupon], self._first_reset[coupon + 1])

    def _log_growths(self, paths: OptionPaths, coupon: Ints, day: Ints) -> _LogGrowths:
        model, resets, count = self._model, self._resets, len(coupon)
        cell, reset = self._resets_of(coupon)
        seen, start, end = day[cell], resets.start[reset], resets.end[reset]
        is_fixed, overnight = resets.fixing[reset] <= seen, self.coupons.overnight[coupon[cell]]
        accrues = overnight & is_fixed & (seen < end)

        # The bonds that are still alive: both of a reset that has not fixed, and the last of one that accrues.
        start, end = np.where(is_fixed, seen, start), np.where(is_fixed & ~accrues, seen, end)
        offset, slope = self._log_ratios(seen, start, end)
        offset[accrues] += model.known_growth(seen[accrues] / YEAR) - model.known_growth(
            resets.start[reset[accrues]] / YEAR
        )
        offset, slope = _by_cell(cell, offset) + self.coupons.log_scale[coupon], _by_cell(cell, slope)

        # A coupon's past changes at each of its fixings, and once more when an overnight one ends.
        stage = _by_cell(cell, is_fixed.astype(np.int64) + (overnight & is_fixed & ~accrues))
        past_row, past = np.full(count, NONE), None
        if len(begun := np.flatnonzero(stage)):
            stages = int(stage.max()) + 1
            keys, past_row[begun] = np.unique(coupon[begun] * stages + stage[begun], return_inverse=True)
            past = self._remembered_past(paths, *np.divmod(keys, stages), first_day=int(day.min()))
        return _LogGrowths(offset, slope, _by_cell(cell, accrues) > 0, past_row, past)

    def _remembered_past(self, paths: OptionPaths, coupon: Ints, stage: Ints, first_day: int) -> Singles:
        """`_past`. What has been paid well before `first_day` is forgotten."""
        keys, is_kept = list(zip(coupon.tolist(), stage.tolist(), strict=True)), self.coupons.pay > first_day - _MEMORY
        self._pasts = {key: row for key, row in self._pasts.items() if is_kept[key[0]]}
        if new := [position for position, key in enumerate(keys) if key not in self._pasts]:
            rows = self._past(paths, coupon[new], stage[new])
            self._pasts.update((keys[position], singles(row)) for position, row in zip(new, rows, strict=True))
        return np.array([self._pasts[key] for key in keys])

    def _past(self, paths: OptionPaths, coupon: Ints, stage: Ints) -> Floats:
        """[row, path]: what each coupon has fixed by that stage adds to ln G."""
        model, coupons, resets, currency = self._model, self.coupons, self._resets, self._currency
        parts = []
        if len(term := np.flatnonzero(~coupons.overnight[coupon])):
            row, reset = ranges(self._first_reset[coupon[term]], self._first_reset[coupon[term]] + stage[term])
            offset, slope = self._log_ratios(resets.fixing[reset], resets.start[reset], resets.end[reset])
            fixed = np.einsum("rf,rfp->rp", slope, states_on(paths, currency, resets.fixing[reset])) + offset[:, None]
            parts.append(_by_cell(row, fixed))
        if len(overnight := np.flatnonzero(coupons.overnight[coupon])):
            start, end = coupons.start[coupon[overnight]], coupons.end[coupon[overnight]]
            accrued = -growth_on(paths, currency, start)
            if (ended := stage[overnight] == 2).any():
                known = model.known_growth(end[ended] / YEAR) - model.known_growth(start[ended] / YEAR)
                accrued[ended] += growth_on(paths, currency, end[ended]) + known[:, None]
            parts.append(accrued)
        return np.concatenate(parts)[np.argsort(np.concatenate([term, overnight]))]

    def _log_ratios(self, day: Ints, start: Ints, end: Ints) -> tuple[Floats, Floats]:
        """The offset and the slope in z of ln(P(day, start)/P(day, end))."""
        (at_start, to_start), (at_end, to_end) = self._daily.bonds(day, start), self._daily.bonds(day, end)
        return at_start - at_end, to_end - to_start

    @cached_property
    def _variances_until_fixings(self) -> tuple[Floats, Floats]:
        """`_variance_until` [reset] on the day of the reset before, and on its own."""
        resets, each = self._resets, np.arange(len(self._resets))
        before = np.where(resets.is_first, 0, np.roll(resets.fixing, 1))
        return self._variance_until(before, each), self._variance_until(resets.fixing, each)

    @cached_property
    def _variances_while_accruing(self) -> Floats:
        """[coupon]: zero but for an overnight one."""
        variance, overnight = np.zeros(len(self.coupons)), self.coupons.overnight
        variance[overnight] = self._accrual_variance(self.coupons.start[overnight], self.coupons.end[overnight])
        return variance

    def _variance_until(self, day: Ints, reset: Ints) -> Floats:
        """Var ln(P(t, the reset's start)/P(t, its coupon's end)) at t = `day`, seen from today."""
        start, end = self._resets.start[reset], self.coupons.end[self._resets.coupon[reset]]
        return self._daily.variance(day, self._daily.loadings(end - day) - self._daily.loadings(start - day))

    def _accrual_variance(self, start: Ints, end: Ints) -> Floats:
        """Var ∫r from each start to its end, given the state at the start."""
        factors = self._model.factors
        return factors.variance(np.append(np.zeros(len(factors.speeds)), 1), start / YEAR, end / YEAR)


def _by_cell(cell: Ints, values: NDArray[Any]) -> NDArray[Any]:
    """The sums [cell, ...] of values[reset, ...]. The cells ascend, and each has a reset."""
    return values if cell[-1] == len(cell) - 1 else np.add.reduceat(values, np.flatnonzero(np.diff(cell, prepend=-1)))
