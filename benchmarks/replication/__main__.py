"""Run every study whose files can be had, and write docs/replication.md."""

import argparse
import time
import warnings
from pathlib import Path

import netspectest as nst
from benchmarks.replication.measure import Effort, measure
from benchmarks.replication.page import write_page
from benchmarks.replication.studies import STUDIES


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1, help="workers; the numbers do not change")
    effort = Effort(n_jobs=parser.parse_args().jobs)
    # The page itself says that the spectral tests cannot be trusted here.
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    results = {study.name: {} for study in STUDIES}
    for study in STUDIES:
        for version in study.versions:
            start = time.perf_counter()
            found = results[study.name][version.name] = measure(study, version, effort)
            outcome = f"{time.perf_counter() - start:.0f} s" if found else "no file"
            print(f"{study.name}, {version.name}: {outcome}", flush=True)
    write_page(results, effort, Path(__file__).parents[2] / "docs")


if __name__ == "__main__":
    main()
