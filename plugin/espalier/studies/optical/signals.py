"""The bits of buses, from a design or from a table of pins."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from espalier.bus.grouping import found_groups, named_groups, stem
from espalier.core.errors import InputError
from espalier.formats.columns import Column, read_columns
from espalier.host.db.signal_nets import SignalNets
from espalier.model.names import plain
from espalier.studies.optical.devices import NM_PER_UM
from espalier.studies.optical.geometry import MOST_NM, Point, nearest

MOST_BITS, _MOST_PINS = 20_000, 200
_BAD_PINS, _TOO_LARGE = 1221, 1222
_LENGTHS = {"": 1.0, "nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4}
_COLUMNS = {
    "net": Column(("net", "signal", "bus")),
    "direction": Column(("direction", "dir", "role")),
    "x": Column(("x",), _LENGTHS),
    "y": Column(("y",), _LENGTHS),
}
_DRIVES = dict.fromkeys(("out", "output", "driver", "source", "tx"), True)
_DRIVES |= dict.fromkeys(("in", "input", "load", "sink", "rx"), False)
_RANGE = re.compile(r"(.*)[\[<](\d{1,9}):(\d{1,9})[\]>]")


class Bit(NamedTuple):
    """One net of a bus, with its driver's pin first."""

    name: str
    bus: str
    pins: tuple[Point, ...]


def bits_of_design(design: SignalNets, patterns: Sequence[str], least: int, scale: float) -> list[Bit]:
    """The buses that `route_buses` would take."""
    nets, terminals = design.nets, design.terminals
    groups = named_groups(patterns, nets, terminals) if patterns else found_groups(nets, terminals, least)
    if not groups:
        raise InputError(f"Found no bus of {least} bits or more at a macro or a port. Name one with --buses.", 1223)
    unplaced = ~design.is_placed & np.isin(nets.pin_nets, np.concatenate(list(groups.values())))
    if unplaced.any():
        raise InputError(f"{terminals.names[unplaced][0]} is not placed. Place the cells and the ports first.", 1224)
    places = [
        (plain(nets.names[net]), bus, nets.pins.points[nets.offsets[net] : nets.offsets[net + 1]].tolist())
        for bus, members in groups.items()
        for net in members
    ]
    return _checked(places, scale * NM_PER_UM / design.units)


def read_pin_table(path: Path, scale: float) -> list[Bit]:
    """A row for each pin. A name such as `data[31:0]` stands for that many nets, with their pins in one place."""
    lines, table = read_columns(path, _COLUMNS, 10 * MOST_BITS)
    pins: dict[str, dict[bool, list[tuple[float, float]]]] = defaultdict(lambda: {True: [], False: []})
    for line, net, way, x, y in zip(lines, *table.values(), strict=True):
        if way.lower() not in _DRIVES:
            raise InputError(f"{path}, line {line}: the direction is {way!r}. Write out or in.", _BAD_PINS)
        for name in _expanded(net):
            pins[name][_DRIVES[way.lower()]].append((x, y))
            _check_size(name, len(pins), len(pins[name][False]))
    for name, ends in pins.items():
        if len(ends[True]) != 1 or not ends[False]:
            has = f"{len(ends[True])} pins that are out and {len(ends[False])} that are in"
            raise InputError(f"{path}: {name} has {has}. Give it one driver, and a load.", _BAD_PINS)
    return _checked([(name, stem(name), ends[True] + ends[False]) for name, ends in pins.items()], scale * NM_PER_UM)


def _expanded(name: str) -> list[str]:
    if not (parts := _RANGE.fullmatch(name)):
        return [name]
    first, last = sorted(map(int, parts.groups()[1:]))
    _check_size(name, last - first + 1, 0)
    return [f"{parts[1]}[{index}]" for index in range(first, last + 1)]


def _check_size(name: str, bits: int, pins: int) -> None:
    if bits > MOST_BITS:
        raise InputError(f"There are more than {MOST_BITS:,} bits. Study fewer buses at a time.", _TOO_LARGE)
    if pins > _MOST_PINS:
        raise InputError(f"{name} has more than {_MOST_PINS} pins. Buffer it, or leave its bus out.", _TOO_LARGE)


def _checked(places: Sequence[tuple[str, str, Sequence[Sequence[float]]]], nm_per_unit: float) -> list[Bit]:
    for name, _, pins in places:
        _check_size(name, len(places), len(pins))
        if max(abs(value) for pin in pins for value in pin) * nm_per_unit > MOST_NM:
            raise InputError(f"{name} is over 0.5 m from the origin. Check the unit and --scale.", _TOO_LARGE)
    return [
        Bit(name, bus, tuple(nearest(x * nm_per_unit, y * nm_per_unit) for x, y in pins)) for name, bus, pins in places
    ]
