"""Under a limit on fanout, take out a buffer whose sinks the nets round it have room for.

The sweeps cannot: no one net has that room, and no single sink gains by moving. Each merge is tried on the timer at
all corners, and undone unless the cost falls with hold, setup and the limits kept.
"""

import math

import numpy as np

from espalier.optimise import params
from espalier.optimise.design import Design
from espalier.optimise.state import REMOVE, REWIRE
from espalier.timing.graph import NONE

_MOST_NETS = 32


def merge_buffers(design: Design) -> None:
    """The buffers with the fewest sinks are tried first. The trials are bounded, so the time is linear."""
    timer = design.timer
    if design.is_routed or not design.goals.setup or not design.goals.kinds >= {REMOVE, REWIRE}:
        return
    if design.run.max_fanout == math.inf and np.isinf(timer.graph.ports["max_fanout"]).all():
        return
    is_checked = np.isfinite(timer.pin_slacks(range(0, len(timer.slacks), 2))).any(axis=(0, 2))
    may_leave = is_checked & ~design.search.pins["is_locked"]
    is_candidate = design.rights["may_remove"] & (timer.instances["cell"] != NONE)
    is_candidate[design.hold_buffers] = False
    buffers = np.flatnonzero(is_candidate)
    outputs = timer.pins["net"][timer.instances["first_pin"][buffers] + 1]
    trials = design.trials
    for at in np.argsort(timer.nets["sinks"][outputs], kind="stable").tolist():
        buffer, sinks = int(buffers[at]), timer.sinks_of(outputs[at])
        if trials and may_leave[sinks].all() and (homes := _homes(design, buffer, sinks)):
            _try(design, buffer, homes)
            trials -= 1


def _homes(design: Design, buffer: int, sinks: list[int]) -> dict[int, int]:
    """For each sink, the net with room whose driver is nearest. Empty if one finds none, or there is no limit."""
    timer, graph = design.timer, design.timer.graph
    owners, loads, levels = timer.pins["instance"], graph.ports["fanout_load"], timer.instances["level"]
    source = int(timer.instances["first_pin"][buffer])
    above = int(timer.pins["net"][source])
    nets = [net for net in _family(design, above) if net != timer.pins["net"][source + 1]]
    drivers = {net: int(timer.nets["driver"][net]) for net in nets}
    rooms = {net: design.fanout_limit(driver) - timer.nets["fanout"][net] for net, driver in drivers.items()}
    rooms[above] += loads[timer.pins["port"][source]]
    if rooms[above] == math.inf:
        return {}
    homes = {}
    for sink in sinks:
        load, point = loads[timer.pins["port"][sink]], timer.point_of(sink)
        usable = [net for net in nets if rooms[net] >= load and levels[owners[drivers[net]]] < levels[owners[sink]]]
        if not usable:
            return {}
        homes[sink] = min((math.dist(point, timer.point_of(drivers[net])), net) for net in usable)[1]
        rooms[homes[sink]] -= load
    return homes


def _family(design: Design, net: int) -> list[int]:
    """The nets that repeat a signal, from one buffer above this net downwards, as many as are worth looking at."""
    timer, may_remove = design.timer, design.rights["may_remove"]
    owners, pin_nets = timer.pins["instance"], timer.pins["net"]
    driver = timer.nets["driver"][net]
    nets = [int(pin_nets[driver - 1]) if may_remove[owners[driver]] else net]
    for each in nets:
        if len(nets) < _MOST_NETS:
            nets += [int(pin_nets[pin + 1]) for pin in timer.sinks_of(each) if may_remove[owners[pin]]]
    return nets if net in nets else [net]


def _try(design: Design, buffer: int, homes: dict[int, int]) -> None:
    timer, mark = design.timer, design.timer.mark()
    drivers = timer.nets["driver"][[*{*homes.values()}]].tolist()

    def figures() -> np.ndarray:
        """None of these may grow."""
        hold, setup = timer.slacks[::2].min(axis=0), timer.slacks[1::2].min(axis=0)
        worst = setup.min(initial=params.RESERVE * design.period)
        near = [design.limits_near(driver, params.MERGE_FILL) for driver in drivers]
        return np.array([design.cost() + design.lateness(setup), -hold.clip(max=0).sum(), -worst, *near])

    before = figures()
    for sink, net in homes.items():
        timer.reconnect(sink, net)
    design.remove_buffer(buffer)
    timer.update()
    if (figures() > before + 1e-9).any():
        timer.undo(mark)
        timer.update()
