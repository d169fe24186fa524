"""The Methods of the spectral tests and of the experiments."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from netspectest._core.errors import and_, counted
from netspectest._core.result import Result
from netspectest.experiments import _null
from netspectest.experiments._sampling import unit_name
from netspectest.simulation import SCENARIOS
from netspectest.spectral import FrobeniusResult, SpectralResult
from netspectest.text.methods.words import Sentences, groups
from netspectest.text.references import References


def _spectral(result: SpectralResult, cite: References) -> Sentences:
    test, variances = f"the spectral test {cite('Chen')}", "The edges' variances"
    if result.directed:
        test = f"netspectest's own extension to directed networks of {test}"
        variances = "With the groups pooled, the variances"
    yield (
        f"We tested whether the mean networks on {result.n_nodes:,} nodes differed between "
        f"{groups(result.groups)} with {test}."
    )
    yield f"{variances} were {_variances(result, cite)}."
    if result.directed:
        yield from _directed_statistic(result)
    else:
        yield from _undirected_statistic(result)
    yield from _assumption(result)


def _undirected_statistic(result: SpectralResult) -> Sentences:
    law, also = "and was referred to the standard normal law (two-sided)", ""
    if len(result.groups) > 2:
        law = "squared and summed over the groups, and was referred to a gamma law"
        if result.options["rho"] == "draws":
            also = ", which also gave the correlations between the groups' statistics"
    yield (
        "The statistic was the trace of the cubed standardised difference matrix, with a zero "
        f"diagonal, {law}."
    )
    yield (
        f"The rejection rate at level {result.alpha:g} is over {counted(len(result.draws), 'draw')}"
        f" of the original test's random diagonal{also}."
    )


def _directed_statistic(result: SpectralResult) -> Sentences:
    between = "between the groups" if len(result.groups) == 2 else "of each group from all networks"
    yield (
        f"Standardised differences {between} were formed from each network plus its transpose (S) "
        "and minus it (A), without self-connections."
    )
    yield (
        "The traces of S³ and SA² were combined in a Wald statistic, with their covariance "
        "estimated from the triangles of nodes. It was referred to a chi-square law with "
        f"{counted(result.degrees_of_freedom or 0, 'degree')} of freedom."
    )


def _variances(result: SpectralResult, cite: References) -> str:
    if result.estimator == "known":
        return "taken as known"
    if result.estimator == "avg":
        return "estimated from each edge's own values (SPE-AVG)"
    if result.blocks is None:
        return (
            "estimated by modified neighbourhood smoothing (SPE-MNBS) with a bandwidth constant "
            f"of {result.options['bandwidth']:g} {cite('Zhao')}"
        )
    counts, given = result.blocks.nunique(), result.options["blocks"]
    number = counted(counts.iloc[0], "block") if counts.nunique() == 1 else f"{and_(counts)} blocks"
    source = "which were given"
    if np.ndim(given) == 0:
        mean = "the symmetrised mean network" if result.directed else "each group's mean"
        source = f"found by spectral clustering of {mean} {cite('Ng et al., 2001')}"
        if given is None:
            source += ", their number chosen from the data"
    return f"estimated under a stochastic block model (SPE-SBM) with {number}, {source}"


def _frobenius(result: FrobeniusResult, cite: References) -> Sentences:
    yield (
        f"We tested whether the mean binary networks on {result.n_nodes:,} nodes differed between "
        f"{groups(result.groups)} with the split-sample Frobenius test {cite('Ghoshdastidar')}, "
        f"on the first {result.networks_used:,} networks of each group. The statistic was referred "
        f"to the standard normal law (two-sided), at level {result.alpha:g}."
    )
    if result.directed:
        yield (
            "The networks were directed, so netspectest's own extension of its variance allowed "
            "each edge to depend on its reverse. Self-connections were not tested."
        )
    yield from _assumption(result)


def _assumption(result: SpectralResult | FrobeniusResult) -> Sentences:
    if result.reliable:
        units = "pairs of nodes" if result.directed else "edges"
        yield f"The p-value is asymptotic, and assumes that {units} are independent."
    else:
        yield f"This asymptotic p-value is not valid for these data, because {result.fault}."


def _tests(options: Mapping[str, Any], cite: References) -> str:
    """Name the tests of an experiment, with the options that they were given."""
    tests, parts = options["tests"], []
    if "compare" in tests:
        parts.append(_permutation_test(options))
    if estimators := [test.upper() for test in tests if test in ("avg", "sbm", "mnbs")]:
        parts.append(f"the spectral test {cite('Chen')} with {and_(estimators)} variances")
    if "frobenius" in tests:
        parts.append(f"the Frobenius test {cite('Ghoshdastidar')}")
    return ", and ".join(parts)


def _permutation_test(options: Mapping[str, Any]) -> str:
    details = [f"{options['focus']} focus"] if "focus" in options else []
    if options.get("interaction") is not None:
        details.append(f"of the interaction of {options['by']} with {options['interaction']}")
    elif options.get("continuous"):
        details.append(f"of the slope on {options['by']}")
    elif "by" in options and options["by"] is None:
        details.append("of the mean network against zero, by sign flips")
    if options.get("permutations"):
        details.append(f"up to {options['permutations']:,} permutations")
    if options.get("covariates"):
        curves = ", with splines where the data showed a curve" if options.get("splines") else ""
        details.append(f"adjusted for {and_(options['covariates'])}{curves}")
    if options.get("subject") is not None:
        details.append(f"with {options['subject']} identifying repeated measurements")
    if options.get("family") is not None:
        details.append(f"with {options['family']} identifying families")
    if options.get("strata") is not None:
        details.append(f"permuted within {options['strata']}")
    name = "netspectest's combined permutation test"
    return f"{name} ({'; '.join(details)})" if details else name


def _rates(result: Any, cite: References) -> Sentences:
    if getattr(result, "directed", False) and set(result.options["tests"]) != {"compare"}:
        yield (
            "On directed networks, the spectral and Frobenius tests are netspectest's own "
            "extensions of the published ones."
        )
    yield (
        f"Rejection rates are at level {result.options['alpha']:g}, with 95% Wilson intervals "
        f"{cite('Wilson, 1927')}."
    )


def _subsample(result: Any, cite: References) -> Sentences:
    options = result.options
    split = _null.describe(result.group, result.design, result.sizes, unit_name(options))
    yield (
        f"To measure false-positive rates, we tested {split}, in "
        f"{counted(options['repeats'], 'random split')}, with {_tests(options, cite)}."
    )
    yield from _rates(result, cite)


def _sweep(result: Any, cite: References) -> Sentences:
    options, grid = result.options, and_(f"{x:.3g}" for x in result.thresholds["threshold"])
    rule = "to densities of" if result.by_density else "at"
    kept = "set to 1" if options["binary"] else "left weighted"
    yield (
        f"The networks were thresholded by magnitude {rule} {grid}, with the kept edges {kept}. "
        f"At each, we tested {groups(result.groups)} with {_tests(options, cite)}."
    )
    if result.pvalue is not None:
        test = "the permutation test" if "compare" in options["tests"] else ""
        yield (
            f"One p-value over all of them came from {test or _permutation_test(options)}, by "
            "combining its evidence across the sweep and calibrating that on shared permutations."
        )
    if result.null_experiment:
        yield (
            f"For false-positive rates, we tested {result.null_experiment}, in "
            f"{counted(options['repeats'], 'random split')}."
        )
        yield from _rates(result, cite)


def _power(result: Any, cite: References) -> Sentences:
    options = result.options
    unit = "families" if result.unit == "family" else f"{result.unit}s"
    each = f" in each {result.cell}" if result.cell else ""
    pilot = f"in its smallest {result.cell}" if result.cell else unit
    yield (
        f"To estimate power, we drew {counted(options['repeats'], 'subsample')} each of "
        f"{and_(options['sizes'])} {unit}{each}, without replacement, from a pilot study with "
        f"{result.pilot_size:,} {pilot}, and tested each with "
        f"{_tests(options, cite)}."
    )
    yield from _rates(result, cite)
    yield "The intervals cover the subsampling only, not the sampling of the pilot itself."


def _simulation(result: Result, cite: References) -> Sentences:
    options = result.options
    names = options.get("scenarios") or [options["scenario"]]
    models = and_(f"'{SCENARIOS[name].title if name in SCENARIOS else name}'" for name in names)
    nodes, networks = (and_(np.atleast_1d(options[name])) for name in ("n_nodes", "n_networks"))
    effect = f", and an effect of {options['effect']:.3g}" if "effect" in options else ""
    most = "" if effect else "up to "  # a study's cells may differ in their repeats
    yield (
        f"We estimated the level and power of {_tests(options, cite)}. "
        f"{'The models were' if names[1:] else 'The model was'} {models}, "
        f"with {nodes} nodes and {networks} networks a group{effect}. Each was simulated "
        f"{most}{counted(options['repeats'], 'time')}."
    )
    if any(name in SCENARIOS and SCENARIOS[name].directed for name in names):
        yield "The directed block models are netspectest's own, and not those of Chen et al."
    yield from _rates(result, cite)


WRITERS: dict[str, Callable[[Any, References], Sentences]] = {
    "spectral_test": _spectral,
    "frobenius_test": _frobenius,
    "subsample_null": _subsample,
    "threshold_sweep": _sweep,
    "power_curve": _power,
    "level_and_power": _simulation,
    "simulation_study": _simulation,
}
