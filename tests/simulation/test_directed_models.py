import numpy as np
import pytest

import netspectest as nst
from netspectest.simulation import SCENARIOS, block_networks, level_and_power, scenario_networks
from netspectest.simulation._laws import Reciprocal


def assert_mean(values, expected):
    """For independent values from 0 to 1, whose standard deviation is at most a half."""
    assert np.mean(values) == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(np.size(values)))


def test_blocks_send_by_rows_and_reverse_edges_depend():
    rates = [[0.5, 0.4], [0.1, 0.5]]
    pop = block_networks([30, 30], rates, n_networks=200, rng=0, directed=True, reciprocity=0.6)
    assert pop.directed
    assert pop.simulated
    stack = pop.to_numpy()
    assert_mean(stack[:, :30, 30:], 0.4)
    assert_mean(stack[:, 30:, :30], 0.1)
    assert_mean((stack * stack.swapaxes(1, 2))[:, :30, 30:], 0.6 * 0.1 + 0.4 * 0.04)
    with pytest.raises(nst.InputError, match="directed=True"):
        block_networks([5], [[0.5]], reciprocity=0.5)


@pytest.mark.parametrize("size", [7, 70])
def test_the_fast_sums_have_the_same_law(size):
    law = Reciprocal(np.full(19900, 0.4), np.full(19900, 0.1), 0.6)
    drawn = law.sums(size, np.random.default_rng(0))
    for counts, rate in zip(drawn.halves.swapaxes(0, 1), (0.4, 0.1, 0.076), strict=True):
        assert_mean(counts / (size // 2), rate)
    assert_mean(drawn.differences.mean, 0.3)
    assert_mean(drawn.differences.variance, 0.5 - 2 * 0.076 - 0.3**2)
    assert_mean(drawn.sample.variance, 0.5 + 2 * 0.076 - 0.5**2)


def test_turning_edges_keeps_the_symmetrised_mean():
    pop = scenario_networks("sbm-directed-turned", n_nodes=60, n_networks=50, effect=0.3, rng=0)
    for stack, out, back in zip(np.split(pop.to_numpy(), 2), (0.4, 0.1), (0.1, 0.4), strict=True):
        assert_mean(stack[:, :20, 20:], out)
        assert_mean(stack[:, 20:, :20], back)


def test_directed_scenarios_run_only_if_named_and_have_no_paper_rows(tmp_path):
    grid = {"n_nodes": 20, "n_networks": 4, "tests": "sbm", "repeats": 2, "n_jobs": 1}
    default = nst.simulation_study(tmp_path / "study.db", rng=0, **grid)
    assert default.options["scenarios"] == list(SCENARIOS)[:10]
    ours = list(SCENARIOS)[10:]
    study = nst.simulation_study(tmp_path / "study.db", scenarios=ours, **grid)
    assert set(study.table["statistic"]) == {"seed-free"}
    assert "netspectest's extension" in repr(study)
    assert all(SCENARIOS[name].directed and "netspectest" in SCENARIOS[name].title for name in ours)


def test_level_and_power_takes_a_directed_model_of_ones_own():
    def model(n_nodes, n_networks, effect, rng):
        rates = [[0.3 + effect]]
        return block_networks([n_nodes], rates, n_networks=n_networks, rng=rng, directed=True)

    result = level_and_power(model, n_nodes=20, effect=0.4, repeats=3, rng=0)
    assert result.directed
    assert result.table.query("case == 'different'")["rate"].tolist() == [1, 1, 1, 1]
