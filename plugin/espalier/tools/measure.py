"""The figures of a design in a running flow. All come from OpenROAD's timer and database, none from the engine."""

import json
from pathlib import Path

import numpy as np

from espalier.core.arrays import Floats
from espalier.formats.liberty import read_liberty
from espalier.host.link.connection import Host
from espalier.model.snapshot import Role, Snapshot
from espalier.tools.job import Design

_PS, _MW = 1e12, 1e3


def timing_figures(host: Host, corner: str | None = None) -> dict[str, float]:
    """At one corner, or the worst of all."""
    timing = _numbers(host, "timing") if corner is None else _numbers(host, "corner_timing", corner)
    figures = {name: count for name, count in timing.items() if name.endswith("_violations")}
    times = ("setup_slack", "total_negative_slack", "hold_slack")
    figures |= {f"{name}_ps": timing[name] * _PS for name in times if name in timing}
    if "main_slack" in timing:
        figures["period_ps"] = (timing["period"] - timing["main_slack"]) * _PS
    return figures


def cell_figures(host: Host) -> dict[str, float]:
    return _numbers(host, "cells")


def power_figures(host: Host, design: Design) -> dict[str, float]:
    volts = read_liberty(design.first_corner_liberty[0]).library.voltage
    ports = float(host.call("espalier::flow::port_clock_load")) * volts**2
    return {f"{group}_power_mw": (watts + ports) * _MW for group, watts in _numbers(host, "power").items()}


def clock_figures(host: Host, snapshot: Snapshot, clock: str) -> dict[str, float]:
    sizes = host.call_list("espalier::flow::master_sizes")
    areas = dict(zip(sizes[::3], map(float, sizes[1::3]), strict=True))
    macros = [name for name, is_macro in zip(sizes[::3], sizes[2::3], strict=True) if is_macro == "1"]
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
    lengths, routed = _numbers(host, "wire_lengths"), json.loads(metrics.read_bytes())
    clock_nets = (snapshot.nets.names[net] for net in np.flatnonzero(snapshot.clock_nets))
    return {
        "global_wire_um": snapshot.wire_by_layer().sum(),
        "wire_um": sum(lengths.values()),
        "clock_wire_um": sum(lengths.get(name, 0) for name in clock_nets),
        "vias": routed["route__vias"],
        "drc_violations": routed["route__drc_errors"],
        "antenna_violations": int(host.call("espalier::flow::antenna_violations")),
    }


def _numbers(host: Host, query: str, *arguments: str) -> dict[str, float]:
    words = host.call_list(f"espalier::flow::{query}", *arguments)
    return dict(zip(words[::2], map(float, words[1::2]), strict=True))
