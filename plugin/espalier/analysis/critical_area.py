"""Where the centre of a random defect must fall to break a wire or to join two nets (Cho, section 3.3.1.3).

Defects have sizes from `smallest` up, with a density that falls as their cube. Critical area is averaged over those.
Over the area of the die, it is the probability that one defect is fatal. The ends and corners of wires are ignored.
"""

from collections.abc import Iterator

import numpy as np

from espalier.analysis.sweeps import SWAPPED, Strips, strips
from espalier.analysis.windows import Windows
from espalier.core.arrays import Bools, Floats, Ints


def critical_width(size: Ints, beyond: int, smallest: float) -> Floats:
    """Equations 3.11 and 3.12: the critical area for each unit of length of a wire, or of a gap, of this size.

    It stops growing with the defect once it meets that of the next wire or gap, which is `beyond` further on.
    """

    def mean_excess(over: Ints) -> Floats:
        return np.where(over >= smallest, smallest**2 / over, 2 * smallest - over)

    return mean_excess(size) - mean_excess(2 * size + beyond)


def open_map(wiring: Ints, space: int, smallest: float, windows: Windows) -> Floats:
    """The share of each window in which missing metal breaks one of these rectangles, which are merged first."""
    total = np.zeros(windows.counts)
    for found, columns in _both_ways(wiring):
        widths = found.boxes[:, 3] - found.boxes[:, 1]
        total += windows.cover(found.boxes[:, columns], critical_width(widths, space, smallest) / widths)
    return total


def short_map(rects: Ints, nets: Ints, is_wiring: Bools, width: int, smallest: float, windows: Windows) -> Floats:
    """The share of each window in which extra metal joins wiring to the metal of another net."""
    total = np.zeros(windows.counts)
    for found, columns in _both_ways(rects):
        lower, upper = found.lower, found.upper
        counts = (upper >= 0) & (nets[lower] != nets[upper]) & (is_wiring[lower] | is_wiring[upper])
        (left, _, right, top), gaps = found.boxes[counts].T, found.gaps[counts]
        between = np.column_stack([left, top, right, top + gaps])
        total += windows.cover(between[:, columns], critical_width(gaps, width, smallest) / gaps)
    return total


def _both_ways(rects: Ints) -> Iterator[tuple[Strips, list[int]]]:
    """The strips across y and then across x, and the order of columns that turns their boxes back."""
    for columns in ([0, 1, 2, 3], SWAPPED):
        yield strips(rects[:, columns]), columns
