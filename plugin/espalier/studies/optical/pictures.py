"""A plan as a map beside each bus's energy, and as layers for KLayout."""

import math
from collections.abc import Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from espalier.core.arrays import Floats
from espalier.studies.optical.devices import NM_PER_MM, NM_PER_UM, Devices
from espalier.studies.optical.report import Bus, headline
from espalier.view.layers import Layer, corners

_LIGHT, _COPPER, _MODULATOR, _DETECTOR = "#0a8fa8", "#c77b30", "#1b7f4b", "#6a3d9a"
_MOST_LABELS = 10
_GUIDE_UM, _CONVERTER_UM = 0.5, 10.0  # nominal sizes


class _Shapes(NamedTuple):
    """In nm, each once however many bits share it."""

    guides: Floats
    wires: Floats  # each an L of three points
    modulators: Floats
    detectors: Floats


def _shapes(plan: dict[str, Any]) -> _Shapes:
    links = [link for bit in plan["bits"] for link in bit["links"]]
    wires = {(start, (end[0], start[1]), end) for bit in plan["bits"] for start, end in bit["wires"]}
    return _Shapes(
        np.reshape(plan["waveguides"], (-1, 2, 2)),
        np.reshape(sorted(wires), (-1, 3, 2)),
        np.reshape(sorted({link["segments"][0][0] for link in links}), (-1, 2)),
        np.reshape(sorted({point for link in links for point in link["detectors"]}), (-1, 2)),
    )


def draw_plan(plan: dict[str, Any], buses: Sequence[Bus], devices: Devices, file: IO[bytes]) -> None:
    figure = Figure(figsize=(12, 5.6), dpi=110, layout="constrained")
    chip, chart = figure.subplots(1, 2, width_ratios=(6, 5))
    _draw_map(chip, _shapes(plan))
    places = {bit["bus"]: np.average(bit["pins"][:2], axis=0, weights=(2, 1)) / NM_PER_MM for bit in plan["bits"]}
    _label(chip, list(places.items()), 0.0)
    _draw_energies(chart, buses, devices)
    figure.suptitle(headline(buses, devices), fontweight="bold")
    figure.savefig(file, format="png")


def _draw_map(axes: Axes, shapes: _Shapes) -> None:
    thickness = 1.8 if len(shapes.guides) < 100 else 0.6
    for lines, colour, label in (shapes.wires, _COPPER, "copper"), (shapes.guides, _LIGHT, "waveguide"):
        axes.add_collection(LineCollection(list(lines / NM_PER_MM), colors=colour, linewidths=thickness, label=label))
    axes.plot(*shapes.detectors.T / NM_PER_MM, "o", color=_DETECTOR, ms=4 * thickness, label="detector")
    axes.plot(*shapes.modulators.T / NM_PER_MM, "^", color=_MODULATOR, ms=3.4 * thickness, label="modulator")
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="mm", ylabel="mm")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)


def _draw_energies(axes: Axes, buses: Sequence[Bus], devices: Devices) -> None:
    even, light = devices.break_even_nm / NM_PER_MM, devices.modulator_pj + devices.detector_pj
    lengths, energies = np.array([(bus.length_mm, bus.planned_mw / bus.bits / devices.gbps) for bus in buses]).T
    is_lit, end = np.array([bus.optical_bits > 0 for bus in buses]), 1.15 * max(lengths.max(), even)
    axes.plot([0, end], [0, end * light / even], color=_COPPER, label="all copper")
    axes.axhline(light, color=_LIGHT, ls="--", label="one modulator and one detector")
    axes.axvline(even, color="grey", ls=":", label=f"break-even, {even:.3g} mm")
    axes.vlines(lengths[is_lit], energies[is_lit], lengths[is_lit] * light / even, color=_LIGHT, alpha=0.25)
    for chosen, colour, label in (~is_lit, _COPPER, "a bus in copper"), (is_lit, _LIGHT, "a bus that uses light"):
        axes.plot(lengths[chosen], energies[chosen], "o", color=colour, mec="white", ms=8, label=label)
    axes.margins(0.1)
    _label(axes, [(bus.bus, (x, y)) for bus, x, y in zip(buses, lengths, energies, strict=True)], end / 20)
    axes.set(xlabel="Length in copper (mm)", ylabel="Energy as planned (pJ a bit)", xlim=(0, end), ylim=(0, None))
    axes.legend(loc="upper left", framealpha=1)


def _label(axes: Axes, names: Sequence[tuple[str, Any]], near: float) -> None:
    """Name a few points. Those that are near each other share a label."""
    labels: list[tuple[Any, list[str]]] = []
    for name, place in names if len(names) <= _MOST_LABELS else ():
        shared = next((words for other, words in labels if math.dist(place, other) < near), None)
        if shared is None:
            labels.append((place, shared := []))
        shared.append(name.removesuffix("[*]")[-20:])
    for place, words in labels:
        axes.annotate(", ".join(words), place, (5, 5), textcoords="offset points", size=9, parse_math=False)


def layout_layers(plan: dict[str, Any]) -> list[Layer]:
    shapes = _shapes(plan)

    def squares(points: Floats) -> list[Floats]:
        return [corners(np.tile(point, 2) + np.repeat([-0.5, 0.5], 2) * _CONVERTER_UM) for point in points / NM_PER_UM]

    drivers = {bit["bus"]: bit["pins"][0] for bit in plan["bits"]}
    names = [(bus, x / NM_PER_UM, y / NM_PER_UM) for bus, (x, y) in drivers.items()]
    return [
        Layer("waveguides", _LIGHT, paths=list(shapes.guides / NM_PER_UM), width=_GUIDE_UM),
        Layer("modulators", _MODULATOR, squares(shapes.modulators)),
        Layer("detectors", _DETECTOR, squares(shapes.detectors)),
        Layer("copper", _COPPER, paths=list(shapes.wires / NM_PER_UM), labels=names),
    ]
