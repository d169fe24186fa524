"""What the paper reports, and each way of building the networks that is tried against it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from data_loaders import load_cobre, load_microbiome, load_starplus

SPARCC_SEEDS = range(5)


@dataclass(frozen=True)
class Version:
    """One way to build a study's networks. A random recipe has one population per seed."""

    name: str
    load: Callable[[], list]
    swept: bool = False  # also run section 5.3


@dataclass(frozen=True)
class Study:
    """One data set. Its first version is the one that is held against the paper."""

    name: str
    group: str  # the class that the null experiment subsamples
    paper: dict  # (experiment, estimator) -> the rejection rate in section 5.2
    versions: list
    exchangeable: bool = True


def rates(between, nested):
    pairs = {"between": between, "nested": nested}
    return {(name, e): pairs[name][k] for name in pairs for k, e in enumerate(("avg", "sbm"))}


def one(load, **options):
    return lambda: [load(progress=False, **options)]


def published_sparcc(sites, magnitudes=False):
    load = partial(load_microbiome, "sparcc", sites=sites, draws=20, progress=False)
    return lambda: [abs(load(rng=seed)) if magnitudes else load(rng=seed) for seed in SPARCC_SEEDS]


STUDIES = [
    Study(
        "Microbiome",
        "term",
        rates(between=(1, 1), nested=(0.63, 0.46)),
        [
            Version("all sites, SparCC", published_sparcc("all"), swept=True),
            Version("all sites, SparCC magnitudes", published_sparcc("all", True)),
            Version(
                "all sites, SparCC of 1,000 draws",
                one(load_microbiome, method="sparcc", sites="all"),
            ),
            Version("vaginal, SparCC", published_sparcc("vaginal"), swept=True),
            Version("vaginal, SparCC magnitudes", published_sparcc("vaginal", True)),
            Version("vaginal, shrinkage (the default)", one(load_microbiome)),
        ],
    ),
    Study(
        "COBRE",
        "control",
        rates(between=(1, 1), nested=(0.78, 0.68)),
        [
            Version("Power, Fisher z", one(load_cobre), swept=True),
            Version("Power, ranks", one(load_cobre, ranks=True)),
            Version(
                "AAL, Pearson, Fisher z",
                one(load_cobre, atlas="aal", method="pearson", fisher_z=True),
            ),
            Version("AAL, shrinkage (the default)", one(load_cobre, atlas="aal"), swept=True),
        ],
    ),
    Study(
        "StarPlus",
        "picture",
        rates(between=(1, 0.71), nested=(0.096, 0.003)),
        [Version("by time point", one(load_starplus), swept=True)],
        exchangeable=False,
    ),
]
