"""The reference problem: section 5.1 of Si, Liu and Strang (2022)."""

import numpy as np
from scipy.special import j1

from priorpath.data.case import Case
from priorpath.solver import Problem
from priorpath.solver.arrays import Psi
from priorpath.solver.operators import Steps

S: Psi = (1.5, 1.5, 1e-5)
"""The paper's start, where the problem is convex."""
E: Psi = (0.5, 1e-5, 1e-6)
"""The paper's end, where the prior favours few jumps."""
ROUTES: tuple[tuple[Psi, ...], ...] = (
    (S, (E[0], S[1], S[2]), E),
    (S, (S[0], E[1], S[2]), E),
    (S, (S[0], S[1], E[2]), E),
)
"""The paper's three routes from S to E, which move r, η or ϑ first."""

_JUMPS = (1.0, -2.4, 2.8, -0.6, -0.8)
_JUMP_TIMES = np.array([22, 50, 61, 93, 106]) / 127
_KERNEL_RATE = 40


def deconvolution(noise: float, seed: int, size: int) -> Case:
    """Blur five jumps with an Airy kernel, and observe them at 91 points."""
    times = np.linspace(0, 1, size)
    observed_at = (4 + np.arange(1, 92)) / 100
    distance = _KERNEL_RATE * np.abs(observed_at[:, None] - times)
    amplitude = np.divide(j1(distance), distance, np.full_like(distance, 0.5), where=distance > 0)
    trapezoid = np.full(size, 1 / (size - 1))
    trapezoid[[0, -1]] /= 2
    A = (amplitude**2 * trapezoid) @ np.tri(size)

    truth = np.zeros(size)
    truth[np.rint(_JUMP_TIMES * (size - 1)).astype(int)] = _JUMPS
    clean = A @ truth
    sigma = noise * np.abs(clean).max()
    data = clean + sigma * np.random.default_rng(seed).standard_normal(clean.size)
    return Case(
        title="Deconvolution",
        kind="steps",
        problem=Problem(A, data, sigma),
        waypoints=(S, E),
        data=data,
        axis=times,
        data_axis=observed_at,
        signal_map=Steps(size),
        truth=truth,
        axis_label="position",
        value_label="signal",
        description="A signal with five jumps is blurred, and measured with noise at 91 points. "
        "The unknowns are its increments, nearly all of which are zero.",
        source="Simulated, after section 5.1 of Si, Liu and Strang (2022).",
    )
