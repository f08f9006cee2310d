"""A layer that is shared between two masks. Lengths are in database units."""

from typing import NamedTuple

from klayout import db


class MaskRules(NamedTuple):
    spacing: int  # between two polygons of one mask, as the crow flies
    overlap: int  # of the two masks at a stitch, along the wire
    grid: int = 1  # that the ends and the middle of a stitch lie on


class OddCycle(NamedTuple):
    """A conflict that is left, and the gaps that force it. Widening any one of them breaks the cycle."""

    conflict: db.Polygon
    others: list[db.Polygon]


class Masks(NamedTuple):
    """The two masks together are the whole layer, even where they break the spacing."""

    first: db.Region
    second: db.Region
    stitches: db.Region  # where they overlap
    conflicts: db.Region  # the gaps that are too narrow for one mask
    uncolourable: int  # half the length of the edges along those gaps
    cycles: list[OddCycle]
    is_optimal: bool  # no other choice of colours, with the same places for stitches, costs less
