"""Faults planted in a small netlist that has nested gates, a divider, a multiplexer and a hand-built gate."""

import re

import pytest

from espalier.checks.equivalence import compare_netlists
from espalier.cli.main import main
from espalier.core.errors import InputError
from espalier.formats.liberty import LibertyFile, read_liberty
from espalier.formats.verilog import read_netlist

BEFORE = r"""
module bank (ck, d, q);
  input ck; input [1:0] d; output [1:0] q;
  DFF_X1 \r[0]  (.CK(ck), .D(d[0]), .Q(q[0]));
  DFF_X1 \r[1]  (.CK(ck), .D(d[1]), .Q(q[1]));
endmodule

module top (clk, test_clk, mode, en, d, q, clk_out);
  input clk, test_clk, mode; input [2:0] en; input [1:0] d; output [1:0] q; output clk_out;
  wire [1:0] s, t;
  MUX2_X1 choose (.A(clk), .B(test_clk), .S(mode), .Y(root));
  ICG_X1 gate_a (.CK(root), .E(en[0]), .GCK(a));
  ICG_X1 gate_b (.CK(root), .E(en[1]), .GCK(b));
  ICG_X1 inner (.CK(a), .E(en[2]), .GCK(nested));
  LATCHN_X1 hold (.CK(root), .D(en[2]), .Q(held));
  AND2_X1 by_hand (.A(root), .B(held), .Y(handmade));
  DFF_X1 divider (.CK(root), .D(half_n), .Q(half));
  INV_X1 toggle (.A(half), .Y(half_n));
  INV_X1 flip (.A(root), .Y(root_n));
  bank first (.ck(nested), .d(d), .q(s));
  DFF_X1 ra (.CK(a), .D(s[0]), .Q(u));
  DFF_X1 ra2 (.CK(a), .D(s[1]), .Q(v));
  DFF_X1 rb (.CK(b), .D(u), .Q(w));
  DFF_X1 slow (.CK(half), .D(v), .Q(x));
  DFF_X1 falling (.CK(root_n), .D(w), .Q(y));
  XOR2_X1 sum (.A(x), .B(y), .Y(t[0]));
  DFF_X1 rh (.CK(handmade), .D(t[0]), .Q(z));
  RAM_X2 ram (.CK(root), .D(z), .Q(t[1]));
  assign q = {t[1], t[0]};
  assign clk_out = half;
endmodule
"""


def edited(*edits, add="", text=BEFORE):
    for old, new in edits:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    head, _, tail = text.rpartition("endmodule")
    return f"{head}{add}\nendmodule{tail}"


@pytest.fixture(scope="module")
def library(example):
    return read_liberty(example / "typical.lib")


@pytest.fixture
def compare(library, tmp_path):
    def run(after, before=BEFORE, library=library):
        (tmp_path / "before.v").write_text(before)
        (tmp_path / "after.v").write_text(after)
        return compare_netlists(*(read_netlist(tmp_path / name, library) for name in ("before.v", "after.v")), library)

    return run


HARMLESS = {
    "a buffer": edited(("rb (.CK(b)", "rb (.CK(b1)"), add="BUF_X4 n (.A(b), .Y(b1));"),
    "two inverters": edited(
        ("rb (.CK(b)", "rb (.CK(b2)"), add="INV_X1 n1 (.A(b), .Y(b1)); INV_X2 n2 (.A(b1), .Y(b2));"
    ),
    "a dummy load": edited(add="INV_X1 load (.A(a));"),
    "a buffer inside a module": edited(
        (".CK(ck), .D(d[1]), .Q(q[1]));", ".CK(leaf), .D(d[1]), .Q(q[1])); BUF_X1 n (.A(ck), .Y(leaf));")
    ),
    "an inverter cloned and removed": edited(
        ("INV_X1 flip (.A(root), .Y(root_n));", "BUF_X1 n (.A(root), .Y(r1)); INV_X4 flip_1 (.A(r1), .Y(root_n));")
    ),
    "an integrated gate resized": edited(("ICG_X1 gate_a", "ICG_X4 gate_a")),
    "a hand-built gate resized": edited(("AND2_X1", "AND2_X4")),
    "a register resized": edited(("DFF_X1 rb", "DFF_X2 rb")),
    "equivalent inputs swapped": edited((".A(x), .B(y)", ".A(y), .B(x1)"), add="BUF_X1 n (.A(x), .Y(x1));"),
    "a hand-built gate's inputs swapped": edited((".A(root), .B(held)", ".A(held), .B(root)")),
    "a gate copied": edited(("ra (.CK(a)", "ra (.CK(a1)"), add="ICG_X4 n (.CK(root), .E(en[0]), .GCK(a1));"),
    "nested gates copied": edited(
        (".ck(nested)", ".ck(n2)"),
        ("ICG_X1 inner (.CK(a), .E(en[2]), .GCK(nested));", "ICG_X1 g2 (.CK(n1), .E(en[2]), .GCK(n2));"),
        add="ICG_X1 g1 (.CK(root), .E(en[0]), .GCK(n1));",
    ),
    "a multiplexer copied": edited(
        ("ram (.CK(root)", "ram (.CK(r1)"), add="MUX2_X1 n (.A(clk), .B(test_clk), .S(mode), .Y(r1));"
    ),
    "a buffer in place of an assign": edited(("assign clk_out = half;", "BUF_X1 n (.A(half), .Y(clk_out));")),
    "fillers and taps": edited(add="FILL_X1 f (); TAP t0 ();"),
    "flattened": edited(
        (BEFORE[: BEFORE.index("module top")], ""),
        ("bank first (.ck(nested), .d(d), .q(s));", ""),
        add="".join(rf"DFF_X1 \first/r[{bit}]  (.CK(\nested ), .D(d[{bit}]), .Q(s[{bit}]));" for bit in (0, 1)),
    ),
    "a long chain": edited(
        ("rb (.CK(b)", "rb (.CK(c2000)"),
        add="assign c0 = b;" + "".join(f"INV_X1 i{n} (.A(c{n}), .Y(c{n + 1}));" for n in range(2000)),
    ),
}

FAULTS = {
    "moved between two gates of one type": (
        edited(("ra (.CK(a)", "ra (.CK(b)")),
        "ra/CK: its clock came from gate_a/GCK, and now comes from gate_b/GCK",
    ),
    "two registers trade gates": (edited(("ra (.CK(a)", "ra (.CK(b)"), ("rb (.CK(b)", "rb (.CK(a)")), "ra/CK"),
    "one inverter": (
        edited(("rb (.CK(b)", "rb (.CK(b1)"), add="INV_X1 n (.A(b), .Y(b1));"),
        "rb/CK: its clock from gate_b/GCK has changed polarity",
    ),
    "an inverter became a buffer": (edited(("INV_X1 flip", "BUF_X1 flip")), "falling/CK"),
    "inverted on both sides of a gate": (
        edited((".CK(root), .E(en[1]), .GCK(b)", ".CK(root_n), .E(en[1]), .GCK(b1)"), add="INV_X1 n (.A(b1), .Y(b));"),
        "gate_b/CK",
    ),
    "a gate bypassed": (edited(("rb (.CK(b)", "rb (.CK(root)")), "rb/CK"),
    "the outer of two gates bypassed": (edited(("inner (.CK(a)", "inner (.CK(root)")), "inner/CK"),
    "the inner of two gates bypassed": (edited((".ck(nested)", ".ck(a)")), "first/r[0]/CK"),
    "the divider bypassed": (edited(("slow (.CK(half)", "slow (.CK(root)")), "slow/CK"),
    "the multiplexer bypassed": (edited(("ram (.CK(root)", "ram (.CK(clk)")), "ram/CK"),
    "the multiplexer's inputs swapped": (edited((".A(clk), .B(test_clk)", ".A(test_clk), .B(clk)")), "choose/A"),
    "another enable": (edited((".E(en[1])", ".E(en[0])")), "gate_b/E"),
    "an enable tied": (edited((".E(en[1])", ".E(1'b1)")), "gate_b/E: its signal came from port en[1], and now comes"),
    "a copy with another enable": (
        edited(("ra (.CK(a)", "ra (.CK(a1)"), add="ICG_X1 n (.CK(root), .E(mode), .GCK(a1));"),
        "n: this ICG_X1 is new",
    ),
    "a gate of another function": (edited(("AND2_X1", "OR2_X1")), "by_hand: was a AND2_X1, and is now a OR2_X1"),
    "a gate removed": (edited(("ICG_X1 gate_b (.CK(root), .E(en[1]), .GCK(b));", "assign b = root;")), "gate_b: this"),
    "a clock pin open": (edited(("rb (.CK(b)", "rb (.CK()")), "rb/CK: its clock came from gate_b/GCK, and now comes"),
    "a buffer with no input": (edited(("rb (.CK(b)", "rb (.CK(b1)"), add="BUF_X1 n (.Y(b1));"), "rb/CK"),
    "a loop of buffers": (edited(("rb (.CK(b)", "rb (.CK(b1)"), add="BUF_X1 n (.A(b1), .Y(b1));"), "rb/CK"),
    "two drivers": (edited(add="BUF_X1 n (.A(a), .Y(b));"), "rb/CK"),
    "a register removed": (edited(("DFF_X1 rb (.CK(b), .D(u), .Q(w));", "")), "rb: this DFF_X1 was removed"),
    "a latch for a register": (edited(("DFF_X1 rb", "LATCH_X1 rb")), "rb: was a DFF_X1"),
    "a wrong swap": (edited((".B(test_clk), .S(mode)", ".B(mode), .S(test_clk)")), "choose/B"),
    "a register's pins swapped": (edited((".CK(b), .D(u)", ".CK(u), .D(b)")), "rb/CK"),
    "one signal on both inputs": (edited((".A(x), .B(y)", ".A(y), .B(y)")), "sum/A"),
    "an inversion lost in data": (
        edited(("INV_X1 toggle", "BUF_X1 toggle")),
        "divider/D: its signal from divider/Q has",
    ),
    "a swap with an inversion": (edited((".A(x), .B(y)", ".A(y), .B(x1)"), add="INV_X1 n (.A(x), .Y(x1));"), "sum/"),
    "data logic of another function": (edited(("XOR2_X1", "OR2_X1")), "sum: was a XOR2_X1"),
    "a register of the other edge": (edited(("DFF_X1 rb", "DFFN_X1 rb")), "rb: was a DFF_X1"),
    "the divider copied": (
        edited(("slow (.CK(half)", "slow (.CK(h1)"), add="DFF_X1 n (.CK(root), .D(half_n), .Q(h1));"),
        "n: this DFF_X1 is new",
    ),
    "data logic copied": (edited(add="XOR2_X1 n (.A(x), .B(y), .Y(t1));"), "n: this XOR2_X1 is new"),
    "data rewired": (edited((".D(u)", ".D(v)")), "rb/D"),
    "a bus reversed": (edited((".d(d)", ".d({d[0], d[1]})")), "first/r[0]/D"),
    "an assign reversed": (edited(("{t[1], t[0]}", "{t[0], t[1]}")), "port q[1]"),
    "a clock output inverted": (edited(("clk_out = half", "clk_out = half_n")), "port clk_out"),
    "a port added": (edited(("clk_out);", "clk_out, extra); input extra;")), "port extra: was absent"),
}


def test_counts_what_it_compared(compare):
    verdict = compare(edited(("ICG_X1 gate_a", "ICG_X4 gate_a"), text=HARMLESS["two inverters"]))
    assert (verdict.registers, verdict.gates, verdict.resized_gates) == (11, (5, 5), 1)
    assert (verdict.buffers, verdict.inverters) == ((0, 0), (2, 4))


@pytest.mark.parametrize("change", HARMLESS)
def test_accepts(compare, change):
    assert compare(HARMLESS[change]).differences == []
    assert compare(BEFORE, before=HARMLESS[change]).differences == []


@pytest.mark.parametrize("fault", FAULTS)
def test_names_the_cause_first(compare, fault):
    after, expected = FAULTS[fault]
    assert compare(after).differences[0].startswith(expected)


def test_a_ring_oscillator_may_be_buffered_but_not_inverted(compare):
    ring = """module top (on, d, q); input on, d; output q;
        NAND2_X1 start (.A(on), .B(c), .Y(a)); INV_X1 i1 (.A(a), .Y(b)); INV_X1 i2 (.A(b), .Y(c));
        DFF_X1 r (.CK(c), .D(d), .Q(q)); endmodule"""
    buffered = edited(("r (.CK(c)", "r (.CK(e)"), add="BUF_X1 n (.A(c), .Y(e));", text=ring)
    assert compare(buffered, before=ring).differences == []
    assert compare(buffered.replace("BUF", "INV"), before=ring).differences[0].startswith("r/CK")


DELAYS = """module top (clk, on, d, q); input clk, on, d; output q;
    BUF_X1 plain (.A(clk), .Y(c)); BUF_X1 d0 (.A(c), .Y(t)); BUF_X1 d1 (.A(t), .Y(late));
    {} endmodule"""
CIRCUITS = {
    "a pulse generator": "XOR2_X1 x (.A(c), .B(late), .Y(pulse)); LATCH_X1 r (.CK(pulse), .D(d), .Q(q));",
    "a delay line": "MUX2_X1 x (.A(c), .B(late), .S(on), .Y(picked)); DFF_X1 r (.CK(picked), .D(d), .Q(q));",
    "a doubler on a port": "XOR2_X1 x (.A(c), .B(late), .Y(q)); DFF_X1 r (.CK(c), .D(d));",
    "a clock as data": "DFF_X1 r (.CK(c), .D(d)); DFF_X1 s (.CK(on), .D(late), .Q(q));",
}
LOSSES = {
    "removed": ("BUF_X1 d1 (.A(t), .Y(late));", "assign late = t;", "d1: this BUF_X1 was removed, but its delay"),
    "resized": ("BUF_X1 d1", "BUF_X8 d1", "d1: this BUF_X1 is now a BUF_X8, but its delay"),
    "bypassed": ("d1 (.A(t)", "d1 (.A(c)", "d1/A: its signal came from d0/Y"),
}


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_a_delay_that_is_part_of_the_circuit_is_missed(compare, circuit):
    before = DELAYS.format(CIRCUITS[circuit])
    for old, new, words in LOSSES.values():
        assert compare(edited((old, new), text=before), before=before).differences[0].startswith(words)
    bare = edited(("BUF_X1 plain (.A(clk), .Y(c));", "assign c = clk;"), text=before)
    assert bool(compare(bare, before=before).differences) == (circuit == "a clock as data")


def test_a_delay_cell_or_a_rings_buffer_is_missed_but_not_a_trees(compare, example):
    library = LibertyFile((example / "typical.lib").read_bytes().replace(b"BUF_X2", b"DLY_X2"))
    body = "module top (clk, d, q); input clk, d; output q; DFF_X1 r (.CK(c), .D(d), .Q(q)); {} endmodule"
    wire, ring = "assign c = t;", "NAND2_X1 n (.A(clk), .B(c), .Y(t));"
    for rest, cell, is_missed in (
        ("assign t = clk;", "DLY_X2 late", True),
        ("assign t = clk;", "DLY_X2 clkbuf_0_clk", False),
        (ring, "BUF_X1 late", True),
    ):
        before, after = body.format(f"{rest} {cell} (.A(t), .Y(c));"), body.format(rest + wire)
        assert bool(compare(after, before=before, library=library).differences) == is_missed


def test_a_gate_for_the_other_edge_is_not_a_size(compare, example):
    head, gate, tail = re.split(r"(?s)(cell \(ICG_X4\).*?)(?=cell \()", (example / "typical.lib").read_text())
    library = LibertyFile((head + gate.replace("_rising", "_falling") + tail).encode())
    assert compare(HARMLESS["an integrated gate resized"], library=library).differences[0].startswith("gate_a: was")


def test_a_cell_with_no_liberty_is_refused(compare):
    with pytest.raises(InputError, match=r"uses MYSTERY, which no Liberty file has.*--lib"):
        compare(edited(("DFF_X1 rb", "MYSTERY rb")))


def test_command_exits_with_the_verdict(example, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"before.v": BEFORE, "good.v": HARMLESS["a gate copied"], "bad.v": FAULTS["one inverter"][0]}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert main(["verify", "before.v", "good.v", "--lib", str(example / "typical.lib")]) == 0
    assert "PASS: nothing else changed. All 11 registers" in capsys.readouterr().out
    assert main(["verify", "before.v", "bad.v", "--lib", str(example / "typical.lib")]) == 1
    assert "rb/CK" in capsys.readouterr().out
    assert main(["verify", "before.v", "good.v"]) == 1
    assert "--lib" in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} == set(files)
