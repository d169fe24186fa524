"""One vocabulary for the findings, the Methods, the figures and the widgets."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from netspectest._core.taxonomy import display_names, rank_table

if TYPE_CHECKING:
    from netspectest.outcomes.systems import Systems
    from netspectest.population import Population
    from netspectest.results.comparison import Comparison

_CONTROL = re.compile(
    r"(healthy[ _-]?)?(controls?|ctrl|ctl|con|hc|cn|nc|td|tdc)|healthy|normal|placebo|sham|vehicle"
    r"|untreated|wt|wild[ _-]?type|non[ _-]?ibd"
    r"|(ses-)?(pre|before|baseline)([ _-]?(treatment|intervention|training|surgery|test|op|scan))?",
    re.IGNORECASE,
)
_PLURALS = {"phylum": "phyla", "class": "classes", "family": "families", "genus": "genera"}
_MEASURES = {
    "small_world": "small-worldness",
    "eigenvector": "eigenvector centrality",
    "betweenness": "betweenness centrality",
    "participation": "participation coefficient",
    "in_degree": "in-degree",
    "out_degree": "out-degree",
    "in_strength": "in-strength",
    "out_strength": "out-strength",
}


@dataclass(frozen=True)
class Words:
    """What a field calls its edges' weights and its nodes."""

    subject: str  # the weights, as the subject of a sentence
    was: str  # the verb that agrees with it
    node: str
    nodes: str


BRAIN = Words("connectivity", "was", "region", "regions")
TAXA = Words("associations between taxa", "were", "taxon", "taxa")
ANY = Words("edge weights", "were", "node", "nodes")


def words_for(population: Population, systems: Systems | None = None) -> Words:
    """Speak of taxa or of brains only where the population shows that it holds them."""
    sequenced = {"n_samples", "depth"} <= set(population.meta.columns)  # as from_counts leaves it
    if sequenced or len(rank_table(population.nodes).columns):
        return TAXA
    placed = {"x", "y", "z"} <= set(population.nodes.columns)
    return BRAIN if placed or (systems and systems.source == "names") else ANY


def words_of(result: Comparison) -> Words:
    """Return the words for a comparison's weights and nodes."""
    if estimation := result.record.correlations:
        kind = "correlations" if estimation.method == "pearson" else "partial correlations"
        if estimation.counts:
            return Words(f"{kind} between taxa", "were", "taxon", "taxa")
        return Words(kind, "were", "variable", "variables")
    where = result.record.where
    return words_for(result.population, where.systems if where else None)


@dataclass(frozen=True)
class EffectName:
    """The field's name for an effect size, and where the tables hold it."""

    name: str  # as in a heading: "Cohen's d"
    symbol: str  # as before an equals sign: "d"
    column: str = "standardized"

    @property
    def columns(self) -> list[str]:
        """The columns of the estimate, and of the low and the high end of its interval."""
        return [self.column, f"{self.column}_low", f"{self.column}_high"]


_EFFECTS = {
    "d": EffectName("Cohen's d", "d"),
    "d_z": EffectName("Cohen's d_z", "d_z"),
    "partial r": EffectName("partial correlation", "partial r", "partial_r"),
    "standardized": EffectName("standardised effect", "standardised effect"),
}


def effect_name(result: Comparison) -> EffectName:
    """Return the effect size that is quoted for a comparison."""
    if result.record.outcome == "correlations":
        return EffectName("Cohen's q", "Cohen's q")
    return _EFFECTS[result.record.model.effect_size]


def system_noun(result: Comparison) -> str:
    """Return what the systems are called, in the plural, such as "modules" or "phyla"."""
    where = result.record.where
    if where is None or where.systems.source in ("column", "names"):
        return "systems"
    return _PLURALS.get(where.systems.source, where.systems.source.removesuffix("s") + "s")


def is_control(label: Any) -> bool:
    """Tell whether a label names what others are compared with: a control, or a baseline."""
    return bool(_CONTROL.fullmatch(str(label)))


def control_of(labels: Iterable[Any]) -> Any:
    """Return the first label that `is_control`, or None."""
    return next(filter(is_control, labels), None)


def group_name(column: Any, label: Any) -> str:
    """Put the column's name before a label that means nothing alone, such as 1, F or yes."""
    text = str(label)
    bare = len(text) < 2 or not _has_letters(text) or text.lower() in ("true", "false", "yes", "no")
    return f"{column} {text}" if bare else text


def place_name(noun: str, name: Any) -> str:
    """Put a noun, such as "region" or "system", before a name that is only a number."""
    return str(name) if _has_letters(str(name)) else f"{noun} {name}"


def joining(first: str, second: str, *, directed: bool) -> str:
    """Return 'from A to B' or 'between A and B'."""
    return f"from {first} to {second}" if directed else f"between {first} and {second}"


def numbering_note(population: Population, words: Words = ANY) -> str:
    """Return the sentence that nodes count from 0, if their positions are their only names."""
    if list(display_names(population.nodes)) != [str(k) for k in range(population.n_nodes)]:
        return ""
    return f"The {words.nodes} are numbered from 0."


def measure_name(measure: str, *, of_node: bool = False) -> str:
    """Return the field's name for a graph measure, as it stands inside a sentence."""
    if measure == "efficiency":
        return "nodal efficiency" if of_node else "global efficiency"
    return _MEASURES.get(measure, measure.replace("_", " "))


def capitalized(text: str) -> str:
    """Return text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))
