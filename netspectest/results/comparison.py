"""The data of a comparison: its verdict, its tables, and what can be asked of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, warn
from netspectest._core.files import PathLike
from netspectest._core.remedies import Option
from netspectest._core.result import Result
from netspectest._core.tables import network_ids
from netspectest.model.units import NOTHING_TO_COMPARE
from netspectest.population import Population
from netspectest.results import export, sets

if TYPE_CHECKING:
    import networkx as nx

    from netspectest.results.record import Record

_HUBS = 0.05  # the share of the nodes that are called hubs
_CENTRALITIES = ("eigenvector", "degree", "strength", "betweenness", "out_degree", "efficiency")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """What a comparison found, without the words. `CompareResult` adds those."""

    pvalue: float
    population: Population
    exact: bool
    record: Record
    _whole_null: Callable[[], pd.DataFrame]

    @cached_property
    def null(self) -> pd.DataFrame:
        """Each component, and the verdict's ``combined`` evidence, on every labelling.

        Row 0 is the observed one. The components that the verdict does not use are computed on
        first use, from the same seed. With two groups, ``triangles`` is on the scale that the paper
        takes to be N(0, 1).
        """
        return self._whole_null()

    @property
    def function(self) -> str:
        """The name of the public function that returned this result."""
        return "compare" if self.record.outcome == "edges" else "compare_correlations"

    @property
    def by(self) -> str:
        """The column that was tested; without one, the name of what was."""
        model = self.record.model
        return (
            model.name if model.by is None or model.kind == "contrast" else cast(str, model.by.name)
        )

    @property
    def alpha(self) -> float:
        """The significance level."""
        return float(self.options["alpha"])

    @property
    def groups(self) -> dict[Any, int]:
        """The networks used from each group, in order. Empty for a continuous predictor."""
        return self.record.model.groups

    @property
    def permutations(self) -> int:
        """The number of labellings besides the observed one."""
        return len(self.record.null) - 1

    @property
    def missing_edges(self) -> int:
        """The number of missing edges, over all networks that have any observed."""
        return int(self.population.n_missing.sum())

    @property
    def effect_size(self) -> float:
        """The share of an edge's variance that `by` explains beyond chance, averaged over edges.

        This is epsilon squared after adjustment, from 0 to 1. A strong change in a few edges
        gives a small value.
        """
        return self.record.effect.size

    @cached_property
    def effect_interval(self) -> tuple[float, float]:
        """An approximate confidence interval for `effect_size`, at level 1 - alpha."""
        return self.record.effect.interval(self.alpha)

    @property
    def spread(self) -> dict[Any, float]:
        """Each group's mean distance from its own mean network, in standard deviations."""
        return dict(self.record.effect.spread)

    @cached_property
    def components(self) -> pd.DataFrame:
        """The statistics of `null`, each with its own, unadjusted p-value."""
        from netspectest.outcomes.verdict import COMPONENTS, component_table

        return component_table(self.null, {**COMPONENTS, **self.record.components})

    @property
    def nodes(self) -> pd.DataFrame:
        """One row per node, strongest first.

        ``statistic`` is the sum of its edges' Z squared, standardised, and ``strong_edges``
        counts those above the t threshold. ``system`` is the node's system in `systems`.

        A directed node's outgoing and incoming edges are tested apart, in the columns that end in
        ``_out`` and ``_in``. The other columns describe the stronger of the two, its ``side``.
        """
        return self.table("nodes")

    @property
    def edges(self) -> pd.DataFrame:
        """One row per edge, strongest first.

        It has each group's mean, and the ``difference`` that `hypothesis` describes. Both are
        adjusted as the test was, and the plain means are then in ``raw_mean_`` columns.
        ``standardized`` is the difference over the residual standard deviation (Cohen's d; for a
        paired design, d_z; for a slope, per standard deviation of the predictor), and
        ``standardized_low`` and ``standardized_high`` are its interval. A slope also has its
        ``partial_r``. ``statistic`` is the linear model's t, or its F, which takes the networks as
        independent even where the p-values and the intervals allow for families.
        ``fdr`` is the adjusted p-value that controls the false discovery rate, and
        ``subnetwork`` the row of `subnetworks` that holds the edge. An edge that only one group
        observes has no difference (NaN), and a p-value of 1.

        ``pvalue_tfnbs`` is from the threshold-free network-based statistic, corrected over both
        signs. Like NBS, it controls the family-wise error only in the weak sense: an edge can
        borrow its significance from its neighbours.
        """
        return self.table("edges")

    @property
    def subnetworks(self) -> pd.DataFrame:
        """The network-based statistic: connected sets of edges above the t threshold.

        ``pvalue`` is for the ``extent``, the number of edges, and ``pvalue_intensity`` for the
        ``intensity``, their sum of ``|t|`` above the threshold. Either speaks of the set as a
        whole, not of each edge in it. Higher and lower edges cancel in its mean weight.
        """
        return self.table("subnetworks")

    @property
    def systems(self) -> pd.DataFrame:
        """The mean weight within and between systems, tested like an edge, strongest first.

        Systems come from the nodes' ``system`` or ``network`` column, their taxonomy, or names in
        the style of Schaefer's or Gordon's atlas. Failing those, they are modules of the mean
        network, found without the labels and named by their main nodes. `nodes` lists them.
        """
        return self.table("systems")

    @property
    def pairs(self) -> pd.DataFrame:
        """The test of each two groups on their own networks, with Holm's adjustment."""
        return self.table("pairs")

    @property
    def measures(self) -> pd.DataFrame:
        """The graph measures of the whole network, and its ``mean_weight``, strongest first.

        What is tested is the area under each measure's curve against density. The columns are
        those of `edges`, and ``unadjusted`` is a row's p-value without the correction.
        """
        return self.table("measures")

    @property
    def node_measures(self) -> pd.DataFrame:
        """One row per node and graph measure, strongest first, corrected over them all."""
        return self.table("node_measures")

    @property
    def hubs(self) -> pd.DataFrame:
        """Each group's most central twentieth of the nodes, by the area under its curve.

        The ``measure`` is eigenvector centrality if that was computed, and otherwise the degree or
        the next at hand. Hubs describe the groups: `node_measures` tests whether a node changed.
        """
        table = self.node_measures
        names = [name for name in ("node", "display_name", "measure") if name in table]
        measure = next((name for name in _CENTRALITIES if (table["measure"] == name).any()), None)
        rows, count = table[table["measure"] == measure], math.ceil(_HUBS * self.population.n_nodes)
        found = []
        for label in self.groups if self.record.model.kind == "groups" and measure else ():
            column = f"raw_mean_{label}" if f"raw_mean_{label}" in rows else f"mean_{label}"
            for row in rows.nlargest(count, column)[[*names, column]].itertuples(index=False):
                found.append((label, *row))
        return pd.DataFrame(found, columns=["group", *names, "centrality"])

    def at_least(self, rows: Any = None) -> int:
        """Return how many of some edges truly differ, at least, with confidence 1 - alpha.

        The confidence covers all sets of edges at once, so choose them after looking, and ask as
        often as you like. Zero does not mean that none differ.

        Parameters
        ----------
        rows : DataFrame, mask or row labels, optional
            Some rows of `edges`, a mask over it, or its rows' labels. The default is all edges.

        References
        ----------
        Blanchard, Neuvial and Roquain (2020). Post hoc confidence bounds on false positives using
        reference families. Annals of Statistics 48(3).
        """
        return sets.located(self.record).bound.of(sets.edge_numbers(self, rows))

    def mean_weights(self, rows: Any = "subnetworks") -> pd.DataFrame:
        """Return each network's mean weight in sets of edges, with the index of its `meta`.

        Use it to plot and describe. Edges that were chosen because they differ will differ again
        in these data, so a new test of them, or of anything related to `by`, is not valid.

        Parameters
        ----------
        rows : {"subnetworks", "systems", "nodes"}, or edges as for `at_least`
            A table's name gives a column for each of its rows, in order. Chosen edges give one
            column, ``mean_weight``.
        """
        means = sets.mean_weights(self, rows)
        warn(
            "These mean weights are for plotting and describing. Do not test them again on the "
            "same networks: what was picked for its difference will show it, by chance or not."
        )
        return means

    def significant(self, table: str, column: str = "pvalue") -> pd.DataFrame:
        """Return the rows of a table, such as "edges", in which `column` is at most `alpha`."""
        rows = self.table(table)
        return rows[rows[column] <= self.alpha]

    def subnetwork(self, number: int = 0) -> nx.Graph:
        """Return a row of `subnetworks` as a graph, with the tables' columns as attributes.

        For directed networks it is a DiGraph.
        """
        return export.subnetwork(self, number)

    def to_brainnet(self, path: PathLike, edges: Any = None) -> list[Path]:
        """Write ``path.node`` and ``path.edge`` for BrainNet Viewer, and return the two paths.

        An edge's value is its ``standardized`` effect. A node's colour is the number of its system,
        and its size is the count of its written edges. Every node needs ``x``, ``y`` and ``z``.

        Parameters
        ----------
        path : str or Path
        edges : DataFrame, mask or row labels, optional
            The edges to write, as for `at_least`. The default is those that are significant on
            their own, or failing any, those of the significant subnetworks.
        """
        return export.write_brainnet(self, path, edges)

    def table(self, name: str) -> pd.DataFrame:
        """Return the table with some name, such as "edges"."""
        if name in ("measures", "node_measures"):
            if self.record.measures is None:
                raise InputError(
                    "This result has no graph measures: run the test with "
                    + Option("measures", True)
                    + "."
                )
            return self.record.measures.tables[name]
        tables = sets.located(self.record).tables
        return (
            self.record.pairs if name == "pairs" and self.record.pairs is not None else tables[name]
        )

    @property
    def left_out(self) -> tuple[tuple[str, str], ...]:
        """The id of each network or sample that was left out, with the reason."""
        earlier = super().left_out
        if self.record.outcome == "correlations":  # whose networks are not the model's rows
            return earlier
        idle = np.flatnonzero(~self.record.model.used)
        ids = network_ids(self.population.meta) if len(idle) else []
        return (*earlier, *((ids[k], NOTHING_TO_COMPARE) for k in idle))

    def _tables(self) -> dict[str, pd.DataFrame]:
        where, measures = self.record.where, self.record.measures
        located = {**where.tables, "pairs": self.pairs} if where else {}
        measured = {**measures.tables, "hubs": self.hubs} if measures else {}
        filled = {name: table for name, table in measured.items() if len(table)}
        return {"components": self.components, **located, **filled}
