"""A seeded tangle of gates between registers, on a clock tree that is built by hand."""

import random
from dataclasses import replace

from .chips import Chip, chain

GATES = {
    "NAND2_X1": "AB",
    "NOR2_X1": "AB",
    "AND2_X1": "AB",
    "XOR2_X1": "AB",
    "MUX2_X1": "ABS",
    "INV_X1": "A",
    "BUF_X4": "A",
}
TREE = """BUF_X8 t (.A(clk), .Y(trunk)); BUF_X4 t0 (.A(trunk), .Y(c0)); BUF_X2 t1 (.A(trunk), .Y(c1));
    BUF_X1 t2 (.A(c1), .Y(c2)); ICG_X1 icg (.CK(trunk), .E(en), .GCK(c3));\n"""
SDC = """create_clock -name clk -period {period} [get_ports clk]; set_propagated_clock clk
    create_clock -name io -period {period}; set_clock_latency -source 60 io
    set_input_delay -clock io 60 {{din en sel}}; set_output_delay -clock io 40 dout; set_load 12 dout
    set_timing_derate -clock -early 0.9; set_timing_derate -clock -late 1.1
"""


def datapath(period=420, sdc="", body="", registers=24, gates=120, **more):
    """Its registers are r0 and so on, its gates g0 and so on, and s_0 to s_7 are a shift register."""
    draw, nets, text = random.Random(3), ["din", "sel", *(f"q{at}" for at in range(registers))], TREE
    for at in range(gates):
        cell = draw.choice([*GATES])
        sources = draw.sample(nets[-40:] + nets[2:5] * 3, len(GATES[cell]))
        pins = "".join(f".{pin}({net}), " for pin, net in zip(GATES[cell], sources, strict=True))
        text += f"{cell} g{at} ({pins}.Y(n{at}));\n"
        nets.append(f"n{at}")
    text += "".join(f"DFF_X1 r{at} (.CK(c{at % 4}), .D({nets[-1 - 2 * at]}), .Q(q{at}));\n" for at in range(registers))
    text += chain("s", "c0", 8, "q1") + "NAND2_X1 last (.A(s), .B(q0), .Y(dout));\n"
    return replace(Chip(text + body, SDC.format(period=period) + sdc, size=48), **more)
