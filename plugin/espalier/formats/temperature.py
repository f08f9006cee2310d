"""A user's temperature map: rows of x, y and temperature, as a thermal tool or a spreadsheet saves them."""

import codecs
import csv
import math
import os
import re
import unicodedata
from pathlib import Path

import numpy as np

from espalier.analysis.temperature import TemperatureMap
from espalier.core.arrays import Floats
from espalier.core.errors import InputError

MAX_BYTES = 64 << 20
MAX_CELLS = 512
_LOG_NUMBER = 170
_HEADING = re.compile(r"(x|y|temperature|temp|t|celsius|kelvin)(?:[\s_(\[/]+(?:deg\w*\s*)?°?(\w+)[)\]]?)?")
_MICROMETRES = {"": 1.0, "um": 1.0, "μm": 1.0, "micron": 1.0, "microns": 1.0, "nm": 1e-3, "mm": 1e3, "m": 1e6}
_TO_CELSIUS = {"": 0.0, "c": 0.0, "celsius": 0.0, "k": -273.15, "kelvin": -273.15}
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_NUMBER_START = re.compile(r"[-+]?[.,]?\d")

Row = tuple[int, list[str]]


def read_temperature_map(path: str | os.PathLike[str]) -> TemperatureMap:
    """Read a map, whose lengths are then in micrometres.

    Each row holds x and y in micrometres and the temperature in Celsius, parted by commas, semicolons, tabs or spaces.
    A header may order the columns, add others and give units, as in `x (mm), y (mm), temperature (K)`. Samples need
    not lie on a grid. Titles above the table, blank rows and `#` comments are skipped.
    """
    try:
        return _gridded(_samples(_rows(_text(Path(path)))))
    except OSError as error:
        raise InputError(f"Cannot read the temperature map {path}: {error.strerror}.", _LOG_NUMBER) from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"Cannot use the temperature map {path}: {error}.", _LOG_NUMBER) from None


def _text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(f"it is larger than {MAX_BYTES >> 20} MB; save it on a coarser grid")
    try:
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    if "\0" in text:
        raise InputError("it is not text; save it as CSV")
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").replace("\x1a", "")


def _rows(text: str) -> list[Row]:
    """The fields of each line that has any, with the line's number."""
    lines = [(number, line.partition("#")[0]) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line.strip(' \t,;|"')]
    last = lines[-1][1].strip() if lines else ""
    separator = next((mark for mark in ";\t|," if last.count(mark) >= 2), None)
    if separator is None:
        return [(number, re.split(r"\s+(?![\s(\[])", line.strip())) for number, line in lines]
    table = csv.reader((line for _, line in lines), delimiter=separator, skipinitialspace=True)
    return [(lines[table.line_num - 1][0], [field.strip() for field in fields]) for fields in table]


def _samples(rows: list[Row]) -> Floats:
    """Rows of x and y in micrometres and the temperature in Celsius."""
    for place, (line, fields) in enumerate(rows):
        headings = _headings(fields)
        if len(headings) == 3 and place + 1 < len(rows):
            (x, x_unit), (y, y_unit), (t, t_unit) = (headings[name] for name in "xyt")
            if not {x_unit, y_unit} <= set(_MICROMETRES) or t_unit not in _TO_CELSIUS:
                raise InputError(f"line {line} has an unknown unit; use nm, um, mm or m, and C or K")
            body = [row for row in rows[place + 1 :] if row[1] != fields]
            scales = _MICROMETRES[x_unit], _MICROMETRES[y_unit], 1
            return _numbers(body, [x, y, t], len(fields)) * scales + (0, 0, _TO_CELSIUS[t_unit])
        if sum(bool(_NUMBER_START.match(field)) for field in fields) >= 2:
            if place and len([field for field in rows[place - 1][1] if field]) == 3 and _headings(rows[place - 1][1]):
                raise InputError(f"line {rows[place - 1][0]} must name the columns x, y and temperature")
            return _numbers([(number, [field for field in row if field]) for number, row in rows[place:]], [0, 1, 2], 3)
    raise InputError("it has no rows of x, y and temperature")


def _headings(fields: list[str]) -> dict[str, tuple[int, str]]:
    """The column and unit of those of x, y and t that a row names."""
    found: dict[str, tuple[int, str]] = {}
    for column, field in enumerate(fields):
        if match := _HEADING.fullmatch(field.lower()):
            name, unit = match.groups("")
            found.setdefault(name if name in "xy" else "t", (column, unit or (name if name in _TO_CELSIUS else "")))
    return found


def _numbers(rows: list[Row], columns: list[int], width: int) -> Floats:
    for line, fields in rows:
        if len(fields) <= max(columns) or any(fields[width:]):
            raise InputError(f"line {line} has {len(fields)} values, not {width}; give x, y and temperature")
    cells = [(line, fields[column]) for line, fields in rows for column in columns]
    commas = [cell for cell in cells if "," in cell[1]]
    if commas and (all(_THOUSANDS.fullmatch(text) for _, text in commas) or any("." in text for _, text in cells)):
        line, text = commas[0]
        raise InputError(f"line {line}: the comma in {text!r} may mark decimals or thousands; write plain numbers")
    return np.array([_number(*cell) for cell in cells]).reshape(-1, 3)


def _number(line: int, text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"line {line}: {text!r} is not a number; correct or remove the row")
    return value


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
