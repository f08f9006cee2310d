"""The hold and removal checks in an SDF file as OpenSTA writes it. Those that a constant turns off are there too."""

import re
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats
from espalier.formats.sdf import picoseconds

_PIN = r"(?:\(COND .*? )?(?:\((pos|neg)edge )?([^\s()]+)\)*"  # with no edge where both have the same time
_ENTRY = re.compile(rf"\((?:INSTANCE (.*)\)\n|(HOLD|REMOVAL) {_PIN} {_PIN} \(([-\d.]+):[-\d.]*:([-\d.]+)\))")


class HoldTimes(NamedTuple):
    """A row for each check and edge of its data. `times` are in ps, the larger of the early and the late one."""

    pins: list[str]
    clock_pins: list[str]
    data_falls: Bools
    clock_falls: Bools
    is_removal: Bools
    times: Floats


def read_hold_times(content: bytes) -> HoldTimes:
    """Parse an SDF file."""
    rows, instance = [], ""
    for name, kind, data_edge, pin, clock_edge, clock_pin, early, late in _ENTRY.findall(content.decode()):
        if not kind:
            instance = name
            continue
        for edge in [data_edge] if data_edge else ["pos", "neg"]:
            flags = edge == "neg", clock_edge == "neg", kind == "REMOVAL"
            rows.append((f"{instance}/{pin}", f"{instance}/{clock_pin}", *flags, max(float(early), float(late))))
    pins, clock_pins, *masks, times = zip(*rows, strict=True) if rows else [()] * 6
    data_falls, clock_falls, is_removal = np.array(masks, bool)
    return HoldTimes(
        [*pins], [*clock_pins], data_falls, clock_falls, is_removal, np.array(times) * picoseconds(content)
    )
