"""Dates as people write them."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal

from scengen.errors import InputError
from scengen.tables.findings import quoted
from scengen.tables.limits import FIRST_DATE, LAST_DATE

DateOrder = Literal["day-first", "month-first"]

_SERIAL_ZERO = date(1899, 12, 30)
_FIRST_SHORT_YEAR = 1980
_MONTH_NAMES = (
    "january januar janvier", "february februar février", "march märz mars mrz", "april avril", "may mai",
    "june juni juin", "july juli juillet", "august août", "september septembre", "october oktober octobre",
    "november novembre", "december dezember décembre",
)  # fmt: skip
_TIME = re.compile(r"(?:t|,? +)(\d\d?):\d\d(?::\d\d(?:[.,]\d+)?)? *(?:[ap]m)? *(z|utc|[+-]\d\d(?::?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]|)(\d\d)\2(\d\d)|(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/._ ]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_SERIAL = re.compile(r"(\d{5,6})(?:[.,]\d+)?")
_DAY, _MONTH, _GAP = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[^\W\d_]{3,9})", r"[-/., ]*"
_IN_WORDS = (
    re.compile(rf"{_DAY}{_GAP}{_MONTH}{_GAP}(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"{_MONTH}{_GAP}{_DAY}[-/., ]+(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}"),
)


class AmbiguousDateError(InputError):
    """A date that reads both day-first and month-first."""


def parse_date(text: str, order: DateOrder | None = None) -> date:
    try:
        day = _parse(text, order)
    except ValueError:
        how = f" when read {order}" if order and _YEAR_LAST.fullmatch(_bare(text)) else ""
        raise InputError(f"{quoted(text)} is not a date{how}; write it as YYYY-MM-DD") from None
    if not FIRST_DATE <= day <= LAST_DATE:
        raise InputError(f"{quoted(text)} lies outside the years {FIRST_DATE.year} to {LAST_DATE.year}; correct it")
    return day


def is_date(text: str) -> bool:
    try:
        parse_date(text)
    except InputError as error:
        return isinstance(error, AmbiguousDateError)
    return True


def shown_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that most of the telling dates have. Dates with dots are day-first unless some show otherwise."""
    day_first = month_first = dotted = 0
    for text in texts:
        if (match := _YEAR_LAST.fullmatch(_bare(text))) and not _year_may_lead(match):
            day_first += int(match[1]) > 12 >= int(match[3])
            month_first += int(match[3]) > 12 >= int(match[1])
            dotted += match[2] == "."
    if month_first > day_first:
        return "month-first"
    return "day-first" if day_first or dotted else None


def half_converted(texts: list[str]) -> bool:
    """The mark of a spreadsheet that opened dates in the wrong order: it converts those it can, wrongly, and leaves
    the rest as text."""
    stored = [(int(text[5:7]), int(text[8:])) for text in texts if re.fullmatch(r"\d{4}-\d\d-\d\d", text)]
    left = [max(int(match[1]), int(match[3])) for text in texts if (match := _YEAR_LAST.fullmatch(_bare(text)))]
    swappable = all(day <= 12 for _, day in stored) and any(month != day for month, day in stored)
    return swappable and min(left, default=0) > 12


def _bare(text: str) -> str:
    """Without a weekday or a time of day."""
    text = _WEEKDAY.sub("", " ".join(text[:80].lower().split()))
    time = _TIME.search(text) if ":" in text else None
    # Late in the evening in UTC is often the next day's local midnight, so that time stays, to be refused.
    return text[: time.start()] if time and not (time[2] and int(time[1]) > 20) else text


def _year_may_lead(match: re.Match[str]) -> bool:
    return match[2] == "-" and len(match[4]) == 2


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else _FIRST_SHORT_YEAR + (int(digits) - _FIRST_SHORT_YEAR) % 100


def _parse(text: str, order: DateOrder | None) -> date:
    if len(text) == 10 and text[4] == text[7] == "-" and text.isascii():
        return date.fromisoformat(text)
    bare = _bare(text)
    if match := _YEAR_FIRST.fullmatch(bare):
        return date(*(int(part) for part in match.groups() if part and part.isdigit()))
    if match := _YEAR_LAST.fullmatch(bare):
        first, second = int(match[1]), int(match[3])
        if order is None and (_year_may_lead(match) or (first != second and max(first, second) <= 12)):
            raise AmbiguousDateError(f"{quoted(text)} could be day-first or month-first")
        month_first = order == "month-first" if order else second > 12
        return date(_year(match[4]), *((first, second) if month_first else (second, first)))
    if match := _SERIAL.fullmatch(bare):
        return _SERIAL_ZERO + timedelta(days=int(match[1]))
    for pattern in _IN_WORDS:
        if match := pattern.fullmatch(bare):
            months = [n for n, names in enumerate(_MONTH_NAMES, 1) if f" {match['month']}" in f" {names}"]
            if len(months) == 1:
                return date(_year(match["year"]), months[0], int(match["day"]))
    raise ValueError(text)
