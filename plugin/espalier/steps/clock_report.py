"""Describe the clock trees, whichever tool built them."""

from collections import Counter

import numpy as np

from espalier.host.db.snapshot import read_clock_nodes
from espalier.host.link.connection import Host
from espalier.model.snapshot import Role


def describe(host: Host) -> list[str]:
    corners = read_clock_nodes(host)
    nodes = next(iter(corners.values()))
    if not nodes.sinks.any():
        return ["Clocks: none reaches a register."]
    clocks, levels, lines = np.array(nodes.clocks), nodes.levels, []
    for clock in sorted(set(clocks[nodes.sinks])):
        sinks = nodes.sinks & (clocks == clock)
        cells = Counter(nodes.masters[node] for node in np.flatnonzero((nodes.roles == Role.CELL) & (clocks == clock)))
        lines += [
            f"Clock {clock or '(unknown)'}: {sinks.sum()} sinks",
            f"  Depth     {levels[sinks].min() - 1} to {levels[sinks].max() - 1} cells",
        ]
        for corner, timed in corners.items():
            if len(times := timed.arrivals[sinks & np.isfinite(timed.arrivals)]):
                where = f" at corner {corner}" * (len(corners) > 1)
                lines += [
                    f"  Latency   {times.min():.1f} to {times.max():.1f} ps, mean {times.mean():.1f} ps{where}",
                    f"  Skew      {np.ptp(times):.1f} ps{where}",
                ]
        lines.append(f"  Cells     {cells.total()}")
        lines += [f"    {count:6}  {master}" for master, count in sorted(cells.items())]
    return lines
