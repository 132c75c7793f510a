import numpy as np
import pytest

from priorpath.solver import Problem
from priorpath.solver.hierarchical.linear import Indefinite
from priorpath.solver.hierarchical.linear.dense import SquareSystem, WideSystem


@pytest.mark.parametrize("form", [SquareSystem, WideSystem])
@pytest.mark.parametrize("largest", [1e2, 1e14])
def test_dense_forms_solve_and_judge_definiteness(form, largest):
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(30):
        A, rhs = rng.standard_normal((8, 20)), rng.standard_normal(20)
        theta = np.r_[1.0, largest, 10 ** rng.uniform(-12, 0, 18)]
        diagonal = np.r_[0.0, rng.uniform(-0.1, 1, 19)] / theta
        scale = 1 / np.sqrt((A**2).sum(axis=0) + np.abs(diagonal))
        scaled = scale[:, None] * (A.T @ A + np.diag(diagonal)) * scale
        system = form(Problem(A, np.zeros(8), free=[0]))
        verdicts.add(definite := np.linalg.eigvalsh(scaled)[0] > 0)
        if definite:
            solution = system.factor(diagonal, theta).solve(rhs)
            assert solution / scale == pytest.approx(np.linalg.solve(scaled, scale * rhs), abs=1e-8)
        else:
            with pytest.raises(Indefinite):
                system.factor(diagonal, theta)
    assert verdicts == {True, False}
