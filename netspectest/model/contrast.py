"""`contrast=`: a term's name, weights or a file, as rows of weights on a model's columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.files import as_path
from netspectest._core.remedies import Message, Option
from netspectest.model.matrix import ModelMatrix, is_file

_NUMBERS = re.compile(r"[-+\d\s.,;eE\[\]]*\d[\s\]]*")


@dataclass(frozen=True)
class Contrast:
    """What is tested in a model."""

    weights: Array  # rows x the model's columns
    name: str


def contrast_of(contrast: Any, model: ModelMatrix) -> Contrast:
    """Return the weights that the option stands for, or raise what it could be."""
    columns = [str(name) for name in model.table]
    offered = (
        f"Name one of {listing([t for t in model.terms if t != '1'] or columns, 12)} with "
        + Option("contrast")
        + f", or give a weight for each of the {len(columns)} columns: {listing(columns, 12)}."
    )
    if contrast is None:
        raise InputError("A design needs a contrast to test. " + offered)
    if isinstance(contrast, str) and (weights := _of_term(contrast, model)) is not None:
        return Contrast(weights, contrast)
    if isinstance(contrast, pd.Series | pd.DataFrame | Mapping) and _has_names(contrast):
        weights = _by_name(contrast, columns, offered)
    else:
        weights = _in_order(contrast, offered)
    if weights.shape == (len(columns), 1):
        weights = weights.T
    if weights.ndim != 2 or weights.shape[1] != len(columns):
        raise InputError(
            f"The contrast has {counted(weights.shape[-1], 'weight')} a row. " + offered
        )
    if not np.isfinite(weights).all() or not weights.any(axis=1).all():
        raise InputError("Each row of the contrast needs finite weights, not all 0. " + offered)
    return Contrast(weights, " and ".join(_in_words(row, columns) for row in weights))


def _of_term(name: str, model: ModelMatrix) -> Array | None:
    """Return the weights that test a term or a column, or None if there is no such name."""
    named = {_key(re.sub(r"C\((\w+)[^:]*\)", r"\1", t)): own for t, own in model.terms.items()}
    named |= {_key(str(column)): [k] for k, column in enumerate(model.table)}
    named |= {_key(term): own for term, own in model.terms.items()}
    if (own := named.get(_key(name))) is None:
        return None
    weights, values = np.eye(model.table.shape[1])[own], model.table.to_numpy()[:, own]
    # Without an intercept a term has a mean for each group, and its name asks if they differ.
    if len(own) > 1 and np.allclose(values.sum(axis=1), 1) and np.isin(values, (0, 1)).all():
        return np.asarray(weights[1:] - weights[0])
    return np.asarray(weights)


def _key(term: str) -> frozenset[str]:
    """Name a term whatever the order of its factors, and however they are quoted."""
    return frozenset(re.sub(r"""[\s`]|Q\(['"]|['"]\)""", "", term).split(":"))


def _has_names(contrast: Any) -> bool:
    return not all(str(key).isdigit() for key in contrast.keys())  # noqa: SIM118


def _by_name(contrast: Any, columns: list[str], offered: Message) -> Array:
    """Return weights that are given by their columns' names. A column with no weight has 0."""
    given = {str(name): weight for name, weight in contrast.items()}
    if unknown := [name for name in given if name not in columns]:
        raise InputError(f"The design has no column {listing(unknown)}. " + offered)
    try:
        table = pd.DataFrame({name: pd.Series(own, dtype=float) for name, own in given.items()})
    except (ValueError, TypeError) as error:
        raise InputError(f"The contrast's weights must be numbers ({error}). " + offered) from error
    return table.reindex(columns=columns, fill_value=0.0).to_numpy()


def _in_order(contrast: Any, offered: Message) -> Array:
    if is_file(contrast):
        return _from_file(contrast)
    rows = contrast
    if isinstance(contrast, Mapping):
        rows = np.transpose(list(contrast.values()))
    elif isinstance(contrast, str) and _NUMBERS.fullmatch(contrast):  # as NBS writes it: [1 -1 0]
        lines = re.split(r";|\]\s*,?\s*\[", contrast)
        rows = [re.sub(r"[\[\],]", " ", line).split() for line in lines]
    try:
        return np.atleast_2d(np.asarray(rows, float))
    except (ValueError, TypeError) as error:
        raise InputError(f"The design has no term {quote(contrast)}. " + offered) from error


def _from_file(contrast: Any) -> Array:
    from netspectest.io._design import read_design

    path = as_path(contrast)
    table = read_design(path)
    weights = table.to_numpy(float)
    if len(weights) > 1 and (table.attrs.get("fsl") or path.suffix == ".con"):
        raise InputError(
            f"{path.name} holds {len(weights)} contrasts, which FSL tests one at a time. Pass one "
            "of them, as in " + Option("contrast", weights[0].tolist()) + ", or several as a "
            "matrix for an F test."
        )
    return weights


def _in_words(weights: Array, columns: list[str]) -> str:
    parts = []
    for weight, name in zip(weights.tolist(), columns, strict=True):
        if weight:
            times = "" if abs(weight) == 1 else f"{abs(weight):g} x "
            parts.append((weight < 0, f"{'minus' if weight < 0 else 'plus'} {times}{name}"))
    parts.sort(key=lambda part: part[0])
    return " ".join(text for _, text in parts).removeprefix("plus ")
