import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from priorpath.solver.sources import TabulatedPsf, profiles, round_gaussian

ellipticities = st.floats(-0.5, 0.5)
shapes = st.tuples(st.floats(0.9, 1.6), ellipticities, ellipticities, st.floats(0.01, 0.3))
GRID = np.arange(-8.0, 9.0)


@given(shapes)
def test_a_profile_has_unit_flux_and_falls_to_half_at_its_width(shape):
    shape, far = np.array(shape), np.arange(-70.0, 71.0)
    assert profiles.moffat(shape, far, far)[0].sum() == pytest.approx(1, abs=2e-3)
    shape[1:3] = 0
    half = profiles.moffat(shape, np.zeros(1), np.exp(shape[:1]) / 2)[0]
    assert half.item() == pytest.approx(profiles.peak(shape) / 2)


@given(shapes)
def test_the_derivatives_are_those_of_finite_differences(shape):
    def image(at):
        return profiles.moffat(at[2:], GRID - at[0], GRID - at[1])[0]

    at = np.array([0.3, -0.2, *shape])
    _, *derivatives = profiles.moffat(at[2:], GRID - at[0], GRID - at[1], 6)
    for step, derivative in zip(1e-5 * np.eye(6), derivatives, strict=True):
        assert_allclose(derivative, (image(at + step) - image(at - step)) / 2e-5, atol=1e-6)


def test_a_table_is_shifted_between_pixels_as_its_profile_would_be():
    shape = round_gaussian(3.0)
    psf = TabulatedPsf(profiles.moffat(shape, GRID, GRID)[0])
    assert psf.width == pytest.approx(3.0, rel=0.03)
    shifted = GRID - 0.5, GRID + 0.3
    assert_allclose(psf.render(*shifted, 2), profiles.moffat(shape, *shifted, 2), atol=2e-4)
