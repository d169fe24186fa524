"""Graph measures against density, by group."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import special

from netspectest._core.display import format_pvalue
from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.options import check_choice, one_or_more
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.plot._canvas import Canvas
from netspectest.plot._labelled import Labelled, has_subjects, labelled
from netspectest.text.vocabulary import capitalized, measure_name

_ROW, _FOOT = 2.6, 0.5  # inches


def measures(
    result: CompareResult, names: str | Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each graph measure of the whole network against density, by group.

    A line is a group's mean, with nothing adjusted for. Its band is the confidence interval of
    that mean, which allows for any `family` or `subject`. A number is cut at its median. Each
    heading gives the corrected p-value of the area under the curve.

    Parameters
    ----------
    result : CompareResult
        From a test with ``measures=True``.
    names : str or list of str, optional
        The default is all the measures that were tested.
    ax : matplotlib.axes.Axes, optional
        One wide Axes, which holds all the panels.

    Returns
    -------
    matplotlib.axes.Axes
    """
    table = style.expect(result, CompareResult, "measures", "compare").measures.set_index("measure")
    tested = result.record.measures
    if tested is None or not (known := tested.plan.network):
        raise InputError("This result has measures of nodes only. Draw them with node_measures.")
    chosen = [check_choice("names", name, known) for name in one_or_more("names", names or known)]
    columns = min(len(chosen), 4 if len(chosen) in (4, 7, 8) else 3)
    rows = -(-len(chosen) // columns)
    size = (10 if columns > 1 else 6.4, _FOOT + _ROW * rows)
    ax = style.axes(ax, size, whole=True)
    canvas, groups = Canvas(ax, size), labelled(result, None, False).as_groups()
    wide, high = canvas.width / columns, (canvas.height - _FOOT) / rows
    for k, name in enumerate(chosen):
        left, top = wide * (k % columns), canvas.height - high * (k // columns)
        pvalue = float(table["pvalue"][name])
        heading = f"{capitalized(measure_name(name))}, {format_pvalue(pvalue)}"
        weight = "bold" if pvalue <= result.alpha else "normal"
        canvas.text(left + 0.3, top - 0.16, heading, style.NORMAL, weight=weight)
        inner = canvas.inset((left, top - high - 0.2, wide - 0.15, high - 0.12))
        _draw(inner, result, groups, tested.plan.densities, tested.curves[..., known.index(name)])
    key = [
        ("-", style.group_style(k)["color"], f"{style.shorten(label)} (n = {count:,})")
        for k, (label, count) in enumerate(zip(groups.labels, groups.sizes, strict=True))
    ]
    canvas.key(0.3, _FOOT - 0.1, key, canvas.width - 0.4)
    note = f"Bands are {100 * (1 - result.alpha):g}% intervals of the means."
    if not has_subjects(result):
        note = (
            "Each group has one network, and a small group's is noisier, which the tests allow for."
        )
    canvas.text(0.3, 0.1, f"{note} The p-values are corrected.", color=style.GREY)
    canvas.shrink_insets()
    style.label_simulated(ax, result.simulated, below=False)
    return ax


def _draw(
    ax: Axes, result: CompareResult, groups: Labelled, densities: Sequence[float], curves: Array
) -> None:
    """Draw one measure's networks x densities values."""
    model, meta = result.record.model, result.population.meta
    clusters, used = np.arange(len(curves)), np.ones(len(curves), bool)
    if has_subjects(result):
        used, column = model.used, model.subject if model.family is None else model.family
        clusters = clusters if column is None else pd.factorize(meta[column])[0]
    for k in range(len(groups.labels)):
        own, look = used & (groups.values == k), style.group_style(k)
        mean, margin = mean_and_margin(curves[own], clusters[own], result.alpha)
        if len(densities) == 1:
            ax.errorbar([k], mean, margin, **look)
            ax.set(xticks=[], xlim=(-0.7, len(groups.labels) - 0.3))
            continue
        ax.plot(densities, mean, markersize=3, linewidth=1.3, **look)
        ax.fill_between(
            densities, mean - margin, mean + margin, color=look["color"], alpha=0.2, lw=0
        )
        ax.set_xlabel("density")
    ax.yaxis.set_major_locator(MaxNLocator(4))


def mean_and_margin(curves: Array, clusters: Array, alpha: float) -> tuple[Array, Array]:
    """Return the mean of networks x densities values, and half of its cluster-robust interval."""
    values = pd.DataFrame(curves)
    sums = (values - values.mean()).groupby(clusters).sum(min_count=1)
    count = sums.count().where(sums.count() > 1)
    error = np.sqrt((sums**2).sum() * count / (count - 1)) / values.count()
    return values.mean().to_numpy(), np.asarray(special.stdtrit(count - 1, 1 - alpha / 2) * error)
