"""How long the thresholding widget takes to follow its slider.

Each move is timed in the kernel, from the new value to the finished markup: threshold, test, figure
and PNG. The peer is the same work done plainly, with a pyplot figure of three heat maps.

    python benchmarks/widgets_redraw.py
"""

import io
import time
import warnings

import matplotlib.pyplot as plt
import numpy as np

import netspectest as nst
from data_loaders import load_cobre, load_microbiome

MOVES = 7


def plain_redraw(pop, threshold):
    networks = pop.threshold(threshold)
    nst.compare(networks, permutations=999, localize=False, rng=0, progress=False)
    groups, matrices = networks.meta["group"], networks.to_numpy()
    first, second = (matrices[groups == label].mean(axis=0) for label in groups.unique())
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.5), dpi=130, layout="constrained")
    for ax, matrix in zip(axes, (first, second, first - second), strict=True):
        figure.colorbar(ax.imshow(matrix))
    figure.savefig(io.BytesIO())
    plt.close(figure)


def milliseconds(move, positions):
    times = []
    for position in positions:
        start = time.perf_counter()
        move(position)
        times.append(1000 * (time.perf_counter() - start))
    return np.median(times), max(times)


def measure(name, pop, budget):
    widget = nst.widgets.ThresholdWidget(pop, rng=0)
    widget.wait()
    positions = np.linspace(0.1, 0.7, MOVES) * widget.controls["threshold"].max

    def move(position):
        widget.controls["threshold"].value = position
        widget.wait()

    plain, _ = milliseconds(lambda position: plain_redraw(pop, position), positions[1::2])
    for test in ("compare", "mnbs"):
        widget.controls["test"].value = test
        widget.wait()
        median, worst = milliseconds(move, positions)
        ratio = f", {median / plain:.2f} of the plain redraw" * (test == "compare")
        print(f"{name}, {test}: median {median:.0f} ms, worst {worst:.0f} of {budget} ms{ratio}")
    widget.close()


if __name__ == "__main__":
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    plt.switch_backend("agg")
    measure("microbiome", load_microbiome(), 300)
    measure("COBRE AAL", load_cobre("aal"), 1000)
