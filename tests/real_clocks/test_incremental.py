"""Our timer against OpenSTA, and against itself after edits."""

import numpy as np
import pytest

from espalier.host.db.repair_freedom import read_freedom
from espalier.host.db.repair_reader import RepairReader
from espalier.host.db.repair_writer import RepairWriter, estimate
from espalier.host.sta.anchors import read_constraints
from espalier.host.sta.sdc import Sdc
from espalier.optimise.design import Design, Goals
from espalier.timing.anchors import anchor_times, anchor_wires
from espalier.timing.graph import NONE

from .datapath import datapath

CASES = {
    "two corners": {"corners": ("typical", "slow")},
    "exceptions": {"sdc": "set_false_path -from r2/CK; set_multicycle_path 2 -to r3/D; set_max_delay 300 -from r4/CK"},
    "constants": {"sdc": "set_case_analysis 0 sel; set_case_analysis 1 r3/Q; set_disable_timing g100"},
    "derates": {"sdc": "set_timing_derate -data -late 1.2; set_timing_derate -data -early 0.8"},
    "resistive wires": {"setup": "set_wire_rc -signal -resistance 0.1 -capacitance 0.15"},
    "other edges and clocks": {
        "body": "DFFN_X1 f (.CK(c1), .D(n60), .Q(fq)); DFF_X1 d (.CK(c0), .D(fq), .Q(half));"
        "DFF_X1 h (.CK(half), .D(n90));",
        "sdc": "create_generated_clock -name half -source clk -divide_by 2 d/Q; set_propagated_clock half",
    },
}
# Without it, newer builds refuse gaps of one site, which the step leaves to OpenROAD's legaliser.
FILLER = b"VERSION 5.8 ;\nMACRO FILL CLASS CORE SPACER ; SIZE 0.2 BY 1.6 ; SITE core ; END FILL\nEND LIBRARY\n"


class Timed:
    def __init__(self, host):
        sdc = Sdc(host)
        self.reader = RepairReader(host, sdc, lambda cell, other: True)
        self.timer, self.writer = self.reader.timer, RepairWriter(host, self.reader)
        constraints = read_constraints(host, sdc, self.reader.pin_numbers, len(self.reader.cells.libraries.corners))
        self.ends = constraints.ends
        anchor_wires(self.timer, self.writer.measure(self.ends).parasitics)
        anchor_times(self.timer, constraints)
        self.design = Design(
            self.timer, read_freedom(host, sdc, self.reader, is_routed=False), Goals(frozenset()), 420, is_routed=False
        )

    def slacks(self):
        return self.timer.slacks.reshape(-1, 2, len(self.ends)).min(axis=0)

    def edit_at_random(self, count):
        design, timer, draw = self.design, self.timer, np.random.default_rng(2)
        for kind, instance in enumerate(draw.choice(np.flatnonzero(design.rights["may_move"]), count).tolist()):
            cell = timer.instances["cell"][instance]
            if cell == NONE:
                continue
            pins, sizes = timer.pins_of(instance), design.freedom.sizes[cell]
            net = int(timer.pins["net"][pins[-1]])
            if design.rights["may_remove"][instance]:
                design.remove_buffer(instance)
            elif kind % 4 == 0 and sizes:
                assert design.resize(instance, int(draw.choice(sizes)), np.inf)
            elif kind % 4 == 1 and (sinks := timer.sinks_of(net)[::2]):
                assert (
                    design.add_buffer(design.search.buffers[1], net, sinks, timer.point_of(pins[-1]), np.inf, 4) != NONE
                )
            elif kind % 4 == 2 and design.search.pins["twins"][pins[0]] == design.search.pins["twins"][pins[1]]:
                design.swap_pins(pins[0], pins[1])
            else:
                design.move(instance, *(np.array(timer.point_of(pins[0])) + draw.uniform(-5, 5, 2)), np.inf)


@pytest.mark.parametrize("case", CASES)
def test_every_endpoint_agrees_with_opensta(case, host, opened):
    opened(datapath(**CASES[case]))
    timed = Timed(host)
    theirs, without_credit = timed.writer.measure(timed.ends).slacks, timed.slacks()
    timed.timer.credit_common_paths()
    assert np.isfinite(theirs).sum() > 50
    assert timed.slacks() == pytest.approx(theirs, abs=0.005 * (420 + np.abs(theirs[np.isfinite(theirs)]).max()))
    assert without_credit != pytest.approx(theirs, abs=5)


def test_an_edit_times_only_its_cone_and_is_undone_exactly(host, opened):
    opened(datapath())
    timed = Timed(host)
    timer, last = timed.timer, timed.reader.names.index("last")
    before, rows, mark = timed.slacks(), timed.design.placer.rows.owners.copy(), timer.mark()
    assert timer.update() == 0
    timer.move(timer.add_buffer(timed.design.search.buffers[2], *net_and_sinks(timer, last)), 20, 20, False)
    assert timer.update() == 2
    assert (timed.slacks() != before).any(axis=0).sum() == 1

    timed.edit_at_random(60)
    timer.update()
    followed = timed.slacks()
    timer.invalidate()
    assert timer.update() > 150
    assert timed.slacks() == pytest.approx(followed, abs=0.01) != before

    timer.undo(mark)
    timer.update()
    assert timed.slacks() == pytest.approx(before, abs=0.01)
    assert (timed.design.placer.rows.owners == rows).all() and not any(timed.writer.counts().values())


def net_and_sinks(timer, instance):
    net = int(timer.pins["net"][timer.pins_of(instance)[-1]])
    return net, timer.sinks_of(net)


def test_edits_are_legal_and_opensta_times_them_as_we_do(host, opened, tmp_path):
    opened(datapath())
    timed = Timed(host)
    before = timed.slacks()
    timed.edit_at_random(60)
    timed.writer.write(timed.design)
    (tmp_path / "filler.lef").write_bytes(FILLER)
    host.call("read_lef", "-library", "filler.lef")
    host.call("check_placement")
    estimate(host, is_routed=False)
    theirs = timed.writer.measure(timed.ends)
    anchor_wires(timed.timer, theirs.parasitics)
    timed.timer.credit_common_paths()
    assert timed.slacks() == pytest.approx(theirs.slacks, abs=4)
    assert timed.slacks() != pytest.approx(before, abs=30)
