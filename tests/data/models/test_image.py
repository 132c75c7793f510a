import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import convolve2d

from priorpath.data.models import image_case

SKY = np.zeros((20, 28))
SKY[[5, 14], [20, 7]] = 100, 60


def assert_the_sources(found):
    assert [(f.index, f.label) for f in found] == [
        (160, "row 5, column 20"),
        (399, "row 14, column 7"),
    ]
    assert [finding.value for finding in found] == pytest.approx([100, 60], rel=0.08)


def test_sources_of_unknown_width_are_found_over_a_background(fit, noise):
    case = image_case(gaussian_filter(SKY, 1.2) + 7 + 0.15 * noise(20, 28))
    assert case.problem.noise_std == pytest.approx(0.15, rel=0.2)
    assert case.problem.A.psf.max() == pytest.approx(1 / (2 * np.pi * 1.2**2), rel=0.1)
    assert_the_sources(fit(case))


def test_a_given_psf_stands_at_its_brightest_pixel(fit, noise):
    psf = np.array([[0, 0, 0], [0, 5, 2], [0, 1, 2]]) / 10
    image = convolve2d(SKY, psf, "same") + 0.2 * noise(20, 28)
    assert_the_sources(fit(image_case(image, psf=30 * psf[1:, 1:], background=False)))


def test_missing_pixels_are_left_out_and_hide_no_source(fit, noise):
    image = gaussian_filter(SKY, 1.2) + 0.15 * noise(20, 28)
    image[11:, 16:] = np.nan
    case = image_case(image, width=2.826)
    assert "108 of 560 pixels" in case.notes[0]
    assert np.array_equal(image.flat[case.data_axis.astype(int)], case.data)
    assert_the_sources(fit(case))


def test_unsigned_pixels_do_not_wrap_round(noise):
    image = np.rint(1000 + 20 * noise(40, 40)).astype(np.uint16)
    assert image_case(image).problem.noise_std == pytest.approx(20, rel=0.1)


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.ones((5, 5, 3)), {}, "one grey image"),
        (np.full((5, 5), np.nan), {}, "At least 9 pixels"),
        (np.broadcast_to(0.0, (10**5, 10**5)), {}, "Crop the image"),
        (SKY, {"psf": -np.ones((3, 3))}, "positive sum"),
        (SKY, {"psf": np.ones((200, 200))}, "Crop the PSF"),
        (SKY, {"width": 1e9}, "in pixels"),
        (SKY, {"width": 2, "psf": [[1]]}, "Keep one"),
    ],
)
def test_bad_input_is_refused_with_its_cause(image, options, message):
    with pytest.raises(ValueError, match=message):
        image_case(image, **options)
