"""The centre lines of the detailed routes in the LEF and DEF files that OpenROAD wrote."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from espalier.model.snapshot import Segments

_NET = re.compile(r"^ +- (\S+)", re.MULTILINE)
_WIRING = re.compile(r"\+ (?=(?:ROUTED|FIXED|COVER|NOSHIELD) )")
_STEP = re.compile(
    r"\( (\S+) (\S+)(?: \d+)? \)|(?:ROUTED|FIXED|COVER|NOSHIELD|NEW) (\S+)|RECT \([^)]*\)|(?:TAPERRULE \S+)|(\S+)"
)
_LEF_VIA = re.compile(r"^ *VIA (\S+)(.*?)^ *END \1\s", re.MULTILINE | re.DOTALL)
_DEF_VIA = re.compile(r"^ +- (\S+)([^;]*);", re.MULTILINE)


def read_wires(files: Mapping[str, bytes], nets: Sequence[str], layers: Sequence[str], units: int) -> Segments:
    """The wires of the NETS section in `units` to the micron, with nets and layers numbered by their places."""
    lef, design = (
        b"\n".join(content for name, content in files.items() if name.endswith(suffix)).decode(errors="replace")
        for suffix in (".lef", ".def")
    )
    net_numbers, layer_numbers = ({name: number for number, name in enumerate(names)} for names in (nets, layers))
    vias = {
        name: {layer_numbers[word] for word in body.split() if word in layer_numbers}
        for name, body in _LEF_VIA.findall(lef) + _DEF_VIA.findall(_section(design, "VIAS"))
    }
    _, *entries = _NET.split(_section(design, "NETS"))
    rows = [
        (net_numbers[name], *wire)
        for name, body in zip(entries[::2], entries[1::2], strict=True)
        if name in net_numbers and (wiring := _WIRING.search(body))
        for wire in _follow(body[wiring.end() :], layer_numbers, vias)
    ]
    table = np.array(rows, np.int64).reshape(-1, 7)
    if stated := re.search(r"UNITS DISTANCE MICRONS (\d+)", design):  # which may be coarser than the database's
        table[:, 1:5] = table[:, 1:5] * units // int(stated[1])
    return Segments.from_rows(table)


def _section(design: str, name: str) -> str:
    return design.partition(f"\n{name} ")[2].partition(f"\nEND {name}")[0]


def _follow(wiring: str, layers: Mapping[str, int], vias: Mapping[str, set[int]]) -> list[tuple[int, ...]]:
    """Walk a net's paths. A via on the way moves the rest of its path to the via's other layer."""
    wires: list[tuple[int, ...]] = []
    x = y = layer = 0
    is_drawing = False
    for next_x, next_y, first_layer, word in _STEP.findall(wiring):
        if next_x:
            to_x, to_y = x if next_x == "*" else int(next_x), y if next_y == "*" else int(next_y)
            if is_drawing and (x, y) != (to_x, to_y):
                wires.append((x, y, to_x, to_y, layer, layer))
            x, y, is_drawing = to_x, to_y, True
        elif first_layer:
            layer, is_drawing = layers.get(first_layer, 0), False
        elif word in vias:
            layer = min(vias[word] - {layer}, default=layer)
        elif word == "VIRTUAL":
            is_drawing = False
    return wires
