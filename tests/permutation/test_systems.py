import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netspectest as nst
from data_loaders import load_cobre
from netspectest._core.edges import edge_count, edge_ends, to_matrices
from netspectest.data.edge_index import EdgeIndex
from netspectest.outcomes.systems import mean_weights, membership, systems_of


def systems(nodes, edges=None, **options):
    if edges is None:
        edges = np.random.default_rng(0).normal(size=(4, edge_count(len(nodes))))
    return systems_of(nst.Population(to_matrices(edges), nodes=nodes), **options)


def partition(found, names):
    return {frozenset(np.asarray(names)[found.codes == k]) for k in range(len(found.names))}


def blocks(n_blocks=4, size=8):
    block = np.arange(n_blocks * size) % n_blocks
    low, high = edge_ends(len(block))
    return block, (block[low] == block[high]) + np.random.default_rng(1).normal(size=(20, len(low)))


@pytest.mark.parametrize("column", ["system", "network", "Network", "Community"])
def test_a_column_gives_the_systems(column):
    found = systems(pd.DataFrame({column: ["b", "a", None, "b", "a"]}))
    assert found.labels.fillna("").tolist() == ["b", "a", "", "b", "a"]
    table, pair = found.pairs(EdgeIndex(5))
    assert table.to_numpy().tolist() == [["b", "b", 1], ["b", "a", 4], ["a", "a", 1]]
    assert pair.tolist() == [1, -1, 0, 1, -1, 1, 2, -1, -1, 1]


@pytest.mark.parametrize(
    "nodes", [{"system": [None] * 8}, {"network": list("abcdefgh")}, {"network": ["a"] * 8}]
)
def test_a_column_that_groups_nothing_is_passed_over(nodes):
    assert systems(pd.DataFrame(nodes)).source == "modules"


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        ("7Networks_LH_{}_{}", ["Vis", "SomMot", "SalVentAttn"]),
        ("b'7Networks_RH_{}_Temp_{}'", ["Default", "Cont", "Limbic"]),
        ("17Networks_RH_{}_PFCm_{}", ["DefaultA", "DefaultB", "VisCent"]),
        ("LH_{}_Aud_{}", ["SomMotB", "TempPar", "DorsAttnA"]),
        ("{1}_L_{0}", ["SMhand", "CinguloOperc", "RetrosplenialTemporal"]),
        ("networks.{}.Lateral ({})", ["DefaultMode", "Visual", "Salience"]),
    ],
)
def test_atlas_names_give_the_systems(pattern, words):
    names = [pattern.format(word, k) for k, word in enumerate(words * 2)]
    assert systems([*names, "Thalamus"]).labels.tolist() == [*words, *words, "other nodes"]


def test_a_few_names_that_look_like_systems_are_not_an_atlas():
    names = ["Visual_L", "Visual_R", "Auditory_L", "Auditory_R", "Contour", "Pelvis", "a", "b"]
    assert systems(names).source == "modules"


def test_a_taxonomy_is_cut_at_the_highest_rank_that_divides_it():
    classes = ["Clostridia"] * 10 + ["Bacilli"] * 8 + ["Bacteroidia"] * 4 + ["Mollicutes", ""]
    phyla = ["Firmicutes"] * 18 + ["Bacteroidetes"] * 4 + ["Tenericutes", ""]
    columns = pd.DataFrame({"Kingdom": "Bacteria", "Phylum": phyla, "Class": classes})
    lineages = [f"k__Bacteria|p__{p}|c__{c}|o__O{k}" for k, (_, p, c) in enumerate(columns.values)]
    for found in (systems(columns), systems(lineages)):
        assert found.source == "class"
        assert found.labels.tolist() == classes[:22] + ["other taxa"] * 2
    assert systems(columns[8:]).source == "class"
    assert systems(columns[14:22]).source == "phylum"


@pytest.mark.parametrize("transform", [lambda x: x, np.exp, lambda x: x > 1.5])
def test_modules_are_the_planted_blocks(transform):
    block, edges = blocks()
    found = systems(range(32), transform(2 * edges))
    assert partition(found, block) == {frozenset([k]) for k in range(4)}
    for code, name in enumerate(found.names):
        main = name.removeprefix(f"module {code + 1} (nodes ").rstrip(")").split(", ")
        assert found.codes[list(map(int, main))].tolist() == [code, code]


def test_modules_for_one_sample_ignore_the_networks_signs():
    _, edges = blocks()
    signs = np.resize([1, -1], (20, 1))
    first, second = (systems(range(32), e, signs_tested=True) for e in (edges, edges * signs))
    assert first.labels.tolist() == second.labels.tolist()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(2, 40), st.sampled_from([0, 0.02, 0.3, 1]), st.booleans(), st.integers(0, 99))
def test_modules_ignore_the_order_of_nodes_and_networks(n_nodes, density, gaps, seed):
    rng, names = np.random.default_rng(seed), np.array([f"n{k}" for k in range(n_nodes)])
    edges = (rng.random((5, edge_count(n_nodes))) < density).astype(float)
    edges[1:, ::3] = np.nan if gaps else edges[1:, ::3]
    order = rng.permutation(n_nodes)
    moved = to_matrices(edges)[::-1][:, order][:, :, order]
    found = systems(list(names), edges)
    assert (found.codes >= 0).all()
    again = systems_of(nst.Population(moved, nodes=list(names[order])))
    assert again.labels.tolist() == found.labels[order].tolist()


def test_modules_of_real_brains_join_left_and_right(data_dir):
    cobre = load_cobre("aal", method="pearson")
    found = systems(list(cobre.nodes.index), cobre._edges())
    module = dict(zip(cobre.nodes.index, found.codes, strict=True))
    together = [module[name] == module[name[:-1] + "R"] for name in module if name.endswith("_L")]
    assert np.mean(together) > 0.9
    assert np.bincount(found.codes).max() < 116 / 3
    assert module["Calcarine_L"] == module["Lingual_R"] != module["Precentral_L"]


def test_a_missing_edge_stands_at_its_mean():
    edges = np.array([[1, 10, 5], [3, np.nan, 5], [np.nan, np.nan, 5], [2, 20, 5]])
    means = mean_weights(edges, membership(np.array([0, 0, -1]), 1))[:, 0]
    assert means == pytest.approx([5.5, 9, np.nan, 11], nan_ok=True)


def test_the_solver_for_large_networks_finds_the_same_modules(monkeypatch):
    series = np.random.default_rng(0).normal(size=(2, 40, 120))
    pop = nst.Population(np.array([np.corrcoef(each, rowvar=False) for each in series]))
    direct = systems_of(pop)
    monkeypatch.setattr("netspectest.outcomes.systems._DIRECT", 0)
    iterated = systems_of(pop)
    assert len(direct.names) > 4
    assert iterated.names.equals(direct.names)
    assert np.array_equal(iterated.codes, direct.codes)
