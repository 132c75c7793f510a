"""The runs in words, for the headings, the cursor's readout and the report."""

from __future__ import annotations

import numpy as np

from priorpath.app.views.bregman.runs import (
    HIERARCHICAL,
    SMOOTH_FRAMES,
    TITLES,
    Run,
    Setup,
    TimeAxis,
)
from priorpath.app.views.summary import brief
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman import Stop


def clock_name(run: Run) -> str:
    """Name what the run's t counts."""
    if run.path.clock == "steps":
        return "iteration" if run.method == "ista" else "size"
    return "t"


def reading(run: Run, t: float) -> str:
    """Write a value of the run's clock."""
    return f"{t:,.0f}" if run.path.clock == "steps" else brief(t)


def axis_label(run: Run) -> str:
    if len(run.path) == 1 and run.path.clock == "steps":
        return "one estimate, no path"
    if run.method == HIERARCHICAL:
        return "t along the route"
    return "time t" if run.path.clock == "time" else clock_name(run)


def ticks(run: Run) -> dict[float, str]:
    """Return a few round values of the run's clock, by their places."""
    axis = run.axis
    if len(run.path) == 1 and run.path.clock == "steps":
        return {}
    values = _round_values(axis, whole=run.path.clock == "steps")
    return {float(axis.place(value)): reading(run, value) for value in values}


def _round_values(axis: TimeAxis, whole: bool) -> list[float]:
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


def title(run: Run) -> str:
    kappa = run.settings.kappa
    return TITLES[run.method] + (f", κ = {brief(kappa)}" if kappa else "")


def score(run: Run, x: Vector) -> str:
    return run.setup.score(run.size(x), run.setup.error(x))


def stop_name(run: Run, stop: Stop) -> str:
    return f"Stop at {clock_name(run)} = {reading(run, stop.t)}"


def stop_line(run: Run) -> str:
    stop = run.stop
    if stop is None:
        return "Choosing the stop…"
    if not isinstance(stop, str):
        return f"{stop_name(run, stop)}: {score(run, stop.x)}"
    return ("At the end: " if len(run.path) > 1 else "") + score(run, run.path.x[-1])


def signs_line(run: Run) -> str:
    if run.right_signs is None:
        best = int(run.errors.argmin())
        if run.setup.split.test_A is None or len(run.path) == 1:
            return ""
        return f"Best on the path: {run.setup.score(run.sizes[best], run.errors[best])}"
    if len(run.path) == 1:
        return "The signs are right" if run.right_signs else "The signs are not all right"
    stretches = [
        f"from {reading(run, start)} " + ("on" if np.isinf(end) else f"to {reading(run, end)}")
        for start, end in run.right_signs
    ]
    if not stretches:
        return "The signs are never all right"
    return f"Right signs for {clock_name(run)} {' and '.join(stretches)}"


def cautions(run: Run) -> list[str]:
    """Return why the path or its stop falls short."""
    stop = run.stop
    doubt = stop if stop is None or isinstance(stop, str) else stop.warning
    if not doubt and isinstance(stop, Stop) and stop.t > run.axis.end:
        doubt = "The stop lies beyond the plots. Give a later end time to see it."
    return [text for text in (run.path.note, doubt) if text]


def irrepresentable(setup: Setup) -> str:
    value = setup.irrepresentable
    if value is None:
        return ""
    if value < 1:
        return f"The irrepresentable condition holds ({value:.2f} < 1)."
    if np.isinf(value):
        return "The irrepresentable condition fails: the true columns are dependent."
    return f"The irrepresentable condition fails ({value:.2f} ≥ 1): right signs are not assured."


def readout(runs: dict[str, Run]) -> tuple[list[float], list[str]]:
    """Return the cursor's stops, and what to say from each one on."""
    if not runs:
        return [], []
    jumps = [c.places for c in runs.values() if c.path.between == "constant"]
    places = np.unique(np.concatenate([np.linspace(0, 1, SMOOTH_FRAMES), *jumps]))
    setup = next(iter(runs.values())).setup
    timed = any(run.path.clock == "time" for run in runs.values())

    def line(place: float) -> str:
        sizes, errors = [], []
        for run in runs.values():
            k = run.frame(place)
            known = place <= run.places[-1] or not run.path.note
            sizes.append(str(run.sizes[k]) if known else "–")
            errors.append(setup.error_text(run.errors[k]) if known else "–")
        parts = [f"t = {brief(setup.axis.time(place))}"] * timed
        parts += [f"entries {' | '.join(sizes)}", f"{setup.error_name} {' | '.join(errors)}"]
        return " · ".join(parts)

    return places.tolist(), [line(place) for place in places]
