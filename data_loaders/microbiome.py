"""The microbiome in pregnancy (DiGiulio et al. 2015)."""

import gzip
import struct
from functools import lru_cache
from pathlib import Path

import pandas as pd

from data_loaders._cache import cached, reading
from data_loaders._sources import GITHUB, RemoteFile, fetch
from netspectest._core.files import PathLike
from netspectest._core.options import Rng, check_choice, check_count, resolve_seed
from netspectest._core.progress import Progress
from netspectest.correlation._counts import METHODS
from netspectest.correlation._sparcc import DRAWS
from netspectest.data.population import revised
from netspectest.io import from_counts
from netspectest.io._bytes import File
from netspectest.io._measurements.biom import Counts
from netspectest.io._measurements.phyloseq import read_r_counts
from netspectest.io._reading import Reading
from netspectest.population import Population

__all__ = ["load_microbiome"]

_SOURCE = RemoteFile(
    "microbiome",
    "PregnancyClosed15.Rdata",
    f"{GITHUB}/KolaczykResearch/GP-Networks/36d9ac1ff629fc484da3aa0c140a8e627c5261e9/Data/"
    "PregnancyClosed15.Rdata",
    sha256="f6796e056786ff54b70db8c2519fa511c7da512f7644101b6a34e6ba76fc60fc",
)
_ABOUT = {
    "citation": "DiGiulio et al. 2015, PNAS 112(35); samples and taxa selected as by Josephs et "
    "al. (arXiv 2004.04765).",
    "terms": "The copy in KolaczykResearch/GP-Networks states no licence. Cite the study, and ask "
    "its authors before you redistribute it.",
}
# For each choice of sites: what was sampled, and the reads and samples that a taxon needs.
_SELECTIONS = {
    "vaginal": ("vaginal swabs", 500, 10),
    "all": ("samples of vagina, stool, saliva and gums", 1500, 500),
}
_COLUMNS = {
    "SubjectID": "subject",
    "Outcome": "outcome",
    "GWDel": "delivery_week",
    "GWColl": "week",
    "BodySite": "site",
}
_GROUPS = {"Term": "term", "Marginal": "preterm", "Preterm": "preterm", "VeryPreterm": "preterm"}
# The workspace's other objects take most of the time to parse, so it is ended before them. In R's
# serialisation: a tagged list cell, a symbol, an ASCII string of 4 letters; and the end of a list.
_SECOND_OBJECT = struct.pack(">4i", 0x402, 1, 0x40009, 4) + b"PSbs"
_END = struct.pack(">i", 254)


def load_microbiome(
    method: str = "shrinkage",
    path: PathLike | None = None,
    *,
    sites: str = "vaginal",
    draws: int = DRAWS,
    rng: Rng = 0,
    progress: Progress = True,
) -> Population:
    """Load 37 women's networks of 63 vaginal taxa: 26 delivered at term and 11 preterm.

    Parameters
    ----------
    method : {"shrinkage", "sparcc"}
        Shrinkage correlation of centred log-ratios, or SparCC, which the paper's networks use.
    path : str or Path, optional
        Your own ``PregnancyClosed15.Rdata``, or its folder.
    sites : {"vaginal", "all"}
        "all" pools each woman's four body sites, on 67 taxa, as the 2020 preprint of Josephs et
        al. did. That is the version that the paper cites, and it comes closest to the paper's
        numbers, but its edges mostly tell which taxa share a body site.
    draws : int
        SparCC's Dirichlet draws. The published networks used 20.
    rng : int, numpy.random.Generator or None
        Seeds SparCC. The default is fixed, so that everyone loads the same networks.
    progress : bool or callable
        Show a bar for long steps, or call ``progress(done, total)``.

    Returns
    -------
    Population
        ``meta`` has ``subject``, ``group`` (preterm, term), ``outcome``, ``delivery_week`` and
        ``n_samples``. ``nodes`` has each taxon's ``otu`` id and taxonomy; ``system`` is its phylum.

    Notes
    -----
    A woman has 2 to 27 samples. Under shrinkage, the networks of the two women with 2 are empty.
    """
    check_choice("method", method, METHODS)
    sampled, reads, prevalence = _SELECTIONS[check_choice("sites", sites, _SELECTIONS)]
    draws, seed = check_count("draws", draws), resolve_seed(rng)
    files = fetch([_SOURCE], path, progress)

    def build() -> Population:
        counts, samples, taxa = _read(files[0])
        chosen = samples[samples["week"].isin(range(1, 31))]
        if sites == "vaginal":
            chosen = chosen[chosen["site"] == "Vaginal_Swab"]
        population = from_counts(
            counts.loc[chosen.index],
            chosen[["subject", "group", "outcome", "delivery_week"]].reset_index(drop=True),
            nodes=taxa,
            method=method,
            min_reads=reads,
            min_prevalence=prevalence,
            draws=draws,
            rng=seed,
            progress=progress,
        )
        description = f"One network of taxa per pregnant woman, from her {sampled} up to week 30."
        return revised(population, description=description, **_ABOUT)

    name = f"microbiome-{sites}-{method}" + (f"-{draws}-{seed}" if method == "sparcc" else "")
    return cached(name, [_SOURCE], files, build, progress)


@lru_cache(maxsize=1)
def _parse(content: bytes, file: Path) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Keep the slow step's result, since users try one method after another."""
    data, rest, _ = gzip.decompress(content).partition(_SECOND_OBJECT)
    workspace = File(file, str(file), "r", data + (_END if rest else b""))
    study = read_r_counts(workspace, Reading(variable="PS"))
    if not isinstance(study, Counts):
        raise TypeError("PS is not a phyloseq object")
    samples = study.columns[list(_COLUMNS)]
    numbers = dict.fromkeys(("GWDel", "GWColl"), float)
    labels = {name: samples[name].tolist() for name in samples.columns if name not in numbers}
    return study.values.T, samples.astype(numbers).assign(**labels), study.rows


def _read(file: Path) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return every sample's counts and description, and the taxa, named for reading."""
    with reading(file, "the study's R workspace"):
        counts, samples, taxa = _parse(file.read_bytes(), file)
        samples = samples.rename(columns=_COLUMNS)
        taxa = taxa.loc[counts.columns].rename(columns=str.lower).rename_axis("otu").reset_index()
        # Ranks above the genus carry their initial, and stand in for unknown ones: "F:Bacillaceae".
        lowest = taxa["species"].str.replace(r"^[A-Z]:", "", regex=True).str.replace("_", " ")
        taxa.index = pd.Index(lowest + " " + taxa["otu"], name="node")
        for rank in ("phylum", "class", "order", "family"):
            taxa[rank] = taxa[rank].str.removeprefix(f"{rank[0].upper()}:")
        taxa["system"] = taxa["phylum"]
    samples["group"] = samples["outcome"].map(_GROUPS)
    return counts.set_axis(taxa.index, axis=1), samples, taxa
