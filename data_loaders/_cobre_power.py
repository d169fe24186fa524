"""COBRE on the Power atlas: the networks of Arroyo Relión et al. 2019."""

from pathlib import Path

import numpy as np
import pandas as pd

from data_loaders._cache import cached, reading
from data_loaders._sources import GITHUB, MissingDataError, RemoteFile, fetch
from netspectest._core.edges import edge_count, edge_ends
from netspectest._core.errors import InputError, warn
from netspectest._core.files import PathLike
from netspectest._core.progress import Progress
from netspectest.data.population import from_edges
from netspectest.data.provenance import PublishedFisherZ
from netspectest.population import Population

_REMOTE = f"{GITHUB}/jesusdaniel/graphclass"
_CURRENT = f"{_REMOTE}/9bd5dd4c0a7e9f9b9ae1e83461f1fd8ff4637fa9/data"
_FISHER_Z = RemoteFile(
    "cobre-power",
    "COBRE.data.rda",
    f"{_CURRENT}/COBRE.data.rda",
    git_blob="8be68638939faa283c40eec3f993df599d49b350",
)
_RANKS = RemoteFile(
    "cobre-power",
    "COBRE.data.ranks.rda",
    f"{_REMOTE}/338ac7a85159fe345ce94c7dac4c9e8ff695f249/data/COBRE.data.rda",
    git_blob="4312d8d92f7b8172fff21b0bc991cbe08c08d642",
)
_SYSTEMS = RemoteFile(
    "cobre-power",
    "Consensus264.csv",
    f"{_CURRENT}/Consensus264.csv",
    sha256="bc40fbf419106c6b73283ce74e0caa8623f6288945f73cbf1813111501c77ee3",
)
_ABOUT = {
    "description": "Resting-state fMRI networks of the COBRE study on the Power atlas, without "
    "its node 75.",
    "citation": "Aine et al. 2017, Neuroinformatics 15(4); networks: Arroyo Relión et al. 2019, "
    "Annals of Applied Statistics 13(3); atlas: Power et al. 2011, Neuron 72(4).",
    "terms": "COBRE's INDI release is CC BY-NC. The networks come with the R package graphclass "
    "(GPL-2).",
}
_ATLAS_SIZE, _ABSENT_NODE = 264, 75
_N_NODES = _ATLAS_SIZE - 1


def load_power(path: PathLike | None, ranks: bool, progress: Progress) -> Population:
    """Return the networks of either version of the file."""
    source = _RANKS if ranks else _FISHER_Z
    file = fetch([source], path, progress)[0]
    # The two versions are published under one name, so a user's copy may be either.
    with reading(file, "a file"):
        source = next((s for s in (_FISHER_Z, _RANKS) if not s.fault(file)), source)
    systems = _systems_file(file.parent, progress)
    sources, files = ([source, _SYSTEMS], [file, systems]) if systems else ([source], [file])
    name = "cobre-power-ranks" if ranks else "cobre-power"
    return cached(name, sources, files, lambda: _build(file, systems, ranks), progress)


def _systems_file(beside: Path, progress: Progress) -> Path | None:
    try:
        folder = beside if (beside / _SYSTEMS.name).is_file() else None
        return fetch([_SYSTEMS], folder, progress)[0]
    except MissingDataError as error:
        warn(f"The nodes have no 'system' column. {error}")
        return None


def _build(file: Path, systems: Path | None, ranks: bool) -> Population:
    import rdata

    with reading(file, "graphclass's COBRE.data"):
        data = rdata.conversion.convert(rdata.parser.parse_data(file.read_bytes()))["COBRE.data"]
        weights = np.asarray(data["X.cobre"], float)
        labels = np.asarray(data["Y.cobre"]).astype(float).ravel()
        meta = pd.DataFrame({"group": np.where(labels == 1, "schizophrenia", "control")})
        if "subject.label" in data:
            meta.insert(0, "subject", np.asarray(data["subject.label"]).ravel())
    if weights.shape != (len(labels), edge_count(_N_NODES)) or set(labels) - {-1, 1}:
        raise InputError(
            f"{file} holds weights of shape {weights.shape} and {len(labels)} labels. COBRE.data "
            f"has a row of {edge_count(_N_NODES):,} edges for each label, which is -1 or +1."
        )
    if np.isinf(weights).any():
        raise InputError(f"{file} holds an infinite weight. Replace it with the published file.")
    if ranks and "subject" in meta:
        raise InputError(f"{file} is the version of Fisher z, not of ranks. Leave ranks= out.")
    if "subject" in meta:
        step = PublishedFisherZ(
            "Edges are Fisher z, with age, sex, motion and handedness regressed out.",
            regressed_out=("age", "sex", "motion", "handedness"),
        )
    else:
        step = PublishedFisherZ(
            "Edges are rank-transformed Fisher z: this is the older version of the file.",
            ranked=True,
        )
    low, high = edge_ends(_N_NODES)
    edges = np.take(weights, high * (high - 1) // 2 + low, axis=1)  # R goes column by column
    return from_edges(edges, meta, _nodes(systems), steps=(step,), **_ABOUT)


def _nodes(systems: Path | None) -> pd.DataFrame:
    from nilearn.datasets import fetch_coords_power_2011

    nodes: pd.DataFrame = fetch_coords_power_2011().rois.set_index("roi")
    if systems:
        with reading(systems, f"the systems of the {_ATLAS_SIZE} Power nodes"):
            nodes["system"] = pd.read_csv(systems)["Suggested System"].to_numpy()
    return nodes.drop(index=_ABSENT_NODE)
