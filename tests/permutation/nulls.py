"""Studies in which the tested column has no effect, built from real networks.

Each takes a generator and a pool of networks x edges, and returns edges, meta and the options
that describe its design. Planted nuisance effects are simulated.
"""

import warnings

import numpy as np

from netspectest._core.edges import edge_ends, node_count
from tests.permutation.helpers import run


def draw(rng, pool, count):
    return pool[rng.choice(len(pool), count, replace=False)].astype(float)


def pattern(rng, pool, size):
    """A change of every edge, half of it common to all, in units of the edges' spread."""
    return size * pool.std(axis=0) * (rng.normal(size=pool.shape[1]) + 1) / np.sqrt(2)


def halves(rng, pool):
    size = min(20, len(pool) // 2)
    return draw(rng, pool, 2 * size), {"group": np.repeat([0, 1], size)}, {}


def three_groups(rng, pool):
    return draw(rng, pool, 45), {"group": np.repeat([0, 1, 2], [10, 15, 20])}, {}


def age_confound(rng, pool):
    group = np.repeat([0, 1], [16, 24])
    age = rng.normal(size=40) + 1.2 * group
    edges = draw(rng, pool, 40) + np.outer(age, pattern(rng, pool, 0.5))
    return edges, {"group": group, "age": age}, {"covariates": "age"}


def age_confound_thresholded(rng, pool):
    edges, meta, options = age_confound(rng, pool)
    return edges > np.quantile(pool, 0.7), meta, options


def _sites(rng, pool, noise):
    site = np.repeat([0, 1, 2], 16)
    group = np.arange(48) % 16 < np.array([4, 8, 13])[site]
    offsets = np.array([pattern(rng, pool, 0.5) for _ in range(3)])
    edges = (draw(rng, pool, 48) - pool.mean(axis=0)) * np.array(noise)[site, None]
    return edges + offsets[site], {"group": group, "site": np.array(list("xyz"))[site]}


def site_as_covariate(rng, pool):
    return *_sites(rng, pool, [1, 1, 1]), {"covariates": "site"}


def site_as_strata(rng, pool):
    return *_sites(rng, pool, [0.8, 1.5, 1]), {"strata": "site"}


def continuous(rng, pool):
    age = rng.normal(size=40)
    edges = draw(rng, pool, 40) + np.outer(age, pattern(rng, pool, 0.5))
    meta = {"score": rng.exponential(size=40) + 0.7 * age, "age": age}
    return edges, meta, {"by": "score", "continuous": True, "covariates": "age"}


def _scans(rng, pool, subject):
    """One real network for each subject, plus another's departure from the mean for each scan."""
    count = subject.max() + 1
    networks = draw(rng, pool, count + len(subject))
    return networks[subject] + 0.8 * (networks[count:] - pool.mean(axis=0))


def paired(rng, pool):
    subject = np.repeat(range(16), 2)
    return _scans(rng, pool, subject), {"group": [0, 1] * 16, "id": subject}, {"subject": "id"}


def paired_with_motion(rng, pool):
    edges, meta, options = paired(rng, pool)
    motion = rng.normal(size=32) + 1.2 * np.array(meta["group"])
    edges += np.outer(motion, pattern(rng, pool, 0.5))
    return edges, meta | {"motion": motion}, options | {"covariates": "motion"}


def unequal_scans(rng, pool):
    subject = np.repeat(range(24), rng.permutation([1, 2, 3] * 8))
    return _scans(rng, pool, subject), {"group": subject < 10, "id": subject}, {"subject": "id"}


def more_scans_in_one_group(rng, pool):
    subject = np.repeat(range(24), [1, 1, 2] * 3 + [2, 3, 4] * 5)
    return _scans(rng, pool, subject), {"group": subject < 9, "id": subject}, {"subject": "id"}


def partly_paired(rng, pool):
    subject = np.repeat(range(26), [2] * 12 + [1] * 14)
    meta = {"group": [0, 1] * 12 + [0] * 9 + [1] * 5, "id": subject}
    return _scans(rng, pool, subject), meta, {"subject": "id"}


def _holes(rng, pool, chances):
    """Lose each node of a fixed tenth of them, with a chance for each network."""
    n_nodes = node_count(pool.shape[1])
    lost = (rng.random((len(chances), n_nodes)) < chances[:, None]) & (np.arange(n_nodes) % 10 == 0)
    low, high = edge_ends(n_nodes)
    return np.where(lost[:, low] | lost[:, high], np.nan, 0)


def missing_at_random(rng, pool):
    edges, meta, options = age_confound(rng, pool)
    return edges + _holes(rng, pool, np.full(40, 0.2)), meta, options


def missing_in_the_large_group(rng, pool):
    group = np.repeat([0, 1], [12, 36])
    return draw(rng, pool, 48) + _holes(rng, pool, 0.5 * group), {"group": group}, {}


def missing_in_the_small_group(rng, pool):
    group = np.repeat([1, 0], [12, 36])
    return draw(rng, pool, 48) + _holes(rng, pool, 0.5 * group), {"group": group}, {}


def _scattered(rng, pool, chances):
    group, edges = np.repeat([0, 1], [12, 36]), draw(rng, pool, 48)
    edges[rng.random(edges.shape) < np.array(chances)[group, None]] = np.nan
    return edges, {"group": group}, {}


def scattered_gaps(rng, pool):
    return _scattered(rng, pool, [0.1, 0.1])


def scattered_gaps_in_the_large_group(rng, pool):
    return _scattered(rng, pool, [0, 0.3])


def more_spread_in_the_small_group(rng, pool):
    """The means are equal but the distributions are not, so this is no true null."""
    group = np.repeat([1, 0], [12, 36])
    return (
        (draw(rng, pool, 48) - pool.mean(axis=0)) * (1 + group[:, None] / 2),
        {"group": group},
        {},
    )


DESIGNS = [
    three_groups,
    age_confound,
    age_confound_thresholded,
    site_as_covariate,
    site_as_strata,
    continuous,
    paired,
    paired_with_motion,
    unequal_scans,
    more_scans_in_one_group,
    partly_paired,
    missing_at_random,
    missing_in_the_large_group,
    missing_in_the_small_group,
    scattered_gaps,
]
LIMITS = [scattered_gaps_in_the_large_group, more_spread_in_the_small_group]


def trial(design, pool, repeat, adjusted=True, **options):
    rng = np.random.default_rng([repeat, *design.__name__.encode()])
    edges, meta, described = design(rng, pool)
    if not adjusted:
        described = {key: described[key] for key in ("by", "continuous") if key in described}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return run(edges, meta, rng=rng, **{"localize": False} | described | options)
