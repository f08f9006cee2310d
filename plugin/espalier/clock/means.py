"""The method of means and medians, the baseline of clock tree papers."""

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.embedding import binary_tree
from espalier.clock.medians import median_merges
from espalier.core.inputs import as_points
from espalier.core.tree import Tree, sum_below


def mmm(sinks: ArrayLike) -> Tree:
    """Halve the sinks at their median, by x and y in turn, and join each set's centre of mass to those of its halves.

    Jackson, Srinivasan and Kuh's method (Kahng and Robins, section 4.1). The depth is ceil(log2 n), and the skew is
    small but not zero: `dme(sinks, build_topology(sinks, "mmm"))` removes it. O(n log n).
    """
    points = as_points(sinks)
    merges, count = median_merges(points), len(points)
    weighted = np.zeros((2 * count - 1, 3))
    weighted[:count] = np.column_stack((points, np.ones(count)))
    parents = binary_tree(weighted[:, :2], merges).parents
    x, y, weight = (sum_below(parents, column) for column in weighted.T)
    return Tree(np.column_stack((x / weight, y / weight)), parents, count)
