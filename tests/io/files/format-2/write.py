"""Write this folder's files. It needs the release that saved format 2 (commit 7ecdee4).

All the data are made up. ``expected.json`` holds that release's notes and Methods for each file.
"""

import json
import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from netspectest._core.archive import ARCHIVE_FORMAT
from nilearn.connectome import ConnectivityMeasure

import netspectest as nst
from netspectest._cli.remedies import in_flags
from netspectest.text.methods import networks
from netspectest.text.references import References

HERE = Path(__file__).resolve().parent
META = {"group": list("ab") * 3}
rng = np.random.default_rng(0)


def scans(**options):
    series = [rng.normal(size=(1200 + k, 4)) for k in range(6)]
    series[0][:2] = np.nan
    series[1][:, 2] = 0
    return nst.from_timeseries(series, META, **options)


def taxa(lineages=None, **options):
    counts = pd.DataFrame(rng.poisson(400, (30, 7))).rename(index="s{}".format)
    counts.iloc[:5, 3] = counts.iloc[3:, 1] = 0
    if options.get("draws") == 0:
        counts += 1
    counts.columns = lineages or [f"k__B;p__P;c__C;o__O;f__F;g__{g}" for g in [*"ABCDEE", ""]]
    counts.columns += [f";s__{k}" if not lineages else "" for k in range(7)]
    if lineages:  # a clade holds at least the reads of those below it
        counts.iloc[:, :2] += [9000, 5000]
    meta = pd.DataFrame({"subject": np.arange(30) // 5}, counts.index)
    meta["group"] = np.where(meta["subject"] % 2, "a", "b")
    return nst.from_counts(counts, meta, rng=0, **options)


def given(rule="mean"):
    return nst.Population(rng.uniform(-1, 1, (6, 4, 4)), META, symmetrize=rule)


def files():
    for k in range(6):
        matrix = rng.uniform(0.1, 0.9, (8, 8))
        if k == 1:
            matrix[2] = matrix[:, 2] = 0
        np.savetxt(f"s{k}.csv", matrix, delimiter=",")
    ages = [21, 30, "2o", 25, 41, 33]
    pd.DataFrame({"id": [f"s{k}" for k in range(6)], "age": ages, **META}).to_csv(
        "m.tsv", sep="\t", index=False
    )
    return nst.read_networks("s*.csv", meta="m.tsv", symmetrize="min", absent="missing")


def published(note):
    """Give made-up networks a note of `load_cobre`, whose own are too large to keep here."""
    return given()._with(notes=(note,), citation="Nobody, since the data are made up.")


def populations():
    clades = ["k__B", "k__B|p__P", "k__B|p__Q", *(f"k__B|p__P|c__{name}" for name in "ABCD")]
    read = files()
    return {
        "pearson": scans(method="pearson", equalize=True, fisher_z=True),
        "shrinkage": scans().fisher_z(),
        "nilearn": scans(method=ConnectivityMeasure(kind="partial correlation"), fisher_z=True),
        "merged": taxa(rank="genus", min_reads=2000, min_prevalence=4, max_taxa=4),
        "clades": taxa(clades, pseudocount=0.5, min_prevalence=0),
        "equalized": taxa(method="sparcc", draws=2, equalize=True, min_prevalence=10),
        "sparcc": taxa(method="sparcc", draws=0),
        "binary": abs(given("max")).threshold(0.25),
        "density": given("upper").threshold(density=0.5, binary=False).leave_out([0], "it moved"),
        "files": read,
        "command": read._with(notes=tuple(map(in_flags, read.notes))),
        "published": published(
            "Edges are Fisher z, with age, sex, motion and handedness regressed out."
        ),
        "ranked": published(
            "Edges are rank-transformed Fisher z: this is the older version of the file."
        ),
    }


if __name__ == "__main__":
    assert ARCHIVE_FORMAT == 2
    warnings.simplefilter("ignore")
    expected = {}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name, population in populations().items():
            population.save(HERE / f"{name}.nst")
            result = nst.compare(population, permutations=19, localize=False, rng=0)
            methods = " ".join(networks.data(result, population, References()))
            expected[name] = {"notes": population.notes, "methods": methods}
    (HERE / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
