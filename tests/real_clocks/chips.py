"""Small chips on the example library: a Verilog body, constraints, and a seeded scatter for a placement."""

import fnmatch
import random
import re
import textwrap
from dataclasses import dataclass, field

CLOCK = "create_clock -name clk -period 1000 [get_ports clk]\n"


def chain(name, clock, count, source="din", cell="DFF_X1"):
    """A shift register from `source` to the net `name`, whose registers are name_0, name_1 and so on."""
    nets = [source, *(f"{name}_q{index}" for index in range(1, count)), name]
    return "".join(f"{cell} {name}_{at} (.D({nets[at]}), .CK({clock}), .Q({nets[at + 1]}));\n" for at in range(count))


def _with_qn(text, pin_q):
    found = re.search(pin_q, text, re.DOTALL)
    return text[: found.end()] + re.sub(r"Q\b", "QN", found[1]) + text[found.end() :]


@dataclass
class Chip:
    """Every chip has the inputs clk, clk2, din, en and sel, and the outputs dout and clk_out. Lengths are in um.

    Attributes:
        regions: a box (left, bottom, right, top) to scatter the cells in, by a pattern of their names.
        macros: the corner of each macro or pad.
        floorplan, setup: Tcl to run before the placement is made legal, and after the constraints.
        edits: replacements to make in the Liberty text.
        copies: more cells by name, each as (a cell to copy, replacements in its LEF and Liberty).
        complement: whether DFF_X2 has a second output, QN.
        legal: whether the cells are moved off each other.
        wires: whether wires have a resistance and a capacitance.
    """

    body: str
    sdc: str = CLOCK
    modules: str = ""
    size: float = 64
    regions: dict = field(default_factory=dict)
    macros: dict = field(default_factory=dict)
    floorplan: str = ""
    setup: str = ""
    corners: tuple = ("typical",)
    edits: dict = field(default_factory=dict)
    copies: dict = field(default_factory=dict)
    hierarchical: bool = False
    complement: bool = False
    legal: bool = True
    wires: bool = True

    def load(self, host, example, folder):
        lef = (example / "cells.lef").read_text()
        if self.complement:
            lef = _with_qn(lef, r"MACRO DFF_X2.*?(  PIN Q\n.*?END Q\n)")
        lef = self._with_copies(lef, r"MACRO {0}\n.*?END {0}\n")
        host.call("read_lef", example / "tech.lef")
        host.feed(lef.encode(), "read_lef")
        host.call("define_corners", *self.corners)
        for corner in self.corners:
            text = (example / f"{corner}.lib").read_text()
            if self.complement:
                text = _with_qn(text, r"cell \(DFF_X2\).*?(    pin \(Q\).*?\n    }\n)")
            text = self._with_copies(text, r"  cell \({0}\).*?\n  }}\n")
            for old, new in self.edits.items():
                assert old in text
                text = text.replace(old, new)
            (folder / f"{corner}.lib").write_text(text)
            host.call("read_liberty", "-corner", corner, folder / f"{corner}.lib")
        ports = "input clk, input clk2, input din, input en, input sel, output dout, output clk_out"
        host.feed(f"{self.modules}\nmodule top ({ports});\n{self.body}\nendmodule\n".encode(), "read_verilog")
        host.call("link_design", *["-hier"] * self.hierarchical, "top")
        die, core = (0, 0, self.size + 6.4, self.size + 6.4), (3.2, 3.2, self.size + 3.2, self.size + 3.2)
        host.call("initialize_floorplan", "-die_area", die, "-core_area", core, "-site", "core")
        host.call("make_tracks")
        if self.wires:
            host.call("source", example / "setup.tcl")
            host.call("global_connect")
        self._place(host, core)
        for script in ("set_driving_cell -lib_cell BUF_X4 [all_inputs]", self.sdc, self.setup):
            host.call("eval", textwrap.dedent(script))
        if self.wires:
            host.call("estimate_parasitics", "-placement")

    def _with_copies(self, text, pattern):
        for name, (original, edits) in self.copies.items():
            found = re.search(pattern.format(original), text, re.DOTALL)
            copy = found[0].replace(original, name)
            for old, new in edits.items():
                copy = re.sub(old, new, copy, flags=re.DOTALL)
            text = text[: found.end()] + copy + text[found.end() :]
        return text

    def _place(self, host, core):
        scatter, places = random.Random(1), []
        for name in host.call_list("eval", "lmap cell [[ord::get_db_block] getInsts] {$cell getName}"):
            left, bottom, right, top = next(
                (box for key, box in self.regions.items() if fnmatch.fnmatch(name, key)), core
            )
            x, y = self.macros.get(name) or (scatter.uniform(left, right), scatter.uniform(bottom, top))
            places += [name, round(x * 1000), round(y * 1000), "FIRM" if name in self.macros else "PLACED"]
        put = "set cell [[ord::get_db_block] findInst $name]; $cell setLocation $x $y; $cell setPlacementStatus $status"
        host.call("foreach", ("name", "x", "y", "status"), places, put)
        for index, port in enumerate(("clk", "clk2", "din", "en", "sel", "dout", "clk_out")):
            host.call("place_pin", "-pin_name", port, "-layer", "M3", "-location", (0.5, 20.1 + 2 * index))
        host.call("eval", textwrap.dedent(self.floorplan))
        if self.legal:
            host.call("detailed_placement")
