"""What `compare` returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest._core.edges import edge_count
from netspectest._core.errors import and_, counted
from netspectest._core.files import PathLike
from netspectest._groups import describe_sizes
from netspectest.results import sets
from netspectest.results.comparison import NOTHING_TO_COMPARE as NOTHING_TO_COMPARE
from netspectest.results.comparison import Comparison
from netspectest.results.export import write_graphml
from netspectest.text.findings import findings
from netspectest.text.hypothesis import difference
from netspectest.text.vocabulary import Words, words_of

if TYPE_CHECKING:
    from netspectest.model.design import Design
    from netspectest.outcomes.tables import Localization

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
class CompareResult(Comparison):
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

    _design: Design

    _function: ClassVar[str] = "compare"

    @property
    def _where(self) -> Localization | None:
        return self.record.where

    @property
    def _flipped(self) -> bool:
        return len(self.record.resampling.tables) > 1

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
        return words_of(self)

    @property
    def _effect_name(self) -> str:
        """What the findings call the ``standardized`` column."""
        names = {"groups": "d", "mean": "d", "score": "standardised slope"}
        return names.get(self._design.kind, "standardised effect")

    _mean_weights = sets.mean_weights
    _edge_numbers = sets.edge_numbers
    _significant = Comparison.significant

    @property
    def _located(self) -> Localization:
        return sets.located(self.record)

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
        return write_graphml(self, path, edges, self._labelled(difference(self.record.model)))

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
        from netspectest.outcomes.verdict import component_table

        shown = {}
        if self.record.pairs is not None and len(self.record.pairs) > 1:
            shown["Pairs of groups"] = self.pairs
        for name, columns in _PRINTED.items() if self._where else ():
            if len(table := self._significant(name)):
                more = f" ({_SHOWN} of {len(table):,})" * (len(table) > _SHOWN)
                shown[name.capitalize() + more] = self._printed(table[:_SHOWN], columns.split())
        return shown | {
            "Components (unadjusted)": component_table(self.record.null, self.record.components)
        }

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
