"""A user's temperature map: rows of x, y and temperature, as a thermal tool or a spreadsheet saves them."""

import os
import re
from collections.abc import Callable

import numpy as np

from espalier.analysis.temperature import TemperatureMap
from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.core.inputs import LARGEST
from espalier.formats.tables import Row, as_values, is_number, read_rows, read_start

MAX_CELLS = 512
_LOG_NUMBER = 170
_NO_ROWS = "it has no rows of x, y and temperature"
_HEADING = re.compile(r"(x|y|temperature|temp|t|celsius|kelvin)(?:[\s_(\[/]+(?:deg\w*\s*)?°?(\w+)[)\]]?)?")
_MICROMETRES = {"": 1.0, "um": 1.0, "μm": 1.0, "micron": 1.0, "microns": 1.0, "nm": 1e-3, "mm": 1e3, "m": 1e6}
_TO_CELSIUS = {"": 0.0, "c": 0.0, "celsius": 0.0, "k": -273.15, "kelvin": -273.15}


def read_temperature_map(
    path: str | os.PathLike[str], read: Callable[[str, int], bytes] = read_start
) -> TemperatureMap:
    """Read a map, whose lengths are then in micrometres.

    Each row holds x and y in micrometres and the temperature in Celsius, parted by commas, semicolons, tabs or spaces.
    A header may order the columns, add others and give units, as in `x (mm), y (mm), temperature (K)`. Samples need
    not lie on a grid. Titles above the table, blank rows and `#` comments are skipped.
    """
    try:
        return _gridded(_samples(read_rows(path, read)))
    except OSError as error:
        raise InputError(f"Cannot read the temperature map {path}: {error.strerror}.", _LOG_NUMBER) from None
    except InputError as error:
        raise InputError(f"Cannot use the temperature map {path}: {error}.", _LOG_NUMBER) from None


def _samples(rows: list[Row]) -> Floats:
    """Rows of x and y in micrometres and the temperature in Celsius."""
    for place, (line, fields, is_comment) in enumerate(rows):
        headings = _headings(fields)
        if len(headings) == 3:  # even in a comment, which is how NumPy writes a header
            (x, x_unit), (y, y_unit), (t, t_unit) = (headings[name] for name in "xyt")
            if not {x_unit, y_unit} <= set(_MICROMETRES) or t_unit not in _TO_CELSIUS:
                raise InputError(f"line {line} has an unknown unit; use nm, um, mm or m, and C or K")
            body = [row for row in rows[place:] if not row.is_comment and len(_headings(row.fields)) < 3]
            scales = _MICROMETRES[x_unit], _MICROMETRES[y_unit], 1
            return _numbers(body, [x, y, t], len(fields)) * scales + (0, 0, _TO_CELSIUS[t_unit])
        if not is_comment and sum(map(is_number, fields)) >= 2:
            above = rows[place - 1]
            if place and not above.is_comment and len(_headings(above.fields)) == 2:
                raise InputError(f"line {above.line} must name the columns x, y and temperature")
            body = [Row(row.line, list(filter(None, row.fields))) for row in rows[place:] if not row.is_comment]
            return _numbers(body, [0, 1, 2], 3)
    raise InputError(_NO_ROWS)


def _headings(fields: list[str]) -> dict[str, tuple[int, str]]:
    """The column and unit of those of x, y and t that a row names."""
    found: dict[str, tuple[int, str]] = {}
    for column, field in enumerate(fields):
        if match := _HEADING.fullmatch(field.lower()):
            name, unit = match.groups("")
            found.setdefault(name if name in "xy" else "t", (column, unit or (name if name in _TO_CELSIUS else "")))
    return found


def _numbers(rows: list[Row], columns: list[int], width: int) -> Floats:
    if not rows:
        raise InputError(_NO_ROWS)
    for line, fields, _ in rows:
        if len(fields) <= max(columns) or any(fields[width:]):
            raise InputError(f"line {line} has {len(fields)} values, not {width}; give x, y and temperature")
    cells = [(row.line, row.fields[column]) for row in rows for column in columns]
    values = np.array(as_values(cells), np.float64)
    if np.abs(values).max() > LARGEST:
        line, text = cells[np.abs(values).argmax()]
        raise InputError(f"line {line}: {text!r} is too large; correct or remove the row")
    return values.reshape(-1, 3)


def _gridded(samples: Floats) -> TemperatureMap:
    """Samples on an even grid are kept as they are. Others are interpolated onto one."""
    samples = np.unique(samples, axis=0)
    places, celsius = samples[:, :2], samples[:, 2]
    repeated = (places[1:] == places[:-1]).all(axis=1)
    if repeated.any():
        x, y = places[repeated.argmax()]
        raise InputError(f"({x:g}, {y:g}) has two temperatures; keep one layer and one moment")
    xs, ys = np.unique(places[:, 0]), np.unique(places[:, 1])
    axes = [_even_axis(xs), _even_axis(ys)]
    centres = np.stack(np.meshgrid(*axes), axis=-1)
    if len(xs) * len(ys) == len(samples):
        columns = np.array([np.interp(axes[1], ys, column) for column in celsius.reshape(len(xs), len(ys))])
        grid = np.array([np.interp(axes[0], xs, row) for row in columns.T])
    else:
        from scipy.interpolate import griddata
        from scipy.spatial import QhullError

        try:
            grid = griddata(places, celsius, centres)
        except QhullError:
            raise InputError("its samples lie on one slanted line; give some that span the die") from None
        grid[np.isnan(grid)] = griddata(places, celsius, centres[np.isnan(grid)], "nearest")
    half = np.array([axis[1] - axis[0] if len(axis) > 1 else 1.0 for axis in axes]) / 2
    return TemperatureMap(grid, (*(centres[0, 0] - half), *(centres[-1, -1] + half)))


def _even_axis(values: Floats) -> Floats:
    """Evenly spaced places from the first to the last of sorted values, as fine as their closest two."""
    if len(values) == 1:
        return values
    steps = min((values[-1] - values[0]) / np.diff(values).min(), max(MAX_CELLS, min(len(values), 4 * MAX_CELLS)) - 1)
    return np.linspace(values[0], values[-1], round(steps) + 1)
