"""The example's logic: a pipeline that mixes two words by adding, rotating and XOR, and remembers its last results.

An adder's stage is several times as slow as its neighbours, so it gains by borrowing time from them.
The history is clocked through a gate.
"""

from collections.abc import Iterator
from itertools import count

BITS, ROUNDS, HISTORY = 12, 2, 6
Word = list[str]


class Module:
    """Collects instances. Each drives a net that is named after it."""

    def __init__(self) -> None:
        self.wires: list[str] = []
        self.instances: list[str] = []
        self._serial = count()

    def cell(self, master: str, output: str = "Y", name: str = "", net: str = "", **inputs: str) -> str:
        name = name or f"g{next(self._serial)}"
        if not net:
            self.wires.append(net := f"{name}_{output.lower()}")
        pins = ", ".join(f".{pin}({wire})" for pin, wire in (inputs | {output: net}).items())
        self.instances.append(f"{master} {name} ({pins});")
        return net

    def register(self, name: str, word: Word, clock: str = "clk") -> Word:
        return [self.cell("DFF_X1", "Q", f"{name}_{bit}", D=wire, CK=clock) for bit, wire in enumerate(word)]

    def xor(self, a: Word, b: Word) -> Word:
        return [self.cell("XOR2_X1", A=x, B=y) for x, y in zip(a, b, strict=True)]

    def nand(self, a: str, b: str) -> str:
        return self.cell("NAND2_X1", A=a, B=b)

    def add(self, a: Word, b: Word) -> Word:
        """A ripple-carry adder."""
        differ = self.xor(a, b)
        carries = [self.cell("AND2_X1", A=a[0], B=b[0])]
        for bit in range(1, BITS - 1):
            carries.append(self.nand(self.nand(a[bit], b[bit]), self.nand(differ[bit], carries[-1])))
        return [differ[0], *self.xor(differ[1:], carries)]


def rotated(word: Word, by: int) -> Word:
    return word[by:] + word[:by]


def verilog() -> Iterator[str]:
    m = Module()
    x, y = (m.register(f"{port}_in", [f"{port}[{bit}]" for bit in range(BITS)]) for port in "ab")
    for n in range(ROUNDS):
        x, y = m.register(f"x_mix{n}", m.xor(x, rotated(y, 5))), m.register(f"y_mix{n}", y)
        x, y = m.register(f"x_sum{n}", m.add(x, y)), m.register(f"y_sum{n}", y)
        x, y = m.register(f"x_turn{n}", rotated(x, 1)), m.register(f"y_turn{n}", m.xor(x, rotated(y, 2)))
    result = old = m.register("result", m.xor(x, y))

    keep, recall = m.register("control", ["keep", "recall"])
    gated = m.cell("ICG_X1", "GCK", "history_gate", E=keep, CK="clk")
    for age in range(HISTORY):
        old = m.register(f"history{age}", old, gated)
    select = m.cell("BUF_X2", A=recall)
    chosen = [m.cell("MUX2_X1", A=new, B=kept, S=select) for new, kept in zip(result, old, strict=True)]
    for bit, wire in enumerate(chosen):
        m.cell("DFF_X1", "Q", f"out_{bit}", f"out[{bit}]", D=wire, CK="clk")

    yield "module mixer (clk, keep, recall, a, b, out);"
    yield f"  input clk, keep, recall;\n  input [{BITS - 1}:0] a, b;\n  output [{BITS - 1}:0] out;"
    yield from (f"  wire {wire};" for wire in m.wires)
    yield from (f"  {instance}" for instance in m.instances)
    yield "endmodule"
