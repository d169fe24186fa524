"""The Methods say what was run, and nothing that was not."""

import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from netspectest.text.methods import methods
from netspectest.text.references import References
from tests.plot.drawing import compare, population


def text(result):
    return " ".join(methods(result, References()))


def with_gap():
    networks = population().to_numpy()
    networks[0, 0, 1] = networks[0, 1, 0] = np.nan
    return nst.Population(networks, population().meta)


def paired():
    pop = population()
    pop.meta["person"] = [*range(6)] * 2
    return pop


@pytest.mark.parametrize(
    ("make", "options", "phrase"),
    [
        (population, {"covariates": "age"}, "adjusted for age (linear)"),
        (population, {"covariates": "age"}, "approximate test (Winkler"),
        (population, {"strata": "site"}, "within each site"),
        (population, {"by": "age", "continuous": True}, "is the partial correlation"),
        (population, {"permutations": 999}, "all 924 distinct permutations"),
        (population, {"permutations": 49}, "49 random permutations"),
        (population, {"alpha": 0.1}, "90% confidence interval. The significance level was 0.1."),
        (population, {"t_threshold": 2.5}, "|t| > 2.5"),
        (population, {"rng": 7}, "random seed 7"),
        (lambda: population().threshold(1), {}, "binary networks"),
        (lambda: population(labels="abc"), {}, "Holm's correction"),
        (with_gap, {}, "(1 value was missing in all)"),
        (population, {"alternative": "less"}, "one-sided, for differences below zero"),
        (population, {"equal_var": True}, "permutation alone, which assumes equal variances"),
        (population, {"focus": "local"}, "the trace of Z³ (weight 2)"),
        (population, {"by": None}, "symmetric about zero"),
        (population, {"interaction": "age"}, "The interaction was linear in age."),
        (population, {"design": "group + age", "contrast": "age"}, "adjusted for group"),
        (paired, {"subject": "person"}, "within each of 6 subjects"),
    ],
)
def test_the_methods_of_compare_follow_its_options(make, options, phrase):
    assert phrase in text(compare(make(), **options))
    assert phrase not in text(compare(population()))


def test_what_was_not_run_is_not_cited():
    cite = References()
    methods(compare(population(), localize=False), cite)
    authors = [reference.split()[0] for reference in cite.cited()]
    assert authors == ["Ng", "Phipson", "Wang", "Wilson", "Winkler"]


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"estimator": "avg"}, "SPE-AVG"),
        ({"bandwidth": 2}, "bandwidth constant of 2 (Zhao"),
        ({"estimator": "sbm"}, "their number chosen from the data"),
        ({"blocks": 2}, "2 blocks, found by spectral clustering of each group's mean (Ng"),
        ({"blocks": list("aabbccdd")}, "4 blocks, which were given"),
        ({"probabilities": 0.5}, "taken as known"),
    ],
)
def test_the_methods_of_the_spectral_test_follow_its_options(options, phrase):
    pop = population().threshold(0.7)
    assert phrase in text(nst.spectral_test(pop, rng=0, **options))
    assert phrase not in text(nst.spectral_test(pop, rng=0))


def test_the_methods_own_up_to_an_invalid_pvalue():
    said = text(nst.spectral_test(nst.example_cohort(), rng=0))
    assert "not valid for these data, because the edges are not independent" in said


def test_the_default_methods_name_the_weighting_and_the_sides():
    said = text(compare(population()))
    assert "weighted by the inverse of its residual standard deviation" in said
    assert "One two-sided test" in said
    assert "These tests were two-sided." in said


def scans(**options):
    rng = np.random.default_rng(0)
    series = [rng.normal(size=(length, 5)) for length in [40, 50] * 4]
    return nst.from_timeseries(series, {"group": list("aabb") * 2}, **options)


def taxa(**options):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(rng.lognormal(3, 1, (48, 8)))).add_prefix("t")
    counts.loc[4:, "t7"] = 0
    meta = {"subject": np.repeat(list("stuvwxyz"), 6), "group": np.repeat(["a", "b"], 24)}
    lineages = [f"k__B;p__P;c__C;o__O;f__F;g__G{k}" for k in "01234566"]
    nodes = pd.DataFrame({"taxonomy": lineages}, counts.columns)
    return nst.from_counts(counts, pd.DataFrame(meta), nodes=nodes, rng=0, **options)


def directed():
    matrices = np.random.default_rng(0).random((8, 5, 5))
    return nst.Population(matrices, {"group": list("ab") * 4}, symmetrize="max")


# The Methods are read from the population's notes, so a reworded note must fail here.
@pytest.mark.parametrize(
    ("make", "phrase"),
    [
        (lambda: scans(method="pearson"), "the Pearson correlation of two regions"),
        (scans, "shrunk toward zero"),
        (lambda: scans(fisher_z=True), "transformed to Fisher's z"),
        (lambda: scans().fisher_z(), "transformed to Fisher's z"),
        (lambda: scans(equalize=True), "cut to its first 40 time points"),
        (lambda: abs(scans()), "absolute values"),
        (
            lambda: population().threshold(0.5),
            "0.5 or less were set to 0. The remaining",
        ),
        (lambda: population().threshold(density=0.2, binary=False), "kept their weights"),
        (directed, "the larger of the two directions"),
        (taxa, "centred log-ratios (Aitchison, 1982), with a pseudocount of 1"),
        (lambda: taxa(method="sparcc", draws=20), "(Friedman and Alm, 2012)"),
        (lambda: taxa(rank="genus"), "8 taxa were merged into 7 at the rank of genus"),
        (lambda: taxa(max_taxa=6), "Of 8 taxa, we kept the 6"),
        (lambda: taxa(min_prevalence=10), "7 of 8 taxa that were present in at least 10 samples"),
        (lambda: taxa(equalize=True), "6 samples were drawn at random for each network, and each"),
    ],
)
def test_every_step_that_built_the_edges_is_told_even_after_saving(make, phrase, tmp_path):
    make().save(saved := tmp_path / "pop.nst")
    assert phrase in text(compare(nst.read_networks(saved), localize=False))
    assert phrase not in text(compare(population(), localize=False))


def test_samples_that_were_left_out_are_called_samples():
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(21, 4))).rename("s{}".format)
    meta = pd.DataFrame({"group": [None, *"ab" * 10]}, values.index)
    with pytest.warns(nst.NetspectestWarning, match="Left out 1 sample"):
        result = nst.compare_correlations(values, meta, permutations=19, rng=0)
    assert "We left out 1 sample: s0 (no value for 'group')." in text(result)
    assert "Cohen's q" in text(result)
