"""The aerial image of a mask of clear rectangles, and where its edges print.

The lens passes only low frequencies, so fields are computed in single precision on a coarse grid. Rectangles go onto a
grid twice as fine, and the image comes off it, through cubic B-splines whose blur is divided out. So an edge may lie
anywhere between pixels. The square repeats. With n pixels on a side, an image costs O(n² log n) for each kernel.
"""

import functools

import numpy as np
from scipy import fft

from espalier.core.arrays import Array, Floats
from espalier.core.kernel import kernel

_SEARCH_STEP = 0.25  # fine pixels, over which the image is as good as straight


def aerial_image(rects: Floats, kernels: Array) -> Array:
    """The spline coefficients of the intensity, by x and y. Lengths are in fine pixels: halves of the kernels'.

    A rectangle is x0, y0, x1, y1, at least 2 inside the square. One whose signed area is negative is taken away.
    """
    pixels = kernels.shape[-1]
    half, blur = pixels // 2, _blur(pixels)
    steps = np.zeros((2 * pixels, 2 * pixels), np.float32)
    _draw(rects, steps)
    low = fft.rfft(steps, norm="forward")[:, : half + 1]
    spectrum = _whole_spectrum(fft.fft(low, axis=0, norm="forward")[np.r_[:half, -half:0]] * _sharpening(pixels))
    squares = np.zeros((pixels, 2 * pixels), np.float32)
    for pair in kernels:
        fields = fft.ifft2(pair * spectrum, norm="forward", overwrite_x=True).view(np.float32)
        squares += np.square(fields, out=fields)
    padded = np.zeros((2 * pixels, half + 1), np.complex64)
    padded[np.r_[:half, -half:0]] = fft.rfft2(squares[:, 0::2] + squares[:, 1::2], norm="forward") / blur
    image: Array = fft.irfft(fft.ifft(padded, axis=0, norm="forward"), 2 * pixels, norm="forward")
    return image


@functools.cache
def _blur(pixels: int) -> Array:
    """What a cubic B-spline on the fine grid does to each frequency of the coarse one."""
    return np.outer(np.sinc(fft.fftfreq(pixels, 2)) ** 4, np.sinc(fft.rfftfreq(pixels, 2)) ** 4).astype(np.float32)


@functools.cache
def _sharpening(pixels: int) -> Array:
    """Undoes the spline, and the difference between a running sum and an integral."""
    xs, ys = (np.exp(-1j * np.pi * f) / np.sinc(f) ** 3 for f in (fft.fftfreq(pixels, 2), fft.rfftfreq(pixels, 2)))
    return np.outer(xs, ys).astype(np.complex64)


def _whole_spectrum(half: Array) -> Array:
    return np.hstack([half, np.roll(half[::-1, -2:0:-1], 1, axis=0).conj()])


@kernel(allocates=False)
def _spline(at: float) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four pixels round a place, and their weights."""
    t = at - int(at)
    u = 1 - t
    return int(at) - 1, (u * u * u / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - u * u * (1 - u / 2), t * t * t / 6)


@kernel(allocates=False)
def _draw(rects: Floats, steps: Array) -> None:
    """A rectangle is the running sum, along both axes, of signed points at its corners."""
    for rect in range(len(rects)):
        for corner in range(4):
            column, across = _spline(rects[rect, 2 * (corner & 1)])
            row, up = _spline(rects[rect, 1 + (corner & 2)])
            sign = 1.0 if corner == 0 or corner == 3 else -1.0
            for i in range(4):
                for j in range(4):
                    steps[column + i, row + j] += sign * across[i] * up[j]
    for column in range(1, len(steps)):
        for row in range(len(steps)):
            steps[column, row] += steps[column - 1, row]
    for column in range(len(steps)):
        for row in range(1, len(steps)):
            steps[column, row] += steps[column, row - 1]


@kernel(allocates=False)
def intensity(image: Array, x: float, y: float) -> float:
    column, across = _spline(x)
    row, up = _spline(y)
    total = 0.0
    for i in range(4):
        for j in range(4):
            total += image[column + i, row + j] * across[i] * up[j]
    return total


@kernel(allocates=False)
def find_edges(image: Array, threshold: float, sites: Floats, normals: Floats, most: float, errors: Floats) -> None:
    """How far outside each site its edge prints, along the normal. It is ±`most` if there is no edge that near."""
    for site in range(len(sites)):
        x, y = sites[site, 0], sites[site, 1]
        last = intensity(image, x, y) - threshold
        step, at = _SEARCH_STEP if last > 0 else -_SEARCH_STEP, 0.0
        errors[site] = most if last > 0 else -most
        while abs(at + step) <= most:
            excess = (
                intensity(image, x + (at + step) * normals[site, 0], y + (at + step) * normals[site, 1]) - threshold
            )
            if (excess > 0) != (last > 0):
                errors[site] = at + step * last / (last - excess)
                break
            last, at = excess, at + step


@kernel(allocates=False)
def find_slopes(image: Array, sites: Floats, slopes: Floats) -> None:
    """The direction in which the image darkens fastest at each site."""
    for site in range(len(sites)):
        x, y = sites[site, 0], sites[site, 1]
        dx = intensity(image, x - _SEARCH_STEP, y) - intensity(image, x + _SEARCH_STEP, y)
        dy = intensity(image, x, y - _SEARCH_STEP) - intensity(image, x, y + _SEARCH_STEP)
        length = max((dx * dx + dy * dy) ** 0.5, 1e-12)
        slopes[site, 0], slopes[site, 1] = dx / length, dy / length
