"""Directed networks and chosen edges, from every kind of file."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import savemat

from netspectest import InputError, NetspectestWarning, Population, read_networks
from netspectest._core.remedies import Option, remedies_of
from netspectest.data.provenance import Directed, SelectedEdges, Symmetrized
from netspectest.io._layouts import links
from tests.io.samples import NAMES, frame, in_order, stack, write
from tests.io.test_brain_formats import save_mne

pytestmark = pytest.mark.filterwarnings("error")
LOOPED = np.random.default_rng(0).normal(size=(3, 6, 6))
D = LOOPED * (1 - np.eye(6))
S = stack()
FEW = [(0, 1), (2, 0), (1, 3), (3, 4), (5, 2)]
EVERY = list(np.ndindex(6, 6))


def step(population, kind):
    (found,) = (step for step in population.steps if isinstance(step, kind))
    return found


def masked(matrices, pairs, directed=False):
    mask = np.zeros((6, 6), bool)
    mask[tuple(np.transpose(pairs))] = True
    return matrices * (mask if directed else mask | mask.T)


def long_table(folder, matrices, pairs, drop=()):
    rows = [
        (f"s{k}", NAMES[i], NAMES[j], m[i, j]) for k, m in enumerate(matrices) for i, j in pairs
    ]
    table = pd.DataFrame(rows, columns=["subject", "source", "target", "weight"]).drop(list(drop))
    return write(folder, "long.csv", table.to_csv(index=False))


def named_files(folder, matrices):
    for k, matrix in enumerate(matrices):
        names = np.roll(NAMES, k)
        write(folder, f"s{k}.csv", frame(matrix).loc[names, names[::-1]].to_csv())
    return folder, {}


def matlab_stack(folder, matrices):
    savemat(folder / "a.mat", {"A": np.moveaxis(matrices, 0, 2), "labels": NAMES})
    return folder, {}


def sparse_files(folder, matrices):
    for k, matrix in enumerate(matrices):
        sparse.save_npz(folder / f"s{k}.npz", sparse.csr_array(matrix))
    return folder, {"nodes": NAMES}


def named_columns(folder, matrices):
    table = pd.DataFrame({f"{NAMES[i]}->{NAMES[j]}": matrices[:, i, j] for i, j in EVERY})
    return write(folder, "a.csv", table.to_csv(index=False)), {}


def unnamed_columns(folder, matrices):
    rows = np.array([matrix.ravel(order="F") for matrix in matrices])
    return write(folder, "a.txt", rows), {"nodes": NAMES, "edge_order": "full"}


def edge_list(folder, matrices):
    return long_table(folder, matrices, EVERY), {}


def graphs(folder, matrices):
    for k, matrix in enumerate(matrices):
        nx.write_graphml(nx.from_pandas_adjacency(frame(matrix), nx.DiGraph), folder / f"s{k}.xml")
    return folder, {}


MATRICES = [named_files, matlab_stack, sparse_files, named_columns, unnamed_columns]


@pytest.mark.parametrize("save", [*MATRICES, edge_list, graphs])
def test_every_layout_keeps_the_direction(tmp_path, save):
    matrices = D.copy()
    matrices[:, 0, 0], matrices[:, 2, 2] = 1, LOOPED[:, 2, 2]
    path, options = save(tmp_path, matrices)
    with pytest.raises(InputError, match="not symmetric") as caught:
        read_networks(path, **options)
    assert remedies_of(caught.value)[0] == Option("directed", True)
    population = read_networks(path, directed=True, **options)
    matrices[:, 0, 0] = 0  # only the self-connection that varies is kept
    assert_array_equal(in_order(population), matrices)
    assert len(population.edge_index) == 31
    assert step(population, Directed).sources == ("rows" if save in MATRICES else None)
    assert step(read_networks(path, symmetrize="max", **options), Symmetrized).rule == "max"
    if save in MATRICES:
        population = read_networks(path, directed="columns", **options)
        assert_array_equal(in_order(population), matrices.swapaxes(1, 2))
        assert step(population, Directed).sources == "columns"
    else:
        with pytest.raises(InputError, match="from its source to its target"):
            read_networks(path, directed="columns")


@pytest.mark.parametrize("save", [named_files, edge_list])
def test_only_a_diagonal_may_be_infinite(tmp_path, save):
    matrices = D + np.diag(np.full(6, np.inf))
    assert_array_equal(in_order(read_networks(save(tmp_path, matrices)[0], directed=True)), D)
    matrices[1, 5, 0] = np.inf
    with pytest.raises(InputError, match="from 'V1' to 'ACC' is infinite"):
        read_networks(save(tmp_path, matrices)[0], directed=True)


def test_what_has_no_direction_is_not_given_one(tmp_path):
    for matrices, message in ((S, "is symmetric"), (np.triu(S), "one triangle")):
        np.save(tmp_path / "a.npy", matrices)
        with pytest.warns(NetspectestWarning, match=message):
            read_networks(tmp_path / "a.npy", directed=True)
    nx.write_graphml(nx.path_graph(3), tmp_path / "a.graphml")
    Population(S).save(tmp_path / "a.nst")
    write(tmp_path, "a.txt", S[:, *np.triu_indices(6, 1)])
    save_mne(tmp_path / "a.nc", np.tril(S[0]).ravel())
    for name in ("a.graphml", "a.nst", "a.txt", "a.nc"):
        with pytest.raises(InputError, match=r"undirected|no direction"):
            read_networks(tmp_path / name, directed=True)
    with pytest.raises(InputError, match="Give only one"):
        read_networks(tmp_path / "a.npy", directed=True, symmetrize="mean")


def test_a_directed_edge_that_is_listed_twice(tmp_path):
    path = write(tmp_path, "a.csv", "from,to,weight\na,b,1\nb,a,2\na,b,3\nb,c,1\n")
    with pytest.raises(InputError, match="'a' - 'b' twice"):
        read_networks(path, directed=True)


def test_an_empty_region_of_a_directed_matrix(tmp_path):
    matrices = np.random.default_rng(0).normal(size=(4, 12, 12))
    matrices[1, 3], matrices[1, :, 3], matrices[2, 4] = 0, 0, 0  # node 4 still receives
    np.save(tmp_path / "a.npy", matrices)
    with pytest.warns(NetspectestWarning, match="exactly 0 for node 3 in 1 network"):
        read_networks(tmp_path / "a.npy", directed=True)
    gaps = np.isnan(read_networks(tmp_path / "a.npy", directed=True, absent="missing").to_numpy())
    assert gaps.sum() == gaps[1, 3].sum() + gaps[1, :, 3].sum() - 1 == 23


@pytest.mark.parametrize("directed", [False, True])
def test_lists_of_the_same_pairs_are_a_choice_of_edges(tmp_path, directed):
    path = long_table(tmp_path, D if directed else S, FEW)
    expected = masked(D if directed else S, FEW, directed)
    population = read_networks(path, nodes=[*NAMES, "unused"], directed=directed)
    assert list(population.nodes.index) == NAMES
    assert_array_equal(population.to_numpy(), expected)
    choice = step(population, SelectedEdges)
    assert (len(population.edge_index), choice.kept, choice.total) == (5, 5, 42 if directed else 21)
    whole = read_networks(path, absent="zero", directed=directed)
    assert whole.edge_index.has_all_pairs
    assert_array_equal(in_order(whole), expected)


def test_a_choice_among_very_many_nodes(tmp_path, monkeypatch):
    monkeypatch.setattr(links, "_DENSE_EDGES", 0)
    nodes = [*NAMES, *"abcdefgh"]
    population = read_networks(long_table(tmp_path, S, FEW), nodes=nodes)
    assert len(population.edge_index) == 5
    assert_array_equal(population.to_numpy(), masked(S, FEW))


def test_a_chosen_edge_that_one_list_lacks_is_missing(tmp_path):
    with pytest.warns(NetspectestWarning, match=r"\(s0\) lacks 1"):
        population = read_networks(long_table(tmp_path, S, FEW, drop=[0]))
    assert len(population.edge_index) == 5
    assert np.isnan(in_order(population)[:, 0, 1]).tolist() == [True, False, False]


def test_thresholded_and_binary_lists_are_no_choice(tmp_path):
    assert len(read_networks(long_table(tmp_path, S, FEW, drop=[0, 6])).edge_index) == 15
    assert len(read_networks(long_table(tmp_path, S, FEW), weight=None).edge_index) == 15
    assert len(read_networks(long_table(tmp_path, S[:1], FEW)).edge_index) == 15


def test_saved_populations_keep_their_direction_and_edges(tmp_path):
    pairs = [(NAMES[i], NAMES[j]) for i, j in FEW]
    for k, order in enumerate((NAMES, NAMES[::-1])):
        networks = [frame(matrix).loc[order, order] for matrix in D]
        Population(networks, directed=True).select(edges=pairs).save(tmp_path / f"{k}.nst")
    for path, copies in ((tmp_path / "1.nst", 1), (tmp_path, 2)):
        population = read_networks(path, nodes=NAMES)
        assert population.directed
        assert len(population.edge_index) == 5
        assert_array_equal(population.to_numpy(), np.tile(masked(D, FEW, True), (copies, 1, 1)))
    Population(S, nodes=NAMES).save(tmp_path / "2.nst")
    with pytest.raises(InputError, match="only one is directed"):
        read_networks(tmp_path)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(order=st.permutations(range(6)), method=st.sampled_from(["imcoh", "dpli"]))
def test_mnes_signed_measures_do_not_depend_on_the_channels_order(tmp_path_factory, order, method):
    folder = tmp_path_factory.mktemp("mne")
    whole = (D[0] - D[0].T) / 20 + (0.5 * (1 - np.eye(6)) if method == "dpli" else 0)
    for k, own in enumerate((list(range(6)), order)):
        lower = np.tril(whole[np.ix_(own, own)], -1).ravel()
        save_mne(folder / f"s{k}.nc", lower, method=method, names=[NAMES[j] for j in own])
    assert_allclose(read_networks(folder, directed=True).to_numpy(), [whole, whole])
    with pytest.warns(NetspectestWarning, match="has a direction.*directed=True"):
        found = read_networks(folder).to_numpy()
    assert_allclose(np.tril(found), np.tril([whole, whole]))


def test_mnes_granger_causality_between_single_channels(tmp_path):
    ends = np.transpose([*FEW, (1, 0)])
    path = save_mne(tmp_path / "a.nc", D[0][*ends], ends[..., None], method="gc")
    population = read_networks(path, directed=True)
    assert len(population.edge_index) == 6
    assert_array_equal(population.to_numpy(), masked(D[:1], ends.T, True))


def test_mnes_bands_are_layers(tmp_path):
    for k in (1, 2):
        save_mne(tmp_path / f"s{k}.nc", k * np.tril(S).reshape(3, 36).T, freqs=[6.0, 10.5, 21.5])
    layers = read_networks(tmp_path, layers="band").split("band")
    assert list(layers) == ["6 Hz", "10.5 Hz", "21.5 Hz"]
    for layer, matrix in zip(layers.values(), S, strict=True):
        assert layer.meta["subject"].tolist() == ["s1", "s2"]
        assert_array_equal(layer.to_numpy(), [matrix, 2 * matrix])
    assert len(read_networks(tmp_path, layers="band", variable=["6", "21.5"])) == 4


def test_the_published_training_study_has_19_edges(data_dir):
    path = data_dir / "cohorts" / "training.tsv"
    population = read_networks(path)
    assert len(population.edge_index) == 19
    assert population.to_edges().sum() == pytest.approx(
        pd.read_csv(path, sep="\t")["connectivity"].sum()
    )
    assert len(read_networks(path, absent="zero").edge_index) == 55


def test_real_bands_and_granger_causality(data_dir):
    path, meta = data_dir / "cohorts" / "eeg.npz", data_dir / "cohorts" / "eeg.csv"
    arrays = np.load(path)
    layers = read_networks(path, meta, join="order", layers="band").split("band")
    assert list(layers) == list(arrays["bands"])
    assert_allclose(layers["alpha"].to_numpy(), arrays["coherence"][:, 2], atol=1e-6)
    assert layers["beta"].meta["subject"].tolist() == pd.read_csv(meta)["subject"].tolist()
    granger = read_networks(path, meta, join="order", variable="granger", directed=True)
    assert_array_equal(granger.to_numpy(), arrays["granger"])
