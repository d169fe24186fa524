"""The taxa of one or several tables of counts of the same samples, such as bacteria and fungi.

Each table was sequenced on its own, so it has its own depths and its own log-ratios. Taken over
both, a log-ratio would fall for every bacterium whenever the fungi happened to get more reads.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.remedies import message_of
from netspectest._core.taxonomy import display_names
from netspectest.correlation._joined import joined_caution
from netspectest.correlation._samples import SampleTable, joined_nodes, refuse_unmatched
from netspectest.correlation._taxa import Taxa, TaxonChoice, WholeTable, chosen_taxa, whole_table
from netspectest.data.provenance import JoinedTables, Step

Tables = dict[str, Taxa]  # by the table's name, which is "" if there is only one
Wholes = dict[str, WholeTable]


def select_tables(
    samples: SampleTable,
    choice: TaxonChoice,
    cautions: list[str],
    draw: Callable[[Wholes], Wholes] = lambda wholes: wholes,
) -> Tables:
    """Apply `choice` within each table.

    `draw` may thin out the counts of all taxa first. Chosen before that, the taxa would be those
    of the group that was sampled most, and its networks would differ by that alone.
    """
    wholes, chosen = {}, {}
    for name, counts, nodes in samples.tables():
        try:
            wholes[name] = whole_table(counts, nodes, choice.rank)
        except InputError as error:
            raise InputError(in_table(name, message_of(error))) from None
    if "" in wholes and (caution := joined_caution(wholes[""])):
        cautions.append(caution)
    for name, whole in draw(wholes).items():
        try:
            chosen[name] = chosen_taxa(whole, choice, alone=not name)
        except InputError as error:
            raise InputError(in_table(name, message_of(error))) from None
    unmatched = [own.unmatched for own in chosen.values()]
    if absent := [item for item in choice.names or () if all(item in own for own in unmatched)]:
        refuse_unmatched(absent, display_names(nodes_of(chosen)))
    return chosen


def in_table(name: str, text: str) -> str:
    """Start a message with the table that it is about, if there are several."""
    return f"{name}: " + text if name else text


def nodes_of(tables: Tables) -> pd.DataFrame:
    """Return the taxa of all tables. With several, each table is a system."""
    if "" in tables:
        return tables[""].nodes
    return joined_nodes({name: taxa.nodes for name, taxa in tables.items()})


def steps_of(tables: Mapping[str, Taxa]) -> Iterator[Step]:
    """Yield what was done to each table, and then that they were joined."""
    for name, taxa in tables.items():
        for step in taxa.steps:
            yield replace(step, note=step.note and in_table(name, step.note), table=name)
    if len(tables) > 1:
        yield JoinedTables(
            "Each table is a system, with its own log-ratios and depths.",
            names=tuple(tables),
            n_taxa=tuple(len(taxa.nodes) for taxa in tables.values()),
        )


def log_ratios(counts: Array, pseudocount: float) -> Array:
    """Return the centred log-ratios of samples x taxa."""
    logs = np.log(counts + pseudocount)
    return np.asarray(logs - logs.mean(axis=1, keepdims=True))
