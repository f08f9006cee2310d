"""Check a written plan of optical links, and count its energy and loss afresh from the geometry alone."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

_ON_GUIDE = 3.0  # nm by which rounding may put a point beside its waveguide
_SIDE_BY_SIDE = 10  # pitches: waveguides that are close for less only meet


class Recount(NamedTuple):
    """The lists have an entry for each bit."""

    faults: list[str]
    energies: list[float]  # pJ for a bit of data
    losses: list[float]  # dB at its darkest detector, or 0 in copper
    waveguides: int
    crossings: int


def recount(text: str) -> Recount:
    """Every load must get its driver's signal. Light must keep to its waveguides, their capacity and the loss limit."""
    plan = json.loads(text)
    devices, layer = plan["devices"], _Layer(plan["waveguides"])
    faults, energies, losses = [], [], []
    for bit in plan["bits"]:
        found = [_trace(link, layer, devices) for link in bit["links"]]
        problems = [problem for _, own in found for problem in own] + list(_unreached(bit))
        losses.append(max((loss for loss, _ in found), default=0.0))
        if losses[-1] > devices["max_loss_db"] + 1e-9:
            problems.append(f"loses {losses[-1]:.2f} dB")
        faults += [f"{bit['name']} {problem}" for problem in problems]
        energies.append(_energy(bit, devices))
    channels = Counter(guide for bit in plan["bits"] for link in bit["links"] for guide in set(link["waveguides"]))
    faults += [f"waveguide {at} has {count} channels" for at, count in channels.items() if count > devices["channels"]]
    faults += layer.too_close(1000 * devices["pitch_um"])
    pairs = sum(layer.crossings(*guide, at) for at, guide in enumerate(layer.guides))
    return Recount(faults, energies, losses, len(layer.guides), pairs // 2)


def _energy(bit: dict[str, Any], devices: dict[str, float]) -> float:
    microns = sum(abs(a - b) for start, end in bit["wires"] for a, b in zip(start, end, strict=True)) / 1000
    copper = microns * devices["wire_ff_per_um"] / 1000 * devices["volts"] ** 2 * devices["activity"]
    light = sum(devices["modulator_pj"] + len(link["detectors"]) * devices["detector_pj"] for link in bit["links"])
    return float(copper + light)


def _unreached(bit: dict[str, Any]) -> Iterator[str]:
    """Copper carries a signal either way, and a link from its modulator to its detectors."""
    leads = defaultdict(list)
    for start, end in bit["wires"]:
        leads[tuple(start)].append(tuple(end))
        leads[tuple(end)].append(tuple(start))
    for link in bit["links"]:
        leads[tuple(link["segments"][0][0])] += map(tuple, link["detectors"])
    reached, waiting = set(), [tuple(bit["pins"][0])]
    while waiting:
        reached.add(point := waiting.pop())
        waiting += leads.pop(point, [])
    yield from (f"does not reach {tuple(pin)}" for pin in bit["pins"] if tuple(pin) not in reached)


def _trace(link: dict[str, Any], layer: "_Layer", devices: dict[str, float]) -> tuple[float, list[str]]:
    """Follow the share of the modulator's light that is left. Return the worst loss, and any faults."""
    onward, problems = defaultdict(list), []
    for (start, end), guide in zip(link["segments"], link["waveguides"], strict=True):
        onward[tuple(start)].append((tuple(end), guide))
        if not (layer.holds(guide, start) and layer.holds(guide, end)):
            problems.append(f"leaves waveguide {guide}")
    detectors, shares = set(map(tuple, link["detectors"])), {}
    waiting = [(tuple(link["segments"][0][0]), 1.0)]
    while waiting:
        point, share = waiting.pop()
        branches = onward.pop(point, [])
        shares[point] = share = share / max(len(branches) + (point in detectors), 1)
        for end, guide in branches:
            decibels = math.dist(point, end) * 1e-7 * devices["propagation_db_per_cm"]
            decibels += layer.crossings(point, end, guide) * devices["crossing_db"]
            waiting.append((end, share * 10 ** (-decibels / 10)))
    problems += [f"has no light at {point}" for point in sorted(detectors - shares.keys())]
    least = min((shares[point] for point in detectors & shares.keys()), default=1.0)
    return 10 * math.log10(1 / max(least, 1e-300)), problems


class _Layer:
    """The waveguides, each one straight."""

    def __init__(self, guides: list[list[list[int]]]) -> None:
        self.guides = [(tuple(start), tuple(end)) for start, end in guides]
        ends = np.array(guides, np.int64).reshape(-1, 4)
        (self._x, self._y), (self._dx, self._dy) = ends[:, :2].T, (ends[:, 2:] - ends[:, :2]).T
        self._counted: dict[object, int] = {}

    def holds(self, guide: int, point: list[int]) -> bool:
        start, end = (complex(*each) for each in self.guides[guide])
        place = (complex(*point) - start) / (end - start) * abs(end - start)
        return abs(place.imag) <= _ON_GUIDE and -_ON_GUIDE <= place.real <= abs(end - start) + _ON_GUIDE

    def crossings(self, start: tuple[int, ...], end: tuple[int, ...], guide: int) -> int:
        """How many other waveguides a stretch meets strictly inside both, in exact arithmetic."""
        if (start, end, guide) not in self._counted:
            dx, dy, x, y = end[0] - start[0], end[1] - start[1], self._x - start[0], self._y - start[1]
            whole = dx * self._dy - dy * self._dx
            ours, theirs = (x * self._dy - y * self._dx) * np.sign(whole), (x * dy - y * dx) * np.sign(whole)
            meets = (ours > 0) & (ours < np.abs(whole)) & (theirs > 0) & (theirs < np.abs(whole))
            self._counted[start, end, guide] = int(meets.sum() - meets[guide])
        return self._counted[start, end, guide]

    def too_close(self, pitch: float) -> Iterator[str]:
        """Pairs that are nearer than the pitch for all of the stretch that they have in common."""
        starts, steps = self._x + 1j * self._y, self._dx + 1j * self._dy
        for at, (start, step) in enumerate(zip(starts, steps, strict=True)):
            turn = abs(step) / step
            first, last = (starts[:at] - start) * turn, (starts[:at] + steps[:at] - start) * turn
            low, high = np.sort([first.real, last.real], axis=0).clip(0, abs(step))
            others = np.flatnonzero(high - low > _SIDE_BY_SIDE * pitch)
            slopes = (last - first).imag[others] / (last - first).real[others]
            gaps = np.abs([first.imag[others] + slopes * (end[others] - first.real[others]) for end in (low, high)])
            for other in others[gaps.max(axis=0) < pitch]:
                if not set(self.guides[at]) & set(self.guides[other]) or self.guides[at] == self.guides[other]:
                    yield f"waveguides {other} and {at} are closer than the pitch"
