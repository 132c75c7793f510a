import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from priorpath.solver.sources import Picture, Psf, TabulatedPsf, fit_sources, round_gaussian

ROWS, COLUMNS = np.mgrid[:72, :72]
LATTICE = np.array([(row, column) for row in range(9, 72, 18) for column in range(9, 72, 18)])


def gaussian(row, column, width=3.0):
    squares = ((ROWS - row) ** 2 + (COLUMNS - column) ** 2) / width**2
    return np.exp2(-4 * squares) * 4 * np.log(2) / (np.pi * width**2)


def fitted(image, width=3.0, **options):
    picture = Picture(image, np.ones(image.shape), np.zeros(image.shape, dtype=bool))
    return fit_sources(picture, Psf(round_gaussian(width)), **options)


def lattice(profile, fluxes, seed=0):
    """Return stars near the points of a lattice, in unit noise, and their (flux, row, column)."""
    random = np.random.default_rng(seed)
    places = LATTICE + random.uniform(-0.45, 0.45, LATTICE.shape)
    truth = np.column_stack([np.broadcast_to(fluxes, len(places)), places])
    light = sum(flux * profile(row, column) for flux, row, column in truth)
    return light + random.standard_normal(ROWS.shape), truth


def table(fit):
    values = [(source.flux, *source.place) for source in fit.sources]
    errors = [(source.flux_error, *source.place_error) for source in fit.sources]
    return np.array(values), np.array(errors)


def test_a_blend_gets_the_values_and_errors_of_scipys_least_squares():
    def model(p):
        return p[0] * gaussian(*p[1:3]) + p[3] * gaussian(*p[4:6]) + p[6]

    truth = [900, 30.2, 30.6, 500, 32.1, 32.3, 7]
    image = model(truth) + np.random.default_rng(0).standard_normal(ROWS.shape)
    values, errors = table(fitted(image, refit_psf=False, estimate_noise=False))
    best = least_squares(lambda p: (model(p) - image).ravel(), truth)
    expected = np.sqrt(np.diagonal(np.linalg.inv(best.jac.T @ best.jac)))[:6]
    assert np.abs((values.ravel() - best.x[:6]) / expected).max() < 0.1
    assert errors.ravel() == pytest.approx(expected, rel=0.03)


def test_errors_are_as_large_as_the_scatter_about_the_truth():
    scores = []
    for seed in range(6):
        image, truth = lattice(gaussian, np.geomspace(50, 1500, 16), seed)
        values, errors = table(fitted(image, width=2.4))
        nearest = cdist(truth[:, 1:], values[:, 1:]).argmin(axis=1)
        scores.append((values[nearest] - truth) / errors[nearest])
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.12)  # Three errors.


def winged(row, column):
    return (1 + ((ROWS - row) ** 2 + (COLUMNS - column) ** 2) / 9) ** -3 * 2 / (9 * np.pi)


def lopsided(row, column):
    return 0.8 * gaussian(row - 0.3, column - 0.3) + 0.2 * gaussian(row + 1.2, column + 1.2, 4)


def drifting(row, column):
    return gaussian(row, column, 2.7 + 0.6 * column / 72)


@pytest.mark.parametrize("profile", [winged, lopsided, drifting])
def test_bright_stars_stay_whole_though_the_psf_is_no_gaussian(profile):
    image, truth = lattice(profile, np.geomspace(300, 2e4, 16))
    fit = fitted(image)
    values, _ = table(fit)
    assert len(values) == 16 and not any(source.width for source in fit.sources)
    assert np.sort(values[:, 0]) == pytest.approx(truth[:, 0], rel=0.15)
    assert isinstance(fit.psf, TabulatedPsf) == (profile is lopsided)


def test_a_fit_can_be_cancelled():
    def cancel():
        raise InterruptedError

    with pytest.raises(InterruptedError):
        fitted(lattice(gaussian, 100.0)[0], on_step=cancel)
