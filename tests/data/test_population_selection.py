import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import netspectest as nst
from netspectest._core.rows import is_sparse
from netspectest._groups import gather
from netspectest.data.population import stored_edges
from netspectest.text.provenance import describe_steps

NAMES = list("abcdef")
NODES = pd.DataFrame({"system": ["visual", "motor", "visual", "motor", "visual", None]}, NAMES)


def stack(directed=False):
    networks = np.random.default_rng(0).uniform(0.1, 0.4, (3, 6, 6)) * ~np.eye(6, dtype=bool)
    return networks if directed else networks + networks.transpose(0, 2, 1)


def population(storage="dense"):
    networks = stack(storage == "directed")
    if storage == "sparse":
        networks = list(map(sparse.csr_array, networks))
    return nst.Population(networks, nodes=NODES, directed=storage == "directed")


def pairs(pop):
    names = pop.nodes.index
    return [names[i] + names[j] for i, j in zip(*pop.edge_index.ends, strict=True)]


def methods(pop):
    return " ".join(describe_steps(pop.steps, str, given_networks=False))


@pytest.mark.parametrize("storage", ["dense", "sparse", "directed"])
@pytest.mark.parametrize(
    "which",
    [
        "visual",
        ["e", "a", "c"],
        {"visual", "a"},
        [True, False, True, False, True, False],
        NODES[NODES["system"] == "visual"],
        (NODES["system"] == "visual")[::-1],
    ],
)
def test_nodes_give_an_ordinary_population(which, storage):
    part = population(storage).select(which)
    np.testing.assert_array_equal(part.to_numpy(), stack(storage == "directed")[:, ::2, ::2])
    assert part.nodes.index.tolist() == ["a", "c", "e"]
    assert part.edge_index.cells is None
    assert is_sparse(stored_edges(part)) == (storage == "sparse")


@given(arrays(bool, (6, 6)), st.sampled_from(["dense", "sparse", "directed"]))
def test_a_mask_keeps_its_edges_and_their_nodes(mask, storage):
    directed = storage == "directed"
    wanted = (mask if directed else mask | mask.T) & ~np.eye(6, dtype=bool)
    assume(wanted.any())
    part = population(storage).select(edges=mask)
    used = (wanted | wanted.T).any(axis=0)
    assert part.nodes.index.tolist() == NODES.index[used].tolist()
    np.testing.assert_array_equal(part.to_numpy(), (stack(directed) * wanted)[:, used][:, :, used])
    assert part.to_edges().shape[1] == wanted.sum() // (1 if directed else 2)
    assert not part.n_missing.any()


def test_between_keeps_the_edges_that_join_two_sets():
    assert pairs(population().select(between=("motor", ["a", "f"]))) == ["ab", "ad", "bf", "df"]
    assert pairs(population().select(between=("c", None))) == ["ac", "bc", "cd", "ce", "cf"]
    assert pairs(population("directed").select(between=("f", "motor"))) == ["bf", "df", "fb", "fd"]
    assert population().select(between=("visual", "visual")).edge_index.is_triangle


def test_edges_can_be_listed_in_many_ways():
    listed = [("e", "a"), ("b", "c")]
    matrix = pd.DataFrame(0, NAMES[::-1], NAMES)
    matrix.loc["e", "a"] = matrix.loc["b", "c"] = 1
    compact = sparse.csr_array(matrix.loc[NAMES].to_numpy())
    table = pd.DataFrame(listed, columns=["node1", "node2"])
    for storage, expected in [("dense", ["ae", "bc"]), ("directed", ["bc", "ea"])]:
        pop = population(storage)
        vector = np.isin(pairs(pop), expected)
        for edges in (
            listed,
            set(listed),
            np.array(listed),
            matrix,
            table,
            vector,
            1 * vector,
            compact,
        ):
            assert pairs(pop.select(edges=edges)) == expected


def test_numbered_nodes_keep_their_numbers():
    part = nst.Population(stack()).select([1, 3, 5]).select(edges=[(3, 5)])
    assert part.nodes.index.tolist() == [3, 5]
    np.testing.assert_array_equal(part.to_edges()[:, 0], stack()[:, 3, 5])


def test_zeros_and_ones_are_a_mask_and_not_nodes_0_and_1():
    assert nst.Population(stack()).select([0, 0, 1, 0, 1, 1]).nodes.index.tolist() == [2, 4, 5]


def test_a_mask_is_matched_to_numbered_nodes_by_their_numbers():
    pop = nst.Population(stack(), nodes=[5, 4, 3, 2, 1, 0])
    assert pop.select(pd.Series(np.arange(6) < 2)).nodes.index.tolist() == [1, 0]


def test_what_is_not_chosen_is_in_no_count():
    networks = stack()
    networks[:, 0, 1] = networks[:, 1, 0] = np.nan
    seed = nst.Population(networks, nodes=NODES).select(between=("c", None))
    assert not seed.n_missing.any()
    assert seed.threshold(density=0.4).to_edges().sum(axis=1).tolist() == [2, 2, 2]
    assert "on 6 nodes, with 5 chosen edges" in repr(seed)
    assert pairs(seed[:2].fisher_z().select("visual")) == ["ac", "ce"]


def test_the_methods_record_the_choice():
    pop = population()
    assert methods(pop.select(["visual", "b"])).endswith("4 of the 6 nodes (visual and b).")
    assert methods(pop.select(between=("a", "motor"))).endswith(
        "2 of the 15 edges: those between a and motor (2 nodes)."
    )
    assert methods(pop.select(between=(["a", "b"], "c"))).endswith(
        "those between 2 nodes (a and b) and c."
    )


def test_groups_are_joined_only_with_the_same_choice():
    seed = population().select(between=("c", None))
    backwards = nst.Population(stack()[:, ::-1, ::-1], nodes=NAMES[::-1])
    joined, _ = gather([seed, backwards.select(between=("c", None))], "group")
    np.testing.assert_array_equal(joined.to_edges()[3:], seed.to_edges())
    with pytest.raises(nst.InputError, match="Select the same edges"):
        gather([seed, backwards.select(between=("d", None))], "group")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({}, "Give one of"),
        ({"nodes": "visual", "edges": []}, "Give one of"),
        ({"nodes": "Visual"}, "nearest is 'visual'"),
        ({"nodes": [0, 1]}, "No node or system is called 0"),
        ({"nodes": "a"}, r"between=\('a', None\)"),
        ({"nodes": []}, "no node"),
        ({"nodes": [True, False, True]}, r"3 entries for 6 nodes.*pop\[mask\]"),
        ({"nodes": pd.Series([True] * 5 + [None], NAMES, "boolean")}, "missing values"),
        ({"nodes": pd.Series(True, list("uvwxyz"))}, "not among the nodes"),
        ({"between": "ab"}, "two sets"),
        ({"between": ("a", "a")}, "no edge"),
        ({"edges": []}, "no edge"),
        ({"edges": ("a", "b")}, "not a pair"),
        ({"edges": [("a", "z")]}, "No node is called 'z'"),
        ({"edges": [("a", "b"), ("c", "c")]}, "no edge between 'c' and 'c'"),
        ({"edges": np.ones((5, 5), bool)}, "6 x 6"),
        ({"edges": stack()[0]}, "True and False"),
        ({"edges": [True, False]}, "each of the 15 edges"),
    ],
)
def test_a_bad_choice_is_named(choice, message):
    with pytest.raises(nst.InputError, match=message):
        population().select(**choice)


def test_ambiguous_choices_are_refused():
    pop = nst.Population(stack(), nodes=NODES.rename({"f": "motor"}))
    with pytest.raises(nst.InputError, match="both a node and a system"):
        pop.select(["motor", "a"])
    with pytest.raises(nst.InputError, match="either way"):
        nst.Population(stack(True), directed="columns").select(edges=np.tri(6, dtype=bool))


def test_split_gives_each_value_its_networks():
    pop = nst.Population(stack(), {"band": ["theta", "alpha", "theta"]})
    layers = pop.split("band")
    assert list(layers) == ["theta", "alpha"]
    np.testing.assert_array_equal(layers["theta"].to_numpy(), stack()[::2])
    pop.meta["band"] = pd.Categorical(pop.meta["band"], ["alpha", "beta", "theta"])
    assert list(pop.split("band")) == ["alpha", "theta"]
    pop.meta.loc[1, "band"] = None
    with pytest.raises(nst.InputError, match="no value for network 1"):
        pop.split("band")
