"""Tables of how often the verdict, and any row of each table, is significant."""

import warnings

import pandas as pd
from joblib import Parallel, delayed

import netspectest as nst
from tests.permutation.helpers import rejections

PERMUTATIONS = 199


def _one(trial, repeat):
    with warnings.catch_warnings(action="ignore", category=nst.NetspectestWarning):
        found = trial(repeat)
    return found if isinstance(found, dict) else rejections(found)


def print_rates(trials, repeats):
    """Print a Markdown row for each `trial(repeat)` of a dict, and then one for them all."""
    rows, pool = [], Parallel(-1)
    for name, trial in trials.items():
        rows.append(pd.DataFrame(pool(delayed(_one)(trial, k) for k in range(repeats))).mean())
        if len(rows) == 1:
            print("| study |", " | ".join(rows[0].index), "|")
        print(f"| {name} |", " | ".join(f"{rate:.3f}" for rate in rows[-1]), "|", flush=True)
    pooled = " | ".join(f"{rate:.3f}" for rate in pd.DataFrame(rows).mean())
    print(f"| all {len(rows)} x {repeats} | {pooled} |\n", flush=True)
