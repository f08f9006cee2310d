"""Library cells as the kernels take them, and the slew that suits a process."""

import math

import numpy as np

from espalier.core.arrays import Array, Floats
from espalier.cts.state import CELL, ENERGY, FALL_DELAY, RISE_DELAY, SLEW, TABLE_POINTS, records
from espalier.model.cells import FALL, RISE, Arc, Cell, Table
from espalier.model.clock_network import Master, PortDrive

# A buffer's input is a smaller share of its drive than an inverter's is, by about this much.
_BUFFER_GAIN = 2.5


def slew_at_fanout(cells: list[Cell], fanout: float) -> float:
    """The slew of the sharpest of these repeaters when a step drives it and `fanout` of itself load it.

    It scales with the process as any gate's delay does, so one fanout suits every library.
    """
    slews = []
    for cell in cells:
        load = fanout * cell.inputs[0].capacitance * (_BUFFER_GAIN if cell.is_buffer else 1)
        slews += [max(float(table(0.0, load)) for table in arc.slew if table) for arc in cell.arcs if any(arc.slew)]
    # An inverter of three stages has gain, and so is far sharper than the process.
    return min(slew for slew in slews if slew >= 0.6 * np.median(slews))


def slew_factor(cell: Cell) -> float:
    """The slew, in this cell's library, of an edge with a time constant of 1."""
    library = cell.library
    low, high = library.slew_lower_threshold[RISE], library.slew_upper_threshold[RISE]
    return math.log((1 - low) / (1 - high)) / library.slew_derate


def inverts(cell: Cell, source: str, output: str) -> bool:
    """Whether a rising edge on one pin makes the other fall."""
    arcs = _timed_arcs(cell, source, output)
    return bool(arcs) and all(arc.sense == "negative_unate" or arc.kind == "falling_edge" for arc in arcs)


def insertion_delay(cell: Cell, pin: str) -> float:
    """How long the clock takes inside a macro, midway between its fastest and slowest path."""
    arcs = [arc for arc in cell.arcs if arc.to_pin == pin and arc.kind.endswith("clock_tree_path")]
    delays = [float(table(0.0)) for arc in arcs for table in arc.delay if table]
    return sum(delays) / max(len(delays), 1)


def fanout_load(cell: Cell) -> float:
    """What one pin counts for against a limit on fanout, in this cell's library."""
    return max((pin.fanout_load for pin in cell.inputs), default=0.0) or 1.0


def slew_gains(cell: Cell, pin: str, slew: float) -> tuple[float, float]:
    """For each ps of clock slew up to `slew`: how much later a register launches, and how much later it captures."""
    arcs = [arc for arc in cell.arcs if arc.from_pin == pin]
    launches = [table for arc in arcs if arc.kind.endswith("_edge") for table in arc.delay if table]
    setups = [table for arc in arcs if arc.kind.startswith("setup") for table in arc.constraint if table]
    launch = [float(table(slew, table.columns[0]) - table(0.0, table.columns[0])) / slew for table in launches]
    capture = [float(table(0.0, slew) - table(slew, slew)) / slew for table in setups]
    return sum(launch) / max(len(launch), 1), sum(capture) / max(len(capture), 1)


def sized_cell(master: Master, source: str, output: str, pitch: float) -> Array:
    """A cell that the tree may place, as timed from one pin to another."""
    row = timed_cell(master.cell, source, output)
    row["sites"], row["area"] = math.ceil(master.width / pitch - 1e-6), master.width * master.height
    row["in_x"], row["out_x"] = master.pin_offsets[source], master.pin_offsets[output]
    return row


def timed_cell(cell: Cell, source: str | None, output: str) -> Array:
    """A cell's tables from one pin, or from any, to another: the worst of its arcs, on the axes of the first."""
    arcs = _timed_arcs(cell, source, output)
    row = _unlimited_cell()
    if output in cell.pins:
        pin = cell.pins[output]
        row["max_load"], row["max_out_slew"] = pin.max_capacitance or math.inf, pin.max_transition
        row["max_fanout"] = pin.max_fanout / fanout_load(cell)
    if source and source in cell.pins:
        pin = cell.pins[source]
        row["capacitance"], row["max_slew"] = pin.rise_capacitance or pin.capacitance, pin.max_transition
    if not arcs:
        return row
    first = next(table for table in arcs[0].delay if table)
    row["slews"], row["loads"] = slews, loads = _axis(first.rows), _axis(first.columns)

    def sample(tables: list[Table | None]) -> list[Floats]:
        return [table(slews[:, None], loads) for table in tables if table]

    tables, either = row["tables"][0], [table for arc in arcs for table in arc.delay]
    for index, edge in ((RISE_DELAY, RISE), (FALL_DELAY, FALL)):
        tables[index] = np.max(sample([arc.delay[edge] for arc in arcs]) or sample(either), axis=0)
    tables[SLEW] = np.max(sample([table for arc in arcs for table in arc.slew]) or [0 * tables[SLEW]], axis=0)
    energies = [energy for energy in cell.pins[output].energies if energy.related_pin == source]
    cases = len({energy.when for energy in energies})
    tables[ENERGY] = sum(sample([table for energy in energies for table in energy.tables])) / max(cases, 1)
    return row


def port_cell(drive: PortDrive, factor: float) -> Array:
    """What stands outside a port. The timer counts only the part of its delay that the load causes."""
    if drive.cell and drive.cell.outputs:
        return without_own_delay(timed_cell(drive.cell, None, drive.cell.outputs[0].name))
    row = _unlimited_cell()
    row["tables"][0, :SLEW] = drive.resistance * row["loads"][0]
    row["tables"][0, SLEW] = drive.slew + factor * drive.resistance * row["loads"][0]
    return row


def without_own_delay(row: Array) -> Array:
    """The cell, changed to have only the delay that its load causes."""
    delays, loads = row["tables"][0, :SLEW], row["loads"][0]
    slope = (delays[..., 1] - delays[..., 0]) / (loads[1] - loads[0])
    delays -= (delays[..., 0] - slope * loads[0])[..., None]
    return row


def resistance(row: Array) -> float:
    """How much a cell's slew grows with each fF: the less, the stronger it is."""
    slews, loads = row["tables"][0, SLEW, 1], row["loads"][0]
    return float((slews[-2] - slews[1]) / (loads[-2] - loads[1]))


def _unlimited_cell() -> Array:
    row = records(1, CELL)
    row["slews"] = row["loads"] = np.arange(TABLE_POINTS)
    row["max_load"] = row["max_fanout"] = row["max_slew"] = row["max_out_slew"] = math.inf
    return row


def _timed_arcs(cell: Cell, source: str | None, output: str) -> list[Arc]:
    arcs = [arc for arc in cell.arcs if arc.to_pin == output != arc.from_pin and any(arc.delay)]
    return [arc for arc in arcs if source in (None, arc.from_pin)]


def _axis(points: Floats) -> Floats:
    """Exactly TABLE_POINTS points: these, thinned or continued."""
    if len(points) >= TABLE_POINTS:
        return points[np.linspace(0, len(points) - 1, TABLE_POINTS).round().astype(int)]
    return np.r_[points, max(points[-1], 1.0) * 2.0 ** np.arange(1, TABLE_POINTS - len(points) + 1)]
