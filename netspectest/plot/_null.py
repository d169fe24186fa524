"""What a test saw, against what chance gives."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from netspectest._core.display import format_number, format_pvalue
from netspectest._core.edges import Array
from netspectest._core.errors import counted
from netspectest._core.options import check_choice
from netspectest.outcomes.verdict import BROAD
from netspectest.permutation import CompareResult, LayersResult
from netspectest.plot import style
from netspectest.spectral import SpectralResult

_BARS = "#bdbdbd"
_FILLED = 0.8  # of the height; the legend has the rest


def spectrum(result: SpectralResult, *, ax: Axes | None = None) -> Axes:
    """Draw the eigenvalues of the paper's matrix Z against the semicircle.

    With no difference and independent edges, they fill the semicircle from -2 to 2. A difference
    between the groups pushes some outside it, but so does dependence between the edges. The
    random diagonal is left out, and the spectra of more than two groups are pooled.

    Parameters
    ----------
    result : SpectralResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    values = style.expect(result, SpectralResult, "spectrum", "spectral_test").eigenvalues.ravel()
    ax = style.axes(ax)
    low, high = min(values.min(), -2), max(values.max(), 2)
    width = max(4 / np.clip(round(1.1 * np.sqrt(len(values))), 4, 30), (high - low) / 200)
    steps = np.arange(np.floor((low + 2) / width), np.ceil((high + 2) / width + 1e-9) + 1)
    heights, bins = np.histogram(values, steps * width - 2, density=True)
    bars = ax.stairs(heights, bins, fill=True, color=_BARS)
    angles = np.linspace(0, np.pi, 200)
    (curve,) = ax.plot(2 * np.cos(angles), np.sin(angles) / np.pi, color=style.INK, linewidth=1.4)
    entries: list[tuple[Artist, str]] = [(bars, f"{len(values):,} eigenvalues")]
    entries.append((curve, "expected with no difference"))
    if len(outside := values[np.abs(values) > 2]):
        marks = ax.scatter(
            outside, 0 * outside, 26, style.ORANGE, marker="^", clip_on=False, zorder=3
        )
        entries.append((marks, f"{len(outside):,} beyond that range"))
    ax.set(
        xlabel="eigenvalue of the standardised difference between the groups",
        ylabel="density",
        ylim=(0, 1.35 * max(*heights, 1 / np.pi)),
    )
    style.legend(ax, entries, loc="upper right")
    doubt = "" if result.reliable else ", not to be trusted"
    style.title(ax, f"Spectral test: {format_pvalue(result.pvalue)}{doubt}")
    style.label_simulated(ax, result.simulated)
    return ax


def null_distribution(
    result: CompareResult, component: str = "triangles", *, ax: Axes | None = None
) -> Axes:
    """Draw a statistic over the permutations, with its observed value.

    For "triangles", the paper's statistic, the N(0, 1) that the paper assumes is drawn too
    (unless there are more than two groups, where that law does not apply). Where the histogram
    is much wider than the curve, the paper's p-value is far too small.

    Parameters
    ----------
    result : CompareResult
    component : str
        A row of ``result.components``, or "combined", which gives the verdict and is the
        default for a result that has no triangles.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.expect(result, CompareResult, "null_distribution", "compare")
    if component == "triangles" and component not in result.null:
        component = "combined"
    check_choice("component", component, list(result.null.columns))
    ax = style.axes(ax)
    draw_null(ax, result, component)
    if component == "combined":
        style.title(ax, f"The overall test, against chance: {format_pvalue(result.pvalue)}")
    else:
        pvalue = format_pvalue(float(result.components["pvalue"][component]))
        style.title(ax, f"One statistic ({component}), against chance: {pvalue}")
    style.label_simulated(ax, result.simulated)
    return ax


def draw_null(ax: Axes, result: CompareResult, component: str, columns: int = 2) -> None:
    """Draw the histogram, the observed value and their legend."""
    values = result.null[component].to_numpy(float)
    combined, normal = component == "combined", component == "triangles" and _follows_paper(result)
    heights, bins = _histogram(np.log10(values) if combined else values)
    bars = ax.stairs(heights, 10**bins if combined else bins, fill=True, color=_BARS)
    line = ax.axvline(values[0], ymax=_FILLED, color=style.INK, linewidth=2)
    width = f", SD {format_number(values[1:].std())}" if normal else ""
    entries: list[tuple[Artist, str]] = [
        (bars, counted(result.permutations, "permutation") + width)
    ]
    top = heights.max()
    if normal:
        # A curve that towers over the histogram is cut off, rather than flattening it.
        top, x = max(top, min(0.4, 1.6 * top)), np.linspace(-5, 5, 2001)
        density = np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
        (curve,) = ax.plot(x, np.where(density <= top, density, np.nan), color=style.ORANGE, lw=1.4)
        entries.append(
            (curve, "what the spectral test assumes" + (" (cut off)" if top < 0.39 else ""))
        )
    entries.append((line, f"observed: {format_number(values[0])}"))
    label = "evidence of an effect" if combined else f"{component} statistic"
    ax.set(xlabel=label, ylabel="how often", ylim=(0, top / _FILLED), yticks=[])
    if combined:
        style.log_axis(ax, "x")
        ax.xaxis.set_major_locator(LogLocator(numticks=4))  # the labels are long
    style.legend(ax, entries, loc="upper left", ncols=columns, borderaxespad=0.2, columnspacing=1.2)


def _follows_paper(result: CompareResult) -> bool:
    """Whether the triangles are signed, and so on the scale that the paper takes to be N(0, 1)."""
    return result.record.model.rank == 1


def _histogram(values: Array) -> tuple[Array, Array]:
    """Bin the permutations, which may all be equal. The observed value, first, may be far off."""
    others = values[1:]
    pad = 0.5 * max(1, abs(others[0]) / 10) * (np.ptp(others) <= 1e-9 * max(1, abs(others[0])))
    count = int(np.clip(1.5 * np.sqrt(len(others)), 5, 80))
    return np.histogram(others, count, (others.min() - pad, others.max() + pad), density=True)


def components(result: CompareResult, *, ax: Axes | None = None) -> Axes:
    """Draw the p-value of each component, which tells what kind of difference was seen.

    The components' p-values are not adjusted for their number. The combined one is.

    Parameters
    ----------
    result : CompareResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.expect(result, CompareResult, "components", "compare")
    table = result.components
    # The broad test joins only some of the statistics. Those come first, and the others apart.
    joined = table.index.isin(list(BROAD)) | (result.options.get("focus") != "broad")
    table = table.iloc[np.argsort(~joined, kind="stable")]
    ax = style.axes(ax, (7.6, 1.6 + 0.25 * len(table)))
    pvalues = np.array([result.pvalue, *table["pvalue"]])
    rows = np.array([-0.3, *(np.arange(2, len(table) + 2) + 1.3 * np.sort(~joined))])
    colors = [style.INK, *[style.GREY] * len(table)]
    faces = np.where(pvalues <= result.alpha, colors, "white")
    headings = {1.1: "The overall test joins these:"}
    if not joined.all():
        headings[rows[1 + joined.sum()] - 0.9] = "These only describe:"
    for y, text in headings.items():
        look = {"ha": "right", "va": "center", "fontsize": style.SMALL + 0.5, "weight": "bold"}
        ax.text(-0.01, y, text, look, transform=ax.get_yaxis_transform())
    ax.hlines(rows, 1, pvalues, colors, linewidth=1.2)
    ax.scatter(pvalues, rows, 42, faces, edgecolors=colors, linewidths=1.2, zorder=3, clip_on=False)
    ax.axvline(result.alpha, color=style.GREY, linestyle=":", linewidth=1)
    style.log_axis(ax, "x")
    kinds = [f"{sees} ({name})" for name, sees in table["sees"].items()]
    ax.set_yticks(rows, ["the overall test (combined)", *kinds])
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(1, min(0.6 / len(result.null), result.alpha / 2)), ylim=(rows[-1] + 0.7, -1.1))
    ax.set_xlabel(f"p-value (a filled dot is {result.alpha:g} or less)")
    style.title(ax, "What kind of difference is there?")
    style.label_simulated(ax, result.simulated)
    return ax


def layers(result: LayersResult, *, ax: Axes | None = None) -> Axes:
    """Draw the joint p-value of several layers, and each layer's before and after correction.

    Parameters
    ----------
    result : LayersResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    table = style.expect(result, LayersResult, "layers", "compare_layers").layers
    ax = style.axes(ax, (7.2, 1.9 + 0.28 * len(table)))
    pvalues, rows = np.array([result.pvalue, *table["pvalue"]]), np.r_[-0.5, 1 : len(table) + 1]
    faces = np.where(pvalues <= result.alpha, style.INK, "white")
    ax.hlines(rows, 1, pvalues, style.GREY, linewidth=1.2)
    ax.scatter(pvalues, rows, 42, faces, edgecolors=style.INK, zorder=3, clip_on=False)
    alone = ax.scatter(table["unadjusted"], rows[1:], 60, style.ORANGE, marker="|", zorder=4)
    ax.axvline(result.alpha, color=style.GREY, linestyle=":", linewidth=1)
    style.log_axis(ax, "x")
    ax.set_yticks(rows, ["all layers together", *map(style.name, table["layer"])])
    ax.tick_params(axis="y", length=0)
    least = min(0.6 * table["unadjusted"].min(), 0.6 * result.pvalue, result.alpha / 2)
    ax.set(xlim=(1, least), ylim=(rows[-1] + 0.7, -1.2))
    ax.set_xlabel(f"corrected p-value (a filled dot is {result.alpha:g} or less)")
    style.side_legend(ax, [(alone, "the layer alone,\nuncorrected")])
    style.title(ax, "In which layers is there an effect?")
    style.label_simulated(ax, result.simulated)
    return ax
