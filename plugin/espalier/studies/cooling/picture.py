"""One picture of a design: the power of each die, and what straight channels and the trees make of it."""

from typing import IO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from espalier.core.arrays import Array
from espalier.studies.cooling.search import Result
from espalier.studies.cooling.stack import Design, Stack


def draw_result(stack: Stack, result: Result, title: str, file: IO[bytes]) -> None:
    """A PNG. The two rows of temperatures span the same number of kelvin, so that their spreads compare."""
    dies = len(stack.power)
    figure = Figure(figsize=(3.5 * (dies + 1) + 0.8, 9.6), layout="constrained")
    top, *rows = figure.subplots(3, dies + 1)
    top[0].set_axis_off()
    top[0].text(0.5, 0.5, title, ha="center", va="center", fontsize=13, linespacing=1.6, parse_math=False)
    density = stack.power / (stack.pitch * 100) ** 2
    for number, axes in enumerate(top[1:]):
        label = f"Die {number + 1}: {stack.power[number].sum():.3g} W"
        image = _show(axes, stack, density[number], label, "Greys", 0, density.max())
    figure.colorbar(image, ax=top[-1], label="W/cm\N{SUPERSCRIPT TWO}")

    designs = {"Straight channels": result.straight, "This design": result.best}
    span = max(float(np.ptp(design.celsius)) for design in designs.values())
    for row, (name, design) in zip(rows, designs.items(), strict=True):
        _draw_design(figure, row, stack, design, f"{name}, from the {_inlet_side(design)}", span)
    figure.savefig(file, format="png", dpi=90)


def _inlet_side(design: Design) -> str:
    pressure = design.pressure
    sides = {"west": pressure[:, 0], "east": pressure[:, -1], "south": pressure[0], "north": pressure[-1]}
    return max(sides, key=lambda side: sides[side].max())


def _draw_design(figure: Figure, row: Array, stack: Stack, design: Design, name: str, span: float) -> None:
    kilopascals = np.where(design.cells > 0, design.pressure / 1e3, np.nan)
    label = f"{name}\n{design.pumping * 1e3:.3g} mW of pumping"
    image = _show(row[0], stack, kilopascals, label, "winter_r", 0, design.pascals / 1e3)
    figure.colorbar(image, ax=row[0], label="kPa")
    middle = (design.celsius.max() + design.celsius.min()) / 2
    for number, (axes, celsius) in enumerate(zip(row[1:], design.celsius, strict=True), 1):
        label = f"Die {number}: peak {celsius.max():.1f} \N{DEGREE SIGN}C\nspread {np.ptp(celsius):.2f} K"
        image = _show(axes, stack, celsius, label, "inferno", middle - span / 2, middle + span / 2)
    figure.colorbar(image, ax=row[-1], label="\N{DEGREE SIGN}C")


def _show(axes: Axes, stack: Stack, values: Array, title: str, colours: str, low: float, high: float) -> AxesImage:
    (left, right), (bottom, top) = (stack.edges(axis)[[0, -1]] / 1e3 for axis in (0, 1))
    axes.set_title(title, fontsize=10)
    axes.set_xlabel("mm", fontsize=8, labelpad=0)
    axes.tick_params(labelsize=8)
    extent = left, right, bottom, top
    return axes.imshow(values, colours, vmin=low, vmax=high, origin="lower", extent=extent, interpolation="nearest")
