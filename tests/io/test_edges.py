import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from netspectest import InputError, NetspectestWarning, read_networks
from tests.io.samples import NAMES, frame, in_order, stack, write

S = stack()
S[1, 2] = S[1, :, 2] = S[0, 0, 1] = S[0, 1, 0] = 0


def edges(matrix, names=NAMES, both=False):
    rows = []
    for i, j in np.argwhere(matrix):
        if both or (i < j) == (i + j) % 2:
            rows.append((names[i], names[j], matrix[i, j]))
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def long_table(**columns):
    parts = [edges(S[k]).assign(**{c: v[k] for c, v in columns.items()}) for k in range(3)]
    return pd.concat(parts).sort_values("target", kind="stable")


@pytest.mark.parametrize("names", [NAMES, range(6), [2, 4, 1001, 1002, 2001, 2035]])
@pytest.mark.parametrize("both", [True, False])
@pytest.mark.parametrize(
    "header", [False, True, ["ROI1", "ROI2", "r"], ["From", "To", "n_fibres"], ["x", "y", "w"]]
)
def test_a_list_per_subject(tmp_path, names, both, header):
    for k, matrix in enumerate(S):
        text = edges(matrix, names, both).to_csv(sep=" ", index=False, header=header)
        write(tmp_path, f"s{k}.edges", text)
    assert_array_equal(in_order(read_networks(tmp_path), names), S)


@pytest.mark.parametrize(
    "text", ["0 1 5\n", "0 1 5\n0 2 6\n", "0 1 5\n0 2 6\n1 2 7\n", "a,b,5\nb,c,6\nc,a,7"]
)
def test_a_short_list_is_not_a_matrix(tmp_path, text):
    assert read_networks(write(tmp_path, "s", text)).to_numpy()[0, 1, 0] == 5


def test_lists_without_weights_or_without_edges(tmp_path):
    write(tmp_path, "s1.csv", "source,target\na,b\nc,b\nb,a\nc,c\n")
    write(tmp_path, "s2.csv", "source,target\n")
    with pytest.warns(NetspectestWarning, match=r"s2\.csv: lacks node 'a', 'b', 'c'"):
        population = read_networks(tmp_path)
    assert_array_equal(population.to_numpy(), [[[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.zeros((3, 3))])


@pytest.mark.parametrize(
    "columns",
    [
        {"subject": ["01", "1", "10"], "age": [30, 40, 50], "group": "aab"},
        {"Subject ID": "xxy", "session": [1, 2, 1]},
        {"id": [1, 1, 2], "group": ["patient", "control", "control"]},
        {"volunteer": "abc", "sex": "FFM"},
    ],
)
def test_one_long_table(tmp_path, columns):
    table = long_table(**columns)
    population = read_networks(write(tmp_path, "all.csv", table.iloc[:, ::-1].to_csv(index=False)))
    wanted = [tuple(map(str, row)) for row in zip(*columns.values(), strict=True)]
    found = [tuple(map(str, row)) for row in population.meta[list(columns)].to_numpy(object)]
    assert_array_equal(in_order(population), S[[wanted.index(row) for row in found]])
    assert len(population) == 3


def test_a_label_that_changes_within_a_subject_is_pointed_out(tmp_path):
    text = long_table(subject="abc", group=["ill", "well", "well"]).to_csv(index=False)
    with pytest.warns(NetspectestWarning, match="dropped column 'group', which varies within a"):
        read_networks(write(tmp_path, "a.csv", text.replace("ill", "well", 1)))


@pytest.mark.parametrize("flat", [True, False])
def test_what_pandas_stack_writes(tmp_path, flat):
    pairs = frame(S[0]).stack()
    text = pairs.reset_index().to_csv(index=False) if flat else pairs.to_csv()
    population = read_networks(write(tmp_path, "a.csv", text))
    assert population.n_nodes == 6
    assert_array_equal(in_order(population)[0], S[0])


def test_a_first_row_that_may_be_a_header_is_pointed_out(tmp_path):
    with pytest.warns(NetspectestWarning, match="read 'gene', 'partner' as an edge"):
        read_networks(write(tmp_path, "a.csv", "gene,partner\nTP53,MDM2\nMDM2,RB1\n"))


def test_subjects_with_one_edge_each_are_not_merged(tmp_path):
    text = "subject,source,target,fibres\ns1,a,b,5\ns2,a,c,6\n"
    networks = read_networks(write(tmp_path, "a.csv", text), weight="fibres").to_numpy()
    assert networks[:, 0].tolist() == [[0, 5, 0], [0, 0, 6]]


def test_an_edge_that_looks_like_a_comment_is_pointed_out(tmp_path):
    with pytest.warns(NetspectestWarning, match="skipped line 2 as a comment"):
        read_networks(write(tmp_path, "a.txt", "a b 1\n#c d 2\nb d 3\n"))


def test_an_array_of_edges(tmp_path):
    np.save(tmp_path / "a.npy", edges(S[0], range(6)).to_numpy())
    assert_array_equal(read_networks(tmp_path / "a.npy", layout="edges").to_numpy()[0], S[0])


def test_a_column_of_weights_per_subject(tmp_path):
    low, high = np.triu_indices(6, 1)
    networks = stack(4)
    columns = {f"sub-{k}": matrix[low, high] for k, matrix in enumerate(networks)}
    text = pd.DataFrame({"i": low, "j": high, **columns}).to_csv(index=False)
    assert_array_equal(read_networks(write(tmp_path, "a.csv", text)).to_numpy(), networks)


def test_columns_that_have_to_be_named(tmp_path):
    table = edges(S[0]).set_axis(["here", "there", "fa"], axis=1)
    path = write(tmp_path, "a.csv", table.assign(length=range(len(table))).to_csv(index=False))
    with pytest.raises(InputError, match="node_columns="):
        read_networks(path)
    ends = ("here", "there")
    with pytest.raises(InputError, match=r"'fa', 'length'.*weight="):
        read_networks(path, node_columns=ends)
    assert_array_equal(in_order(read_networks(path, node_columns=ends, weight="fa"))[0], S[0])
    assert_array_equal(in_order(read_networks(path, node_columns=ends, weight=None))[0], S[0] != 0)


def test_a_bodys_weight_is_not_taken_for_the_edges(tmp_path):
    table = long_table(subject="abc").rename(columns={"weight": "r"}).assign(weight=70)
    with pytest.raises(InputError, match="'weight', 'r'"):
        read_networks(write(tmp_path, "a.csv", table.to_csv(index=False)))


def test_directed_lists_need_a_rule(tmp_path):
    path = write(tmp_path, "a.txt", "a b 1\nb a 3\nb c 4\nc d 2\n")
    with pytest.raises(InputError, match=r"'a' - 'b'.*symmetrize="):
        read_networks(path)
    assert read_networks(path, symmetrize="mean").to_numpy()[0, 1].tolist() == [2, 0, 2, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b 1\nb c 2\nc d 3\na b 4\n", "'a' - 'b' twice"),
        ("0 1 1\n1 2 1\n2 3 1\n2 4000000000 1\n", "node 4000000000, past the limit"),
        ("0 1 1\n1 2 1\n2 3 1\n2 " + "9" * 30 + " 1\n", "past the limit"),
        ("ACC b 1\nb c 2\nc d 3\nacc d 4\n", "'ACC' and 'acc'"),
        ("from,to,w\na,b,1\n,c,2\n", "Line 3 of a.txt lacks the name"),
    ],
)
def test_bad_lists(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_networks(write(tmp_path, "a.txt", text))


def test_nodes_supplies_those_that_no_edge_names(tmp_path):
    path = write(tmp_path, "a.txt", "1 2 0.5\n2 5 0.25\n")
    assert read_networks(path, nodes=list("abcde")).to_numpy()[0, 1].tolist() == [
        0.5,
        0,
        0,
        0,
        0.25,
    ]
    assert read_networks(path, nodes=range(7)).to_numpy()[0, 2, 5] == 0.25
    with pytest.raises(InputError, match="from 0 or from 1"):
        read_networks(path, nodes=list("abcdefg"))


def test_large_lists_stay_sparse(tmp_path):
    text = "".join(f"{k} {k + 1} 0.5\n" for k in range(12_000))
    population = read_networks(write(tmp_path, "chain.txt", text))
    assert (population.n_nodes, population._values.nnz) == (12_001, 12_000)


def graph(matrix, attribute="weight"):
    return nx.from_pandas_edgelist(
        edges(matrix).rename(columns={"weight": attribute}), edge_attr=True
    )


@pytest.mark.parametrize("save", [nx.write_graphml, nx.write_gexf, nx.write_edgelist])
@pytest.mark.parametrize("attribute", ["weight", "number_of_fibers"])
def test_graph_files(tmp_path, save, attribute):
    for k, matrix in enumerate(S):
        save(graph(matrix, attribute), tmp_path / f"s{k}")
    assert_array_equal(in_order(read_networks(tmp_path)), S)


def test_igraphs_numbered_ids_give_way_to_names(tmp_path):
    for k, order in enumerate([NAMES, NAMES[::-1], NAMES]):
        whole = nx.from_pandas_adjacency(frame(S[k]).loc[order, order])
        nx.set_node_attributes(whole, {n: {"name": n, "x": NAMES.index(n) / 2} for n in NAMES})
        ids = {name: f"n{j}" for j, name in enumerate(order)}
        nx.write_graphml(nx.relabel_nodes(whole, ids), tmp_path / f"s{k}.graphml")
    population = read_networks(tmp_path)
    assert_array_equal(population.to_numpy(), S)
    assert population.nodes["x"].tolist() == [0, 0.5, 1, 1.5, 2, 2.5]


def test_a_graph_with_several_numbers_per_edge(tmp_path):
    whole = graph(S[0], "fa")
    nx.set_edge_attributes(whole, 3, "length")
    nx.write_graphml(whole, tmp_path / "g.graphml")
    with pytest.raises(InputError, match=r"'fa', 'length'.*weight="):
        read_networks(tmp_path / "g.graphml")
    assert_array_equal(in_order(read_networks(tmp_path / "g.graphml", weight="fa"))[0], S[0])


def test_xml_entities_are_refused(tmp_path):
    text = '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>'
    with pytest.raises(InputError, match="entities"):
        read_networks(write(tmp_path, "g.graphml", text))


def test_nodes_whose_names_differ_by_a_space_are_not_merged(tmp_path):
    nx.write_graphml(nx.path_graph(["a", "b", "a "]), tmp_path / "g.graphml")
    with pytest.raises(InputError, match="more than one node 'a'"):
        read_networks(tmp_path / "g.graphml")
