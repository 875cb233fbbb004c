"""The units that people write in a header or beside a number."""

import re

# Each unit as a power of ten.
RATE_UNITS = {"%": -2, "pct": -2, "percent": -2, "bp": -4, "bps": -4, "decimal": 0}
AMOUNT_UNITS = (
    dict.fromkeys(("k", "thousand", "thousands"), 3)
    | dict.fromkeys(("m", "mm", "mn", "mio", "mln", "million", "millions"), 6)
    | dict.fromkeys(("b", "bn", "billion", "billions"), 9)
)

PERIOD_UNITS = {
    word: letter
    for letter, words in {"Y": "y yr yrs year years", "M": "m mo month months", "D": "d day days"}.items()
    for word in words.split()
}

CURRENCIES = frozenset(
    re.findall(r"\w+", "EUR USD GBP CHF JPY CAD AUD NZD SEK NOK DKK PLN CZK HUF CNY HKD SGD ZAR MXN BRL INR KRW TRY")
)
CURRENCY_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD", "¥": "JPY"}
CURRENCY_MARKS = {code.lower(): code for code in CURRENCIES} | {sign: sign for sign in CURRENCY_SIGNS}
