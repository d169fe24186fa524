"""Level and power of the tests of directed networks, which are netspectest's own extension.

    python -m benchmarks.spectral_directed {sizes,designs,power,eeg} REPEATS

All but the last are simulated. "Fixed" is the statistic with the variances 6 and 2 that its two
traces have when both directions of every pair vary equally.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import netspectest as nst
from benchmarks.count_tables import data_path
from netspectest import spectral
from netspectest._core.edges import edge_ends
from netspectest.simulation import level_and_power
from netspectest.simulation._laws import Reciprocal

ESTIMATORS = ("avg", "sbm", "mnbs")


def blocks(n, reciprocity=0.5, one_way=0.15, scale=1.0):
    low, high = (end < n // 3 for end in edge_ends(n))
    chances = (scale * np.where(low == high, 0.5, 0.25 + way) for way in (one_way, -one_way))
    return Reciprocal(*chances, reciprocity)


def uniform(n, forward, backward, reciprocity=0.0):
    size = len(edge_ends(n)[0])
    return Reciprocal(np.full(size, forward), np.full(size, backward), reciprocity)


def hubs(n):
    """Node i sends in proportion to (i + 3)^-0.6, and all receive alike."""
    sends = (np.arange(n) + 3.0) ** -0.6
    return Reciprocal(*(0.1 * sends[end] / sends.mean() for end in edge_ends(n)), 0.5)


def binary(laws, sizes):
    return lambda rng: [law.sums(size, rng) for law, size in zip(laws, sizes, strict=True)]


def weighted(n, sizes, spreads=None, missing=0.0):
    """Log-normal weights of mean 1, whose logarithms correlate 0.5 with their reverses'."""

    def group(size, spread, rng):
        own, shared = rng.normal(size=(2, size, n, n))
        shared = np.triu(shared) + np.triu(shared, 1).swapaxes(1, 2)
        weights = np.exp(spread * (own + shared) / np.sqrt(2) - spread**2 / 2)
        weights[rng.random(weights.shape) < missing] = np.nan
        weights[:, range(n), range(n)] = 0
        return spectral.Summariser(nst.Population(weights, directed=True))(np.arange(size))

    pairs = list(zip(sizes, spreads or [1.0] * len(sizes), strict=True))
    return lambda rng: [group(size, spread, rng) for size, spread in pairs]


def pvalues(groups):
    is_binary, found = groups[0].halves is not None, {}
    for name in ESTIMATORS if is_binary else ESTIMATORS[:2]:
        statistic = spectral.spectral_statistic(groups, name, None, spectral.BANDWIDTH)
        found[name] = statistic.pvalue
        if name == "avg" and len(groups) == 2:
            found["fixed"] = np.exp(-(statistic.traces**2 / [6, 2]).sum() / 2)
    if is_binary and len(groups) == 2 and groups[0].sample.size == groups[1].sample.size:
        found["frobenius"] = spectral.frobenius_pvalue(*groups)
    return found


def levels(settings, repeats):
    rows = {}
    for k, (name, draw) in enumerate(settings.items()):
        rng = np.random.default_rng(k)
        found = pd.DataFrame([pvalues(draw(rng)) for _ in range(repeats)])
        rows[name] = (found <= 0.05).mean()
        rows[name]["the three at 0.01"] = (found.filter(ESTIMATORS) <= 0.01).mean(axis=None)
    return pd.DataFrame(rows).T


def sizes(repeats):
    grid = [(n, m) for n in (10, 20, 50, 150) for m in (3, 20)]
    return levels({f"n={n}, m={m}": binary([blocks(n)] * 2, [m, m]) for n, m in grid}, repeats)


def designs(repeats, n=60):
    alike = {
        "independent reverse edges": blocks(n, 0),
        "reciprocity 0.9": blocks(n, 0.9, 0),
        "feed-forward": uniform(n, 0.3, 0),
        "mostly one way": uniform(n, 0.3, 0.03),
        "hubs that send": hubs(n),
        "mean degree 3": blocks(n, scale=3 / n / 0.39),
    }
    settings = {name: binary([law] * 2, [10, 10]) for name, law in alike.items()}
    unlike = [uniform(n, 0.1, 0.1, reciprocity) for reciprocity in (0, 0.9)]
    settings |= {
        "5 and 40": binary([blocks(n)] * 2, [5, 40]),
        "5, 10 and 30": binary([blocks(n)] * 3, [5, 10, 30]),
        "reciprocity 0 and 0.9, 5 and 20": binary(unlike, [5, 20]),
        "log-normal, 5 and 20": weighted(n, [5, 20]),
        "log-normal, 4 groups of 5": weighted(n, [5] * 4),
        "log-normal, 20% missing": weighted(n, [10, 10], missing=0.2),
        "log-normal, unequal spread": weighted(n, [10, 10], [0.5, 1]),
    }
    return levels(settings, repeats)


def power(repeats):
    rows = {}
    for scenario in ("sbm-directed", "sbm-directed-turned"):
        for n, m in ((50, 10), (100, 10), (200, 10), (100, 50)):
            table = level_and_power(scenario, n_nodes=n, n_networks=m, repeats=repeats, rng=0).table
            rows[scenario, n, m] = table[table["case"] == "different"].set_index("test")["rate"]
    return pd.DataFrame(rows).T


def eeg(repeats):
    """Random splits of real Granger networks: how often the tests reject, and say not to trust."""
    granger, rng = np.load(data_path("cohorts/eeg.npz"))["granger"], np.random.default_rng(0)
    whole = nst.Population(granger, pd.read_csv(data_path("cohorts/eeg.csv")), directed=True)
    controls, rows = whole[whole.meta["group"] == "control"], []
    sparse = controls.threshold(density=0.3)
    for size in (10, 30):
        for _ in range(repeats):
            order = rng.permutation(len(controls))
            for kind, pop in (("weighted", controls), ("binary", sparse)):
                groups = pop[order[:size]], pop[order[size : 2 * size]]
                results = {"spectral": nst.spectral_test(*groups)}
                if pop.is_binary:
                    results["frobenius"] = nst.frobenius_test(*groups)
                for test, result in results.items():
                    rejected, flagged = result.pvalue <= 0.05, not result.reliable
                    rows.append((kind, test, size, rejected, flagged, rejected and not flagged))
    columns = ["weights", "test", "size", "rejected", "flagged", "rejected unflagged"]
    return pd.DataFrame(rows, columns=columns).groupby(columns[:3]).mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    table = {job.__name__: job for job in (sizes, designs, power, eeg)}[sys.argv[1]]
    print(table(int(sys.argv[2])).round(3).to_string())
