"""A Liberty reader that parses only the cells that it is asked for."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.core.files import unpacked
from espalier.formats.liberty_syntax import Group, arguments, index_cells, parse_body
from espalier.model.cells import Arc, ByEdge, Cell, CellKind, Energy, Library, Pin, Sense, Table
from espalier.model.logic import sense_of

_PREFIXES = {"k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_INCLUDE = re.compile(rb'include_file\s*\(\s*"?([^")]+?)"?\s*\)')
_SEPARATORS = str.maketrans('",\\', "   ")
_ROW_VARIABLES = ("input_net_transition", "input_transition_time", "related_pin_transition")
_COLUMN_VARIABLES = ("total_output_net_capacitance", "constrained_pin_transition")
_SENSES = ("positive_unate", "negative_unate", "non_unate")


def read_liberty(path: str | Path) -> "LibertyFile":
    """Open a Liberty file, gzipped or not."""

    def read(name: str | Path) -> bytes:
        try:
            return unpacked(Path(name).read_bytes(), name)
        except OSError as error:
            raise InputError(f"cannot read the Liberty file {name}: {error}", 180) from None

    return LibertyFile(
        read(path), str(path), lambda name: read(name if Path(name).exists() else Path(path).parent / name)
    )


class LibertyFile(Mapping[str, Cell]):
    """The cells of one library by name, each parsed on first use. `library` holds what they share."""

    def __init__(self, content: bytes, source: str = "Liberty", include: Callable[[str], bytes] | None = None) -> None:
        """`source` names the file in errors, and `include` fetches what an `include_file` statement names."""
        self.source = source
        content = content.removeprefix(b"\xef\xbb\xbf")
        self._content = _INCLUDE.sub(lambda match: include(match[1].decode()), content) if include else content
        self._starts = index_cells(self._content)
        self._cells: dict[str, Cell] = {}
        with self._blame():
            self._header = self._parse_header()
            self._ps = self._unit("time_unit", "s", 1e-9) / 1e-12
            self._ff = self._unit("capacitive_load_unit", "f", 1e-12) / 1e-15
            self._nw = self._unit("leakage_power_unit", "w", 1e-3) / 1e-9
            self._volts = self._unit("voltage_unit", "v", 1.0)
            self.library = self._library()
        self._definitions = {(group.kind, *group.names): group for group in self._header.groups}

    def __getitem__(self, name: str) -> Cell:
        if name not in self._cells:
            start, group = self._starts[name][1], Group("cell", [name])
            with self._blame(f", cell {name}"):
                parse_body(self._content, start, group)
                self._cells[name] = self._cell(group)
        return self._cells[name]

    def __contains__(self, name: object) -> bool:
        return name in self._starts

    def __iter__(self) -> Iterator[str]:
        return iter(self._starts)

    def __len__(self) -> int:
        return len(self._starts)

    @contextlib.contextmanager
    def _blame(self, where: str = "") -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise InputError(f"{self.source}{where}: {error}. Check that it is a whole Liberty file.", 180) from None

    def _parse_header(self) -> Group:
        """The library's own statements: those before its first cell and after its last."""
        spans, top = sorted(self._starts.values()), Group("file", [])
        parse_body(self._content, 0, top, spans[0][0] if spans else len(self._content))
        if not top.all("library"):
            raise InputError("there is no library group")
        header = top.all("library")[0]
        if spans:
            parse_body(self._content, parse_body(self._content, spans[-1][1], Group("cell", [])), header)
        return header

    def _definition(self, kind: str, name: str) -> Group:
        """A template or bus type, which may also stand between two cells."""
        if (kind, name) not in self._definitions:
            match = re.search(rf'{kind}\s*\(\s*"?{re.escape(name)}"?\s*\)\s*\{{'.encode(), self._content)
            self._definitions[kind, name] = Group(kind, [name])
            if match:
                parse_body(self._content, match.end(), self._definitions[kind, name])
        return self._definitions[kind, name]

    def _unit(self, attribute: str, symbol: str, default: float) -> float:
        text = self._header.attributes.get(attribute)
        if text is None:
            return default
        match = re.fullmatch(rf"([\d.e+-]+)([kmunpf]?){symbol}", "".join(arguments(text)).lower())
        if not match:
            raise InputError(f"{attribute} is {text!r}, which is no known unit")
        return float(match[1]) * _PREFIXES[match[2]]

    def _library(self) -> Library:
        header = self._header
        default = header.attributes.get("default_operating_conditions")
        conditions = next((group for group in header.all("operating_conditions") if default in group.names), header)
        lower, upper = (
            tuple(_number(header, f"slew_{side}_threshold_pct_{edge}", usual) / 100 for edge in ("rise", "fall"))
            for side, usual in (("lower", 20), ("upper", 80))
        )
        return Library(
            name="".join(header.names),
            voltage=_number(conditions, "voltage", _number(header, "nom_voltage")) * self._volts,
            default_max_transition=_number(header, "default_max_transition") * self._ps or math.inf,
            default_max_capacitance=_number(header, "default_max_capacitance") * self._ff or math.inf,
            default_max_fanout=_number(header, "default_max_fanout") or math.inf,
            default_fanout_load=_number(header, "default_fanout_load"),
            slew_lower_threshold=(lower[0], lower[1]),
            slew_upper_threshold=(upper[0], upper[1]),
            slew_derate=_number(header, "slew_derate_from_library", 1.0),
        )

    def _cell(self, cell: Group) -> Cell:
        groups = self._pin_groups(cell)
        arcs = tuple(arc for name, group in groups.items() for arc in self._arcs(name, group))
        pins = {name: self._pin(name, group, arcs) for name, group in groups.items()}
        sense = _repeater_sense([pin for pin in pins.values() if pin.direction != "internal"])
        is_pad = _flag(cell, "pad_cell") or _flag(cell, "is_pad")
        is_level_shifter = _flag(cell, "is_level_shifter")
        is_ordinary = not (is_pad or is_level_shifter)
        return Cell(
            name=cell.names[0],
            library=self.library,
            kind=_kind(cell),
            area=_number(cell, "area"),
            leakage=_number(cell, "cell_leakage_power", self._mean_leakage(cell)) * self._nw,
            footprint=cell.attributes.get("cell_footprint", ""),
            is_macro=_flag(cell, "is_macro_cell"),
            is_pad=is_pad,
            is_level_shifter=is_level_shifter,
            is_isolation=_flag(cell, "is_isolation_cell"),
            is_always_on=_flag(cell, "always_on"),
            is_buffer=is_ordinary and sense == "positive_unate",
            is_inverter=is_ordinary and sense == "negative_unate",
            pins=pins,
            arcs=arcs,
        )

    def _mean_leakage(self, cell: Group) -> float:
        """The groups with no condition, or else the mean over the conditions, summed over the supplies."""
        states: dict[str, float] = {}
        for group in cell.all("leakage_power"):
            when = group.attributes.get("when", "")
            states[when] = states.get(when, 0.0) + _number(group, "value")
        if not states:
            return _number(self._header, "default_cell_leakage_power")
        return states.get("", sum(states.values()) / len(states))

    def _pin_groups(self, cell: Group) -> dict[str, Group]:
        """Each pin, and each member of a bus or bundle with what it inherits."""
        pins: dict[str, Group] = {}
        for group in cell.all("pin", "bus", "bundle"):
            members = group.names if group.kind == "pin" else self._members(cell, group)
            for names, part in [(members, group), *((_bits(pin.names), pin) for pin in group.all("pin"))]:
                for name in names:
                    pin = pins.setdefault(name, Group("pin", [name]))
                    pin.attributes.update(part.attributes)
                    pin.groups += part.all("timing", "internal_power")
        return pins

    def _members(self, cell: Group, bus: Group) -> list[str]:
        if bus.kind == "bundle":
            return arguments(bus.attributes.get("members", ""))
        name = bus.attributes.get("bus_type", "")
        shape = next((group for group in cell.all("type") if name in group.names), None)
        shape = shape or self._definition("type", name)
        return _bits([f"{bus.names[0]}[{_number(shape, 'bit_from'):.0f}:{_number(shape, 'bit_to'):.0f}]"])

    def _pin(self, name: str, pin: Group, arcs: tuple[Arc, ...]) -> Pin:
        library, direction = self.library, pin.attributes.get("direction", "input")
        edges = [_number(pin, key) for key in ("rise_capacitance", "fall_capacitance") if key in pin.attributes]
        capacitance = _number(
            pin, "capacitance", max(edges, default=_number(self._header, f"default_{direction}_pin_cap"))
        )
        drives = direction != "input"
        widths = [arc.constraint for arc in arcs if arc.kind == "min_pulse_width" and arc.to_pin == name]
        high, low = (
            max(
                (float(table.values[0, 0]) for tables in widths if (table := tables[edge])),
                default=_number(pin, f"min_pulse_width_{level}") * self._ps,
            )
            for edge, level in enumerate(("high", "low"))
        )
        roles = [role for role in ("clock", "enable", "test", "out") if _flag(pin, f"clock_gate_{role}_pin")]
        rise, fall = (
            _numbers(pin.attributes.get(f"{key}_range", "")).tolist() or [_number(pin, key, capacitance)]
            for key in ("rise_capacitance", "fall_capacitance")
        )
        return Pin(
            name=name,
            direction=direction,
            capacitance=capacitance * self._ff,
            rise_capacitance=_number(pin, "rise_capacitance", capacitance) * self._ff,
            fall_capacitance=_number(pin, "fall_capacitance", capacitance) * self._ff,
            capacitances=((rise[0] * self._ff, fall[0] * self._ff), (rise[-1] * self._ff, fall[-1] * self._ff)),
            max_capacitance=_number(pin, "max_capacitance") * self._ff
            or (library.default_max_capacitance if drives else math.inf),
            max_transition=_number(pin, "max_transition") * self._ps or library.default_max_transition,
            max_fanout=_number(pin, "max_fanout") or (library.default_max_fanout if drives else math.inf),
            fanout_load=_number(pin, "fanout_load", library.default_fanout_load),
            function=pin.attributes.get("function", ""),
            three_state=pin.attributes.get("three_state", ""),
            is_clock=_flag(pin, "clock"),
            gate_role="".join(roles[:1]),
            min_pulse_width=(high, low),
            energies=tuple(energy for group in pin.all("internal_power") for energy in self._energies(group)),
        )

    def _energies(self, group: Group) -> list[Energy]:
        rise, fall, both = (
            self._table(group, kind, self._ff * self._volts**2, "power_lut_template")
            for kind in ("rise_power", "fall_power", "power")
        )
        when = group.attributes.get("when", "")
        related = group.attributes.get("related_pin", "").split() or [""]
        return [Energy(pin, when, (rise or both, fall or both)) for pin in related]

    def _arcs(self, name: str, pin: Group) -> Iterator[Arc]:
        for timing in pin.all("timing"):
            given = timing.attributes
            arc = Arc(
                from_pin=name,
                to_pin=name,
                kind=given.get("timing_type", "combinational"),
                sense="non_unate",
                when=given.get("when", ""),
                delay=self._times(timing, "cell_{}"),
                slew=self._times(timing, "{}_transition"),
                constraint=self._times(timing, "{}_constraint"),
            )
            for related in _bits(given.get("related_pin", given.get("related_bus_pins", "")).split()) or [name]:
                sense = given.get("timing_sense")
                if sense not in _SENSES:
                    sense = sense_of(pin.attributes.get("function", ""), related)
                yield replace(arc, from_pin=related, sense=cast(Sense, sense))

    def _times(self, timing: Group, kind: str) -> ByEdge:
        rise, fall = (
            self._table(timing, kind.format(edge), self._ps, "lu_table_template") for edge in ("rise", "fall")
        )
        return rise, fall

    def _table(self, owner: Group, kind: str, scale: float, template_kind: str) -> Table | None:
        table = next((group for group in owner.groups if group.kind == kind), None)
        if table is None or "values" not in table.attributes:
            return None
        name = "".join(table.names)
        given = {**({} if name == "scalar" else self._definition(template_kind, name).attributes), **table.attributes}
        values = _numbers(given["values"]) * scale
        variables = [given[key] for key in ("variable_1", "variable_2", "variable_3") if key in given]
        axes = {
            variable: _numbers(given.get(f"index_{place}", "0")) * (self._ff if "capacitance" in variable else self._ps)
            for place, variable in enumerate(variables if len(values) > 1 else [], 1)
        }
        shape = [len(axis) for axis in axes.values()]
        if math.prod(shape) != len(values):
            raise InputError(f"a {kind} table has {len(values)} values, but its template {name} has {math.prod(shape)}")
        row, column = (
            next((name for name in names if name in axes), "") for names in (_ROW_VARIABLES, _COLUMN_VARIABLES)
        )
        # Any other axis, such as the load on a second output, is taken at its first point.
        order = [variables.index(variable) for variable in (row, column) if variable]
        rows, columns = axes.get(row, np.zeros(1)), axes.get(column, np.zeros(1))
        values = np.moveaxis(values.reshape(shape), order, range(len(order))).reshape(len(rows), len(columns), -1)
        return Table(rows, columns, np.ascontiguousarray(values[:, :, 0]))


def _number(group: Group, attribute: str, default: float = 0.0) -> float:
    return float(group.attributes.get(attribute, default))


def _numbers(text: str) -> Floats:
    return np.array(text.translate(_SEPARATORS).split(), float)


def _flag(group: Group, attribute: str) -> bool:
    return group.attributes.get(attribute, "").lower() == "true"


def _bits(names: list[str]) -> list[str]:
    """The names, with each range such as `d[3:0]` spelled out."""
    bits = []
    for name in names:
        if match := re.fullmatch(r"(.*)\[(\d+):(\d+)\]", name):
            low, high = sorted((int(match[2]), int(match[3])))
            bits += [f"{match[1]}[{bit}]" for bit in range(low, high + 1)]
        else:
            bits.append(name)
    return bits


def _kind(cell: Group) -> CellKind:
    if "clock_gating_integrated_cell" in cell.attributes:
        return "clock_gate"
    if cell.all("ff", "ff_bank"):
        return "ff"
    if cell.all("latch", "latch_bank"):
        return "latch"
    return "memory" if cell.all("memory") else "logic"


def _repeater_sense(pins: list[Pin]) -> Sense:
    """How a cell's only output follows its only input; non_unate for any other cell."""
    if sorted(pin.direction for pin in pins) != ["input", "output"]:
        return "non_unate"
    source, output = sorted(pins, key=lambda pin: pin.direction)
    return "non_unate" if output.three_state else sense_of(output.function, source.name)
