"""Turn columns of `meta` into numbers for the linear model."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, quote
from netspectest._core.tables import column_of, factorize, network_names
from netspectest.permutation._model import indicators

_MOST_NUMERALS = 10  # text that holds more different numbers than this is a measurement


def encode(meta: pd.DataFrame, name: Hashable) -> tuple[Array, str]:
    """Return a covariate's columns, and how it was read."""
    column = column_of(meta, name, "covariates").infer_objects()
    if pd.api.types.is_datetime64_any_dtype(column):
        column = column - column.min()
    if pd.api.types.is_timedelta64_dtype(column):
        return column.dt.total_seconds().to_numpy()[:, None], f"{name} (linear)"
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return numbers(meta, name, "covariates")[:, None], f"{name} (linear)"
    if not isinstance(column.dtype, pd.CategoricalDtype):
        parsed = pd.to_numeric(column, errors="coerce")
        if parsed.nunique() > _MOST_NUMERALS:
            words = column[parsed.isna()].unique()
            because = f", because of {listing(words, 3)}" if len(words) else ""
            raise InputError(
                f"Covariate {quote(name)} looks like numbers but is stored as text{because}. "
                "Convert it with pandas.to_numeric, or with .astype('category') if each value "
                "is a category."
            )
    codes, labels = factorize(column)
    return indicators(codes), f"{name} ({len(labels)} categories)"


def numbers(meta: pd.DataFrame, name: Hashable, role: str) -> Array:
    """Return a column that must hold finite numbers."""
    column = column_of(meta, name, role).infer_objects()
    if not pd.api.types.is_numeric_dtype(column):
        raise InputError(
            f"Column {quote(name)} ({role}) must hold numbers to be continuous, but has "
            f"{listing(column.unique(), 3)}. Convert it with pandas.to_numeric, or leave out "
            "continuous=True to compare groups."
        )
    values = column.to_numpy(dtype=float)
    if np.isinf(values).any():
        names = np.array(network_names(meta))[np.isinf(values)]
        raise InputError(
            f"Column {quote(name)} ({role}) is infinite for {listing(names, quoted=False)}. "
            "Correct it, or leave those networks out with pop[mask]."
        )
    return values


def unit_columns(columns: Array) -> tuple[Array, Array]:
    """Centre columns and scale them to length 1; constant ones become 0. Return the scales too."""
    varies = np.ptp(columns, axis=0) > 1e-13 * np.abs(columns).max(axis=0)
    centred = (columns - columns.mean(axis=0)) * varies
    lengths = np.where(varies, np.linalg.norm(centred, axis=0), 1)
    return centred / lengths, lengths
