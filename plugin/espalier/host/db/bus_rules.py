"""Turn a technology's design rules into the few that wires on tracks keep. They err on the safe side."""

import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Ints
from espalier.host.db.route_cells import shapes_of
from espalier.host.db.route_grid import Technology
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.bus_problem import TrackLayer


class TrackRules(NamedTuple):
    """By layer. `widths` cover the vias' metal too. `vias` lead up, and are empty where the technology has none."""

    layers: tuple[TrackLayer, ...]
    widths: Ints
    vias: list[str]


def read_rules(host: Host, technology: Technology) -> TrackRules:
    grid, (lowest, highest) = technology.grid, technology.signal_range
    reaches = np.repeat(technology.widths[:, None] // 2, 2, axis=1)  # of metal from a centre: along a track, across it
    vias = [""] * len(grid.layers)
    for layer, (name, pads) in _slimmest_vias(host, technology).items():
        vias[layer] = name
        if lowest <= layer < highest:
            reaches[layer : layer + 2] = np.maximum(reaches[layer : layer + 2], pads)
    layers, widths = [], np.maximum(2 * reaches[:, 1], technology.widths)
    for layer, (along, across) in enumerate(reaches.tolist()):
        width = int(technology.widths[layer])
        spacing = int(spacings(host, layer, widths[layer : layer + 1])[0]) or width
        area = float(host.call("espalier::host::bus_least_area", layer)) * grid.units**2
        # Line ends want a wider gap than sides do, by rules that differ from one process to the next.
        clearance = max(along - across, 0) + spacing // 2
        name, horizontal = grid.layers.names[layer], bool(grid.layers.horizontal[layer])
        layers.append(TrackLayer(name, horizontal, spacing, clearance, max(math.ceil(area / width) - width, width)))
    return TrackRules(tuple(layers), widths, vias)


def spacings(host: Host, layer: int, widths: Ints) -> Ints:
    """The least gap beside a long shape of each width."""
    distinct, places = np.unique(widths, return_inverse=True)
    return np.array(host.call_list("espalier::host::bus_spacings", layer, distinct.tolist()), np.int64)[places]


def _slimmest_vias(host: Host, technology: Technology) -> dict[int, tuple[str, Ints]]:
    """By lower layer: the via that takes least from the neighbouring tracks, and its reach on each of its layers."""
    ranked = []
    for name, is_default, metal in map(tcl_list.split, host.call_list("espalier::host::bus_vias")):
        shapes = shapes_of(metal)
        shapes = shapes[np.argsort(shapes[:, 0])]
        if len(shapes) == 2 and shapes[1, 0] == shapes[0, 0] + 1:
            pads = np.maximum(-shapes[:, 1:3], shapes[:, 3:])
            pads = np.where(technology.grid.layers.horizontal[shapes[:, :1]], pads, pads[:, ::-1])
            ranked.append(((is_default != "1", pads[:, 1].sum(), pads.sum(), name), int(shapes[0, 0]), name, pads))
    return {layer: (name, pads) for _, layer, name, pads in sorted(ranked, key=lambda via: via[0], reverse=True)}
