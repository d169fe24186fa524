"""`compare_correlations`: read the samples, check the call, and run the test."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array, edge_count
from netspectest._core.errors import InputError, counted, listing, quote, warn
from netspectest._core.options import (
    Rng,
    picked,
    resolve_jobs,
    resolve_seed,
    stream,
)
from netspectest._core.progress import Progress
from netspectest._core.remedies import ColumnRemedy, Message, Option, Remedy, message_of
from netspectest._core.taxonomy import display_names
from netspectest._core.threads import one_blas_thread
from netspectest.correlation._options import SampleOptions
from netspectest.correlation._selection import matched_repeats
from netspectest.correlation._taxa import FEWER_TAXA
from netspectest.correlation._variables import Variables, variables_of
from netspectest.engine.pvalues import combined_pvalue, smallest_pvalue
from netspectest.model.description import describe
from netspectest.model.design import Design, build_design
from netspectest.model.options import Covariates, Specification
from netspectest.model.settings import Settings
from netspectest.model.terms import Term
from netspectest.outcomes.outcome import Advance, Found, Resampling
from netspectest.permutation._correlation_result import CorrelationResult
from netspectest.permutation._result import NOTHING_TO_COMPARE, CompareResult
from netspectest.permutation._run import result_of, run, warned
from netspectest.population import Population

if TYPE_CHECKING:
    from netspectest.outcomes.correlations.analysis import CorrelationAnalysis

_FEWEST, _FEW = 4, 15  # samples in a group: to be tested at all, and to go without a warning
_SECONDS, _LONG_SECONDS = 2e-8, 120  # roughly, on one core, for each edge of each labelling


def compare_correlations(
    samples: Any,
    meta: Any = None,
    by: str = "group",
    *,
    counts: bool = False,
    covariates: Covariates = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    reference: Any = None,
    nodes: Any = None,
    rank: str | None = None,
    min_reads: int = 0,
    min_prevalence: int = 0,
    max_taxa: int | None = None,
    taxa_by: str = "prevalence",
    variables: Any = None,
    leave_out: Any = None,
    blanks: str = "refuse",
    permutations: int = 9999,
    alpha: float = 0.05,
    rng: Rng = None,
    localize: bool = True,
    t_threshold: float = 3.0,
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
    covariates : column name or list of names
        Their effects on each variable are removed, and labels are permuted among samples whose
        covariates predict a similar group.
    subject : column name, optional
        Identifies repeated samples. Where `by` varies within a subject, labels are permuted within
        that subject. Where it does not, the subject's samples move together, and their numbers
        are matched if the groups' differ.
    strata : column name, optional
        Permute only within each value of this column, such as the site, and remove its means.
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
    blanks : {"refuse", "leave_out"}
        What to do if a sample lacks a value of some variable. Nothing is ever filled in.
    permutations, alpha, rng, localize, t_threshold, n_jobs, progress
        As in `compare`.
    variable, encoding, decimal
        As in `from_counts`.

    Returns
    -------
    CompareResult
        Its ``population`` has one network for each group. In its tables, a mean is a group's
        correlation, ``standardized`` is Cohen's q (the difference of Fisher's z), and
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
    from netspectest.outcomes.correlations import analysis as engine  # this loads numba

    settings = picked(Settings, arguments)
    permutations = settings.permutations
    seed, jobs, counts = resolve_seed(rng), resolve_jobs(n_jobs), bool(counts)
    choice = SampleOptions(
        counts=counts,
        nodes=nodes,
        rank=rank,
        min_reads=min_reads,
        min_prevalence=min_prevalence,
        max_taxa=max_taxa,
        taxa_by=taxa_by,
        variables=variables,
        leave_out=leave_out,
        blanks=blanks,
        variable=variable,
        encoding=encoding,
        decimal=decimal,
    )
    spec = Specification(by, covariates, subject, strata, reference=reference, splines=False)
    table = load_samples(samples, meta, _check_call(samples, spec), choice)
    design = _design(table.meta, spec, table.values.index)
    if subject is not None:
        table = matched_repeats(table, by, subject, stream(seed, "repeats"))
        design = _design(table.meta, spec, table.values.index)
    codes, labels = Term.of(table.meta, by, "by").values, design.labels
    prepared = variables_of(table, choice, codes, labels, stream(seed, "depth"))
    pairs = list(combinations(range(len(labels)), 2)) if localize and len(labels) > 2 else []
    _announce_cost(len(prepared.nodes), permutations * (len(labels) - 1 + len(pairs)), counts)

    def analysed(rows: Any, own: Design) -> CorrelationAnalysis:
        part = prepared.values[rows], table.meta[rows].reset_index(drop=True)
        return engine.CorrelationAnalysis(*part, own, permutations, seed, jobs)

    with one_blas_thread():
        outcome = _Correlations(analysed, table, prepared, design, codes)
        (record,) = run([outcome], settings, progress)
    options = {
        **{
            name: spec.options[name]
            for name in ("by", "covariates", "subject", "strata", "reference")
        },
        **choice.record(),
        **{
            name: settings.options[name]
            for name in ("permutations", "alpha", "localize", "t_threshold")
        },
    }
    earlier = (*table.cautions, *prepared.cautions)
    return warned(result_of(CorrelationResult, outcome, record, options, seed, earlier))


class _Correlations:
    """The groups' correlations, as an `Outcome`."""

    def __init__(
        self, analysed: Any, table: Any, prepared: Variables, design: Design, codes: Array
    ) -> None:
        self._analysed, self._table, self._prepared, self._codes = analysed, table, prepared, codes
        self._analysis = analysis = analysed(np.ones(len(codes), bool), design)
        self.design, self.schemes = _described(design, analysis.blocks), [analysis.scheme]
        self.description = describe(design, table.meta)
        labels, by = design.labels, str(design.specification.by)
        sizes, idle = (
            np.bincount(analysis.correlations.codes),
            table.values.index[design.units.members < 0],
        )
        self.population = Population._from_edges(
            analysis.networks,
            pd.DataFrame({"n_samples": sizes}).assign(**{by: pd.Categorical(labels, labels)}),
            prepared.nodes,
            notes=(*table.notes, *prepared.notes),
            left_out=(*table.left_out, *((str(name), NOTHING_TO_COMPARE) for name in idle)),
            **table.about,
        )

    def steps(self, settings: Settings) -> int:
        return int(self.schemes[0].count)

    def run(self, settings: Settings, advance: Advance) -> Found:
        from netspectest.outcomes.correlations.analysis import COMPONENTS

        analysis, where = self._analysis, None
        if settings.localize:
            where = analysis.localize(
                self._prepared.nodes, settings.t_threshold, settings.alpha, advance
            )
        null = analysis.null((lambda _: advance(0)) if settings.localize else advance)
        banded = analysis.blocks.max() > self.design.units.blocks.max()
        return Found(
            null,
            COMPONENTS,
            analysis.effect(null),
            Resampling(
                "permutations",
                ("permutations",),
                n_bands=int(analysis.blocks.max()) + 1 if banded else 0,
            ),
            where,
            checks=tuple(
                _cautions(analysis, self._table.meta, self._prepared, null, settings.alpha)
            ),
            correlations=True,
        )

    def test_pair(self, pair: tuple[int, int], advance: Advance) -> tuple[float, float]:
        own, spec = np.isin(self._codes, pair), replace(self.design.specification, reference=None)
        part = self._analysed(own, _design(self._table.meta[own], spec))
        found = part.null(advance)
        return part.effect(found).size, combined_pvalue(found)

    def whole_null(self, null: pd.DataFrame) -> pd.DataFrame:
        return null


def _check_call(samples: Any, spec: Specification) -> list[Any]:
    """Refuse what can be seen to be wrong before anything is read. Return the columns to use."""
    if isinstance(samples, Population):
        raise InputError(
            "These are networks already. Give compare_correlations the table of samples, or test "
            "the networks with compare."
        )
    if spec.by is None or not isinstance(spec.by, Hashable):
        raise InputError(Option("by") + f" must name the one column of groups, not {spec.by!r}.")
    named = (spec.by, *spec.covariates, spec.subject, spec.strata)
    return list(dict.fromkeys(name for name in named if name is not None))


def _design(meta: pd.DataFrame, spec: Specification, ids: pd.Index | None = None) -> Design:
    sizes = meta[spec.by].value_counts(sort=False)
    if len(small := sizes[sizes.between(1, _FEWEST - 1)]):
        raise InputError(
            f"Group {listing(small.index)} of column {quote(spec.by)} has fewer than {_FEWEST} "
            "samples, too few for a correlation. Merge small groups, or leave their rows out of "
            "meta. A score, such as age, has to be cut into groups."
        )
    if not isinstance(ids, pd.RangeIndex | None) and "network" not in meta:
        meta = meta.assign(network=ids)  # the column by which messages name a row
    try:
        return build_design(meta.reset_index(drop=True), spec)
    except InputError as error:
        raise InputError(of_samples(error)) from None


def _described(design: Design, blocks: Array) -> Design:
    """Return the design in the words of this test."""
    scheme = of_samples(design.units.scheme.replace(", each the mean of its networks", ""))
    if blocks.max() > design.units.blocks.max():
        scheme += f", in {blocks.max() + 1:,} bands of similar covariates"
    return replace(
        design,
        units=replace(design.units, scheme=scheme),
        statement=design.statement.replace(
            "Each edge has the same mean", "Each correlation is the same", 1
        ),
    )


def _announce_cost(n_nodes: int, labellings: int, counts: bool) -> None:
    if (seconds := _SECONDS * edge_count(n_nodes) * labellings) > _LONG_SECONDS:
        warn(
            f"{n_nodes:,} {'taxa' if counts else 'variables'} make {edge_count(n_nodes):,} "
            f"correlations, so this will take roughly {seconds / 60:,.0f} minutes on one core. "
            + (FEWER_TAXA if counts else "Fewer variables are faster, and often have more power.")
        )


def _cautions(
    analysis: CorrelationAnalysis,
    meta: pd.DataFrame,
    variables: Variables,
    null: pd.DataFrame,
    alpha: float,
) -> Iterator[str]:
    from netspectest.text.cautions import overlap

    design = analysis.design
    yield from map(of_samples, (*design.warnings, *overlap(design, meta)))
    if (constant := ~analysis.varies.all(axis=0)).any():
        names = np.array(display_names(variables.nodes))[constant]
        yield (
            f"{listing(names, 8)} {'does' if len(names) == 1 else 'do'} not vary within one of the "
            f"groups, so {counted(int((~analysis.testable).sum()), 'correlation')} cannot be "
            "tested. Those are listed with p = 1."
        )
    sizes = np.bincount(analysis.correlations.codes)
    if (smallest := smallest_pvalue(null)) > alpha:
        yield (
            f"With {counted(len(null), 'labelling')}, the smallest possible p-value is "
            f"{smallest:.3g}, above alpha = {alpha:g}: the test cannot reject. It needs more "
            + (
                "samples, or fewer covariates or strata."
                if analysis.scheme.exact
                else "permutations."
            )
        )
    elif sizes.min() < _FEW:
        yield (
            f"Group {quote(design.labels[sizes.argmin()])} has only {sizes.min()} samples, so its "
            "correlations are rough, and only a very large difference can be found."
        )


def of_samples(source: object) -> Message:
    """Reword a message of the engine, whose rows are networks, for rows that are samples."""

    def reworded(part: str | Remedy) -> str | Remedy:
        if isinstance(part, str):  # what is in quotes is the user's own
            return re.sub(r"((?<!\w)'[^']*')|\bnetwork(?=s?\b)", lambda m: m[1] or "sample", part)
        return replace(part, samples=True) if isinstance(part, ColumnRemedy) else part

    return Message(*map(reworded, message_of(source).parts))
