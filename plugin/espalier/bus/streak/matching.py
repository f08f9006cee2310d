"""Find how far each sink's path falls short of its peers' (Liu, section 4.4.3)."""

import numpy as np

from espalier.bus.streak.bundles import map_pins, pin_places
from espalier.bus.streak.detours import ExtraLength
from espalier.bus.streak.measures import members_of
from espalier.core.arrays import Ints
from espalier.core.elmore import sum_from_root
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets


def path_lengths(grid: Grid, nets: Nets, trees: CellTrees) -> Ints:
    """From its driver to each pin, in g-cells."""
    return sum_from_root(trees.parents, (trees.back > 0).astype(float))[trees.pin_nodes(grid, nets)].astype(np.int64)


def longest_of_peers(grid: Grid, nets: Nets, groups: Ints, lengths: Ints) -> Ints:
    """For each pin, the greatest of the `lengths` of its peers and its own.

    Pins are peers if they map to the same pin of their group's model: the most central of the bits that have the usual
    number of pins. A pin that maps to none has no peers.
    """
    cells, offsets = nets.pins.cells.tolist(), nets.offsets.tolist()
    peers, count = np.arange(len(cells)), len(cells)  # a number for each set of peers
    for members in members_of(groups):
        places = {bit: pin_places(grid.columns, nets, bit) for bit in members.tolist()}
        sizes = [len(pins) for pins in places.values() if len(pins) > 1]
        if len(sizes) < 2:
            continue
        size = np.bincount(sizes).argmax()
        usual = np.array([pins for pins in places.values() if len(pins) == size])
        model = usual[np.abs(usual - usual.mean(axis=0)).sum(axis=(1, 2)).argmin()]
        for bit, pins in places.items():
            mapped = dict(zip(pins, map_pins(np.array(pins), model).tolist(), strict=True))
            for pin in range(offsets[bit], offsets[bit + 1]):
                if (peer := mapped[divmod(cells[pin], grid.columns)[::-1]]) > 0:
                    peers[pin] = count + peer
        count += len(model)
    longest = np.zeros(count, np.int64)
    np.maximum.at(longest, peers, lengths)
    return longest[peers]


def extra_length(grid: Grid, nets: Nets, trees: CellTrees, longest: Ints, tolerance: float) -> ExtraLength:
    """What brings each pin within `tolerance` of the `longest` of its peers, and what would take it past that."""
    nodes, lengths = trees.pin_nodes(grid, nets), path_lengths(grid, nets, trees)
    least, most = np.full((2, len(trees.cells)), -1)
    least[nodes] = np.maximum(longest - np.floor(tolerance * longest + 1e-9).astype(np.int64) - lengths, 0)
    most[nodes] = longest - lengths
    return ExtraLength(least, most)
