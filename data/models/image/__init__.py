"""Point sources under a point-spread function."""

from priorpath.data.models.image.builder import image_case

__all__ = ["image_case"]
