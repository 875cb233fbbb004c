"""Choosing what goes into the page, within the room it has."""

import json
from collections import defaultdict
from itertools import groupby
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scengen.errors import Notice
from scengen.report.ead_tables import MONTH, EadTables, previous_month_ends, read_ead_tables
from scengen.report.packing import Packed, pack, script_json
from scengen.report.ranking import leading, with_places, within_allowance
from scengen.report.simulated_rates import MOST_DATES, SAMPLE_PATHS, SimulatedRates, stack
from scengen.results.results import Results
from scengen.store.credentials import without_credentials
from scengen.store.tables import monthly_table
from scengen.studies.backtest import AMBER_BELOW, FEWEST_WINDOWS, RED_BELOW

# Rows that each kind of detail may have per megabyte of room. Profiles get the room that is left.
_RATE_ROWS, _NAME_ROWS, _PROFILE_STABILITY_ROWS, _BACKTEST_ROWS, _MESSAGES_A_TOPIC = 10_000, 500, 1_500, 400, 30
_LEAST_SHARE_FOR_PROFILES = 0.15
_PROFILE = ["netting_set", "date", "mean_mtm", "mtm_low", "mtm_high", "ee", "effective_ee", "pfe"]


def page_data(results: Results, room: int) -> str:
    """JSON of at most `room` bytes, unless a single month-end's least detail needs more."""
    ead_tables = read_ead_tables(results._store, results._record.entries)
    ranked = ead_tables and with_places(ead_tables)
    # Long names or large swaption surfaces can outgrow the usual number of rows.
    for halvings in range(6):
        megabytes = room / 1e6 / 2**halvings
        shown = ranked and leading(ranked, int(_NAME_ROWS * megabytes))
        data = _all_but_profiles(results, shown, megabytes)
        if (left := room - len(script_json(data))) >= _LEAST_SHARE_FOR_PROFILES * room:
            break
    if shown:
        data["tables"]["profiles"] = _profiles(results, shown.sets, left)
    return script_json(data)


def _all_but_profiles(results: Results, shown: EadTables | None, megabytes: float) -> dict[str, Any]:
    record, detailed = results._record, _latest_rates(results, int(_RATE_ROWS * megabytes))
    previous = previous_month_ends(record.entries)
    cases = [
        {
            "as_of": month.as_of,
            "model": month.model,
            "measure": month.measure,
            "previous": previous.get(key := (month.as_of, month.model)),
            "detailed": key in detailed,
            "thinned": key in detailed and detailed[key].thinned,
            "inputs": month.inputs if key in detailed else {},
        }
        for month in record.entries
    ]
    backtest = results.table("backtest")
    tables = _model_tables(results, detailed) | _backtest_tables(backtest, int(_BACKTEST_ROWS * megabytes))
    if shown:
        tables |= {name: pack(table.drop(columns="place", errors="ignore")) for name, table in vars(shown).items()}
        tables |= _set_stability(results, shown.sets, int(_PROFILE_STABILITY_ROWS * megabytes))
    return {
        "config": record.config,
        # As text too: JavaScript would round a seed beyond 2⁵³.
        "configText": json.dumps(record.config, indent=2, ensure_ascii=False),
        "seed": str(record.config["simulation"]["seed"]),
        "versions": record.versions,
        "created": record.created,
        "samplePaths": min(SAMPLE_PATHS, record.config["simulation"]["paths"]),
        "lights": {"red": RED_BELOW, "amber": AMBER_BELOW, "windows": FEWEST_WINDOWS},
        "cases": cases,
        "notices": _topics(record.notices, max(1, int(_MESSAGES_A_TOPIC * megabytes))),
        "tables": tables,
    }


def _latest_rates(results: Results, rows: int) -> dict[tuple[str, str], SimulatedRates]:
    """Whole month-ends, back from the latest, which is always there."""
    chosen: dict[tuple[str, str], SimulatedRates] = {}
    for as_of, months in groupby(reversed(results._record.entries), lambda month: month.as_of):
        by_model = {(as_of, month.model): SimulatedRates(results._case(as_of, month.model)) for month in months}
        rows -= sum(rates.rows for rates in by_model.values())
        if chosen and rows < 0:
            break
        chosen |= by_model
    return chosen


def _model_tables(results: Results, detailed: dict[tuple[str, str], SimulatedRates]) -> dict[str, Packed]:
    parts = defaultdict(list)
    for key, rates in detailed.items():
        for name, table in rates.tables().items():
            parts[name].append((*key, table))
    drawn = {name: stack(tables) for name, tables in parts.items()}
    months = [month for month in results._record.entries if (month.as_of, month.model) in detailed]
    drawn["fit"] = monthly_table(results._store, months, "fit")
    if len(stability := results.table("rate_stability")):
        on_page = stability["position"] % (stability["position"].max() // MOST_DATES + 1) == 0
        drawn["rate_stability"] = stability[on_page & stability["tenor"].isin(drawn["rates"]["tenor"].unique())]
    return {name: pack(table, exact=False) for name, table in drawn.items()} | {
        "parameters": pack(monthly_table(results._store, months, "parameters")),
        "parameter_stability": pack(results.table("parameter_stability")),
    }


def _set_stability(results: Results, sets: pd.DataFrame, rows: int) -> dict[str, Packed]:
    if len(results.month_ends) < 2:
        return {}
    names = sets.sort_values(["as_of", "place"], ascending=[False, True])["netting_set"].drop_duplicates()
    figures, profiles = results.table("stability"), results.table("profile_stability")
    fitting = names[names.map(profiles["netting_set"].value_counts()).cumsum() <= rows]
    return {
        "stability": pack(figures[figures["netting_set"].isin(names)]),
        "profile_stability": pack(
            profiles[profiles["netting_set"].isin(fitting)].drop(columns="position"), exact=False
        ),
    }


def _backtest_tables(table: pd.DataFrame, rows: int) -> dict[str, Packed]:
    """Every light is counted. Market rates are kept first, then the sets with the lowest p-value at any horizon."""
    if table.empty:
        return {}
    worst = table.groupby(["model", "target"])["p_value"].transform("min").fillna(1)
    worst = worst.where(table["target"].str.startswith("netting_set "), -1)
    targets = table.assign(worst=worst).groupby(["worst", "model", "target"])
    kept = (targets.size().cumsum() <= rows).to_numpy()[targets.ngroup()]
    # A backtest stored in format 1 has no `tail_light`.
    counts = {
        f"{column}s": table.groupby(["model", table[column].rename("light")]).size().reset_index(name="tests")
        for column in ("light", "tail_light")
        if column in table
    }
    return {"backtest": pack(table[kept])} | {name: pack(counted) for name, counted in counts.items()}


def _profiles(results: Results, sets: pd.DataFrame, room: int) -> Packed:
    store, record = results._store, results._record
    columns = [*_PROFILE, *(["gross_ee"] if record.config["exposure"]["gross"] else [])]
    dates = max(len(store.stored(month.objects["cube"]).info["days"]) for month in record.entries)
    sets = sets[sets["ead"].notna()]
    # Four bytes a figure, two a label's code, and a third more for base64; the labels themselves come once.
    row_bytes = (4 * (len(columns) - 2) + 2 * 4) * 4 / 3
    room -= len(script_json(sets["netting_set"].unique().tolist())) + 13 * dates * len(results.month_ends) + 1000
    sets = sets[within_allowance(sets, max(0, int(room / row_bytes / dates)))]
    wanted, parts = sets.groupby(MONTH).indices, []
    for month in record.entries:
        if (key := (month.as_of, month.model)) in wanted:
            table = store.stored(month.objects["exposure"]).arrow("profiles", columns).replace_schema_metadata()
            names = pa.array(sets["netting_set"].iloc[wanted[key]].tolist(), table["netting_set"].type)
            parts.append((*key, table.filter(pc.is_in(table["netting_set"], names))))
    return pack(stack(parts), exact=False)


def _topics(notices: list[Notice], most: int) -> list[dict[str, Any]]:
    """Rare topics first. A message that many month-ends or models share comes once, with all of them."""
    topics: dict[str, dict[str, list[tuple[str, str]]]] = defaultdict(lambda: defaultdict(list))
    for notice in sorted(notices, key=lambda notice: notice.as_of or "always", reverse=True):
        topics[notice.topic][without_credentials(notice.message)].append((notice.as_of, notice.model))
    grouped: list[dict[str, Any]] = [
        {"topic": topic, "count": sum(map(len, messages.values())), "messages": list(messages.items())[:most]}
        for topic, messages in topics.items()
    ]
    return sorted(grouped, key=lambda group: (group["count"], group["topic"]))
