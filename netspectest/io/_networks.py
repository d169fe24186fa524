"""`read_networks`: from files to a population."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.archive import read_archive
from netspectest._core.edges import edge_count
from netspectest._core.errors import InputError, counted, listing
from netspectest._core.files import PathLike
from netspectest._core.progress import Progress
from netspectest._core.rows import reorder_nodes, stack_rows
from netspectest._core.tables import network_names
from netspectest.io._arrays.variables import KINDS
from netspectest.io._bytes import File
from netspectest.io._files import find_files, read_each
from netspectest.io._layouts.afni import is_afni_file, read_afni
from netspectest.io._layouts.batch import Batch, called, matrix_batch, name_index
from netspectest.io._layouts.choose import table_networks
from netspectest.io._layouts.graphs import is_graph_file, read_graph
from netspectest.io._layouts.links import link_edges
from netspectest.io._layouts.stacks import read_stacks
from netspectest.io._matching.join import join_meta
from netspectest.io._matching.nodes import align_nodes
from netspectest.io._matching.paths import describe_networks
from netspectest.io._reading import Reading
from netspectest.io._tables.bulk import tidy_matrix
from netspectest.io._tables.meta import read_meta
from netspectest.io._tables.nodes import Nodes, read_nodes
from netspectest.io._tables.table import read_tables
from netspectest.population import Population

# The outputs of FSL, XCP-D, CONN and AFNI, among the many other files that those tools write.
_TOOL_FILES = (
    "fdt_network_matrix",
    "*_relmat.tsv",
    "*_conmat.tsv",
    "resultsROI_Subject*.mat",
    "resultsROI_Condition*.mat",
    "*.netcc",
    "*.grid",
)


def read_networks(
    path: PathLike | Sequence[PathLike],
    meta: Any = None,
    *,
    nodes: Any = None,
    id_column: str | None = None,
    join: str = "id",
    layout: str | None = None,
    edge_order: str | None = None,
    symmetrize: str | None = None,
    weight: str | None = "weight",
    node_columns: Sequence[str] | None = None,
    variable: str | Sequence[str] | None = None,
    network_axis: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress = True,
) -> Population:
    """Read networks as they lie on disk, and match them to a table of subjects.

    Formats are told from the content: delimited text, .xlsx, .npy, .npz, MATLAB, R, GraphML, GEXF
    and the file that `Population.save` writes. Every assumption goes into the population's
    ``notes``. Where a file is ambiguous, the error names the option that settles it, so start
    with `path` and `meta` alone.

    Parameters
    ----------
    path : path, glob or list of them
        A file, or a folder that is searched with its sub-folders. Files are taken in natural
        order (sub2 before sub10). Sub-folders such as ``patients/`` become the column ``group``,
        or ``folder`` if `meta` has a ``group``.
    meta : path, DataFrame or dict of columns, optional
        One row per subject or session: CSV, TSV, .xlsx, BIDS or QIIME 2. Networks without a row
        are left out. A warning names what is left over on either side.
    nodes : path, list of names or DataFrame, optional
        The nodes' names, and any of the columns ``x``, ``y``, ``z`` and ``system``.
    id_column : str, optional
        The column of `meta` that holds the ids, where it is not found unaided.
    join : {"id", "order"}
        "id" matches by order only if the networks have no ids, and then warns.
    layout : {"matrix", "rows", "edges"}, optional
        What a table holds: one matrix, one row of edges per network, or a list of edges.
    edge_order : {"nilearn", "squareform", "nilearn+diagonal", "squareform+diagonal", "full"}
        The order of unnamed columns of edges. "nilearn" is 12, 13, 23, 14, as R's ``upper.tri``
        gives. "squareform" is 12, 13, 14, 23, as `numpy.triu_indices` gives. "full" is the whole
        matrix, column by column.
    symmetrize : {"mean", "max", "min", "upper", "lower"}, optional
        How to make directed networks undirected. Triangles and rounding need no option.
    weight : str or None
        The column of an edge list, or attribute of a graph, that holds the weights. None reads
        them as binary.
    node_columns : pair of str, optional
        The columns of an edge list that hold each edge's two nodes.
    variable : str or list of str, optional
        The variables, sheets or AFNI matrix to read, where a file has several. Write a field as
        "outer.inner".
    network_axis : int, optional
        The axis of a three-dimensional array along which the networks lie.
    encoding : str, optional
        The code page of text that is not Unicode. The default is Windows Western European.
    decimal : {".", ","}, optional
        The decimal mark, where ``1,234`` could be read either way.
    progress : bool or callable
        Show a bar for a long read, or call ``progress(done, total)``.

    Returns
    -------
    Population

    Examples
    --------
    >>> pop = nst.read_networks("connectomes/", meta="participants.tsv")  # doctest: +SKIP
    >>> pop.notes  # doctest: +SKIP
    """
    reading = Reading(
        id_column=id_column,
        join=join,
        layout=layout,
        edge_order=edge_order,
        symmetrize=symmetrize,
        weight=weight,
        node_columns=node_columns,
        variable=variable,
        network_axis=network_axis,
        encoding=encoding,
        decimal=decimal,
    )
    files = find_files(path, (meta, nodes), _TOOL_FILES, reading)
    table = None if meta is None else read_meta(meta, reading)
    described = read_nodes(nodes, reading)
    read = read_each(files, lambda file: _batches(file, reading), reading, progress)
    return _population(read, table, described, reading)


def _population(
    read: list[tuple[str, Batch]], table: pd.DataFrame | None, described: Nodes, reading: Reading
) -> Population:
    batches = [batch for _, batch in read]
    saved = [batch.about for batch in batches if batch.about is not None]
    values, node_table = _assemble(batches, described, reading)
    if len(saved) == len(batches) == 1:
        population = Population._from_edges(values, batches[0].info, node_table, **saved[0])
        population = population if table is None else _joined(population, table, reading)
        return population._with(notes=(*population.notes, *reading.finish()))
    found = describe_networks([name for name, _ in read], [batch.info for batch in batches])
    source = read[0][0] if found["file"].nunique() == 1 else counted(len(dict(read)), "file")
    summary = f"Read {counted(len(found), 'network')} from {source}, as {batches[0].kind}."
    population = _joined(Population._from_edges(values, found, node_table), table, reading)
    if (empty := population._missing == edge_count(population.n_nodes)).any():
        absent = listing(np.array(network_names(population.meta))[empty], 20, quoted=False)
        reading.caution(f"Every edge is missing in {absent}; the tests leave such networks out.")
    simulated = any(about["simulated"] for about in saved)
    return population._with(notes=(summary, *reading.finish()), simulated=simulated)


def _joined(population: Population, meta: pd.DataFrame | None, reading: Reading) -> Population:
    kept, table = join_meta(population.meta, meta, reading)
    return (population if len(kept) == len(population) else population[kept])._with(meta=table)


def _batches(file: File, reading: Reading) -> list[Batch]:
    where = file.where
    if file.kind == "archive":
        values, meta, nodes, about = read_archive(file.path)
        names = name_index(list(nodes.index), where)
        return [Batch(where, "saved populations", meta, values, names, nodes=nodes, about=about)]
    if file.kind in KINDS:
        return read_stacks(file, reading)
    if is_afni_file(file):
        return [read_afni(file, reading)]
    if is_graph_file(file):
        return [read_graph(file, reading)]
    if file.kind not in ("text", "xlsx"):
        raise InputError(
            f"{where} is {file.kind.upper()}, which is not read as networks. For a BIOM table of "
            "counts, use from_counts; otherwise export it as CSV, .npy or GraphML."
        )
    plain = file.kind == "text" and reading.wants_matrices and not reading.decimal
    if plain and (tidy := tidy_matrix(file.data)):
        if tidy[1]:
            reading.note("took the nodes' names from the header.", where)
        return [matrix_batch([tidy[0]], tidy[1], where, reading)]
    return _sheets(file, reading)


def _sheets(file: File, reading: Reading) -> list[Batch]:
    tables = read_tables(file, reading)
    batches = {name: table_networks(table, reading) for name, table in tables.items()}
    if len(batches) == 1:
        return list(batches.values())
    return [called([batch], name)[0] for name, batch in batches.items()]


def _assemble(batches: list[Batch], nodes: Nodes, reading: Reading) -> tuple[Any, pd.DataFrame]:
    """Return the edges of all batches on one order of nodes, and the table of those nodes."""
    lists = [batch for batch in batches if batch.edges is None]
    if lists and len(lists) < len(batches):
        other = next(batch for batch in batches if batch.edges is not None)
        raise InputError(
            f"{lists[0].where} looks like an edge list, but {other.where} does not. Check both, "
            "select one kind with a glob, or say what all are with layout=."
        )
    if lists:
        links = [network for batch in lists for network in batch.links]
        wanted = nodes[0].index if nodes[0] is not None and nodes[1] else None
        values, names = link_edges(links, wanted, reading)
        own = links[0].declared
        own = None if own is None else own.reindex(names.map(str)).set_axis(names)
        batches = [replace(lists[0], edges=values, names=names, nodes=own)]
    table, orders = align_nodes(
        [batch.names for batch in batches],
        [batch.n_nodes for batch in batches],
        [batch.where for batch in batches],
        nodes,
        reading,
    )
    if (own := batches[0].nodes) is not None:
        own = own if orders[0] is None else own.iloc[orders[0]]
        own = own.set_axis(table.index).drop(columns=table.columns, errors="ignore")
        table = pd.concat([table, own], axis=1) if len(table.columns) else own
    blocks = [
        batch.edges if order is None else reorder_nodes(batch.edges, order)
        for batch, order in zip(batches, orders, strict=True)
    ]
    return stack_rows(blocks), table
