"""The Schaefer atlas's download, from invented files on a local server."""

import gzip

import nibabel as nib
import numpy as np
import pytest

from netspectest import InputError
from netspectest.io._tables import atlases as _atlases
from netspectest.io._tables.atlases import atlas_nodes
from tests.loopback import FAULTS, serving, spoilt

pytestmark = pytest.mark.filterwarnings("ignore:\\s*The following regions")
STEM = "Schaefer2018_100Parcels_17Networks_order"
LOOKUP, IMAGE = f"{STEM}.txt", f"{STEM}_FSLMNI152_2mm.nii.gz"
NAMES = [f"17Networks_LH_VisCent_ExStr_{k}" for k in range(1, 101)]


def invented_files():
    volume = np.arange(1, 101, dtype=np.float32).reshape(4, 5, 5)
    lines = [f"{k}\t{name}\t120\t18\t{k}\t0\n" for k, name in enumerate(NAMES, 1)]
    image = nib.Nifti1Image(volume, np.diag([2, 2, 2, 1]))
    return {LOOKUP: "".join(lines).encode(), IMAGE: gzip.compress(image.to_bytes())}


@pytest.fixture
def server(tmp_path, monkeypatch):
    from nilearn import datasets

    monkeypatch.setenv("NILEARN_DATA", str(tmp_path))
    monkeypatch.delenv("NILEARN_SHARED_DATA", raising=False)
    monkeypatch.setattr(datasets, "get_data_dirs", lambda: [tmp_path])
    (tmp_path / "schaefer_2018").mkdir()  # or nilearn would prefer a folder in the user's home
    with serving(monkeypatch, _atlases, "_SCHAEFER_URL") as server:
        monkeypatch.setattr(_atlases, "_SCHAEFER_URL", f"{server.url}/")
        server.files.update(invented_files())
        yield server


def test_the_two_files_are_asked_for_once(server):
    table = atlas_nodes("schaefer100-17")
    assert table.index.tolist() == NAMES
    assert table.iloc[-1].tolist() == [100, 6, 8, 8, "VisCent"]
    assert atlas_nodes("schaefer100-17").equals(table)
    assert server.requests == [LOOKUP, IMAGE]


def test_the_other_atlases_and_offline_use_send_no_request(server, monkeypatch):
    assert [len(atlas_nodes(name)) for name in ("aal", "aal90", "power")] == [116, 90, 264]
    monkeypatch.setenv("NETSPECTEST_OFFLINE", "1")
    with pytest.raises(InputError, match="NETSPECTEST_OFFLINE"):
        atlas_nodes("schaefer100-17")
    assert server.requests == []


@pytest.mark.parametrize("file", [LOOKUP, IMAGE])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_failed_download_is_named_and_does_not_spoil_the_next(server, file, fault):
    with spoilt(server, file, fault), pytest.raises(InputError, match=file):
        atlas_nodes("schaefer100-17")
    assert atlas_nodes("schaefer100-17").index.tolist() == NAMES
