"""Streak for callers with no OpenROAD: pins and capacities in, segments out."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from espalier.bus.streak import router
from espalier.bus.streak.measures import group_regularity, longest_paths, members_of
from espalier.bus.streak.settings import StreakSettings
from espalier.core.arrays import Bools, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_choice, as_number, as_numbers
from espalier.core.ragged import offsets_of, owners
from espalier.model.grid import Grid, Layers
from espalier.model.nets import Nets, Pins

MAX_LAYERS = 64
MAX_CELLS = 4_000_000
MAX_TRACKS = 1_000_000  # on one edge, so that the sum over the layers fits 32 bits


@dataclass(frozen=True, eq=False)
class RoutedGroup:
    """The bits of one group, in the order given.

    Attributes:
        segments: for each bit, rows of (x, y, layer, x, y, layer), or None if it found no room. A row is a straight
            wire or a via, with its lesser end first.
        shared: whether each bit follows a backbone together with another.
        longest_paths: the g-cells of wire from each bit's driver to its furthest sink.
        regularity: how alike the shapes are, from 0 to 1: Liu's equation 4.9.
    """

    segments: list[Ints | None]
    shared: Bools
    longest_paths: Ints
    regularity: float


def route_groups(
    groups: Iterable[Iterable[ArrayLike]],
    capacity: ArrayLike,
    *,
    horizontal: ArrayLike | None = None,
    tolerance: float | None = 0.5,
    selection: str = "greedy",
    via: float = 0.6,
) -> list[RoutedGroup]:
    """Route the bits of each group in one shape, by Streak (Liu's dissertation, chapter 4).

    No capacity is passed: a bit that finds no room is left out. Regularity and matched lengths are sought, not
    guaranteed. Beyond routing each bit alone, the time is linear in the bits, their length and their bundles' width.

    Args:
        groups: for each group its bits, and for each bit its pins, the driver first. A pin is a g-cell (x, y) on
            layer 0, or (x, y, layer).
        capacity: `capacity[layer, y, x]` wires may run from (x, y) to the next g-cell in the layer's direction.
        horizontal: whether each layer runs along x. By default they alternate, and layer 0 does.
        tolerance: a sink's path may be shorter than its longest peer's by this share. Shorter ones get detours, and
            None makes none.
        selection: "greedy", or "ilp" to improve on that by integer programs.
        via: the cost of a via, in g-cells of wire.
    """
    settings = StreakSettings(
        as_choice(selection, "selection", ("greedy", "ilp")),
        as_number(via, "via", maximum=MAX_CELLS),
        None if tolerance is None else as_number(tolerance, "tolerance", maximum=1),
    )
    grid = _grid(capacity, horizontal)
    pins = _pins_of_groups(groups, grid)
    if not pins:
        return []
    nets, numbers = _nets(grid, [bit for bits in pins for bit in bits]), owners(offsets_of(list(map(len, pins))))
    return _by_group(grid, nets, numbers, router.route_groups(grid, nets, numbers, settings))


def _whole_numbers(values: ArrayLike, name: str) -> Ints:
    array = as_numbers(values, name)
    if (array < 0).any() or (array != np.floor(array)).any():
        raise InputError(f"{name} must be whole numbers, from 0 up")
    return array.astype(np.int64)


def _grid(capacity: ArrayLike, horizontal: ArrayLike | None) -> Grid:
    tracks = _whole_numbers(capacity, "capacity")
    if tracks.ndim != 3 or min(tracks.shape) < 2:
        raise InputError(f"capacity is indexed [layer, y, x], with at least 2 of each, but has shape {tracks.shape}")
    count, rows, columns = tracks.shape
    if count > MAX_LAYERS or rows * columns > MAX_CELLS or tracks.max() > MAX_TRACKS:
        raise InputError(f"capacity may have {MAX_LAYERS} layers, {MAX_CELLS:,} g-cells and {MAX_TRACKS:,} on an edge")
    along_x = np.arange(count) % 2 == 0 if horizontal is None else _whole_numbers(horizontal, "horizontal") > 0
    if along_x.shape != (count,):
        raise InputError(f"horizontal must be True or False for each of the {count} layers")
    tracks[along_x, :, -1] = tracks[~along_x, -1] = 0  # these would lead off the grid
    if not (tracks[along_x].any() and tracks[~along_x].any()):
        raise InputError("capacity needs tracks on a horizontal layer and on a vertical one")
    # No sink has a weight on its delay, so resistance and capacitance do not count.
    layers = Layers(tuple(map(str, range(count))), along_x, np.ones(count), np.ones(count), np.ones(count - 1))
    return Grid((0, 0, columns, rows), (1, 1), layers, tracks.astype(np.int32))


def _pins_of_groups(groups: Iterable[Iterable[ArrayLike]], grid: Grid) -> list[list[Ints]]:
    try:
        listed = [list(bits) for bits in groups]
    except TypeError:
        raise InputError("groups must be a list of groups, each of which is a list of bits") from None
    checked = []
    for group, bits in enumerate(listed):
        if not bits:
            raise InputError(f"group {group} has no bits")
        checked.append([_pins(pins, f"the pins of bit {bit} of group {group}", grid) for bit, pins in enumerate(bits)])
    return checked


def _pins(given: ArrayLike, name: str, grid: Grid) -> Ints:
    """Rows of (x, y, layer)."""
    pins = _whole_numbers(given, name)
    if pins.ndim != 2 or len(pins) < 2 or pins.shape[1] not in (2, 3):
        raise InputError(f"{name} must be two or more rows of (x, y) or (x, y, layer), but have shape {pins.shape}")
    pins = np.pad(pins, ((0, 0), (0, 3 - pins.shape[1])))
    if (pins >= grid.capacity.shape[::-1]).any():
        raise InputError(f"{name} must lie within {grid.columns} x {grid.rows} g-cells and {len(grid.layers)} layers")
    return pins


def _nets(grid: Grid, bits: list[Ints]) -> Nets:
    count, places = len(bits), np.concatenate(bits)
    points, layers = places[:, :2].copy(), places[:, 2].astype(np.int8)
    usable = np.flatnonzero(grid.capacity.any(axis=(1, 2)))
    return Nets(
        offsets_of(list(map(len, bits))),
        Pins(grid.cell_at(points), points, layers, layers, np.ones(len(points)), np.zeros(len(points))),
        np.array([str(bit) for bit in range(count)], object),
        np.full(count, usable[0], np.int8),
        np.full(count, usable[-1], np.int8),
        np.ones((count, len(grid.layers)), np.int16),
        np.zeros(count, bool),
        np.zeros(count),
    )


def _by_group(grid: Grid, nets: Nets, numbers: Ints, found: router.GroupRoutes) -> list[RoutedGroup]:
    routes = found.routes
    ys, xs = np.divmod(routes.cells.astype(np.int64), grid.columns)
    rows = np.stack([xs, ys, routes.layers], axis=2).reshape(-1, 6)
    by_bit = np.split(rows, np.searchsorted(routes.nets, np.arange(1, len(nets))))
    paths, regularities = longest_paths(grid, nets, routes), group_regularity(grid, nets, routes, numbers)
    return [
        RoutedGroup([by_bit[bit] if found.routed[bit] else None for bit in bits], found.shared[bits], paths[bits], each)
        for bits, each in zip(members_of(numbers), regularities.tolist(), strict=True)
    ]
