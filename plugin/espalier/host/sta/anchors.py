"""What our timer takes from the host's: the constraints at the startpoints and endpoints, wires, and slacks."""

from collections.abc import Mapping, Sequence

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.errors import Declined
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.host.sta.modes import each_mode
from espalier.host.sta.paths import PathTimes, read_clocks, read_path_times
from espalier.host.sta.sdc import Sdc
from espalier.host.sta.slacks import without_pessimism_removal
from espalier.model.names import plain
from espalier.timing.anchors import Constraints, Parasitics
from espalier.timing.graph import NONE

_MOST_TAGS = 24  # each is a copy of all arrivals
_LEAST_WIRE_DELAY = 0.3e-12  # s: on a faster net, all sinks are taken to have the same Elmore delay

PinNumbers = Mapping[str, int]
"""Our number for each pin and port, by its plain name."""


def read_period(host: Host, sdc: Sdc) -> float:
    """The shortest of any clock. Declines constraints that our timer does not model."""
    clocks = read_clocks(host)
    real = [clock for clock in clocks.values() if not clock.is_virtual]
    if not real or not all(clock.is_propagated for clock in real):
        raise Declined("The clocks are not all propagated, as they are once there is a tree.", 1008)
    if throughs := sdc.throughs():
        raise Declined(f"A timing exception goes -through {throughs[0][1]}.", 1009)
    if host.call("sta::preset_clr_arcs_enabled") == "1":
        raise Declined("Paths are timed through asynchronous set and clear pins.", 1009)
    return min(clock.period for clock in clocks.values())


def read_constraints(host: Host, sdc: Sdc, pins: PinNumbers, corners: int) -> Constraints:
    """Those of every mode, each at its own corners. Paths that are still clock signals are left out."""
    modes = [(places, _read_in_mode(host, sdc, pins, len(places))) for places in each_mode(host)]
    starts, ends = (
        np.unique(np.concatenate([getattr(mode, name) for _, mode in modes])) for name in ("starts", "ends")
    )
    channels = max(mode.launched.shape[3] for _, mode in modes)
    launched, required = (
        np.full((2 * corners, len(rows), 2, channels), time) for rows, time in ((starts, -np.inf), (ends, np.inf))
    )
    are_ports, clock_pins = np.zeros(len(starts), bool), np.full(len(ends), NONE)
    for places, mode in modes:
        analyses, own = (2 * np.array(places)[:, None] + [0, 1]).reshape(-1, 1), slice(mode.launched.shape[3])
        from_rows, to_rows = np.searchsorted(starts, mode.starts), np.searchsorted(ends, mode.ends)
        launched[analyses, from_rows, :, own], are_ports[from_rows] = mode.launched, mode.are_ports
        required[analyses, to_rows, :, own], clock_pins[to_rows] = mode.required, mode.clock_pins
    return Constraints(starts, are_ports, launched, ends, clock_pins, required)


def _read_in_mode(host: Host, sdc: Sdc, pins: PinNumbers, corners: int) -> Constraints:
    with without_pessimism_removal(host, sdc):
        host.call("sta::find_requireds")  # first, or a clock gate's enable is not among the ends
        end_vertices, end_names, clock_pins, _ = host.call_list("espalier::host::path_ends")
        start_vertices, start_names, launchers, _ = host.call_list("espalier::host::path_starts")
        launched = read_path_times(host, start_vertices, corners)
        captured = read_path_times(host, end_vertices, corners, with_required=True)
    tags = {tag: channel for channel, tag in enumerate(dict.fromkeys(t for t in launched.tags if not t.is_clock), 1)}
    if len(tags) > _MOST_TAGS:
        raise Declined(f"The clocks and exceptions make {len(tags)} classes of path, and we time {_MOST_TAGS}.", 1005)

    def table(times: PathTimes, values: Floats, numbers: Ints, absent: float) -> tuple[Ints, Ints, Floats]:
        """The pins, the first row that names each, and their signed times."""
        unique, firsts, rows = np.unique(numbers, return_index=True, return_inverse=True)
        found = np.full((len(unique), 2, len(tags) + 1, 2 * corners), absent)
        channels = np.array([tags.get(tag, 0) for tag in times.tags], int)[times.kinds]
        worst = np.fmax if absent < 0 else np.fmin
        worst.at(found, (rows[times.points], times.edges, channels), values * np.tile([-1, 1], corners))
        found[:, :, 0] = absent
        return unique[unique != NONE], firsts[unique != NONE], np.moveaxis(found[unique != NONE], 3, 0)

    starts, firsts, arrivals = table(launched, launched.arrivals, _numbers(pins, tcl_list.split(start_names)), -np.inf)
    are_ports = np.array([not name for name in tcl_list.split(launchers)], bool)[firsts]
    ends, firsts, required = table(captured, captured.required, _numbers(pins, tcl_list.split(end_names)), np.inf)
    return Constraints(starts, are_ports, arrivals, ends, _numbers(pins, tcl_list.split(clock_pins))[firsts], required)


def read_parasitics(host: Host, pins: PinNumbers) -> Parasitics:
    models, elmores = map(tcl_list.split, host.call_list("espalier::host::repair_parasitics", _LEAST_WIRE_DELAY))
    drivers, sinks = _numbers(pins, models[::4]), _numbers(pins, elmores[::2])
    values = np.array([models[1::4], models[2::4], models[3::4]], float).T * (1e15, 1e-3, 1e15)
    delays = np.array(elmores[1::2], float) * 1e12
    return Parasitics(drivers[drivers != NONE], values[drivers != NONE], sinks[sinks != NONE], delays[sinks != NONE])


def read_end_slacks(host: Host, pins: PinNumbers, ends: Ints) -> Floats:
    """By [hold or setup, end], with CRPR. `ends` are ascending."""
    slacks = np.full((2, len(ends) + 1), np.inf)
    for worst, words in zip(
        slacks[::-1], map(tcl_list.split, host.call_list("espalier::host::timed_endpoints")), strict=True
    ):
        numbers = _numbers(pins, words[::2])
        places = np.where(np.isin(numbers, ends), np.searchsorted(ends, numbers), -1)
        np.minimum.at(worst, places, np.array(words[1::2], float) * 1e12)
    return slacks[:, :-1]


def read_activities(host: Host, pins: PinNumbers, count: int) -> Floats:
    """By pin, the transitions in a second at each driver."""
    words, activities = host.call_list("espalier::host::driver_activities"), np.zeros(count + 1)
    activities[_numbers(pins, words[::2])] = np.nan_to_num(np.array(words[1::2], float), posinf=0.0).clip(0)
    return activities[:-1]


def count_violations(host: Host) -> int:
    return int(host.call("espalier::host::repair_violations"))


def _numbers(pins: PinNumbers, names: Sequence[str]) -> Ints:
    return np.array([pins.get(plain(name), NONE) for name in names], np.int64)
