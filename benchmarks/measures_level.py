"""How often the tables of graph measures, and partial correlations, reject a true null.

Usage: python -m benchmarks.measures_level networks|correlations|partial|binary [repeats]

`binary` is for the edges of thresholded networks, under interactions and a formula.
"""

import sys
from functools import partial

import numpy as np
from scipy import optimize, special, stats

import netspectest as nst
from benchmarks import cohorts, correlations_level
from benchmarks.count_tables import NAMES, commonest, table
from benchmarks.rejections import PERMUTATIONS, print_rates
from tests.permutation import nulls, related

POOLS = {"ABIDE": cohorts.abide, "COBRE": cohorts.cobre, "puberty": cohorts.puberty}
EVERY = {"ABIDE": 5, "COBRE": 3, "puberty": 6}
MEASURED = {"measures": True, "densities": [0.1, 0.2, 0.3]}


def _pools():
    for name, cohort in POOLS.items():
        own = cohort(EVERY[name])
        yield name, own[~own.meta["subject"].duplicated().to_numpy()].to_edges()


def unequal_spread(cohort, names):
    """Return a study of 12 against 36 networks, whose measures have equal means but not spreads.

    Scaling the edges would move the measures' means. So the 12 are drawn with chances that favour
    unusual networks, tilted until every tested mean is that of the whole cohort.
    """
    measured = nst.compare(
        cohort, **MEASURED | {"measures": names}, permutations=19, localize=False
    )
    tested, edges = measured.record.measures, cohort.to_edges()
    areas = np.trapezoid(tested.curves, tested.plan.densities, axis=1)
    x = stats.zscore(np.c_[areas, edges.mean(axis=1), tested.node_areas.reshape(len(edges), -1)])
    favour = 0.8 * stats.zscore(
        np.abs(x[:, : areas.shape[1] + 1]).mean(axis=1) + np.abs(x).mean(axis=1)
    )

    def objective(tilt):
        return special.logsumexp(favour + x @ tilt), special.softmax(favour + x @ tilt) @ x

    tilt = optimize.minimize(objective, np.zeros(x.shape[1]), jac=True).x
    chances = special.softmax(favour + x @ tilt)
    spreads = np.sqrt(chances @ x**2)
    print(f"Means differ by {abs(chances @ x).max():.0e} SD; spreads by up to {spreads.max():.2f}")

    def design(rng, _):
        rows = np.r_[rng.choice(len(x), 12, p=chances), rng.choice(len(x), 36)]
        return edges[rows], {"group": np.repeat([0, 1], [12, 36])}, {}

    return partial(nulls.trial, design, None, **MEASURED | {"measures": names})


def networks(repeats):
    designs = (nulls.halves, nulls.unequal_random_groups, nulls.three_groups)
    trials = {
        f"{name}: {design.__name__}": partial(nulls.trial, design, pool, **MEASURED)
        for name, pool in _pools()
        for design in designs
    }
    real = {
        "ABIDE: motion as a confound": (nulls.confounded("motion", 80), cohorts.abide(5)),
        "ABIDE: age, and sites as strata": (
            nulls.confounded("age", 120, strata="site"),
            cohorts.abide(5),
        ),
        **{own.__name__: (own, cohorts.puberty(6)) for own in related.VISITS[::2]},
    }
    trials |= {name: partial(nulls.trial, *study, **MEASURED) for name, study in real.items()}
    trials["ABIDE: unequal spread"] = unequal_spread(cohorts.abide(5), ["efficiency", "clustering"])
    print_rates(trials, repeats)


def _samples(case, values, options, repeat):
    rng = np.random.default_rng([repeat, *case.__name__.encode()])
    samples, meta, described = case(values, rng)
    quick = {"permutations": PERMUTATIONS // 2, "n_jobs": 1, "progress": False}
    return nst.compare_correlations(samples, meta, **described | options | quick, rng=rng)


def _on_tables(names, cases, taxa, options):
    return {
        f"{name}: {case.__name__}": partial(
            _samples, case, commonest(table(name)[0], taxa), options
        )
        for name in names
        for case in cases
    }


def correlations(repeats):
    cases = (correlations_level.unequal, correlations_level.shifted, correlations_level.shallower)
    options = MEASURED | {"localize": False}
    print_rates(_on_tables(NAMES[:4], cases, 30, options), repeats)


def few_samples(values, rng):
    """15 against 20, so that there are more taxa than samples."""
    return rng.permutation(values)[:35], {"group": np.arange(35) < 15}, {"counts": True}


def partial_correlations(repeats):
    cases = [
        getattr(correlations_level, name) for name in ("unequal", "shifted", "rarer", "shallower")
    ]
    print_rates(_on_tables(NAMES, [*cases, few_samples], 40, {"method": "partial"}), repeats)


def binary(repeats):
    trials = {
        f"{name}: {design.__name__}": partial(nulls.trial, design, pool, localize=True)
        for name, pool in _pools()
        for design in nulls.BINARY
    }
    print_rates(trials, repeats)


if __name__ == "__main__":
    parts = {
        "networks": networks,
        "correlations": correlations,
        "partial": partial_correlations,
        "binary": binary,
    }
    parts[sys.argv[1]](int(sys.argv[2]) if sys.argv[2:] else 300)
