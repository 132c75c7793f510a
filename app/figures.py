"""The released address of the figure files, which are drawn in `priorpath.figures`."""

from priorpath.figures.paths import choice_file, figure_file, residual_file

__all__ = ["choice_file", "figure_file", "residual_file"]
