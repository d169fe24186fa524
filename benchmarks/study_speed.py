"""The cost of a binary repeat at m = 50, as a ratio to one at m = 10.

A repeat is a null and an alternative study, with all four tests, on one thread. The peer draws
every network with NumPy and adds them up, then runs the same tests; the two ways of drawing must
agree on the networks' density. Run: python benchmarks/study_speed.py
"""

import time
from unittest import mock

import numpy as np

from netspectest._core.threads import one_blas_thread
from netspectest.simulation import SCENARIOS
from netspectest.simulation._laws import Bernoulli
from netspectest.simulation._trial import Trial, simulation_plan
from netspectest.spectral import GroupSummary
from netspectest.spectral._moments import Moments

N_NODES = 500
ROUNDS = 9


def add_up_networks(law, size, rng):
    halves = law.networks(size, rng).reshape(2, size // 2, -1).sum(axis=1)
    return GroupSummary(Moments.from_sums(size, halves.sum(axis=0)), halves[:, None])


def time_repeat(scenario, n_networks, number, sampler):
    with mock.patch.object(Bernoulli, "sums", sampler):
        start = time.process_time()
        trial = Trial(scenario._model, N_NODES, n_networks, scenario.effect(n_networks), 0, number)
        trial.decisions(scenario, simulation_plan(scenario.tests, 0.05))
        return time.process_time() - start, trial.summary("base 1").sample.mean.mean()


def main():
    samplers = {"sums": Bernoulli.sums, "networks": add_up_networks}
    print(f"n = {N_NODES}; least CPU time of {ROUNDS} interleaved repeats")
    print(f"{'scenario':<12}{'draws':<10}{'m = 10':>10}{'m = 50':>10}{'ratio':>8}{'density':>10}")
    for name in ("sbm", "graphon", "correlated"):
        found = np.array(
            [
                [
                    [time_repeat(SCENARIOS[name], m, k, f) for m in (10, 50)]
                    for f in samplers.values()
                ]
                for k in range(ROUNDS)
            ]
        )
        seconds, densities = found[..., 0].min(axis=0), found[..., 1].mean(axis=(0, 2))
        # Six standard errors of the difference, were every edge a fair coin and m always 10.
        assert np.ptp(densities) < 6 / np.sqrt(ROUNDS * 10 * N_NODES**2)
        for label, (few, many), density in zip(samplers, seconds, densities, strict=True):
            times = f"{1e3 * few:>7.0f} ms{1e3 * many:>7.0f} ms{many / few:>8.2f}"
            print(f"{name:<12}{label:<10}{times}{density:>10.4f}")


if __name__ == "__main__":
    with one_blas_thread():
        main()
