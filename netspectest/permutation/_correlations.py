"""`compare_correlations`: read the samples, check the call, and run the test."""

from collections.abc import Hashable, Sequence
from typing import Any

from netspectest._core.edges import edge_count
from netspectest._core.errors import InputError, warn
from netspectest._core.options import Rng, picked, resolve_jobs, resolve_seed, stream
from netspectest._core.progress import Progress, cancellable
from netspectest._core.remedies import Option, OptionName
from netspectest._core.threads import one_blas_thread
from netspectest.correlation._estimators import estimator_name, is_estimator
from netspectest.correlation._options import SampleOptions
from netspectest.correlation._selection import matched_repeats
from netspectest.correlation._taxa import FEWER_TAXA
from netspectest.correlation._variables import variables_of
from netspectest.model.options import Covariates, Specification
from netspectest.model.settings import Settings
from netspectest.model.terms import Term
from netspectest.permutation._result import CompareResult
from netspectest.permutation._run import result_of, run, warned
from netspectest.population import Population

_SECONDS, _LONG_SECONDS = 2e-8, 120  # roughly, on one core, for each edge of each labelling
_MEASURING = 100  # times as long, with the usual graph measures


def compare_correlations(
    samples: Any,
    meta: Any = None,
    by: str = "group",
    *,
    counts: bool = False,
    method: Any = "pearson",
    covariates: Covariates = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    family: Hashable | None = None,
    reference: Any = None,
    nodes: Any = None,
    rank: str | None = None,
    min_reads: int = 0,
    min_prevalence: int = 0,
    max_taxa: int | None = None,
    taxa_by: str = "prevalence",
    variables: Any = None,
    leave_out: Any = None,
    convert: Any = None,
    blanks: str = "refuse",
    permutations: int = 9999,
    alpha: float = 0.05,
    rng: Rng = None,
    localize: bool = True,
    t_threshold: float = 3.0,
    measures: bool | str | Sequence[str] = False,
    densities: float | Sequence[float] | None = None,
    binary: bool = True,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    n_jobs: int = -1,
    progress: Progress = True,
) -> CompareResult:
    """Test whether groups differ in their correlations, with one sample from each subject.

    Each group has one network: the correlations, over its samples, of the taxa, genes or regions.
    The samples' labels are permuted, and the networks estimated again. Differences in a variable's
    mean or spread alone do not count, since it is replaced by normal scores that are cleared of
    them.

    Parameters
    ----------
    samples : path, DataFrame or array, or several
        Samples by variables, in any form that `from_counts` takes. A dict of tables needs no
        `meta`: its keys are the groups.
    meta : path, DataFrame or dict of columns, optional
        One row per sample, unless the table describes its samples itself. Samples with no row, or
        with no value in a column that the test uses, are left out with a warning.
    by : str
        The column that holds the two or more groups.
    counts : bool
        True for read counts, proportions or percentages. Their centred log-ratios are correlated,
        and read counts are first brought to the same depths if the groups' differ.
    method : {"pearson", "partial"} or a covariance estimator of scikit-learn
        "partial" tests each two variables' correlation given all the others, from a shrunk
        correlation matrix. An estimator, such as ``GraphicalLasso(0.2)``, gives partial
        correlations too, but is fitted under every labelling, which is slow.
    covariates : column name or list of names
        Their effects on each variable are removed, and labels are permuted among samples whose
        covariates predict a similar group.
    subject : column name, optional
        Identifies repeated samples. Where `by` varies within a subject, labels are permuted within
        that subject. Where it does not, the subject's samples move together, and their numbers
        are matched if the groups' differ.
    strata : column name, optional
        Permute only within each value of this column, such as the site, and remove its means.
    family : column name, optional
        Identifies relatives, litters or cages. Whole families are exchanged, and so are the members
        of a family. No sample is dropped.
    reference : a value of `by`, optional
        Differences become "other minus reference". Without it, they are the first group minus the
        second, or the highest minus the lowest of several.
    nodes : path or DataFrame, optional
        A description of the variables, by name, such as a taxonomy or the regions' coordinates.
    rank, min_reads, min_prevalence, max_taxa, taxa_by
        With ``counts=True``, these choose the taxa as in `from_counts`.
    variables : name, pattern or list of them, optional
        Correlate only these, as in ``["lh_*", "rh_*"]``.
    leave_out : dict or list of ids, optional
        Leave out the samples with these values, as in ``{"site": ["A", "B"], "age": None}``, where
        None stands for a blank. The key ``"id"`` means the samples' ids.
    convert : dict, optional
        Read columns of `meta` as "category", "number" or dates, as in ``{"site": "category"}``.
    blanks : {"refuse", "leave_out"}
        What to do if a sample lacks a value of some variable. Nothing is ever filled in.
    measures, densities, binary
        As in `compare`. Each group's measures are those of the sizes of its correlations, and are
        computed again under every labelling.
    permutations, alpha, rng, localize, t_threshold, n_jobs, progress
        As in `compare`.
    variable, encoding, decimal
        As in `from_counts`.

    Returns
    -------
    CompareResult
        Its ``population`` has one network for each group. In its tables, a mean is a group's
        correlation as it was tested, and a ``raw_mean_`` is that of the group's own samples
        alone. ``standardized`` is Cohen's q (the difference of Fisher's z), and
        ``statistic`` is z, or chi-square over its degrees of freedom for more than two groups.

    Examples
    --------
    >>> import numpy as np, netspectest as nst
    >>> first, second = np.random.default_rng(0).normal(size=(2, 60, 8))
    >>> second[:, 1] += 2 * second[:, 0]
    >>> result = nst.compare_correlations({"a": first, "b": second}, permutations=999, rng=0)
    >>> result.edges[["node1", "node2"]].iloc[0].tolist()
    [0, 1]
    """
    arguments = locals()
    from netspectest.io._measurements.samples import load_samples
    from netspectest.outcomes.correlations.outcome import Correlations, sample_design  # loads numba

    settings, choice = picked(Settings, arguments), picked(SampleOptions, arguments)
    spec = picked(Specification, arguments | {"splines": False})
    seed, jobs = resolve_seed(rng), resolve_jobs(n_jobs)
    table = load_samples(samples, meta, _check_call(samples, spec, method), choice)
    design = sample_design(table.meta, spec, table.values.index)
    if subject is not None:
        table = matched_repeats(table, by, subject, stream(seed, "repeats"))
        design = sample_design(table.meta, spec, table.values.index)
    codes = Term.of(table.meta, by, "by").values
    prepared = variables_of(table, choice, codes, design.labels, stream(seed, "depth"))
    _announce_cost(len(prepared.nodes), len(design.labels), settings, choice.counts)
    with one_blas_thread(), cancellable(progress, settings.permutations) as progress:
        outcome = Correlations(
            table,
            prepared,
            design,
            method=method,
            counts=choice.counts,
            permutations=settings.permutations,
            seed=seed,
            jobs=jobs,
        )
        (record,) = run([outcome], settings, progress)
    options = {k: v for k, v in (spec.options | settings.options).items() if k in arguments}
    options["method"] = method if isinstance(method, str) else estimator_name(method)
    earlier = (*table.cautions, *prepared.cautions)
    return warned(result_of(outcome, record, options | choice.record(), seed, earlier))


def _check_call(samples: Any, spec: Specification, method: Any) -> list[Any]:
    """Refuse what can be seen to be wrong before anything is read. Return the columns to use."""
    if isinstance(samples, Population):
        raise InputError(
            "These are networks already. Give compare_correlations the table of samples, or test "
            "the networks with compare."
        )
    if spec.by is None or not isinstance(spec.by, Hashable):
        raise InputError(Option("by") + f" must name the one column of groups, not {spec.by!r}.")
    if not (method in ("pearson", "partial") if isinstance(method, str) else is_estimator(method)):
        raise InputError(
            OptionName("method") + " must be 'pearson', 'partial' or a covariance estimator of "
            f"scikit-learn, such as GraphicalLasso(0.2), not {method!r}."
        )
    named = (spec.by, *spec.covariates, spec.subject, spec.strata, spec.family)
    return list(dict.fromkeys(name for name in named if name is not None))


def _announce_cost(n_nodes: int, n_groups: int, settings: Settings, counts: bool) -> None:
    pairs = edge_count(n_groups) if settings.localize and n_groups > 2 else 0
    runs = n_groups - 1 + pairs + (0 if settings.measures is False else _MEASURING * n_groups)
    if (seconds := _SECONDS * edge_count(n_nodes) * settings.permutations * runs) > _LONG_SECONDS:
        warn(
            f"{n_nodes:,} {'taxa' if counts else 'variables'} make {edge_count(n_nodes):,} "
            f"correlations, so this will take roughly {seconds / 60:,.0f} minutes on one core. "
            + (FEWER_TAXA if counts else "Fewer variables are faster, and often have more power.")
            + ("" if settings.measures is False else " So are fewer permutations, such as 999.")
        )
