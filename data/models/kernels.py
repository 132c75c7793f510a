"""The shapes of a peak, and the checks of a shape that a user gives."""

from typing import Any

import numpy as np

from priorpath.data.models import inputs
from priorpath.data.models.limits import MAX_CELLS, check_limit
from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector

# How many widths each shape is kept for: until 1e-5 of its height, or 1e-3 for the Lorentzian,
# whose tails would otherwise fill the band that makes the problem quick to solve.
_REACH = {"gaussian": 2.04, "lorentzian": 16.0, "exponential": 11.5}
SHAPES = tuple(_REACH)


def profile(shape: str, offsets: Matrix) -> Matrix:
    """Evaluate a peak of height 1 at offsets in units of its width.

    The width is the full width at half maximum, or the decay time of the exponential.
    """
    if shape == "gaussian":
        return np.exp2(-4 * offsets**2)
    if shape == "lorentzian":
        return 1 / (1 + 4 * offsets**2)
    return np.exp(-np.abs(offsets)) * (offsets >= 0)


def kernel_length(shape: str, width: float, samples: int) -> int:
    """Return the length of `sampled_kernel`, without making it."""
    reach = int(min(np.ceil(_REACH[shape] * width), samples - 1))
    return reach + 1 if shape == "exponential" else 2 * reach + 1


def sampled_kernel(shape: str, width: float, samples: int) -> tuple[Vector, int]:
    """Return a peak whose width is given in samples, and the index of its top."""
    length = kernel_length(shape, width, samples)
    check_band(length, samples)
    centre = 0 if shape == "exponential" else length // 2
    return profile(shape, (np.arange(length) - centre) / width), centre


def width_in_samples(width: Any, step: float, samples: int) -> float:
    """Convert a width from the units of the axis, and refuse one that no data could show."""
    result = checks.positive("The width", width) / step
    if not 0.05 <= result <= samples:
        raise ValueError(
            f"The width {width:g} is {result:.3g} samples, of {samples:,} that are {step:.4g} "
            "apart. Give it in the units of the time or position column."
        )
    return result


def given_kernel(kernel: Any, samples: int) -> Vector:
    """Check a kernel's samples, which must be as far apart as the data's."""
    check_band(int(np.prod(inputs.shape_of("The kernel", kernel))), samples)
    taps = checks.vector("The kernel", kernel)
    if not taps.any():
        raise ValueError("The kernel is zero everywhere. Give the shape of one peak.")
    return taps


def check_band(length: int, samples: int) -> None:
    """Refuse a kernel whose band would not fit in memory."""
    advice = "Use a narrower kernel, or average the series in bins."
    check_limit("entries in the kernel's band", length * max(samples, length), MAX_CELLS, advice)


def check_one_of(width: Any, kernel: Any, name: str) -> None:
    """Refuse a width together with a kernel: one of them would be ignored."""
    if width is not None and kernel is not None:
        raise ValueError(f"Both a width and a {name} were given. Keep one of them.")
