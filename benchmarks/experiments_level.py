"""The level of the sweep's corrected p-value on real networks, beside picking the best threshold.

Each repeat deals the networks of one class into two groups at random, so nothing differs.

    python benchmarks/experiments_level.py
"""

import warnings

import numpy as np
from scipy import stats

import netspectest as nst
from data_loaders import load_cobre, load_microbiome

ALPHA = 0.05
SWEEP = {"tests": "compare", "repeats": 0, "permutations": 99, "n_jobs": 1, "progress": False}


def rejections(population, sizes, repeats, **grid):
    rng, found = np.random.default_rng(0), []
    for _ in range(repeats):
        rows = rng.choice(len(population), sum(sizes), replace=False)
        first, second = population[rows[: sizes[0]]], population[rows[sizes[0] :]]
        sweep = nst.threshold_sweep(first, second, **grid, **SWEEP, rng=rng)
        found.append((sweep.pvalue, sweep.thresholds["pvalue"].min()))
    return (np.array(found) <= ALPHA).sum(axis=0)


def main():
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    microbiome, cobre = load_microbiome(), load_cobre("aal")
    term = microbiome[microbiome.meta["group"] == "term"]
    controls = cobre[cobre.meta["group"] == "control"]
    cases = {
        "microbiome term, 18 and 8, 8 default thresholds": (term, (18, 8), 500, {}),
        "COBRE controls, 15 and 15, 4 densities": (
            controls,
            (15, 15),
            400,
            {"densities": [0.05, 0.1, 0.2, 0.4]},
        ),
    }
    for name, (population, sizes, repeats, grid) in cases.items():
        print(f"{name}, {repeats} repeats")
        counts = rejections(population, sizes, repeats, **grid)
        for label, count in zip(("corrected", "smallest uncorrected"), counts, strict=True):
            low, high = stats.binomtest(count, repeats).proportion_ci(method="wilson")
            print(f"  {label:<21} {count / repeats:.3f} ({low:.3f} to {high:.3f})", flush=True)


if __name__ == "__main__":
    main()
