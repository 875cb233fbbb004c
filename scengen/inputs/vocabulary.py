"""The usual ways of writing indices, day counts, frequencies and a trade's other terms."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from scengen.errors import InputError
from scengen.market.dates import Tenor
from scengen.market.indices import BUILT_IN
from scengen.tables.findings import quoted

T = TypeVar("T")

CURRENCIES = frozenset(
    re.findall(r"\w+", "EUR USD GBP CHF JPY CAD AUD NZD SEK NOK DKK PLN CZK HUF CNY HKD SGD ZAR MXN BRL INR KRW TRY")
)
CURRENCY_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD", "¥": "JPY"}
LONGEST_PERIOD_MONTHS = 120


def squeezed(text: str) -> str:
    """Lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def _spellings(meanings: Mapping[T, str]) -> dict[str, T]:
    return {squeezed(word): meaning for meaning, words in meanings.items() for word in words.split(",")}


_INDEX_ALIASES = _spellings(
    {
        **{
            f"EUR-EURIBOR-{n}M": f"EURIBOR {n}M, {n}M EURIBOR, EUR {n}M, EUR{n:03}M, EURIB {n}M, EURIBOR {n} month,"
            f"EURIBOR {n} months, {n} month EURIBOR" + (", EURIBOR 1Y, 1Y EURIBOR, EUR EURIBOR 1Y" if n == 12 else "")
            for n in (1, 3, 6, 12)
        },
        "EUR-ESTR": "ESTR, ESTER, EUR ESTER, EUROSTR, EUR EUROSTR, ESTRON, ESTR OIS, EUR EUROSTR COMPOUND",
        "EUR-EONIA": "EONIA, EONIA OIS, EUR EONIA OIS COMPOUND",
        "USD-SOFR": "SOFR, SOFRRATE, SOFR OIS, USD SOFR OIS, USD SOFR COMPOUND, USD SOFR OIS COMPOUND",
        "USD-LIBOR-3M": "USD 3M LIBOR, 3M USD LIBOR, LIBOR USD 3M, US0003M, USD3MTD156N",
        "GBP-SONIA": "SONIA, SONIO/N, SONIA OIS, GBP SONIA COMPOUND, GBP SONIA OIS COMPOUND, IUDSOIA",
    }
) | {squeezed(name): name for name in BUILT_IN}


class IndexNames:
    """Gives every index one name, for curves, trades, fixings and the config alike."""

    def __init__(self, currency: str, own: Iterable[str]) -> None:
        self.currency = currency
        self.own = set(own)
        self._names = dict(_INDEX_ALIASES)
        if currency == "USD":
            self._names |= _spellings({"USD-LIBOR-3M": "LIBOR 3M, 3M LIBOR"})
        self._names |= {squeezed(name.removeprefix(currency)): name for name in sorted(self.own)}
        self._names |= {squeezed(name): name for name in sorted(self.own)}

    def find(self, text: str) -> str | None:
        if text in self.own or text in BUILT_IN:
            return text
        key = squeezed(text.replace("€", "E"))
        return self._names.get(key) or self._names.get(key.removesuffix("index"))

    def curve(self, text: str) -> str:
        """The index's name if the curve is one, else the name as given."""
        name = self.find(text) or unicodedata.normalize("NFC", text)
        words = re.findall(r"[A-Z]+", name.upper())
        named = [word for word in words if word in CURRENCIES]
        if name not in self.own and named and self.currency not in named:
            raise InputError(
                f"{quoted(text)} is in {named[0]} but the project's currency is {self.currency}; "
                "give each currency a project of its own"
            )
        return name

    def index(self, text: str) -> str:
        name = self.curve(text)
        if name not in self.own and name not in BUILT_IN:
            known = sorted(self.own | {name for name, index in BUILT_IN.items() if index.currency == self.currency})
            choice = f"use one of {', '.join(known)}, or " if known else ""
            raise InputError(f"{quoted(text)} is not a known index; {choice}define it under `indices:` in the config")
        return name


def _one_of(what: str, remedy: str, meanings: Mapping[T, str]) -> Callable[[str], T]:
    spellings = _spellings(meanings)

    def meaning(text: str) -> T:
        # Squeezing would turn -1 into 1.
        if squeezed(text) not in spellings or text.startswith("-"):
            raise InputError(f"{quoted(text)} is not {what}; write {remedy}")
        return spellings[squeezed(text)]

    return meaning


direction = _one_of(
    "a direction",
    "pay or receive, for the fixed leg",
    {
        1: "pay, payer, p, pays, pay fixed, pay fix, payer swap, fixed payer, receive float, receive floating",
        -1: "receive, receiver, r, rec, recv, rcv, receives, receive fixed, rec fixed, rec fix, receiver swap,"
        "fixed receiver, pay float, pay floating",
    },
)
position = _one_of(
    "a position", "long or short", {1: "long, l, buy, bought, buyer", -1: "short, s, sell, sold, seller"}
)
physical = _one_of(
    "a kind of settlement",
    "physical or cash",
    {True: "physical, physically settled, delivery, swap", False: "cash, cash settled"},
)
yes_or_no = _one_of("a yes or no", "true or false", {True: "true, yes, y, t, 1, eom", False: "false, no, n, f, 0"})
trade_type = _one_of(
    "a type of trade that can be valued",
    "swap, fra, cap, floor or swaption",
    {
        "swap": "swap, irs, ois, ir swap, interest rate swap, vanilla swap, ois swap, overnight index swap",
        "fra": "fra, forward rate agreement",
        "cap": "cap, interest rate cap",
        "floor": "floor, interest rate floor",
        "swaption": "swaption, european swaption",
    },
)
day_count = _one_of(
    "a known day count",
    "ACT/360, ACT/365F, 30/360, 30E/360 or ACT/ACT",
    {
        "ACT/360": "ACT/360, A360, Actual/360",
        "ACT/365F": "ACT/365F, ACT/365, A365, A365F, Actual/365, Actual/365F, ACT/365 Fixed, Actual/365 Fixed",
        "30/360": "30/360, bond basis, 30/360 bond basis, 30/360 ISDA, 30A/360, 360/360, Thirty360",
        "30E/360": "30E/360, eurobond basis, 30E/360 eurobond basis, 30/360 ICMA, 30/360 ISMA, 30/360 European",
        "ACT/ACT": "ACT/ACT, Actual/Actual, ACT/ACT ISDA, Actual/Actual ISDA",
    },
)
_FREQUENCIES = _spellings(
    {
        12: "annual, annually, yearly, a, y, ann, pa",
        6: "semi, semiannual, semiannually, half yearly, s, sa",
        3: "quarterly, quarter, q, qtr",
        1: "monthly, m",
    }
)


def frequency_months(text: str) -> int:
    if squeezed(text) in _FREQUENCIES:
        return _FREQUENCIES[squeezed(text)]
    try:
        period = Tenor.parse(text)
    except InputError:
        period = Tenor()
    if period.days or not 1 <= period.months <= LONGEST_PERIOD_MONTHS:
        raise InputError(
            f"{quoted(text)} is not a frequency; write whole months from 1M to 10Y, or Annual, Semi, Quarterly, Monthly"
        )
    return period.months
