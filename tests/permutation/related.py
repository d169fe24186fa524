"""Studies of relatives, mixed from real networks, in which the tested column has no effect.

As in `nulls`, each takes a generator and a pool of networks x edges. A member is the sum of a real
network that its family shares and of one that is its own, so the relatedness is simulated.
"""

import numpy as np

from tests.permutation.nulls import _holes, draw, pattern


def relatives(rng, pool, sizes, shares):
    """Return the networks, and each one's family. `shares` is the variance that a family shares."""
    family = np.repeat(np.arange(len(sizes)), sizes)
    left = draw(rng, pool, len(sizes) + len(family)) - pool.mean(axis=0)
    share = np.broadcast_to(shares, len(sizes))[family, None]
    mixed = np.sqrt(share) * left[family] + np.sqrt(1 - share) * left[len(sizes) :]
    return pool.mean(axis=0) + mixed, family


def trait(rng, family, share=0.6):
    """A score that runs in families."""
    common = rng.normal(size=family.max() + 1)[family]
    return np.sqrt(share) * common + np.sqrt(1 - share) * rng.normal(size=len(family))


def by_family(rng, family, share=0.5):
    return (rng.permutation(family.max() + 1) < share * (family.max() + 1))[family]


def _siblings(rng, pool, share=0.15):
    return relatives(rng, pool, rng.permutation([1, 2, 3, 4, 2] * 8)[: len(pool) // 4], share)


def _twins(rng, pool):
    count = min(20, len(pool) // 6)
    return relatives(rng, pool, [2] * 2 * count, [0.4] * count + [0.15] * count)


def _litters(rng, pool):
    return relatives(rng, pool, rng.integers(3, 9, 10), 0.3)


_SCORE = {"by": "score", "continuous": True, "family": "kin"}


def _study(make, kind):
    def design(rng, pool):
        edges, family = make(rng, pool)
        if kind == "score":
            return edges, {"score": trait(rng, family), "kin": family}, _SCORE
        group = by_family(rng, family) if kind == "by family" else trait(rng, family) > 0
        return edges, {"group": group, "kin": family}, {"family": "kin"}

    design.__name__ = f"{make.__name__[1:]}, {kind}"
    return design


def with_a_confound(rng, pool):
    edges, family = _siblings(rng, pool)
    age = trait(rng, family, 0.8)
    edges += np.outer(age, pattern(rng, pool, 0.5))
    meta = {"group": trait(rng, family) + age > 0, "age": age, "kin": family}
    return edges, meta, {"covariates": "age", "family": "kin"}


def with_sites(rng, pool):
    edges, family = _siblings(rng, pool)
    site = family % 3
    edges += np.array([pattern(rng, pool, 0.5) for _ in range(3)])[site]
    meta = {"group": trait(rng, family) + 0.5 * (site - 1) > 0, "site": site, "kin": family}
    return edges, meta, {"strata": "site", "family": "kin"}


def with_an_interaction(rng, pool):
    edges, family = _siblings(rng, pool)
    group, sex = by_family(rng, family), rng.random(len(family)) < 0.5
    edges += np.outer(group, pattern(rng, pool, 1)) + np.outer(sex, pattern(rng, pool, 1))
    return (
        edges,
        {"group": group, "sex": sex, "kin": family},
        {"interaction": "sex", "family": "kin"},
    )


def with_two_scans_each(rng, pool):
    edges, family = relatives(rng, pool, [1, 2, 3] * 6, 0.3)
    person = np.repeat(np.arange(len(family)), 2)
    scans = edges[person] + 0.8 * (draw(rng, pool, len(person)) - pool.mean(axis=0))
    meta = {"group": (trait(rng, family) > 0)[person], "id": person, "kin": family[person]}
    return scans, meta, {"subject": "id", "family": "kin"}


def with_missing_nodes(rng, pool):
    edges, family = _siblings(rng, pool)
    edges += _holes(rng, pool, np.full(len(edges), 0.2))
    return edges, {"score": trait(rng, family), "kin": family}, _SCORE


def with_unequal_groups(rng, pool):
    edges, family = _siblings(rng, pool, 0.3)
    return edges, {"group": by_family(rng, family, 0.25), "kin": family}, {"family": "kin"}


def twins_as_palm_blocks(rng, pool):
    edges, family = _twins(rng, pool)
    kind, rows = 1 + (2 * family > family.max()), np.arange(len(family))
    blocks = np.column_stack([-np.ones_like(rows), kind, family + 1, rows % 2 + 1])
    options = {"by": "score", "continuous": True, "exchangeability": blocks}
    return edges, {"score": trait(rng, family)}, options


PLAIN = [
    _study(make, kind)
    for make in (_siblings, _twins, _litters)
    for kind in ("by family", "by member", "score")
]
COMBINED = [
    with_a_confound,
    with_sites,
    with_an_interaction,
    with_two_scans_each,
    with_missing_nodes,
    with_unequal_groups,
    twins_as_palm_blocks,
]


def visits(kind):
    """A cohort's real visits, with a column that is drawn without looking at them."""

    def design(rng, cohort):
        child = cohort.meta["subject"].factorize()[0]
        meta = {"kin": child, "group": by_family(rng, child)}
        if kind == "by visit":
            meta["group"] = trait(rng, child) > 0
        # Like age, the score differs between children, and moves steadily from visit to visit.
        start, slope = rng.normal(size=(2, child.max() + 1))[:, child]
        meta["score"] = start + 0.4 * slope * cohort.meta["session"].to_numpy()
        return cohort.to_edges(), meta, _SCORE if kind == "score" else {"family": "kin"}

    design.__name__ = f"real visits, {kind}"
    return design


VISITS = [visits(kind) for kind in ("by child", "by visit", "score")]
