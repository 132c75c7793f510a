import runpy
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz

from priorpath.app.pages.lessons.catalogue import bundled
from priorpath.app.pages.maxent.report import compared_fit
from priorpath.app.views.maxent.plots import thinned
from priorpath.app.views.maxent.recovery import TITLES, answer
from priorpath.data.models import matrix_case
from priorpath.data.models.features import feature_case, sunspot_spectrum, two_bumps
from priorpath.data.writers.maxent import signals_script


def solved(make, *arguments):
    (answers,) = answer(partial(make, *arguments))
    return answers


@pytest.mark.parametrize("make", [sunspot_spectrum, two_bumps])
@pytest.mark.parametrize("count", [1, 2, 25, 200])
def test_all_three_answers_have_the_features(make, count):
    answers = solved(make, count)
    assert answers.solution.converged and list(answers.signals) == list(TITLES)
    A, z = answers.features.A, answers.features.z
    for signal in answers.signals.values():
        assert_allclose(signal @ A, z, atol=1e-9 * z[0])


def test_features_of_no_positive_signal_leave_least_norm_standing():
    case = matrix_case([[1, 1, 1], [0, 1, 2]], [3, 7], noise_std=1)
    answers = solved(feature_case, case, 2)
    assert list(answers.signals) == ["least_norm"]
    assert "No positive signal" in answers.refusals["maximum_entropy"]
    report = compared_fit(answers, case).to_bytes("html").decode()
    assert "Maximum entropy: none." in report and "No positive signal" in report


@pytest.mark.parametrize(("make", "peak"), [(sunspot_spectrum, "period 10.5"), (two_bumps, "0.29")])
def test_the_report_on_an_example_lists_its_highest_peak_first(make, peak):
    fit = compared_fit(solved(make, 10))
    assert peak in fit.found[0].label and fit.found[0].label in fit.to_bytes("html").decode()


def test_the_script_recovers_the_same_signal(tmp_path):
    answers = solved(two_bumps, 7)
    (tmp_path / "signals.py").write_bytes(signals_script(answers.features))
    again = runpy.run_path(tmp_path / "signals.py")["compute"]()
    assert_allclose(again.mean, answers.solution.mean)


def test_thinning_keeps_the_extremes():
    y = np.zeros(50_000)
    y[[123, 40_001]] = 7, -2
    drawn = thinned(np.arange(50_000.0), y)["y"]
    assert len(drawn) <= 4000 and (drawn.min(), drawn.max()) == (-2, 7)


def test_the_lesson_on_entropy_says_what_is_computed():
    lesson = bundled("maximum-entropy")
    count = lesson.preset["sections"]["maxent"]["count"]
    answers = solved(sunspot_spectrum, count)
    features, mean = answers.features, answers.solution.mean
    assert_allclose(mean, 1 / (features.A @ answers.solution.multipliers), rtol=1e-8)
    z = features.z
    a = solve_toeplitz(z[:-1], z[1:])
    waves = np.exp(-2j * np.pi * np.outer(features.axis, np.arange(1, count)))
    assert_allclose(mean, (z[0] - a @ z[1:]) / np.abs(1 - waves @ a) ** 2, rtol=1e-8)
    for claim in (
        f"Here {count} of them",
        f"{len(mean):,} values",
        f"negative at {np.mean(answers.signals['least_norm'] < 0):.0%}",
        f"a cycle of {1 / features.axis[features.peaks(mean)[0]]:.3g} years",
        f"from {len(features.series[0])} years",
    ):
        assert claim in lesson.source
    means = {k: solved(sunspot_spectrum, k).solution.mean for k in (1, 2, 3, 200)}
    assert_allclose(means[1], z[0])
    assert [len(features.peaks(means[k])) for k in (2, 3)] == [0, 1]
    assert len(features.peaks(means[200])) > 50
