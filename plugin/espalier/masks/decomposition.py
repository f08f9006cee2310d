"""Share a layer between two masks, with the fewest conflicts and then few stitches.

Polygons are cut wherever a stitch could go. The pieces are the nodes of a graph, in which neighbours wish to differ and
the two sides of a cut wish to be alike: section 4.1.1.4 of Cho's dissertation. The masks always make up the layer, and
the conflicts that are reported are measured on them. Time and memory are about linear in the flat layer's edges.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx
from klayout import db

from espalier.masks.colouring import Colouring, two_colour
from espalier.masks.stitches import near_edges, stitch_places
from espalier.model.masks import MaskRules, Masks, OddCycle

MOST_CYCLES = 10_000
_STITCH = 16  # the unit of cost, large enough for the others to be whole numbers
_CONFLICT = 10 * _STITCH
_CONFLICT_LENGTH = _STITCH  # for each spacing that it runs
_NEVER = 1 << 20

Pair = tuple[int, int]


class _Cut(NamedTuple):
    box: db.Box
    sides: Pair


def decompose(layer: db.Region, rules: MaskRules, kept_whole: db.Region | None = None) -> Masks:
    """No stitch touches `kept_whole`."""
    layer = layer.merged()
    graph = _Graph(layer, stitch_places(layer, rules, kept_whole or db.Region()), rules.spacing)
    colours, is_optimal = graph.colour()
    first, second = graph.masks(graph.cuts, range(len(colours)), colours)
    stitches = db.Region([db.Polygon(box) for box in _stitches(graph.cuts, colours)])
    faults = near_edges(first, rules.spacing) + near_edges(second, rules.spacing)
    conflicts, length = faults.polygons(1).merged(), faults.edges().length() // 2
    return Masks(first, second, stitches, conflicts, length, graph.odd_cycles(colours), is_optimal)


def _stitches(cuts: list[_Cut], colours: list[int]) -> list[db.Box]:
    return [box for box, (low, high) in cuts if colours[low] != colours[high]]


class _Graph:
    """The pieces of a layer, the cuts between those of one polygon, and the gaps between those of two."""

    def __init__(self, layer: db.Region, places: db.Region, spacing: int) -> None:
        region, self.spacing = (layer - places).merged(), spacing
        self.pieces = list(region.each())
        owners = {edge.p1: number for number, piece in enumerate(self.pieces) for edge in piece.each_edge()}
        boxes = sorted(place.bbox() for place in places.each())
        self.cuts = [_Cut(box, (owners[box.p1], owners[box.p2])) for box in boxes]
        self.polygons = nx.utils.UnionFind()
        for cut in self.cuts:
            self.polygons.union(*cut.sides)
        gaps = defaultdict(list)
        for pair in near_edges(region, spacing, whole=True).each():
            low, high = sorted((owners[pair.first.p1], owners[pair.second.p1]))
            if self.polygons[low] != self.polygons[high]:
                gaps[low, high].append(pair.dup())
        self.gaps: dict[Pair, list[db.EdgePair]] = dict(sorted(gaps.items()))

    def colour(self) -> Colouring:
        """Stitches may part a polygon into two that are too near. Then one is barred, and all is coloured again."""
        conflicts = [
            (*ends, -_CONFLICT - round(_CONFLICT_LENGTH * sum(map(_run_length, pairs)) / self.spacing))
            for ends, pairs in self.gaps.items()
        ]
        barred: set[db.Box] = set()
        while True:
            cuts = [(*sides, _NEVER if box in barred else _STITCH) for box, sides in self.cuts]
            colours, is_optimal = two_colour(len(self.pieces), conflicts + cuts)
            if not (harmful := self._harmful_stitches(colours) - barred):
                return Colouring(colours, is_optimal and not barred)
            barred |= harmful

    def masks(self, cuts: list[_Cut], pieces: Iterable[int], colours: list[int]) -> list[db.Region]:
        masks = [db.Region(), db.Region()]
        for piece in pieces:
            masks[colours[piece]].insert(self.pieces[piece])
        for box, sides in cuts:
            for side in sides:
                masks[colours[side]].insert(box)
        return [mask.merged() for mask in masks]

    def odd_cycles(self, colours: list[int]) -> list[OddCycle]:
        """Each conflict closes a path of edges that have their wish. The shortest is given."""
        conflicts = [(low, high) for low, high in self.gaps if colours[low] == colours[high]][:MOST_CYCLES]
        if not conflicts:
            return []
        granted = nx.empty_graph(len(colours))
        granted.add_edges_from((low, high) for low, high in self.gaps if colours[low] != colours[high])
        granted.add_edges_from((low, high) for _, (low, high) in self.cuts if colours[low] == colours[high])
        cycles = []
        for ends in conflicts:
            path = []
            with contextlib.suppress(nx.NetworkXNoPath):  # a greedy colouring can leave a conflict that nothing forces
                path = nx.shortest_path(granted, *ends)
            others = [self._outline(*step) for step in nx.utils.pairwise(path) if colours[step[0]] != colours[step[1]]]
            cycles.append(OddCycle(self._outline(*ends), others))
        return cycles

    def _harmful_stitches(self, colours: list[int]) -> set[db.Box]:
        """Of each polygon that is in conflict with itself, the stitch that is nearest to that."""
        by_polygon, harmful = defaultdict(list), set()
        for cut in self.cuts:
            by_polygon[self.polygons[cut.sides[0]]].append(cut)
        for cuts in by_polygon.values():
            if len(stitches := _stitches(cuts, colours)) > 1:
                first, second = self.masks(cuts, {side for cut in cuts for side in cut.sides}, colours)
                faults = near_edges(first, self.spacing) + near_edges(second, self.spacing)
                if places := [pair.bbox().center() for pair in faults.each()]:
                    harmful.add(min((min(map(box.center().distance, places)), box) for box in stitches)[1])
        return harmful

    def _outline(self, first: int, second: int) -> db.Polygon:
        """A box round the longest of the gaps between two pieces."""
        pair = max(self.gaps[min(first, second), max(first, second)], key=lambda pair: (_run_length(pair), pair.bbox()))
        a, b = pair.first.bbox(), pair.second.bbox()
        between = db.Box(max(a.left, b.left), max(a.bottom, b.bottom), min(a.right, b.right), min(a.top, b.top))
        return db.Polygon(between.enlarged(1, 1))


def _run_length(pair: db.EdgePair) -> float:
    """How far two edges run side by side."""
    first, second = pair.first, pair.second
    length = first.d().length()
    low, high = sorted(first.d().sprod(point - first.p1) / length for point in (second.p1, second.p2))
    return float(max(min(high, length) - max(low, 0), 0))
