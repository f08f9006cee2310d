import dataclasses
import io
import json
import re
import zipfile

import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.formats.snapshot import read_snapshot, write_snapshot
from espalier.host.db.snapshot import take_snapshot
from espalier.model.snapshot import Role
from espalier.tools.locate import find_snapshots


def test_timing_is_the_timers(stock):
    snapshot = stock.extracted
    assert [np.nanmin(snapshot.endpoints.setup), np.nanmin(snapshot.endpoints.hold)] == pytest.approx(stock.slacks)
    assert snapshot.nets.slacks[snapshot.nets.critical(1)[0]] == pytest.approx(stock.slacks[0], abs=0.01)
    assert np.isnan(snapshot.nets.slacks[snapshot.clock_nets]).all()
    earliest, latest = re.search(r"([\d.]+) +([\d.]+) latency", (stock.folder / "latency.txt").read_text()).groups()
    arrivals = snapshot.clock.arrivals[snapshot.clock.sinks]
    assert arrivals.min() == pytest.approx(float(earliest), abs=3)
    assert arrivals.max() == pytest.approx(float(latest), abs=3)


def test_the_clock_tree_passes_through_the_gate(stock):
    for snapshot in stock.placed, stock.clocked:
        clock = snapshot.clock
        assert [clock.names[node] for node in np.flatnonzero(clock.roles == Role.SOURCE)] == ["clk"]
        assert clock.sinks.sum() == 266
        behind_gate = np.array([master.startswith("ICG") for master in clock.masters])
        for node in range(1, len(behind_gate)):
            behind_gate[node] |= behind_gate[clock.parents[node]]
        assert (behind_gate & clock.sinks).sum() == 72
    assert stock.placed.clock.levels.max() == 2 < stock.clocked.clock.levels.max()
    assert (clock.arrivals[1:] >= clock.arrivals[clock.parents[1:]]).all()
    assert (clock.roles == Role.LOAD).sum() == sum(name.startswith("clkload") for name in clock.names) > 0


def test_routes_and_congestion_appear_once_routed(stock):
    assert not len(stock.clocked.routes.nets)
    assert not stock.clocked.congestion.usage.any()
    snapshot = stock.guided
    assert snapshot.wire_by_layer()[0] == 0 < snapshot.wire_by_layer(snapshot.clock_nets).sum()
    assert snapshot.vias_by_layer()[0] >= 266
    assert snapshot.vias_by_layer()[-1] == 0
    grid = snapshot.congestion
    cells = grid.usage[1].sum() + (snapshot.routes.layers == 1).all(axis=1).sum()
    assert cells * (grid.xs[1] - grid.xs[0]) == pytest.approx(1000 * snapshot.wire_by_layer()[1])
    assert not grid.usage[snapshot.horizontal, -1, :].any()
    assert not grid.overflow.any()
    np.testing.assert_equal(vars(stock.extracted.congestion), vars(grid))


@pytest.mark.parametrize("stage", ["placed", "guided", "extracted"])
def test_an_odb_alone_gives_all_but_timing(stock, stage):
    (snapshot,), live = find_snapshots(stock.folder / f"{stage}.odb").values(), getattr(stock, stage)
    assert snapshot.nets.names == live.nets.names
    assert snapshot.wire_by_layer() == pytest.approx(live.wire_by_layer(), rel=0.02)
    assert np.array_equal(snapshot.congestion.capacity, live.congestion.capacity)
    assert not snapshot.endpoints.names
    if stage != "placed":
        assert (snapshot.clock.names, snapshot.clock.roles.tolist()) == (live.clock.names, live.clock.roles.tolist())
        assert np.isnan(snapshot.clock.arrivals).all()


def test_dividers_multiplexers_and_two_clocks(host, example, tmp_path):
    (tmp_path / "top.v").write_text(r"""module top (a, b, s, d, q); input a, b, s, d; output q;
        MUX2_X1 choose (.A(a), .B(b), .S(s), .Y(either)); DFF_X1 divider (.CK(either), .D(d), .Q(half));
        DFF_X1 \slow[0]{$  (.CK(half), .D(d), .Q(x)); DFFN_X1 direct (.CK(b), .D(x), .Q(q)); endmodule""")
    for command, file in ("read_lef", "tech.lef"), ("read_lef", "cells.lef"), ("read_liberty", "typical.lib"):
        host.call(command, example / file)
    host.call(
        "eval",
        """read_verilog top.v; link_design top
        create_clock -period 500 a; create_clock -period 700 -waveform {100 400} b
        create_generated_clock -name half -source a -divide_by 2 divider/Q; set_propagated_clock [all_clocks]""",
    )
    clock = take_snapshot(host).clock
    names = [name.replace("\\", "") for name in clock.names]
    nodes = {
        name: (names[parent], Role(role)) for name, parent, role in zip(names, clock.parents, clock.roles, strict=True)
    }
    assert nodes["slow[0]{$/CK"] == ("divider/CK", Role.SINK)
    assert nodes["divider/CK"] == ("choose/A", Role.CELL)
    assert nodes["direct/CK"] == ("b", Role.SINK)
    assert clock.arrivals[names.index("direct/CK")] == pytest.approx(0, abs=1)
    assert clock.clocks[names.index("slow[0]{$/CK")] == "half"
    assert 20 < clock.arrivals[names.index("slow[0]{$/CK")] < 200


def test_arrivals_without_the_call_that_newer_timers_lack(example_host):
    example_host.call("eval", "set_propagated_clock clk; estimate_parasitics -placement")
    usual = take_snapshot(example_host).clock
    example_host.call("catch", "rename sta::Vertex_arrivals_clk {}")
    assert take_snapshot(example_host).clock.arrivals == pytest.approx(usual.arrivals)


def test_tcl_command_saves_and_changes_nothing(openroad, stock, example, tmp_path):
    openroad(f"""
        read_liberty {{{example}/typical.lib}}; read_db {{{stock.folder}/guided.odb}}
        read_sdc {{{example}/constraints.sdc}}
        write_def before.def; write_guides before.guide
        file mkdir {{a b}}; cd {{a b}}; espalier::write_result -file {{r [1].espalier}}; cd ..
        write_def after.def; write_guides after.guide""")
    assert read_snapshot(tmp_path / "a b" / "r [1].espalier").clock.names == stock.guided.clock.names
    for kind in "def", "guide":
        assert (tmp_path / f"before.{kind}").read_bytes() == (tmp_path / f"after.{kind}").read_bytes()


def test_a_file_holds_everything_and_is_reproducible(stock, tmp_path):
    loaded = read_snapshot(stock.folder / "guided.espalier")
    np.testing.assert_equal(dataclasses.asdict(loaded), dataclasses.asdict(stock.guided))
    write_snapshot(loaded, tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (stock.folder / "guided.espalier").read_bytes()


def array(values, **options):
    np.save(content := io.BytesIO(), values, **options)
    return content.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("result.json", lambda old: json.dumps(json.loads(old) | {"version": 2}), "format 2.*Upgrade"),
        ("result.json", lambda old: json.dumps(json.loads(old) | {"layout": ["../x.lef"]}), "inconsistent layout"),
        ("clock/parents.npy", lambda _: array(np.array([{}]), allow_pickle=True), "damaged"),
        ("clock/parents.npy", lambda old: array(np.load(io.BytesIO(old)) + 1), "inconsistent clock"),
        ("nets/names.json", lambda _: "[]", "inconsistent nets"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(stock, tmp_path, member, change, message):
    with zipfile.ZipFile(stock.folder / "guided.espalier") as old, zipfile.ZipFile(tmp_path / "new", "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
        new.writestr("layout/../x.lef", "")
    with pytest.raises(InputError, match=message):
        read_snapshot(tmp_path / "new")


def test_half_a_file_is_refused(stock, tmp_path):
    (tmp_path / "half").write_bytes((stock.folder / "guided.espalier").read_bytes()[:9000])
    with pytest.raises(InputError, match="not an Espalier result"):
        read_snapshot(tmp_path / "half")
