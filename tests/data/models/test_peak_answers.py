import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.stats import exponnorm

from priorpath.data.models.spikes import refine, spikes_case
from priorpath.solver.peaks import SkewedVoigt

T = np.arange(400.0)
NOISE = np.random.default_rng(7).standard_normal(400)


def bell(position, width=10.0):
    return np.exp2(-4 * ((T - position) / width) ** 2)


def answer(values, **options):
    case = spikes_case(values, **{"sign": "auto", "correlation": "auto"} | options)
    return refine(case, np.zeros(case.problem.shape[1]), search=True)


def positions(result):
    return [peak.position for peak in result.found]


def test_peaks_have_their_own_position_height_width_and_area():
    result = answer(300 * bell(100.4, 8) + 500 * bell(250.7, 30) + T / 20 + NOISE)
    assert positions(result) == pytest.approx([100.4, 250.7], abs=0.1)
    assert [peak.value for peak in result.found] == pytest.approx([300, 500], rel=0.01)
    assert [peak.width for peak in result.found] == pytest.approx([8, 30], rel=0.02)
    assert result.found[1].area == pytest.approx(500 * 30 * np.sqrt(np.pi / np.log(16)), rel=0.02)
    assert not result.doubts


def test_a_high_peak_with_a_tail_is_one_finding():
    shape = exponnorm.pdf(T, 1.2, 150, 8)
    (peak,) = answer(5000 * shape / shape.max() + NOISE).found
    assert peak.value == pytest.approx(5000, rel=0.03)


def test_a_resolved_blend_is_two_findings():
    result = answer(100 * bell(200) + 70 * bell(210) + NOISE)
    assert positions(result) == pytest.approx([200, 210], abs=0.5)


def test_dips_are_recognised_and_both_signs_can_be_asked_for():
    dips = answer(NOISE - 50 * bell(90)).found
    assert [dip.value for dip in dips if not dip.weak] == pytest.approx([-50], abs=3)
    values = NOISE + 50 * bell(90) - 40 * bell(300)
    assert [p.value for p in answer(values, sign="both").found] == pytest.approx([50, -40], abs=3)
    assert answer(values, sign="peaks").doubts


def test_smoothed_noise_has_its_full_size_and_makes_no_peaks():
    noise = gaussian_filter1d(NOISE, 1.5)
    result = answer(60 * bell(200, 25) + noise / noise.std())
    assert positions(result) == pytest.approx([200], abs=1)
    assert np.median(result.noise_std) == pytest.approx(1, rel=0.25)


def test_sigma_of_exact_data_is_not_called_given():
    assert not spikes_case(bell(200)).noise_known


def test_a_peak_wider_than_the_series_shows_is_doubted():
    assert "too wide" in answer(100 * bell(200, 400) + 0.3 * NOISE).doubts[0]


def test_the_top_of_a_wide_peak_is_one_finding():
    values = 110 - 31 * (T[:50] / 25 - 1) ** 2 + 0.25 * (-1) ** T[:50]
    assert positions(answer(values)) == pytest.approx([25], abs=3)


def test_a_bell_taken_for_sudden_events_is_doubted():
    assert "--kernel gaussian" in answer(50 * bell(100, 16) + NOISE, shape="exponential").doubts[0]


def test_a_clipped_peak_gets_its_height_from_its_flanks():
    result = answer(np.minimum(1000 * bell(90) + NOISE, 600))
    assert [(p.value, p.remark) for p in result.found] == [
        (pytest.approx(1000, rel=0.03), "clipped")
    ]
    assert not result.doubts


def test_events_keep_their_onsets_and_the_decay_is_fitted():
    values = sum(15 * np.exp((onset - T) / 20) * (onset <= T) for onset in (50, 63, 240))
    result = answer(values + NOISE, shape="exponential")
    assert positions(result) == [50, 63, 240]
    assert result.found[0].width == pytest.approx(20, rel=0.1)


def test_the_slopes_of_a_peak_match_finite_differences():
    profile, peak = SkewedVoigt(), np.array([[3.0, 200.3, 3.0, 0.3, -0.2, 0.4]])
    steps = 1e-6 * np.eye(6)
    slopes = (profile.curves(peak + steps, T) - profile.curves(peak - steps, T)) / 2e-6
    assert profile.jacobian(peak, T)[0] == pytest.approx(slopes, abs=1e-6)
