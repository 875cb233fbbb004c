"""Damaged and oversized inputs raise nothing but the input error, and sound ones come back as they were written."""

import io
import os
import random
import zipfile
from contextlib import suppress
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest

from scengen.config.loading import load_config
from scengen.errors import InputError
from scengen.inputs.loader import inspect_project
from scengen.market.dates import Tenor
from scengen.tables import limits
from scengen.tables.date_cells import parse_date
from scengen.tables.number_cells import parse_number
from tests.desk import CLEAN, SEVERAL

PIECES = [
    *"0123456789-+.,;:/%()[]{}'\"\t\n\r #*&!eEmMyYdDwT€²٣\0", "", "bp", "Jul", "2018", "1e999", "9" * 30, "#N/A", "nan",
    "2189-12-31", "1950-01-01", "120Y", "0D", "as_of", "date", "tenor", "Total", "null", "\ufeff", "1e308", "1e-320",
]  # fmt: skip


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        if rng.random() < 0.5:
            start = rng.randrange(len(text) + 1)
            text = text[:start] + rng.choice(PIECES) + text[start + rng.choice([0, 1, 1, 5, 40, 999]) :]
        else:
            rows = [line.split(",") for line in text.split("\n")]
            row = rng.choice(rows)
            row[rng.randrange(len(row))] = rng.choice([rng.choice(PIECES), rng.choice(rng.choice(rows))])
            text = "\n".join(map(",".join, rows))
    return text


def some_day(rng):
    return date(1990, 1, 1) + timedelta(days=rng.randrange(30_000))


def written_tenor(rng):
    years, months = rng.randrange(60), rng.randrange(1, 12)
    forms = [f"{years}Y{months}M", f"{12 * years + months}m", f"{years} years {months} months"]
    return rng.choice(forms), Tenor(12 * years + months)


def written_date(rng):
    day = some_day(rng)
    return day.strftime(rng.choice(["%Y-%m-%d", "%d %b %y", "%Y%m%d", "%d/%m/%Y 00:00", "%B %d, %Y"])), day


def written_number(rng):
    hundredths = rng.randrange(-(10**11), 10**11)
    number = hundredths / 100
    return rng.choice([f"{number:,.2f}", f"{number:.2f}%", f"EUR {number:.2f}", f"{hundredths}e-2"]), number


@pytest.mark.parametrize(
    ("parse", "write"),
    [
        (Tenor.parse, written_tenor),
        (lambda text: parse_date(text, "day-first"), written_date),
        (lambda text: parse_number(text).scaled(0), written_number),
    ],
    ids=["tenor", "date", "number"],
)
def test_fuzzed_cells(parse, write):
    rng = random.Random(1)
    for _ in range(3000):
        text, meaning = write(rng)
        assert parse(text) == meaning
        with suppress(InputError):
            assert isinstance(parse(damaged(text, rng)), type(meaning))


@pytest.mark.parametrize("tables", [CLEAN, SEVERAL], ids=["one currency", "several"])
def test_fuzzed_tables(desk, tables):
    rng = random.Random(2)
    config = desk.config(**tables)
    assert inspect_project(config, desk.folder).faults == []
    for _ in range(40):
        for kind, clean in tables.items():
            if kind == "curves" and rng.random() < 0.7:  # without curves, much of the rest is not read
                desk.write(desk.path_of(kind), clean)
                continue
            desk.write(desk.path_of(kind), damaged(clean, rng))
        inspection = inspect_project(config, desk.folder)
        assert inspection.project or inspection.faults


def test_random_sound_tables_come_back_unchanged(desk):
    rng = random.Random(5)
    for _ in range(10):
        starts = [some_day(rng) for _ in range(rng.randint(1, 30))]
        book = pd.DataFrame(
            {
                "trade_id": [f"{number:03}" for number in range(len(starts))],
                "counterparty": [rng.choice(["NA", 'A "B", C', "Total", "Müller; Söhne", "1e3"]) for _ in starts],
                "notional": [rng.uniform(1, 1e10) for _ in starts],
                "direction": [rng.choice(["pay", "receive"]) for _ in starts],
                "fixed_rate": [rng.uniform(-0.02, 0.1) for _ in starts],
                "start_date": starts,
                "maturity_date": [start + timedelta(days=rng.randrange(40, 9000)) for start in starts],
                "float_index": [rng.choice(["EUR-ESTR", "EUR-EURIBOR-3M"]) for _ in starts],
            }
        )
        curve = {f"{years}Y": rng.uniform(-0.01, 0.08) for years in sorted(rng.sample(range(1, 60), 8))}
        quotes = "".join(f"2018-06-29,EUR-ESTR,{tenor},{rate!r}\n" for tenor, rate in curve.items())
        project = desk.load(trades=book.to_csv(index=False), curves="as_of,curve,tenor,zero_rate\n" + quotes)
        for name in ("trade_id", "counterparty", "notional", "fixed_rate", "float_index"):
            assert project.trades[name].tolist() == book[name].tolist()
        for name in ("start_date", "maturity_date"):
            assert project.trades[name].dt.date.tolist() == book[name].tolist()
        assert (project.trades["direction"] == 1).tolist() == (book["direction"] == "pay").tolist()
        (read,) = project.months[date(2018, 6, 29)].rates["EUR"].curves
        assert dict(zip(read.pillars, read.values, strict=True)) == curve


def test_fuzzed_configs(desk):
    rng = random.Random(3)
    for _ in range(300):
        seed, sigma, day = rng.randrange(2**63), rng.uniform(0, 0.02), some_day(rng)
        sound = (
            f"currency: EUR\nmarket: {{exclude: [{{pillar: 1Y}}], curves: {{as_of: {day}, encoding: cp1252}}}}\n"
            f"models:\n  a: &a {{type: hull-white, sigma: [{{2Y: {sigma!r}}}, 0.01], correlation: 0.5}}\n  b: *a\n"
            f"simulation: {{seed: {seed}, grid: [1Y, 2030-01-02]}}\n"
            "indices: {X: {tenor: 3M, calendar: TARGET, day_count: ACT/360}}\n"
        )
        config = load_config(desk.write("scengen.yaml", sound))
        assert (config.simulation.seed, config.market.curves.as_of) == (seed, day)
        assert config.models["b"].sigma == ({"2Y": sigma}, 0.01)
        with suppress(InputError):
            assert load_config(desk.write("scengen.yaml", damaged(sound, rng))).currency.isupper()


def workbook(change):
    """A small table of fixings, with each part's XML passed through `change`."""
    book, plain, out = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["index", "date", "rate"])
    book.active.append(["EONIA", "2018-06-01", -0.003])
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name).decode()))
    return out.getvalue()


def test_fuzzed_workbooks(desk):
    rng = random.Random(4)
    for _ in range(30):
        inspection = desk.inspect(fixings=workbook(lambda xml: damaged(xml, rng) if rng.random() < 0.3 else xml))
        assert inspection.project or inspection.faults
    sound = desk.load(fixings=workbook(lambda xml: xml)).fixings
    assert sound.to_numpy().tolist() == [["EUR-EONIA", pd.Timestamp("2018-06-01"), -0.003]]


def test_a_far_cell_is_refused_before_the_sheet_is_laid_out(desk):
    far = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    assert "reaches 1,048,576 rows by 16,384 columns" in desk.faults(
        fixings=workbook(lambda xml: xml.replace("</sheetData>", far))
    )
    formatted = far.replace("><v>1</v></c>", ' s="0"/>')
    assert len(desk.load(fixings=workbook(lambda xml: xml.replace("</sheetData>", formatted))).fixings) == 1


def test_a_workbook_that_unpacks_too_far(desk, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", limits.MEGABYTE)
    assert "unpacks to beyond" in desk.faults(fixings=workbook(lambda xml: xml + " " * limits.MEGABYTE))


def test_a_file_that_is_too_large_is_not_read(desk):
    config = desk.config(fixings="")
    os.truncate(desk.folder / "fixings.csv", limits.FILE_BYTES + 1)
    assert "beyond the limit of 512 MB" in inspect_project(config, desk.folder).faults[0]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("a\n" * (limits.ROWS + 1), "rows are beyond"),
        ("a," * 2000, "1,000 columns"),
        ("a" * 200_000, "a line is beyond"),
    ],
    ids=["rows", "columns", "line"],
)
def test_oversized_tables(desk, content, fault):
    assert fault in desk.faults(fixings=content)


@pytest.mark.parametrize(
    "setting", ["trades=market", "trades=" + "a" * 900, "market.path=" + "a" * 900, "market.path=b"]
)
def test_unusable_paths(desk, setting):
    assert "path" in desk.faults(setting)
