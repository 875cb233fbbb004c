"""What a store holds."""

import pandas as pd

from scengen.results.results import Results
from scengen.store.store import GROUP


def contents(results: Results, as_of: str | None = None, model: str | None = None) -> pd.DataFrame:
    """One row per month-end and model, with where its cube is for readers without scengen."""
    rows, store = [], results._store
    for entry in results._entries(as_of, model):
        cube = store.stored(entry.objects["cube"])
        book = store.stored(entry.objects["book"]).info if "book" in entry.objects else {"trades": 0, "sets": 0}
        sizes = cube.info["paths"], len(cube.info["days"]), book["trades"], book["sets"]
        rows.append((entry.as_of, entry.model, entry.measure, *sizes, str(cube.location / GROUP)))
    return pd.DataFrame(rows, columns=["as_of", "model", "measure", "paths", "dates", "trades", "netting_sets", "cube"])
