import numpy as np
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose, assert_array_equal

import netspectest as nst
from data_loaders import load_cobre
from tests.data_loaders.generated import write_cobre


def test_aal_has_the_documented_people_and_corpcors_network(data_dir):
    pop = load_cobre("aal")
    assert pop.meta["group"].value_counts().to_dict() == {"control": 83, "schizophrenia": 69}
    table = pd.read_csv(data_dir / "cobre-aal/cobre_targets.tsv", sep="\t")
    people = table.groupby("Subjectid").first().loc[pop.meta["subject"]]
    assert_array_equal(pop.meta[["age", "sex"]], people[["Age", "Sex"]])
    assert_array_equal(pop.meta["group"] == "control", people["Dx"] == "No_Known_Disorder")
    expected = np.loadtxt(data_dir / "reference/corpcor_150x116.csv", delimiter=",")
    network = pop[pop.meta["subject"] == "A00000368"].to_numpy()[0]
    assert_allclose(network + np.eye(116), expected, rtol=0, atol=1e-10)
    assert "third party" in pop.terms
    assert not any("published" in note for note in pop.notes)


def test_aal_regions_lie_where_their_names_say(data_dir):
    nodes = load_cobre("aal").nodes
    assert (nodes["x"][nodes.index.str.endswith("_L")] < 0).sum() == 54
    assert (nodes["x"][nodes.index.str.endswith("_R")] > 0).sum() == 54
    for lobe in ("Frontal", "Parietal", "Occipital", "Temporal"):
        assert set(nodes["system"][nodes.index.str.startswith(lobe)]) == {lobe}
    centres = nodes.groupby("system")[["y", "z"]].mean()
    assert centres.idxmin().tolist() == ["Occipital", "Cerebellum"]
    assert centres.idxmax().tolist() == ["Frontal", "Parietal"]


def test_aal_options(data_dir):
    pop = load_cobre("aal", method="pearson", fisher_z=True, schizoaffective=True)
    assert (len(pop), (pop.meta["group"] == "schizoaffective").sum()) == (163, 11)
    file = data_dir / f"cobre-aal/sub-{pop.meta['subject'].iloc[-1]}_embed.csv"
    expected = np.arctanh(pd.read_csv(file, index_col=0).corr() - np.eye(116))
    assert_allclose(pop.to_numpy()[-1], expected, atol=1e-10)


def test_power_reads_the_layout_that_r_writes(data_dir, cache, monkeypatch):
    monkeypatch.setenv("NETSPECTEST_DATA", str(data_dir))
    with pytest.warns(nst.NetspectestWarning, match="Not the published data") as caught:
        pop = load_cobre(path=data_dir / "reference/cobre_layout.rda")
    assert not any("Consensus264" in str(warning.message) for warning in caught)
    i, j = np.triu_indices(263, 1)
    expected = 1000 * (i + 1) + (j + 1) + np.arange(1, 5)[:, None] / 8
    assert_array_equal(pop.to_numpy()[:, i, j], expected)
    assert pop.meta["group"].tolist() == ["schizophrenia", "control", "control", "schizophrenia"]
    assert list(pop.nodes.index) == [*range(1, 75), *range(76, 265)]
    # Power et al. 2011, nodes 76 and 264: on either side of the gap would be off by one.
    assert pop.nodes.loc[76].tolist() == [8, 48, -15, "Default mode"]
    assert pop.nodes.loc[264].tolist() == [29, -5, 54, "Dorsal attention"]


@pytest.mark.parametrize(("labelled", "note"), [(True, "regressed out"), (False, "older version")])
def test_power_opens_both_versions_at_full_size(cache, tmp_path, labelled, note):
    networks, labels = write_cobre(tmp_path / "COBRE.data.rda", labelled=labelled)
    with pytest.warns(nst.NetspectestWarning, match="no 'system' column"):
        pop = load_cobre(path=tmp_path)
    assert np.array_equal(pop.to_numpy(), networks)
    assert_array_equal(pop.meta["group"] == "schizophrenia", labels == 1)
    assert ("subject" in pop.meta) == labelled
    assert note in pop.notes[-1]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"X.cobre": np.zeros((2, 10))}, {}, "34,453 edges"),
        ({"Y.cobre": np.array([0.0, 1.0])}, {}, r"-1 or \+1"),
        ({"X.cobre": np.full((2, 34453), np.inf)}, {}, "infinite"),
        ({"Y.cobre": np.array(["a", "b"])}, {}, "Cannot read"),
        ({"subject.label": np.array([1.0, 2.0])}, {"ranks": True}, "not of ranks"),
    ],
)
def test_power_refuses_other_content(cache, tmp_path, change, options, message):
    data = {"X.cobre": np.zeros((2, 34453)), "Y.cobre": np.array([1.0, -1.0])} | change
    rdata.write_rda(tmp_path / "other.rda", {"COBRE.data": data})
    with pytest.raises(nst.InputError, match=message):
        load_cobre(path=tmp_path / "other.rda", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"atlas": "msdl"}, "'power', 'aal'"),
        ({"fisher_z": True}, "ready made"),
        ({"atlas": "aal", "ranks": True}, "Power file"),
        ({"atlas": "aal", "method": "sparcc"}, "'shrinkage', 'pearson'"),
    ],
)
def test_options_are_checked_before_anything_is_fetched(cache, options, message):
    with pytest.raises(nst.InputError, match=message):
        load_cobre(**options)
