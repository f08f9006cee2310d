"""The cells, wires and rows that a clock tree is built from."""

import collections
import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from espalier.core.errors import Declined, EspalierError
from espalier.host.link.connection import Host
from espalier.host.sta.liberty import Libraries
from espalier.model.cells import RISE, Cell
from espalier.model.clock_circuits import is_delay_cell
from espalier.model.clock_network import Floor, Limits, Master, Wire

_WIRES = ("-signal", "-clock")


class ClockCells:
    """The library at its slowest corner, where slew limits are hardest to keep.

    Attributes:
        corner: that corner's place among `libraries.corners`.
        units: database units in one um.
        supply_pins: the power and ground pins that most buffers have.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self.libraries = Libraries(host)
        self.units = int(host.call("espalier::host::units_per_micron"))
        self._dont_use = set(host.call_list("espalier::host::dont_use_words"))
        self._repeaters = self.libraries.repeaters()
        self.corner = self._slowest_corner()
        self.cell = functools.cache(lambda name: self.libraries.cell(name, self.corner))
        self.sizes_of = functools.cache(self._sizes_of)
        self.is_delay = functools.cache(lambda cell: is_delay_cell(cell, filter(None, map(self.cell, self._repeaters))))
        self._supplies_of = functools.cache(lambda name: tuple(host.call_list("espalier::host::supply_pins", name)))
        usual = collections.Counter(filter(None, map(self._supplies_of, self._repeaters))).most_common(1)
        self.supply_pins = usual[0][0] if usual else ()

    def is_special(self, cell: Cell) -> bool:
        """Whether a cell shifts levels, isolates, or has a second supply to stay on by."""
        has_more_supplies = bool(self.supply_pins) and {*self._supplies_of(cell.name)} > {*self.supply_pins}
        return cell.is_level_shifter or cell.is_isolation or cell.is_always_on or has_more_supplies

    def limits(self, cells: Iterable[Cell]) -> dict[str, Limits]:
        """By name, the limits that the timer puts on the nets that these cells drive."""
        outputs = {cell.name: cell.outputs[0].name for cell in cells if cell.outputs and not cell.is_macro}
        words = self._host.call_list("espalier::host::master_limits", [w for each in outputs.items() for w in each])
        femtofarads = float(self._host.call_list("espalier::host::unit_scales")[1])
        return {
            name: Limits(load=float(load) * femtofarads or math.inf, fanout=float(fanout))
            for name, load, fanout in zip(outputs, words[::2], words[1::2], strict=True)
        }

    def inverters(self) -> list[Cell]:
        """Every inverter, usable or not: they are the measure of the process's speed."""
        return [cell for name in self._repeaters if (cell := self.cell(name)) and cell.is_inverter]

    def buffers(self, patterns: Sequence[str], library: str | None) -> list[Master]:
        """The buffers that match the patterns, or with none given, all those not marked dont-use."""
        names = self._matching(patterns, library) if patterns or library else self._repeaters
        masters = [master for name in names if (master := self._master(name)) and _is_plain_buffer(master.cell)]
        if patterns and (others := sorted(set(names) - {master.cell.name for master in masters})):
            raise Declined(f"{others[0]} is not a buffer. List only buffers in -buf_list and -root_buf.", 110)
        usable = [master for master in masters if patterns or self.is_usable(master.cell)]
        if not usable:
            raise Declined(
                "The libraries have no usable buffer. Read one that has buffers with read_liberty and read_lef, "
                "free one with unset_dont_use, or name one with -buf_list.",
                111,
            )
        return usable

    def wires(self) -> tuple[Wire, Wire]:
        """The wire of nets that reach registers, and of the trunk. One that is not set is like the other."""
        leaf, trunk = (self._wire_rc.get(kind) or next(iter(self._wire_rc.values())) for kind in _WIRES)
        return Wire(leaf[0] * 1e-9, leaf[1] * 1e9), Wire(trunk[0] * 1e-9, trunk[1] * 1e9)

    def complete_wires(self) -> None:
        """Tell the host likewise, which otherwise estimates no wire at all, or fails on one of no capacitance."""
        for kind in sorted({*_WIRES} - {*self._wire_rc}):
            [(other, rc)] = self._wire_rc.items()
            self._host.call("espalier::host::lend_wire_rc", kind, *rc)
            self._host.warn(523, f"set_wire_rc {kind} was not given, so from here on it is that of {other}.")

    @functools.cached_property
    def _wire_rc(self) -> dict[str, tuple[float, float]]:
        values = [*map(float, self._host.call_list("espalier::host::clock_wire_rc", self.corner))]
        rows = zip(_WIRES, values[::2], values[1::2], strict=True)
        if not (given := {kind: (ohms, farads) for kind, ohms, farads in rows if farads > 0}):
            raise Declined("The wires have no resistance or capacitance. Give them some with set_wire_rc.", 112)
        return given

    def floor(self, leaving: list[str]) -> Floor:
        """The rows and what stands in them, less the cells that are `leaving` their places."""
        words = np.array(self._host.call_list("espalier::host::cell_rows")).reshape(-1, 6)
        if not len(words):
            raise Declined("The design has no rows to put buffers in. Run initialize_floorplan first.", 113)
        boxes = np.array(self._host.call_list("espalier::host::occupied_boxes", leaving), np.int64).reshape(-1, 5)
        return Floor(self.units, words[:, :5].astype(np.int64), words[:, 5].tolist(), boxes)

    def _sizes_of(self, name: str) -> list[Master]:
        """The cell, then the usable ones of its height with the same pins and behaviour."""
        own = self._master(name)
        if own is None:
            return []
        names = [other for other in self._host.call_list("espalier::host::cells_with_pins", name) if other != name]
        alike = [cell for other in names if (cell := self.cell(other)) and _behaviour(cell) == _behaviour(own.cell)]
        masters = [self._master(cell.name) for cell in alike if self.is_usable(cell)]
        return [own, *(master for master in masters if master and master.height == own.height)]

    def is_usable(self, cell: Cell) -> bool:
        """Whether a cell may be put in the design."""
        return cell.name not in self._dont_use and not self.is_special(cell)

    def _matching(self, patterns: Sequence[str], library: str | None) -> list[str]:
        names: dict[str, None] = {}
        for pattern in patterns or ["*"]:
            found = self._host.call_list("espalier::host::library_cells", pattern)
            cells = [cell for owner, cell in zip(found[::2], found[1::2], strict=True) if library in (None, owner)]
            if not cells:
                where = f" in library {library}" if library else ""
                raise EspalierError(
                    f"No cell{where} matches {pattern}. Check the name, and read its LEF and Liberty.", 114
                )
            names |= dict.fromkeys(cell for cell in cells if cell == pattern or cell in self._repeaters)
        return [name for name in names if name in patterns or ((cell := self.cell(name)) and cell.is_buffer)]

    def _master(self, name: str) -> Master | None:
        outline, cell = self._host.call_list("espalier::host::master_outline", name), self.cell(name)
        if not outline or cell is None:
            return None
        offsets = {pin: int(x) / self.units for pin, x in zip(outline[2::3], outline[3::3], strict=True)}
        return Master(cell, int(outline[0]) / self.units, int(outline[1]) / self.units, offsets)

    def _slowest_corner(self) -> int:
        if len(self.libraries.corners) < 2 or not self._repeaters:
            return 0
        cells = self.libraries.at_corners(self._repeaters[0])
        load = 4 * cells[0].inputs[0].capacitance
        tables = [[arc.slew[RISE] for arc in cell.arcs] for cell in cells]
        return int(np.argmax([max((float(table(0, load)) for table in each if table), default=0) for each in tables]))


def _is_plain_buffer(cell: Cell) -> bool:
    timed = any(all(arc.delay) and all(arc.slew) for arc in cell.arcs)
    return cell.is_buffer and timed and not (cell.is_level_shifter or cell.is_pad or cell.is_macro)


def _behaviour(cell: Cell) -> object:
    pins = {(pin.name, pin.direction, pin.function, pin.three_state, pin.gate_role) for pin in cell.pins.values()}
    # Latches and gates keep their function in a state table, which shows in the kinds of their arcs.
    arcs = {
        (arc.from_pin, arc.to_pin, arc.kind) for arc in cell.arcs if arc.kind.startswith(("setup", "rising", "fall"))
    }
    return cell.kind, pins, arcs
