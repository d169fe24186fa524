"""How often the spectral tests reject a true null at 0.05, and how often they warn.

    python benchmarks/spectral_level.py [designs|sparsity] [repeats]

Each cell is the share of repeats that reject and, in brackets, the share that carry a warning
about the p-value.
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy.spatial.distance import squareform

import netspectest as nst
from netspectest._core.edges import edge_ends
from netspectest.spectral._calibration import NullDiagnostics, too_few_terms
from netspectest.spectral._estimators import fit
from netspectest.spectral._frobenius import frobenius
from netspectest.spectral._moments import Moments
from netspectest.spectral._statistic import Statistic

N = 100
ROWS, COLUMNS = np.triu_indices(N, 1)
rng = np.random.default_rng(0)


def networks(edges):
    return np.array([squareform(row, checks=False) for row in edges.astype(float)])


def bernoulli(p, m):
    return networks(rng.random((m, len(p))) < p)


def block_model():
    ends = (ROWS < N // 3).astype(int) + (COLUMNS < N // 3)
    return np.array([0.5, 0.25, 0.5])[ends]


def blocks(*sizes):
    return [bernoulli(block_model(), m) for m in sizes]


def beta(*sizes):
    within = (ROWS < N // 2) == (COLUMNS < N // 2)
    shape = np.where(within, 2, 4), np.where(within, 8, 1)
    return [networks(rng.beta(*shape, (m, len(ROWS)))) for m in sizes]


def with_gaps(groups, shares):
    for group, share in zip(groups, shares, strict=True):
        group[bernoulli(np.full(len(ROWS), share), len(group)) > 0] = np.nan
    return groups


def without_nodes(groups, lost):
    groups[0][:, :lost] = groups[0][:, :, :lost] = np.nan
    return groups


def hubs():
    weight = (np.arange(N) + 3.0) ** -0.6
    p = weight[ROWS] * weight[COLUMNS]
    return [bernoulli(np.minimum(0.05 * p / p.mean(), 1), 20) for _ in range(2)]


def noise_correlations(*sizes):
    return [[np.corrcoef(rng.standard_normal((N, 150))) for _ in range(m)] for m in sizes]


ALL, WEIGHTED = ("avg", "sbm", "mnbs"), ("avg", "sbm")
DESIGNS = {
    "10 and 10": (lambda: blocks(10, 10), ALL),
    "30 and 30": (lambda: blocks(30, 30), ALL),
    "5 and 40": (lambda: blocks(5, 40), ALL),
    "2 and 2": (lambda: blocks(2, 2), ALL),
    "5, 10 and 30": (lambda: blocks(5, 10, 30), ALL),
    "weighted, 10 and 20": (lambda: beta(10, 20), WEIGHTED),
    "weighted, 4 groups of 10": (lambda: beta(10, 10, 10, 10), WEIGHTED),
    "40% and 5% missing": (lambda: with_gaps(blocks(10, 10), (0.4, 0.05)), ALL),
    "weighted, 40% and 5% missing": (lambda: with_gaps(beta(10, 10), (0.4, 0.05)), WEIGHTED),
    "30 nodes missing in a group": (lambda: without_nodes(blocks(10, 10), 30), ALL),
    "hubs": (hubs, ALL),
    "correlations of noise, 10 and 30": (lambda: noise_correlations(10, 30), WEIGHTED),
}


def design_repeat(simulate, estimators):
    groups = simulate()
    labels = np.repeat(range(len(groups)), [len(group) for group in groups])
    pop = nst.Population([x for group in groups for x in group], {"group": labels})
    for estimator in estimators:
        result = nst.spectral_test(pop, estimator=estimator, draws=1, n_jobs=1)
        yield result.pvalue <= 0.05, any("Missingness" not in text for text in result.warnings)


def sparse_repeat(degree):
    """10 and 10 networks of 200 nodes, drawn as sums. Independence is not checked, for speed."""
    rows, columns = edge_ends(200)
    p = np.where(rows % 2 == columns % 2, 1.5, 0.5) * degree / 200
    a, b = rng.binomial(5, p, (2, 2, len(p))).astype(np.float32)
    samples = [Moments.from_sums(10, halves.sum(axis=0)) for halves in (a, b)]
    for estimator in ALL:
        fits = [fit(sample, estimator) for sample in samples]
        statistic = Statistic(fits)
        # Only AVG's bias needs residuals, and equal groups have none.
        calibration = NullDiagnostics.of("sbm", fits, statistic, [])
        yield statistic.pvalue <= 0.05, bool(calibration.fault() or calibration.caution())
    terms = (a + b).all(axis=0).sum()
    yield (
        frobenius((a - b)[:, None], (a + b)[:, None])[1] <= 0.05,
        bool(too_few_terms(terms, "edges")),
    )


TABLES = {
    "designs": {
        label: (partial(design_repeat, *design), design[1]) for label, design in DESIGNS.items()
    },
    "sparsity": {
        f"mean degree {degree}": (partial(sparse_repeat, degree), (*ALL, "frobenius"))
        for degree in (10, 3, 1, 0.5, 0.2, 0.1, 0.05)
    },
}


def main(table=None, repeats="500"):
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    print(f"{repeats} repeats")
    for name in [table] if table else TABLES:
        for label, (repeat, tests) in TABLES[name].items():
            outcomes = [list(repeat()) for _ in range(int(repeats))]
            rates = zip(tests, np.mean(outcomes, axis=0), strict=True)
            cells = "  ".join(f"{test} {rate:.3f} ({warned:.3f})" for test, (rate, warned) in rates)
            print(f"{label:<34}{cells}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
