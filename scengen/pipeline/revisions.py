"""Telling the user when a run changes figures that the store has already shown."""

import numpy as np

from scengen.errors import Notice, StoreError
from scengen.pipeline.keys import key
from scengen.pipeline.sources import Sources
from scengen.store.record import MonthRecord
from scengen.store.store import Store

TOPICS = ("revised", "withheld")


def input_hashes(store: Store, sources: Sources, month: MonthRecord) -> dict[str, str]:
    """A hash of each input by its plain name, to show and to name the cause of a revision. No key rests on these."""
    config, quotes, spec = sources.config, sources.quotes[month.as_of], sources.config.models[month.model]
    hashes = {"market settings": key(*sources.rules.values()), "model settings": key(spec)}
    for currency, rates in quotes.rates.items():
        prefix = f"{currency} " if len(quotes.rates) > 1 else ""
        hashes[f"{prefix}curves"] = key(rates.curves)
        if spec.source == "swaptions":
            hashes[f"{prefix}swaption quotes"] = key(rates.swaptions)
        if history := sources.history(spec, month.as_of, currency):
            hashes[f"{prefix}history"] = key(history)
    if quotes.fx:
        hashes |= {"exchange rates": key(quotes.fx), "FX volatilities": key(quotes.fx_vols)}
    if sources.has_book:
        book = sources.book(month.as_of)
        hashes["trades"] = book.trades_key
        hashes["netting-set terms"] = key(book.terms)
        hashes["book date"] = str(month.seen_on)
        hashes["fixings"] = key(sources.fixings(month.as_of, month.as_of), config.missing_fixings)
    if "speeds" in month.objects:
        hashes["speeds fitted on the first month-end"] = key(store.stored(month.objects["speeds"]).info)
    days, settings = np.array(store.stored(month.objects["cube"]).info["days"]), config.simulation
    hashes["parameters"] = key(store.stored(month.objects["calibration"]).info["parameters"])
    hashes["simulation settings"] = key(days, settings.paths, settings.seed, settings.draws, settings.tenors)
    hashes["exposure settings"] = key(config.exposure)
    return hashes


def revision_notices(store: Store, earlier: list[MonthRecord], entries: list[MonthRecord]) -> list[Notice]:
    before, notices = {(entry.as_of, entry.model): entry for entry in earlier}, []
    for entry in entries:
        old = before.get((entry.as_of, entry.model))
        if old and any(
            old.objects.get(kind) != entry.objects.get(kind) for kind in ("calibration", "rates", "exposure")
        ):
            # The parameters follow from the other inputs, so they are never the cause.
            changed = [name for name in entry.inputs | old.inputs if old.inputs.get(name) != entry.inputs.get(name)]
            causes = (
                ", ".join(name for name in changed if name != "parameters")
                or "method, or quotes that are only compared"
            )
            message = f"Stored figures were revised after a change in: {causes}. {_movement(store, old, entry)}"
            notices.append(Notice("revised", message.strip(), entry.as_of, entry.model))
    return notices


def _movement(store: Store, old: MonthRecord, new: MonthRecord) -> str:
    if "exposure" not in old.objects or "exposure" not in new.objects:
        return ""
    try:
        before, after = (
            store.stored(e.objects["exposure"]).table("summary").set_index("netting_set")["ead"] for e in (old, new)
        )
    except StoreError:
        return "The earlier figures can no longer be read."
    before, after = before.align(after, fill_value=0.0)
    change = (after - before).abs()
    moved = change > 1e-9 * (before.abs() + 1)
    if not moved.any():
        return "No EAD moved."
    most = str(change.idxmax())
    largest = f"{most}: {before[most]:,.2f} to {after[most]:,.2f}"
    return f"EAD moved in {moved.sum():,} of {len(moved):,} netting sets, most in {largest}."
