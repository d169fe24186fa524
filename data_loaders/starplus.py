"""StarPlus: fMRI of six people who saw a picture and read a sentence (Mitchell et al. 2004)."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from data_loaders._cache import cached, reading
from data_loaders._sources import RemoteFile, fetch
from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.files import PathLike
from netspectest._core.progress import Progress
from netspectest._core.tables import node_order
from netspectest.correlation._timeseries import timeseries_population
from netspectest.data.population import revised
from netspectest.io._arrays.matlab5 import checked_stream
from netspectest.io._bytes import open_file
from netspectest.population import Population

__all__ = ["load_starplus"]

# Each subject's folder on the server, and the file's git blob id where one is known.
_SUBJECTS = {
    "04799": ("theo-81", ""),
    "04820": ("theo-83", ""),
    "04847": ("theo-81", "f9e67ad2223505043213ab5b9a409e21682b51ca"),
    "05675": ("theo-83", ""),
    "05680": ("theo-83", ""),
    "05710": ("theo-81", "e448583cfa1af6635c7d9d95d42b69a9179f0fa2"),
}
_SOURCES = [
    RemoteFile(
        "starplus",
        f"data-starplus-{subject}-v7.mat",
        f"http://www.cs.cmu.edu/afs/cs.cmu.edu/project/{site}/www/data-starplus-{subject}-v7.mat",
        git_blob=blob,
        starts_with=b"MATLAB",
    )
    for subject, (site, blob) in _SUBJECTS.items()
]
_TASK = "Networks of brain regions in the StarPlus picture-sentence task"
_ABOUT = {
    "citation": "Mitchell et al. 2004, Machine Learning 57; data of the Center for Cognitive Brain "
    "Imaging, Carnegie Mellon University.",
    "terms": "No licence is known. Cite the study and credit the Center.",
}
_DEPENDENT = (
    "The networks are consecutive time points of the same trials, so they are neither independent "
    "nor exchangeable, and no test's p-value for picture against sentence is valid."
)
_ORDERS = {"PS": ("picture", "sentence"), "SP": ("sentence", "picture")}
_TIME_POINTS, _PER_STIMULUS = 54, 16
_TASK_CONDITIONS = (2, 3)
_UNION_OF_OTHERS = "LIFG"  # LOPER and LTRIA


def load_starplus(
    path: PathLike | None = None,
    *,
    all_times: bool = False,
    per_subject: bool = False,
    progress: Progress = True,
) -> Population:
    """Load the paper's 32 picture and 32 sentence networks of 24 brain regions.

    Each network is the shrinkage correlation of the regions' mean signals at one time point,
    over every trial of one order in all six people. The download is about 600 MB. The reader
    has been tested on generated files only, not on the originals.

    Parameters
    ----------
    path : str or Path, optional
        The folder of your own six ``data-starplus-<id>-v7.mat`` files.
    all_times : bool
        Return all 108 networks. Time points 33 to 54 have the group "rest".
    per_subject : bool
        Instead, return two networks for each person, over all of their picture images and all of
        their sentence images. ``meta`` then has ``subject`` and ``group``.
    progress : bool or callable
        Show a bar for long steps, or call ``progress(done, total)``.

    Returns
    -------
    Population
        ``meta`` has ``group`` (picture, sentence), ``order`` (PS when the picture came first,
        or SP) and ``time`` (the image's number from 1; images are 0.5 s apart).

    Notes
    -----
    Consecutive time points share their trials, so the networks are not exchangeable: a small
    p-value between the groups does not show an effect of the stimulus. People are independent, so
    ``compare(load_starplus(per_subject=True), subject="subject")`` is a valid test.
    """
    if all_times and per_subject:
        raise InputError("per_subject=True pools the time points, so leave out all_times.")
    files = fetch(_SOURCES, path, progress)
    name, build = ("starplus-subjects", _by_subject) if per_subject else ("starplus", _by_time)
    population = cached(name, _SOURCES, files, lambda: build(*_read_trials(files)), progress)
    return population if all_times else population[population.meta["group"] != "rest"]


def _by_time(signals: Array, trials: pd.DataFrame, regions: pd.Index) -> Population:
    rows, samples = [], []
    for order, stimuli in _ORDERS.items():
        for image in range(_TIME_POINTS):
            rows.append(((*stimuli, "rest")[min(image // _PER_STIMULUS, 2)], order, image + 1))
            samples.append(signals[trials["order"] == order, image])
    meta = pd.DataFrame(rows, columns=["group", "order", "time"])
    population = timeseries_population(samples, meta, regions)
    description = f"{_TASK}: one per order and time point, over the trials of all six people."
    return revised(
        population, description=description, steps=(*population.steps, _DEPENDENT), **_ABOUT
    )


def _by_subject(signals: Array, trials: pd.DataFrame, regions: pd.Index) -> Population:
    windows = signals[:, : 2 * _PER_STIMULUS].reshape(len(signals), 2, _PER_STIMULUS, len(regions))
    shown = np.array([_ORDERS[order] for order in trials["order"]])
    rows = [(subject, stimulus) for subject in _SUBJECTS for stimulus in _ORDERS["PS"]]
    samples = [
        np.concatenate(windows[(trials[["subject"]] == subject).to_numpy() & (shown == stimulus)])
        for subject, stimulus in rows
    ]
    meta = pd.DataFrame(rows, columns=["subject", "group"])
    description = f"{_TASK}: one per person and stimulus. Compare them with subject='subject'."
    return revised(timeseries_population(samples, meta, regions), description=description, **_ABOUT)


def _read_trials(files: Sequence[Path]) -> tuple[Array, pd.DataFrame, pd.Index]:
    """Return the (trial, time, region) signals, each trial's subject and order, and the regions."""
    subjects = [_read_subject(file) for file in files]
    regions = subjects[0][0]
    signals, rows = [], []
    for subject, file, (names, trials) in zip(_SUBJECTS, files, subjects, strict=True):
        columns = node_order(names, regions, str(file), str(files[0]))
        signals += [means[:, columns] for _, means in trials]
        rows += [(subject, order) for order, _ in trials]
    return np.array(signals), pd.DataFrame(rows, columns=["subject", "order"]), regions


def _read_subject(file: Path) -> tuple[pd.Index, list[tuple[str, Array]]]:
    """Return the regions' names, and each task trial's order and (time, region) mean signal."""
    from scipy.io import loadmat

    with reading(file, "a StarPlus subject"):
        stream = checked_stream(open_file(file, str(file)))
        content = loadmat(stream, simplify_cells=True, variable_names=("info", "data", "meta"))
        voxels = {
            str(roi["name"]): np.atleast_1d(roi["columns"]).astype(int) - 1
            for roi in content["meta"]["rois"]
            if roi["name"] != _UNION_OF_OTHERS
        }
        trials = [
            (
                {"P": "PS", "S": "SP"}[info["firstStimulus"]],
                _region_means(images, voxels, f"Trial {number} of {file}"),
            )
            for number, (info, images) in enumerate(
                zip(content["info"], content["data"], strict=True), 1
            )
            if info["cond"] in _TASK_CONDITIONS
        ]
    if {order for order, _ in trials} != set(_ORDERS):
        raise InputError(f"{file} lacks task trials of one order or both. Get the file again.")
    return pd.Index(list(voxels)), trials


def _region_means(images: Any, voxels: dict[str, Array], where: str) -> Array:
    for name, columns in voxels.items():
        if not columns.size or columns.min() < 0 or columns.max() >= images.shape[1]:
            raise InputError(f"{where} lacks the voxels of region {name}. Get the file again.")
    means = np.column_stack([images[:_TIME_POINTS, own].mean(axis=1) for own in voxels.values()])
    if len(means) < _TIME_POINTS or not np.isfinite(means).all():
        raise InputError(
            f"{where} does not have {_TIME_POINTS} images of finite values. Get the file again."
        )
    return means
