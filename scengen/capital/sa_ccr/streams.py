"""Trades made of legs, as notionals through time. However a trade is cut into rows, these are the same.

Every figure here is continuous in the notionals, so a leg of no size changes none.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scengen.arrays import Floats, ranges
from scengen.capital.sa_ccr.steps import steps_in_effect
from scengen.market.dates import YEAR
from scengen.products.terms import business_day_rules
from scengen.products.trades import Trades

_LESSER = 10  # a leg counts in the place of another only where it is this many times as large
_FAINT = 1e-3  # of its largest notional, below which a stream's ends count less and less toward its life
_LEAST_RATE = 1e-6
_DAYS = 2**17  # more than any leg has left


@dataclass(frozen=True)
class Streams:
    """Received notionals, negative where paid, in the reporting currency at today's rates.

    `spans` has a row for each `trade`, `currency` and span of days, from `start` to `end`, in which none changes:
    `exchanged`, of the legs that exchange principal; `floating` and `fixed`, of all such legs; and `unexchanged`, of
    the other legs. It has the day of any mandatory break as `broken_on`. `indices` has `span`, `index` and `notional`
    for each index of a span.
    """

    spans: pd.DataFrame
    indices: pd.DataFrame

    @cached_property
    def larger_floating_side(self) -> Floats:
        """[span]: the floating notional that is received, or that which is paid if it is more."""
        gross = np.bincount(self.indices["span"], self.indices["notional"].abs(), len(self.spans))
        return np.asarray((gross + np.abs(self.spans["floating"].to_numpy())) / 2)


def leg_streams(groups: list[Trades]) -> Streams:
    pieces = pd.concat(map(_pieces, groups), ignore_index=True)
    pieces = pieces[(pieces["start"] < pieces["end"]) & (pieces["notional"] != 0)]
    stream = pieces.groupby(["trade", "currency"]).ngroup().to_numpy()
    first, last = (stream * _DAYS + pieces[column].to_numpy() for column in ("start", "end"))
    edges = np.unique([first, last])
    piece, edge = ranges(edges.searchsorted(first), edges.searchsorted(last))
    used, example, span = np.unique(edge, return_index=True, return_inverse=True)
    parts = pieces.iloc[piece].assign(span=span)

    def total(values: "pd.Series[float]") -> Floats:
        return np.bincount(span, values, len(used)).astype(float)

    def fixed(notional: "pd.Series[float]") -> Floats:
        """Each leg counts by its rate over the typical one, so that a fee beside a coupon is as small as it pays."""
        size, rate = notional.abs(), parts["rate"].abs().clip(lower=_LEAST_RATE)
        weight = total(size * rate * rate)
        return total(notional * rate) * np.divide(total(size * rate), weight, out=np.zeros(len(used)), where=weight > 0)

    notional, floats, exchanges = parts["notional"], parts["index"] != "", parts["exchanges"]
    of_others = notional * ~exchanges
    spans = parts.iloc[example][["trade", "currency", "broken_on"]].reset_index(drop=True)
    spans = spans.assign(
        start=edges[used] % _DAYS,
        end=edges[used + 1] % _DAYS,
        exchanged=total(notional * exchanges),
        floating=total(notional * floats),
        fixed=fixed(notional * ~floats),
        unexchanged=total(of_others * floats) + beyond(fixed(of_others * ~floats), total(of_others.abs() * floats)),
    )
    return Streams(spans, parts[floats].groupby(["span", "index"], as_index=False)[["notional"]].sum())


def stream_sizes(streams: Streams) -> pd.DataFrame:
    """The life and the mean notional of each trade's legs in each currency, whichever way they are paid."""
    spans, floating = streams.spans, streams.larger_floating_side
    interest = floating + np.abs(beyond(spans["fixed"].to_numpy(), floating))
    principal = spans["exchanged"].abs().to_numpy()
    return over_their_lives(spans, principal + beyond(interest, principal), ["trade", "currency"])


def beyond(notional: Floats, other: Floats) -> Floats:
    """What counts of a notional that yields to another: all of it where that is zero, and none where they are alike."""
    return np.asarray(np.sign(notional) * np.maximum(np.abs(notional) - _LESSER * np.abs(other), 0))


def beside(size: Floats, other: Floats) -> Floats:
    """How fully `other` stands against `size`: 1 where they are alike, and falling to 0 as it vanishes."""
    return np.minimum(np.divide(_LESSER * other, size, out=np.zeros(len(size)), where=size > 0), 1)


def over_their_lives(spans: pd.DataFrame, notional: Floats, by: list[str]) -> pd.DataFrame:
    """For each mix of `by`, its `start` and `end` in years, and its mean `notional` between them (CRE52.36)."""
    live = spans.assign(notional=notional)[notional != 0].sort_values([*by, "start"]).reset_index(drop=True)
    group, size = live.groupby(by).ngroup(), live["notional"].abs()
    presence = np.minimum(size / (_FAINT * size.groupby(group).transform("max")), 1)
    # A life reaches as far as the strongest presence from there on, and begins likewise.
    later, earlier = presence[::-1].groupby(group).cummax()[::-1], presence.groupby(group).cummax()
    ends, starts = live["end"].groupby(group), live["start"].groupby(group)
    live = live.assign(
        area=live["notional"] * (live["end"] - live["start"]),
        end=(live["end"] - ends.shift(1, fill_value=0)) * later,
        start=(starts.shift(-1, fill_value=_DAYS) - live["start"]) * earlier,
    )
    totals = live.groupby(by, as_index=False)[["area", "start", "end"]].sum()
    start, end = (_DAYS - totals["start"]).round(), totals["end"].round()
    lives: pd.DataFrame = totals[by]
    return lives.assign(start=start / YEAR, end=end / YEAR, notional=totals["area"] / np.maximum(end - start, 1))


def _pieces(legs: Trades) -> pd.DataFrame:
    """A row for each leg's days between two steps of its notional. One that resets is taken at today's rate."""
    rule, sized = business_day_rules(legs.terms), legs
    if source := legs.shared["reset_currency"]:
        sized = legs.with_terms(currency=source, notional=legs.floats("reset_notional"))
    start, end = (legs.calendar.adjust(legs.dates(column), rule) for column in ("start_date", "maturity_date"))
    steps = steps_in_effect(sized)
    row, first_day = np.append(np.arange(len(start)), steps.leg), np.append(start, steps.day)
    order = np.argsort(row, kind="stable")
    row, first_day, notional = row[order], first_day[order], np.append(sized.floats("notional"), steps.notional)[order]
    last_day = np.where(np.diff(row, append=-1) == 0, np.roll(first_day, -1), end[row])
    exchange_rate = legs.fixings.snapshot.fx_today[source or legs.market.currency]
    columns = {
        "trade": legs.number[row],
        "currency": legs.market.currency,
        "index": legs.shared["float_index"],
        "rate": np.nan_to_num(legs.floats("fixed_rate"))[row],
        "exchanges": (~legs.are("exchange", "none") | bool(source))[row],
        "notional": -legs.ints("direction")[row] * notional * exchange_rate,
        "start": np.maximum(np.maximum(first_day, start[row]) - legs.today, 0),
        "end": np.minimum(last_day, end[row]) - legs.today,
        "broken_on": np.where(legs.has("break_date"), legs.dates("break_date") - legs.today, _DAYS)[row],
    }
    return pd.DataFrame(columns)
