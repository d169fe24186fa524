"""The vaginal microbiome in pregnancy (DiGiulio et al. 2015)."""

from pathlib import Path

import pandas as pd

from data_loaders._cache import cached, reading
from data_loaders._phyloseq import read_phyloseq
from data_loaders._sources import GITHUB, Source, fetch
from netspectest._core.files import PathLike
from netspectest._core.options import Rng, check_choice, check_count, resolve_seed
from netspectest._core.progress import Progress
from netspectest.correlation._counts import METHODS, counts_population
from netspectest.correlation._sparcc import DRAWS
from netspectest.population import Population

__all__ = ["load_microbiome"]

_SOURCE = Source(
    "microbiome",
    "PregnancyClosed15.Rdata",
    f"{GITHUB}/KolaczykResearch/GP-Networks/36d9ac1ff629fc484da3aa0c140a8e627c5261e9/Data/"
    "PregnancyClosed15.Rdata",
    sha256="f6796e056786ff54b70db8c2519fa511c7da512f7644101b6a34e6ba76fc60fc",
)
_ABOUT = {
    "description": "One network of vaginal taxa per pregnant woman, from her weekly swabs up to "
    "week 30, by whether she delivered at term.",
    "citation": "DiGiulio et al. 2015, PNAS 112(35); samples and taxa selected as in Josephs et "
    "al. 2023.",
    "terms": "The copy in KolaczykResearch/GP-Networks states no licence. Cite the study, and ask "
    "its authors before you redistribute it.",
}
_COLUMNS = {
    "SubjectID": "subject",
    "Outcome": "outcome",
    "GWDel": "delivery_week",
    "GWColl": "week",
    "BodySite": "site",
}
_GROUPS = {"Term": "term", "Marginal": "preterm", "Preterm": "preterm", "VeryPreterm": "preterm"}


def load_microbiome(
    method: str = "shrinkage",
    path: PathLike | None = None,
    *,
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
    draws, seed = check_count("draws", draws), resolve_seed(rng)
    files = fetch([_SOURCE], path, progress)

    def build() -> Population:
        counts, samples, taxa = _read(files[0])
        swabs = samples[(samples["site"] == "Vaginal_Swab") & samples["week"].isin(range(1, 31))]
        population = counts_population(
            counts.loc[swabs.index],
            swabs[["subject", "group", "outcome", "delivery_week"]].reset_index(drop=True),
            nodes=taxa,
            method=method,
            min_reads=500,
            min_prevalence=10,
            draws=draws,
            rng=seed,
            progress=progress,
        )
        return population._with(**_ABOUT)

    name = f"microbiome-sparcc-{draws}-{seed}" if method == "sparcc" else "microbiome-shrinkage"
    return cached(name, [_SOURCE], files, build, progress)


def _read(file: Path) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return every sample's counts and description, and the taxa, named for reading."""
    with reading(file, "the study's R workspace"):
        counts, samples, taxa = read_phyloseq(file, "PS", list(_COLUMNS), stop_at="PSbs")
        samples = samples.rename(columns=_COLUMNS)
        taxa = taxa.loc[counts.columns].rename(columns=str.lower).rename_axis("otu").reset_index()
        # A rank that is not known repeats the last known one, with its initial: "G:Prevotella".
        lowest = taxa["species"].str.replace(r"^[A-Z]:", "", regex=True).str.replace("_", " ")
        taxa.index = pd.Index(lowest + " " + taxa["otu"], name="node")
        taxa["system"] = taxa["phylum"].str.removeprefix("P:")
    samples["group"] = samples["outcome"].map(_GROUPS)
    return counts.set_axis(taxa.index, axis=1), samples, taxa
