"""Level, power and time for directed networks and for layers, on the EEG cohort.

Usage: python -m benchmarks.direction_and_layers level|power|time [repeats]
"""

import sys
import time
import warnings
from functools import partial

import numpy as np

import netspectest as nst
from benchmarks import cohorts
from benchmarks.rejections import PERMUTATIONS, print_rates
from netspectest.data.population import revised

QUICK = {"permutations": PERMUTATIONS, "n_jobs": 1, "progress": False}


def _split(layers, sizes, among, repeat):
    """Test random groups of the children whose diagnosis is `among`."""
    rng, meta = np.random.default_rng([repeat, *sizes]), next(iter(layers.values())).meta
    rows = rng.choice(np.flatnonzero(meta["group"].isin(among)), sum(sizes), replace=False)
    meta = meta.iloc[rows].assign(group=np.repeat(range(len(sizes)), sizes)).reset_index(drop=True)
    drawn = {name: revised(own[rows], meta=meta) for name, own in layers.items()}
    if len(drawn) == 1:
        return nst.compare(*drawn.values(), **QUICK, rng=rng)
    return nst.compare_layers(drawn, **QUICK, rng=rng)


def level(repeats):
    bands, granger = cohorts.eeg()
    both = granger.meta["group"].unique().tolist()
    splits = {
        "20 and 20 controls": ((20, 20), both[1:]),
        "12 and 36 with ADHD": ((12, 36), both[:1]),
        "10, 15 and 20 of all": ((10, 15, 20), both),
    }
    kinds = {
        "directed": {
            "directed": {"": granger},
            "directed, binary": {"": granger.threshold(density=0.3)},
        },
        "layers": {
            "five bands": bands,
            "alpha and directed": {"alpha": bands["alpha"], "granger": granger},
            "three copies": dict.fromkeys("abc", bands["alpha"]),
        },
    }
    for studies in kinds.values():
        trials = {
            f"{name}: {split}": partial(_split, layers, *how)
            for name, layers in studies.items()
            for split, how in splits.items()
        }
        print_rates(trials, repeats)


def _bands(bands, size, repeat):
    rng, group = np.random.default_rng([repeat, size]), bands["alpha"].meta["group"]
    rows = np.concatenate(
        [rng.choice(own, size, replace=False) for own in group.groupby(group).indices.values()]
    )
    drawn = {name: own[rows] for name, own in bands.items()}
    result = nst.compare_layers(drawn, **QUICK | {"permutations": 999}, localize=False, rng=rng)
    alone = result.layers.set_index("layer")["unadjusted"]
    joint = {"joint": result.pvalue <= 0.05, "Bonferroni": alone.min() <= 0.05 / len(alone)}
    return joint | {"any layer": result.layers["pvalue"].min() <= 0.05} | dict(alone <= 0.05)


def power(repeats):
    print_rates(
        {f"{n} and {n}": partial(_bands, cohorts.eeg()[0], n) for n in (8, 10, 15)}, repeats
    )


def _seconds(test, data):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        test(data, rng=0, progress=False)
        times.append(time.perf_counter() - start)
    return min(times)


def timing(_):
    bands, granger = cohorts.eeg()
    cobre = cohorts.cobre()
    # Each triangle from another person gives directed networks of a realistic size.
    halves = np.triu(cobre.to_numpy()) + np.tril(np.roll(cobre.to_numpy(), 1, axis=0))
    pairs = {
        "EEG": (granger, bands["alpha"]),
        "COBRE": (nst.Population(halves, cobre.meta, directed=True), cobre),
    }
    for name, (directed, undirected) in pairs.items():
        ratio = _seconds(nst.compare, directed) / _seconds(nst.compare, undirected)
        print(f"{name}: directed / undirected = {ratio:.2f}")
    for name, layers in {"EEG": bands, "COBRE": {"whole": cobre, "half": cohorts.cobre(2)}}.items():
        apart = sum(_seconds(nst.compare, own) for own in layers.values())
        print(f"{name}: layers / their sum = {_seconds(nst.compare_layers, layers) / apart:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    {"level": level, "power": power, "time": timing}[sys.argv[1]](
        int(sys.argv[2]) if sys.argv[2:] else 300
    )
