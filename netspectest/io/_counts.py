"""`from_counts`: from a table of taxon counts, on disk or in memory, to a population."""

from collections.abc import Hashable
from typing import Any

from netspectest._core.files import as_path, is_path
from netspectest._core.options import Rng
from netspectest._core.progress import Progress
from netspectest.correlation._counts import counts_population
from netspectest.correlation._sparcc import DRAWS
from netspectest.io._matching.samples import match_samples
from netspectest.io._measurements.counts import (
    read_counts,
)
from netspectest.io._measurements.samples import described_samples, own_samples
from netspectest.io._reading import Reading
from netspectest.io._tables.meta import read_meta
from netspectest.io._tables.nodes import read_nodes
from netspectest.population import Population


def from_counts(
    table: Any,
    meta: Any = None,
    by: Hashable | list[Hashable] = "subject",
    *,
    nodes: Any = None,
    method: str = "shrinkage",
    pseudocount: float = 1.0,
    min_reads: int = 0,
    min_prevalence: int = 0,
    min_samples: int = 2,
    draws: int = DRAWS,
    rng: Rng = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress = True,
) -> Population:
    """Build one network of taxa per subject, from that subject's repeated samples.

    Parameters
    ----------
    table : path, DataFrame or array
        Read counts: BIOM (JSON or HDF5), QIIME 2 (.qza or TSV), or a plain table or workbook.
        Samples may be its rows or its columns: the ids in `meta` tell which. An array has one row
        per row of `meta`.
    meta : path, DataFrame or dict of columns
        One row per sample. A warning names the samples that only one side has. It may be left out
        if the file of counts describes its samples itself.
    by : str or list of str
        The column that says whose each sample is. There is one network per value.
    nodes : path or DataFrame, optional
        A description of the taxa, by id, such as QIIME 2's ``taxonomy.qza``. By default, the
        taxonomy in the file of counts.
    method : {"shrinkage", "sparcc"}
        `shrinkage_correlation` of centred log-ratios, or `sparcc_correlation`.
    pseudocount : float
        Added to each count before the logarithm, for "shrinkage".
    min_reads, min_prevalence : int
        Keep the taxa with this many reads in all, and seen in this many samples.
    min_samples : int
        Leave out, with a warning, the subjects that have fewer samples.
    draws : int
        SparCC's number of Dirichlet draws.
    rng : int or numpy.random.Generator, optional
        The seed of those draws.
    encoding, decimal, progress
        As in `read_networks`.

    Returns
    -------
    Population
        Its ``meta`` has the columns that are constant within subjects, and ``n_samples``.

    Examples
    --------
    >>> pop = nst.from_counts("table.biom", "metadata.tsv", min_prevalence=10)  # doctest: +SKIP
    """
    reading = Reading(encoding=encoding, decimal=decimal)
    nodes = read_nodes(nodes, reading)[0] if is_path(nodes) else nodes
    if is_path(table):
        counts = read_counts(as_path(table), by if meta is None else None, reading)
        if meta is None:
            table, meta, taxa = own_samples(counts, by)
        else:
            table, meta, taxa = described_samples(counts, read_meta(meta, reading), reading)
        nodes = taxa if nodes is None else nodes
    elif is_path(meta):
        meta = read_meta(meta, reading)
    table, samples, cautions = match_samples(table, meta)
    population = counts_population(
        table,
        samples,
        by,
        cautions,
        nodes=nodes,
        method=method,
        pseudocount=pseudocount,
        min_reads=min_reads,
        min_prevalence=min_prevalence,
        min_samples=min_samples,
        draws=draws,
        rng=rng,
        progress=progress,
    )
    return population._with(notes=(*reading.finish(), *population.notes))
