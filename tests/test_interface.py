"""What is public stays as it was released. `python -m tests.test_interface` prints today's list."""

import argparse
import collections
import dataclasses
import inspect
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import netspectest as nst
from netspectest._cli.flags import _parser
from tests.public import is_called, members, parameters, public_objects

HERE = Path(__file__).parent


def call_lines(name, value):
    """One line per parameter, so that adding an option leaves the other lines alone."""
    yield name
    if is_called(value):
        for position, parameter in enumerate(parameters(value)):
            place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
            yield f"{name} [{place}] {parameter}"


def flag_lines(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, child in action.choices.items():
                yield from flag_lines(f"{name} {command}", child)
        else:
            yield from (f"{name} {flag}" for flag in action.option_strings or [action.dest.upper()])


def column_lines():
    """Programs read the tables by their columns' names, and the files by their own."""
    pop, quick = nst.example_cohort(), {"rng": 0, "progress": False}
    sizes = {"n_nodes": 20, "n_networks": 2, "tests": "avg", "repeats": 1}
    results = [
        nst.compare(pop, permutations=19, **quick),
        nst.compare(pop, measures="efficiency", localize=False, permutations=19, **quick),
        nst.compare_layers({"a": pop, "b": pop}, localize=False, permutations=19, **quick),
        nst.subsample_null(pop, tests="avg", repeats=1, **quick),
        nst.threshold_sweep(pop, thresholds=0.2, tests="avg", repeats=0, permutations=19, **quick),
        nst.power_curve(pop, tests="avg", sizes=2, repeats=1, **quick),
        nst.simulation_study(scenarios="sbm", n_jobs=1, **sizes, **quick),
        nst.simulation.level_and_power(**sizes, **quick),
    ]
    for result in results:
        for name, table in result._tables().items():
            yield from (f"{result.function} {name}.csv {column}" for column in table)


def interface():
    for name, value in public_objects().items():
        yield from call_lines(name, value)
        if dataclasses.is_dataclass(value):
            fields = (field.name for field in dataclasses.fields(value))
            yield from (f"{name}.{field}" for field in fields if not field.startswith("_"))
        for member, item in members(value).items() if inspect.isclass(value) else ():
            yield from call_lines(f"{name}.{member}", item)
    yield from (f"nst.simulation.SCENARIOS[{name!r}]" for name in nst.simulation.SCENARIOS)
    yield from column_lines()
    yield from flag_lines("netspectest", _parser())


@pytest.mark.filterwarnings("ignore:The power of avg is no guide")
def test_the_public_interface_is_pinned():
    pinned, found = set((HERE / "interface.txt").read_text().splitlines()), set(interface())
    assert not pinned - found, "released names, options and defaults must keep working"
    assert not found - pinned, "what is public is supported for good: add it to interface.txt"


def test_one_option_has_one_default():
    departures = {
        # A figure's is the column that was tested.
        "by": {"from_counts", "edge_weights", "group_means", "group_networks", "subjects"},
        "design": {"compare"},  # a model there, and elsewhere a way to split a group
        "reference": {"explore"},  # where a menu starts
        "rng": {"example_cohort", "load_microbiome"},  # everyone gets the same data
        "permutations": {"subsample_null", "power_curve"},  # in each repeat, so they follow alpha
        "tests": {"power_curve"},  # the others' power means nothing on dependent edges
        "n_nodes": {"simulation_study"},  # the paper's grid
        "n_networks": {"simulation_study"},
        "density": {"beta_networks"},
        "nodes": {"subnetwork"},  # those to mark
        "layout": {"subnetwork", "node_map", "node_measures", "group_networks"},  # of the drawing
        "method": {"compare_correlations"},  # as released; the others estimate from few time points
        "sites": {"load_abide"},  # scanners there, and elsewhere parts of the body
    }
    defaults = collections.defaultdict(set)
    for name, value in public_objects().items():
        # A widget's defaults are only where its sliders start.
        if is_called(value) and not name.endswith("Widget"):
            for option in parameters(value):
                usual = name.rpartition(".")[2] not in departures.get(option.name, ())
                if usual and option.default is not option.empty:
                    defaults[option.name].add(repr(option.default))
    assert defaults["alpha"] == {"0.05"}
    assert {name: found for name, found in defaults.items() if len(found) > 1} == {}


def test_a_released_summary_still_repeats_its_run():
    stored = json.loads((HERE / "summary-v1.json").read_text())
    options = stored["options"] | {"focus": "local", "equal_var": True, "splines": False}
    result = nst.compare(nst.example_cohort(rng=0), rng=stored["seed"], **options)
    summary = json.loads(result.to_json())
    assert stored.keys() <= summary.keys()
    assert summary["groups"] == stored["groups"]
    assert summary["pvalue"] == stored["pvalue"]
    # That p-value is the smallest that 199 permutations give, so it would survive many a fault.
    # These would not. The tolerance is that of single precision, in which the scores are summed.
    found, wanted = (pd.DataFrame(each["components"]) for each in (summary, stored))
    assert wanted["pvalue"].max() > 0.5
    pd.testing.assert_frame_equal(found[wanted.columns], wanted, rtol=1e-4)
    for number in ("effect_size", "effect_interval", "spread"):
        assert summary[number] == pytest.approx(stored[number], rel=1e-4)
    assert summary["significant"].items() >= stored["significant"].items()


def test_importing_loads_no_heavy_library():
    names = "nst.Population, nst.compare, nst.spectral_test, nst.read_networks"
    code = f"import sys, netspectest as nst; {names}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True, text=True
    )
    heavy = {"matplotlib", "nilearn", "ipywidgets", "numba", "sklearn", "dask"}
    assert not heavy & set(loaded.stdout.split())


if __name__ == "__main__":
    print(*interface(), sep="\n")
