"""The cells' Liberty tables, from a switch model: an output is a resistor that charges its load."""

from collections.abc import Callable, Iterator
from math import hypot, sqrt
from typing import NamedTuple

from cells import MACRO, MACRO_CLOCK_DELAY, PAD, STANDARD_CELLS, VOLTS, Cell
from technology import ROW_HEIGHT, SITE_WIDTH

SLEWS = 5, 30, 100, 300
LOADS = 0.5, 4, 16, 48  # for a drive of one; the last is max_capacitance
RESISTANCE = {"rise": 3.2, "fall": 2.7}  # kOhm, for a drive of one
SENSES = {"positive": "positive_unate", "negative": "negative_unate", "non_unate": "non_unate"}
CLOCKED = {  # kind -> the edge that launches, the edge that captures, what the cell stores
    "rising": ("rising", "rising", 'ff (IQ, IQN) { clocked_on : "CK"; next_state : "D"; }'),
    "falling": ("falling", "falling", 'ff (IQ, IQN) { clocked_on : "!CK"; next_state : "D"; }'),
    "open_high": ("rising", "falling", 'latch (IQ, IQN) { enable : "CK"; data_in : "D"; }'),
    "open_low": ("falling", "rising", 'latch (IQ, IQN) { enable : "!CK"; data_in : "D"; }'),
    "gate": ("", "rising", 'clock_gating_integrated_cell : "latch_posedge";'),
    "macro": ("rising", "rising", "is_macro_cell : true;"),
}


class Corner(NamedTuple):
    name: str
    volts: float
    celsius: int
    slowdown: float


CORNERS = Corner("typical", VOLTS, 25, 1), Corner("slow", 0.9 * VOLTS, 125, 1.4)


def library(corner: Corner) -> Iterator[str]:
    yield f"library (orchard_{corner.name}) {{"
    yield from indented(header(corner))
    for cell in *STANDARD_CELLS, PAD, MACRO:
        yield from indented(group(f"cell ({cell.name})", cell_body(cell, corner)))
    yield "}"


def header(corner: Corner) -> Iterator[str]:
    yield "delay_model : table_lookup;"
    yield 'time_unit : "1ps"; voltage_unit : "1V"; current_unit : "1mA"; leakage_power_unit : "1nW";'
    yield 'pulling_resistance_unit : "1kohm"; capacitive_load_unit (1, ff);'
    for edge in RESISTANCE:
        yield f"input_threshold_pct_{edge} : 50; output_threshold_pct_{edge} : 50;"
        yield f"slew_lower_threshold_pct_{edge} : 20; slew_upper_threshold_pct_{edge} : 80;"
    yield f"default_max_transition : {SLEWS[-1]}; default_fanout_load : 1;"
    yield f"nom_process : 1; nom_voltage : {corner.volts}; nom_temperature : {corner.celsius};"
    yield f"voltage_map (VDD, {corner.volts}); voltage_map (VSS, 0);"
    conditions = f"process : 1; voltage : {corner.volts}; temperature : {corner.celsius};"
    yield f"operating_conditions ({corner.name}) {{ {conditions} }}"
    yield f"default_operating_conditions : {corner.name};"
    slews, load = quoted(SLEWS), "total_output_net_capacitance"
    for drive in sorted({cell.drive for cell in STANDARD_CELLS}):
        loads = quoted([drive * value for value in LOADS])
        yield from template(f"lu_table_template (delay{drive})", ("input_net_transition", slews), (load, loads))
        yield from template(f"power_lut_template (energy{drive})", ("input_transition_time", slews), (load, loads))
    yield from template("power_lut_template (pin_energy)", ("input_transition_time", slews))
    yield from template(
        "lu_table_template (check)", ("related_pin_transition", slews), ("constrained_pin_transition", slews)
    )


def template(title: str, *axes: tuple[str, str]) -> Iterator[str]:
    return group(title, (f"variable_{n} : {name}; index_{n} ({index});" for n, (name, index) in enumerate(axes, 1)))


def cell_body(cell: Cell, corner: Corner) -> Iterator[str]:
    rows = {PAD.name: 5, MACRO.name: 8}.get(cell.name, 1)
    area = cell.sites * SITE_WIDTH * rows * ROW_HEIGHT
    yield f'area : {area:g}; cell_leakage_power : {4 * area:g}; cell_footprint : "{cell.family}";'
    yield "pg_pin (VDD) { voltage_name : VDD; pg_type : primary_power; }"
    yield "pg_pin (VSS) { voltage_name : VSS; pg_type : primary_ground; }"
    if cell is PAD:
        yield "pad_cell : true; dont_use : true;"
    if cell.kind in CLOCKED:
        yield CLOCKED[cell.kind][2]
    for name in cell.inputs:
        yield from group(f"pin ({name})", input_pin(cell, name, corner))
    yield from group(f"pin ({cell.output})", output_pin(cell, cell.output, corner))
    if cell is MACRO:
        yield from group("pin (CKOUT)", output_pin(cell, "CKOUT", corner))


def input_pin(cell: Cell, name: str, corner: Corner) -> Iterator[str]:
    yield f"direction : input; capacitance : {cell.inputs[name]:g}; max_transition : {SLEWS[-1]};"
    yield "related_power_pin : VDD; related_ground_pin : VSS;"
    if cell is PAD:
        yield "is_pad : true;"
    if cell.kind == "gate":
        yield f"clock_gate_{'clock' if name == 'CK' else 'enable'}_pin : true;"
    if name == "CK":
        yield from clock_pin(cell, corner)
    elif cell.kind in CLOCKED:
        yield from check(f"setup_{CLOCKED[cell.kind][1]}", corner, lambda clock, data: 24 + 0.2 * data - 0.08 * clock)
        yield from check(f"hold_{CLOCKED[cell.kind][1]}", corner, lambda clock, data: 4 - 0.1 * data + 0.12 * clock)


def clock_pin(cell: Cell, corner: Corner) -> Iterator[str]:
    width = 50 * corner.slowdown
    yield f"clock : true; min_pulse_width_high : {width:g}; min_pulse_width_low : {width:g};"
    energies = quoted([(0.5 * cell.energy + 0.002 * slew) * corner.volts**2 for slew in SLEWS])
    yield from group("internal_power ()", (f"{e}_power (pin_energy) {{ values ({energies}); }}" for e in RESISTANCE))
    if cell is MACRO:
        for bound, share in ("min", 0.9), ("max", 1.1):
            delay = quoted([share * MACRO_CLOCK_DELAY * corner.slowdown])
            tables = (f"cell_{edge} (scalar) {{ values ({delay}); }}" for edge in RESISTANCE)
            kind = f"timing_type : {bound}_clock_tree_path; timing_sense : positive_unate;"
            yield from group("timing ()", iter([kind, *tables]))


def check(kind: str, corner: Corner, margin: Callable[[float, float], float]) -> Iterator[str]:
    rows = ", ".join(quoted([margin(clock, data) * corner.slowdown for data in SLEWS]) for clock in SLEWS)
    tables = (f"{edge}_constraint (check) {{ values ({rows}); }}" for edge in RESISTANCE)
    return group("timing ()", iter([f'related_pin : "CK"; timing_type : {kind};', *tables]))


def output_pin(cell: Cell, name: str, corner: Corner) -> Iterator[str]:
    yield f"direction : output; max_capacitance : {LOADS[-1] * cell.drive}; max_transition : {SLEWS[-1]};"
    yield "related_power_pin : VDD; related_ground_pin : VSS;"
    if cell.function:
        yield f'function : "{cell.function}";'
    if cell.kind == "gate":
        yield 'clock_gate_out_pin : true; state_function : "CK&E";'
    delay = MACRO_CLOCK_DELAY if name == "CKOUT" else cell.delay
    for source, kind in arcs(cell, name):
        related = f'related_pin : "{source}";'
        yield from group("timing ()", iter([f"{related} {kind}", *delay_tables(cell, delay, corner)]))
        yield from group("internal_power ()", iter([related, *energy_tables(cell, corner)]))


def arcs(cell: Cell, output: str) -> Iterator[tuple[str, str]]:
    """The pins from which `output` changes, each with the attributes of its arc."""
    follows = "timing_sense : positive_unate;"
    if cell.kind == "gate" or output == "CKOUT":
        yield "CK", follows
    elif cell.kind in CLOCKED:
        yield "CK", f"timing_type : {CLOCKED[cell.kind][0]}_edge; timing_sense : non_unate;"
        if cell.kind.startswith("open"):
            yield "D", follows
    elif cell.kind == "mux":
        yield from [("A", follows), ("B", follows), ("S", "timing_sense : non_unate;")]
    else:
        yield from ((name, f"timing_sense : {SENSES[cell.kind]};") for name in cell.inputs)


def delay_tables(cell: Cell, unloaded: float, corner: Corner) -> Iterator[str]:
    feedthrough = 0.25 if cell.stages == 1 else 0.06
    for edge, resistance in RESISTANCE.items():
        charging = [resistance * load for load in LOADS]
        delays = [[unloaded + 0.69 * rc + 0.06 * slew + 1.1 * sqrt(slew) - 2 for rc in charging] for slew in SLEWS]
        slews = [[hypot(4 + 1.3 * rc, feedthrough * slew) for rc in charging] for slew in SLEWS]
        yield table(f"cell_{edge} (delay{cell.drive})", delays, corner.slowdown)
        yield table(f"{edge}_transition (delay{cell.drive})", slews, corner.slowdown)


def energy_tables(cell: Cell, corner: Corner) -> Iterator[str]:
    """A slow input lets current through both transistors, the more so when the load is light."""
    energies = [[cell.energy * (1 + 0.004 * slew / (1 + load / 24)) for load in LOADS] for slew in SLEWS]
    return (table(f"{edge}_power (energy{cell.drive})", energies, corner.volts**2) for edge in RESISTANCE)


def table(title: str, rows: list[list[float]], scale: float) -> str:
    return f"{title} {{ values ({', '.join(quoted([scale * value for value in row]) for row in rows)}); }}"


def quoted(values: tuple[float, ...] | list[float]) -> str:
    return '"' + ", ".join(f"{value:.3g}" for value in values) + '"'


def group(title: str, body: Iterator[str]) -> Iterator[str]:
    yield f"{title} {{"
    yield from indented(body)
    yield "}"


def indented(lines: Iterator[str]) -> Iterator[str]:
    return ("  " + line for line in lines)
