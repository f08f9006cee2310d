"""The congestion report, in the marker format that OpenROAD's DRC viewer loads."""

from collections import defaultdict

import numpy as np

from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes


def congestion_report(grid: Grid, nets: Nets, routes: Routes) -> str:
    """A marker for each edge that overflows, with the nets on it. Empty if none does."""
    usage = routes.usage(grid, nets.demand)
    segments, cells = routes.steps(grid)
    slots = routes.layers[segments, 0].astype(np.int64) * grid.cell_count + cells
    over = grid.overflow(usage).ravel()[slots] > 0
    culprits = defaultdict(list)
    for slot, net in zip(slots[over].tolist(), routes.nets[segments[over]].tolist(), strict=True):
        culprits[slot].append(f" net:{nets.names[net]}")
    xs, ys, lines = grid.xs / grid.units, grid.ys / grid.units, []
    for slot in sorted(culprits):
        layer, row, column = place = np.unravel_index(slot, usage.shape)
        horizontal = int(grid.layers.horizontal[layer])
        used, capacity = usage[place], grid.capacity[place]
        lines += [
            f"violation type: {'Horizontal' if horizontal else 'Vertical'} congestion",
            f"\tsrcs:{''.join(culprits[slot])}",
            f"\tcomment: capacity:{capacity} usage:{used} overflow:{used - capacity}",
            f"\tbbox = ({xs[column]:.4f}, {ys[row]:.4f}) - ({xs[column + 1 + horizontal]:.4f}, "
            f"{ys[row + 2 - horizontal]:.4f}) on Layer {grid.layers.names[layer]}",
        ]
    return "".join(f"{line}\n" for line in lines)
