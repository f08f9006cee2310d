"""The nets that the Steiner benchmarks read, and the trees that OpenROAD builds for them."""

import csv
import itertools
import re
import tempfile
from pathlib import Path

import numpy as np

from espalier.host.link import tcl_list
from espalier.host.link.session import open_openroad

LARGE_CHIPS = ("tinyrocket_nangate45", "aes_nangate45", "aes_asap7", "ibex_sky130hd")

NET_PINS = """lmap net [[ord::get_db_block] getNets] {
  if {[$net isSpecial]} continue
  set drivers {}
  set sinks {}
  foreach pin [$net getITerms] {
    lappend [expr {[$pin isOutputSignal] ? "drivers" : "sinks"}] {*}[lrange [$pin getAvgXY] 1 2]
  }
  foreach port [$net getBTerms] {
    lappend [expr {[$port getIoType] eq "INPUT" ? "drivers" : "sinks"}] {*}[lrange [$port getFirstPinLocation] 1 2]
  }
  concat $drivers $sinks
}"""
BRANCH = re.compile(r"^\d+ \((-?\d+) (-?\d+)\) neighbor (\d+)", re.MULTILINE)


def read_rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def read_nets(path):
    """By name, from rows of net, x and y."""
    nets = itertools.groupby(read_rows(path), key=lambda row: row["net"])
    return {name: np.array([(int(pin["x"]), int(pin["y"])) for pin in pins]) for name, pins in nets}


def chip_nets(chips):
    """The large chips' nets of 3 to 128 pins, in database units, with the driver first."""
    nets = []
    for chip in LARGE_CHIPS:
        with tempfile.TemporaryDirectory() as folder, open_openroad(log=Path(folder, "log")) as host:
            host.call("source", chips / "load.tcl")
            host.call("load_chip", chips / "designs" / chip)
            nets += [np.array(tcl_list.split(net), np.int64).reshape(-1, 2) for net in host.call_list("eval", NET_PINS)]
    return [pins for pins in nets if 3 <= len(pins) <= 128]


def openroad_trees(nets, alpha):
    """Each net's length and worst stretch under OpenROAD's Prim-Dijkstra, or under its FLUTE if alpha is 0."""
    command, options = ("stt::report_pd_tree", [alpha]) if alpha else ("stt::report_flute_tree", [])
    with tempfile.TemporaryDirectory() as folder:
        with open_openroad(log=Path(folder, "log")) as host:
            host.call("eval", "\n".join(tcl_list.join([command, *pins.T.tolist(), 0, *options]) for pins in nets))
        reports = Path(folder, "log").read_text().split("Wire length")[1:]
    return np.array([measure(report, pins.tolist()) for report, pins in zip(reports, nets, strict=True)])


def measure(report, pins):
    """Branches that lie at one place count as one, which can only lower OpenROAD's stretch."""
    branches = [tuple(map(int, branch)) for branch in BRANCH.findall(report)]
    neighbours, length = {branch[:2]: [] for branch in branches}, 0
    for x, y, other in branches:
        end = branches[other][:2]
        neighbours[x, y].append(end)
        neighbours[end].append((x, y))
        length += distance((x, y), end)
    paths, pending = {}, [(tuple(pins[0]), 0)]
    for place, path in pending:
        if path < paths.get(place, np.inf):
            paths[place] = path
            pending += [(end, path + distance(place, end)) for end in neighbours[place]]
    return length, max((paths[tuple(pin)] / distance(pin, pins[0]) for pin in pins if pin != pins[0]), default=1)


def distance(a, b):
    return abs(a[0] - b[0]) + abs(a[1] - b[1])
