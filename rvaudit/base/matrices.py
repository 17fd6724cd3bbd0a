"""Validators for the vectors and matrices that define multivariate laws."""

from typing import Any

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.errors import InputError

#: Eigenvalues of a correlation matrix within this of 0 are rounding.
SINGULAR = 1e-10


def finite_array(name: str, value: Any, dimensions: int) -> Array:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim != dimensions or not array.size or not np.isfinite(array).all():
        kind = "list" if dimensions == 1 else "matrix"
        raise InputError(f"{name}={value!r} cannot be used. Give a {kind} of finite numbers.")
    return array


def covariance_matrix(name: str, value: Any, size: int) -> Array:
    matrix = finite_array(name, value, 2)
    if matrix.shape != (size, size):
        raise InputError(f"{name} has shape {matrix.shape}. Give a {size} by {size} matrix.")
    scaled = matrix / np.outer(scales(matrix), scales(matrix))
    if not np.allclose(scaled, scaled.T, rtol=0, atol=1e-9):
        raise InputError(
            f"{name}={matrix.tolist()} is not symmetric. Give (A + A.T) / 2, or A @ A.T."
        )
    if (least := np.linalg.eigvalsh(scaled)[0]) < -SINGULAR * size:
        raise InputError(
            f"{name}={matrix.tolist()} is not positive semi-definite: scaled to a unit diagonal it "
            f"has the eigenvalue {least:.3g}. Correct it, or clip its negative eigenvalues to 0."
        )
    return (matrix + matrix.T) / 2


def correlation_matrix(name: str, value: Any, size: int) -> Array:
    matrix = covariance_matrix(name, value, size)
    if not np.allclose(np.diag(matrix), 1):
        raise InputError(
            f"{name} has the diagonal {np.diag(matrix).tolist()}. Give a correlation "
            "matrix, with 1 there."
        )
    return matrix


def scales(covariance: Array) -> Array:
    """Standard deviations, with 1 for a coordinate that is constant."""
    variances = np.abs(np.diag(covariance))
    return np.sqrt(np.where(variances > 0, variances, 1))
