"""Power of `compare` beside four other permutation tests, on the same draws.

Usage: python -m benchmarks.compare_power [repeats [permutations]]

The peers are written out plainly here, and share no code with the package.
"""

import sys
import warnings

import joblib
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

import netspectest as nst
from benchmarks.compare_scenarios import HELD_OUT, REQUIRED, TUNED
from netspectest._core.edges import edge_ends, node_count, to_matrices


def largest_extent(above, n_nodes):
    low, high = (ends[above] for ends in edge_ends(n_nodes))
    graph = sparse.csr_array((np.ones(len(low)), (low, high)), shape=(n_nodes, n_nodes))
    return np.bincount(
        csgraph.connected_components(graph, directed=False)[1][low], minlength=1
    ).max()


def peers(first, second, permutations, rng):
    data = np.vstack([first, second]).astype(float)
    data -= data.mean(axis=0)
    labels = np.repeat([1.0, 0.0], [len(first), len(second)])
    labels = (labels - labels.mean()) / labels.std() / np.sqrt(len(labels))
    contrasts = np.vstack([labels, rng.permuted(np.tile(labels, (permutations, 1)), axis=1)])
    between = contrasts @ data
    r = between / np.maximum(np.linalg.norm(data, axis=0), 1e-12)
    t = np.abs(r) * np.sqrt((len(data) - 2) / np.maximum(1 - r**2, 1e-12))
    z = to_matrices(r.astype(np.float32))
    statistics = {
        "Tr(Z^3)": np.abs(np.einsum("kij,kij->k", z @ z, z)),
        "NBS": np.array([largest_extent(row > 3, node_count(len(row))) for row in t]),
        "max-t": t.max(axis=1),
        "PERMANOVA": (between**2).sum(axis=1),  # rises with the pseudo-F on Euclidean distances
    }
    return {name: np.mean(s >= s[0] * (1 - 1e-9)) for name, s in statistics.items()}


def trial(name, repeat, permutations):
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    rng = np.random.default_rng([repeat, *name.encode()])
    groups = (TUNED | HELD_OUT)[name](rng)
    options = {"permutations": permutations, "localize": False, "n_jobs": 1, "progress": False}
    result = nst.compare(*map(to_matrices, groups), rng=rng, **options)
    return peers(*groups, permutations, rng) | {"compare": result.pvalue}


def main(repeats=200, permutations=399):
    further = [name for name in TUNED if name not in REQUIRED]
    for title, names in [("Main", REQUIRED), ("Also tuned on", further), ("Held out", HELD_OUT)]:
        rows = {}
        for name in names:
            jobs = (joblib.delayed(trial)(name, k, permutations) for k in range(repeats))
            rows[name] = (pd.DataFrame(joblib.Parallel(-1)(jobs)) <= 0.05).mean()
        table = pd.DataFrame(rows).T
        table.loc["mean"] = table.mean()
        print(f"{title}\n{table.to_string(float_format='{:.2f}'.format)}\n", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
