"""The runs of a sweep as scatter plots: each other goal against the first."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

_BEST, _BEATEN, _STOCK, _UNCLEAN, _TEXT = "#0b7a69", "#aab2c0", "#e08a00", "#d1352b", "#222833"


class Dot(NamedTuple):
    """One run. Number 0 is stock OpenROAD."""

    number: int
    values: Sequence[float]
    is_best: bool
    has_violations: bool


class Strip(NamedTuple):
    """A row of plots, with a label for each of a dot's values."""

    title: str
    labels: Sequence[str]
    dots: Sequence[Dot]


def draw_tradeoffs(strips: Sequence[Strip], path: Path) -> None:
    """Write a picture with a row for each strip."""
    columns = max(len(strip.labels) for strip in strips) - 1
    figure = Figure(figsize=(max(5 * columns, 7), 3.6 * len(strips) + 0.4), layout="constrained")
    for strip, row in zip(strips, figure.subplots(len(strips), columns, squeeze=False), strict=True):
        row[0].set_title(strip.title, loc="left", weight="bold", color=_TEXT, parse_math=False)
        for goal, axes in enumerate(row, 1):
            if goal < len(strip.labels):
                _scatter(axes, strip, goal)
            else:
                axes.set_axis_off()
    keys = [
        _key("best trade-off", "o", _BEST),
        _key("beaten by another", "o", _BEATEN),
        _key("stock OpenROAD", "s", _STOCK),
    ]
    if any(dot.has_violations for strip in strips for dot in strip.dots):
        keys.append(_key("has violations", "x", _UNCLEAN))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.savefig(path, dpi=110)


def _scatter(axes: Axes, strip: Strip, goal: int) -> None:
    for dot in sorted(strip.dots, key=lambda dot: dot.is_best):
        marker, colour = ("o", _BEST if dot.is_best else _BEATEN) if dot.number else ("s", _STOCK)
        place = dot.values[0], dot.values[goal]
        axes.plot(*place, marker, color=colour, markersize=9 if colour != _BEATEN else 7, markeredgecolor="white")
        if dot.has_violations:
            axes.plot(*place, "x", color=_UNCLEAN, markersize=11)
    axes.set(xlabel=strip.labels[0], ylabel=strip.labels[goal])
    axes.margins(0.12)
    axes.ticklabel_format(useOffset=False)
    axes.grid(color="#e8ebf0")
    axes.spines[["top", "right"]].set_visible(False)
    _number_the_best(axes, [dot for dot in strip.dots if dot.is_best], goal)


def _number_the_best(axes: Axes, dots: Sequence[Dot], goal: int) -> None:
    """Dots too near each other for a label each share one."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    labels: dict[tuple[float, float], list[str]] = {}
    for dot in dots:
        x, y = dot.values[0], dot.values[goal]
        near = (at for at in labels if abs(at[0] - x) < (right - left) / 25 and abs(at[1] - y) < (top - bottom) / 20)
        labels.setdefault(next(near, (x, y)), []).append(f"#{dot.number}")
    for place, numbers in labels.items():
        text = " ".join(numbers[:4]) + " ..." * (len(numbers) > 4)
        axes.annotate(text, place, (0, 8), textcoords="offset points", ha="center", color=_TEXT, fontsize=9)


def _key(label: str, marker: str, colour: str) -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, color=colour, label=label)
