"""Bias of `effect_size`, and how often its 95% interval covers the truth.

Usage: python -m benchmarks.compare_effect [repeats]

Each group is drawn with replacement from a fixed set of networks, so the truth is known exactly.
"""

import sys
import warnings

import numpy as np

from benchmarks.compare_scenarios import among, cobre, sbm
from data_loaders import load_microbiome
from netspectest._core.edges import to_edges
from tests.permutation.helpers import run, two_groups


def cases():
    rng = np.random.default_rng(0)
    edges = to_edges(cobre().to_numpy()[:, ::2, ::2])
    control = (cobre().meta["group"] == "control").to_numpy()
    healthy, ill = edges[control], edges[~control]
    women = load_microbiome("sparcc", draws=20)
    term = women._edges()[women.meta["group"] == "term"]
    block = among(range(20), range(20), 58)
    blocks = [sbm(rng, (range(33), range(33), 0.2)) for _ in range(40)]
    return {
        "COBRE controls twice, 20 and 20": (healthy, healthy, 20, 20),
        "COBRE controls and patients, 20 and 20": (healthy, ill, 20, 20),
        "COBRE controls and patients, 80 and 60": (healthy, ill, 80, 60),
        "COBRE controls, +0.15 on every edge": (healthy, healthy + 0.15, 30, 30),
        "COBRE controls, +0.3 among 20 nodes": (healthy, healthy + 0.3 * block, 30, 30),
        "microbiome SparCC, +0.1 among 20 taxa": (
            term,
            term + 0.1 * among(range(20), range(20), 63),
            26,
            11,
        ),
        "simulated SBM, +0.2 in one block": (*map(np.vstack, zip(*blocks, strict=True)), 10, 10),
    }


def main(repeats=500):
    print(f"{'':42}   truth  mean estimate  coverage")
    for name, (first, second, *sizes) in cases().items():
        share = sizes[0] / sum(sizes)
        between = share * (1 - share) * (first.mean(axis=0) - second.mean(axis=0)) ** 2
        within = share * first.var(axis=0) + (1 - share) * second.var(axis=0)
        truth = np.mean(between / (between + within))
        rng, rows = np.random.default_rng(1), []
        for _ in range(repeats):
            edges = np.vstack([rng.choice(first, sizes[0]), rng.choice(second, sizes[1])])
            result = run(edges, two_groups(*sizes), permutations=1, localize=False)
            low, high = result.effect_interval
            rows.append((result.effect_size, low <= truth <= high))
        estimate, coverage = np.mean(rows, axis=0)
        print(f"{name:42} {truth:7.4f} {estimate:14.4f} {coverage:9.3f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main(*map(int, sys.argv[1:]))
