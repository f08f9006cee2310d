"""Trees whose paths are all of one length, with the topologies of Chen's thesis (chapter 4)."""

from numpy.typing import ArrayLike

from espalier.clock.embedding import dme
from espalier.clock.linkage import dim_sum_merges
from espalier.clock.optimal import optimal_merges
from espalier.core.inputs import as_points
from espalier.core.tree import Tree


def dim_sum(sinks: ArrayLike, *, refine: bool = True, source: ArrayLike | None = None) -> Tree:
    """A short tree in which the path to every sink is half the sinks' diameter long (Chen, Algorithms 4.1 and 4.3).

    Such a tree is as long as half the sum of its clusters' diameters, plus half the whole diameter. Merging by least
    diameter comes within a constant factor of the optimum, and in practice within a few percent. O(n log n) on
    spread-out sinks.

    Args:
        sinks: n x 2 coordinates.
        refine: rebuild the top nine or ten clusters of every subtree optimally, which never adds wire.
        source: the root goes as near to this point as costs no wire. The tree does not include the wire to it.

    Returns:
        The tree: the sinks, then n - 1 merging points, of which the last is the root.
    """
    points = as_points(sinks)
    return dme(points, dim_sum_merges(points, refine=refine), source=source)


def optimal_dim_sum(sinks: ArrayLike, *, source: ArrayLike | None = None) -> Tree:
    """The shortest of all trees whose paths are of one length, for at most 24 sinks (Chen, Algorithm 4.2).

    The arguments and the result are those of `dim_sum`. The time is exponential: O(3^n) at worst.
    """
    points = as_points(sinks)
    return dme(points, optimal_merges(points), source=source)
