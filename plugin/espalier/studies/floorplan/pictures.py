"""A floorplan over its noise: a picture beside the packing for area, and layers for KLayout."""

from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon, Rectangle

from espalier.model.names import plain
from espalier.studies.figures import rounded
from espalier.studies.floorplan.cell_region import outlines
from espalier.studies.floorplan.problem import Problem
from espalier.studies.floorplan.verdict import Verdict
from espalier.view.layers import Layer, corners

_ANALOG, _DIGITAL, _CELLS = "#0b6bcb", "#333333", "#1b7f4b"
_ANALOG_STYLE: dict[str, Any] = {"ec": _ANALOG, "lw": 1.8, "hatch": "//", "zorder": 3}
_DIGITAL_STYLE: dict[str, Any] = {"ec": _DIGITAL, "lw": 0.7}
_COLOURS = colormaps["YlOrRd"]
_RANGE = 1000  # of the colour scale: 60 dB
_BANDS = 10  # of noise, in the layout
_MOST_LABELS = 40


def draw_floorplans(problem: Problem, verdicts: Mapping[str, Verdict], headline: str, file: IO[bytes]) -> None:
    """Floorplans side by side, at one scale of length and one of noise."""
    dies = np.array([verdict.die for verdict in verdicts.values()])
    height = (dies[:, 3] - dies[:, 1]).max()
    widths = (dies[:, 2] - dies[:, 0]) / height
    inches = min(5.5, 14 / widths.sum())
    figure = Figure(figsize=(max(inches * widths.sum() + 2, 8), inches + 1.6), dpi=110, layout="constrained")
    panels = figure.subplots(1, len(verdicts), width_ratios=widths, squeeze=False)[0]
    loudest = max(verdict.noise.surface.max() for verdict in verdicts.values())
    norm = LogNorm(loudest / _RANGE, loudest, clip=True)
    for axes, (title, verdict) in zip(panels, verdicts.items(), strict=True):
        left, bottom, right, top = verdict.die
        surface = verdict.noise.surface.T.clip(loudest / _RANGE)
        image = axes.imshow(surface, _COLOURS, norm, origin="lower", extent=(left, right, bottom, top), alpha=0.85)
        _draw_blocks(axes, problem, verdict)
        axes.set(xlabel="µm", ylim=(bottom, bottom + height))
        axes.set_title(f"{title}: {rounded(verdict.total)} µV on the analog blocks", fontsize=10)
    figure.colorbar(image, ax=panels, shrink=0.8, label="Substrate noise (µV)")
    keys = [
        Patch(fc="none", ec=_ANALOG, lw=2, hatch="//", label="analog"),
        Patch(fc="none", ec=_DIGITAL, label="digital"),
    ]
    if problem.cells is not None:
        keys.append(Patch(fc="none", ec=_CELLS, hatch="..", label="standard cells"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle(headline, fontweight="bold")
    figure.savefig(file, format="png")


def _draw_blocks(axes: Axes, problem: Problem, verdict: Verdict) -> None:
    for block, boxes in zip(problem.blocks, verdict.plan.boxes, strict=True):
        if block.cell_area:
            for polygon in outlines(boxes):
                axes.add_patch(Polygon(polygon, fill=False, ec=_CELLS, hatch=".."))
            continue
        left, bottom, right, top = boxes[0]
        style = _ANALOG_STYLE if block.is_analog else _DIGITAL_STYLE
        axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, **style))
        if len(problem.blocks) <= _MOST_LABELS:
            plate = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1}
            centre, name = ((left + right) / 2, (bottom + top) / 2), plain(block.name)[-14:]
            axes.text(*centre, name, ha="center", va="center", size=7, bbox=plate, zorder=4, parse_math=False)


def layout_layers(problem: Problem, verdict: Verdict) -> list[Layer]:
    """The noise in bands, with the blocks' outlines and names over them."""
    surface, (left, bottom, right, top) = verdict.noise.surface, verdict.die
    xs, ys = np.linspace(left, right, surface.shape[0] + 1), np.linspace(bottom, top, surface.shape[1] + 1)
    levels = np.geomspace(surface.max() / _RANGE, surface.max(), _BANDS + 1)
    bands, layers = np.digitize(surface, levels[1:-1]), []
    for band in range(_BANDS):
        # Each column's runs of cells in this band, as boxes.
        column, row = np.nonzero(np.diff(bands == band, prepend=False, append=False))
        runs = np.column_stack([xs[column[::2]], ys[row[::2]], xs[column[::2] + 1], ys[row[1::2]]])
        colour = to_hex(_COLOURS((band + 0.5) / _BANDS))
        layers.append(Layer(f"noise up to {levels[band + 1]:.3g} uV", colour, outlines(runs)))
    for name, colour, wanted in ("analog", _ANALOG, True), ("digital", _DIGITAL, False):
        chosen = [at for at, block in enumerate(problem.blocks) if block.is_analog == wanted and not block.cell_area]
        boxes = [verdict.plan.boxes[at][0] for at in chosen]
        labels = [(problem.blocks[at].name, box[0], box[1]) for at, box in zip(chosen, boxes, strict=True)]
        layers.append(Layer(name, colour, [corners(box) for box in boxes], labels=labels, is_filled=False))
    if problem.cells is not None:
        layers.append(Layer("standard cells", _CELLS, outlines(verdict.plan.boxes[problem.cells]), is_filled=False))
    return layers
