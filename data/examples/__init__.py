"""The problems that come with priorpath."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from priorpath.data.case import Case
from priorpath.data.examples.bundled import bundled_table
from priorpath.solver import checks

__all__ = ["EXAMPLES", "Example", "ExampleCase", "Option", "bundled_table", "load_example"]


@dataclass(frozen=True)
class Option:
    """A number that changes an example, from `low` to `high` inclusive."""

    name: str
    label: str
    hint: str
    default: float
    low: float
    high: float
    integer: bool = False

    def check(self, value: Any) -> float:
        """Return the value as the example takes it, or raise a ValueError."""
        number = checks.number(self.label, value)
        if not self.low <= number <= self.high or (self.integer and not number.is_integer()):
            kind = "a whole number" if self.integer else "a number"
            raise ValueError(
                f"{self.label} must be {kind} from {self.low:.10g} to {self.high:.10g}, "
                f"but is {number:.10g}. Try {self.default:g}."
            )
        return int(number) if self.integer else number


@dataclass(frozen=True)
class Example:
    """An entry in the list of problems. `builder` is "module.function" within this package."""

    title: str
    builder: str
    options: tuple[Option, ...] = ()

    def check(self, options: Mapping[str, Any]) -> dict[str, float]:
        """Return a value for every option, the default where none is given."""
        names = [option.name for option in self.options]
        for name in options:
            if name not in names:
                known = f"Its options are {', '.join(names)}." if names else "It has none."
                raise ValueError(f"{self.title} has no option {str(name)[:40]!r}. {known}")
        return {
            option.name: option.check(options.get(option.name, option.default))
            for option in self.options
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class ExampleCase(Case):
    """A case that remembers the arguments of `load_example`, so that a script can name it."""

    example: str
    options: Mapping[str, float]


def _noise(default: float) -> Option:
    return Option("noise", "Noise", "σ as a share of the largest clean value", default, 1e-4, 1.0)


def _size(hint: str, low: int, high: int) -> Option:
    return Option("size", "Size", hint, 128, low, high, integer=True)


_SEED = Option("seed", "Seed", "Another seed draws other random numbers", 0, 0, 2**31 - 1, True)

EXAMPLES: dict[str, Example] = {
    "deconvolution": Example(
        "Deconvolution of a step signal",
        "deconvolution.deconvolution",
        (_noise(0.01), _SEED, _size("The number of unknowns", 16, 2000)),
    ),
    "sensing": Example(
        "Compressed sensing",
        "synthetic.sensing",
        (
            _noise(0.01),
            _SEED,
            _size("The number of unknowns", 32, 1024),
            Option("measurements", "Measurements", "The number of rows of A", 48, 4, 512, True),
            Option("spikes", "Spikes", "The number of entries that are not zero", 6, 1, 32, True),
        ),
    ),
    "nile": Example("The Nile's yearly flow", "real.nile"),
    "stars": Example(
        "Star field",
        "synthetic.stars",
        (_noise(0.018), _SEED, _size("Pixels along a side; stars keep their density", 32, 512)),
    ),
    "diabetes": Example("Diabetes progression", "real.diabetes"),
    "hubble": Example("Hubble deep field", "real.hubble"),
    "sunspots": Example("Sunspot cycles", "real.sunspots"),
    "scalar": Example("One unknown, two folds", "synthetic.scalar"),
}


def load_example(name: str, /, **options: Any) -> Case:
    """Build one of the `EXAMPLES`. Options that are left out take their defaults."""
    example = EXAMPLES[checks.choice("The example", name, EXAMPLES)]
    values = example.check(options)
    module, function = example.builder.split(".")
    case = getattr(import_module(f"{__name__}.{module}"), function)(**values)
    return ExampleCase(**vars(case) | {"title": example.title}, example=name, options=values)
