"""A flow-by-flow valuer on QuantLib's schedules. It shares only the paths and the bond formula with the kernel."""

from itertools import pairwise

import numpy as np
import QuantLib as ql

from scengen.models.protocol import log_bonds
from tests.builders import AS_OF, FIXINGS, MARKET, ql_date, ql_day

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
TARGET = ql.TARGET()
PAST = {(name, (day - np.datetime64("1970-01-01")).days - AS_OF): rate for name, day, rate in FIXINGS.to_numpy()}


def relative(moment):
    return ql_day(moment) - AS_OF


def schedule(trade, side):
    """(start, end, payment, accrual) of each period, in days from today."""
    start, end = (ql.Date.from_date(day.date()) for day in (trade.start_date, trade.maturity_date))
    months, roll = getattr(trade, f"{side}_months"), ql.ModifiedFollowing
    dates = ql.Schedule(start, end, ql.Period(months, ql.Months), TARGET, roll, roll, ql.DateGeneration.Backward, False)
    day_count = DAY_COUNTS[getattr(trade, f"{side}_day_count")]
    for begin, finish in pairwise([dates[0], dates[len(dates) - 1]] if trade.type == "fra" else dates):
        pay = TARGET.advance(begin if trade.type == "fra" else finish, trade.payment_lag, ql.Days)
        yield relative(begin), relative(finish), relative(pay), day_count.yearFraction(begin, finish)


class PlainValuer:
    def __init__(self, simulated, day):
        self.model, self.day = simulated.model, day
        self.known = np.append(simulated.knots[simulated.knots < day], day)
        self.path = simulated.at(self.known, simulated.draws, growth=True)

    def value(self, trade):
        total = np.zeros(self.path.shape[-1])
        for _, _, pay, accrual in schedule(trade, "fixed") if trade.type == "swap" else ():
            if pay > self.day:
                total -= trade.fixed_rate * accrual * self.bond(self.day, pay)
        for start, end, pay, accrual in schedule(trade, "float"):
            if pay > self.day:
                growth = self.growth(trade.float_index, start, end)
                rate = (growth - 1) * 360 / (end - start) + trade.spread
                amount = accrual * (rate - trade.fixed_rate) / growth if trade.type == "fra" else accrual * rate
                total += amount * self.bond(self.day, pay)
        return trade.direction * trade.notional * total

    def growth(self, index, start, end):
        if index == "EUR-ESTR":
            return self.compounded(start, end)
        fixing = relative(TARGET.advance(ql_date(AS_OF + start), -2, ql.Days))
        if fixing < 0:
            return 1 + PAST[index, fixing] * (end - start) / 360
        times, seen = np.array([start, end]) / 365, min(fixing, self.day)
        basis = np.diff(MARKET.discount.log_discount(times) - MARKET.curves[index].log_discount(times))
        return np.exp(basis) * self.bond(seen, start) / self.bond(seen, end)

    def compounded(self, start, end):
        growth = 1.0
        while start < min(end, 0):
            following = relative(TARGET.advance(ql_date(AS_OF + start), 1, ql.Days))
            growth, start = growth * (1 + PAST["EUR-ESTR", start] * (following - start) / 360), following
        if start >= self.day:
            return growth * self.bond(self.day, start) / self.bond(self.day, end)
        return growth * self.bank(min(end, self.day)) / self.bank(start) / self.bond(self.day, max(end, self.day))

    def on(self, day):
        position = np.interp(day, self.known, np.arange(len(self.known)))
        return (1 - position % 1) * self.path[int(position)] + position % 1 * self.path[int(np.ceil(position))]

    def bank(self, day):
        return np.exp(self.model.known_growth(day / 365) + self.on(day)[-1])

    def bond(self, day, maturity):
        return np.exp(log_bonds(self.model, day / 365, np.array([maturity / 365]), self.on(day)[:-1])[0])
