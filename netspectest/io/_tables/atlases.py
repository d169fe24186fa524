"""Tables of nodes from brain atlases: a common atlas by name, or any label image."""

import os
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing, warn
from netspectest._core.files import as_path, is_offline, is_path
from netspectest._core.memory import require_memory
from netspectest.io._bytes import open_file
from netspectest.io._names import plain
from netspectest.io._reading import Reading
from netspectest.io._tables.numbers import is_number
from netspectest.io._tables.table import first_table

_SCHAEFER = {
    f"schaefer{parcels}{suffix}": (parcels, networks)
    for networks, suffix in ((7, ""), (17, "-17"))
    for parcels in range(100, 1001, 100)
}
ATLASES = {
    "aal": "AAL, 116 regions (Tzourio-Mazoyer et al. 2002)",
    "aal90": "AAL without the cerebellum, 90 regions (Tzourio-Mazoyer et al. 2002)",
    "power": "Power, 264 spheres (Power et al. 2011)",
    **{
        name: f"Schaefer, {parcels} parcels in {networks} networks (Schaefer et al. 2018)"
        for name, (parcels, networks) in _SCHAEFER.items()
    },
}
_SCHAEFER_URL: str | None = None  # None is the address that nilearn knows
_NAME = re.compile(r"(aal|power|schaefer)[\w -]*", re.IGNORECASE)
_IMAGE = re.compile(r"\.(nii|nii\.gz|mgz)$", re.IGNORECASE)
_MOST_REGIONS = 20_000  # an image with more values holds intensities


def is_atlas(nodes: Any) -> bool:
    """Tell an atlas's name or a label image from a table of nodes. A file hides a name."""
    if not is_path(nodes):
        return hasattr(nodes, "affine") and hasattr(nodes, "dataobj")
    if _IMAGE.search(os.fspath(nodes)):
        return True
    return isinstance(nodes, str) and bool(_NAME.fullmatch(nodes)) and not as_path(nodes).is_file()


def atlas_nodes(nodes: Any, reading: Reading | None = None) -> pd.DataFrame:
    """Return an atlas's regions by rising ``code``, with ``x``, ``y``, ``z`` and any ``system``.

    The index holds the regions' names, or their codes where they have no names.
    """
    if not is_path(nodes):
        table = _regions(nodes, "The label image")
    elif _IMAGE.search(os.fspath(nodes)):
        table = _from_file(as_path(nodes), reading or Reading())
    else:
        table = _by_name(nodes)
    return table.rename_axis("node")


def _by_name(given: str) -> pd.DataFrame:
    # "Schaefer 400 x 17 networks", "schaefer_400_17" and "schaefer400-17" are one name.
    family, *numbers = re.findall(r"[a-z]+|\d+", re.sub("x|parcels|networks", " ", given.lower()))
    name = (family + "-".join(numbers)).removesuffix("-7")
    name = {"aal116": "aal", "power264": "power"}.get(name, name)
    if name in _SCHAEFER:
        return _schaefer(*_SCHAEFER[name])
    if name == "power":
        from nilearn.datasets import fetch_coords_power_2011  # it is installed, not downloaded

        spheres = pd.DataFrame(fetch_coords_power_2011().rois).rename(columns={"roi": "code"})
        return spheres.set_index("code", drop=False)
    if name in ("aal", "aal90"):
        regions = pd.read_csv(Path(__file__).with_name("aal_regions.csv"), index_col="node")
        return regions if name == "aal" else regions.iloc[:90]
    raise InputError(
        f"There is no file or atlas called {given!r}. The atlases are 'aal', 'aal90', 'power', "
        "and 'schaefer100', 'schaefer200' and so on to 'schaefer1000', which have 7 networks, or "
        "17 as in 'schaefer400-17'. For another, give its label image or a table of its regions."
    )


def _schaefer(parcels: int, networks: int) -> pd.DataFrame:
    """Read the atlas from nilearn's data folder, where nilearn downloads it the first time."""
    from nilearn import datasets

    stem = f"Schaefer2018_{parcels}Parcels_{networks}Networks_order"
    folders = [Path(root) / "schaefer_2018" for root in datasets.get_data_dirs()]

    def stored() -> Path | None:
        complete = [folder for folder in folders if (folder / f"{stem}.txt").is_file()]
        images = (sorted(folder.glob(f"{stem}_FSLMNI152_?mm.nii.gz")) for folder in complete)
        return next((found[0] for found in images if found), None)

    cause = "NETSPECTEST_OFFLINE forbids downloads"

    def files() -> set[Path]:
        return {file for folder in folders for file in folder.glob(f"{stem}*")}

    if stored() is None and not is_offline():
        before = files()
        try:
            datasets.fetch_atlas_schaefer_2018(
                parcels, networks, resolution_mm=2, base_url=_SCHAEFER_URL, verbose=0
            )
        except Exception as error:  # a proxy's web page fails in whichever parser meets it
            cause = f"the download failed ({error})"
            for file in files() - before:  # nilearn would keep it, and fail on it from then on
                file.unlink()
    if (image := stored()) is None:
        raise InputError(
            f"Cannot get the Schaefer atlas: {cause}. Put {stem}.txt and "
            f"{stem}_FSLMNI152_2mm.nii.gz, from the MNI folder of Schaefer2018_LocalGlobal at "
            f"https://github.com/ThomasYeoLab/CBIG, in {folders[0]}."
        )
    regions, lookup = _regions(_load(image), image.name), image.with_name(f"{stem}.txt")
    regions = _named(regions, _read_names(lookup, Reading()), lookup)
    # A name reads 7Networks_LH_Default_PFC_1.
    return regions.assign(system=regions.index.str.split("_").str[2])


def _from_file(path: Path, reading: Reading) -> pd.DataFrame:
    regions = _regions(_load(path), path.name)
    # BIDS keeps the names beside the image, in one table for every space and resolution.
    stem = _IMAGE.sub("", path.name)
    for name in (stem, re.sub(r"(space|res|den)-[^_]+_", "", stem)):
        if stem.endswith("_dseg") and (lookup := path.with_name(f"{name}.tsv")).is_file():
            return _named(regions, _read_names(lookup, reading), lookup)
    return regions


def _load(path: Path) -> Any:
    import nibabel

    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path of the label image.")
    try:
        return nibabel.load(path)
    except Exception as error:  # nibabel has a class of error for each part of a file
        raise InputError(
            f"{path.name} is not a whole NIfTI or MGZ image ({error}). Copy or export it again."
        ) from error


def _regions(image: Any, where: str) -> pd.DataFrame:
    """Return each code but 0, the background, with the centre of its voxels in millimetres."""
    shape = tuple(map(int, image.shape))
    if len(shape) < 3 or np.prod(shape[3:]) > 1 or getattr(image, "affine", None) is None:
        raise InputError(
            f"{where} has shape {shape}, so it is not one volume of labels. For a probabilistic "
            "or surface atlas, give a table of the regions' names and x, y and z."
        )
    require_memory(48.0 * np.prod(shape, dtype=float), f"Reading {where}", "Use a coarser image.")
    try:
        volume = np.asarray(image.dataobj).reshape(shape[:3])
        voxels = np.nonzero(np.nan_to_num(volume))
        values = volume[voxels].astype(float)
    except (OSError, EOFError, TypeError, ValueError, zlib.error) as error:
        raise InputError(f"{where} is damaged or cut short. Copy or export it again.") from error
    codes, region, sizes = np.unique(values.round(), return_inverse=True, return_counts=True)
    # A header's scale factor can leave a code a little off its whole number.
    whole = np.isfinite(codes).all() and (np.abs(values - codes[region]) < 0.05).all()
    if not (whole and 1 < len(codes) <= _MOST_REGIONS and codes[0] > 0):
        raise InputError(
            f"{where} is not a label image, which has 0 for the background and one positive whole "
            f"number per region: it has {listing(np.unique(values), 4) or 'only 0'}. If it was "
            "resampled, do that again with nearest-neighbour interpolation."
        )
    table = pd.DataFrame({"code": codes.astype(int)}).set_index("code", drop=False)
    header = image.header
    if "sform_code" in header and not (header["sform_code"] or header["qform_code"]):
        warn(f"{where} does not say where its voxels lie, so the nodes have no coordinates.")
        return table
    centres = np.array([np.bincount(region, axis) / sizes for axis in voxels])
    x, y, z = (image.affine[:3, :3] @ centres + image.affine[:3, 3:]).round(1)
    return table.assign(x=x, y=y, z=z)


def _read_names(path: Path, reading: Reading) -> pd.Series:
    """Return a lookup table's names, indexed by code. With no header, it starts with those two."""
    table = first_table(open_file(path, path.name), reading)
    cells = table.cells
    columns = [0, 1][: cells.shape[1]]
    if not any(map(is_number, cells[0])):
        header, cells = list(map(plain, cells[0])), cells[1:]
        wanted = ("index", "name" if "name" in header else "label")
        columns = [header.index(name) for name in wanted if name in header]
    if len(columns) < 2 or not len(cells):
        raise InputError(
            f"Cannot read the regions' names from {path}. It must have a column 'index' of codes "
            "and a column 'name', with a row for each region. Correct it, or move it away."
        )
    numbers = table.take(slice(-len(cells), None), columns[:1]).numbers(reading)[:, 0]
    if not (whole := np.isfinite(numbers) & (numbers == numbers.round())).all():
        raise InputError(
            f"In {path}, region {cells[whole.argmin(), columns[1]]!r} has no whole number for its "
            "code. Correct it, or move the file away."
        )
    codes = list(map(int, numbers))
    names = (name or str(code) for name, code in zip(cells[:, columns[1]], codes, strict=True))
    return pd.Series(names, codes, dtype=str)


def _named(regions: pd.DataFrame, names: pd.Series, lookup: Path) -> pd.DataFrame:
    """Name the regions. One that the table lists but the image lacks has no coordinates."""
    names = names[names.index > 0].sort_index()
    if names.index.has_duplicates or not regions.index.isin(names.index).all():
        faults = regions.index.difference(names.index).union(names.index[names.index.duplicated()])
        raise InputError(
            f"{lookup} does not give one name for each code of its image: see {listing(faults)}. "
            "Correct it, or move it away."
        )
    twice = names.duplicated(keep=False)
    names = names.mask(twice, names + " " + names.index.astype(str))
    return regions.reindex(names.index).assign(code=names.index).set_axis(names.tolist())
