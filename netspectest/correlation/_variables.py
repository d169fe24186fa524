"""From the chosen samples to the values that are correlated, and what to beware of in them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, quote
from netspectest._core.remedies import Option
from netspectest._core.tables import check_node_names, node_index
from netspectest._core.taxonomy import display_names
from netspectest._groups import differs_by_group
from netspectest.correlation._compositions import (
    in_table,
    log_ratios,
    nodes_of,
    select_tables,
    steps_of,
)
from netspectest.correlation._equalize import UNEQUAL, matched_amounts, medians_text, rarefy
from netspectest.correlation._measured import cautions_about
from netspectest.correlation._options import SampleOptions
from netspectest.correlation._samples import SampleTable
from netspectest.correlation._taxa import TaxonChoice, describe_nodes
from netspectest.data.provenance import MatchedDepths, Note, Step, notes_of

_TABLE = "the table of samples"
_FEW_SEEN = 5  # a taxon in fewer of a group's samples has next to no correlations there
_COMMONER = 3  # times, in another group, for that to be a difference between the groups


@dataclass(frozen=True)
class Variables:
    """The values whose ranks are correlated, with a row for each sample."""

    values: Array
    nodes: pd.DataFrame
    steps: tuple[Step, ...]
    cautions: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """The steps' notes."""
        return notes_of(self.steps)


def variables_of(
    table: SampleTable,
    options: SampleOptions,
    codes: Array,
    labels: list[Any],
    generator: np.random.Generator,
) -> Variables:
    """Return the values to correlate. `codes` are the samples' positions in `labels`."""
    if options.counts:
        found = _abundance_variables(table, options.taxa, codes, labels, generator)
    else:
        found = _measured_variables(table, chosen=options.variables is not None)
    return replace(found, nodes=found.nodes.rename_axis("node"))


def _measured_variables(table: SampleTable, *, chosen: bool) -> Variables:
    """Check a table of any measurements."""
    values, names = table.values.to_numpy(), node_index(list(table.values.columns))
    check_node_names(names, _TABLE)
    if len(names) < 2:
        raise InputError(f"A correlation needs two variables, and {_TABLE} has one. Add others.")
    note = "Edges are correlations of the variables' normal scores within each group."
    nodes = describe_nodes(names, np.arange(len(names)), table.nodes)
    return Variables(
        values, nodes, (Note(note),), tuple(cautions_about(table.values, chosen=chosen))
    )


def _abundance_variables(
    table: SampleTable,
    choice: TaxonChoice,
    codes: Array,
    labels: list[Any],
    generator: np.random.Generator,
) -> Variables:
    """Return the centred log-ratios of counts, at equal depths, with the zeros lowest and tied.

    `codes` are the samples' groups. With a pseudocount, a zero's log-ratio would be minus the
    sample's mean logarithm, so that all rare taxa would correlate, by as much as they are rare.
    """
    cautions: list[str] = []
    tables, blocks, seen = select_tables(table, choice, cautions), [], []
    for name, taxa in tables.items():
        counts = taxa.counts.to_numpy()
        if not taxa.are_reads:
            whole = next(values for own, values, _ in table.tables() if own == name).to_numpy()
            cautions += (in_table(name, text) for text in _unequal_detection(whole, codes, labels))
        elif differs_by_group(taxa.depth, codes) <= UNEQUAL:
            reads = matched_amounts(taxa.depth, codes)
            counts, median = rarefy(counts, taxa.depth, reads, generator), np.median(reads)
            medians = medians_text(taxa.depth, codes, labels)
            caution = (
                f"Sequencing depth differs by group (medians: {medians}), which alone changes "
                "correlations. So reads were drawn at random from the deeper samples until the "
                f"groups had the same depths (median {median:,.0f})."
            )
            cautions.append(in_table(name, caution))
            tables[name] = replace(taxa, steps=(*taxa.steps, MatchedDepths(median=median)))
        # Rounding keeps equal ratios tied.
        ratios = log_ratios(counts, taxa.pseudocount(1.0)).round(12)
        blocks.append(np.where(counts > 0, ratios, -np.inf))
        seen.append(counts)
    note = (
        "Edges are correlations within each group of the normal scores of the taxa's centred "
        "log-ratios, with a taxon's zeros tied at its lowest rank."
    )
    nodes = nodes_of(tables)
    cautions += _scarce_taxa(np.hstack(seen), nodes, codes, labels)
    return Variables(np.hstack(blocks), nodes, (Note(note), *steps_of(tables)), tuple(cautions))


def _unequal_detection(values: Array, codes: Array, labels: list[Any]) -> Iterator[str]:
    """Proportions do not tell their depth, but a sample's smallest one hints at it."""
    if values.all():
        return
    limits = np.where(values > 0, values, np.inf).min(axis=1)
    medians = [np.median(limits[codes == code]) for code in range(len(labels))]
    if max(medians) > 2 * min(medians) and differs_by_group(limits, codes) <= UNEQUAL:
        yield (
            "A sample's smallest abundance differs by group (medians: "
            f"{medians_text(limits, codes, labels)}), as it does when sequencing depth differs, "
            "and that alone changes correlations. Give the read counts, whose depths can be "
            "matched."
        )


def _scarce_taxa(
    counts: Array, nodes: pd.DataFrame, codes: Array, labels: list[Any]
) -> Iterator[str]:
    seen = np.array([(counts[codes == code] > 0).sum(axis=0) for code in range(len(labels))])
    shares = seen / np.bincount(codes)[:, None]
    rare = (seen < _FEW_SEEN) | (shares < 0.1)
    scarce = rare & (_COMMONER * shares < shares.max(axis=0)) & ~rare.all(axis=0)
    names = np.array(display_names(nodes))
    for label, flags in zip(labels, scarce, strict=True):
        if flags.any():
            yield (
                f"Group {quote(label)} hardly has {_taxa(flags)} that another group has: "
                f"{listing(names[flags], 8)}. That is a difference in abundance. It leaves little "
                "to correlate there, so read any finding on such a taxon with care."
            )
    if (everywhere := rare.all(axis=0)).mean() > 0.5:
        yield (
            f"{_taxa(everywhere)} of the {len(names):,} are rare in every group, which costs time "
            "and power. Keep the commonest with " + Option("max_taxa") + "."
        )


def _taxa(flags: Array) -> str:
    return "1 taxon" if flags.sum() == 1 else f"{flags.sum():,} taxa"
