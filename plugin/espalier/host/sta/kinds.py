"""The kinds of cell that our timer needs for a design: those in use, their other sizes, the buffers, and the ports."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from espalier.host.link.connection import Host
from espalier.host.sta.liberty import Libraries
from espalier.host.sta.modes import each_mode
from espalier.host.sta.sdc import Sdc
from espalier.model.cells import Arc, Cell, Library, Pin, Table
from espalier.model.names import plain
from espalier.timing.library import Kind, Offs

PORT_PIN = "Z"
_ON_PORTS = ["set_driving_cell", "set_drive", "set_input_transition", "set_load"]
_ON_PORTS += ["set_max_transition", "set_max_capacitance", "set_max_fanout"]


def read_offs(host: Host) -> dict[str, tuple[Offs, ...]]:
    """By plain name and corner, for the instances that have any."""
    by_corner: dict[int, dict[str, Offs]] = {}
    for corners in each_mode(host):
        by_corner |= dict.fromkeys(corners, _offs_in_mode(host))
    names = {name for offs in by_corner.values() for name in offs}
    return {name: tuple(by_corner[at].get(name, Offs()) for at in range(len(by_corner))) for name in names}


def _offs_in_mode(host: Host) -> dict[str, Offs]:
    words = host.call_list("espalier::host::repair_disabled_arcs")
    found: dict[str, tuple[dict[str, int], set[tuple[str, str]]]] = {}
    for source, target, value in zip(words[::3], words[1::3], words[2::3], strict=True):
        instance, _, pin = plain(source).rpartition("/")
        constants, disabled = found.setdefault(instance, ({}, set()))
        if value in ("0", "1"):
            constants[pin] = int(value)
        else:
            disabled.add((pin, plain(target).rpartition("/")[2]))
    return {
        name: Offs(tuple(sorted(constants.items())), frozenset(disabled))
        for name, (constants, disabled) in found.items()
    }


def port_key(sdc: Sdc, name: str, *, is_input: bool) -> tuple[object, ...]:
    """Equal for ports that the constraints treat alike."""
    return is_input, *(tuple(each.words[:-1]) for command in _ON_PORTS for each in sdc.on(command, "get_ports", name))


def port_kind(sdc: Sdc, libraries: Libraries, name: str, *, is_input: bool) -> Kind:
    """A cell of no size that loads its net as an output port does, or drives it as an input port does."""
    load, corners = sdc.port_load(name), range(len(libraries.corners))
    pin = Pin(PORT_PIN, "input", capacitances=((load, load),) * 2, max_transition=sdc.port_slew(name), fanout_load=1.0)
    if not is_input:
        return Kind([Cell("port", Library(""), pins={PORT_PIN: pin}) for _ in corners])
    limits, drives = sdc.driver_limits("", name), [sdc.port_drive(name, libraries, corner) for corner in corners]
    pin = replace(pin, direction="output", max_capacitance=limits.load, max_fanout=limits.fanout, fanout_load=0.0)
    cells = []
    for drive in drives:
        output = drive.cell.outputs[0] if drive.cell and drive.cell.outputs else pin
        pins = {
            "A": Pin("A", "input"),
            PORT_PIN: replace(pin, max_capacitance=min(limits.load, output.max_capacitance)),
        }
        delays, slews = _drive_tables(drive.cell.arcs if drive.cell else (), drive.slew, drive.resistance)
        cells.append(
            Cell(
                "port",
                Library(""),
                pins=pins,
                arcs=(Arc("A", PORT_PIN, "rising_edge", "non_unate", "", delays, slews),),
            )
        )
    return Kind(cells, is_ideal=drives[0].cell is None)


def _drive_tables(arcs: Sequence[Arc], slew: float, resistance: float) -> list[tuple[Table, Table]]:
    """The delay that a load adds, and the slew, for each edge."""
    delays, slews = [], []
    for edge in range(2):
        loads = np.array([0.0, 1.0])
        delay, out = resistance * loads, slew + resistance * loads
        for arc in arcs:
            if (own := arc.delay[edge]) and (transition := arc.slew[edge]):
                loads = own.columns
                delay, out = own(slew, loads) - own(slew, 0.0), transition(slew, loads)
        delays.append(Table(np.zeros(1), loads, delay[None]))
        slews.append(Table(np.zeros(1), loads, out[None]))
    return [(delays[0], delays[1]), (slews[0], slews[1])]


def master_kind(host: Host, libraries: Libraries, name: str, units: int) -> Kind:
    """With no `corners` if it has no Liberty model."""
    width, height, *pins = host.call_list("espalier::host::master_outline", name)
    points: Mapping[str, tuple[float, float]] = {
        plain(pin): (int(x) / units, int(y) / units)
        for pin, x, y in zip(pins[::3], pins[1::3], pins[2::3], strict=True)
    }
    return Kind(libraries.at_corners(name), int(width) / units, int(height) / units, points)
