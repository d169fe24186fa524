import functools
import http.server
import threading

import nibabel as nib
import numpy as np
import pytest

import netspectest as nst
from netspectest._core.errors import collect_warnings
from netspectest.io._tables import atlases as _atlases
from netspectest.io._tables.atlases import atlas_nodes, is_atlas

AFFINE = np.array([[-2, 0, 0, 10], [0, 2, 0, -20], [0, 0, 3, -6], [0, 0, 0, 1]], float)
STEM = "Schaefer2018_100Parcels_7Networks_order"


def labels(dtype=np.int16):
    volume = np.zeros((10, 10, 10), dtype)
    volume[0:2, 0:3, 4] = 49
    volume[7:10, 5, 0:2] = 10
    return volume


def test_a_label_image_gives_centres_in_millimetres(tmp_path):
    image = nib.Nifti1Image(labels(), AFFINE)
    nib.save(image, tmp_path / "atlas.nii.gz")
    nib.save(nib.MGHImage(labels(), AFFINE), tmp_path / "atlas.mgz")
    gaps = np.where(labels() > 0, labels(), np.nan)[..., None]
    for source in (image, *tmp_path.iterdir(), nib.Nifti1Image(gaps, AFFINE)):
        assert is_atlas(source)
        table = atlas_nodes(source)
        assert table.index.tolist() == [10, 49]
        assert table.to_numpy().tolist() == [[10, -6, -10, -4.5], [49, 9, -18, 6]]


def test_a_bids_table_beside_the_image_names_its_regions(tmp_path):
    path = tmp_path / "atlas-toy_space-MNI_res-2_dseg.nii"
    nib.save(nib.Nifti1Image(labels(), AFFINE), path)
    lookup = tmp_path / "atlas-toy_dseg.tsv"
    lookup.write_text("index\tname\n49\teast\n0\tnothing\n10\tNA\n11\ttiny\n")
    table = atlas_nodes(path)
    assert table["code"].to_dict() == {"NA": 10, "tiny": 11, "east": 49}
    np.testing.assert_array_equal(table["x"], [-6, np.nan, 9])
    lookup.write_text("index\tname\n49\teast\n")
    with pytest.raises(nst.InputError, match=r"toy_dseg\.tsv does not give one name.* 10"):
        atlas_nodes(path)


@pytest.mark.parametrize(
    ("volume", "message"),
    [
        (labels(float) * 0.77, "nearest-neighbour"),
        (labels() * 0, "only 0"),
        (labels().clip(0, 1), "not a label image"),
        (np.stack([labels(), labels()], axis=-1), "probabilistic"),
    ],
)
def test_other_images_are_refused(volume, message):
    with pytest.raises(nst.InputError, match=message):
        atlas_nodes(nib.Nifti1Image(volume, AFFINE))


@pytest.mark.parametrize("name", ["cut.nii", "cut.nii.gz"])
@pytest.mark.parametrize("share", [0, 0.1, 0.8])
def test_a_file_cut_short_is_named(tmp_path, name, share):
    path = tmp_path / name
    nib.save(nib.Nifti1Image(labels(), AFFINE), path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(nst.InputError, match=r"cut\.nii.*again"):
        atlas_nodes(path)


def test_an_image_without_a_position_gives_no_coordinates(tmp_path):
    nib.save(nib.Nifti1Image(labels(), None), tmp_path / "bare.nii")
    with collect_warnings() as warnings:
        assert atlas_nodes(tmp_path / "bare.nii").columns.tolist() == ["code"]
    assert "no coordinates" in warnings[0]


def test_the_atlases_that_need_no_download():
    aal = atlas_nodes("AAL")
    assert (len(aal), aal["code"].is_monotonic_increasing) == (116, True)
    assert aal.loc[["Precentral_L", "Amygdala_R", "Vermis_10"], "code"].tolist() == [
        2001,
        4202,
        9170,
    ]
    assert atlas_nodes("aal-90").index[-1] == "Temporal_Inf_R"
    power = atlas_nodes("Power264")
    assert (len(power), power.loc[1].tolist()) == (264, [1, -25, -98, -12])
    for name in ("schaefer", "schaefer450", "aal3", "aal2"):
        with pytest.raises(nst.InputError, match="no file or atlas"):
            atlas_nodes(name)


def test_a_file_hides_an_atlas_of_the_same_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "power").write_text("a\nb\n")
    assert all(map(is_atlas, set(_atlases.ATLASES) - {"power"}))
    assert not any(map(is_atlas, ["power", "aal.csv", ["aal"], None]))


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder that stands in for the Schaefer atlas's address, with nothing downloaded yet."""
    from nilearn import datasets

    folder = tmp_path / "served"
    folder.mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(_atlases, "_SCHAEFER_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("NILEARN_DATA", str(tmp_path / "nilearn"))
        monkeypatch.setattr(datasets, "get_data_dirs", lambda: [tmp_path / "nilearn"])
        yield folder
        server.shutdown()


@pytest.mark.filterwarnings("ignore:\\s*The following regions")
def test_schaefer_is_downloaded_once_and_never_offline(served, monkeypatch):
    names = [f"7Networks_LH_{'Vis' if k <= 9 else 'Default_PFC'}_{k}" for k in range(1, 101)]
    lines = [f"{k}\t{name}\t120\t18\t{k}\t0\n" for k, name in enumerate(names, 1)]
    (served / f"{STEM}.txt").write_text("".join(lines))
    volume = np.arange(1, 101, dtype=np.float32).reshape(4, 5, 5)
    nib.save(nib.Nifti1Image(volume, AFFINE), served / f"{STEM}_FSLMNI152_2mm.nii.gz")
    with pytest.raises(nst.InputError, match=f"OFFLINE forbids downloads. Put {STEM}"):
        atlas_nodes("schaefer100")
    monkeypatch.setenv("NETSPECTEST_OFFLINE", "0")
    table = atlas_nodes("schaefer100")
    assert table.index.tolist() == names
    assert table.iloc[0].tolist() == [1, 10, -20, -6, "Vis"]
    assert table["system"].iloc[-1] == "Default"
    with pytest.raises(nst.InputError, match="the download failed"):
        atlas_nodes("schaefer200")
    monkeypatch.setenv("NETSPECTEST_OFFLINE", "1")
    assert atlas_nodes("Schaefer 100 x 7 networks").equals(table)
