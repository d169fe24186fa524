"""Recover typed steps from the English notes that formats 1 and 2 of a saved population kept.

This is the only code that parses a sentence. The patterns describe files that already exist, so
they do not change when a note is reworded.
"""

import ast
import re
from collections.abc import Hashable, Iterable

from netspectest.data import provenance as kinds
from netspectest.data.provenance import Step

_COUNT = r"([\d,]+)"
_LABEL = r"""('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^,]+)"""


def steps_from_notes(notes: Iterable[str], binary: bool) -> tuple[Step, ...]:
    """Return steps with exactly these notes.

    The notes do not say whether a threshold kept the weights, so `binary` tells whether the saved
    networks are.
    """
    steps: list[Step] = []
    for note in notes:
        step = _preparation(note) or _estimation(note) or _change(note, binary) or _reading(note)
        steps.append(step)
        if note.startswith("Edges are Fisher z of "):  # one note told of two steps
            steps.append(kinds.FisherZ())
    return tuple(steps)


def _preparation(note: str) -> Step | None:
    if found := re.match(rf"Left out {_COUNT} time points? with no values", note):
        return kinds.CensoredTimePoints(note, count=_count(found[1]))
    if found := re.match(rf"Kept the first {_COUNT} time points", note):
        return kinds.TruncatedScans(note, length=_count(found[1]))
    if found := re.match(r"The table lists each clade .* at the rank of (\w+)", note):
        return kinds.SingleRank(note, rank=found[1])
    if found := re.match(rf"Merged {_COUNT} taxa into {_COUNT} at the rank of (\w+)(; the)?", note):
        before, after = _count(found[1]), _count(found[2])
        return kinds.MergedTaxa(
            note, before=before, after=after, rank=found[3], pooled=bool(found[4])
        )
    taxa = rf"Kept the {_COUNT} of {_COUNT} taxa "
    if found := re.match(
        rf"{taxa}with at least {_COUNT} reads and seen in at least {_COUNT}", note
    ):
        kept, total, reads, samples = map(_count, found.groups())
        return kinds.FilteredTaxa(
            note, kept=kept, total=total, min_reads=reads, min_prevalence=samples
        )
    if found := re.match(rf"{taxa}that are seen in the most", note):
        return kinds.MostPrevalentTaxa(note, kept=_count(found[1]), total=_count(found[2]))
    drew = rf"Drew (\d+) samples of each subject at random(?:, and {_COUNT} reads)?"
    if found := re.match(drew, note):
        depth = _count(found[2]) if found[2] else None
        return kinds.EqualizedSamples(note, samples=int(found[1]), reads=depth)
    return None


def _estimation(note: str) -> Step | None:
    series = "Edges are (?:Fisher z of )?"
    if re.match(f"{series}Pearson correlation", note):
        return kinds.TimeSeriesEdges(note, method="pearson")
    if re.match(f"{series}Schäfer-Strimmer", note):
        return kinds.TimeSeriesEdges(note, method="shrinkage")
    if found := re.match(rf"{series}nilearn's (.*)\.", note):
        return kinds.NilearnEdges(note, kind=found[1])
    ratios = r"Edges are shrinkage correlations of centred log-ratios \(pseudocount (.*?)\)(;)?"
    if found := re.match(ratios, note):
        return kinds.LogRatioEdges(note, pseudocount=float(found[1]), absent_taxa=bool(found[2]))
    if found := re.match(rf"Edges are SparCC correlations \({_COUNT} draws?,", note):
        return kinds.SparCCEdges(note, draws=_count(found[1]))
    if found := re.match(r"Edges are Fisher z, with (.*) regressed out", note):
        return kinds.PublishedFisherZ(note, regressed_out=tuple(re.split(", | and ", found[1])))
    if note.startswith("Edges are rank-transformed Fisher z:"):
        return kinds.PublishedFisherZ(note, ranked=True)
    return None


def _change(note: str, binary: bool) -> Step | None:
    rules = "(mean|max|min|upper|lower)"
    if found := re.match(f".*made undirected by (?:symmetrize='|--symmetrize ){rules}", note):
        return kinds.Symmetrized(note, rule=found[1])
    if note.startswith("Took the weights' Fisher z"):
        return kinds.FisherZ(note)
    if re.match("Region .* has no signal in |Read as missing the edges, all 0", note):
        return kinds.MissingRegions(note)
    if note.startswith("Took the weights' magnitudes"):
        return kinds.AbsoluteValues(note)
    if found := re.match(r"Kept edges of magnitude above (.*)\.", note):
        return kinds.WeightThreshold(note, cut=float(found[1]), binary=binary)
    if found := re.match(r"Kept each network's strongest edges, to a density of (.*)\.", note):
        return kinds.DensityThreshold(note, density=float(found[1]), binary=binary)
    return None


def _reading(note: str) -> Step:
    if found := re.match(f"In column {_LABEL}, ", note):
        return kinds.ColumnDoubt(note, column=_label(found[1]))
    if note.startswith("Not the published"):
        return kinds.UnverifiedFile(note)
    return kinds.Note(note)


def _count(text: str) -> int:
    return int(text.replace(",", ""))


def _label(text: str) -> Hashable:
    """Invert `quote`: text was written in quotes, and a number bare."""
    try:
        label = ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return text
    return label if isinstance(label, str | int | float) else text
