"""The options that the two robust methods share: a loss, and the numbers that shape a penalty."""

from __future__ import annotations

from typing import Any

import param

from priorpath.methods.base import Method, one_of, plain_option
from priorpath.solver.plq.families import FAMILIES, SHAPES, NamedPenalty


def penalty_option(label: str, doc: str, default: str | None = None) -> Any:
    """Declare an option that names one of the `FAMILIES`."""
    return one_of(label, doc, {name: family.title for name, family in FAMILIES.items()}, default)


def _shape_option(name: str) -> Any:
    shape = SHAPES[name]
    users = " and ".join(key for key, family in FAMILIES.items() if name in family.shapes)
    doc = f"{shape.symbol} of {users}: {shape.hint} ({shape.default:g})"
    return param.Number(None, softbounds=(shape.low, shape.high), label=shape.symbol, doc=doc)


class PenaltyMethod(Method):
    loss = penalty_option("Loss", "the penalty on the residuals", "huber")
    kappa = _shape_option("kappa")
    epsilon = _shape_option("epsilon")
    tau = _shape_option("tau")
    lam = _shape_option("lam")
    plain = plain_option()

    def penalties(self, *families: str) -> list[NamedPenalty]:
        """Return some penalties, with the shapes that were given. Each of those must be used."""
        used = {shape for family in families for shape in FAMILIES[family].shapes}
        for shape in SHAPES.keys() - used:
            if getattr(self, shape) is not None:
                doc = self.param[shape].doc
                raise ValueError(f"--{shape} is {doc}, and no such penalty is chosen.")
        return [NamedPenalty.of(family, self.param.values()) for family in families]
