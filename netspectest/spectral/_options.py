"""Checks of the options that say where the variances come from."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, quote
from netspectest._core.memory import require_memory
from netspectest._core.options import check_choice, check_count, check_number
from netspectest._core.remedies import Call, Message, Option, OptionName
from netspectest._core.rows import is_sparse
from netspectest._core.tables import node_order
from netspectest._groups import Groups
from netspectest.data.population import stored_edges
from netspectest.data.requirements import require
from netspectest.population import Population
from netspectest.spectral._estimators import ESTIMATORS
from netspectest.spectral._support import Support

_LARGE_NODES = 2000


def choose_estimator(population: Population, estimator: str | None, given: dict[str, Any]) -> str:
    """Return the estimator's name, or "known". `given` has blocks, probabilities and variances."""
    names = [name for name, value in given.items() if value is not None]
    if estimator is not None:
        check_choice("estimator", estimator, ESTIMATORS)
        if names and (estimator, names) != ("sbm", ["blocks"]):
            names.insert(0, Message(Option("estimator", estimator)))
    if len(names) > 1:
        raise InputError(
            names[0]
            + " and "
            + OptionName(names[1])
            + " are different ways to get the edges' variances. Give one."
        )
    if population.directed and names and names != ["blocks"]:
        raise InputError(
            OptionName(names[0])
            + " cannot say how an edge varies with its reverse, so it is for undirected networks. "
            "Leave it out, and the variances are estimated."
        )
    if not population.is_binary and (estimator == "mnbs" or names == ["probabilities"]):
        what = "MNBS" if estimator else "probabilities"
        remedy = Option("estimator", "sbm") if estimator else OptionName("variances")
        raise InputError(
            f"{what} is for binary networks, and these are weighted. Use "
            + remedy
            + ", or make them binary with "
            + Call("pop.threshold(...)")
            + "."
        )
    if names:
        return "sbm" if names == ["blocks"] else "known"
    return estimator or ("mnbs" if population.is_binary and not stays_sparse(population) else "sbm")


def stays_sparse(population: Population) -> bool:
    """Tell input that is too large for any default to make it dense."""
    return is_sparse(stored_edges(population)) and population.n_nodes > _LARGE_NODES


def require_triangles(population: Population) -> None:
    """Raise if the networks are too small for the spectral test, or are a choice of edges."""
    require(population, "The spectral test", all_edges=True)
    if population.n_nodes < 3:
        raise InputError(
            "The spectral test sums over triangles, so it needs at least 3 nodes. Use compare."
        )


def resolve_blocks(blocks: Any, nodes: pd.DataFrame) -> int | Array | None:
    """Return K, or each node's block numbered from 0, or None."""
    if blocks is None:
        return None
    if isinstance(blocks, str):
        if blocks not in nodes:
            has = f"Its columns are {listing(nodes.columns)}." if nodes.shape[1] else "It has none."
            raise InputError(
                Option("blocks", blocks) + f" is not a column of the population's nodes. {has}"
            )
        blocks = nodes[blocks]
    if pd.api.types.is_list_like(blocks):
        codes = _label_codes(blocks, nodes.index)
        _require_blocks(int(codes.max()) + 1)
        return codes
    if (n_blocks := check_count("blocks", blocks)) > len(nodes):
        raise InputError(
            Option("blocks", n_blocks) + f" is more than the {len(nodes)} nodes. Ask for fewer."
        )
    _require_blocks(n_blocks)
    return n_blocks


def _require_blocks(n_blocks: int) -> None:
    require_memory(64 * n_blocks**2, f"A model of {n_blocks:,} blocks", "Use fewer blocks.")


def _label_codes(blocks: Any, names: pd.Index) -> Array:
    if isinstance(blocks, set | frozenset) or getattr(blocks, "ndim", 1) != 1:
        raise InputError("blocks must be a number, a column of the nodes, or one label per node.")
    labels = pd.Series(blocks if isinstance(blocks, Mapping | pd.Series) else list(blocks))
    if isinstance(blocks, Mapping) or not labels.index.equals(pd.RangeIndex(len(labels))):
        if labels.index.has_duplicates:
            raise InputError("blocks names a node more than once. Give one label per node.")
        labels = labels.iloc[node_order(labels.index, names, "blocks", "the networks")]
    if len(labels) != len(names):
        raise InputError(f"blocks has {len(labels)} labels for {len(names)} nodes. Give one each.")
    if labels.isna().any():
        raise InputError(
            f"blocks has no label for node {listing(names[labels.isna().to_numpy()])}. Label every "
            "node; those of no community can share a label such as 'other'."
        )
    if not all(map(pd.api.types.is_scalar, labels)):
        raise InputError("Each label in blocks must be one number or name.")
    return np.asarray(pd.factorize(labels)[0])


def known_variances(name: str, given: Any, groups: Groups, support: Support) -> list[Array]:
    """Return each group's variances over the support, from `probabilities` or `variances`."""
    labels = groups.labels
    if isinstance(given, Mapping):
        if set(given) != set(labels):
            raise InputError(
                f"{name} has the keys {listing(given)}, but the groups are {listing(labels)}. Give "
                "one entry per group."
            )
        items = [given[label] for label in labels]
    elif _is_one_per_group(given):
        items = list(given)
    else:
        items = [given] * len(labels)
    if len(items) != len(labels):
        raise InputError(
            f"{name} has {len(items)} entries for {len(labels)} groups. Give one matrix for all, "
            "or one per group."
        )
    known = [_edge_values(name, item, groups.population, support) for item in items]
    return [p * (1 - p) for p in known] if name == "probabilities" else known


def _is_one_per_group(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return not given or isinstance(given[0], numbers.Real) or np.ndim(given[0]) == 2
    return isinstance(given, np.ndarray) and given.ndim in (1, 3)


def _edge_values(name: str, item: Any, population: Population, support: Support) -> Array:
    most = 1.0 if name == "probabilities" else np.inf
    if isinstance(item, numbers.Real):
        return np.full(len(support), check_number(name, item, 0, most))
    try:
        matrix = Population([item], nodes=population.nodes[[]].rename_axis("node"))
        values = matrix.to_edges()[0].astype(np.float64)
    except InputError as error:
        raise InputError(f"In {name}: {error}") from error
    wrong = ~((values >= 0) & (values <= most))
    if wrong.any():
        ends = (
            population.nodes.index[end[wrong.argmax()]] for end in Support(support.n_nodes).ends
        )
        span = "from 0 to 1" if most == 1 else "at least 0"
        raise InputError(
            f"In {name}, edge {' - '.join(map(quote, ends))} is {values[wrong.argmax()]:g}. Every "
            f"entry off the diagonal must be {span}."
        )
    return np.asarray(values if support.index is None else values[support.index])
