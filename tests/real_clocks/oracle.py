"""What must hold after any clock tree synthesis, judged from OpenROAD's database and timer alone."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from espalier.engine.api import run_command
from espalier.host.link.tcl_list import split

MACRO_DELAY = 60  # inside RAM_X2
IMBALANCE = 20  # ps: less than any gate, divider or loaded buffer of the library takes


class Cell(NamedTuple):
    master: str
    box: tuple
    locked: bool
    inputs: dict
    outputs: dict

    @property
    def family(self):
        return self.master.partition("_")[0]


def plain(pin):
    return "/".join(filter(None, pin)).replace("\\", "")


class Design:
    """A snapshot. `cells[""]` holds the ports, as a cell whose outputs are the chip's inputs."""

    def __init__(self, host):
        host.call("source", Path(__file__).with_name("observe.tcl"))
        self.cells, self.supplies, self.places = {}, {}, {}
        for name, master, box, locked, pins in map(split, host.call_list("seen_cells")):
            rows = list(zip(*[iter(split(pins))] * 4, strict=True))
            self.supplies[name] = {net for pin, net, *_ in rows if pin in ("VDD", "VSS")}
            self.places |= {(name, pin): np.array(place.split(), float) / 1000 for pin, *_, place in rows if place}
            inputs, outputs = (
                {pin: net for pin, net, drives, _ in rows if drives == wanted and pin not in ("VDD", "VSS")}
                for wanted in "01"
            )
            self.cells[name] = Cell(
                master, tuple(int(side) / 1000 for side in box.split()), locked == "1", inputs, outputs
            )
        self.drivers = {
            net: (name, pin) for name, cell in self.cells.items() for pin, net in cell.outputs.items() if net
        }
        self.loads = defaultdict(set)
        for name, cell in self.cells.items():
            for pin, net in cell.inputs.items():
                self.loads[net].add((name, pin))
        self.arrivals = defaultdict(dict)  # by cell, then by (clock, edge, corner)
        for name, clock, edge, corner, delay in map(split, host.call_list("seen_clocks")):
            key, inside = (clock, edge, int(corner)), MACRO_DELAY * (self.cells[name].family == "RAM")
            self.arrivals[name][key] = max(float(delay) + inside, self.arrivals[name].get(key, 0))
        self.setup, self.hold = (
            [
                (launch, capture, float(slack))
                for launch, capture, slack in map(split, host.call_list("seen_exchanges", side))
            ]
            for side in ("max", "min")
        )
        self.worst_setup, self.worst_hold = (
            min((row[2] for row in rows), default=np.inf) for rows in (self.setup, self.hold)
        )
        self.violations = host.call_list("seen_violations")
        sdc = host.dump("write_sdc", "-no_timestamp").decode().splitlines()
        # A latency on a pin stands for a tree that is not built yet.
        spent = re.compile(r"set_propagated_clock|set_clock_latency (?!-source).*get_pins")
        self.constraints = sorted(line for line in sdc if not spent.match(line))
        clocks = "lmap clock [all_clocks] {list [$clock is_virtual] [$clock is_propagated]}"
        self.clock_states = set(host.call_list("eval", clocks))

    def origin(self, net):
        """The pin that drives a net through buffers and inverters, and whether they invert."""
        inverted = False
        while net in self.drivers and (cell := self.cells[self.drivers[net][0]]).family in ("BUF", "INV"):
            net, inverted = cell.inputs["A"], inverted ^ (cell.family == "INV")
        if net in self.drivers and (cell := self.cells[self.drivers[net][0]]).family == "ICG":
            return self.gating(cell), inverted
        return self.drivers.get(net), inverted

    def gating(self, gate):
        """What a clock gate has in common with its clones alone."""
        return tuple((pin, self.origin(net)) for pin, net in sorted(gate.inputs.items()))

    def origins(self):
        return {
            (name, cell.family, pin): self.origin(net)
            for name, cell in self.cells.items()
            if cell.family not in ("BUF", "INV", "ICG")
            for pin, net in cell.inputs.items()
        }

    def clock_edges(self):
        return {name: set(seen) for name, seen in self.arrivals.items() if self.cells[name].family != "ICG"}

    def joined_pins(self):
        """The loads of each driver, whatever their net is called."""
        return {plain(pin): {*map(plain, self.loads[net])} for net, pin in self.drivers.items() if self.loads[net]}

    def clock_nets(self):
        """The nets that lead to a pin CK, up to the ports and the registers that drive them."""
        nets = [cell.inputs["CK"] for cell in self.cells.values() if "CK" in cell.inputs]
        for net in nets:
            name = self.drivers.get(net, ("",))[0]
            if name and "CK" not in self.cells[name].inputs:
                nets += [above for above in self.cells[name].inputs.values() if above not in nets]
        return set(nets)

    def latency(self, name, corner=0):
        return max(delay for (_, _, at), delay in self.arrivals[name].items() if at == corner)

    def latencies(self, prefix, corner=0):
        return [self.latency(name, corner) for name in self.arrivals if name.startswith(prefix)]

    def overlaps(self):
        """The cells that lie on others."""
        names = [name for name in self.cells if name]
        boxes = np.array([self.cells[name].box for name in names])
        meet = (boxes[:, None, :2] < boxes[None, :, 2:]).all(axis=2)
        return {name for name, count in zip(names, (meet & meet.T).sum(axis=1), strict=True) if count > 1}

    def added_to(self, before):
        return {name: cell for name, cell in self.cells.items() if name not in before.cells}


def check_tree(host, before, after, imbalance):
    """`imbalance` is the most ps between registers that exchange data."""
    assert after.origins() == before.origins(), "a pin has another source or polarity"
    assert after.clock_edges() == before.clock_edges(), "other clock edges reach a register"
    assert after.constraints == before.constraints
    assert after.clock_states <= {"0 1", "1 0"}, "real clocks must be propagated, and virtual ones not"
    for name, cell in before.cells.items():
        if cell.locked:
            assert (after.cells[name].master, after.cells[name].locked) == (cell.master, True)
    for name, cell in after.added_to(before).items():
        assert cell.family in ("BUF", "INV", "ICG")
        assert after.supplies[name] == {"VDD", "VSS"}, f"{name} has no power"
    if not before.overlaps():
        host.call("check_placement")
    assert not after.overlaps() & after.added_to(before).keys()

    nets = after.clock_nets()
    pins = {plain(pin) for net in nets for pin in (*after.loads[net], after.drivers.get(net, ()))}
    assert [line for line in after.violations if line.split()[0].replace("\\", "") in pins] == []

    def is_register(name):
        return after.cells[name].family != "ICG" and name in after.arrivals

    def between_registers(rows):
        return [row for row in rows if is_register(row[0]) and is_register(row[1])]

    gap, *pair = max(
        (
            (abs(after.latency(one) - after.latency(other)), one, other)
            for one, other, _ in between_registers(after.setup + after.hold)
        ),
        default=(0,),
    )
    assert gap <= imbalance, f"{pair} are {gap:.1f} ps apart"
    assert [row for row in between_registers(after.hold) if row[2] < 0] == [], "hold fails"


def build(host, before=None, **options):
    """The design after the command, with its `figures`, and as `buffers` the cells that are not in `before`.

    The engine runs in this process, where the kernels are loaded already.
    """
    figures = run_command(host, "clock_tree_synthesis", options)
    host.call("estimate_parasitics", "-placement")
    after = Design(host)
    after.figures, after.buffers = figures, after.added_to(before) if before else None
    return after


def synthesise(host, before=None, *, imbalance=IMBALANCE, **options):
    """Likewise, and check the trees."""
    before = before or Design(host)
    after = build(host, before, **options)
    check_tree(host, before, after, imbalance)
    return after
