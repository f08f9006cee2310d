"""Keep what clock tree synthesis scheduled in the design, so that a later report can audit it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from espalier.cts.outcome import Outcome
from espalier.host.db.schedule_store import read_schedule, write_schedule
from espalier.host.link.connection import Host
from espalier.model.clock_network import Branch, ClockNetwork, Role
from espalier.model.schedule import Schedule, ScheduledPin

_BOUNDS = ["max_skew", "max_latency", "skew_groups", "clk_nets", "skip_nets", "max_capacitance"]
_BOUNDS += ["sink_clustering_size", "sink_clustering_max_diameter", "distance_between_buffers"]


def keep_schedule(host: Host, network: ClockNetwork, outcome: Outcome, options: Mapping[str, Any]) -> Schedule:
    """Store this step's schedule, beside that of any trees that it left alone, and return it."""
    may_skew = options["objective"] == "timing"
    is_free = may_skew and not any(options[name] not in (None, ()) for name in _BOUNDS)
    schedule = whole = replace(_schedule(network, outcome, may_skew), is_free=is_free)
    if (options["clk_nets"] or options["skip_nets"]) and (earlier := read_schedule(host)):
        names, first = {pin.name for pin in schedule.pins}, max((pin.group for pin in schedule.pins), default=0) + 1
        if others := [pin._replace(group=first + pin.group) for pin in earlier.pins if pin.name not in names]:
            latencies = earlier.latencies | schedule.latencies
            whole = Schedule(schedule.pins + others, latencies, schedule.is_skewed or earlier.is_skewed)
    write_schedule(host, whole)
    return schedule


def _schedule(network: ClockNetwork, outcome: Outcome, may_skew: bool) -> Schedule:
    branch_of = {load: branch for branch in network.branches for load in branch.loads}
    outside: dict[Branch, float] = {}
    for branch in network.branches:
        outside[branch] = outside.get(branch_of[branch.gate], 0.0) if branch.gate else branch.latency
    branches = [branch_of[pin.load] for pin in outcome.pins]
    pins = []
    for pin, branch in zip(outcome.pins, branches, strict=True):
        balanced, wanted, reached = (round(float(time), 2) for time in (pin.balanced, pin.wanted, pin.reached))
        name, clock, is_macro = pin.load.name, min(branch.clocks, default=""), pin.load.role is Role.MACRO
        pins.append(
            ScheduledPin(name, clock, int(pin.group), is_macro, balanced, wanted, reached, pin.reason, pin.path)
        )
    is_set = any(pin.reason == "excluded" or pin.wanted != pin.balanced for pin in pins)
    schedule = Schedule(pins, {}, is_set or (may_skew and bool(pins) and not outcome.balanced_because))
    latencies = defaultdict(list)
    for branch, usual in zip(branches, schedule.group_means(np.array([pin.balanced for pin in pins])), strict=True):
        for clock in branch.clocks:
            latencies[clock].append(usual - outside[branch])
    return replace(schedule, latencies={clock: round(fmean(times), 2) for clock, times in latencies.items()})
