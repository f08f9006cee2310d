"""What the ports are timed against, where that is a pin of the clock tree, and the uncertainty of hold checks."""

from itertools import pairwise
from typing import NamedTuple

from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.host.sta.paths import plain_names


class PortTiming(NamedTuple):
    """Names are plain.

    Attributes:
        clock_sources: the pin or port that each generated clock is defined on.
        references: the `-reference_pin` of each port that has one.
        hold_uncertainty: the most that any clock or pin has, in ps.
    """

    clock_sources: dict[str, str]
    references: dict[str, str]
    hold_uncertainty: float


def read_port_timing(host: Host) -> PortTiming:
    """Read it from the timer, and from the SDC that it writes."""
    words = host.call_list("espalier::host::generated_sources")
    sources = dict(zip(words[::2], plain_names(words[1::2]), strict=True))
    references, uncertainty = {}, 0.0
    commands = ("set_input_delay", "set_output_delay", "set_clock_uncertainty")
    for command, *words in map(tcl_list.split, host.call_list("espalier::host::sdc_statements", commands)):
        if command == "set_clock_uncertainty" and "-setup" not in words:
            uncertainty = max(uncertainty, *(float(word) for word in words if word.replace(".", "", 1).isdigit()), 0.0)
        elif pin := dict(pairwise(words)).get("-reference_pin"):
            port, pin = plain_names([tcl_list.split(words[-1])[-1], tcl_list.split(pin)[-1]])
            references[port] = pin
    return PortTiming(sources, references, uncertainty * float(host.call("sta::time_ui_sta", 1.0)) * 1e12)
