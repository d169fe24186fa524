"""The variables beside an array that name its nodes or describe its networks."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from netspectest._core.errors import InputError
from netspectest.io._arrays.variables import as_vector, describe
from netspectest.io._names import are_subjects, as_text, is_id, plain
from netspectest.io._reading import Reading
from netspectest.io._tables.numbers import as_names

_NODES = re.compile(r".*(node|roi|region|parcel|area|tax[ao]|otu|channel|atlas).*")
_NODES_OR_NETWORKS = ("names", "name", "labels", "label")


def choose_variables(
    variables: Mapping[str, Any], tests: list[Callable[[Any], bool]], where: str, reading: Reading
) -> list[str]:
    """Return the variables that were asked for, or else those that pass the first of `tests`.

    Several are taken only if they look like one per subject; otherwise the user has to choose.
    """
    if reading.variables:
        return reading.variables
    for test in tests:
        names = [name for name, value in variables.items() if test(value)]
        names = [name for name in names if not any(name.startswith(f"{n}.") for n in names)]
        if "" in names:
            return [""]
        if len(names) == 1 and len(variables) > 1:
            reading.note(f"read the variable {names[0]!r}.", where)
        if len(names) == 1 or len(names) > 7 or (names and are_subjects(names)):
            return names
        if names:
            raise InputError(
                f"{where} has {describe({name: variables[name] for name in names})}. Choose one "
                "with variable=, or give it a list of those to read together."
            )
    raise InputError(
        f"{where} has no array of real numbers that fits; it has {describe(variables)}. Save the "
        "data as a numeric array."
    )


def _vectors(variables: Mapping[str, Any], name: str, length: int) -> dict[str, list[Any]]:
    """Return the vectors of a given length that lie beside the variable `name`, or above it."""
    outer = [key for key, value in variables.items() if isinstance(value, dict | list)]
    folder = max((f"{key}." for key in outer if name.startswith(f"{key}.")), key=len, default="")
    vectors = {}
    for other, value in variables.items():
        short = other.removeprefix(folder)
        if other != name and (vector := as_vector(value)) and len(vector) == length:
            vectors[short] = vector
    return vectors


def node_names(
    variables: Mapping[str, Any], name: str, shape: tuple[int, int], where: str, reading: Reading
) -> list[Any] | None:
    """Return the nodes' names for an array of `shape` (networks, nodes), if the file has them."""
    count, size = shape
    for other, vector in _vectors(variables, name, size).items():
        clear = _NODES.fullmatch(plain(other)) or (
            plain(other) in _NODES_OR_NETWORKS and count != size
        )
        if clear and isinstance(vector[0], str) and len(set(vector)) == size:
            reading.note(f"took the nodes' names from the variable {other!r}.", where)
            return as_names([str(item).strip() for item in vector])
    return None


def network_info(
    variables: Mapping[str, Any], name: str, shape: tuple[int, int], where: str, reading: Reading
) -> pd.DataFrame:
    """Return the vectors with one entry per network, as columns."""
    count, size = shape
    columns = {}
    for other, vector in _vectors(variables, name, count).items() if count > 1 else ():
        about_nodes = _NODES.fullmatch(plain(other)) or plain(other) in _NODES_OR_NETWORKS
        if count != size or (not about_nodes and (is_id(other) or plain(other) == "group")):
            columns[other] = list(map(as_text, vector)) if is_id(other) else vector
            reading.note(f"took the variable {other!r} as a column of meta.", where)
    return pd.DataFrame(columns, index=range(count))
