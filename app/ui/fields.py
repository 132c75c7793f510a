"""What a form can ask for. Each field checks its own value, wherever that came from."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Field:
    """A control with a plain name and a one-line hint. A `wide` one has a row to itself."""

    name: str
    label: str
    default: Any = None
    _: KW_ONLY
    hint: str = ""
    wide: bool = False
    disabled: bool = False

    def check(self, value: Any) -> Any:
        """Return the value in its proper type, or raise a ValueError that says what to enter."""
        return value

    def describe(self) -> dict[str, Any]:
        return {**vars(self), "type": type(self).__name__.lower()}


def read_number(label: str, value: Any) -> float:
    """Read a finite number as people type it: 1e-5, 0.5, 0,5 or −1."""
    number = math.nan
    try:
        if isinstance(value, str):
            text = value.strip().replace("−", "-")
            whole, comma, rest = text.partition(",")
            # "1,000" could be one or a thousand.
            grouped = len(rest) == 3 and rest.isdigit() and whole.strip("+-0") != ""
            number = float(f"{whole}.{rest}" if comma and not grouped else text)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            number = float(value)
    except (ValueError, OverflowError):
        pass
    if not math.isfinite(number):
        raise ValueError(f"{label} must be a number, such as 0.5 or 1e-5, not “{value!s:.20}”.")
    return number


@dataclass(frozen=True)
class Number(Field):
    """A typed number, with a live slider if asked. If `optional`, an empty box means None."""

    low: float | None = None
    high: float | None = None
    _: KW_ONLY
    integer: bool = False
    slider: bool = False
    log: bool = False
    optional: bool = False
    placeholder: str = ""

    def check(self, value: Any) -> float | None:
        if self.optional and (value is None or not str(value).strip()):
            return None
        number = read_number(self.label, value)
        if self.integer and not number.is_integer():
            raise ValueError(f"{self.label} must be a whole number, such as {round(number)}.")
        if self.low is not None and number < self.low:
            raise ValueError(f"{self.label} must be at least {self.low:g}.")
        if self.high is not None and number > self.high:
            raise ValueError(f"{self.label} must be at most {self.high:g}.")
        return int(number) if self.integer else number


@dataclass(frozen=True)
class Choice(Field):
    """One of `options`, which maps each value to its label. `tabs` shows them side by side."""

    options: Mapping[str, str] = field(default_factory=dict)
    _: KW_ONLY
    tabs: bool = False

    def check(self, value: Any) -> str:
        if not isinstance(value, str) or value not in self.options:
            raise ValueError(f"{self.label} must be one of: {', '.join(self.options.values())}.")
        return value

    def describe(self) -> dict[str, Any]:
        # JavaScript would reorder an object's keys that look like numbers.
        return {**super().describe(), "options": list(self.options.items())}


@dataclass(frozen=True)
class Toggle(Field):
    def check(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise ValueError(f"{self.label} is either on or off.")
        return value


@dataclass(frozen=True)
class Entry(Field):
    """A line of text."""

    _: KW_ONLY
    placeholder: str = ""
    longest: int = 2000

    def check(self, value: Any) -> str:
        if not isinstance(value, str) or len(value) > self.longest:
            raise ValueError(f"{self.label} must be text of at most {self.longest} characters.")
        return value


@dataclass(frozen=True)
class Button(Field):
    """An action. It has no value to store."""

    _: KW_ONLY
    primary: bool = False
