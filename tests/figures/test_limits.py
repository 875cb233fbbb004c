"""Bands against a plain loop through the days."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from scengen.figures.bands import limits_on, name_notices
from scengen.figures.limits import Usage, changed_bands, limit_table, reach_notices, worsened
from scengen.market.dates import day_number

TODAY = date(2024, 1, 31)
ENDS = {"1W": 7, "1M": 29, "3M": 90, "": 400}


def usage(pfe, add_ons=(), cut_short=None):
    """`pfe` has each counterparty's by day."""
    spans = [(name, day, day, value, day) for name, values in pfe.items() for day, value in enumerate(values)]
    return Usage(
        day_number(TODAY),
        pd.DataFrame(spans, columns=["counterparty", "first", "last", "peak_pfe", "peak_day"]),
        pd.DataFrame(add_ons, columns=["counterparty", "last", "amount"]),
        pd.Series(cut_short or {}, dtype=np.int64),
    )


def bands(*rows):
    return pd.DataFrame(rows, columns=["counterparty", "until", "limit"])


@pytest.mark.parametrize("seed", range(10))
def test_a_peak_is_the_highest_day_of_its_band_with_the_add_ons_that_have_not_matured(seed):
    draw = np.random.default_rng(seed)
    pfe = {name: draw.uniform(0, 100, draw.integers(1, 120)) for name in "ABC"}
    add_ons = [(draw.choice(list("ABD")), draw.choice([6, 7, 8, 29, 30, 200]), draw.uniform(0, 50)) for _ in range(4)]
    rows = [(name, until, 110.0) for name in "EDBA" for until in draw.permutation(list(ENDS))[: draw.integers(1, 5)]]
    table = limit_table(bands(*rows), usage(pfe, add_ons))
    assert len(table) == len(rows)
    for name, own in table.groupby("counterparty"):
        daily = np.zeros(401)
        daily[: len(pfe.get(name, ()))] = pfe.get(name, ())
        for owner, last, amount in add_ons:
            daily[: last + 1] += amount * (owner == name)
        first = 0
        for band in own.itertuples():
            days, start, first = daily[first : ENDS[band.until] + 1], first, ENDS[band.until] + 1
            assert (band.peak, band.headroom) == pytest.approx((days.max(), 110 - days.max()))
            assert band.breach == (days.max() > 110) and band.utilisation == pytest.approx(days.max() / 110)
            when = pd.Timestamp(TODAY) + pd.Timedelta(days=start + days.argmax())
            assert band.peak_date == f"{when:%Y-%m-%d}" if days.max() else pd.isna(band.peak_date)


def test_a_limit_of_zero_is_broken_by_any_exposure_and_one_that_is_just_met_is_not():
    table = limit_table(bands(("A", "", 0.0), ("B", "", 0.0), ("C", "", 5.0)), usage({"A": [1.0], "C": [5.0]}))
    assert table["breach"].tolist() == [True, False, False]
    np.testing.assert_array_equal(table["utilisation"], [np.nan, 0, 1])


def test_what_no_band_or_no_grid_date_holds_is_named():
    limits = bands(("short", "1W", 9.0), ("cut", "1W", 9.0), ("cut", "1M", 9.0), ("cut", "3M", 9.0), ("gone", "", 9.0))
    used = usage({"short": np.ones(9), "cut": np.ones(20), "free": [1.0]}, cut_short={"cut": 19})
    np.testing.assert_array_equal(limit_table(limits, used)["peak"], [1, 1, np.nan, 0, 1])
    notices = name_notices(limits, ["short", "cut", "free"]) + reach_notices(limits, used)
    assert [(notice.topic, notice.message.split()[-1]) for notice in notices] == [
        ("unused-limit", "gone."),
        ("no-limit", "free."),
        ("no-limit", "short."),
        ("unseen-limit", "cut."),
    ]


def test_a_trade_fails_if_it_breaks_a_limit_or_worsens_a_breach():
    moves = {"breaks": (9, 11), "eases": (13, 12), "fits": (1, 10), "leaves": (12, 12), "worsens": (11, 12)}
    limits = bands(*((name, "", 10.0) for name in moves))
    changed = changed_bands(*(limit_table(limits, usage({n: [p[side]] for n, p in moves.items()})) for side in (0, 1)))
    assert changed["counterparty"].tolist() == ["breaks", "eases", "fits", "worsens"]
    assert worsened(changed)["counterparty"].tolist() == ["breaks", "worsens"]


def test_a_dated_row_holds_for_its_band_from_that_date_on():
    rows = bands(("A", "1Y", 3.0), ("A", "1Y", 1.0), ("A", "1Y", 2.0), ("A", "5Y", 7.0))
    rows["as_of"] = pd.to_datetime(["2024-02-05", None, "2024-02-01", None])
    for day, amount in ((date(2024, 1, 31), 1), (date(2024, 2, 2), 2), (date(2024, 2, 5), 3)):
        assert dict(limits_on(rows, day)[["until", "limit"]].to_numpy()) == {"1Y": amount, "5Y": 7}
