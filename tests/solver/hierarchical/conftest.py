"""The reference problem, and a dense check that shares no code with the solver."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import j1

from priorpath.solver import Problem, follow


@pytest.fixture(scope="session")
def ends():
    """The waypoints S and E."""
    return (1.5, 1.5, 1e-5), (0.5, 1e-5, 1e-6)


@pytest.fixture(scope="session")
def deconvolution():
    def build(n=128, seed=0):
        t, s = np.linspace(0, 1, n), (4 + np.arange(1, 92)) / 100
        distance = np.maximum(40 * np.abs(s[:, None] - t), 1e-12)
        weights = np.full(n, 1 / (n - 1))
        weights[[0, -1]] /= 2
        A = ((j1(distance) / distance) ** 2 * weights) @ np.tri(n)
        x = np.zeros(n)
        x[np.array([22, 50, 61, 93, 106]) * (n - 1) // 127] = 1, -2.4, 2.8, -0.6, -0.8
        sigma = 0.01 * np.abs(A @ x).max()
        return Problem(A, A @ x + sigma * np.random.default_rng(seed).standard_normal(91), sigma)

    return build


@pytest.fixture(scope="session")
def paper_problem(deconvolution):
    return deconvolution()


@pytest.fixture(scope="session")
def paper_path(paper_problem, ends):
    return follow(paper_problem, ends)


@pytest.fixture(scope="session")
def gaussian_problem():
    """Make a random problem with three entries switched on."""

    def build(m=20, n=30, seed=0, **options):
        rng = np.random.default_rng(seed)
        A = rng.standard_normal((m, n))
        b = A[:, [1, 3, 4]] @ [2.0, -1.0, 1.5] + 0.1 * rng.standard_normal(m)
        return Problem(A, b, 0.1, **options)

    return build


@pytest.fixture(scope="session")
def exact():
    """Work out everything about a snapshot from an SVD and dense eigenvalues."""

    def analyse(problem, snapshot):
        sigma, keep = np.broadcast_to(problem.noise_std, problem.shape[0]), problem.penalised
        A, b = (problem.A @ np.eye(problem.shape[1])) / sigma[:, None], problem.b / sigma
        (r, eta, vartheta), theta = snapshot.psi, snapshot.theta[keep]
        v, xi = snapshot.x[keep] / np.sqrt(theta), theta / (vartheta * problem.weights[keep])
        misfit = b - A @ snapshot.x
        energy = (misfit @ misfit + v @ v) / 2 + np.sum(xi**r - eta * np.log(xi))

        basis = np.linalg.qr(A[:, ~keep])[0]
        B = (A - basis @ (basis.T @ A))[:, keep] * np.sqrt(theta)
        _, singular, right = np.linalg.svd(B)
        root = right.T / np.sqrt(1 + np.pad(singular, (0, v.size - singular.size)) ** 2)
        c, identity = v**2 / 2 + r**2 * xi**r, np.eye(v.size)
        coupled = root * (v / np.sqrt(c))[:, None]
        middle = identity - coupled.T @ coupled
        inverse_m = root @ np.linalg.solve(middle, root.T)

        g_v, g_phi = v - B.T @ misfit, r * xi**r - eta - v**2 / 2
        dphi = (v * (inverse_m @ (-g_v - v * g_phi / c)) - g_phi) / c
        off_best = np.abs(root @ (root.T @ g_v)).max() / max(np.abs(v).max(), 1e-300)
        hessian = np.block([[B.T @ B + identity, -np.diag(v)], [-np.diag(v), np.diag(c)]])
        spread = np.hstack([identity, np.diag(v / c)])
        inverse = spread.T @ inverse_m @ spread + np.diag(np.r_[0 * c, 1 / c])
        margin = np.linalg.eigvalsh(middle)[0]
        free_fit = np.abs(basis.T @ misfit).max(initial=0)
        return SimpleNamespace(
            energy=energy,
            margin=margin,
            condition=np.linalg.eigvalsh(hessian)[-1] * np.linalg.eigvalsh(inverse)[-1],
            is_minimum=margin > 0 and max(np.abs(dphi).max(), off_best, free_fit) < 1e-5,
        )

    return analyse


@pytest.fixture(scope="session")
def assert_all_minima(exact):
    def check(path):
        assert path.converged.all()
        for snapshot in path:
            truth = exact(path.problem, snapshot)
            assert truth.is_minimum
            assert snapshot.objective == pytest.approx(truth.energy, rel=1e-9)
            if path.options["diagnostics"]:
                assert snapshot.condition == pytest.approx(truth.condition, rel=0.05)
                assert snapshot.margin == pytest.approx(truth.margin, abs=5e-6)

    return check
