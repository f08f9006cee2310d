"""Checks on a problem, so that no kernel sees a bad one."""

from dataclasses import astuple, replace

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.errors import InputError
from espalier.model.bus_problem import BusProblem, TrackBus

_BAD_PROBLEM = 272
_LARGEST = 2**40


def validated(problem: BusProblem) -> BusProblem:
    """The same problem, with all its arrays of 64-bit integers."""
    count = len(problem.layers)
    rules = [(layer.spacing, layer.end_clearance, layer.shortest) for layer in problem.layers]
    _require(count > 0 and np.min(rules) >= 0, "there must be layers, and their rules must not be negative")
    _require(all(0 <= weight < _LARGEST for weight in astuple(problem.weights)), "weights must be finite, 0 or more")
    _boxes(np.array([(0, *problem.boundary)]), 5, count, "the boundary")
    tracks = _boxes(problem.tracks, 6, count, "tracks")
    horizontal = np.array([layer.horizontal for layer in problem.layers], bool)[tracks[:, 0]]
    is_line = np.where(horizontal, tracks[:, 2] == tracks[:, 4], tracks[:, 1] == tracks[:, 3])
    _require(is_line.all(), "each track must be a line in the direction of its layer")
    buses = tuple(_bus(bus, count) for bus in problem.buses)
    return replace(problem, tracks=tracks, obstacles=_boxes(problem.obstacles, 5, count, "obstacles"), buses=buses)


def _bus(bus: TrackBus, layer_count: int) -> TrackBus:
    widths, pins = np.asarray(bus.widths).astype(np.int64), np.asarray(bus.pins)
    _require(widths.shape == (layer_count,) and widths.min() > 0, f"bus {bus.name} needs a width on each layer")
    _require(pins.ndim == 3 and len(pins) > 0 and pins.shape[1] > 1, f"bus {bus.name} needs bits of two pins or more")
    rows = _boxes(pins.reshape(-1, pins.shape[2]), 5, layer_count, f"the pins of bus {bus.name}")
    return replace(bus, widths=widths, pins=rows.reshape(pins.shape))


def _boxes(given: Array, columns: int, layer_count: int, name: str) -> Ints:
    rows = np.asarray(given) if np.size(given) else np.empty((0, columns), np.int64)
    is_whole = rows.dtype.kind in "iu" and (np.abs(rows) < _LARGEST).all()
    _require(is_whole and rows.shape[1:] == (columns,), f"{name} must be rows of {columns} integers below 2**40")
    _require(((rows[:, 0] >= 0) & (rows[:, 0] < layer_count)).all(), f"{name} must be on layers 0 to {layer_count - 1}")
    _require((rows[:, 1:3] <= rows[:, 3:5]).all(), f"{name} must give the lower left corner before the upper right")
    return rows.astype(np.int64)


def _require(holds: object, message: str) -> None:
    if not holds:
        raise InputError(f"Cannot route the buses: {message}.", _BAD_PROBLEM)
