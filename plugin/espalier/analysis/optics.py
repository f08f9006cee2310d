"""A scanner with an annular source, as a sum of coherent systems. The model is scalar, and lengths are in nm."""

import functools
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from espalier.core.arrays import Array, Floats
from espalier.core.errors import InputError

_WATER, _LARGEST_DRY_APERTURE = 1.44, 0.95  # a larger aperture needs water, of this index, under the lens
_SOURCE_STEP = 0.07  # of the pupil's radius. So few points make light cohere again, but only 14 wavelengths / NA away.
_GRAM_PIXELS = 64  # the overlaps of the shifted pupils need no finer grid of frequencies
KERNELS = 40


@dataclass(frozen=True)
class Optics:
    """The defaults are those of section 3.4.5 of Cho's dissertation."""

    wavelength: float = 193.0
    aperture: float = 0.85
    sigma_inner: float = 0.72
    sigma_outer: float = 0.92
    defocus: float = 100.0

    def __post_init__(self) -> None:
        if self.sigma_inner >= self.sigma_outer:
            raise InputError(
                f"The source's inner sigma, {self.sigma_inner:g}, must be less than its outer, {self.sigma_outer:g}.",
                1400,
            )

    @property
    def scale(self) -> float:
        """The wavelength over the aperture. A width over this is its k1."""
        return self.wavelength / self.aperture

    @property
    def pixel(self) -> float:
        """An image has no period shorter than two of these."""
        return self.scale / 4

    def resolves(self, width: float) -> bool:
        """Whether lines and spaces of this width have a first order in the pupil, from all round the source's ring."""
        return self.scale / (2 * width) < 1 + self.sigma_inner


def source_points(optics: Optics) -> tuple[Floats, Floats]:
    """Points on rings, in radii of the pupil and with the symmetry of a square, and each one's share of the light."""
    rings = int(np.ceil((optics.sigma_outer - optics.sigma_inner) / _SOURCE_STEP))
    borders = np.linspace(optics.sigma_inner, optics.sigma_outer, rings + 1)
    points, shares = [], []
    for radius in (borders[1:] + borders[:-1]) / 2:
        count = 4 * int(np.ceil(np.pi / 2 * radius / _SOURCE_STEP))
        angles = (np.arange(count) + 0.5) * 2 * np.pi / count
        points.append(radius * np.column_stack([np.cos(angles), np.sin(angles)]))
        shares.append(np.full(count, radius / count))
    weights = np.concatenate(shares)
    return np.concatenate(points), weights / weights.sum()


@functools.lru_cache(maxsize=4)
def coherent_kernels(optics: Optics, defocus: float, pixels: int, count: int = KERNELS) -> Array:
    """The spectra of the strongest systems, for a square of so many pixels, with two in each.

    This is equation 3.25 of Cho's dissertation. A mask is real, so each system can be chosen to give a real field.
    One then rides in the imaginary part of another, and an image costs `count` / 2 Fourier transforms.
    """
    points, shares = source_points(optics)
    coarse = _real_systems(optics, defocus, _GRAM_PIXELS, points, shares)
    strongest = np.zeros((count, pixels * pixels), np.float32)
    with threadpool_limits(1):  # BLAS rounds differently on each number of threads
        mixes = np.linalg.eigh(coarse @ coarse.T)[1][:, ::-1][:, :count].reshape(-1, 2, count)
        for part in np.array_split(np.arange(len(points)), 16):  # all at once would take hundreds of MB
            systems = _real_systems(optics, defocus, pixels, points[part], shares[part])
            strongest += mixes[part].reshape(-1, count).T @ systems
    hartley = strongest.reshape(count, pixels, pixels)
    spectra = ((1 - 1j) * hartley + (1 + 1j) * _mirrored(hartley)) / 2
    return (spectra[0::2] + 1j * spectra[1::2]).astype(np.complex64)


def _real_systems(optics: Optics, defocus: float, pixels: int, points: Floats, shares: Floats) -> Array:
    """For each point, the Hartley transforms of the real and the imaginary part of its system's response."""
    frequencies = np.fft.fftfreq(pixels, optics.pixel / optics.scale).astype(np.float32)
    xs, ys = (frequencies + points[:, axis, None].astype(np.float32) for axis in range(2))
    radii = np.sqrt(xs[:, :, None] ** 2 + ys[:, None, :] ** 2)
    index = _WATER if optics.aperture > _LARGEST_DRY_APERTURE else 1.0
    lag = np.sqrt(index**2 - (optics.aperture * np.minimum(radii, 1)) ** 2) - index
    phase = 2 * np.pi * defocus / optics.wavelength * lag
    amplitude = (radii <= 1) * np.sqrt(shares).astype(np.float32)[:, None, None] / 2
    real, imaginary = amplitude * np.cos(phase), amplitude * np.sin(phase)
    first = real - imaginary + _mirrored(real + imaginary)
    second = real + imaginary - _mirrored(real - imaginary)
    return np.stack([first, second], axis=1).reshape(2 * len(points), -1)


def _mirrored(spectra: Array) -> Array:
    """The values at the opposite frequencies."""
    return np.roll(spectra[:, ::-1, ::-1], 1, axis=(1, 2))
