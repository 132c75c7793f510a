"""Point sources under a point-spread function."""

from priorpath.data.models.image.builder import image_case
from priorpath.data.models.image.refinement import refine

__all__ = ["image_case", "refine"]
