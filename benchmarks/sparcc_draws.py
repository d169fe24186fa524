"""How well two seeds of SparCC agree on the 37 microbiome networks, and what the draws cost."""

import os
import tempfile
import time

import numpy as np

from data_loaders import load_microbiome


def edges(draws, rng):
    networks = load_microbiome("sparcc", draws=draws, rng=rng, progress=False).to_numpy()
    return networks[:, *np.triu_indices(networks.shape[1], 1)]


def main():
    print("draws  all edges  median woman  worst woman  seconds of one core")
    load_microbiome(progress=False)  # reads the file, so that only SparCC is timed
    for draws in (20, 200, 1000):
        start = time.process_time()
        first, second = edges(draws, 0), edges(draws, 1)
        seconds = (time.process_time() - start) / 2
        each = [np.corrcoef(pair)[0, 1] for pair in zip(first, second, strict=True)]
        overall = np.corrcoef(first.ravel(), second.ravel())[0, 1]
        print(
            f"{draws:5}  {overall:9.2f}  {np.median(each):12.2f}  {min(each):11.2f}  {seconds:7.1f}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NETSPECTEST_CACHE"] = empty
        main()
