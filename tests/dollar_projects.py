"""Synthetic euro projects with dollars as a second currency."""

import pandas as pd

from tests.projects import BOOK, write_project, write_table

FORWARD = {
    "trade_id": "FX1",
    "counterparty": "CP-A",
    "netting_set": "A",
    "type": "fx-forward",
    "buy_currency": "USD",
    "buy_amount": 5_000_000,
    "sell_currency": "EUR",
    "sell_amount": 4_000_000,
    "maturity_date": "2021-06-15",
}
FX_VOLS = {"1Y": 0.08, "5Y": 0.10}
MODEL = {"type": "hull-white", "mean_reversion": 0.03, "sigma": 0.007, "currencies": {"USD": {"sigma": 0.012}}}


def write_dollar_project(folder, dollars_per_euro, trades=(BOOK[0], FORWARD), **settings):
    """`dollars_per_euro` is by month-end. The dollar curve is flat at 3%."""
    config = write_project(folder, trades, list(dollars_per_euro), **{"models": {"hw": MODEL}} | settings)
    for as_of, rate in dollars_per_euro.items():
        market = folder / "market" / as_of
        dollars = [{"curve": "USD-SOFR", "tenor": tenor, "zero_rate": 0.03} for tenor in ("1Y", "10Y", "40Y")]
        write_table(market / "curves.csv", [*pd.read_csv(market / "curves.csv").to_dict("records"), *dollars])
        write_table(market / "fx.csv", [{"pair": "EURUSD", "date": as_of, "rate": rate}])
        vols = [{"pair": "EURUSD", "expiry": expiry, "black_vol": vol} for expiry, vol in FX_VOLS.items()]
        write_table(market / "fx_vols.csv", vols)
    return config
