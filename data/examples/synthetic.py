"""Simulated problems beside the reference one."""

import numpy as np

from priorpath.data.case import Case, Ranges
from priorpath.data.examples.deconvolution import E, S
from priorpath.solver import Problem
from priorpath.solver.operators import SeparableBlur

# The paper's field: 50 stars on 128 × 128 pixels, blurred by 1% of its side.
_STARS_A_PIXEL = 50 / 128**2
_BLUR_PIXELS = 1.28


def sensing(noise: float, seed: int, size: int, measurements: int, spikes: int) -> Case:
    """Measure a few spikes through a Gaussian random matrix."""
    random = np.random.default_rng(seed)
    A = random.standard_normal((measurements, size)) / np.sqrt(measurements)
    truth = np.zeros(size)
    heights = (-1) ** np.arange(spikes) * random.uniform(0.5, 2, spikes)
    truth[random.choice(size, spikes, replace=False)] = heights
    clean = A @ truth
    sigma = noise * np.abs(clean).max()
    data = clean + sigma * random.standard_normal(measurements)
    return Case(
        title="Compressed sensing",
        kind="matrix",
        problem=Problem(A, data, sigma),
        waypoints=((1.5, 1.5, 1e-3), (0.5, 1e-5, 1e-5)),
        ranges=Ranges(vartheta=(1e-9, 1.0)),
        data=data,
        axis=np.arange(size, dtype=float),
        data_axis=np.arange(measurements, dtype=float),
        truth=truth,
        description=f"{spikes} of {size} entries are not zero, and {measurements} random "
        "combinations of them are measured. A sparse prior makes up for missing equations.",
        source="Simulated.",
    )


def stars(noise: float, seed: int, size: int) -> Case:
    """Blur point sources, and observe them at half the resolution."""
    side = size // 2
    offsets = ((np.arange(side) + 0.5) * size / side)[:, None] - (np.arange(size) + 0.5)
    factor = np.exp(-0.5 * (offsets / _BLUR_PIXELS) ** 2) / (np.sqrt(2 * np.pi) * _BLUR_PIXELS)
    A = SeparableBlur(factor, factor)

    random = np.random.default_rng(seed)
    count = round(_STARS_A_PIXEL * size**2)
    truth = np.zeros(size**2)
    places = random.choice(truth.size, count, replace=False)
    truth[places] = random.uniform(1.5, 2, count)
    clean = A @ truth
    sigma = noise * clean.max()
    data = clean + sigma * random.standard_normal(clean.size)
    return Case(
        title="Star field",
        kind="image",
        problem=Problem(A, data, sigma),
        waypoints=(S, E),
        points=8,
        data=data,
        axis=np.arange(truth.size, dtype=float),
        data_axis=np.arange(data.size, dtype=float),
        truth=truth,
        axis_label="pixel",
        value_label="brightness",
        image_shape=(size, size),
        data_shape=(side, side),
        description=f"{count} stars on {size} × {size} pixels are blurred, and measured with "
        f"noise on {side} × {side} pixels.",
        source="Simulated, after section 5.2 of Si, Liu and Strang (2022).",
    )


def scalar() -> Case:
    """Raise ϑ and lower it again, on the smallest problem that has folds."""
    low, high = (0.5, 0.05, 0.01), (0.5, 0.05, 0.5)
    return Case(
        title="One unknown",
        kind="matrix",
        problem=Problem([[1.0]], [4.0]),
        waypoints=(low, high, low),
        points=81,
        spacing="log",
        ranges=Ranges(eta=(1e-4, 10.0), vartheta=(1e-3, 10.0)),
        data=np.array([4.0]),
        axis=np.zeros(1),
        data_axis=np.zeros(1),
        labels=("x",),
        description="One number is measured as 4, with σ = 1. As ϑ rises the estimate leaps up "
        "at one fold, and as ϑ falls it drops back at another: a hysteresis loop.",
        source="Constructed.",
    )
