"""The centre lines of the detailed routes in a DEF file that OpenROAD wrote."""

import re
from collections.abc import Sequence

import numpy as np

from espalier.model.snapshot import Segments

# A net's header, or a stretch of wire: two or more points after a layer. Vias and patches have only one.
_POINT = r"\( (-?\d+|\*) (-?\d+|\*)(?: \d+)? \)"
_ITEM = re.compile(
    rf"^ +- (?P<net>\S+)|(?:ROUTED|FIXED|COVER|NEW) (?P<layer>\S+)[^(\n]*(?P<points>{_POINT}(?:\s+{_POINT})+)",
    re.MULTILINE,
)
_POINTS = re.compile(_POINT)


def read_wires(content: bytes, nets: Sequence[str], layers: Sequence[str]) -> Segments:
    """The wires of the NETS section, with nets and layers numbered by their places in `nets` and `layers`."""
    section = content.decode(errors="replace").partition("\nNETS ")[2].partition("\nEND NETS")[0]
    net_numbers, layer_numbers = ({name: number for number, name in enumerate(names)} for names in (nets, layers))
    rows, net = [], None
    for item in _ITEM.finditer(section):
        if item["net"]:
            net = net_numbers.get(item["net"])
        elif net is not None and (layer := layer_numbers.get(item["layer"])) is not None:
            (x, y), *rest = _POINTS.findall(item["points"])
            for next_x, next_y in rest:
                next_x, next_y = x if next_x == "*" else next_x, y if next_y == "*" else next_y
                rows.append((net, int(x), int(y), int(next_x), int(next_y), layer, layer))
                x, y = next_x, next_y
    return Segments.from_rows(np.array(rows, np.int64))
