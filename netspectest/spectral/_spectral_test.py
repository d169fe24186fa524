"""`spectral_test`: the tests of Chen, Josephs, Lin, Zhou and Kolaczyk."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.memory import require_memory
from netspectest._core.options import (
    Rng,
    check_alpha,
    check_choice,
    check_count,
    check_number,
    resolve_jobs,
    resolve_seed,
)
from netspectest._core.remedies import Option
from netspectest._core.threads import one_blas_thread, ordered_map
from netspectest._groups import Groups, resolve_groups
from netspectest.spectral._calibration import NullDiagnostics, directed_caution, directed_fault
from netspectest.spectral._directed import DirectedStatistic
from netspectest.spectral._estimators import BANDWIDTH, Fit, fit
from netspectest.spectral._inputs import Inputs
from netspectest.spectral._options import (
    choose_estimator,
    known_variances,
    require_triangles,
    resolve_blocks,
)
from netspectest.spectral._results import SpectralResult
from netspectest.spectral._statistic import Statistic

_LEAST_DRAWS_FOR_RHO = 10
_THREADED_NODES = 300


def spectral_test(
    *groups: Any,
    by: str = "group",
    estimator: str | None = None,
    alpha: float = 0.05,
    draws: int = 1000,
    rng: Rng = None,
    blocks: Any = None,
    bandwidth: float = BANDWIDTH,
    probabilities: Any = None,
    variances: Any = None,
    rho: str = "closed",
    n_jobs: int = -1,
) -> SpectralResult:
    """Test whether groups of networks have the same mean, by the spectrum of their difference.

    This is the test of Chen et al. (Statistica Sinica 34, 2024, 87-110), as their first preprint
    gives it, for two or more groups of binary or weighted networks. It assumes that edges are
    independent, which correlation networks' are not. The result checks this, and says when to use
    `compare` instead. It takes each network as independent too, so it cannot allow for families or
    repeated visits: `compare` can.

    The test of directed networks is netspectest's own extension, in which an edge may depend on
    its reverse. It has no random diagonal, so `draws`, `rng` and `rho` have no effect on it.

    Parameters
    ----------
    *groups : Population, or anything that Population takes
        Two or more groups, or one population to split by a column. NaN marks a missing edge.
        scipy.sparse networks stay sparse, except with MNBS. Every pair of nodes must have its
        edge, so choose nodes and not edges.
    by : str
        The column of ``meta`` that holds the groups.
    estimator : {"avg", "sbm", "mnbs"}, optional
        How each edge's variance is estimated: from that edge alone, from its pair of communities,
        or from similar nodes (binary networks only). The default is MNBS for binary networks, and
        SBM for weighted ones and for sparse input of more than 2,000 nodes.
    alpha : float
        The level of the verdict and of the rejection rate.
    draws : int
        The number of random diagonals (the paper's Q). The p-value does not use them.
    rng : int or numpy.random.Generator, optional
        Seeds the draws.
    blocks : int, str or one label per node, optional
        For SBM, the number of communities (the paper's K), a column of ``nodes``, or the labels.
        A dict or an indexed Series is matched by node name. By default K is chosen from the data.
    bandwidth : float
        For MNBS, the constant C that scales the size of each node's neighbourhood.
    probabilities, variances : number, matrix, list or dict, optional
        Known link probabilities P, or edge variances Sigma, in place of an estimator: one for all
        groups, or one per group, in their order or by label. Undirected networks only.
    rho : {"closed", "draws"}
        For the rejection rate with more than two groups: take the correlations between the
        groups' statistics in closed form, or estimate them from the draws as the paper does.
    n_jobs : int
        Threads for estimating the variances; -1 uses every core.

    Returns
    -------
    SpectralResult

    Examples
    --------
    >>> import numpy as np, netspectest as nst
    >>> upper = np.triu(np.random.default_rng(0).random((2, 10, 50, 50)), 1)
    >>> uniform = upper + upper.swapaxes(2, 3)
    >>> nst.spectral_test(uniform[0] > 0.5, uniform[1] > 0.6).pvalue < 0.001
    True
    """
    alpha, draws, seed = check_alpha(alpha), check_count("draws", draws), resolve_seed(rng)
    bandwidth, n_jobs = check_number("bandwidth", bandwidth), resolve_jobs(n_jobs)
    _check_rho(rho, draws)
    resolved = resolve_groups(groups, by)
    population = resolved.population
    require_triangles(population)
    require_memory(64 * draws * len(resolved.labels), f"Making {draws:,} draws", "Make fewer.")
    given = {"blocks": blocks, "probabilities": probabilities, "variances": variances}
    estimator = choose_estimator(population, estimator, given)
    labels = resolve_blocks(blocks, population.nodes)

    # The products are many and small: threaded BLAS gains little, and stalls on a busy machine.
    with one_blas_thread():
        inputs = Inputs.of(resolved)
        if population.directed:
            sums, differences = inputs.parts
            directed = DirectedStatistic(sums, differences, estimator, labels, bandwidth, n_jobs)
            found = _directed_fields(inputs, estimator, directed)
        else:
            if estimator == "known":
                name = "variances" if probabilities is None else "probabilities"
                known = known_variances(name, given[name], resolved, inputs.support)
                fits = list(map(Fit, inputs.samples, known))
            else:
                fits = _fit_groups(inputs, estimator, labels, bandwidth, n_jobs)
            statistic = Statistic(fits)
            thetas = statistic.thetas(draws, np.random.default_rng(seed))
            found = _undirected_fields(inputs, estimator, fits, statistic)
            found["draws"] = statistic.combine(thetas)
            found["rejection_rate"] = statistic.rejection_rate(
                thetas, alpha, estimate_rho=rho == "draws"
            )

    options: dict[str, Any] = {
        "by": resolved.by,
        "estimator": None if estimator == "known" else estimator,
    }
    options |= {"alpha": alpha, "draws": draws, "bandwidth": bandwidth, "rho": rho}
    options |= {name: _recorded(value) for name, value in given.items()} | {"blocks": labels}
    return SpectralResult(
        estimator=estimator,
        alpha=alpha,
        options=options,
        seed=seed,
        _support=inputs.support,
        **found,
    )


def _undirected_fields(
    inputs: Inputs, estimator: str, fits: Sequence[Fit], statistic: Statistic
) -> dict[str, Any]:
    calibration = NullDiagnostics.of(estimator, fits, statistic, inputs.residuals[0])
    fault = inputs.dependence() or calibration.fault()
    constant = statistic.usable.copy()
    for group in fits:
        constant &= (group.sample.deviations == 0) & (group.sample.mean == fits[0].sample.mean)
    separated = np.any([contrast.separated for contrast in statistic.contrasts], axis=0)
    return inputs.fields(fault, None if fault else calibration.caution()) | {
        "statistic": statistic.statistic,
        "pvalue": statistic.pvalue,
        "blocks": _block_table([fit.labels for fit in fits], inputs.groups),
        "constant_edges": int(constant.sum()) + statistic.support.n_outside,
        "separated_edges": int(separated.sum()),
        "untested_edges": int((~statistic.usable).sum()),
        "_contrasts": [contrast.values for contrast in statistic.contrasts],
    }


def _directed_fields(
    inputs: Inputs, estimator: str, statistic: DirectedStatistic
) -> dict[str, Any]:
    fault = inputs.dependence() or directed_fault(statistic)
    return inputs.fields(fault, None if fault else directed_caution(estimator)) | {
        "statistic": statistic.statistic,
        "pvalue": statistic.pvalue,
        "degrees_of_freedom": statistic.degrees_of_freedom,
        "draws": np.zeros(0),
        "rejection_rate": math.nan,
        "blocks": _block_table([statistic.labels] * len(inputs.pairs), inputs.groups),
        # A pair of nodes has two edges.
        "constant_edges": 2 * int(statistic.constant.sum()),
        "separated_edges": 0,
        "untested_edges": 2 * int((~statistic.symmetric.usable).sum()),
        "_contrasts": [contrast.values for contrast in statistic.symmetric.contrasts],
        "_antisymmetric": [contrast.values for contrast in statistic.antisymmetric.contrasts],
    }


def _fit_groups(
    inputs: Inputs, estimator: str, blocks: Any, bandwidth: float, n_jobs: int
) -> list[Fit]:
    """Fit the groups side by side, and give MNBS the threads that are left over."""
    n_jobs = n_jobs if inputs.support.n_nodes >= _THREADED_NODES else 1
    each = max(1, n_jobs // len(inputs.samples))
    estimate = partial(fit, estimator=estimator, blocks=blocks, bandwidth=bandwidth, n_jobs=each)
    return list(ordered_map(estimate, inputs.samples, n_jobs))


def _check_rho(rho: str, draws: int) -> None:
    if check_choice("rho", rho, ("closed", "draws")) == "draws" and draws < _LEAST_DRAWS_FOR_RHO:
        raise InputError(
            Option("rho", "draws")
            + f" needs at least {_LEAST_DRAWS_FOR_RHO} draws, not {draws}. Make more, or use "
            + Option("rho", "closed")
            + "."
        )


def _recorded(value: Any) -> Any:
    """Keep numbers for the summary, but not whole matrices."""
    parts = value.values() if isinstance(value, Mapping) else value
    small = not pd.api.types.is_list_like(value) or all(map(np.isscalar, parts))
    return value if small and np.ndim(value) < 2 else "matrices, not recorded"


def _block_table(labels: Sequence[Array | None], groups: Groups) -> pd.DataFrame | None:
    if labels[0] is None:
        return None
    return pd.DataFrame(np.array(labels).T, groups.population.nodes.index, pd.Index(groups.labels))
