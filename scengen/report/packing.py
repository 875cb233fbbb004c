"""Tables in the compact form that `assets/data.js` reads: one base64 array a column."""

import json
from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

Packed = dict[str, dict[str, Any]]


def pack(table: pd.DataFrame, *, exact: bool = True) -> Packed:
    """Text becomes codes into a list of labels. Figures that are only drawn need not be `exact`: they keep 7 digits."""
    columns: Packed = {}
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            columns[str(name)] = _array(column.to_numpy("<f8" if exact else "<f4"))
        else:
            codes, labels = pd.factorize(column.fillna(""))
            narrowest = np.min_scalar_type(len(labels)).newbyteorder("<")
            columns[str(name)] = _array(codes.astype(narrowest)) | {"labels": labels.tolist()}
    return columns


def script_json(data: object) -> str:
    """ASCII JSON without `<`, so that no text in it can close the script element or open a comment."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _array(values: NDArray[Any]) -> dict[str, Any]:
    return {"type": values.dtype.name, "bytes": b64encode(values.tobytes()).decode()}


def stack(parts: Sequence[tuple[str, str, pa.Table]]) -> pd.DataFrame:
    """The tables of several month-ends and models as one."""
    labelled = [
        table.append_column("as_of", pa.repeat(as_of, len(table))).append_column("model", pa.repeat(model, len(table)))
        for as_of, model, table in parts
    ]
    return pa.concat_tables(labelled, promote_options="permissive").to_pandas() if parts else pd.DataFrame()
