"""Partial correlations from a covariance estimator of scikit-learn, such as the graphical lasso."""

from typing import Any

import numpy as np
from scipy import linalg

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, warn
from netspectest._core.remedies import Option
from netspectest.correlation._shrinkage import is_constant, partial_of_precision

_LONG_SECONDS = 30


def is_estimator(method: Any) -> bool:
    """Tell an instance of one of the classes in ``sklearn.covariance``, or of one like them."""
    return not isinstance(method, type) and hasattr(method, "fit") and hasattr(method, "error_norm")


def estimator_name(estimator: Any) -> str:
    """Return the estimator with the settings that are not its defaults, on one line."""
    return " ".join(repr(estimator).split())


def announce_fits(estimator: Any, seconds: float, count: int) -> None:
    """Warn of the cost of `count` fits, given the `seconds` that the first one took."""
    if seconds * count > _LONG_SECONDS:
        warn(
            f"{estimator_name(estimator)} took {seconds:.2g} s for one network, so {count:,} will "
            f"take roughly {max(seconds * count / 60, 1):,.0f} min on one core. "
            + Option("method", "partial")
            + " takes a small fraction of that."
        )


def fitted_partial(estimator: Any, values: Array, where: str = "the samples") -> Array:
    """Fit a copy of `estimator` to samples x variables, and return the partial correlations.

    The variables are standardised first, since a penalty would otherwise depend on their units.
    Constant ones take no part, and get 0.
    """
    from sklearn.base import clone

    varies, partial = ~is_constant(values), np.eye(values.shape[1])
    if varies.sum() < 2:
        return partial
    own = values[:, varies]
    try:
        fitted = clone(estimator).fit((own - own.mean(axis=0)) / own.std(axis=0))
        precision = getattr(fitted, "precision_", None)
        if precision is None:
            precision = linalg.pinvh(fitted.covariance_)
    except (ValueError, FloatingPointError) as error:  # LinAlgError is a ValueError
        raise InputError(
            f"{estimator_name(estimator)} cannot be fitted to {where}: {str(error).rstrip('.')}. "
            "Give it a stronger penalty, or use " + Option("method", "partial") + "."
        ) from error
    partial[np.ix_(varies, varies)] = partial_of_precision(precision)
    return partial
