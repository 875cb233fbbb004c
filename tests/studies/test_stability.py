import numpy as np
import pandas as pd
import pytest

import scengen
from scengen.studies.stability import ead_stability, poor_fits
from tests.projects import MONTH_ENDS, small_project


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return scengen.run(small_project(tmp_path_factory.mktemp("project")), quiet=True)


def test_ead_stability_summarises_the_months(results):
    months, row = results.table("summary", netting_set="A"), results.table("stability", netting_set="A").iloc[0]
    ead = months["ead"].to_numpy()
    assert row["dates"] == len(MONTH_ENDS)
    assert row[["ead_mean", "ead_std", "largest_change"]].tolist() == pytest.approx(
        [ead.mean(), ead.std(ddof=1), np.abs(np.diff(ead)).max()]
    )
    assert row["normalised_ead_std"] == pytest.approx(ead.std(ddof=1) / 14e6)
    assert months["ead_se"].min() < row["monte_carlo_error"] < months["ead_se"].max()


def test_parameters_rates_and_profiles_get_quantiles_across_the_months(results):
    sigma = results.table("parameters").query("parameter == 'sigma' and step == 2")["value"]
    row = results.table("parameter_stability").query("parameter == 'sigma' and step == 2").iloc[0]
    assert row[["minimum", "median", "maximum"]].tolist() == sorted(sigma)

    high = results.table("rates").query("tenor == '10Y'").groupby("as_of").nth(5)["high"]
    row = results.table("rate_stability").query("tenor == '10Y' and position == 5").iloc[0]
    assert row[["high_low", "high_median", "high_high"]].tolist() == pytest.approx(
        np.quantile(high, [0.025, 0.5, 0.975])
    )

    pfe = results.table("profiles", netting_set="B").groupby("as_of").nth(3)["pfe"]
    row = results.table("profile_stability", netting_set="B").query("position == 3").iloc[0]
    assert row[["pfe_low", "pfe_median", "pfe_high"]].tolist() == pytest.approx(np.quantile(pfe, [0.025, 0.5, 0.975]))


def test_a_fit_far_worse_than_the_other_months_is_named():
    errors = {"EUR": [4.0, 5.0, 30.0, 6.0], "USD": [0.1, 0.9, 0.2, 0.1], "GBP": [25.0, 30.0, 28.0, 40.0]}
    rows = [
        {"as_of": f"2018-0{month}-28", "model": "hw", "currency": currency, "error_bp": sign * error}
        for currency, by_month in errors.items()
        for month, error in enumerate(by_month, start=1)
        for sign in (1, -1)
    ]
    (notice,) = poor_fits(pd.DataFrame(rows))
    assert (notice.as_of, notice.model) == ("2018-03-28", "hw")
    assert "EUR swaption quotes by 30.0 bp (root mean square), against 5.0 bp" in notice.message


def test_a_month_end_without_an_ead_is_not_counted():
    ead = [np.nan, 30.0, 20.0]
    months = {"as_of": MONTH_ENDS, "model": "hw", "netting_set": "A", "notional": 100.0, "ead": ead, "ead_se": 1.0}
    row = ead_stability(pd.DataFrame(months)).iloc[0]
    assert row[["dates", "ead_mean", "largest_change"]].tolist() == [2, 25, 10]
