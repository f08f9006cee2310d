"""Library cells as the timing graph takes them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from espalier.core import records
from espalier.core.arrays import Floats
from espalier.model.cells import FALL, RISE, Arc, Cell, Table
from espalier.model.logic import can_hold, follows
from espalier.timing.graph import ArcRow, CellRow, PortRow

OFF_DELAY = 1e9  # ps
_LAUNCH_EDGES = {"rising_edge": [RISE], "falling_edge": [FALL]}
_CHECKS = (("hold", "removal"), ("setup", "recovery"))  # early and late


def _flat(ps: float) -> Table:
    return Table(np.zeros(1), np.zeros(1), np.full((1, 1), ps))


NOTHING = _flat(0.0)
# The delay and slew, early and late, of an arc that is off in this mode alone: it is never the worst.
_OFF = [(_flat(OFF_DELAY), _flat(1e4)), (_flat(-OFF_DELAY), NOTHING)]

Ends = tuple[
    str, int, int, bool
]  # of an arc: the pin that it leaves, the edges there and at its end, and if it launches


class Offs(NamedTuple):
    """An instance's inputs that are constant, with their values, and the (from, to) pins whose arcs are disabled."""

    constants: tuple[tuple[str, int], ...] = ()
    disabled: frozenset[tuple[str, str]] = frozenset()


@dataclass(frozen=True, eq=False)
class Kind:
    """A cell as some instances use it. Lengths are in um.

    Attributes:
        corners: the cell at each corner.
        points: where its pins are.
        offs: at each corner, since that may be of another mode; or empty.
        is_ideal: whether it stands for an input port that no cell drives.
    """

    corners: Sequence[Cell]
    width: float = 0.0
    height: float = 0.0
    points: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    offs: Sequence[Offs] = ()
    is_ideal: bool = False

    @property
    def cell(self) -> Cell:
        """The cell at the first corner."""
        return self.corners[0]

    @property
    def pins(self) -> list[str]:
        """The inputs, then the outputs with those first that feed another. Every size of a cell has the same order."""
        sources = {arc.from_pin for arc in self.cell.arcs if arc.from_pin != arc.to_pin}
        outputs = sorted((pin.name not in sources, pin.name) for pin in self.cell.outputs)
        return sorted(pin.name for pin in self.cell.inputs) + [name for _, name in outputs]


class Library:
    """The arrays of `graph.Graph` that describe cells, in the order of `kinds`.

    Arcs that differ only in their conditions become one, with the latest tables or the earliest. With no
    `default_arcs`, an arc with no condition gives way to those that have one.
    """

    def __init__(self, kinds: Sequence[Kind], *, default_arcs: bool = True) -> None:
        self.kinds, self.pins = kinds, [kind.pins for kind in kinds]
        self._default_arcs, self._analyses = default_arcs, 2 * len(kinds[0].corners)
        self._arcs: list[list[tuple[int, ...]]] = []
        self._tables: list[Floats] = []
        self._length = 0
        self.cells, self.ports = records.zeros(len(kinds), CellRow), records.zeros(sum(map(len, self.pins)), PortRow)
        self.capacitances = np.zeros((self._analyses, len(self.ports), 2))
        first_port = 0
        for row, kind, names in zip(self.cells, kinds, self.pins, strict=True):
            row.first_port, row.pins, row.first_arc = first_port, len(names), len(self._arcs)
            row.is_buffer, row.is_ideal, row.width, row.height = (
                kind.cell.is_buffer,
                kind.is_ideal,
                kind.width,
                kind.height,
            )
            for place in range(len(names)):
                self._add_port(kind, names, first_port, place)
            first_port += len(names)
        self.arc_counts = np.diff(np.r_[self.cells["first_arc"], len(self._arcs)])
        self.tables = np.concatenate(self._tables)
        self.arcs = records.zeros(self._analyses * len(self._arcs), ArcRow).reshape(self._analyses, -1)
        names = ["source", "from_edge", "to_edge", "is_launch", "table", "rows", "columns"]
        for name, column in zip(names, np.array(self._arcs).T, strict=True):
            self.arcs[name] = column

    def _add_port(self, kind: Kind, names: list[str], first_port: int, place: int) -> None:
        port, name = self.ports[first_port + place], names[place]
        pins = [cell.pins[name] for cell in kind.corners]
        port.is_output, port.fanout_load = pins[0].direction == "output", pins[0].fanout_load
        port.x, port.y = kind.points.get(name, (kind.width / 2, kind.height / 2))
        port.max_slew, port.max_fanout = min(pin.max_transition for pin in pins), min(pin.max_fanout for pin in pins)
        port.max_load = min(pin.max_capacitance for pin in pins)
        self.capacitances[:, first_port + place] = [side for pin in pins for side in pin.capacitances]
        if port.is_output:
            corners = zip(kind.corners, kind.offs or [Offs()] * len(kind.corners), strict=True)
            found = [tables for cell, offs in corners for tables in [self._delay_arcs(cell, offs, name)] * 2]
        else:
            found = [_check_arcs(cell, name, kinds) for cell in kind.corners for kinds in _CHECKS]
        port.first_arc = len(self._arcs)
        for ends in sorted({ends for tables in found for ends in tables if ends[0] in names}):
            source = names.index(ends[0])
            self.ports["feeds"][first_port + source] |= port.is_output
            places = [
                self._add_tables(
                    tables.get(ends, [_OFF[analysis % 2] if port.is_output else (NOTHING, NOTHING)]),
                    is_late=bool(analysis % 2) or not port.is_output,
                )
                for analysis, tables in enumerate(found)
            ]
            self._arcs.append([(source, *ends[1:], *table) for table in places])
        port.end_arc = len(self._arcs)

    def _delay_arcs(self, cell: Cell, offs: Offs, output: str) -> dict[Ends, list[tuple[Table, Table]]]:
        constants = dict(offs.constants)
        arcs = [arc for arc in cell.arcs if arc.to_pin == output and (arc.from_pin, output) not in offs.disabled]
        conditional = {(arc.from_pin, arc.kind) for arc in arcs if arc.when and not self._default_arcs}
        found: dict[Ends, list[tuple[Table, Table]]] = {}
        for arc in arcs:
            if arc.from_pin in constants or (not arc.when and (arc.from_pin, arc.kind) in conditional):
                continue
            if constants and arc.when and not can_hold(arc.when, constants):
                continue
            for from_edge, to_edge in _edges(cell, arc, constants):
                if delay := arc.delay[to_edge]:
                    ends = (arc.from_pin, from_edge, to_edge, arc.kind in _LAUNCH_EDGES)
                    found.setdefault(ends, []).append((delay, arc.slew[to_edge] or NOTHING))
        return found

    def _add_tables(self, pairs: list[tuple[Table, Table]], *, is_late: bool) -> tuple[int, int, int]:
        rows, columns = full_axes(pairs[0][0])
        values = np.array([[on_axes(table, rows, columns) for table in pair] for pair in pairs])
        worst = values.max(axis=0) if is_late else values.min(axis=0)
        start = self._length
        self._tables += [rows, columns, worst.transpose(1, 2, 0).ravel()]
        self._length += len(rows) + len(columns) + worst.size
        return start, len(rows), len(columns)


def full_axes(table: Table) -> tuple[Floats, Floats]:
    """Its rows and columns, each with the two points that a look-up needs."""
    rows, columns = (axis if len(axis) > 1 else np.r_[axis, axis + 1] for axis in (table.rows, table.columns))
    return rows, columns


def on_axes(table: Table, rows: Floats, columns: Floats) -> Floats:
    """Its values at other points."""
    is_same = table.rows.tobytes() == rows.tobytes() and table.columns.tobytes() == columns.tobytes()
    return table.values if is_same else table(rows[:, None], columns)


def _edges(cell: Cell, arc: Arc, constants: Mapping[str, int]) -> Iterator[tuple[int, int]]:
    """The edges that an arc joins. None for an asynchronous set or clear, nor for data through a latch."""
    keeps, inverts = arc.sense != "negative_unate", arc.sense != "positive_unate"
    if arc.kind in _LAUNCH_EDGES or arc.kind.startswith("three_state"):
        starts = _LAUNCH_EDGES.get(arc.kind) or [RISE] * keeps + [FALL] * inverts
        yield from ((start, end) for start in starts for end in (RISE, FALL))
    elif arc.kind.startswith("combinational") and cell.kind != "latch":
        if constants and cell.kind == "logic" and (function := cell.pins[arc.to_pin].function):
            can_keep, can_invert = follows(function, arc.from_pin, constants)
            keeps, inverts = keeps and can_keep, inverts and can_invert
        yield from [(RISE, RISE), (FALL, FALL)] * keeps + [(RISE, FALL), (FALL, RISE)] * inverts


def _check_arcs(cell: Cell, pin: str, kinds: tuple[str, ...]) -> dict[Ends, list[tuple[Table, Table]]]:
    """A pin's checks, as if all were against the same edge of one clock pin: that of its first setup check."""
    checks = [arc for arc in cell.arcs if arc.to_pin == pin and arc.kind.startswith(_CHECKS[0] + _CHECKS[1])]
    checks.sort(
        key=lambda arc: (not cell.pins.get(arc.from_pin, cell.pins[pin]).is_clock, not arc.kind.startswith(_CHECKS[1]))
    )
    found: dict[Ends, list[tuple[Table, Table]]] = {}
    for arc in checks:
        for edge, table in enumerate(arc.constraint):
            if table and arc.kind.startswith(kinds) and arc.from_pin == checks[0].from_pin:
                ends = (arc.from_pin, FALL if checks[0].kind.endswith("falling") else RISE, edge, False)
                found.setdefault(ends, []).append((table, table))
    return found
