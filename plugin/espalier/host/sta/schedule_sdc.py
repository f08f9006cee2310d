"""A clock schedule as SDC, which clock tree synthesis reads back as each pin's offset from its clock's latency."""

import re

import numpy as np

from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.schedule import Schedule

_HEADER = """\
# The clock latencies that Espalier reached, in units of {unit:g} ps. Read this file after the design's SDC, and before
# clock tree synthesis. Each pin is then clocked as much later than its clock's latency as it is here.
# Edit a line to move its register. Delete a line to leave its register to Espalier.
"""
_MATCHES_ITSELF = re.compile(r'[^-"{*?\s][^*?\s]*')  # the get_ commands take a list of patterns, or an option


def schedule_sdc(host: Host, schedule: Schedule) -> bytes:
    """In the timer's unit of time. Pins that were excluded from balancing are left out."""
    unit = float(f"{float(host.call('sta::unit_scale', 'time')) * 1e12:.6g}")

    def line(latency: float, kind: str, name: str) -> str:
        word = f"{{{name}}}" if re.fullmatch(r"(?:[^{}\\]|\\[^\n])*", name) else tcl_list.join([name])
        finder = f"get_{kind}s" if _MATCHES_ITSELF.fullmatch(name) else f"sta::find_{kind}"
        return f"set_clock_latency {round(latency, 1) / unit:.7g} [{finder} {word}]\n"

    lines = [line(latency, "clock", clock) for clock, latency in sorted(schedule.latencies.items())]
    # A macro's latency is that of its pin, so it is set against the registers' and not against its own balance.
    usual = schedule.group_means(np.array([pin.balanced for pin in schedule.pins]))
    lines += [
        line(schedule.latencies[pin.clock] + pin.reached - balanced, "pin", pin.name)
        for pin, balanced in sorted(zip(schedule.pins, usual.tolist(), strict=True))
        if pin.reason != "excluded" and pin.clock
    ]
    return (_HEADER.format(unit=unit) + "".join(lines)).encode()
