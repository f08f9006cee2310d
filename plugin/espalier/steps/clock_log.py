"""Say what clock tree synthesis did."""

from collections.abc import Mapping
from typing import Any

from espalier.clock.buffered.synthesis import Outcome
from espalier.host.connection import Host
from espalier.model.clock_network import ClockNetwork

_LIMITS = {
    "setup": "the loop {}",
    "hold": "a hold check in the loop {}",
    "range": "a port or the range of skew, at the ends of the path {}",
    "port": "the ports at the ends of the path {}",
}


def log_outcome(host: Host, network: ClockNetwork, outcome: Outcome, options: Mapping[str, Any]) -> dict[str, float]:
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
    if outcome.limiter:
        pins = " -> ".join(outcome.limiter.names)
        host.info(143, f"The period is limited by {_LIMITS[outcome.limiter.kind].format(pins)}.")
    for limit, loads in outcome.broken.items():
        host.warn(
            145,
            f"The clock tree breaks a limit on {limit} for {len(loads)} pins, {loads[0].name} among them. "
            "Relax the limit, allow other buffers, or make room for them.",
        )
    return figures
