"""Cases for what only a script can give: a `Problem`, or an operator with its data."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from priorpath.data.case import Case
from priorpath.data.models import assembly, inputs, proposal
from priorpath.data.models.noise import Noise, given_noise, residual_noise, settle_noise
from priorpath.solver import Problem


def case_of(problem: Problem, noise: Noise | None = None) -> Case:
    """Wrap a problem, as it is, in a case of the kind "matrix"."""
    m, n = problem.shape
    case = assembly.proposed_case(
        problem,
        noise or Noise(problem.noise_std, known=True),
        [],
        title="Your problem",
        kind="matrix",
        axis=np.arange(n, dtype=float),
        data_axis=np.arange(m, dtype=float),
        description=f"{m:,} equations in {n:,} unknowns, of which few are not zero.",
    )
    # The usual ϑ suits weights that undo the columns' sensitivity. A problem may have others.
    seen = problem.penalised & (problem.column_norms > 0)
    scale = np.median((problem.weights * problem.column_norms**2)[seen]) if seen.any() else 1.0
    return proposal.with_vartheta(case, proposal.DEFAULT_VARTHETA / float(scale))


def operator_case(A: LinearOperator, b: Any, noise_std: Any = None) -> Case:
    """Model b = A x + noise as `matrix_case` does, without ever forming A."""
    b = inputs.measured_vector("b", b, A.shape[0])
    problem = Problem(A, b, weights="sensitivity")
    noise = settle_noise(
        given_noise(noise_std, b),
        b,
        lambda: residual_noise(problem),
        "the residuals of a least-squares fit",
    )
    return case_of(problem.replace(noise_std=noise.std), noise)
