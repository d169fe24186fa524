"""The benchmarks' cohorts, built from invented files in their sources' layouts."""

import hashlib
import io

import numpy as np
import pandas as pd
import pytest
import rdata
from scipy.io import savemat

from benchmarks import build_cohorts as build
from benchmarks import cohorts
from data_loaders import abide
from tests.data_loaders import test_abide
from tests.loopback import serving


@pytest.fixture
def server(cache, monkeypatch):
    with serving(monkeypatch, build, "GITHUB") as server:
        monkeypatch.setattr(abide, "_REMOTE", server.url)
        yield server


@pytest.fixture
def folder(tmp_path):
    """The folder that the `cache` fixture gives NETSPECTEST_DATA."""
    return tmp_path / "data"


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def test_abide_is_built_as_the_benchmarks_read_it(server, folder, capsys):
    server.files.update(test_abide.FILES)
    assert build.main([str(folder), "abide"]) == 0
    assert "DIFFERS" in capsys.readouterr().out
    pop = cohorts.abide.__wrapped__()
    assert len(pop) == 10  # of 11, one has a region with no signal
    assert pop.meta.loc[0, ["age", "motion", "volumes"]].tolist() == [10.3, 0.1235, 20]
    expected = np.arctanh(np.corrcoef(test_abide.SERIES[0].T)[0, 1:])
    np.testing.assert_allclose(pop.to_numpy()[0, 0, 1:], expected, atol=1e-3)


def test_epilepsy_follows_the_ids_and_puts_volumes_in_rows(server, folder, monkeypatch):
    monkeypatch.setattr(build, "EPILEPSY_SUBJECTS", ["sub001", "sub003"])
    people = {"conn_id": ["sub003", "sub002", "sub001"], "Focal": list("NFT"), "sex": list("MMF")}
    table = pd.DataFrame(people).assign(age_fmri_years=[9.04, 10, 11])
    server.files[f"{build._EPILEPSY}/subj_data.xlsx"] = written(table.to_excel)
    series = np.random.default_rng(0).normal(size=(112, 125))
    for subject in people["conn_id"]:
        address = f"{build._EPILEPSY}/connectivity matrices/ind_ts_{subject}.mat"
        server.files[address] = written(lambda stream: savemat(stream, {"ind_ts": series}))
    assert build.main([str(folder), "epilepsy"]) == 0
    found, meta = cohorts.epilepsy_series.__wrapped__()
    assert meta.to_numpy().tolist() == [
        ["sub001", "TLE", 11, "F", 125],
        ["sub003", "Control", 9, "M", 125],
    ]
    np.testing.assert_allclose(found[0], series.T, atol=2e-3)


def test_a_mouses_edges_may_be_listed_either_way_round(server, folder):
    server.files[f"{build._MICE}/participants.csv"] = b"participant_id,genotype,sex\nsub-1,B6,male"
    server.files[f"{build._MICE}/edgelists/sub-1_ses-1_dti.edgelist"] = b"0 5 7.0\n331 2 70000.0\n"
    assert build.main([str(folder), "mice"]) == 0
    matrix = cohorts.mice.__wrapped__().to_numpy()[0]
    assert (matrix[0, 5], matrix[2, 331], matrix.sum()) == (7, 70000, 2 * 70007)


def test_puberty_keeps_each_visit_that_passed_its_check(server, folder):
    server.files[f"{build._PUBERTY_TABLE}/Phenotypic/phenotypic.csv"] = (
        b"BIDS.ID,Session,Age,Sex,Coil,FDRMS,QC,PDS\n"
        b"a,1,8.12345,F,08ch,0.9,0,1\na,2,10.12345,F,08ch,0.1,1,NA\na,3,12,F,32ch,0.1,1,3\n"
    )
    server.files[f"{build._PUBERTY_ATLAS}/Atlas/P264/power264.csv"] = b"ROI,Net\n1,UNC\n"
    series = np.random.default_rng(0).normal(size=(2, 30, 4))
    for session, one in zip((2, 3), series, strict=True):
        path = f"Brain/noGSR/sub-a/ses-{session}/pp150v_NIHPD_MNI_P264_ts.txt"
        server.files[f"{build._PUBERTY_SCANS}/{path}"] = written(lambda s, x=one: np.savetxt(s, x))
    assert build.main([str(folder), "puberty"]) == 0
    assert (folder / "cohorts/puberty.csv").read_text().split()[:2] == [
        "subject,session,age,sex,coil,motion,passed_qc,puberty",
        "a,2,10.123,F,08ch,0.1,1,",
    ]
    expected = [np.arctanh(np.corrcoef(one.T)[np.triu_indices(4, 1)]) for one in series]
    np.testing.assert_allclose(np.load(folder / "cohorts/puberty.npz")["edges"], expected, 1e-3)


def test_eeg_finds_a_planted_direction_and_rhythm(server, folder, monkeypatch):
    monkeypatch.setattr(build, "EEG_SUBJECTS", {"Control": "v1"})
    series = np.random.default_rng(0).normal(size=(9000, 4))
    series[2:, 1] += series[:-2, 0]  # so the past of 0 halves the residual variance of 1
    series[:, 2:] += np.sin(2 * np.pi * 10 * np.arange(9000) / 128)[:, None]
    server.files[f"{build._EEG}/Control/v1.mat"] = written(lambda s: savemat(s, {"v1": series}))
    assert build.main([str(folder), "eeg"]) == 0
    with np.load(folder / "cohorts/eeg.npz") as found:
        assert found["granger"][0, 0, 1] == pytest.approx(np.log(2), abs=0.05)
        assert found["granger"][0, 1, 0] < 0.005
        assert found["bands"][found["coherence"][0, :, 2, 3].argmax()] == "alpha"
    assert (folder / "cohorts/eeg.csv").read_text().split() == ["subject,group", "v1,control"]


def r_workspace(file, **tables):
    """Save DataFrames as R's matrices with dimnames, which rdata does not write by itself."""
    converter = rdata.conversion.ConverterFromPythonToR  # one each, so that none refers back
    columns = {name: table.to_numpy().ravel("F") for name, table in tables.items()}
    data = converter().convert_to_r_data(columns, file_type="rda")
    entry = data.object
    for table in tables.values():
        matrix, entry = entry.value
        names = [np.array(list(axis)) for axis in table.axes]
        attributes = {"dim": np.array(table.shape, np.int32), "dimnames": names}
        matrix.attributes = converter().convert_to_r_attributes(attributes)
        matrix.info.attributes = True
    rdata.unparser.unparse_file(file, data, file_type="rda")
    return file.read_bytes()


def test_soil_is_summed_to_families(server, folder, tmp_path):
    server.files[f"{build._SOIL}/Fum_metadata_16s.csv"] = (
        b"Samp,samp_number,Time,Treatment\rFum-1-10,10,Day_10,Non-fumigated chipping grass\r"
        b"Fum-1-9,9,Day_10,Non-amended"
    )
    sequences = ["AA", "CC", "GG", "TT"]
    taxa = pd.DataFrame({"Order": "o", "Family": ["b", "a", "b", None]}, sequences, dtype=object)
    for prefix, path in (
        ("Fum-1", "16S/Fumigation_methyl_16s"),
        ("Fum1", "ITS/Fumigation_methyl_ITS"),
    ):
        counts = pd.DataFrame(
            [[1, 2, 4, 8], [0, 5, 1, 3]], [f"{prefix}-10", f"{prefix}-9"], sequences
        )
        tables = {"seqtab.nochim": counts, "taxa": taxa}
        server.files[f"{build._SOIL}/{path}.rdata"] = r_workspace(tmp_path / "r", **tables)
    assert build.main([str(folder), "soil"]) == 0
    for kind in ("16s", "its"):
        text = (folder / f"counts/soil_{kind}.tsv").read_text()
        assert text == "sample\ta\tb\nSamp009\t5\t1\nSamp010\t2\t5\n"
    meta = pd.read_csv(folder / "counts/soil_metadata.tsv", sep="\t", index_col="sample")
    assert meta["fumigation"].to_dict() == {"Samp009": "recent", "Samp010": "never"}


def test_a_published_file_is_copied_only_if_it_is_the_right_one(
    server, folder, monkeypatch, capsys
):
    digest = hashlib.sha256(b"right").hexdigest()
    for name, content in (("bees", b"wrong"), ("training", b"right")):
        ((target, address, _),) = build.PUBLISHED[name]
        monkeypatch.setitem(build.PUBLISHED, name, [(target, address, digest)])
        server.files[address] = content
    assert build.main([str(folder), "bees", "mice", "training"]) == 1
    assert "Not built: bees, mice." in capsys.readouterr().out
    assert [file.name for file in folder.rglob("*.*")] == ["training.tsv"]
    assert (folder / "cohorts/training.tsv").read_bytes() == b"right"


def test_the_recorded_digests_and_means_are_those_of_the_real_data(data_dir):
    for files in build.PUBLISHED.values():
        for target, _, digest in files:
            assert hashlib.sha256((data_dir / target).read_bytes()).hexdigest() == digest
    edges = np.load(data_dir / "cohorts/mice.npz")["edges"]
    assert "DIFFERS" not in build.compare_with_measured("mice", edges)
    assert "DIFFERS" in build.compare_with_measured("mice", edges + (edges > 100))
