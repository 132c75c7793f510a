"""From data and options to a fit, by the one way that the command and the Data page take too."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from priorpath import inputs, methods
from priorpath.data.case import Case
from priorpath.data.readers.cases import Built
from priorpath.data.readers.contents import listed
from priorpath.data.recipe import MODELS, SETTINGS, Recipe
from priorpath.methods import Method, Progress
from priorpath.methods.base import OnStep
from priorpath.result import Fit
from priorpath.solver import Problem, checks, parallel
from priorpath.solver.threads import one_blas_thread

ALIASES = {"x": "time", "noise_std": "noise", "A": "a", "psf": "kernel_file"}
"""Other names of some options."""
# Work that ends sooner than this shows no bar.
_QUIET_SECONDS = 1.0


def fit(
    data: Any,
    model: str | None = None,
    *,
    method: str = methods.DEFAULT,
    quiet: bool = False,
    scheduler: str | Executor | None = None,
    **options: Any,
) -> Fit:
    """Find what is sparse in some data, with its uncertainty.

    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 8))
    >>> result = fit(X, "regression", y=3 * X[:, 1] + rng.standard_normal(100))
    >>> [finding.label for finding in result.found]
    ['x2']

    Args:
        data: A file's path, a list, an array, a Series, a DataFrame, a sparse matrix, an operator,
            a `Problem` or a `Case`.
        model: "steps", "spikes", "regression", "image" or "matrix". By default it is guessed.
        method: One of `priorpath.methods.METHODS`.
        quiet: Show no progress bar. Otherwise one appears once the work proves long.
        scheduler: The address of a Dask scheduler, or an executor, to share the work out on.
        options: Those of `priorpath fit`, with _ for -. `y`, `time`, `b`, `errors`, `noise` and
            `kernel` may also be arrays.

    Raises:
        ValueError: For bad data or options. It names the cause, and what to try.
    """
    settings, own = _sorted(options)
    chosen = methods.create(method, **own)
    for name in settings.keys() & {*chosen.unused_settings, *_unused_allowances(chosen)}:
        who = "--plain" if own.get("plain") else f"--method {chosen.name}"
        raise ValueError(f"{who} has no use for --{name.replace('_', '-')}.")
    if model is not None:
        checks.choice("The model", model, MODELS)

    built = recipe = None
    if isinstance(data, Problem | Case):
        case = _given_case(data, model, settings)
        _check_model(chosen, case.kind)
    else:
        source = inputs.Source(data, settings)
        model = _check_model(chosen, model or source.guess(chosen.default_model))
        recipe = source.recipe(model)
        built = source.build(recipe_for(chosen, recipe))
        case = built.case

    cluster = parallel.connect(scheduler) if isinstance(scheduler, str) else nullcontext(scheduler)
    with cluster as executor, one_blas_thread:
        return _with_bar(stream_fit(chosen, case, built, recipe, executor), quiet)


def recipe_for(method: Method, recipe: Recipe) -> Recipe:
    """Return the recipe of the problem that a method is to be given."""
    full = (
        recipe.enriched()
        if method.enriches
        else recipe.replace(**dict.fromkeys(recipe.allowances()))
    )
    # The version tells the readers whether an earlier release saved it.
    return replace(full, version=recipe.version)


def stream_fit(
    method: Method,
    case: Case,
    built: Built | None = None,
    recipe: Recipe | None = None,
    executor: Executor | None = None,
    on_step: OnStep = None,
) -> Iterator[Progress | Fit]:
    """Run a method, and tell its fit where the data came from."""
    for item in method.stream(case, executor, on_step):
        if isinstance(item, Fit):
            item = replace(item, method=method.name, built=built, recipe=recipe)
        yield item


def _sorted(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split the options that were given into those of the data and those of a method."""
    of_data = {*SETTINGS, *inputs.FILE_OPTIONS} - {"model"}
    of_methods = {name for method in methods.METHODS.values() for name in method.options()}
    settings: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for written, value in options.items():
        name = ALIASES.get(written, written)
        if name not in of_data | of_methods:
            known = [*of_data, *of_methods, *ALIASES, "model", "method", "quiet", "scheduler"]
            (nearest,) = difflib.get_close_matches(written, known, n=1, cutoff=0)
            advice = "Use `save` on the fit." if written == "out" else f"Did you mean {nearest!r}?"
            raise ValueError(f"There is no option {written!r:.40}. {advice}")
        if value is not None:
            if name in settings:
                raise ValueError(f"{name!r} is given twice, under two names. Keep one.")
            (settings if name in of_data else own)[name] = value
    return settings, own


def _unused_allowances(method: Method) -> list[str]:
    return [] if method.enriches else [n for n, s in SETTINGS.items() if s.group == "allowances"]


def _check_model(method: Method, model: Any) -> Any:
    if model not in method.models:
        raise ValueError(f"--method {method.name} takes --model {listed(method.models)}.")
    return model


def _given_case(data: Problem | Case, model: str | None, settings: Mapping[str, Any]) -> Case:
    case = data if isinstance(data, Case) else inputs.case_of(data)
    if settings or model not in (None, case.kind):
        what = repr(next(iter(settings))) if settings else f"the model {model!r}"
        raise ValueError(
            f"A {type(data).__name__} is fitted as it is, so {what} cannot apply. "
            "Pass the data themselves instead."
        )
    return case


def _with_bar(items: Iterable[Progress | Fit], quiet: bool) -> Fit:
    """Run a method to its end, with a bar on standard error once the work proves long."""
    from tqdm import tqdm

    last = task = None
    with tqdm(leave=False, delay=_QUIET_SECONDS, disable=quiet, unit="step", miniters=0) as bar:
        for last in items:
            if isinstance(last, Progress):
                bar.total, bar.n = last.total, last.done
                bar.bar_format = None if last.total else "{desc}[{elapsed}]"
                if last.task != task:
                    task = last.task
                    bar.set_description(task, refresh=bar.format_dict["elapsed"] >= _QUIET_SECONDS)
                bar.update(0)
    if not isinstance(last, Fit):
        raise TypeError("A method's stream must end with a Fit.")
    return last
