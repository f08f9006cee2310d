"""A design in OpenROAD as a floorplanning problem, and a floorplan as a script for it."""

import math
from collections import Counter

import numpy as np

from espalier.checks.substrate import Placed, placement_faults
from espalier.core.arrays import Floats
from espalier.core.errors import HostError, InputError
from espalier.core.resources import resource
from espalier.host import flow
from espalier.host.db.macros import MacroDesign, read_macros
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.studies.floorplan.cell_region import outside
from espalier.studies.floorplan.problem import Block, Floorplan, Problem, grown

CELLS = "standard_cells"  # their block's name, as a file of spectra gives it
_CELL_ASPECTS = (1 / 6, 6.0)
_POWER_DENSITY = 1e-3  # mW per um2, where the timer knows no power at all
_NOT_READY, _REFUSED = 1207, 1208


def as_problem(design: MacroDesign, density: float) -> Problem:
    """The standard cells are one soft block, which they fill to `density`."""
    if min(design.core[2] - design.core[0], design.core[3] - design.core[1]) <= 0:
        raise InputError("The design has no core area. Run initialize_floorplan first.", _NOT_READY)
    if design.fixed_cells or all(macro.is_fixed for macro in design.macros):
        problem = "Every macro is fixed" if design.macros else "The design has no macros"
        problem = f"{design.fixed_cells:,} tap or other standard cells are fixed" if design.fixed_cells else problem
        fix = "Give a design from before macro placement, such as 2_1_floorplan.odb of OpenROAD-flow-scripts."
        raise InputError(f"{problem}. {fix}", _NOT_READY)
    known = [(macro.power, macro.width * macro.height) for macro in design.macros if macro.power]
    known += [(design.cell_power, design.cell_area)] * bool(design.cell_power)
    per_area = sum(power for power, _ in known) / sum(area for _, area in known) if known else _POWER_DENSITY
    blocks = [
        Block(
            macro.name,
            macro.width,
            macro.height,
            power=macro.power or per_area * macro.width * macro.height,
            fixed_at=macro.corner if macro.is_fixed else None,
        )
        for macro in design.macros
    ]
    pins: dict[object, int] = {macro.name: at for at, macro in enumerate(design.macros)}
    if design.cell_area:
        side, power = math.sqrt(design.cell_area / density), design.cell_power or per_area * design.cell_area
        pins[None] = len(blocks)
        blocks.append(Block(CELLS, side, side, _CELL_ASPECTS, power=power, cell_area=design.cell_area))
    terminals = sorted({pin for net in design.nets for pin in net if isinstance(pin, tuple)})
    pins |= {point: at for at, point in enumerate(terminals, len(blocks))}
    nets = Counter(tuple(sorted({pins[pin] for pin in net})) for net in design.nets)
    joining = {net: count for net, count in nets.items() if len(net) > 1}
    return Problem(tuple(blocks), joining, tuple(terminals), design.core, design.blockages)


def placement_script(problem: Problem, plan: Floorplan) -> str:
    """Tcl that places the macros, keeps all cells out of the guards, and holds global placement to its region."""
    macros = [index for index in problem.movable if index != problem.cells]
    commands: list[list[object]] = [["espalier_floorplan::unplace", problem.blocks[index].name] for index in macros]
    for index in macros:
        corner = [f"{value:.3f}" for value in plan.boxes[index][0, :2]]
        commands.append(["place_macro", "-macro_name", problem.blocks[index].name, "-location", corner])
    analog = np.vstack([plan.boxes[index] for index in np.flatnonzero(problem.is_analog)])
    guards = grown(analog, problem.guard).clip(np.tile(plan.outline[:2], 2), np.tile(plan.outline[2:], 2))
    blockages = [("guard", box) for box in guards if problem.guard and (box[2:] > box[:2]).all()]
    if problem.cells is not None:
        blockages += [("discourage", box) for box in outside(plan.boxes[problem.cells], plan.outline) if _is_wide(box)]
    commands += [[f"espalier_floorplan::{kind}", *(f"{edge:.3f}" for edge in box)] for kind, box in blockages]
    head = resource("flows/floorplan/head.tcl").read_text(encoding="utf-8")
    return head + "".join(tcl_list.join(command) + "\n" for command in commands)


def _is_wide(box: Floats) -> bool:
    """Whether a box is more than the nanometre that rounding leaves along the outline."""
    return bool((box[2:] - box[:2]).min() > 0.005)


def confirm(host: Host, problem: Problem, script: str) -> None:
    """Run the script on our copy of the design. OpenROAD shifts each macro to bring its pins onto tracks."""
    try:
        flow.run_script(host, script)
    except HostError as error:
        faults = [str(error).strip()]
    else:
        design, fixed = read_macros(host, with_power=False), {block.name: block.fixed_at for block in problem.blocks}
        placed = [Placed(macro.name, np.array([macro.box]), fixed_at=fixed[macro.name]) for macro in design.macros]
        faults = placement_faults(placed, design.core, [], 0.0)
    if faults:
        raise InputError(f"OpenROAD cannot place the macros so: {faults[0]}. Raise --halo.", _REFUSED)
