"""The answers in docs/teaching.md, from the lessons that its exercises name."""

import re
from pathlib import Path

import numpy as np
import pytest

from priorpath.app.pages.lessons.catalogue import catalogue
from priorpath.solver import follow
from priorpath.solver.hierarchical import effective_penalty, same_minimum
from priorpath.solver.teaching.one_variable import OneVariable
from priorpath.solver.teaching.portrait import typical_precision

PLAN = (Path(__file__).parents[3] / "docs/teaching.md").read_text(encoding="utf-8")


def test_the_plan_names_the_lessons_that_there_are():
    assert set(re.findall(r"`([a-z-]+)`", PLAN)) == set(catalogue().lessons)


def test_answers_about_the_penalty():
    one, four = effective_penalty([1, 4], (1 / 3, 1e-12, 1))
    assert four / one == pytest.approx(2) and "so r = 1/3" in PLAN
    assert effective_penalty(1, (1, 1e-12, 0.0002)) == pytest.approx(100) and "= 0.0002" in PLAN


def test_answer_about_the_threshold(claims):
    precision = typical_precision(claims("smoothing-and-scale").problem)
    first, second = (50 - OneVariable((1, 1e-4, v), precision).estimate(50) for v in (1e-5, 1e-4))
    assert f"At {first:.1f} noise deviations" in PLAN and f"moves to {second:.1f}" in PLAN


def test_answers_about_the_loop(claims):
    lesson = claims("hysteresis")
    low, high, _ = lesson.workspace.paths[0].waypoints
    up, down = (follow(lesson.problem, [start, (*low[:2], 0.1)])[-1] for start in (low, high))
    assert f"About {up.x[0]:.3f} on the way up, and {down.x[0]:.1f} on the way down" in PLAN
    assert down.objective < up.objective
    convex = follow(lesson.problem, [(1, *psi[1:]) for psi in (low, high, low)], 41, "log")
    assert not [event for event in convex.events if event.kind == "fold"]
    np.testing.assert_allclose(convex.x, convex.x[::-1], rtol=1e-4)


def test_answer_about_the_third_route(claims):
    lesson = claims("two-routes")
    third = lesson.path("B", moved=1, eta=1e-5, vartheta=1e-5)[-1]
    assert same_minimum(lesson.problem, third, lesson.path("A")[-1])
    assert f"with G = {third.objective:.0f}" in PLAN
