"""Tables of samples and of subjects that were misread or refused. Every value is invented."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from netspectest.io._reading import Reading
from netspectest.io._tables.meta import read_meta

R_FILES = Path(__file__).with_name("r")
RUN = {"permutations": 19, "rng": 0, "progress": False, "n_jobs": 1}
IDS = [f"s{k}" for k in range(40)]
VALUES = pd.DataFrame(np.random.default_rng(0).normal(5, 1, (40, 5)).round(4), IDS, list("vwxyz"))
META = pd.DataFrame({"group": ["a", "b"] * 20}, IDS)

pytestmark = pytest.mark.filterwarnings("ignore::netspectest.NetspectestWarning")


def run(*arguments, **options):
    return nst.compare_correlations(*arguments, **RUN, **options)


def assert_same(result, values=VALUES, meta=META):
    pd.testing.assert_frame_equal(result.edges, run(values, meta).edges)


@pytest.mark.parametrize("on_disk", [False, True])
def test_ids_and_covariates_are_not_variables(on_disk, tmp_path):
    rng = np.random.default_rng(1)
    extra = {
        "study_id": rng.permutation(900)[:40],
        "FamilyID": np.arange(40) // 2,
        "nr": rng.permutation(40) + 1001,
        "age_scan": rng.normal(size=40),
        "male": rng.integers(0, 2, 40),
    }
    wide = pd.concat([pd.DataFrame(extra, IDS), META, VALUES], axis=1).reset_index(drop=True)
    if on_disk:
        wide.to_csv(tmp_path / "wide.csv", index=False)
        wide = tmp_path / "wide.csv"
    result = run(wide)
    assert_same(result)
    assert "'age_scan', 'male' to describe the samples" in str(result.warnings)
    assert list(run(wide, variables="*").population.nodes.index) == ["age_scan", "male", *VALUES]


def test_doubtful_columns_are_named_and_lookalikes_are_kept():
    values = VALUES.rename(columns={"v": "lipid", "w": "weight_loss"})
    result = run(values.assign(q=np.arange(40) % 3, subject_id=np.arange(40) ** 2), META)
    assert list(result.population.nodes.index) == [*values, "q"]
    assert "Column 'q' was correlated too" in str(result.warnings)
    aged = values.assign(age_at_scan=VALUES["x"] ** 2)
    for table in (aged, aged.assign(subject_id=np.arange(40) ** 2)):
        by_order = run(table, {"group": list(META["group"])})
        assert list(by_order.population.nodes.index) == list(aged)
        assert "'age_at_scan' was correlated too" in str(by_order.warnings)
    assert not run(values.assign(q=np.arange(40) % 3), META, variables="*").warnings


@pytest.mark.parametrize("code", [-99, 999, -9999])
def test_codes_for_missing_values(code):
    coded = VALUES.copy()
    coded.loc["s3", "w"] = code
    with pytest.raises(nst.InputError, match=f"{code} in column 'w', for sample 's3'"):
        run(coded, META)
    assert_same(run(coded, META, blanks="leave_out"), VALUES.drop("s3"), META.drop("s3"))


def test_a_code_is_judged_by_its_own_column_too():
    mixed = VALUES.assign(volume=np.linspace(-500, 5000, 40))
    mixed.loc[["s1", "s2"], "v"] = 99
    with pytest.raises(nst.InputError, match="99 in column 'v', for sample 's1', 's2'"):
        run(mixed, META)
    assert not run(VALUES.assign(iq=np.linspace(70, 99, 40)), META).warnings


def test_a_sample_with_no_values_is_left_out_by_name(tmp_path):
    META.join(VALUES.drop("s3")).to_csv(tmp_path / "wide.csv")
    left_out = run(tmp_path / "wide.csv").population.left_out
    assert left_out.to_numpy().tolist() == [["s3", "no values"]]


def test_samples_in_columns(tmp_path):
    wide, meta = META.join(VALUES).T, META.assign(age=range(40)).T
    wide.to_csv(tmp_path / "wide.csv", index_label="variable")
    meta.to_csv(tmp_path / "meta.csv")
    for arguments in (
        [wide],
        [tmp_path / "wide.csv"],
        [pd.read_csv(tmp_path / "wide.csv")],
        [VALUES, meta],
        [VALUES.T, tmp_path / "meta.csv"],
    ):
        assert_same(run(*arguments))
    with pytest.raises(nst.InputError, match=r"no column 'arm'\. It has 'sample', 'group', 'age'"):
        run(VALUES, tmp_path / "meta.csv", "arm")


def test_ids_however_they_are_written_and_a_gap_below_the_header(tmp_path):
    file, ids = tmp_path / "wide.csv", np.arange(40.0) * 3 + 100
    wide = META.join(VALUES).assign(study_id=ids)
    for table in (wide, wide.iloc[:, ::-1]):
        table.to_csv(file, index=False)
        assert list(run(file, leave_out=[103]).population.left_out["network"].map(float)) == [103]
    VALUES.set_axis(ids).to_csv(file, index_label="sample")
    assert_same(run(file, META.reset_index(drop=True).assign(sample=ids.astype(int))[::-1]))
    file.write_text(META.join(VALUES).T.to_csv(index_label="variable").replace("\n", "\n\n", 1))
    assert_same(run(file))


def test_ready_made_matrices_are_explained(tmp_path):
    matrices = {name: rows.corr() for name, rows in VALUES.groupby(META["group"])}
    for name, matrix in matrices.items():
        matrix.round(2).to_csv(tmp_path / f"{name}.csv")
    for given in (matrices, tmp_path, np.array(list(matrices.values())), VALUES.cov()):
        with pytest.raises(nst.InputError, match="holds correlations and not samples"):
            run(given)


def test_row_numbers_are_not_ids():
    tables = {g: rows.reset_index(drop=True).drop(7) for g, rows in VALUES.groupby(META["group"])}
    ids = [name for name in IDS[::2] + IDS[1::2] if name not in ("s14", "s15")]
    assert_same(run(tables), VALUES.loc[ids], META.loc[ids])


def test_kraken_with_one_underscore():
    rng = np.random.default_rng(0)
    # The first genus has no class, so positions do not give the ranks.
    genera = ["d_Bacteria|p_A|g_G0", "d_Bacteria|p_A|c_C|g_G1", "d_Bacteria|p_A|c_C|g_G2"]
    table = pd.DataFrame(rng.integers(10, 99, (40, 3)), IDS, genera)
    clades = {f"{name}|s_S": table[name] // 2 for name in genera}
    clades |= dict.fromkeys(["d_Bacteria", "d_Bacteria|p_A"], table.sum(axis=1))
    pop = nst.from_counts(table.assign(**clades), META, "group", rank="genus", progress=False)
    assert list(pop.nodes["genus"]) == ["G0", "G1", "G2"]


def test_metaphlan_sample_that_is_all_unclassified(tmp_path):
    shares = VALUES.div(VALUES.sum(axis=1), axis=0) * 80
    for name, row in shares.iterrows():
        lines = ["UNCLASSIFIED\t-1\t20.0\t", "k__Bacteria\t2\t80.0\t"]
        lines += [f"k__Bacteria|s__{taxon}\t2|1\t{share:.5f}\t" for taxon, share in row.items()]
        lines = ["UNCLASSIFIED\t-1\t100.0\t"] if name == "s0" else lines
        header = "#mpa\n#clade_name\tNCBI_tax_id\trelative_abundance\tadditional_species\n"
        (tmp_path / f"{name}_profile.txt").write_text(header + "\n".join(lines))
    left_out = run(tmp_path, META, counts=True).population.left_out
    assert left_out.to_numpy().tolist() == [["s0", "no classified reads"]]
    with pytest.warns(nst.NetspectestWarning, match="no classified reads: 's0'"):
        pop = nst.from_counts(tmp_path, META, "group", progress=False)
    assert list(pop.meta["n_samples"]) == [19, 20]


def test_bracken_folder_with_its_reports(tmp_path):
    counts = (VALUES * 100).astype(int)
    for name, row in counts.iterrows():
        output = {"name": row.index, "taxonomy_id": range(5), "new_est_reads": row}
        pd.DataFrame(output).to_csv(tmp_path / f"{name}.bracken", sep="\t", index=False)
        for report in (f"{name}.kreport", f"{name}_bracken_species.kreport"):
            (tmp_path / report).write_text("100.00\t1000\t0\tR\t1\troot\n")
    found, expected = (
        nst.from_counts(t, META, "group", progress=False) for t in (tmp_path, counts)
    )
    np.testing.assert_array_equal(found.to_numpy(), expected.to_numpy())
    with pytest.raises(nst.InputError, match="are Kraken reports"):
        nst.from_counts(tmp_path / "*.kreport", META, "group")


def test_phyloseq_with_its_sequences(tmp_path):
    found, expected = (
        nst.from_counts(R_FILES / f"ps_{word}_sequences.rds", progress=False)
        for word in ("with", "without")
    )
    np.testing.assert_array_equal(found.to_numpy(), expected.to_numpy())
    whole = gzip.decompress((R_FILES / "ps_with_sequences.rds").read_bytes())
    (tmp_path / "cut.rds").write_bytes(whole[:-60])
    with pytest.raises(nst.InputError, match="Check that it is whole"):
        nst.from_counts(tmp_path / "cut.rds")


def test_real_phyloseq_with_its_sequences(data_dir):
    file = data_dir / "counts/ibs_labus.rds"
    pop = nst.from_counts(file, by="host_disease", rank="genus", max_taxa=10, progress=False)
    assert pop.meta["n_samples"].sum() == 52
    assert "Bacteroides" in pop.nodes.index


def test_what_an_r_session_leaves_behind_and_integer_row_names():
    counts = (np.arange(1, 73) * 37 % 53 + 1).reshape(6, 12).T
    subject = list("aaaabbbbbbbb")
    expected = nst.from_counts(counts, {"subject": subject}, progress=False).to_numpy()
    for file, ids in (
        ("workspace.RData", [f"s{k}" for k in range(1, 13)]),
        ("numeric_ids.rds", range(123, 100, -2)),
    ):
        meta = pd.DataFrame({"sample": ids, "subject": subject})[::-1]
        found = nst.from_counts(R_FILES / file, meta, progress=False)
        np.testing.assert_allclose(found.to_numpy(), expected)
    pop = nst.read_networks(R_FILES / "workspace.RData", variable="networks", progress=False)
    assert list(pop.to_numpy()[:, 2, 3]) == [12, 24]
    assert list(nst.from_counts(R_FILES / "ps_numeric_ids.rds").meta["subject"]) == list("abcd")


PEOPLE = pd.DataFrame(
    {
        "subject": [101, 102, 103, 104],
        "group": [2, 1, 2, 1],
        "dose": [0, 1, 2, 0],
        "mood": [1, 2, 3, 4],
        "age": np.array([120, 1.125, 999, 31.1], np.float32),
        "city": ["Köln", "Oslo", "", "Oslo"],
    }
)
LABELS = {
    "group": {1: "patient", 2: "control"},
    "dose": {0: "NA", 1: "low", 2: "high"},
    "mood": {1: "sad"},
}


def write_labelled(table, path, labels):
    if path.suffix == ".sav":
        missing = {"age": [999]} if "age" in table else None
        table = table.astype({"age": str}).astype({"age": float}) if missing else table
        write = pytest.importorskip("pyreadstat").write_sav
        write(table, str(path), variable_value_labels=labels, missing_ranges=missing)
    else:
        version = int(path.stem)
        table.replace(999, np.nan).to_stata(
            path, write_index=False, value_labels=labels, version=version
        )
    return path


@pytest.mark.parametrize(
    ("name", "decimal"), [("people.sav", None), ("114.dta", ","), ("118.dta", None)]
)
def test_subjects_from_spss_and_stata(name, decimal, tmp_path):
    meta = read_meta(write_labelled(PEOPLE, tmp_path / name, LABELS), Reading(decimal=decimal))
    assert list(meta["subject"]) == ["101", "102", "103", "104"]
    assert list(meta["group"]) == ["control", "patient"] * 2
    assert list(meta["group"].cat.categories) == ["patient", "control"]
    assert list(meta["dose"]) == ["NA", "low", "high", "NA"]
    assert list(meta["dose_code"]) == [0, 1, 2, 0]
    assert list(meta["mood"]) == [1, 2, 3, 4]
    np.testing.assert_array_equal(meta["age"], [120, 1.125, np.nan, 31.1])
    assert list(meta["city"].fillna("?")) == ["Köln", "Oslo", "?", "Oslo"]


@pytest.mark.parametrize("name", ["items.sav", "118.dta"])
def test_labelled_items_are_variables(name, tmp_path):
    items = (VALUES * 100).astype(int) % 3
    labels = {item: {0: "never", 1: "often", 2: "always"} for item in items}
    labels["group"] = {1: "a", 2: "b"}
    assert_same(
        run(write_labelled(items.assign(group=[1, 2] * 20), tmp_path / name, labels)), items
    )


def test_spss_without_its_library(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    (tmp_path / "people.sav").write_bytes(b"$FL2@(#) SPSS DATA FILE")
    with pytest.raises(nst.InputError, match="pip install pyreadstat"):
        read_meta(tmp_path / "people.sav", Reading())


@pytest.mark.parametrize("name", ["people.sav", "118.dta"])
def test_a_labelled_file_that_is_cut_short(name, tmp_path):
    file = write_labelled(PEOPLE, tmp_path / name, LABELS)
    file.write_bytes(file.read_bytes()[:300])
    with pytest.raises(nst.InputError, match=f"Cannot read {name} as"):
        read_meta(file, Reading())
