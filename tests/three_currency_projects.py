"""A synthetic project in euros, dollars and pounds."""

import numpy as np
import yaml

from tests.projects import MONTH_ENDS, swap, write_table

INDICES = {"EUR": "EUR-ESTR", "GBP": "GBP-SONIA", "USD": "USD-SOFR"}
LEVELS = {"EUR": 0.002, "GBP": 0.008, "USD": 0.02}
SPOTS = {"USD": 1.17, "GBP": 0.88}  # for one euro
PILLARS = (1, 2, 5, 10, 20)
FORWARD = {
    "trade_id": "F1",
    "type": "fx-forward",
    "counterparty": "CP-B",
    "netting_set": "B",
    "buy_currency": "USD",
    "buy_amount": 6_000_000,
    "sell_currency": "GBP",
    "sell_amount": 4_400_000,
    "maturity_date": "2021-06-15",
}
BOOK = (
    swap("T1", float_index=INDICES["EUR"], maturity_date="2023-09-14"),
    swap("T2", currency="USD", float_index=INDICES["USD"], fixed_rate=0.025, maturity_date="2022-09-14"),
    FORWARD,
)
CORRELATIONS = {
    ("EUR", "GBP"): 0.5, ("EUR", "USD"): 0.6, ("GBP", "USD"): 0.6, ("EUR", "USDEUR"): -0.2, ("GBP", "USDEUR"): -0.1,
    ("USD", "USDEUR"): 0.2, ("EUR", "GBPEUR"): -0.2, ("GBP", "GBPEUR"): 0.2, ("USD", "GBPEUR"): 0.0,
    ("USDEUR", "GBPEUR"): 0.5,
}  # fmt: skip


def write_market(folder, as_of, shift_bp=0.0, vol=1.0, usd_vol=1.0, usd_value=1.0):
    """`shift_bp` is one number or one for each of PILLARS. The others are factors; `usd_value` is of X."""
    month, shifts = folder / "market" / as_of, np.broadcast_to(shift_bp, len(PILLARS))
    curves = (
        {"curve": INDICES[name], "tenor": f"{n}Y", "zero_rate": level + 0.01 * (1 - np.exp(-n / 7)) + shift / 1e4}
        for name, level in LEVELS.items()
        for n, shift in zip(PILLARS, shifts, strict=True)
    )
    write_table(month / "curves.csv", curves)
    scales = {"EUR": vol, "GBP": 1.2 * vol, "USD": 1.4 * vol * usd_vol}
    swaptions = (
        {"currency": name, "expiry": f"{e}Y", "tenor": f"{n}Y", "normal_vol_bp": scale * (55 + e) * np.exp(-0.015 * n)}
        for name, scale in scales.items()
        for e in (1, 2, 5)
        for n in (2, 5, 12)
    )
    write_table(month / "swaptions.csv", swaptions)
    rates = [("USD", "SPOT", 1 / usd_value), ("USD", "2Y", 1.04 / usd_value), ("GBP", "SPOT", 1.0)]
    write_table(
        month / "fx.csv", ({"pair": f"EUR{name}", "tenor": at, "rate": SPOTS[name] * x} for name, at, x in rates)
    )
    vols = [("EURUSD", "1Y", 0.08), ("EURUSD", "5Y", 0.095), ("GBPUSD", "2Y", 0.09)]
    write_table(month / "fx_vols.csv", ({"pair": pair, "expiry": at, "black_vol": vol * x} for pair, at, x in vols))


def write_currency_project(folder, trades=BOOK, months=MONTH_ENDS[-1:], market=None, **settings):
    """Returns the config's path. `market` holds arguments of `write_market`, and `settings` the config's keys."""
    for as_of in months:
        write_market(folder, as_of, **market or {})
    rows = ({"first": first, "second": second, "correlation": value} for (first, second), value in CORRELATIONS.items())
    terms = [{"netting_set": name, "hazard_rate": 0.02, "recovery": 0.4} for name in "AB"]
    tables = {"correlations": rows} | ({"trades": trades, "netting_sets": terms} if trades else {})
    keys = {name: write_table(folder / f"{name}.csv", table).name for name, table in tables.items()}
    keys |= {
        "currency": "EUR",
        "models": {"hw": {"type": "hull-white"}},
        "simulation": {"paths": 512, "grid": ["6M", "1Y", "2Y", "4Y", "6Y"], "tenors": ["1Y", "10Y"]},
    }
    config = folder / "scengen.yaml"
    config.write_text(yaml.safe_dump(keys | settings, sort_keys=False), "utf-8")
    return config
