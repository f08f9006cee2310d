"""What timing repair may do to each instance, net and pin.

A clock's cells keep their sizes and places, and so does whatever a constraint names or the designer has locked.
"""

from collections.abc import Collection

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Bools, Ints
from espalier.core.errors import Declined
from espalier.host.db.repair_reader import RepairReader
from espalier.host.db.repair_rows import read_rows
from espalier.host.db.schedule_store import read_schedule
from espalier.host.link.connection import Host
from espalier.host.sta.anchors import read_activities
from espalier.host.sta.sdc import Sdc
from espalier.model.clock_circuits import is_tree_name
from espalier.model.clock_network import Limits
from espalier.model.logic import interchangeable
from espalier.model.names import plain
from espalier.optimise.design import Freedom
from espalier.optimise.state import Rights
from espalier.timing.graph import NONE
from espalier.timing.library import Kind, Library

_FIXED, _DONT_TOUCH, _BY_TOOL = 1, 2, 4  # the flags of `espalier::host::repair_cells`
_HIDING = (
    "set_false_path",
    "set_min_delay",
    "set_multicycle_path",
    "set_case_analysis",
    "set_disable_timing",
    "set_clock_groups",
)


class _Masks:
    """Turns a fact about instances, pins or nets into one about the others. Spares have none."""

    def __init__(self, reader: RepairReader) -> None:
        timer, self._reader = reader.timer, reader
        self.owners, self.nets = timer.pins["instance"], timer.pins["net"]
        self.is_output = timer.library.ports["is_output"][timer.pins["port"]]
        self.is_live = timer.instances["cell"] != NONE
        self._is_connected, self._net_count = (self.nets != NONE) & self.is_live[self.owners], len(timer.graph.nets)

    def by_instance(self, values: Array) -> Array:
        """From values for the cells alone."""
        return np.r_[values, np.zeros(len(self.is_live) - len(values), values.dtype)]

    def nets_named(self, names: Collection[str]) -> Bools:
        known = [name in names for name in self._reader.net_names]
        return np.r_[known, np.zeros(self._net_count - len(known), bool)]

    def touches(self, nets: Bools, pins: Bools | bool = True) -> Bools:
        """The instances that have one of these pins on one of these nets."""
        return np.bincount(self.owners[nets[self.nets] & pins & self._is_connected], minlength=len(self.is_live)) > 0

    def pins_on(self, instances: Bools) -> Ints:
        """How many pins of these instances each net has."""
        return np.bincount(self.nets[instances[self.owners] & self._is_connected], minlength=self._net_count)


def read_freedom(host: Host, sdc: Sdc, reader: RepairReader, *, is_routed: bool) -> Freedom:
    timer, library, masks = reader.timer, reader.timer.library, _Masks(reader)
    cells, is_clock = timer.instances["cell"], timer.nets["is_clock"]
    flags, is_port = masks.by_instance(reader.flags), masks.is_live & (np.arange(len(cells)) >= len(reader.flags))
    is_named = masks.by_instance(np.array([plain(name) in sdc.named for name in reader.names[: len(reader.flags)]]))
    is_special, is_delay = np.array([_traits(reader, kind) for kind in library.kinds], bool)[cells].T & masks.is_live
    can_float, is_diode = np.array([*map(_electrical_traits, library.kinds)], bool)[cells].T & masks.is_live
    is_untouched = (flags & _DONT_TOUCH > 0) | is_special | (is_delay & (flags & _BY_TOOL == 0))
    is_wired, ports = masks.nets_named(reader.wired_nets), masks.pins_on(is_port)

    # Once there are routes, a register that moves takes its clock net's balance with it.
    stays = is_untouched | (flags & _FIXED > 0) | is_port | masks.touches(is_wired)
    stays |= masks.touches(is_clock, masks.is_output | is_routed)
    rights = records.zeros(len(cells), Rights)
    rights["zone"] = np.where(is_port, NONE, masks.by_instance(reader.zones_of_cells))
    rows, is_free = read_rows(host, reader.cells, reader.zones, timer, rights, masks.is_live & ~stays)

    zones = sum(masks.pins_on(rights["zone"] == zone) > 0 for zone in range(len(reader.zones.domains)))
    named = {name for name in reader.net_names if plain(name) in sdc.named}
    is_kept = masks.nets_named(reader.locked_nets | named | {""}) | is_wired
    locked = is_kept | is_clock | (ports > 1) | ((ports > 0) & (zones == 0))
    locked |= masks.pins_on(is_special) > 0
    locked[masks.nets[can_float[masks.owners] & masks.is_output]] = True  # a buffer would drive it all the time
    locked |= (ports > 0) & (masks.pins_on(is_untouched) > 0)  # a port keeps its net, so the other pins would move
    crossing = np.asarray(zones > 1)

    rights["may_resize"], rights["may_move"] = is_free, is_free & ~masks.touches(is_clock)
    rights["may_swap"], rights["drives_port"] = (
        ~(is_untouched | is_named | is_port),
        masks.touches(ports > 0, masks.is_output),
    )
    is_buffer = library.cells["is_buffer"][cells] & masks.touches(np.ones_like(locked), ~masks.is_output)
    rights["may_remove"] = is_free & is_buffer & ~is_named & ~masks.touches(locked | crossing | (ports > 0))

    clock_pins, drivers = _scheduled_pins(host, sdc, reader), timer.nets["driver"]
    is_of_tree = masks.by_instance(np.array([*map(is_tree_name, reader.names[: len(reader.flags)])]))
    tree_buffers = is_buffer & is_of_tree & ~(is_untouched | is_named | masks.touches(is_kept))
    buffers = [cell for cell in reader.buffers if abs(library.kinds[cell].height - rows.height) < 1e-6]
    if not buffers:
        raise Declined("No usable buffer is as high as the rows.", 111)
    return Freedom(
        sizes=reader.sizes,
        buffers=buffers,
        twins=_twins(library),
        rights=rights,
        stays=stays,
        clock_pins=clock_pins[~(stays | is_named)[masks.owners[clock_pins]] & ~is_kept[masks.nets[clock_pins]]],
        tree_buffers=tree_buffers,
        loose_buffers=tree_buffers & (flags & _FIXED == 0),
        locked_nets=locked,
        crossing_nets=crossing,
        port_nets=ports > 0,
        locked_pins=(is_untouched | is_diode)[masks.owners] & ~masks.is_output,
        activities=read_activities(host, reader.pin_numbers, len(masks.nets))[drivers] * (drivers != NONE),
        rows=rows,
        limits=_limits(sdc),
        core_area=float((rows.zones != NONE).sum() * rows.pitch * rows.height),
        other_area=reader.other_area,
    )


def _scheduled_pins(host: Host, sdc: Sdc, reader: RepairReader) -> Ints:
    """The flip-flops' clock pins whose latency our tree chose freely, unless a constraint may hide a hold path."""
    schedule = None if sdc.statements(*_HIDING) else read_schedule(host)
    pins = (
        [pin for pin in schedule.pins if pin.reason not in ("excluded", "constraint")]
        if schedule and schedule.is_free
        else []
    )
    numbers = np.array([reader.pin_numbers[plain(pin.name)] for pin in pins], np.int64)
    timer = reader.timer
    is_flop = np.array([kind.cell.kind == "ff" for kind in timer.library.kinds])
    return numbers[
        is_flop[timer.instances["cell"][timer.pins["instance"][numbers]]] & (timer.pins["net"][numbers] != NONE)
    ]


def _traits(reader: RepairReader, kind: Kind) -> tuple[bool, bool]:
    """Whether a cell is a pad or has supplies of its own, and whether it is made to be slow."""
    if kind.width == 0 or kind.cell.is_macro:
        return False, False
    return kind.cell.is_pad or reader.cells.is_special(kind.cell), reader.cells.is_delay(kind.cell)


def _electrical_traits(kind: Kind) -> tuple[bool, bool]:
    """Whether a cell has a three-state output, and whether it is only a load on its net, as an antenna diode is."""
    cell = kind.cell
    is_load = kind.width > 0 and not cell.outputs and not cell.is_macro
    return any(pin.three_state for pin in cell.outputs), is_load


def _limits(sdc: Sdc) -> Limits:
    on_clocks = [each for each in sdc.statements("set_max_transition") if each.kind == "get_clocks"]
    slews = [each.value * sdc.ps for each in on_clocks if not each.has("-clock_path")]
    return Limits(min([sdc.max_slew(), *slews]), sdc.max_load(), sdc.max_fanout())


def _twins(library: Library) -> Ints:
    """A cell with an arc that is off keeps its pins, since that arc belongs to one of them."""
    twins = np.arange(len(library.ports))
    for first, kind, names in zip(library.cells["first_port"], library.kinds, library.pins, strict=True):
        inputs = [] if kind.offs else names[: len(kind.cell.inputs)]
        for place, name in enumerate(inputs):
            alike = (at for at, other in enumerate(inputs[:place]) if interchangeable(kind.cell, name, other))
            twins[first + place] = first + next(alike, place)
    return twins
