"""Long tables: the typed path, columns of pairs, and edges that are not listed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from netspectest import InputError, NetspectestWarning, read_networks
from netspectest.io._layouts import choose
from netspectest.io._layouts.pairs import split_pairs
from netspectest.io._tables import columns
from tests.io.samples import in_order, stack, write

NODES = ["NA", "Précuneus", *(f"ROI_{k}_L" for k in range(18))]
IDS = [f"{k:03}" for k in range(1, 13)]
S = stack(12, 20)


def long(networks=S, nodes=NODES):
    low, high = np.triu_indices(len(nodes), 1)
    ends = {"source": np.take(nodes, low), "target": np.take(nodes, high)}
    parts = [
        pd.DataFrame({"subject": IDS[k], "age": 20.5 + k, **ends, "r": matrix[low, high]})
        for k, matrix in enumerate(networks)
    ]
    return pd.concat(parts, ignore_index=True)


TABLE = long()
CSV = TABLE.to_csv(index=False, lineterminator="\n")
PAIRS = TABLE.assign(source=TABLE["source"] + "--" + TABLE["target"]).drop(columns="target")
TIDY = {
    "commas": CSV,
    "windows": "\ufeff" + CSV.replace("\n", "\r\n") + "\r\n\r\n",
    "spaces": TABLE.to_csv(index=False, sep=" "),
    "padded": CSV.replace(",", ", "),
    "quoted": TABLE.assign(site="a, b").to_csv(index=False, quoting=2),
    "decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "titled": "# exported\n\n" + CSV,
    "by edge": TABLE.sort_values(["source", "target", "subject"]).to_csv(index=False, sep="\t"),
    "with an index": TABLE.to_csv(),
    "both ways": CSV
    + TABLE.assign(source=TABLE["target"], target=TABLE["source"]).to_csv(
        index=False, header=False, lineterminator="\n"
    ),
    "pairs": PAIRS.rename(columns={"source": "which"}).to_csv(index=False),
}
UNTIDY = {
    "comment": CSV + "# the end\n",
    "empty row": CSV + ",,,,\n",
    "western": CSV.encode("cp1252"),
    "utf-16": CSV.encode("utf-16"),
}


@pytest.mark.parametrize("form", [*TIDY, *UNTIDY])
def test_a_large_table_gives_its_exact_numbers(tmp_path, monkeypatch, form):
    monkeypatch.setattr(columns, "_CELLS", 3000)  # so that labels first appear in later pieces
    if form in TIDY:
        monkeypatch.delattr(choose, "read_tables")  # the general path
    population = read_networks(write(tmp_path, "long.txt", (TIDY | UNTIDY)[form]))
    assert population.meta["subject"].tolist() == IDS
    assert population.meta["age"].tolist() == [20.5 + k for k in range(12)]
    assert_array_equal(in_order(population, NODES), S)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("012,31.5,NA", "Line 2001 of long.csv has 3 values"),
        ("012,31.5,NA,ROI_1_L,0.5,7", "Line 2001 of long.csv has 6 values"),
        ("012,31.5,NA,ROI_1_L,1.2.3", "line 2001 of long.csv, '1.2.3' is not a number"),
        ("\n012,31.5,,ROI_1_L,0.5", "Line 2002 of long.csv lacks the name"),
        (",31.5,NA,ROI_1_L,0.5", "Line 2001 of long.csv has no subject"),
        ("001,20.5,NA,ROI_1_L,0.5", "'NA' - 'ROI_1_L' twice"),
    ],
)
def test_a_fault_deep_in_a_large_table_is_found(tmp_path, line, message):
    lines = CSV.split("\n")
    lines[2000] = line
    with pytest.raises(InputError, match=message):
        read_networks(write(tmp_path, "long.csv", "\n".join(lines)))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(
        st.from_regex(r"[A-Z]{2,3}[a-z]", fullmatch=True), min_size=3, max_size=6, unique=True
    ),
    st.sampled_from(["_", "-", ".", " - ", "--", " to ", "|"]),
    st.sampled_from(["{}", "{}_L", "ctx-lh-{}", "L.{}"]),
)
def test_pairs_are_cut_rightly_or_not_at_all(names, joiner, form):
    nodes = [form.format(name) for name in names]
    pairs = [(a, b) for k, a in enumerate(nodes) for b in nodes[k + 1 :]]
    found = split_pairs([joiner.join(pair) for pair in pairs], expected=True)
    assert found == pairs or (found is None and joiner in form)


def test_a_column_of_pairs_can_be_named(tmp_path):
    text = "subject,which,r\n" + "".join(f"s{k},seed_{n},{k}.5\n" for k in (1, 2) for n in "ab")
    path = write(tmp_path, "long.csv", text)
    with pytest.raises(InputError, match="node_columns="):
        read_networks(path)
    matrices = read_networks(path, node_columns="which").to_numpy()
    assert matrices[:, 2].tolist() == [[1.5, 1.5, 0], [2.5, 2.5, 0]]


def test_a_published_table_of_pairs(data_dir):
    path = data_dir / "cohorts/training.tsv"
    population, table = read_networks(path), pd.read_csv(path, sep="\t", converters={30: str})
    visits = pd.MultiIndex.from_frame(population.meta[["subject", "session"]])
    network = visits.get_indexer(pd.MultiIndex.from_frame(table[["subject", "session"]]))
    ends = table["regions"].str.split("_", expand=True)
    first, second = (population.nodes.index.get_indexer(ends[side]) for side in ends)
    found = population.to_numpy()[network, first, second]
    np.testing.assert_allclose(found, table["connectivity"], rtol=1e-12)
    assert (len(population), population.n_nodes) == (157, 11)


@pytest.mark.parametrize(
    ("counts", "absent", "value", "warning"),
    [
        (False, None, np.nan, "were read as missing"),
        (True, None, 0, "counts, so those edges were read as 0"),
        (False, "zero", 0, None),
        (True, "missing", np.nan, None),
    ],
)
def test_an_edge_that_one_list_lacks(tmp_path, recwarn, counts, absent, value, warning):
    networks = np.ceil(abs(S[:4, :5, :5]) * 9) if counts else S[:4, :5, :5].copy()
    text = long(networks, range(5)).drop(index=10).to_csv(index=False)
    networks[1, 0, 1] = networks[1, 1, 0] = value
    population = read_networks(write(tmp_path, "a.csv", text), absent=absent)
    assert_array_equal(population.to_numpy(), networks)
    assert [warning in str(caught.message) for caught in recwarn] == [True] * bool(warning)


@pytest.mark.filterwarnings("error")
def test_thresholded_lists_keep_their_zeros(tmp_path):
    text = TABLE[TABLE["r"] > 0].to_csv(index=False)
    assert_array_equal(in_order(read_networks(write(tmp_path, "a.csv", text)), NODES), S.clip(0))


def test_a_mistyped_id_among_sparse_lists(tmp_path):
    table = TABLE[TABLE["r"] > 0].copy()
    table.loc[table.index[table["subject"] == "007"][3], "subject"] = "0007"
    with pytest.warns(NetspectestWarning, match="'0007' is a slip for '007'"):
        read_networks(write(tmp_path, "a.csv", table.to_csv(index=False)))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["edge_1", "edge_2", "edge_3"], "only one could hold"),
        (["a_b", "a_c", "bc"], "not clear where to cut 'bc'"),
    ],
)
def test_labels_that_are_not_pairs_are_not_cut(tmp_path, labels, message):
    text = "subject,edge,r\n" + "".join(f"s{k},{label},0.5\n" for k in (1, 2) for label in labels)
    with pytest.raises(InputError, match=message):
        read_networks(write(tmp_path, "long.csv", text))


@pytest.mark.parametrize("column", ["session", "band"])
def test_a_slip_of_spelling_does_not_split_a_network_in_two(tmp_path, column):
    rows = [
        f"{subject},{label},{pair},0.5"
        for subject in ("s1", "s2")
        for label in ("early", "late")
        for pair in ("A,B", "A,C", "B,C")
    ]
    rows[1] = rows[1].replace("early", "Early")
    (file := tmp_path / "long.csv").write_text("\n".join([f"subject,{column},from,to,r", *rows]))
    with pytest.raises(InputError, match="'s1, early' on line 2 and 's1, Early' on line 3"):
        read_networks(file, layers="band" if column == "band" else None)
