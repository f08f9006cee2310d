"""What a plan is written as: the electrode sequence, and a layout for KLayout."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from espalier.core.arrays import Bools, Floats
from espalier.studies.droplets.case import Area, Case, Cell
from espalier.studies.droplets.router import Plan
from espalier.view.layers import Layer, corners, write_layers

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
    """A layer each for electrodes, blockages, the electrodes in use with their steps, and each net."""

    def squares(cells: Iterable[Cell]) -> list[Floats]:
        half = (_PITCH - _GAP) / 2
        return [corners((-half, -half, half, half)) + np.multiply(cell, _PITCH) for cell in cells]

    def under(areas: Iterable[Area]) -> list[Floats]:
        return squares(np.argwhere(covered(case, areas).T) + 1)

    steps = _steps_on(plan)
    labels = [(_ranges(when), x * _PITCH, y * _PITCH) for (x, y), when in steps.items()]
    layers = [
        Layer("electrodes", "#b0b6bf", under(case.electrodes), is_filled=False),
        Layer("blocked", "#4a505a", under(area for area in case.blockages if area.is_permanent)),
        Layer("blocked at times", "#e0a030", under(area for area in case.blockages if not area.is_permanent)),
        Layer("used", "#2f7d4f", squares(steps), labels=labels, is_filled=False),
    ]
    for net, routes in zip(case.nets, plan.routes, strict=True):
        paths = [np.array([cell for cell, _ in itertools.groupby(route) if cell]) * _PITCH for route in routes]
        layers.append(Layer(f"droplet {net.name}", "#2b6cd1", paths=paths, width=_PITCH / 5))
    write_layers(path, layers)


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
