"""Files in the layouts that other tools' own source code and manuals give."""

import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from netspectest import InputError, NetspectestWarning, from_counts, from_timeseries, read_networks
from netspectest.io._bytes import open_file
from tests.io.samples import NAMES, in_order, stack, write
from tests.io.test_measurements import COUNTS, OWNERS, PEARSON, SERIES, TAXA, biom_hdf5

S = stack().round(4)
EXPECTED = from_counts(COUNTS, OWNERS).to_numpy()
CODES = [2001, 2002, 2101, 2102, 2111, 2112]
MEANS = "".join(f"\tMean_{code}  " for code in CODES)


def tabbed(values):
    return "".join(f"\t{value}" for value in values)


def shared(count="numOtus", labels=("0.03",)):
    rows = (f"{label}\t{name}\t4{tabbed(COUNTS[name])}\n" for label in labels for name in COUNTS)
    return f"label\tGroup\t{count}{tabbed(TAXA)}\n" + "".join(rows)


@pytest.mark.parametrize("count", ["numOtus", "numASVs"])
def test_mothurs_first_three_columns_are_not_taxa(tmp_path, count):
    population = from_counts(write(tmp_path, "a.shared", shared(count, ["1"])), OWNERS)
    assert_array_equal(population.to_numpy(), EXPECTED)


def test_mothurs_several_tables_need_a_choice(tmp_path):
    with pytest.raises(InputError, match=r"labels '0.03', '0.05'"):
        from_counts(write(tmp_path, "a.shared", shared(labels=["0.03", "0.05"])), OWNERS)


@pytest.mark.parametrize("turned", [False, True])
def test_a_total_is_dropped_wherever_it_stands(tmp_path, turned):
    table = COUNTS.T.copy()
    table.insert(1, "total", COUNTS.sum())
    with pytest.warns(NetspectestWarning, match="dropped 'total'"):
        found = from_counts(
            write(tmp_path, "t.csv", (table.T if turned else table).to_csv()), OWNERS
        )
    assert_array_equal(found.to_numpy(), EXPECTED)


def artifact(path, name, content):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("45c1/metadata.yaml", "uuid: 45c1\n")
        archive.writestr(f"45c1/data/{name}", content)
    return path


def test_qiime2_artifacts(tmp_path):
    table = biom_hdf5(tmp_path / "table.biom").read_bytes()
    lineages = "".join(f"{taxon}\tk__Bacteria; g__{taxon}\t0.9\n" for taxon in TAXA[::-1])
    population = from_counts(
        artifact(tmp_path / "table.qza", "feature-table.biom", table),
        OWNERS,
        nodes=artifact(
            tmp_path / "t.qza", "taxonomy.tsv", f"Feature ID\tTaxon\tConfidence\n{lineages}"
        ),
    )
    assert_array_equal(population.to_numpy(), EXPECTED)
    assert population.nodes["Taxon"].tolist() == [f"k__Bacteria; g__{taxon}" for taxon in TAXA]
    with pytest.raises(InputError, match=r"tree.qza is a QIIME 2 archive, but not"):
        from_counts(artifact(tmp_path / "tree.qza", "tree.nwk", "(a,b);"), OWNERS)


@pytest.mark.parametrize("wrapped", [False, True], ids=["alone", "in an artifact"])
def test_every_zip_is_held_to_the_size_limit(tmp_path, monkeypatch, wrapped):
    path = tmp_path / "a.npz"
    np.savez_compressed(path, np.zeros((2, 100, 100)))
    if wrapped:
        path = artifact(tmp_path / "a.qza", "feature-table.biom", path.read_bytes())
    monkeypatch.setattr("netspectest.io._limits.MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="limit"):
        open_file(path, path.name)


def test_a_heap_on_which_hdf5_would_hang_is_refused(tmp_path):
    data = bytearray(biom_hdf5(tmp_path / "table.biom").read_bytes())
    start = data.index(b"GCOL") + 16
    data[start : start + 16] = bytes(16)
    with pytest.raises(InputError, match="text is damaged"):
        from_counts(write(tmp_path, "table.biom", bytes(data)), OWNERS)


SCANS = {
    "3dROIstats.1D": lambda scan: (
        f"File\tSub-brick{MEANS}\n"
        + "".join(f"f.nii\t{k}{tabbed(x)}\n" for k, x in enumerate(scan))
    ),
    "1Dformat.1D": lambda scan: (
        f"#File\tSub-brick\n\t\t#{MEANS}\n"
        + "".join(f"#f.nii\t{k}[?]\n\t\t{tabbed(x)}\n" for k, x in enumerate(scan))
    ),
    "000.netts": lambda scan: "".join(tabbed(x)[1:] + "\n" for x in scan.T),
    "labelled.netts": lambda scan: "".join(
        f"{code}{tabbed(x)}\n" for code, x in zip(CODES, scan.T, strict=True)
    ),
    "censored.csv": lambda scan: pd.DataFrame(scan, np.arange(20) ** 2).to_csv(header=False),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SCANS)
def test_counters_and_labels_are_not_signal(tmp_path, name):
    for k, scan in enumerate(SERIES):
        write(tmp_path, f"s{k}_{name}", SCANS[name](scan))
    population = from_timeseries(tmp_path, method="pearson")
    assert_allclose(population.to_numpy(), PEARSON, atol=1e-12)
    if name == "labelled.netts":
        assert list(population.nodes.index) == CODES


def netcc(**matrices):
    lines = ["# 6  # Number of network ROIs", f"# {len(matrices)}  # Number of netcc matrices"]
    lines += ["# WITH_ROI_LABELS", *(" \t".join(f"{x:>11}" for x in row) for row in (NAMES, CODES))]
    for name, matrix in matrices.items():
        lines += [f"# {name}", *("\t".join(f"{x:12.4f}" for x in row) for row in matrix)]
    return "\n".join(lines) + "\n"


def test_afnis_matrices(tmp_path):
    for k, matrix in enumerate(S):
        write(tmp_path, f"sub-0{k}_000.netcc", netcc(CC=-matrix, FZ=matrix))
        write(tmp_path, f"sub-0{k}_000.niml.dset", "<AFNI_dataset>")
    with pytest.raises(InputError, match=r"'CC', 'FZ'.*variable="):
        read_networks(tmp_path)
    population = read_networks(tmp_path, {"id": ["02", "01", "00"], "k": [2, 1, 0]}, variable="FZ")
    assert_array_equal(in_order(population), S)
    assert population.meta["k"].tolist() == [0, 1, 2]
    assert_array_equal(in_order(read_networks(write(tmp_path, "one", netcc(CC=S[0])))), S[:1])
    with pytest.raises(InputError, match="each of the 6 regions"):
        read_networks(write(tmp_path, "cut", netcc(CC=S[0, :5])))


@pytest.mark.parametrize(
    "namespace",
    ["www.gexf.net/1.3", "gexf.net/1.3", "www.gexf.net/1.3draft", "www.gephi.org/gexf/1.1draft"],
)
def test_every_version_of_gexf(tmp_path, namespace):
    text = "\n".join(nx.generate_gexf(nx.from_numpy_array(S[0])))
    assert "www.gexf.net/1.2draft" in text
    path = write(tmp_path, "g.gexf", text.replace("www.gexf.net/1.2draft", namespace))
    assert_array_equal(read_networks(path).to_numpy(), S[:1])


def test_an_edges_own_number_or_flag_is_not_its_weight(tmp_path):
    graph = nx.from_numpy_array(S[0] > 0, edge_attr=None)
    for k, (*_, data) in enumerate(graph.edges(data=True)):
        data.update({"SUID": 100 + k, "Edge Id": str(k), "selected": False})
    nx.write_graphml(graph, tmp_path / "g.graphml")
    nx.to_pandas_edgelist(graph).drop(columns="selected").to_csv(tmp_path / "g.csv", index=False)
    for name in ("g.graphml", "g.csv"):
        assert_array_equal(read_networks(tmp_path / name).to_numpy(), S[:1] > 0)


@pytest.mark.parametrize("save", [nx.write_gml, nx.write_pajek])
def test_graph_formats_that_are_not_read_are_named(tmp_path, save):
    save(nx.path_graph(4), tmp_path / "g")
    with pytest.raises(InputError, match="GML or Pajek"):
        read_networks(tmp_path / "g")


@pytest.mark.parametrize("row", ["{name}", "{k} {name}", "{name},left"])
def test_comments_in_a_file_of_nodes_are_not_nodes(tmp_path, row):
    lines = ["# Exported on 2020-01-17", *["node,system"] * ("," in row)]
    lines += [row.format(k=k, name=name) for k, name in enumerate("abcdef", 1)]
    nodes = write(tmp_path, "nodes.txt", "\n".join(lines))
    population = read_networks(write(tmp_path, "one.txt", S[0]), nodes=nodes)
    assert list(population.nodes.index) == list("abcdef")
