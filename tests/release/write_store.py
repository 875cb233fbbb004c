"""`python -m tests.release.write_store` writes this format's archive. Once the format is released, never run it again.

The archive holds a tiny project, its store, and what this release reads from that store.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np

import scengen
from scengen.store.store import FORMAT, LOCK, REPORT
from scengen.store.tables import DERIVED, TABLES
from tests.projects import BOOK, MONTH_ENDS, write_project

MODELS = {
    "hw": {"type": "hull-white", "calibration": {"basket": ["1Yx10Y", "5Yx7Y"]}},
    "cir": {"type": "cir", "short_rate": 0.01, "level": 0.03, "mean_reversion": 0.2, "sigma": 0.05},
}
TERMS = {"netting_set": "B", "threshold": 1e5, "mpor_days": 10, "hazard_rate": 0.02, "recovery": 0.4}


def write_archive(folder):
    config = write_project(
        folder,
        BOOK[:3],
        MONTH_ENDS[1:],
        netting_sets=[TERMS | {"pd": 0.01, "lgd": 0.45}],
        notionals=[{"trade_id": "T1", "date": "2023-09-14", "notional": 5_000_000}],
        models=MODELS,
        simulation={"paths": 8, "grid": ["6M", "1Y", "3Y", "13Y"], "tenors": ["1Y", "10Y"]},
        exposure={"gross": True},
    )
    results = scengen.run(config, backtest=True, quiet=True)
    tables = {name: results.table(name).to_dict("records") for name in TABLES if name not in DERIVED}
    (folder / "tables.json").write_text(json.dumps({name: rows for name, rows in tables.items() if rows}))
    cubes = {f"{model} {name}": array for model in results.models for name, array in results.cubes(model).items()}
    np.savez_compressed(folder / "cubes.npz", **cubes)
    for name in (REPORT, LOCK):
        (folder / "store" / name).unlink(missing_ok=True)
    return shutil.make_archive(str(Path(__file__).with_name(f"format-{FORMAT}")), "zip", folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(write_archive(Path(scratch)))
