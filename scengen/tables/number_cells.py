"""Numbers as people write them: either decimal mark, grouped digits, and a unit or a currency attached."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from scengen.errors import InputError
from scengen.tables.findings import quoted
from scengen.tables.units import AMOUNT_UNITS, CURRENCIES, CURRENCY_SIGNS, RATE_UNITS

DecimalMark = Literal["point", "comma"]

_CURRENCY = "|".join([*sorted(code.lower() for code in CURRENCIES), *map(re.escape, CURRENCY_SIGNS)])
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner_sign>-?)(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    rf"(?:e(?P<exponent>[-+]?[0-9]{{1,3}}))?(?P<late_sign>-?) ?(?P<unit>%|[a-z]+?)?? ?(?P<after>{_CURRENCY})?"
)
_LOOKALIKES = str.maketrans("−–‐‑’\u00a0\u202f\u2009", "----'   ") | {
    wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)
}
_FORMS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{group}' ])(?:[0-9]{{3}}\2|[0-9]{{2}},)*[0-9]{{3}})(?:[{decimal}]([0-9]*))?"
    )
    for mark, decimal, group in (("point", ".", ","), ("comma", ",", "."))
}


class Number(NamedTuple):
    """The digits stay text until the unit is known, so that 2.57% is exactly the same float as 0.0257."""

    digits: str
    exponent: int
    unit: str
    currency: str

    def scaled(self, power: int) -> float:
        return float(f"{self.digits}e{self.exponent + power}") + 0.0


class AmbiguousNumberError(InputError):
    """A number such as 1.234, whose mark may be decimal or may group thousands."""


def _match(text: str) -> re.Match[str] | None:
    text = text.lower().translate(_LOOKALIKES) if len(text) <= 80 else ""
    return _NUMBER.fullmatch(f"-{text[1:-1].strip()}" if text[:1] + text[-1:] == "()" else text)


def is_number(text: str) -> bool:
    match = _match(text)
    return bool(match and (not match["unit"] or match["unit"] in RATE_UNITS or match["unit"] in AMOUNT_UNITS))


def parse_number(text: str, mark: DecimalMark | None = None) -> Number:
    match = _match(text)
    forms = [_FORMS[one].fullmatch(match["digits"]) for one in ([mark] if mark else _FORMS)] if match else []
    readings = {f"{re.sub('[^0-9]', '', form[1]) or 0}.{form[3] or 0}" for form in forms if form}
    signs = match["sign"] + match["inner_sign"] + match["late_sign"] if match else ""
    if not match or not readings or len(signs) > 1 or (match["before"] and match["after"]):
        how = f" with a decimal {mark}, as the others have" if match and mark and not readings else ""
        raise InputError(f"{quoted(text)} is not a number{how}; correct it")
    if len(readings) > 1:
        raise AmbiguousNumberError(f"{quoted(text)} could have a decimal mark or a thousands separator")
    currency = (match["before"] or match["after"] or "").upper()
    return Number(signs + readings.pop(), int(match["exponent"] or 0), match["unit"] or "", currency)


def shown_mark(texts: Iterable[str]) -> DecimalMark | None:
    """The decimal mark of most of the numbers that can be read one way only."""
    points = commas = 0
    for text in texts:
        if ("." in text or "," in text) and (match := _match(text)):
            point, comma = (bool(form.fullmatch(match["digits"])) for form in _FORMS.values())
            points += point and not comma
            commas += comma and not point
    return "comma" if commas > points else "point" if points else None
