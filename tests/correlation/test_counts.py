import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import netspectest as nst

IDS = [f"s{k}" for k in range(30)]


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    logs = rng.normal(4, 0.5, (30, 6)) + rng.normal(size=(30, 1)) * [1, 1, 1, 0, 0, 0]
    return pd.DataFrame(rng.poisson(np.exp(logs)), IDS, list("abcdef"))


@pytest.fixture
def meta():
    columns = {"subject": ["v", "u", "w"] * 10, "group": list("yxy") * 10, "day": range(30)}
    return pd.DataFrame(columns, IDS)


def expected(table, meta, pseudocount=1):
    logs = np.log(table + pseudocount)
    ratios = logs.sub(logs.mean(axis=1), axis=0)
    matrices = [nst.shrinkage_correlation(rows)[0] for _, rows in ratios.groupby(meta["subject"])]
    return np.array(matrices) - np.eye(table.shape[1])


def test_centred_log_ratios_with_shrinkage(table, meta):
    pop = nst.from_counts(table, meta)
    assert_allclose(pop.to_numpy(), expected(table, meta))
    assert list(pop.meta) == ["subject", "group", "n_samples", "intensity", "depth"]
    assert (
        pop.meta["depth"].tolist() == table.sum(axis=1).groupby(meta["subject"]).median().tolist()
    )
    assert pop.meta.iloc[:, :3].to_numpy().tolist() == [
        ["u", "x", 10],
        ["v", "y", 10],
        ["w", "y", 10],
    ]
    assert any("'day'" in note for note in pop.notes)


@pytest.mark.parametrize(
    "form",
    [
        lambda t, m: (t, m.iloc[::-1]),
        lambda t, m: (t.T, m.sample(frac=1, random_state=0)),
        lambda t, m: (t.T, m.iloc[::-1].reset_index(names="#SampleID")),
        lambda t, m: (t, m.iloc[::-1].reset_index(names="swab")),
        lambda t, m: (t.set_axis(range(100, 130)), m.set_axis(map(str, range(100, 130)))[::-1]),
        lambda t, m: (t.reset_index(drop=True), m.reset_index(drop=True).iloc[::-1]),
        lambda t, m: (t.reset_index(drop=True).iloc[::-1], m.reset_index(drop=True)),
        lambda t, m: (t.to_numpy(), m),
        lambda t, m: (t, {"subject": m["subject"].tolist()}),
        lambda t, m: (t.astype("Int64"), m.astype({"subject": "category"})),
        lambda t, m: (t.astype(pd.SparseDtype(int, 0)), m),
    ],
)
def test_samples_are_matched_however_they_come(table, meta, form):
    assert_allclose(nst.from_counts(*form(table, meta)).to_numpy(), expected(table, meta))


def test_a_count_of_days_is_not_mistaken_for_row_numbers(table, meta):
    rows = np.random.default_rng(0).permutation(30)
    numbered = table.reset_index(drop=True).iloc[rows]
    described = meta.reset_index(drop=True).assign(day=rows).iloc[rows]
    assert_allclose(nst.from_counts(numbered, described).to_numpy(), expected(table, meta))


def test_whatever_is_left_out_is_reported(table, meta):
    table.loc["s3"] = 0
    meta.loc["s4", "subject"] = "alone"
    with pytest.warns(nst.NetspectestWarning) as caught:
        pop = nst.from_counts(table.drop("s1"), meta.drop("s2"))
    messages = [str(warning.message) for warning in caught]
    for message, name in zip(messages, ["'s2'", "'s1'", "'s3'", "'alone'"], strict=True):
        assert name in message
        assert message in pop.notes
    gone = ["s1", "s2", "s3", "s4"]
    assert_allclose(pop.to_numpy(), expected(table.drop(gone), meta.drop(gone)))


def test_taxa_that_a_subject_lacks_do_not_correlate(table, meta):
    table.loc[meta["subject"] == "u", ["e", "f"]] = 0
    assert expected(table, meta)[0, 4, 5] > 0.3  # the artefact
    matrices = nst.from_counts(table, meta).to_numpy()
    assert_array_equal(matrices[0, 4:], 0)
    assert_allclose(matrices[1:], expected(table, meta)[1:])


@pytest.mark.parametrize("rows", [[[1, 5, 9], [7, 2, 3]], [[0, 1, 3], [1, 3, 7], [3, 7, 15]]])
def test_two_samples_or_one_composition_give_an_empty_network(rows):
    with pytest.warns(nst.NetspectestWarning, match="'u' are too few or too alike"):
        pop = nst.from_counts(rows, {"subject": ["u"] * len(rows)})
    assert_array_equal(pop.to_numpy(), 0)


def test_rare_taxa_are_filtered_and_taxonomy_follows(table, meta):
    more = table.assign(few=1, once=[9999] + [0] * 29)
    taxonomy = pd.DataFrame({"genus": list("ZFEDCBA")}, list("zfedcba"))
    pop = nst.from_counts(more, meta, nodes=taxonomy, min_reads=31, min_prevalence=2)
    assert_allclose(pop.to_numpy(), expected(table, meta))
    assert pop.nodes["genus"].tolist() == list("ABCDEF")


def test_several_columns_make_one_network_for_each_combination(table, meta):
    meta["visit"] = np.repeat([1, 2], 15)
    pop = nst.from_counts(table, meta, by=["subject", "visit"])
    assert pop.meta["visit"].tolist() == [1, 2] * 3
    assert_allclose(pop.to_numpy()[1::2], expected(table[15:], meta[15:]))


@pytest.mark.parametrize("total", [1, 100])
def test_proportions_get_a_pseudocount_on_their_own_scale(table, meta, total):
    shares = total * table.div(table.sum(axis=1), axis=0)
    pop = nst.from_counts(shares, meta)
    assert_allclose(pop.to_numpy(), expected(shares, meta, shares.min(axis=None) / 2))
    assert "depth" not in pop.meta
    with pytest.raises(nst.InputError, match="holds proportions"):
        nst.from_counts(shares, meta, pseudocount=0.5)
    pop = nst.from_counts(shares, meta, pseudocount=0)
    assert_allclose(pop.to_numpy(), expected(table, meta, 0))


def test_sparcc_is_per_subject_and_repeats_from_its_noted_seed(table, meta):
    exact = nst.from_counts(table, meta, method="sparcc", draws=0).to_numpy()
    assert_allclose(exact[0] + np.eye(6), nst.sparcc_correlation(table[1::3], draws=0))
    first = nst.from_counts(table, meta, method="sparcc", draws=20)
    seed = int(first.notes[0].partition("rng=")[2].rstrip(")."))
    again = nst.from_counts(table, meta, method="sparcc", draws=20, rng=seed)
    assert_array_equal(first.to_numpy(), again.to_numpy())


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t, m: (t, m), {"by": "woman"}, "by='woman' is not a column"),
        (lambda t, m: (t, m), {"by": "day"}, "No value of 'day' has 2 samples"),
        (lambda t, m: (t, m), {"method": "pearson"}, "'shrinkage', 'partial', 'sparcc'"),
        (lambda t, m: (t, m), {"min_reads": 10**9}, "0 of 6 are left"),
        (lambda t, m: (t, m), {"nodes": list("abcde")}, "no row for taxon 'f'"),
        (lambda t, m: (t, m.rename(str.upper)), {}, "No sample id of meta"),
        (lambda t, m: (t.rename({"s1": "s0"}), m), {}, "'s0' more than once"),
        (lambda t, m: (t.to_numpy().T, m), {}, "transpose"),
        (lambda t, m: (t, m.replace("u", None)), {}, "no value for sample 's1'"),
        (lambda t, m: (t - 50, m), {}, "never negative"),
        (lambda t, m: (t.assign(taxonomy="k"), m), {}, "column 'taxonomy'"),
        (lambda t, m: (t.assign(g=0), m), {"pseudocount": 0}, "needs a pseudocount"),
        (lambda t, m: (t, None), {}, "meta must be"),
    ],
)
def test_bad_input(table, meta, change, options, message):
    with pytest.raises(nst.InputError, match=message):
        nst.from_counts(*change(table, meta), **options)
