"""A design as macro placement sees it. Lengths are in um and powers in mW."""

from typing import NamedTuple

from espalier.host.link import tcl_list
from espalier.host.link.connection import Host

Box = tuple[float, float, float, float]
Pin = str | tuple[float, float] | None  # a macro, a placed port or pad, or any standard cell


class Macro(NamedTuple):
    """One that is free to move has its master's size. Its power is 0 if the timer knows none."""

    name: str
    master: str
    is_fixed: bool
    power: float
    box: Box

    @property
    def corner(self) -> tuple[float, float]:
        return self.box[:2]

    @property
    def width(self) -> float:
        return self.box[2] - self.box[0]

    @property
    def height(self) -> float:
        return self.box[3] - self.box[1]


class MacroDesign(NamedTuple):
    die: Box
    core: Box
    macros: list[Macro]
    cell_area: float
    cell_power: float
    fixed_cells: int
    blockages: tuple[Box, ...]  # the hard ones
    nets: list[list[Pin]]  # those with a pin on a macro


def read_macros(host: Host, *, with_power: bool = True) -> MacroDesign:
    """Power is that of switching, by the timer's activities."""
    die, core, macros, area, power, fixed, blockages, nets = host.call_list("espalier::host::macro_design", with_power)
    return MacroDesign(
        _box(die),
        _box(core),
        [_macro(*tcl_list.split(macro)) for macro in tcl_list.split(macros)],
        float(area),
        _milliwatts(power),
        int(fixed),
        tuple(map(_box, tcl_list.split(blockages))),
        [[_pin(tcl_list.split(pin)) for pin in tcl_list.split(net)] for net in tcl_list.split(nets)],
    )


def _box(text: str) -> Box:
    left, bottom, right, top = map(float, text.split())
    return left, bottom, right, top


def _milliwatts(watts: str) -> float:
    return 1000 * float(watts) if float(watts) > 0 else 0.0


def _macro(name: str, master: str, is_fixed: str, watts: str, box: str) -> Macro:
    return Macro(name, master, is_fixed == "1", _milliwatts(watts), _box(box))


def _pin(words: list[str]) -> Pin:
    if len(words) == 2:
        return float(words[0]), float(words[1])
    return words[0] if words else None
