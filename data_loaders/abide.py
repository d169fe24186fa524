"""ABIDE I: resting-state networks of people with autism and of controls, from many sites."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from data_loaders._cache import cached, reading
from data_loaders._sources import RemoteFile, cache_folder, cannot_get, download_path, fetch
from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.files import PathLike, as_path
from netspectest._core.options import check_choice, one_or_more
from netspectest._core.progress import Progress, track
from netspectest.correlation._timeseries import timeseries_population
from netspectest.data.population import revised
from netspectest.population import Population

__all__ = ["load_abide"]

# The address, folders and names are nilearn's, so that either can use the other's downloads.
_REMOTE = "https://s3.amazonaws.com/fcp-indi/data/Projects/ABIDE_Initiative"
_FOLDER, _PIPELINE = "ABIDE_pcp", "cpac/filt_noglobal"
_TABLE = "Phenotypic_V1_0b_preprocessed1.csv"
_SITES = ("CALTECH", "KKI", "NYU", "OHSU", "OLIN", "PITT", "SDSU", "USM", "YALE")
_REGIONS = 200
_AT_ONCE = 10  # nilearn parses the whole table in every call, and reports no progress within one
_COLUMNS = {
    "SUB_ID": "subject",
    "SITE_ID": "site",
    "DX_GROUP": "group",
    "AGE_AT_SCAN": "age",
    "SEX": "sex",
    "FIQ": "iq",
    "func_mean_fd": "motion",
    "EYE_STATUS_AT_SCAN": "eyes",
}
_CODES = {
    "group": {1: "autism", 2: "control"},
    "sex": {1: "M", 2: "F"},
    "eyes": {1: "open", 2: "closed"},
}
_ABOUT = {
    "description": "Resting-state fMRI networks of ABIDE I on the 200 regions of Craddock's atlas, "
    "preprocessed by C-PAC with band-pass filtering and without global signal regression.",
    "citation": "Di Martino et al. 2014, Molecular Psychiatry 19(6); preprocessing: Craddock et "
    "al. 2013, Neuroinformatics 2013; atlas: Craddock et al. 2012, Human Brain Mapping 33(8).",
    "terms": "ABIDE is CC BY-NC-SA: credit it, and do not use it commercially.",
}


def load_abide(
    path: PathLike | None = None,
    *,
    sites: str | Iterable[str] = _SITES,
    progress: Progress = True,
) -> Population:
    """Load ABIDE's networks: by default, 262 people with autism and 277 controls at nine sites.

    Edges are Fisher z of the Pearson correlations of 200 regions. nilearn's ``fetch_abide_pcp``
    downloads the time series, about 200 MB. The loader has been tested on generated files only,
    not on the originals.

    Parameters
    ----------
    path : str or Path, optional
        Your own ``ABIDE_pcp`` folder, as nilearn lays it out, or the folder that holds it.
    sites : str or list of str
        Sites as ABIDE's ``SITE_ID`` names them, or "all". The default is the nine on which
        netspectest's level and power were measured.
    progress : bool or callable
        Show a bar for long steps, or call ``progress(done, total)``.

    Returns
    -------
    Population
        ``meta`` has ``subject``, ``site``, ``group`` (autism, control), ``age``, ``sex``, ``iq``,
        ``motion`` (mean framewise displacement), ``eyes`` and ``n_samples`` (volumes).

    Notes
    -----
    Nobody is left out for the quality of their scan. A region with no signal has missing edges.
    Sites differ in scanner and scan length, so test with ``strata="site"``.
    """
    if path is not None and as_path(path).name == _FOLDER:
        path = as_path(path).absolute().parent
    table = RemoteFile(_FOLDER, _TABLE, f"{_REMOTE}/{_TABLE}")
    table_file = fetch([table], path, progress, _download_table)[0]
    people = _people(table_file)
    if not (isinstance(sites, str) and sites == "all"):
        known = sorted(set(people["site"]))
        chosen = [check_choice("Each of sites", s, known) for s in one_or_more("sites", sites)]
        people = people[people["site"].isin(chosen)]
    subjects = dict(zip(map(_series_source, people.index), people["subject"], strict=True))
    files = fetch(list(subjects), path, progress, partial(_download_series, subjects))

    def build() -> Population:
        series, meta = list(map(_series, files)), people.reset_index(drop=True)
        regions = pd.RangeIndex(1, _REGIONS + 1)
        population = timeseries_population(series, meta, regions, method="pearson", fisher_z=True)
        return revised(population, **_ABOUT)

    name = "-".join(["abide", *sorted(set(people["site"].str.replace(r"\W", "", regex=True)))])
    return cached(name, [table, *subjects], [table_file, *files], build, progress)


def _series_source(file_id: str) -> RemoteFile:
    name = f"{file_id}_rois_cc200.1D"
    return RemoteFile(
        f"{_FOLDER}/{_PIPELINE}", name, f"{_REMOTE}/Outputs/{_PIPELINE}/rois_cc200/{name}"
    )


def _people(file: Path) -> pd.DataFrame:
    """Return everyone who has a preprocessed scan, indexed by the stem of its file's name."""
    with reading(file, "ABIDE's table of people"):
        table = pd.read_csv(file, index_col="FILE_ID", na_values=["-9999"])
        table = table.loc[table.index != "no_filename", list(_COLUMNS)].rename(columns=_COLUMNS)
    return table.assign(**{name: table[name].map(codes) for name, codes in _CODES.items()})


def _series(file: Path) -> Array:
    with reading(file, "a table of time series"):
        series = np.loadtxt(file, ndmin=2)  # the header, which numbers the regions, is a comment
    if series.shape[1] != _REGIONS:
        raise InputError(
            f"{file} has {series.shape[1]} columns, not {_REGIONS} regions. Delete it and get it "
            "again."
        )
    return series


def _nilearn(**selection: Any) -> None:
    from nilearn.datasets import fetch_abide_pcp

    fetch_abide_pcp(
        data_dir=cache_folder(),
        pipeline="cpac",
        band_pass_filtering=True,
        global_signal_regression=False,
        derivatives=["rois_cc200"],
        quality_checked=False,
        url=_REMOTE,
        verbose=0,
        **selection,
    )


# No digests are published, and nilearn keeps whatever a server sends, even a proxy's error page.
# So a download that cannot be read is deleted, or it would spoil every later call.


def _download_table(sources: Sequence[RemoteFile], progress: Progress) -> None:
    try:
        _nilearn(n_subjects=0)
        _people(download_path(sources[0]))
    except (OSError, KeyError, ValueError) as error:
        download_path(sources[0]).unlink(missing_ok=True)
        raise cannot_get(sources, f"the download failed ({error})") from error


def _download_series(
    subjects: dict[RemoteFile, int], sources: Sequence[RemoteFile], progress: Progress
) -> None:
    with track(progress, len(sources), "Downloading") as advance:
        for start in range(0, len(sources), _AT_ONCE):
            batch, cause = sources[start : start + _AT_ONCE], "a file was not a time series"
            try:
                _nilearn(SUB_ID=[subjects[source] for source in batch])
            except (OSError, KeyError, ValueError) as error:
                cause = str(error)
            if lacking := [source for source in batch if not _keep_if_readable(source)]:
                rest = sources[start + _AT_ONCE :]
                raise cannot_get([*lacking, *rest], f"the download failed ({cause})")
            advance(len(batch))


def _keep_if_readable(source: RemoteFile) -> bool:
    try:
        _series(download_path(source))
    except InputError:
        download_path(source).unlink(missing_ok=True)
        return False
    return True
