"""Blurs of an image. Images are flattened row by row, as `ravel` does."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import convolution_matrix

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.operators.structured import StructuredOperator, packed_columns

# Tall enough for BLAS to run at speed, short enough to skip most zeros of a banded factor.
_STRIP_ROWS = 16
# A PSF that was computed as a product differs from one by no more than this share of its peak.
_PRODUCT_ROUNDING = 1e-15
# A factor is stored in full, so one for a longer side than this would outweigh the image.
_LONGEST_FACTOR = 1024


class SeparableBlur(StructuredOperator):
    """The blur vec(K_rows · X · K_columnsᵀ), which may also change the resolution.

    Where the factors are banded, a product costs time in proportion to the number of pixels.

    Attributes:
        image_shape: The shape of X.
        data_shape: The shape of the blurred image.
    """

    def __init__(
        self, K_rows: ArrayLike, K_columns: ArrayLike, rows: ArrayLike | None = None
    ) -> None:
        self.K_rows = _without_tails(checks.matrix("K_rows", K_rows))
        self.K_columns = _without_tails(checks.matrix("K_columns", K_columns))
        self.data_shape = (self.K_rows.shape[0], self.K_columns.shape[0])
        self.image_shape = (self.K_rows.shape[1], self.K_columns.shape[1])
        self._forward = (_Strips(self.K_rows), _Strips(self.K_columns))
        self._backward = (_Strips(self.K_rows.T), _Strips(self.K_columns.T))
        super().__init__(int(np.prod(self.data_shape)), int(np.prod(self.image_shape)), rows)

    def _model(self, x: Vector) -> Vector:
        down, across = self._forward
        return across.after(down.before(x.reshape(self.image_shape))).ravel()

    def _model_adjoint(self, y: Vector) -> Vector:
        down, across = self._backward
        return down.before(across.after(y.reshape(self.data_shape))).ravel()

    def _squared_norms(self, weights: Vector) -> Vector:
        return ((self.K_rows**2).T @ weights.reshape(self.data_shape) @ self.K_columns**2).ravel()

    def _model_columns(self, indices: Indices, drop: float) -> sparse.csc_array:
        row, column = np.divmod(indices, self.image_shape[1])
        down_at, down = (part[row, :, None] for part in _windows(self.K_rows, drop))
        across_at, across = (part[column, None, :] for part in _windows(self.K_columns, drop))
        shape = (indices.size, down.shape[1] * across.shape[2])
        positions = (down_at * self.data_shape[1] + across_at).reshape(shape)
        values = (down * across).reshape(shape)
        values[np.abs(values) < drop * np.abs(values).max(axis=1, keepdims=True)] = 0.0
        return packed_columns(positions, values, self.samples)


class ImageBlur(StructuredOperator):
    """Point sources under a point-spread function: x holds the pixels, then the background.

    Args:
        shape: The (rows, columns) of the image, which the data share.
        psf: The image of one source, used as given, with its origin at (rows // 2, columns // 2).
            No source lies outside the frame.
        background: Whether a constant column comes last. List it in the problem's `free`.
        rows: The pixels that were observed, as flat indices or a mask.
        sky: The image of an uneven background, as one more column after that. List it in `free`.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        psf: ArrayLike,
        background: bool = False,
        rows: ArrayLike | None = None,
        sky: ArrayLike | None = None,
    ) -> None:
        if np.shape(shape) != (2,):
            raise ValueError(f"The image's shape is {shape!r}. Give (rows, columns).")
        height, width = (checks.count("A side of the image", side) for side in shape)
        self.image_shape = self.data_shape = (height, width)
        self.psf = checks.matrix("The PSF", psf)
        if not self.psf.any():
            raise ValueError("The PSF is zero everywhere. Give the image of one source.")
        self.background = bool(background)
        self.sky = None if sky is None else checks.matrix("The sky", sky)
        if self.sky is not None and self.sky.shape != self.image_shape:
            raise ValueError(f"The sky has shape {self.sky.shape}, and the image {shape}.")
        extra = [np.ones(height * width)] if self.background else []
        extra += [] if self.sky is None else [self.sky.ravel()]
        self._extra = np.reshape(extra, (len(extra), height * width))
        blur = _separated(self.image_shape, self.psf)
        self._blur = _FourierBlur(self.image_shape, self.psf) if blur is None else blur
        super().__init__(height * width, height * width + len(extra), rows)

    def _model(self, x: Vector) -> Vector:
        blurred = self._blur._model(x[: self.samples])
        return blurred + x[self.samples :] @ self._extra if self._extra.size else blurred

    def _model_adjoint(self, y: Vector) -> Vector:
        pixels = self._blur._model_adjoint(y)
        return np.append(pixels, self._extra @ y) if self._extra.size else pixels

    def _squared_norms(self, weights: Vector) -> Vector:
        # Summed directly: an FFT would leave rounding noise where a masked region needs zeros.
        height, width = self.image_shape
        padded = np.pad(weights.reshape(height, width), [(k // 2,) * 2 for k in self.psf.shape])
        squares = np.zeros((height, width))
        for down, across in np.argwhere(self.psf):
            window = padded[down : down + height, across : across + width]
            squares += self.psf[down, across] ** 2 * window
        return np.append(squares, self._extra**2 @ weights)

    def _model_columns(self, indices: Indices, drop: float) -> sparse.csc_array:
        height, width = self.image_shape
        is_pixel = indices < self.samples
        down, across = np.nonzero(np.abs(self.psf) > drop * np.abs(self.psf).max())
        row = indices[is_pixel, None] // width + (down - self.psf.shape[0] // 2)
        column = indices[is_pixel, None] % width + (across - self.psf.shape[1] // 2)
        inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
        pixels = packed_columns(row * width + column, self.psf[down, across] * inside, self.samples)
        if is_pixel.all():
            return pixels
        extra = sparse.csc_array(self._extra[indices[~is_pixel] - self.samples].T)
        order = np.argsort(np.argsort(~is_pixel, kind="stable"))
        return sparse.hstack([pixels, extra], format="csc")[:, order]


class _FourierBlur:
    """The blur by any PSF, through the FFT."""

    def __init__(self, shape: tuple[int, int], psf: Matrix) -> None:
        from scipy import fft

        self._shape = shape
        # Half a PSF of padding keeps what wraps around out of the frame.
        self._padded = tuple(
            fft.next_fast_len(max(side + reach // 2, reach), real=True)
            for side, reach in zip(shape, psf.shape, strict=True)
        )
        wrapped = np.zeros(self._padded)
        wrapped[: psf.shape[0], : psf.shape[1]] = psf
        self._transfer = fft.rfft2(np.roll(wrapped, [-(k // 2) for k in psf.shape], axis=(0, 1)))

    def _model(self, x: Vector) -> Vector:
        return self._filter(x, self._transfer)

    def _model_adjoint(self, y: Vector) -> Vector:
        return self._filter(y, self._transfer.conj())

    def _filter(self, pixels: Vector, transfer: np.ndarray) -> Vector:
        from scipy import fft

        height, width = self._shape
        spectrum = fft.rfft2(pixels.reshape(height, width), self._padded)
        spectrum *= transfer
        return fft.irfft2(spectrum, self._padded, overwrite_x=True)[:height, :width].ravel()


def _separated(shape: tuple[int, int], psf: Matrix) -> SeparableBlur | None:
    """Return the blur in factors, which beat the FFT, if the PSF is a product, as a Gaussian is."""
    row, column = np.unravel_index(np.abs(psf).argmax(), psf.shape)
    down, across = psf[:, column], psf[row] / psf[row, column]
    mismatch = np.abs(np.outer(down, across) - psf).max() / abs(psf[row, column])
    if mismatch > _PRODUCT_ROUNDING or max(shape) > _LONGEST_FACTOR:
        return None
    K_rows, K_columns = (
        convolution_matrix(taps, side)[taps.size // 2 :][:side]
        for taps, side in zip((down, across), shape, strict=True)
    )
    return SeparableBlur(K_rows, K_columns)


class _Strips:
    """A matrix K kept as dense strips of rows, each cut to the columns where it is not zero."""

    def __init__(self, matrix: Matrix) -> None:
        self.height = len(matrix)
        self.strips = []
        for start in range(0, self.height, _STRIP_ROWS):
            rows = slice(start, start + _STRIP_ROWS)
            used = np.flatnonzero(matrix[rows].any(axis=0))
            columns = slice(used[0], used[-1] + 1) if used.size else slice(0, 0)
            self.strips.append((rows, columns, np.ascontiguousarray(matrix[rows, columns])))

    def before(self, image: Matrix) -> Matrix:
        """Return K · image."""
        result = np.empty((self.height, image.shape[1]))
        for rows, columns, strip in self.strips:
            np.matmul(strip, image[columns], out=result[rows])
        return result

    def after(self, image: Matrix) -> Matrix:
        """Return image · Kᵀ."""
        result = np.empty((image.shape[0], self.height))
        for rows, columns, strip in self.strips:
            np.matmul(image[:, columns], strip.T, out=result[:, rows])
        return result


def _without_tails(factor: Matrix) -> Matrix:
    """Zero what lies below rounding in its column, which makes a Gaussian factor banded."""
    size = np.abs(factor)
    return np.where(size > np.finfo(float).eps * size.max(axis=0), factor, 0.0)


def _windows(factor: Matrix, drop: float) -> tuple[Indices, Matrix]:
    """Return the rows and values of a window, of one length, over each column's large entries."""
    size = np.abs(factor.T)
    large = size >= np.maximum(drop * size.max(axis=1, keepdims=True), np.finfo(float).tiny)
    first = large.argmax(axis=1)
    ends = len(factor) - large[:, ::-1].argmax(axis=1)
    length = (ends - first)[large.any(axis=1)].max(initial=1)
    rows = np.minimum(first, len(factor) - length)[:, None] + np.arange(length)
    return rows, np.take_along_axis(factor.T, rows, axis=1)
