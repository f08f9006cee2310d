"""How a layer prints: edge-based OPC in focus, and then each edge's placement error out of focus.

This is the flow of Figure 3.32 of Cho's dissertation. Wires are clear in a binary mask, and the resist is a threshold.
Tiles are corrected one by one with a margin round each, so time follows the area and memory does not.
"""

import functools
from typing import NamedTuple

import numpy as np

from espalier.analysis.fragments import Fragments, fragment
from espalier.analysis.imaging import aerial_image, find_edges, find_slopes, intensity
from espalier.analysis.optics import KERNELS, Optics, coherent_kernels
from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.threads import parallel_map

HOTSPOT, NOISE = 15.0, 5.0  # nm, as in Cho's Table 3.6
PIXELS = 192  # on a tile's side
# Lengths in fine pixels, of which the wavelength over the aperture has eight: 28 nm by default.
_BORDER = 8  # is left empty, for the mask and the search for edges to grow into
_MARGIN = 40  # with the border: four wavelengths over the aperture of context
CORE = 2 * PIXELS - 2 * _MARGIN
_FRAGMENT = 3.5  # the lens cannot tell shorter ones apart
_LINE_END = 4.0  # the longest edge that is one
_MOST_OFFSET = 2.0
_LEAST_MASK = 1.0  # the narrowest line and space that a mask may have
_MOST_ERROR = 3.5  # an edge that is not found this near has bridged or vanished
_CORNER_TOLERANCE = 3.15  # Cho's 0.09 um. At a line end he allows 0.1 um, which is `_MOST_ERROR`.
_MOST_STEP = 0.5
_GAIN = 0.4  # a move shifts its edge two or three times as far
_ROUNDS = (8, 8, 8, 8, 8, KERNELS, KERNELS, KERNELS)  # the kernels in each. The first few need only be rough.


class Errors(NamedTuple):
    """The sites that print further than `NOISE` from where they were drawn. All lengths are in nm."""

    sites: Floats
    errors: Floats  # outwards
    is_tolerated: Bools  # at a line end or a corner, which no mask prints sharp, and within the wider tolerance there
    measured: int  # the number of all sites

    @property
    def counted(self) -> Floats:
        """The size of each error, or 0 if it is tolerated."""
        return np.abs(self.errors) * ~self.is_tolerated

    @property
    def at_hotspots(self) -> Floats:
        """The size of each error that is a hotspot, and 0 for the others."""
        return self.counted * self.is_hotspot

    @property
    def tolerated_hotspots(self) -> int:
        """How many more there would be with no wider tolerance."""
        return int((np.abs(self.errors[self.is_tolerated]) >= HOTSPOT).sum())

    @property
    def is_hotspot(self) -> Bools:
        return self.counted >= HOTSPOT


def print_layer(rects: Ints, nm: float, width: int, optics: Optics, area: tuple[int, int, int, int]) -> Errors:
    """The errors inside `area`. Lengths are given in units of `nm` nm, and `width` is that of the layer's wires."""
    unit = optics.pixel / 2 / nm
    core, margin = int(CORE * unit), int(_MARGIN * unit)
    threshold = resist_threshold(optics, width * nm)
    coherent_kernels(optics, optics.defocus, PIXELS)  # once, and not by every thread

    def print_tile(near: Ints, bottom: int, left: int) -> Errors:
        origin = np.array([left - margin, bottom - margin])
        inside = np.clip(near - np.tile(origin, 2), int(_BORDER * unit), int((2 * PIXELS - _BORDER) * unit))
        inside = inside[(inside[:, 2:] > inside[:, :2]).all(axis=1)]
        if not len(inside):
            return _joined([])
        fragments = fragment(inside, unit, _FRAGMENT, _LINE_END)
        sites = np.round(fragments.sites * unit, 3) + origin
        is_own = ((sites >= (left, bottom)) & (sites < np.minimum((left + core, bottom + core), area[2:]))).all(axis=1)
        errors, is_tolerated = _inspect(fragments, optics, threshold)
        kept = is_own & (np.abs(errors) > NOISE)
        return Errors(sites[kept] * nm, errors[kept], is_tolerated[kept], int(is_own.sum()))

    tiles = []
    for bottom in range(area[1], area[3], core):
        near = rects[(rects[:, 3] > bottom - margin) & (rects[:, 1] < bottom + core + margin)]
        tiles += parallel_map(functools.partial(print_tile, near, bottom), range(area[0], area[2], core))
    return _joined(tiles)


def _inspect(fragments: Fragments, optics: Optics, threshold: float) -> tuple[Floats, Bools]:
    """Each site's error in nm, and whether it is tolerated."""
    mask = fragments.mask(correct(fragments, optics, threshold))
    image = aerial_image(mask, coherent_kernels(optics, optics.defocus, PIXELS))
    errors = placement_errors(fragments, image, threshold)
    tolerances = np.where(fragments.is_line_end, _MOST_ERROR, _CORNER_TOLERANCE) * fragments.is_at_corner
    return errors * optics.pixel / 2, np.abs(errors) < tolerances


def _joined(parts: list[Errors]) -> Errors:
    sites, errors, is_tolerated, measured = zip(
        (np.zeros((0, 2)), np.zeros(0), np.zeros(0, bool), 0), *parts, strict=True
    )
    return Errors(np.concatenate(sites), np.concatenate(errors), np.concatenate(is_tolerated), sum(measured))


def resist_threshold(optics: Optics, width: float) -> float:
    """The intensity at which equal lines and spaces of this many nm print to size, in focus and with no OPC."""
    side, line = 2 * PIXELS, width / (optics.pixel / 2)
    reach = int((PIXELS - _BORDER) / (2 * line)) - 1
    lefts = PIXELS + 2 * line * np.arange(-reach, reach + 1) if reach > 0 else np.array([PIXELS])
    lines = [(left, _BORDER, min(left + line, side - _BORDER), side - _BORDER) for left in lefts]
    image = aerial_image(np.array(lines, float), coherent_kernels(optics, 0.0, PIXELS))
    return intensity(image, float(PIXELS), float(PIXELS))


def correct(fragments: Fragments, optics: Optics, threshold: float) -> Floats:
    """Each fragment's offset, after a few rounds of moving it against its error, as far as the mask's rules allow."""
    kernels = coherent_kernels(optics, 0.0, PIXELS)
    inwards, outwards = np.maximum(fragments.room(2 * _MOST_OFFSET + _LEAST_MASK) - _LEAST_MASK, 0).T / 2
    offsets = np.zeros(len(inwards))
    for count in _ROUNDS:
        errors = placement_errors(fragments, aerial_image(fragments.mask(offsets), kernels[: count // 2]), threshold)
        offsets = np.clip(offsets - np.clip(_GAIN * errors, -_MOST_STEP, _MOST_STEP), -inwards, outwards)
    return offsets


def placement_errors(fragments: Fragments, image: Array, threshold: float) -> Floats:
    """Beside a corner, the normal can miss a rounded outline that is close by. The steepest way is tried there too."""
    sites, errors = fragments.sites, np.zeros(len(fragments.starts))
    find_edges(image, threshold, sites, fragments.normals, _MOST_ERROR, errors)
    these = np.setdiff1d(fragments.corners, np.flatnonzero(fragments.is_line_end))
    slopes, nearest = np.zeros((len(these), 2)), np.zeros(len(these))
    find_slopes(image, sites[these], slopes)
    find_edges(image, threshold, sites[these], slopes, _MOST_ERROR, nearest)
    errors[these] = np.where(np.abs(nearest) < np.abs(errors[these]), nearest, errors[these])
    return errors
