"""The lithography table as CSV: a row for each weak shape alone, and for each pair at each distance."""

import csv
import io
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from espalier.core.errors import InputError
from espalier.core.files import check_format
from espalier.formats.columns import Column, columns_of
from espalier.formats.tables import Row, read_rows, read_start
from espalier.model.litho_table import MOST_STEPS, OTHER, POINTS, SAME, SHAPES, LayerTable, LithoTable

FORMAT = 1
_MOST_ROWS = 200_000
_LARGEST_ERROR = 10_000  # nm. The router sums them as integers.
_STEP_RANGE = (5, 2000)  # nm
_LEAST_ERROR = 0.005  # nm. Less would be written as 0.
_BAD_TABLE = 1402
_ALONE, _NETS = "none", ("other", "same")
_NM = {"": 1.0, "nm": 1.0, "um": 1e3}
_COLUMNS = {
    **{name: Column((name,)) for name in ("layer", "first", "second", "nets")},
    **{name: Column((name,), _NM) for name in ("step", "along", "across", "error")},
}


class _Entry(NamedTuple):
    layer: str
    first: str
    second: str
    nets: str
    step: float
    along: float
    across: float
    error: float


def litho_table_text(table: LithoTable, remark: str) -> str:
    text = io.StringIO()
    text.write(f"format,{FORMAT}\n# {remark}\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(f"{name} (nm)" if column.units else name for name, column in _COLUMNS.items())
    for name, (step, alone, pairs) in table.items():
        for shape, error in zip(SHAPES, alone, strict=True):
            writer.writerow([name, shape, _ALONE, _NETS[SAME], f"{step:g}", 0, 0, f"{error:.2f}"])
        for nets, first, second, along, across in np.argwhere(np.abs(pairs) >= _LEAST_ERROR).tolist():
            if first <= second:
                lengths = (f"{count * step:g}" for count in (1, along, across))
                error = pairs[nets, first, second, along, across]
                writer.writerow([name, SHAPES[first], SHAPES[second], _NETS[nets], *lengths, f"{error:.2f}"])
    return text.getvalue()


def read_litho_table(path: str | Path, read: Callable[[str, int], bytes] = read_start) -> LithoTable:
    """What the file leaves out is 0."""
    try:
        rows = read_rows(path, read)
        check_format("it", _version(rows), FORMAT, _BAD_TABLE)
        lines, columns = columns_of([row for row in rows if not _is_version(row)], _COLUMNS, _MOST_ROWS)
        return _table(dict(zip(lines, map(_Entry, *columns.values()), strict=True)))
    except OSError as error:
        raise InputError(f"Cannot read the lithography table {path}: {error.strerror}.", _BAD_TABLE) from None
    except InputError as error:
        raise InputError(f"Cannot use the lithography table {path}: {str(error).rstrip('.')}.", _BAD_TABLE) from None


def _is_version(row: Row) -> re.Match[str] | None:
    return re.fullmatch(r"\W*format\W+(\d{1,9})(?:[.,]0*)?\W*", " ".join(row.fields), re.IGNORECASE)


def _version(rows: list[Row]) -> int:
    return max((int(match[1]) for match in map(_is_version, rows) if match), default=FORMAT)


def _table(entries: dict[int, _Entry]) -> LithoTable:
    table: LithoTable = {}
    errors: dict[tuple[str, tuple[int, ...]], float] = {}
    for line, entry in entries.items():
        layer = table.setdefault(entry.layer, LayerTable.empty(entry.step, MOST_STEPS))
        try:
            place = _place(entry, layer.step)
        except ValueError as error:
            raise InputError(f"line {line}: {error}") from None
        if errors.setdefault((entry.layer, place), entry.error) != entry.error:
            raise InputError(f"line {line} gives another error for the same shapes and distance; keep one")
        if len(place) == 1:
            layer.alone[place] = entry.error
        else:
            nets, first, second, along, across = place
            layer.pairs[nets, [first, second], [second, first], along, across] = entry.error
    return {name: _trimmed(layer) for name, layer in table.items()}


def _place(entry: _Entry, step: float) -> tuple[int, ...]:
    """Where a row goes in `LayerTable.alone` or in `LayerTable.pairs`."""
    if not _STEP_RANGE[0] <= entry.step <= _STEP_RANGE[1] or not math.isclose(entry.step, step):
        raise ValueError("give each layer one step, from {} to {} nm".format(*_STEP_RANGE))
    if abs(entry.error) > _LARGEST_ERROR:
        raise ValueError(f"an error may be at most {_LARGEST_ERROR} nm")
    first, second = _choice(entry.first, SHAPES), _choice(entry.second, (*SHAPES, _ALONE))
    if second == len(SHAPES):
        return (first,)
    nets = _choice(entry.nets, _NETS)
    if nets != OTHER and max(first, second) >= POINTS:
        raise ValueError(f"only {', '.join(SHAPES[:POINTS])} pair within the same net")
    counts = [distance / step for distance in (entry.along, entry.across)]
    if any(abs(count - round(count)) > 1e-3 or not 0 <= round(count) < MOST_STEPS for count in counts):
        raise ValueError(f"a distance must be a whole number of steps of {step:g} nm, from 0 to {MOST_STEPS - 1}")
    return nets, *sorted((first, second)), *map(round, counts)


def _choice(text: str, names: tuple[str, ...]) -> int:
    name = re.sub(r"[\s-]+", "_", text.lower())
    if name not in names:
        raise ValueError(f"{text!r} is none of {', '.join(names)}")
    return names.index(name)


def _trimmed(layer: LayerTable) -> LayerTable:
    steps = int(np.argwhere(layer.pairs)[:, 3:].max(initial=0)) + 1
    return layer._replace(pairs=layer.pairs[..., :steps, :steps].copy())
