"""Tables for the terminal."""

import sys

import pandas as pd

from scengen.cli.options import Format
from scengen.errors import printable
from scengen.queries.breaches import latest_breaches
from scengen.queries.export import export, to_csv, to_json, write_file
from scengen.queries.results import Results
from scengen.store.location import Location

_MOST_ROWS = 2000
_SUMMARY_ROWS = 15


def emit(table: pd.DataFrame, form: Format | None = None, out: str | None = None) -> None:
    """A file's ending names its format; `form` settles it for any other ending."""
    if out is None:
        sys.stdout.write(_as_text(table, form))
        return
    file = Location.parse(out, what="file")
    if form is None or file.suffix in (".csv", ".json", ".parquet", ".xlsx"):
        export(table, file)
    else:
        write_file(file, _as_text(table, form).encode())
    print(f"Wrote {len(table):,} rows to {out}", file=sys.stderr)


def _as_text(table: pd.DataFrame, form: Format | None) -> str:
    return to_csv(table) if form == Format.CSV else to_json(table) if form == Format.JSON else _aligned(table)


def print_summary(results: Results) -> None:
    """The latest month-end's largest counterparties; without a book, its parameters."""
    as_of = results.month_ends[-1]
    table = results.table("counterparties", as_of=as_of)
    if table.empty:
        emit(results.table("parameters", as_of=as_of).groupby("model").head(_SUMMARY_ROWS))
        return
    sizes = table.groupby("counterparty")[["ead", "peak_pfe"]].max()
    size = "ead" if sizes["ead"].notna().all() else "peak_pfe"  # a short grid gives the longest sets no EAD
    largest = sizes[size].nlargest(max(3, _SUMMARY_ROWS // len(results.models))).index
    shown = table.set_index("counterparty").loc[largest].reset_index()
    emit(shown[["as_of", "counterparty", "model", "measure", "npv", "peak_pfe", "eepe", "ead", "ead_se"]])
    if rest := table["counterparty"].nunique() - len(largest):
        print(f"... and {rest:,} smaller counterparties.")
    if len(broken := latest_breaches(results)):
        print(f"\n{len(broken):,} limit(s) are broken:")
        emit(broken.drop(columns="breach").head(_SUMMARY_ROWS))


def _aligned(table: pd.DataFrame) -> str:
    columns = []
    for name, column in table.head(_MOST_ROWS).items():
        numeric = pd.api.types.is_numeric_dtype(column)
        if pd.api.types.is_float_dtype(column):
            pattern = "{:,.0f}" if column.abs().max() >= 1e4 else "{:.6g}"
            cells = ["" if pd.isna(value) else pattern.format(value) for value in column]
        else:
            cells = ["" if pd.isna(value) else printable(str(value)).replace("\n", " ") for value in column]
        width = max(map(len, [str(name), *cells]))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in (str(name), *cells)])
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    if len(table) > _MOST_ROWS:
        lines.append(f"... and {len(table) - _MOST_ROWS:,} more rows: filter them, or use --format csv or --out.")
    return "\n".join(lines) + "\n"


def one_figure_a_row(whatif: pd.DataFrame) -> pd.DataFrame:
    """A what-if turned to fit a terminal. A counterparty's figures are left out where they only repeat its set's."""
    keys, sides = ["as_of", "model", "netting_set"], ("before", "after", "change")
    figures = [str(name).removesuffix("_before") for name in whatif if str(name).endswith("_before")]
    parts = []
    for name in figures:
        part = whatif[keys].assign(figure=name, **{side: whatif[f"{name}_{side}"] for side in sides})
        own = name.removeprefix("counterparty_")
        if own != name and own in figures:
            part = part[(part["before"] != whatif[f"{own}_before"]) | (part["after"] != whatif[f"{own}_after"])]
        parts.append(part)
    return pd.concat(parts).sort_index(kind="stable").dropna(subset=list(sides), how="all")
