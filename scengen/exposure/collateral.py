"""Netting sets' terms, and the collateral that a margin agreement calls for."""

from collections import deque
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats, Ints
from scengen.compiled.loops import compiled
from scengen.products.cashflows import Columns


class FlowsInMpor(IntEnum):
    """Who goes on paying inside the margin period of risk."""

    BOTH = 0
    BANK = 1
    NONE = 2


@dataclass(frozen=True)
class Agreement:
    """One set's margin terms. A threshold is infinite for a side that never posts."""

    threshold: float
    own_threshold: float
    minimum_transfer: float
    independent_amount: float
    look_back: int  # the margin period of risk, in calendar days
    flows_in_mpor: FlowsInMpor
    collateral_balance: float  # NaN: what the terms imply

    @property
    def covers_in_full(self) -> bool:
        return self.threshold == self.own_threshold == 0

    def required(self, value: Floats) -> Floats:
        """The variation margin that the bank should hold at this value, or have posted if negative."""
        if self.covers_in_full:
            return value
        required = np.empty(value.shape)
        _fill_beyond(value.ravel(), -self.own_threshold, self.threshold, required.ravel())
        return required

    def balance_today(self, value: Floats) -> Floats:
        given = self.collateral_balance
        return self.required(value) if np.isnan(given) else np.full_like(value, given)

    def balances(self, opening: Floats, values: Floats, is_weekday: Bools) -> Floats:
        """The balance [day, path] after each day's call on values[day, path].

        On a weekday, a shortfall either way of at least the minimum transfer is called in full. Without a minimum the
        balance simply follows the value, weekends too.
        """
        required = self.required(values)
        if self.minimum_transfer == 0:
            return required.copy() if required is values else required
        balances = np.empty_like(required)
        _make_calls(opening, required, is_weekday, self.minimum_transfer, balances)
        return balances

    def is_beyond_threshold(self, value: Floats) -> Bools:
        """Where the required margin moves with the value."""
        return (value >= self.threshold) | (value <= -self.own_threshold)

    def stays_owed(self, flows: Floats) -> Bools:
        """Which of some days' net flows [..., path] are left unpaid, if those days lie inside the margin period."""
        if self.flows_in_mpor == FlowsInMpor.BANK:
            return flows > 0
        return np.full(flows.shape, self.flows_in_mpor == FlowsInMpor.NONE)

    def total_unpaid(self, flows: Floats) -> Floats | float:
        """Those flows [day, path], added up."""
        if self.flows_in_mpor == FlowsInMpor.BOTH:
            return 0.0
        return np.asarray((flows * self.stays_owed(flows)).sum(axis=0))


@compiled
def _fill_beyond(values: Floats, lowest: float, highest: float, beyond: Floats) -> None:
    for position in range(len(values)):
        value = values[position]
        beyond[position] = value - (lowest if value < lowest else highest if value > highest else value)


@compiled
def _make_calls(opening: Floats, required: Floats, is_weekday: Bools, minimum: float, balances: Floats) -> None:
    for day in range(len(required)):
        before, least = opening if day == 0 else balances[day - 1], minimum if is_weekday[day] else np.inf
        for path in range(len(opening)):
            wanted, held = required[day, path], before[path]  # read first, so that the choice needs no branch
            balances[day, path] = wanted if abs(wanted - held) >= least else held


@dataclass(frozen=True)
class NettingSets(Columns):
    """By [set], ordered by counterparty number. A NaN threshold means no agreement."""

    counterparty: Ints
    threshold: Floats
    own_threshold: Floats
    minimum_transfer: Floats
    independent_amount: Floats
    mpor_days: Floats
    flows_in_mpor: Floats
    collateral_balance: Floats
    hazard_rate: Floats
    recovery: Floats

    @classmethod
    def of(cls, sets: pd.DataFrame) -> "NettingSets":
        """From one row a set. A term that the table lacks, as format 1 does some, is empty."""
        names = [field.name for field in fields(cls) if field.name != "counterparty"]
        by_term = np.array(sets.reindex(columns=names).to_numpy(float).T, order="C")
        terms = dict(zip(names, by_term, strict=True))
        for name, default in (("own_threshold", terms["threshold"]), ("flows_in_mpor", FlowsInMpor.BOTH)):
            terms[name] = np.where(np.isnan(terms[name]), default, terms[name])
        return cls(pd.factorize(sets["counterparty"])[0].astype(np.int64), **terms)

    @property
    def margined(self) -> Bools:
        return ~np.isnan(self.threshold)

    @property
    def look_back(self) -> Ints:
        """The margin period of risk in calendar days; 0 without an agreement."""
        return np.where(self.margined, np.rint(np.nan_to_num(self.mpor_days) * 7 / 5), 0).astype(np.int64)

    def agreements(self) -> list[Agreement | None]:
        return [
            Agreement(
                threshold=self.threshold[row],
                own_threshold=self.own_threshold[row],
                minimum_transfer=self.minimum_transfer[row],
                independent_amount=self.independent_amount[row],
                look_back=int(look_back),
                flows_in_mpor=FlowsInMpor(int(self.flows_in_mpor[row])),
                collateral_balance=self.collateral_balance[row],
            )
            if margined
            else None
            for row, (margined, look_back) in enumerate(zip(self.margined, self.look_back, strict=True))
        ]


class MarginAccount:
    """One set's collateral on every path, kept day after day from today.

    A counterparty that defaults on day t last met a call on t − look_back. The bank is then exposed to
    value(t) − cover(t), with cover = that day's balance + the independent amount − flows left unpaid since.
    """

    def __init__(self, agreement: Agreement) -> None:
        self._agreement = agreement
        self._balances: deque[Floats] = deque(maxlen=agreement.look_back + 1)
        self._unpaid: deque[Floats | None] = deque(maxlen=agreement.look_back)

    @property
    def last_met_balance(self) -> Floats:
        return self._balances[0]

    def next_day(self, value: Floats, flows: Floats | None, is_weekday: Bools) -> Floats:
        """The cover [path], given the day's value and its net flows, if it has any that can stay owed."""
        agreement = self._agreement
        if self._balances:
            self._balances.extend(agreement.balances(self._balances[-1], value[None], is_weekday))
        else:
            self._balances.append(agreement.balance_today(value.copy()))
        self._unpaid.append(None if flows is None else flows * agreement.stays_owed(flows))
        unpaid = [flows for flows in self._unpaid if flows is not None]
        if not unpaid and not agreement.independent_amount:
            return self.last_met_balance
        return self.last_met_balance + (agreement.independent_amount - sum(unpaid))
