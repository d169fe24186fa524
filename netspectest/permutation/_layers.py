"""`compare_layers`: one design on several layers of the same subjects, and what it returns."""

import inspect
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from netspectest._core.errors import InputError, listing, quote, warn
from netspectest._core.options import picked, resolve_jobs, resolve_seed
from netspectest._core.progress import cancellable
from netspectest._core.remedies import message_of
from netspectest._core.result import Result
from netspectest._core.threads import one_blas_thread
from netspectest.data.layers import MatchedLayers, match_layers
from netspectest.engine.pvalues import combined_pvalue
from netspectest.model.formula import formula_columns, is_formula
from netspectest.model.options import Specification
from netspectest.model.settings import Settings
from netspectest.permutation._compare import compare, usable_networks
from netspectest.permutation._result import CompareResult, verdict_sentence
from netspectest.permutation._run import result_of, run
from netspectest.population import Population
from netspectest.text.layers import layer_findings

_SHARED_FACTS = ("null hypothesis", "predictor", "groups", "sample", "families", "resamples")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LayersResult(Result):
    """Whether the networks differ in any layer, and in which.

    ``result["alpha"]`` is one layer's `CompareResult`, whose verdict and tables are corrected over
    all the layers.

    Attributes
    ----------
    pvalue : float
        For the null hypothesis that nothing differs in any layer.
    results : dict
        Each layer's result, by name.
    matched_by : tuple
        The columns by which the layers' networks were matched. It is empty if their order was.
    """

    pvalue: float
    results: dict[Any, CompareResult]
    matched_by: tuple[Hashable, ...]

    _function = "compare_layers"

    def __getitem__(self, name: Any) -> CompareResult:
        if name not in self.results:
            raise KeyError(
                f"There is no layer {name!r}. The layers are {listing(self.results, 20)}."
            )
        return self.results[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.results)

    @property
    def alpha(self) -> float:
        """The significance level."""
        return float(self.options["alpha"])

    @cached_property
    def layers(self) -> pd.DataFrame:
        """One row per layer, with its own ``unadjusted`` p-value and the corrected ``pvalue``."""
        rows = [
            (
                name,
                own.population.n_nodes,
                len(own.population.edge_index),
                own.effect_size,
                combined_pvalue(own.record.null),
                own.pvalue,
            )
            for name, own in self.results.items()
        ]
        columns = ["layer", "n_nodes", "n_edges", "effect_size", "unadjusted", "pvalue"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def findings(self) -> str:
        """A Results paragraph: the joint test, the layers that differ, and where they do."""
        return self._labelled(layer_findings(self.results, self.pvalue))

    @property
    def _first(self) -> CompareResult:
        return next(iter(self.results.values()))

    def _verdict(self) -> str:
        where = (
            f" in {'at least one' if self.pvalue <= self.alpha else 'any'} of {len(self.results)} "
            "layers"
        )
        return verdict_sentence(self._first, self.pvalue, where)

    def _facts(self) -> list[tuple[str, str]]:
        shared = [fact for fact in self._first.outline.facts if fact[0] in _SHARED_FACTS]
        matched = listing(self.matched_by, quoted=False) if self.matched_by else "their order"
        findings = layer_findings(self.results, self.pvalue)
        return [("findings", findings), *shared, ("layers matched by", matched)]

    def _preview(self) -> dict[str, pd.DataFrame]:
        return {"Layers": self.layers}

    def _numbers(self) -> dict[str, Any]:
        return {
            "findings": self.findings,
            "pvalue": self.pvalue,
            "hypothesis": self._first.hypothesis,
            "groups": self._first.groups,
            "layers": self.layers,
            "findings_by_layer": {name: own.findings for name, own in self.results.items()},
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        each = {name: own._tables() for name, own in self.results.items()}
        tables = {"layers": self.layers}
        for kind in dict.fromkeys(kind for own in each.values() for kind in own):
            parts = {name: _with_keys(own[kind], kind) for name, own in each.items() if kind in own}
            tables[kind] = pd.concat(parts, names=["layer"]).reset_index(0).reset_index(drop=True)
        return tables


def _with_keys(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Return a table with the labels of its rows as a column, where they mean something."""
    name = table.index.name or ("node" if kind == "nodes" else None)
    return table if name is None else table.rename_axis(str(name)).reset_index()


def compare_layers(
    layers: Mapping[Any, Population], by: str | None = "group", **options: Any
) -> LayersResult:
    """Test whether groups of networks differ in any of several bands, modalities or atlases.

    Every layer gets the same labellings, so the correction allows for how alike the layers are.
    One p-value joins them all, and each layer's verdict and tables are corrected over all.

    Parameters
    ----------
    layers : dict of Population
        By name, as ``pop.split("band")`` gives. Their nodes may differ. Their networks are matched
        by id, and a subject who lacks a layer is left out of all, with a warning.
    by : str or None
    **options
        Any others of `compare`. The rows of a design matrix or of exchangeability blocks follow
        the first layer.

    Returns
    -------
    LayersResult

    References
    ----------
    Winkler, Webster, Brooks, Tracey, Smith and Nichols (2016). Non-parametric combination and
    related permutation tests for neuroimaging. Human Brain Mapping 37, 1486-1511.

    Examples
    --------
    >>> import netspectest as nst
    >>> cohort = nst.example_cohort(rng=0)
    >>> layers = {"weighted": cohort, "binary": cohort.threshold(density=0.2)}
    >>> result = nst.compare_layers(layers, permutations=199, rng=0)
    >>> result.layers["layer"].tolist()
    ['weighted', 'binary']
    """
    from netspectest.outcomes.edges import Analysis, Calibration  # loads numba
    from netspectest.results.layers import corrected_records, corrected_verdicts, joint_null

    call = inspect.signature(compare).bind(by=by, **options)
    call.apply_defaults()
    arguments = call.arguments
    settings, spec = picked(Settings, arguments), picked(Specification, arguments)
    seed, jobs = resolve_seed(arguments["rng"]), resolve_jobs(arguments["n_jobs"])
    matched = _matched(layers, spec)
    # One layer of binary networks restricts the permutations, and so it does for all.
    binary = any(layer.is_binary for layer in matched.layers.values())
    calibration, outcomes = Calibration.of(settings, seed, jobs, binary), {}
    with one_blas_thread(), cancellable(arguments["progress"], settings.permutations) as progress:
        for name, layer in matched.layers.items():
            try:
                population = usable_networks([layer], spec)[0]
                outcomes[name] = Analysis(population, spec, calibration, kept=matched.kept)
            except InputError as error:
                raise InputError(f"In layer {quote(name)}: " + message_of(error)) from error
        _share_labellings(outcomes)
        found = run(list(outcomes.values()), settings, progress)
    records = corrected_records(dict(zip(outcomes, found, strict=True)), settings.alpha)
    chosen = spec.options | settings.options
    results = {
        name: result_of(
            outcomes[name], records[name], chosen, seed, matched.warnings, float(pvalue)
        )
        for name, pvalue in zip(records, corrected_verdicts(records), strict=True)
    }
    result = LayersResult(
        pvalue=combined_pvalue(joint_null(records)),
        results=results,
        matched_by=matched.by,
        options=chosen,
        seed=seed,
        warnings=_warnings(results),
        simulated=any(own.simulated for own in results.values()),
        _left_out=tuple(dict.fromkeys(entry for own in results.values() for entry in own.left_out)),
    )
    for message in result.warnings:
        warn(message)
    return result


def _matched(layers: Any, spec: Specification) -> MatchedLayers:
    tested: list[Hashable] = [spec.by] if spec.design is None else []
    if is_formula(spec.design) and isinstance(layers, Mapping):
        tables = [own.meta for own in layers.values() if isinstance(own, Population)]
        tested = [name for meta in tables for name in formula_columns(meta, spec.design)]
    used = [*tested, spec.interaction, spec.subject, spec.strata, spec.family, *spec.covariates]
    return match_layers(layers, spec.subject, [n for n in dict.fromkeys(used) if n is not None])


def _share_labellings(outcomes: dict[Any, Any]) -> None:
    """Give all layers the same splines, since those decide which labellings there are."""
    knots: dict[Hashable, int] = {}
    for outcome in outcomes.values():
        knots |= {name: max(count, knots.get(name, 0)) for name, count in outcome.knots.items()}
    for name, outcome in outcomes.items():
        outcomes[name] = outcome.with_knots(knots)


def _warnings(results: dict[Any, CompareResult]) -> tuple[str, ...]:
    """Return each warning once, with the layers that it is about unless that is all of them."""
    about: dict[str, list[Any]] = {}
    for name, result in results.items():
        for message in result.warnings:
            about.setdefault(message, []).append(name)
    return tuple(
        message if len(names) == len(results) else f"In layer {listing(names)}: " + message
        for message, names in about.items()
    )
