"""The figures of a comparison, for front ends that show or save them all."""

from typing import Any

from matplotlib.figure import Figure

from netspectest import plot
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.plot._labelled import MOST_GROUPS, has_subjects
from netspectest.plot._systems import effect_label
from netspectest.results.sets import located
from netspectest.text.vocabulary import system_noun, words_of

TITLES = {
    "overview": "The finding at a glance",
    "system_map": "The effect by system",
    "node_map": "The nodes that are involved",
    "subnetwork": "The largest subnetwork",
    "measures": "The graph measures against density",
    "node_measures": "The graph measures of the nodes",
    "mean_weights": "The effect, network by network",
    "group_networks": "The mean networks as graphs",
    "group_means": "The mean networks as matrices",
    "subjects": "A check for outliers and clusters",
    "components": "The statistics behind the overall test",
}


def figure_of(name: str, *arguments: Any, **options: Any) -> Figure:
    """Draw a function of `plot` on a figure of its own size, which pyplot does not know."""
    token = style.DETACHED.set(True)
    try:
        figure: Figure = getattr(plot, name)(*arguments, **options).figure
    finally:
        style.DETACHED.reset(token)
    return figure


def figures_for(result: CompareResult) -> dict[str, str]:
    """Return the names of the figures that suit a result, in reading order, with their captions."""
    words, few = words_of(result), len(result.groups) <= MOST_GROUPS
    captions = {
        "overview": "The first line is the overall test of the whole network. In the panels, only "
        "what is significant after correction is marked or named."
    }
    if result.record.where:
        if len(located(result.record).systems.names) > 1:
            captions["system_map"] = (
                f"Each cell is the effect on the mean weight between two {system_noun(result)}, or "
                f"on the diagonal within one ({effect_label(result)}). A star marks a "
                "corrected p-value, and a ring only a false discovery rate, of "
                f"{result.alpha:g} or less."
            )
        if len(result.significant("nodes")):
            captions["node_map"] = (
                f"Each {words.node} is sized by the evidence that its edges are affected. Those "
                "that are significant after correction have the colour of their strong edges' "
                "direction."
            )
        if len(result.significant("subnetworks")):
            captions["subnetwork"] = (
                "This is a connected set of edges above the threshold, as the network-based "
                "statistic (NBS) tests it. Its p-value speaks of the set as a whole, and not of "
                "each edge."
            )
    captions |= _of_measures(result) if result.record.measures else {}
    if few and has_subjects(result):
        captions["mean_weights"] = (
            "Each point is one network's mean weight in the edges that the title names, with "
            "nothing adjusted for. Edges that are picked for their significance overstate the "
            "effect."
        )
    if few:
        captions["group_networks"] = (
            "The strongest edges are drawn in one layout and above one threshold. An edge that "
            "shows in one panel and not in another need not differ."
        )
        captions["group_means"] = (
            "Each cell is one edge. Any dot in the matrix of effects marks an edge that is "
            "significant after correction."
        )
    if few and has_subjects(result):
        captions["subjects"] = (
            "Each point is one network, on the first two principal components of the edges, with "
            "nothing adjusted for. Networks that lie far from the rest are ringed and named."
        )
    captions["components"] = (
        "Each statistic sees one kind of difference. Only the overall test is corrected for their "
        "number, so the others describe the result and are not findings of their own."
    )
    return captions


def _of_measures(result: CompareResult) -> dict[str, str]:
    captions = {}
    if len(result.measures) > 1 and len(result.groups) <= MOST_GROUPS:
        captions["measures"] = (
            "The curves are not adjusted for anything. Each p-value is for the area under the "
            "curve, and is corrected over the measures."
        )
    if len(result.significant("node_measures")):
        captions["node_measures"] = (
            "This is the measure with the clearest effect. Only the nodes that are significant "
            "after correction over all nodes and measures have a colour."
        )
    return captions
