"""A plan as one picture, and as an animation."""

import itertools
from typing import IO

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image, ImageColor, ImageDraw, ImageFont

from espalier.core.arrays import Array
from espalier.studies.droplets.case import Case, Cell
from espalier.studies.droplets.outputs import covered
from espalier.studies.droplets.router import Plan

_NONE, _FREE, _USED, _BLOCKED, _TIMED, _FAILED = "#ffffff", "#f1f3f6", "#d5dde8", "#4a505a", "#f0d9a8", "#d1352b"
_COLOURS = [to_hex(colour) for index, colour in enumerate(colormaps["tab10"](range(10))) if index not in (3, 7)]
_FRAME_SIDE, _CAPTION = 560, 24  # pixels
_FRAME_MS, _LAST_FRAME_MS = 250, 1500


def draw_plan(case: Case, plan: Plan, title: str, file: IO[bytes]) -> None:
    """A PNG of the routes, beside a chart of when each droplet moves and waits."""
    figure = Figure(figsize=(12, 6.4), layout="constrained")
    chip, chart = figure.subplots(1, 2, width_ratios=(3, 2))
    figure.suptitle(title, parse_math=False)
    _draw_routes(chip, case, plan)
    _draw_times(chart, case, plan)
    keys = [
        Line2D([], [], marker="o", linestyle="", color=_BLOCKED, label="source"),
        Line2D([], [], marker="s", linestyle="", color=_BLOCKED, markerfacecolor="white", label="target"),
        Patch(color=_USED, label="electrode in use"),
        Patch(color=_BLOCKED, label="blocked"),
        Patch(color=_TIMED, label="blocked at times"),
        Line2D([], [], linestyle=":", color=_FAILED, label="not delivered"),
    ]
    figure.legend(handles=keys if plan.failed else keys[:-1], loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(file, format="png", dpi=100)


def _colour(plan: Plan, net: int) -> str:
    return _FAILED if net in plan.failed else _COLOURS[net % len(_COLOURS)]


def _background(case: Case, used: set[Cell], step: int | None = None) -> Array:
    """The colour of each cell, at one step or over all."""
    image = np.full((case.height, case.width, 3), ImageColor.getrgb(_NONE), np.uint8)
    image[covered(case, case.electrodes)] = ImageColor.getrgb(_FREE)
    for x, y in used:
        image[y - 1, x - 1] = ImageColor.getrgb(_USED)
    timed = [area for area in case.blockages if step is None or area.first <= step <= (area.last or step)]
    image[covered(case, timed)] = ImageColor.getrgb(_TIMED)
    image[covered(case, [area for area in case.blockages if area.is_permanent])] = ImageColor.getrgb(_BLOCKED)
    return image


def _draw_routes(axes: Axes, case: Case, plan: Plan) -> None:
    used = {cell for routes in plan.routes for route in routes for cell in route if cell}
    axes.imshow(_background(case, used), origin="lower", extent=(0.5, case.width + 0.5, 0.5, case.height + 0.5))
    axes.vlines(np.arange(case.width) + 0.5, 0.5, case.height + 0.5, "white", linewidth=0.6)
    axes.hlines(np.arange(case.height) + 0.5, 0.5, case.width + 0.5, "white", linewidth=0.6)
    axes.locator_params(integer=True)
    size = min(18.0, max(5.0, 330 / max(case.width, case.height)))
    for number, (net, routes) in enumerate(zip(case.nets, plan.routes, strict=True)):
        colour = _colour(plan, number)
        offset = (number % 5 - 2) * 0.11  # keeps the routes apart on a shared cell
        for droplet, route in zip(net.droplets, routes, strict=True):
            points = np.array([cell for cell in route if cell] or [droplet.source]) + offset
            axes.plot(*points.T, color=colour, linewidth=size / 8)
            axes.plot(*droplet.source, "o", color=colour, markersize=size, zorder=3)
            _label(axes, droplet.source, str(droplet.number), "white", size)
            if number in plan.failed:
                axes.plot(*np.array([points[-1], net.target]).T, ":", color=colour)
        axes.plot(*net.target, "s", color=colour, markerfacecolor="white", markersize=size * 1.1, zorder=3)
        _label(axes, net.target, "W" if net.is_waste else net.name, colour, size)


def _label(axes: Axes, cell: Cell, text: str, colour: str, size: float) -> None:
    axes.text(*cell, text, color=colour, fontsize=size * (0.6 if len(text) < 3 else 0.42), ha="center", va="center")


def _draw_times(axes: Axes, case: Case, plan: Plan) -> None:
    labels: list[str] = []
    for number, (net, routes) in enumerate(zip(case.nets, plan.routes, strict=True)):
        colour = _colour(plan, number)
        for droplet, route in zip(net.droplets, routes, strict=True):
            moves = [step for step, (a, b) in enumerate(itertools.pairwise(route), 1) if a and b and a != b]
            row = len(labels)
            axes.plot([droplet.start, moves[-1] + 1 if moves else droplet.start], [row, row], color=colour, linewidth=1)
            axes.broken_barh([(step, 1) for step in moves], (row - 0.3, 0.6), color=colour, linewidth=0)
            if net.deadline:
                axes.vlines(net.deadline, row - 0.5, row + 0.5, _FAILED, linewidth=1)
            labels.append(str(droplet.number))
    axes.set_yticks(range(len(labels)), labels, fontsize=min(10, 360 / len(labels)))
    axes.set(xlabel="Step (bars: moving; lines: waiting; red: deadline)", ylabel="Droplet")
    axes.locator_params(axis="x", integer=True)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)


def animate(case: Case, plan: Plan, file: IO[bytes]) -> None:
    """A GIF with a frame for each step."""
    colours = [_NONE, _FREE, _USED, _BLOCKED, _TIMED, _FAILED, *_COLOURS]
    palette = Image.new("P", (1, 1))
    palette.putpalette([part for colour in colours for part in ImageColor.getrgb(colour)])
    frames, used = [], set()
    for step in range(1, plan.steps + 1):
        used |= {cell for routes in plan.routes for route in routes if (cell := route[step - 1])}
        frames.append(_frame(case, plan, step, used).quantize(palette=palette, dither=Image.Dither.NONE))
    durations = [_FRAME_MS] * (plan.steps - 1) + [_LAST_FRAME_MS]
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)


def _frame(case: Case, plan: Plan, step: int, used: set[Cell]) -> Image.Image:
    pitch = min(_FRAME_SIDE // max(case.width, case.height), 40)
    cells = _background(case, used, step)[::-1].repeat(pitch, axis=0).repeat(pitch, axis=1)
    cells[::pitch], cells[:, ::pitch] = 255, 255
    frame = Image.fromarray(np.pad(cells, ((0, _CAPTION), (0, 0), (0, 0)), constant_values=255))
    pen, font = ImageDraw.Draw(frame), ImageFont.load_default()
    pen.fontmode = "1"

    def box(cell: Cell) -> tuple[int, int, int, int]:
        left, top = (cell[0] - 1) * pitch, (case.height - cell[1]) * pitch
        return left + 1, top + 1, left + pitch - 1, top + pitch - 1

    for number, net in enumerate(case.nets):
        pen.rectangle(box(net.target), outline=_colour(plan, number), width=max(1, pitch // 14))
    for number, (net, routes) in enumerate(zip(case.nets, plan.routes, strict=True)):
        places = [route[step - 1] for route in routes]
        for droplet, cell in zip(net.droplets, places, strict=True):
            if cell:
                pen.ellipse(box(cell), fill=_colour(plan, number))
                name = net.name if places.count(cell) > 1 else str(droplet.number)
                if (width := pen.textlength(name, font)) < pitch:
                    pen.text((box(cell)[0] + (pitch - width) / 2, box(cell)[1] + pitch / 2 - 7), name, _NONE, font)
    pen.text((6, case.height * pitch + 6), f"Step {step} of {plan.steps}", _BLOCKED, font)
    return frame
