from datetime import date

import pytest

from scengen.errors import InputError
from scengen.tables.date_cells import AmbiguousDateError, parse_date, shown_order
from scengen.tables.number_cells import AmbiguousNumberError, parse_number


@pytest.mark.parametrize(
    "text",
    [
        "2019-07-05", "2019/7/5", "20190705", "2019-07-05T00:00:00Z", "05 July 2019", "5-Jul-19", "05JUL2019",
        "July 5th, 2019", "Friday, 5 July 2019", "5. Juli 2019", "43651", "43651.0",
    ],
)  # fmt: skip
def test_dates(text):
    assert parse_date(text) == date(2019, 7, 5)


@pytest.mark.parametrize("text", ["2019-02-30", "Jul 2019", "Jul-19", "2019", "10Y", "9999-12-31", "2019-07-04T22:00Z"])
def test_what_is_not_a_usable_date(text):
    with pytest.raises(InputError):
        parse_date(text)


@pytest.mark.parametrize("text", ["05/07/2019", "19-07-05"])
def test_the_order_of_day_and_month_is_never_guessed(text):
    assert shown_order([text]) is None
    with pytest.raises(AmbiguousDateError):
        parse_date(text)


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("1,234,567.5", 1234567.5, ""), ("1.234.567,5", 1234567.5, ""), ("1 234,5", 1234.5, ""), ("0,125", 0.125, ""),
        ("(2.5)", -2.5, ""), ("−2.5 %", -2.5, "%"), ("2.5-", -2.5, ""), ("80bps", 80, "bps"), ("EUR 10m", 10, "m"),
        ("1.5E-3", 0.0015, ""), (".5", 0.5, ""), ("1,00,00,000", 1e7, ""),
    ],
)  # fmt: skip
def test_numbers(text, value, unit):
    number = parse_number(text)
    assert (number.scaled(0), number.unit) == (value, unit)


@pytest.mark.parametrize("text", ["1,23,4", "1.2.3", "--1", "1 2", "inf", "1_000", "2018-06-29", "(-1)"])
def test_what_is_not_a_number(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_three_digits_after_one_mark_are_ambiguous():
    with pytest.raises(AmbiguousNumberError):
        parse_number("250.000")
    assert parse_number("250.000", "comma").scaled(0) == 250_000
