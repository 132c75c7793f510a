"""Checks of the arrays that the builders take, in which values may be missing."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector


def shape_of(name: str, value: Any) -> tuple[int, ...]:
    """Return the shape without copying an array, so that limits can be checked first."""
    try:
        return tuple(np.shape(value))
    except ValueError as error:
        raise ValueError(f"{name} must be an array of numbers, with rows of one length.") from error


def measured(name: str, value: Any) -> Matrix:
    """Return a float copy in which NaN stands for all that is masked, None or infinite."""
    shape_of(name, value)
    array = np.asarray(value)
    if array.dtype.kind not in "biufO":
        return checks.real_array(name, array)  # Raises, and says what the array holds.
    try:
        array = np.array(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers, with NaN for a missing one.") from error
    array[~np.isfinite(array)] = np.nan
    if np.ma.isMaskedArray(value):
        array[np.ma.getmaskarray(value)] = np.nan
    return array


def measured_vector(name: str, value: Any, size: int | None = None) -> Vector:
    """Return `measured` values as a vector. A single row or column will do."""
    array = measured(name, value)
    if array.size != max(array.shape, default=0) or array.size == 0:
        raise ValueError(f"{name} must be one column of numbers, but has shape {array.shape}.")
    if size is not None and array.size != size:
        raise ValueError(f"{name} has {array.size} values, but needs {size}: one for each row.")
    return array.reshape(-1)


def texts(name: str, values: Iterable[Any], size: int) -> list[str]:
    """Return one piece of text for each of `size` things."""
    result = [str(value) for value in values]
    if len(result) != size:
        raise ValueError(f"There are {len(result)} {name}, but {size} are needed.")
    return result


def wish(name: str, value: str) -> bool | None:
    """Return whether an allowance is forced on or off, or None if the data are to decide."""
    wishes = {"auto": None, "on": True, "off": False}
    return wishes[checks.choice(name, value, wishes)]


def outlier_note(count: int) -> list[str]:
    """Say how many outliers were set aside, if any were."""
    if not count:
        return []
    return [f"Set aside {count:,} outlier{'s' * (count > 1)}. To keep all, use --outliers off."]


def missing_note(missing: int, total: int, what: str) -> list[str]:
    """Say how many rows or pixels were left out, if any were."""
    if not missing:
        return []
    verb = "was" if missing == 1 else "were"
    return [f"{missing:,} of {total:,} {what} {verb} left out for missing values."]


def check_enough(count: int, least: int, what: str) -> None:
    """Refuse data with too little left to fit."""
    if count < least:
        raise ValueError(
            f"At least {least} {what} without missing values are needed, and there are {count}. "
            "Check that the right columns were chosen, and that they were read as numbers."
        )
