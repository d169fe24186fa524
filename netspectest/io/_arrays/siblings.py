"""The variables beside an array that name its nodes or describe its networks."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option
from netspectest.io._arrays.variables import Numbers, as_vector, describe
from netspectest.io._names import as_text, is_id, matching, plain
from netspectest.io._reading import Reading
from netspectest.io._tables.numbers import as_names
from netspectest.io._tables.subjects import CHOOSE_VARIABLE, takes_as_subjects

_NODES = re.compile(
    r".*(node|roi|region|parcel|area|tax[ao]|otu|channel|atlas).*|reg(name|label)s?"
)
_ABOUT_NAMES = re.compile(
    r"((node|roi|region|parcel|area|tax[ao]n?|otu|channel|atlas|label|name|id|full|long|short"
    r"|abbr[a-z]*)s?)*"
)
_NODES_OR_NETWORKS = ("names", "name", "labels", "label")


def choose_variables(
    variables: Mapping[str, Any], tests: list[Callable[[Any], bool]], where: str, reading: Reading
) -> list[str]:
    """Return the variables that were asked for, or else those that pass the first of `tests`.

    Several are taken only if they look like one per subject; otherwise the user has to choose.
    """
    if reading.variables:
        return [
            name
            for wanted in reading.variables
            for name in matching(wanted, variables)
            if name == wanted or any(test(variables[name]) for test in tests[:2])
        ] or matching(reading.variables[0], variables)
    for test in tests:
        names = [name for name, value in variables.items() if test(value)]
        names = [name for name in names if not any(name.startswith(f"{n}.") for n in names)]
        if "" in names:
            return [""]
        if len(names) == 1 and len(variables) > 1:
            reading.note(f"read the variable {names[0]!r}.", where)
        if len(names) == 1 or (names and takes_as_subjects(names, where, reading)):
            return names
        if names:
            found = describe({name: variables[name] for name in names})
            layers = "Choose one, or list those that are layers, with " + Option("variable") + "."
            remedy = layers if reading.layers else CHOOSE_VARIABLE
            raise InputError(f"{where} has {found}. " + remedy)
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


def text_labels(variables: Mapping[str, Any], name: str, count: int) -> list[str] | None:
    """Return the one list of `count` different texts beside a variable, if it names no nodes."""
    found = [
        vector
        for other, vector in _vectors(variables, name, count).items()
        if isinstance(vector[0], str) and len(set(vector)) == count
        if not _NODES.fullmatch(plain(other))
    ]
    return found[0] if len(found) == 1 else None


def node_names(
    variables: Mapping[str, Any], name: str, shape: tuple[int, int], where: str, reading: Reading
) -> list[Any] | None:
    """Return the nodes' names for an array of `shape` (networks, nodes), if the file has them."""
    count, size = shape
    found = {
        other: vector
        for other, vector in _vectors(variables, name, size).items()
        if _NODES.fullmatch(plain(other)) or (plain(other) in _NODES_OR_NETWORKS and count != size)
        if isinstance(vector[0], str) and len(set(vector)) == size
    }
    if (lines := _packed_lines(variables.get("name"))) and len(set(lines)) == len(lines) == size:
        found["name"] = lines
    # A file with several atlases has names for each, which share a word with their matrices.
    arrays = [other for other, value in variables.items() if len(getattr(value, "shape", ())) > 1]
    own = {other: _shared_words(other, name) for other in found}
    fitting = [
        other
        for other in found
        if own[other] == max(own.values())
        and own[other] >= max((_shared_words(other, array) for array in arrays), default=0)
    ]
    if not fitting:
        return None
    # Full names and abbreviations of one atlas differ only in words that describe names.
    if len(set(map(_own_words, fitting))) > 1 < len({tuple(found[other]) for other in fitting}):
        reading.caution(
            f"any of {listing(fitting)} could name the nodes, so none was used. Give the names "
            "with " + Option("nodes") + ".",
            where,
        )
        return None
    reading.note(f"took the nodes' names from the variable {fitting[0]!r}.", where)
    return as_names([str(item).strip() for item in found[fitting[0]]])


def _own_words(name: str) -> frozenset[str]:
    """Return the words of a variable's name that may say which atlas it belongs to."""
    words = re.split(r"[\W_]+", name.casefold())
    return frozenset(word for word in words if not _ABOUT_NAMES.fullmatch(word))


def _shared_words(labels: str, array: str) -> int:
    return len(_own_words(labels) & _own_words(array))


def _packed_lines(value: Any) -> list[str]:
    """Return the lines of a text that is stored as bytes, as DSI Studio stores its regions."""
    codes = as_vector(value) if isinstance(value, Numbers) and value.values.dtype == "uint8" else []
    return bytes(codes or []).decode(errors="replace").strip("\0\n").splitlines()


def _is_in_table(variables: Mapping[str, Any], holder: str, count: int) -> bool:
    """Rule out the fields of a struct or list, such as a fitted model, that is not a table.

    In a table of subjects, most fields have an entry for each of the `count` networks.
    """
    if not isinstance(fields := variables.get(holder), dict):
        return True
    return 2 * sum(len(as_vector(field) or ()) == count for field in fields.values()) > len(fields)


def network_info(
    variables: Mapping[str, Any], name: str, shape: tuple[int, int], where: str, reading: Reading
) -> pd.DataFrame:
    """Return the vectors with one entry per network, as columns."""
    count, size = shape
    columns = {}
    for other, vector in _vectors(variables, name, count).items() if count > 1 else ():
        if not _is_in_table(variables, other.rpartition(".")[0], count):
            continue
        about_nodes = _NODES.fullmatch(plain(other)) or plain(other) in _NODES_OR_NETWORKS
        if count != size or (not about_nodes and (is_id(other) or plain(other) == "group")):
            columns[other] = list(map(as_text, vector)) if is_id(other) else vector
            reading.note(f"took the variable {other!r} as a column of meta.", where)
    return pd.DataFrame(columns, index=range(count))
