"""A flow-by-flow valuer on QuantLib's schedules. It shares only the paths and the bond formula with the kernel."""

import numpy as np
import QuantLib as ql

from scengen.market.schedule import ONE_PERIOD
from scengen.models.protocol import log_bonds
from tests.builders import AS_OF, FIXINGS, MARKET, ql_date, ql_day
from tests.products.quantlib_legs import DAY_COUNTS, periods

TARGET = ql.TARGET()
PAST = {(name, (day - np.datetime64("1970-01-01")).days - AS_OF): rate for name, day, rate in FIXINGS.to_numpy()}


def relative(moment):
    return ql_day(moment) - AS_OF


class PlainValuer:
    def __init__(self, simulated, day):
        self.model, self.day = simulated.model, day
        self.known = np.append(simulated.knots[simulated.knots < day], day)
        self.path = simulated.at(self.known, simulated.draws, growth=True)

    def value(self, trade):
        if trade.type == "fra":
            return trade.direction * trade.notional * self.fra(trade)
        total = np.zeros(self.path.shape[-1])
        for side, sign in (("fixed", -1), ("float", 1)):
            day_count = DAY_COUNTS[getattr(trade, f"{side}_day_count")]
            for period in periods(trade, getattr(trade, f"{side}_months")):
                if relative(period.pay) > self.day:
                    rate = trade.fixed_rate if side == "fixed" else self.rate(trade, period) + trade.spread
                    accrual = day_count.yearFraction(period.start, period.end)
                    total += sign * accrual * rate * self.bond(self.day, relative(period.pay))
        return trade.direction * trade.notional * total

    def fra(self, trade):
        [period] = periods(trade, ONE_PERIOD)
        pay = relative(TARGET.advance(period.start, int(trade.payment_lag), ql.Days))
        if pay <= self.day:
            return np.zeros(self.path.shape[-1])
        growth = self.term_growth(trade.float_index, period.start, period.end)
        rate = (growth - 1) * 360 / (period.end - period.start) + trade.spread
        accrual = DAY_COUNTS[trade.float_day_count].yearFraction(period.start, period.end)
        return accrual * (rate - trade.fixed_rate) / growth * self.bond(self.day, pay)

    def rate(self, trade, period):
        if trade.float_index == "EUR-ESTR":
            return self.overnight_rate(trade, period.start, period.end)
        tenor = int(trade.float_index.split("-")[-1].removesuffix("M"))
        parts = periods(trade, tenor, (period.start, period.end)) if trade.float_months > tenor else [period]
        spans = [(TARGET.adjust(part.start), TARGET.adjust(part.end)) for part in parts]
        if trade.float_months < tenor and not period.is_stub:
            spans = [(spans[0][0], TARGET.advance(spans[0][0], tenor, ql.Months, ql.ModifiedFollowing, True))]
        growth = 1.0
        for start, end in spans:
            growth = growth * self.term_growth(trade.float_index, start, end)
        return (growth - 1) * 360 / (spans[-1][1] - spans[0][0])

    def term_growth(self, index, start, end):
        fixing = relative(TARGET.advance(start, -2, ql.Days))
        if fixing < 0:
            return 1 + PAST[index, fixing] * (end - start) / 360
        days, seen = np.array([relative(start), relative(end)]), min(fixing, self.day)
        basis = np.diff(MARKET.discount.log_discount(days / 365) - MARKET.projection(index).log_discount(days / 365))
        return np.exp(basis) * self.bond(seen, days[0]) / self.bond(seen, days[1])

    def overnight_rate(self, trade, start, end):
        lookback = int(trade.lookback_days)
        if trade.observation_shift:
            start, end, lookback = TARGET.advance(start, -lookback, ql.Days), TARGET.advance(end, -lookback, ql.Days), 0
        if not lookback and not trade.lockout_days:
            return (self.compounded(relative(start), relative(end)) - 1) * 360 / (end - start)
        dates, growth = TARGET.businessDayList(start, end), 1.0
        for night in range(len(dates) - 1):
            observed = TARGET.advance(
                dates[min(night, max(len(dates) - 2 - trade.lockout_days, 0))], -lookback, ql.Days
            )
            morning = TARGET.advance(observed, 1, ql.Days)
            interest = self.compounded(relative(observed), relative(morning)) - 1
            growth = growth * (1 + interest * (dates[night + 1] - dates[night]) / (morning - observed))
        return (growth - 1) * 360 / (end - start)

    def compounded(self, start, end):
        growth = 1.0
        while start < min(end, 0):
            following = relative(TARGET.advance(ql_date(AS_OF + start), 1, ql.Days))
            growth, start = growth * (1 + PAST["EUR-ESTR", start] * (following - start) / 360), following
        if start == end:
            return growth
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
