"""What `compare` returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest._core.edges import Array, edge_count, edge_index
from netspectest._core.errors import InputError, and_, counted, listing, quote, warn
from netspectest._core.files import PathLike
from netspectest._core.remedies import Option
from netspectest._core.result import Result
from netspectest._core.tables import network_ids
from netspectest._groups import describe_sizes
from netspectest.population import Population
from netspectest.results.export import write_brainnet, write_graphml
from netspectest.text.findings import Words, findings, words_for

if TYPE_CHECKING:
    import networkx as nx

    from netspectest.model.design import Design
    from netspectest.outcomes.tables import Localization
    from netspectest.results.record import Record

NOTHING_TO_COMPARE = "the subject was seen under one condition only"
_SHOWN = 5  # rows of each table in the printed result
# The printed tables, most readable first, and the columns that fit. "size" is the effect with its
# interval.
_PRINTED = {
    "systems": "system1 system2 size at_least pvalue",
    "nodes": "system n_higher n_lower at_least size pvalue",
    "edges": "node1 node2 difference size statistic pvalue",
    "subnetworks": "n_nodes extent n_higher n_lower at_least size pvalue pvalue_intensity",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CompareResult(Result):
    """Whether groups of networks differ, by how much, and where.

    Every table has a ``pvalue`` column. In `nodes`, `edges`, `subnetworks`, `systems` and `pairs`
    it controls the family-wise error over that table's rows.

    A row of `nodes`, `subnetworks` or `systems` is a set of edges. ``n_higher`` and ``n_lower``
    count those above the t threshold by the sign of their difference; they are absent where a
    difference is a range over several groups. ``at_least`` of its edges truly differ, as in
    `at_least`. The means, ``difference``, and ``standardized`` with its interval are those of
    `edges`, for the set's mean weight. Effects that are picked for their significance run high,
    and the intervals do not allow for that.

    Attributes
    ----------
    pvalue : float
        The verdict's p-value. It is never 0.
    population : Population
        The networks that were tested.
    exact : bool
        Whether every distinct labelling was used, rather than a random sample.
    record : Record
        What ran and what was found, as plain facts. The findings, the Methods and the figures are
        made from it.
    """

    pvalue: float
    population: Population
    exact: bool
    record: Record
    _whole_null: Callable[[], pd.DataFrame]
    _design: Design

    _function: ClassVar[str] = "compare"

    @property
    def _where(self) -> Localization | None:
        return self.record.where

    @property
    def _flipped(self) -> bool:
        return len(self.record.resampling.tables) > 1

    @cached_property
    def null(self) -> pd.DataFrame:
        """Each component, and the verdict's ``combined`` evidence, on every labelling.

        Row 0 is the observed one. The components that the verdict does not use are computed on
        first use, from the same seed. With two groups, ``triangles`` is on the scale that the paper
        takes to be N(0, 1).
        """
        return self._whole_null()

    @property
    def by(self) -> str:
        """The column that was tested; without one, the name of what was."""
        by = self._design.specification.by
        return self._design.name if by is None or self._design.kind == "contrast" else by

    @property
    def hypothesis(self) -> str:
        """The null hypothesis, and what a difference in the tables is, in plain sentences."""
        design = self._design
        adjusted = f", adjusting for {', '.join(design.adjusted_for)}" * bool(design.adjusted_for)
        text = f"{design.statement}{adjusted}. A reported difference is {design.difference}."
        if sign := design.hypothesis.alternative:
            text += (
                f" The tables test only differences {'above' if sign > 0 else 'below'} zero, "
                "while the verdict is two-sided."
            )
        return text

    @cached_property
    def findings(self) -> str:
        """A Results paragraph: the direction, place and size of what was found.

        Each claim rests on a corrected test. After a null result, it says how large an effect the
        data still allow.
        """
        return ("Simulated data: " if self.simulated else "") + findings(self)

    @property
    def _words(self) -> Words:
        return words_for(self.population, self._where.systems if self._where else None)

    @property
    def _effect_name(self) -> str:
        """What the findings call the ``standardized`` column."""
        names = {"groups": "d", "mean": "d", "score": "standardised slope"}
        return names.get(self._design.kind, "standardised effect")

    @property
    def alpha(self) -> float:
        """The significance level."""
        return float(self.options["alpha"])

    @property
    def groups(self) -> dict[Any, int]:
        """The networks used from each group, in order. Empty for a continuous predictor."""
        design = self._design
        members = design.units.members
        codes = design.values[members[members >= 0]]
        return {label: int(np.sum(codes == k)) for k, label in enumerate(design.labels)}

    @property
    def permutations(self) -> int:
        """The number of labellings besides the observed one."""
        return len(self.record.null) - 1

    @property
    def missing_edges(self) -> int:
        """The number of missing edges, over all networks that have any observed."""
        return int(self.population._missing.sum())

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
        return self._components(self.null)

    def _components(self, null: pd.DataFrame) -> pd.DataFrame:
        from netspectest.outcomes.verdict import COMPONENTS, component_table

        return component_table(null, {**COMPONENTS, **self.record.components})

    @property
    def nodes(self) -> pd.DataFrame:
        """One row per node, strongest first.

        ``statistic`` is the sum of its edges' Z squared, standardised, and ``strong_edges``
        counts those above the t threshold. ``system`` is the node's system in `systems`.
        """
        return self._table("nodes")

    @property
    def edges(self) -> pd.DataFrame:
        """One row per edge, strongest first.

        It has each group's mean, and the ``difference`` that `hypothesis` describes. Both are
        adjusted as the test was, and the plain means are then in ``raw_mean_`` columns.
        ``standardized`` is the difference over the residual standard deviation (Cohen's d; for a
        slope, per standard deviation of the predictor), and ``standardized_low`` and
        ``standardized_high`` are its interval. ``statistic`` is the linear model's t, or its F.
        ``fdr`` is the adjusted p-value that controls the false discovery rate, and
        ``subnetwork`` the row of `subnetworks` that holds the edge. An edge that only one group
        observes has no difference (NaN), and a p-value of 1.

        ``pvalue_tfnbs`` is from the threshold-free network-based statistic, corrected over both
        signs. Like NBS, it controls the family-wise error only in the weak sense: an edge can
        borrow its significance from its neighbours.
        """
        return self._table("edges")

    @property
    def subnetworks(self) -> pd.DataFrame:
        """The network-based statistic: connected sets of edges above the t threshold.

        ``pvalue`` is for the ``extent``, the number of edges, and ``pvalue_intensity`` for the
        ``intensity``, their sum of ``|t|`` above the threshold. Either speaks of the set as a
        whole, not of each edge in it. Higher and lower edges cancel in its mean weight.
        """
        return self._table("subnetworks")

    @property
    def systems(self) -> pd.DataFrame:
        """The mean weight within and between systems, tested like an edge, strongest first.

        Systems come from the nodes' ``system`` or ``network`` column, their taxonomy, or names in
        the style of Schaefer's or Gordon's atlas. Failing those, they are modules of the mean
        network, found without the labels and named by their main nodes. `nodes` lists them.
        """
        return self._table("systems")

    @property
    def pairs(self) -> pd.DataFrame:
        """The test of each two groups on their own networks, with Holm's adjustment."""
        return self._table("pairs")

    @property
    def measures(self) -> pd.DataFrame:
        """The graph measures of the whole network, and its ``mean_weight``, strongest first.

        What is tested is the area under each measure's curve against density. The columns are
        those of `edges`, and ``unadjusted`` is a row's p-value without the correction.
        """
        return self._table("measures")

    @property
    def node_measures(self) -> pd.DataFrame:
        """One row per node and graph measure, strongest first, corrected over them all."""
        return self._table("node_measures")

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
        return self._located.bound.of(self._edge_numbers(rows))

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
        means = self._mean_weights(rows)
        warn(
            "These mean weights are for plotting and describing. Do not test them again on the "
            "same networks: what was picked for its difference will show it, by chance or not."
        )
        return means

    def _mean_weights(self, rows: Any) -> pd.DataFrame:
        from netspectest.outcomes.systems import mean_weights, membership

        if not isinstance(rows, str):
            chosen = np.full(len(self.edges), -1)
            chosen[self._edge_numbers(rows)] = 0
            members, columns = membership(chosen, 1), pd.Index(["mean_weight"])
        elif rows in self._located.members:
            # The columns follow the table as it was made, even if a user has since sorted it.
            members, columns = self._located.members[rows], self._located.labels[rows]
        else:
            raise InputError(
                f"There are no mean weights of {quote(rows)}. Name one of "
                f"{listing(self._located.members)}, or pass rows of .edges."
            )
        means = mean_weights(self.population._edges(), members)
        return pd.DataFrame(means, self.population.meta.index, columns)

    def _edge_numbers(self, rows: Any) -> Array:
        """Return the distinct edges that `rows` stands for, in the population's numbering."""
        order, index = self._located.order, self.edges.index
        if rows is None:
            return order
        if isinstance(rows, pd.DataFrame):
            return np.unique(self._named_edges(rows))
        chosen = index[rows] if isinstance(rows, slice) else rows
        values = np.atleast_1d(np.asarray(list(chosen) if isinstance(chosen, set) else chosen))
        if getattr(rows, "dtype", None) == "boolean":  # as from edges["subnetwork"] == 0
            values = rows.to_numpy(bool, na_value=False)
        if values.dtype == bool:
            if values.shape != order.shape:
                raise InputError(
                    f"The mask has {values.size:,} values, but .edges has {len(order):,} rows. "
                    "Make it from the whole table, or pass the chosen rows themselves."
                )
            values = np.asarray(rows.index if isinstance(rows, pd.Series) else index)[values]
        if not values.size:
            return order[:0]
        labelled = values.ndim == 1 and values.dtype.kind in "iu"
        if not (labelled and 0 <= values.min() <= values.max() < len(order)):
            raise InputError(
                "Choose edges with rows of .edges, a mask over it, or its rows' labels (0 to "
                f"{len(order) - 1:,}), as in result.edges[result.edges['fdr'] <= 0.05]."
            )
        if len(values) == len(order) > 2 and values.max() <= 1:
            raise InputError("These 0s and 1s look like a mask. Make it one with .astype(bool).")
        return np.asarray(order[np.bincount(values.astype(np.intp), minlength=len(order)) > 0])

    def _named_edges(self, rows: pd.DataFrame) -> Array:
        """Find edges by their nodes, so that the rows may be renumbered, or another study's."""
        if not {"node1", "node2"} <= set(rows.columns):
            raise InputError(
                "These are not rows of .edges: they have no node1 and node2. The other tables "
                "give the bound of each of their rows in the column at_least."
            )
        names = self.population.nodes.index
        ends = [names.get_indexer(pd.Index(rows[end])) for end in ("node1", "node2")]
        low, high = np.sort(ends, axis=0)
        for first, second in rows[["node1", "node2"]][(low < 0) | (low == high)].to_numpy():
            raise InputError(
                f"These networks have no edge between {quote(first)} and {quote(second)}. Name "
                "the nodes as .edges does."
            )
        return edge_index(low, high, len(names))

    def subnetwork(self, number: int = 0) -> nx.Graph:
        """Return a row of `subnetworks` as a graph, with the tables' columns as attributes."""
        import networkx as nx

        if number not in self.subnetworks.index:
            raise InputError(
                f"There is no subnetwork {number!r}: {len(self.subnetworks)} were found, numbered "
                "from 0. See .subnetworks, or try a lower t_threshold."
            )
        edges = self.edges[self.edges["subnetwork"].eq(number).fillna(False)]
        graph = nx.from_pandas_edgelist(edges.drop(columns="subnetwork"), "node1", "node2", True)
        nx.set_node_attributes(graph, self.population.nodes.to_dict("index"))
        graph.graph.update(self.subnetworks.to_dict("index")[number], simulated=self.simulated)
        return graph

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
        return write_brainnet(self, path, edges)

    def to_graphml(self, path: PathLike, edges: Any = None) -> Path:
        """Write a GraphML file for Cytoscape, Gephi or igraph, and return its path.

        It has every node and the chosen edges, with the columns of `nodes` and `edges` and the
        nodes' own description as attributes. An edge's ``direction`` is "higher" or "lower".

        Parameters
        ----------
        path : str or Path
        edges : DataFrame, mask or row labels, optional
            As in `to_brainnet`.
        """
        return write_graphml(self, path, edges)

    @property
    def _located(self) -> Localization:
        if self._where is None:
            raise InputError(
                "This result has no tables of where the networks differ: run compare with "
                + Option("localize", True)
                + "."
            )
        return self._where

    def _table(self, name: str) -> pd.DataFrame:
        if name in ("measures", "node_measures"):
            if self.record.measures is None:
                raise InputError(
                    "This result has no graph measures: run the test with "
                    + Option("measures", True)
                    + "."
                )
            return self.record.measures.tables[name]
        tables = self._located.tables
        return (
            self.record.pairs if name == "pairs" and self.record.pairs is not None else tables[name]
        )

    def _exclusions(self) -> tuple[tuple[str, str], ...]:
        idle = np.flatnonzero(self._design.units.members < 0)
        ids = network_ids(self.population.meta) if len(idle) else []
        return (*super()._exclusions(), *((ids[k], NOTHING_TO_COMPARE) for k in idle))

    def _verdict(self) -> str:
        labels, found = self._design.labels, self.pvalue <= self.alpha
        if (kind := self._design.kind) == "mean":
            claim = "the mean network differs from zero"
        elif kind == "interaction":
            other = self.options["interaction"]
            claim = f"the effect of {self.by} on the networks depends on {other}"
        elif not labels:
            claim = f"the networks vary with {self.by}"
        elif len(labels) == 2:
            claim = f"the networks differ between {labels[0]} and {labels[1]}"
        else:
            claim = f"the networks differ among the {len(labels)} groups of {self.by}"
        if adjusted := self.options["covariates"]:
            claim += f", after adjusting for {and_(adjusted)}"
        sentence = f"T{claim[1:]}" if found else f"There is no evidence that {claim}"
        return f"{sentence} ({format_pvalue(self.pvalue)})."

    def _facts(self) -> list[tuple[str, str]]:
        design, (low, high) = self._design, self.effect_interval
        count = (
            f"all {len(self.record.null):,} possible" if self.exact else f"{self.permutations:,}"
        )
        sample = f"{len(design.values):,} networks or subjects"
        if design.kind == "score":
            tested = "predictor", f"{self.by} (linear), over {sample}"
        else:
            tested = (
                ("groups", describe_sizes(self.groups)) if design.labels else ("sample", sample)
            )
        null = replace(self, _design=replace(design, adjusted_for=())).hypothesis
        edges = counted(edge_count(self.population.n_nodes), "edge")
        holed = counted(int(np.count_nonzero(self.population._missing)), "network")
        gaps = f"; {self.missing_edges:,} missing values in {holed}" * (self.missing_edges > 0)
        flips = "; sign flips guard the tables" * bool(self._flipped and self._where)
        facts = [
            ("findings", findings(self)),
            ("null hypothesis", null),
            tested,
            ("networks", f"{self.population.n_nodes:,} nodes, {edges}{gaps}"),
            ("adjusted for", ", ".join(design.adjusted_for)),
            ("permutations", f"{count}, {design.units.scheme} (seed {self.seed}){flips}"),
            (
                "effect size",
                f"{self.effect_size:.2%} of the edges' variance "
                f"({100 * (1 - self.alpha):g}% interval {low:.2%} to {high:.2%})",
            ),
            ("where", self._counts() if self._where else ""),
        ]
        return [(label, text) for label, text in facts if text]

    def significant(self, table: str, column: str = "pvalue") -> pd.DataFrame:
        """Return the rows of a table, such as "edges", in which `column` is at most `alpha`."""
        rows = self._table(table)
        return rows[rows[column] <= self.alpha]

    _significant = significant

    def _counts(self) -> str:
        nouns = {"subnetworks": "subnetwork", "nodes": "node", "edges": "edge"}
        nouns["systems"] = "system pair"
        found = ", ".join(counted(len(self._significant(a)), b) for a, b in nouns.items())
        edges, pairs = (
            counted(len(self._significant(name, "fdr")), nouns[name])
            for name in ("edges", "systems")
        )
        enhanced = counted(len(self._significant("edges", "pvalue_tfnbs")), "edge")
        return (
            f"{found} at family-wise error {self.alpha:g}; {edges} and {pairs} at that FDR; "
            f"{enhanced} by threshold-free NBS"
        )

    def _preview(self) -> dict[str, pd.DataFrame]:
        shown = {}
        if self.record.pairs is not None and len(self.record.pairs) > 1:
            shown["Pairs of groups"] = self.pairs
        for name, columns in _PRINTED.items() if self._where else ():
            if len(table := self._significant(name)):
                more = f" ({_SHOWN} of {len(table):,})" * (len(table) > _SHOWN)
                shown[name.capitalize() + more] = self._printed(table[:_SHOWN], columns.split())
        return shown | {"Components (unadjusted)": self._components(self.record.null)}

    def _printed(self, table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """Return some columns for a reader: nodes by their display names, and sizes in brief."""
        if "display_name" in table:
            table = table.set_axis(pd.Index(table["display_name"], name=table.index.name or "node"))
        if "display_name1" in table:
            table = table.assign(node1=table["display_name1"], node2=table["display_name2"])
        limits = table[["standardized", "standardized_low", "standardized_high"]].to_numpy()
        sizes = [
            "" if np.isnan(d) else f"{d:.2f} ({low:.2f} to {high:.2f})" for d, low, high in limits
        ]
        table = table.assign(size=sizes).filter(columns)
        size = "standardized" if "difference" in columns else "standardized mean"
        return table.rename(columns={"size": f"{size} ({100 * (1 - self.alpha):g}% CI)"})

    def _numbers(self) -> dict[str, Any]:
        return {
            "findings": self.findings,
            "pvalue": self.pvalue,
            "hypothesis": self.hypothesis,
            "adjusted_for": self._design.adjusted_for,
            "effect_size": self.effect_size,
            "effect_interval": self.effect_interval,
            "groups": self.groups,
            "n_nodes": self.population.n_nodes,
            "missing_edges": self.missing_edges,
            "spread": self.spread,
            "permutations": self.permutations,
            "exact": self.exact,
            "components": self.components,
            "significant": {
                name: len(self._significant(name)) for name in list(self._tables())[1:]
            },
            **(self._located_numbers() if self._where else {}),
        }

    def _located_numbers(self) -> dict[str, Any]:
        return {
            "significant_fdr": {n: len(self._significant(n, "fdr")) for n in ("edges", "systems")},
            "significant_tfnbs": len(self._significant("edges", "pvalue_tfnbs")),
            "at_least": self.at_least(),
            "systems_from": self._located.systems.source,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        located = {**self._where.tables, "pairs": self.pairs} if self._where else {}
        measures = self.record.measures.tables if self.record.measures else {}
        return {"components": self.components, **located, **measures}
