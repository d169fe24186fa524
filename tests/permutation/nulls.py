"""Studies in which the tested column has no effect, built from real networks.

Each takes a generator and a pool of networks x edges, and returns edges, meta and the options
that describe its design. Planted nuisance effects are simulated.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import special

from netspectest._core.edges import edge_ends, node_count
from netspectest._core.options import resolve_seed
from netspectest.engine.pvalues import combined_pvalue
from netspectest.model.options import Specification
from netspectest.outcomes.edges import Analysis, Calibration
from tests.permutation.helpers import population, run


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


def _spread(rng, pool, sizes, factors, where=True):
    """Equal means, but each group's departures from the mean are scaled on some edges."""
    group = np.repeat(range(len(sizes)), sizes)
    left = draw(rng, pool, len(group)) - pool.mean(axis=0)
    return left * np.where(where, np.array(factors)[group, None], 1), {"group": group}, {}


def more_spread_in_the_small_group(rng, pool):
    return _spread(rng, pool, [12, 36], [1.5, 1])


def twice_the_spread_in_ten(rng, pool):
    return _spread(rng, pool, [10, 40], [2, 1])


def twice_the_spread_in_equal_groups(rng, pool):
    return _spread(rng, pool, [20, 20], [2, 1])


def more_spread_on_ten_nodes(rng, pool):
    return _spread(rng, pool, [12, 36], [2, 1], edge_ends(node_count(pool.shape[1]))[0] < 10)


def three_groups_of_unequal_spread(rng, pool):
    return _spread(rng, pool, [10, 15, 25], [1.8, 1.3, 1])


def unequal_random_groups(rng, pool):
    size = min(12, len(pool) // 4)
    return draw(rng, pool, 4 * size), {"group": np.repeat([0, 1], [size, 3 * size])}, {}


def _main_effects(rng, pool, *columns):
    """Large effects of each column: twice the edges' spread."""
    return sum(np.outer(column, pattern(rng, pool, 2)) for column in columns)


def _visits(rng, pool, sizes, count, missed, noise=(1, 1)):
    subject, visit = np.divmod(np.arange(sum(sizes) * count), count)
    group = (subject >= sizes[0]).astype(int)
    kept = (visit == 0) | (rng.random(len(visit)) >= np.array(missed)[group])
    networks = draw(rng, pool, len(visit)) - pool.mean(axis=0)
    # Later visits vary more, and build on the one before, so they are not exchangeable.
    steps = networks * np.where(visit, 0.7 * np.array(noise)[group], 1)[:, None]
    edges = steps.reshape(-1, count, pool.shape[1]).cumsum(axis=1).reshape(networks.shape)
    edges += _main_effects(rng, pool, group, visit == 1, visit == 2)
    meta = {"group": group[kept], "visit": np.array(list("pqr"))[visit[kept]], "id": subject[kept]}
    return edges[kept], meta, {"interaction": "visit", "subject": "id"}


def group_by_time(rng, pool):
    return _visits(rng, pool, [14, 22], 2, [0.1, 0.1])


def group_by_three_visits(rng, pool):
    return _visits(rng, pool, [11, 15], 3, [0.3, 0.1])


def group_by_time_of_unequal_spread(rng, pool):
    return _visits(rng, pool, [10, 28], 2, [0, 0], noise=(1.5, 1))


def group_by_time_with_age(rng, pool):
    edges, meta, options = group_by_time(rng, pool)
    age = rng.normal(size=36)[meta["id"]] + meta["group"]
    edges += np.outer(age * (meta["visit"] == "q"), pattern(rng, pool, 0.5))
    return edges, meta | {"age": age}, options | {"covariates": "age"}


def group_by_time_with_missing_nodes(rng, pool):
    edges, meta, options = group_by_time(rng, pool)
    return edges + _holes(rng, pool, np.full(len(edges), 0.1)), meta, options


def group_by_group(rng, pool):
    group, sex = np.repeat([0, 0, 1, 1], [8, 14, 16, 10]), np.repeat(list("fmfm"), [8, 14, 16, 10])
    edges = draw(rng, pool, 48) + _main_effects(rng, pool, group, sex == "f")
    return edges, {"group": group, "sex": sex}, {"interaction": "sex"}


def group_by_score(rng, pool):
    group = np.repeat([0, 1], [20, 28])
    score = rng.exponential(size=48) + 0.5 * group
    edges = draw(rng, pool, 48) + _main_effects(rng, pool, group, score)
    return edges, {"group": group, "score": score}, {"interaction": "score"}


def two_factors_within_subjects(rng, pool):
    subject, task, visit = np.unravel_index(np.arange(56), (14, 2, 2))
    edges = draw(rng, pool, 70) - pool.mean(axis=0)
    # Each subject has an effect of the task that is their own.
    edges = edges[:56] + task[:, None] * edges[56 + subject] + _main_effects(rng, pool, task, visit)
    meta = {"task": task, "visit": visit, "id": subject}
    return edges, meta, {"by": "task", "interaction": "visit", "subject": "id"}


def one_sample(rng, pool):
    """Each network is the difference of two real ones, as a change between visits would be."""
    networks = draw(rng, pool, 40)
    return networks[:20] - networks[20:], {}, {"by": None}


def one_sample_with_age(rng, pool):
    edges, _, options = one_sample(rng, pool)
    age = rng.normal(size=20)
    edges += np.outer(age - age.mean(), pattern(rng, pool, 0.5))
    return edges, {"age": age}, options | {"covariates": "age"}


def one_sided(rng, pool):
    edges, meta, options = age_confound(rng, pool)
    return edges, meta, options | {"alternative": "greater"}


def formula(rng, pool):
    edges, meta, _ = group_by_group(rng, pool)
    meta["dose"] = rng.normal(size=48) + meta["group"]
    return edges, meta, {"design": "group * sex + dose", "contrast": "dose"}


def paired_design_matrix(rng, pool):
    """As NBS's manual writes a paired test: a column for the condition and one for each subject."""
    edges, meta, options = paired(rng, pool)
    matrix = np.column_stack([meta["group"], np.eye(16)[meta["id"]]])
    return edges, meta, options | {"design": matrix, "contrast": np.eye(17)[0]}


def _thresholded(design):
    """The same study with binary networks, on which a covariate also changes the variance."""

    def binary(rng, pool):
        edges, meta, options = design(rng, pool)
        return edges > np.quantile(edges, 0.7), meta, options

    binary.__name__ = f"{design.__name__}_thresholded"
    return binary


def group_by_sex_with_age(rng, pool):
    """Only age has an effect, so no threshold can turn main effects into an interaction."""
    group, sex = np.repeat([0, 0, 1, 1], [8, 14, 16, 10]), np.repeat(list("fmfm"), [8, 14, 16, 10])
    age = rng.normal(size=48) + 1.2 * group * (sex == "f")
    edges = draw(rng, pool, 48) + np.outer(age, pattern(rng, pool, 0.5))
    return (
        edges,
        {"group": group, "sex": sex, "age": age},
        {"interaction": "sex", "covariates": "age"},
    )


def group_by_sex_with_a_group_effect(rng, pool):
    group, sex = np.repeat([0, 0, 1, 1], [8, 14, 16, 10]), np.repeat(list("fmfm"), [8, 14, 16, 10])
    edges = draw(rng, pool, 48) + np.outer(group, pattern(rng, pool, 0.5))
    return edges, {"group": group, "sex": sex}, {"interaction": "sex"}


def age_confound_as_a_formula(rng, pool):
    edges, meta, _ = age_confound(rng, pool)
    return edges, meta, {"design": "0 + C(group) + age", "contrast": "C(group)"}


BINARY = [
    _thresholded(design)
    for design in (
        group_by_sex_with_age,
        group_by_sex_with_a_group_effect,
        age_confound_as_a_formula,
    )
]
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
MODELS = [
    group_by_time,
    group_by_three_visits,
    group_by_time_of_unequal_spread,
    group_by_time_with_age,
    group_by_time_with_missing_nodes,
    group_by_group,
    group_by_score,
    two_factors_within_subjects,
    one_sample,
    one_sample_with_age,
    one_sided,
    formula,
    paired_design_matrix,
]
SPREADS = [
    more_spread_in_the_small_group,
    twice_the_spread_in_ten,
    more_spread_on_ten_nodes,
    three_groups_of_unequal_spread,
]
LIMITS = [scattered_gaps_in_the_large_group, twice_the_spread_in_equal_groups]


def confounded(covariate, size, slope=1.0, log=True, strata=None):
    """Real networks with their real covariate, and labels that are drawn from that alone.

    So the labels say nothing about the networks once the covariate is known, whatever it does to
    them. The pool is a Population. The label's odds also differ by stratum.
    """

    def design(rng, cohort):
        rows = rng.choice(np.flatnonzero(cohort.meta[covariate].notna()), size, replace=False)
        meta = cohort.meta.iloc[rows]
        score = np.log(meta[covariate]) if log else meta[covariate]
        odds = slope * ((score - score.mean()) / score.std()).to_numpy()
        if strata:
            sites = pd.factorize(meta[strata])[0]
            odds = odds + 0.7 * rng.normal(size=sites.max() + 1)[sites]
        columns = {name: meta[name].to_numpy() for name in (covariate, strata) if name}
        group = rng.random(size) < special.expit(odds)
        options = {"covariates": covariate, "strata": strata}
        return cohort.to_edges()[rows], columns | {"group": group}, options

    design.__name__ = f"{covariate} {size} {slope} {log} {strata}"
    return design


def _study(design, pool, repeat):
    rng = np.random.default_rng([repeat, *design.__name__.encode()])
    return *design(rng, pool), rng


def verdict(design, pool, repeat, permutations, focus="broad", equal_var=False, **options):
    """The p-value of `trial`, without the time that the rest of its result takes."""
    edges, meta, described, rng = _study(design, pool, repeat)
    study = population(edges, **meta)
    calibration = Calibration(permutations, resolve_seed(rng), 1, study.is_binary, focus, equal_var)
    analysis = Analysis(study, Specification(**described | options), calibration)
    return combined_pvalue(analysis.null(lambda steps: None))


def trial(design, pool, repeat, adjusted=True, **options):
    edges, meta, described, rng = _study(design, pool, repeat)
    if not adjusted:
        described = {key: described[key] for key in ("by", "continuous") if key in described}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return run(edges, meta, rng=rng, **{"localize": False} | described | options)
