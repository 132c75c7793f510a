"""The lesson on the posterior, and its exercise. Its figures come from draws, so they are rough."""

from collections import deque
from pathlib import Path

import numpy as np
import pytest

from priorpath.app.views.posterior.job import Summary, summaries
from priorpath.app.views.posterior.lesson import share_held
from priorpath.solver import laplace_std, sample

PLAN = " ".join((Path(__file__).parents[3] / "docs/teaching.md").read_text("utf-8").split())


@pytest.fixture(scope="module")
def lesson(claims):
    return claims("posterior")


def briefly(lesson, snapshot, draws=200):
    return Summary.of(lesson.case, sample(lesson.problem, snapshot, draws, chains=1, warmup=60))


@pytest.fixture(scope="module")
def end(lesson):
    mode = lesson.path()[-1]
    return mode, briefly(lesson, mode, 700)


def misfit(lesson, summary):
    return np.sqrt(np.mean(lesson.problem.residuals(summary.draws.mean) ** 2))


def test_the_mode_is_sparse_and_no_draw_is(lesson, end):
    mode, summary = end
    sizes = [len(lesson.support(x)) for x in summary.draws.signals()]
    assert lesson.workspace.cursor == 1 and lesson.support(mode.x) == lesson.true_support
    assert np.mean(sizes) == pytest.approx(49, abs=1.5) and min(sizes) > 25
    lesson.says(f"the {len(lesson.true_support)} true jumps", "about 49 entries", "no draw comes")


def test_laplace_is_too_narrow_at_the_sparse_end(lesson, end):
    mode, summary = end
    ratios = summary.draws.std / laplace_std(lesson.problem, mode)
    assert ratios[lesson.true_support[0]] == pytest.approx(5, abs=1)
    assert np.delete(ratios, lesson.true_support).min() > 1e5
    lesson.says("about 5 times too narrow for the first jump", "over 100,000 times")


def test_the_smooth_prior_is_confidently_wrong(lesson, end):
    mode, case = lesson.path()[0], lesson.case
    summary = deque(summaries(case, mode), maxlen=1)[0]
    assert summary.mixed
    np.testing.assert_allclose(laplace_std(lesson.problem, mode), summary.draws.std, rtol=1 / 3)
    assert share_held(case, summary) == pytest.approx(1 / 3, abs=0.04)
    assert share_held(case, end[1]) > 0.85
    jump = np.abs(case.truth).argmax()
    miss = case.signal(case.truth)[jump] - summary.high[jump]
    assert miss / (summary.high - summary.low)[jump] == pytest.approx(10, abs=1.5)
    assert misfit(lesson, summary) > 2 and misfit(lesson, end[1]) == pytest.approx(1, abs=0.2)
    lesson.says(
        "The chains mix",
        "to within a third",
        "about a third of the true signal, against over 85%",
        "about 10 times its width",
        "by over twice the noise, and at $t = 1$ by about the noise",
    )


def test_eta_changes_the_peak_and_vartheta_the_draws(lesson, end):
    blunt, strong = lesson.path(eta=1e-2)[-1], lesson.path(vartheta=1e-8)[-1]
    widths = [laplace_std(lesson.problem, mode, entries=[40])[0] for mode in (end[0], blunt)]
    assert widths[1] / widths[0] == pytest.approx(1000, rel=0.01) and "1,000 times wider" in PLAN
    assert briefly(lesson, blunt).draws.inclusion.sum() == pytest.approx(49, abs=2)
    assert "still has about 49" in PLAN
    sparse = briefly(lesson, strong)
    assert round(sparse.draws.inclusion.sum()) == 5 and "At ϑ = 1e-8 a draw has about 5" in PLAN
    assert share_held(lesson.case, sparse) < 0.5 and "less than half of the truth" in PLAN
