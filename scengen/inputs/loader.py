"""Reads all of a project's files, and reports every fault at once."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from scengen.config.files import FileSettings
from scengen.config.schema import Config
from scengen.errors import InputError, Notice
from scengen.inputs.book.netting_sets import NETTING_SETS, read_netting_sets
from scengen.inputs.book.notionals import NOTIONALS, read_notionals
from scengen.inputs.book.trades import no_trades, read_trades
from scengen.inputs.cross_checks import check_fixed_rates, check_fixing_units, quoted_rates
from scengen.inputs.fixings import FIXINGS, read_fixings
from scengen.inputs.history import HISTORY, read_history
from scengen.inputs.market.files import read_market
from scengen.inputs.market.quality import check_quality
from scengen.inputs.project import Project
from scengen.market.quotes import Quotes, SnapshotQuotes
from scengen.tables.findings import Findings, listed
from scengen.tables.layout import Layout
from scengen.tables.table import Table
from scengen.tables.table_files import read_sheets

_EMPTY_TYPES = {"text": "str", "date": "datetime64[s]"}


@dataclass(frozen=True)
class Inspection:
    """`project` is None if a fault concerns the whole project or no month-end is usable."""

    project: Project | None
    faults: list[str]
    readings: list[str]
    notices: list[Notice]


def load_project(config: Config, folder: Path) -> Project:
    """The project whose config lies in `folder`. Month-ends with faults of their own are in `bad_months`."""
    inspection = inspect_project(config, folder)
    if inspection.project is None:
        raise InputError(*inspection.faults)
    return inspection.project


def inspect_project(config: Config, folder: Path) -> Inspection:
    """Reads everything the config's models need. Bad data is reported, never raised."""
    findings = Findings()

    def read(layout: Layout, settings: FileSettings | None, reader: Callable[[Table], pd.DataFrame]) -> pd.DataFrame:
        if settings:
            with findings.collecting():
                [(sheet, _)] = read_sheets(
                    folder / settings.path, settings.path, layout, settings, layout.name, findings
                )
                with Table(sheet, layout, settings, layout.name, findings).reading() as table:
                    if not table.size:
                        findings.notice("empty-table", f"{settings.path} has a header but no rows")
                    return reader(table)
        return _empty(layout)

    months = read_market(config, folder, findings)
    bad_months = findings.bad_months()
    check_quality(months, bad_months, findings)
    if config.trades:
        trades = read_trades(folder / config.trades.path, config.trades.path, config.trades, config, findings)
        if trades is not None:
            check_fixed_rates(config.trades.path, trades, quoted_rates(months), findings)
    else:
        trades = no_trades(config)
    notionals = read(NOTIONALS, config.notionals, lambda table: read_notionals(table, config.currency, trades))
    fixings = read(FIXINGS, config.fixings, lambda table: _checked_fixings(table, config, months))
    month_ends = [*months, *bad_months]
    latest = max(month_ends) if len(month_ends) > 1 else None
    sets = read(
        NETTING_SETS, config.netting_sets, lambda table: read_netting_sets(table, config.currency, trades, latest)
    )
    needs_history = any(spec.source == "history" for spec in config.models.values())
    history = read(HISTORY, config.history if needs_history else None, read_history)

    _notice_unnamed_tables(config, folder, findings)

    notices, project = list(dict.fromkeys(findings.notices)), None
    if months and trades is not None and all(fault.month for fault in findings.faults):
        snapshots = {day: SnapshotQuotes(day, {config.currency: quotes}) for day, quotes in months.items()}
        correlations = pd.DataFrame({"first": [], "second": [], "correlation": []})
        project = Project(
            config, folder, (config.currency,), snapshots, bad_months, trades, notionals, fixings, sets,
            {config.currency: history} if len(history) else {}, _empty(HISTORY), correlations, notices,
        )  # fmt: skip
    return Inspection(project, listed(findings.faults), findings.readings(), notices)


def _notice_unnamed_tables(config: Config, folder: Path, findings: Findings) -> None:
    for key in ("trades", "fixings", "notionals", "netting_sets"):
        for name in (f"{key}.{ending}" for ending in ("csv", "tsv", "xlsx")):
            if getattr(config, key) is None and (folder / name).is_file():
                findings.notice("not-read", f"{name} is not used; to use it, add `{key}: {name}` to the config")


def _checked_fixings(table: Table, config: Config, months: dict[date, Quotes]) -> pd.DataFrame:
    faults = len(table.findings.faults)
    fixings = read_fixings(table, config)
    if len(table.findings.faults) == faults:
        check_fixing_units(table, fixings, months)
    return fixings


def _empty(layout: Layout) -> pd.DataFrame:
    types = {name: _EMPTY_TYPES.get(content, "float64") for name, (content, _) in layout.columns.items()}
    frame = pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items() if name != "currency"})
    return frame.set_index("date") if layout is HISTORY else frame
