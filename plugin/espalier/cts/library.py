"""Library cells as the kernels take them."""

import math
from collections.abc import Sequence

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Floats
from espalier.cts import params
from espalier.cts.state import ENERGY, FALL_DELAY, RISE_DELAY, SLEW, DriverCell, table_value
from espalier.model.cells import FALL, RISE, Arc, Cell, Energy
from espalier.model.clock_network import ClockNetwork, Limits, Master, PortDrive
from espalier.timing.nldm import TABLE_POINTS, fixed_axis, resampled

_NO_LIMITS = Limits()
_FJ_PER_NW_PS = 1e-6


class DriverCells:
    """All that may drive a clock net, in the order of `State.cells`. Each has the limits that the design puts on it.

    Attributes:
        rows, cells: each one's tables, and its library cell unless it is a port.
    """

    def __init__(self, network: ClockNetwork, any_buffer: Cell, pitch: float, period: float) -> None:
        self._network, self._any_buffer, self._pitch, self._period = network, any_buffer, pitch, period
        self.rows: list[DriverCell] = []
        self.cells: list[Cell | None] = []

    def add_sizes(
        self, masters: list[Master], pins: tuple[str, str] | None = None, limits: Limits = _NO_LIMITS
    ) -> tuple[int, int]:
        """Add cells that the tree may place, weakest first, and return their range. `pins` are the clock's."""
        first = len(self.rows)
        sizes = [(self._placeable(master, pins), master.cell) for master in masters]
        for row, cell in sorted(sizes, key=lambda size: -resistance(size[0])):
            self.add(row, cell, cell, limits)
        return first, len(self.rows)

    def add(self, row: DriverCell, cell: Cell | None, limited_as: Cell | None, own: Limits) -> None:
        """Add a driver, under the limits on the design, on a library cell and on itself."""
        by_cell = self._network.cell_limits.get(limited_as.name, _NO_LIMITS) if limited_as else _NO_LIMITS
        for limits in (self._network.limits, by_cell, own):
            row.max_load = min(row.max_load, limits.load)
            row.max_fanout = min(row.max_fanout, limits.fanout / _fanout_load(limited_as or self._any_buffer))
        row.max_out_slew = min(row.max_out_slew, own.slew)
        self.rows.append(row)
        self.cells.append(cell)

    def array(self) -> Array:
        """The rows, with some of each limit kept in reserve for routing."""
        cells = records.stack(self.rows)
        cells["max_fanout"] = np.floor(np.clip(cells["max_fanout"], 1, params.MAX_FANOUT))
        for limit in ("max_load", "max_slew", "max_out_slew"):
            cells[limit] *= params.LIMIT_SHARE
        return cells

    def _placeable(self, master: Master, pins: tuple[str, str] | None) -> DriverCell:
        source, output = pins or (master.cell.inputs[0].name, master.cell.outputs[0].name)
        row = timed_cell(master.cell, source, output)
        row.sites, row.area = math.ceil(master.width / self._pitch - 1e-6), master.width * master.height
        row.in_x, row.out_x = master.pin_offsets[source], master.pin_offsets[output]
        row.leakage = master.cell.leakage * self._period * _FJ_PER_NW_PS
        return row


def timed_cell(cell: Cell, source: str | None, output: str) -> DriverCell:
    """A cell's tables from one pin, or from any, to another: the worst of its arcs, on the axes of the first."""
    arcs, row = _timed_arcs(cell, source, output), _unlimited_cell()
    if output in cell.pins:
        pin = cell.pins[output]
        row.max_load, row.max_out_slew = pin.max_capacitance or math.inf, pin.max_transition
        row.max_fanout = pin.max_fanout / _fanout_load(cell)
    if source and source in cell.pins:
        pin = cell.pins[source]
        row.capacitance, row.max_slew = pin.rise_capacitance or pin.capacitance, pin.max_transition
        row.input_energy = _cycle_energy(pin.energies, np.zeros(1), np.zeros(1)).item()
    if not arcs:
        return row
    first = next(table for table in arcs[0].delay if table)
    row.slews[:], row.loads[:] = axes = fixed_axis(first.rows), fixed_axis(first.columns)
    either_edge = resampled([table for arc in arcs for table in arc.delay], *axes)
    for index, edge in ((RISE_DELAY, RISE), (FALL_DELAY, FALL)):
        row.tables[index] = np.max(resampled([arc.delay[edge] for arc in arcs], *axes) or either_edge, axis=0)
    if slews := resampled([table for arc in arcs for table in arc.slew], *axes):
        row.tables[SLEW] = np.max(slews, axis=0)
    row.tables[ENERGY] = _cycle_energy(
        [each for each in cell.pins[output].energies if each.related_pin == source], *axes
    )
    return row


def port_cell(drive: PortDrive, slew_factor: float) -> DriverCell:
    """What stands outside a port. The timer counts only the part of its delay that the load causes."""
    if drive.cell and drive.cell.outputs:
        return without_own_delay(timed_cell(drive.cell, None, drive.cell.outputs[0].name))
    row = _unlimited_cell()
    row.tables[:SLEW] = drive.resistance * row.loads
    row.tables[SLEW] = drive.slew + slew_factor * drive.resistance * row.loads
    return row


def without_own_delay(row: DriverCell) -> DriverCell:
    """The cell, changed to have only the delay that its load causes."""
    delays, loads = row.tables[:SLEW], row.loads
    slope = (delays[..., 1] - delays[..., 0]) / (loads[1] - loads[0])
    delays -= (delays[..., 0] - slope * loads[0])[..., None]
    return row


def resistance(row: DriverCell) -> float:
    """How much a cell's slew grows with each fF: the less, the stronger it is."""
    slews, loads = row.tables[SLEW, 1], row.loads
    return float((slews[-2] - slews[1]) / (loads[-2] - loads[1]))


def load_at_slew(row: DriverCell, slew: float) -> float:
    """The load at which a cell's output is as slow as its input, when that has this slew."""
    return float(np.interp(slew, [table_value(row, SLEW, slew, load) for load in row.loads], row.loads))


def delay_slope(cell: Cell, output: str) -> float:
    """The ps that each fF on an output adds to a cell's delay."""
    row = timed_cell(cell, None, output)
    return float(np.ptp(row.tables[:SLEW, 1], axis=1).max() / np.ptp(row.loads))


def slew_factor(cell: Cell) -> float:
    """The slew, in this cell's library, of an edge with a time constant of 1."""
    library = cell.library
    low, high = library.slew_lower_threshold[RISE], library.slew_upper_threshold[RISE]
    return math.log((1 - low) / (1 - high)) / library.slew_derate


def inverts(cell: Cell, source: str, output: str) -> bool:
    """Whether a rising edge on one pin makes the other fall."""
    arcs = _timed_arcs(cell, source, output)
    return bool(arcs) and all(arc.sense == "negative_unate" or arc.kind == "falling_edge" for arc in arcs)


def acts_on_fall(cell: Cell | None, pin: str) -> bool:
    """Whether only a falling edge on this pin triggers the cell."""
    kinds = {arc.kind for arc in cell.arcs if arc.from_pin == pin} if cell else set()
    return "falling_edge" in kinds and "rising_edge" not in kinds


def insertion_delay(cell: Cell, pin: str) -> float:
    """How long the clock takes inside a macro, midway between its fastest and slowest path."""
    arcs = [arc for arc in cell.arcs if arc.to_pin == pin and arc.kind.endswith("clock_tree_path")]
    delays = [float(table(0.0)) for arc in arcs for table in arc.delay if table]
    return sum(delays) / max(len(delays), 1)


def slew_gains(cell: Cell | None, pin: str, slew: float) -> tuple[float, float]:
    """For each ps of clock slew up to `slew`: how much later a register launches, and how much later it captures."""
    arcs = [arc for arc in cell.arcs if arc.from_pin == pin] if cell else []
    launches = [table for arc in arcs if arc.kind.endswith("_edge") for table in arc.delay if table]
    setups = [table for arc in arcs if arc.kind.startswith("setup") for table in arc.constraint if table]
    launch = [float(table(slew, table.columns[0]) - table(0.0, table.columns[0])) / slew for table in launches]
    capture = [float(table(0.0, slew) - table(slew, slew)) / slew for table in setups]
    return sum(launch) / max(len(launch), 1), sum(capture) / max(len(capture), 1)


def _cycle_energy(energies: Sequence[Energy], slews: Floats, loads: Floats) -> Floats:
    """The energy of a rise and a fall, with every `when` as likely as any other."""
    tables = resampled([table for energy in energies for table in energy.tables], slews, loads)
    return sum(tables, np.zeros((len(slews), len(loads)))) / max(len({energy.when for energy in energies}), 1)


def _fanout_load(cell: Cell) -> float:
    """What one pin counts for against a limit on fanout, in this cell's library."""
    return max((pin.fanout_load for pin in cell.inputs), default=0.0) or 1.0


def _unlimited_cell() -> DriverCell:
    row: DriverCell = records.zeros(1, DriverCell)[0]
    row.slews[:] = row.loads[:] = np.arange(TABLE_POINTS)
    row.max_load = row.max_fanout = row.max_slew = row.max_out_slew = math.inf
    return row


def _timed_arcs(cell: Cell, source: str | None, output: str) -> list[Arc]:
    arcs = [arc for arc in cell.arcs if arc.to_pin == output != arc.from_pin and any(arc.delay)]
    return [arc for arc in arcs if source in (None, arc.from_pin)]
