"""Power of `compare` beside four other permutation tests, on the same draws.

Usage: python -m benchmarks.compare_power [table ...] [--repeats N] [--jobs N]

The tables of power are `headline`, `further`, `kept-aside`, `planted` and `uniform`, and
`equal-means` has a true null. `sizes` finds the group size that gives 80% power, and `costs` times
one p-value. The peers are written out plainly here, and share no statistics with the package.
"""

import argparse
import time
import warnings
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse import csgraph

import netspectest as nst
from benchmarks.compare_scenarios import (
    EQUAL_MEANS,
    FURTHER,
    HEADLINE,
    KEPT_ASIDE,
    PLANTED,
    UNIFORM,
)
from netspectest._core.edges import edge_ends, node_count, to_matrices
from netspectest.engine.pvalues import combined_pvalue
from netspectest.model.options import Specification
from netspectest.outcomes.edges import Analysis, Calibration

PERMUTATIONS, ALPHA, TARGET = 399, 0.05, 0.8
# Each set, with its repeats. Planted effects are on many nodes, and near a power of 1.
SETS = {
    "headline": (HEADLINE, 400),
    "further": (FURTHER, 200),
    "kept-aside": (KEPT_ASIDE, 200),
    "planted": (PLANTED, 100),
    "uniform": (UNIFORM, 200),
    "equal-means": (EQUAL_MEANS, 400),
}
SCENARIOS = {name: draw for scenarios, _ in SETS.values() for name, draw in scenarios.items()}
SIZES = (4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100, 130)
SIZE_REPEATS = 100
LARGEST_SHARE = 0.8  # of a real group; beyond it, all draws are nearly the same study


def largest_extents(above):
    """Each row's largest connected set of edges, from one graph that holds all rows apart."""
    n_nodes = node_count(above.shape[1])
    rows, edges = np.nonzero(above)
    low, high = (ends[edges] + rows * n_nodes for ends in edge_ends(n_nodes))
    graph = sparse.csr_array((np.ones(len(low)), (low, high)), shape=(len(above) * n_nodes,) * 2)
    parts = csgraph.connected_components(graph, directed=False)[1]
    return np.bincount(parts[low], minlength=len(parts))[parts].reshape(len(above), -1).max(axis=1)


def cubed_traces(scores):
    matrices = to_matrices(scores)
    return np.abs(np.einsum("kij,kij->k", matrices @ matrices, matrices))


def peers(study, rng, only_nbs=False):
    """The p-values of the peers, which adjust linearly for any covariates."""
    covariates = pd.get_dummies(study.meta.assign(group=1)).to_numpy(float)
    basis = linalg.orth(covariates)

    def residuals(columns):
        return columns - basis @ (basis.T @ columns)

    data = residuals(np.nan_to_num(study.edges))  # only edges that no network has are missing
    labels = residuals(study.meta["group"].to_numpy(float))
    permuted = rng.permuted(np.tile(labels, (PERMUTATIONS, 1)), axis=1)
    contrasts = residuals(np.vstack([labels, permuted]).T).T
    contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True)
    between = contrasts.astype(np.float32) @ data.astype(np.float32)
    r = between / np.maximum(np.linalg.norm(data, axis=0), 1e-6).astype(np.float32)
    size = np.abs(r)  # rises with |t| = |r| sqrt(df / (1 - r^2))
    statistics = {"NBS": largest_extents(size > 3 / np.sqrt(9 + len(data) - basis.shape[1] - 1))}
    if not only_nbs:
        statistics |= {
            "PERMANOVA": (between**2).sum(axis=1),  # rises with the pseudo-F on Euclidean distances
            "max-t": size.max(axis=1),
            "Tr(Z^3)": np.concatenate([cubed_traces(part) for part in np.array_split(r, 16)]),
        }
    return {name: np.mean(s >= s[0] * (1 - 1e-5)) for name, s in statistics.items()}


def verdicts(study, focuses, rng):
    """The p-values of `compare`, without the components and tables that they do not rest on."""
    meta = study.meta.astype({"group": "category"})
    population = nst.Population._from_edges(study.edges, meta)
    specification = Specification(covariates=list(meta.columns.drop("group")))
    calibration = Calibration(PERMUTATIONS, int(rng.integers(2**31)), 1, population.is_binary)
    analysis, pvalues = Analysis(population, specification, calibration), {}
    for focus in focuses:
        analysis.calibration = replace(calibration, focus=focus)
        pvalues[focus] = combined_pvalue(analysis.null(lambda _: None))
    return pvalues


def trial(name, repeat):
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    rng = np.random.default_rng([repeat, *name.encode()])
    study = SCENARIOS[name](rng)
    return peers(study, rng) | verdicts(study, ["local", "broad"], rng)


def sized_trial(name, test, size, repeat):
    rng = np.random.default_rng([repeat, size, *name.encode()])
    study = SCENARIOS[name](rng, (size, size))
    if test == "NBS":
        return peers(study, rng, only_nbs=True)["NBS"]
    return verdicts(study, ["broad"], rng)["broad"]


def needed_size(name, test, repeats, parallel):
    """Return the size of each group at which power reaches `TARGET`, as text.

    It steps along `SIZES` from the scenario's own size, and interpolates where power crosses.
    """
    scenario, powers = SCENARIOS[name], {}
    sizes = [size for size in SIZES if size <= LARGEST_SHARE * min(map(len, scenario.pools))]
    place = min(np.searchsorted(sizes, min(scenario.sizes)), len(sizes) - 1)
    while 0 <= place < len(sizes) and place not in powers:
        jobs = (joblib.delayed(sized_trial)(name, test, sizes[place], k) for k in range(repeats))
        powers[place] = np.mean(np.array(parallel(jobs)) <= ALPHA)
        last, place = place, place + (1 if powers[place] < TARGET else -1)
    if place not in powers:
        return f"{'over' if place > last else 'at most'} {sizes[last]}"
    pair = sorted([last, place])
    return f"{np.interp(TARGET, [powers[k] for k in pair], [sizes[k] for k in pair]):.0f}"


def print_row(name, cells):
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def print_sizes(repeats, parallel):
    print_row("group size for 80% power", ["NBS", "broad"])
    for name in HEADLINE | KEPT_ASIDE | FURTHER:
        print_row(name, [needed_size(name, test, repeats, parallel) for test in ("NBS", "broad")])


def print_powers(title, names, repeats, parallel):
    rows = []
    for name in names:
        count = repeats // 2 if name.startswith("200 regions") else repeats  # ten times as slow
        pvalues = pd.DataFrame(parallel(joblib.delayed(trial)(name, k) for k in range(count)))
        if not rows:
            print_row(f"{title}, {repeats} repeats", pvalues.columns)
        rows.append((pvalues <= ALPHA).mean())
        print_row(name, rows[-1].map("{:.3f}".format))
    print_row("mean", pd.DataFrame(rows).mean().map("{:.3f}".format))


def print_costs(repeats):
    """Print the CPU time of one p-value, as the experiments compute it, under each focus."""
    print_row("milliseconds for a p-value", ["local", "broad", "ratio"])
    for name in ("COBRE: schizophrenia, control", "200 regions; ABIDE NYU: autism, control"):
        rng, times = np.random.default_rng(0), np.empty((repeats, 2))
        study = SCENARIOS[name](rng)
        for repeat, column in np.ndindex(times.shape):
            start = time.process_time()
            verdicts(study, [("local", "broad")[column]], rng)
            times[repeat, column] = 1000 * (time.process_time() - start)
        local, broad = np.median(times, axis=0)
        print_row(name, [f"{local:.0f}", f"{broad:.0f}", f"{local / broad:.1f}"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=[*SETS, "sizes", "costs"])
    parser.add_argument("--repeats", type=int)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    parallel = joblib.Parallel(arguments.jobs)
    for title in arguments.tables:
        if title == "sizes":
            print_sizes(arguments.repeats or SIZE_REPEATS, parallel)
        elif title == "costs":
            print_costs(arguments.repeats or 15)
        else:
            names, repeats = SETS[title]
            print_powers(title, names, arguments.repeats or repeats, parallel)
        print()


if __name__ == "__main__":
    main()
