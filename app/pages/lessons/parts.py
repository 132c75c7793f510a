"""The live views that a lesson can name. Each is imported when a lesson first shows it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from priorpath.app.ui import Box

if TYPE_CHECKING:
    from priorpath.app.pages.lessons.live import LiveLesson


@dataclass(frozen=True)
class Part:
    """How to make a view, and how much room it takes.

    Attributes:
        height: Its share of the height that is left; 0 for a control or a line of text.
        width: Its share of a row.
        page: The page on which the user can go on with it.
    """

    make: Callable[[LiveLesson], Any]
    height: float = 1.0
    width: float = 1.0
    page: str = "explore"


def _view(place: str, *needs: str, **options: Any) -> Callable[[LiveLesson], Any]:
    """Call "module:Class" of priorpath.app with the lesson's attributes that `needs` names."""
    module, name = place.split(":")

    def make(lesson: LiveLesson) -> Any:
        view = getattr(import_module(f"priorpath.app.{module}"), name)
        return view(*(getattr(lesson, need) for need in needs), **options)

    return make


def _on_paths(place: str, **options: Any) -> Callable[[LiveLesson], Any]:
    return _view(f"views.{place}", "study", "cursor", **options)


def _of_prior(name: str) -> Part:
    return Part(_view(f"views.prior_plots:{name}", "prior"))


def _of_solvers(place: str, *fields: str) -> Part:
    """A study of the Solvers page, under those of its controls that are named."""

    def make(lesson: LiveLesson) -> Any:
        view = _view(f"views.solvers.{place}", "study")(lesson)
        return Box(view.settings.form(*fields), view, classes="grow") if fields else view

    return Part(make, page="solvers")


def _of_method(page: str) -> Part:
    return Part(_view(f"views.{page}.lesson:VIEW", "study"), page=page)


PARTS = {
    "problem": Part(_view("views.controls:ProblemPicker", "study"), height=0),
    "editor": Part(_on_paths("editor:Editor", tools=False, table=False), height=1.2, width=0.8),
    "sliders": Part(_view("views.teaching.sliders:Sliders", "study"), height=0),
    "cursor": Part(lambda lesson: lesson.cursor, height=0),
    "score": Part(_view("views.teaching.score:Score", "study"), height=0),
    "verdict": Part(_view("views.summary:Verdict", "study"), height=0),
    "estimate": Part(_on_paths("columns:PathColumns", rows=("estimate",)), height=1.25),
    "entries": Part(_on_paths("columns:PathColumns", rows=("entries",)), height=1.25),
    "variances": Part(_on_paths("columns:PathColumns", rows=("variances",)), height=1.25),
    "objective": Part(_on_paths("shared:ObjectivePlot")),
    "condition": Part(_on_paths("shared:ConditionPlot")),
    "hyperprior": _of_prior("Hyperprior"),
    "penalty": _of_prior("Penalty"),
    "contours": _of_prior("Contours"),
    "shrinkage": _of_prior("Shrinkage"),
    "draws": _of_prior("Draws"),
    "least-squares": Part(_view("views.teaching.least_squares:LeastSquares", "study"), height=2),
    "bias": Part(_on_paths("teaching.bias:Bias")),
    "loop": Part(_on_paths("teaching.hysteresis:Loop")),
    "landscape": Part(_on_paths("teaching.hysteresis:Landscape")),
    "posterior": Part(_on_paths("posterior.lesson:PosteriorLesson"), height=2),
    "random-starts": _of_solvers("starts:StartsView", "count", "seed"),
    "newton": _of_solvers("newton:NewtonView", "at", "sweeps"),
    "preconditioner": _of_solvers("preconditioner:PreconditionerView"),
    "bregman": _of_method("bregman"),
    "maxent": _of_method("maxent"),
    "smoothing": _of_method("smoothing"),
}
