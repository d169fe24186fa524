"""Tables as CSV that is safe in a spreadsheet, and values as strict JSON."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.display import (
    with_index_columns,
)
from netspectest._core.files import PathLike, atomic_path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table that spreadsheets open with its accents intact and its text as text."""
    table = with_index_columns(table).rename(columns=_as_text)
    for name, kind in table.dtypes.items():
        if not pd.api.types.is_numeric_dtype(kind):
            table[name] = table[name].astype(object).map(_as_text)
    with atomic_path(path) as temporary:
        table.to_csv(temporary, index=False, encoding="utf-8-sig")


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and (
        value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    )
    return f"'{value}" if risky else value


def as_json(value: Any) -> Any:
    """Return `value` in the types that strict JSON has."""
    if isinstance(value, pd.DataFrame):
        return as_json(with_index_columns(value).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return as_json(value.tolist())
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA:
        return None
    return value if isinstance(value, str | int) else str(value)
