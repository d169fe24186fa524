"""`family=`, `exchangeability=`, and noticing relatives that were not declared."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import netspectest as nst
from benchmarks import cohorts
from netspectest.engine.relatives import Relatives, intraclass_correlation
from netspectest.model.blocks import read_blocks
from netspectest.model.hypothesis import Nuisance
from netspectest.outcomes.dependence import Copies, Undeclared
from tests.bands import assert_level, binomial_band
from tests.permutation import nulls, related
from tests.permutation.helpers import noise, rejections, run

TREES = {
    "twins and singles": "-1,1,1,1 -1,1,1,2 -1,1,2,1 -1,1,2,2 -1,2,3,1 -1,2,4,1",
    "whole pairs": "1,-1,1 1,-1,2 1,-2,1 1,-2,2 1,-3,1 1,-3,2",
    "pairs and members": "1,1,1 1,1,2 1,2,1 1,2,2 1,3,1 1,3,2",
    "within blocks": "-1,1,1 -1,1,2 -1,1,3 -1,2,1 -1,2,2",
    "twins with a sibling": "1,-1,1,1 1,-1,1,2 1,-1,2,1 1,-2,1,1 1,-2,1,2 1,-2,2,1",
}
# From glhmm 1.1.2's palm_quickperms, a port of PALM.
GLHMM = {
    "twins and singles": "012345 012354 013245 013254 102345 102354 103245 103254 230145 230154 "
    "231045 231054 320145 320154 321045 321054",
    "whole pairs": "012345 014523 230145 234501 450123 452301",
    "within blocks": "01234 01243 02134 02143 10234 10243 12034 12043 20134 20143 21034 21043",
    "twins with a sibling": "012345 012435 102345 102435 345012 345102 435012 435102",
}


def blocks(name):
    return np.array([row.split(",") for row in TREES[name].split()], int)


def orders(indices):
    tree = read_blocks(indices, np.ones(len(indices), bool))
    return tree, {tuple(order) for order in tree.listed(np.arange(tree.count))}


def allowed(indices, order):
    """By the definition: blocks stay whole, and those under a negative index keep their place."""
    moved = indices[list(order)]
    for level in range(indices.shape[1] - 1):
        before, after = (
            np.unique(own[:, : level + 2], axis=0, return_inverse=True)[1].ravel()
            for own in (indices, moved)
        )
        fixed = indices[:, level] < 0
        if len(set(zip(before, after, strict=True))) > len(set(before)):
            return False
        if (np.abs(moved[fixed, level + 1]) != np.abs(indices[fixed, level + 1])).any():
            return False
    return True


@pytest.mark.parametrize("name", GLHMM)
def test_the_permutations_are_palms(name):
    assert orders(blocks(name))[1] == {tuple(map(int, own)) for own in GLHMM[name].split()}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(list(TREES)), st.integers(0, 99))
def test_the_permutations_are_all_that_the_blocks_allow_with_rows_in_any_order(name, seed):
    rng = np.random.default_rng(seed)
    indices = rng.permutation(blocks(name))
    tree, found = orders(indices)
    every = itertools.permutations(range(len(indices)))
    assert found == {order for order in every if allowed(indices, order)}
    assert len(found) == tree.count
    assert set(map(tuple, tree.drawn(rng.random((40 * tree.count, tree.n_blocks))))) == found


def test_a_file_of_one_column_permutes_within_its_blocks(tmp_path):
    np.savetxt(path := tmp_path / "EB.csv", [2, 1, 1, 2, 1], "%d")
    tree = read_blocks(path, np.ones(5, bool))
    assert (
        set(map(tuple, tree.listed(np.arange(tree.count))))
        == orders(np.array([[-1, 2, 1], [-1, 1, 1], [-1, 1, 2], [-1, 2, 2], [-1, 1, 3]]))[1]
    )
    assert tree.count == 2 * 6


@pytest.mark.parametrize(
    ("indices", "message"),
    [
        ([[1, 1]] * 3 + [[1, 2]] * 5, "differ in size or structure: rows 1, 2"),
        ([[1, 1]] * 4 + [[2, 1]] * 4, "first column"),
        ([[1, 0]] * 8, "Row 1 .* has 0 in column 2"),
        ([[1, 1]] * 7, "7 rows for 8 networks"),
    ],
)
def test_bad_blocks_are_named(indices, message):
    with pytest.raises(nst.InputError, match=message):
        run(noise(8), {"group": [0, 1] * 4}, exchangeability=np.array(indices))


def test_the_intraclass_correlation_is_the_shared_variance():
    rng = np.random.default_rng(0)
    edges, family = related.relatives(rng, rng.normal(size=(300, 2000)), [1, 2, 3, 4] * 15, 0.3)
    assert intraclass_correlation([edges.astype("f4")], family) == pytest.approx(0.3, abs=0.01)


def test_the_verdicts_contrast_is_generalised_least_squares():
    family, x = np.repeat(range(6), [1, 2, 3, 4, 2, 1]), np.random.default_rng(0).normal(size=13)
    covariance = 0.6 * np.eye(13) + 0.4 * (family == family[:, None])
    x -= x.mean()
    nuisance = Nuisance(np.zeros(13, int), np.empty((13, 0)))
    found = Relatives(family, 0.4).efficient(x[None, None], nuisance)[0, 0]
    expected = np.linalg.solve(covariance, x)
    expected -= expected.mean()
    assert_allclose(found, expected / np.sqrt(expected @ covariance @ expected), atol=1e-6)


def test_families_of_one_change_nothing():
    meta = {"group": [0, 1] * 10, "kin": range(20)}
    assert run(noise(20), meta, family="kin").edges.equals(run(noise(20), meta).edges)


def test_too_few_families_are_said_plainly():
    with pytest.raises(nst.InputError, match=r"too few families .* only 2"):
        run(noise(12), {"group": np.arange(12) < 6, "kin": np.arange(12) // 6}, family="kin")
    with pytest.warns(nst.NetspectestWarning, match="only 6 families"):
        run(noise(12), {"group": np.arange(12) < 6, "kin": np.arange(12) // 2}, family="kin")


def test_a_subject_has_one_family():
    meta = {"group": np.arange(24) < 12, "id": np.arange(24) // 2, "kin": np.arange(24) // 3}
    with pytest.raises(nst.InputError, match="Subject 1 has networks in more than one 'kin'"):
        run(noise(24), meta, subject="id", family="kin")


def test_relatives_that_were_not_declared_are_noticed():
    rng = np.random.default_rng(0)
    edges, family = related.relatives(rng, rng.normal(size=(200, 780)), [2] * 30, 0.2)
    meta = {
        "group": related.by_family(rng, family),
        "Family_ID": family,
        "room": rng.permutation(family),
    }
    with pytest.warns(nst.NetspectestWarning, match="family='Family_ID'") as caught:
        run(edges, meta)
    assert len(caught) == 1
    assert not run(edges, meta, family="Family_ID").warnings


def test_copies_are_named():
    edges = noise(20, 12)[[*range(20), 3]]
    edges[20] += 1e-4
    with pytest.warns(nst.NetspectestWarning, match="s3.* and .*s20"):
        run(edges, {"group": np.arange(21) % 2, "subject": [f"s{k}" for k in range(21)]})


def test_networks_that_are_nearly_empty_are_no_copies():
    edges = noise(20, 12)
    edges[:3] *= [[0], [1e-3], [1e-3]]
    assert run(edges, {"group": np.arange(20) % 2}).record.noticed(Copies) is None


@pytest.mark.parametrize("name", ["abide", "cobre", "epilepsy"])
def test_unrelated_people_are_not_taken_for_relatives(name, data_dir):
    cohort = getattr(cohorts, name)(4)
    result = nst.compare(cohort, permutations=19, localize=False, rng=0, progress=False)
    assert result.record.noticed(Undeclared) is None
    copies = result.record.noticed(Copies)
    for one, other in copies.pairs if copies else ():
        rows = [
            cohort.meta["subject"].astype(str).map(own.__contains__).argmax()
            for own in (one, other)
        ]
        assert np.corrcoef(cohort.to_edges()[rows])[0, 1] > 0.999


def test_litters_hold_their_level_only_when_they_are_declared():
    pool, design = noise(400, 14), related.PLAIN[6]
    assert_level([nulls.verdict(design, pool, k, 99) for k in range(200)])
    ignored = [nulls.verdict(design, pool, k, 99, family=None) <= 0.05 for k in range(40)]
    assert np.mean(ignored) > binomial_band(40)[1]


@pytest.mark.level
def test_every_table_holds_its_level_on_real_networks(data_dir):
    studies = [(own, cohorts.abide(10).to_edges()) for own in related.PLAIN + related.COMBINED]
    studies += [(own, cohorts.puberty(12)) for own in related.VISITS]
    found = [
        rejections(nulls.trial(*study, k, localize=True, permutations=59))
        for study in studies
        for k in range(25)
    ]
    for name in found[0]:
        assert np.mean([own[name] for own in found]) <= binomial_band(len(found))[1], name


@pytest.mark.level
def test_real_twins_hold_the_level_of_correlations(data_dir):
    values, meta = cohorts.twins()
    family = meta["family_id"].factorize()[0]
    values, family, pvalues = values[family < 80, ::4], family[family < 80], []
    for seed in range(200):
        table = {"group": related.by_family(np.random.default_rng(seed), family), "kin": family}
        quick = {"permutations": 59, "localize": False, "n_jobs": 1, "progress": False}
        pvalues.append(
            nst.compare_correlations(values, table, family="kin", rng=seed, **quick).pvalue
        )
    assert_level(pvalues)
