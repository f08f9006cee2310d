"""Skew outliers, overflow and critical nets, as a report for KLayout's marker browser."""

from pathlib import Path

import numpy as np
from klayout import db, rdb

from espalier.model.names import plain
from espalier.model.snapshot import Snapshot
from espalier.view.drawing import grid_boxes
from espalier.view.wires import Wires

CRITICAL_NETS = 50
MOST_MARKERS = 1000  # of outliers for each clock, and of overflows for each layer; the worst come first

_LEAST_OUTLIER = 1.0  # ps from the median, so that a tree with next to no skew has no outliers


def write_markers(snapshot: Snapshot, wires: Wires, path: Path) -> None:
    """Write a `.lyrdb` file. Its categories are there even when they are empty."""
    report = _Report(snapshot)
    _skew_outliers(report, snapshot)
    _overflow(report, snapshot)
    _critical_nets(report, snapshot, wires)
    report.database.save(str(path))


class _Report:
    def __init__(self, snapshot: Snapshot) -> None:
        self.database = rdb.ReportDatabase("Espalier")
        self.database.top_cell_name = snapshot.design
        self.database.description = f"Espalier: {snapshot.design}"
        self._cell = self.database.create_cell(snapshot.design)
        self._micron = 1 / snapshot.units

    def category(self, name: str, description: str, parent: rdb.RdbCategory | None = None) -> rdb.RdbCategory:
        category = self.database.create_category(parent, name) if parent else self.database.create_category(name)
        category.description = description
        return category

    def mark(self, category: rdb.RdbCategory, text: str, shapes: list[db.Box] | list[db.Edge]) -> None:
        item = self.database.create_item(self._cell.rdb_id(), category.rdb_id())
        item.add_value(plain(text))
        for shape in shapes:
            item.add_value(rdb.RdbItemValue(shape.to_dtype(self._micron)))


def _skew_outliers(report: _Report, snapshot: Snapshot) -> None:
    outliers = report.category("Skew outliers", "Sinks beyond 1.5 interquartile ranges of their clock's arrivals")
    early = report.category("Early", "Clocked well before the others", outliers)
    late = report.category("Late", "Clocked well after the others", outliers)
    clock = snapshot.clock
    timed, clock_names = clock.sinks & np.isfinite(clock.arrivals), np.array(clock.clocks)
    for name in np.unique(clock_names[timed]):
        sinks = np.flatnonzero(timed & (clock_names == name))
        times = clock.arrivals[sinks]
        low, median, high = np.percentile(times, [25, 50, 75])
        fence, offsets = 1.5 * (high - low), times - median
        is_outlier = ((times < low - fence) | (times > high + fence)) & (np.abs(offsets) >= _LEAST_OUTLIER)
        worst_first = np.argsort(-np.abs(offsets), kind="stable")
        for place in worst_first[is_outlier[worst_first]][:MOST_MARKERS]:
            sink, offset = sinks[place], offsets[place]
            text = f"{clock.names[sink]}: {times[place]:.1f} ps, {offset:+.1f} ps from the median of {name}"
            report.mark(late if offset > 0 else early, text, [db.Box(*clock.boxes[sink].tolist())])


def _overflow(report: _Report, snapshot: Snapshot) -> None:
    overflow = report.category("Overflow", "G-cells that more wires leave than there are tracks")
    grid = snapshot.congestion
    boxes = grid_boxes(grid.xs, grid.ys)
    for name, excess, usage, capacity in zip(snapshot.layers, grid.overflow, grid.usage, grid.capacity, strict=True):
        if excess.any():
            category = report.category(name, f"Overflow on {name}", overflow)
            for column, row in np.argwhere(excess)[np.argsort(-excess[excess > 0], kind="stable")][:MOST_MARKERS]:
                text = f"{name}: {usage[column, row]} wires for {capacity[column, row]} tracks"
                report.mark(category, text, [db.Box(*boxes[column, row].tolist())])


def _critical_nets(report: _Report, snapshot: Snapshot, wires: Wires) -> None:
    critical = report.category("Critical nets", f"The {CRITICAL_NETS} nets with the least setup slack")
    for net in snapshot.nets.critical(CRITICAL_NETS).tolist():
        edges = [db.Edge(*line) for line in wires.of_net(net).reshape(-1, 4).tolist()]
        report.mark(critical, f"{snapshot.nets.names[net]}: slack {snapshot.nets.slacks[net]:.1f} ps", edges)
