"""A book's options of every kind: their prices today, and their values, payments and slopes on paths."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.market.snapshot import Snapshot
from scengen.models.joint import JointModel
from scengen.products.cashflows import Bermudans, BookFlows, Breaks, Cashflows, Coupons, Exercises, Swaptions
from scengen.valuation.options.bermudans import BermudanSwaptions
from scengen.valuation.options.caplets import CapletOptions
from scengen.valuation.options.fx_options import PairOptions
from scengen.valuation.options.kind import OptionKind, OptionPayments
from scengen.valuation.options.loops import NONE
from scengen.valuation.options.paths import LEFT_OUT, Chunk, OptionPaths, OptionScales
from scengen.valuation.options.swaps import SwapFlows
from scengen.valuation.options.swaptions import EuropeanSwaptions

_NEVER = 2**40
# Slopes are central differences. These steps are small against a day's move, and large against rounding.
_FACTOR_STEP, _LOG_FX_STEP = 2e-4, 2e-3


def option_prices(flows: BookFlows, snapshot: Snapshot, model: JointModel) -> Floats:
    """Today's value of each trade's options, in the reporting currency."""
    kinds = _kinds(flows, np.ones(len(flows.notional), dtype=bool), snapshot, model)
    return _prices(kinds, len(flows.notional), snapshot)


def _prices(kinds: Iterable[OptionKind], trades: int, snapshot: Snapshot) -> Floats:
    prices = np.zeros(trades)
    for kind in kinds:
        trade, values = kind.prices()
        np.add.at(prices, trade, values * snapshot.fx_today[kind.currencies[0]])
    return prices


def last_expiries(flows: BookFlows) -> Ints:
    """[trade]: the day on which its last option is decided, and 0 if it has none."""
    days = np.zeros(len(flows.notional), dtype=np.int64)
    np.maximum.at(days, flows.fx_options.trade, flows.fx_options.expiry)
    for own in flows.by_currency.values():
        np.maximum.at(days, own.swaptions.trade, own.swaptions.expiry)
        np.maximum.at(days, own.bermudans.exercises.trade, own.bermudans.exercises.day)
        coupons = own.coupons[own.caplets.coupon]
        resets = coupons.resets()
        decided = np.where(coupons.overnight[resets.coupon], resets.end, resets.fixing)
        np.maximum.at(days, own.caplets.trade[resets.coupon], decided)
    return days


def linear_flows(flows: Cashflows) -> Cashflows:
    """The same without the swaptions and their swaps, which exist only where they are exercised."""
    if not len(flows.swaptions):
        return flows
    is_linear = ~np.isin(np.arange(len(flows.notional)), flows.swaptions.trade)
    fixed, floating = flows.fixed[is_linear[flows.fixed.trade]], flows.floating[is_linear[flows.floating.trade]]
    return replace(flows, fixed=fixed, floating=floating, swaptions=Swaptions.none())


class OptionValuer:
    """The options of some trades on one set of paths, for one thread. Amounts are in the reporting currency.

    An owner is whatever the trades are added up by, such as a netting set, and `owner_of_trade` is −1 for a trade to
    leave out. Where a method takes `owners`, it deals with those alone, in that order. Days ascend.
    """

    def __init__(
        self,
        flows: BookFlows,
        owner_of_trade: Ints,
        owners: int,
        snapshot: Snapshot,
        model: JointModel,
        paths: OptionPaths,
        scales: OptionScales | None = None,
    ) -> None:
        self._owner_of_trade, self._owners, self._model, self._paths = owner_of_trade, owners, model, paths
        self._scales, self._snapshot = scales, snapshot
        self._kinds = list(_kinds(flows, owner_of_trade >= 0, snapshot, model))
        self._events = [kind.event_days() for kind in self._kinds]
        self._break_day = np.full(len(owner_of_trade), _NEVER)
        self._break_day[flows.breaks.trade] = flows.breaks.day
        trades, days = self.event_days()
        self._breaks = flows.breaks[np.isin(flows.breaks.trade, trades)]
        self.last_day = np.full(owners, -1)  # [owner]: after it, its options neither pay nor have a value
        np.maximum.at(self.last_day, owner_of_trade[trades], days)

    def prices(self) -> Floats:
        """`option_prices` of the trades that have an owner."""
        return _prices(self._kinds, len(self._owner_of_trade), self._snapshot)

    def add_values(self, days: Ints, rows: Ints, out: Singles, owners: Ints | None = None) -> None:
        """Add each owner's value on each day to out[rows[owner, day], path], unless that row is −1.

        A flow that is paid on the day is gone.
        """
        chunk = Chunk(self._paths, days, rows, self._among(owners), self._break_day, self._scales)
        for kind in self._kinds:
            kind.add_values(chunk, out)

    def add_slopes(self, days: Ints, rows: Ints, out: Singles, owners: Ints | None = None) -> None:
        """Likewise the values' slopes, to out[row, row of the joint state, path]. What a path has fixed is held."""
        model, chunk = self._model, Chunk(self._paths, days, rows, self._among(owners), self._break_day, self._scales)
        is_open = chunk.owner_of_trade != LEFT_OUT
        needed = [
            kind
            for kind, (trade, day) in zip(self._kinds, self._events, strict=True)
            if (is_open[trade] & (day > days[0])).any()
        ]
        for currency in model.currencies:
            if not (kinds := [kind for kind in needed if currency in kind.currencies]):
                continue
            factors = range(len(model.initial_state))[model.factors(currency)]
            # Caplets are many, and under several factors they find all their slopes in one pass.
            caplets = [kind for kind in kinds if isinstance(kind, CapletOptions) and len(factors) > 1]
            for kind in caplets:
                of_caplets = np.zeros((len(out), len(factors), out.shape[2]), dtype=np.float32)
                kind.add_slopes(chunk, of_caplets)
                out[:, model.factors(currency)] += of_caplets
            others = [kind for kind in kinds if kind not in caplets]
            for factor, shift in zip(factors, _FACTOR_STEP * np.eye(len(factors)), strict=True) if others else ():
                up, down = (replace(chunk, factor_shifts={currency: side * shift}) for side in (1, -1))
                out[:, factor] += _difference(others, up, down, out[:, factor].shape) / (2 * _FACTOR_STEP)
            if (log_fx := model.log_fx(currency)) is not None:
                up, down = (replace(chunk, log_fx_shifts={currency: side * _LOG_FX_STEP}) for side in (1, -1))
                out[:, log_fx] += _difference(kinds, up, down, out[:, log_fx].shape) / (2 * _LOG_FX_STEP)

    def payments(self, after: int, until: int, owners: Ints | None = None) -> OptionPayments:
        """Each flow that is paid after the day `after`, up to and including `until`."""
        is_wanted = self._among(owners) != LEFT_OUT
        parts = [part for kind in self._kinds for part in kind.payments(self._paths, after, until, is_wanted)]
        parts = [part[part.day <= self._break_day[part.trade]] for part in parts]
        if (scales := self._scales) is not None:
            parts = [replace(part, amount=part.amount * scales.on(part.trade, part.day)[:, None]) for part in parts]
        breaks = self._breaks
        if len(due := breaks[is_wanted[breaks.trade] & (after < breaks.day) & (breaks.day <= until)]):
            parts.append(self._paid_at(due))
        if not parts:
            none = np.empty(0, dtype=np.int64)
            return OptionPayments(none, none, np.empty((0, self._path_count)))
        return OptionPayments.join(parts)

    def event_days(self) -> tuple[Ints, Ints]:
        """The trade and the day of each expiry and of each possible payment."""
        none = np.empty(0, dtype=np.int64)
        trades, days = zip((none, none), *self._events, strict=True)
        trade = np.concatenate(trades)
        return trade, np.minimum(np.concatenate(days), self._break_day[trade])

    @cached_property
    def _path_count(self) -> int:
        return self._paths.exchange_rate(self._model.currencies[0], np.zeros(1, dtype=np.int64)).size

    def _paid_at(self, breaks: Breaks) -> OptionPayments:
        """At its mandatory break, a trade pays what it would be worth without one."""
        amounts, place = np.zeros((len(breaks), self._path_count), dtype=np.float32), np.arange(len(breaks))
        days, owner_of_trade = np.unique(breaks.day), np.full(len(self._break_day), LEFT_OUT)
        rows, owner_of_trade[breaks.trade] = np.where(breaks.day[:, None] == days, place[:, None], LEFT_OUT), place
        for kind in self._kinds:
            kind.add_values(Chunk(self._paths, days, rows, owner_of_trade, self._break_day + 1, self._scales), amounts)
        return OptionPayments(breaks.trade, breaks.day, amounts.astype(float))

    def _among(self, owners: Ints | None) -> Ints:
        """[trade]: its owner's position among those."""
        if owners is None:
            return self._owner_of_trade
        position = np.full(self._owners + 1, LEFT_OUT)
        position[owners] = np.arange(len(owners))
        return position[self._owner_of_trade]


def _difference(kinds: list[OptionKind], up: Chunk, down: Chunk, shape: tuple[int, ...]) -> Singles:
    values = np.zeros(shape, dtype=np.float32)
    for chunk in (down, up):
        np.negative(values, out=values)
        for kind in kinds:
            kind.add_values(chunk, values)
    return values


def _kinds(flows: BookFlows, is_held: Bools, snapshot: Snapshot, model: JointModel) -> Iterator[OptionKind]:
    for currency, own in flows.by_currency.items():
        if len(caplets := own.caplets[is_held[own.caplets.trade]]):
            yield CapletOptions(caplets, own.coupons, currency, model.gaussians[currency])
        for kind, rights in ((EuropeanSwaptions, _europeans(own)), (BermudanSwaptions, own.bermudans)):
            if is_held[rights.exercises.trade].any():
                discount, rates = snapshot.markets[currency].discount, model.gaussians[currency]
                yield kind(*_held(rights, is_held, own.coupons), own.coupons, discount, currency, rates)
    yield from PairOptions.by_pair(flows.fx_options[is_held[flows.fx_options.trade]], model)


def _europeans(flows: Cashflows) -> Bermudans:
    """The European swaptions, as rights with one date each."""
    swaptions, number = flows.swaptions, np.full(len(flows.notional), NONE)
    if not len(swaptions):
        return Bermudans.join([])
    number[swaptions.trade] = np.arange(len(swaptions))
    fixed, floating = flows.fixed[number[flows.fixed.trade] >= 0], flows.floating[number[flows.floating.trade] >= 0]
    exercises = Exercises(swaptions.trade, swaptions.expiry, swaptions.position, swaptions.physical)
    return Bermudans(exercises, fixed, floating, number[fixed.trade], number[floating.trade])


def _held(rights: Bermudans, is_held: Bools, coupons: Coupons) -> tuple[Exercises, SwapFlows]:
    fixed, floating, kept = rights.fixed, rights.floating, is_held[rights.exercises.trade]
    flows = SwapFlows.join(
        [
            SwapFlows(rights.fixed_exercise, fixed.day, fixed.amount, np.full(len(fixed), NONE)),
            SwapFlows(rights.floating_exercise, coupons.pay[floating.coupon], floating.amount, floating.coupon),
        ]
    )
    flows = flows[kept[flows.exercise]]
    return rights.exercises[kept], replace(flows, exercise=(np.cumsum(kept) - 1)[flows.exercise])
