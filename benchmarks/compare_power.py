"""Power of `compare` beside four other permutation tests, on the same draws.

Usage: python -m benchmarks.compare_power [repeats [main|tuned|held-out ...]]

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

PERMUTATIONS = 399


def largest_extents(above):
    """Each row's largest connected set of edges, from one graph that holds all rows apart."""
    n_nodes = node_count(above.shape[1])
    rows, edges = np.nonzero(above)
    low, high = (ends[edges] + rows * n_nodes for ends in edge_ends(n_nodes))
    graph = sparse.csr_array((np.ones(len(low)), (low, high)), shape=(len(above) * n_nodes,) * 2)
    parts = csgraph.connected_components(graph, directed=False)[1]
    return np.bincount(parts[low], minlength=len(parts))[parts].reshape(len(above), -1).max(axis=1)


def peers(first, second, permutations, rng):
    data = np.vstack([first, second]).astype(float)
    data -= data.mean(axis=0)
    labels = np.repeat([1.0, 0.0], [len(first), len(second)])
    labels = (labels - labels.mean()) / labels.std() / np.sqrt(len(labels))
    contrasts = np.vstack([labels, rng.permuted(np.tile(labels, (permutations, 1)), axis=1)])
    between = contrasts @ data
    r = between / np.maximum(np.linalg.norm(data, axis=0), 1e-12)
    size = np.abs(r)  # rises with |t| = |r| sqrt(df / (1 - r^2))
    z = to_matrices(r.astype(np.float32))
    statistics = {
        "Tr(Z^3)": np.abs(np.einsum("kij,kij->k", z @ z, z)),
        "NBS": largest_extents(size > 3 / np.sqrt(9 + len(data) - 2)),
        "max-t": size.max(axis=1),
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


def main(repeats="200", *only):
    sets = {
        "main": REQUIRED,
        "tuned": [n for n in TUNED if n not in REQUIRED],
        "held-out": HELD_OUT,
    }
    for title in only or sets:
        rows = {}
        for name in sets[title]:
            jobs = (joblib.delayed(trial)(name, k, PERMUTATIONS) for k in range(int(repeats)))
            rows[name] = (pd.DataFrame(joblib.Parallel(-1)(jobs)) <= 0.05).mean()
        table = pd.DataFrame(rows).T
        table.loc["mean"] = table.mean()
        print(f"{title}\n{table.to_string(float_format='{:.2f}'.format)}\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
