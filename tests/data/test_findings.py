from dataclasses import replace

import numpy as np
import pytest

from priorpath.data import load_example
from priorpath.data.findings import Finding, findings, match_stars, relative_error
from priorpath.data.models import image_case, spikes_case, steps_case


def found(case, entries):
    x = np.zeros(case.problem.shape[1])
    x[list(entries)] = list(entries.values())
    return findings(case, x)


def spectrum(**options):
    return spikes_case(np.zeros(100), noise_std=0.01, width=6, **options)


def test_free_and_negligible_entries_are_not_findings():
    case = steps_case(np.zeros(10), noise_std=1)
    assert found(case, {0: 9, 3: 0.01, 5: 2, 6: 2}) == [Finding(5, "5", 2), Finding(6, "6", 2)]


def test_spikes_that_make_one_peak_give_its_centre_and_height():
    [peak] = found(spectrum(), {39: 1, 41: 1})
    assert (peak.index, peak.value) == (40, pytest.approx(2 * 2 ** (-4 / 36)))


@pytest.mark.parametrize("entries", [{40: 1, 46: 1}, {40: 1, 49: 0.01}, {40: 1, 46: -1}])
def test_a_dip_a_shoulder_or_a_change_of_sign_parts_two_peaks(entries):
    assert {peak.index: peak.value for peak in found(spectrum(), entries)} == entries


def test_a_spike_on_the_tail_of_a_decay_is_its_own_finding():
    assert len(found(spectrum(shape="exponential"), {40: 1, 43: 1})) == 2


def test_a_blurred_jump_between_two_samples_is_one():
    case = steps_case(np.zeros(50), noise_std=0.1, width=3)
    assert found(case, {20: 1, 21: 3}) == [Finding(21, "21", 4)]


def test_touching_pixels_are_one_source_but_not_across_the_edge():
    case = image_case(np.zeros((6, 10)), noise_std=0.01, width=2)
    sources = found(case, {12: 1, 23: 2, 39: 1, 40: 1})
    assert [(source.index, source.value) for source in sources] == [(23, 3), (39, 1), (40, 1)]


def test_the_error_is_that_of_the_signal():
    case = load_example("deconvolution")
    shifted = case.truth + np.eye(128)[0]
    expected = np.sqrt(128) / np.linalg.norm(np.cumsum(case.truth))
    assert relative_error(case, shifted) == pytest.approx(expected)
    assert relative_error(replace(case, truth=None), shifted) is None


def test_a_star_is_found_by_a_pixel_within_one_of_it():
    truth, x = np.zeros((2, 32, 32))
    truth[5, 5] = truth[20, 20] = x[6, 6] = x[20, 22] = 2
    match = match_stars(replace(load_example("stars", size=32), truth=truth.ravel()), x.ravel())
    assert (*match.found, *match.missed, *match.false) == (165, 660, 662)


def test_stars_cannot_be_matched_without_a_truth():
    with pytest.raises(ValueError, match="truth is known"):
        match_stars(load_example("nile"), np.zeros(100))
