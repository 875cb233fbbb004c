"""Applies `market.exclude`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scengen.config.files import Exclusion
from scengen.config.schema import Config
from scengen.errors import some
from scengen.market.dates import day_number, to_date
from scengen.tables.findings import Findings
from scengen.tables.sheet import Mask
from scengen.tables.table import NO_DAY, Table


class Exclusions:
    """Marks excluded rows as skipped before their values are read, so that a quote at fault can be excluded too."""

    def __init__(self, config: Config) -> None:
        self._rules = config.market.exclude
        self._names = config.index_names()
        self._used: set[Exclusion] = set()

    def skip_pillars(self, table: Table, currencies: NDArray[Any], curves: NDArray[Any], pillars: NDArray[Any]) -> None:
        rows = np.zeros(table.size, dtype=bool)
        for rule in self._rules:
            if rule.pillar:
                on_curve = rule.curve is None or curves == (self._names.find(rule.curve) or rule.curve)
                in_currency = (
                    rule.currency is None
                    or np.where(currencies == "", self._names.currency, currencies) == rule.currency
                )
                rows |= self._matched(rule, table, (pillars == rule.pillar) & on_curve & in_currency)
        self._skip(table, rows, curves, " ", pillars)

    def skip_swaptions(self, table: Table, currency: str, expiries: NDArray[Any], tenors: NDArray[Any]) -> None:
        rows = np.zeros(table.size, dtype=bool)
        for rule in self._rules:
            if rule.swaption and rule.currency in (None, currency):
                expiry, tenor = rule.swaption.split("x")
                named = ((expiries == expiry) | (expiry == "all")) & ((tenors == tenor) | (tenor == "all"))
                rows |= self._matched(rule, table, named)
        self._skip(table, rows, expiries, "x", tenors)

    def _matched(self, rule: Exclusion, table: Table, rows: Mask) -> Mask:
        rows = rows & (table.months == day_number(rule.as_of) if rule.as_of else table.months != NO_DAY)
        if rows.any():
            self._used.add(rule)
        return np.asarray(rows)

    def _skip(self, table: Table, rows: Mask, firsts: NDArray[Any], joint: str, seconds: NDArray[Any]) -> None:
        table.skipped = table.skipped | rows
        for day in np.unique(table.months[rows]):
            here = rows & (table.months == day)
            names = list(firsts[here] + joint + seconds[here])
            table.findings.notice("excluded-quotes", f"market.exclude leaves out {some(names)}", to_date(day))

    def report_unused(self, findings: Findings, swaptions_read: bool) -> None:
        for number, rule in enumerate(self._rules, 1):
            if rule not in self._used and (rule.pillar or swaptions_read):
                quote = rule.swaption or f"{rule.curve or 'pillar'} {rule.pillar}"
                findings.notice("excluded-quotes", f"market.exclude[{number}] ({quote}) matches no quote; check it")
