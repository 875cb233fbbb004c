"""Finds the market's files and gathers each month-end's quotes."""

import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np

from scengen.config.files import QuoteFileSettings
from scengen.config.schema import Config
from scengen.errors import InputError, some
from scengen.inputs.columns import (
    check_currency,
)
from scengen.inputs.market.curves import CURVES, KINDS, choose_curve_columns, read_curves
from scengen.inputs.market.exclusions import Exclusions
from scengen.inputs.market.swaptions import SWAPTIONS, choose_swaption_columns, read_swaptions
from scengen.market.dates import day_number, to_date
from scengen.market.quotes import CurveQuotes, Quotes, VolQuotes
from scengen.tables.findings import Findings
from scengen.tables.layout import Layout
from scengen.tables.table import NO_DAY, Table
from scengen.tables.table_files import dates_in_names, read_sheets

_MOST_MONTH_ENDS = 5000
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")


def read_market(config: Config, folder: Path, findings: Findings) -> dict[date, Quotes]:
    """The month-ends that have no fault, in date order."""
    market = _Market(config, folder, findings)
    with findings.collecting():
        try:
            market.read()
        except OSError as error:
            raise InputError(f"{market.root}: cannot be read ({error.strerror}); check market.path") from None
    bad = findings.bad_months()
    return {
        month: Quotes(month, tuple(curves[name] for name in sorted(curves)), market.swaptions.get(month), source)
        for month, (source, curves) in sorted(market.curves.items())
        if month not in bad
    }


class _Market:
    def __init__(self, config: Config, folder: Path, findings: Findings) -> None:
        self.config, self.folder, self.findings = config, folder, findings
        self.root = Path(config.market.path)
        self.exclusions = Exclusions(config)
        self.month_folders: dict[Path, date] = {}
        self.months: set[date] = set()  # every month-end that anything mentions
        self.curves: dict[date, tuple[str, dict[str, CurveQuotes]]] = {}
        self.swaptions: dict[date, VolQuotes] = {}

    def read(self) -> None:
        settings, findings = self.config.market, self.findings
        # Quotes that a model with given parameters is not fitted to still show how well it does.
        models = self.config.models.values()
        needs_swaptions = any(spec.reads_swaptions for spec in models)
        if not settings.curves.path or (self.folder / self.root).is_dir():
            self._find_month_folders()
        for table in self._tables(CURVES, settings.curves):
            with table.reading():
                self._read_curves(table)
        for table in self._tables(SWAPTIONS, settings.swaptions) if needs_swaptions else ():
            with table.reading():
                self._read_swaptions(table)
        if any(fault.month is None for fault in findings.faults):
            return
        self.exclusions.report_unused(findings, needs_swaptions)
        if not self.months:
            raise InputError(f"{self.root}: holds no month-end; add a folder such as 2018-06-29 with curves.csv in "
                             "it, or a curves.csv with an as_of column")  # fmt: skip
        for month in sorted(self.months - self.curves.keys() - findings.bad_months().keys()):
            message = f"{self.root}: there are no curves for {month}; add them, or remove that month-end's other files"
            findings.fault(message, month, "no curves")

    def _entries(self, place: Path) -> list[Path]:
        try:
            return sorted(entry for entry in (self.folder / place).iterdir() if entry.name[0] not in ".~_")
        except OSError as error:
            raise InputError(f"{place}: cannot be listed ({error.strerror}); set market.path to the market's folder, "
                             "or market.curves to one file") from None  # fmt: skip

    def _find_month_folders(self) -> None:
        names = [entry.name for entry in self._entries(self.root) if entry.is_dir()]
        dates = dates_in_names(names, self.config.market.curves.date_order, str(self.root), "market.curves")
        self.month_folders = {self.root / name: day for name, day in dates.items()}
        self._note_months(set(dates.values()))
        for name in [name for name in names if name not in dates]:
            if re.fullmatch(r"[\d\W_]+", name):
                self.findings.fault(f"{self.root / name}: the folder's name is not a date; rename it as YYYY-MM-DD")
            elif re.search(r"\d", name):
                self.findings.notice("not-read", f"{self.root / name} was not read, because its name is not a date")

    def _note_months(self, months: set[date]) -> None:
        self.months |= months
        if len(self.months) > _MOST_MONTH_ENDS:
            raise InputError(f"{self.root}: is beyond the limit of {_MOST_MONTH_ENDS:,} month-ends; split the project")

    def _file_in(self, place: Path, layout: Layout, month: date | None) -> Path | None:
        stem = layout.name.removesuffix("s")
        alike = [entry for entry in self._entries(place) if stem in entry.name.lower() and not entry.is_dir()]
        names = [
            one.name
            for one in alike
            if one.stem.lower().strip() in (stem, layout.name) and one.suffix.lower() in _SUFFIXES
        ]
        if len(names) > 1:
            raise InputError(f"{place}: both {' and '.join(names)} could hold the {layout.name}; keep one")
        if others := [entry.name for entry in alike if entry.name not in names]:
            message = f"{place}: {some(others)} was not read; only a file named {layout.name} is, as CSV, TSV or xlsx"
            self.findings.notice("not-read", message, month)
        return place / names[0] if names else None

    def _tables(self, layout: Layout, settings: QuoteFileSettings) -> Iterator[Table]:
        key = f"market.{layout.name}"
        places: dict[Path, date | None] = {self.root: settings.as_of}
        if not settings.path:
            places |= self.month_folders
        for place, month in places.items():
            with self.findings.collecting(month):
                if settings.path:
                    path: Path | None = Path(settings.path)
                else:
                    path = self._file_in(place, layout, month) if (self.folder / place).is_dir() else None
                if path is None:
                    continue
                sheets = read_sheets(self.folder / path, path.as_posix(), layout, settings, key, self.findings)
                if month and any(day for _, day in sheets):
                    sheets = [(sheet, day) for sheet, day in sheets if day == month]
                    if not sheets:
                        raise InputError(f"{path}: its sheets are named by date, but none is {month}; check the dates")
                for sheet, day in sheets:
                    with self.findings.collecting(day or month):
                        table = Table(sheet, layout, settings, key, self.findings)
                        table.month, table.gaps_allowed = day or month, True
                        yield table

    def _date_rows(self, table: Table) -> None:
        if "as_of" not in table.columns and table.month is None:
            raise InputError(f"{table.sheet.label}: does not say which month-end it is for; add a column as_of, move "
                             f"it into a folder named by the date, or set {table.key}.as_of")  # fmt: skip
        days = table.days("as_of")
        if table.month:
            problem = f"{{}} is not {table.month}, the date of its folder, sheet or setting; correct one of them"
            table.refuse((days != NO_DAY) & (days != day_number(table.month)), "as_of", problem)
            days = np.full(table.size, day_number(table.month))
        else:
            table.demand("as_of")
        table.months = days
        self._note_months({table.month} if table.month else set(map(to_date, np.unique(days[days != NO_DAY]))))
        table.check_row_lengths()

    def _read_curves(self, table: Table) -> None:
        choose_curve_columns(table)
        table.require("tenor or date", " or ".join(KINDS))
        self._date_rows(table)
        if not table.size:
            raise InputError(f"{table.sheet.label}: has a header but no quotes; add them, or remove the file")
        for month, curves in read_curves(table, self.config, self.exclusions).items():
            source, known = self.curves.setdefault(month, (table.sheet.label, {}))
            for curve in curves:
                if known.setdefault(curve.name, curve) != curve:
                    message = f"{table.sheet.label}: {curve.name} on {month} conflicts with that in {source}; keep one"
                    self.findings.fault(message, month, "curve twice")

    def _read_swaptions(self, table: Table) -> None:
        kind, tenors = choose_swaption_columns(table, self.config)
        self._date_rows(table)
        check_currency(table, self.config.currency)
        for month, surface in read_swaptions(table, kind, tenors, self.exclusions).items():
            if self.swaptions.setdefault(month, surface) != surface:
                message = f"{table.sheet.label}: the swaptions of {month} conflict with those of another file; keep one"
                self.findings.fault(message, month, "swaptions twice")
