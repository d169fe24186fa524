"""Choose the taxa of a table of counts: take one rank, merge, filter and name them."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing
from netspectest._core.options import check_choice, check_count, check_number
from netspectest._core.remedies import Option
from netspectest._core.tables import check_node_names, node_index, node_table
from netspectest._core.taxonomy import (
    DISPLAY_NAME,
    RANKS,
    display_names,
    is_lineage,
    lineage_parts,
    rank_table,
    readable_names,
    written_ranks,
)
from netspectest.correlation._samples import named_variables, refuse, refuse_unmatched
from netspectest.correlation._sparcc import are_proportions, check_counts
from netspectest.data.provenance import (
    FilteredTaxa,
    MergedTaxa,
    MostPrevalentTaxa,
    MostVariableTaxa,
    NamedTaxa,
    SingleRank,
    TableStep,
)

TAXA_BY = ("prevalence", "variance")
_NO_TAXON = ("unclassified", "unknown")  # MetaPhlAn's names for the rest of a sample
TABLE = "the table of counts"
FEWER_TAXA = (
    ("Keep the commonest taxa with " + Option("max_taxa", 100))
    + (", merge them with " + Option("rank", "genus"))
    + (", or leave out rare ones with " + Option("min_prevalence") + ".")
)


@dataclass(frozen=True)
class TaxonChoice:
    """The options of `from_counts` and `compare_correlations` that choose the taxa."""

    rank: str | None = None
    min_reads: int = 0
    min_prevalence: int = 0
    max_taxa: int | None = None
    taxa_by: str = "prevalence"
    names: tuple[Any, ...] | None = None  # the option `variables`

    def __post_init__(self) -> None:
        if self.rank is not None:
            rank = self.rank.lower() if isinstance(self.rank, str) else self.rank
            object.__setattr__(self, "rank", check_choice("rank", rank, RANKS))
        check_count("min_reads", self.min_reads, 0)
        check_count("min_prevalence", self.min_prevalence, 0)
        if self.max_taxa is not None:
            check_count("max_taxa", self.max_taxa, 3)
        if check_choice("taxa_by", self.taxa_by, TAXA_BY) == "variance" and self.max_taxa is None:
            raise InputError(
                Option("taxa_by", "variance") + " needs " + Option("max_taxa") + ", the number "
                "of taxa to keep."
            )


@dataclass(frozen=True)
class Taxa:
    """The chosen taxa's counts, and what is known of the table that they came from."""

    counts: pd.DataFrame  # samples x taxa
    nodes: pd.DataFrame
    depth: Array  # each sample's total, with the taxa that were left out
    are_proportions: bool
    are_reads: bool  # whole numbers, which can be subsampled
    steps: tuple[TableStep, ...]
    unmatched: tuple[Any, ...] = ()  # what the option `variables` did not find here

    def pseudocount(self, given: float) -> float:
        """Return what to add before the logarithm: `given`, or its like for proportions."""
        given, values = check_number("pseudocount", given), self.counts.to_numpy()
        if given == 0:
            refuse(self.counts, values == 0, TABLE, "Its logarithm needs a pseudocount above 0.")
        if given < 0.5 or not self.are_proportions:
            return given
        half = float(values[values > 0].min()) / 2
        if given != 1:
            raise InputError(
                f"The table holds proportions, which a pseudocount of {given:g} would swamp. Use "
                + Option("pseudocount", float(f"{half:.2g}"))
                + ", half the smallest proportion, which is the default."
            )
        return half


@dataclass(frozen=True, kw_only=True)
class WholeTable(Taxa):
    """All the taxa of one rank, before any is merged or left out. `nodes` only names them."""

    names: pd.Index  # the table's columns, at every rank
    positions: Array  # of these taxa among those
    described_by: Any  # the option `nodes`
    is_at_rank: bool  # so that there is nothing to merge


def select_taxa(counts: pd.DataFrame, nodes: Any, choice: TaxonChoice) -> Taxa:
    """Apply `choice` to samples x taxa counts, whose taxa `nodes` may describe."""
    return chosen_taxa(whole_table(counts, nodes, choice.rank), choice)


def whole_table(counts: pd.DataFrame, nodes: Any, rank: str | None) -> WholeTable:
    """Check a table, and count each read once."""
    check_counts(counts, TABLE)
    names = node_index(list(counts.columns))
    check_node_names(names, TABLE)
    steps: list[TableStep] = []
    chosen, found = _one_level(counts, rank, steps)
    values = counts.to_numpy()[:, chosen]
    return WholeTable(
        pd.DataFrame(values, counts.index),
        pd.DataFrame(index=names[chosen]),
        np.where(_all_unclassified(values, names[chosen]), 0, values.sum(axis=1)),
        are_proportions(values),
        not (values % 1).any(),
        tuple(steps),
        names=names,
        positions=np.flatnonzero(chosen),
        described_by=nodes,
        is_at_rank=rank is None or found is not None,
    )


def is_unclassified(counts: pd.DataFrame, rank: str | None) -> Array:
    """Flag the samples that have nothing at the rank that is read, but for UNCLASSIFIED."""
    chosen = _one_level(counts, rank, [])[0]
    return _all_unclassified(counts.to_numpy()[:, chosen], counts.columns[chosen])


def _all_unclassified(values: Array, names: pd.Index) -> Array:
    named = [str(name).lower() not in _NO_TAXON for name in names]
    return np.asarray((values[:, named] == 0).all(axis=1))


def chosen_taxa(whole: WholeTable, choice: TaxonChoice, *, alone: bool = True) -> Taxa:
    """Merge and filter. A table that is not `alone` need not have every taxon that is named."""
    values, steps, nodes = whole.counts.to_numpy(), list(whole.steps), whole.described_by

    def described(rows: Any) -> pd.DataFrame:
        positions = whole.positions[rows]
        return _with_names(describe_nodes(whole.names, positions, nodes), positions)

    everyone = None
    if choice.rank is not None and not whole.is_at_rank:
        everyone = describe_nodes(whole.names, whole.positions, nodes)
        values, everyone = _merge(values, everyone, choice.rank, steps)
    keep = np.ones(values.shape[1], bool)
    absent: list[Any] = []
    if choice.names:
        taxa = described(keep) if everyone is None else everyone
        keep, absent = named_variables(choice.names, taxa.index, display_names(taxa))
        if alone:
            refuse_unmatched(absent, display_names(taxa))
        note = f"Kept the {keep.sum():,} of {len(keep):,} taxa that were asked for."
        steps.append(NamedTaxa(note, kept=keep.sum(), total=len(keep)))
    keep = _filtered(values, whole.depth, keep, choice, steps)
    # Describing comes last, since a taxonomy need not list the taxa that are left out.
    taxa = described(keep) if everyone is None else everyone.loc[keep]
    frame = pd.DataFrame(values[:, keep], whole.counts.index, taxa.index)
    scale = whole.are_proportions, whole.are_reads
    return Taxa(frame, taxa, whole.depth, *scale, tuple(steps), tuple(absent))


def describe_nodes(names: pd.Index, keep: Array, nodes: Any) -> pd.DataFrame:
    """Return the rows of the option `nodes` for the table's columns at the positions `keep`."""
    if nodes is None:
        return pd.DataFrame(index=names[keep])
    table, named = node_table(nodes)
    if named and not names.equals(pd.RangeIndex(len(names))):
        position = table.index.map(str).get_indexer(names[keep].map(str))
        if (position < 0).any():
            raise InputError(
                f"nodes has no row for taxon {listing(names[keep][position < 0])}. Index it by "
                f"the ids in {TABLE}."
            )
        return table.iloc[position].set_axis(names[keep])
    if len(table) != len(names):
        raise InputError(f"nodes describes {len(table)} taxa, but {TABLE} has {len(names)}.")
    return (table if named else table.set_axis(names)).iloc[keep]


def _one_level(
    counts: pd.DataFrame, rank: str | None, steps: list[TableStep]
) -> tuple[Array, str | None]:
    """Flag the taxa of one rank, in a table that lists every clade with all that it contains.

    MetaPhlAn and Kraken write such tables. In any other, every taxon is flagged and the rank is
    None.
    """
    lineages = [tuple(lineage_parts(c)) if is_lineage(c) else (str(c),) for c in counts.columns]
    place, values = {lineage: k for k, lineage in enumerate(lineages)}, counts.to_numpy()
    nested = [(k, place[own[:-1]]) for k, own in enumerate(lineages) if own[:-1] in place]
    # A short lineage may instead hold only the reads that were not assigned any further.
    if not nested or any((values[:, k] > 1.001 * values[:, up] + 1e-4).any() for k, up in nested):
        return np.ones(len(lineages), bool), None
    parents = {up for _, up in nested}
    levels = np.array(
        [
            next(reversed(written_ranks(str(name))), "") if is_lineage(name) or k in parents else ""
            for k, name in enumerate(counts.columns)
        ]
    )
    present = [name for name in RANKS if name in levels]
    rank = rank or [name for name in present if name != "strain"][-1]
    if rank not in present:
        raise InputError(
            f"The table lists the ranks {listing(present, 8)}, and not {rank!r}. Choose one of "
            "them with " + Option("rank") + "."
        )
    note = (
        f"The table lists each clade at every rank, so only the {(levels == rank).sum():,} at the "
        f"rank of {rank} were read (see " + Option("rank") + ")."
    )
    steps.append(SingleRank(note, rank=rank))
    return np.asarray(levels == rank), rank


def _merge(
    values: Array, taxa: pd.DataFrame, rank: str, steps: list[TableStep]
) -> tuple[Array, pd.DataFrame]:
    """Add up the taxa of each lineage down to `rank`."""
    ranks = rank_table(taxa)
    if rank not in ranks:
        has = f"has only the ranks {listing(ranks, 8)}" if ranks.shape[1] else "is not known"
        raise InputError(
            Option("rank", rank)
            + f" cannot be used: the taxonomy {has}. Give one with "
            + Option("nodes")
            + ", such as QIIME 2's taxonomy.qza or mothur's cons.taxonomy."
        )
    ranks = ranks.loc[:, :rank]
    rows = list(map(tuple, ranks.to_numpy().tolist()))
    lineages = {lineage: k for k, lineage in enumerate(dict.fromkeys(rows))}
    merged = np.zeros((len(lineages), len(values)))
    np.add.at(merged, [lineages[row] for row in rows], values.T)
    named = [[name for name in lineage if name is not None] for lineage in lineages]
    names = [
        lineage[-1] or " ".join(["unclassified", *own[-1:]])
        for lineage, own in zip(lineages, named, strict=True)
    ]
    # One name can stand in two families, as Clostridium does in Greengenes.
    for marks in (["".join(own[-2:-1]) for own in named], range(1, len(names) + 1)):
        uses = Counter(names)
        names = [
            f"{n} ({m})" if uses[n] > 1 and m else n for n, m in zip(names, marks, strict=True)
        ]
    note = f"Merged {len(rows):,} taxa into {len(names):,} at the rank of {rank}"
    if unnamed := sum(row[-1] is None for row in rows):
        note += f"; the {unnamed:,} with no {rank} were pooled under their lowest named rank"
    steps.append(
        MergedTaxa(note + ".", before=len(rows), after=len(names), rank=rank, pooled=unnamed > 0)
    )
    return merged.T, pd.DataFrame(list(lineages), pd.Index(names), ranks.columns)


def _filtered(
    values: Array, depth: Array, named: Array, choice: TaxonChoice, steps: list[TableStep]
) -> Array:
    """Flag those of the taxa `named` that pass the filters."""
    prevalence = np.count_nonzero(values, axis=0)
    keep = named & (values.sum(axis=0) >= choice.min_reads) & (prevalence >= choice.min_prevalence)
    if keep.sum() < 3:
        hint = "The table holds proportions, not reads. " if are_proportions(values) else ""
        raise InputError(
            f"A network from counts needs at least 3 taxa, and {keep.sum()} of {len(keep)} are "
            f"left. {hint}Add taxa, or lower "
            + Option("min_reads")
            + " and "
            + Option("min_prevalence")
            + "."
        )
    if keep.sum() < named.sum():
        note = (
            f"Kept the {keep.sum():,} of {named.sum():,} taxa with at least {choice.min_reads:,} "
            f"reads and seen in at least {counted(choice.min_prevalence, 'sample')}."
        )
        steps.append(
            FilteredTaxa(
                note,
                kept=keep.sum(),
                total=named.sum(),
                min_reads=choice.min_reads,
                min_prevalence=choice.min_prevalence,
            )
        )
    if choice.max_taxa is None or keep.sum() <= choice.max_taxa:
        return np.asarray(keep)
    kept, total, weights = choice.max_taxa, keep.sum(), 1 / np.where(depth > 0, depth, 1)
    note = f"Kept the {kept:,} of {total:,} taxa "
    if choice.taxa_by == "variance":
        # Counts would also vary with the depth, and log-ratios most for taxa that are often 0.
        spread = (values * weights[:, None])[depth > 0].var(axis=0)
        order = np.lexsort((-spread, ~keep))
        note += "whose relative abundances vary the most."
        steps.append(MostVariableTaxa(note, kept=kept, total=total, quantity="relative abundances"))
    else:
        # In deep counts many taxa are in every sample, and their mean share breaks the tie.
        order = np.lexsort((-(weights @ values), -prevalence, ~keep))
        note += f"that are seen in the most samples ({prevalence[order[kept - 1]]:,} or more)."
        steps.append(MostPrevalentTaxa(note, kept=kept, total=total))
    keep[order[choice.max_taxa :]] = False
    return np.asarray(keep)


def _with_names(taxa: pd.DataFrame, positions: Array) -> pd.DataFrame:
    """Add a column for each rank of a lineage, and names for the taxa whose ids say nothing."""
    ranks = rank_table(taxa)
    own = {str(name).lower() for name in taxa}
    taxa = taxa.assign(**{rank: ranks[rank] for rank in map(str, ranks) if rank not in own})
    names = readable_names(taxa.index, ranks, positions)
    if DISPLAY_NAME in taxa or names == list(map(str, taxa.index)):
        return taxa
    return taxa.assign(**{DISPLAY_NAME: names})
