"""Check a floorplan: its geometry, and its substrate noise on a three-dimensional mesh of resistors.

Lengths are in um, and a box is left, bottom, right, top.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.fft import dctn, idctn

from espalier.core.arrays import Floats

_TOLERANCE = 1e-5  # um, and as a share of an area or an aspect ratio
_LAYERS, _GROWTH = 24, 1.2  # each layer of the mesh is this much thicker than the one above it
_CELLS_PER_THICKNESS, _FEWEST_CELLS, _MOST_CELLS = 12, 64, 512  # of the mesh, along each side of the die


class Placed(NamedTuple):
    """A block as it was placed, and what was asked of it."""

    name: str
    boxes: Floats  # one, unless it is a region of standard cells
    is_analog: bool = False
    halo: float = 0.0
    sizes: Sequence[tuple[float, float]] = ()  # those that a hard block may have
    aspects: tuple[float, float] | None = None  # the limits of a soft block
    area: float = 0.0  # the least
    fixed_at: tuple[float, float] | None = None


class Noise(NamedTuple):
    pairs: Floats  # blocks x blocks, from one to the other
    surface: Floats  # columns x rows of the mesh: what a point there would pick up from all the sources


def placement_faults(
    blocks: Sequence[Placed], outline: Sequence[float], obstacles: Sequence[Sequence[float]], guard: float
) -> list[str]:
    """A sentence for each broken rule. Fixed blocks answer only for staying where they were."""
    faults = [f"{block.name} {fault}" for block in blocks for fault in _own_faults(block, outline, obstacles)]
    for one, other in combinations(blocks, 2):
        if one.fixed_at is not None and other.fixed_at is not None:
            continue
        gap = _gap(one.boxes, other.boxes)
        least = max(one.halo + other.halo, guard if one.is_analog != other.is_analog else 0.0)
        if gap < -_TOLERANCE:
            faults.append(f"{one.name} overlaps {other.name}")
        elif gap < least - _TOLERANCE:
            faults.append(f"{one.name} is {gap:.3f} um from {other.name}, and should be {least:g} um from it")
    return faults


def _own_faults(block: Placed, outline: Sequence[float], obstacles: Sequence[Sequence[float]]) -> Iterator[str]:
    sizes = block.boxes[:, 2:] - block.boxes[:, :2]
    if block.sizes and not any(np.abs(sizes[0] - size).max() <= _TOLERANCE for size in block.sizes):
        yield "has changed its size"
    if sizes.prod(axis=1).sum() < block.area * (1 - _TOLERANCE):
        yield "has too little area"
    if (
        block.aspects
        and not block.aspects[0] - _TOLERANCE <= sizes[0, 0] / sizes[0, 1] <= block.aspects[1] + _TOLERANCE
    ):
        yield "is too thin"
    if block.fixed_at is not None:
        if np.abs(block.boxes[0, :2] - block.fixed_at).max() > _TOLERANCE:
            yield "is fixed, and has moved"
        return
    if np.hstack([block.boxes[:, :2] - outline[:2], outline[2:] - block.boxes[:, 2:]]).min() < block.halo - _TOLERANCE:
        yield "is not inside the outline"
    if len(obstacles) and _gap(block.boxes, np.array(obstacles)) < -_TOLERANCE:
        yield "lies on an obstacle"


def _gap(some: Floats, others: Floats) -> float:
    """The least distance along either axis between two sets of boxes. It is negative if they overlap."""
    return float(np.maximum(some[:, None, :2] - others[:, 2:], others[:, :2] - some[:, None, 2:]).max(axis=2).min())


class Mesh:
    """The die as a block of silicon of unit resistivity, with a grounded back and insulated sides, cut into cells.

    Each cell is joined to its six neighbours. The cells of a layer are alike, so a cosine transform turns the mesh into
    one ladder of resistors for each spatial frequency, and solves it exactly in O(cells log cells).
    """

    def __init__(self, die: Sequence[float], thickness: float, shape: tuple[int, int] | None = None) -> None:
        sides = die[2] - die[0], die[3] - die[1]
        fitting = [math.ceil(_CELLS_PER_THICKNESS * side / thickness) for side in sides]
        counts = shape or np.clip(fitting, _FEWEST_CELLS, _MOST_CELLS).tolist()
        self.edges = [np.linspace(die[axis], die[axis + 2], counts[axis] + 1) for axis in range(2)]
        self.pitches = [side / count for side, count in zip(sides, counts, strict=True)]
        depths = _GROWTH ** np.arange(_LAYERS)
        self.depths = depths * thickness / depths.sum()
        self._impedances = self._ladders(counts)

    def _ladders(self, counts: Sequence[int]) -> Floats:
        """For each spatial frequency, the surface's potential for a unit of current into a cell."""
        across, upward = (
            (2 - 2 * np.cos(np.pi * np.arange(count) / count)) / pitch**2
            for count, pitch in zip(counts, self.pitches, strict=True)
        )
        sideways = across[:, None] + upward
        below = np.zeros_like(sideways)
        for depth in self.depths[::-1]:
            below = depth / 2 + 1 / (sideways * depth + 1 / (below + depth / 2))
        return below / math.prod(self.pitches)

    def footprint(self, boxes: Floats) -> Floats:
        """The share of these boxes that lies on each cell of the surface."""
        across, upward = (
            np.diff(np.clip(edges, boxes[:, axis, None], boxes[:, axis + 2, None]))
            for axis, edges in enumerate(self.edges)
        )
        covered = across.T @ upward
        return covered / covered.sum()

    def potential(self, currents: Floats) -> Floats:
        """At the surface, for a current into each of its cells."""
        return np.asarray(idctn(dctn(currents, norm="ortho") * self._impedances, norm="ortho")).clip(0)


def mesh_noise(blocks: Sequence[Placed], injected: Floats, mesh: Mesh) -> Noise:
    """Drive each digital block in turn with an even current, until its mean potential is its noise.

    `injected[i, j]` is what block j would pick up if it had the potential of block i. The surface shows each source at
    the greatest of those.
    """
    pairs, surface = np.zeros_like(injected), np.zeros([len(edges) - 1 for edges in mesh.edges])
    victims = np.flatnonzero(injected.any(axis=0))
    sensors = np.array([mesh.footprint(blocks[victim].boxes).ravel() for victim in victims.tolist()])
    for source in np.flatnonzero(injected.any(axis=1)).tolist():
        footprint = mesh.footprint(blocks[source].boxes)
        gains = mesh.potential(footprint)
        gains /= (gains * footprint).sum()
        pairs[source, victims] = injected[source, victims] * (sensors @ gains.ravel())
        surface += injected[source].max() * gains
    return Noise(pairs, surface)
