"""A table whose header names its columns, in any order and perhaps with units."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from espalier.core.errors import InputError
from espalier.formats.tables import Row, as_values, read_rows


class Column(NamedTuple):
    """The words that its heading may start with; and for numbers, the size of each unit, with "" for none."""

    headings: tuple[str, ...]
    units: Mapping[str, float] | None = None


def read_columns(path: Path, columns: Mapping[str, Column], most_rows: int) -> tuple[list[int], dict[str, list[Any]]]:
    """Each row's line, and the values of each column. Titles above the header, and other columns, are left out."""
    try:
        return columns_of(read_rows(path), columns, most_rows)
    except InputError as error:
        raise InputError(f"{path}: {error}.", 1209) from None


def columns_of(
    rows: list[Row], columns: Mapping[str, Column], most_rows: int
) -> tuple[list[int], dict[str, list[Any]]]:
    """The same from rows that have been read. An error names no file."""
    header = next((row for row in rows if all(_places(row, column) for column in columns.values())), None)
    if header is None:
        raise InputError(f"there is no header that names the columns {', '.join(columns)}; add one")
    body = [row for row in rows if row.line > header.line and not row.is_comment and row.fields != header.fields]
    if not 0 < len(body) <= most_rows:
        raise InputError(f"there are {len(body):,} rows; give from 1 to {most_rows:,}")
    for row in body:
        if any(row.fields[len(header.fields) :]):
            raise InputError(f"line {row.line} has more values than the header; check its separators")
    return [row.line for row in body], {name: _values(header, body, column) for name, column in columns.items()}


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", heading.lower().replace("\N{GREEK SMALL LETTER MU}", "u")) or [""]


def _places(header: Row, column: Column) -> list[int]:
    return [place for place, heading in enumerate(header.fields) if _words(heading)[0] in column.headings]


def _values(header: Row, body: list[Row], column: Column) -> list[Any]:
    place, *others = _places(header, column)
    if others:
        raise InputError(f"line {header.line} has two columns for {column.headings[0]}; rename or remove one")
    cells = [(row.line, "".join(row.fields[place : place + 1])) for row in body]
    if missing := [line for line, text in cells if not text]:
        raise InputError(f"line {missing[0]} has no {column.headings[0]}; correct or remove the row")
    if column.units is None:
        return [text for _, text in cells]
    unit = "".join(_words(header.fields[place])[1:])
    if unit not in column.units:
        known = ", ".join(filter(None, column.units)) or "none"
        raise InputError(f"{header.fields[place]!r} has a unit that is not known; use {known}")
    values = [value * column.units[unit] for value in as_values(cells)]
    if endless := [line for (line, _), value in zip(cells, values, strict=True) if not math.isfinite(value)]:
        raise InputError(f"line {endless[0]}: {column.headings[0]} must be finite")
    return values
