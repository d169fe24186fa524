"""What the experiments share: choosing the tests, running them once, and counting the repeats."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, warn
from netspectest._core.options import (
    check_alpha,
    check_choice,
    check_count,
    check_number,
    one_or_more,
    picked,
    repeat_permutations,
    stream,
)
from netspectest._core.rates import rate_table
from netspectest._core.remedies import Call, LeaveOut, Option, OptionName, message_of
from netspectest._groups import Groups, drop_missing, gather, resolve_groups
from netspectest._hypothesis_tests import TESTS, AnalysisPlan, Dataset, outcomes
from netspectest.permutation import PermutationTest, Specification, smallest_pvalue
from netspectest.population import Population
from netspectest.spectral import require_triangles, resolve_blocks, stays_sparse

Tests: TypeAlias = str | Iterable[str] | None

INTERVALS = "95%, for the random subsampling of these networks only, not for a new study"
_MOST_PERMUTATIONS = 10**6


def tested_networks(
    groups: Sequence[Any], by: str | None, continuous: bool
) -> tuple[Groups, Array]:
    """Return the groups of a call, and a mask of the caller's networks that they still hold.

    A score, or one sample, has the single group "all".
    """
    of_groups = by is not None and not continuous
    if not of_groups and len(groups) > 1 and not isinstance(groups[1], str):
        option = Option("continuous", True) if continuous else Option("by", None)
        raise InputError(option + " tests one population, not separate groups. Pass only one.")
    population, column = gather(groups, "group" if by is None else by)
    kept = population.n_missing < len(population.edge_index)
    if of_groups:
        return resolve_groups([population], column), kept
    population, dropped = drop_missing(population)
    return Groups(population, column, np.zeros(len(population), int), ["all"], dropped), kept


def plan_analysis(
    population: Population,
    arguments: Mapping[str, Any],
    *,
    binary: bool | None = None,
    n_groups: int = 2,
    nested: bool = False,
) -> AnalysisPlan:
    """Check the options of each repeat, among the `arguments` of an experiment's call.

    `binary` is for networks that will be thresholded.
    """
    binary = population.is_binary if binary is None else binary
    alpha, tests = check_alpha(arguments["alpha"]), arguments["tests"]
    if (permutations := arguments["permutations"]) is None:
        permutations = repeat_permutations(alpha)
    permutations = check_count("permutations", permutations, math.ceil(1 / alpha) - 1)
    model = picked(Specification, {name: arguments[name] for name in _model_options(arguments)})
    compare = PermutationTest(model, arguments["focus"], permutations)

    def obstacle(name: str) -> str | None:
        return _obstacle(name, compare.of_groups, binary, n_groups, nested)

    if tests is None:
        usual = ["compare", "avg", "sbm", "mnbs"]
        if not population.edge_index.has_all_pairs:  # the spectral tests sum over all triangles
            usual = ["compare"]
        elif stays_sparse(population):  # the other two would make large sparse networks dense
            usual = ["avg", "sbm"]
        tests = [name for name in usual if not obstacle(name)] or "compare"
    named = (check_choice("Each of tests", name, TESTS) for name in one_or_more("tests", tests))
    chosen = tuple(dict.fromkeys(named))
    for name in chosen:
        if message := obstacle(name):
            raise InputError(message)
        if TESTS[name].diagonal:
            require_triangles(population)
        if TESTS[name].permutes and permutations > _MOST_PERMUTATIONS:
            raise InputError(
                f"With alpha = {alpha:g}, {name} would run {permutations:,} permutations in every "
                f"repeat, and the limit is {_MOST_PERMUTATIONS:,}. Use a larger "
                + OptionName("alpha")
                + " or fewer."
            )
    blocks = resolve_blocks(arguments["blocks"], population.nodes)
    bandwidth = check_number("bandwidth", arguments["bandwidth"])
    return AnalysisPlan(chosen, alpha, compare, blocks, bandwidth)


def _model_options(arguments: Mapping[str, Any]) -> list[str]:
    """Return the options of the model that an experiment takes. Its `design` is another thing."""
    return [own.name for own in fields(Specification) if own.name in arguments.keys() - {"design"}]


def refuse_blocks(exchangeability: Any, function: str) -> None:
    """Refuse PALM's blocks for subsamples: a part of their tree is seldom a valid tree."""
    if exchangeability is not None:
        raise InputError(
            Option("exchangeability") + f" describes the whole study, but {function} draws "
            "parts of it, for which those blocks do not hold. Name the column of families with "
            + Option("family")
            + ", and whole families are drawn."
        )


def _obstacle(name: str, of_groups: bool, binary: bool, n_groups: int, nested: bool) -> str | None:
    """Say why a test does not apply, if it does not."""
    test, leave_out = TESTS[name], f"leave {name!r} out of " + OptionName("tests") + "."
    if not (of_groups or test.permutes):
        return (
            f"Test {name!r} only compares groups, so it cannot test an interaction, a score or "
            "one sample. Use " + Option("tests", "compare") + "."
        )
    if nested and of_groups and test.permutes:
        return (
            Option("design", "nested") + " tests a group against a part of itself. The two "
            f"overlap, so their labels cannot be permuted and {name} does not apply. Use "
            + Option("design", "disjoint")
            + ", or "
            + leave_out
        )
    if test.binary_only and not binary:
        return (
            f"Test {name!r} is for binary networks, and these are weighted. Make them binary "
            "with " + Call("pop.threshold(...)") + ", or " + leave_out
        )
    if test.two_groups_only and n_groups > 2:
        start = f"Test {name!r} takes two groups, not {n_groups}. Select two with "
        return start + LeaveOut() + ", or " + leave_out
    return None


def recorded_options(plan: AnalysisPlan, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keyword options that give a plan, for the call with these `arguments`."""
    model = plan.compare.specification.options
    return {name: model[name] for name in _model_options(arguments)} | {
        "focus": plan.compare.focus,
        "tests": list(plan.tests),
        "blocks": plan.blocks,
        "bandwidth": plan.bandwidth,
        "permutations": plan.compare.permutations,
        "alpha": plan.alpha,
    }


@dataclass(frozen=True)
class RepeatOutcome:
    """The p-values of one subsample, in the order of `outcomes`."""

    pvalues: list[float]
    problems: dict[str, str]  # why a test could not be run, by test
    powerless: bool  # whether compare had too few labellings to reject


def run_repeat(plan: AnalysisPlan, data: Dataset, seed: int, *key: int) -> RepeatOutcome:
    """Run every test once. Each has its own random numbers, so it ignores the others."""
    pvalues: list[float] = []
    problems: dict[str, str] = {}
    powerless = False
    for test in plan.tests:
        try:
            found = plan.run(test, data, stream(seed, *key, test))
        except InputError as error:
            pvalues += [1.0] * len(TESTS[test].statistics)
            problems[test] = message_of(error)
            continue
        pvalues += found.by_statistic()
        if found.null is not None and len(found.null) <= plan.compare.permutations:
            powerless = smallest_pvalue(found.null) > plan.alpha
    return RepeatOutcome(pvalues, problems, powerless)


def not_run(plan: AnalysisPlan, reason: str) -> RepeatOutcome:
    """Return the outcome of a subsample that no test can take."""
    return RepeatOutcome(
        [1.0] * len(outcomes(plan.tests)), dict.fromkeys(plan.tests, reason), False
    )


def rates(repeats: Sequence[RepeatOutcome], plan: AnalysisPlan) -> pd.DataFrame:
    """Return one row per test and statistic, with its rejection rate."""
    counts = (np.array([repeat.pvalues for repeat in repeats]) <= plan.alpha).sum(axis=0)
    rows = [(*name, k, len(repeats)) for name, k in zip(outcomes(plan.tests), counts, strict=True)]
    return rate_table(rows, ["test", "statistic"])


def pvalue_table(repeats: Sequence[RepeatOutcome], plan: AnalysisPlan) -> pd.DataFrame:
    """Return one row per repeat, test and statistic."""
    tests, names = zip(*outcomes(plan.tests), strict=True)
    return pd.DataFrame(
        {
            "repeat": np.repeat(np.arange(len(repeats)), len(tests)),
            "test": tests * len(repeats),
            "statistic": names * len(repeats),
            "pvalue": np.ravel([repeat.pvalues for repeat in repeats]),
        }
    )


def stack(tables: Mapping[Any, pd.DataFrame], name: str) -> pd.DataFrame:
    """Join tables, with each one's key in a first column."""
    joined: pd.DataFrame = pd.concat(tables, names=[name])
    return joined.reset_index(name).reset_index(drop=True)


def wide(table: pd.DataFrame, index: str) -> pd.DataFrame:
    """Return the seed-free rates with a column per test, for display."""
    rows = table[table["statistic"] == "seed-free"]
    return rows.pivot_table("rate", index, "test", sort=False).rename_axis(columns=None)


def untested(repeats: Sequence[RepeatOutcome]) -> list[str]:
    """Return a warning for each test that some subsamples defeated, and raise if all did."""
    counts = Counter(test for repeat in repeats for test in repeat.problems)
    messages = []
    for test, count in counts.items():
        reason = next(repeat.problems[test] for repeat in repeats if test in repeat.problems)
        if count == len(repeats):
            raise InputError(f"Test {test!r} cannot be run on any subsample. " + reason)
        messages.append(
            f"Test {test!r} could not be run on {count:,} of {counted(len(repeats), 'subsample')}, "
            "which count as not rejected. In the first: " + reason
        )
    if powerless := sum(repeat.powerless for repeat in repeats):
        messages.append(
            f"In {powerless:,} of {counted(len(repeats), 'subsample')} the groups were too small "
            "for compare to reject, however large the difference: they have too few labellings."
        )
    return messages


def announce(messages: Iterable[str | None]) -> tuple[str, ...]:
    """Raise each distinct message as a warning, and return them."""
    distinct = tuple(message for message in dict.fromkeys(messages) if message)
    for message in distinct:
        warn(message)
    return distinct
