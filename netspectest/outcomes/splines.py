"""Which numeric covariates need a curve, judged from the networks and without the tested effect."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from scipy import special

from netspectest._core.edges import Array
from netspectest.data.edge_index import EdgeIndex
from netspectest.engine.stages import EdgeData, balance, typical_variance
from netspectest.engine.whitening import whiten_nodes
from netspectest.model.hypothesis import Nuisance, unit_columns

_ROWS_PER_COLUMN = 10  # degrees of freedom that pay for each column that splines add
_ROWS_FOR = {4: 20, 7: 100, 12: 300}  # and that it takes to try so many knots at all
# A needless curve costs a little power and a missed one breaks the level, so the first is taken on
# slight evidence.
_FIRST_CURVE, _MORE_KNOTS = 0.1, 0.005
_RIDGE = 0.5


def choose_knots(
    data: EdgeData, index: EdgeIndex, curves: Mapping[Hashable, Mapping[int, Array]]
) -> dict[Hashable, tuple[int, float]]:
    """Return the knots that each covariate needs, and the p-value against its straight line.

    `curves` has each covariate's nonlinear columns for each number of knots, and `data`,
    which is used up,
    has been fitted with straight lines. The tested matrix plays no part.
    """
    budget = (data.nuisance.df - data.hypothesis.rank) // _ROWS_PER_COLUMN
    steps: dict[tuple[Hashable, int], Array] = {}
    for name, nonlinear in curves.items():
        stiffer = data.nuisance
        for knots in [k for k, rows in _ROWS_FOR.items() if rows <= data.nuisance.df] or [3]:
            steps[name, knots] = _added(stiffer, nonlinear[knots])
            stiffer = data.nuisance.extended(unit_columns(nonlinear[knots])[0])
    # The tables see a curve as the plain edges show it, and the verdict as whitened ones do.
    data = balance(data)
    plain = _nonlinearity(data, steps)
    whitened = _nonlinearity(whiten_nodes(data, index, _RIDGE), steps)
    pvalues = {step: min(1.0, 2 * plain[step], 2 * whitened[step]) for step in steps}
    chosen: dict[Hashable, tuple[int, float]] = {}
    least = {name: min(p for (own, _), p in pvalues.items() if own == name) for name in curves}
    for name in sorted(curves, key=least.__getitem__):
        wanted = [
            knots
            for (own, knots), p in pvalues.items()
            if own == name and p < (_FIRST_CURVE if knots <= 4 else _MORE_KNOTS)
        ]
        cost = {k: nonlinear.shape[1] for k, nonlinear in curves[name].items()}
        knots = max(
            (k for k in cost if k <= max(wanted, default=0) and cost[k] <= budget), default=0
        )
        chosen[name] = knots, least[name]
        budget -= cost.get(knots, 0)
    return chosen


def _added(model: Nuisance, nonlinear: Array) -> Array:
    """Return orthonormal columns for what `nonlinear` adds to a model, strongest first."""
    vectors, sizes, _ = np.linalg.svd(
        model.residuals(unit_columns(nonlinear)[0]), full_matrices=False
    )
    return np.asarray(vectors[:, sizes**2 > 1e-9])


def _nonlinearity(
    data: EdgeData, steps: Mapping[tuple[Hashable, int], Array]
) -> dict[tuple[Hashable, int], float]:
    """Test each set of columns by its sum of squares over the edges, and by its largest edge."""
    usable, df = data.df > 0, data.df[data.df > 0]
    if not usable.any():
        return dict.fromkeys(steps, 1.0)
    variance = typical_variance(data.gram(data.sample_rows()), data.row_squares, data.nuisance.df)
    dimensions = np.clip(
        data.row_squares.sum() / data.nuisance.df / max(variance, 1e-12), 1, len(df)
    )
    pvalues = dict.fromkeys(steps, 1.0)
    for step, columns in steps.items():
        if 0 < (rank := columns.shape[1]) < df.min():
            shares = (data.scores(columns[None])[0].astype(float) ** 2).sum(axis=0)[usable] / df
            rest = np.mean(df) - rank
            overall = special.betainc(
                dimensions * rest / 2, dimensions * rank / 2, _left(shares.mean())
            )
            edgewise = special.betainc((df - rank) / 2, rank / 2, _left(shares)).min() * len(df)
            # One edge must be far clearer than all together, since real edges have heavy tails.
            pvalues[step] = float(min(overall, 100 * edgewise))
    return pvalues


def _left(share: Any) -> Any:
    return np.clip(1 - share, 0, 1)
