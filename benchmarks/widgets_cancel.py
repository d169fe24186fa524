"""How long a widget's abandoned run can go on: the longest stretch with no report of progress.

A run stops at its next report. This times the stretches, in CPU seconds, over the first half minute
of a comparison of all 5,445 taxa of Schubert et al. 2014. It needs their mothur files:

    python benchmarks/widgets_cancel.py schubert.shared schubert.metadata.tsv
"""

import os
import sys
import threading
import time
import warnings

import numpy as np

import netspectest as nst

AIM, SECONDS = 2.0, 30.0


def main(counts, meta):
    times = [time.process_time()]
    options = {"counts": True, "rng": 0, "n_jobs": 1}
    options["progress"] = lambda done, total: times.append(time.process_time())
    # In a thread, so that a stretch that never ends is measured too.
    run = threading.Thread(
        target=nst.compare_correlations, args=(counts, meta, "disease_stat"), kwargs=options
    )
    run.start()
    while run.is_alive() and time.process_time() - times[0] < SECONDS:
        run.join(0.2)
    stretches = np.diff([*times, time.process_time()])
    start = stretches[: stretches.argmax()].sum()
    print(f"{len(stretches) - 1:,} reports of progress in {stretches.sum():.0f} s.")
    print(f"Longest stretch: {stretches.max():.1f} s, from {start:.1f} s. The aim is {AIM:g} s.")
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    main(*sys.argv[1:])
