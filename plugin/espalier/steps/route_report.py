"""Describe the global routes, whichever router made them."""

import numpy as np

from espalier.core.arrays import Array
from espalier.host.db.route_reader import has_routes, read_design
from espalier.host.db.route_segments import read_segments
from espalier.host.link.connection import Host
from espalier.model.grid import Grid
from espalier.model.routes import Routes
from espalier.steps.bus_report import describe_buses


def describe(host: Host) -> list[str]:
    if not has_routes(host):
        return ["Routes: none yet."]
    design = read_design(host, read_segments(host), editing=False)
    grid, routes = design.grid, design.routes
    usage = routes.usage(grid, design.nets.demand)
    figures = figures_of(grid, routes, usage)
    clock, tile = figures_of(grid, routes.of(design.nets.clock), usage), grid.tile[0] / grid.units
    return [
        f"Routes: {figures['nets']:.0f} nets on {grid.columns} x {grid.rows} g-cells of {tile:g} um",
        f"  Wire      {figures['wirelength']:.0f} um, of which {clock['wirelength']:.0f} um in clock nets",
        f"  Vias      {figures['vias']:.0f}",
        f"  Overflow  {figures['overflow']:.0f}",
        *(f"  {line}" for line in layer_table(grid, usage)),
        *describe_buses(design),
    ]


def figures_of(grid: Grid, routes: Routes, usage: Array) -> dict[str, float]:
    """The wirelength is that of the guides, as OpenROAD counts it: each wire reaches half a g-cell past its ends."""
    lengths = routes.lengths(grid)
    return {
        "nets": int(np.count_nonzero(np.bincount(routes.nets))),
        "wirelength": float(lengths.sum() + np.count_nonzero(lengths)) * grid.tile[0] / grid.units,
        "vias": routes.via_count,
        "overflow": int(grid.overflow(usage).sum()),
    }


def layer_table(grid: Grid, usage: Array) -> list[str]:
    """Tracks, summed over all of each layer's edges."""
    width = max(len(name) for name in ("Layer", *grid.layers.names))
    lines = [f"{'Layer':{width}}  {'Direction':10} {'Capacity':>10} {'Used':>10} {'Share':>7} {'Overflow':>9}"]
    totals = (values.sum(axis=(1, 2)) for values in (grid.capacity, usage, grid.overflow(usage)))
    for name, horizontal, capacity, used, over in zip(grid.layers.names, grid.layers.horizontal, *totals, strict=True):
        if capacity or used:
            direction = "horizontal" if horizontal else "vertical"
            lines.append(
                f"{name:{width}}  {direction:10} {capacity:10} {used:10} {used / max(capacity, 1):7.1%} {over:9}"
            )
    return lines
