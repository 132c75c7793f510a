import io
import pathlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from priorpath.data import load_example
from priorpath.data.models import regression_case
from priorpath.data.writers.posterior import bands_csv, draws_npz, laplace_csv
from priorpath.solver import Draws, posterior, solve

SAMPLES = pathlib.Path(__file__).with_name("samples")


@pytest.fixture
def made_up(sample):
    """Draws that do not depend on the sampler. The quantiles of 41 values are two of them."""
    case, path = sample
    x = np.arange(41.0)[None, :, None] * [0.25, -0.125, 0.5]
    theta = np.ones_like(x) * [np.inf, 0.5, 2]
    summaries = x.mean(axis=(0, 1)), np.array([3.0, 1.5, 6.0]), np.array([0, 0.5, 1])
    return case, path[-1], Draws(path[-1].psi, x, theta, *summaries)


def test_bands_version_1_is_unchanged(made_up):
    written, frozen = pd.read_csv(io.BytesIO(bands_csv(*made_up))), SAMPLES / "bands-1.csv"
    pd.testing.assert_frame_equal(written, pd.read_csv(frozen))
    assert written["low"].tolist() == pytest.approx([0.25, 0.125, 0.625])
    assert set(written["band"]) == {"posterior, not mixed"}


def test_draws_version_1_is_unchanged(made_up):
    written = np.load(io.BytesIO(draws_npz(*made_up)), allow_pickle=False)
    with np.load(SAMPLES / "draws-1.npz", allow_pickle=False) as frozen:
        for name in set(frozen) - {"program", "warnings"}:
            is_number = frozen[name].dtype.kind == "f"
            check = np.testing.assert_allclose if is_number else np.testing.assert_array_equal
            check(written[name], frozen[name], err_msg=name)
    assert not written["mixed"] and "One chain" in written["warnings"][0]


def test_both_bands_agree_with_least_squares_under_a_flat_gaussian_prior():
    random = np.random.default_rng(0)
    X = random.standard_normal((30, 2))
    case = regression_case(X, X @ [2, -1] + random.standard_normal(30), ["=a", "b"])
    problem = case.problem
    mode = solve(problem, (1, 1e6, 1.0))
    A = problem.columns(range(problem.shape[1]))
    covariance = np.linalg.inv(A.T @ A)
    mean, std = covariance @ A.T @ problem.whitened_b, np.sqrt(covariance.diagonal())
    draws = posterior.sample(problem, mode, 600, warmup=50)
    files = laplace_csv(case, mode), bands_csv(case, mode, draws)
    for file, band in zip(files, ("laplace", "posterior"), strict=True):
        table = pd.read_csv(io.BytesIO(file))
        rows = table.index
        assert set(table["band"]) == {band} and "'=a" in table["label"].tolist()
        np.testing.assert_allclose((table["high"] - mean[rows]) / std[rows], 2, atol=0.25)
        np.testing.assert_allclose((table["low"] - mean[rows]) / std[rows], -2, atol=0.25)


@pytest.mark.parametrize("write", [bands_csv, draws_npz])
def test_draws_of_another_prior_or_problem_are_refused(made_up, write):
    case, snapshot, draws = made_up
    with pytest.raises(ValueError, match="another problem or another ψ"):
        write(case, replace(snapshot, psi=(1, 1, 1)), draws)
    with pytest.raises(ValueError, match="another problem or another ψ"):
        write(load_example("scalar"), snapshot, draws)
