"""COBRE on the AAL atlas, from regional time series."""

from pathlib import Path

import pandas as pd

from data_loaders._cache import cached, reading
from data_loaders._sources import GITHUB, RemoteFile, fetch
from netspectest._core.errors import InputError, listing
from netspectest._core.files import PathLike
from netspectest._core.progress import Progress
from netspectest.correlation._timeseries import timeseries_population
from netspectest.data.population import revised
from netspectest.io._tables.atlases import atlas_nodes
from netspectest.population import Population

_HERE = Path(__file__).parent
_REMOTE = f"{GITHUB}/utoprey/CogniNet/e1e31c82be0882c8327494f3a9df492917b544b8/cobre"
_ABOUT = {
    "description": "Resting-state fMRI networks of the COBRE study on the 116 AAL regions. "
    "Head motion is not recorded.",
    "citation": "Aine et al. 2017, Neuroinformatics 15(4); atlas: Tzourio-Mazoyer et al. 2002, "
    "NeuroImage 15(1).",
    "terms": "COBRE's INDI release is CC BY-NC. These series are a third party's copy "
    "(utoprey/CogniNet), which states no licence and does not document its preprocessing.",
}
_COLUMNS = {"Subjectid": "subject", "Dx": "group", "Age": "age", "Sex": "sex"}
_GROUPS = {
    "No_Known_Disorder": "control",
    "Schizophrenia_Strict": "schizophrenia",
    "Schizoaffective": "schizoaffective",
}


def load_aal(path: PathLike | None, method: str, fisher_z: bool, progress: Progress) -> Population:
    """Return all 163 people's networks."""
    sources = _sources()
    files = fetch(sources, path, progress)

    def build() -> Population:
        ids = [file.name.removeprefix("sub-").removesuffix("_embed.csv") for file in files[1:]]
        regions = atlas_nodes("aal")
        series = [_series(file) for file in files[1:]]
        population = timeseries_population(
            series, _people(files[0], ids), regions, method=method, fisher_z=fisher_z
        )
        return revised(population, **_ABOUT)

    name = f"cobre-aal-{method}-z" if fisher_z else f"cobre-aal-{method}"
    return cached(name, sources, files, build, progress)


def _sources() -> list[RemoteFile]:
    """Return the table of people, then each one's time series."""
    registry = map(str.split, (_HERE / "cobre_aal_sha256.txt").read_text().splitlines())
    sources = []
    for name, digest in registry:
        folder = f"{_REMOTE}/aal" if name.startswith("sub-") else _REMOTE
        sources.append(RemoteFile("cobre-aal", name, f"{folder}/{name}", digest))
    return sources


def _series(file: Path) -> pd.DataFrame:
    with reading(file, "a table of time series"):
        return pd.read_csv(file, index_col=0)


def _people(file: Path, ids: list[str]) -> pd.DataFrame:
    with reading(file, "COBRE's table of people"):
        table = pd.read_csv(file, sep="\t")[list(_COLUMNS)].rename(columns=_COLUMNS)
    table = table.drop_duplicates().assign(group=lambda rows: rows["group"].map(_GROUPS))
    table = table.dropna(subset="group").drop_duplicates("subject", keep=False).set_index("subject")
    if unclear := [name for name in ids if name not in table.index]:
        raise InputError(
            f"{file} does not give one diagnosis, age and sex for {listing(unclear)}. Replace it "
            "with the published table."
        )
    return table.loc[ids].reset_index()
