"""Figures and `timeline` on the default grid, against a plain valuation of every day on the same paths."""

import numpy as np
import pandas as pd
import pytest

from scengen.exposure import walk
from scengen.exposure.revaluation import eepe_of_sets
from scengen.exposure.walk import values_of_one_set
from scengen.figures.summary import timeline
from scengen.market.dates import day_numbers
from scengen.simulation.draws import TILE
from scengen.simulation.grid import grid_days
from tests.builders import AS_OF, gaussian, resolved_book, simulated
from tests.exposure.margined_books import random_margined_book
from tests.exposure.plain_margin import plain_daily_values, plain_figures, plain_series
from tests.exposure.walked import HAZARD_RATE, RECOVERY, summary_of, walked
from tests.projects import swap

GRID = grid_days(None, AS_OF, 0)
ROUNDING = 1e-5  # of a figure, since values vary between paths in single precision
# A margined set is valued on every day, so only rounding separates it, and for CVA the mean over a span.
MARGINED = dict.fromkeys(["epe", "eepe", "lifetime_epe", "lifetime_eepe", "peak_pfe"], ROUNDING) | {"cva": 1e-3}
OTHERS = dict.fromkeys(MARGINED, 0.01) | {"peak_pfe": 0.03}

MIXED = [
    swap("T", "A", counterparty="X", start_date="2018-02-12", maturity_date="2020-02-12", fixed_rate=0.03),
    swap("U", "B", counterparty="X", direction="receive", maturity_date="2020-03-16", payment_lag=2),
]
MIXED_TERMS = [{"netting_set": "A", "threshold": 0, "mpor_days": 10}, {"netting_set": "B"}]


def assert_daily_figures(book, terms, simulation):
    """Of a book with one counterparty."""
    tables, expected = walked(book, simulation), pd.DataFrame(plain_figures(book[1], terms, simulation))
    found = pd.concat([tables["summary"], tables["counterparties"]], ignore_index=True)
    is_margined = np.append(book[1].sets.margined, False)
    for rows, tolerances in ((is_margined, MARGINED), (~is_margined, OTHERS)):
        for name, tolerance in tolerances.items():
            np.testing.assert_allclose(found[name][rows], expected[name][rows], rtol=tolerance, atol=1e-3, err_msg=name)
    return found


def test_random_margined_sets_and_their_counterparty_have_the_figures_of_every_day():
    (book, terms), simulation = (
        random_margined_book(seed=2, years=3, most_trades=3),
        simulated("one-factor", GRID, 1024),
    )
    found = assert_daily_figures(book, terms, simulation)
    np.testing.assert_allclose(eepe_of_sets(book[1], simulation), found["eepe"][:-1], rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "measure"),
    [("cir", "terminal-forward"), ("dev-mr", "real-world"), ("two-factor", "spot-libor"), ("real-world", "real-world")],
)
def test_so_do_those_under_other_models_and_measures(name, measure):
    simulation = simulated(name, GRID[:30], 1000, measure=measure)
    assert_daily_figures(resolved_book(MIXED, MIXED_TERMS), MIXED_TERMS, simulation)


@pytest.mark.parametrize("paths", [2, 17, 70, TILE + 300])
def test_so_they_do_on_any_number_of_paths(paths):
    rows = [row | {"start_date": "2018-02-12", "maturity_date": "2018-09-20", "float_frequency": "1M"} for row in MIXED]
    terms = [MIXED_TERMS[0], {"netting_set": "B", "threshold": 1e3, "mpor_days": 0, "minimum_transfer": 5e2}]
    found = assert_daily_figures(resolved_book(rows, terms), terms, simulated("one-factor", [0, 50, 120], paths))
    errors = found[["ead_se", "cva_se"]][found["cva"] > 0]
    assert (errors.isna() if paths == 2 else errors >= 0).all(axis=None)  # one block of paths tells nothing


def test_without_volatility_the_figures_have_no_error():
    simulation = simulated(gaussian([0.03], [[0.0]]), GRID[:30], 64)
    found = assert_daily_figures(resolved_book(MIXED, MIXED_TERMS), MIXED_TERMS, simulation)
    assert (found[["ead_se", "cva_se"]] < 1e-6).all(axis=None)


@pytest.mark.parametrize("name", ["one-factor", "cir"])
def test_a_book_that_has_matured_has_no_rows(name):
    rows = [row | {"start_date": "2017-02-12", "maturity_date": "2018-02-12"} for row in MIXED]
    tables = walked(resolved_book(rows, MIXED_TERMS), simulated(name, [0, 365]), shares=True)
    public = ("npv", "profiles", "spans", "summary", "counterparties", "contributions")
    assert {name: len(tables[name]) for name in public} == dict.fromkeys(public, 0)


@pytest.fixture(scope="module")
def mixed():
    """The tables of `MIXED`, its timeline in days from today, and the plain statistics by [day, set]."""
    book, simulation = resolved_book(MIXED, MIXED_TERMS), simulated("one-factor", GRID[:30], 1024)
    tables = walked(book, simulation)
    spans = timeline(tables["spans"], AS_OF)
    in_days = {name: day_numbers(pd.to_datetime(spans[name])) - AS_OF for name in ("first", "last", "peak_pfe_date")}
    return (
        tables,
        spans.assign(**in_days),
        plain_series(plain_daily_values(book[1], MIXED_TERMS, simulation), simulation),
    )


def test_spans_cover_a_sets_life_without_gaps_and_cross_no_date_of_the_grid(mixed):
    _, spans, _ = mixed
    last_payment = resolved_book(MIXED)[1].last_payment
    for (_, own), end in zip(spans.groupby("netting_set"), last_payment + np.array([14, 0]), strict=True):
        assert [*own["first"], end + 1] == [0, *(own["last"] + 1)]
        np.testing.assert_array_equal(GRID.searchsorted(own["first"]), GRID.searchsorted(own["last"]))
    assert list(spans.query("netting_set == 'A'")["last"][:366]) == list(range(366))


@pytest.mark.parametrize(("row", "tolerance"), [(0, ROUNDING), (1, 0.03)], ids=["margined", "unmargined"])
def test_a_span_has_the_means_and_the_peak_of_its_days(mixed, row, tolerance):
    _, spans, plain = mixed
    own = spans[spans["netting_set"] == "AB"[row]]
    days = [slice(first, last + 1) for first, last in zip(own["first"], own["last"], strict=True)]
    for name in ("ee", "ene", "discounted_ee", "discounted_ene"):
        expected = np.array([plain[name][span, row].mean() for span in days])
        np.testing.assert_allclose(own[name], expected, rtol=0, atol=tolerance * expected.max(), err_msg=name)
    peaks = np.array([plain["pfe"][span, row].max() for span in days])
    for found in (own["peak_pfe"], plain["pfe"][own["peak_pfe_date"], row]):
        np.testing.assert_allclose(found, peaks, rtol=0, atol=tolerance * peaks.max())


def test_the_summarys_peak_and_cva_can_be_rebuilt_from_the_timeline(mixed):
    tables, spans, plain = mixed
    summary, highest = tables["summary"], spans.loc[spans.groupby("netting_set")["peak_pfe"].idxmax()]
    assert list(summary["peak_pfe"]) == list(highest["peak_pfe"])
    peak_days = day_numbers(pd.to_datetime(summary["peak_pfe_date"])) - AS_OF
    assert list(peak_days) == list(highest["peak_pfe_date"])
    assert peak_days[0] == plain["pfe"][:, 0].argmax()
    defaults = np.exp(-HAZARD_RATE * (spans["first"] - 1) / 365) - np.exp(-HAZARD_RATE * spans["last"] / 365)
    cva = (1 - RECOVERY) * (spans["discounted_ee"] * defaults).groupby(spans["netting_set"]).sum()
    np.testing.assert_allclose(cva, summary["cva"], rtol=0.01)


THREE_SETS = [swap(name, name, counterparty="X", maturity_date="2019-10-14") for name in "ABC"]
THREE_TERMS = [
    {"netting_set": "A", "threshold": 0, "mpor_days": 10, "minimum_transfer": 1e4, "im_received": 1},
    {"netting_set": "C", "threshold": 1e3, "mpor_days": 20, "flows_in_mpor": 1},
]


def test_no_table_depends_on_the_batch(monkeypatch):
    book, simulation = resolved_book(THREE_SETS, THREE_TERMS), simulated("one-factor", [0, 200, 600], 256)
    usual = walked(book, simulation, gross=True, shares=True)
    monkeypatch.setattr(walk, "_batch_size", lambda paths: 23)
    for name, table in walked(book, simulation, gross=True, shares=True).items():
        pd.testing.assert_frame_equal(table, usual[name], rtol=1e-9, atol=1e-6, obj=name)


@pytest.mark.parametrize("paths", [256, 4096], ids=["few paths", "sampled paths"])
def test_no_figure_depends_on_the_other_sets(paths):
    """Blocks differ only in that. The stranger has another horizon, a payment lag, and days of its own."""
    stranger = swap("S", "S", counterparty="X", float_index="EUR-ESTR", payment_lag=2, maturity_date="2040-01-16")

    def summary(rows):
        return summary_of(resolved_book(rows, THREE_TERMS), simulated("two-factor", [0, 200, 480], paths))

    together = summary([*THREE_SETS, stranger])
    pd.testing.assert_frame_equal(pd.concat(summary([row]) for row in THREE_SETS), together[:3], rtol=1e-9)


def test_values_on_any_days_are_those_of_the_daily_account():
    terms = [{"netting_set": "A", "threshold": 2e3, "mpor_days": 2, "minimum_transfer": 3e3, "collateral_balance": 5e4}]
    _, resolved = resolved_book([swap("T", start_date="2018-01-15", maturity_date="2019-01-15")], terms)
    simulation, days = simulated("one-factor", [0, 100, 365], 64), np.array([150, 0, 2, 3, 17, 201, 300])
    plain = plain_daily_values(resolved, terms, simulation)[:, 0]
    expected = [plain[day] if day < len(plain) else np.zeros(64) for day in days]
    np.testing.assert_allclose(values_of_one_set(resolved, simulation, days), expected, atol=0.02)


def test_shares_from_a_sample_and_from_all_paths_join_up():
    """On many paths a margined set's shares come from one pass, and any other's from two."""
    book, simulation = resolved_book(THREE_SETS, THREE_TERMS), simulated("one-factor", [0, 200, 600], 4096)
    tables = walked(book, simulation, shares=True)
    spans, is_margined = tables["spans"], tables["set_exposure"].set_index("netting_set")["is_margined"]
    whole = (spans["discounted_ee"] * (spans["last"] - spans["first"] + 1)).groupby(spans["netting_set"]).sum()
    shared = tables["series_shares"].groupby("netting_set")["discounted_ee"].sum()
    assert set(is_margined) == {True, False}
    assert list(shared.index) == list(whole.index)
    # The sample's mean differs from that of all paths by less than its standard error, about 1.5/√2048.
    np.testing.assert_allclose(shared[~is_margined], whole[~is_margined], rtol=1.5 / np.sqrt(2048))
