"""The level of the sweep's corrected p-value on real networks, beside picking the best threshold.

Each repeat deals the networks of one class into two groups at random, so nothing differs.

    python benchmarks/experiments_level.py
"""

import warnings

import numpy as np
from scipy import stats

import netspectest as nst
from data_loaders import load_cobre, load_microbiome

ALPHA, REPEATS = 0.05, 500
SWEEP = {"tests": "compare", "repeats": 0, "permutations": 99, "n_jobs": 1, "progress": False}


def measure(name, population, group, first, second):
    pool = population[population.meta["group"] == group]
    rng, found = np.random.default_rng(0), []
    for _ in range(REPEATS):
        rows = rng.choice(len(pool), first + second, replace=False)
        sweep = nst.threshold_sweep(pool[rows[:first]], pool[rows[first:]], **SWEEP, rng=rng)
        found.append((sweep.pvalue, sweep.thresholds["pvalue"].min()))
    print(f"{name} {group}, {first} and {second}, {REPEATS} repeats")
    counts = (np.array(found) <= ALPHA).sum(axis=0)
    for label, count in zip(("corrected", "smallest uncorrected"), counts, strict=True):
        low, high = stats.binomtest(count, REPEATS).proportion_ci(method="wilson")
        print(f"  {label:<21} {count / REPEATS:.3f} ({low:.3f} to {high:.3f})", flush=True)


def main():
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    measure("microbiome", load_microbiome(), "term", 18, 8)
    measure("COBRE", load_cobre("aal"), "control", 20, 20)


if __name__ == "__main__":
    main()
