"""The gut microbiota of 1,006 western adults (Lahti et al. 2014)."""

from typing import NamedTuple

import pandas as pd

from data_loaders._cache import unpublished
from data_loaders._sources import GITHUB, RemoteFile, fetch
from netspectest._core.errors import warn
from netspectest._core.files import PathLike
from netspectest._core.progress import Progress
from netspectest.io._measurements.samples import read_samples
from netspectest.io._reading import Reading

__all__ = ["load_atlas1006"]

_SOURCE = RemoteFile(
    "counts",
    "atlas1006.rda",
    f"{GITHUB}/microbiome/microbiome/497576a6380bbe2334c09086ae9fcc374da59fc7/data/atlas1006.rda",
    sha256="4c7330894b5559c7aa0e7b20cd5c17e43d300e503115a071882dbaa952046a0e",
)
_ABOUT = {
    "description": "Genus-like groups of gut bacteria in western adults, by HITChip microarray.",
    "citation": "Lahti et al. 2014, Nature Communications 5:4344; from the R package microbiome.",
    "terms": "BSD 2-clause licence, as the R package microbiome.",
}


class CountStudy(NamedTuple):
    """A table of abundances, with a table of its samples and one of its taxa."""

    counts: pd.DataFrame
    meta: pd.DataFrame
    nodes: pd.DataFrame


def load_atlas1006(path: PathLike | None = None, *, progress: Progress = True) -> CountStudy:
    """Load 1,151 stool samples of 1,006 adults, on 130 genus-like groups of bacteria.

    Most people gave one sample, so this is a study for `compare_correlations`. The values are the
    signal of a microarray (HITChip), and not reads.

    Parameters
    ----------
    path : str or Path, optional
        Your own ``atlas1006.rda``, or its folder.
    progress : bool or callable
        Show a bar for a long download, or call ``progress(done, total)``.

    Returns
    -------
    counts : DataFrame
        Samples by taxa. Its ``attrs`` hold the description, citation and terms, which results
        and reports repeat.
    meta : DataFrame
        One row per sample, with ``subject``, ``time`` (0 for a person's first sample), ``age``,
        ``sex``, ``nationality``, ``bmi_group``, ``project`` and ``DNA_extraction_method``. Some
        values are missing.
    nodes : DataFrame
        Each taxon's ``phylum``, ``family`` and ``genus``.
    """
    files = fetch([_SOURCE], path, progress)
    for note in unpublished([_SOURCE], files, progress):
        warn(note)
    study = read_samples(files[0], None, None, ["subject"], Reading())
    counts = study.values.rename_axis("sample")
    counts.attrs.update(_ABOUT)
    # The file holds each sample's id twice more, as its row's name and as a column.
    meta = study.meta.drop(columns=["id", "sample"], errors="ignore").set_axis(counts.index)
    return CountStudy(counts, meta, study.nodes.rename(columns=str.lower))
