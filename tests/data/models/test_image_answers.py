import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import priorpath
from priorpath.data import load_example
from priorpath.data.answering import answer
from priorpath.data.models import image_case

ROWS, COLUMNS = np.mgrid[:48, :48]
STARS = [(8.3, 37.6, 400.0), (12.0, 9.5, 900.0), (38.7, 8.2, 250.0), (39.4, 40.1, 600.0)]
AUTO = {"clipping": "auto", "sky": "auto", "outliers": "auto"}


def light(sources=STARS, width=3.0):
    variance = width**2 / (8 * np.log(2))
    return sum(
        flux * np.exp(-((ROWS - row) ** 2 + (COLUMNS - column) ** 2) / (2 * variance))
        for row, column, flux in sources
    ) / (2 * np.pi * variance)


@pytest.fixture
def field(noise):
    return light() + 100 + noise(48, 48)


def searched(image, **options):
    """Give the answer without following the path, on which a search does not depend."""
    case = image_case(image, **AUTO | options)
    return answer(case, np.zeros(case.problem.shape[1]))


def assert_the_stars(found):
    stars = [finding for finding in found if finding.remark is None]
    assert [f.position for f in stars] == [pytest.approx(star[:2], abs=0.25) for star in STARS]
    assert [f.value for f in stars] == pytest.approx([star[2] for star in STARS], rel=0.1)


def test_a_fit_finds_the_stars_on_a_sloping_sky_and_says_that_the_path_did_not(field):
    fit = priorpath.fit(field + COLUMNS / 4, "image", quiet=True)
    assert_the_stars(fit.found)
    assert len(fit.found) == 4 and not fit.warnings
    assert np.abs(fit.answer.baseline - (100 + COLUMNS / 4).ravel()).max() < 0.3
    notes = " ".join(fit.notes)
    assert "does not come from the path" in notes and "background slopes" in notes


def test_a_given_vartheta_keeps_its_sources_and_doubts_too_few_or_too_many(field):
    kept = priorpath.fit(field, "image", vartheta=0.01, points=5, quiet=True)
    assert_the_stars(kept.found)
    assert not kept.doubts and "does not come from the path" not in " ".join(kept.notes)
    case = kept.case
    x = np.where(np.arange(case.problem.shape[1]) < 20 * 48, kept.path[-1].x, 0.0)
    half = answer(case, x, "refit")
    assert len(half.found) == 2 and "2 plain sources" in half.doubts[0]
    x = kept.path[-1].x.copy()
    x[24 * 48 + 4 : 25 * 48 : 5] = 50.0
    assert "next to nothing" in answer(case, x, "refit").doubts[0]


def test_a_curved_sky_makes_no_sources(field):
    result = searched(field + 30 * np.exp(-((ROWS - 20) ** 2 + (COLUMNS - 28) ** 2) / 3000))
    assert_the_stars(result.found)
    assert len(result.found) == 4 and not result.doubts


@pytest.mark.parametrize("bleeds", [False, True])
def test_a_clipped_source_is_one_finding_named_as_clipped(field, bleeds):
    image = np.minimum(field + light([(24.3, 23.0, 1e5)]), 600)
    image[14:35, 23] = 600 if bleeds else image[14:35, 23]
    result = searched(image)
    assert_the_stars(result.found)
    (clipped,) = (finding for finding in result.found if finding.remark)
    assert clipped.remark == "clipped" and not result.doubts
    assert clipped.position == pytest.approx((24.3, 23.0), abs=0.05)
    assert clipped.value == pytest.approx(1e5, rel=0.1)


RADII = np.hypot(ROWS - 24, COLUMNS - 24)


def test_a_clipped_source_with_a_halo_does_not_set_the_psf(field):
    halo = 3e3 * (1 + RADII**2 / 9) ** -2
    result = searched(np.minimum(field + light([(24, 24, 1e6)]) + halo, 400))
    assert_the_stars(result.found)
    assert [finding.remark for finding in result.found if finding.remark] == ["clipped"]
    assert result.details["psf_width"] == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(
    "shape",
    [
        60 * np.exp(-np.hypot(ROWS - 24, (COLUMNS - 24) / 0.6) / 3),
        30 * np.exp(-((RADII - 7) ** 2) / 4),
    ],
    ids=["galaxy", "ring"],
)
def test_an_extended_source_is_one_finding_with_its_whole_flux(field, shape):
    result = searched(field + gaussian_filter(shape, 1.27))
    assert_the_stars(result.found)
    (wide,) = (finding for finding in result.found if finding.remark)
    assert wide.remark == "extended" and wide.width > 5 and not result.doubts
    assert wide.position == pytest.approx((24, 24), abs=0.5)
    assert wide.value == pytest.approx(shape.sum(), rel=0.15)


def test_hot_pixels_are_outliers_even_on_a_star(field):
    hot = [(3, 3), (12, 10), (25, 20), (25, 21)]
    field[tuple(np.transpose(hot))] += 400
    result = searched(field)
    assert_the_stars(result.found)
    assert [outlier.position for outlier in result.outliers] == hot


def test_correlated_noise_widens_the_intervals_and_makes_no_sources(field, noise):
    smooth = gaussian_filter(noise(48, 48), 0.8)
    result, plain = searched(light() + smooth / smooth.std()), searched(field)
    assert_the_stars(result.found)
    assert len(result.found) == 4 and not result.doubts
    assert np.ptp(result.found[0].value_interval) > 1.7 * np.ptp(plain.found[0].value_interval)


def test_counts_are_fitted_by_their_own_likelihood():
    image = np.random.default_rng(0).poisson(2 * light() + 0.3) / 1.0
    result = searched(image, noise_std="counts")
    assert [f.value for f in result.found] == pytest.approx([2 * s[2] for s in STARS], rel=0.1)
    # Weights from the counts themselves would put the sky far too low.
    assert result.baseline.mean() == pytest.approx(0.3, abs=0.04) and not result.doubts


@pytest.mark.parametrize(
    ("spoil", "options", "advice"),
    [
        (lambda image: -image, {}, "negate it"),
        (lambda image: image + COLUMNS / 8, {"sky": "off"}, "--sky auto"),
        (lambda image: np.minimum(image, 125), {"clipping": "off"}, "--clipping auto"),
        (lambda image: image, {"width": 4.5}, "without --width"),
        (lambda image: image, {"noise_std": 4.0}, "without --noise"),
        (lambda image: image + 80 * ((ROWS // 6 + COLUMNS // 6) % 2), {}, "neither sources nor"),
    ],
)
def test_a_poor_answer_is_doubted_with_what_to_try(field, spoil, options, advice):
    assert advice in " ".join(searched(spoil(field), **options).doubts)


@pytest.mark.parametrize("shape", [(3, 3), (3, 40), (30, 30)])
@pytest.mark.parametrize("scale", [0.0, 1e-9, 1e9])
def test_an_empty_image_has_no_sources_and_no_doubt(noise, shape, scale):
    result = searched(5 * scale + scale * noise(*shape))
    assert not result.found and not result.doubts


def test_what_auto_came_to_builds_the_same_problem(field):
    image = np.minimum(field + COLUMNS / 4, 160)
    case = image_case(image, **AUTO)
    assert case.settled == {"clipping": "on", "sky": "on", "outliers": "off"}
    again = image_case(image, **case.settled).problem
    x = np.random.default_rng(0).standard_normal(again.shape[1])
    assert np.array_equal(again.forward(x), case.problem.forward(x))
    assert np.array_equal(again.b, case.problem.b)


def test_the_example_of_stars_is_answered_on_its_finer_grid():
    case = load_example("stars", size=48)
    result = answer(case, np.zeros(case.truth.size))
    stars = np.flatnonzero(case.truth)
    assert [finding.index for finding in result.found] == stars.tolist()
    assert [f.value for f in result.found] == pytest.approx(case.truth[stars], rel=0.15)
