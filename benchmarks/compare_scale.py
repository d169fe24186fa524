"""How the time and peak memory of `compare` grow with networks and permutations.

Usage: python -m benchmarks.compare_scale

The peak is the process's resident memory above what it held before the call.
"""

import threading
import time
from concurrent.futures import ProcessPoolExecutor

import psutil

import netspectest as nst
from benchmarks.compare_speed import cohort, seconds


def measure(count, permutations):
    nst.compare(cohort(8), progress=False)  # compile or load the kernels
    population, process = cohort(count), psutil.Process()
    samples, finished = [process.memory_info().rss], threading.Event()

    def watch():
        while not finished.is_set():
            samples.append(process.memory_info().rss)
            time.sleep(0.005)

    threading.Thread(target=watch).start()
    elapsed = seconds(nst.compare, population, permutations=permutations, rng=0, progress=False)
    finished.set()
    return elapsed, max(samples) - samples[0], population._values.size * 4


def main():
    for count, permutations in [(124, 999), (124, 9999), (1240, 9999)]:
        with ProcessPoolExecutor(1) as pool:
            elapsed, peak, data = pool.submit(measure, count, permutations).result()
        print(
            f"{count:5} networks, {permutations:6} permutations: {elapsed:5.1f} s, peak "
            f"{peak / 1e6:4.0f} MB = {peak / data:.1f}x the float32 edges",
            flush=True,
        )


if __name__ == "__main__":
    main()
