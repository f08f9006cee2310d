"""The order of the wires in each panel, which is a row of g-cells on one layer (Cho, section 3.3.2.2).

Each method gives each wire a track. Wires on one track never overlap, and a panel needs no more tracks than the most
wires that cross one line.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.manufacture.sizing import Rules
from espalier.manufacture.track_swaps import Tracks, anneal

_FEW_ROWS = 6  # every order of so many is tried
# The annealer's costs are lengths. These were chosen on nine panels of ISPD98, none of which the benchmark takes.
_REACH = 9  # tracks, at which two wires no longer repel. Sizing shares spare room among about so many.
_PULL = 1 / 3  # of a wire's distance from its pins, which leaves it nearer to them than the greedy order does
_TEMPERATURES = np.geomspace(2.5, 0.125, 1500)  # pitches: from where wires move freely to where they stop


class Trunks(NamedTuple):
    """The straight wires of one layer, turned to run along x, in order of panel and then of start."""

    panels: Ints
    starts: Ints
    ends: Ints
    medians: Floats  # of the pins that each wire serves, from the bottom of its panel

    def take(self, chosen: Ints) -> "Trunks":
        return Trunks._make(column[chosen] for column in self)


def track_centres(tracks: int, rules: Rules) -> Ints:
    """From the bottom of a panel."""
    pitch = rules.width + rules.space
    return pitch // 2 + pitch * np.arange(tracks)


def order_greedily(trunks: Trunks, tracks: int, rules: Rules) -> Ints:
    """From left to right, each wire takes the free track on which it adds the least probability of failure."""
    centres, chosen = track_centres(tracks, rules), np.zeros(len(trunks.panels), np.int64)
    gaps = np.maximum(np.abs(centres[:, None] - centres) - rules.width, rules.space)
    shorts = (1 - rules.open_share) * (1 / gaps - 1 / (2 * gaps + rules.width))
    opens = rules.open_share * (1 / rules.width - 1 / (2 * rules.width + rules.space))
    for panel in _subpanels(trunks):
        reached = np.full(tracks, trunks.starts[panel[0]])
        for wire in panel:
            start, end = trunks.starts[wire], trunks.ends[wire]
            costs = shorts @ (np.clip(reached, start, end) - start) + opens * np.abs(centres - trunks.medians[wire])
            chosen[wire] = np.argmin(np.where(reached > start, np.inf, costs))
            if reached[chosen[wire]] > start:
                raise _overfull(trunks.panels[wire], tracks)
            reached[chosen[wire]] = end
    return chosen


def order_by_paths(trunks: Trunks, tracks: int, rules: Rules) -> Ints:
    """Pack each subpanel into rows, and order them by a short Hamiltonian path on the lengths by which they overlap.

    The path starts from the top rows of the panel below. Of equal paths, the one nearest to the pins wins.
    """
    chosen, on_top = np.zeros(len(trunks.panels), np.int64), np.zeros(len(trunks.panels), bool)
    for members in _subpanels(trunks):
        own, panel = trunks.take(members), trunks.panels[members[0]]
        rows = _left_edge_rows(own)
        if (count := rows.max() + 1) > tracks:
            raise _overfull(panel, tracks)
        below = np.arange(*np.searchsorted(trunks.panels, [panel - 1, panel]))
        places = (2 * np.arange(count) + 1) * tracks // (2 * count)
        deviations = np.zeros((count, count))
        np.add.at(deviations, rows, np.abs(own.medians[:, None] - track_centres(tracks, rules)[places]))
        path = shortest_path(_overlaps(own, rows, trunks.take(below[on_top[below]])), deviations)
        chosen[members], on_top[members] = places[np.argsort(path)[rows]], rows == path[-1]
    return chosen


def order_by_swaps(trunks: Trunks, tracks: int, rules: Rules) -> Ints:
    """Beyond the paper: anneal the order by paths, wire by wire, so that spare tracks lie evenly among the wires."""
    pitch, bottoms = rules.width + rules.space, trunks.panels * tracks
    xs, columns = np.unique(np.append(trunks.starts, trunks.ends), return_inverse=True)
    firsts, stops = columns.reshape(2, -1)
    wanted = bottoms + trunks.medians / pitch - 0.5
    repulsion = np.append(0, 1 / np.arange(1, _REACH) - 1 / _REACH)
    layer = Tracks(tracks, np.diff(xs).astype(float), firsts, stops, wanted, _PULL * pitch, repulsion)
    return anneal(layer, bottoms + order_by_paths(trunks, tracks, rules), pitch * _TEMPERATURES) - bottoms


def shortest_path(overlaps: Floats, deviations: Floats) -> Ints:
    """An order of the rows, from the contour, which is the last in `overlaps`. `deviations` is by row and place.

    It is the best for up to six rows. For more, no reversal of a stretch (2-opt) or move of one row betters it.
    """
    count = len(deviations)
    tie_breaks = deviations / (deviations.sum() + 1)  # in all, less than one unit of overlap

    def costs(paths: Ints) -> Floats:
        steps = overlaps[-1, paths[:, 0]] + overlaps[paths[:, :-1], paths[:, 1:]].sum(axis=1)
        return steps + tie_breaks[paths, np.arange(count)].sum(axis=1)

    path = np.argsort(deviations.argmin(axis=1), kind="stable")
    while best := np.argmin(costs(path[_moves(count)])):
        path = path[_moves(count)[best]]
    return path


@functools.cache
def _moves(count: int) -> Ints:
    """Permutations, of which the first changes nothing."""
    if count <= _FEW_ROWS:
        return np.array(list(itertools.permutations(range(count))))
    moves = [same := list(range(count))]
    for first, last in itertools.combinations(same, 2):
        stretch = same[first : last + 1]
        for changed in (stretch[::-1], stretch[1:] + stretch[:1], stretch[-1:] + stretch[:-1]):
            moves.append(same[:first] + changed + same[last + 1 :])
    return np.array(moves)


def _subpanels(trunks: Trunks) -> list[Ints]:
    """The wires of each stretch of a panel that shares none with the rest."""
    if not len(trunks.panels):
        return []
    apart = trunks.panels * (trunks.ends.max() - trunks.starts.min())
    reached = np.maximum.accumulate(trunks.ends + apart)
    return np.split(np.arange(len(apart)), np.flatnonzero((trunks.starts + apart)[1:] >= reached[:-1]) + 1)


def _left_edge_rows(trunks: Trunks) -> Ints:
    """Each wire goes in the first row with room, which takes the fewest rows (Hashimoto and Stevens)."""
    reached: dict[int, int] = {}
    rows = []
    for start, end in zip(trunks.starts.tolist(), trunks.ends.tolist(), strict=True):
        rows.append(next((row for row, last in reached.items() if last <= start), len(reached)))
        reached[rows[-1]] = end
    return np.array(rows)


def _overlaps(trunks: Trunks, rows: Ints, contour: Trunks) -> Floats:
    """Equation 3.20, between each two rows, with the contour as one more."""
    rows = np.append(rows, np.full(len(contour.starts), rows.max() + 1))
    xs, places = np.unique(
        np.concatenate([trunks.starts, contour.starts, trunks.ends, contour.ends]), return_inverse=True
    )
    steps = np.zeros((rows[: len(trunks.starts)].max() + 2, len(xs)))
    np.add.at(steps, (np.tile(rows, 2), places), np.repeat([1, -1], len(rows)))
    covered = steps.cumsum(axis=1)[:, :-1]
    return covered * np.diff(xs) @ covered.T


def _overfull(panel: int, tracks: int) -> InputError:
    return InputError(f"Panel {panel} has more wires side by side than its {tracks} tracks. Remove the overflow.", 1301)
