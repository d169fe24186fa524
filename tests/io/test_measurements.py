import json
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import savemat

from netspectest import InputError, NetspectestWarning, from_counts, from_timeseries
from tests.io.samples import NAMES, in_order, write

SERIES = np.random.default_rng(0).normal(size=(3, 20, 6)).cumsum(axis=1)
PEARSON = np.array([np.corrcoef(scan.T) * (1 - np.eye(6)) for scan in SERIES])
META = {"id": ["s2", "s1", "s0"], "k": [2, 1, 0]}
FORMS = {
    "bare": lambda scan: scan.to_csv(sep=" ", header=False, index=False),
    "header": lambda scan: scan.to_csv(sep="\t", index=False),
    "index": lambda scan: scan.to_csv(),
    "index without header": lambda scan: scan.to_csv(header=False),
    "clock": lambda scan: scan.set_axis(np.arange(20) * 0.72).to_csv(index_label="seconds"),
    "clock last": lambda scan: scan.assign(Time=range(20)).to_csv(index=False),
    "pandas": lambda scan: scan.set_axis(range(6), axis=1).to_csv(index=False),
    "atlas codes": lambda scan: scan.set_axis(range(2001, 2013, 2), axis=1).to_csv(index=False),
    "abide": lambda scan: scan.rename(columns=lambda c: f"#{NAMES.index(c) + 11}").to_csv(
        sep="\t", index=False
    ),
    "afni": lambda scan: scan.set_axis([["f.nii"] * 20, [f"{k}[?]" for k in range(20)]]).to_csv(
        sep="\t", index_label=["File", "Sub-brick"]
    ),
    "regions as rows": lambda scan: scan.T.to_csv(),
    "regions as rows, no header": lambda scan: scan.T.to_csv(header=False),
    "regions as rows, R": lambda scan: scan.T.rename(columns=lambda k: f"V{k + 1}").to_csv(),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_folders_of_time_series(tmp_path, form):
    for k, scan in enumerate(SERIES):
        write(tmp_path, f"s{k}_roi.1D", FORMS[form](pd.DataFrame(scan, columns=NAMES)))
    population = from_timeseries(tmp_path, META, method="pearson")
    assert_allclose(population.to_numpy(), PEARSON, atol=1e-12)
    assert population.meta["k"].tolist() == [0, 1, 2]


def test_regions_are_aligned_by_name(tmp_path):
    for k, order in enumerate([NAMES, NAMES[::-1], NAMES]):
        write(tmp_path, f"s{k}.csv", pd.DataFrame(SERIES[k], columns=NAMES)[order].to_csv())
    assert_allclose(in_order(from_timeseries(tmp_path, method="pearson")), PEARSON, atol=1e-12)


def test_a_doubtful_orientation_is_flagged_and_can_be_set(tmp_path):
    for k, scan in enumerate(SERIES):
        write(tmp_path, f"s{k}.txt", scan.T)
    with pytest.warns(NetspectestWarning, match="time_axis="):
        from_timeseries(tmp_path)
    population = from_timeseries(tmp_path, method="pearson", time_axis=1)
    assert_allclose(population.to_numpy(), PEARSON, atol=1e-12)


def test_lengths_that_differ_show_where_time_runs(tmp_path):
    for k, scan in enumerate(SERIES):
        np.save(tmp_path / f"s{k}.npy", scan[k:].T)
    assert from_timeseries(tmp_path).meta["n_samples"].tolist() == [20, 19, 18]


def test_time_series_in_one_file(tmp_path):
    np.save(tmp_path / "all.npy", SERIES)
    savemat(tmp_path / "all.mat", {"ts": SERIES.transpose(1, 2, 0), "regions": NAMES})
    with pytest.raises(InputError, match="network_axis="):
        from_timeseries(tmp_path / "all.mat")
    for name, axis in (("all.npy", None), ("all.mat", 2)):
        population = from_timeseries(tmp_path / name, method="pearson", network_axis=axis)
        assert_allclose(population.to_numpy(), PEARSON, atol=1e-12)
    assert list(population.nodes.index) == NAMES


def test_time_series_in_memory(tmp_path):
    table = write(tmp_path, "meta.csv", pd.DataFrame(META).to_csv(index=False))
    named = from_timeseries({f"s{k}": scan for k, scan in enumerate(SERIES)}, table)
    assert named.meta["k"].tolist() == [0, 1, 2]
    turned = from_timeseries(SERIES.transpose(0, 2, 1), META, method="pearson", time_axis=1)
    assert_allclose(turned.to_numpy(), PEARSON, atol=1e-12)


def test_a_real_scan_gives_corpcors_numbers(data_dir):
    path = data_dir / "cobre-aal"
    files = [path / "sub-A00000368_embed.csv", path / "sub-A00000456_embed.csv"]
    population = from_timeseries(files, path / "cobre_targets.tsv")
    assert population.meta["intensity"][0] == pytest.approx(0.13715880032010033)
    assert population.meta["Dx"].notna().all()


SAMPLES = [f"{k:03}" for k in range(1, 11)]
TAXA = ["4479946", "17", "3", "900"]
LINEAGES = [["k__Bacteria", f"g__{name}"] for name in "ABCD"]
COUNTS = pd.DataFrame(np.random.default_rng(0).integers(0, 9, (4, 10)) ** 2, TAXA, SAMPLES)
OWNERS = pd.DataFrame({"sample-id": SAMPLES, "subject": list("ababababab")})


def biom_json(kind="sparse"):
    cells = [[int(i), int(j), int(COUNTS.iat[i, j])] for i, j in np.argwhere(COUNTS)]
    return json.dumps(
        {
            "rows": [{"id": t, "metadata": {"taxonomy": LINEAGES[k]}} for k, t in enumerate(TAXA)],
            "columns": [{"id": s, "metadata": {"subject": o}} for s, o in OWNERS.to_numpy()],
            "matrix_type": kind,
            "shape": [4, 10],
            "data": cells if kind == "sparse" else COUNTS.to_numpy().tolist(),
        }
    )


def biom_hdf5(path):
    matrix, text = sparse.csr_array(COUNTS.to_numpy(float)), h5py.string_dtype()
    with h5py.File(path, "w") as root:
        root["observation/ids"], root["sample/ids"] = np.array(TAXA, text), np.array(SAMPLES, text)
        root["observation/metadata/taxonomy"] = np.array(LINEAGES, text)
        for part in ("data", "indices", "indptr"):
            root[f"observation/matrix/{part}"] = getattr(matrix, part)
    return path


def qza(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(biom_hdf5(path.with_suffix(".h5")), "1234/data/feature-table.biom")
    return path


DESCRIBED = COUNTS.assign(taxonomy=["; ".join(lineage) for lineage in LINEAGES])
TABLES = {
    "sparse json": biom_json(),
    "dense json": biom_json("dense"),
    "hdf5": biom_hdf5,
    "qza": qza,
    "qiime": "# Constructed from biom file\n" + DESCRIBED.to_csv(sep="\t", index_label="#OTU ID"),
    "qiime as csv": DESCRIBED.to_csv(index_label="#OTU ID"),
    "ids last": DESCRIBED.reset_index(names="OTU ID").iloc[:, ::-1].to_csv(index=False),
    "csv with taxonomy": DESCRIBED.to_csv(index_label="taxon"),
    "taxa as rows": COUNTS.to_csv(),
    "totals": COUNTS.T.assign(Total=COUNTS.sum()).T.to_csv(),
    "samples as rows": COUNTS.T.to_csv(),
    "R's header": COUNTS.rename(columns="X{}".format).to_csv(sep="\t", index_label=False),
    "mothur": COUNTS.T.set_axis([[0.03] * 10, SAMPLES, [4] * 10]).to_csv(
        sep="\t", index_label=["label", "Group", "numOtus"]
    ),
}


@pytest.mark.filterwarnings("ignore:.*dropped 'Total'")
@pytest.mark.filterwarnings("error:Left out")
@pytest.mark.parametrize("form", TABLES)
def test_tables_of_counts(tmp_path, form):
    content = TABLES[form]
    path = content(tmp_path / "table") if callable(content) else write(tmp_path, "table", content)
    meta = write(tmp_path, "meta.tsv", OWNERS[::-1].to_csv(sep="\t", index=False))
    population = from_counts(path, meta)
    assert_allclose(population.to_numpy(), from_counts(COUNTS.T.to_numpy(), OWNERS).to_numpy())
    assert list(population.nodes.index) == TAXA
    if "taxonomy" in str(content) or callable(content):
        assert population.nodes["taxonomy"].iloc[1] == "k__Bacteria; g__B"


def test_a_table_that_describes_its_own_samples(tmp_path):
    expected = from_counts(COUNTS, OWNERS).to_numpy()
    wide = COUNTS.T.assign(subject=list(OWNERS["subject"]))
    for content in (
        biom_json(),
        wide.to_csv(),
        wide.add_prefix("t").to_csv(index=False).replace("tsub", "sub"),
    ):
        assert_array_equal(from_counts(write(tmp_path, "table", content)).to_numpy(), expected)
    with pytest.raises(InputError, match="Give meta="):
        from_counts(write(tmp_path, "table", COUNTS.to_csv()))


def test_samples_left_over_are_named(tmp_path):
    with pytest.warns(NetspectestWarning, match="no row in meta: '010'"):
        from_counts(write(tmp_path, "table", COUNTS.to_csv()), OWNERS[:9])
    with pytest.raises(InputError, match="No column of meta"):
        from_counts(tmp_path / "table", OWNERS.assign(**{"sample-id": list("klmnopqrst")}))


def test_real_qiime2_files(data_dir):
    table = data_dir / "formats/qiime2_feature-table.tsv"
    meta = data_dir / "formats/qiime2_sample-metadata.tsv"
    counts = pd.read_csv(table, sep="\t", skiprows=1, index_col=0)
    samples = pd.read_csv(meta, sep="\t", skiprows=[1], index_col=0)
    expected = from_counts(counts, samples, "body-site", min_prevalence=8)
    population = from_counts(table, meta, "body-site", min_prevalence=8)
    assert_array_equal(population.to_numpy(), expected.to_numpy())
    assert list(population.meta) == list(expected.meta)


def test_a_real_biom_file(data_dir):
    population = from_counts(data_dir / "formats/biom_v1_json.biom", by="BODY_SITE")
    assert population.meta["BODY_SITE"].tolist() == ["gut", "skin"]
    assert population.nodes["taxonomy"].iloc[0].endswith("g__Escherichia; s__")


def test_samples_without_ids_are_matched_by_order(tmp_path):
    path = write(
        tmp_path, "table", COUNTS.T.add_prefix("g").assign(g0=1).iloc[:, ::-1].to_csv(index=False)
    )
    with pytest.warns(NetspectestWarning, match="by order"):
        assert from_counts(path, OWNERS).meta["n_samples"].tolist() == [5, 5]
