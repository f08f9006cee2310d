"""Read a routed design down to its shapes, and give some of its nets other wires."""

import re
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.formats.def_file import Def
from espalier.formats.def_layout import read_layout
from espalier.host.link.connection import Host
from espalier.model.layout import Layout, Wiring

_NOT_KEPT = re.compile(r"\s(MASK|STYLE|VIRTUAL|TAPERRULE|NOSHIELD|SHIELD)\s")


class Routed(NamedTuple):
    layout: Layout
    is_plain: Bools  # by net: whether its `Wiring` says all that the database does


def read_routed(host: Host) -> Routed:
    count = int(host.call("espalier::host::snapshot_lef_count"))
    lefs = {f"library {n}": host.dump("espalier::host::snapshot_lef", n).decode() for n in range(count)}
    text = host.dump("write_def").decode()
    layout = read_layout(lefs, "The design", text)
    statements = Def(text, layout.technology.units).section("NETS").split("\n    - ")[1:]
    patches = np.bincount(layout.wiring.patches[:, 0], minlength=len(layout.nets))
    is_plain = [
        statement.count(") RECT (") == own and not _NOT_KEPT.search(statement)
        for statement, own in zip(statements, patches, strict=True)
    ]
    return Routed(layout, np.array(is_plain, bool))


def locked_nets(host: Host) -> set[str]:
    return set(host.call_list("espalier::host::wide_locked_nets"))


def is_extracted(host: Host) -> bool:
    return host.call("espalier::host::wide_are_extracted") == "1"


def added_antenna_violations(host: Host, layout: Layout, wiring: Wiring, nets: Bools) -> int:
    """How many more nets OpenROAD's checker would blame if these had their part of `wiring`. The design stays."""
    lines = wiring.wires * (1, 1, 1, 1, 1, 1, 0)
    words = _words(layout, lines, wiring, nets)
    return int(host.call("espalier::host::wide_added_antennas", layout.technology.units, words))


def replace_wires(host: Host, layout: Layout, lines: Ints, wiring: Wiring, nets: Bools) -> None:
    """Once the step has succeeded, give these nets their `lines`, and the vias and patches that they have in `wiring`.

    `lines` has rows of net, layer, x0, y0, x1, y1 and width. A width needs a rule, which OpenDB cannot remove again.
    """
    host.on_commit("espalier::host::wide_replace", layout.technology.units, _words(layout, lines, wiring, nets))


def _words(layout: Layout, lines: Ints, wiring: Wiring, nets: Bools) -> list[object]:
    layers, vias = layout.technology.layers, list(layout.technology.vias.values())
    parts: dict[int, tuple[list[object], ...]] = {net: ([], [], []) for net in np.flatnonzero(nets).tolist()}
    for net, layer, *ends, width in lines[nets[lines[:, 0]]].tolist():
        parts[net][0].extend([layers[layer].name, width * (width > layers[layer].width), *ends])
    _, placed, patches = wiring.of_nets(nets)
    for net, via, x, y, _ in placed.tolist():
        parts[net][1].extend([layers[min(vias[via].rects)[0]].name, vias[via].name, x, y])
    for net, layer, *box in patches.tolist():
        parts[net][2].extend([layers[layer].name, *box])
    return [word for net, own in parts.items() for word in (layout.nets[net].name, *own)]
