"""The example's cell library, as a table. Times are in ps, capacitances in fF, energies in fJ."""

from dataclasses import dataclass, field

VOLTS = 1.0


@dataclass(frozen=True)
class Cell:
    """One size of one function. `kind` selects the timing arcs, and `drive` scales the output stage."""

    family: str
    drive: int
    kind: str
    sites: int
    inputs: dict[str, float] = field(default_factory=dict)  # pin -> capacitance
    output: str = "Y"
    function: str = ""
    delay: float = 0  # with no load and a sharp input
    energy: float = 0  # spent inside the cell on each output edge
    stages: int = 2  # a second stage shields the output from a slow input

    @property
    def name(self) -> str:
        return f"{self.family}_X{self.drive}"


def buffer(drive: int) -> Cell:
    first_stage = 0.6 + 0.25 * drive
    sites = 3 + (drive + 1) // 2 + drive // 4
    return Cell("BUF", drive, "positive", sites, {"A": first_stage}, "Y", "A", 14 + drive / 4, 0.5 + 0.55 * drive)


def inverter(drive: int) -> Cell:
    return Cell("INV", drive, "negative", 3 + drive // 2, {"A": 1.0 * drive}, "Y", "!A", 3, 0.35 * drive, stages=1)


def single_stage(family: str, function: str, drive: int, delay: float) -> Cell:
    inputs = dict.fromkeys("AB", 1.2 * drive)
    return Cell(family, drive, "negative", 4 + drive, inputs, "Y", function, delay, 0.6 * drive, stages=1)


def two_stage(family: str, kind: str, function: str, drive: int, delay: float) -> Cell:
    inputs = {pin: 1.5 if kind == "non_unate" else 0.9 for pin in "ABS" if pin in function}
    sites = 2 * len(inputs) + 1 + drive + (kind == "non_unate")
    return Cell(family, drive, kind, sites, inputs, "Y", function, delay, 0.9 + 0.5 * drive)


def register(family: str, kind: str, drive: int, sites: int, delay: float) -> Cell:
    return Cell(family, drive, kind, sites + drive, {"D": 1.0, "CK": 0.9}, "Q", "IQ", delay, 2 + 0.5 * drive)


def clock_gate(drive: int) -> Cell:
    inputs = {"E": 1.0, "CK": 1.4 + 0.2 * drive}
    return Cell("ICG", drive, "gate", 12 + drive, inputs, "GCK", "", 24, 1.4 + 0.55 * drive)


STANDARD_CELLS = [
    *map(buffer, (1, 2, 4, 8, 16)),
    *map(inverter, (1, 2, 4, 8)),
    *(single_stage("NAND2", "!(A&B)", drive, 5) for drive in (1, 2)),
    single_stage("NOR2", "!(A|B)", 1, 7),
    *(two_stage("AND2", "positive", "A&B", drive, 19) for drive in (1, 4)),
    two_stage("OR2", "positive", "A|B", 1, 23),
    two_stage("XOR2", "non_unate", "A^B", 1, 26),
    two_stage("MUX2", "mux", "(A&!S)|(B&S)", 1, 30),
    *(register("DFF", "rising", drive, 15, 58) for drive in (1, 2)),
    register("DFFN", "falling", 1, 15, 62),
    register("LATCH", "open_high", 1, 9, 42),
    register("LATCHN", "open_low", 1, 9, 44),
    *map(clock_gate, (1, 4)),
    Cell("TIEHI", 1, "tie", 2, function="1"),
    Cell("TIELO", 1, "tie", 2, function="0"),
]

# An input pad, and a memory that buffers its clock inside and passes it on.
PAD = Cell("PAD", 8, "positive", 40, {"PAD": 20.0}, "Y", "PAD", 90, 40)
MACRO = Cell("RAM", 2, "macro", 100, {"D": 2.0, "CK": 6.0}, "Q", "", 150, 30)
MACRO_CLOCK_DELAY = 60
