"""How often `compare_correlations` rejects when the correlations do not differ, on real tables.

Usage: python -m benchmarks.correlations_level tables|designs|ratings [repeats [word]]

Each cell is the verdict's rate at 0.05. The family-wise rates of the tables are measured on every
fourth repeat, and pooled. `word` keeps the rows whose name holds it.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import special, stats

import netspectest as nst
from benchmarks import cohorts
from benchmarks.count_tables import NAMES, commonest, log_ratios, split, table, thinned
from benchmarks.rejections import print_rates
from netspectest.outcomes.correlations.checks import FloorEffect

TAXA, PERMUTATIONS = 40, 99
TABLES = ("edges", "nodes", "subnetworks", "systems")


def equal(values, rng):
    values, first = split(values, 50, 50, rng)
    return values, {"group": first}, {"counts": True}


def unequal(values, rng):
    values, first = split(values, 20, 100, rng)
    return values, {"group": first}, {"counts": True}


def shifted(values, rng, counts=True):
    """Each variable has its own mean and scale in one group."""
    values, first = split(values, 40, 90, rng)
    values, size = log_ratios(values) if counts else values, values.shape[1]
    values[first] = values[first] * rng.lognormal(0, 0.5, size)
    values[first] += rng.normal(size=size) * values.std(axis=0)
    return values, {"group": first}, {}


def rarer(values, rng):
    """A quarter of the taxa are five times rarer in one group."""
    values, first = split(values, 60, 60, rng)
    values[first] = thinned(
        values[first], np.where(rng.random(values.shape[1]) < 0.25, 0.2, 1), rng
    )
    return values, {"group": first}, {"counts": True}


def shallower(values, rng):
    """One group has a fifth of the reads. In proportions, five times the limit of detection."""
    values, first = split(values, 60, 60, rng)
    values[first] = thinned(values[first], 0.2, rng) * (5 if (values % 1).any() else 1)
    return values, {"group": first}, {"counts": True}


def three_groups(rng):
    values = commonest(table("Schubert")[0], TAXA)
    return (
        rng.permutation(values)[:170],
        {"group": np.repeat([0, 1, 2], [20, 50, 100])},
        {"counts": True},
    )


def wide(rng, shift=False):
    values, first = split(commonest(table("atlas1006")[0], 100), 15, 15, rng)
    values = log_ratios(values) + shift * first[:, None] * rng.normal(size=100)
    return values, {"group": first}, {}


def strengths(rng):
    """Like cortical thickness, the regions' mean connectivity shares one strong factor."""
    return shifted(cohorts.abide(5).to_numpy().mean(axis=2), rng, counts=False)


def noisier(name, rng):
    """Each sample of the small group is scaled as a whole, which leaves its correlations alone."""
    values, first = split(commonest(table(name)[0], TAXA), 25, 100, rng)
    values = log_ratios(values)
    values -= values.mean(axis=0)
    values[first] *= rng.lognormal(0, 0.5, (first.sum(), 1))
    return values, {"group": first}, {}


def as_proportions(rng):
    values, meta, options = shallower(commonest(table("Schubert")[0], TAXA), rng)
    return values / values.sum(axis=1, keepdims=True), meta, options


def subjects(name, column, share, fewer, rng):
    """A share of the subjects form one group, and keep at most `fewer` of their samples."""
    values, meta = table(name)
    people = pd.factorize(meta[column])[0]
    chosen = rng.permutation(people.max() + 1)[:40]
    first = np.isin(people, chosen[: int(40 * share)])
    place = pd.Series(rng.random(len(people))).groupby(people).rank().to_numpy()
    rows = np.isin(people, chosen) & (~first | (place <= fewer))
    meta = {"group": first[rows], "person": people[rows]}
    return commonest(values[rows], TAXA), meta, {"counts": True, "subject": "person"}


def paired(rng):
    """Two samples of each person in a random order, with some taxa rarer in the first."""
    values, meta = table("deep")
    rows = meta.sample(frac=1, random_state=rng).groupby("subject").head(2)
    rows = rows[rows["subject"].duplicated(keep=False)]
    values, first = commonest(values[rows.index], TAXA), ~rows["subject"].duplicated().to_numpy()
    values[first] = thinned(values[first], np.where(rng.random(TAXA) < 0.25, 0.2, 1), rng)
    meta = {"group": first, "person": rows["subject"].to_numpy()}
    return values, meta, {"counts": True, "subject": "person"}


def confounded(name, columns, role, groups, rng):
    """Real covariates do what they really do, and the label depends on them alone."""
    values, meta = table(name)
    meta = meta[columns].dropna().sample(200, random_state=rng)
    odds = np.zeros((len(meta), groups))
    for k, (_, column) in enumerate(meta.items()):
        numbers = column if column.dtype.kind in "if" else pd.factorize(column, sort=True)[0]
        odds[:, k % (groups - 1)] += 1.5 * stats.zscore(np.asarray(numbers, float))
    chances = special.softmax(odds, axis=1).cumsum(axis=1)
    group = (rng.random((len(meta), 1)) > chances).sum(axis=1)
    options = {"counts": True} | (
        {role: columns[0] if role == "strata" else columns} if role else {}
    )
    return (
        commonest(values[meta.index], TAXA),
        meta.assign(group=group).reset_index(drop=True),
        options,
    )


def bind(function, *arguments):
    return lambda rng: function(*arguments, rng)


AGE, EXTRACTION = ["day_of_life"], ["DNA_extraction_method"]
DESIGNS = {
    "three groups of 20, 50 and 100 (Schubert)": three_groups,
    "100 taxa, 15 and 15 (atlas1006)": wide,
    "the same with shifted means": lambda rng: wide(rng, shift=True),
    "shifted means and scales of 40 brain regions (ABIDE)": strengths,
    "a small group with heavier tails (atlas1006)": bind(noisier, "atlas1006"),
    "a fifth of the reads, given as proportions (Schubert)": as_proportions,
    "subject: 13 and 27 people (HMP2)": bind(subjects, "HMP2", "subject", 1 / 3, 99),
    "subject: one group has 3 samples each (ECAM)": bind(
        subjects, "ECAM", "host_subject_id", 0.5, 3
    ),
    "subject: paired, with rarer taxa (deep)": paired,
    "covariate: age (ECAM)": bind(confounded, "ECAM", AGE, "covariates", 2),
    "covariate: the same, not adjusted": bind(confounded, "ECAM", AGE, None, 2),
    "covariates: disease and age (Schubert)": bind(
        confounded, "Schubert", ["disease_stat", "age"], "covariates", 2
    ),
    "covariates: three groups, age and extraction (atlas1006)": bind(
        confounded, "atlas1006", ["age", *EXTRACTION], "covariates", 3
    ),
    "strata: DNA extraction (atlas1006)": bind(confounded, "atlas1006", EXTRACTION, "strata", 2),
}


def rate(draw, repeats, key, tables):
    rejected = 0
    for repeat in range(repeats):
        values, meta, options = draw(np.random.default_rng([repeat, *key.encode()]))
        result = nst.compare_correlations(
            values,
            meta,
            **options,
            permutations=PERMUTATIONS,
            rng=repeat,
            localize=not repeat % 4,
            n_jobs=1,
            progress=False,
        )
        rejected += result.pvalue <= 0.05
        for name in TABLES if result.options["localize"] else ():
            tables[name].append((getattr(result, name)["pvalue"] <= 0.05).any())
    return rejected / repeats


def ratings(shift, repeat):
    """Simulated ratings of 0 to 3 with one latent correlation. One group only scores higher."""
    rng = np.random.default_rng(repeat)
    latent = 0.4**0.5 * rng.normal(size=(500, 1)) + 0.6**0.5 * rng.normal(size=(500, 9))
    latent[:250] += shift
    values, meta = np.digitize(latent, [0.9, 1.6, 2.1]), {"group": np.arange(500) < 250}
    quick = {"permutations": PERMUTATIONS, "localize": False, "n_jobs": 1, "progress": False}
    result = nst.compare_correlations(values, meta, **quick, rng=rng)
    rejected, warned = result.pvalue <= 0.05, result.record.noticed(FloorEffect) is not None
    return {"rejected": rejected, "warned": warned, "rejected unwarned": rejected and not warned}


def report(tables):
    rates = ", ".join(f"{name} {np.mean(found):.3f}" for name, found in tables.items())
    print(f"family-wise, over {len(tables['edges'])} runs: {rates}")


def main(part="tables", repeats="300", word=""):
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    tables = defaultdict(list)
    if part == "ratings":
        print_rates({f"shift {x}": bind(ratings, x) for x in (0, 0.2, 0.4, 0.8, 1.3)}, int(repeats))
        return
    if part == "designs":
        for name in (name for name in DESIGNS if word in name):
            pooled = defaultdict(list) if "not adjusted" in name else tables
            print(f"| {name} | {rate(DESIGNS[name], int(repeats), name, pooled):.2f} |", flush=True)
    else:
        cases = (equal, unequal, shifted, rarer, shallower)
        print("| table |", " | ".join(case.__name__ for case in cases), "|")
        for name in (name for name in NAMES if word in name):
            values = commonest(table(name)[0], TAXA)
            rates = (rate(bind(c, values), int(repeats), name + c.__name__, tables) for c in cases)
            print(f"| {name} |", " | ".join(f"{found:.2f}" for found in rates), "|", flush=True)
    report(tables)


if __name__ == "__main__":
    main(*sys.argv[1:])
