"""Opens, shorts and design rules of a routed layout, from its rectangles alone. It knows nothing of any router."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from espalier.checks.metal_rules import metal_violations, reach_of
from espalier.checks.rectangles import between, gaps, near_pairs
from espalier.core.arrays import Bools, Ints
from espalier.core.processes import forked_map
from espalier.model.layout import NO_NET, FixedShapes, Layout, Metal, Wiring, table
from espalier.model.technology import Layer, Technology, Via

OPEN, SHORT = "open", "short"
_UP = np.array([1, 0, 0, 0, 0])


@dataclass(frozen=True)
class Findings:
    """The rule and the place of each violation. Opens come first, one for each part of a net after its first."""

    rules: list[str]
    rects: Ints
    blamed: Ints  # rows of a violation, and a net with routed metal there or the net that is open

    def nets_of(self, violation: int) -> list[int]:
        return self.blamed[self.blamed[:, 0] == violation, 1].tolist()

    def by_net(self) -> Ints:
        """Rows of net, layer and box."""
        return np.column_stack([self.blamed[:, 1], self.rects[self.blamed[:, 0]]])

    def summary(self) -> str:
        return ", ".join(f"{count} {rule}" for rule, count in Counter(self.rules).most_common()) or "none"


class Checker:
    """`check_wiring` for a router to call. It returns `Findings.by_net`, and keeps the last findings.

    After the first call it looks only at the nets near what has changed or was at fault, and finds the same.
    """

    findings: Findings

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._last: Wiring | None = None

    def __call__(self, wiring: Wiring) -> Ints:
        chosen = np.ones(len(self._layout.nets), bool) if self._last is None else self._affected(self._last, wiring)
        self.findings, self._last = _check(self._layout, wiring.of_nets(chosen), chosen), wiring
        return self.findings.by_net()

    def _affected(self, old: Wiring, new: Wiring) -> Bools:
        layout, metal = self._layout, self._layout.metal(new)
        changed = layout.metal(Wiring(*map(_in_only_one, old, new)))
        seeds = np.concatenate([changed.rects, self.findings.rects])
        reaches = np.array([_reach(layer, number, metal) for number, layer in enumerate(layout.technology.layers)])
        near = near_pairs(seeds + reaches[seeds[:, :1]] * (0, -1, -1, 1, 1), metal.rects)[1]
        return np.isin(np.arange(len(layout.nets)), [*metal.nets[near], *changed.nets, *self.findings.blamed[:, 1]])


def _in_only_one(a: Ints, b: Ints) -> Ints:
    row = np.dtype((np.void, a.shape[1] * np.dtype(np.int64).itemsize))
    first, second = (np.ascontiguousarray(rows, np.int64).view(row).ravel() for rows in (a, b))
    return np.setxor1d(first, second).view(np.int64).reshape(-1, a.shape[1])


def _reach(layer: Layer, number: int, metal: Metal) -> int:
    """How far apart two routed shapes can be, and have a part in one violation."""
    is_here = metal.rects[:, 0] == number
    rules = [2 * rule.within + rule.space for rule in layer.adjacent_cuts]
    return 2 * max(reach_of(layer, metal.rects[is_here]), int(metal.spacings[is_here].max(initial=0)), *rules)


def open_nets(layout: Layout, wiring: Wiring) -> list[int]:
    every_net = np.ones(len(layout.nets), bool)
    return np.unique(_opens(layout, layout.metal(wiring), layout.fixed_shapes(), every_net)[0]).tolist()


def check_wiring(layout: Layout, wiring: Wiring) -> Findings:
    return _check(layout, wiring, np.ones(len(layout.nets), bool))


def _check(layout: Layout, wiring: Wiring, chosen: Bools) -> Findings:
    """`wiring` is that of the `chosen` nets, and only they can be open."""
    metal, fixed = layout.metal(wiring), layout.fixed_shapes()
    layers, sizes = np.unique(metal.rects[:, 0], return_counts=True)
    layers = layers[np.argsort(-sizes, kind="stable")].tolist()  # the longest work first, so that all ends together
    jobs: list[Callable[[], Any]] = [
        partial(_opens, layout, metal, fixed, chosen),
        lambda: list(_violations(layout, wiring, metal, fixed)),
        *(partial(_layer_violations, layout, wiring, metal, fixed, number) for number in layers),
    ]
    (opens, open_rects), violations, *by_layer = forked_map(lambda job: job(), jobs)
    for _, more in sorted(zip(layers, by_layer, strict=True)):
        violations += more
    rules, parts = [OPEN] * len(opens), [open_rects]
    for rule, found in violations:
        parts.append(np.unique(found, axis=0))
        rules += [rule] * len(parts[-1])
    rects = np.concatenate(parts)
    numbers, shapes = near_pairs(rects[len(opens) :], metal.rects, 1)
    blamed = [np.column_stack([np.arange(len(opens)), opens])]
    blamed.append(np.column_stack([numbers + len(opens), metal.nets[shapes]]))
    return Findings(rules, rects, np.unique(np.concatenate(blamed), axis=0))


def unchecked_rules(layout: Layout, wiring: Wiring) -> list[str]:
    """The rules in the LEF and DEF that bear on this wiring, and that `check_wiring` does not know."""
    return unchecked_on(layout, np.unique(layout.metal(wiring).rects[:, 0]).tolist())


def unchecked_on(layout: Layout, layers: Iterable[int]) -> list[str]:
    """Likewise, for any wiring on these layers."""
    technology = layout.technology
    names = list(technology.other_rules)
    for layer in (technology.layers[number] for number in layers):
        rules = layer.other_rules + ["WIDTHTABLE"] * (bool(layer.widths) and not layer.rectangles_only)
        names += [f"{rule} on {layer.name}" for rule in rules]
    for name in sorted({net.rule for net in layout.nets} - {""}):
        names += [f"{rule} in {name}" for rule in sorted(set(technology.wire_rules[name].other_rules))]
    return names


def _opens(layout: Layout, metal: Metal, fixed: FixedShapes, chosen: Bools) -> tuple[Ints, Ints]:
    """The net and one pin's rectangle for each part that is cut off. A pin is whole in itself."""
    on_pins, pin_nets = np.flatnonzero((fixed.pins >= 0) & np.append(chosen, False)[fixed.nets]), layout.pin_nets()
    rects, nets = np.concatenate([metal.rects, fixed.rects[on_pins]]), np.append(metal.nets, fixed.nets[on_pins])
    nodes = np.append(len(pin_nets) + np.arange(len(metal.nets)), fixed.pins[on_pins])
    # The pins of a net with no wires may be joined by abutting.
    probes = np.flatnonzero((np.arange(len(nets)) < len(metal.nets)) | ~np.isin(nets, metal.nets))
    is_cut = rects[probes, 0] % 2 == 1
    reaches = np.concatenate([rects[probes[~is_cut]], rects[probes[is_cut]] - _UP, rects[probes[is_cut]] + _UP])
    probes = np.concatenate([probes[~is_cut], probes[is_cut], probes[is_cut]])
    first, second = near_pairs(reaches, rects)
    overlaps = np.zeros(len(first), np.int8)
    for low, high in ((1, 3), (2, 4)):
        start = np.maximum(reaches[first, low], rects[second, low])
        overlaps += start < np.minimum(reaches[first, high], rects[second, high])
    joins = (nets[probes[first]] == nets[second]) & (overlaps > rects[probes[first], 0] % 2)
    count, ends = len(pin_nets) + len(metal.nets), (nodes[probes[first[joins]]], nodes[second[joins]])
    parts = connected_components(coo_array((np.ones(joins.sum(), bool), ends), (count, count)), directed=False)[1]
    pins = np.sort(np.unique(parts[: len(pin_nets)], return_index=True)[1])
    pins = pins[1:][(np.diff(pin_nets[pins]) == 0) & chosen[pin_nets[pins[1:]]]]
    shape_of = np.zeros(len(pin_nets), np.int64)
    shape_of[fixed.pins[on_pins]] = on_pins
    return pin_nets[pins], fixed.rects[shape_of[pins]]


def _violations(layout: Layout, wiring: Wiring, metal: Metal, fixed: FixedShapes) -> Iterator[tuple[str, Ints]]:
    technology = layout.technology
    yield SHORT, np.concatenate([_shorts(metal, others, fixed) for others in (metal, fixed)])
    yield "non-default spacing", np.concatenate([_too_near_ruled(metal, others) for others in (metal, fixed)])
    yield "off grid", metal.rects[(metal.rects[:, 1:] % technology.grid).any(axis=1)]
    is_outside = (metal.rects[:, 1:3] < layout.die[:2]) | (metal.rects[:, 3:] > layout.die[2:])
    yield "outside the die", metal.rects[is_outside.any(axis=1)]
    yield "enclosure", _unenclosed(technology, wiring)


def _layer_violations(
    layout: Layout, wiring: Wiring, metal: Metal, fixed: FixedShapes, number: int
) -> list[tuple[str, Ints]]:
    layer, is_here = layout.technology.layers[number], fixed.rects[:, 0] == number
    routed = metal.rects[metal.rects[:, 0] == number]
    if layer.is_cut:
        return list(_cut_violations(layer, routed, fixed.rects[is_here]))
    cuts = _single_cuts(layout.technology, wiring) if layer.single_cut_width else table([], 5)
    cuts = cuts[abs(cuts[:, 0] - number) == 1]
    found = [
        (rule, np.column_stack([np.full(len(boxes), number), boxes[:, 1:]]))
        for rule, boxes in metal_violations(layer, routed, fixed.rects[is_here], fixed.is_thin[is_here], cuts)
    ]
    if layer.on_track_only:
        wires, across = wiring.wires[wiring.wires[:, 1] == number, 1:6], 1 + layer.is_horizontal
        is_on = (wires[:, across] == wires[:, across + 2]) & np.isin(wires[:, across], layout.tracks[number // 2])
        found.append(("off track", wires[~is_on]))
    return found


def _foreign_pairs(rects: Ints, nets: Ints, others: Metal | FixedShapes, distance: int = 0) -> tuple[Ints, Ints]:
    first, second = near_pairs(rects, others.rects, distance)
    is_foreign = nets[first] != others.nets[second]
    return first[is_foreign], second[is_foreign]


def _too_near_ruled(metal: Metal, others: Metal | FixedShapes) -> Ints:
    rects, nets, spacings = (column[metal.spacings > 0] for column in metal)
    first, second = _foreign_pairs(rects, nets, others, int(spacings.max(initial=0)))
    squares = _squared_distances(rects[first], others.rects[second])
    is_near = (squares > 0) & (squares < spacings[first] ** 2)
    return between(rects[first[is_near]], others.rects[second[is_near]])


def _shorts(metal: Metal, shapes: Metal | FixedShapes, fixed: FixedShapes) -> Ints:
    """Where two nets meet. A block's obstruction may abut its pin, and a wire inside the pin adds nothing to that."""
    first, second = _foreign_pairs(metal.rects, metal.nets, shapes)
    routed, nets, others, other_nets = metal.rects[first], metal.nets[first], shapes.rects[second], shapes.nets[second]
    boxes = between(routed, others)
    first, second = near_pairs(boxes, fixed.rects)
    is_inside = (between(boxes[first], fixed.rects[second]) == boxes[first]).all(axis=1)
    is_excused = is_inside & (fixed.nets[second] == nets[first]) & (other_nets[first] == NO_NET)
    is_excused &= (gaps(routed[first], others[first]) == 0).any(axis=1)
    return np.delete(boxes, first[is_excused], axis=0)


def _squared_distances(a: Ints, b: Ints) -> Ints:
    return (np.maximum(gaps(a, b), 0) ** 2).sum(axis=1)


def _cut_violations(layer: Layer, routed: Ints, fixed: Ints) -> Iterator[tuple[str, Ints]]:
    cuts = np.concatenate([routed, fixed])
    order = np.lexsort(cuts.T)
    order = order[np.diff(cuts[order], axis=0, prepend=-1).any(axis=1)]  # of equal cuts the first, routed if any is
    cuts, is_routed = cuts[order], order < len(routed)
    space = int(layer.spacing())
    first, second = near_pairs(cuts, cuts, max([space, *(rule.within for rule in layer.adjacent_cuts)]))
    first, second = first[first != second], second[first != second]
    squares, counts = _squared_distances(cuts[first], cuts[second]), is_routed[first] | is_routed[second]
    is_near = counts & (squares < max(space, 1) ** 2)
    yield "cut spacing", between(cuts[first[is_near]], cuts[second[is_near]])
    for rule in layer.adjacent_cuts:
        neighbours = np.bincount(first[squares < rule.within**2], minlength=len(cuts))
        is_near = counts & (neighbours[first] >= rule.cuts) & (squares < rule.space**2)
        yield "adjacent cuts", between(cuts[first[is_near]], cuts[second[is_near]])


def _cuts_of(wiring: Wiring, number: int, cut: tuple[int, ...]) -> Ints:
    return wiring.vias[wiring.vias[:, 1] == number][:, [0, 2, 3, 2, 3]] * (0, 1, 1, 1, 1) + cut


def _single_cuts(technology: Technology, wiring: Wiring) -> Ints:
    cuts = ([rect for rect in via.rects if rect[0] % 2] for via in technology.vias.values())
    return np.concatenate([table([], 5), *(_cuts_of(wiring, n, own[0]) for n, own in enumerate(cuts) if len(own) == 1)])


def _unenclosed(technology: Technology, wiring: Wiring) -> Ints:
    """The cuts of vias whose own pads overhang them too little."""
    found = [table([], 5)]
    for number, via in enumerate(technology.vias.values()):
        for cut in (rect for rect in via.rects if rect[0] % 2):
            if not all(_is_enclosed(technology.layers[cut[0]], via, cut, is_above) for is_above in (False, True)):
                found.append(_cuts_of(wiring, number, cut))
    return np.concatenate(found)


def _is_enclosed(layer: Layer, via: Via, cut: tuple[int, ...], is_above: bool) -> bool:
    sizes = None, tuple(sorted((cut[3] - cut[1], cut[4] - cut[2])))
    rules = [rule for rule in layer.enclosures if rule.is_above == is_above and rule.cut in sizes]
    ends = [rule for rule in layer.end_enclosures if rule.is_above == is_above and rule.cut in sizes]
    for pad in (rect for rect in via.rects if rect[0] == cut[0] + (1 if is_above else -1)):
        x, y = min(cut[1] - pad[1], pad[3] - cut[3]), min(cut[2] - pad[2], pad[4] - cut[4])
        end, overhang = min((pad[4] - pad[2], x), (pad[3] - pad[1], y))
        if any(end < rule.width and overhang < rule.overhang for rule in ends):
            return False
        if any((x >= rule.first and y >= rule.second) or (y >= rule.first and x >= rule.second) for rule in rules):
            return True
    return not rules
