"""The swaps behind European and Bermudan rights: as baskets of bonds, and as what a path gets by exercising."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles, ranges
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR
from scengen.market.swaps import net_by_day, replicate
from scengen.models.gaussian import Gaussian
from scengen.models.protocol import log_bonds
from scengen.products.cashflows import Columns, Coupons, Exercises
from scengen.valuation.options.bond_baskets import add_basket_values
from scengen.valuation.options.coupon_growths import CouponGrowths
from scengen.valuation.options.kind import OptionPayments
from scengen.valuation.options.loops import NONE, BasketBonds, Baskets
from scengen.valuation.options.paths import Chunk, OptionPaths, exchange_rate_on, states_on

_NEVER = 2**40


@dataclass(frozen=True)
class SwapFlows(Columns):
    """What an option's holder gets on `day`: the amount, times the coupon's growth G unless `coupon` is NONE."""

    exercise: Ints  # the last that gives this flow; the same trade's earlier ones give it too
    day: Ints
    amount: Floats
    coupon: Ints


@dataclass(frozen=True)
class Bonds(Columns):
    """Bonds that are worth as much as some flows, each from the day `since` until the day before `stop`."""

    exercise: Ints
    maturity: Ints
    value: Floats  # today's
    since: Ints
    stop: Ints
    after_fixing: Bools  # whether it stands for a coupon that has fixed


def last_of_trade(exercises: Exercises) -> Ints:
    """[exercise]: the same trade's last one."""
    return exercises.trade.searchsorted(exercises.trade, side="right") - 1


def as_bonds(flows: SwapFlows, coupons: Coupons, discount: Discounting, model: Gaussian) -> Bonds:
    """Ordered by exercise. A coupon is a few bonds until it fixes, and then its principal alone: G − 1 is left out.

    The market's curve sets the amounts, and the model's own curve values them.
    """
    fixed, floating = flows[flows.coupon == NONE], flows[flows.coupon != NONE]
    own = coupons[floating.coupon]
    days, values = replicate(own.start, own.end, own.pay, floating.amount * own.value_today(discount))
    before_fixing = np.tile(floating.exercise, 3), days, values / np.exp(discount.log_discount(days / YEAR))
    bonds = Bonds.join(
        [
            Bonds(
                fixed.exercise,
                fixed.day,
                fixed.amount,
                np.zeros_like(fixed.day),
                fixed.day,
                np.zeros(len(fixed), dtype=bool),
            ),
            Bonds(*before_fixing, np.zeros_like(days), np.tile(own.fixing, 3), np.zeros(len(days), dtype=bool)),
            Bonds(
                floating.exercise,
                floating.day,
                floating.amount,
                own.fixing,
                floating.day,
                np.ones(len(floating), dtype=bool),
            ),
        ]
    )
    bonds.value[:] *= np.exp(model.curve.log_discount(bonds.maturity / YEAR))
    bonds = bonds[bonds.value != 0]
    return bonds[np.argsort(bonds.exercise, kind="stable")]


class UnderlyingSwaps:
    """The swaps that some exercises give. A path that exercises holds its swap, or is paid its value in cash.

    `exercised(paths, exercises)` says by [exercise, path] whether the right was used on that day or before.
    """

    def __init__(
        self,
        exercises: Exercises,
        flows: SwapFlows,
        coupons: Coupons,
        discount: Discounting,
        currency: str,
        model: Gaussian,
        exercised: Callable[[OptionPaths, Ints], Bools],
    ) -> None:
        self._exercises, self._currency, self._model, self._exercised = exercises, currency, model, exercised
        bonds = as_bonds(flows, coupons, discount, model)
        no_loadings = np.zeros((len(bonds), len(model.initial_state)))
        self._bonds = BasketBonds(bonds.maturity, bonds.value, bonds.since, bonds.stop, no_loadings)
        self._first_bond = bonds.exercise.searchsorted(np.arange(len(exercises) + 1))
        self._spans = _spans(exercises, bonds)

        # What each exercise gives, as bonds [exercise, bond]: the days on which they mature, and today's values.
        exercise, bond = ranges(self._first_bond[:-1], self._first_bond[last_of_trade(exercises) + 1])
        exercise, given = exercise[~bonds.after_fixing[bond]], bonds[bond[~bonds.after_fixing[bond]]]
        days, self.values = net_by_day(exercise, given.maturity, given.value, len(exercises))
        self.maturities = np.maximum(days, exercises.day[:, None])

        flows = flows[exercises.physical[flows.exercise]]
        is_floating = flows.coupon != NONE
        used, flows.coupon[is_floating] = np.unique(flows.coupon[is_floating], return_inverse=True)
        self._flows, self._floating = flows, flows[is_floating]
        self._growths = CouponGrowths(coupons[used], currency, model)

    def add_values(self, chunk: Chunk, out: Singles) -> None:
        self._add_bonds(chunk, out)
        self._add_fixed_coupons(chunk, out)

    def payments(self, paths: OptionPaths, after: int, until: int, is_wanted: Bools) -> list[OptionPayments]:
        exercises, flows, parts = self._exercises, self._flows, []
        is_wanted = is_wanted[exercises.trade]
        if len(due := flows[is_wanted[flows.exercise] & (after < flows.day) & (flows.day <= until)]):
            amounts = due.amount[:, None] * self._exercised(paths, due.exercise)
            if (is_floating := due.coupon != NONE).any():
                amounts[is_floating] *= self._growths.when_paid(paths, due.coupon[is_floating])
            parts.append((due.exercise, due.day, amounts))
        in_cash = is_wanted & ~exercises.physical & (after < exercises.day) & (exercises.day <= until)
        if len(settled := np.flatnonzero(in_cash)):
            parts.append((settled, exercises.day[settled], self._cash_settlements(paths, settled)))
        return [
            OptionPayments(
                exercises.trade[exercise],
                day,
                exercises.position[exercise, None] * amounts * exchange_rate_on(paths, self._currency, day),
            )
            for exercise, day, amounts in parts
        ]

    def event_days(self) -> tuple[Ints, Ints]:
        trade = self._exercises.trade
        return np.append(trade, trade[self._flows.exercise]), np.append(self._exercises.day, self._flows.day)

    def _cash_settlements(self, paths: OptionPaths, exercises: Ints) -> Floats:
        """[exercise, path]: the swap's value, where the right is used on that very day."""
        model, days, trade = self._model, self._exercises.day[exercises], self._exercises.trade
        is_used = self._exercised(paths, exercises)
        if (follows := (exercises > 0) & (trade[exercises] == trade[exercises - 1])).any():
            is_used[follows] &= ~self._exercised(paths, exercises[follows] - 1)
        values = np.empty(is_used.shape)
        for row, state in enumerate(states_on(paths, self._currency, days)):
            maturity = self.maturities[exercises[row]] / YEAR
            amounts = self.values[exercises[row]] / np.exp(model.curve.log_discount(maturity))
            values[row] = amounts @ np.exp(log_bonds(model, days[row] / YEAR, maturity, state))
        return np.asarray(np.maximum(values, 0) * is_used)

    def _add_bonds(self, chunk: Chunk, out: Singles) -> None:
        spans = self._spans
        if not len(cells := chunk.cells(self._exercises.trade[spans.exercise], spans.since, spans.stop)):
            return
        spans, no_slope = spans[cells.entry], np.zeros((len(cells), len(self._model.initial_state)))
        exercises, weight_row = np.unique(spans.exercise, return_inverse=True)
        baskets = Baskets(
            cells.position,
            cells.day,
            cells.row,
            first=self._first_bond[spans.exercise],
            stop=self._first_bond[spans.last_exercise + 1],
            amount=self._exercises.position[spans.exercise] * cells.scale,
            is_option=np.zeros(len(cells), dtype=bool),
            offset=np.zeros(len(cells)),
            slope=no_slope,
            shift=no_slope,
            weight=weight_row,
        )
        weights = self._exercised(chunk.paths, exercises)
        add_basket_values(baskets, self._bonds, spans.last_maturity, self._currency, self._model, chunk, out, weights)

    def _add_fixed_coupons(self, chunk: Chunk, out: Singles) -> None:
        """Add amount × (G − 1) of the coupons that have fixed and are not yet paid."""
        exercises, floating = self._exercises, self._floating
        # A coupon may fix before the last day that gives it. Until then it belongs to the paths that exercised earlier.
        flow, exercise = ranges(exercises.trade.searchsorted(exercises.trade[floating.exercise]), floating.exercise + 1)
        since = np.maximum(self._growths.coupons.fixing[floating.coupon[flow]], exercises.day[exercise])
        stop = np.where(exercise == floating.exercise[flow], _NEVER, np.roll(exercises.day, -1)[exercise])
        if not len(cells := chunk.cells(exercises.trade[exercise], since, np.minimum(stop, floating.day[flow]))):
            return
        flows, (used, weight_row) = floating[flow[cells.entry]], np.unique(exercise[cells.entry], return_inverse=True)
        claims = self._growths.claims(
            chunk,
            cells,
            coupon=flows.coupon,
            amount=flows.amount,
            strike=np.ones(len(cells)),
            sign=exercises.position[flows.exercise],
            is_option=np.zeros(len(cells), dtype=bool),
            weight_row=weight_row,
            weights=self._exercised(chunk.paths, used),
        )
        claims.add_values(out)


@dataclass(frozen=True)
class _Spans(Columns):
    """From `since` to before `stop`, a path that has exercised by `exercise` holds the bonds up to `last_exercise`."""

    exercise: Ints
    last_exercise: Ints
    since: Ints
    stop: Ints
    last_maturity: Ints


def _spans(exercises: Exercises, bonds: Bonds) -> _Spans:
    """Until the trade's next exercise day that is all that is left of the swap, and then what no later day gives."""
    each, last = np.arange(len(exercises)), last_of_trade(exercises)
    own_end, whole_end = np.zeros((2, len(exercises)), dtype=np.int64)
    np.maximum.at(own_end, bonds.exercise, bonds.maturity)
    np.maximum.at(whole_end, last, own_end)
    next_day = np.where(each == last, _NEVER, np.roll(exercises.day, -1))
    whole = _Spans(each, last, exercises.day, np.minimum(next_day, whole_end[last]), whole_end[last])
    spans = _Spans.join([whole, _Spans(each, each, next_day, own_end, own_end)])
    return spans[(spans.since < spans.stop) & exercises.physical[spans.exercise]]
