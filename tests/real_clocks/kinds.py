"""One chip for each kind of clock network. Shift registers run from one part of a network into the next."""

from .chips import CLOCK, Chip, chain

CLOCK2 = "create_clock -name clk2 -period 1400 [get_ports clk2]\n"
OUT = "BUF_X1 out (.A({}), .Y(dout));\n"


def relay(*banks, count=30):
    """Shift registers one after another, each given as (name, clock) or (name, clock, cell)."""
    sources = ["din", *(bank[0] for bank in banks)]
    chains = [
        chain(name, clock, count, source, *cell) for (name, clock, *cell), source in zip(banks, sources, strict=False)
    ]
    return "".join(chains) + OUT.format(sources[-1])


def divider(name, clock):
    return f"""DFF_X1 {name} (.D({name}_next), .CK({clock}), .Q({name}_clk));
    INV_X1 {name}_not (.A({name}_clk), .Y({name}_next));"""


def hand_gate(name, clock):
    return f"""LATCHN_X1 {name}_latch (.D(en), .CK({clock}), .Q({name}_on));
    AND2_X1 {name} (.A({clock}), .B({name}_on), .Y({name}_clk));"""


PLAIN = relay(("a", "clk"), count=120)
GATE = "ICG_X1 gate (.E(en), .CK(clk), .GCK(gated));"
BUFFERED = "BUF_X1 old0 (.A(clk), .Y(c0)); BUF_X1 old1 (.A(c0), .Y(c1)); BUF_X2 old2 (.A(c1), .Y(c2));"
BUFFERED += relay(("a", "clk"), ("b", "c1"), ("c", "c2"))
MODULES = f"""
module bank (input ck, input din, output a); {chain("a", "ck", 25)} endmodule
module pair (input ck, input en, input din, output q);
  ICG_X1 gate (.E(en), .CK(ck), .GCK(gated));
  bank first (.ck(ck), .din(din), .a(middle)); bank second (.ck(gated), .din(middle), .a(q));
endmodule
"""
NESTED = "pair u0 (.ck(clk), .en(en), .din(din), .q(x)); pair u1 (.ck(clk), .en(en), .din(x), .q(y));"
NESTED += chain("z", "clk", 10, "y") + OUT.format("z")
# A divider deep in one module clocks registers in another, and the netlist has a buffer of its own in a third.
DIVIDING = f"""
module divide (input ck, output half_clk); {divider("half", "ck")} endmodule
module source (input ck, output slow);
  divide core (.ck(ck), .half_clk(faint)); BUF_X2 send (.A(faint), .Y(slow));
endmodule
module buffered (input ck, input din, output a); BUF_X4 old (.A(ck), .Y(inner)); {chain("a", "inner", 40)} endmodule
"""
DIVIDED = """source gen (.ck(clk), .slow(slow)); pair \\u[0]  (.ck(slow), .en(en), .din(din), .q(x));
buffered u1 (.ck(clk), .din(x), .a(dout));"""
ODD_NAMES = [
    "r[0]",
    "r[1][2]",
    "a/b",
    "a/b[3]",
    "$x",
    "x$y",
    "q\\z",
    "{brace",
    'quote"',
    "semi;colon",
    "#hash",
    "p.q",
    "-dash",
    "[exit]",
]
ODD = "ICG_X1 \\g[0]/$gate  (.E(en), .CK(clk), .GCK(\\ck[1]/$net ));" + relay(("a", "clk"), ("b", "\\ck[1]/$net "))
for index, odd in enumerate(ODD_NAMES):
    ODD = ODD.replace(f" a_{index} ", f" \\{odd} ").replace(f" b_{index} ", f" \\{odd}2 ")
MACROS = chain("a", "clk", 40) + chain("ram", "clk", 2, "a", "RAM_X2") + chain("b", "clk", 40, "ram") + OUT.format("b")

KINDS = {
    "integrated gates, nested": Chip(
        GATE
        + "ICG_X1 inner (.E(sel), .CK(gated), .GCK(twice));"
        + relay(("a", "clk"), ("b", "gated"), ("c", "twice"), ("d", "clk"))
    ),
    "hand-built gates, nested": Chip(
        hand_gate("g1", "clk")
        + hand_gate("g2", "g1_clk")
        + "OR2_X1 g3 (.A(clk), .B(sel), .Y(g3_clk));"
        + relay(("a", "clk"), ("b", "g1_clk"), ("c", "g2_clk"), ("d", "g3_clk"))
    ),
    "a gate of NAND and inverter": Chip(
        "NAND2_X1 g (.A(en), .B(clk), .Y(low)); INV_X1 back (.A(low), .Y(gated));" + relay(("a", "clk"), ("b", "gated"))
    ),
    "dividers": Chip(
        divider("half", "clk")
        + divider("quarter", "half_clk")
        + relay(("a", "clk"), ("b", "half_clk"), ("c", "quarter_clk"), ("d", "clk")),
        CLOCK
        + """create_generated_clock -name half -source clk -divide_by 2 half/Q
        create_generated_clock -name quarter -source half/Q -divide_by 2 quarter/Q""",
    ),
    "a divider with two outputs": Chip(
        "DFF_X2 half (.D(other), .CK(clk), .Q(one), .QN(other));"
        + relay(("a", "clk"), ("b", "one"), ("c", "other"), ("d", "clk")),
        CLOCK
        + """create_generated_clock -name one -source clk -divide_by 2 half/Q
        create_generated_clock -name other -source clk -divide_by 2 -invert half/QN""",
        complement=True,
    ),
    "a clock generated on a buffer": Chip(
        BUFFERED, CLOCK + "create_generated_clock -name copy -source clk -divide_by 1 old1/Y"
    ),
    "a mux of two clocks": Chip(
        "MUX2_X1 mux (.A(clk), .B(clk2), .S(sel), .Y(muxed));"
        + relay(("a", "clk"), ("b", "muxed"))
        + chain("c", "clk2", 30, "b"),
        CLOCK + CLOCK2 + "set_clock_groups -logically_exclusive -group clk -group clk2",
    ),
    "a mux of a clock and its half": Chip(
        divider("half", "clk")
        + "MUX2_X1 mux (.A(clk), .B(half_clk), .S(sel), .Y(muxed));"
        + relay(("a", "clk"), ("b", "muxed")),
        CLOCK + "create_generated_clock -name half -source clk -divide_by 2 half/Q",
    ),
    "a mux held by case analysis": Chip(
        "MUX2_X1 mux (.A(clk), .B(clk2), .S(sel), .Y(muxed));" + relay(("a", "clk2"), ("b", "muxed")),
        CLOCK + CLOCK2 + "set_case_analysis 1 sel",
    ),
    "two clocks on one pin": Chip(
        PLAIN,
        CLOCK
        + """create_clock -name test -period 3000 -add clk
        set_clock_groups -physically_exclusive -group clk -group test""",
    ),
    "unrelated clocks": Chip(
        chain("a", "clk", 150) + chain("b", "clk2", 4, "a"),
        CLOCK + CLOCK2 + "set_clock_groups -asynchronous -group clk -group clk2",
    ),
    "related clocks on two ports": Chip(
        chain("a", "clk", 150) + chain("b", "clk2", 8, "a"), CLOCK + "create_clock -name clk2 -period 2000 clk2"
    ),
    "inverted branches": Chip(
        "INV_X1 i0 (.A(clk), .Y(low)); INV_X1 i1 (.A(low), .Y(high));"
        + relay(("a", "clk"), ("b", "low"), ("c", "high"), ("d", "low", "DFFN_X1"))
    ),
    "falling edges and latches": Chip(
        relay(("a", "clk"), ("b", "clk", "DFFN_X1"))
        + "".join(
            chain(f"l{at}", "clk", 1, f"l{at - 1}" if at else "b", ("LATCH_X1", "LATCHN_X1")[at % 2])
            for at in range(30)
        )
    ),
    "a clock on an output port": Chip(
        PLAIN + "assign clk_out = clk;",
        CLOCK + "set_load 10 clk_out; create_generated_clock -name sent -source clk -divide_by 1 clk_out",
    ),
    "a gated clock on an output port": Chip(
        "ICG_X1 gate (.E(en), .CK(clk), .GCK(clk_out));" + relay(("a", "clk"), ("b", "clk_out"), count=60)
    ),
    "a clock on data pins": Chip(
        PLAIN
        + "XOR2_X1 mix (.A(clk), .B(a), .Y(mixed)); BUF_X1 send (.A(clk), .Y(clk_out));"
        + chain("m", "clk", 2, "mixed")
        + chain("s", "clk2", 2, "clk"),
        CLOCK + CLOCK2 + "set_clock_groups -asynchronous -group clk -group clk2",
    ),
    "buffered already": Chip(BUFFERED),
    "from a macro": Chip(
        "RAM_X2 ram (.D(din), .CK(clk), .CKOUT(made));" + relay(("a", "made"), count=80),
        CLOCK + "create_clock -name made -period 800 ram/CKOUT",
        macros={"ram": (20, 19.2)},
    ),
    "through a macro": Chip(
        "RAM_X2 ram (.D(din), .CK(clk), .CKOUT(passed));" + relay(("a", "clk"), ("b", "passed")),
        macros={"ram": (20, 19.2)},
    ),
    "through a pad": Chip(
        "PAD_X8 pad (.PAD(clk), .Y(inside));" + relay(("a", "inside"), count=80), macros={"pad": (3.2, 3.2)}
    ),
    "dont_touch cells": Chip(
        BUFFERED + GATE + chain("d", "gated", 30, "c"), setup="set_dont_touch [get_cells {old1 gate}]"
    ),
    "dont_touch registers": Chip(PLAIN, setup="set_dont_touch [get_cells {a_3 a_50}]"),
    "dont_touch nets": Chip(
        GATE + chain("a", "clk", 60) + chain("b", "gated", 8, "a"),
        regions={"b_*": (30, 30, 42, 42), "gate": (30, 30, 42, 42)},
        setup="set_dont_touch [get_nets gated]",
    ),
    "dont_use": Chip(
        GATE + relay(("a", "clk"), ("b", "gated"), count=60), setup="set_dont_use {BUF_X4 BUF_X8 BUF_X16 INV_X* ICG_X4}"
    ),
    "fanout limit in SDC": Chip(PLAIN, CLOCK + "set_max_fanout 6 [current_design]"),
    "limits on the port": Chip(
        PLAIN, CLOCK + "set_max_fanout 2 [get_ports clk]; set_max_capacitance 12 [get_ports clk]"
    ),
    "fanout limit in Liberty": Chip(
        PLAIN, edits={"default_fanout_load : 1;": "default_fanout_load : 2; default_max_fanout : 14;"}
    ),
    "transition limit in SDC": Chip(PLAIN, CLOCK + "set_max_transition 22 -clock_path [get_clocks clk]"),
    "transition limit in Liberty": Chip(PLAIN, edits={"max_transition : 300": "max_transition : 24"}),
    "capacitance limit in SDC": Chip(PLAIN, CLOCK + "set_max_capacitance 18 [current_design]"),
    "pulse width in SDC": Chip(
        GATE + relay(("a", "clk"), ("b", "gated"), count=60),
        "create_clock -name clk -period 1000 -waveform {0 300} clk; set_min_pulse_width 293 [get_clocks clk]",
    ),
    "pulse widths on a level, a cell and a pin": Chip(
        PLAIN,
        """create_clock -name clk -period 1000 -waveform {0 300} clk
        set_min_pulse_width -low 600 [get_clocks clk]
        set_min_pulse_width -high 296 [get_cells a_7]; set_min_pulse_width -high 296 [get_pins a_90/CK]""",
    ),
    "pulse width in Liberty": Chip(
        PLAIN,
        edits={f"min_pulse_width_{level} : 50": f"min_pulse_width_{level} : 496" for level in ("high", "low")},
    ),
    "a latency set on a pin": Chip(PLAIN + chain("late", "clk", 1, "en"), CLOCK + "set_clock_latency 80 late_0/CK"),
    "a virtual clock": Chip(
        PLAIN,
        CLOCK
        + """create_clock -name io -period 1000; set_clock_latency 90 io
        set_input_delay 200 -clock io din; set_output_delay 200 -clock io dout""",
    ),
    "macros with clock delay": Chip(MACROS, macros={"ram_0": (8, 8), "ram_1": (40, 48)}),
    "a narrow channel": Chip(
        MACROS + chain("wall", "clk", 2, "b", "RAM_X2"),
        size=44.8,
        regions={"a_*": (4, 3.2, 46, 9), "b_*": (4, 40, 46, 46)},
        macros={"ram_0": (3.2, 12.8), "ram_1": (28, 12.8), "wall_0": (3.2, 25.6), "wall_1": (28, 25.6)},
    ),
    "a placement blockage": Chip(
        relay(("a", "clk"), ("b", "clk"), count=60),
        size=128,
        regions={"a_*": (4, 4, 20, 128), "b_*": (112, 4, 126, 128), "out": (4, 4, 20, 128)},
        floorplan="odb::dbBlockage_create [ord::get_db_block] 25000 3200 110000 131200",
    ),
    "a large sparse die": Chip(relay(("a", "clk"), count=40), "create_clock -name clk -period 5000 clk", size=1200),
    "no sinks": Chip(OUT.format("din")),
    "one sink": Chip(relay(("a", "clk"), count=1)),
    "two sinks": Chip(relay(("a", "clk"), count=2)),
    "three sinks": Chip(relay(("a", "clk"), count=3)),
    "sinks on one spot": Chip(PLAIN, regions={"a_*": (32, 32, 32, 32)}, legal=False),
    "gates with zero to three sinks": Chip(
        "".join(
            f"ICG_X1 g{sinks} (.E(en), .CK(clk), .GCK(c{sinks}));" + chain(f"b{sinks}", f"c{sinks}", sinks, "a")
            for sinks in range(4)
        )
        + chain("a", "clk", 60)
    ),
    "hierarchy, flattened": Chip(NESTED, modules=MODULES),
    "hierarchy, kept": Chip(NESTED, modules=MODULES, hierarchical=True),
    "hierarchy, kept, with a clock on a module's port": Chip(
        DIVIDED,
        CLOCK + "create_generated_clock -name half -source clk -divide_by 2 gen/slow",
        modules=MODULES + DIVIDING,
        hierarchical=True,
    ),
    "odd names": Chip(ODD),
    "odd names, hierarchy kept": Chip(ODD, hierarchical=True),
    "two corners": Chip(
        GATE + relay(("a", "clk"), ("b", "gated"), ("c", "clk")),
        CLOCK + "set_max_transition 45 -clock_path [get_clocks clk]",
        corners=("slow", "typical"),
    ),
}
