"""The courses in words, for the headings, the cursor's readout and the report."""

from __future__ import annotations

import numpy as np

from priorpath.app.pages.bregman.courses import (
    HIERARCHICAL,
    SMOOTH_FRAMES,
    TITLES,
    Axis,
    Course,
    Stage,
)
from priorpath.app.views.summary import brief
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman import Stop


def clock_name(course: Course) -> str:
    """Name what the course's t counts."""
    if course.path.clock == "steps":
        return "iteration" if course.method == "ista" else "size"
    return "t"


def reading(course: Course, t: float) -> str:
    """Write a value of the course's clock."""
    return f"{t:,.0f}" if course.path.clock == "steps" else brief(t)


def axis_label(course: Course) -> str:
    if len(course.path) == 1 and course.path.clock == "steps":
        return "one estimate, no path"
    if course.method == HIERARCHICAL:
        return "t along the route"
    return "time t" if course.path.clock == "time" else clock_name(course)


def ticks(course: Course) -> dict[float, str]:
    """Return a few round values of the course's clock, by their places."""
    axis = course.axis
    if len(course.path) == 1 and course.path.clock == "steps":
        return {}
    values = _round_values(axis, whole=course.path.clock == "steps")
    return {float(axis.place(value)): reading(course, value) for value in values}


def _round_values(axis: Axis, whole: bool) -> list[float]:
    if not axis.log:
        steps = (1, 2, 5, 10, 20, 50, 100, 200, 500) if whole else (0.25,)
        step = next((step for step in steps if axis.end <= 5 * step), 1000)
        return np.arange(0, axis.end + step / 100, step, dtype=float).tolist()
    return log_ticks(axis.start, axis.end)


def log_ticks(start: float, end: float) -> list[float]:
    """Return a few round values for a logarithmic axis. Bokeh's bunch up on a short one."""
    low, high = np.log10([start, end])
    powers = np.arange(np.floor(low), high + 1, np.ceil((high - low) / 5))
    digits = [1] if high - low > 2.2 else [1, 3] if high - low > 1.2 else [1, 1.5, 2, 3, 5, 7]
    return [
        value for value in np.outer(10**powers, digits).ravel().tolist() if start <= value <= end
    ]


def title(course: Course) -> str:
    kappa = course.settings.kappa
    return TITLES[course.method] + (f", κ = {brief(kappa)}" if kappa else "")


def score(course: Course, x: Vector) -> str:
    return course.stage.score(course.size(x), course.stage.error(x))


def stop_name(course: Course, stop: Stop) -> str:
    return f"Stop at {clock_name(course)} = {reading(course, stop.t)}"


def stop_line(course: Course) -> str:
    stop = course.stop
    if stop is None:
        return "Choosing the stop…"
    if not isinstance(stop, str):
        return f"{stop_name(course, stop)}: {score(course, stop.x)}"
    return ("At the end: " if len(course.path) > 1 else "") + score(course, course.path.x[-1])


def signs_line(course: Course) -> str:
    if course.right_signs is None:
        best = int(course.errors.argmin())
        if course.stage.split.test_A is None or len(course.path) == 1:
            return ""
        return f"Best on the path: {course.stage.score(course.sizes[best], course.errors[best])}"
    if len(course.path) == 1:
        return "The signs are right" if course.right_signs else "The signs are not all right"
    stretches = [
        f"from {reading(course, start)} "
        + ("on" if np.isinf(end) else f"to {reading(course, end)}")
        for start, end in course.right_signs
    ]
    if not stretches:
        return "The signs are never all right"
    return f"Right signs for {clock_name(course)} {' and '.join(stretches)}"


def cautions(course: Course) -> list[str]:
    """Return why the path or its stop falls short."""
    stop = course.stop
    doubt = stop if stop is None or isinstance(stop, str) else stop.warning
    return [text for text in (course.path.note, doubt) if text]


def irrepresentable(stage: Stage) -> str:
    value = stage.irrepresentable
    if value is None:
        return ""
    if value < 1:
        return f"The irrepresentable condition holds ({value:.2f} < 1)."
    if np.isinf(value):
        return "The irrepresentable condition fails: the true columns are dependent."
    return f"The irrepresentable condition fails ({value:.2f} ≥ 1): right signs are not assured."


def readout(courses: dict[str, Course]) -> tuple[list[float], list[str]]:
    """Return the cursor's stops, and what to say from each one on."""
    if not courses:
        return [], []
    jumps = [c.places for c in courses.values() if c.path.between == "constant"]
    places = np.unique(np.concatenate([np.linspace(0, 1, SMOOTH_FRAMES), *jumps]))
    stage = next(iter(courses.values())).stage
    timed = any(course.path.clock == "time" for course in courses.values())

    def line(place: float) -> str:
        sizes, errors = [], []
        for course in courses.values():
            k = course.frame(place)
            known = place <= course.places[-1] or not course.path.note
            sizes.append(str(course.sizes[k]) if known else "–")
            errors.append(stage.error_text(course.errors[k]) if known else "–")
        parts = [f"t = {brief(stage.axis.time(place))}"] * timed
        parts += [f"entries {' | '.join(sizes)}", f"{stage.error_name} {' | '.join(errors)}"]
        return " · ".join(parts)

    return places.tolist(), [line(place) for place in places]
