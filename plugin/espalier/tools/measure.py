"""The figures of a design in a running flow. All come from OpenROAD's timer and database, none from the engine."""

import json
from pathlib import Path

import numpy as np

from espalier.core.arrays import Floats
from espalier.formats.liberty import read_liberty
from espalier.host import flow
from espalier.host.link.connection import Host
from espalier.model.snapshot import Role, Snapshot
from espalier.tools.job import Design

_PS, _MW = 1e12, 1e3


def timing_figures(host: Host, corner: str | None = None) -> dict[str, float]:
    """At one corner, or the worst of all."""
    timing = flow.figures(host, "timing") if corner is None else flow.figures(host, "corner_timing", corner)
    figures = {name: count for name, count in timing.items() if name.endswith("_violations")}
    times = ("setup_slack", "total_negative_slack", "hold_slack")
    figures |= {f"{name}_ps": timing[name] * _PS for name in times if name in timing}
    if "main_slack" in timing:
        figures["period_ps"] = (timing["period"] - timing["main_slack"]) * _PS
    return figures


def power_figures(host: Host, design: Design) -> dict[str, float]:
    volts = read_liberty(design.first_corner_liberty[0]).library.voltage
    ports = flow.figure(host, "port_clock_load") * volts**2
    return {f"{group}_power_mw": (watts + ports) * _MW for group, watts in flow.figures(host, "power").items()}


def clock_figures(host: Host, snapshot: Snapshot, clock: str) -> dict[str, float]:
    areas, macros = flow.master_sizes(host)
    nodes = snapshot.clock
    on_macro = np.isin(nodes.masters, macros)
    in_tree = np.flatnonzero(np.isin(nodes.roles, (Role.CELL, Role.LOAD)) & ~on_macro)
    cells = {
        nodes.names[node].rpartition("/")[0]: areas[nodes.masters[node]] for node in in_tree if nodes.masters[node]
    }
    figures = {"clock_cells": len(cells), "clock_area_um2": sum(cells.values())}
    # A macro is clocked early on purpose, by the delay inside it.
    arrivals = sink_arrivals(snapshot, clock)[~on_macro]
    if np.isfinite(arrivals).any():
        figures |= {"latency_ps": np.nanmax(arrivals), "skew_ps": np.nanmax(arrivals) - np.nanmin(arrivals)}
    return figures | {"hold_violations": int((snapshot.endpoints.hold < 0).sum())}


def sink_arrivals(snapshot: Snapshot, clock: str) -> Floats:
    """When `clock` reaches each node of the clock network; NaN at all but its sinks."""
    nodes = snapshot.clock
    return np.where(nodes.sinks & np.isin(nodes.clocks, [clock]), nodes.arrivals, np.nan)


def global_route_figures(snapshot: Snapshot) -> dict[str, float]:
    return {
        "wire_um": snapshot.wire_by_layer().sum(),
        "clock_wire_um": snapshot.wire_by_layer(snapshot.clock_nets).sum(),
        "vias": snapshot.vias_by_layer().sum(),
    }


def detailed_route_figures(host: Host, snapshot: Snapshot, metrics: Path) -> dict[str, float]:
    lengths, routed = flow.figures(host, "wire_lengths"), json.loads(metrics.read_bytes())
    clock_nets = (snapshot.nets.names[net] for net in np.flatnonzero(snapshot.clock_nets))
    return {
        "global_wire_um": snapshot.wire_by_layer().sum(),
        "wire_um": sum(lengths.values()),
        "clock_wire_um": sum(lengths.get(name, 0) for name in clock_nets),
        "vias": routed["route__vias"],
        "drc_violations": routed["route__drc_errors"],
        "antenna_violations": int(flow.figure(host, "antenna_violations")),
    }
