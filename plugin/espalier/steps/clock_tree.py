"""Clock tree synthesis: read the network, build its trees against the timer, check them, and keep them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from espalier.analysis.temperature import resistance_ratio, solve_temperature
from espalier.checks.clock_sources import check_same_sources
from espalier.core.arrays import Floats
from espalier.cts import gates
from espalier.cts.outcome import Outcome
from espalier.cts.problem import Problem
from espalier.cts.synthesis import synthesize
from espalier.formats.temperature import read_temperature_map
from espalier.host.db.clock_cells import ClockCells
from espalier.host.db.clock_gates import GateEditor, read_enables
from espalier.host.db.clock_network import read_clock_network
from espalier.host.db.clock_timer import HostTimer
from espalier.host.db.clock_writer import ClockWriter, prepare_placement, routed_nets, sources_of_pins
from espalier.host.link.connection import Host
from espalier.host.sta.power import read_cell_power
from espalier.host.sta.sdc import Sdc
from espalier.model.cells import Cell
from espalier.model.clock_network import ClockNetwork, Limits
from espalier.model.clock_tree import ClockGoals, ClockKit, ClockTree, Driver
from espalier.steps.clock_goals import read_goals
from espalier.steps.clock_log import log_outcome

_LISTED = 5


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    routed = routed_nets(host)
    cells, constraints = ClockCells(host), Sdc(host)
    fillers = prepare_placement(host)
    limits = Limits(options["max_transition"] or math.inf, options["max_capacitance"] or math.inf)
    network = read_clock_network(host, cells, constraints, options["clk_nets"], options["skip_nets"], limits)
    kit, goals = _kit(host, cells, network, options), read_goals(network, options)
    network.cell_limits = cells.limits(_driver_cells(network, kit))
    before = sources_of_pins(host, network)
    cells.complete_wires()
    editor, gates_before = GateEditor(host, network, cells.units), len(network.branches)
    if goals.objective == "timing":
        read_enables(host, network, cells, constraints)
    if sum(bool(branch.enable) for branch in network.branches) > 1:
        for change in gates.merges(Problem(network, kit, goals)):
            editor.apply(change)
    constraints.unset_pin_latencies(_pins_on_trees(network))
    writer = ClockWriter(host, network)
    timer = HostTimer(host, network, writer, cells, constraints)
    outcome = _try_clones(network, kit, goals, timer, editor, synthesize(network, kit, goals, timer))
    writer.finish()
    check_same_sources(before, sources_of_pins(host, network), editor.twins)
    if gained := len(network.branches) - gates_before:
        host.info(
            700, f"There are {abs(gained)} {'more' if gained > 0 else 'fewer'} clock gates, by cloning and merging."
        )
    writer.space(_trunk_drivers(outcome.tree, options["apply_ndr"]))
    _log_side_effects(host, network, fillers, writer.drop_routes(routed))
    return log_outcome(host, network, outcome, options)


def _try_clones(
    network: ClockNetwork, kit: ClockKit, goals: ClockGoals, timer: HostTimer, editor: GateEditor, plain: Outcome
) -> Outcome:
    """If enables limit this tree's period, build another with their gates cloned. The better stays in the design."""
    changes = gates.clones(Problem(network, kit, goals), plain) if plain.critical_gates else []
    if not changes:
        return plain
    undoing = [editor.apply(change) for change in changes]
    if gates.is_better(cloned := synthesize(network, kit, goals, timer), plain):
        return cloned
    for change in reversed(undoing):
        editor.apply(change)
    timer.delays(plain.tree, {}, {})
    return plain


def _pins_on_trees(network: ClockNetwork) -> list[str]:
    """Those that may have a latency of their own."""
    drivers = [branch.driver_name for branch in network.branches]
    return [load.name for load in network.loads if load.offset is not None] + drivers


def _driver_cells(network: ClockNetwork, kit: ClockKit) -> list[Cell]:
    masters = [*kit.buffers, *kit.root_buffers, *(size for branch in network.branches for size in branch.sizes)]
    return [master.cell for master in masters] + [branch.cell for branch in network.branches if branch.cell]


def _log_side_effects(host: Host, network: ClockNetwork, fillers: int, unrouted: int) -> None:
    if nets := [each.net for each in network.branches if not (each.clocks or each.gate or each.frozen)]:
        host.warn(
            520,
            f"No clock is defined on {', '.join(nets[:_LISTED])}{' and others' * (len(nets) > _LISTED)}. The registers "
            "there have a tree, but their paths are not timed, nor balanced against other clocks. Define one with "
            "create_generated_clock.",
        )
    if fillers:
        host.warn(521, f"Removed {fillers} fillers to make room. Run filler_placement again once the cells are final.")
    if unrouted:
        host.info(522, f"Removed the wires and guides of {unrouted} nets whose pins have changed. Route them again.")


def _kit(host: Host, cells: ClockCells, network: ClockNetwork, options: Mapping[str, Any]) -> ClockKit:
    leaving = [old.instance for old in network.old_buffers]
    leaving += [branch.instance for branch in network.branches if branch.sizes]
    buffers = cells.buffers(options["buf_list"], options["library"])
    roots = cells.buffers(options["root_buf"], None) if options["root_buf"] else []
    return ClockKit(buffers, roots, cells.inverters(), *cells.wires(), cells.floor(leaving), _heat(host, options))


def _heat(host: Host, options: Mapping[str, Any]) -> Callable[[Floats], Floats] | None:
    if options["temperature_map"]:
        temperatures = read_temperature_map(options["temperature_map"], host.read)
    elif options["thermal"]:
        temperatures = solve_temperature(*read_cell_power(host))
    else:
        return None
    # Only differences across the die make skew; the corner answers for its overall temperature.
    return lambda points: resistance_ratio(temperatures.at(points), reference=temperatures.celsius.mean())


def _trunk_drivers(tree: ClockTree, which: str) -> list[Driver]:
    """The drivers, of nets that reach no register, that `-apply_ndr` picks."""
    levels = tree.trunk_levels()
    deepest = {"none": -1, "root_only": 0, "half": max(levels.values(), default=0) // 2, "full": math.inf}[which]
    return [driver for driver, level in levels.items() if level <= deepest]
