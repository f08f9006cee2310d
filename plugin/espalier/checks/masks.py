"""Whether two masks make a layer, and whether what is said of them is true. It works on their polygons alone."""

from typing import NamedTuple

from klayout import db

from espalier.model.masks import MaskRules, Masks


class MaskFindings(NamedTuple):
    faults: dict[str, int]  # how many of each kind, of those that there are
    stitches: int
    conflicts: int
    uncolourable: int  # half the length of the edges that are too near to another polygon of their mask

    def summary(self) -> str:
        return ", ".join(f"{count} {kind}" for kind, count in self.faults.items()) or "none"


def check_masks(layer: db.Region, masks: Masks, rules: MaskRules) -> MaskFindings:
    """A conflict is no fault if it is reported."""
    layer, first, second = (region.merged() for region in (layer, masks.first, masks.second))
    both, overlaps = first | second, (first & second).merged()
    pairs = first.isolated_check(rules.spacing, shielded=False) + second.isolated_check(rules.spacing, shielded=False)
    gaps = pairs.polygons(1).merged()
    # Inside the layer, each mask ends at one end of a stitch. Masks that only abut have a stitch of no length.
    first_ends, second_ends = (mask.edges().inside_part(layer) for mask in (first, second))
    short = first_ends.overlap_check(second_ends, rules.overlap, metrics=db.Edges.Projection)
    found = {
        "missing metal": layer - both,
        "extra metal": both - layer,
        "unreported conflict": gaps - masks.conflicts,
        "false conflict": masks.conflicts - gaps,
        "unreported stitch": overlaps - masks.stitches,
        "false stitch": masks.stitches - overlaps,
        "short stitch": short.polygons(1),
    }
    counts = {kind: region.merged().count() for kind, region in found.items()}
    faults = {kind: count for kind, count in counts.items() if count}
    return MaskFindings(faults, overlaps.count(), gaps.count(), pairs.edges().merged().length() // 2)
