"""A comparison as a Results paragraph, in which every claim rests on a corrected test."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest._core.errors import and_, counted
from netspectest.text.vocabulary import Words as Words
from netspectest.text.vocabulary import system_noun

if TYPE_CHECKING:
    from netspectest.permutation._result import CompareResult

_EXCEPTIONS = 0.05  # a direction with less than this share of the other's edges is an exception
_WIDESPREAD = 0.1  # below this share of the edges and of the system pairs, an effect is local
_MOST_PAIRS = 6  # of groups, that are listed
_SHAPE = re.compile(r" \((linear|[\d,]+ categories|natural cubic spline[^)]*)\)")  # for Methods
_CONTROL = re.compile(  # labels that a reader expects after "than"
    r"(healthy.?)?(controls?|ctrl|ctl)|healthy|hc|nc|td|normal|placebo|sham|wt|wild.?type"
    r"|(ses-)?(pre|baseline|before)",
    re.IGNORECASE,
)
_OVERESTIMATED = "Effects that are picked for their significance tend to be overestimated."
_EXPLORATORY = (
    "What follows is corrected within each kind of test but not across them, and without the "
    "overall test it is exploratory."
)


@dataclass(frozen=True)
class _Phrases:
    """How one kind of design is put into words."""

    claim: str  # the effect, with no direction
    directed: str  # the same, with {} for a word of `ways`
    ways: tuple[str, str]  # for a positive and for a negative difference
    signs: tuple[str, str]  # the same, after a count of edges
    verb: str  # what an edge with the effect did
    note: str = ""
    versus: tuple[str, str] | None = None  # two groups, in the order in which they are spoken of
    turned: bool = False  # whether that is the reverse of the tables' differences


def findings(result: CompareResult) -> str:
    """Return the paragraph."""
    return _Paragraph(result).text()


def headline(result: CompareResult) -> str:
    """Return the paragraph's first sentence, with a bare p-value, to head a figure."""
    return _Paragraph(result)._opening().replace("(overall test, ", "(")


def extent(result: CompareResult) -> str:
    """Say how many edges surely differ. It is empty if no such bound is above 0."""
    return _Paragraph(result)._bound() if result.record.where else ""


def allowed(result: CompareResult) -> str:
    """Say how large an effect could have been missed, or that none could have been found."""
    return _Paragraph(result)._allowed()


def _phrases(result: CompareResult) -> _Phrases:
    design, subject, was = result._design, result._words.subject, result._words.was
    by, signs = result.by, ("positive", "negative")
    varied = f"{subject} varied with {by}"
    if design.kind == "mean":
        claim = f"on average, {subject} differed from zero"
        note = "This compares the networks with zero, and not with each other."
        directed = f"on average, {subject} {was} {{}}"
        return _Phrases(claim, directed, signs, signs, "differed from zero", note)
    if design.kind == "score":
        directed, verb = f"{subject} {{}} with {_braced(by)}", f"varied with {by}"
        return _Phrases(varied, directed, ("rose", "fell"), ("rising", "falling"), verb)
    if design.kind == "interaction":
        claim = f"the effect of {by} on {subject} depended on {result.options['interaction']}"
        note = f"An effect here is {design.difference}."
        return _Phrases(claim, "", signs, signs, "showed the interaction", note)
    if design.kind == "contrast":
        directed = f"the effect of {_braced(by)} on {subject} was {{}}"
        return _Phrases(varied, directed, signs, signs, "showed the effect")
    levels = ("higher", "lower")
    if len(design.labels) > 2:
        groups = f"{len(design.labels)} groups" + f" of {by}" * (by != "group")
        return _Phrases(f"{subject} differed among the {groups}", "", levels, levels, "differed")
    first = design.hypothesis.raw[design.values == 0, 0].mean() > 0
    one, other = (_group(result, label) for label in design.labels[:: 1 if first else -1])
    if turned := result.options.get("reference") is None and bool(_CONTROL.fullmatch(one)):
        one, other, levels = other, one, ("lower", "higher")
    claim = f"{subject} differed between {one} and {other}"
    directed = f"{subject} {was} {{}} in {_braced(one)} than in {_braced(other)}"
    return _Phrases(claim, directed, levels, levels, "differed", "", (one, other), turned)


def _braced(text: Any) -> str:
    """Keep a user's braces out of the way of `str.format`."""
    return str(text).replace("{", "{{").replace("}", "}}")


def _group(result: CompareResult, label: Any) -> str:
    """Put the column's name before a label that means nothing alone, such as 1 or yes."""
    text = str(label)
    bare = len(text) < 2 or not any(map(str.isalpha, text))
    return f"{result.by} {text}" if bare or text.lower() in ("true", "false", "yes", "no") else text


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


class _Paragraph:
    def __init__(self, result: CompareResult) -> None:
        self.result, self.design = result, result._design
        self.words, self.phrases = result._words, _phrases(result)
        self.found, self.directed = result.pvalue <= result.alpha, self.design.hypothesis.rank == 1
        self.confidence = f"{100 * (1 - result.alpha):g}%"
        self.direction = self._direction() if self.found else ""
        self.sized = False  # whether an effect size has been quoted

    def text(self) -> str:
        result, phrases = self.result, self.phrases
        parts = [self._opening()]
        if not result._where:
            return " ".join(parts + [self._allowed()] * (not self.found))
        places = [text for text in (self._bound(), self._systems(), self._singles()) if text]
        places, pairs = places or self._weaker_evidence(), self._pairs()
        if sign := self.design.hypothesis.alternative:
            way = phrases.ways[sign < 0]
            where = phrases.directed.format(way) if phrases.directed else f"the effect was {way}"
            parts.append(f"The search for places was one-sided: it asked only where {where}.")
        if not places:
            kinds = f"no edge, {self.words.node}, subnetwork or pair of {self._system_noun()}"
            lead = "the effect could not be located: " * (self.found and not sign)
            parts.append(_sentence(f"{lead}{kinds} was significant after correction"))
        if not self.found:
            parts.append(self._allowed())
            parts += [_EXPLORATORY] * bool(places or pairs)
        parts.append(pairs)
        if places:
            if phrases.versus and not self.direction:
                parts.append("Higher and lower refer to {} against {}.".format(*phrases.versus))
            parts += [phrases.note, *places, _OVERESTIMATED * self.sized]
        return " ".join(part for part in parts if part)

    def _opening(self) -> str:
        result, adjusted = self.result, list(self.design.adjusted_for)
        if (strata := result.options.get("strata")) is not None:
            adjusted.append(str(strata))
        tested = (str(result.by), str(result.options.get("interaction")))  # they may have curves
        adjusted = [name for text in adjusted if (name := _SHAPE.sub("", text)) not in tested]
        after = f", after adjusting for {and_(adjusted)}" if adjusted else ""
        claim = self.direction or self.phrases.claim
        if not self.found:
            claim = f"there was no evidence that{',' * claim.startswith('on average')} {claim}"
        test = "overall two-sided test" if self.design.hypothesis.alternative else "overall test"
        return _sentence(f"{claim}{after} ({test}, {format_pvalue(result.pvalue)})")

    def _direction(self) -> str:
        """Return the main claim, with its direction, or nothing if no corrected test gives one."""
        result, phrases = self.result, self.phrases
        if not (result._where and self.directed and phrases.directed):
            return ""
        edges = np.maximum(self._bounds(), self._by_sign(result._significant("edges")))
        pairs = np.array(self._by_sign(result._significant("systems")))
        if not (edges.any() or pairs.any()):
            return ""
        main = int((pairs[1] > 0, edges[1], pairs[1]) > (pairs[0] > 0, edges[0], pairs[0]))
        way, other_way = phrases.ways[main], phrases.ways[1 - main]
        if pairs[1 - main] or edges[1 - main] > _EXCEPTIONS * edges[main]:
            return f"{phrases.directed.format(way)} at some edges and {other_way} at others"
        claim = phrases.directed.format(f"mainly {way}" if edges[1 - main] else way)
        share = max(edges[main] / self._tested("edges"), pairs[main] / self._tested("systems"))
        return claim if share >= _WIDESPREAD else f"in part of the network, {claim}"

    def _tested(self, name: str) -> int:
        """Count a table's rows, less those that no network has or no group can be compared on."""
        return max(1, int(self.result._table(name)["difference"].count()))

    def _by_sign(self, rows: pd.DataFrame) -> tuple[int, int]:
        return int((rows["difference"] > 0).sum()), int((rows["difference"] < 0).sum())

    def _bounds(self) -> tuple[int, int]:
        difference = self.result.edges["difference"]
        return self.result.at_least(difference > 0), self.result.at_least(difference < 0)

    def _signs(self, rows: pd.DataFrame) -> str:
        """Return ' (3 higher, 1 lower)', ' (all lower)', or nothing where there is no sign."""
        if not self.directed or len(rows) < 2:
            return ""
        counts = sorted(zip(self._by_sign(rows), self.phrases.signs, strict=True), reverse=True)
        if not counts[1][0]:
            return f" ({'both' if len(rows) == 2 else 'all'} {counts[0][1]})"
        return f" ({', '.join(f'{count:,} {sign}' for count, sign in counts)})"

    def _pairs(self) -> str:
        pairs, differing = self.result.pairs, self.result._significant("pairs")
        if len(pairs) < 2:
            return ""
        if differing.empty:
            return "No two groups could be told apart after Holm's correction." * self.found
        if len(differing) == len(pairs):
            return "Every two groups differed, after Holm's correction."
        named = [
            f"{_group(self.result, one)} from {_group(self.result, other)}"
            for one, other in differing[["group1", "group2"]].to_numpy(object)
        ]
        which = f": {and_(named)}" * (len(named) <= _MOST_PAIRS)
        share = f"{len(named)} of the {len(pairs)} pairs of groups"
        return f"After Holm's correction, {share} differed{which}."

    def _bound(self) -> str:
        if not (count := self.result.at_least()):
            return ""
        edges, verb = counted(self._tested("edges"), "edge"), self.phrases.verb
        signed = sorted(zip(self._bounds(), self.phrases.signs, strict=True), reverse=True)
        signed = [(bound, sign) for bound, sign in signed if bound and self.directed]
        ways = f" ({and_([f'at least {k:,} {sign}' for k, sign in signed])})" if signed else ""
        if [bound for bound, _ in signed] == [count]:
            verb, ways = f"{'was' if count == 1 else 'were'} {signed[0][1]}", ""
            if self.design.kind in ("interaction", "contrast"):
                verb = f"showed a {signed[0][1]} effect"
            elif self.design.kind == "score":
                verb += f" with {self.result.by}"
        return f"At least {count:,} of the {edges} {verb}, with {self.confidence} confidence{ways}."

    def _system_noun(self) -> str:
        return system_noun(self.result)

    def _systems(self) -> str:
        systems, rows = self.result._located.systems, self.result._significant("systems")
        if rows.empty:
            return ""
        row, verb = rows.iloc[0], self.phrases.verb
        if len(systems.names) == 1:
            return _sentence(f"the mean weight of {systems.names[0]} {verb} ({self._size(row)})")
        one, other = (self._system(rows[end].iloc[0]) for end in ("system1", "system2"))
        place = f"within {one}" if one == other else f"between {one} and {other}"
        origin = ", found without the labels" * (systems.source == "modules")
        return (
            f"Among {len(systems.names)} {self._system_noun()}{origin}, the mean weight {verb} in "
            f"{len(rows):,} of {counted(self._tested('systems'), 'pair')}{self._signs(rows)}"
            f"{', most clearly' if len(rows) > 1 else ':'} {place} ({self._size(row)})."
        )

    def _system(self, name: Any) -> str:
        return str(name) if any(map(str.isalpha, str(name))) else f"system {name}"

    def _node(self, name: Any) -> str:
        return str(name) if any(map(str.isalpha, str(name))) else f"{self.words.node} {name}"

    def _singles(self) -> str:
        edges, nodes = (self.result._significant(name) for name in ("edges", "nodes"))
        sentences = []
        if len(edges):
            ends = (
                ("display_name1", "display_name2")
                if "display_name1" in edges
                else ("node1", "node2")
            )
            one, other = (self._node(edges[end].iloc[0]) for end in ends)
            sentences.append(
                f"{'One edge was' if len(edges) == 1 else f'In all, {len(edges):,} edges were'} "
                f"significant on {'its' if len(edges) == 1 else 'their'} own{self._signs(edges)}"
                f"{', most clearly' if len(edges) > 1 else ':'} that between {one} and {other} "
                f"({self._size(edges.iloc[0])})."
            )
        if len(nodes):
            named = [self._node(name) for name in list(nodes.get("display_name", nodes.index))[:3]]
            which = f"{len(nodes):,} {self.words.nodes}, led by " * (len(nodes) > len(named))
            sentences.append(
                f"The effect involved {which}{and_(named)} ({self._corrected(nodes[:3])})."
            )
        return " ".join(sentences)

    def _corrected(self, rows: pd.DataFrame) -> str:
        pvalues = rows["pvalue"]
        text = f"corrected {format_pvalue(pvalues.max())}"
        return text if pvalues.nunique() == 1 else text.replace("=", "≤")

    def _weaker_evidence(self) -> list[str]:
        """Return what NBS and the FDR found, for results in which nothing surer stands."""
        result, sentences = self.result, []
        if len(rows := result._significant("subnetworks")):
            sentences.append(
                f"The network-based statistic found an effect somewhere in a connected set of "
                f"{counted(int(rows['extent'].iloc[0]), 'edge')} among {rows['n_nodes'].iloc[0]:,} "
                f"{self.words.nodes} ({self._corrected(rows[:1])})."
            )
        elif len(rows := result._significant("edges", "pvalue_tfnbs")):
            sentences.append(
                "The threshold-free network-based statistic found an effect at or near "
                f"{counted(len(rows), 'edge')}{self._signs(rows)}."
            )
        edges, pairs = (result._significant(name, "fdr") for name in ("edges", "systems"))
        found = [counted(len(edges), "edge") + self._signs(edges)] * (len(edges) > 0)
        if len(pairs):
            found.append(
                f"{counted(len(pairs), 'pair')} of {self._system_noun()}{self._signs(pairs)}"
            )
        if found:
            sentences.append(
                f"At a false discovery rate of {result.alpha:g}, {and_(found)} {self.phrases.verb}."
            )
        return sentences

    def _size(self, row: pd.Series) -> str:
        self.sized = True
        return (
            f"{self._compared(row)}{self.result._effect_name} = {row['standardized']:.2f}, "
            f"{self.confidence} CI {row['standardized_low']:.2f} to "
            f"{row['standardized_high']:.2f}; corrected {format_pvalue(row['pvalue'])}"
        )

    def _compared(self, row: pd.Series) -> str:
        """Say which two groups a row's difference is between, unless the opening has."""
        labels = self.design.labels
        if self.design.kind != "groups":
            return ""
        means = np.array([row[f"mean_{label}"] for label in labels], float)
        if not self.design.hypothesis.signed:
            one, other = np.nanargmax(means), np.nanargmin(means)
        elif len(labels) > 2:
            other = self.design.hypothesis.differences[0].argmin()
            one = np.nanargmax(np.abs(means - means[other]))
        else:  # the number keeps the tables' sign
            return f"{self.design.difference}: " * self.phrases.turned
        return f"{_group(self.result, labels[one])} minus {_group(self.result, labels[other])}: "

    def _allowed(self) -> str:
        """Say how large an effect could have been missed.

        The largest of the intervals' limits needs no correction: it falls short of the largest
        true effect only if that effect's own interval does.
        """
        result, limits = self.result, []
        share = max(1, math.ceil(1000 * result.effect_interval[1])) / 1000  # rounded up
        text = (
            f"With {self.confidence} confidence, the data still allow an effect that explains up "
            f"to {share:.1%} of the edges' variance on average"
        )
        if result._where:
            nouns = {"systems": f"a pair of {self._system_noun()}", "edges": "a single edge"}
            for name, noun in nouns.items():
                ends = result._table(name)[["standardized_low", "standardized_high"]]
                if np.isfinite(limit := ends.abs().max().max()):
                    limits.append(f"{limit:.2f} in {noun}")
        sizes = f", and a {result._effect_name} as large as {and_(limits, 'or')}" if limits else ""
        return f"{text}{sizes}."
