"""Colours, and the look of the Bokeh plots in each theme. The page's own look is in static/css."""

from functools import cache
from typing import Any

from priorpath.figures.colours import (
    ALERT_COLOUR,
    DATA_COLOUR,
    MORE_COLOURS,
    PATH_COLOURS,
    TRUTH_COLOUR,
)

__all__ = ["ALERT_COLOUR", "DATA_COLOUR", "MORE_COLOURS", "PATH_COLOURS", "TRUTH_COLOUR"]

PATH_MARKERS = {"A": "circle", "B": "square", "C": "triangle"}

THIN = 0.95
"""A thin line. A width of exactly 1 is Bokeh's default, which the theme would replace."""


@cache
def plot_theme(dark: bool, presenter: bool) -> Any:
    """Return the Bokeh theme. A glyph that sets no line width gets the thick one of a presenter."""
    from bokeh.themes import Theme

    ink, soft, rule, paper = (
        ("#E6E9ED", "#AEB6C0", "#363C45", "#1C2026")
        if dark
        else ("#1C232C", "#515B68", "#E4E7EB", "#FFFFFF")
    )
    small, large = ("14px", "16px") if presenter else ("11px", "13px")
    line = {"line_width": 4 if presenter else 2}
    font = "system-ui, sans-serif"

    def text(prefix: str, size: str, colour: str) -> dict[str, str]:
        style = {"font": font, "font_size": size, "color": colour, "font_style": "normal"}
        return {f"{prefix}text_{name}": value for name, value in style.items()}

    axis = {
        **text("major_label_", small, soft),
        **text("axis_label_", small, soft),
        "axis_label_standoff": 2,
        "major_label_standoff": 3,
        "axis_line_color": soft,
        "major_tick_line_color": soft,
        "major_tick_in": 0,
        "major_tick_out": 4,
        "minor_tick_line_color": None,
    }
    backed = {"background_fill_color": paper}
    return Theme(
        json={
            "attrs": {
                "Plot": {**backed, "border_fill_color": None, "outline_line_color": rule},
                "Axis": axis,
                "Grid": {"grid_line_color": rule},
                "Title": {**text("", large, ink), "text_font_style": "bold", "standoff": 4},
                "Label": text("", small, soft),
                "LabelSet": text("", small, ink),
                "Legend": {
                    **text("label_", small, ink),
                    **backed,
                    "background_fill_alpha": 0.8,
                    "border_line_color": None,
                    "padding": 4,
                    "margin": 4,
                    "spacing": 2,
                },
                "BaseColorBar": {
                    **text("major_label_", small, soft),
                    **text("title_", small, soft),
                    **backed,
                },
                "Span": {"line_color": ink},
                **dict.fromkeys(("Line", "MultiLine", "Step", "Segment"), line),
            }
        }
    )
