"""A comparison as a graph, and as the files that BrainNet Viewer and Cytoscape open.

References
----------
Xia, Wang and He (2013). BrainNet Viewer: a network visualization tool for human brain
connectomics. PLoS ONE 8, e68910.

Shannon et al. (2003). Cytoscape: a software environment for integrated models of biomolecular
interaction networks. Genome Research 13, 2498-2504.
"""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, warn
from netspectest._core.files import PathLike, as_path, atomic_path
from netspectest._core.remedies import Option
from netspectest._core.taxonomy import DISPLAY_NAME, display_names
from netspectest.results.sets import edge_numbers, located

if TYPE_CHECKING:
    import networkx as nx

    from netspectest.results.comparison import Comparison

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def subnetwork(result: Comparison, number: int) -> nx.Graph:
    """Return a row of the subnetworks as a graph."""
    import networkx as nx

    if number not in result.subnetworks.index:
        raise InputError(
            f"There is no subnetwork {number!r}: {len(result.subnetworks)} were found, numbered "
            "from 0. See .subnetworks, or try a lower t_threshold."
        )
    edges = result.edges[result.edges["subnetwork"].eq(number).fillna(False)]
    kind = nx.DiGraph if result.population.directed else nx.Graph
    graph = nx.from_pandas_edgelist(edges.drop(columns="subnetwork"), "node1", "node2", True, kind)
    nx.set_node_attributes(graph, result.population.nodes.to_dict("index"))
    graph.graph.update(result.subnetworks.to_dict("index")[number], simulated=result.simulated)
    return graph


def write_brainnet(result: Comparison, path: PathLike, edges: Any) -> list[Path]:
    """Write the .node and the .edge file, and return their paths."""
    nodes, target = result.population.nodes, as_path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder. Give the files' common name.")
    points = _coordinates(nodes)
    rows, (first, second) = _chosen(result, edges)
    matrix = np.zeros((len(nodes), len(nodes)))
    matrix[first, second] = np.nan_to_num(rows["standardized"], posinf=0, neginf=0)
    if result.population.directed:  # the viewer's arrows run from a row to a column
        sizes = np.count_nonzero(matrix, axis=1) + np.count_nonzero(matrix, axis=0)
        sizes -= np.diag(matrix) != 0
    else:
        matrix += matrix.T
        sizes = np.count_nonzero(matrix, axis=1)
    # The colour is a system's number. Nodes that are in none share the one after the last.
    systems = located(result.record).systems
    colors = np.where(systems.codes < 0, len(systems.names), systems.codes) + 1
    columns = zip(points, colors, sizes, display_names(nodes), strict=True)
    note = "# Simulated data\n" if result.simulated else ""  # the viewer skips such lines
    lines = [
        f"{x:g}\t{y:g}\t{z:g}\t{color}\t{size}\t{_one_word(name)}\n"
        for (x, y, z), color, size, name in columns
    ]
    stem = target.stem if target.suffix.lower() in (".node", ".edge") else target.name
    paths = [target.with_name(stem + suffix) for suffix in (".node", ".edge")]
    with atomic_path(paths[0]) as node_file, atomic_path(paths[1]) as edge_file:
        node_file.write_text(note + "".join(lines), encoding="ascii")
        np.savetxt(edge_file, matrix, "%.6g", "\t", header=note.strip(), comments="")
    return paths


def _coordinates(nodes: pd.DataFrame) -> Array:
    columns = nodes.reindex(columns=["x", "y", "z"])
    points = columns.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if (lacking := ~np.isfinite(points).all(axis=1)).any():
        which = "these have none" if lacking.all() else f"{listing(nodes.index[lacking])} lack them"
        raise InputError(
            f"BrainNet Viewer needs the coordinates x, y and z of every node, and {which}. Read "
            "the networks with " + Option("nodes") + ", which takes an atlas or a table with "
            "those columns. GraphML needs no coordinates."
        )
    return np.asarray(points)


def _one_word(name: str) -> str:
    """Return a label that the viewer reads whole, and that MATLAB does not typeset.

    A space would end it, # would start a comment, and _ would make a subscript.
    """
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9()+-]+", ".", letters).strip(".") or "-"


def write_graphml(result: Comparison, path: PathLike, edges: Any, title: str) -> Path:
    """Write every node and the chosen edges, with their tables' columns, and return the path."""
    import networkx as nx

    described, (rows, ends) = result.population.nodes, _chosen(result, edges)
    tested = result.nodes.reindex(described.index)
    nodes = tested.join(described.drop(columns=described.columns.intersection(tested.columns)))
    nodes[DISPLAY_NAME] = display_names(described)
    rows = rows.drop(columns=["node1", "node2", "display_name1", "display_name2"], errors="ignore")
    if result.record.model.signed:
        rows = rows.assign(direction=np.sign(rows["difference"]).map({1: "higher", -1: "lower"}))
    if result.simulated:
        nodes, rows = nodes.assign(simulated=True), rows.assign(simulated=True)
    names = np.array([_text(name) for name in described.index], object)
    # Cytoscape names the network by its id. It would give any other attribute of the graph, which
    # networkx writes last, to the last edge.
    graph = (nx.DiGraph if result.population.directed else nx.Graph)(id=_text(title))
    graph.add_nodes_from(zip(names, _records(nodes), strict=True))
    graph.add_edges_from(zip(names[ends[0]], names[ends[1]], _records(rows), strict=True))
    with atomic_path(path) as temporary:
        nx.write_graphml_xml(graph, temporary)
    return as_path(path)


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return rows in which each column has one type, without the values that are missing."""
    records: list[dict[str, Any]] = [{} for _ in range(len(table))]
    kinds: dict[str, Any] = {"b": bool, "i": int, "u": int, "f": float}
    for name, column in table.items():
        convert, key = kinds.get(column.dtype.kind, _text), _text(name)
        for record, value, known in zip(records, column, column.notna(), strict=True):
            if known and not (convert is float and np.isinf(value)):  # Java cannot read "inf"
                record[key] = convert(value)
    return records


def _text(value: Any) -> str:
    return _NOT_XML.sub(" ", str(value))


def _chosen(result: Comparison, edges: Any) -> tuple[pd.DataFrame, tuple[Array, Array]]:
    """Return the rows of the edges to write, and the positions of their nodes."""
    table = result.edges.sort_index()
    if edges is None:
        edges = table["pvalue"] <= result.alpha
        if not edges.any():
            edges = table["subnetwork"].isin(result.significant("subnetworks").index)
        if not edges.any():
            warn(
                "No edge or subnetwork is significant, so the nodes are written without edges. "
                "To look at some anyway, pass rows of .edges."
            )
    order = located(result.record).order
    chosen = np.isin(order, edge_numbers(result, edges))
    first, second = result.population.edge_index.ends
    return table[chosen], (first[order[chosen]], second[order[chosen]])
