"""Correlation, shrunk towards the identity (Schäfer and Strimmer 2005)."""

from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, warn
from netspectest._core.memory import require_memory
from netspectest.correlation._samples import as_frame, refuse

# A variable whose range is below this share of its size varies by rounding alone.
_ROUNDING = 1e-14
_INVERTIBLE = 1e-10  # a smaller eigenvalue of a correlation matrix is taken for 0


def shrinkage_correlation(x: Any) -> tuple[Array, float]:
    """Estimate a correlation matrix by Schäfer-Strimmer shrinkage, as R's ``corpcor::cor.shrink``.

    The estimate is ``(1 - intensity) * R + intensity * I``, where R is Pearson's correlation and
    the intensity (lambda) minimises the estimated squared error. It stays usable with more
    variables than samples.

    Parameters
    ----------
    x : array or DataFrame of shape (samples, variables)
        Finite numbers.

    Returns
    -------
    correlation : array of shape (variables, variables)
    intensity : float
        From 0 (Pearson's correlation) to 1 (the identity).

    Notes
    -----
    A constant variable gets a correlation of 0 with the others, and does not affect the
    intensity. Two samples always correlate at +1 or -1 and give no estimate of the error, so
    they are shrunk all the way, to the identity. Both cases warn. One sample is an error.

    Examples
    --------
    >>> import netspectest as nst
    >>> correlation, intensity = nst.shrinkage_correlation([[1, 2], [2, 1], [3, 4], [4, 3]])
    >>> round(intensity, 3), round(float(correlation[0, 1]), 3)
    (0.0, 0.6)
    """
    frame = as_frame(x, "x")
    values = frame.to_numpy()
    refuse(frame, np.isnan(values), "x", "Fill it in, or leave that sample out.")
    if len(values) < 2:
        raise InputError("x has one sample (row), and a correlation needs several. Add samples.")
    if len(values) == 2:
        warn("Two samples cannot estimate a correlation, so the result is the identity.")
    elif (constant := is_constant(values)).any():
        warn(
            f"Column {listing(frame.columns[constant])} of x is constant, so its correlations "
            "are set to 0."
        )
    return shrink(values)


def is_constant(values: Array) -> Array:
    """Flag the columns that do not vary."""
    return np.asarray(np.ptp(values, axis=0) <= _ROUNDING * np.abs(values).max(axis=0))


def pearson(values: Array) -> Array:
    """Return the columns' correlation, with 0 for constant ones."""
    return _correlate(_unit_columns(values))


def shrink(values: Array) -> tuple[Array, float]:
    """Return the shrinkage correlation of checked values, and its intensity."""
    unit = _unit_columns(values)
    correlation = _correlate(unit)
    np.fill_diagonal(correlation, 0)
    signal = np.vdot(correlation, correlation)
    intensity = 1.0
    if len(unit) > 2 and signal > _ROUNDING**2:
        # Var(r_ij) = (n sum_k u_ki^2 u_kj^2 - r_ij^2) / (n - 1), summed here over i != j.
        squares = unit**2
        products = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
        variance = (len(unit) * products - signal) / (len(unit) - 1)
        intensity = float(np.clip(variance / signal, 0, 1))
    correlation *= 1 - intensity
    np.fill_diagonal(correlation, 1)
    return correlation + 0.0, intensity  # adding zero clears negative zeros


def shrink_partial(values: Array) -> tuple[Array, float]:
    """Return shrinkage partial correlations, as R's ``corpcor::pcor.shrink``, and the intensity.

    Each is the correlation of two variables given all the others. A constant variable gets 0.
    """
    correlation, intensity = shrink(values)
    # Shrinking lifts every eigenvalue to the intensity or more, so only 0 can leave it singular.
    if intensity > _INVERTIBLE:
        return partial_of_precision(np.linalg.inv(correlation)), intensity
    return partial_of_precision(np.linalg.pinv(correlation, _INVERTIBLE, hermitian=True)), intensity


def partial_of_precision(precision: Array) -> Array:
    """Return -P[i, j] / sqrt(P[i, i] P[j, j]) for an inverse covariance P, with a unit diagonal."""
    scale = np.sqrt(np.diagonal(precision))
    partial = np.clip(-(precision + precision.T) / (2 * np.outer(scale, scale)), -1, 1)
    np.fill_diagonal(partial, 1)
    return np.asarray(partial + 0.0)


def _unit_columns(values: Array) -> Array:
    """Centre each column and give it length 1; constant columns become 0."""
    varies = ~is_constant(values)
    centred = values[:, varies] - values[:, varies].mean(axis=0)
    centred /= np.abs(centred).max(axis=0)  # so that squares neither overflow nor vanish
    unit = np.zeros(values.shape)
    unit[:, varies] = centred / np.linalg.norm(centred, axis=0)
    return unit


def _correlate(unit: Array) -> Array:
    size = unit.shape[1]
    require_memory(
        16 * size**2,
        f"Correlating {size:,} variables",
        "Check that the variables are the columns, or use fewer of them.",
    )
    correlation = unit.T @ unit
    np.fill_diagonal(correlation, 1)
    return np.asarray(np.clip(correlation, -1, 1, out=correlation))
