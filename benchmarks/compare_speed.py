"""Time per permutation of `compare`, localisation included, against three peers.

Usage: python -m benchmarks.compare_speed

The networks are simulated, at the size of the paper's COBRE data: 124 of 263 nodes. Elapsed time
lets each tool use all cores if that is quicker. CPU time is the fairer measure on a busy machine.
"""

import contextlib
import io
import time

import bct
import numpy as np
from nilearn.mass_univariate import permuted_ols
from tfnbs.pairwise_stats import compute_p_val
from threadpoolctl import threadpool_limits

import netspectest as nst
from netspectest._core.edges import to_edges

N_NODES = 263


def cohort(count, seed=0):
    """Correlation networks of time series with a few shared factors, as float32."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(10, N_NODES)) / 3
    networks = np.empty((count, N_NODES, N_NODES), np.float32)
    for network in networks:
        shared = rng.normal(size=(150, 10)) * rng.uniform(0.7, 1.3, 10) @ loadings
        network[:] = np.corrcoef(shared + rng.normal(size=(150, N_NODES)), rowvar=False)
    meta = {"group": np.arange(count) >= count * 70 // 124}
    return nst.Population(networks, meta, {"system": np.arange(N_NODES) % 13}, simulated=True)


def seconds(function, *args, **options):
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        function(*args, **options)
    return time.perf_counter() - start


def milliseconds(count, function, *args, **options):
    """The elapsed time and this process's CPU time, for each of `count` labellings."""
    start = time.process_time()
    elapsed = seconds(function, *args, **options)
    return 1e3 * np.array([elapsed, time.process_time() - start]) / count


def main():
    population = cohort(124)
    second, networks = population.meta["group"].to_numpy(), population.to_numpy()
    groups = [networks[chosen].astype(float) for chosen in (~second, second)]
    edges, tested = to_edges(networks), second[:, None].astype(float)

    # Each peer also goes once over the observed labels.
    def nbs(parallel):
        stacks = [np.moveaxis(networks[chosen], 0, -1) for chosen in (~second, second)]
        return milliseconds(4, bct.nbs_bct, *stacks, 3, k=3, seed=0)

    def tfnbs(parallel):
        options = {"test_type": "two-sample", "method": "tfnbs", "use_mp": parallel}
        return milliseconds(101, compute_p_val, *groups, 100, random_state=0, **options)

    def ols(parallel):
        options = {"n_perm": 1000, "random_state": 0, "n_jobs": -1 if parallel else 1}
        return milliseconds(1001, permuted_ols, tested, edges, **options)

    nst.compare(population, permutations=19, progress=False)  # compile or load the kernels
    ours = milliseconds(9999, nst.compare, population, rng=0, progress=False)
    print(f"{'ms a permutation':18}{'elapsed':>9}{'CPU':>9}   compare is faster by")
    print(f"{'compare':18}{ours[0]:9.2f}{ours[1]:9.2f}", flush=True)
    for name, peer, target in [
        ("tfnbs", tfnbs, 70),
        ("nbs_bct", nbs, 1000),
        ("permuted_ols", ols, 3),
    ]:
        with threadpool_limits(1):
            elapsed, cpu = peer(parallel=False)
        if peer is not nbs:  # which has one thread only
            elapsed = min(elapsed, peer(parallel=True)[0])
        ratios = f"{elapsed / ours[0]:,.1f}x elapsed, {cpu / ours[1]:,.1f}x CPU"
        print(f"{name:18}{elapsed:9.1f}{cpu:9.1f}   {ratios} (target {target:,})", flush=True)


if __name__ == "__main__":
    main()
