"""How long a widget's abandoned run can go on: the longest stretch with no report of progress.

A run stops at its next report. This times the stretches, in CPU seconds, over the first half minute
of a comparison of all 5,445 taxa of Schubert et al. 2014. It needs their mothur files:

    python benchmarks/widgets_cancel.py schubert.shared schubert.metadata.tsv
"""

import sys
import time
import traceback
import warnings
from contextlib import suppress

import netspectest as nst

AIM, SECONDS = 2.0, 30.0


class Abandoned(Exception):
    """Ends the run, as a widget does."""


def main(counts, meta):
    start = last = time.process_time()
    stretches = []

    def progress(done, total):
        nonlocal last
        now, callers = time.process_time(), traceback.extract_stack(limit=6)[:-1]
        stretches.append((now - last, " > ".join(frame.name for frame in callers)))
        last = now
        if now - start > SECONDS:
            raise Abandoned

    with suppress(Abandoned):
        nst.compare_correlations(
            counts, meta, "disease_stat", counts=True, rng=0, n_jobs=1, progress=progress
        )
    print(f"{len(stretches):,} reports. The longest stretches, against an aim of {AIM:g} s:")
    for seconds, place in sorted(stretches, reverse=True)[:4]:
        print(f"{seconds:6.1f} s, until {place}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    main(*sys.argv[1:])
