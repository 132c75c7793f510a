"""Recovered positive signals, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from priorpath.data.models.features import FeatureCase
from priorpath.figures import canvas
from priorpath.figures.colours import ALERT_COLOUR, DATA_COLOUR, PATH_COLOURS
from priorpath.solver.arrays import Vector


def signal_panel(features: FeatureCase, signals: Mapping[str, Vector | None]) -> canvas.Panel:
    """Draw up to three signals, each under its title and over the truth or the periodogram."""
    dated = features.dated and not features.is_spectrum
    day = 86_400_000 if dated else 1

    def draw(figure: Any) -> None:
        row = figure.subplots(1, len(signals), squeeze=False)[0]
        for axes, (title, signal), colour in zip(
            row, signals.items(), PATH_COLOURS.values(), strict=False
        ):
            canvas.label(axes, "", features.axis_label, features.value_label, dated)
            axes.set_title(title)
            if signal is None:
                continue
            x = features.axis / day
            axes.plot(x, signal, color=colour, zorder=3)
            axes.fill_between(x, signal.clip(max=0), color=ALERT_COLOUR, alpha=0.6, linewidth=0)
            if features.reference is not None:
                if features.is_spectrum:
                    axes.set_ylim(axes.get_ylim())
                where, values = features.reference
                style = {"color": DATA_COLOUR, "linewidth": 0.8, "label": features.reference_label}
                axes.plot(where / day, values, **style)
                axes.legend(frameon=False)

    return canvas.Panel(4, draw)
