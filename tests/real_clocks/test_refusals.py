"""What the clock step cannot do gets a message with the fix, and leaves the design as it was."""

import pytest

from espalier.core.errors import Declined, EspalierError
from espalier.engine.api import run_command
from espalier.host.db.clock_writer import ClockWriter

from .chips import CLOCK, Chip
from .kinds import BUFFERED, GATE, KINDS, relay
from .oracle import build

SMALL = relay(("a", "clk"), count=40)
BLOCK = "[ord::get_db_block]"
BLOCKAGE = f"odb::dbBlockage_create {BLOCK} 0 0 70400 70400"
FIXED = f"foreach cell [{BLOCK} getInsts] {{$cell setPlacementStatus FIRM}};"
REFUSALS = {
    "no clock": (Chip(SMALL, ""), {}, 100, "create_clock"),
    "a virtual clock alone": (Chip(SMALL, "create_clock -name io -period 500"), {}, 100, "create_clock"),
    "an unplaced port": (
        Chip(SMALL, setup=f"odb::dbBPin_destroy [[{BLOCK} findBTerm clk] getBPins]"),
        {},
        101,
        "place_pins",
    ),
    "an unplaced cell": (
        Chip(SMALL, setup=f"[{BLOCK} findInst a_7] setPlacementStatus NONE"),
        {},
        104,
        "a_7 .*global_placement",
    ),
    "no usable buffer": (Chip(SMALL, setup="set_dont_use BUF_*"), {}, 111, "unset_dont_use"),
    "no wire RC": (Chip(SMALL, wires=False), {}, 112, "set_wire_rc"),
    "a fanout of one": (Chip(SMALL, CLOCK + "set_max_fanout 1 [current_design]"), {}, 121, "set_max_fanout"),
    "no room for the cells": (Chip(SMALL, setup=BLOCKAGE), {}, 146, "enlarge the core"),
    "no room for a buffer": (Chip(SMALL, setup=FIXED + BLOCKAGE), {}, 122, "Enlarge the core"),
}
BAD_OPTIONS = [
    ({"clk_nets": ["din"]}, 103, "din is not a clock net"),
    ({"skip_nets": ["nothing"]}, 103, "nothing is not a clock net"),
    ({"buf_list": ["INV_X1"]}, 110, "INV_X1 is not a buffer"),
    ({"root_buf": ["BUF_X3"]}, 114, "No cell matches BUF_X3"),
    ({"library": "absent"}, 114, "in library absent"),
    ({"max_slew": 2}, 121, "-max_slew"),
    ({"temperature_map": "absent.csv"}, 170, "absent.csv"),
]


def state_of(host):
    """The statements of the DEF and the SDC. An undo may list the pins of a net in another order."""
    statements = host.dump("write_def").decode().split(";")
    return sorted(sorted(statement.split()) for statement in statements), host.dump("write_sdc", "-no_timestamp")


def modules_of(host):
    return [sorted(map(bytes.strip, module.split(b";"))) for module in host.dump("write_verilog").split(b"endmodule")]


def refuses(host, options, number, words):
    before = state_of(host)
    with pytest.raises(EspalierError, match=words) as refusal:
        run_command(host, "clock_tree_synthesis", {"objective": "skew"} | options)
    assert refusal.value.number == number
    assert state_of(host) == before
    return refusal.value


def test_no_design(host):
    with pytest.raises(EspalierError, match=r"no design.*read_db"):
        run_command(host, "clock_tree_synthesis", {})


@pytest.mark.parametrize("case", REFUSALS)
def test_a_design_that_is_not_ready_is_declined(case, host, opened):
    chip, *expected = REFUSALS[case]
    opened(chip)
    assert isinstance(refuses(host, *expected), Declined)


def test_options_that_name_nothing_usable(host, opened):
    opened(Chip(SMALL))
    for case in BAD_OPTIONS:
        refuses(host, *case)


def test_a_limit_that_cannot_be_kept_gets_a_warning(host, opened, logged):
    opened(Chip(SMALL, CLOCK + "set_min_pulse_width 499.5 [get_clocks clk]"))
    assert len(build(host, objective="skew").violations) == 40
    assert "pulse width for 40 pins" in logged(145)


FAULTS = {
    "a register is cut off": ("[$block findITerm a_3/CK] disconnect", "a_3/CK no clock in place of clk"),
    "a register skips its gate": (
        "[$block findITerm d_3/CK] connect [$block findNet clk]",
        "d_3/CK clk in place of gated",
    ),
    "a data pin gets the clock": (
        "[$block findITerm a_3/D] connect [$block findNet clk]",
        "a_3/D clk in place of no clock",
    ),
    "a buffer inverts": ("$buffer swapMaster [[ord::get_db] findMaster INV_X1]", "in place of"),
    "a net has two drivers": ("[$block findITerm a_3/Q] connect [[$buffer findITerm Y] getNet]", "2 drivers"),
    "a buffer feeds itself": ("[$buffer findITerm A] connect [[$buffer findITerm Y] getNet]", "no clock in place of"),
}


def test_a_fault_planted_in_the_tree_is_caught_and_undone(host, opened, monkeypatch):
    opened(
        Chip(
            BUFFERED + GATE + relay(("d", "gated")).replace(" out ", " out2 ").replace("dout", "clk_out"),
            setup="set_dont_touch [get_cells b_2]",
        )
    )
    finish = ClockWriter.finish
    names = "set block [ord::get_db_block]; set buffer [[[[$block findITerm a_9/CK] getNet] getFirstOutput] getInst]"
    for fault, words in FAULTS.values():
        monkeypatch.setattr(
            ClockWriter, "finish", lambda self, fault=fault: [finish(self), host.call("eval", f"{names}; {fault}")]
        )
        refuses(host, {"effort": 0}, 130, words)


def test_a_failure_leaves_the_modules_as_they_were(host, opened, monkeypatch):
    opened(KINDS["hierarchy, kept, with a clock on a module's port"])
    netlist, finish = modules_of(host), ClockWriter.finish

    def fail(writer):
        finish(writer)
        raise EspalierError("planted", 130)

    monkeypatch.setattr(ClockWriter, "finish", fail)
    refuses(host, {}, 130, "planted")
    assert modules_of(host) == netlist
