"""The columns of each kind of table, and the other names they go by."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from scengen.errors import InputError
from scengen.inputs.vocabulary import CURRENCIES, CURRENCY_SIGNS, squeezed
from scengen.market.dates import Tenor
from scengen.tables.number_cells import AMOUNT_UNITS, RATE_UNITS

Content = Literal["text", "date", "tenor", "rate", "amount", "count"]

TENOR_UNITS = {
    word: letter
    for letter, words in {"Y": "y yr yrs year years", "M": "m mo month months", "D": "d day days"}.items()
    for word in words.split()
}
CURRENCY_MARKS = {code.lower(): code for code in CURRENCIES} | {sign: sign for sign in CURRENCY_SIGNS}
_MARKS: dict[str, set[str]] = {
    "rate": set(RATE_UNITS),
    "amount": set(AMOUNT_UNITS) | set(CURRENCY_MARKS),
    "tenor": set(TENOR_UNITS),
}


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header[:200])
    return tuple(re.findall(r"[^\W_]+|[%€£$¥]", spaced.casefold().replace("basis points", "bp")))


@lru_cache(maxsize=4096)
def header_tenor(header: str) -> tuple[Tenor, str] | None:
    """The tenor that heads a column of a wide table, and the unit that follows it, as in `10Y_bp`."""
    marked = re.fullmatch(r"(.*?)[\s_(\[]*(?:in )?(%|pct|percent|bps?|decimal)[)\]]?", header[:40].lower())
    text = marked[1] if marked else header[:40]
    try:
        return Tenor.parse(text.replace("-", "") if text[:1] != "-" else text), marked[2] if marked else ""
    except InputError:
        return None


@dataclass(frozen=True, eq=False)
class Layout:
    """`columns` maps each name to its content and its aliases.

    `suspects` are the starts of words which, in an unknown header, suggest a term that would change a value.
    """

    name: str
    columns: dict[str, tuple[Content, str]]
    tenors_across: bool = False
    suspects: str = ""

    @cached_property
    def spellings(self) -> dict[str, str]:
        aliases = {squeezed(one): name for name, (_, others) in self.columns.items() for one in others.split(",")}
        return {key: name for key, name in aliases.items() if key} | {squeezed(name): name for name in self.columns}

    def recognise(self, header: str) -> tuple[str, tuple[str, ...]] | None:
        """The column that a header names, and the units that follow the name."""
        words = words_of(header)
        for end in range(len(words), max(len(words) - 4, 0), -1):
            if name := self.spellings.get("".join(words[:end])):
                marks = tuple(word for word in words[end:] if word != "in")
                if set(marks) <= _MARKS.get(self.columns[name][0], set()):
                    return name, marks
        return None

    def marks_in(self, name: str, header: str) -> tuple[str, ...]:
        """The units in a header that the config assigns to the column `name`."""
        return tuple(word for word in words_of(header)[1:] if word in _MARKS.get(self.columns[name][0], ()))

    def score(self, row: Sequence[str], assigned: Sequence[str]) -> int:
        """How many of the row's cells name a column."""
        named = {cell for cell in row if cell and (cell.casefold() in assigned or self.recognise(cell))}
        # A row of a long table holds two tenors at most, beside numbers; a header holds no numbers.
        if self.tenors_across and not any(re.fullmatch(r"[-+]?[\d.,]+ ?(%|bp)?", cell) for cell in row):
            named |= {cell for cell in row if cell and header_tenor(cell)}
        return len(named)


_AS_OF: tuple[Content, str] = (
    "date",
    "as of date, valuation date, month end, cob, cob date, reporting date, snapshot date, curve date, quote date",
)
_TRADE_ID: tuple[Content, str] = "text", "id, trade, trade ref, trade no, trade number, deal, deal id, deal no"
_NETTING_SET: tuple[Content, str] = "text", "netting set id, netting set name, netting, netting id, netting agreement"
_NOTIONAL: tuple[Content, str] = "amount", "nominal, principal, notional amount, nominal amount, amount"
_CURRENCY: tuple[Content, str] = "text", "ccy, curr, cur"

CURVES = Layout(
    "curves",
    {
        "as_of": _AS_OF,
        "curve": ("text", "curve name, curve id, name, index"),
        "currency": _CURRENCY,
        "tenor": ("tenor", "term, maturity, pillar, period"),
        "date": ("date", "payment date, maturity date, pillar date, end date"),
        "discount_factor": ("rate", "discount, df, discount factors, disc factor"),
        "zero_rate": ("rate", "zero, zero rates, spot rate, zero yield, zero coupon rate"),
        "par_rate": ("rate", "par, par rates, swap rate, par swap rate"),
    },
    suspects="compounding",
)
SWAPTIONS = Layout(
    "swaptions",
    {
        "as_of": ("date", _AS_OF[1] + ", date"),
        "currency": _CURRENCY,
        "expiry": ("tenor", "option expiry, option tenor, option term, expiration, expiry tenor, exp, option"),
        "tenor": ("tenor", "term, swap tenor, swap term, swap length, underlying, underlying tenor, tail, maturity"),
        "normal_vol": ("rate", "normal, normal vols, normal volatility, bachelier vol, bp vol"),
        "black_vol": ("rate", "black, black vols, black volatility, lognormal vol, lognormal volatility"),
        "shifted_black_vol": ("rate", "shifted black, shifted black volatility, shifted lognormal vol"),
        "vol": ("rate", "volatility, atm vol, implied vol, quote, value, mid"),
    },
    tenors_across=True,
    suspects="strike moneyness offset shift",
)
TRADES = Layout(
    "trades",
    {
        "as_of": _AS_OF,
        "trade_id": _TRADE_ID,
        "counterparty": ("text", "cpty, cp, cpty name, cpty id, counterparty name, counterparty id, client"),
        "netting_set": _NETTING_SET,
        "currency": _CURRENCY,
        "type": ("text", "trade type, product, product type, instrument, instrument type, deal type"),
        "notional": _NOTIONAL,
        "direction": ("text", "pay receive, pay rec, payer receiver, side, pay or receive, fixed direction"),
        "position": ("text", "long short, buy sell"),
        "fixed_rate": ("rate", "rate, strike, coupon, fixed, fixed coupon, strike rate, fixed leg rate"),
        "start_date": ("date", "start, effective, effective date"),
        "maturity_date": ("date", "maturity, end, end date, termination, termination date"),
        "expiry_date": ("date", "expiry, option expiry, exercise date, expiration date"),
        "settlement": ("text", "settlement type, settlement method"),
        "float_index": ("text", "index, floating index, floating rate index, reference rate, float leg index"),
        "fixed_frequency": ("text", "fixed freq, fixed leg frequency, fixed leg freq, fixed pay freq, fix freq"),
        "fixed_day_count": ("text", "fixed dc, fixed dcc, fixed basis, fixed leg day count"),
        "float_frequency": ("text", "float freq, floating frequency, floating freq, float leg frequency, flt freq"),
        "float_day_count": ("text", "float dc, float dcc, float basis, floating day count, float leg day count"),
        "spread": ("rate", "margin, float spread, floating spread, float margin"),
        "payment_lag": ("count", "pay lag, payment delay, pay delay, payment lag days"),
        "end_of_month": ("text", "eom, eom rule"),
    },
    suspects="amort accret callable cancel bermudan break cap floor collar barrier knock gearing multiplier leverage "
    "arrears lookback lockout stub compound averag upfront fee fx roll convention bdc calendar reset fixing step "
    "exercise freq daycount basis dcc spread lag notional nominal strike index",
)
FIXINGS = Layout(
    "fixings",
    {
        "index": ("text", "index name, float index, name, benchmark, ticker, series, rate type"),
        "date": ("date", "fixing date, observation date, effective date, reset date, time period, day"),
        "rate": ("rate", "fixing, fixing rate, value, obs value, px last, close"),
    },
)
NOTIONALS = Layout(
    "notionals",
    {
        "trade_id": _TRADE_ID,
        "date": ("date", "start date, effective date, from, from date, period start"),
        "notional": ("amount", _NOTIONAL[1] + ", outstanding, outstanding notional, balance"),
        "currency": _CURRENCY,
    },
)
NETTING_SETS = Layout(
    "netting_sets",
    {
        "netting_set": _NETTING_SET,
        "currency": _CURRENCY,
        "threshold": ("amount", "threshold amount, csa threshold"),
        "minimum_transfer": ("amount", "mta, minimum transfer amount, min transfer, min transfer amount"),
        "independent_amount": ("amount", "ia"),
        "mpor_days": ("count", "mpor, margin period of risk, margin period of risk days"),
        "hazard_rate": ("rate", "hazard, default intensity"),
        "recovery": ("rate", "recovery rate"),
        "pd": ("rate", "probability of default, default probability"),
        "lgd": ("rate", "loss given default"),
    },
    suspects="threshold haircut margin collateral oneway rounding mpor mta cds",
)
HISTORY = Layout(
    "history", {"date": ("date", "observation date, as of, as of date, time period, day")}, tenors_across=True
)
