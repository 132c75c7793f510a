"""How the values of each kind of problem are laid out, drawn and named."""

from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal["steps", "spikes", "regression", "image", "matrix"]


@dataclass(frozen=True)
class Geometry:
    """What a view, a writer or a rule may know of a case, in place of its kind.

    Attributes:
        layout: In a "series" the data and the signal share one axis, in a "table" the rows have
            no order, and an "image" has two axes.
        thing: What one finding is called.
        headings: What a finding's index, label and value are called.
        levels: Whether x holds the jumps of a level, which is drawn as a line. Other entries are
            drawn as stems, or as pixels.
        sampled: Whether the rows are a sample of a population, so that some can be held out.
    """

    layout: Literal["series", "table", "image"]
    thing: str
    headings: tuple[str, str, str]
    levels: bool = False
    sampled: bool = False

    @property
    def is_series(self) -> bool:
        return self.layout == "series"

    @property
    def is_table(self) -> bool:
        return self.layout == "table"

    @property
    def is_image(self) -> bool:
        return self.layout == "image"


_TABLE = Geometry("table", "column", ("column", "name", "coefficient"))

GEOMETRIES: dict[Kind, Geometry] = {
    "steps": Geometry("series", "step", ("row", "time", "jump"), levels=True),
    "spikes": Geometry("series", "peak", ("row", "position", "height")),
    "regression": replace(_TABLE, sampled=True),
    "image": Geometry("image", "source", ("pixel", "place", "flux")),
    "matrix": _TABLE,
}
