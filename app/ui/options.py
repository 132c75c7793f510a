"""A form's fields, made from the declarations of a method's options."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import param

from priorpath.app.ui.fields import Choice, Field, Number, Toggle

AUTOMATIC = ""
"""What a menu holds where its option is None."""


def field_of(name: str, option: Any, **changes: Any) -> Field:
    """Return the field for a declaration of `Method.options`, with some attributes changed."""
    label, hint = option.label, option.doc[:1].upper() + option.doc[1:]
    hint = hint if option.doc[:1].isascii() else option.doc
    field: Field
    if isinstance(option, param.Boolean):
        field = Toggle(name, label, option.default, hint=hint)
    elif isinstance(option, param.Selector):
        choices = {str(value): words for words, value in option.get_range().items()}
        automatic = {AUTOMATIC: "auto"} if option.default is None else {}
        field = Choice(name, label, shown(option, option.default), automatic | choices, hint=hint)
    else:
        low, high = option.bounds or (None, None)
        whole, optional = isinstance(option, param.Integer), option.default is None
        field = Number(
            name, label, option.default, low, high,
            integer=whole, optional=optional, placeholder="auto" * optional, hint=hint,
        )  # fmt: skip
    return replace(field, **changes)


def shown(option: Any, value: Any) -> Any:
    """Return an option's value as its field holds it."""
    if isinstance(option, param.Selector):
        return AUTOMATIC if value is None else str(value)
    return value


def meant(option: Any, entered: Any) -> Any:
    """Invert `shown`."""
    if isinstance(option, param.Selector):
        return next((value for value in option.objects if str(value) == entered), None)
    return entered
