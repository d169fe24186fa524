"""Level, power and time of `family=`, and how often undeclared relatives are noticed.

Usage: python -m benchmarks.families level|real|power|time|notice [repeats]

In `level`, relatives are mixed from real networks of about 40 regions. `real` uses the visits of
the puberty cohort and the families of the twins as they are, with labels drawn at random.
"""

import sys
import time
import warnings
from functools import partial

import numpy as np

import netspectest as nst
from benchmarks import cohorts
from benchmarks.rejections import PERMUTATIONS, print_rates
from netspectest.outcomes.dependence import Copies, Undeclared
from tests.permutation import nulls, related
from tests.permutation.helpers import run

POOLS = {
    "ABIDE": lambda: cohorts.abide(5),
    "COBRE": lambda: cohorts.cobre(3),
    "epilepsy": lambda: cohorts.epilepsy(3),
}
QUICK = {"permutations": PERMUTATIONS, "n_jobs": 1, "progress": False}


def _null(design, pool):
    return partial(nulls.trial, design, pool, localize=True)


def level(repeats):
    for name, cohort in POOLS.items():
        print(name)
        designs, pool = related.PLAIN + related.COMBINED, cohort().to_edges()
        print_rates({design.__name__: _null(design, pool) for design in designs}, repeats)


def _twins(values, meta, kind, declared, repeat):
    rng = np.random.default_rng([repeat, *kind.encode()])
    kept = meta["family_id"].isin(rng.choice(meta["family_id"].unique(), 100, replace=False))
    family = meta["family_id"][kept].factorize()[0]
    group = related.trait(rng, family) > 0
    if kind != "by member":
        group = related.by_family(rng, family, 0.25 if kind == "a quarter of the families" else 0.5)
    table, options = {"group": group, "kin": family}, {"family": "kin"} if declared else {}
    return nst.compare_correlations(values[kept, ::2], table, **options, **QUICK, rng=rng)


def real(repeats):
    trials = {design.__name__: _null(design, cohorts.puberty(6)) for design in related.VISITS}
    for kind in ("by family", "by member", "a quarter of the families"):
        trials[f"twins' thickness, {kind}"] = partial(_twins, *cohorts.twins(), kind, True)
    print_rates(trials, repeats)
    print("Without family=")
    ignored = partial(nulls.trial, adjusted=False, localize=True)
    trials = {
        own.__name__: partial(ignored, own, cohorts.abide(5).to_edges())
        for own in related.PLAIN[::3]
    }
    trials["real visits, by child"] = partial(ignored, related.VISITS[0], cohorts.puberty(6))
    trials["twins' thickness, by family"] = partial(_twins, *cohorts.twins(), "by family", False)
    print_rates(trials, repeats)


def _three_ways(edges, meta, options, rng):
    """Return the verdicts with `family`, with `subject`, and on one member of each family."""
    order = rng.permutation(len(edges))
    one = order[np.unique(meta["kin"][order], return_index=True)[1]]
    alone = edges[one], {name: column[one] for name, column in meta.items()}
    test = partial(run, **options, localize=False, rng=rng)
    results = {"family": test(edges, meta, family="kin"), "one of each": test(*alone)}
    try:
        results["subject"] = test(edges, meta, subject="kin")
    except nst.InputError:  # too few subjects were seen twice
        return {name: own.pvalue <= 0.05 for name, own in results.items()} | {"subject": False}
    return {name: own.pvalue <= 0.05 for name, own in results.items()}


def _real_visits(cohort, column, children, repeat):
    rng, meta = np.random.default_rng(repeat), cohort.meta
    rows = meta["subject"].isin(rng.choice(meta["subject"].unique(), children, replace=False))
    rows &= meta[column].notna()
    table = {"kin": meta["subject"][rows].factorize()[0], column: meta[column][rows].to_numpy()}
    options = {"by": column, "continuous": column != "sex"}
    return _three_ways(cohort.to_edges()[rows], table, options, rng)


def _planted(design, pool, size, repeat):
    rng = np.random.default_rng(repeat)
    edges, meta, options = design(rng, pool)
    by = options.get("by", "group")
    edges += np.outer(
        meta[by] / np.std(meta[by]), size * pool.std(axis=0) * rng.normal(size=pool.shape[1])
    )
    return _three_ways(edges, meta, {"by": by, "continuous": by == "score"}, rng)


def power(repeats):
    trials = {
        f"puberty: {column}, {count} children": partial(
            _real_visits, cohorts.puberty(3), column, count
        )
        for column, count in (
            ("age", 30),
            ("age", 45),
            ("puberty", 45),
            ("motion", 30),
            ("sex", 60),
        )
    }
    print_rates(trials, repeats)
    pool = cohorts.abide(5).to_edges()
    planted = {
        f"planted: {own.__name__}": partial(_planted, own, pool, 0.025) for own in related.PLAIN[:6]
    }
    print_rates(planted, repeats)


def timing(repeats):
    cohort, times = cohorts.puberty(), {None: [], "subject": []}
    for _ in range(min(repeats, 3)):
        for family, own in times.items():
            start = time.perf_counter()
            nst.compare(cohort, by="age", continuous=True, family=family, rng=0, progress=False)
            own.append(time.perf_counter() - start)
    without, with_them = map(min, times.values())
    print(f"{without:.1f} s without families, {with_them:.1f} s with: {with_them / without:.2f}")


def _noticed(result):
    return {kind.__name__: result.record.noticed(kind) is not None for kind in (Undeclared, Copies)}


def _undeclared(design, pool, repeat):
    return _noticed(nulls.trial(design, pool, repeat, adjusted=False, permutations=19))


def _unrelated(cohort, repeat):
    rng = np.random.default_rng(repeat)
    some = cohort[np.sort(rng.choice(len(cohort), rng.integers(40, 140), replace=False))]
    return _noticed(nst.compare(some, by="sex", localize=False, **QUICK, rng=rng))


def notice(repeats):
    pool = cohorts.abide(5).to_edges()
    print_rates(
        {own.__name__: partial(_undeclared, own, pool) for own in related.PLAIN[::3]}, repeats
    )
    print_rates({name: partial(_unrelated, own()) for name, own in POOLS.items()}, repeats)


if __name__ == "__main__":
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    parts = {"level": level, "real": real, "power": power, "time": timing, "notice": notice}
    parts[sys.argv[1]](int(sys.argv[2]) if sys.argv[2:] else 300)
