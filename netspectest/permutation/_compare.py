"""`compare`: check the call, then run the effect size, the localisation and the verdict."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.options import (
    Rng,
    picked,
    resolve_jobs,
    resolve_seed,
)
from netspectest._core.progress import Progress, cancellable
from netspectest._core.remedies import Option
from netspectest._core.threads import one_blas_thread
from netspectest._groups import drop_missing, gather, resolve_groups
from netspectest.model.design import build_design
from netspectest.model.formula import is_formula
from netspectest.model.options import Covariates, Specification
from netspectest.model.settings import Settings
from netspectest.permutation._result import CompareResult
from netspectest.permutation._run import result_of, run, warned
from netspectest.population import Population


def compare(
    *groups: Any,
    by: str | None = "group",
    covariates: Covariates = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    family: Hashable | None = None,
    exchangeability: Any = None,
    continuous: bool = False,
    interaction: Hashable | None = None,
    reference: Any = None,
    alternative: str = "two-sided",
    design: Any = None,
    contrast: Any = None,
    equal_var: bool = False,
    splines: str | bool = "auto",
    focus: str = "broad",
    permutations: int = 9999,
    alpha: float = 0.05,
    rng: Rng = None,
    localize: bool = True,
    t_threshold: float = 3.0,
    measures: bool | str | Sequence[str] = False,
    densities: float | Sequence[float] | None = None,
    binary: bool = True,
    n_jobs: int = -1,
    progress: Progress = True,
) -> CompareResult:
    """Test whether groups of networks differ, and find where.

    Each edge follows one linear model. The edges' statistics are joined into a verdict on the
    whole network, and into tables of edges, nodes, subnetworks and systems. All are calibrated by
    resampling the design, so the p-values hold however the edges depend on each other.

    Parameters
    ----------
    *groups : Population, or two or more groups of networks
        Either ``compare(pop, by="group")`` or ``compare(a, b, ...)``.
    by : str or None
        The column of ``pop.meta`` to test. None tests whether the mean network is zero.
    covariates : column name or list of names
        Adjust for these. Numbers and dates enter as `splines` says; text, booleans and
        categoricals enter as categories.
    subject : column name, optional
        Identifies repeated measurements. Where `by` varies within a subject, labels are permuted
        within that subject. Where it does not, the subject's networks are averaged and permuted
        as one.
    strata : column name, optional
        Permute only within each value of this column, such as the site, and adjust for it.
    family : column name, optional
        Identifies relatives, litters, cages or a person's visits. They are not independent, and
        are not averaged: differences both between and within families count.
    exchangeability : path or array, optional
        PALM's multi-level exchangeability blocks, with a row for each network.
    continuous : bool
        Test `by` as a number, such as age. Otherwise each of its values is a group.
    interaction : column name, optional
        Test whether the effect of `by` depends on this column, which is read as a covariate is.
        Both may have effects of their own. For group x time, also pass `subject`.
    reference : label, optional
        The group that differences are taken from: they become "other minus reference". Without
        it they are the first group minus the second. With `interaction`, it may be a pair, such
        as ``("control", "before")``.
    alternative : {"two-sided", "greater", "less"}
        The sign of the difference that the tables test. The verdict is always two-sided.
    design : formula, matrix or path, optional
        Any linear model, in place of `by`: a formula such as ``"group * sex + age"``, a matrix
        with a row for each network, or the text or .mat file of one, as NBS and FSL use.
    contrast : name, vector, matrix or path, optional
        What to test in `design`: a term or column by name, a vector of weights (t) or a matrix
        of them (F).
    equal_var : bool
        True calibrates the tables by permutation alone, as NBS does, which needs the groups to
        vary alike. By default they must also pass sign flips, which do not need that.
    splines : "auto" or False
        "auto" gives a numeric covariate a natural cubic spline where the networks show a curve,
        and the sample can afford one. False keeps every covariate linear.
    focus : {"broad", "local"}
        What the verdict is most sensitive to: many small changes, as real groups mostly show, or
        a change in a few edges or nodes.
    permutations : int
        How many to draw. If the design has no more than this, all are used instead.
    alpha : float
        The significance level, and 1 minus the level of every interval.
    rng : int or numpy.random.Generator, optional
        One seed gives one result, whatever `n_jobs` is.
    localize : bool
        False skips the tables that say where, and the tests of pairs of groups.
    t_threshold : float
        Edges with a larger ``|t|`` form the subnetworks. For an F test, the F with the same
        p-value is used. It has no effect on the verdict.
    measures : bool or list of names
        Also test these graph measures, or the usual ones, by the areas under their curves against
        density. They do not move the verdict.
    densities, binary
        As in `graph_measures`.
    n_jobs : int
        The number of threads; -1 uses every core.
    progress : bool or callable
        Show a bar on long runs. A function is called with ``(done, total)``, and can cancel the
        run by raising.

    Returns
    -------
    CompareResult

    References
    ----------
    Winkler, Ridgway, Webster, Smith and Nichols (2014). Permutation inference for the general
    linear model. NeuroImage 92, 381-397.

    Examples
    --------
    >>> import netspectest as nst
    >>> cohort = nst.example_cohort(rng=0)
    >>> result = nst.compare(cohort, covariates=["age"], strata="site", permutations=999, rng=0)
    >>> result.pvalue < 0.05
    True
    """
    arguments = locals()
    from netspectest.outcomes.edges import Analysis, Calibration  # loads numba

    settings, seed = picked(Settings, arguments), resolve_seed(rng)
    population, spec, kept, dropped = usable_networks(groups, picked(Specification, arguments))
    calibration = Calibration.of(settings, seed, resolve_jobs(n_jobs), population.is_binary)
    with one_blas_thread(), cancellable(progress, settings.permutations) as progress:
        outcome = Analysis(population, spec, calibration, kept=kept)
        (record,) = run([outcome], settings, progress)
    options = spec.options | settings.options
    return warned(result_of(outcome, record, options, seed, dropped))


def check_design(meta: pd.DataFrame, **options: Any) -> None:
    """Raise what `compare` would about its design, before any network has been read."""
    build_design(meta, picked(Specification, options))


def usable_networks(
    groups: Sequence[Any], spec: Specification
) -> tuple[Population, Specification, Array, tuple[str, ...]]:
    """Return the networks with an observed edge, which those are, and a warning."""
    separate = len(groups) > 1 and not isinstance(groups[1], str)
    if separate and (spec.continuous or spec.by is None):
        option = Option("continuous", True) if spec.continuous else Option("by", None)
        raise InputError(
            option + " tests one population, not separate groups. Write "
            "compare(pop, by='age', continuous=True) or compare(pop, by=None)."
        )
    if spec.design is not None and spec.by not in ("group", None):
        what = "formula" if is_formula(spec.design) else "matrix"
        raise InputError(
            f"The {what} already says what is tested. Leave out " + Option("by", spec.by) + "."
        )
    population, by = gather(groups, spec.by or "group")
    kept = population.n_missing < len(population.edge_index)
    spec = spec if spec.by is None else replace(spec, by=by)
    if spec.continuous or spec.by is None or spec.design is not None:
        population, dropped = drop_missing(population)
        return population, spec, kept, dropped
    found = resolve_groups([population], by)
    return found.population, spec, kept, found.warnings
