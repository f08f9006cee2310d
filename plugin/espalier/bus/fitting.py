"""Make global routes of segments that nearly are: of wires on tracks, or of routes whose pins have shifted."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.core.ragged import offsets_of
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes

_Links = dict[int, dict[int, int]]  # for each g-cell, its neighbours on the route and the layer that leads to each


def as_segments(grid: Grid, bits: Ints, wires: Ints) -> Routes:
    """The g-cells under the centre lines of a bus, which are bits x wires x (layer, left, bottom, right, top)."""
    rows = wires.reshape(-1, 5)
    cells = np.sort(np.column_stack([grid.cell_at(rows[:, 1:3]), grid.cell_at(rows[:, 3:])]), axis=1)
    owners = np.repeat(bits, wires.shape[1]).astype(np.int32)
    return Routes.join([Routes(owners, cells.astype(np.int32), rows[:, [0, 0]].astype(np.int8))])


def misfits(grid: Grid, nets: Nets, routes: Routes) -> Bools:
    """Which nets have a route that misses a pin, or a wire that leads to none."""
    wires = ~routes.is_via
    ends, counts = np.unique(
        routes.nets[wires, None].astype(np.int64) * grid.cell_count + routes.cells[wires], return_counts=True
    )
    loose = np.setdiff1d(ends[counts == 1], nets.pin_nets * grid.cell_count + nets.pins.cells)
    wrong = ~routes.reach(grid, nets) & (np.bincount(routes.nets, minlength=len(nets)) > 0)
    wrong[loose // grid.cell_count] = True
    return wrong


def fitted(grid: Grid, nets: Nets, routes: Routes, chosen: Ints) -> tuple[Routes, Ints]:
    """Trees for the `chosen` nets, each of which has connected segments, and how many g-cells each gained or lost.

    A pin that is off the segments is joined to the nearest, and what leads to no pin is cut. The cost is linear in the
    length for each such pin.
    """
    some = nets.take(chosen)
    numbers = np.full(len(nets), -1)
    numbers[chosen] = np.arange(len(chosen))
    own = routes.renumbered(numbers)
    graphs: list[_Links] = [defaultdict(dict) for _ in chosen]
    for net, (first, last), (layer, _) in zip(own.nets.tolist(), own.cells.tolist(), own.layers.tolist(), strict=True):
        _link(graphs[net], first, last, layer, grid.columns)
    nodes, changes = [], []
    for net, links in enumerate(graphs):
        pins, length = some.pins.cells[some.offsets[net] : some.offsets[net + 1]].tolist(), len(links)
        allowed = np.arange(some.lowest[net], some.highest[net] + 1)
        across, up = (int(allowed[grid.layers.horizontal[allowed] == way][0]) for way in (True, False))
        for pin in pins:
            _join(links, pin, across, up, grid.columns)
        nodes.append(_depth_first(links, pins))
        changes.append(max(len(links) - length, len(links) - len(nodes[-1])))
    cells, back, layers = np.array([node for tree in nodes for node in tree], np.int32).reshape(-1, 3).T
    trees = CellTrees(offsets_of([len(tree) for tree in nodes]), cells, back)
    return trees.to_routes(grid, some, layers.astype(np.int8)).renumbered(chosen), np.array(changes, np.int64)


def _link(links: _Links, start: int, end: int, layer: int, columns: int) -> None:
    first, last = sorted((start, end))
    links.setdefault(first, {})
    for cell, following in pairwise(range(first, last + 1, 1 if last - first < columns else columns)):
        links[cell][following] = links[following][cell] = links[cell].get(following, layer)


def _join(links: _Links, pin: int, across: int, up: int, columns: int) -> None:
    if pin not in links:
        row, column = divmod(pin, columns)
        nearest = min(links, key=lambda cell: abs(cell // columns - row) + abs(cell % columns - column))
        corner = row * columns + nearest % columns
        _link(links, pin, corner, across, columns)
        _link(links, corner, nearest, up, columns)


def _depth_first(links: _Links, pins: list[int]) -> list[tuple[int, int, int]]:
    """Of the shortest ways from the driver to the pins: each cell, how far back its parent stands, and its layer."""
    parents, queue = {pins[0]: pins[0]}, [pins[0]]
    for cell in queue:
        fresh = [other for other in links[cell] if other not in parents]
        parents |= dict.fromkeys(fresh, cell)
        queue += fresh
    children, needed = defaultdict(list), {pins[0]}
    for cell in pins:
        while cell not in needed:
            needed.add(cell)
            children[parents[cell]].append(cell)
            cell = parents[cell]
    nodes: list[tuple[int, int, int]] = []
    stack = [(pins[0], 0)]
    while stack:
        cell, above = stack.pop()
        stack += [(child, len(nodes)) for child in children[cell]]
        nodes.append((cell, len(nodes) - above, links[cell].get(parents[cell], 0)))
    return nodes
