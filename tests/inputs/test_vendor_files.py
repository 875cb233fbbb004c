"""Small made-up files in the layouts of vendors' exports and spreadsheets."""

import io
from datetime import date, datetime

import openpyxl
import pytest


def workbook(sheets, change=lambda sheet: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        change(sheet)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def test_discount_factors_with_dates_in_words_and_a_row_for_day_zero(desk):
    desk.write("export.csv", "\ufeffPayment Date,Term[day],Discount\n05 July 2019,0,1\n06 January 2020,185,0.99\n")
    settings = "market.curves={path: export.csv, as_of: 2019-07-05, name: SOFR}"
    (curve,) = desk.load("currency=USD", settings, curves=None).months[date(2019, 7, 5)].rates["USD"].curves
    assert (curve.name, curve.pillars, curve.values) == ("USD-SOFR", ("2020-01-06",), (0.99,))


def test_a_sheet_per_day_with_several_rate_columns(desk):
    header = ["Payment Date", "Maturity Date", "Market Rate", "Shift (bp)", "Zero Rate", "Discount", "Source"]
    content = workbook(
        {
            "2019-07-05": [header, ["07/13/2020", "07/09/2020", 2.0, 0, 2.01, 0.98, "SWAP"]],
            "2019-07-08": [header, ["07/14/2020", "07/10/2020", 2.1, 0, 2.11, 0.979, "SWAP"]],
        }
    )
    assert "could each be date" in desk.faults("market.curves.name=Funding", curves=content)
    settings = "market.curves={name: Funding, columns: {date: Payment Date, discount_factor: Discount}}"
    months = desk.load(settings, curves=content).months
    assert {
        day.day: (curve.pillars, curve.values) for day, one in months.items() for curve in one.rates["EUR"].curves
    } == {
        5: (("2020-07-13",), (0.98,)),
        8: (("2020-07-14",), (0.979,)),
    }


def test_terms_and_quotes_and_a_matrix_with_an_empty_corner(desk):
    desk.write("market/2018-06-29/curves.csv", "Term,Quote\n1y,0.004\n18m,0.0075\n")
    desk.write("market/2018-06-29/swaptions.csv", ",1y,2y\n1y,0.003,#N/A\n2y,0.004,0.0045\n")
    settings = "market={vol_type: normal_vol, curves: {name: EURIBOR6M, columns: {par_rate: Quote}}}"
    quotes = desk.load(settings, curves=None, swaptions=None).months[date(2018, 6, 29)]
    assert (quotes.rates["EUR"].curves[0].kind, quotes.rates["EUR"].curves[0].values) == ("par_rate", (0.004, 0.0075))
    assert (quotes.rates["EUR"].swaptions.expiries, quotes.rates["EUR"].swaptions.tenors) == (
        ("1Y", "2Y", "2Y"),
        ("1Y", "1Y", "2Y"),
    )
    assert quotes.rates["EUR"].swaptions.values == (0.003, 0.004, 0.0045)


def test_fixings_under_the_index_name_with_blank_holidays(desk):
    content = "observation_date,EONIA\n2018-04-30,-0.35\n2018-05-01,\n2018-05-02,-0.36\n2018-05-03,.\n"
    assert "set fixings.unit" in desk.faults(fixings=content)
    fixings = desk.load("fixings.unit=percent", fixings=content).fixings
    assert fixings["index"].tolist() == ["EUR-EONIA"] * 2
    assert fixings["rate"].tolist() == [-0.0035, -0.0036]


def test_history_newest_first_and_month_first(desk):
    history = desk.load(history='Date,"3 Mo","10 Yr"\n12/29/2000,5.5,5.25\n01/03/2000,5.1,N/A\n').history["EUR"]
    assert history.index.strftime("%F").tolist() == ["2000-01-03", "2000-12-29"]
    assert history.iloc[1].to_dict() == {"3M": 0.055, "10Y": 0.0525}


SETS = [["netting_set", "threshold", "hazard_rate_pct", "recovery_pct"], ["A", 1.234, 0.02, 40], ["B", None, 3, 40]]


def test_a_cell_shown_in_percent_is_not_scaled_twice(desk):
    content = workbook({"Sheet": SETS}, lambda sheet: setattr(sheet["C2"], "number_format", "0.00%"))
    sets = desk.load(netting_sets=content).netting_sets
    assert sets["hazard_rate"].tolist() == [0.02, 0.03]
    assert sets["threshold"][0] == 1.234


def test_a_merged_cell_holds_for_all_its_rows(desk):
    content = workbook({"Sheet": SETS}, lambda sheet: sheet.merge_cells("B2:B3"))
    assert desk.load(netting_sets=content).netting_sets["threshold"].tolist() == [1.234, 1.234]


@pytest.mark.parametrize(("cell", "fault"), [("#REF!", "#REF!"), ("=1+1", "never calculated"), ("250.000", "decimal")])
def test_a_cell_without_a_clear_value_is_not_taken_for_empty(desk, cell, fault):
    faults = desk.faults(netting_sets=workbook({"Sheet": [SETS[0], ["A", cell, 2, 40]]}))
    assert "sheet Sheet, row 2, column threshold" in faults
    assert fault in faults


def test_the_sheet_must_be_clear(desk):
    content = workbook({"Old": SETS, "2019": SETS[:2]})
    assert "set netting_sets.sheet to one of Old, 2019" in desk.faults(netting_sets=content)
    assert len(desk.load("netting_sets.sheet=2019", netting_sets=content).netting_sets) == 1


def test_dates_that_a_spreadsheet_half_converted_get_a_notice(desk):
    content = workbook({"Sheet": [["date", "1Y"], [datetime(2018, 12, 6), 1.0], ["13/06/2018", 1.1]]})
    assert "did not swap their day and month" in desk.notices(history=content)
