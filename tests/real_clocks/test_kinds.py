"""Each kind of clock network gets a tree for skew, and then in its place one for timing."""

import numpy as np
import pytest

from espalier.host.link.session import open_openroad

from .kinds import KINDS
from .oracle import IMBALANCE, Design, synthesise


def frozen_net_is_untouched(host, before, after):
    assert after.loads["gated"] == before.loads["gated"]


def locked_cells_stay(host, before, after):
    assert [after.cells[name].box for name in ("old1", "gate")] == [before.cells[name].box for name in ("old1", "gate")]


def no_forbidden_cell_is_used(host, before, after):
    assert {cell.master for cell in after.cells.values()} == {"PORTS", "DFF_X1", "ICG_X1", "BUF_X1", "BUF_X2"}


def old_buffers_are_gone(host, before, after):
    assert not {"old0", "old1", "old2"} & after.cells.keys()


def pin_latency_is_met(host, before, after):
    assert after.latency("late_0") - np.mean(after.latencies("a_")) == pytest.approx(80, abs=8)


def small_clock_is_not_padded(host, before, after):
    assert max(after.latencies("b_")) < min(after.latencies("a_"))


def data_pins_keep_their_cells(host, before, after):
    assert [after.cells[name][:2] for name in ("mix", "send")] == [before.cells[name][:2] for name in ("mix", "send")]


def no_buffer_is_added(host, before, after):
    assert not after.buffers


def verilog_says_the_same(host, before, after):
    """Another OpenROAD flattens the written modules, and must find the nets that this one has."""
    netlist = host.dump("write_verilog")
    assert netlist.count(b"endmodule") > 2
    with open_openroad(log=after.folder / "flattened.log") as other:
        for lef in ("tech.lef", "cells.lef"):
            other.call("read_lef", after.example / lef)
        other.call("read_liberty", after.example / "typical.lib")
        other.feed(netlist, "read_verilog")
        other.call("link_design", "top")
        assert Design(other).joined_pins() == after.joined_pins()


ALSO = {
    "dont_touch nets": frozen_net_is_untouched,
    "dont_touch cells": locked_cells_stay,
    "dont_use": no_forbidden_cell_is_used,
    "buffered already": old_buffers_are_gone,
    "a latency set on a pin": pin_latency_is_met,
    "unrelated clocks": small_clock_is_not_padded,
    "a clock on data pins": data_pins_keep_their_cells,
    "no sinks": no_buffer_is_added,
    "hierarchy, kept": verilog_says_the_same,
    "hierarchy, kept, with a clock on a module's port": verilog_says_the_same,
}


@pytest.mark.parametrize("kind", KINDS)
def test_tree_is_sound_and_balanced(kind, host, opened, example, tmp_path):
    opened(KINDS[kind])
    before = Design(host)
    for objective, effort in (("skew", 1), ("timing", 0.4)):
        # Only a chip that misses its period is given skew.
        imbalance = np.inf if objective == "timing" and before.worst_setup < 0 else IMBALANCE
        after = synthesise(host, before, objective=objective, effort=effort, imbalance=imbalance)
        after.example, after.folder = example, tmp_path
        assert len(after.buffers) == after.figures["buffers"], "a buffer of the first tree is left"
        assert after.worst_setup >= 0 or before.worst_setup < 0
        if kind in ALSO:
            ALSO[kind](host, before, after)
        for line in KINDS[kind].sdc.splitlines():  # a tree uses up the latencies that are set on pins
            if line.startswith("set_clock_latency"):
                host.call("eval", line)
    assert "WARNING ESP" not in (tmp_path / "openroad.log").read_text()
