import numpy as np
import pytest

from priorpath.solver.posterior import diagnose


def _quadrature(problem, psi, points=60, span=(-12, 12)):
    """Integrate x out exactly, and log θ on a grid. Return the means of x, x² and log θ."""
    r, eta, vartheta = psi
    A, b, on = problem.columns(range(problem.shape[1])), problem.whitened_b, problem.penalised
    axes = np.meshgrid(*[np.linspace(*span, points)] * on.sum(), indexing="ij")
    u = np.stack(axes, axis=-1).reshape(-1, on.sum())
    log_theta = u + np.log(vartheta * problem.weights[on])
    precision = np.zeros((len(u), on.size))
    precision[:, on] = np.exp(-log_theta)
    H = A.T @ A + precision[:, None, :] * np.eye(on.size)
    covariance = np.linalg.inv(H)
    mean = covariance @ (A.T @ b)
    log_weight = mean @ (A.T @ b) / 2 - np.linalg.slogdet(H)[1] / 2
    with np.errstate(over="ignore"):
        log_weight += ((eta + 1) * u - np.exp(r * u)).sum(axis=1)
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()
    assert weight[np.isin(u, span).any(axis=1)].sum() < 1e-3, "The grid is too short."
    square = mean**2 + np.diagonal(covariance, axis1=1, axis2=2)
    return weight @ mean, weight @ square, weight @ log_theta


def _errors(values, expected):
    """Return by how many standard errors the means of (chains, draws, k) values are off."""
    sizes = diagnose(values).bulk
    assert sizes.min() > 100, "Too few effective draws for the comparison to mean anything."
    return (values.mean(axis=(0, 1)) - expected) / values.std(axis=(0, 1)) * np.sqrt(sizes)


@pytest.fixture(scope="session")
def quadrature():
    return _quadrature


@pytest.fixture(scope="session")
def worst_error():
    """The largest error of x, x² and log θ against their exact means, in standard errors."""

    def worst(draws, exact):
        on = np.isfinite(draws.theta[0, 0])
        values = draws.x, draws.x**2, np.log(draws.theta[:, :, on])
        return max(np.abs(_errors(*pair)).max() for pair in zip(values, exact, strict=True))

    return worst
