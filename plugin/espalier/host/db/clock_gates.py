"""Read the enables of integrated clock gates, and clone and merge such gates."""

import math
from dataclasses import replace
from statistics import fmean

from espalier.cts.gates import Regrouping
from espalier.cts.library import delay_slope
from espalier.host.db.clock_cells import ClockCells
from espalier.host.db.clock_nets import ClockNets
from espalier.host.link.connection import Host
from espalier.host.sta.sdc import Sdc
from espalier.model.clock_network import Branch, ClockNetwork, Enable, Load, OldBuffer, Role
from espalier.model.names import plain

_UNTIMED = 1e20  # ps


def read_enables(host: Host, network: ClockNetwork, cells: ClockCells, sdc: Sdc) -> None:
    """Describe the enable of each gate that may move, if it is timed."""
    gates = [each for each in network.branches if each.sizes and each.cell and each.cell.kind == "clock_gate"]
    if not gates:
        return
    sdc.idealise(network.clocks)
    host.call("estimate_parasitics", "-placement")
    nets, inputs = ClockNets(host, cells, ()), {}
    for gate in gates:
        assert gate.gate
        connected = nets.instance(gate.instance).nets
        inputs[gate] = {pin: nets.branch(net) for pin, net in connected.items() if pin not in (gate.pin, gate.gate.pin)}
    names = [f"{gate.instance}/{pin}" for gate in gates for pin in inputs[gate]]
    names += sorted({net.driver_name for gate in gates for net in inputs[gate].values() if net.pin})
    slacks = dict(zip(names, map(_ps, host.call_list("espalier::host::setup_slacks", names)), strict=True))
    for gate, signals in inputs.items():
        slack = min((slacks[f"{gate.instance}/{pin}"] for pin in signals), default=math.inf)
        if slack > _UNTIMED or any(net.frozen for net in signals.values()):
            continue
        drivers = [net for net in signals.values() if slacks[net.driver_name] < _UNTIMED]
        slopes = [delay_slope(net.cell, net.pin) for net in drivers if net.cell]
        gate.enable = Enable(
            nets=tuple(sorted((pin, net.net) for pin, net in signals.items())),
            slack=slack,
            net_slack=min((slacks[net.driver_name] for net in drivers), default=slack),
            resistance=max(slopes, default=0.0) or delay_slope(gate.sizes[0].cell, gate.pin),
            may_clone=_may_clone(network, gate, sdc),
        )


class GateEditor:
    """Clones and merges gates, in the design and in its network. Their loads are connected when a tree is written.

    Attributes:
        twins: for the clock pin and the net of each gate that there is or was, those of the one that it stands for.
    """

    def __init__(self, host: Host, network: ClockNetwork, units: int) -> None:
        self._host, self._network, self._units = host, network, units
        self.twins: dict[str, str] = {}

    def apply(self, change: Regrouping) -> Regrouping:
        """Give each part to a gate, or to a new one. Returns the change that would undo new ones."""
        network, first, parts = self._network, change.gates[0], list(change.parts)
        assert first.gate
        above = next(branch for branch in network.branches if first.gate in branch.loads)
        before = [gate.loads for gate in change.gates]
        kept, merged = change.gates[: len(parts)], change.gates[len(parts) :]
        for gate in kept:
            gate.loads = parts.pop(0)
        kept += [self._clone(first, part) for part in parts]
        for gate in merged:
            self._remove(gate)
        gates = kept + merged
        inputs = {gate.gate for gate in gates}
        for branch in network.branches:  # the gate above may just have been cloned too
            branch.loads = [load for load in branch.loads if load not in inputs]
        above.loads = sorted(above.loads + [gate.gate for gate in kept if gate.gate], key=lambda load: load.name)
        place = network.branches.index(first)
        network.branches[place:] = kept + [branch for branch in network.branches[place:] if branch not in gates]
        self.twins |= {gate.net: first.net for gate in gates}
        self.twins |= {gate.gate.name: first.gate.name for gate in gates if gate.gate}
        return Regrouping(kept, before)

    def _clone(self, gate: Branch, loads: list[Load]) -> Branch:
        assert gate.gate
        x, y = _centre(loads)
        corner = round(x * self._units), round(y * self._units)
        instance, net = self._host.call_list("espalier::host::clone_clock_gate", gate.instance, gate.pin, *corner)
        clone = replace(gate, instance=instance, net=net, x=x, y=y, corner=(x, y), loads=loads)
        clone.gate = replace(gate.gate, instance=instance, x=x, y=y, drives=clone)
        return clone

    def _remove(self, gate: Branch) -> None:
        assert gate.gate and gate.enable
        self._network.old_buffers.append(OldBuffer(gate.instance, gate.gate.pin, gate.net))
        # At once, or the timer would go on checking its enable.
        opened = [word for pin, _ in gate.enable.nets for word in (gate.instance, pin, "")]
        self._host.call("espalier::host::connect_clock_pins", opened)


def _centre(loads: list[Load]) -> tuple[float, float]:
    return fmean(load.x for load in loads), fmean(load.y for load in loads)


def _may_clone(network: ClockNetwork, gate: Branch, sdc: Sdc) -> bool:
    """Not if a constraint, a port, a module's boundary or a fence could tell the copies apart."""
    if network.is_hierarchical or len(network.domains) > 1 or {plain(gate.instance), plain(gate.net)} & sdc.named:
        return False
    is_bound = (load.stays or load.tie is not None or load.stands_for or load.role is Role.PORT for load in gate.loads)
    return not any(is_bound)


def _ps(seconds: str) -> float:
    return float(seconds) * 1e12
