"""Penalties by name, with the numbers that shape them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from priorpath.solver import checks
from priorpath.solver.plq import catalogue
from priorpath.solver.plq.penalty import Penalty


@dataclass(frozen=True)
class Shape:
    """A number that shapes a penalty, with the range that cross-validation searches."""

    symbol: str
    hint: str
    default: float
    low: float
    high: float


SHAPES = {
    "kappa": Shape("κ", "where the parabola ends", 1.345, 0.1, 3.0),
    "epsilon": Shape("ε", "the errors that cost nothing", 0.45, 0.0, 2.0),
    "tau": Shape("τ", "the quantile", 0.5, 0.05, 0.95),
    "lam": Shape("α", "the weight of |y| beside ½y²", 1.0, 0.0, 5.0),
}


@dataclass(frozen=True)
class Family:
    """A penalty with a density, and the names of its shape parameters in order."""

    title: str
    make: Callable[..., Penalty]
    shapes: tuple[str, ...] = ()


FAMILIES = {
    "l2": Family("ℓ2", catalogue.l2),
    "l1": Family("ℓ1", catalogue.l1),
    "huber": Family("Huber", catalogue.huber, ("kappa",)),
    "vapnik": Family("Vapnik", catalogue.vapnik, ("epsilon",)),
    "soft_insensitive": Family(
        "Soft insensitive", catalogue.soft_insensitive, ("epsilon", "kappa")
    ),
    "elastic_net": Family("Elastic net", catalogue.elastic_net, ("lam",)),
    "quantile": Family("Quantile", catalogue.quantile, ("tau",)),
}


@dataclass(frozen=True)
class NamedPenalty:
    """A penalty of one of the `FAMILIES`, with a value for each of its shapes."""

    family: str
    shapes: tuple[float, ...] = ()

    @classmethod
    def of(cls, family: str, values: Mapping[str, float | None]) -> NamedPenalty:
        """Take the shapes that the family has from `values`, and defaults for those not there."""
        names = FAMILIES[checks.choice("The penalty", family, FAMILIES)].shapes
        given = {name: float(value) for name in names if (value := values.get(name)) is not None}
        return cls(family, tuple(given.get(name, SHAPES[name].default) for name in names))

    @cached_property
    def penalty(self) -> Penalty:
        return FAMILIES[self.family].make(*self.shapes)

    @property
    def code(self) -> str:
        """The Python expression that makes it."""
        return f"plq.{self.family}({', '.join(map(repr, self.shapes))})"

    def __str__(self) -> str:
        family = FAMILIES[self.family]
        pairs = zip(family.shapes, self.shapes, strict=True)
        shapes = ", ".join(f"{SHAPES[name].symbol} = {value:.4g}" for name, value in pairs)
        return f"{family.title} ({shapes})" if shapes else family.title
