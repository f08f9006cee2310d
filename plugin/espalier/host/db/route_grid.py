"""Read the g-cell grid and its capacities: tracks, less obstructions and the power grid, derated."""

import math
from dataclasses import dataclass, replace

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.errors import Declined
from espalier.formats.def_file import Def
from espalier.host.db.route_cells import Cells, Master, shapes_of
from espalier.host.db.route_controls import Controls, read_controls
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.capacity import Tracks, count_tracks, covered_share, derated
from espalier.model.grid import Grid, Layers


@dataclass(frozen=True, eq=False)
class Technology:
    """The grid with no capacity yet, and the rules of its layers. A range is a lowest and a highest layer."""

    grid: Grid
    signal_range: tuple[int, int]
    clock_range: tuple[int, int]
    widths: Ints
    track_places: list[Ints]
    tracks: list[Tracks | None]
    macro_margins: Ints
    adjustments: list[float]
    controls: Controls

    @property
    def routing_layers(self) -> range:
        return range(min(self.signal_range[0], self.clock_range[0]), max(self.signal_range[1], self.clock_range[1]) + 1)


def read_technology(host: Host) -> Technology:
    """OpenROAD's router must have built its own grid first, which settles the layer range and the deratings."""
    settings, controls = tcl_list.pairs(host.call("espalier::host::route_settings")), read_controls(host)
    rows = [tcl_list.pairs(row) for row in host.call_list("espalier::host::route_layers")]
    units, tile = int(settings["units"]), int(settings["tile"])
    left, bottom, right, top = map(int, settings["die"].split())
    rc = np.array([row["rc"].split() for row in rows], float) * tile / units * (1e-9, 1e9)  # from SI for a metre
    layers = Layers(
        tuple(row["name"] for row in rows),
        np.array([row["horizontal"] == "1" for row in rows]),
        rc[:, 0].copy(),
        rc[:, 1].copy(),
        np.array([row["via_resistance"] for row in rows[:-1]], float) / 1e3,
    )
    shape = (len(rows), max((top - bottom) // tile, 1), max((right - left) // tile, 1))
    low, high = (max(int(level) - 1, 0) for level in settings["signal"].split())
    clock_low, clock_high = (int(level) - 1 for level in settings["clock"].split())
    places = [np.array(row["tracks"].split(), np.int64) for row in rows]
    tracks = [_tracks(row, places[layer], down=layer != low, up=layer != high) for layer, row in enumerate(rows)]
    if settings["counts_tracks"] == "1":
        tracks = [layer and layer._replace(via_pitch=None) for layer in tracks]
    technology = Technology(
        Grid((left, bottom, right, top), (tile, tile), layers, np.zeros(shape, np.int32), units),
        (low, high),
        (low if clock_low < 0 else clock_low, high if clock_high < 0 else clock_high),
        np.array([row["width"] for row in rows], np.int64),
        places,
        tracks,
        np.array([row["widest_spacing"] for row in rows], np.int64) + tile * controls.macro_extension,
        [float(row["adjustment"]) for row in rows],
        controls,
    )
    for kind, (low, high) in (("signal", technology.signal_range), ("clock", technology.clock_range)):
        if len(set(layers.horizontal[low : high + 1])) < 2:
            raise Declined(
                f"The {kind} layers, {layers.names[low]} to {layers.names[high]}, do not run in both directions. "
                f"Widen them with set_routing_layers -{kind}.",
                204,
            )
    return technology


def read_grid(host: Host, technology: Technology, layout: Def, cells: Cells) -> tuple[Grid, Array]:
    """The grid with its capacities, and the same before any derating."""
    grid = technology.grid
    parts = [fixed_shapes(host, technology, layout)]
    for number, master in enumerate(cells.masters):
        pins = np.concatenate([master.obstructions[:0], *(pin.shapes for pin in master.pins)])
        parts.append(cells.spread(number, pins[np.isin(pins[:, 0], technology.routing_layers)]))
        parts.append(_obstructions(technology, cells, number))
    blocks = np.concatenate(parts)
    capacity, free = grid.capacity.copy(), grid.capacity.copy()
    for layer in technology.routing_layers:
        free[layer] = _free_tracks(technology, layer, blocks[blocks[:, 0] == layer, 1:])
        capacity[layer] = derated(free[layer], technology.adjustments[layer])
    for *box, level, share in technology.controls.regions:
        covered = covered_share(grid.xs, grid.ys, np.array(box, np.int64))
        capacity[int(level) - 1] = derated(capacity[int(level) - 1], share * covered)
    for layer, shares in technology.controls.region_shares.items():
        shares = np.pad(shares, ((0, 0), (0, 1)))
        shares = shares if grid.layers.horizontal[layer] else shares.T
        if shares.shape == free[layer].shape:  # or else the die is another
            left = derated(derated(free[layer], technology.adjustments[layer]), shares)
            capacity[layer] = np.minimum(capacity[layer], left)
    return replace(grid, capacity=capacity), free


def fixed_shapes(host: Host, technology: Technology, layout: Def) -> Ints:
    """The power grid, the wires that nets have already, and the design's obstructions."""
    names, widths = technology.grid.layers.names, technology.widths
    wires = layout.wire_shapes(names, widths, lambda via: shapes_of(host.call("espalier::host::route_via_shapes", via)))
    return np.concatenate([wires, shapes_of(host.call("espalier::host::route_obstructions"))])


def _tracks(row: dict[str, str], places: Ints, down: bool, up: bool) -> Tracks | None:
    if not len(places):
        return None
    gaps = np.diff(places)
    pitch = int(gaps[0]) if len(set(gaps)) == 1 else math.ceil(max(gaps.sum(), 1) / len(places))
    beside_down, beside_up = map(int, row["via_pitches"].split())
    return Tracks(int(places[0]), int(places[-1]), pitch, max(beside_down * down, beside_up * up))


def _free_tracks(technology: Technology, layer: int, boxes: Ints) -> Array:
    grid, tracks = technology.grid, technology.tracks[layer]
    if tracks is None:
        return grid.capacity[layer]
    if grid.layers.horizontal[layer]:
        return count_tracks(grid.xs, grid.ys, tracks, boxes)
    return count_tracks(grid.ys, grid.xs, tracks, boxes[:, [1, 0, 3, 2]]).T


def _obstructions(technology: Technology, cells: Cells, number: int) -> Ints:
    master = cells.masters[number]
    shapes = master.obstructions[np.isin(master.obstructions[:, 0], technology.routing_layers)]
    if not master.is_macro:
        return cells.spread(number, shapes)
    shapes = cells.spread(number, np.concatenate([shapes, _unreachable(technology, master)]))
    horizontal = technology.grid.layers.horizontal[shapes[:, :1]]
    shapes[:, 1:] += technology.macro_margins[shapes[:, :1]] * np.where(horizontal, [0, -1, 0, 1], [-1, 0, 1, 0])
    return shapes


def _unreachable(technology: Technology, master: Master) -> Ints:
    """Where a macro leaves a layer free but blocks the routing layers next to it, so that no wire could turn off it."""
    shapes, layers = master.obstructions, technology.routing_layers
    shapes = shapes[(shapes[:, 3:] - shapes[:, 1:3] >= technology.grid.tile).all(axis=1)]
    parts = []
    for layer in layers:
        sides = [shapes[shapes[:, 0] == other, 1:] for other in (layer - 1, layer + 1) if other in layers]
        under, over = sides[0][:, None], sides[-1][None]
        both = np.concatenate([np.maximum(under, over)[..., :2], np.minimum(under, over)[..., 2:]], axis=2).reshape(
            -1, 4
        )
        both = both[(both[:, 2:] > both[:, :2]).all(axis=1)]
        parts.append(np.column_stack([np.full(len(both), layer), both]))
    return np.concatenate(parts)
