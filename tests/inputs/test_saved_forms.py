"""Each kind of table, saved in each way that people do, gives exactly the clean result."""

import csv
import gzip
import io
import re
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter

KINDS = ["curves", "swaptions", "trades", "fixings", "notionals", "netting_sets", "history"]
RATES = {"zero_rate", "normal_vol", "fixed_rate", "spread", "rate", "hazard_rate", "recovery", "black_vol"}
AMOUNTS = {"notional", "threshold", "minimum_transfer"}
ALIASES = {
    "tenor": "Term",
    "zero_rate": "Zero",
    "maturity_date": "Maturity",
    "start_date": "Effective Date",
    "counterparty": "Cpty",
    "currency": "CCY",
    "trade_id": "TradeID",
    "as_of": "Valuation Date",
    "minimum_transfer": "MTA",
    "EUR-EURIBOR-6M": "EURIBOR6M",
    "EUR-EURIBOR-3M": "Euribor 3M",
    "EUR-ESTR": "€STR",
    "pay": "Payer",
    "receive": "Rec",
    "1D": "ON",
    "3M": "3 Mo",
    "18M": "1Y6M",
    "10Y": "120m",
}


def text(rows, delimiter=",", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, **({"lineterminator": "\n"} | options)).writerows(rows)
    return out.getvalue()


def edit(rows, change, columns=None):
    def changed(name, cell):
        return change(cell) if cell and (columns is None or name in columns) else cell

    return [rows[0]] + [list(map(changed, rows[0], row)) for row in rows[1:]]


def is_date(cell):
    return re.fullmatch(r"\d{4}-\d\d-\d\d", cell)


def is_number(cell):
    return re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell)


def dates(rows, change):
    return edit(rows, lambda cell: change(date.fromisoformat(cell)) if is_date(cell) else cell)


def scaled(power, unit=""):
    return lambda cell: f"{Decimal(cell).scaleb(power):f}{unit}"


def renamed(rows, change):
    return [list(map(change, rows[0])), *rows[1:]]


def continental(rows):
    rows = edit(rows, lambda cell: f"{Decimal(cell):,}", AMOUNTS)
    return edit(rows, lambda cell: cell.translate({44: 46, 46: 44}))


def workbook(rows, top=0):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        book.add_worksheet("Read me").write(0, 0, "Prepared by the middle office")
        sheet = book.add_worksheet("Data")
        as_date, as_percent = (book.add_format({"num_format": code}) for code in ("dd/mm/yyyy", "0.000%"))
        for row, cells in enumerate(rows, top):
            for column, cell in enumerate(cells):
                if is_date(cell):
                    sheet.write_datetime(row, column + top, date.fromisoformat(cell), as_date)
                elif is_number(cell):
                    sheet.write(row, column + top, float(cell), as_percent if rows[0][column] in RATES else None)
                else:
                    sheet.write(row, column + top, cell)
    return out.getvalue()


def parquet(rows):
    def typed(cells):
        for fits, convert in ((is_date, date.fromisoformat), (is_number, float)):
            if all(fits(cell) for cell in cells if cell):
                return [convert(cell) if cell else None for cell in cells]
        return cells

    out = io.BytesIO()
    pyarrow.parquet.write_table(pa.table({name: typed(cells) for name, *cells in zip(*rows, strict=True)}), out)
    return out.getvalue()


FORMS = {
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16 with tabs": lambda rows: text(rows, "\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda rows: text(rows).encode("utf-16-be"),
    "windows code page": lambda rows: text(rows, lineterminator="\r\n").encode("cp1252"),
    "old mac lines": lambda rows: text(rows, lineterminator="\r"),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "semicolons": lambda rows: "sep=;\n" + text(rows, ";"),
    "decimal commas": lambda rows: text(continental(rows), ";"),
    "quoted decimal commas": lambda rows: text(continental(rows)),
    "thousands": lambda rows: text(edit(rows, lambda cell: f"{Decimal(cell):,}", AMOUNTS)),
    "swiss thousands": lambda rows: text(edit(rows, lambda cell: f"{Decimal(cell):,}".replace(",", "'"), AMOUNTS)),
    "percent signs": lambda rows: text(edit(rows, scaled(2, "%"), RATES)),
    "basis points": lambda rows: text(edit(rows, scaled(4, "bp"), RATES)),
    "millions": lambda rows: text(edit(rows, scaled(-6, "m"), AMOUNTS)),
    "percent header": lambda rows: text(renamed(edit(rows, scaled(2), RATES), lambda h: h + " (%)" * (h in RATES))),
    "row of units": lambda rows: text(
        [rows[0], ["bp" * (h in RATES) for h in rows[0]], *edit(rows, scaled(4), RATES)[1:]]
    ),
    "titles and notes": lambda rows: "Month-end pack, final\n\n" + text(rows) + "\nSource: treasury, unaudited\n",
    "empty rows and columns": lambda rows: text([line for row in rows for line in (["", *row, ""], [""] * 3)]),
    "header repeated": lambda rows: text([*rows[:2], rows[0], *rows[2:]]),
    "case and spaces": lambda rows: text(
        edit(renamed(rows, lambda h: h.upper().replace("_", " ")), " {}\u00a0".format)
    ),
    "other names": lambda rows: text([[ALIASES.get(cell, cell) for cell in row] for row in rows]),
    "dates in words": lambda rows: text(dates(rows, "{:%d %B %Y}".format)),
    "short dates in words": lambda rows: text(dates(rows, "{:%d-%b-%y}".format)),
    "serial dates": lambda rows: text(dates(rows, lambda day: str((day - date(1899, 12, 30)).days))),
    "day first": lambda rows: text(dates(rows, "{:%d/%m/%Y}".format)),
    "month first": lambda rows: text(dates(rows, lambda day: f"{day.month}/{day.day}/{day.year} 12:00:00 AM")),
    "rows reversed": lambda rows: text([rows[0], *rows[:0:-1]]),
    "columns reversed": lambda rows: text([row[::-1] for row in rows]),
    "notes beside": lambda rows: text([[*row, "", "checked" * (n == 1)] for n, row in enumerate(rows)]),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "parquet": parquet,
    "workbook": workbook,
    "workbook with margins": lambda rows: workbook(rows, top=2),
}


def result(desk, kind, content):
    project = desk.load(**{"trades": desk.clean["trades"]} if kind == "notionals" else {}, **{kind: content})
    if kind in ("curves", "swaptions"):
        return project.months
    table = project.history["EUR"] if kind == "history" else getattr(project, kind)
    return (
        table.drop(columns="row").sort_values("trade_id", ignore_index=True) if kind == "trades" else table
    ).to_csv()


@pytest.fixture(scope="module")
def clean_results():
    return {}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_form_gives_the_clean_result(desk, clean_results, kind, form):
    if kind not in clean_results:
        clean_results[kind] = result(desk, kind, desk.clean[kind])
    rows = list(csv.reader(desk.clean[kind].splitlines()))
    assert result(desk, kind, FORMS[form](rows)) == clean_results[kind]


def in_several_currencies(desk, tables):
    project = desk.load(**tables)
    frames = [project.correlations, project.fx_history, *project.history.values()]
    return project.months, [frame.to_csv() for frame in frames]


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result_in_several_currencies(desk, clean_results, form):
    if "several" not in clean_results:
        clean_results["several"] = in_several_currencies(desk, desk.several)
    # An exchange rate has no unit, so it goes by another name than the rates of the other tables.
    tables = desk.several | {"fx": desk.several["fx"].replace(",rate,", ",outright,")}
    saved = {kind: FORMS[form](list(csv.reader(clean.splitlines()))) for kind, clean in tables.items()}
    assert in_several_currencies(desk, saved) == clean_results["several"]


def test_the_clean_values(desk):
    project = desk.load(**desk.clean)
    quotes = project.months[date(2018, 6, 29)]
    assert quotes.rates["EUR"].curves[0].pillars == ("1D", "3M", "18M", "10Y", "30Y")
    assert quotes.rates["EUR"].curves[0].values == (-0.00362, -0.00271, -0.002, 0.009, 0.01525)
    assert quotes.rates["EUR"].swaptions.values == (0.004505, 0.0055, 0.006125)
    assert project.trades["trade_id"].tolist() == ["007", "NA1", "T3"]
    assert project.trades["netting_set"].tolist() == ["NA", "NA", "T3"]
    assert project.trades["fixed_rate"].tolist() == [0.0125, -0.0015, 0.0257]
    assert project.fixings["rate"].tolist() == [-0.00321, -0.00269, -0.0027]
    assert project.notionals["notional"].tolist() == [8e6, 5e5, 1250000.25]
    terms = ["threshold", "minimum_transfer", "independent_amount", "mpor_days", "hazard_rate", "recovery"]
    assert project.netting_sets.loc[0, terms].tolist() == [1e6, 5e4, 0, 20, 0.02, 0.4]
    assert project.history["EUR"]["10Y"].tolist() == [0.0045, 0.00512, 0.01234]
    assert project.history["EUR"]["18M"].isna().tolist() == [False, True, False]
    assert project.notices == []


def test_omitted_tables_are_empty_with_the_same_columns(desk):
    bare, full = desk.load(), desk.load(**desk.clean)
    for kind in ("trades", "notionals", "fixings", "netting_sets"):
        assert getattr(bare, kind).empty
        assert getattr(bare, kind).dtypes.to_dict() == getattr(full, kind).dtypes.to_dict()
    assert bare.fx_history.index.dtype == full.history["EUR"].index.dtype == "datetime64[s]"


def test_readings_say_how_a_file_was_understood(desk):
    content = "Fixings\nName;Fixing Date;Fixing (%);Source\nEURIBOR6M;27/06/2018;-0,27;EMMI\n".encode("utf-16")
    assert desk.inspect(fixings=content).readings[1] == (
        "fixings.csv: 1 row; utf-16, semicolons; header in row 2; columns 'Name' as index, 'Fixing Date' as date "
        "(day-first), 'Fixing (%)' as rate (percent, decimal comma); ignored 'Source'"
    )


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("", "is empty"),
        (b"\x01\x02\x03\x00\x00\x01", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1", "old xls workbook"),
        (b"PK\x03\x04broken", "damaged"),
        ("index,date,rate\nEONIA,2018-06-01,0,01\n", "row 2: the row has more cells than the header"),
        ('index,date,rate\n"EONIA,2018-06-01,0\nEONIA,2018-06-04,0\n', "row 2: a quotation mark is never closed"),
        ("index,date,rate,rate\nEONIA,2018-06-01,0,0\n", "could each be rate"),
        ("index,date,rate\n\nEONIA,2018-06-01,0\nEONIA,2018-06", "row 4, column date: '2018-06' is not a date"),
        ("index,date,rate_pct\n,,bp\nEONIA,2018-06-01,0\n", "contradicts the header"),
    ],
)
def test_broken_files_are_named_with_the_cause(desk, content, fault):
    assert fault in desk.faults(fixings=content)


def test_a_guessed_code_page_gets_a_notice_and_can_be_stated(desk):
    content = desk.clean["trades"].replace("Crédit Rhône", "Łódź").encode("cp1250")
    assert "set trades.encoding" in desk.notices(trades=content)
    assert desk.load("trades.encoding=cp1250", trades=content).trades["counterparty"][0] == "Łódź"
