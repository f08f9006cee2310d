"""The loaded design down to its shapes, and new wires for it."""

import re
from collections.abc import Sequence

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.core.files import decode
from espalier.formats.def_layout import read_layout
from espalier.formats.guides import read_guides
from espalier.host.db.flush_ends import with_flush_ends
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.layout import Layout, Wiring

_NETS_A_CALL = 2000


def read_host_layout(host: Host, *, with_guides: bool = False) -> Layout:
    """From the LEF and DEF that OpenROAD writes. A net that may not be touched is fixed."""
    count = int(host.call("espalier::host::snapshot_lef_count"))
    lefs = {f"library {index}": decode(host.dump("espalier::host::snapshot_lef", index)) for index in range(count)}
    layout = read_layout(lefs, "The design", design_def(host))
    locked = set(_traits(host)[0])
    for net in layout.nets:
        net.is_fixed |= net.name in locked
    if with_guides:
        layout.guides = read_guides("The guides", decode(host.dump("write_guides")), layout)
    return layout


def design_def(host: Host) -> str:
    """Mended where OpenROAD writes the masks of wires, special wires and patches in forms that are not DEF."""
    text = decode(host.dump("write_def")).replace(")MASK", ") MASK")
    text = re.sub(r"\+ (MASK \d) \+ (\([^)]*\))", r"\2 \1", text)
    return re.sub(r"RECT MASK[^(]*", "RECT ", text)


def design_name(host: Host) -> str:
    return host.call(host.call("ord::get_db_block"), "getName")


def _traits(host: Host) -> list[list[str]]:
    return [tcl_list.split(names) for names in host.call_list("espalier::host::wire_traits")]


def nets_with_jumpers(host: Host, layout: Layout) -> Bools:
    names = set(_traits(host)[1])
    return np.array([net.name in names for net in layout.nets], bool)


def routing_metals(host: Host) -> tuple[int, int | None]:
    """The lowest and the highest that `set_routing_layers` allows, from 0. OpenROAD starts at the second by default."""
    lowest, highest = map(int, host.call_list("espalier::host::wire_levels"))
    return lowest - 1 if lowest > 0 else 1, highest - 1 if highest > 0 else None


def write_wiring(host: Host, layout: Layout, wiring: Wiring, replaced: Bools) -> None:
    """Give each of the `replaced` nets its part of `wiring`, and no other wire. A failed step undoes it."""
    wiring = with_flush_ends(layout, wiring.of_nets(replaced))
    layers, vias = [layer.name for layer in layout.technology.layers], list(layout.technology.vias)
    columns = [_by_net(rows, len(layout.nets)) for rows in wiring]
    nets = np.flatnonzero(replaced).tolist()
    for start in range(0, len(nets), _NETS_A_CALL):
        rows = [
            (layout.nets[net].name, *(texts[net] for texts in columns)) for net in nets[start : start + _NETS_A_CALL]
        ]
        host.call("espalier::host::wires_replace", layers, vias, [word for row in rows for word in row])


def _by_net(rows: Ints, count: int) -> list[str]:
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    parts = np.split(rows[:, 1:], np.searchsorted(rows[:, 0], np.arange(1, count)))
    return [" ".join(map(str, part.ravel().tolist())) for part in parts]


def stock_router_has_run(host: Host) -> bool:
    return host.call("espalier::host::stock_router_has_run") == "1"


def finish_wires(host: Host, kept: Sequence[str], words: Sequence[object]) -> int:
    """Run the stock detailed router, and return its violations. `kept` are the nets that `write_wiring` left alone."""
    return int(host.call("espalier::host::wires_finish", list(kept), list(words)))


def announce_wires(host: Host, violations: int, length: float, vias: int) -> None:
    """Once the step has succeeded, give flows the count of violations and the metrics that the stock router would."""
    host.on_commit("espalier::host::wires_announce", violations, round(length), vias)
