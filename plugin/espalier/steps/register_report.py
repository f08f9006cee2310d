"""The table by register, as the report's text."""

import itertools

from espalier.core.columns import aligned
from espalier.formats.register_table import asked_by, cells_of
from espalier.model.schedule import CHECKS, RegisterRow

_KEY = """\
  Times are in ps. Balanced, Wanted and Reached are latencies when the tree was built, at the slowest corner.
  The timer gives Latency now, and Shift is how much later that is than the balanced latency.
  Each check has the worst slack of the paths into or out of the register, then what skew has spent of it.
  Less than nothing spent is a gain."""
_UNTIMED = (
    "  The timer does not see this tree. For slacks, read the libraries and the SDC, and run set_propagated_clock."
)


def describe(rows: list[RegisterRow], most: int | None) -> list[str]:
    """The rows of the first `most` registers."""
    registers = [[*group] for _, group in itertools.groupby(rows, lambda row: row.pin.name)]
    shown = registers[:most]
    title = f"Registers: {len(shown)} of {len(registers)}, those furthest from balance first"
    if len(shown) < len(registers):
        title += ". -registers, -file and -csv list more"
    checks = [word for check in CHECKS for word in (check.replace("_", " ").capitalize(), "spent")]
    lines = [["Pin", "Balanced", "Wanted", "Reached", "Corner", "Latency", "Shift", *checks, "Asked for by"]]
    for register in shown:
        for number, cells in enumerate(map(cells_of, register)):
            built = [cells[key] for key in ("pin", "balanced_ps", "wanted_ps", "reached_ps")]
            now = [cells["corner"], cells["latency_ps"], cells["shift_ps"]]
            now += [cells[f"{check}_{what}_ps"] for check in CHECKS for what in ("slack", "spent")]
            if number:
                lines.append([""] * len(built) + [cell or "-" for cell in now] + [""])
            else:
                lines.append([*built, *(cell or "-" for cell in now), asked_by(cells)])
    sides = ["<", *">>>", "<", *">" * (2 + len(checks)), "<"]
    if len(shown[0]) == 1:
        corner = lines[0].index("Corner")
        for line in sides, *lines:
            del line[corner]
    table = aligned(lines, "".join(sides)).splitlines()
    return [title, _KEY if rows[0].corner else _UNTIMED, *(f"  {line}" for line in table)]
