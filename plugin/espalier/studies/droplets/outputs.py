"""What a plan is written as: the electrode sequence, and a layout for KLayout."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from espalier.core.arrays import Bools
from espalier.studies.droplets.case import Area, Case, Cell
from espalier.studies.droplets.router import Plan

_FORMAT = "electrodes 1"
_PITCH, _GAP = 1000, 50  # um; a case has no dimensions, and these are usual


def active_electrodes(plan: Plan) -> list[list[Cell]]:
    """The electrodes that are on at each step: those under the droplets."""
    routes = [route for net in plan.routes for route in net]
    return [sorted({cell for cell in cells if cell}) for cells in zip(*routes, strict=True)]


def format_sequence(plan: Plan) -> str:
    lines = [_FORMAT, "# step: the electrodes (x,y) that are on. All others are off."]
    for step, cells in enumerate(active_electrodes(plan), 1):
        lines.append(" ".join([f"{step}:", *(f"({x},{y})" for x, y in cells)]))
    return "\n".join(lines) + "\n"


def covered(case: Case, areas: Iterable[Area]) -> Bools:
    """Which cells the areas cover, as [y - 1, x - 1]."""
    cells = np.zeros((case.height, case.width), bool)
    for area in areas:
        cells[area.bottom - 1 : area.top, area.left - 1 : area.right] = True
    return cells


def write_layout(case: Case, plan: Plan, path: Path) -> None:
    """An OASIS file with a layer each for electrodes, blockages, those in use with their steps, and each net."""
    import klayout.db as db

    layout = db.Layout()
    top = layout.create_cell("biochip")

    def layer(name: str) -> db.Shapes:
        return top.shapes(layout.layer(layout.layers() + 1, 0, name))

    def electrode(x: int, y: int) -> db.DBox:
        return db.DBox(_PITCH - _GAP).moved(x * _PITCH, y * _PITCH)

    for name, areas in (
        ("electrodes", case.electrodes),
        ("blocked", [area for area in case.blockages if area.is_permanent]),
        ("blocked_at_times", [area for area in case.blockages if not area.is_permanent]),
    ):
        shapes = layer(name)
        for y, x in (np.argwhere(covered(case, areas)) + 1).tolist():
            shapes.insert(electrode(x, y))
    used, labels = layer("used"), layer("steps")
    for (x, y), steps in _steps_on(plan).items():
        used.insert(electrode(x, y))
        labels.insert(db.DText(_ranges(steps), x * _PITCH, y * _PITCH))
    for net, routes in zip(case.nets, plan.routes, strict=True):
        shapes = layer(f"droplet_{net.name.replace('+', '_')}")
        for route in routes:
            points = [db.DPoint(cell[0] * _PITCH, cell[1] * _PITCH) for cell in route if cell]
            shapes.insert(db.DPath(points, _PITCH / 5, _PITCH / 10, _PITCH / 10).polygon())
    layout.write(str(path))


def _steps_on(plan: Plan) -> dict[Cell, list[int]]:
    steps = defaultdict(list)
    for step, cells in enumerate(active_electrodes(plan), 1):
        for cell in cells:
            steps[cell].append(step)
    return steps


def _ranges(steps: list[int]) -> str:
    """1, 2, 3, 7 as "1-3,7"."""
    runs = np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
