"""The constraints that the host's timer holds but has no command to report, from the SDC that it writes."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.host.sta.liberty import Libraries
from espalier.model.clock_network import Limits, PortDrive
from espalier.model.names import plain

EXCEPTIONS = ("set_false_path", "set_multicycle_path", "set_max_delay", "set_min_delay", "group_path")
_NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")
_FLAGS_WITH_VALUES = {"-library", "-lib_cell", "-pin", "-from_pin", "-clock", "-reference_pin", "-name"}
_FLAGS_WITH_VALUES |= {"-input_transition_rise", "-input_transition_fall"}

EarlyLate = list[float]


class Statement:
    """One constraint: its words, flags and number, and the kind and name of its object if it has one."""

    def __init__(self, command: str, words: list[str]) -> None:
        self.words, self.value = words, math.nan
        self.flags: dict[str, str] = {}
        rest, valued = iter(words), () if command == "set_timing_derate" else _FLAGS_WITH_VALUES
        for word in rest:
            if _NUMBER.fullmatch(word):
                self.value = float(word)
            else:
                self.flags[word] = next(rest, "") if word in valued else ""
        self.kind, self.name = next(objects_in(words[-1]), ("current_design", "")) if words else ("", "")

    def has(self, *flags: str) -> bool:
        """Whether it has any of these flags."""
        return any(flag in self.flags for flag in flags)

    @property
    def sides(self) -> list[int]:
        """Which of (early, late) it is for."""
        return [side for side, others in enumerate((("-max", "-late"), ("-min", "-early"))) if not self.has(*others)]

    @property
    def levels(self) -> list[str]:
        """The pulses that a limit on their width is for."""
        return [level for level in ("-high", "-low") if level in self.flags] or ["-high", "-low"]


class Sdc:
    """The constraints in force, in ps, fF and kOhm. Writing them is slow, so a step reads them once.

    Attributes:
        named: the plain names of the pins, cells and nets that a constraint mentions, which must therefore stay.
        ps, ff, kohm: in one of the units that a `Statement` has.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self.ps, self.ff, self.kohm = map(float, host.call_list("espalier::host::unit_scales"))
        self._statements: dict[str, list[Statement]] = defaultdict(list)
        self._by_object: dict[tuple[str, str, str], list[Statement]] = defaultdict(list)
        self.named: set[str] = set()
        for command, *words in map(tcl_list.split, host.call_list("espalier::host::sdc_statements")):
            self._statements[command].append(statement := Statement(command, words))
            self._by_object[command, statement.kind, plain(statement.name)].append(statement)
            for kind, name in (found for word in words for found in objects_in(word)):
                if kind in ("get_pins", "get_cells", "get_nets"):
                    self.named |= {plain(name), plain(name).rpartition("/")[0]}

    def statements(self, *commands: str) -> list[Statement]:
        """Those that use one of these commands."""
        return [statement for command in commands for statement in self._statements[command]]

    def on(self, command: str, kind: str, name: str) -> list[Statement]:
        """Those that use a command on one object, such as ("get_ports", "clk")."""
        return self._by_object[command, kind, plain(name)]

    def unset_pin_latencies(self, pins: Sequence[str]) -> None:
        """Drop the latencies on these pins, here and in the host. They stood for a tree that was not built yet."""
        self._host.call("espalier::host::unset_pin_latencies", pins)
        names = {*map(plain, pins)}
        self._statements["set_clock_latency"] = [
            each
            for each in self.statements("set_clock_latency")
            if each.kind == "get_clocks" or each.has("-source") or plain(each.name) not in names
        ]

    def idealise(self, clocks: Sequence[str]) -> None:
        """Stop propagating these clocks, here and in the host."""
        self._host.call("espalier::host::idealise_clocks", clocks)
        self._statements["set_propagated_clock"] = [
            each for each in self.statements("set_propagated_clock") if each.name not in clocks
        ]

    def derates(self, arcs: str, paths: str) -> EarlyLate:
        """The design's factors on "-cell_delay", "-net_delay" or "-cell_check" arcs, on "-clock" or "-data" paths."""
        factors = [1.0, 1.0]
        for each in self._derating(arcs, paths):
            if each.kind == "current_design":
                factors[each.sides[0]] = each.value
        return factors

    def safe_derates(self, arcs: str) -> EarlyLate:
        """The factors on data paths, with the least early one that any object has."""
        early, late = self.derates(arcs, "-data")
        return [min([early, *(each.value for each in self._derating(arcs, "-data") if each.has("-early"))]), late]

    def source_latencies(self) -> dict[str, EarlyLate]:
        """Of the rising edge, by clock. A pin's counts only at the source of a clock, which -clock names."""
        found: dict[str, EarlyLate] = {}
        for each in self._latencies(source=True):
            for _, clock in objects_in(each.flags.get("-clock") or each.words[-1]):
                self._set(found.setdefault(clock, [0.0, 0.0]), each)
        return found

    def network_latencies(self, *kinds: str) -> dict[str, EarlyLate]:
        """The ideal latency of the rising edge, by the name of each object of these kinds that has one."""
        found: dict[str, EarlyLate] = {}
        for each in self._latencies(source=False):
            if each.kind in kinds:
                self._set(found.setdefault(each.name, [0.0, 0.0]), each)
        return found

    def source_latency(self, clock: str, pin: str) -> float:
        """The delay before a clock reaches the pin or port that it is defined on, midway between early and late."""
        sourced, latency = self._latencies(source=True), [0.0, 0.0]
        own = [each for each in sourced if each.kind != "get_clocks" and plain(each.name) == plain(pin)]
        for each in own or [each for each in sourced if (each.kind, each.name) == ("get_clocks", clock)]:
            self._set(latency, each)
        return sum(latency) / 2

    def pin_offsets(self) -> dict[str, float]:
        """By plain name, how far a pin's late latency is after the latency given to the clocks."""
        usual = max((late for _, late in self.network_latencies("get_clocks").values()), default=0.0)
        return {plain(pin): late - usual for pin, (_, late) in self.network_latencies("get_pins").items()}

    def throughs(self) -> list[tuple[str, str]]:
        """The (kind, name) of each object that an exception goes through."""
        pairs = (pair for each in self.statements(*EXCEPTIONS) for pair in pairwise(each.words))
        return [found for flag, objects in pairs if flag.endswith("through") for found in objects_in(objects)]

    def reference_pins(self) -> dict[str, str]:
        """The `-reference_pin` of each port that has one, by plain names."""
        delays = [each for each in self.statements("set_input_delay", "set_output_delay") if each.has("-reference_pin")]
        return {plain(each.name): plain(tcl_list.split(each.flags["-reference_pin"])[-1]) for each in delays}

    def hold_uncertainty(self) -> float:
        """The most that any clock or pin has."""
        values = [each.value for each in self.statements("set_clock_uncertainty") if not each.has("-setup")]
        return max([0.0, *values]) * self.ps

    def max_slew(self, clocks: Collection[str] = ()) -> float:
        """The tightest transition limit on the design or on the path of one of these clocks."""
        return _least(self._bearing_on("set_max_transition", clocks)) * self.ps

    def max_load(self) -> float:
        """The design's limit on the capacitance of a net."""
        return _least(self._bearing_on("set_max_capacitance", ())) * self.ff

    def max_fanout(self) -> float:
        """The design's limit on the fanout of a net."""
        return _least(self._bearing_on("set_max_fanout", ()))

    def pulse_widths(self, clocks: Collection[str]) -> dict[str, float]:
        """The widest "-high" and "-low" pulse that the design or one of these clocks asks for, if any does."""
        widths = sorted(self._bearing_on("set_min_pulse_width", clocks), key=lambda each: each.value)
        return {level: each.value * self.ps for each in widths for level in each.levels}

    def pulse_widths_by_name(self) -> dict[str, dict[str, float]]:
        """Likewise for each pin and cell that has limits of its own."""
        widths: dict[str, dict[str, float]] = {}
        for each in self.statements("set_min_pulse_width"):
            if each.kind in ("get_pins", "get_cells"):
                widths.setdefault(plain(each.name), {}).update(dict.fromkeys(each.levels, each.value * self.ps))
        return widths

    def port_load(self, port: str) -> float:
        """The capacitance outside an output port."""
        return self._port_value("set_load", port) * self.ff

    def port_slew(self, port: str) -> float:
        """A port's own limit on transition."""
        return _least(self.on("set_max_transition", "get_ports", port)) * self.ps

    def driver_limits(self, instance: str, pin: str) -> Limits:
        """The limits on a cell's output pin, or with no instance, on an input port."""
        if instance:
            return Limits(load=_least(self.on("set_max_capacitance", "get_pins", f"{instance}/{pin}")) * self.ff)
        fanout = _least(self.on("set_max_fanout", "get_ports", pin))
        if self.max_fanout() < math.inf:
            fanout = min(fanout, float(self._host.call("espalier::host::port_fanout_limit", pin)))
        return Limits(self.port_slew(pin), _least(self.on("set_max_capacitance", "get_ports", pin)) * self.ff, fanout)

    def port_drive(self, port: str, libraries: Libraries, corner: int) -> PortDrive:
        """What drives an input port."""
        for each in self.on("set_driving_cell", "get_ports", port):
            slew = float(each.flags.get("-input_transition_rise", 0)) * self.ps
            return PortDrive(libraries.cell(each.flags["-lib_cell"], corner), 0.0, slew)
        resistance, slew = self._port_value("set_drive", port), self._port_value("set_input_transition", port)
        return PortDrive(None, resistance * self.kohm, slew * self.ps)

    def _port_value(self, command: str, port: str) -> float:
        return max((each.value for each in self.on(command, "get_ports", port)), default=0.0)

    def _derating(self, arcs: str, paths: str) -> Iterator[Statement]:
        for each in self.statements("set_timing_derate"):
            is_on_delays = arcs != "-cell_check" and not each.has("-cell_delay", "-net_delay", "-cell_check")
            if (each.has(arcs) or is_on_delays) and (each.has(paths) or not each.has("-clock", "-data")):
                yield each

    def _latencies(self, *, source: bool) -> list[Statement]:
        latencies = self.statements("set_clock_latency")
        return [each for each in latencies if each.has("-source") == source and not each.has("-fall")]

    def _set(self, latency: EarlyLate, statement: Statement) -> None:
        for side in statement.sides:
            latency[side] = statement.value * self.ps

    def _bearing_on(self, command: str, clocks: Collection[str]) -> list[Statement]:
        on_clocks = [each for clock in clocks for each in self.on(command, "get_clocks", clock)]
        return self.on(command, "current_design", "") + [each for each in on_clocks if not each.has("-data_path")]


def objects_in(text: str) -> Iterator[tuple[str, str]]:
    """Each (SDC command, name) in one word of a statement, however nested."""
    if "get_" not in text:
        return
    words = tcl_list.split(text)
    if len(words) == 2 and words[0].startswith("get_") and " " not in words[0]:
        yield words[0], words[1]
    elif words != [text]:
        for word in words:
            yield from objects_in(word)


def _least(statements: list[Statement]) -> float:
    return min((each.value for each in statements), default=math.inf)
