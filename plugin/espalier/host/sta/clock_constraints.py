"""The timing constraints that bear on a clock tree: limits, port drivers and wished latencies."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.host.sta.constraints import objects_in
from espalier.host.sta.liberty import Libraries
from espalier.model.clock_network import Limits, PortDrive

_NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")
_COMMANDS = {"set_driving_cell", "set_drive", "set_input_transition", "set_clock_latency", "set_load"}
_COMMANDS |= {"set_max_transition", "set_max_capacitance", "set_max_fanout", "set_min_pulse_width"}
_FLAGS_WITH_VALUES = {"-library", "-lib_cell", "-pin", "-from_pin", "-clock"}
_FLAGS_WITH_VALUES |= {"-input_transition_rise", "-input_transition_fall"}


def plain(name: str) -> str:
    """A name without escapes, on which the database and the constraints agree."""
    return name.replace("\\", "")


class _Command:
    """One constraint: its flags, its number and its object."""

    def __init__(self, name: str, words: list[str]) -> None:
        self.name = name
        last = words.pop()
        self.kind, target = next(objects_in(last), (last, ""))
        self.target = plain(target)
        self.flags: dict[str, str] = {}
        self.value = math.nan
        rest = iter(words)
        for word in rest:
            if _NUMBER.fullmatch(word):
                self.value = float(word)
            else:
                self.flags[word] = next(rest) if word in _FLAGS_WITH_VALUES else ""
        if _NUMBER.fullmatch(self.kind):  # a limit on every clock names no object
            self.value, self.kind = float(self.kind), "current_design"

    @property
    def levels(self) -> list[str]:
        """The pulses that a limit on their width is for."""
        return [level for level in ("-high", "-low") if level in self.flags] or ["-high", "-low"]


class ClockConstraints:
    """The constraints in force, in ps, fF and kOhm.

    Attributes:
        named: the plain names of the cells and nets that a constraint mentions, which must therefore stay.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self._ps, self._ff, self._kohm = map(float, host.call_list("espalier::host::unit_scales"))
        self._commands: dict[str, list[_Command]] = defaultdict(list)
        named = []
        for name, *words in map(tcl_list.split, host.call_list("espalier::host::sdc_statements")):
            mentioned = [found for word in words if word.startswith(("get_", "{get_")) for found in objects_in(word)]
            named += [target for query, target in mentioned if query in ("get_pins", "get_cells", "get_nets")]
            if name in _COMMANDS:
                self._commands[name].append(_Command(name, words))
        self.named = {plain(name) for name in named} | {plain(name).rpartition("/")[0] for name in named}

    def max_slew(self, clocks: list[str]) -> float:
        """The tightest transition limit on the design or on the path of one of these clocks."""
        return self._limit("set_max_transition", clocks) * self._ps

    def max_load(self) -> float:
        """The design's limit on the capacitance of a net."""
        return self._limit("set_max_capacitance", []) * self._ff

    def max_fanout(self) -> float:
        """The design's limit on the fanout of a net."""
        return self._limit("set_max_fanout", [])

    def pulse_widths(self, clocks: list[str]) -> dict[str, float]:
        """The widest "-high" and "-low" pulse that the design or one of these clocks asks for, if any does."""
        commands = sorted(self._bearing_on("set_min_pulse_width", clocks), key=lambda command: command.value)
        return {level: command.value * self._ps for command in commands for level in command.levels}

    def pulse_widths_by_name(self) -> dict[str, dict[str, float]]:
        """Likewise for each pin and cell that has limits of its own."""
        widths: dict[str, dict[str, float]] = {}
        for command in self._commands["set_min_pulse_width"]:
            if command.kind in ("get_pins", "get_cells"):
                widths.setdefault(command.target, {}).update(dict.fromkeys(command.levels, command.value * self._ps))
        return widths

    def port_load(self, port: str) -> float:
        """The capacitance outside an output port."""
        return max((command.value for command in self._on("set_load", "get_ports", port)), default=0.0) * self._ff

    def port_slew(self, port: str) -> float:
        """A port's own limit on transition."""
        return self._own_limit("set_max_transition", "get_ports", port) * self._ps

    def driver_limits(self, instance: str, pin: str) -> Limits:
        """The limits on a cell's output pin, or with no instance, on an input port."""
        if instance:
            return Limits(load=self._own_limit("set_max_capacitance", "get_pins", f"{instance}/{pin}") * self._ff)
        fanout = self._own_limit("set_max_fanout", "get_ports", pin)
        if self.max_fanout() < math.inf:
            fanout = min(fanout, float(self._host.call("espalier::host::port_fanout_limit", pin)))
        return Limits(self.port_slew(pin), self._own_limit("set_max_capacitance", "get_ports", pin) * self._ff, fanout)

    def port_drive(self, port: str, libraries: Libraries, corner: int) -> PortDrive:
        """What drives an input port."""
        for command in self._on("set_driving_cell", "get_ports", port):
            slew = float(command.flags.get("-input_transition_rise", 0)) * self._ps
            return PortDrive(libraries.cell(command.flags["-lib_cell"], corner), 0.0, slew)
        resistance, slew = (
            max((command.value for command in self._on(name, "get_ports", port)), default=0.0)
            for name in ("set_drive", "set_input_transition")
        )
        return PortDrive(None, resistance * self._kohm, slew * self._ps)

    def source_latency(self, clock: str, pin: str) -> float:
        """The delay before a clock reaches the pin or port that it is defined on."""
        sourced = [c for c in self._commands["set_clock_latency"] if "-source" in c.flags]
        values = [c.value for c in sourced if c.kind != "get_clocks" and c.target == plain(pin)]
        values = values or [c.value for c in sourced if (c.kind, c.target) == ("get_clocks", plain(clock))]
        return sum(values) / max(len(values), 1) * self._ps

    def wished_offsets(self) -> dict[str, float]:
        """By plain pin name, how far `set_clock_latency` puts a pin after the latency given to the clocks."""
        latencies = [c for c in self._commands["set_clock_latency"] if "-source" not in c.flags]
        usual = max((command.value for command in latencies if command.kind == "get_clocks"), default=0.0)
        return {c.target: (c.value - usual) * self._ps for c in latencies if c.kind == "get_pins"}

    def _own_limit(self, name: str, kind: str, target: str) -> float:
        return min((command.value for command in self._on(name, kind, target)), default=math.inf)

    def _limit(self, name: str, clocks: list[str]) -> float:
        return min((command.value for command in self._bearing_on(name, clocks)), default=math.inf)

    def _bearing_on(self, name: str, clocks: list[str]) -> Iterator[_Command]:
        for command in self._commands[name]:
            on_clock = (
                command.kind == "get_clocks"
                and command.target in map(plain, clocks)
                and "-data_path" not in command.flags
            )
            if on_clock or command.kind == "current_design":
                yield command

    def _on(self, name: str, kind: str, target: str) -> list[_Command]:
        return [c for c in self._commands[name] if (c.kind, c.target) == (kind, plain(target))]
