"""What timing repair is likely to gain at each gate that it would work on."""

import numpy as np

from espalier.core.arrays import Floats
from espalier.host.db.clock_cells import ClockCells
from espalier.host.link.connection import Host
from espalier.host.sta.graph import NamedGraph
from espalier.timing.repair_estimate import Gates, drive_of, repair_gains


def read_repair_gains(host: Host, cells: ClockCells, slack: float, graph: NamedGraph) -> Floats:
    """For each vertex that is an output with a setup slack under `slack` ps, the ps that its gate could gain."""
    words = host.call_list("espalier::host::failing_drivers", slack * 1e-12, cells.corner)
    vertices, loads = graph.vertices(words[::4], True), np.array(words[3::4], float) * 1e15
    places: dict[tuple[str, str], list[int]] = {}
    for place, key in enumerate(zip(words[1::4], words[2::4], strict=True)):
        places.setdefault(key, []).append(place)
    kinds = []
    for (master, port), at in places.items():
        sizes = cells.sizes_of(master)
        drives = [drive_of(size.cell, port) for size in sizes]
        if drives and drives[0]:
            kinds.append(Gates(vertices[at], loads[at], [*filter(None, drives)], sizes[0].cell.is_buffer))
    repeaters = filter(None, map(cells.cell, cells.libraries.repeaters()))
    buffers = [drive_of(cell, cell.outputs[0].name) for cell in repeaters if cell.is_buffer and cells.is_usable(cell)]
    return repair_gains(graph.graph, kinds, [*filter(None, buffers)])
