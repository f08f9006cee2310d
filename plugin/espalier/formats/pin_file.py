"""A net's pins in a CSV or text file: a row for each, with the driver first."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats
from espalier.core.errors import InputError
from espalier.formats.tables import Row, as_values, check_size, is_number, read_rows

_ROLES = {
    "x": "x",
    "y": "y",
    "name": "name",
    "pin": "name",
    "net": "net",
    "load": "load",
    "cap": "load",
    "capacitance": "load",
    "slack": "slack",
}
_FILLER = {"pin", "name", "coord", "coordinate", "pos", "position", "in", "id"}
_SUMMARIES = {"total", "totals", "grand total", "subtotal"}
_LENGTHS = {"nm", "um", "\N{GREEK SMALL LETTER MU}m", "micron", "microns", "mm", "cm", "m", "dbu"}
_FARADS = {"": 1e-15, "ff": 1e-15, "af": 1e-18, "pf": 1e-12, "nf": 1e-9, "f": 1.0}
_SECONDS = {"": 1e-12, "ps": 1e-12, "fs": 1e-15, "ns": 1e-9, "s": 1.0}

Columns = dict[str, tuple[int, str]]  # a role's place and unit


class PinList(NamedTuple):
    """One net. Loads and slacks are in farads and seconds for each pin, or None if the file has no such column."""

    points: Array
    names: list[str]
    loads: Floats | None
    slacks: Floats | None
    ignored: list[str]  # the headings of other columns


def read_pins(path: Path, *, net: str | None = None, driver: str | None = None) -> PinList:
    """Read rows of `x y` or `name x y`, or columns under a header: x, y and perhaps name, load, slack and net.

    Args:
        path: the file.
        net: which net to take, where the file has several.
        driver: the pin to put first. A pin without a name is called by its place in the file, from 0.
    """
    try:
        columns, rows, ignored = _table(read_rows(path))
        rows = _rows_of_net(rows, columns, net)
        names = [row.fields[columns["name"][0]] if "name" in columns else "" for row in rows]
        names = [name or str(place) for place, name in enumerate(names)]
        if names[-1].lower() in _SUMMARIES:
            raise InputError(f"line {rows[-1].line} looks like a sum and not a pin; remove it, or rename the pin")
        first = 0 if driver is None else pin_number(names, driver)
        rows.insert(0, rows.pop(first))
        names.insert(0, names.pop(first))
        loads = _quantities(rows, columns, "load", _FARADS, None)
        slacks = _quantities(rows, columns, "slack", _SECONDS, math.inf)
        return PinList(_points(rows, columns), names, loads, slacks, ignored)
    except InputError as error:
        raise InputError(f"{path}: {error}", 754) from None


def pin_number(names: list[str], name: str) -> int:
    """The place of the one pin with this name."""
    if names.count(name) != 1:
        problem = "several pins are" if name in names else "no pin is"
        raise InputError(f"{problem} called {name!r}; the pins are {_some(names)}", 755)
    return names.index(name)


def _table(rows: list[Row]) -> tuple[Columns, list[Row], list[str]]:
    """The columns, the rows under any title and header, and the headings that mean nothing to us."""
    content = [row for row in rows if not row.is_comment]
    for place, row in enumerate(rows):
        headings = [_heading(field) for field in row.fields]
        if {"x", "y"} <= {role for role, _ in headings}:
            body = [each for each in content if each.line > row.line and each.fields != row.fields]
            # NumPy saves a header as a comment, but a comment may also just speak of x and y.
            if body and (not row.is_comment or _heads(rows[place + 1], headings)):
                return _with_header(row, headings, body)
        elif not row.is_comment and sum(map(is_number, row.fields)) >= 2:
            first = content.index(row)
            return *_without_header(content[:first], content[first:]), []
    raise InputError("there are no pins; give a row of x and y for each, with the driver first")


def _heading(field: str) -> tuple[str, str]:
    """The role and the unit in a heading such as `Pin X (um)`; no role if it is not one of ours."""
    words = re.findall(r"[^\W_]+", field.lower())
    role, *unit = [word for word in words if word not in _FILLER] or words or [""]
    return (_ROLES.get(role, ""), "".join(unit)) if len(unit) < 3 else ("", "")


def _heads(row: Row, headings: list[tuple[str, str]]) -> bool:
    return len(row.fields) == len(headings) and not row.is_comment and any(map(is_number, row.fields))


def _with_header(header: Row, headings: list[tuple[str, str]], body: list[Row]) -> tuple[Columns, list[Row], list[str]]:
    check_size(len(body) * len(headings))
    body = [_padded(row, len(headings)) for row in body]
    units = [field.strip("()[]").lower() for field in body[0].fields]
    if len(body) > 1 and units[[role for role, _ in headings].index("x")] in _LENGTHS:
        body.pop(0)
        headings = [(role, unit or below) for (role, unit), below in zip(headings, units, strict=True)]
    columns: Columns = {}
    for place, (role, unit) in enumerate(headings):
        if role in columns and role != "name":
            raise InputError(f"line {header.line} has two columns for {role}; rename or remove one")
        if role:
            columns.setdefault(role, (place, unit))
    return (
        columns,
        body,
        [field for field, (role, _) in zip(header.fields, headings, strict=True) if field and not role],
    )


def _without_header(above: list[Row], rows: list[Row]) -> tuple[Columns, list[Row]]:
    filled = [place for place, field in enumerate(rows[0].fields) if field]
    has_name = len(filled) == 3 and not is_number(rows[0].fields[filled[0]])
    if len(filled) != 2 + has_name:
        raise InputError(f"line {rows[0].line} has {len(filled)} values; add a header that names the columns x and y")
    for line, fields, _ in above:
        # A line of the same shape is a header that we do not know, or a driver with a slip in it.
        is_alike = sum(map(bool, fields)) == len(filled) and line == rows[0].line - 1
        if is_alike or (any(map(is_number, fields)) and len(fields) <= len(rows[0].fields)):
            raise InputError(f"line {line} is neither a pin nor a header with x and y; correct it, or start it with #")
    columns = {role: (place, "") for role, place in zip(["y", "x", "name"], reversed(filled), strict=False)}
    check_size(len(rows) * (filled[-1] + 1))
    return columns, [_padded(row, filled[-1] + 1) for row in rows]


def _padded(row: Row, width: int) -> Row:
    if any(row.fields[width:]):
        raise InputError(f"line {row.line} has more than the table's {width} values; check its separators")
    return Row(row.line, row.fields + [""] * (width - len(row.fields)))


def _rows_of_net(rows: list[Row], columns: Columns, net: str | None) -> list[Row]:
    if "net" not in columns:
        if net is not None:
            raise InputError("there is no net column to choose from; leave out --net")
        return rows
    nets: dict[str, list[Row]] = {}
    name = ""
    for row in rows:
        name = row.fields[columns["net"][0]] or name  # a spreadsheet may name a net on its first row only
        nets.setdefault(name, []).append(row)
    if net is None and len(nets) == 1:
        return rows
    if net is None or net not in nets:
        raise InputError(f"choose one of its {len(nets):,} nets with --net: {_some(list(nets))}")
    return nets[net]


def _points(rows: list[Row], columns: Columns) -> Array:
    (x, x_unit), (y, y_unit) = columns["x"], columns["y"]
    if x_unit and y_unit and x_unit != y_unit:
        raise InputError(f"x is in {x_unit} and y in {y_unit}; use one unit")
    points = np.array(as_values([(line, fields[column]) for line, fields, _ in rows for column in (x, y)])).reshape(
        -1, 2
    )
    if not np.isfinite(points).all():
        raise InputError(f"line {rows[np.isfinite(points).all(axis=1).argmin()].line}: coordinates must be finite")
    return points


def _quantities(
    rows: list[Row], columns: Columns, role: str, units: dict[str, float], blank: float | None
) -> Floats | None:
    """A column in SI units. The driver's cell may be empty, and so may others where `blank` has a value."""
    if role not in columns:
        return None
    column, unit = columns[role]
    if unit not in units:
        raise InputError(f"the unit {unit!r} of {role} is unknown; use one of {', '.join(filter(None, units))}")
    cells = [(line, fields[column].strip("-") and fields[column]) for line, fields, _ in rows]
    given = [place for place, (_, text) in enumerate(cells) if text or (place and blank is None)]
    values = np.full(len(rows), blank or 0.0)
    values[given] = np.array(as_values([cells[place] for place in given]), dtype=np.float64) * units[unit]
    return values


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + ", ..." * (len(names) > 8)
