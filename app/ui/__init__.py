"""The parts that pages are made of."""

from priorpath.app.ui.cursor import Cursor
from priorpath.app.ui.dropper import Dropper
from priorpath.app.ui.fields import Button, Choice, Entry, Field, Number, Toggle
from priorpath.app.ui.form import Form, Settings
from priorpath.app.ui.layout import Box, Html, Markup, joined, markup, table
from priorpath.app.ui.widget import Widget

__all__ = [
    "Box",
    "Button",
    "Choice",
    "Cursor",
    "Dropper",
    "Entry",
    "Field",
    "Form",
    "Html",
    "Markup",
    "Number",
    "Settings",
    "Toggle",
    "Widget",
    "joined",
    "markup",
    "table",
]
