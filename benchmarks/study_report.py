"""Write the summary table and the five figures of docs/simulation-study.md from a results file.

It also prints that page's tables. Run: python benchmarks/study_report.py study.db [folder]
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import netspectest as nst
from netspectest.experiments import read_study

FIGURES = {
    "block-model": ["sbm", "sbm-sparse"],
    "graphon": ["graphon", "graphon-sparse", "graphon-scaled-first"],
    "correlated": ["correlated", "correlated-independent"],
    "beta": ["beta", "beta-sparse"],
    "three-groups": ["three-groups"],
}
TESTS = {"avg": "SPE-AVG", "sbm": "SPE-SBM", "mnbs": "SPE-MNBS", "frobenius": "DFRO"}
FULL_GRID, FULL_REPEATS = np.arange(100, 1001, 100), 5000


def draw_figures(study, folder):
    for name, wanted in FIGURES.items():
        if scenarios := [s for s in wanted if s in study.options["scenarios"]]:
            figure = nst.plot.simulation_study(study, scenarios).figure
            figure.savefig(folder / f"{name}.png", dpi=100)
            plt.close(figure)


def print_rates(rows, digits):
    """Print each test's mean rate over the rows' n, as the paper's statistic / the seed-free."""
    sums = rows.groupby(["scenario", "case", "n_networks", "test", "statistic"], sort=False)
    rates = sums["rejections"].sum() / sums["repeats"].sum()
    print(f"| scenario | m | {' | '.join(TESTS.values())} |\n{'|---' * (2 + len(TESTS))}|")
    for (scenario, case, m), cell in rates.groupby(level=[0, 1, 2], sort=False):
        if cell.min() >= 0.995:  # a power of 1.00 throughout
            continue
        tests = cell.index.get_level_values("test")
        texts = [" / ".join(f"{x:.{digits}f}" for x in cell[tests == test]) for test in TESTS]
        note = "" if case in ("same", "different") else f", {case}"
        print(f"| `{scenario}`{note} | {m} | {' | '.join(texts)} |")


def print_cost(cost):
    """Estimate the paper's grid, with each scenario's cost a power law between measured n."""
    seconds = pd.Series(0.0, FULL_GRID)
    for _, rows in cost.groupby(["scenario", "n_networks"]):
        x, y, wanted = np.log(rows["n_nodes"]), np.log(rows["seconds"]), np.log(FULL_GRID)
        beyond = np.maximum(wanted - x.max(), 0)  # past the largest n, assume the worst: n cubed
        seconds += np.exp(np.interp(wanted, x, y) + 3 * beyond)
    print(f"CPU seconds for one repeat of every cell, by n:\n{seconds.round(2).to_dict()}")
    print(f"This file: {(cost['seconds'] * cost['repeats']).sum() / 60:.0f} core-minutes")
    print(f"The full grid: {FULL_REPEATS * seconds.sum() / 3600:.0f} core-hours")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results")
    parser.add_argument("folder", nargs="?", type=Path, default="docs/simulation")
    arguments = parser.parse_args()
    study = read_study(arguments.results)
    table = study.table
    arguments.folder.mkdir(parents=True, exist_ok=True)
    table.round(4).assign(simulated=True).to_csv(arguments.folder / "rates.csv", index=False)
    draw_figures(study, arguments.folder)
    print("Level, over every n:")
    print_rates(table[table["case"] == "same"], 3)
    for n_nodes in sorted({500, 1000} & set(table["n_nodes"])):
        print(f"\nPower at n = {n_nodes}:")
        print_rates(table[(table["case"] != "same") & (table["n_nodes"] == n_nodes)], 2)
    print()
    print_cost(study.cost)


if __name__ == "__main__":
    main()
