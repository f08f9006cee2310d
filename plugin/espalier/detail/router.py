"""Detailed routing from start to end: a layout in, its wiring out.

The plan is that of Dr. CU, chapter 5 of Chen's thesis, "VLSI Routing: Seeing Nano Tree in Giga Forest". It guarantees
nothing about rules, so a result is to be checked. Time grows with the wire that is routed, times the rounds that each
net takes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Bools, Ints
from espalier.core.errors import InputError
from espalier.core.ragged import offsets_of, spans
from espalier.detail import settings as tuned
from espalier.detail.arrays import RESERVED, Problem, Shape
from espalier.detail.grid import BOX, Vias, choose_vias, make_shapes
from espalier.detail.litho_negotiation import LithoNegotiation
from espalier.detail.mask_negotiation import MaskNegotiation
from espalier.detail.negotiation import NO_ROUTE, Negotiation
from espalier.detail.patches import with_open_sides
from espalier.detail.problem import make_problem
from espalier.detail.settings import Settings
from espalier.detail.wiring import wiring_of
from espalier.model.layout import Layout, Wiring

Inspector = Callable[[Wiring], Ints]
"""Finds what is wrong with a wiring, as rows of net, layer and box."""

_SMALL_PIN = 5  # pitches of width and height. Such a pin has an access kept for it until its net is routed.


class Result(NamedTuple):
    wiring: Wiring  # of every net
    is_new: Bools  # the nets whose wiring is not what it was
    rounds: int


def route_layout(layout: Layout, settings: Settings, inspect: Inspector | None = None) -> Result:
    """Route every net that has no wires. One that has keeps them, unless they are in a conflict and are not fixed.

    Once the router sees no conflict, `inspect` may find more. Its last call is with the wiring that is returned.
    """
    layout = layout.with_mask_spaces(settings.mask_spaces)
    vias = choose_vias(layout.technology)
    problem = make_problem(layout, vias, settings)
    is_wired = layout.wiring.has(len(layout.nets))
    groups = _groups(layout, problem, is_wired)
    negotiation = _negotiation(layout, problem, settings, order := np.concatenate(groups))
    for net, shapes in [*_existing(layout, problem), *_reserved(problem, order[~is_wired[order]])]:
        negotiation.keep(net, NO_ROUTE._replace(shapes=shapes))
    negotiation.route([nets[~is_wired[nets]] for nets in groups])
    negotiation.negotiate(order[~is_wired[order]].tolist())
    for number in range(settings.refinements):
        negotiation.refine(number + 1)
    if isinstance(negotiation, LithoNegotiation):
        for number in range(tuned.LITHO_ROUNDS):
            negotiation.step_multipliers(number + 1)
    result = _result(layout, vias, negotiation)
    repairs = 0
    while inspect and len(faults := inspect(result.wiring)) and repairs < tuned.REPAIRS:
        repairs += 1
        negotiation.repair(_by_net(faults))
        result = _result(layout, vias, negotiation)
    return result


def _negotiation(layout: Layout, problem: Problem, settings: Settings, order: Ints) -> Negotiation:
    if settings.litho_table and settings.mask_spaces:
        raise InputError("A lithography table is for one exposure. Give -litho_table or -double_pattern.", 1407)
    if settings.litho_table:
        return LithoNegotiation(problem, settings, order, layout)
    return (MaskNegotiation if settings.mask_spaces else Negotiation)(problem, settings, order)


def _groups(layout: Layout, problem: Problem, is_wired: Bools) -> list[Ints]:
    """The nets that may be routed: clocks, then critical nets, then the rest. Within each, small nets come first."""
    tasks, pins = problem.tasks, problem.pins
    is_free = ~(is_wired & np.array([net.is_fixed for net in layout.nets], bool))
    is_free &= tasks["last_pin"] - tasks["first_pin"] > 1
    is_free[layout.pin_nets()[pins["first_access"] == pins["last_access"]]] = False
    cells = offsets_of((problem.guides[:, 3:] - problem.guides[:, 1:3] + 1).prod(axis=1))
    nets = np.lexsort((cells[tasks["last_guide"]] - cells[tasks["first_guide"]], -tasks["criticality"]))
    kinds = np.where([net.is_clock for net in layout.nets], 0, np.where(tasks["criticality"] > 0, 1, 2))
    return [nets[is_free[nets] & (kinds[nets] == kind)] for kind in range(3)]


def _existing(layout: Layout, problem: Problem) -> list[tuple[int, Array]]:
    """The metal of each net that is wired already."""
    metal = layout.metal(layout.wiring)
    shapes = make_shapes(layout.technology, metal.rects)
    shapes["net"] = metal.nets
    for field in ("space", "long_space", "reach"):
        shapes[field] = np.maximum(shapes[field], metal.spacings)
    return [(net, with_open_sides(own)) for net, own in _split(shapes)]


def _reserved(problem: Problem, nets: Ints) -> list[tuple[int, Array]]:
    """The pad of the best access of each small pin."""
    pins, tasks = problem.pins, problem.tasks
    counts = tasks["last_pin"][nets] - tasks["first_pin"][nets]
    pins, pin_nets = pins[spans(tasks["first_pin"][nets], counts)], np.repeat(nets, counts)
    is_tight = pins["x1"] - pins["x0"] + pins["y1"] - pins["y0"] <= _SMALL_PIN * problem.costs[0].pitch
    best = problem.accesses[pins["first_access"][is_tight]]
    shapes = problem.grid.templates[0][np.where(best["via"] < 0, best["metal"], best["via"] + 2)]
    for field, axis in zip(BOX, "xyxy", strict=True):
        shapes[field] += best[axis]
    shapes["net"], shapes["traits"] = pin_nets[is_tight], RESERVED
    return _split(shapes)


def _split(shapes: Array) -> list[tuple[int, Array]]:
    shapes = shapes[np.argsort(shapes["net"], kind="stable")]
    nets, starts = np.unique(shapes["net"], return_index=True)
    return list(zip(nets.tolist(), np.split(shapes, starts[1:]), strict=False))


def _by_net(faults: Ints) -> dict[int, Array]:
    markers = records.zeros(len(faults), Shape)
    for column, field in enumerate(("net", "layer", *BOX)):
        markers[field] = faults[:, column]
    return dict(_split(markers))


def _result(layout: Layout, vias: Vias, negotiation: Negotiation) -> Result:
    negotiation.rest()
    is_new = np.array([len(route.pieces) > 0 for route in negotiation.routes], bool)
    new = wiring_of(layout, vias, negotiation.routes)
    return Result(layout.wiring.of_nets(~is_new).joined(new), is_new, negotiation.rounds)
