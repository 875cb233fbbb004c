"""The units that people write in a header or beside a number."""

import re

# Each unit as a power of ten.
RATE_UNITS = {"%": -2, "pct": -2, "percent": -2, "bp": -4, "bps": -4, "decimal": 0}
AMOUNT_UNITS = (
    dict.fromkeys(("k", "tsd", "ths", "thousand", "thousands"), 3)
    | dict.fromkeys(("m", "mm", "mn", "mio", "mln", "mil", "mill", "million", "millions"), 6)
    | dict.fromkeys(("b", "bn", "bln", "mrd", "billion", "billions"), 9)
)

PERIOD_UNITS = {
    word: letter
    for letter, words in {
        "Y": "y yr yrs year years",
        "M": "m mo mos mth mths month months",
        "W": "w wk wks week weeks",
        "D": "d dy day days",
    }.items()
    for word in words.split()
}

CURRENCIES = frozenset(
    re.findall(r"\w+", "EUR USD GBP CHF JPY CAD AUD NZD SEK NOK DKK PLN CZK HUF CNY HKD SGD ZAR MXN BRL INR KRW TRY")
)
CURRENCY_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD", "¥": "JPY"}
CURRENCY_MARKS = {code.lower(): code for code in CURRENCIES} | {sign: sign for sign in CURRENCY_SIGNS}

_CODES = "|".join(sorted(code.lower() for code in CURRENCIES))
_SCALES = "|".join(sorted(AMOUNT_UNITS))
_JOINED = re.compile(rf"(?P<before>t|{_SCALES})?(?P<currency>{_CODES})(?P<after>{_SCALES}|000s?)?")
_ZEROS = re.compile(r"x?1?((?:000){1,3})s?")


def amount_marks(words: tuple[str, ...]) -> tuple[str, ...]:
    """The words of a header with each scale in its usual spelling: `000s` is k, and `teur` is k and eur."""
    marks: list[str] = []
    joined_zeros = re.sub(
        r"(?:\b(?:x |x?1) ?)?\b000(?: 000)*", lambda zeros: re.sub("[ x]", "", zeros[0]), " ".join(words)
    )
    for word in joined_zeros.replace("x 1000", "1000").split():
        match = _JOINED.fullmatch(word)
        for part in filter(None, [match["before"], match["after"], match["currency"]] if match else [word]):
            zeros = _ZEROS.fullmatch(part)
            marks.append({3: "k", 6: "m", 9: "bn"}[len(zeros[1])] if zeros else "k" if match and part == "t" else part)
    return tuple(marks)
