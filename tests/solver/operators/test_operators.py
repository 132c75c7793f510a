import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal, sparse

from priorpath.solver.operators import Convolution, ImageBlur, SeparableBlur, Steps


def matrix_of(function, n):
    return np.column_stack([function(unit) for unit in np.eye(n)])


def steps(rng):
    n, kernel = int(rng.integers(1, 30)), rng.normal(size=rng.integers(1, 12))
    blur = matrix_of(lambda x: ndimage.convolve1d(x, kernel, mode="nearest"), n)
    return Steps(n, kernel), blur @ np.tri(n)


def spikes(rng):
    n, kernel = int(rng.integers(1, 30)), rng.normal(size=rng.integers(1, 12))
    centre = int(rng.integers(kernel.size))
    baseline = rng.normal(size=(n, rng.integers(4)))
    peaks = sum(tap * np.eye(n, k=centre - at) for at, tap in enumerate(kernel))
    stored = sparse.csr_array(baseline) if rng.random() < 0.5 else baseline
    return Convolution(n, kernel, centre, stored), np.hstack([peaks, baseline])


def separable(rng):
    tall = np.triu(np.tril(rng.normal(size=rng.integers(1, 70, 2)), 4), -3)
    factors = [tall, rng.normal(size=rng.integers(1, 5, 2))][:: rng.choice([1, -1])]
    return SeparableBlur(*factors), np.kron(*factors)


def image(rng):
    shape, psf = tuple(rng.integers(1, 8, 2)), rng.normal(size=rng.integers(1, 10, 2))
    if rng.random() < 0.5:
        psf = np.outer(psf[:, 0], psf[0])
    top, left = np.array(psf.shape) // 2

    def blur(x):
        return signal.convolve2d(x.reshape(shape), psf)[top:, left:][: shape[0], : shape[1]].ravel()

    n, background = int(np.prod(shape)), int(rng.integers(2))
    matrix = np.hstack([matrix_of(blur, n), np.ones((n, background))])
    return ImageBlur(shape, psf, background=bool(background)), matrix


@pytest.mark.parametrize("build", [steps, spikes, separable, image])
@given(seed=st.integers(0, 2**32), thinned=st.booleans())
def test_an_operator_equals_its_matrix_in_every_use(build, seed, thinned):
    rng = np.random.default_rng(seed)
    operator, matrix = build(rng)
    if thinned:
        scale = rng.uniform(0.1, 10, len(matrix))
        rows = rng.integers(len(matrix), size=len(matrix) // 2 + 1)
        operator = operator.scale_rows(scale).take_rows(rows)
        matrix = (scale[:, None] * matrix)[rows]
    operator = pickle.loads(pickle.dumps(operator))
    m, n = matrix.shape
    x, y, some = rng.normal(size=(n, 2)), rng.normal(size=m), rng.integers(n, size=5)
    assert_allclose(operator @ x, matrix @ x, atol=1e-10)
    assert_allclose(operator.T @ y, matrix.T @ y, atol=1e-10)
    assert_allclose(operator.column_norms(), np.linalg.norm(matrix, axis=0), atol=1e-10)
    assert_allclose(operator.toarray(), matrix, atol=1e-10)
    assert_allclose(operator.sparse_columns(some).toarray(), matrix[:, some], atol=1e-10)
    assert_allclose(operator.gram(some), matrix[:, some].T @ matrix[:, some], atol=1e-8)
    assert operator.columns([]).shape == (m, 0)


def test_steps_hold_a_base_level_and_the_jump_into_each_sample():
    assert_array_equal(Steps(4, rows=[0, 2, 3]) @ np.array([5, 0, 2, -1]), [5, 7, 6])


def test_a_pixel_that_no_datum_sees_has_a_norm_of_exactly_zero():
    seen = np.ones((9, 9), dtype=bool)
    seen[3:6, 3:6] = False
    norms = ImageBlur((9, 9), np.ones((3, 3)), rows=seen.ravel()).column_norms()
    assert_array_equal(np.flatnonzero(norms == 0), [40])


def test_dropping_small_entries_leaves_an_error_no_larger_than_asked():
    K = np.exp(-(np.subtract.outer(np.arange(20), np.arange(20)) ** 2) / 4)
    for operator in SeparableBlur(K, K), ImageBlur((20, 20), np.outer(K[10], K[10])):
        exact, thin = (operator.sparse_columns([0, 210], drop) for drop in (0, 1e-3))
        assert thin.nnz < exact.nnz / 3
        assert abs(exact - thin).max() <= 1e-3


def test_scaling_rows_leaves_the_original_unchanged():
    operator = Steps(3)
    operator.scale_rows(2.0).take_rows([1])
    assert_array_equal(operator.toarray(), np.tri(3))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Steps(0), "at least 1"),
        (lambda: Steps(2.5), "whole number"),
        (lambda: Steps(5, rows=[5]), "range 0 to 4"),
        (lambda: Steps(5, rows=[]), "no sample"),
        (lambda: Steps(5, rows=[True, False]), "needs 5 entries"),
        (lambda: Steps(5).scale_rows([1, 2]), "must have 5"),
        (lambda: Convolution(5, [0, 0]), "zero everywhere"),
        (lambda: Convolution(5, [1, np.nan]), "NaN"),
        (lambda: Convolution(5, [1j]), "complex"),
        (lambda: Convolution(5, [1, 2], centre=2), "from 0 to 1"),
        (lambda: Convolution(5, [1], baseline=np.ones((4, 1))), "needs 5 rows"),
        (lambda: Convolution(1, [1], baseline=[[np.inf]]), "infinity"),
        (lambda: SeparableBlur([1, 2], [[1]]), "must be a matrix"),
        (lambda: ImageBlur((4,), [[1]]), "rows, columns"),
        (lambda: ImageBlur((4, 4), [[0]]), "zero everywhere"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
