"""The derates, clock latencies and exceptions that the host's timer holds but has no command to report."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from espalier.host.link import tcl_list
from espalier.host.link.connection import Host

_EXCEPTIONS = ("set_false_path", "set_multicycle_path", "set_max_delay", "set_min_delay", "group_path")
_NUMBER = re.compile(r"-?\d+(\.\d*)?")


@dataclass
class Constraints:
    """Pairs are [early, late], and times are in ps.

    Attributes:
        clock_derates: on the cells of a clock network.
        cell_derates, wire_derates: on data paths. The early ones are the least that any object has.
        source_latencies, network_latencies: by clock.
        pin_latencies: by pin or port.
        throughs: (SDC command, name) of each object that an exception goes through.
        is_propagated: whether any clock is, anywhere.
    """

    clock_derates: list[float] = field(default_factory=lambda: [1.0, 1.0])
    cell_derates: list[float] = field(default_factory=lambda: [1.0, 1.0])
    wire_derates: list[float] = field(default_factory=lambda: [1.0, 1.0])
    source_latencies: dict[str, list[float]] = field(default_factory=dict)
    network_latencies: dict[str, list[float]] = field(default_factory=dict)
    pin_latencies: dict[str, list[float]] = field(default_factory=dict)
    throughs: list[tuple[str, str]] = field(default_factory=list)
    is_propagated: bool = False


def read_constraints(host: Host) -> Constraints:
    """Read them from the SDC that the timer writes."""
    commands = ("set_timing_derate", "set_clock_latency", "set_propagated_clock", *_EXCEPTIONS)
    ps = float(host.call("sta::time_ui_sta", 1.0)) * 1e12
    found = Constraints()
    for statement in host.call_list("espalier::host::sdc_statements", commands):
        command, *words = tcl_list.split(statement)
        if command == "set_timing_derate":
            _add_derate(found, words)
        elif command == "set_clock_latency":
            _add_latency(found, words, ps)
        elif command == "set_propagated_clock":
            found.is_propagated = True
        else:
            passed = (objects for flag, objects in pairwise(words) if flag.endswith("through"))
            found.throughs += [entry for objects in passed for entry in objects_in(objects)]
    return found


def _add_derate(found: Constraints, words: list[str]) -> None:
    side, factor, is_global = int("-late" in words), _value(words), bool(_NUMBER.fullmatch(words[-1]))
    on_cells, on_wires = ("-cell_check" not in words and other not in words for other in ("-net_delay", "-cell_delay"))
    if is_global and on_cells and "-data" not in words:
        found.clock_derates[side] = factor
    for applies, derates in ((on_cells, found.cell_derates), (on_wires, found.wire_derates)):
        if applies and "-clock" not in words and (is_global or side == 0):
            derates[side] = factor if is_global else min(factor, derates[side])


def _add_latency(found: Constraints, words: list[str], ps: float) -> None:
    for command, name in objects_in(words[-1]):
        if "-source" in words:
            # A pin's source latency counts only at the source of a clock, which -clock names.
            names = (
                [clock for _, clock in objects_in(words[words.index("-clock") + 1])] if "-clock" in words else [name]
            )
            entries = [found.source_latencies.setdefault(clock, [0.0, 0.0]) for clock in names]
        else:
            table = found.network_latencies if command == "get_clocks" else found.pin_latencies
            entries = [table.setdefault(name, [0.0, 0.0])]
        for side, others in enumerate(({"-max", "-late"}, {"-min", "-early"})):
            if not others & set(words) and "-fall" not in words:
                for entry in entries:
                    entry[side] = _value(words) * ps


def _value(words: list[str]) -> float:
    return float(next(word for word in words if _NUMBER.fullmatch(word)))


def objects_in(text: str) -> Iterator[tuple[str, str]]:
    """Each (SDC command, name) in one word of a statement, however nested."""
    words = tcl_list.split(text)
    if len(words) == 2 and words[0].startswith("get_") and " " not in words[0]:
        yield words[0], words[1]
    elif words != [text]:
        for word in words:
            yield from objects_in(word)
