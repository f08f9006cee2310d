"""A gate-level Verilog netlist, flattened to library cells and numbered one-bit nets."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from espalier.core.errors import InputError
from espalier.formats.verilog_syntax import parse_modules, plain

CONSTANTS = ("0", "1", "x")
MOST_BITS = 1 << 20

_NUMBER = re.compile(r"(?:(\d*)'s?([bodh]))?([\da-fxz?]+)")
_DIRECTIONS = {"Input": "input", "Output": "output", "Inout": "inout"}
_BITS_PER_DIGIT = {"b": 1, "o": 3, "h": 4}


class Instance(NamedTuple):
    """A library cell, and the nets on each of its connected pins or buses, the most significant bit first."""

    cell: str
    connections: dict[str, list[int]]


@dataclass
class Netlist:
    """Instances go by their path, such as `core/alu/r0`, so a hierarchical netlist and its flat twin read alike."""

    path: Path
    instances: dict[str, Instance] = field(default_factory=dict)
    ports: dict[str, tuple[str, int]] = field(default_factory=dict)  # each bit's direction and net
    constants: dict[str, int] = field(default_factory=dict)  # the net of each of CONSTANTS


def read_netlist(path: Path, cells: Container[str] = (), top: str | None = None) -> Netlist:
    """Read and flatten a netlist. A module that is among `cells` stays a leaf even if the file defines it."""
    modules = {name: module for name, module in parse_modules(path).items() if name not in cells or name == top}
    used = {plain(item.module) for module in modules.values() for item in module.items if _is(item, "InstanceList")}
    stubs = {name for name, module in modules.items() if _is_stub(module)}
    candidates = [name for name in modules if name not in used and name not in stubs]
    if top is None and len(candidates) == 1:
        top = candidates[0]
    if top is None or top not in modules:
        found = ", ".join(candidates) or "none"
        raise InputError(f"Cannot tell the top module of {path} (candidates: {found}). Name it with --top.", 353)
    return _Flattener(path, {name: modules[name] for name in modules if name == top or name not in stubs}).run(top)


def _is(node: Any, kind: str) -> bool:
    return type(node).__name__ == kind


def _is_stub(module: Any) -> bool:
    """Whether a module only declares the outputs of something that is defined elsewhere."""
    kinds = {type(node).__name__ for node in _statements(module)}
    return bool(kinds & {"Output", "Inout"}) and not kinds - {"Wire", "Reg", *_DIRECTIONS}


def _statements(module: Any) -> Iterator[Any]:
    """What a module declares and holds, those in its port list first."""
    yield from (port.first for port in module.portlist.ports if _is(port, "Ioport"))
    for item in module.items:
        yield from item.list if _is(item, "Decl") else item.instances if _is(item, "InstanceList") else [item]


@dataclass
class _Scope:
    """One use of a module."""

    prefix: str
    wires: dict[str, dict[int | None, int]] = field(default_factory=dict)  # the net of each bit; None for a scalar
    directions: dict[str, str] = field(default_factory=dict)


class _Flattener:
    def __init__(self, path: Path, modules: dict[str, Any]) -> None:
        self._modules = modules
        self._netlist = Netlist(path, constants={value: net for net, value in enumerate(CONSTANTS)})
        self._joined = list(range(len(CONSTANTS)))  # union-find over the nets that ports and assigns connect

    def run(self, top: str) -> Netlist:
        scope, netlist = self._expand(top, "", ()), self._netlist
        for name, direction in scope.directions.items():
            for bit, net in scope.wires[name].items():
                netlist.ports[name if bit is None else f"{name}[{bit}]"] = direction, self._find(net)
        for instance in netlist.instances.values():
            for nets in instance.connections.values():
                nets[:] = map(self._find, nets)
        netlist.constants = {value: self._find(net) for value, net in netlist.constants.items()}
        return netlist

    def _expand(self, module: str, prefix: str, within: tuple[str, ...]) -> _Scope:
        if module in within:
            raise self._error(self._modules[module], f"the module {module} contains itself")
        scope, statements = _Scope(prefix), list(_statements(self._modules[module]))
        body = [node for node in statements if not self._declare(scope, node)]
        for node in body:
            if _is(node, "Instance"):
                self._instantiate(scope, node, (*within, module))
            elif _is(node, "Assign"):
                targets, sources = self._bits(scope, node.left.var), self._bits(scope, node.right.var)
                self._connect(targets, [self._netlist.constants["0"]] * (len(targets) - len(sources)) + sources)
            else:
                raise self._not_gates(node)
        return scope

    def _declare(self, scope: _Scope, node: Any) -> bool:
        """Take note of a declaration, or say that it is none."""
        kind = type(node).__name__
        if kind == "Supply":
            scope.wires[plain(node.name)] = {None: self._netlist.constants[node.value.value]}
        elif kind in ("Wire", "Tri", "Reg", *_DIRECTIONS):
            name = plain(node.name)
            if node.dimensions:
                raise self._not_gates(node)
            if name not in scope.wires or (node.width and None in scope.wires[name]):
                bits = self._span(node.width) if node.width else [None]
                scope.wires[name] = {bit: self._new_net() for bit in bits}
            if kind in _DIRECTIONS:
                scope.directions[name] = _DIRECTIONS[kind]
        else:
            return kind in ("Parameter", "Localparam")
        return True

    def _instantiate(self, scope: _Scope, node: Any, within: tuple[str, ...]) -> None:
        kind, name = plain(node.module), scope.prefix + plain(node.name)
        if node.array or not node.name:
            raise self._error(node, "arrays of instances and unnamed instances are not read; write it from OpenROAD")
        order = self._port_order(kind) if kind in self._modules else []
        connections: dict[str, list[int]] = {}
        for place, port in enumerate(node.portlist):
            if port.portname is None and place >= len(order):
                raise self._error(node, f"cannot tell the pins of {name} by position; connect them by name")
            pin = order[place] if port.portname is None else plain(port.portname)
            if pin in connections:
                raise self._error(node, f"{name}/{pin} is connected twice")
            if port.argname is not None:
                connections[pin] = self._bits(scope, port.argname)
        if kind in self._modules:
            inner = self._expand(kind, name + "/", within)
            for pin, nets in connections.items():
                if pin not in inner.directions:
                    raise self._error(node, f"the module {kind} has no port {pin}")
                self._connect(list(inner.wires[pin].values()), nets)
        elif name in self._netlist.instances:
            raise self._error(node, f"there are two instances named {name}")
        else:
            self._netlist.instances[name] = Instance(kind, connections)

    def _port_order(self, module: str) -> list[str]:
        ports = self._modules[module].portlist.ports
        return [plain((port.first if _is(port, "Ioport") else port).name) for port in ports]

    def _bits(self, scope: _Scope, node: Any) -> list[int]:
        """The nets of an expression, the most significant first."""
        kind = type(node).__name__
        if kind == "Identifier" and node.scope is None:
            if (name := plain(node.name)) not in scope.wires:
                scope.wires[name] = {None: self._new_net()}
            return list(scope.wires[name].values())
        if kind in ("Pointer", "Partselect") and _is(node.var, "Identifier"):
            wire = scope.wires.get(plain(node.var.name), {})
            bits = [self._integer(node.ptr)] if kind == "Pointer" else self._span(node)
            if missing := [bit for bit in bits if bit not in wire]:
                raise self._error(node, f"{plain(node.var.name)}[{missing[0]}] is not declared")
            return [wire[bit] for bit in bits]
        if kind in ("Concat", "LConcat"):
            return [net for part in node.list for net in self._bits(scope, part)]
        if kind == "Repeat":
            nets, times = self._bits(scope, node.value), self._integer(node.times)
            self._check_width(node, len(nets) * times)
            return nets * times
        if kind == "IntConst":
            return [self._new_net() if bit == "z" else self._netlist.constants[bit] for bit in self._digits(node)]
        raise self._not_gates(node)

    def _digits(self, node: Any) -> str:
        """A number in binary, with its x and z."""
        match = _NUMBER.fullmatch(node.value.lower().replace("_", "").replace("?", "z"))
        if not match:
            raise self._error(node, f"cannot read the number {node.value}")
        width, base, digits = int(match[1] or 32), match[2] or "d", match[3]
        self._check_width(node, width)
        if base == "d":
            binary = f"{int(digits):b}" if digits.isdecimal() else "z" if "z" in digits else "x"
        else:
            size = _BITS_PER_DIGIT[base]
            binary = "".join(digit * size if digit in "xz" else f"{int(digit, 16):0{size}b}" for digit in digits)
        return binary.rjust(width, binary[0].replace("1", "0"))[-width:]

    def _integer(self, node: Any) -> int:
        if _is(node, "Uminus"):
            return -self._integer(node.right)
        if _is(node, "IntConst") and node.value.isdecimal():
            return int(node.value)
        if _is(node, "IntConst") and (digits := self._digits(node)).isdecimal():
            return int(digits, 2)
        raise self._not_gates(node)

    def _span(self, node: Any) -> range:
        first, last = self._integer(node.msb), self._integer(node.lsb)
        self._check_width(node, abs(first - last) + 1)
        return range(first, last + 1) if first <= last else range(first, last - 1, -1)

    def _check_width(self, node: Any, width: int) -> None:
        if width > MOST_BITS:
            raise self._error(node, f"a bus of {width} bits is past the limit of {MOST_BITS}")

    def _new_net(self) -> int:
        self._joined.append(len(self._joined))
        return self._joined[-1]

    def _find(self, net: int) -> int:
        while self._joined[net] != net:
            self._joined[net] = net = self._joined[self._joined[net]]
        return net

    def _connect(self, these: list[int], those: list[int]) -> None:
        """Join two buses, which line up at their least significant bits."""
        for this, that in zip(reversed(these), reversed(those), strict=False):
            self._joined[self._find(this)] = self._find(that)

    def _not_gates(self, node: Any) -> InputError:
        return self._error(node, f"this is not a gate-level netlist ({type(node).__name__}); give one after synthesis")

    def _error(self, node: Any, problem: str) -> InputError:
        return InputError(f"{self._netlist.path}, line {node.lineno}: {problem}.", 354)
