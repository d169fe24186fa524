"""Time and memory for 10 + 10 sparse networks of 20,000 nodes and mean degree 10.

python benchmarks/spectral_sparse.py
"""

import resource
import sys
import time

import numpy as np
from scipy import sparse

import netspectest as nst

N, M, DEGREE = 20_000, 10, 10


def sparse_network(rng, n_nodes, degree):
    """Two equal communities; an edge is three times as likely within one as between them."""
    # Keeping each of a Poisson number of proposals independently leaves the edges independent.
    rows, columns = rng.integers(n_nodes, size=(2, rng.poisson(0.75 * n_nodes * degree)))
    within = rows % 2 == columns % 2
    keep = (rows != columns) & (within | (rng.random(len(rows)) < 1 / 3))
    matrix = sparse.coo_array((np.ones(keep.sum()), (rows[keep], columns[keep])), (n_nodes,) * 2)
    return (matrix + matrix.T) > 0


def peak_gigabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main():
    rng = np.random.default_rng(0)
    a, b = ([sparse_network(rng, N, DEGREE) for _ in range(M)] for _ in range(2))
    print(f"{M} + {M} networks of {N:,} nodes, mean degree {a[0].nnz / N:.1f}")
    calls = {
        "frobenius": lambda: nst.frobenius_test(a, b),
        "avg": lambda: nst.spectral_test(a, b, estimator="avg", rng=0),
        "sbm": lambda: nst.spectral_test(a, b, estimator="sbm", rng=0),
    }
    for name, call in calls.items():
        start = time.perf_counter()
        result = call()
        print(
            f"  {name:<10}{time.perf_counter() - start:5.1f} s, process peak so far "
            f"{peak_gigabytes():.2f} GB, p = {result.pvalue:.2f}"
        )


if __name__ == "__main__":
    main()
