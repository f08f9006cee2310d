"""Where a die draws its power, from HotSpot's files or from an OpenROAD design, and how that fills the stack."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.formats.tables import Row, as_values, is_number, read_rows

_BAD_POWER = 1272
_BINS = 128  # a side, for a design's cells: finer than heat can tell apart
_MAX_BLOCKS = 20_000
_MAX_METRES = 0.1


class PowerMap(NamedTuple):
    """Rectangles in um, as rows of left, bottom, right and top, with the watts of each, inside the outline `die`."""

    boxes: Floats
    watts: Floats
    die: Floats

    @property
    def size(self) -> Floats:
        return self.die[2:] - self.die[:2]


def binned(points: Floats, watts: Floats, die: Floats) -> PowerMap:
    x, y = np.clip(points, die[:2], die[2:]).T
    grid, xs, ys = np.histogram2d(x, y, _BINS, (die[::2], die[1::2]), weights=watts)
    i, j = np.nonzero(grid)
    return PowerMap(np.column_stack([xs[i], ys[j], xs[i + 1], ys[j + 1]]), grid[i, j], die)


def rasterise(power: PowerMap, xs: Floats, ys: Floats) -> Floats:
    """The watts between edges, which count from the map's corner. The map repeats for as far as they go."""
    shares = []
    for axis, edges in enumerate((xs, ys)):
        low, high = (power.boxes[:, [side]] - power.die[axis] for side in (axis, axis + 2))
        copies, rest = np.divmod(edges, power.size[axis])
        shares.append(np.diff(copies + np.clip((rest - low) / (high - low), 0, 1), axis=1))
    return shares[1].T @ (power.watts[:, None] * shares[0])


def read_hotspot_power(floorplan: Path, trace: Path) -> PowerMap:
    """Each block of a .flp file, with its mean over the rows of a .ptrace file, which may also name other dies'."""
    blocks, watts = _in_file(floorplan, _blocks), _in_file(trace, _mean_watts)
    if missing := [name for name in blocks if name not in watts]:
        raise InputError(f"{trace} gives no power for {missing[0]!r} of {floorplan}. Add its column.", _BAD_POWER)
    boxes = np.array(list(blocks.values())) * 1e6
    die = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
    return PowerMap(boxes, np.array([watts[name] for name in blocks]), die)


def _in_file(path: Path, parse: Callable[[list[Row]], dict[str, Any]]) -> dict[str, Any]:
    try:
        rows = [Row(row.line, list(filter(None, row.fields))) for row in read_rows(path) if not row.is_comment]
        return parse(rows)
    except InputError as error:
        raise InputError(f"Cannot use {path}: {error}.", _BAD_POWER) from None


def _numbers(line: int, fields: list[str]) -> list[float]:
    values = [float(value) for value in as_values([(line, field) for field in fields])]
    if not np.isfinite(values).all():
        raise InputError(f"line {line} has a value that is not finite; correct it")
    return values


def _blocks(rows: list[Row]) -> dict[str, tuple[float, ...]]:
    if not 0 < len(rows) <= _MAX_BLOCKS:
        raise InputError(f"it has {len(rows):,} blocks; give from 1 to {_MAX_BLOCKS:,}")
    blocks: dict[str, tuple[float, ...]] = {}
    for line, fields, _ in rows:
        if len(fields) == 3 and fields[0] in blocks and fields[1] in blocks:  # a connection, for HotFloorplan
            continue
        if len(fields) not in (5, 7):
            raise InputError(f"line {line} has {len(fields)} values; give a name, width, height, left and bottom")
        width, height, left, bottom = _numbers(line, fields[1:5])
        if min(width, height) < 1e-9 or max(width, height, abs(left), abs(bottom)) > _MAX_METRES:
            raise InputError(f"line {line}: {fields[0]!r} is empty or beyond {_MAX_METRES} m; give lengths in metres")
        if fields[0] in blocks:
            raise InputError(f"line {line} names {fields[0]!r} again; give each block a name of its own")
        blocks[fields[0]] = left, bottom, left + width, bottom + height
    return blocks


def _mean_watts(rows: list[Row]) -> dict[str, float]:
    if len(rows) < 2 or all(map(is_number, rows[0].fields)):
        raise InputError("it needs a row of block names, and then a row of watts for each moment")
    names, samples = rows[0].fields, []
    if len(set(names)) < len(names):
        raise InputError(f"line {rows[0].line} names a block twice; give each block a name of its own")
    for line, fields, _ in rows[1:]:
        if len(fields) != len(names):
            raise InputError(f"line {line} has {len(fields)} values for {len(names)} blocks; give one for each")
        samples.append(_numbers(line, fields))
        if min(samples[-1]) < 0:
            raise InputError(f"line {line} has a negative power; correct it")
    return dict(zip(names, np.mean(samples, axis=0).tolist(), strict=True))
