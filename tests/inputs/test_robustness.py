"""Damaged and oversized inputs raise nothing but the input error."""

import io
import os
import random
import zipfile
from contextlib import suppress

import openpyxl
import pytest

from scengen.config.loading import load_config
from scengen.errors import InputError
from scengen.inputs.loader import inspect_project
from scengen.market.dates import Tenor
from scengen.tables import limits
from scengen.tables.date_cells import parse_date
from scengen.tables.number_cells import parse_number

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


@pytest.mark.parametrize("parse", [Tenor.parse, parse_date, parse_number])
def test_fuzzed_cells(parse):
    rng = random.Random(1)
    for _ in range(10_000):
        with suppress(InputError):
            parse(damaged(rng.choice(["1Y6M", "2018-06-29", "5 Jul 19", "01/02/2018 00:00", "1,234.5%", ""]), rng))


def test_fuzzed_tables(desk):
    rng = random.Random(2)
    config = desk.config(**desk.clean)
    for _ in range(80):
        for kind, clean in desk.clean.items():
            desk.write(f"market/{kind}.csv" if kind in ("curves", "swaptions") else f"{kind}.csv", damaged(clean, rng))
        inspection = inspect_project(config, desk.folder)
        assert inspection.project or inspection.faults


def test_fuzzed_configs(desk):
    rng = random.Random(3)
    clean = (
        "currency: EUR\nmarket: {exclude: [{pillar: 1Y}], curves: {as_of: 2018-06-29, encoding: cp1252}}\n"
        "models:\n  a: &a {type: hull-white, sigma: [{2Y: 0.01}, 0.01], correlation: 0.5}\n  b: *a\n"
        "simulation: {grid: [1Y, 2030-01-02]}\nindices: {X: {tenor: 3M, calendar: TARGET, day_count: ACT/360}}\n"
    )
    for _ in range(500):
        with suppress(InputError):
            load_config(desk.write("scengen.yaml", damaged(clean, rng)))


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
        desk.inspect(fixings=workbook(lambda xml: damaged(xml, rng) if rng.random() < 0.3 else xml))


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
