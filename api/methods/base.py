"""What every method is: options that are declared once, and a generator that ends in a `Fit`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import param

from priorpath.data.recipe import MODELS

if TYPE_CHECKING:
    from priorpath.data.case import Case
    from priorpath.data.geometry import Kind
    from priorpath.result import Fit

OnStep = Callable[[], object] | None


@dataclass(frozen=True)
class Progress:
    """What a method is doing, in words, and how many of its steps are done."""

    task: str
    done: int = 0
    total: int | None = None


class Method(param.Parameterized):
    """A way to fit a case. Its parameters are its options.

    A parameter may be a `Number`, `Integer`, `Boolean` or `Selector`. Its name, `label` and `doc`
    make the keyword of `priorpath.fit`, the command's flag and the page's field.

    Attributes:
        titles: Each name that the method goes by, with what it does under that name.
        models: The kinds of problem that it takes.
        default_model: The kind to use where none is named.
        formats: The files that it can write, beside those that every `Fit` can.
        unused_settings: The settings of a `Recipe` that would have no effect on it.
    """

    titles: ClassVar[Mapping[str, str]] = {}
    models: ClassVar[tuple[Kind, ...]] = MODELS
    default_model: ClassVar[Kind | None] = None
    formats: ClassVar[tuple[str, ...]] = ()
    unused_settings: ClassVar[tuple[str, ...]] = ()

    def __init__(self, name: str | None = None, **options: Any) -> None:
        declared = self.options()
        values = {key: _checked(key, declared[key], value) for key, value in options.items()}
        super().__init__(name=name or next(iter(self.titles)), **values)
        self.check()

    @classmethod
    def options(cls) -> dict[str, Any]:
        """Return the declaration of each option."""
        return {name: cls.param[name] for name in cls.param if name != "name"}

    @property
    def enriches(self) -> bool:
        """Whether the data are to decide what the model allows for, such as outliers."""
        return False

    def check(self) -> None:
        """Raise a ValueError if the options do not go together."""

    def stream(
        self, case: Case, executor: Executor | None = None, on_step: OnStep = None
    ) -> Iterator[Progress | Fit]:
        """Yield reports of progress, and last the fit. To cancel, stop iterating.

        Args:
            executor: Where to share out independent work, if anywhere.
            on_step: Called often inside slow steps. It may raise, to cancel.
        """
        raise NotImplementedError


def positive(label: str, doc: str) -> Any:
    """Declare an option that is a positive number, or None to have it worked out."""
    limits = {"bounds": (0, None), "inclusive_bounds": (False, True)}
    return param.Number(None, label=label, doc=doc, **limits)


def one_of(label: str, doc: str, choices: Mapping[Any, str], default: Any = None) -> Any:
    """Declare an option with a few values, each with its name in words."""
    objects = {words: value for value, words in choices.items()}
    return param.Selector(objects=objects, default=default, allow_None=True, label=label, doc=doc)


def plain_option() -> Any:
    """Declare the option that turns off the richer model and the refinement."""
    doc = "the basic model, and the estimate as it is: no search, refit or intervals"
    return param.Boolean(False, label="Plain", doc=doc)


def _checked(name: str, option: Any, value: Any) -> Any:
    """Return a value as its option holds it, or say what it must be in the command's words."""
    flag = f"--{name.replace('_', '-')}"
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(option, param.Boolean):
        if not isinstance(value, bool):
            raise ValueError(f"{flag} must be True or False, not {value!r:.40}.")
        return value
    if isinstance(option, param.Selector):
        choices = list(option.objects)
        if isinstance(value, str | int) and value in choices:
            return value
        offered = " or ".join(f"{flag} {choice}" for choice in choices)
        raise ValueError(f"This method takes {offered}, not {value!r:.40}.")
    whole = isinstance(option, param.Integer)
    low, high = option.bounds or (None, None)
    strict = not option.inclusive_bounds[0]
    if (
        isinstance(value, int if whole else int | float)
        and not isinstance(value, bool)
        and -math.inf < (number := int(value) if whole else float(value)) < math.inf
        and (low is None or number > low or (number == low and not strict))
        and (high is None or number <= high)
    ):
        return number
    wanted = "a whole number" if whole else "a number"
    if low is not None and high is not None:
        wanted += f" from {low:,g} to {high:,g}"
    elif low is not None:
        wanted = "positive" if strict and not low else f"{wanted} of at least {low:g}"
    raise ValueError(f"{flag} must be {wanted}, not {value!r:.40} ({option.label}).")
