"""PNG, JPEG and TIFF images, at their full depth."""

from __future__ import annotations

import io
import logging
import math
import re
import struct
import warnings
from typing import Any

import numpy as np

from priorpath.data.readers import limits, packed
from priorpath.data.readers.contents import Contents, QuietlyCorrected, Reading
from priorpath.solver.arrays import Matrix

# Pillow keeps only the first byte of 16-bit colour. Told the other byte order, it keeps the second.
_OTHER_BYTE = {"RGB;16B": "RGB;16L", "RGBA;16B": "RGBA;16L"}
_MOST_CHANNELS = 4
_UNCOMPRESSED, _PACKBITS, _DEFLATE = 1, 32773, (8, 32946)
_WHITE_IS_ZERO, _RGB, _PALETTE = 0, 2, 3


def read_picture(content: bytes, format: str) -> Contents:
    """Read a PNG or JPEG file."""
    if format == "PNG":
        limits.check_count(
            math.prod(struct.unpack_from(">II", content, 16)), limits.PIXELS, "pixels"
        )
    reading = Reading(f"{format} image")
    image = _open(content, format)
    layout = image.tile[0][3] if format == "PNG" else None
    if layout in _OTHER_BYTE:
        pixels = 256.0 * np.asarray(image) + _decoded_as(content, _OTHER_BYTE[layout])
    elif layout == "LA;16B":
        pixels = _decoded_as(content, "RGBA").view(">u2")
    elif image.mode in ("P", "PA", "CMYK", "YCbCr"):
        pixels = np.asarray(image.convert("RGBA"))
    else:
        pixels = np.asarray(image)
    if format == "JPEG":
        reading.notes.append(
            "JPEG compression alters the noise. Use the original image if you can."
        )
    return Contents(reading, variables={"image": grey(pixels, reading.notes)})


def _open(content: bytes, format: str) -> Any:
    from PIL import Image

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        image = Image.open(io.BytesIO(content), formats=[format])
    limits.check_count(image.width * image.height, limits.PIXELS, "pixels")
    return image


def _decoded_as(content: bytes, layout: str) -> np.ndarray:
    image = _open(content, "PNG")
    tile = image.tile[0]
    image.tile = [tile._replace(args=layout) if hasattr(tile, "_replace") else (*tile[:3], layout)]
    return np.asarray(image)


def grey(pixels: np.ndarray, notes: list[str]) -> Matrix:
    """Average the colours. Pixels that are wholly transparent count as missing."""
    values = np.array(pixels, dtype=float)
    if values.ndim == 2:
        return values
    colours = values[..., : 1 if values.shape[2] < 3 else 3]
    if np.ptp(colours, axis=2).any():
        notes.append("The image has colour. The mean of red, green and blue was used.")
    mean = colours.mean(axis=2)
    if values.shape[2] in (2, 4) and values[..., -1].any():
        mean[values[..., -1] == 0] = np.nan
    return mean


def read_tiff(content: bytes, frame: int | None) -> Contents:
    import tifffile

    # tifffile logs what it finds odd in a file. What matters is raised.
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    reading = Reading("TIFF image")
    with tifffile.TiffFile(io.BytesIO(content)) as file:
        page: Any = file.pages[0]
        channels = page.samplesperpixel
        # Greyscale planes stored as the samples of one page are frames too.
        planes = (
            channels
            if page.photometric != _RGB and channels > 1 and not any(page.extrasamples)
            else 1
        )
        unlisted = _unlisted_frames(file, page)
        reading.frames = (len(file.pages) + unlisted) * planes
        number, plane = divmod(choose_frame(frame, reading.frames, reading.notes), planes)
        if unlisted:
            reading.notes.append(QuietlyCorrected(f"It is a stack of {reading.frames} frames."))
        page = page if unlisted else file.pages[number]
        limits.check_count(
            page.imagelength * page.imagewidth * page.imagedepth, limits.PIXELS, "pixels"
        )
        limits.check_unpacked_size(
            8 * max(page.size, math.prod(page.chunks) * math.prod(page.chunked))
        )
        if unlisted and number:
            start, kind = page.dataoffsets[0] + number * page.nbytes, page.dtype
            stored = np.frombuffer(content, kind.newbyteorder(file.byteorder), page.size, start)
            pixels = _channels_last(stored.reshape(page.shape), page)
        else:
            pixels = _tiff_pixels(content, page, number)
        if page.photometric == _PALETTE and page.colormap is not None:
            pixels = _looked_up(pixels, page.colormap, file.is_imagej, reading.notes)
    if pixels.dtype.kind == "c":
        raise ValueError("The image is complex. Save its magnitude or its real part.")
    if planes > 1:
        pixels = pixels[..., plane]
    if page.photometric == _WHITE_IS_ZERO:
        reading.notes.append("The file marks zero as white. Its values were used as stored.")
    if pixels.ndim not in (2, 3) or (pixels.ndim == 3 and pixels.shape[2] > _MOST_CHANNELS):
        raise ValueError("The TIFF file is not a plain image or stack. Save one plane of it.")
    return Contents(reading, variables={"image": grey(pixels, reading.notes)})


def _unlisted_frames(file: Any, page: Any) -> int:
    """Count the frames that follow the only directory entry, as ImageJ and MetaMorph write them."""
    if len(file.pages) > 1 or not page.is_final:
        return 0
    if file.is_imagej:
        frames = int(file.imagej_metadata.get("images", 1))
    elif file.is_stk:
        frames = page.tags["UIC2tag"].count
    elif file.is_shaped and (shape := re.search(r'"shape": \[([\d, ]+)\]', page.description)):
        frames = math.prod(map(int, shape[1].split(","))) // page.size
    else:
        return 0
    # A program that saves one frame of a stack may keep the stack's description.
    return max(min(frames, (file.filehandle.size - page.dataoffsets[0]) // page.nbytes) - 1, 0)


def _channels_last(pixels: np.ndarray, page: Any) -> np.ndarray:
    return np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels


def _looked_up(indices: np.ndarray, colours: np.ndarray, imagej: bool, notes: list[str]) -> Any:
    """Return a palette image's colours, from 0 to 255."""
    if imagej:
        notes.append("ImageJ's colour table is only for display. The measured values were used.")
        return indices
    # A palette has 16 bits, which programs fill from 8 in one of three ways.
    if colours.max() > 255:
        colours = colours / (257 if (colours % 256).any() else 256)
    pixels = colours.T[indices.astype(np.intp)]
    if (pixels != indices[..., None]).any():
        notes.append(QuietlyCorrected("The image's palette was looked up."))
    return pixels


def _tiff_pixels(content: bytes, page: Any, number: int) -> np.ndarray:
    """Return one page, with any channels last."""
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(page.dataoffsets) != len(page.databytecounts) or any(
        start + size > len(content) for start, size in pieces
    ):
        raise EOFError("the pixels are cut short")
    if page.compression in _DEFLATE:
        unpacked = 0
        for start, size in pieces:
            unpacked = packed.inflated_size(memoryview(content)[start : start + size], unpacked)
    elif page.compression == _PACKBITS:
        limits.check_unpacked_size(64 * max(page.databytecounts))
    if page.compression in (_UNCOMPRESSED, _PACKBITS, *_DEFLATE) and page.predictor in (1, 2):
        return _channels_last(page.asarray(maxworkers=1), page)
    # tifffile needs a further package for LZW and the like, and Pillow has them.
    if (
        (page.samplesperpixel > 1 and page.bitspersample > 8)
        or page.bitspersample > 32
        or page.photometric == _WHITE_IS_ZERO
    ):
        raise ValueError(
            "This TIFF's compression cannot be read at its depth. Save it uncompressed."
        )
    image = _open(content, "TIFF")
    image.seek(number)
    return np.asarray(image).astype(page.dtype)


def choose_frame(frame: int | None, frames: int, notes: list[str]) -> int:
    if frame is None and frames > 1:
        notes.append(f"The first of {frames:,} frames was read. For another, set --frame.")
    if frame is not None and frame >= frames:
        raise ValueError(f"There is no frame {frame}. Set --frame from 0 to {frames - 1}.")
    return frame or 0
