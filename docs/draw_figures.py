"""Draw the pictures of docs/figures.md into docs/images.

Run it as `python -m docs.draw_figures`, or name the pictures to draw. COBRE and the vaginal
microbiome are fetched by `data_loaders`, and everything else is simulated.
"""

import sys
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import netspectest as nst
from data_loaders import load_cobre, load_microbiome
from docs.refresh import save_small

IMAGES = Path(__file__).with_name("images")
RUN = {"rng": 0, "progress": False}
FEW = {"tests": ["compare", "avg"], "permutations": 99, **RUN}


@cache
def cobre():
    """Schizophrenia against controls, a result with a clear finding."""
    networks = load_cobre("aal", method="pearson", fisher_z=True, progress=False)
    return nst.compare(networks, covariates=["age", "sex"], reference="control", **RUN)


@cache
def microbiome():
    """Preterm against term births, a null result."""
    return nst.compare(load_microbiome(progress=False), reference="term", **RUN)


@cache
def cohort():
    """The simulated example cohort."""
    return nst.example_cohort(rng=0)


@cache
def splits():
    """Random splits of that cohort."""
    return nst.subsample_null(cohort(), repeats=100, **FEW)


def trial():
    """Simulate 30 people before and after a treatment that strengthens one system's edges."""
    rng = np.random.default_rng(0)
    upper = 0.3 + 0.1 * rng.normal(size=(30, 2, 12, 12)) + 0.05 * rng.normal(size=(30, 1, 1, 1))
    upper[15:, 1, :4, :4] += 0.12
    upper = np.triu(upper.reshape(60, 12, 12), 1)
    meta = {
        "subject": np.repeat(range(30), 2),
        "group": np.repeat(["placebo", "treated"], 30),
        "session": ["before", "after"] * 30,
    }
    nodes = {"system": np.repeat(["motor", "visual", "default"], 4)}
    networks = nst.Population(upper + upper.swapaxes(1, 2), meta, nodes, simulated=True)
    return nst.compare(networks, interaction="session", subject="subject", **RUN)


def study():
    """A small simulation study."""
    grid = {"scenarios": "beta", "n_nodes": [20, 40, 60], "n_networks": [10, 30]}
    return nst.simulation_study(**grid, tests="avg", repeats=100, **RUN)


plot = nst.plot
PICTURES = {
    "overview": lambda: plot.overview(cobre()),
    "overview-null": lambda: plot.overview(microbiome()),
    "system-map": lambda: plot.system_map(cobre()),
    "node-map": lambda: plot.node_map(cobre()),
    "subnetwork": lambda: plot.subnetwork(cobre()),
    "mean-weights": lambda: plot.mean_weights(trial()),
    "edge-weights": lambda: plot.edge_weights(cobre(), *cobre().edges.loc[0, ["node1", "node2"]]),
    "group-networks": lambda: plot.group_networks(microbiome()),
    "group-means": lambda: plot.group_means(cobre()),
    "subjects": lambda: plot.subjects(cohort(), marker="site"),
    "components": lambda: plot.components(cobre()),
    "null-distribution": lambda: plot.null_distribution(microbiome(), "combined"),
    "spectrum": lambda: plot.spectrum(nst.spectral_test(cohort(), rng=0)),
    "threshold-sweep": lambda: plot.threshold_sweep(
        nst.threshold_sweep(cohort(), repeats=0, **FEW)
    ),
    "subsample-null": lambda: plot.subsample_null(splits()),
    "running-rate": lambda: plot.running_rate(splits()),
    "power-curve": lambda: plot.power_curve(nst.power_curve(cohort(), repeats=30, **FEW)),
    "level-and-power": lambda: plot.level_and_power(
        nst.simulation.level_and_power(n_nodes=30, repeats=100, **RUN)
    ),
    "simulation-study": lambda: plot.simulation_study(study()),
}


def main(names):
    """Draw the named pictures, or all of them."""
    for name in names or PICTURES:
        figure = PICTURES[name]().figure
        save_small(figure, IMAGES / f"figure-{name}.png", 150 if name == "overview" else 100)
        plt.close(figure)


if __name__ == "__main__":
    main(sys.argv[1:])
