"""Where Explore finds the backdrop."""

from priorpath.app.views.atlas.backdrop import Backdrop

__all__ = ["Backdrop"]
