"""Clock tree synthesis: read the network, build its trees against the timer, check them, and keep them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from espalier.analysis.temperature import resistance_ratio, solve_temperature
from espalier.checks.clock_sources import ClockNet, check_same_sources, loads_by_source
from espalier.clock.buffered.synthesis import Outcome, synthesize
from espalier.core.arrays import Floats
from espalier.core.errors import EspalierError, HostError
from espalier.formats.temperature import read_temperature_map
from espalier.host import tcl_list
from espalier.host.clock_cells import ClockCells
from espalier.host.clock_constraints import ClockConstraints
from espalier.host.clock_network import read_clock_network
from espalier.host.clock_writer import ClockWriter
from espalier.host.connection import Host
from espalier.host.power import read_cell_power
from espalier.model.clock_network import ClockNetwork
from espalier.model.clock_tree import ClockGoals, ClockKit, ClockTree, Driver

_LIMITS = {
    "setup": "the loop {}",
    "hold": "a hold check in the loop {}",
    "bounds": "a port or the range of skew, at the ends of the path {}",
    "mean": "the ports at the ends of the path {}",
}


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    if unplaced := host.call_list("espalier::host::unplaced_cells"):
        raise EspalierError(
            f"{len(unplaced)} cells are not placed, {unplaced[0]} among them. Run global_placement first.", 104
        )
    _legalise(host)
    cells, constraints = ClockCells(host), ClockConstraints(host)
    network = read_clock_network(host, cells, constraints, options["clk_nets"], options["skip_nets"])
    kit, goals = _kit(host, cells, network, options), _goals(constraints, network, options)
    before = _sources_of_pins(host, network)
    writer = ClockWriter(host, network, cells.corner)
    outcome = synthesize(network, kit, goals, writer)
    writer.finish()
    check_same_sources(before, _sources_of_pins(host, network))
    writer.space(_trunk_drivers(outcome.tree, options["apply_ndr"]))
    return _report(host, network, outcome)


def _legalise(host: Host) -> None:
    """Every flow legalises after this step, which can flip a mirrored register and so move its pin by its width."""
    try:
        if host.call_list("odb::dbBlock_getRows", host.call("ord::get_db_block")):
            host.call("detailed_placement")
    except HostError as error:
        if "DPL-0386" in str(error):
            raise EspalierError("A port has no place. Run place_pins first.", 101) from None
        raise EspalierError(
            f"The placement cannot be made legal ({error}). Mend it, or enlarge the core.", 146
        ) from None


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


def _goals(constraints: ClockConstraints, network: ClockNetwork, options: Mapping[str, Any]) -> ClockGoals:
    return ClockGoals(
        objective=options["objective"],
        topology=options["topology"],
        effort=options["effort"],
        sink_slew=options["max_slew"],
        max_slew=constraints.max_slew(network.clocks),
        max_load=constraints.max_load(),
        max_fanout=constraints.max_fanout(),
        max_cluster=options["sink_clustering_size"] or math.inf,
        max_span=options["sink_clustering_max_diameter"] or math.inf,
        max_macro_cluster=options["macro_clustering_size"] or math.inf,
        max_macro_span=options["macro_clustering_max_diameter"] or math.inf,
        max_reach=options["distance_between_buffers"] or math.inf,
        max_skew=options["max_skew"],
        hold_margin=options["hold_margin"],
        insertion_delay=not options["no_insertion_delay"],
    )


def _sources_of_pins(host: Host, network: ClockNetwork) -> dict[str, str]:
    sources, nets = [branch.net for branch in network.branches], {}
    for name, *lists in map(tcl_list.split, host.call_list("espalier::host::buffered_nets", sources)):
        drivers, loads, buffered = map(tcl_list.split, lists)
        beyond = {pin: net or None for pin, net in zip(buffered[::2], buffered[1::2], strict=True)}
        nets[name] = ClockNet(drivers, loads, beyond)
    return loads_by_source(nets, sources)


def _trunk_drivers(tree: ClockTree, which: str) -> list[Driver]:
    """The drivers, of nets that reach no register, that `-apply_ndr` picks."""
    levels = tree.trunk_levels()
    deepest = {"none": -1, "root_only": 0, "half": max(levels.values(), default=0) // 2, "full": math.inf}[which]
    return [driver for driver, level in levels.items() if level <= deepest]


def _report(host: Host, network: ClockNetwork, outcome: Outcome) -> dict[str, float]:
    figures = outcome.figures | {
        "roots": sum(branch.gate is None for branch in network.branches),
        "buffers": len(outcome.tree.branches),
        "subnets": len(outcome.tree.branches) + len(network.branches),
    }
    host.info(140, "Built the clock trees: sources {roots}, sinks {sinks}, buffers {buffers}.".format_map(figures))
    if "latency" in figures:
        host.info(
            141, "Latency {latency:.1f} ps, skew {skew:.1f} ps, sink slew {sink_slew:.1f} ps.".format_map(figures)
        )
    if "hot_skew" in figures:
        host.info(144, "Skew {hot_skew:.1f} ps with the wires at their mapped temperatures.".format_map(figures))
    if "promised_period" in figures:
        host.info(
            142,
            "Period {balanced_period:.1f} ps with balanced clocks; {promised_period:.1f} ps promised by moving "
            "{scheduled_sinks} sinks; {model_period:.1f} ps reached.".format_map(figures),
        )
    if outcome.plan and outcome.plan.loop:
        pins = " -> ".join(load.name for load in outcome.plan.loop)
        host.info(143, f"The period is limited by {_LIMITS[outcome.plan.limit].format(pins)}.")
    for limit, loads in outcome.broken.items():
        host.warn(
            145,
            f"The clock tree breaks a limit on {limit} for {len(loads)} pins, {loads[0].name} among them. "
            "Relax the limit, allow other buffers, or make room for them.",
        )
    return figures
