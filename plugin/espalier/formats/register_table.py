"""The table by register as CSV: a row for each clock pin and corner, with times in ps."""

import csv
import io
import math
from collections.abc import Iterable, Mapping

from espalier.model.names import plain
from espalier.model.schedule import CHECKS, RegisterRow

COLUMNS = ["pin", "clock", "balanced_ps", "wanted_ps", "reached_ps", "reason", "path_from", "path_to", "corner"]
COLUMNS += ["latency_ps", "shift_ps", *(f"{check}_{what}_ps" for check in CHECKS for what in ("slack", "spent"))]
# A spreadsheet takes text that starts so for a formula, unless an apostrophe comes first.
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")


def cells_of(row: RegisterRow) -> dict[str, str]:
    """A row's text by column. Names are as the timer prints them, and a time that is not known is empty."""
    pin, (launch, capture) = row.pin, row.pin.path or ("", "")
    values = [pin.name, pin.clock, pin.balanced, pin.wanted, pin.reached, pin.reason, launch, capture, row.corner]
    values += [row.latency, row.shift, *(time for pair in zip(row.slacks, row.spent, strict=True) for time in pair)]
    return dict(zip(COLUMNS, map(_text, values), strict=True))


def asked_by(cells: Mapping[str, str]) -> str:
    """In words, what asked for a row's latency."""
    if cells["path_to"]:
        return f"{cells['reason']}, {cells['path_from']} -> {cells['path_to']}"
    return {"constraint": "set_clock_latency", "excluded": "-exclude_pins"}.get(cells["reason"], cells["reason"])


def register_csv(rows: Iterable[RegisterRow]) -> bytes:
    """The content of the file."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(COLUMNS)
    for row in rows:
        writer.writerow(
            f"'{cell}" if cell.startswith(_GUARDED) and not column.endswith("_ps") else cell
            for column, cell in cells_of(row).items()
        )
    return text.getvalue().encode()


def parse_register_csv(content: bytes) -> list[dict[str, str]]:
    """What `cells_of` gave for each row."""
    rows = csv.DictReader(io.StringIO(content.decode()))
    return [{column: cell.removeprefix("'") for column, cell in row.items()} for row in rows]


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{round(value, 1) + 0:.1f}"
    return plain(str(value))
