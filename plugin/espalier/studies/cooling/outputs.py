"""What a design is written as: its figures, its layout, and a temperature map for each die."""

import json
from pathlib import Path

import numpy as np
from scipy import ndimage

from espalier.analysis.temperature import TemperatureMap
from espalier.studies.cooling.search import Result
from espalier.studies.cooling.stack import INLET, OUTLET, TSV, Design, Stack
from espalier.studies.cooling.stack_file import Die
from espalier.view.layers import Layer, corners, write_layers

_FORMAT = 1
_MIN_SAMPLES = 8  # a side, for a die that spans fewer cells


def figures(design: Design) -> dict[str, float]:
    return {
        "pressure_kpa": design.pascals / 1e3,
        "flow_ml_per_min": design.flow * 6e7,
        "pumping_mw": design.pumping * 1e3,
        "peak_celsius": design.peak,
        "spread_kelvin": design.spread,
    }


def format_result(stack: Stack, result: Result) -> str:
    content = {
        "format": _FORMAT,
        "objective": stack.goal.objective,
        "watts": stack.power.sum(axis=(1, 2)).tolist(),
        "inlet": result.trees.direction.inlet,
        "design": figures(result.best),
        "straight_channels": figures(result.straight),
    }
    return json.dumps(content, indent=2) + "\n"


def format_temperature_map(stack: Stack, design: Design, number: int, die: Die) -> str:
    """In the coordinates of the die's own files. Of a tiled die, the copy that holds the hottest place."""
    (xs, ys), celsius = (stack.edges(axis) for axis in (0, 1)), design.celsius[number]
    own_size = die.outline[2:] - die.outline[:2]
    corner, size = np.zeros(2), np.array(stack.size)
    if die.is_tiled:
        row, column = np.unravel_index(celsius.argmax(), celsius.shape)
        hottest = np.array([xs[column], ys[row]]) + stack.pitch * 1e6 / 2
        corner, size = hottest // own_size * own_size, own_size
    counts = np.clip(np.rint(size / (stack.pitch * 1e6)), _MIN_SAMPLES, max(stack.shape)).astype(int)
    shares = np.stack(np.meshgrid(*((np.arange(count) + 0.5) / count for count in counts)), axis=-1).reshape(-1, 2)
    values = TemperatureMap(celsius, (xs[0], ys[0], xs[-1], ys[-1])).at(corner + shares * size)
    rows = [f"{x:.4f},{y:.4f},{t:.3f}" for (x, y), t in zip(die.outline[:2] + shares * own_size, values, strict=True)]
    return "\n".join(["x (um),y (um),temperature (C)", *rows]) + "\n"


def write_layout(stack: Stack, design: Design, path: Path) -> None:
    """The inlets and outlets reach the die's edge."""
    tsv_edges = stack.edges(0), stack.edges(1)
    channel_edges = tuple(np.r_[0, edges[1:-1], length] for edges, length in zip(tsv_edges, stack.size, strict=True))

    def runs(is_set: np.ndarray, edges: tuple[np.ndarray, ...]) -> list[np.ndarray]:
        xs, ys = edges
        spans = ndimage.find_objects(ndimage.label(is_set, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])[0])
        return [corners((xs[x.start], ys[y.start], xs[x.stop], ys[y.stop])) for y, x in spans]

    layers = [
        Layer("channels", "#2b6cd1", runs(design.cells > 0, channel_edges)),
        Layer("inlets", "#35c4e0", runs(design.cells == INLET, channel_edges)),
        Layer("outlets", "#d1352b", runs(design.cells == OUTLET, channel_edges)),
        Layer("TSV sites", "#b0b6bf", runs(design.cells == TSV, tsv_edges), is_filled=False),
        Layer("forbidden", "#e0a030", [corners(box) for box in stack.forbidden], is_filled=False),
        Layer("die", "#707780", [corners((0, 0, *stack.size))], is_filled=False),
    ]
    write_layers(path, layers)
