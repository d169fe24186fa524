"""What `compare` returns."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest._core.errors import counted
from netspectest._core.files import PathLike
from netspectest._groups import describe_sizes
from netspectest.results.comparison import Comparison
from netspectest.results.export import write_graphml
from netspectest.results.sets import located
from netspectest.text import hypothesis as model_words
from netspectest.text.findings import adjustment, findings
from netspectest.text.vocabulary import capitalized, effect_name, words_of

_SHOWN = 5  # rows of each table in the printed result
# The printed tables, most readable first, and the columns that fit. "size" is the effect with its
# interval.
_PRINTED = {
    "systems": "system1 system2 size at_least pvalue",
    "nodes": "system side n_higher n_lower at_least size pvalue",
    "edges": "node1 node2 difference size statistic pvalue",
    "subnetworks": "n_nodes extent n_higher n_lower at_least size pvalue pvalue_intensity",
}
_PRINTED_MEASURES = "node measure difference size statistic unadjusted pvalue"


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

    @property
    def hypothesis(self) -> str:
        """The null hypothesis, and what a difference in the tables is, in plain sentences."""
        adjusted = model_words.adjusted_for(self.record.model)
        return self._hypothesis(f", adjusting for {', '.join(adjusted)}" if adjusted else "")

    def _hypothesis(self, adjusted: str = "") -> str:
        model, statement = self.record.model, model_words.null_hypothesis(self.record)
        text = f"{statement}{adjusted}. A reported difference is {model_words.difference(model)}."
        if model.alternative:
            text += (
                f" The tables test only differences {'above' if model.alternative > 0 else 'below'}"
                " zero, while the verdict is two-sided."
            )
        return text

    @cached_property
    def findings(self) -> str:
        """A Results paragraph: the direction, place and size of what was found.

        Each claim rests on a corrected test. After a null result, it says how large an effect the
        data still allow.
        """
        return self._labelled(findings(self))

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
        return write_graphml(
            self, path, edges, self._labelled(model_words.difference(self.record.model))
        )

    def _verdict(self) -> str:
        return verdict_sentence(self, self.pvalue)

    def _facts(self) -> list[tuple[str, str]]:
        record, model = self.record, self.record.model
        count = f"all {len(record.null):,} possible" if self.exact else f"{self.permutations:,}"
        sample = f"{model.sample.n_units:,} networks or subjects"
        if model.kind == "score":
            tested = "predictor", f"{self.by} (linear), over {sample}"
        elif model.labels:
            tested = (
                "groups",
                describe_sizes(self.groups) + (" samples" if record.correlations else ""),
            )
        else:
            tested = "sample", sample
        guard = record.resampling.tables[1:] if record.where else ()
        guarded = f"; {guard[0]} guard the tables" if guard else ""
        facts = [
            ("findings", findings(self)),
            ("null hypothesis", self._hypothesis()),
            tested,
            ("families", model_words.families(model) if model.sample.family_sizes else ""),
            ("networks", self._networks()),
            ("adjusted for", ", ".join(model_words.adjusted_for(model))),
            ("resamples", f"{count} {model_words.labellings(record)} (seed {self.seed}){guarded}"),
            ("effect size", self._effect()),
            ("where", self._counts() if record.where else ""),
        ]
        return [(label, text) for label, text in facts if text]

    def _networks(self) -> str:
        population, n_edges = self.population, len(self.population.edge_index)
        if self.record.correlations:
            lost = int(np.isnan(population.to_edges()).any(axis=0).sum())
            return (
                f"one for each group, of {population.n_nodes:,} {words_of(self).nodes} and "
                + counted(n_edges, "correlation")
                + (f", of which {lost:,} cannot be tested" if lost else "")
            )
        edges = counted(n_edges, "directed edge" if population.directed else "edge")
        holed = counted(int(np.count_nonzero(population.n_missing)), "network")
        gaps = f"; {self.missing_edges:,} missing values in {holed}" if self.missing_edges else ""
        return f"{population.n_nodes:,} nodes, {edges}{gaps}"

    def _effect(self) -> str:
        if self.record.smallest_pvalue > self.alpha and self.record.correlations:
            return ""
        low, high = self.effect_interval
        whole = "the edges' variance"
        if self.record.correlations:
            whole = "the variance of the products that make up a correlation"
        return (
            f"{self.effect_size:.2%} of {whole} "
            f"({100 * (1 - self.alpha):g}% interval {low:.2%} to {high:.2%})"
        )

    def _counts(self) -> str:
        nouns = {"subnetworks": "subnetwork", "nodes": "node", "edges": "edge"}
        nouns["systems"] = "system pair"
        found = ", ".join(counted(len(self.significant(a)), b) for a, b in nouns.items())
        edges, pairs = (
            counted(len(self.significant(name, "fdr")), nouns[name])
            for name in ("edges", "systems")
        )
        enhanced = counted(len(self.significant("edges", "pvalue_tfnbs")), "edge")
        return (
            f"{found} at family-wise error {self.alpha:g}; {edges} and {pairs} at that FDR; "
            f"{enhanced} by threshold-free NBS"
        )

    def _preview(self) -> dict[str, pd.DataFrame]:
        from netspectest.outcomes.verdict import component_table

        shown = {}
        if self.record.pairs is not None and len(self.record.pairs) > 1:
            shown["Pairs of groups"] = self.pairs
        printed = _PRINTED if self.record.where else {}
        if self.record.measures:
            shown["Graph measures"] = self._printed(self.measures, _PRINTED_MEASURES.split())
            printed = printed | {"node_measures": _PRINTED_MEASURES}
        for name, columns in printed.items():
            if len(table := self.significant(name)):
                more = f" ({_SHOWN} of {len(table):,})" if len(table) > _SHOWN else ""
                heading = name.replace("_", " ").capitalize() + more
                shown[heading] = self._printed(table[:_SHOWN], columns.split())
        used = component_table(self.record.null, self.record.components)
        return shown | {"Components (unadjusted)": used}

    def _printed(self, table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """Return some columns for a reader: nodes by their display names, and sizes in brief."""
        if "node" in table:
            table = table.assign(node=table.get("display_name", table["node"]))
        elif "display_name" in table:
            table = table.set_axis(pd.Index(table["display_name"], name=table.index.name or "node"))
        if "display_name1" in table:
            table = table.assign(node1=table["display_name1"], node2=table["display_name2"])
        effect = effect_name(self)
        if effect.column not in table:
            return table.filter(columns)
        limits = table[effect.columns].to_numpy()
        sizes = [
            "" if np.isnan(d) else f"{d:.2f} ({low:.2f} to {high:.2f})" for d, low, high in limits
        ]
        table = table.assign(size=sizes).filter(columns)
        size = effect.symbol if "difference" in columns else f"{effect.symbol} of the mean"
        return table.rename(columns={"size": f"{size} ({100 * (1 - self.alpha):g}% CI)"})

    def _numbers(self) -> dict[str, Any]:
        return {
            "findings": self.findings,
            "pvalue": self.pvalue,
            "hypothesis": self.hypothesis,
            "adjusted_for": tuple(model_words.adjusted_for(self.record.model)),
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
                name: len(self.significant(name))
                for name in self._tables()
                if name not in ("components", "hubs")
            },
            **({"measures": self.measures} if self.record.measures else {}),
            **(self._located_numbers() if self.record.where else {}),
        }

    def _located_numbers(self) -> dict[str, Any]:
        return {
            "significant_fdr": {n: len(self.significant(n, "fdr")) for n in ("edges", "systems")},
            "significant_tfnbs": len(self.significant("edges", "pvalue_tfnbs")),
            "at_least": self.at_least(),
            "systems_from": located(self.record).systems.source,
        }


def verdict_sentence(result: Comparison, pvalue: float, where: str = "") -> str:
    """Return the answer to a result's question in one sentence, for some p-value."""
    model, by = result.record.model, result.by
    networks = "the correlation networks" if result.record.correlations else "the networks"
    if model.kind == "mean":
        claim = "the mean network differs from zero"
    elif model.other is not None:
        claim = f"the effect of {by} on the networks depends on {model.other.name}"
    elif not model.labels:
        claim = f"{networks} vary with {by}"
    elif len(model.labels) == 2:
        claim = f"{networks} differ between {model.labels[0]} and {model.labels[1]}"
    else:
        claim = f"{networks} differ among the {len(model.labels)} groups of {by}"
    claim += where + adjustment(result, strata=False)
    text = capitalized(claim) if pvalue <= result.alpha else f"There is no evidence that {claim}"
    return f"{text} ({format_pvalue(pvalue)})."
