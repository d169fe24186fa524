"""What logarithms and ranks do to tests of skewed weights, and which cohorts are that skewed.

Run with `python -m benchmarks.transforms`. Edges are tested with Student's t and Benjamini and
Hochberg's FDR at 0.05, so that only the transform differs. "within" ranks the nonzero edges inside
each network (pass-to-ranks), which `Population.rank` does not do.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

import netspectest as nst
from benchmarks import cohorts
from netspectest.data.population import from_edges, skewness_to_transform
from netspectest.data.weights import typical_skewness

REPEATS = 20


def within(edges):
    ranked = np.zeros(edges.shape)
    for row, own in zip(edges, ranked, strict=True):
        own[row > 0] = stats.rankdata(row[row > 0]) / (np.count_nonzero(row) + 1)
    return ranked


TRANSFORMS = {
    "raw": lambda edges: edges,
    "log": lambda edges: from_edges(edges.copy()).log().to_edges(),
    "rank": lambda edges: from_edges(edges.copy()).rank().to_edges(),
    "within": within,
}


def found(edges, first):
    """Flag the edges that pass the FDR."""
    varying, flags = np.ptp(edges, axis=0) > 0, np.zeros(edges.shape[1], bool)
    pvalues = stats.ttest_ind(edges[first][:, varying], edges[~first][:, varying]).pvalue
    flags[varying] = stats.false_discovery_control(pvalues) <= 0.05
    return flags


def skewness(mice):
    eeg = np.load(cohorts._path("cohorts/eeg.npz"))
    coherence = zip(eeg["bands"], eeg["coherence"].swapaxes(0, 1), strict=True)
    abide = cohorts.abide()
    populations = {
        "mice": mice,
        "EEG Granger": nst.Population(eeg["granger"], directed=True),
        **{f"EEG coherence, {band}": nst.Population(stack) for band, stack in coherence},
        "ABIDE": abide,
        "ABIDE, absolute": abs(abide),
        "ABIDE, binary": abide.threshold(density=0.1),
        "epilepsy, absolute": abs(cohorts.epilepsy()),
        "HMP2, absolute": abs(cohorts.hmp2()),
        "ECAM, absolute": abs(cohorts.ecam()),
    }
    rows = {
        name: (typical_skewness(pop), skewness_to_transform(pop) is not None)
        for name, pop in populations.items()
    }
    return pd.DataFrame(rows, ["skewness", "suggested"]).T


def genotypes(edges, genotype):
    """Count the edges found between each two genotypes, of 8 mice each."""
    rows = {}
    for pair in combinations(np.unique(genotype), 2):
        used = np.isin(genotype, pair)
        rows[" v ".join(pair)] = {
            name: found(transform(edges[used]), genotype[used] == pair[0]).sum()
            for name, transform in TRANSFORMS.items()
        }
    return pd.DataFrame(rows).T


def planted(edges, genotype):
    """Quarter the edges of a tenth of the regions in half of each genotype: a simulated lesion."""
    rng, rows = np.random.default_rng(0), []
    first, second = from_edges(edges.copy()).edge_index.ends
    for _ in range(REPEATS):
        lesioned = np.zeros(len(edges), bool)
        for label in np.unique(genotype):
            lesioned[rng.permutation(np.flatnonzero(genotype == label))[:4]] = True
        regions = rng.random(second.max() + 1) < 0.1
        changed = regions[first] | regions[second]
        weights = np.where(np.outer(lesioned, changed), edges / 4, edges)
        for name, transform in TRANSFORMS.items():
            flags = found(transform(weights), lesioned)
            false = flags[~changed].sum()
            rows.append((name, flags[changed].sum(), false, false / max(flags.sum(), 1)))
    table = pd.DataFrame(rows, columns=["weights", "true", "false", "false share"])
    return table.groupby("weights", sort=False).mean()


if __name__ == "__main__":
    mice = cohorts.mice()
    edges, genotype = mice.to_edges().astype(float), mice.meta["genotype"].to_numpy(str)
    for table in (skewness(mice), genotypes(edges, genotype), planted(edges, genotype)):
        print(table.round(3), end="\n\n")
