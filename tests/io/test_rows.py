from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from nilearn.connectome import sym_matrix_to_vec
from numpy.testing import assert_array_equal
from scipy.spatial.distance import squareform

from netspectest import InputError, NetspectestWarning, read_networks
from tests.io.samples import NAMES, in_order, stack, write

S = stack(4)
ORDERS = {
    "nilearn": sym_matrix_to_vec(S, discard_diagonal=True),
    "nilearn+diagonal": sym_matrix_to_vec(S + np.eye(6)),
    "squareform": np.array(list(map(squareform, S))),
    "squareform+diagonal": S[:, *np.triu_indices(6)],
}
IDS = ["01", "02", "10", "11"]


def named(form, names=NAMES, pairs=None, networks=S):
    pairs = list(pairs or combinations(range(len(names)), 2))
    np.random.default_rng(0).shuffle(pairs)
    return pd.DataFrame({form.format(names[i], names[j]): networks[:, i, j] for i, j in pairs})


@pytest.mark.parametrize("form", ["{}.{}", "{}_{}", "{} - {}", "{}--{}", "r_{}_to_{}", "({}, {})"])
@pytest.mark.parametrize("names", [NAMES, [f"Frontal_Sup_{k}.L" for k in "abcdef"], range(1, 7)])
def test_edges_are_placed_by_their_columns_names(tmp_path, form, names):
    table = named(form, names).assign(id=IDS, mean_fd=0.1, max_fd=0.2, Sex=list("FMFM"))
    population = read_networks(write(tmp_path, "all.csv", table.to_csv(index=False)))
    assert_array_equal(in_order(population, names), S)
    assert list(population.meta) == ["id", "mean_fd", "max_fd", "Sex"]
    assert population.meta["id"].tolist() == IDS


@pytest.mark.parametrize("form", ["V{}_{}", "X{}.{}", "edge_{}_{}"])
def test_numbered_edges_with_a_prefix(tmp_path, form):
    population = read_networks(write(tmp_path, "all.csv", named(form, range(1, 7)).to_csv()))
    assert_array_equal(population.to_numpy(), S)


@pytest.mark.parametrize("size", [3, 4])
def test_as_many_subjects_as_edges_is_not_a_matrix(tmp_path, size):
    networks = stack(size * (size - 1) // 2, size)
    text = named("{}-{}", NAMES[:size], networks=networks).to_csv(index=False)
    assert_array_equal(in_order(read_networks(write(tmp_path, "a", text)), NAMES[:size]), networks)


def test_both_directions_or_one_row_per_edge(tmp_path):
    table = named("{}|{}", pairs=permutations(range(6), 2)).set_axis(IDS)
    for text in (table.to_csv(), table.T.to_csv()):
        population = read_networks(write(tmp_path, "a.csv", text), {"id": IDS[::-1], "k": range(4)})
        assert_array_equal(in_order(population), S)
        assert population.meta["k"].tolist() == [3, 2, 1, 0]


def test_an_absent_column_is_a_missing_edge(tmp_path):
    path = write(tmp_path, "a.csv", named("{}~{}").drop(columns="ACC~V1").to_csv())
    with pytest.warns(NetspectestWarning, match="no column for 1 edge"):
        assert np.isnan(in_order(read_networks(path))[:, 0, 5]).all()


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("form", ["npy", "bare", "pandas", "R", "ids", "numeric ids", "vectors"])
def test_unnamed_columns_need_their_order(tmp_path, order, form):
    table, path = pd.DataFrame(ORDERS[order]), tmp_path / "all.npy"
    if form == "npy":
        np.save(path, table)
    elif form == "vectors":
        path = [write(tmp_path, f"s{k}.txt", row) for k, row in enumerate(ORDERS[order])]
    else:
        text = {
            "bare": table.to_csv(header=False, index=False),
            "pandas": table.to_csv(),
            "R": table.rename(columns=lambda k: f"V{k + 1}")
            .sort_index(axis=1)
            .assign(id=IDS, group="a", sex="F")
            .to_csv(),
            "ids": table.set_axis(list("abcd")).to_csv(header=False),
            "numeric ids": table.set_axis(IDS).to_csv(header=False),
        }
        path = write(tmp_path, "all.csv", text[form])
    with pytest.raises(InputError, match="edge_order="):
        read_networks(path)
    assert_array_equal(read_networks(path, edge_order=order).to_numpy(), S)


def test_nilearns_default_diagonal_is_not_read_as_edges(tmp_path):
    path = write(tmp_path, "a.txt", ORDERS["nilearn+diagonal"])
    for order in (None, "nilearn", "squareform+diagonal"):
        with pytest.raises(InputError, match=r"edge_order='nilearn\+diagonal'"):
            read_networks(path, edge_order=order)


def test_fslnets(tmp_path):
    assert_array_equal(read_networks(write(tmp_path, "netmats", S.reshape(4, 36))).to_numpy(), S)
    directed = np.arange(144.0).reshape(4, 6, 6)
    path = write(tmp_path, "netmats", np.array([matrix.ravel("F") for matrix in directed]))
    upper = read_networks(path, edge_order="full", symmetrize="upper").to_numpy()
    assert_array_equal(upper[:, 1, 4], directed[:, 1, 4])


def test_36_columns_may_be_the_edges_of_nine_nodes(tmp_path):
    networks = stack(4, 9)
    path = write(tmp_path, "a.txt", np.array(list(map(squareform, networks))))
    with pytest.raises(InputError, match="edge_order="):
        read_networks(path)
    assert_array_equal(read_networks(path, edge_order="squareform").to_numpy(), networks)
