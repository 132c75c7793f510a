"""The methods that `priorpath fit --method` can run.

A module in `MODULES` is imported for every `priorpath fit`, so it imports its solver late. It has:

    METHODS: tuple[Method, ...]
    add_arguments(group) -> None     its own options; their names must be unique among the modules
    fit(job: Job) -> Result          raises ValueError on bad input
"""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from priorpath.data.recipe import MODELS, Recipe

if TYPE_CHECKING:
    from priorpath.data.case import Case, Kind
    from priorpath.data.findings import Finding
    from priorpath.data.readers.cases import Built
    from priorpath.data.uploads import Upload

MODULES = ("hierarchical", "bregman", "plq", "maxent")

# Work that ends sooner than this shows no bar.
_QUIET_SECONDS = 1.0

Item = TypeVar("Item")


@dataclass(frozen=True)
class Method:
    """One value of `--method`.

    Attributes:
        models: The values of `--model` that it takes.
        default_model: The model to use where `--model` is left out; None to require it.
        outputs: The suffixes that `--out` may have. `.json` is always there.
    """

    name: str
    help: str
    models: tuple[Kind, ...] = MODELS
    default_model: Kind | None = None
    outputs: tuple[str, ...] = (".csv", ".npz")


@dataclass
class Job:
    """What a method is given. `arguments.method` is its name.

    All methods share `arguments.rule` ("ebic", "discrepancy", "cv" or None) and
    `arguments.points` (a number or None). `executor` is the cluster of `--scheduler`, if any.
    """

    arguments: Namespace
    files: Mapping[str, Upload]
    recipe: Recipe
    executor: Executor | None = None

    @cached_property
    def built(self) -> Built:
        from priorpath.data.readers.cases import build_case

        return build_case(self.files, self.recipe)

    @property
    def case(self) -> Case:
        """The problem. A series is `case.data` at the times `case.data_axis`."""
        return self.built.case

    def progress(
        self, items: Iterable[Item], label: str, total: int | None = None
    ) -> Iterator[Item]:
        """Pass items through, with a bar on standard error once the work proves long."""
        with self.bar(label, total) as bar:
            for item in items:
                yield item
                bar.update()

    def bar(self, label: str, total: int | None = None) -> Any:
        """Return such a bar, for work whose total changes as it goes."""
        from tqdm import tqdm

        quiet = self.arguments.quiet
        return tqdm(
            None, label, total, leave=False, delay=_QUIET_SECONDS, disable=quiet, unit="step"
        )


@dataclass(frozen=True)
class Result:
    """What a method gives back.

    Attributes:
        found: What was found, as `priorpath.data.findings.findings(case, x)` lists it.
        details: Further entries for `--json`. Arrays are fine; NaN and infinity become null.
        summary: Lines for a reader, printed above what was found.
        outputs: For each suffix in `Method.outputs`, a function that makes the file.
        describe_case: False for a method that takes only the data from the case. The case's
            description and its notes on σ are then left out.
    """

    converged: bool
    found: Sequence[Finding] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    summary: Sequence[str] = ()
    warnings: Sequence[str] = ()
    outputs: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)
    describe_case: bool = True
