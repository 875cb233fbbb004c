"""Zero rates are kept continuously compounded, however they were quoted."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Floats
from scengen.errors import InputError
from scengen.tables.findings import quoted
from scengen.tables.layout import ColumnSpec, spellings_of, squeezed
from scengen.tables.table import Table

COMPOUNDING: ColumnSpec = "text", "compounding frequency, compounding method, compounding convention, comp"

_KINDS = spellings_of(
    {
        "continuous": "continuous, continuously, cont, cc, nacc, continuously compounded",
        "annual": "annual, annually, yearly, naca, annually compounded",
        "semi-annual": "semi annual, semi annually, semi, half yearly, nacs, semi annually compounded",
        "simple": "simple, linear, simply compounded",
    }
)
# In a title or a note. The first that matches counts.
_HOW = r"(?:{0})\w*[\s-]+comp(?:ound|\b)|comp(?:ound\w*|\b)(?:\W+(?:frequency|method|convention|basis|is))*\W+(?:{0})"
_IN_WORDS = {
    "continuous": _HOW.format("cont") + r"|\bnacc\b",
    "semi-annual": _HOW.format(r"semi[\s-]?ann|half[\s-]?year|semi\b") + r"|bond[\s-]equivalent|\bnacs\b|\bbey\b",
    "annual": _HOW.format("ann|yearly") + r"|annual(ly)? effective|effective annual|\bnaca\b",
    "simple": _HOW.format("simpl") + r"|simple (interest|zero|spot|rate)",
    "quarterly or monthly": _HOW.format("quarter|month"),
}
# In the rates' own header, one word is enough.
_IN_HEADER = {"continuous": "cont", "semi-annual": "semi", "annual": r"\bann(ual|ually)?\b", "simple": "simple"}


def continuous_rates(table: Table, name: str, rates: Floats, years: Floats | float, setting: str | None) -> Floats:
    """ln(growth) / t, where 1 grows in t years to (1 + r)^t, (1 + r/2)^(2t) or 1 + r t."""
    if np.isnan(rates).all():
        return rates
    stated = table.parsed("compounding", _kind, "", ~np.isnan(rates))
    if setting:
        problem = f"{{}} contradicts {table.key}.compounding: {setting}; correct one of them"
        table.refuse((stated != "") & (stated != setting), "compounding", problem)
    elif (stated[~np.isnan(rates)] == "").any():
        _refuse_other_compounding(table, name)
    kinds: NDArray[Any] = np.where(stated == "", setting or "continuous", stated)
    if (kinds == "continuous").all():
        return rates
    table.understood[name] += ", " + " and ".join(sorted(set(kinds))) + " compounding"
    # Every kind is simple interest over its own period.
    period = np.select([kinds == "annual", kinds == "semi-annual"], [1.0, 0.5], np.maximum(years, 1e-9))
    ruined = (kinds == "simple") & (rates * period <= -1)
    table.refuse(ruined, name, "{} loses everything as simple interest; correct it")
    return np.where(kinds == "continuous", rates, np.log1p(np.where(ruined, np.nan, rates * period)) / period)


def _kind(text: str) -> str:
    if squeezed(text) not in _KINDS:
        raise InputError(
            f"{quoted(text)} is not a kind of compounding; write continuous, annual, semi-annual or simple"
        )
    return _KINDS[squeezed(text)]


def _refuse_other_compounding(table: Table, name: str) -> None:
    """Continuous compounding is the default, but not against the file's own words."""
    header = table.columns[name].header.replace("_", " ")
    for text, patterns in [(header, _IN_HEADER), *((remark, _IN_WORDS) for remark in [header, *table.remarks])]:
        kind = next((kind for kind, pattern in patterns.items() if re.search(pattern, text[:500].lower())), None)
        if kind and kind != "continuous":
            remedy = f"set {table.key}.compounding: {kind}" if kind in _KINDS.values() else "convert them"
            raise InputError(
                f"{table.sheet.label} says {quoted(text)}, but zero rates are taken as continuously compounded; "
                f"{remedy} (or set {table.key}.compounding: continuous, if those words are not about them)"
            )
