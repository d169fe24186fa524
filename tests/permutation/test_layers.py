"""`compare_layers`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import netspectest as nst
from benchmarks import cohorts
from tests.bands import binomial_band
from tests.permutation.helpers import in_edge_order, noise, population, rejections, two_groups

QUICK = {"permutations": 199, "rng": 0, "n_jobs": 1, "progress": False}
META = two_groups(10, 12) | {"subject": [f"s{k}" for k in range(22)]}


def layer(seed, shift=0.0, n_nodes=8):
    return population(noise(22, n_nodes, seed) + np.repeat([shift, 0], [10, 12])[:, None], **META)


def test_copies_cost_nothing():
    alone = nst.compare(layer(0, 0.4), **QUICK)
    result = nst.compare_layers(dict.fromkeys("abc", layer(0, 0.4)), **QUICK)
    assert 1 / 200 < alone.pvalue == result.pvalue == result["b"].pvalue
    for name in ("edges", "nodes", "systems", "subnetworks"):
        assert_allclose(result["b"].table(name)["pvalue"], alone.table(name)["pvalue"])
    assert_allclose(result["b"].edges["fdr"], alone.edges["fdr"])


def test_the_joint_and_the_corrected_pvalues_follow_their_definitions():
    layers = {"a": layer(0, 0.4), "b": layer(1, 0.3, 6), "c": layer(2)}
    result = nst.compare_layers(layers, **QUICK)
    evidence = [nst.compare(own, **QUICK).null["combined"] for own in layers.values()]
    pvalues = stats.rankdata(-np.array(evidence), "max", axis=1) / 200
    harmonic, least = stats.hmean(pvalues), pvalues.min(axis=0)
    assert result.pvalue == pytest.approx(np.mean(harmonic <= harmonic[0] + 1e-12))
    assert_allclose(result.layers["unadjusted"], pvalues[:, 0])
    assert_allclose(result.layers["pvalue"], [np.mean(least <= own) for own in pvalues[:, 0]])


def test_the_tables_are_corrected_over_all_layers():
    alone = nst.compare(layer(0, 1.5), **QUICK)
    joint = nst.compare_layers({k: layer(k, 1.5 * (k == 0)) for k in range(4)}, **QUICK)[0]
    for column in ("pvalue", "fdr", "pvalue_tfnbs"):
        before, after = (in_edge_order(own)[column] for own in (alone, joint))
        assert (after >= before - 1e-9).all()
        assert after[before < 0.1].mean() > 2 * before[before < 0.1].mean()
    assert joint.at_least() < alone.at_least()
    assert "corrected over 4 layers" in joint.findings


def test_subjects_are_matched_by_id_and_one_who_lacks_a_layer_is_named():
    first, second = layer(0, 0.4), layer(1, 0.4)
    with pytest.warns(nst.NetspectestWarning, match="s21"):
        result = nst.compare_layers({"a": first, "b": second[:21][::-1]}, **QUICK)
    assert result.layers.equals(
        nst.compare_layers({"a": first[:21], "b": second[:21]}, **QUICK).layers
    )
    assert [name for name, _ in result.left_out] == ["s21"]


def test_layers_that_disagree_on_a_subjects_group_are_refused():
    other = layer(1)
    other.meta.loc[0, "group"] = "b"
    with pytest.raises(nst.InputError, match="s0"):
        nst.compare_layers({"a": layer(0), "b": other}, **QUICK)


@pytest.mark.level
def test_the_level_on_real_bands(data_dir):
    bands, found = {name: own.to_edges() for name, own in list(cohorts.eeg()[0].items())[::2]}, []
    for seed in range(200):
        rows = np.random.default_rng(seed).permutation(121)[:22]
        layers = {name: population(own[rows], **META) for name, own in bands.items()}
        found.append(
            rejections(nst.compare_layers(layers, **QUICK | {"permutations": 59, "rng": seed}))
        )
    for name in found[0]:
        assert np.mean([own[name] for own in found]) <= binomial_band(200)[1], name
