"""`read_networks`: from files to a population."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import counted, listing
from netspectest._core.files import PathLike
from netspectest._core.progress import Progress
from netspectest._core.remedies import Call
from netspectest._core.tables import network_names
from netspectest.data.in_memory import sources_of
from netspectest.io._files import find_files, read_each
from netspectest.io._formats import NETWORK_FILES, NETWORK_READERS
from netspectest.io._layouts.absent import settle_empty_nodes
from netspectest.io._layouts.assemble import assemble, settle_edges
from netspectest.io._layouts.bundle import Bundle
from netspectest.io._matching.join import join_meta, match_networks, preview_meta
from netspectest.io._reading import Reading
from netspectest.io._registry import read_with
from netspectest.io._tables.meta import read_meta
from netspectest.io._tables.nodes import Nodes, read_nodes
from netspectest.population import Population

_NOT_NETWORKS = (
    "is JSON or HDF5 of a kind that is not read as networks. For a BIOM table of counts, use "
    + Call("from_counts")
    + "; otherwise export it as CSV, .npy or GraphML."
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
    node_columns: str | Sequence[str] | None = None,
    variable: str | Sequence[str] | None = None,
    network_axis: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    absent: str | None = None,
    directed: bool | str = False,
    layers: str | None = None,
    progress: Progress = True,
) -> Population:
    """Read networks as they lie on disk, and match them to a table of subjects.

    Formats are told from the content: delimited text, .xlsx, .npy, .npz, MATLAB, R, CIFTI,
    MNE-Connectivity, GraphML, GEXF and the file that `Population.save` writes. Every assumption
    goes into the population's ``notes``. Where a file is ambiguous, the error names the option
    that settles it, so start with `path` and `meta` alone.

    Parameters
    ----------
    path : path, glob or list of them
        A file, or a folder that is searched with its sub-folders. Files are taken in natural
        order (sub2 before sub10). Sub-folders such as ``patients/`` become the column ``group``,
        or ``folder`` if `meta` has a ``group``.
    meta : path, DataFrame or dict of columns, optional
        One row per subject or session: CSV, TSV, .xlsx, BIDS or QIIME 2. Networks without a row
        are left out. A warning names what is left over on either side.
    nodes : path, atlas name, list of names or DataFrame, optional
        The nodes' names, and any of the columns ``x``, ``y``, ``z`` and ``system``. Lookup tables,
        BrainNet .node files, label images and names such as "aal" or "schaefer200" serve too.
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
    node_columns : pair of str or str, optional
        The two columns of an edge list that hold each edge's nodes, or the one that holds pairs
        such as ``ACC_PCC``.
    variable : str or list of str, optional
        The variables, sheets, AFNI matrix or MNE frequency to read, where a file has several.
        Write a field as "outer.inner". A pattern such as "*" reads one network from each match.
    network_axis : int, optional
        The axis of an array along which the networks lie; with layers, that of the subjects.
    encoding : str, optional
        The code page of text that is not Unicode. The default is Windows Western European.
    decimal : {".", ","}, optional
        The decimal mark, where ``1,234`` could be read either way.
    absent : {"missing", "zero"}, optional
        What an edge is that an edge list omits, or that belongs to a region which is 0 throughout
        a network. By default it is 0, with a warning where that is unlikely. But if most lists
        have all the same edges, those are the study's chosen edges, and no other is in the
        networks; one of them that a list lacks is missing.
    directed : bool or "columns"
        Keep each edge's direction. True takes a matrix's rows as the sources, and "columns" its
        columns. Edge lists and graphs name their sources. Self-connections stay where they vary.
    layers : str, optional
        A name, such as "band", for what tells one subject's networks apart: the files' names, a
        column of a table, an axis of an array, MNE's frequencies, or the variables listed in
        `variable`. It becomes a column of ``meta``, so that ``pop.split("band")`` gives the layers.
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
        absent=absent,
        directed=sources_of(directed, symmetrize) or False,
        layers=layers,
    )
    files = find_files(path, (meta, nodes), NETWORK_FILES, reading)
    table = None if meta is None else read_meta(meta, reading)
    described = read_nodes(nodes, reading)
    preview = partial(preview_meta, list(files), table, reading)
    read_file = partial(read_with, NETWORK_READERS, reading=reading, refusal=_NOT_NETWORKS)
    read = read_each(files, read_file, reading, progress, preview)
    return _population(read, table, described, reading)


def _population(
    read: list[tuple[str, Bundle]], table: pd.DataFrame | None, described: Nodes, reading: Reading
) -> Population:
    bundles = [bundle for _, bundle in read]
    saved = [bundle.about for bundle in bundles if bundle.about is not None]
    values, index, node_table = assemble(bundles, described, reading)
    if len(saved) == len(bundles) == 1:
        population = Population._from_edges(values, bundles[0].info, node_table, index, **saved[0])
        population = population if table is None else _joined(population, table, reading)
        population = _without_padding(population, reading) if reading.absent else population
        left_out = (*population._about.left_out, *reading.left_out)
        return population._with(
            steps=(*population.steps, *reading.finish_steps()), left_out=left_out
        )
    files = [name for name, _ in read]
    source = files[0] if len(set(files)) == 1 else counted(len(set(files)), "file")
    summary = f"Read {counted(values.shape[0], 'network')} from {source}, as {bundles[0].kind}."
    kept, table = match_networks(files, [bundle.info for bundle in bundles], table, reading)
    values = values if len(kept) == values.shape[0] else values[kept]
    population = Population._from_edges(values, table, node_table, index)
    population = settle_edges(population, reading, listed=bool(bundles[0].links or saved))
    if not bundles[0].links:
        population = _without_padding(population, reading)
    if (empty := population._missing == len(population.edge_index)).any():
        absent = listing(np.array(network_names(population.meta))[empty], 20, quoted=False)
        reading.caution(f"Every edge is missing in {absent}; the tests leave such networks out.")
    simulated = any(about["simulated"] for about in saved)
    earlier = (record for about in saved for record in about.get("left_out", ()))
    return population._with(
        steps=(summary, *reading.finish_steps()),
        simulated=simulated,
        left_out=(*earlier, *reading.left_out),
    )


def _without_padding(population: Population, reading: Reading) -> Population:
    if population._is_sparse and reading.absent != "missing":
        return population
    names = network_names(population.meta)
    return population._with(
        settle_empty_nodes(
            population._edges(), population.edge_index, population.nodes.index, names, reading
        )
    )


def _joined(population: Population, meta: pd.DataFrame | None, reading: Reading) -> Population:
    kept, table = join_meta(population.meta, meta, reading)
    return (population if len(kept) == len(population) else population[kept])._with(meta=table)
