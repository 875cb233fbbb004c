"""Synthetic markets and trades in several currencies, for projects in euros."""

import numpy as np

from tests.projects import INDEX, write_table

CURVES = {"EUR": (INDEX, 0.01), "USD": ("USD-SOFR", 0.025), "GBP": ("GBP-SONIA", 0.014)}
SPOTS = {"USD": 1.17, "GBP": 0.88}


def fx_forward(trade_id, netting_set, currency):
    return {
        "trade_id": trade_id,
        "counterparty": f"CP-{netting_set}",
        "netting_set": netting_set,
        "type": "fx-forward",
        "buy_currency": currency,
        "buy_amount": SPOTS[currency] * 1e7,
        "sell_currency": "EUR",
        "sell_amount": 1e7,
        "maturity_date": "2020-09-14",
    }


def write_market(folder, as_of, currencies=("EUR", "USD"), usd_rates=0.0, usd_vol=1.0, dollar=1.0, fx_vol=0.09):
    """`dollar` scales the dollar's price. Its forwards follow the curves as they are without `usd_rates`."""
    month, foreign = folder / "market" / as_of, currencies[1:]
    curves = [
        {"curve": CURVES[c][0], "tenor": f"{n}Y", "zero_rate": CURVES[c][1] + usd_rates * (c == "USD")}
        for c in currencies
        for n in (1, 5, 30)
    ]
    swaptions = [
        {"currency": c, "expiry": expiry, "tenor": tenor, "normal_vol_bp": vol * (usd_vol if c == "USD" else 1)}
        for c in currencies
        for expiry, tenor, vol in (("1Y", "10Y", 60), ("5Y", "2Y", 72), ("5Y", "10Y", 65))
    ]
    rates = [
        {"pair": f"EUR{c}", "tenor": tenor, "rate": SPOTS[c] * np.exp((CURVES[c][1] - 0.009) * years) / dollar}
        for c in foreign
        for tenor, years in (("SPOT", 0), ("3Y", 3))
    ]
    fx_vols = [{"pair": f"EUR{c}", "expiry": "2Y", "black_vol": fx_vol} for c in foreign]
    for name, rows in {"curves": curves, "swaptions": swaptions, "fx": rates, "fx_vols": fx_vols}.items():
        write_table(month / f"{name}.csv", rows)
