"""What the timer says now of each scheduled pin: its latency, its slacks, and how much of them skew has spent."""

import math

import numpy as np

from espalier.core.arrays import Floats
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.host.sta.paths import read_clocks
from espalier.host.sta.sdc import Sdc
from espalier.host.sta.slacks import TimerReader, without_pessimism_removal
from espalier.model.names import plain
from espalier.model.schedule import CHECKS, RegisterRow, Schedule
from espalier.timing.pairs import pin_slacks


def is_timed(host: Host, schedule: Schedule) -> bool:
    """Whether the timer sees a tree of the schedule's, which takes libraries and a propagated clock."""
    if host.call("espalier::host::snapshot_is_timed") != "1":
        return False
    clocks = read_clocks(host)
    return any(clocks[name].is_propagated for name in schedule.latencies if name in clocks)


def read_register_rows(host: Host, schedule: Schedule) -> list[RegisterRow]:
    """A row for each pin and corner, with the pins furthest from balance first. This retimes the whole design."""
    pins, unknown = schedule.pins, [math.nan] * len(CHECKS)
    order = sorted(range(len(pins)), key=lambda at: (-abs(pins[at].reached - pins[at].balanced), pins[at].name))
    if not is_timed(host, schedule):
        return [RegisterRow(pins[at], "", math.nan, math.nan, unknown, unknown) for at in order]
    names, sdc = [pin.name for pin in pins], Sdc(host)
    with without_pessimism_removal(host, sdc):
        reader = TimerReader(host, names, sdc)
        design = reader.design()
    times = reader.pin_clocks.latencies
    latencies = (times[:, ::2] + times[:, 1::2]) / 2
    errors = latencies - np.array([[pin.balanced] for pin in pins])
    shifts = errors - np.column_stack([schedule.group_means(column) for column in errors.T])
    moves = np.repeat(shifts, 2, axis=1)
    as_built, timed = pin_slacks(design, 0 * moves), _timer_slacks(host, names, moves.shape[1])
    # At a startpoint the timer's slack has CRPR, which ours lacks, but also counts paths that are false by -through.
    timed[1] = np.maximum(timed[1], as_built[1])
    slacks, spent = _by_check(timed), _by_check(pin_slacks(design, -moves)) - _by_check(as_built)
    spent[np.isnan(slacks)] = math.nan
    is_clocked = np.isfinite(reader.pin_clocks.periods)
    latencies[~is_clocked] = shifts[~is_clocked] = math.nan
    columns = [values.tolist() for values in (latencies, shifts, slacks, spent)]
    return [
        RegisterRow(pins[at], corner, *(column[at][number] for column in columns))
        for at in order
        for number, corner in enumerate(reader.corners)
    ]


def _timer_slacks(host: Host, pins: list[str], analyses: int) -> Floats:
    """[into or out of, pin, analysis], from the timer's vertices."""
    index = {name: at for at, name in enumerate(map(plain, pins))}
    worst = np.full((2, len(pins) + 1, analyses), np.inf)
    for side, query in zip(worst, ("path_ends", "path_starts"), strict=True):
        vertices, _, clock_pins, *_ = host.call_list(f"espalier::host::{query}")
        host.call("sta::find_requireds")
        found = np.array(host.call_list("espalier::host::analysis_slacks", vertices), float).reshape(-1, analyses)
        owners = np.array([index.get(name, -1) for name in map(plain, tcl_list.split(clock_pins))], int)
        np.minimum.at(side, owners, np.where(np.abs(found) < 1, found * 1e12, np.inf))
    return worst[:, :-1]


def _by_check(values: Floats) -> Floats:
    """[pin, corner, check] from [into or out of, pin, analysis]."""
    checks = np.stack([values[side, :, first::2] for first in (1, 0) for side in (0, 1)], axis=-1)
    return np.where(np.isfinite(checks), checks, np.nan)
