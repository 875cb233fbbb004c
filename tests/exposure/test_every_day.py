"""Long random books in three currencies, against a plain valuation of the same paths on every day."""

import random
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from scengen.exposure.revaluation import Wanted
from scengen.exposure.tables import exposure_tables
from scengen.figures.summary import summary_tables
from scengen.figures.terms import FigureTerms
from scengen.simulation.grid import grid_days
from scengen.valuation.visits import Visits
from tests.builders import AS_OF, TODAY, resolved_book
from tests.projects import swap
from tests.valuation.currency_books import INDICES, THREE_CURRENCIES, fx, leg, simulated_jointly

HAZARD_RATE, RECOVERY, MARGIN_DAYS, THRESHOLD, MINIMUM = 0.02, 0.4, 14, 2e5, 1e5


def random_trades(chance, name, count, years):
    for number in range(count):
        names, (first, second) = (f"{name}-{number}", name), chance.sample(list(INDICES), 2)
        days, strike = chance.randint(420, 365 * years), chance.uniform(0.85, 1.15)
        life = {"start_date": TODAY + timedelta(chance.randint(-700, 100)), "maturity_date": TODAY + timedelta(days)}
        rates = {"currency": first, "float_index": INDICES[first], "fixed_rate": chance.uniform(0.01, 0.04)}
        rates["notional"], side = chance.randint(5, 50) * 1e6, chance.choice(["pay", "receive"])
        position = chance.choice(["long", "short"])
        match chance.choice(["swap"] * 6 + ["cross", "forward", "fx-option", "cap", "swaption"]):
            case "swap":
                yield swap(*names, direction=side, payment_lag=chance.choice([0, 2]), **rates | life)
            case "cross":
                yield leg(*names, first, "pay", floating=True, exchange="both", **life)
                yield leg(*names, second, "receive", floating=chance.random() < 0.5, exchange="both", **life)
            case "forward":
                yield fx(*names, first, second, chance.randint(20, 1500), strike)
            case "fx-option":
                yield fx(*names, first, second, chance.randint(20, 1500), strike, position=position)
            case "cap":
                yield swap(*names, type="cap", direction=None, position=position, **rates | life)
            case "swaption":
                start = TODAY + timedelta(chance.randint(30, days // 2))
                dates = life | {"start_date": start, "expiry_date": start - timedelta(5), "settlement": "physical"}
                yield swap(*names, type="swaption", direction=side, position=position, **rates | dates)


def random_book(seed, sizes, years, only=None):
    """Every fourth set is margined, and each counterparty has two. `only` names one without margin to keep."""
    chance, rows, terms = random.Random(seed), [], []
    for number, count in enumerate(sizes):
        name = f"S{number:02d}"
        rows += [row | {"counterparty": f"C{number // 2:02d}"} for row in random_trades(chance, name, count, years)]
        if number % 4 == 3:
            terms.append({"netting_set": name, "threshold": THRESHOLD, "minimum_transfer": MINIMUM, "mpor_days": 10})
    if only:
        rows, terms = [row for row in rows if row["counterparty"] == only], []
    return resolved_book(rows, terms, snapshot=THREE_CURRENCIES)


def plain_figures(resolved, simulation):
    """By set and then by counterparty, with every day valued and every call made in NumPy."""
    sets, margined = len(resolved.sets), resolved.sets.margined
    valuer, last_day = (
        resolved.valuer(resolved.set_of_trade, sets, simulation),
        resolved.last_payment + MARGIN_DAYS * margined,
    )
    balances, found = [], []
    for days in np.array_split(np.arange(last_day.max() + 1), last_day.max() // 64):
        by_day = valuer.values(Visits.of(np.arange(sets), days)).on_paths().reshape(len(days), sets, -1)
        for day, values, deflator in zip(days, by_day, simulation.deflators(days), strict=True):
            required = values[margined] - np.clip(values[margined], -THRESHOLD, THRESHOLD)
            held = balances[-1] if day else required
            balances = [*balances[-MARGIN_DAYS:], np.where(np.abs(required - held) >= MINIMUM, required, held)]
            values[margined] -= balances[0]
            exposure = np.maximum(values, 0) * (day < last_day)[:, None]
            exposure = np.vstack([exposure, exposure[::2] + exposure[1::2]])
            found.append(
                [exposure.mean(axis=1), exposure @ deflator / len(deflator), np.quantile(exposure, 0.975, axis=1)]
            )
    ee, discounted_ee, pfe = np.moveaxis(found, 1, 0)
    life = np.append(resolved.last_payment, resolved.last_payment.reshape(-1, 2).max(axis=1))
    eepe = [np.maximum.accumulate(ee[:, row])[1 : min(days, 365) + 1].mean() for row, days in enumerate(life)]
    defaults = -np.diff(np.exp(-HAZARD_RATE * np.arange(len(ee)) / 365))
    cva = (1 - RECOVERY) * defaults @ (discounted_ee[1:] + discounted_ee[:-1]) / 2
    return pd.DataFrame({"ead": 1.4 * np.array(eepe), "cva": cva, "peak_pfe": pfe.max(axis=0)})


def walked_figures(trades, resolved, simulation):
    sets = trades[["netting_set", "counterparty"]].drop_duplicates().reset_index(drop=True)
    exposure = exposure_tables(resolved, sets, trades["trade_id"].drop_duplicates(), simulation, Wanted(0.975))
    credit = sets[["netting_set"]].assign(hazard_rate=HAZARD_RATE, recovery=RECOVERY)
    terms = FigureTerms(credit.assign(pd=np.nan, lgd=np.nan, financial=0.0, cleared=np.nan), 1.4, is_priced=True)
    tables = summary_tables(exposure, terms, AS_OF, int(simulation.days[-1]))
    return pd.concat([tables["summary"], tables["counterparties"]], ignore_index=True)[["ead", "cva", "peak_pfe"]]


def relative_errors(seed, sizes, years, paths=2048, only=None):
    trades, resolved = random_book(seed, sizes, years, only)
    simulation = simulated_jointly(grid_days(None, AS_OF, 365 * years + 60), paths)
    plain = plain_figures(resolved, simulation)
    return ((walked_figures(trades, resolved, simulation) - plain) / plain).fillna(0), plain


@pytest.mark.parametrize("seed", [1])
def test_every_figure_is_that_of_a_plain_valuation_on_every_day(seed):
    errors, _ = relative_errors(seed, [1, 3, 40, 8, 2, 12, 1, 1], years=30)
    assert errors[["ead", "cva"]].abs().max(axis=None) < 0.01
    assert errors["peak_pfe"].abs().max() < 0.03


def test_a_set_that_has_no_exposure_on_any_day_gets_no_pfe_between_its_visits():
    trades, resolved = random_book(7, [1, 3, 60, 8, 2, 12, 1, 1, 1, 2, 3, 1], years=30, only="C05")
    figures = walked_figures(trades, resolved, simulated_jointly(grid_days(None, AS_OF, 365 * 30 + 60), 8192))
    assert figures.loc[0].tolist() == [0, 0, 0]


def test_on_many_paths_a_coupon_that_one_set_pays_does_not_lift_its_counterpartys_peak():
    """The first set's PFE falls by a tenth with each coupon, which hardly shows beside the second's."""
    errors, _ = relative_errors(7, [1, 3, 60, 8, 2, 12, 1, 1, 1, 2], years=30, paths=8192, only="C04")
    assert errors["peak_pfe"].abs().max() < 0.03
