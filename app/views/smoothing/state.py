"""The page's settings, and the series and smoothers that they describe."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any

from priorpath.app.state.study import Study
from priorpath.app.state.workspace import LETTERS
from priorpath.app.ui import Choice, Field, Number, Settings
from priorpath.app.ui.options import field_of
from priorpath.app.views.sources import PlainCase
from priorpath.data import Case, load_example
from priorpath.data.examples.smoothing import COMPARISONS, nile_series, simulated_series
from priorpath.data.models.smoothing import TimeSeries, series_of
from priorpath.methods.smooth import Smoothing
from priorpath.solver.plq.design import (
    Design,
    candidate_variances,
    variance_for_window,
    window_for_variance,
)
from priorpath.solver.plq.families import SHAPES, NamedPenalty

MOST_REFITTED = 4000
"""The map and the splits fit hundreds of times, so they see the middle of a longer series."""

ROLES = ("loss", "process")
SERIES = {"simulated": "exp(sin 8t) with outliers", "nile": "The Nile", "upload": "Your series"}

_STARTS = {"A": ("l2", "l2", "2"), "B": ("vapnik", "l2", "2"), "C": ("l1", "l1", "1")}
# Until λ² is set, the window is this share of the series (the paper's, in its example), or 4.
_FIRST_WINDOW_SHARE, _LEAST_FIRST_WINDOW = 1 / 64, 4.0


def _smoother_fields(letter: str) -> Iterator[Field]:
    loss, process, order = _STARTS[letter]
    options = Smoothing.options()
    yield field_of(f"{letter}_loss", options["loss"], default=loss)
    hint = "The penalty on the curve's changes. With order 1, ℓ1 makes steps"
    yield field_of(f"{letter}_process", options["process"], default=process, hint=hint)
    for role in ROLES:
        for name, shape in SHAPES.items():
            label = f"{shape.symbol} of the {role}: {shape.hint}"
            limits = shape.default, *options[name].softbounds
            yield Number(f"{letter}_{role}_{name}", label, *limits, slider=True)
    yield field_of(f"{letter}_order", options["order"], default=order, wide=True)
    # λ² is stored as the window that it gives, which still suits when the series or order changes.
    yield Number(f"{letter}_window", "The window that λ² gives", None, 1e-12, 1e15, optional=True)


_SEED_HINT = "Another seed draws other random numbers"
FIELDS = (
    Choice(
        "view",
        "View",
        "smoothers",
        {"smoothers": "Smoothers", "race": "Interior point and ADMM", "splits": "Repeated split"},
        tabs=True,
    ),
    Choice("series", "Series", None, SERIES, wide=True, hint="Your own goes on the Data page"),
    Number("seed", "Seed", 0, 0, 2**31 - 1, integer=True, hint=_SEED_HINT),
    Number("noise", "σ = √R, the noise", None, 1e-100, 1e100, optional=True),
    Choice("count", "Smoothers", "2", {"1": "One", "2": "Two", "3": "Three"}),
    Choice("active", "The smoother to edit", "B", {name: name for name in LETTERS}, tabs=True),
    *(field for letter in LETTERS for field in _smoother_fields(letter)),
    Number("runs", "Runs", 20, 1, 100, integer=True, hint="Random splits; the paper takes 100"),
    Choice(
        "errors", "Errors", "percent", {"percent": "Per cent of the value", "plain": "Absolute"}
    ),
    Choice("race", "Problem", "lasso", COMPARISONS),
    Number(
        "condition",
        "Condition number of the ill-conditioned A",
        1e3,
        10,
        1e8,
        slider=True,
        log=True,
    ),
    Number("rho", "ρ, the weight of ADMM's augmented term", 1.0, 0.01, 100, slider=True, log=True),
)


class SmoothingState:
    """What the settings stand for. Call `refresh` before reading it.

    Attributes:
        series: None, with the reason in `absence`, while there is nothing to smooth.
        key: Names the series in the keys of cached jobs.
        designs: The smoothers in use, by their letters.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.workspace = study, study.workspace
        self.settings = Settings(study.workspace, "smoothing", FIELDS)
        self.series: TimeSeries | None = None
        self.key: Hashable = None
        self.absence = ""
        self.designs: dict[str, Design] = {}
        self._plain = PlainCase(study, "smoothing")
        self._original: TimeSeries | None = None
        self._source: Hashable = None
        self.refresh()

    def watch(self, callback: Callable[[], None]) -> None:
        """Call back when a setting or the user's upload changes."""
        self.settings.watch(callback)
        self._plain.on_made = callback
        self.study.param.watch(lambda *_: callback(), ["case", "error"])

    @property
    def upload(self) -> str | None:
        """The name of the user's file, if the workspace has one that is read as a series."""
        problem = self.workspace.problem
        if "files" in problem and problem["recipe"]["model"] in ("steps", "spikes"):
            return str(problem["files"]["data"]["name"])
        return None

    @property
    def case(self) -> Case | None:
        """The problem that the series was taken from, if it was."""
        if self.name == "simulated":
            return None
        return load_example("nile") if self.name == "nile" else self._plain.case

    @property
    def own_noise(self) -> Any:
        """The σ that the series came with."""
        return None if self._original is None else self._original.noise_std

    def refresh(self) -> None:
        self.values = values = self.settings.values
        self.letters = LETTERS[: int(values["count"])]
        self.active = values["active"] if values["active"] in self.letters else self.letters[-1]
        self.name = values["series"] or ("upload" if self.upload else "simulated")
        self._load()
        key = self._source, values["noise"]
        if key != self.key:
            self.key, self.series = key, self._original
            if self.series is not None and values["noise"] is not None:
                self.series = replace(self.series, noise_std=values["noise"])
        self.designs = {} if self.series is None else {n: self._design(n) for n in self.letters}

    def variance_range(self) -> tuple[float, float]:
        """Return the ends of the useful range of λ² for the active smoother, to two digits."""
        assert self.series is not None
        low, high = candidate_variances(self.series, self.designs[self.active].order, 2)
        return float(f"{low:.2g}"), float(f"{high:.2g}")

    def edit(self, live: bool = False, variance: float | None = None, **changes: Any) -> None:
        """Change the active smoother: its λ², and settings named without their letter."""
        if variance is not None and self._original is not None:
            order = self.designs[self.active].order
            changes["window"] = window_for_variance(self._original, order, variance)
        self.settings.update(live, **{f"{self.active}_{k}": v for k, v in changes.items()})

    def _load(self) -> None:
        case = None
        if self.upload and self.name == "upload":
            self._plain.refresh()
            case = self._plain.case
        source = {
            "simulated": ("simulated", self.values["seed"]),
            "nile": ("nile",),
            "upload": ("upload", self._plain.key if case else None),
        }[self.name]
        self.absence = "On the Data page, read a file as steps and press Robust smoothing."
        if self.upload:
            self.absence = self._plain.error or "Reading your file…"
        if source == self._source:
            return
        self._source = source
        if self.name == "upload":
            self._original = None if case is None else series_of(case)
        elif self.name == "nile":
            self._original = nile_series()
        else:
            self._original = simulated_series(seed=self.values["seed"])

    def _design(self, letter: str) -> Design:
        assert self._original is not None
        values = self.values
        loss, process = (
            NamedPenalty.of(
                values[f"{letter}_{role}"], {s: values[f"{letter}_{role}_{s}"] for s in SHAPES}
            )
            for role in ROLES
        )
        order = int(values[f"{letter}_order"])
        window, digits = values[f"{letter}_window"], 12
        if window is None:
            share = _FIRST_WINDOW_SHARE * len(self._original.times)
            window, digits = max(share, _LEAST_FIRST_WINDOW), 3
        variance = variance_for_window(self._original, order, window)
        return Design(loss, process, order, float(f"{variance:.{digits}g}"))
