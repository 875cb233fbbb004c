"""Commands that start from a store."""

import re
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import scengen
from scengen.api import month_ends
from scengen.cli.options import BREACH_STATUS, AsOfOption, FormatOption, ModelOption, OutOption, StoreArgument
from scengen.errors import InputError, StoreError, printable, some


def show(
    store: StoreArgument,
    table: Annotated[str | None, Argument(metavar="[TABLE]", help="Such as summary or profiles.")] = None,
    as_of: Annotated[list[str] | None, Option(metavar="DATE", help="A date, or its month. Repeatable.")] = None,
    model: Annotated[list[str] | None, Option(metavar="NAME", help="A model. Repeatable.")] = None,
    netting_set: Annotated[list[str] | None, Option(metavar="NAME", help="A netting set. Repeatable.")] = None,
    counterparty: Annotated[list[str] | None, Option(metavar="NAME", help="A counterparty. Repeatable.")] = None,
    run: Annotated[str | None, Option(metavar="ID", help="As that run left it; see the table runs.")] = None,
    form: FormatOption = None,
    out: OutOption = None,
) -> None:
    """Print a table; without TABLE, what the store holds."""
    from scengen.cli.output import emit
    from scengen.queries.contents import contents
    from scengen.store.tables import TABLES

    results = scengen.open(store, run)
    if table is None:
        if netting_set or counterparty:
            raise InputError("name a table to filter, such as summary")
        emit(contents(results, as_of, model), form, out)
        print(f"Tables: {', '.join(TABLES)}", file=sys.stderr)
        return
    rows = results.table(table, as_of=as_of, model=model, netting_set=netting_set, counterparty=counterparty)
    emit(rows, form, out)
    if rows.empty and table == "backtest":
        print("There is no backtest of these results; `scengen backtest` makes one.", file=sys.stderr)


def cube(
    store: StoreArgument,
    as_of: AsOfOption = None,
    model: ModelOption = None,
    date: Annotated[
        list[str] | None, Option("--date", metavar="DATE", help="A grid date, or its tenor. Repeatable.")
    ] = None,
    currency: Annotated[str | None, Option(metavar="CODE", help="The currency; by default the reporting one.")] = None,
    tenor: Annotated[
        list[str] | None, Option("--tenor", metavar="TENOR", help="A zero rate's tenor. Repeatable.")
    ] = None,
    paths: Annotated[
        str | None, Option(metavar="N|FROM:TO", help="The first N paths, or FROM up to but not TO.")
    ] = None,
    quantile: Annotated[
        list[float] | None, Option(metavar="Q", min=0, max=1, help="Reduce over the paths. Repeatable.")
    ] = None,
    form: FormatOption = None,
    out: OutOption = None,
) -> None:
    """Slice a cube's zero rates, or reduce them to quantiles."""
    from scengen.cli.output import emit
    from scengen.queries.cubes import slice_cube

    if not (span := re.fullmatch(r"(?:([0-9]{0,9}):)?([0-9]{0,9})", paths or "")):
        raise InputError(f"--paths {paths} is not understood; write a count such as 100, or a range such as 100:200")
    dataset = scengen.open(store).cube(as_of, model, currency)
    chosen = slice(*(int(bound) if bound else None for bound in span.groups()))
    table = slice_cube(dataset, date or (), tenor or (), chosen, quantile or ())
    for name in ("model", "as_of"):
        table.insert(0, name, dataset.attrs[name])
    emit(table.assign(measure=dataset.attrs["measure"]), form, out)


def report(
    store: StoreArgument,
    out: Annotated[str, Option(metavar="FILE", help="The HTML file to write: a path or a URL.")] = "report.html",
) -> None:
    """Write the report as one self-contained HTML file."""
    from scengen.queries.export import write_file
    from scengen.report.page import render
    from scengen.store.location import Location

    file = Location.parse(out, what="file")
    write_file(file, render(scengen.open(store)).encode())
    print(f"The report is {file}", file=sys.stderr)


def whatif(
    store: StoreArgument,
    trades: Annotated[
        Path | None, Argument(metavar="[TRADES]", help="Trades to add, in the form of the trades file.")
    ] = None,
    remove: Annotated[list[str] | None, Option(metavar="TRADE_ID", help="A trade to take out. Repeatable.")] = None,
    as_of: AsOfOption = None,
    model: ModelOption = None,
    profiles: Annotated[bool, Option("--profiles", help="EE and PFE by date instead.")] = False,
    limits: Annotated[bool, Option("--limits", help="The limits' bands that change instead.")] = False,
    fail_on_breach: Annotated[
        bool, Option("--fail-on-breach", help="Exit with 3 if the trades break a limit, or worsen a breach.")
    ] = False,
    form: FormatOption = None,
    out: OutOption = None,
) -> None:
    """Exposure before and after adding or removing trades. Changes nothing."""
    from scengen.cli.output import emit, one_figure_a_row
    from scengen.figures.bands import band_names
    from scengen.figures.limits import worsened
    from scengen.queries.breaches import deciding_model
    from scengen.queries.selection import one_month_end

    results = scengen.open(store)
    table = results.whatif(trades, as_of, model, remove=remove, profiles=profiles, limits=limits)
    for_reading = form in (None, "table") and not (out or profiles or limits)
    emit(one_figure_a_row(table) if for_reading else table, form, out)
    if not fail_on_breach:
        return
    deciding, bands = deciding_model(results, one_month_end(as_of, results.month_ends)), table
    if not (limits and model in (None, deciding)):
        bands = results.whatif(trades, as_of, deciding, remove=remove, limits=True, quiet=True)
        for message in (message for message in bands.attrs["notices"] if message not in table.attrs["notices"]):
            print(f"notice: {printable(message)}", file=sys.stderr)
    bands = bands[bands["model"] == deciding]
    if len(broken := worsened(bands)):
        names = printable(some(band_names(broken)))
        print(f"Under the model {deciding}, this breaks or worsens the limit of {names}.", file=sys.stderr)
        raise Exit(BREACH_STATUS)
    if len(unseen := bands[bands["peak_after"].isna()]):
        raise scengen.InputError(
            f"the grid ends before the limit of {some(band_names(unseen))} begins, so the trades cannot be checked "
            "against it; lengthen simulation.grid and run again"
        )


def seal(
    store: StoreArgument,
    as_of: Annotated[str, Argument(metavar="DATE", help="The date, as YYYY-MM-DD.")],
    undo: Annotated[bool, Option("--undo", help="Let runs change that date again.")] = False,
) -> None:
    """Sign off a date's results, so that nothing changes them."""
    from scengen.queries.results import open_store
    from scengen.store.upkeep import seal_date, unseal_date

    opened, day, say = open_store(store), str(month_ends([as_of])[0]), partial(print, file=sys.stderr)
    if undo:
        was_sealed = unseal_date(opened, day, say)
        print(f"Unsealed {day}. The next run brings it up to date." if was_sealed else f"{day} was not sealed.")
    else:
        print(f"Sealed {day}." if seal_date(opened, day, say) else f"{day} was sealed already.")


def verify(store: StoreArgument) -> None:
    """Check every stored file against its manifest."""
    from scengen.store import upkeep
    from scengen.store.location import Location
    from scengen.store.store import Store

    count, faults = upkeep.verify(Store.open(Location.parse(store)))
    if faults:
        raise StoreError("\n".join([f"{len(faults)} file(s) are not as they were written:", *faults]))
    print(f"All {count} stored objects match their manifests.")


def clean(
    store: StoreArgument,
    dry_run: Annotated[bool, Option("--dry-run", help="Only list what would go.")] = False,
    forget: Annotated[
        list[str] | None, Option(metavar="DATE", help="Let go of a date whose inputs are gone. Repeatable.")
    ] = None,
) -> None:
    """Free the space of superseded results."""
    from scengen.pipeline.publishing import report_of
    from scengen.store import upkeep
    from scengen.store.location import Location
    from scengen.store.store import Store

    opened, forgotten = Store.open(Location.parse(store)), [str(day) for day in month_ends(forget or ())]
    sizes = upkeep.clean(opened, dry_run, partial(print, file=sys.stderr), forgotten, report_of)
    for name, size in sizes.items():
        print(f"{size / 1e6:10.1f} MB  {name}")
    print(f"{'Would free' if dry_run else 'Freed'} {sum(sizes.values()) / 1e6:,.1f} MB in {len(sizes)} objects.")
    record = opened.record()
    for as_of in sorted({month.as_of for month in record.missing}.difference(forgotten)) if record else ():
        print(f"Kept {as_of}, whose inputs are gone. `--forget {as_of}` lets go of it.")


COMMANDS = (show, cube, report, whatif, seal, verify, clean)
