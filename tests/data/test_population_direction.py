import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import netspectest as nst
from netspectest._groups import drop_missing, gather
from netspectest.data.archive import read_archive
from netspectest.data.population import from_edges
from netspectest.data.provenance import Directed
from netspectest.data.requirements import require

NAMES = list("abcde")
OFF = ~np.eye(5, dtype=bool)


def stack(diagonal=False, seed=0):
    return np.random.default_rng(seed).uniform(0.1, 0.9, (4, 5, 5)) * (OFF | diagonal)


def digraph(matrix):
    return nx.from_numpy_array(matrix, create_using=nx.DiGraph)


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("convert", [np.asarray, pd.DataFrame, sparse.csr_array, digraph])
def test_every_kind_of_input_keeps_its_direction(convert, diagonal):
    networks = stack(diagonal)
    pop = nst.Population(list(map(convert, networks)), directed=True)
    assert pop.directed
    np.testing.assert_array_equal(pop.to_numpy(), networks)
    np.testing.assert_array_equal(pop.to_edges(), networks[:, OFF | diagonal])
    np.testing.assert_array_equal(pop.to_edges(), networks[:, *pop.edge_index.ends])
    assert pop.steps[0].sources == (None if convert is digraph else "rows")


def test_columns_as_sources_is_the_transpose_and_is_recorded():
    pop = nst.Population(stack(), directed="columns")
    np.testing.assert_array_equal(pop.to_numpy(), stack().transpose(0, 2, 1))
    assert pop.steps == (Directed(pop.notes[0], sources="columns"),)
    assert "4 directed weighted networks" in repr(pop)
    assert "from its column to its row" in repr(pop)


def test_only_self_connections_that_vary_are_edges():
    networks = stack()
    networks[:, range(5), range(5)] = np.transpose(
        [[1, 1, 1, 1 + 1e-9], [np.inf] * 4, [-1, -2, np.nan, -1], [np.nan] * 4, [np.nan, 3, 3, 3]]
    )
    pop = nst.Population(networks, directed=True)
    first, second = pop.edge_index.ends
    assert first[first == second].tolist() == [2]
    assert pop.n_missing.tolist() == [0, 0, 1, 0]
    assert pop.steps[0].self_connections == 1
    assert pop.edge_index.has_all_pairs


@pytest.mark.parametrize(
    ("networks", "options", "message"),
    [
        (stack(), {}, r"not symmetric.*directed=True.*directed='columns'.*symmetrize="),
        (stack(), {"directed": "yes"}, "directed must be"),
        (stack(), {"directed": True, "symmetrize": "max"}, "only one"),
        ([digraph(stack()[0])], {"directed": "columns"}, "names the source"),
        ([[[0, np.inf], [1, 0]]], {"directed": "columns"}, "from 1 to 0 is infinite"),
    ],
)
def test_bad_input_is_named(networks, options, message):
    with pytest.raises(nst.InputError, match=message):
        nst.Population(networks, **options)


def test_symmetric_networks_read_as_directed_get_a_warning():
    with pytest.warns(nst.NetspectestWarning, match="tested twice"):
        nst.Population(stack() + stack().transpose(0, 2, 1), directed=True)


def test_subsets_and_transforms_keep_the_direction():
    pop = nst.Population(stack(), nodes=NAMES, directed=True)
    np.testing.assert_allclose(pop[1:].fisher_z().to_numpy(), np.arctanh(stack()[1:]))
    np.testing.assert_array_equal(pop.threshold(0.5).to_numpy(), stack() > 0.5)
    assert pop.threshold(density=0.25).to_edges().sum(axis=1).tolist() == [5] * 4
    networks = stack()
    networks[2, 3, 1] = 1.5
    with pytest.raises(nst.InputError, match=r"network 2 the edge from 'd' to 'b' is 1\.5"):
        nst.Population(networks, nodes=NAMES, directed=True).fisher_z()


@given(st.permutations(range(5)), st.booleans())
def test_separate_groups_are_aligned_by_name(order, diagonal):
    first, second = stack(diagonal), stack(diagonal, seed=1)
    shuffled = nst.Population(
        second[:, order][:, :, order], nodes=[NAMES[k] for k in order], directed=True
    )
    joined, _ = gather([nst.Population(first, nodes=NAMES, directed=True), shuffled], "group")
    np.testing.assert_array_equal(joined.to_numpy(), np.concatenate([first, second]))


def test_groups_with_other_edges_are_not_joined():
    directed = nst.Population(stack(), directed=True)
    with pytest.raises(nst.InputError, match="Only one of groups 1 and 2 is directed"):
        gather([nst.Population(stack(), symmetrize="mean"), directed], "group")
    with pytest.raises(nst.InputError, match="Self-connections"):
        gather([directed, nst.Population(stack(True), directed=True)], "group")


def test_a_network_is_empty_only_if_both_directions_are_missing():
    networks = stack()
    networks[0][np.triu_indices(5, 1)] = networks[1] = np.nan
    kept, _ = drop_missing(nst.Population(networks, directed=True))
    assert kept.left_out["network"].tolist() == ["1"]


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("chosen", [False, True])
def test_saved_networks_keep_their_direction_and_edges(tmp_path, diagonal, chosen):
    saved = nst.Population(stack(diagonal), nodes=NAMES, directed="columns")
    saved = saved.select(between=(["a", "c"], ["c", "e"])) if chosen else saved
    saved.save(tmp_path / "p.nst")
    values, meta, nodes, about = read_archive(tmp_path / "p.nst")
    back = from_edges(values, meta, nodes, **about)
    assert back.edge_index.equals(saved.edge_index)
    assert back.steps == saved.steps
    np.testing.assert_array_equal(back.to_numpy(), saved.to_numpy())


def test_an_analysis_can_refuse_what_it_cannot_take():
    directed = nst.Population(stack(True), directed=True)
    require(directed, "This", all_edges=True, strengths=True)
    with pytest.raises(nst.InputError, match=r"This needs undirected.*symmetrize='mean'"):
        require(directed, "This", undirected=True)
    with pytest.raises(nst.InputError, match="only 8 chosen edges on 5 nodes"):
        require(directed.select(between=(0, None)), "This", all_edges=True)
    with pytest.raises(nst.InputError, match="ranks"):
        require(directed.rank(), "This", strengths=True)
