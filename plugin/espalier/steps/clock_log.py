"""Say what clock tree synthesis did."""

from collections.abc import Mapping
from typing import Any

from espalier.cts.outcome import Outcome
from espalier.host.link.connection import Host
from espalier.model.clock_network import ClockNetwork
from espalier.model.names import plain
from espalier.model.schedule import Schedule
from espalier.steps.clock_schedule import keep_schedule

_LIMITS = {
    "setup": "the loop {}",
    "hold": "a hold check in the loop {}",
    "port": "the delay outside a port, on the path {}",
    "range": "the range of skew, which is used up between the ends of the path {}",
}
_NOTABLE = 0.1  # of the tree's latency: about the most that a pin of a balanced tree is off by


def log_outcome(host: Host, network: ClockNetwork, outcome: Outcome, options: Mapping[str, Any]) -> dict[str, float]:
    """Log the outcome, keep its schedule in the design, and return its figures."""
    schedule = keep_schedule(host, network, outcome, options)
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
    if "worse_skew" in figures:
        host.info(
            1350,
            "The worse of the uniform and the hot skew went from {worse_skew_before:.1f} to {worse_skew:.1f} ps. "
            "TACO moved {moved_buffers} buffers.".format_map(figures),
        )
    figures |= _log_shifts(host, schedule)
    if "promised_period" in figures:
        figures["scheduled_sinks"] = figures["early_sinks"] + figures["late_sinks"] if schedule.is_skewed else 0
        host.info(
            142,
            "Period {balanced_period:.1f} ps with balanced clocks; {promised_period:.1f} ps promised; "
            "{model_period:.1f} ps reached.".format_map(figures),
        )
    if outcome.limiter and outcome.limiter.names:
        names = " -> ".join(map(plain, outcome.limiter.names))
        host.info(143, f"The period is limited by {_LIMITS[outcome.limiter.kind].format(names)}.")
    if outcome.balanced_because:
        what = "No skew is added to what you set" if schedule.is_skewed else "The tree is balanced, with no useful skew"
        host.info(615, f"{what}, because {outcome.balanced_because}.")
    for cap, excess in outcome.missed.items():
        limit = options[f"max_{cap}"]
        host.warn(
            616,
            f"The clock tree misses -max_{cap} {limit:g} ps by {excess:.1f} ps: its {cap} is {limit + excess:.1f} ps. "
            "Raise the cap, or allow other buffers.",
        )
    for limit, loads in outcome.broken.items():
        host.warn(
            145,
            f"The clock tree breaks a limit on {limit} for {len(loads)} pins, {loads[0].name} among them. "
            "Relax the limit, allow other buffers, or make room for them.",
        )
    return figures


def _log_shifts(host: Host, schedule: Schedule) -> dict[str, float]:
    """How many pins the tree as built clocks early and late, whether or not the schedule asked for it."""
    shifts = sorted((pin.reached - pin.balanced, pin.name) for pin in schedule.pins if pin.reason != "excluded")
    least = max(round(_NOTABLE * max(schedule.latencies.values(), default=0)), 1)
    early, late = (sum(sign * shift > least for shift, _ in shifts) for sign in (-1, 1))
    if shifts:
        first, last = map(plain, [shifts[0][1], shifts[-1][1]])
        host.info(
            614,
            f"Of {len(shifts)} registers, {early} are clocked more than {least} ps early and {late} more than {least} "
            f"ps late. The earliest is {first} ({shifts[0][0]:+.1f} ps from the balanced latency) and the latest "
            f"{last} ({shifts[-1][0]:+.1f} ps). espalier::report lists them.",
        )
    return {"early_sinks": early, "late_sinks": late}
