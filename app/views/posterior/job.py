"""The job that samples one posterior, and the words for how far it has come."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from priorpath.app.jobs import checkpoint
from priorpath.data import Case
from priorpath.solver import Snapshot
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.posterior import Draws, stream_draws

MEMORY = 96_000_000
"""The most bytes of draws that one path keeps."""

VALUES, DRAWS = 8_000_000, (200, 8000)
"""A chain that has not mixed gives up after so many values of x, within these numbers of draws."""

EXAMPLES = 3
"""The draws that are shown, each from another chain."""


@dataclass(frozen=True, eq=False)
class Summary:
    """Draws with what is drawn of their signals: the 95% band, the mean and a few examples."""

    draws: Draws
    low: Vector
    high: Vector
    mean: Vector
    examples: Matrix
    mixed: bool

    @classmethod
    def of(cls, case: Case, draws: Draws) -> Summary:
        if not draws.warming:
            draws.diagnose(checkpoint)
        low, high = draws.interval(0.95, case.signal_map)
        examples = np.array([case.signal(x) for x in draws.x[:EXAMPLES, -1]])
        return cls(draws, low, high, case.signal(draws.mean), examples, draws.mixed)


def summaries(case: Case, snapshot: Snapshot) -> Iterator[Summary]:
    """Sample until the chains have mixed. Each summary repeats, so that other jobs get turns."""
    most = int(np.clip(VALUES // case.problem.shape[1], *DRAWS))
    summary = None
    for draws in stream_draws(
        case.problem, snapshot, most, memory=MEMORY, on_step=checkpoint, repeat=True
    ):
        if summary is None or draws is not summary.draws:
            summary = Summary.of(case, draws)
        yield summary
        if summary.mixed:
            return


def progress(summary: Summary | None, done: bool) -> tuple[str, str]:
    """Say in a few words whether the draws can be trusted, and give the figures behind that."""
    if summary is None or summary.draws.warming:
        return "provisional, warming up", ""
    draws = summary.draws
    figures = f"{draws.x.shape[0] * draws.x.shape[1] * draws.thin:,} draws"
    if np.isfinite(least := np.minimum(draws.ess, draws.ess_tail).min()):
        figures += f", R̂ {draws.rhat.max():.3f}, ESS {int(least)}"
    if summary.mixed:
        return "mixed", figures
    if draws.inexact:
        return "provisional, inexact solves", figures
    return f"provisional, {'did not mix' if done else 'not mixed yet'}", figures
