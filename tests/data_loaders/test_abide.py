import io

import numpy as np
import pandas as pd
import pytest

from data_loaders import MissingDataError, abide, load_abide
from netspectest import InputError
from netspectest.data.provenance import FisherZ
from tests.loopback import FAULTS, serving, spoilt

TABLE = "Phenotypic_V1_0b_preprocessed1.csv"
SITES = ["PITT", "OLIN", "OHSU", "SDSU", "USM", "YALE", "KKI", "NYU", "CALTECH", "UM_1"]


def address(k):
    return f"Outputs/cpac/filt_noglobal/rois_cc200/Site_00{90000 + k}_rois_cc200.1D"


def invented_abide():
    """Thirteen invented people in ABIDE's layout. The last has no scan, and one is at UM_1."""
    k = np.arange(13)
    people = pd.DataFrame(
        {
            "SUB_ID": 90000 + k,
            "SITE_ID": [SITES[i % 10] for i in k],
            "FILE_ID": [*(f"Site_00{90000 + i}" for i in k[:-1]), "no_filename"],
            "DX_GROUP": 1 + k % 2,
            "AGE_AT_SCAN": 10.26 + k,
            "SEX": 1 + (k == 2),
            "FIQ": np.where(k == 1, -9999, 100 + k),
            "MEDICATION_NAME": "one, and another",
            "EYE_STATUS_AT_SCAN": 1 + (k == 0),
            "func_mean_fd": 0.123456,
            "qc_rater_1": "fail",
        }
    )
    series = np.random.default_rng(0).normal(size=(12, 20, 200)).round(6)
    series[3, :, 7] = 0
    files = {TABLE: people.to_csv().encode()}
    for i, one in enumerate(series):
        header = "\t".join(f"#{region}" for region in range(1, 201))
        np.savetxt(stream := io.BytesIO(), one, "%.6f", "\t", header=header, comments="")
        files[address(i)] = stream.getvalue()
    return files, series


FILES, SERIES = invented_abide()


@pytest.fixture
def server(cache, monkeypatch):
    with serving(monkeypatch, abide, "_REMOTE") as server:
        server.files.update(FILES)
        yield server


def test_the_nine_sites_are_downloaded_once_and_correlated(server, monkeypatch):
    steps = []
    pop = load_abide(progress=lambda done, total: steps.append(done / total))
    kept = [*range(9), 10, 11]
    assert server.requests == [TABLE, *map(address, kept)]
    assert 0 < steps[-2] < steps[-1] == 1
    assert pop.meta.iloc[0].tolist() == [
        *(90000, "PITT", "autism", 10.26, "M", 100, 0.123456, "closed", 20)
    ]
    assert pop.meta.loc[1:2, "group"].tolist() == ["control", "autism"]
    assert pop.meta.loc[2, ["sex", "eyes"]].tolist() == ["F", "open"]
    assert pop.meta["iq"].isna().tolist() == [k == 1 for k in kept]
    expected = np.arctanh(np.corrcoef(SERIES[10].T)[np.triu_indices(200, 1)])
    np.testing.assert_allclose(pop.to_edges()[9], expected, atol=1e-6)
    assert pop.n_missing.tolist() == [199 if k == 3 else 0 for k in kept]
    assert any(isinstance(step, FisherZ) for step in pop.steps)
    monkeypatch.setenv("NETSPECTEST_OFFLINE", "1")
    np.testing.assert_array_equal(load_abide().to_edges(), pop.to_edges())


def test_other_sites_can_be_chosen(server):
    assert load_abide(sites=["UM_1", "OLIN"]).meta["subject"].tolist() == [90001, 90009, 90011]
    assert len(load_abide(sites="all")) == 12
    with pytest.raises(InputError, match=r"sites.*'PITT'"):
        load_abide(sites="Pitt")


def test_a_folder_of_nilearns_is_read_in_place(server, cache, tmp_path):
    load_abide(sites="PITT")
    own = cache.rename(tmp_path / "nilearn_data")
    server.requests.clear()
    assert len(load_abide(own, sites="PITT")) == len(load_abide(own / "ABIDE_pcp", sites="PITT"))
    with pytest.raises(MissingDataError, match="Site_0090001"):
        load_abide(own)
    assert server.requests == []


@pytest.mark.parametrize("file", [TABLE, address(10)], ids=["table", "series"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_failed_download_is_named_and_does_not_spoil_the_next(server, file, fault):
    with (
        spoilt(server, file, fault),
        pytest.raises(MissingDataError, match=f"(?s)the download failed.*{file}"),
    ):
        load_abide(sites="PITT")
    assert load_abide(sites="PITT").meta["n_samples"].tolist() == [20, 20]


def test_offline_it_sends_no_request(server, monkeypatch):
    load_abide(sites="PITT")
    server.requests.clear()
    monkeypatch.setenv("NETSPECTEST_OFFLINE", "1")
    with pytest.raises(MissingDataError, match="NETSPECTEST_OFFLINE"):
        load_abide()
    assert server.requests == []
