"""The energy of a transition at each pin of the library, in fJ, as tables that `delay_calc.look_up_arc` reads.

A condition is taken to hold as often as it would if every pin were high half of the time.
"""

import functools
from collections import defaultdict

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Floats
from espalier.model.cells import Pin, Table
from espalier.model.logic import share_of_states
from espalier.timing.graph import ArcRow
from espalier.timing.library import NOTHING, Library, full_axes, on_axes


def energy_tables(library: Library) -> tuple[Array, Floats]:
    """A row for each port, and the tables that the rows point into. They are of the first corner."""
    rows, tables, length = records.zeros(len(library.ports), ArcRow), [], 0
    pins = (kind.cell.pins[name] for kind, names in zip(library.kinds, library.pins, strict=True) for name in names)
    mean_energy = functools.cache(_mean_energy)
    for row, table in zip(rows, map(mean_energy, pins), strict=True):
        row.table, row.rows, row.columns = length, len(table.rows), len(table.columns)
        tables += [table.rows, table.columns, table.values.repeat(2)]
        length += len(table.rows) + len(table.columns) + 2 * table.values.size
    return rows, np.concatenate(tables)


def _mean_energy(pin: Pin) -> Table:
    """Over both edges. An output's groups are alternatives, but those for its several supplies add up."""
    groups: dict[tuple[str, str], list[Table]] = defaultdict(list)
    for energy in pin.energies:
        groups[energy.related_pin, energy.when] += filter(None, energy.tables)
    weighted = [(share_of_states(when), table) for (_, when), tables in groups.items() for table in tables]
    rows, columns = full_axes(max((table for _, table in weighted), key=lambda each: each.values.size, default=NOTHING))
    total = sum(
        (share * on_axes(table, rows, columns) for share, table in weighted), np.zeros((len(rows), len(columns)))
    )
    shares = sum(share_of_states(when) for _, when in groups) if pin.direction == "output" else 1.0
    return Table(rows, columns, total / 2 / (shares or 1.0))
