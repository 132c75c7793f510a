"""Checks of input that all methods share.

Each returns a clean copy of what it was given, or raises a ValueError that names the cause.
"""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from priorpath.solver.arrays import Indices, Matrix, Vector


def real_array(name: str, value: Any) -> Matrix:
    """Return a float64 copy of an array of any shape, whose entries must be real and finite."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries. Fill them in, or leave those rows out.")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers, with rows of one length.") from error
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex. Stack the real and imaginary parts as real numbers.")
    if value is None or array.dtype.kind not in "biufO":
        raise ValueError(f"{name} must hold real numbers, but is {_brief(value)}.")
    try:
        array = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers, but is {_brief(value)}.") from error
    finite = np.isfinite(array)
    if not finite.all():
        first = tuple(int(i) for i in np.argwhere(~finite)[0])
        kind = "NaN" if np.isnan(array[first]) else "infinity"
        place = f" at index {', '.join(map(str, first))}" if first else ""
        raise ValueError(f"{name} has {kind}{place}. Every value must be finite.")
    return array


def vector(name: str, value: Any, size: int | None = None) -> Vector:
    """Return a vector, of the given size if there is one. A single row or column will do."""
    array = real_array(name, value)
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}.")
    if size is not None and array.size != size:
        raise ValueError(f"{name} has shape {array.shape}, but must have {size} entries.")
    if array.size == 0:
        raise ValueError(f"{name} is empty.")
    return array.reshape(-1)


def positive_values(name: str, value: Any, size: int) -> Vector:
    """Return `size` positive numbers, given either one for all or one each."""
    array = real_array(name, value)
    values = np.full(size, array.item()) if array.size == 1 else vector(name, array, size)
    if (values <= 0).any():
        raise ValueError(f"{name} must be positive, but holds {values.min():g}.")
    return values


def matrix(name: str, value: Any) -> Matrix:
    """Return a dense matrix with at least one row and one column."""
    array = real_array(name, value.toarray() if sparse.issparse(value) else value)
    _check_matrix_shape(name, array.shape)
    return array


def linear_map(name: str, value: Any) -> Any:
    """Return a dense matrix, a CSC array or a LinearOperator, as the value is stored."""
    if sparse.issparse(value):
        _check_matrix_shape(name, value.shape)
        stored = sparse.csc_array(value, copy=True)
        stored.sum_duplicates()
        stored.data = real_array(f"The sparse data of {name}", stored.data)
        return stored
    if hasattr(value, "matvec") and hasattr(value, "shape"):
        return _operator(name, value)
    return matrix(name, value)


def number(name: str, value: Any) -> float:
    """Return one finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    try:
        valid = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        valid = False
    if not valid:
        raise ValueError(f"{name} must be a finite real number, but is {_brief(value)}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return one finite number above zero."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, but is {result:g}.")
    return result


def count(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """Return a whole number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number, but is {_brief(value)}.")
    result = int(value)
    if result < least or (most is not None and result > most):
        bounds = f"at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {bounds}, but is {result}.")
    return result


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return one of the choices."""
    if not isinstance(value, str) or value not in choices:
        known = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {known}, but is {_brief(value)}.")
    return value


def indices(name: str, value: Any, size: int) -> Indices:
    """Return positions among `size`, given whole numbers (negative from the end) or a mask."""
    try:
        array = np.atleast_1d(sorted(value) if isinstance(value, set | frozenset) else value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a list of indices, but is {_brief(value)}.") from error
    if array.size == 0:
        return np.empty(0, dtype=np.intp)
    if array.dtype.kind == "b":
        if array.shape != (size,):
            raise ValueError(f"{name} is a mask of shape {array.shape}, but needs {size} entries.")
        return np.flatnonzero(array)
    if array.dtype.kind not in "iu" or array.ndim != 1:
        raise ValueError(f"{name} must be a list of whole numbers, but is {_brief(value)}.")
    outside = (array < -size) | (array >= size)
    if outside.any():
        raise ValueError(f"{name} holds {array[outside][0]}, outside the range 0 to {size - 1}.")
    return array.astype(np.intp) % size


def _operator(name: str, value: Any) -> LinearOperator:
    _check_matrix_shape(name, tuple(value.shape))
    if not isinstance(value, LinearOperator):
        value = LinearOperator(
            value.shape,
            value.matvec,
            getattr(value, "rmatvec", None),
            dtype=getattr(value, "dtype", None),
        )
    # One product each way finds a missing adjoint, and NaN or complex entries, before a solve does.
    m, n = value.shape
    try:
        products = value.matvec(np.ones(n)), value.rmatvec(np.ones(m))
    except NotImplementedError as error:
        raise ValueError(f"{name} has no adjoint. Give the LinearOperator an rmatvec.") from error
    for product in products:
        real_array(f"A product with {name}", product)
    return value


def _check_matrix_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise ValueError(
            f"{name} must be a matrix, but has shape {shape}. "
            "For a single column, reshape it to (-1, 1)."
        )
    if 0 in shape:
        raise ValueError(f"{name} is empty: it has shape {shape}.")


def _brief(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 40 else text[:39] + "…"
