"""The usual ways of writing an index's name."""

import re
import unicodedata
from collections.abc import Iterable

from scengen.errors import InputError
from scengen.market.indices import BUILT_IN
from scengen.tables.findings import quoted
from scengen.tables.layout import spellings_of, squeezed
from scengen.tables.units import CURRENCIES

_INDEX_ALIASES = spellings_of(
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
            self._names |= spellings_of({"USD-LIBOR-3M": "LIBOR 3M, 3M LIBOR"})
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
