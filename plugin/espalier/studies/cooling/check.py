"""Holds a design against the design rules and the laws of conservation. It shares no code with the solvers.

It takes the friction of a duct from Shah and London's fit, where the solver sums a series.
"""

from collections.abc import Iterator

import numpy as np

from espalier.core.arrays import Floats
from espalier.studies.cooling import stack as data
from espalier.studies.cooling.stack import FLUID, INLET, OUTLET, Design, Stack

_TOLERANCE = 2e-3  # the fit is good to 0.07%
_MAX_REYNOLDS = 2000  # where flow stops being laminar
# HotSpot may differ by the larger of these, in kelvin or of the peak rise. Its coolant oscillates where streams mix.
_HOTSPOT_KELVIN, _HOTSPOT_SHARE = 1.0, 0.02

Cell = tuple[int, int]


def faults(stack: Stack, design: Design) -> list[str]:
    """What is wrong with a design, in words."""
    wet = {(y, x): int(design.cells[y, x]) for y, x in np.argwhere(design.cells > 0).tolist()}
    return [*_rule_faults(stack, wet)] or [*_balance_faults(stack, design, wet), *_limit_faults(stack, design)]


def disagreement(stack: Stack, design: Design, celsius: Floats) -> tuple[float, bool]:
    """The largest difference from another simulator's temperatures, and whether it is small enough to confirm ours."""
    gap = float(np.abs(celsius - design.celsius).max())
    return gap, gap <= max(_HOTSPOT_KELVIN, _HOTSPOT_SHARE * (celsius.max() - stack.inlet_celsius))


def _beside(cell: Cell, wet: dict[Cell, int]) -> list[Cell]:
    y, x = cell
    return [near for near in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)) if near in wet]


def _rule_faults(stack: Stack, wet: dict[Cell, int]) -> Iterator[str]:
    rows, columns = stack.shape
    if any(y % 2 == 0 and x % 2 == 0 for y, x in wet):
        yield "a channel runs through a TSV"
    xs, ys = stack.edges(0), stack.edges(1)
    for left, bottom, right, top in stack.forbidden:
        if any(xs[x] < right and xs[x + 1] > left and ys[y] < top and ys[y + 1] > bottom for y, x in wet):
            yield "a channel enters a forbidden box"
    sides: dict[int, set[tuple[bool, ...]]] = {FLUID: set(), INLET: set(), OUTLET: set()}
    for (y, x), kind in wet.items():
        sides[kind].add((x == 0, x == columns - 1, y == 0, y == rows - 1))
    if any(map(any, sides[FLUID])):
        yield "a channel is open to the edge, and is neither inlet nor outlet"
    if not all(map(any, sides[INLET] | sides[OUTLET])):
        yield "an inlet or outlet is not on the edge"
    if sides[INLET] & sides[OUTLET]:
        yield "inlets and outlets share a side"
    for port, name in (INLET, "inlet"), (OUTLET, "outlet"):
        front = {cell for cell, kind in wet.items() if kind == port}
        reached = set(front)
        while front := {near for cell in front for near in _beside(cell, wet)} - reached:
            reached |= front
        if not wet or len(reached) < len(wet):
            yield f"a channel has no {name}"


def _balance_faults(stack: Stack, design: Design, wet: dict[Cell, int]) -> Iterator[str]:
    area, perimeter = stack.pitch * stack.channel_height, 2 * (stack.pitch + stack.channel_height)
    diameter, a = 4 * area / perimeter, min(stack.pitch, stack.channel_height) / max(stack.pitch, stack.channel_height)
    friction = 96 * (1 - 1.3553 * a + 1.9467 * a**2 - 1.7012 * a**3 + 0.9564 * a**4 - 0.2537 * a**5)
    conductance = 2 * diameter**2 * area / (friction * data.WATER_VISCOSITY * stack.pitch)
    pressure = design.pressure
    inflows = {cell: [conductance * (pressure[near] - pressure[cell]) for near in _beside(cell, wet)] for cell in wet}
    fastest = max(map(max, inflows.values()))
    if any(abs(sum(inflows[cell])) > 1e-6 * fastest for cell in wet if wet[cell] == FLUID):
        yield "mass is not conserved"
    ports = {INLET: pressure.max(), OUTLET: 0.0}
    if any(abs(pressure[cell] - ports[kind]) > 1e-6 * pressure.max() for cell, kind in wet.items() if kind in ports):
        yield "the inlets or the outlets are not at one pressure"
    drained = {cell: sum(inflows[cell]) for cell in wet if wet[cell] == OUTLET}
    if not np.isclose(sum(drained.values()) * stack.channel_layers, design.flow, _TOLERANCE, 0):
        yield "the pressures do not give the stated flow"
    rise = (design.coolant - stack.inlet_celsius).sum(axis=0)
    carried = data.WATER_CAPACITY * sum(flow * rise[cell] for cell, flow in drained.items())
    if not np.isclose(carried, stack.power.sum(), _TOLERANCE, 0):
        yield f"the coolant carries off {carried:.4g} W of {stack.power.sum():.4g} W"
    hottest_coolant = max(design.coolant[:, y, x].max() for y, x in drained)
    if design.celsius.min() < stack.inlet_celsius or design.celsius.max() < hottest_coolant:
        yield "heat would have to flow from cold to hot"
    reynolds = data.WATER_DENSITY * fastest / area * diameter / data.WATER_VISCOSITY
    if reynolds > _MAX_REYNOLDS:
        yield f"the flow is not laminar, at a Reynolds number of {reynolds:.0f}"


def _limit_faults(stack: Stack, design: Design) -> Iterator[str]:
    goal, spread = stack.goal, max(die.max() - die.min() for die in design.celsius)
    if spread > goal.max_spread:
        yield f"the spread is {spread:.2f} K, over max_spread"
    if design.celsius.max() > goal.max_celsius:
        yield f"the peak is {design.celsius.max():.1f} C, over max_temperature"
    if (pumping := design.pressure.max() * design.flow) > goal.max_pumping:
        yield f"pumping takes {pumping * 1e3:.3g} mW, over max_pumping"
