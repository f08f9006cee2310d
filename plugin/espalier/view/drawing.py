"""What an overlay is made of, apart from any viewer: named groups of lines and boxes, each in one colour."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from espalier.core.arrays import Floats, Ints

BACKGROUND, TEXT, FAINT_TEXT = "#0d1220", "#f2f4f8", "#9aa5bd"
BACKDROP, SEAM = "#1a2236", "#111829"  # the cells, and the lines between them

ROOT_TO_DEEP = ("#fffbe6", "#2fe6c8", "#58a6ff", "#c77dff", "#ff5d73", "#ffb02e")
EARLY_TO_LATE = ("#3f7dff", "#5fd3f3", "#e8edf2", "#ffb454", "#ff4d4d")
HEAT = ("#171f3d", "#3b2a7a", "#8c2f8f", "#dd4a68", "#fb9a3c", "#fdf0a0")
METALS = ("#6f8cff", "#ff6b6b", "#43d98a", "#ffd23f", "#d67bff", "#36d6e7", "#ff9d4d", "#ff8fc7", "#b4e04a", "#c9ced9")


@dataclass(frozen=True, eq=False)
class Group:
    """Shapes that are shown or hidden together: one layer in KLayout, and one entry of a legend."""

    name: str
    colour: str
    lines: Ints = field(default_factory=lambda: np.zeros((0, 2, 2), np.int64))
    boxes: Ints = field(default_factory=lambda: np.zeros((0, 4), np.int64))
    width: int = 1  # of lines and outlines, in pixels at any zoom
    in_legend: bool = True
    outline: str = ""  # of boxes, where neighbours should be told apart


@dataclass(frozen=True, eq=False)
class Overlay:
    """One way to look at the chip. Later groups are drawn over earlier ones."""

    title: str
    caption: str
    groups: list[Group]
    key: str = ""  # what the legend's entries measure
    focus: Ints | None = None  # the box to zoom to; None for the die
    crop: Ints | None = None  # the part of the die that a picture needs, which then sets its shape
    shows_design: bool = False  # whether the layers of the LEF and DEF are shown beneath
    top_first: bool = False  # whether the legend starts with what is drawn last

    @property
    def legend(self) -> list[Group]:
        """The groups that a legend lists."""
        return [group for group in self.groups if group.in_legend][:: -1 if self.top_first else 1]


@dataclass(frozen=True)
class Headline:
    """One figure of a run, and how it differs from the run that it is held against."""

    name: str
    value: str
    change: str = ""
    verdict: str = ""  # "better", "worse", or anything else for neither


def metal(layer: int) -> str:
    """The colour of a routing layer."""
    return METALS[layer % len(METALS)]


def blend(stops: Sequence[str], count: int) -> list[str]:
    """`count` colours, evenly spaced along a gradient."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    places = np.linspace(0, len(stops) - 1, count) if count > 1 else [(len(stops) - 1) / 2]
    mixed = np.array([np.interp(places, range(len(stops)), channel) for channel in channels]).T
    return ["#" + bytes(colour).hex() for colour in mixed.round().astype(int).tolist()]


def round_steps(low: float, high: float, most: int) -> Floats:
    """Round numbers, evenly spaced, that cut the range from `low` to `high` into at most `most` steps."""
    span = max(high - low, 1e-3)
    for step in 10.0 ** np.floor(np.log10(span / most)) * np.array([1, 2, 5, 10, 20, 50]):
        first = np.floor(low / step)
        last = max(np.ceil(high / step), first + 1)
        if last - first <= most:
            break
    return np.arange(first, last + 1) * step


def graded(boxes: Ints, values: Floats, borders: Floats, stops: Sequence[str]) -> list[Group]:
    """Boxes grouped by the step that their value falls in."""
    steps = (np.searchsorted(borders, values, "right") - 1).clip(0, len(borders) - 2)
    return [
        Group(f"{borders[step]:g} to {borders[step + 1]:g}", colour, boxes=boxes[steps == step])
        for step, colour in enumerate(blend(stops, len(borders) - 1))
    ]


def grid_boxes(xs: Ints, ys: Ints) -> Ints:
    """The box of each cell of a grid, by column and row."""
    return np.stack(np.broadcast_arrays(xs[:-1, None], ys[None, :-1], xs[1:, None], ys[None, 1:]), axis=-1)


def squares(points: Ints, side: float) -> Ints:
    """A box around each point."""
    half = max(round(side / 2), 1)
    return np.hstack([points - half, points + half])
