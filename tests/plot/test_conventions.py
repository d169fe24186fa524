"""What holds for every figure."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from netspectest import plot
from tests.plot.drawing import AWKWARD, blank, compare, population, results, shown, text_boxes

# Each figure, the result that it draws, its other arguments, and the user's text that it shows.
FIGURES = {
    "components": ("compare", [], []),
    "edge_weights": ("compare", AWKWARD[:2], AWKWARD[:3]),
    "group_means": ("compare", [], AWKWARD),
    "group_networks": ("compare", [], AWKWARD),
    "mean_weights": ("compare", [], AWKWARD[1:3]),
    "layers": ("layers", [], AWKWARD[:2]),
    "measures": ("measures", [], AWKWARD[1:3]),
    "node_measures": ("measures", [], AWKWARD),
    "node_map": ("compare", [], AWKWARD),
    "overview": ("compare", [], AWKWARD),
    "system_map": ("compare", [], AWKWARD[:3]),
    "null_distribution": ("compare", [], []),
    "power_curve": ("power_curve", [], []),
    "running_rate": ("subsample_null", [], AWKWARD[1:2]),
    "spectrum": ("spectral_test", [], []),
    "subjects": ("compare", [], AWKWARD[1:3]),
    "subnetwork": ("compare", [], AWKWARD),
    "subsample_null": ("subsample_null", [], AWKWARD[1:2]),
    "threshold_sweep": ("threshold_sweep", [], []),
}


def draw(name, simulated=True, **options):
    kind, arguments, _ = FIGURES[name]
    return getattr(plot, name)(results(simulated)[kind], *arguments, **options)


def test_every_figure_of_a_population_is_covered():
    assert set(plot.__all__) - set(FIGURES) == {"level_and_power", "simulation_study"}


@pytest.mark.parametrize("name", FIGURES)
def test_draws_in_the_given_axes_with_names_as_text_and_no_global_state(name):
    figures, settings, ax = plt.get_fignums(), dict(mpl.rcParams), blank()
    assert draw(name, ax=ax) is ax
    strings = shown(ax)
    assert "Simulated data" in strings
    for label in FIGURES[name][2]:
        assert any(label in text for text in strings), label
    assert plt.get_fignums() == figures
    assert dict(mpl.rcParams) == settings


@pytest.mark.parametrize("name", FIGURES)
def test_makes_one_figure_without_axes_and_does_not_call_real_data_simulated(name):
    before = set(plt.get_fignums())
    ax = draw(name, simulated=False)
    try:
        assert set(plt.get_fignums()) - before == {ax.figure.number}
        assert not any("imulated" in text.get_text() for text in ax.texts)
    finally:
        plt.close(ax.figure)


@pytest.mark.parametrize("name", FIGURES)
def test_the_wrong_input_is_named_and_leaves_no_figure(name):
    before = plt.get_fignums()
    with pytest.raises(nst.InputError, match="not a FrobeniusResult"):
        getattr(plot, name)(results()["frobenius_test"], *FIGURES[name][1])
    with pytest.raises(nst.InputError, match="one matplotlib Axes"):
        draw(name, ax=np.array([blank()]))
    assert plt.get_fignums() == before


def test_threads_draw_the_same_pixels():
    def pixels(name):
        ax = draw(name, ax=blank())
        ax.figure.canvas.draw()
        return bytes(ax.figure.canvas.buffer_rgba())

    names = ["group_means", "subnetwork", "overview"]
    alone = list(map(pixels, names))
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(pixels, names)) == alone


def test_the_brain_loads_neither_pyplot_nor_nilearn():
    code = (
        "import sys, netspectest.plot.brain as b; assert b.outline('z');"
        "assert not {'matplotlib.pyplot', 'nilearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("n_nodes", "n_groups", "n_systems"), [(16, 4, 0), (48, 2, 6), (116, 3, 30), (400, 2, 17)]
)
def test_long_names_neither_overlap_nor_leave_the_figure(n_nodes, n_groups, n_systems):
    nodes = pd.DataFrame(index=[f"Left_Superior_Frontal_Gyrus_part_{k}" for k in range(n_nodes)])
    if n_systems:
        nodes["system"] = [f"Dorsal attention network {k * k % n_systems}" for k in range(n_nodes)]
    labels = [f"participants with diagnosis number {k}" for k in range(n_groups)]
    result = compare(population(n_nodes, labels, 4, nodes=nodes), permutations=19)
    for figure in (
        plot.group_means,
        plot.subnetwork,
        plot.overview,
        plot.system_map,
        plot.node_map,
        plot.group_networks,
    ):
        ax = figure(result)
        boxes, frame = text_boxes(ax), ax.figure.bbox.padded(1)
        plt.close(ax.figure)
        for text, box in boxes:
            assert frame.contains(*box.min), text
            assert frame.contains(*box.max), text
        level = [(text, box.padded(-1.5)) for text, box in boxes if not text.get_rotation()]
        assert not [(a, b) for (a, x), (b, y) in combinations(level, 2) if x.overlaps(y)]


@pytest.mark.parametrize(
    "networks",
    [
        np.zeros((4, 3, 3)),
        np.ones((4, 3, 3)),
        -np.ones((4, 3, 3)),
        population(3, size=2).to_numpy() * 1e9,
        population(3, size=2).to_numpy() * 1e-9,
        np.repeat([0.0, 1.0], 18).reshape(4, 3, 3),
    ],
    ids=["empty", "full", "negative", "huge", "tiny", "separated"],
)
def test_degenerate_networks_are_drawn_without_nan(networks):
    result = compare(nst.Population(networks, {"group": list("aabb")}))
    strings = shown(plot.edge_weights(result, 0, 1, ax=blank()))
    strings += shown(plot.null_distribution(result, "combined", ax=blank()))
    for figure in (
        plot.group_means,
        plot.subnetwork,
        plot.subjects,
        plot.null_distribution,
        plot.overview,
        plot.node_map,
        plot.group_networks,
    ):
        strings += shown(figure(result, ax=blank()))
    assert not [text for text in strings if "nan" in text or "inf" in text]
