"""Run the paper's experiments, and the calibrated test, on one version of the networks."""

from dataclasses import dataclass

import pandas as pd

import netspectest as nst
from data_loaders import MissingDataError
from netspectest.data.provenance import UnverifiedFile

BLOCKS = 2
THRESHOLDS = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.55, 0.6, 0.7, 0.8]
WEIGHTED = ["avg", "sbm"]


@dataclass(frozen=True)
class Effort:
    repeats: int = 1000  # subsamples of section 5.2, as in the paper
    fewer_repeats: int = 500  # for the disjoint design, and at each threshold
    permutations: int = 9999
    n_jobs: int = -1


@dataclass(frozen=True)
class Measured:
    """One version's numbers."""

    numbers: pd.DataFrame  # a row per seed; columns are (experiment, test)
    sweep: nst.SweepResult | None
    published: bool  # whether the files are the original ones


def measure(study, version, effort):
    """Return None where the files cannot be had."""
    try:
        populations = version.load()
    except MissingDataError:
        return None
    rows = [
        weighted(population, study, effort, seed, len(populations))
        for seed, population in enumerate(populations)
    ]
    return Measured(
        pd.DataFrame(rows, columns=pd.MultiIndex.from_tuples(rows[0])),
        sweep(populations[0], study, effort) if version.swept else None,
        not any(isinstance(step, UnverifiedFile) for step in populations[0].steps),
    )


def weighted(pop, study, effort, seed, n_seeds):
    """Section 5.2. The seeds share the repeats of the disjoint design, which the paper lacks."""
    run = {"rng": seed, "n_jobs": effort.n_jobs, "progress": False}
    row = {}
    for estimator, blocks in (("avg", None), ("sbm", BLOCKS)):
        result = nst.spectral_test(pop, estimator=estimator, blocks=blocks, draws=1000, rng=seed)
        row["between", estimator] = result.rejection_rate
    designs = {
        "nested": (WEIGHTED, effort.repeats),
        "disjoint": (WEIGHTED + ["compare"] * study.exchangeable, effort.fewer_repeats // n_seeds),
    }
    for design, (tests, repeats) in designs.items():
        table = nst.subsample_null(
            pop,
            group=study.group,
            design=design,
            tests=tests,
            repeats=repeats,
            blocks=BLOCKS,
            **run,
        ).table
        table = table[(table["statistic"] == "paper") | (table["test"] == "compare")]
        row |= {(design, line.test): line.rate for line in table.itertuples()}
    if study.exchangeable:
        result = nst.compare(pop, permutations=effort.permutations, localize=False, **run)
        row["pvalue", "compare"] = result.pvalue
        row["pvalue", "triangles"] = result.components.loc["triangles", "pvalue"]
    return row


def sweep(pop, study, effort):
    """Section 5.3."""
    return nst.threshold_sweep(
        pop,
        thresholds=THRESHOLDS,
        group=study.group,
        design="nested",
        repeats=effort.fewer_repeats,
        blocks=BLOCKS,
        permutations=min(effort.permutations, 1999) * study.exchangeable,
        rng=0,
        n_jobs=effort.n_jobs,
        progress=False,
    )
