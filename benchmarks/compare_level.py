"""How often `compare` rejects a true null on real networks, for each design.

Usage: python -m benchmarks.compare_level [repeats [design ...]]

Beside the verdict's rate are the family-wise rates of the tables, and the rate of the same test
when it is not told the design. The designs use every second region of COBRE.
"""

import sys

import joblib
import numpy as np

import netspectest as nst
from data_loaders import load_cobre, load_microbiome
from tests.permutation import nulls

PERMUTATIONS = 39
TABLES = ("edges", "nodes", "subnetworks")


def rejections(design, pool, repeat):
    result = nulls.trial(design, pool, repeat, permutations=PERMUTATIONS, localize=True)
    tables = [(getattr(result, name)["pvalue"] <= 0.05).any() for name in TABLES]
    naive = np.nan
    if repeat < 100 and any(result.options[key] for key in ("covariates", "subject", "strata")):
        naive = nulls.trial(design, pool, repeat, False, permutations=PERMUTATIONS).pvalue <= 0.05
    return [result.pvalue <= 0.05, *tables, naive]


def main(repeats="1000", *only):
    cobre, microbiome = load_cobre("aal"), load_microbiome()
    controls = cobre[cobre.meta["group"] == "control"]
    term = microbiome[microbiome.meta["group"] == "term"]
    pools = {
        "COBRE controls": controls,
        "COBRE controls, threshold 0.4": controls.threshold(0.4),
        "term women": term,
        "term women, threshold 0.2": term.threshold(0.2),
    }
    rows = [(f"halves of {name}", nulls.halves, pool) for name, pool in pools.items()]
    designs = nulls.DESIGNS + nulls.LIMITS
    thinned = nst.Population(controls.to_numpy()[:, ::2, ::2])
    rows += [(design.__name__, design, thinned) for design in designs]
    print(f"{'':42}", *(f"{name:>11}" for name in ("verdict", *TABLES, "unadjusted")))
    for name, design, pool in rows:
        if not only or design.__name__ in only:
            jobs = (
                joblib.delayed(rejections)(design, pool._edges(), k) for k in range(int(repeats))
            )
            rates = np.ma.masked_invalid(joblib.Parallel(-1)(jobs)).mean(axis=0).filled(np.nan)
            print(f"{name:42}", *(f"{rate:11.3f}" for rate in rates), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
