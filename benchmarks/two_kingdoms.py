"""Bacteria and fungi of the same samples: joined as one table, and given as two.

    python -m benchmarks.two_kingdoms [REPEATS]

It prints the share of negative edges between the kingdoms, the false positives at 0.05, and how
often a table is said to look like two. It needs the real counts in NETSPECTEST_DATA.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import netspectest as nst
from netspectest.correlation._joined import joined_caution
from netspectest.correlation._taxa import whole_table
from netspectest.io._measurements.counts import read_counts
from netspectest.io._reading import Reading

FOLDER = Path(os.environ.get("NETSPECTEST_DATA", "data"), "counts")
RUN = {"counts": True, "permutations": 39, "localize": False, "progress": False, "n_jobs": 1}
TAXA = 20  # of each kingdom
SINGLE = {  # and whether the samples are the rows
    "schubert.shared": True,
    "ecam.biom": False,
    "HMP2_taxonomy.tsv": True,
    "atlas1006.rda": False,
    "dietswap.rda": False,
    "seqtab_nochim.rds": True,
    "metaphlan2_merged.txt": False,
    "ibs_labus.rds": False,
    "soil_16s.tsv": True,
    "soil_its.tsv": True,
}


def soil() -> list[pd.DataFrame]:
    """Return the bacteria and the fungi, each with its commonest families."""
    tables = [pd.read_csv(FOLDER / f"soil_{k}.tsv", sep="\t", index_col=0) for k in ("16s", "its")]
    return [table[(table > 0).sum().nlargest(TAXA).index] for table in tables]


def simulated(rng: np.random.Generator, _: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Return 80 samples whose fungal depths vary more in the second half."""
    tables = []
    for name, taxa, depth, spread in (("b", 20, 20000, 0.3), ("f", 15, 10000, (0.3, 0.9))):
        depths = depth * rng.lognormal(0, np.repeat(spread, 80 // np.size(spread)))
        shares = np.exp(np.linspace(0, -3, taxa) + rng.normal(size=(80, taxa)))
        counts = rng.multinomial(depths.astype(int), shares / shares.sum(axis=1, keepdims=True))
        tables.append(pd.DataFrame(counts).add_prefix(name).rename(index="s{}".format))
    return tables


def split(rng: np.random.Generator, tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Return 120 of the samples in random order."""
    rows = rng.permutation(len(tables[0]))[:120]
    return [table.iloc[rows] for table in tables]


def thinned(rng: np.random.Generator, tables: list[pd.DataFrame], kept: object) -> list:
    """Keep this share of the fungal reads in the second half."""
    bacteria, fungi = split(rng, tables)
    fungi = fungi.copy()
    fungi.iloc[60:] = rng.binomial(fungi.iloc[60:], kept)
    return [bacteria, fungi]


NULLS = {
    "simulated: fungal depths vary more in one group": simulated,
    "soil: random split": split,
    "soil: one group has a tenth of the fungal reads": lambda rng, t: thinned(rng, t, 0.1),
    "soil: one group has 2% to all of the fungal reads": lambda rng, t: thinned(
        rng, t, np.exp(rng.uniform(-4, 0, (60, 1)))
    ),
}


def is_warned_of(table: pd.DataFrame) -> bool:
    """Tell whether a table is said to look like two."""
    return joined_caution(whole_table(table.astype(float), None, None)) is not None


def main(repeats: int) -> None:
    """Print the three tables."""
    warnings.simplefilter("ignore")
    tables, rng = soil(), np.random.default_rng(0)
    meta = {"subject": ["all"] * len(tables[0])}
    meta = pd.DataFrame(meta, tables[0].index)
    for name, given in (("joined", pd.concat(tables, axis=1)), ("two tables", tables)):
        between = nst.from_counts(given, meta, progress=False).to_numpy()[0, :TAXA, TAXA:]
        print(f"negative edges between kingdoms, {name}: {(between < 0).mean():.2f}")
    print("| table | warned of | of 20 draws of 40 samples | those, by abundance |")
    whole = {}
    for name, by_row in SINGLE.items():
        values = read_counts(FOLDER / name, [], Reading(), counts=True, alone=False).values
        whole[name] = values if by_row else values.T
    whole["both soils"] = pd.concat([whole["soil_16s.tsv"], whole["soil_its.tsv"]], axis=1)
    for name, table in whole.items():
        draws = [table.sample(40, random_state=rng) for _ in range(20)]
        ranked = [draw.iloc[:, np.argsort(-draw.sum().to_numpy())] for draw in draws]
        shares = (sum(map(is_warned_of, own)) for own in ([table], draws, ranked))
        print("|", name, "|", " | ".join(map(str, shares)), "|", flush=True)
    print("| null | joined | two tables |")
    for name, draw in NULLS.items():
        found = np.zeros(2)
        for seed in range(repeats):
            pair = draw(np.random.default_rng(seed), tables)
            meta = pd.DataFrame({"group": np.repeat(["a", "b"], len(pair[0]) // 2)}, pair[0].index)
            for k, given in enumerate((pd.concat(pair, axis=1), pair)):
                found[k] += nst.compare_correlations(given, meta, rng=seed, **RUN).pvalue <= 0.05
        print(f"| {name} | {found[0] / repeats:.3f} | {found[1] / repeats:.3f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
