"""Which figures each kind of result gets, with their captions."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from netspectest._core.errors import counted
from netspectest._core.result import Result
from netspectest.experiments import StudyResult, SweepResult
from netspectest.permutation import CompareResult
from netspectest.plot._subnetwork import MOST_EDGES, strongest
from netspectest.plot.brain import mni_coordinates
from netspectest.plot.files import figure_files
from netspectest.plot.gallery import TITLES, figure_of, figures_for
from netspectest.plot.labels import directions
from netspectest.plot.style import HIGHER, LOWER, UNSIGNED
from netspectest.report._connectome import connectome
from netspectest.spectral import SpectralResult

_DPI = 150
_PAGE = 10  # inches: a figure of this width fills the page
_MOST_SUBNETWORKS = 3
_MOST_SITES = 6  # that markers can tell apart
_MOST_EIGENVALUES = 3000
_COLORS = {HIGHER: "Red", LOWER: "Blue", UNSIGNED: "Purple"}


@dataclass(frozen=True)
class ReportFigure:
    """A figure: an image and its vector files by their extension, or else an interactive page."""

    name: str
    title: str
    caption: str
    image: bytes = b""
    files: dict[str, bytes] = field(default_factory=dict)
    width: float = 100  # as a percentage of the page's
    page: str = ""


def _picture(
    name: str, title: str, caption: str, /, *arguments: Any, **options: Any
) -> ReportFigure:
    figure = figure_of(name, *arguments, **options)
    shown, quality = io.BytesIO(), {"quality": 80}
    figure.savefig(shown, format="webp", dpi=_DPI, facecolor="white", pil_kwargs=quality)
    width = min(100, round(100 * figure.get_figwidth() / _PAGE))
    return ReportFigure(
        name.replace("_", "-"), title, caption, shown.getvalue(), figure_files(figure), width
    )


def pictures(result: Result) -> list[ReportFigure]:
    """Draw the figures of any result, without pyplot."""
    draw = _DRAWERS.get(result.function)
    return list(draw(result)) if draw else []


def _compare(result: CompareResult) -> Iterator[ReportFigure]:
    strata, meta = result.options["strata"], result.population.meta
    captions = figures_for(result)
    edges_after = [name for name in captions if name in ("overview", "system_map", "node_map")][-1]
    for name, caption in captions.items():
        if name == "subjects" and strata is not None and meta[strata].nunique() <= _MOST_SITES:
            yield _picture(name, TITLES[name], caption, result, marker=strata)
        elif name != "subnetwork":
            yield _picture(name, TITLES[name], caption, result)
        if name == edges_after and result.record.where:
            yield from _edges(result, captions.get("subnetwork", ""))


def _edges(result: CompareResult, of_subnetwork: str) -> Iterator[ReportFigure]:
    """Draw the significant edges and subnetworks, and the surer of the two in 3D."""
    rows, what = result.significant("edges"), "The edges that are significant on their own"
    if len(rows):
        caption = (
            f"Each has a corrected p of {result.alpha:g} or less. A line's width follows its "
            "statistic, and the nodes with the most lines are named."
        )
        title = counted(len(rows), "significant edge")
        yield _picture("subnetwork", what, caption, result, edges=rows, title=title)
    numbers = result.significant("subnetworks").index
    for number in numbers[:_MOST_SUBNETWORKS]:
        yield _picture("subnetwork", "A significant subnetwork", of_subnetwork, result, number)
    if rows.empty:
        rows = result.edges[result.edges["subnetwork"].isin(numbers)]
        what = "The edges of the significant subnetworks"
    yield from _in_3d(result, rows, what)


def _in_3d(result: CompareResult, rows: pd.DataFrame, what: str) -> Iterator[ReportFigure]:
    coordinates = mni_coordinates(result.population.nodes)
    if rows.empty or coordinates is None:
        return
    drawn, words = strongest(rows, MOST_EDGES), directions(result)
    key = words.key(words.colors(drawn["difference"]))
    sentences = [f"The strongest {len(drawn)} of {len(rows):,} are drawn."] * (
        len(drawn) < len(rows)
    )
    sentences += [f"{_COLORS[color]}: {meaning}." for color, meaning in key]
    sentences += ["The data are simulated."] * result.simulated
    sentences += ["Drag to turn the brain. This view, from nilearn, needs JavaScript and WebGL."]
    page = connectome(result, drawn, coordinates)
    yield ReportFigure("connectome", f"{what}, in 3D", " ".join(sentences), page=page)


def _spectral(result: SpectralResult) -> Iterator[ReportFigure]:
    if result.n_nodes <= _MOST_EIGENVALUES:
        caption = (
            "With no difference and independent edges, the eigenvalues fill the semicircle. "
            "A difference pushes some outside it, but so does dependence between the edges."
        )
        yield _picture("spectrum", "What the spectral test sees", caption, result)


def _sweep(result: SweepResult) -> Iterator[ReportFigure]:
    captions = {
        "pvalue": ("The test at each threshold", "No point is corrected for trying the others."),
        "density": (
            "What each threshold leaves",
            "The lines show the share of edges that are kept, and of networks that have none.",
        ),
    }
    if result.null_experiment:
        captions["rate"] = (
            "False positives at each threshold",
            "The lines show how often each test rejects when nothing differs, with 95% intervals.",
        )
    for show, (title, caption) in captions.items():
        yield _picture("threshold_sweep", title, caption, result, show=show)


def _study(result: StudyResult) -> Iterator[ReportFigure]:
    caption = "The bands are 95% intervals, and the dotted line is the significance level."
    for scenario in result.table["scenario"].unique():
        yield _picture("simulation_study", "How often each test rejects", caption, result, scenario)


def _single(name: str, title: str, caption: str) -> Callable[[Any], Iterator[ReportFigure]]:
    return lambda result: iter([_picture(name, title, caption, result)])


_DRAWERS: dict[str, Callable[[Any], Iterator[ReportFigure]]] = {
    "compare": _compare,
    "compare_correlations": _compare,
    "compare_layers": _single(
        "layers",
        "The evidence in each layer",
        "The layers share their permutations, so the correction allows for how alike they are.",
    ),
    "spectral_test": _spectral,
    "threshold_sweep": _sweep,
    "simulation_study": _study,
    "level_and_power": _single(
        "level_and_power",
        "False positives and power",
        "Power means little for a test whose false positives lie above the dotted line.",
    ),
    "subsample_null": _single(
        "subsample_null",
        "False positives in random splits",
        "Nothing differs here, so a valid test stays at or below the dotted line.",
    ),
    "power_curve": _single(
        "power_curve",
        "Power by the size of the study",
        "The 95% intervals cover the subsampling, and not the pilot study's own luck.",
    ),
}
