"""Track assignment for yield: from global routes to a place and a width for each wire (TROY; Cho, Algorithm 11)."""

import numpy as np

from espalier.analysis.sweeps import strips
from espalier.core.arrays import Ints
from espalier.manufacture.cone_program import size_by_cone_program
from espalier.manufacture.ordering import Trunks, order_by_swaps, track_centres
from espalier.manufacture.sizing import FIXED, Change, Gaps, Rules, Sizing
from espalier.model.grid import Grid
from espalier.model.routes import Routes


def straight_wires(grid: Grid, routes: Routes, layer: int) -> tuple[Ints, Ints, Ints]:
    """The panel and the first and last g-cell of each longest straight wire on a layer, in the order of `Trunks`."""
    segments, cells = routes.steps(grid)
    is_here = routes.layers[segments, 0] == layer
    rows, columns = np.divmod(cells[is_here].astype(np.int64), grid.columns)
    panels, along = (rows, columns) if grid.layers.horizontal[layer] else (columns, rows)
    steps = np.unique(np.column_stack([routes.nets[segments[is_here]], panels, along]), axis=0)
    begins = (np.diff(steps, axis=0, prepend=-2) != (0, 0, 1)).any(axis=1)
    firsts, lasts = steps[begins], steps[np.roll(begins, -1)]
    order = np.lexsort((firsts[:, 2], firsts[:, 1]))
    return firsts[order, 1], firsts[order, 2], lasts[order, 2] + 1


def assign_tracks(trunks: Trunks, tracks: int, rules: Rules) -> Ints:
    """A rectangle for each wire, inside its panel, up to twice the least width, and the least space from all others."""
    layout = Panels(trunks, order_by_swaps(trunks, tracks, rules), tracks, rules)
    return layout.rects(size_by_cone_program(layout.problem()))


class Panels:
    """Wires on the tracks that an ordering gave them. Each stops half a space short of its ends, for the next one."""

    def __init__(self, trunks: Trunks, chosen: Ints, tracks: int, rules: Rules) -> None:
        self.trunks, self.rules, self.height = trunks, rules, tracks * (rules.width + rules.space)
        self.centres = track_centres(tracks, rules)[chosen]

    def rects(self, change: Change | None = None) -> Ints:
        shifts, growths = change or (0, 0)
        ys, half = self.trunks.panels * self.height + self.centres + shifts, self.rules.width // 2 + growths
        inset = self.rules.space // 2
        return np.column_stack([self.trunks.starts + inset, ys - half, self.trunks.ends - inset, ys + half])

    def problem(self) -> Sizing:
        rules, rects, count = self.rules, self.rects(), len(self.centres)
        facing = strips(rects)
        seen = facing.upper >= 0
        pairs, numbers = np.unique(facing.lower[seen] * count + facing.upper[seen], return_inverse=True)
        lower, upper = np.divmod(pairs, max(count, 1))
        # Only a wire that nothing in its panel shields can reach the panel's border.
        wires, is_inside = np.arange(count), self.trunks.panels[lower] == self.trunks.panels[upper]
        lowest, highest = np.setdiff1d(wires, upper[is_inside]), np.setdiff1d(wires, lower[is_inside])
        sizes = [
            rects[upper, 1] - rects[lower, 3],
            self.centres[lowest] - rules.width // 2,
            self.height - self.centres[highest] - rules.width // 2,
        ]
        borders = np.zeros(len(lowest) + len(highest), np.int64)
        least = np.append(np.full(len(pairs), rules.space), borders)
        weights = np.append(np.bincount(numbers, facing.lengths[seen]), borders).astype(float)
        lower = np.concatenate([lower, np.full(len(lowest), FIXED), highest])
        upper = np.concatenate([upper, lowest, np.full(len(highest), FIXED)])
        grows = np.ones(len(lower), np.int64)
        return Sizing(
            rules,
            Gaps(lower, upper, grows, grows, np.concatenate(sizes), least, least, weights),
            lengths=(rects[:, 2] - rects[:, 0]).astype(float),
            offsets=self.centres - self.trunks.medians,
            pulls=np.ones(count),
            slopes=np.zeros(count),
            least_shifts=-self.centres,
            most_shifts=self.height - self.centres,
            most_growths=np.full(count, rules.width // 2),
        )
