"""Time the paper's microbiome experiment: 1,000 subsamples, 3 estimators and 10 thresholds.

The peer is a loop over the public `spectral_test`, timed on a few subsamples and scaled up.

    python benchmarks/experiments_microbiome.py
"""

import time
import warnings

import numpy as np

import netspectest as nst
from data_loaders import load_microbiome

THRESHOLDS = np.arange(1, 11) * 0.05
ESTIMATORS = ("avg", "sbm", "mnbs")
REPEATS, PEER_REPEATS = 1000, 4


def plain_loop(term, repeats):
    rng = np.random.default_rng(0)
    for threshold in THRESHOLDS:
        whole = term.threshold(threshold)
        for _ in range(repeats):
            half = whole[rng.choice(len(whole), len(whole) // 2, replace=False)]
            for estimator in ESTIMATORS:
                blocks = 2 if estimator == "sbm" else None
                nst.spectral_test(whole, half, estimator=estimator, blocks=blocks, draws=1)


def seconds(function, *args, **options):
    start = time.perf_counter()
    function(*args, **options)
    return time.perf_counter() - start


def main():
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    population = load_microbiome("sparcc", draws=20)
    paper = {"thresholds": THRESHOLDS, "design": "nested", "group": "term", "blocks": 2}
    paper |= {"tests": ESTIMATORS, "repeats": REPEATS, "rng": 0, "progress": False}
    took = seconds(nst.threshold_sweep, population, **paper)
    print(f"threshold_sweep: {took:.0f} s, with the corrected p-value", flush=True)
    term = population[population.meta["group"] == "term"]
    peer = seconds(plain_loop, term, PEER_REPEATS) * REPEATS / PEER_REPEATS
    print(f"a loop over spectral_test: {peer:.0f} s (scaled), {peer / took:.0f} times as long")


if __name__ == "__main__":
    main()
