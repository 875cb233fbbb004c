import numpy as np
import pandas as pd
import pytest

from scengen.capital.cva_capital import cva_capital_table

TERMS = pd.DataFrame(
    {"counterparty": ["A", "B"], "sector": ["financial", "consumer"], "investment_grade": [True, False]}
)
SETS = pd.DataFrame({"counterparty": ["A", "B"], "ead_sa_ccr": [1e7, 4e6], "maturity_sa_ccr": [5.0, 8.0]}).assign(
    ead_years=[4 * 7e6, 12 * 1.4e6], cleared=np.nan, is_modelled=True
)


def with_set(**columns):
    return cva_capital_table(pd.concat([SETS, SETS[:1].assign(**columns)], ignore_index=True), TERMS)


def test_a_worked_example():
    table = cva_capital_table(SETS, TERMS)
    assert table["scva_sa_ccr"].tolist() == pytest.approx([1_579_994.41, 1_601_302.63], abs=0.01)
    assert table["capital_sa_ccr"].sum() == pytest.approx(1_634_795.49, abs=0.01)
    assert table["scva"].tolist() == pytest.approx([0.05 * 5e6 * 4, 0.085 * 1e6 * 12])


def test_a_share_is_the_slope_of_the_banks_capital():
    table, grown = (
        cva_capital_table(SETS.assign(ead_years=SETS["ead_years"] * [scale, 1]), TERMS) for scale in (1, 1.000001)
    )
    assert (grown["capital"].sum() - table["capital"].sum()) * 1e6 == pytest.approx(table["capital"][0], rel=1e-5)


def test_a_cleared_set_has_none():
    pd.testing.assert_frame_equal(with_set(cleared=1.0, ead_years=np.nan), cva_capital_table(SETS, TERMS))


def test_an_unknown_counterparty_has_the_highest_weight_and_an_unmodelled_set_counts_by_sa_ccr():
    row = with_set(counterparty="C", is_modelled=False).iloc[2]
    assert row["risk_weight"] == 0.12
    assert row["scva"] == row["scva_sa_ccr"] == pytest.approx(1_579_994.41 * 12 / 5)


def test_a_set_without_a_maturity_is_no_zero_in_the_total():
    table = with_set(ead_years=np.nan)
    assert table["capital"].isna().all() and table["capital_sa_ccr"].notna().all()
