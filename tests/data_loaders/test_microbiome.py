import gzip

import numpy as np
import pytest

import netspectest as nst
from data_loaders import load_microbiome


@pytest.fixture(scope="module")
def reference(data_dir):
    return np.load(data_dir / "reference/microbiome_sparcc.npz")


def sparcc(**options):
    return load_microbiome("sparcc", progress=False, **options).to_numpy()


def agreement(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def test_the_women_and_taxa_are_the_published_ones(reference):
    pop = load_microbiome()
    assert pop.meta["subject"].tolist() == reference["subject"].tolist()
    assert (pop.meta["group"] == "preterm").tolist() == reference["preterm"].tolist()
    assert pop.meta["group"].value_counts().to_dict() == {"term": 26, "preterm": 11}
    assert pop.nodes["otu"].tolist() == reference["taxon"].tolist()
    taxon = pop.nodes.loc["Lactobacillus iners 129798"]
    assert taxon[["family", "system"]].tolist() == ["Lactobacillaceae", "Firmicutes"]
    assert "DiGiulio" in pop.citation
    assert "no licence" in pop.terms
    assert not any("published" in note for note in pop.notes)


def test_only_the_women_with_two_samples_have_empty_networks(data_dir):
    pop = load_microbiome()
    matrices = pop.to_numpy()
    assert np.isfinite(matrices).all()
    assert pop.meta["n_samples"][~matrices.any(axis=(1, 2))].tolist() == [2, 2]


def test_twenty_draws_are_as_close_to_spieceasi_as_to_another_seed(reference):
    ours, again = sparcc(draws=20), sparcc(draws=20, rng=1)
    gaps = [
        agreement(network, theirs) - agreement(network, other)
        for network, theirs, other in zip(ours, reference["networks"], again, strict=True)
    ]
    assert abs(np.mean(gaps)) < 3.6 * np.std(gaps, ddof=1) / np.sqrt(37)  # t at 0.001, 36 df
    assert agreement(ours, again) < 0.5


def test_two_seeds_agree_at_the_default_number_of_draws(data_dir):
    assert agreement(sparcc(), sparcc(rng=1)) > 0.9


def test_all_sites(data_dir):
    pop = load_microbiome(sites="all")
    assert (len(pop), pop.n_nodes, (pop.meta["group"] == "preterm").sum()) == (37, 67, 11)
    assert pop.meta["n_samples"].sum() == 1900  # with those that hold none of the 67 taxa


@pytest.mark.parametrize("content", [b"<html>", gzip.compress(b"RDX2\nX\n\0\0")])
def test_another_file_is_a_clear_error(cache, tmp_path, content):
    (tmp_path / "other.Rdata").write_bytes(content)
    with pytest.raises(nst.InputError, match=r"Cannot read .*other\.Rdata"):
        load_microbiome(path=tmp_path / "other.Rdata")


@pytest.mark.parametrize("option", [{"method": "clr"}, {"sites": "gut"}, {"draws": 0}])
def test_options_are_checked_before_anything_is_fetched(cache, option):
    with pytest.raises(nst.InputError, match=f"{next(iter(option))} must be"):
        load_microbiome(**option)
