"""The groups' correlations as an `Outcome`, with what to beware of in them."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, quote
from netspectest._core.remedies import ColumnRemedy, Message, message_of
from netspectest._core.taxonomy import display_names
from netspectest.correlation._estimators import announce_fits, estimator_name, fitted_partial
from netspectest.correlation._samples import SampleTable
from netspectest.correlation._shrinkage import shrink_partial
from netspectest.correlation._variables import Variables
from netspectest.data.population import from_edges
from netspectest.engine.pvalues import combined_pvalue
from netspectest.engine.schemes import Scheme
from netspectest.model.description import describe
from netspectest.model.design import Design, build_design
from netspectest.model.options import Specification
from netspectest.model.settings import Settings
from netspectest.model.terms import Term
from netspectest.model.units import NOTHING_TO_COMPARE
from netspectest.outcomes.checks import poor_overlap
from netspectest.outcomes.correlations.analysis import COMPONENTS, CorrelationAnalysis
from netspectest.outcomes.correlations.checks import (
    ConstantVariables,
    FloorEffect,
    SmallGroup,
    unequal_ties,
)
from netspectest.outcomes.correlations.measures import group_measures
from netspectest.outcomes.correlations.scores import normal_scores
from netspectest.outcomes.dependence import find_copies, find_undeclared
from netspectest.outcomes.measures import planned
from netspectest.outcomes.outcome import Advance, Found, Resampling

_FEWEST, _FEW = 4, 15  # samples in a group: to be tested at all, and to go without a warning
_MEASURING = 20  # steps of progress for one labelling's graph measures, which take about as long


@dataclass(frozen=True)
class Estimation:
    """How each group's samples became its network."""

    method: Literal["pearson", "partial", "estimator"]
    estimator: str | None  # scikit-learn's, with its settings
    counts: bool
    weighted: bool  # whether samples that depend on each other counted for less


def sample_design(meta: pd.DataFrame, spec: Specification, ids: pd.Index | None = None) -> Design:
    """Return the design of a table of samples, whose messages name samples by their `ids`."""
    sizes = meta[spec.by].value_counts(sort=False)
    if len(small := sizes[sizes.between(1, _FEWEST - 1)]):
        raise InputError(
            f"Group {listing(small.index)} of column {quote(spec.by)} has fewer than {_FEWEST} "
            "samples, too few for a correlation. Merge small groups, or leave their rows out of "
            "meta. A score, such as age, has to be cut into groups."
        )
    try:
        design = build_design(_as_samples(meta, ids), spec)
    except InputError as error:
        raise InputError(_for_samples(error)) from None
    return replace(design, warnings=tuple(map(_for_samples, design.warnings)))


def _as_samples(meta: pd.DataFrame, ids: pd.Index | None) -> pd.DataFrame:
    if not isinstance(ids, pd.RangeIndex | None) and "network" not in meta:
        meta = meta.assign(network=ids)  # the column by which messages name a row
    meta = meta.reset_index(drop=True)
    meta.attrs["rows"] = "sample"
    return meta


def _for_samples(source: object) -> Message:
    """Return a message whose remedies are those for a table of samples."""
    parts = message_of(source).parts
    return Message(*(replace(p, samples=True) if isinstance(p, ColumnRemedy) else p for p in parts))


class Correlations:
    """One design on one table of samples. `method` is "pearson", "partial" or an estimator."""

    def __init__(
        self,
        table: SampleTable,
        variables: Variables,
        design: Design,
        *,
        method: Any,
        counts: bool,
        permutations: int,
        seed: int,
        jobs: int,
    ) -> None:
        self.design, self._variables, self._seed = design, variables, seed
        self.meta = meta = _as_samples(table.meta, table.values.index)
        self._method, self._counts = method, counts
        estimate = _estimator(method, variables.values, permutations, design)
        self._analysed = partial(
            CorrelationAnalysis, permutations=permutations, seed=seed, jobs=jobs, partial=estimate
        )
        self._analysis = self._analysed(variables.values, meta, design)
        self.schemes: list[Scheme] = [self._analysis.scheme]
        self.description = describe(design, meta)
        labels, idle = design.labels, table.values.index[design.units.members < 0]
        groups = pd.DataFrame({"n_samples": np.bincount(self._analysis.correlations.codes)})
        self.population = from_edges(
            self._analysis.networks,
            groups.assign(**{str(design.specification.by): pd.Categorical(labels, labels)}),
            variables.nodes,
            steps=(*table.steps, *variables.steps),
            left_out=(*table.left_out, *((str(name), NOTHING_TO_COMPARE) for name in idle)),
            **table.about,
        )

    def steps(self, settings: Settings) -> int:
        """Return the total against which `run` reports its progress."""
        return self.schemes[0].count * (1 if settings.measures is False else 1 + _MEASURING)

    def run(self, settings: Settings, advance: Advance) -> Found:
        """Return the verdict, and the tables and the measures if the settings ask for them."""
        analysis, nodes = self._analysis, self._variables.nodes
        where = measured = None
        warnings: list[str] = []
        if settings.measures is not False:
            sizes = np.where(analysis.testable, np.abs(analysis.networks), np.nan)
            names = [f"the network of {label}" for label in self.design.labels]
            plan, warnings = planned(settings, sizes, analysis.index, nodes, names, self._seed)
            measured = group_measures(
                analysis, plan, nodes, settings.alpha, lambda done: advance(_MEASURING * done)
            )
        if settings.localize:
            where = analysis.localize(nodes, settings, advance)
        null = analysis.null((lambda _: None) if settings.localize else advance)
        labellings, method = analysis.labellings, self._method
        resampling = Resampling(
            "permutations",
            ("permutations",),
            analysis.scheme.exact,
            tree=labellings.moves.tree is not None,
            n_bands=labellings.n_bands,
        )
        named = isinstance(method, str)
        estimation = Estimation(
            method if named else "estimator",
            None if named else estimator_name(method),
            self._counts,
            weighted=method == "pearson" and bool(np.bincount(labellings.relatives).max() > 1),
        )
        checks = (*self.design.warnings, *warnings, *self._checks())
        effect = analysis.effect(null)
        return Found(null, COMPONENTS, effect, resampling, where, measured, checks, estimation)

    def _checks(self) -> Iterator[Any]:
        analysis, design, values = self._analysis, self.design, self._variables.values
        names, used = np.array(display_names(self._variables.nodes)), design.units.members >= 0
        yield from poor_overlap(design, self.meta)
        if (constant := ~analysis.varies.all(axis=0)).any():
            yield ConstantVariables(tuple(names[constant]), int((~analysis.testable).sum()))
        codes = analysis.correlations.codes
        if (sizes := np.bincount(codes)).min() < _FEW:
            yield SmallGroup(design.labels[sizes.argmin()], int(sizes.min()))
        if not self._counts and (tied := unequal_ties(values[used], codes)).any():
            yield FloorEffect(tuple(names[tied]))
        yield from find_copies(np.where(np.isfinite(values), values, np.nan), self.meta)
        scores = np.zeros(values.shape)
        scores[used] = analysis.scores
        yield from find_undeclared(design.units.average(scores), self.meta, design)

    def test_pair(self, pair: tuple[int, int]) -> tuple[float, float]:
        """Return the effect size and the p-value of two groups, on their own samples."""
        spec = replace(self.design.specification, reference=None)
        own = np.isin(Term.of(self.meta, spec.by, "by").values, pair)
        meta, values = self.meta[own].reset_index(drop=True), self._variables.values[own]
        part = self._analysed(values, meta, sample_design(meta, spec))
        found = part.null(lambda _: None)
        return part.effect(found).size, combined_pvalue(found)

    def whole_null(self, null: pd.DataFrame) -> pd.DataFrame:
        """Return the verdict's null table, which has every component."""
        return null


def _estimator(
    method: Any, values: Array, permutations: int, design: Design
) -> Callable[[Array], Array] | None:
    """Return what gives one group's partial correlations, or None for plain ones."""
    if isinstance(method, str):
        return (lambda scores: shrink_partial(scores)[0]) if method == "partial" else None
    estimate, start = partial(fitted_partial, method, where="a group's samples"), time.monotonic()
    estimate(normal_scores(values[:: len(design.labels)]))
    announce_fits(method, time.monotonic() - start, (permutations + 1000) * len(design.labels))
    return estimate
