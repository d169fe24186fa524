"""A comparison as a Results paragraph, in which every claim rests on a corrected test."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest._core.errors import and_, counted
from netspectest.outcomes.checks import Dominant
from netspectest.outcomes.correlations.checks import FloorEffect
from netspectest.results.comparison import Comparison
from netspectest.results.sets import located
from netspectest.text.measures import measure_findings
from netspectest.text.phrases import confidence, phrases, sentence, size
from netspectest.text.vocabulary import (
    effect_name,
    group_name,
    joining,
    numbering_note,
    place_name,
    system_noun,
    words_of,
)

_EXCEPTIONS = 0.05  # a direction with less than this share of the other's edges is an exception
_WIDESPREAD = 0.1  # below this share of the edges and of the system pairs, an effect is local
_MOST_PAIRS = 6  # of groups, that are listed
_OVERESTIMATED = "Effects that are picked for their significance tend to be overestimated."
_EXPLORATORY = (
    "What follows is corrected within each kind of test but not across them, and without the "
    "overall test it is exploratory."
)


def findings(result: Comparison) -> str:
    """Return the paragraph."""
    return " ".join(findings_of_each([result]))


def findings_of_each(results: Iterable[Comparison]) -> list[str]:
    """Return each result's paragraph. The notes that close one stand once, after the last."""
    paragraphs = [_Paragraph(result) for result in results]
    texts = [" ".join(filter(None, own.sentences())) for own in paragraphs]
    notes = [numbering_note(own.result.population, own.words) for own in paragraphs if own.named]
    notes += [_OVERESTIMATED for own in paragraphs if own.sized]
    texts[-1] = " ".join(filter(None, [texts[-1], *dict.fromkeys(notes)]))
    return texts


def headline(result: Comparison) -> str:
    """Return the paragraph's first sentence, with a bare p-value, to head a figure."""
    return _Paragraph(result).opening(test="")


def extent(result: Comparison) -> str:
    """Say how many edges surely differ. It is empty if no such bound is above 0."""
    return _Paragraph(result).bound() if result.record.where else ""


def allowed(result: Comparison) -> str:
    """Say how large an effect could have been missed, or that none could have been found."""
    return _Paragraph(result).allowed()


def adjustment(result: Comparison, *, strata: bool = True) -> str:
    """Return ', after adjusting for age and site', or nothing."""
    model = result.record.model
    tested = [str(column.name) for column in (model.by, model.other) if column]  # may have curves
    names = [own.name for own in model.covariates if own.name not in tested]
    names += [str(model.strata)] if strata and model.strata is not None else []
    return f", after adjusting for {and_(names)}" if names else ""


class _Paragraph:
    def __init__(self, result: Comparison) -> None:
        self.result, self.model, self.words = result, result.record.model, words_of(result)
        self.phrases = phrases(result, self.words.subject, self.words.was)
        self.found, self.signed = result.pvalue <= result.alpha, self.model.rank == 1
        self.powerless = result.record.smallest_pvalue > result.alpha
        self.direction = self._direction() if self.found else ""
        self.sized = False  # whether an effect size has been quoted
        self.named = False  # whether a node has been

    def sentences(self) -> Iterator[str]:
        result, model = self.result, self.model
        test = "overall two-sided test" if model.alternative else "overall test"
        if layers := result.record.layers:
            test += f", corrected over {len(layers)} layers"
        yield self.opening(f"{test}, ")
        if model.kind == "interaction" and self.direction:
            yield sentence(self.direction)
        yield from self._caveats()
        if result.record.where:
            yield from self._places()
        elif not self.found:
            yield self.allowed()
        if result.record.measures:
            yield from measure_findings(result)
            self.named |= len(result.hubs if result.record.correlations else ()) > 0
            self.named |= len(result.significant("node_measures")) > 0

    def opening(self, test: str) -> str:
        claim = self.phrases.claim
        if self.model.kind != "interaction":
            claim = self.direction or claim
        if not self.found:
            comma = "," if self.model.kind == "mean" else ""
            claim = f"there was no evidence that{comma} {claim}"
        pvalue = format_pvalue(self.result.pvalue)
        return sentence(f"{claim}{adjustment(self.result)} ({test}{pvalue})")

    def _caveats(self) -> Iterator[str]:
        """Yield what can reverse the finding, and so cannot be left to the warnings."""
        if dominant := self.result.record.noticed(Dominant):
            yield (
                f"One network, {dominant.name}, holds {dominant.share:.0%} of the edges' variance, "
                "so it alone may drive the size and the direction of what is reported here."
            )
        if self.found and self.result.record.noticed(FloorEffect) is not None:
            yield (
                "The groups differ in how many values are tied at the floor or ceiling of the "
                "scale, which alone can make their correlations differ."
            )

    def _places(self) -> Iterator[str]:
        words, sign = self.phrases, self.model.alternative
        places = [text for text in (self.bound(), self._systems(), self._singles()) if text]
        places, pairs = places or self._weaker_evidence(), self._pairs()
        if sign:
            where = words.directed(words.ways[sign < 0])
            yield f"The search for places was one-sided: it asked only where {where}."
        if not places and not self.powerless:
            kinds = f"no edge, {self.words.node}, subnetwork or pair of {system_noun(self.result)}"
            lead = "the effect could not be located: " if self.found and not sign else ""
            yield sentence(f"{lead}{kinds} was significant after correction")
        if not self.found:
            yield self.allowed()
            if places or pairs:
                yield _EXPLORATORY
        yield pairs
        if places:
            if words.versus and not self.direction:
                yield "Higher and lower refer to {} against {}.".format(*words.versus)
            yield from (words.note, *places)

    def _direction(self) -> str:
        """Return the main claim, with its direction, or nothing if no corrected test gives one."""
        result, words = self.result, self.phrases
        if not (result.record.where and self.signed and words.around):
            return ""
        edges = np.maximum(self._bounds(), self._by_sign(result.significant("edges")))
        pairs = np.array(self._by_sign(result.significant("systems")))
        if not (edges.any() or pairs.any()):
            return ""
        main = int((pairs[1] > 0, edges[1], pairs[1]) > (pairs[0] > 0, edges[0], pairs[0]))
        way, other_way = words.ways[main], words.ways[1 - main]
        if pairs[1 - main] or edges[1 - main] > _EXCEPTIONS * edges[main]:
            return f"{words.directed(way)} at some edges and {other_way} at others"
        claim = words.directed(f"mainly {way}" if edges[1 - main] else way)
        share = edges[main] / self._tested("edges")
        if pairs[main] > 1 or self._tested("systems") == 1:  # one pair among several is a part
            share = max(share, pairs[main] / self._tested("systems"))
        return claim if share >= _WIDESPREAD else f"in part of the network, {claim}"

    def _tested(self, name: str) -> int:
        """Count a table's rows, less those that no network has or no group can be compared on."""
        return max(1, int(self.result.table(name)["difference"].count()))

    def _by_sign(self, rows: pd.DataFrame) -> tuple[int, int]:
        return int((rows["difference"] > 0).sum()), int((rows["difference"] < 0).sum())

    def _bounds(self) -> tuple[int, int]:
        difference = self.result.edges["difference"]
        return self.result.at_least(difference > 0), self.result.at_least(difference < 0)

    def _signs(self, rows: pd.DataFrame) -> str:
        """Return ' (3 higher, 1 lower)', ' (all lower)', or nothing where there is no sign."""
        if not self.signed or len(rows) < 2:
            return ""
        counts = sorted(zip(self._by_sign(rows), self.phrases.signs, strict=True), reverse=True)
        if not counts[1][0]:
            return f" ({'both' if len(rows) == 2 else 'all'} {counts[0][1]})"
        return f" ({', '.join(f'{count:,} {sign}' for count, sign in counts)})"

    def _pairs(self) -> str:
        pairs, differing = self.result.pairs, self.result.significant("pairs")
        if len(pairs) < 2:
            return ""
        if differing.empty:
            return (
                "No two groups could be told apart after Holm's correction." if self.found else ""
            )
        if len(differing) == len(pairs):
            return "Every two groups differed, after Holm's correction."
        named = [
            f"{group_name(self.result.by, one)} from {group_name(self.result.by, other)}"
            for one, other in differing[["group1", "group2"]].to_numpy(object)
        ]
        which = f": {and_(named)}" if len(named) <= _MOST_PAIRS else ""
        share = f"{len(named)} of the {len(pairs)} pairs of groups"
        return f"After Holm's correction, {share} differed{which}."

    def bound(self) -> str:
        if not (count := self.result.at_least()):
            return ""
        edges, verb = counted(self._tested("edges"), "edge"), self.phrases.verb
        signed = sorted(zip(self._bounds(), self.phrases.signs, strict=True), reverse=True)
        signed = [(bound, sign) for bound, sign in signed if bound and self.signed]
        ways = f" ({and_([f'at least {k:,} {sign}' for k, sign in signed])})" if signed else ""
        if [bound for bound, _ in signed] == [count]:
            verb, ways = f"{'was' if count == 1 else 'were'} {signed[0][1]}", ""
            if self.model.kind in ("interaction", "contrast"):
                verb = f"showed a {signed[0][1]} effect"
            elif self.model.kind == "score":
                verb += f" with {self.result.by}"
        return (
            f"At least {count:,} of the {edges} {verb}, with {confidence(self.result)} "
            f"confidence{ways}."
        )

    def _systems(self) -> str:
        systems, rows = located(self.result.record).systems, self.result.significant("systems")
        if rows.empty:
            return ""
        row, verb = rows.iloc[0], self.phrases.verb
        if len(systems.names) == 1:
            return sentence(f"the mean weight of {systems.names[0]} {verb} ({self._size(row)})")
        one, other = (place_name("system", rows[end].iloc[0]) for end in ("system1", "system2"))
        place = f"within {one}" if one == other else self._joining(one, other)
        origin = ", found without the labels" if systems.source == "modules" else ""
        return (
            f"Among {len(systems.names)} {system_noun(self.result)}{origin}, the mean weight "
            f"{verb} in {len(rows):,} of "
            f"{counted(self._tested('systems'), 'pair')}{self._signs(rows)}"
            f"{', most clearly' if len(rows) > 1 else ':'} {place} ({self._size(row)})."
        )

    def _joining(self, first: str, second: str) -> str:
        return joining(first, second, directed=self.result.population.directed)

    def _node(self, name: object) -> str:
        self.named = True
        return place_name(self.words.node, name)

    def _singles(self) -> str:
        edges, nodes = (self.result.significant(name) for name in ("edges", "nodes"))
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
                f"{', most clearly' if len(edges) > 1 else ':'} that {self._joining(one, other)} "
                f"({self._size(edges.iloc[0])})."
            )
        if len(nodes):
            named = [self._node(name) for name in list(nodes.get("display_name", nodes.index))[:3]]
            if "side" in nodes:
                ways = nodes["side"].map({"out": "from", "in": "to"})
                named = [f"the edges {way} {name}" for way, name in zip(ways, named, strict=False)]
            which = f"{len(nodes):,} {self.words.nodes}, led by " if len(nodes) > len(named) else ""
            sentences.append(
                f"The effect involved {which}{and_(named)} ({self._corrected(nodes[:3])})."
            )
        return " ".join(sentences)

    def _corrected(self, rows: pd.DataFrame) -> str:
        pvalues = rows["pvalue"]
        return f"corrected {format_pvalue(pvalues.max(), '=' if pvalues.nunique() == 1 else '≤')}"

    def _weaker_evidence(self) -> list[str]:
        """Return what NBS and the FDR found, for results in which nothing surer stands."""
        result, sentences = self.result, []
        if len(rows := result.significant("subnetworks")):
            sentences.append(
                f"The network-based statistic found an effect somewhere in a connected set of "
                f"{counted(int(rows['extent'].iloc[0]), 'edge')} among {rows['n_nodes'].iloc[0]:,} "
                f"{self.words.nodes} ({self._corrected(rows[:1])})."
            )
        elif len(rows := result.significant("edges", "pvalue_tfnbs")):
            sentences.append(
                "The threshold-free network-based statistic found an effect at or near "
                f"{counted(len(rows), 'edge')}{self._signs(rows)}."
            )
        edges, pairs = (result.significant(name, "fdr") for name in ("edges", "systems"))
        found = [counted(len(edges), "edge") + self._signs(edges)] if len(edges) else []
        if len(pairs):
            found.append(
                f"{counted(len(pairs), 'pair')} of {system_noun(self.result)}{self._signs(pairs)}"
            )
        if found:
            sentences.append(
                f"At a false discovery rate of {result.alpha:g}, {and_(found)} {self.phrases.verb}."
            )
        return sentences

    def _size(self, row: pd.Series) -> str:
        self.sized = True
        return size(self.result, row, self.phrases.turned)

    def allowed(self) -> str:
        """Say how large an effect could have been missed.

        The largest of the intervals' limits needs no correction: it falls short of the largest
        true effect only if that effect's own interval does.
        """
        result, effect = self.result, effect_name(self.result)
        if self.powerless:
            return (
                f"This analysis cannot reach p ≤ {result.alpha:g}, however large the effect: its "
                f"smallest possible p-value is {result.record.smallest_pvalue:.3g}. So it is no "
                "evidence that there is none."
            )
        limits = []
        nouns = {"systems": f"a pair of {system_noun(result)}", "edges": "a single edge"}
        for name, noun in nouns.items() if result.record.where else ():
            if np.isfinite(limit := result.table(name)[effect.columns[1:]].abs().max().max()):
                limits.append(f"{limit:.2f} in {noun}")
        bounds = [f"a {effect.symbol} as large as {and_(limits, 'or')}"] if limits else []
        # A share of variance would mislead for correlations, where a strong contrast is 1 to 3%.
        if result.record.outcome == "edges":
            share = max(1, math.ceil(1000 * result.effect_interval[1])) / 1000  # rounded up
            bounds.insert(
                0, f"an effect that explains up to {share:.1%} of the edges' variance on average"
            )
        if not bounds:
            return ""
        return (
            f"With {confidence(result)} confidence, the data still allow {', and '.join(bounds)}."
        )
