"""`compare`: check the call, then run the effect size, the localisation and the verdict."""

from collections.abc import Hashable, Sequence
from typing import Any

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, warn
from netspectest._core.options import (
    Rng,
    check_alpha,
    check_count,
    check_number,
    resolve_jobs,
    resolve_seed,
)
from netspectest._core.progress import Progress, track
from netspectest._core.threads import one_blas_thread
from netspectest._groups import drop_missing, gather, resolve_groups
from netspectest.permutation._combine import combined_pvalue
from netspectest.permutation._covariates import numbers
from netspectest.permutation._design import Columns, Covariates, build_design
from netspectest.permutation._result import CompareResult
from netspectest.population import Population


def compare(
    *groups: Any,
    by: str = "group",
    covariates: Covariates = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    continuous: bool = False,
    permutations: int = 9999,
    alpha: float = 0.05,
    rng: Rng = None,
    localize: bool = True,
    t_threshold: float = 3.0,
    n_jobs: int = -1,
    progress: Progress = True,
) -> CompareResult:
    """Test whether groups of networks differ, and find where.

    Several statistics of the standardised difference matrix are combined, and calibrated by
    permuting the labels, so the p-value holds however the edges depend on each other. The null
    hypothesis is that the groups share one distribution of networks.

    Parameters
    ----------
    *groups : Population, or two or more groups of networks
        Either ``compare(pop, by="group")`` or ``compare(a, b, ...)``.
    by : str
        The column of ``pop.meta`` to test.
    covariates : column name or list of names
        Adjust for these. Numbers enter linearly; text, booleans and categoricals as categories.
    subject : column name, optional
        Identifies repeated measurements. Where `by` varies within a subject, labels are permuted
        within that subject. Where it does not, the subject's networks are averaged and permuted
        as one.
    strata : column name, optional
        Permute only within each value of this column, such as the site, and adjust for it.
    continuous : bool
        Test `by` as a number, such as age. Otherwise each of its values is a group.
    permutations : int
        How many to draw. If the design has no more than this, all are used instead.
    alpha : float
        The significance level of the verdict, and 1 minus the level of the effect's interval.
    rng : int or numpy.random.Generator, optional
        One seed gives one result, whatever `n_jobs` is.
    localize : bool
        False skips the tables that say where, and the tests of pairs of groups.
    t_threshold : float
        Edges with a larger ``|t|`` form the subnetworks. With more than two groups, the F with
        the same p-value is used. It has no effect on the verdict.
    n_jobs : int
        The number of threads; -1 uses every core.
    progress : bool or callable
        Show a bar on long runs. A function is called with ``(done, total)``, and can cancel the
        run by raising.

    Returns
    -------
    CompareResult

    Examples
    --------
    >>> import netspectest as nst
    >>> cohort = nst.example_cohort(rng=0)
    >>> result = nst.compare(cohort, covariates=["age"], strata="site", permutations=999, rng=0)
    >>> result.pvalue < 0.05
    True
    """
    from netspectest.permutation import _cautions, _components, _job, _pairs  # these load numba

    permutations, alpha = check_count("permutations", permutations), check_alpha(alpha)
    t_threshold = check_number("t_threshold", t_threshold, 0.1, 100)
    seed, jobs = resolve_seed(rng), resolve_jobs(n_jobs)
    population, by, values, labels, dropped = _tested_column(groups, by, continuous)
    columns = Columns.of(by, covariates, subject, strata)
    design = build_design(population.meta, values, labels, columns)
    job = _job.Job(population, design, permutations, seed, jobs, population.is_binary)
    pairs = _pairs.pairs_of(labels) if localize else []
    steps = job.steps(localize) + _pairs.steps(pairs, permutations)
    with one_blas_thread(), track(progress, steps, "permuting") as advance:
        outcome = job.run(t_threshold if localize else None, advance)
        table, untested = _pairs.test_pairs(job, outcome, values, pairs, advance)
    warnings = (*dropped, *_cautions.cautions(job, outcome, values, alpha), *untested)
    for message in warnings:
        warn(message)
    return CompareResult(
        pvalue=combined_pvalue(outcome.null),
        population=population,
        null=outcome.null,
        exact=job.shuffles.exact,
        options={
            **vars(columns),
            "covariates": list(columns.covariates),
            "continuous": bool(continuous),
            "permutations": permutations,
            "alpha": alpha,
            "localize": bool(localize),
            "t_threshold": t_threshold,
        },
        seed=seed,
        warnings=warnings,
        simulated=population.simulated,
        _design=design,
        _effect=outcome.effect,
        _components=_components.component_table(outcome.null),
        _where=outcome.locations | {"pairs": table} if localize else {},
    )


def _tested_column(
    groups: Sequence[Any], by: str, continuous: bool
) -> tuple[Population, str, Array, list[Any], tuple[str, ...]]:
    """Return the usable networks, the column's name, values and labels, and who was left out."""
    if not continuous:
        found = resolve_groups(groups, by)
        return found.population, found.by, found.codes, found.labels, found.warnings
    if len(groups) > 1 and not isinstance(groups[1], str):
        raise InputError(
            "continuous=True tests a column of numbers, not separate groups. Write "
            "compare(pop, by='age', continuous=True)."
        )
    population, by = gather(groups, by)
    population, dropped = drop_missing(population)
    return population, by, numbers(population.meta, by, "by"), [], dropped
