"""Choose the taxa of a table of counts: take one rank, merge, filter and name them."""

from collections import Counter
from collections.abc import Callable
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
from netspectest.correlation._samples import named_variables, refuse
from netspectest.correlation._sparcc import are_proportions, check_counts

TAXA_BY = ("prevalence", "variance")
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
    notes: tuple[str, ...]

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


def select_taxa(
    counts: pd.DataFrame,
    nodes: Any,
    choice: TaxonChoice,
    draw: Callable[[Taxa], Taxa] = lambda whole: whole,
) -> Taxa:
    """Apply `choice` to samples x taxa counts, whose taxa `nodes` may describe.

    `draw` may thin out the counts of all taxa first. Chosen before that, the taxa would be those
    of the group that was sampled most, and its networks would differ by that alone.
    """
    check_counts(counts, TABLE)
    names = node_index(list(counts.columns))
    check_node_names(names, TABLE)
    notes: list[str] = []
    chosen, rank = _one_level(counts, choice.rank, notes)
    values = counts.to_numpy()[:, chosen]
    depth, proportions, reads = values.sum(axis=1), are_proportions(values), not (values % 1).any()
    frame = pd.DataFrame(values, counts.index)
    whole = draw(Taxa(frame, pd.DataFrame(), depth, proportions, reads, tuple(notes)))
    values, depth, notes = whole.counts.to_numpy(), whole.depth, list(whole.notes)
    if choice.rank is None or rank is not None:
        positions = np.flatnonzero(chosen)

        def described(rows: Array) -> pd.DataFrame:
            return _with_names(describe_nodes(names, positions[rows], nodes), positions[rows])

        # Filtering comes first, since a taxonomy need not list the taxa that it removes.
        everyone = described(np.ones(len(positions), bool)) if choice.names else None
        keep = _filtered(values, depth, choice, everyone, notes)
        taxa = described(keep)
    else:
        everyone = describe_nodes(names, np.arange(len(names)), nodes)
        values, taxa = _merge(values, everyone, choice.rank, notes)
        keep = _filtered(values, depth, choice, taxa, notes)
        taxa = taxa.loc[keep]
    frame = pd.DataFrame(values[:, keep], counts.index, taxa.index)
    return Taxa(frame, taxa, depth, proportions, reads, tuple(notes))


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
    counts: pd.DataFrame, rank: str | None, notes: list[str]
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
    notes.append(
        f"The table lists each clade at every rank, so only the {(levels == rank).sum():,} at the "
        f"rank of {rank} were read (see " + Option("rank") + ")."
    )
    return np.asarray(levels == rank), rank


def _merge(
    values: Array, taxa: pd.DataFrame, rank: str, notes: list[str]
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
    notes.append(note + ".")
    return merged.T, pd.DataFrame(list(lineages), pd.Index(names), ranks.columns)


def _filtered(
    values: Array, depth: Array, choice: TaxonChoice, taxa: pd.DataFrame | None, notes: list[str]
) -> Array:
    """Flag the taxa that pass the filters. `taxa` describes them, if they are chosen by name."""
    prevalence, named = np.count_nonzero(values, axis=0), np.ones(values.shape[1], bool)
    if choice.names and taxa is not None:
        named = named_variables(choice.names, taxa.index, display_names(taxa))
        notes.append(f"Kept the {named.sum():,} of {len(named):,} taxa that were asked for.")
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
        notes.append(
            f"Kept the {keep.sum():,} of {named.sum():,} taxa with at least {choice.min_reads:,} "
            f"reads and seen in at least {counted(choice.min_prevalence, 'sample')}."
        )
    if choice.max_taxa is None or keep.sum() <= choice.max_taxa:
        return np.asarray(keep)
    weights = 1 / np.where(depth > 0, depth, 1)
    if choice.taxa_by == "variance":
        # Shares, since counts would also vary with the depth.
        spread = (values * weights[:, None])[depth > 0].var(axis=0)
        order, rule = np.lexsort((-spread, ~keep)), "whose shares of a sample vary the most"
    else:
        # In deep counts many taxa are in every sample, and their mean share breaks the tie.
        order = np.lexsort((-(weights @ values), -prevalence, ~keep))
        least = prevalence[order[choice.max_taxa - 1]]
        rule = f"that are seen in the most samples ({least:,} or more)"
    notes.append(f"Kept the {choice.max_taxa:,} of {keep.sum():,} taxa {rule}.")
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
