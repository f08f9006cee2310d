"""Where a wire may change masks: the middle of each straight stretch that has no neighbour within the spacing.

A stitch is on both masks, so it can be nowhere else. One place in a stretch is as good as any other.
"""

from klayout import db

from espalier.model.masks import MaskRules

_WIDEST = 3  # spacings. Wider metal is not cut.
_STOUTEST = 2  # a stretch that is more times as wide as it is long would slit a wire lengthwise


def near_edges(region: db.Region, spacing: int, *, whole: bool = False) -> db.EdgePairs:
    """Edges of two polygons that face each other, even across a third, since that may go to the other mask."""
    return region.isolated_check(spacing, whole_edges=whole, shielded=False)


def stitch_places(layer: db.Region, rules: MaskRules, kept_whole: db.Region) -> db.Region:
    """Boxes that each reach right across a level or upright wire. No two touch."""
    crowded = near_edges(layer, rules.spacing).edges()
    taken = (crowded.extended(0, 0, rules.spacing, 1, False) + kept_whole).merged()
    free = layer.interacting(crowded) - taken
    boxes = {}  # by a slightly longer box, which shows whether the wire goes on at its full width at both ends
    for pair in free.width_check(_WIDEST * rules.spacing, metrics=db.Region.Projection).each():
        if box := _across(pair, rules):
            boxes[box.enlarged(1, 0) if pair.first.dx() else box.enlarged(0, 1)] = box
    probes = _unmerged(db.Region([db.Polygon(probe) for probe in boxes]))
    probes = _unmerged(_unmerged(probes.not_interacting(taken)).inside(free))
    probes = probes.not_interacting(probes.sized(1).merged(False, 2))
    return db.Region([db.Polygon(boxes[probe.bbox()]) for probe in probes.each()])


def _unmerged(region: db.Region) -> db.Region:
    region.merged_semantics = False
    return region


def _across(pair: db.EdgePair, rules: MaskRules) -> db.Box | None:
    """The stitch in the middle of the stretch between two sides of a wire, if it has room for one."""
    box, is_level = pair.bbox(), pair.first.dy() == pair.second.dy() == 0
    if not is_level and (pair.first.dx() or pair.second.dx()):
        return None
    low, high, width = (box.left, box.right, box.height()) if is_level else (box.bottom, box.top, box.width())
    middle, half = (low + high) // 2 // rules.grid * rules.grid, -(-rules.overlap // (2 * rules.grid)) * rules.grid
    if middle - half <= low or width > _STOUTEST * (high - low):
        return None
    if is_level:
        return db.Box(middle - half, box.bottom, middle + half, box.top)
    return db.Box(box.left, middle - half, box.right, middle + half)
