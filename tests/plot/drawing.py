"""Small results to draw, and ways to read a figure back."""

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import netspectest as nst

AWKWARD = ["<b>x</b>", "a_$b$", "_x", r"$\bad$"]
QUIET = {"rng": 0, "n_jobs": 1, "progress": False}


def population(n_nodes=8, labels=("a", "b"), size=6, *, nodes=None, shift=4.0, simulated=True):
    """The first group is higher among the first three nodes."""
    rng = np.random.default_rng(1)
    labels = list(labels)
    groups = np.repeat(labels, size)
    upper = np.triu(rng.normal(size=(len(groups), n_nodes, n_nodes)), 1)
    upper[:size, :3, :3] += np.triu(np.full((3, 3), shift), 1)
    meta = {
        "group": pd.Categorical(groups, labels),
        "age": rng.uniform(20, 70, len(groups)),
        "site": np.resize(["A", "B"], len(groups)),
    }
    return nst.Population(upper + upper.swapaxes(1, 2), meta, nodes, simulated=simulated)


def awkward_population(simulated=True):
    names = [*AWKWARD, *"efgh"]
    nodes = pd.DataFrame({"system": np.resize(AWKWARD[:3], 8)}, index=names)
    return population(labels=AWKWARD[1:3], nodes=nodes, simulated=simulated)


def compare(pop, **options):
    return nst.compare(pop, **{"permutations": 99, **QUIET, **options})


@cache
def results(simulated=True):
    """One result of each kind that takes a population."""
    pop = awkward_population(simulated)
    few = {"repeats": 6, "permutations": 19, "tests": ["compare", "avg"], **QUIET}
    return {
        "compare": compare(pop),
        "measures": compare(pop, measures=["efficiency", "degree"], densities=[0.3, 0.5]),
        "layers": nst.compare_layers(dict.fromkeys(AWKWARD[:2], pop), permutations=99, **QUIET),
        "spectral_test": nst.spectral_test(pop, rng=0),
        "frobenius_test": nst.frobenius_test(pop.threshold(0.5)),
        "subsample_null": nst.subsample_null(pop, **few),
        "threshold_sweep": nst.threshold_sweep(pop, thresholds=[0.3, 0.8], **few),
        "power_curve": nst.power_curve(pop, sizes=[4, 5], **few),
    }


def blank(size=(10, 4)):
    figure = Figure(size, dpi=50)
    FigureCanvasAgg(figure)
    return figure.add_axes((0, 0, 1, 1))


def shown(ax):
    """Render, and return every string as the renderer received it. None may be mathematics."""
    renderer = FigureCanvasAgg(ax.figure).get_renderer()
    strings = []

    def record(gc, x, y, text, prop, angle, ismath=False, mtext=None):
        assert not ismath, text
        strings.append(text)

    renderer.draw_text = record
    ax.figure.draw(renderer)
    return strings


def text_boxes(ax):
    renderer = ax.figure.canvas.get_renderer()
    ax.figure.draw(renderer)
    texts = [text for text in ax.get_children() if isinstance(text, Text) and text.get_text()]
    return [(text, text.get_window_extent(renderer)) for text in texts]
