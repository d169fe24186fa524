"""Tables as JSON that gives back their values and types, for the saved population."""

import datetime as dt
import math
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, quote

# A value that JSON has no type for is stored as {tag: content}.
_DECODERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "NA": lambda _: pd.NA,
    "NaT": lambda _: pd.NaT,
    "timestamp": pd.Timestamp,
    "date": dt.date.fromisoformat,
    "time": dt.time.fromisoformat,
    "timedelta": pd.Timedelta,
    "period": lambda parts: pd.Period(*parts),
    "interval": lambda parts: pd.Interval(*map(decode_value, parts)),
    "tuple": lambda items: tuple(map(decode_value, items)),
    "list": lambda items: list(map(decode_value, items)),
    "decimal": Decimal,
    "path": Path,
}


def encode_table(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return one record per column, with its name."""
    columns = []
    for name, column in table.items():
        try:
            columns.append({"name": encode_value(name), **encode_column(column)})
        except InputError as error:
            raise InputError(f"Column {quote(name)}: {error}") from None
    return columns


def decode_table(columns: list[dict[str, Any]], index: pd.Index) -> pd.DataFrame:
    """Invert `encode_table`."""
    data = {
        decode_value(column["name"]): decode_column(column).set_axis(index) for column in columns
    }
    return pd.DataFrame(data, index=index) if data else pd.DataFrame(index=index)


def encode_column(column: pd.Series | pd.Index) -> dict[str, Any]:
    """Return a column's type and values."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {
            "dtype": "category",
            "categories": encode_column(column.dtype.categories),
            "ordered": bool(column.dtype.ordered),
            "values": pd.Categorical(column).codes.tolist(),
        }
    return {"dtype": str(column.dtype), "values": [encode_value(value) for value in column]}


def decode_column(column: dict[str, Any]) -> pd.Series:
    """Invert `encode_column`."""
    dtype = column["dtype"]
    if dtype == "category":
        categories = pd.Index(decode_column(column["categories"]))
        return pd.Series(pd.Categorical.from_codes(column["values"], categories, column["ordered"]))
    values = pd.Series([decode_value(value) for value in column["values"]], dtype=object)
    if dtype == "str":  # pandas 2 has no such type, and would turn a missing value into "nan"
        dtype = pd.Series([""]).dtype
    try:
        return values.astype(pd.api.types.pandas_dtype(dtype))
    except (ImportError, TypeError):  # a type that this installation of pandas lacks
        return values.infer_objects()


def encode_value(value: Any) -> Any:
    """Return one cell as JSON can hold it."""
    match value:
        case np.datetime64() | np.timedelta64():
            return encode_value(pd.Series([value]).iloc[0])
        case float() | np.floating():
            return float(value) if math.isfinite(value) else {"float": str(value)}
        case np.generic():
            return encode_value(value.item())
        case None | str() | int():
            return value
        case _ if value is pd.NA or value is pd.NaT:
            return {"NA" if value is pd.NA else "NaT": None}
        case dt.datetime():
            return {"timestamp": value.isoformat()}
        case dt.date() | dt.time():
            return {"date" if isinstance(value, dt.date) else "time": value.isoformat()}
        case dt.timedelta():
            return {"timedelta": pd.Timedelta(value).isoformat()}
        case pd.Period():
            return {"period": [str(value), value.freqstr]}
        case pd.Interval():
            return {"interval": [encode_value(value.left), encode_value(value.right), value.closed]}
        case tuple() | list():
            return {"tuple" if isinstance(value, tuple) else "list": list(map(encode_value, value))}
        case Decimal() | PurePath():
            return {"decimal" if isinstance(value, Decimal) else "path": str(value)}
    raise InputError(
        f"A value of type {type(value).__name__} cannot be saved without pickling. Convert it to "
        "text or a number."
    )


def decode_value(value: Any) -> Any:
    """Invert `encode_value`."""
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    return _DECODERS[tag](content)
