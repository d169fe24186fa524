"""Time `read_networks` on a folder of text matrices, against a loop over `numpy.loadtxt`."""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import netspectest as nst

# name: (number format, separator, whether the nodes are named)
FORMS = {
    "numpy.savetxt's default": ("%.18e", " ", False),
    "six decimals, commas": ("%.6f", ",", False),
    "streamline counts": ("%d", " ", False),
    "XCP-D, with names": ("%.17g", "\t", True),
}


def write_folder(folder, n_files, n_nodes, form):
    number, separator, named = form
    half = np.triu(np.random.default_rng(0).normal(size=(n_nodes, n_nodes)), 1)
    matrix = abs(half + half.T) * 300 if number == "%d" else half + half.T
    names = [f"region_{k}" for k in range(n_nodes)]
    lines = [separator.join(number % value for value in row) for row in matrix]
    if named:
        lines = map(separator.join, [("Node", *names), *zip(names, lines, strict=True)])
    text = "\n".join(lines) + "\n"
    for k in range(n_files):
        (folder / f"sub-{k:04}.txt").write_text(text)


def loadtxt_loop(folder, n_nodes, form):
    _, separator, named = form
    margins = {"skiprows": 1, "usecols": range(1, n_nodes + 1)} if named else {}
    load = partial(np.loadtxt, delimiter=separator, **margins)
    return np.stack([load(path) for path in sorted(folder.iterdir())])


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=1000)
    parser.add_argument("--nodes", type=int, default=200)
    options = parser.parse_args()
    meta = pd.DataFrame({"subject": range(options.files), "group": "a"})
    read = nst.read_networks
    print(f"{options.files} matrices of {options.nodes} nodes, matched to a table; CPU time")
    print(f"{'':26}{'read_networks':>14}{'loadtxt':>10}{'ratio':>7}")
    for name, form in FORMS.items():
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            write_folder(folder, options.files, options.nodes, form)
            population, ours = timed(read, folder, meta, progress=False)
            expected, peer = timed(loadtxt_loop, folder, options.nodes, form)
        np.testing.assert_array_equal(population[-1].to_numpy()[0], expected[-1])
        print(f"{name:26}{ours:13.1f}s{peer:9.1f}s{ours / peer:7.2f}", flush=True)


if __name__ == "__main__":
    main()
