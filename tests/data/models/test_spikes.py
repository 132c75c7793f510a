import numpy as np
import pytest

from priorpath.data.models import spikes_case

T = np.arange(300.0)
PEAKS = {60: 10.0, 150: 5.0, 240: 7.0}
SHAPES = {
    "gaussian": lambda d: np.exp(-4 * np.log(2) * d**2),
    "lorentzian": lambda d: 0.25 / (0.25 + d**2),
    "exponential": lambda d: np.where(d >= 0, np.exp(-np.abs(d)), 0),
}


def peaks(t, shape="gaussian", width=5):
    return sum(height * SHAPES[shape]((t - centre) / width) for centre, height in PEAKS.items())


def assert_the_peaks(found, sign=1):
    assert [float(finding.label) for finding in found] == pytest.approx(list(PEAKS), abs=0.7)
    assert [sign * finding.value for finding in found] == pytest.approx([10, 5, 7], rel=0.06)


@pytest.mark.parametrize("shape", SHAPES)
def test_peaks_of_unknown_width_are_found_over_a_curved_baseline(fit, noise, shape):
    case = spikes_case(peaks(T, shape) + 20 + 3 * np.sin(T / 70) + 0.05 * noise(300), shape=shape)
    A = case.problem.A
    assert A.kernel[A.centre + 2] == pytest.approx(SHAPES[shape](2 / 5), rel=0.05)
    assert_the_peaks(fit(case))


def test_dips_are_peaks_with_a_negative_height(fit, noise):
    assert_the_peaks(fit(spikes_case(20 - peaks(T) + 0.1 * noise(300))), sign=-1)


def test_exact_peaks_on_a_smooth_baseline_have_no_companions(fit):
    assert_the_peaks(fit(spikes_case(peaks(T) + np.sin(T / 150))))


def test_a_peak_between_two_samples_is_one_finding(fit, noise):
    case = spikes_case(peaks(T + 0.5) + 0.02 * noise(300), T + 0.5, width=5)
    assert_the_peaks(fit(case))


def test_a_given_kernel_stands_at_its_top_and_is_scaled(fit, noise):
    kernel = 40 * SHAPES["exponential"](np.arange(-3, 50) / 5)
    values = peaks(T, "exponential") + 0.05 * noise(300)
    assert_the_peaks(fit(spikes_case(values, kernel=kernel, baseline="none")))


def test_uneven_times_are_respected(fit, noise):
    t = np.random.default_rng(2).uniform(0, 300, 400)
    case = spikes_case(peaks(t, width=8) + 0.2 * noise(400), t, width=8, baseline="constant")
    assert_the_peaks(fit(case))
    assert any("uneven" in note for note in case.notes)


@pytest.mark.parametrize(
    "times", [np.round(T / 3, 1), np.delete(np.arange(305.0), range(50, 55)), T + T**2 / 3000]
)
def test_rounded_gapped_or_drifting_times_keep_their_own_grid(noise, times):
    case = spikes_case(noise(300), times)
    assert np.array_equal(case.axis[case.problem.A.rows], times)


def test_no_peak_is_invented_inside_a_gap(fit, noise):
    values = peaks(T) + 0.1 * noise(300)
    values[170:220], values[220] = np.nan, 0.4
    assert_the_peaks(fit(spikes_case(values, width=5)))


def test_wide_peaks_are_binned_and_keep_their_rows(fit, noise):
    t = np.linspace(0, 300, 12_000)
    case = spikes_case(peaks(t) + noise(t.size), t)
    found = fit(case)
    assert case.problem.shape[0] < 600
    assert_the_peaks(found)
    assert [t[finding.index] for finding in found] == pytest.approx(list(PEAKS), abs=0.7)


def test_without_peaks_the_width_is_said_to_be_a_guess(fit, noise):
    case = spikes_case(noise(200))
    assert "No peak stands out" in case.notes[0]
    assert fit(case, "ebic") == []


@pytest.mark.parametrize(("baseline", "columns"), [("none", 0), ("constant", 1), ("linear", 2)])
def test_the_baseline_has_no_prior(noise, baseline, columns):
    case = spikes_case(noise(50), baseline=baseline)
    assert case.problem.free.tolist() == list(range(50, 50 + columns))
    assert len(case.labels) == len(case.rows) == 50 + columns


@pytest.mark.parametrize("options", [{"shape": "box"}, {"baseline": 3}, {"width": -1}])
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match="must be"):
        spikes_case(T, **options)


def test_the_gamma_spectrum_shows_potassium_and_the_decay_chains(fit, real_data):
    energy, counts = np.loadtxt(real_data("gamma_kelp.csv"), delimiter=",", skiprows=1).T
    found = fit(spikes_case(counts, energy, noise_std="counts"))
    assert float(max(found, key=lambda f: f.value).label) == pytest.approx(1460.8, abs=0.4)
    lines = np.array([float(finding.label) for finding in found if finding.value > 100])
    for line in (238.6, 351.9, 511.0, 583.2, 609.3, 1764.5, 2614.5):
        assert np.count_nonzero(np.abs(lines - line) < 1) == 1
