"""`from_counts`: from a table of taxon counts, on disk or in memory, to a population."""

from collections.abc import Hashable
from typing import Any

from netspectest._core.options import Rng
from netspectest._core.progress import Progress
from netspectest.correlation._counts import counts_population
from netspectest.correlation._sparcc import DRAWS
from netspectest.correlation._taxa import TaxonChoice
from netspectest.data.population import revised
from netspectest.io._measurements.samples import read_samples
from netspectest.io._reading import Reading
from netspectest.population import Population


def from_counts(
    table: Any,
    meta: Any = None,
    by: Hashable | list[Hashable] = "subject",
    *,
    nodes: Any = None,
    method: Any = "shrinkage",
    pseudocount: float = 1.0,
    min_reads: int = 0,
    min_prevalence: int = 0,
    rank: str | None = None,
    max_taxa: int | None = None,
    taxa_by: str = "prevalence",
    min_samples: int = 2,
    equalize: bool = False,
    draws: int = DRAWS,
    rng: Rng = None,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress = True,
) -> Population:
    """Build one network of taxa per subject, from that subject's repeated samples.

    With one sample per subject, use `compare_correlations`.

    Parameters
    ----------
    table : path, DataFrame or array, or several
        Read counts, proportions or percentages: BIOM, phyloseq, the files of QIIME 2, mothur,
        DADA2, MetaPhlAn and Bracken, or a plain table or workbook. Samples may be its rows or its
        columns: the ids in `meta` tell which. An array has one row per row of `meta`. The tables
        in a list, folder or glob are joined, and a taxon that one lacks counts 0 there.
        Tables of other taxa in the same samples, such as ``{"bacteria": a, "fungi": b}``, each
        keep their own log-ratios and their own choice of taxa, and become the nodes' systems.
    meta : path, DataFrame or dict of columns
        One row per sample. A warning names the samples that only one side has. It may be left out
        if the file of counts describes its samples itself.
    by : str or list of str
        The column that says whose each sample is. There is one network per value.
    nodes : path or DataFrame, optional
        A description of the taxa, by id, such as QIIME 2's ``taxonomy.qza``. By default, the
        taxonomy in the file of counts. For tables of the same samples, a list has one for each.
    method : {"shrinkage", "partial", "sparcc"} or a covariance estimator of scikit-learn
        `shrinkage_correlation` of centred log-ratios, the partial correlations from its inverse,
        or `sparcc_correlation`. An estimator such as ``GraphicalLasso(alpha=0.3)`` is fitted to
        each subject's standardised log-ratios, and gives partial correlations. That can be slow.
    pseudocount : float
        Added to each count before the logarithm. For proportions and
        percentages, the default stands for half the smallest value above zero.
    min_reads, min_prevalence : int
        Keep the taxa with this many reads in all, and seen in this many samples.
    rank : {"kingdom", "phylum", "class", "order", "family", "genus", "species", "strain"}, optional
        First add up the taxa that the taxonomy puts together at this rank.
    max_taxa : int, optional
        Keep at most this many taxa.
    taxa_by : {"prevalence", "variance"}
        Which those are: the taxa that are seen in the most samples, or those whose shares of a
        sample have the largest variance.
    min_samples : int
        Leave out, with a warning, the subjects that have fewer samples.
    equalize : bool
        Draw the same number of samples from every subject, and the same number of reads from
        every sample. Without it, groups that were sampled unequally differ for that reason alone.
    draws : int
        SparCC's number of Dirichlet draws.
    rng : int or numpy.random.Generator, optional
        The seed of those draws, and of `equalize`.
    variable : str, optional
        The object to read from an R workspace that holds several.
    encoding, decimal, progress
        As in `read_networks`.

    Returns
    -------
    Population
        Its ``meta`` has the columns that are constant within subjects, ``n_samples`` and ``depth``
        (the median number of reads in a sample). Its ``nodes`` are named by the table's ids, and
        have the taxonomy and, where those ids say nothing, a ``display_name``.

    Examples
    --------
    >>> pop = nst.from_counts("table.biom", "metadata.tsv", max_taxa=100)  # doctest: +SKIP
    """
    reading = Reading(encoding=encoding, decimal=decimal, variable=variable)
    choice = TaxonChoice(rank, min_reads, min_prevalence, max_taxa, taxa_by)
    columns: list[Any] = list(by) if isinstance(by, list | tuple) and by else [by]
    samples = read_samples(table, meta, nodes, columns, reading)
    population = counts_population(
        samples,
        columns,
        choice,
        method=method,
        pseudocount=pseudocount,
        min_samples=min_samples,
        equalize=equalize,
        draws=draws,
        rng=rng,
        progress=progress,
    )
    reading.take_remarks([name for name in samples.meta if name not in population.meta])
    return revised(population, steps=(*reading.finish_steps(), *population.steps))
