"""Reads the TOML file that describes a stack, and the power of each die that it names."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from espalier.core import options
from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.core.options import Option
from espalier.formats.toml_file import read_toml
from espalier.host.link.design import open_design
from espalier.host.sta.power import read_cell_power
from espalier.studies.cooling.power import PowerMap, binned, rasterise, read_hotspot_power
from espalier.studies.cooling.stack import Box, Goal, Stack, cell_edges

VERSION = 1
MIN_CELLS, MAX_CELLS = 21, 151  # a side
MAX_DIES = 3
_BAD_STACK, _BEYOND_LIMITS, _NO_POWER = 1270, 1271, 1273
_MAX_BYTES = 1 << 20
_MAX_BOXES = 50
_SAME_SIZE = 0.01  # the share by which a die may differ from the stack and need no `fit`
_MAX_WATTS_PER_MM2 = 100.0  # far beyond what water in channels cools, so most likely a wrong unit
_USUAL_SPREAD = 10.0  # K, as in most of the contest's cases
_USUAL_PUMPING = 1e-3  # of the dies' power, as in Chen's Table 7.5

_KEYS = (
    Option("objective", "text", "What to minimise", "pumping", choices=("pumping", "spread")),
    Option("max_spread", "float", "K", minimum=0.01),
    Option("max_pumping", "float", "mW", minimum=1e-6),
    Option("max_temperature", "float", "Celsius; water boils above it", 85.0, minimum=2, maximum=100),
    Option("inlet_temperature", "float", "Celsius", 27.0, minimum=1, maximum=95),
    Option("channel_width", "float", "um", 100.0, minimum=10, maximum=1000),
    Option("channel_height", "float", "um", 200.0, minimum=10, maximum=2000),
    Option("die_thickness", "float", "um", 100.0, minimum=5, maximum=800),
)
_DIE_KEYS = (
    *(Option(name, "path", "A file") for name in ("floorplan", "power_trace", "design", "sdc")),
    Option("liberty", "names", "Files"),
    Option("fit", "text", "How a die of another size fills the stack", choices=("tile", "scale")),
    Option("watts", "float", "The die's whole power, in place of the files'", minimum=0, maximum=1e4),
)


class Die(NamedTuple):
    """`files` starts with the design or the floorplan. `outline` is in their coordinates, in um."""

    files: list[Path]
    outline: Floats
    is_tiled: bool


def read_stack(path: Path, openroad: str | None = None) -> tuple[Stack, list[Die]]:
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, so it is not a stack file. Name designs inside one.", _BAD_STACK)
    values = _lower_keys(read_toml(path, VERSION, _BAD_STACK))
    size, boxes, tables = values.pop("size", None), values.pop("forbidden", []), values.pop("die", None)
    chosen = _validated(_KEYS, values, str(path))
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path} has no list of dies. Give each under a line [[die]].", _BAD_STACK)
    if not 2 <= len(tables) <= MAX_DIES:
        raise InputError(f"{path} has {len(tables)} [[die]], and a stack takes 2 or {MAX_DIES}.", _BEYOND_LIMITS)
    if chosen["max_temperature"] < chosen["inlet_temperature"] + 1:
        raise InputError(f"{path}: max_temperature must be at least 1 K over inlet_temperature.", _BAD_STACK)
    places = [f"{path}, die {number}" for number in range(1, len(tables) + 1)]
    dies = [_die_keys(table, place) for table, place in zip(tables, places, strict=True)]
    if size is not None:
        size = _lengths(size, 2, f"{path}: size takes [width, height] in um")
        _cell_counts(size, chosen["channel_width"], path)  # before OpenROAD is started

    maps = [_power_map(die, path.parent, place, openroad) for die, place in zip(dies, places, strict=True)]
    width, height = size = size or np.round(maps[0].size, 3).tolist()
    counts = _cell_counts(size, chosen["channel_width"], path)
    edges = [cell_edges(length, count, chosen["channel_width"]) for length, count in zip(size, counts, strict=True)]
    power = np.array([_fitted(*die, edges, size) for die in zip(maps, dies, places, strict=True)])
    if not 1e-9 < power.sum() < _MAX_WATTS_PER_MM2 * width * height / 1e6:
        cause = f"{path}: the dies draw {power.sum():.4g} W on {width * height / 1e6:.4g} mm2"
        raise InputError(f"{cause}. Check the units, or give each die its `watts`.", _NO_POWER)
    pitch, tall, thick = (chosen[name] * 1e-6 for name in ("channel_width", "channel_height", "die_thickness"))
    goal, forbidden = _goal(chosen, float(power.sum())), _boxes(boxes, size, path)
    stack = Stack(power, (width, height), goal, pitch, tall, thick, chosen["inlet_temperature"], forbidden)
    return stack, [
        Die(_files(die, path.parent), each.die, die["fit"] == "tile") for die, each in zip(dies, maps, strict=True)
    ]


def _files(die: dict[str, Any], folder: Path) -> list[Path]:
    names = die["design"], die["floorplan"], die["power_trace"], die["sdc"], *die["liberty"]
    return [folder / name for name in names if name]


def _lower_keys(table: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in table.items()}


def _validated(keys: Sequence[Option], table: dict[str, Any], place: str) -> dict[str, Any]:
    words = {key.name for key in keys if key.choices}
    try:
        return options.validate(keys, {k: str(v).strip().lower() if k in words else v for k, v in table.items()})
    except InputError as error:
        raise InputError(f"{place}: {error}", _BAD_STACK) from None


def _die_keys(table: dict[str, Any], place: str) -> dict[str, Any]:
    table = _lower_keys(table)
    liberty = table.get("liberty", [])
    if misplaced := sorted(table.keys() & {"size", "forbidden", *(key.name for key in _KEYS)}):
        raise InputError(f"{place}: {misplaced[0]} is the stack's. Move it above the first [[die]].", _BAD_STACK)
    die = _validated(_DIE_KEYS, table | {"liberty": [liberty] if isinstance(liberty, str) else liberty}, place)
    given = {name for name in ("floorplan", "power_trace", "design", "liberty", "sdc") if die[name]}
    if given != {"floorplan", "power_trace"} and ("design" not in given or given & {"floorplan", "power_trace"}):
        raise InputError(f"{place}: give either `floorplan` and `power_trace`, or `design`.", _BAD_STACK)
    if str(die["design"]).lower().endswith(".odb") and not {"liberty", "sdc"} <= given:
        raise InputError(f"{place}: an .odb has no power of its own. Give its `liberty` and `sdc`.", _BAD_STACK)
    return die


def _lengths(given: Any, count: int, rule: str) -> list[float]:
    are_numbers = isinstance(given, list) and all(type(each) in (int, float) and math.isfinite(each) for each in given)
    if not are_numbers or len(given) != count:
        raise InputError(f"{rule}, not {given!r}.", _BAD_STACK)
    return [float(each) for each in given]


def _cell_counts(size: list[float], pitch: float, path: Path) -> list[int]:
    counts = [(math.floor(length / pitch + 1e-6) - 1) | 1 for length in size]
    if not MIN_CELLS <= min(counts) <= max(counts) <= MAX_CELLS:
        cause = (
            f"{path}: a die of {size[0]:g} x {size[1]:g} um must be {MIN_CELLS} to {MAX_CELLS} channel widths a side"
        )
        fix = "Change `channel_width`, or give the stack a `size` in um and each die a `fit`"
        raise InputError(f"{cause}. {fix}.", _BEYOND_LIMITS)
    return counts


def _boxes(given: Any, size: list[float], path: Path) -> tuple[Box, ...]:
    rule = f"{path}: forbidden takes up to {_MAX_BOXES} boxes on the die, as [[left, bottom, right, top]] in um"
    if not isinstance(given, list) or len(given) > _MAX_BOXES:
        raise InputError(f"{rule}.", _BAD_STACK)
    boxes = []
    for box in given:
        left, bottom, right, top = _lengths(box, 4, rule)
        if not (0 <= left < right <= size[0] and 0 <= bottom < top <= size[1]):
            raise InputError(f"{rule}, not {box!r}.", _BAD_STACK)
        boxes.append((left, bottom, right, top))
    return tuple(boxes)


def _goal(chosen: dict[str, Any], watts: float) -> Goal:
    """Whichever of the two is not the objective has a limit by default."""
    is_pumping = chosen["objective"] == "pumping"
    pumping = (chosen["max_pumping"] or 0) / 1e3 or (math.inf if is_pumping else _USUAL_PUMPING * watts)
    spread = chosen["max_spread"] or (_USUAL_SPREAD if is_pumping else math.inf)
    return Goal(chosen["objective"], pumping, spread, chosen["max_temperature"])


def _power_map(die: dict[str, Any], folder: Path, place: str, openroad: str | None) -> PowerMap:
    if die["floorplan"]:
        return read_hotspot_power(folder / die["floorplan"], folder / die["power_trace"])
    liberty, sdc = [folder / name for name in die["liberty"]], die["sdc"] and folder / die["sdc"]
    with open_design(folder / die["design"], liberty, sdc, openroad) as host:
        points, watts, outline = read_cell_power(host)
    if not watts.any() or not np.ptp(points, axis=0).any():
        raise InputError(f"{place}: the design draws no power, or is not placed. Check its `liberty`.", _NO_POWER)
    return binned(points, watts, outline)


def _fitted(power: PowerMap, die: dict[str, Any], place: str, edges: list[Floats], size: list[float]) -> Floats:
    """The watts of each cell. Those of the rim, which is too narrow for cells, go to the nearest."""
    if not die["fit"] and not np.allclose(power.size, size, _SAME_SIZE):
        cause = f"{place} is {power.size[0]:g} x {power.size[1]:g} um, and the stack {size[0]:g} x {size[1]:g}"
        raise InputError(f'{cause}. Say fit = "tile" to repeat it, or fit = "scale" to stretch it.', _BAD_STACK)
    scales = np.ones(2) if die["fit"] == "tile" else power.size / size
    xs, ys = (np.r_[0, edges[axis][1:-1], size[axis]] * scales[axis] for axis in (0, 1))
    watts = rasterise(power, xs, ys).clip(0)
    if die["watts"] is None:
        return watts
    if die["watts"] and not watts.any():
        raise InputError(f"{place} has no power to scale up to `watts`. Give some of its blocks power.", _NO_POWER)
    return watts * die["watts"] / (watts.sum() or 1)
