"""`espalier decompose`: share one layer of any GDS or OASIS file between two masks."""

import argparse
import re
from pathlib import Path

from espalier.cli.result_path import check_result_path
from espalier.core import options
from espalier.core.errors import InputError
from espalier.core.files import write_file
from espalier.formats.mask_layout import mask_layout, read_layer
from espalier.steps.masks import checked_masks, mask_rules
from espalier.view.mask_markers import mask_markers

_NOT_CLEAN = 3  # the exit status
_SPACING = options.Option("spacing", "float", "the least gap between two polygons of one mask, in um")
_OVERLAP = options.Option(
    "overlap", "float", "of the masks at a stitch; by default a third of the spacing", minimum=1e-4
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("layout", type=Path, metavar="GDS", help="a GDS or OASIS file, gzipped or not. It is only read")
    parser.add_argument("--layer", required=True, help="such as 13/0, or 13, or a name that the file gives")
    parser.add_argument("--spacing", required=True, metavar="UM", help=_SPACING.help)
    parser.add_argument("--overlap", metavar="UM", help=_OVERLAP.help)
    parser.add_argument("--cell", help="by default the top cell")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="GDS",
        help="gets the masks on datatypes 1 and 2, stitches on 3 and conflicts on 4 (default: NAME.masks.gds)",
    )
    parser.add_argument("--markers", type=Path, metavar="FILE", help="for KLayout (default: the output's name, .lyrdb)")


def run(args: argparse.Namespace) -> int:
    spacing, overlap = _SPACING.value(args.spacing, "--"), _OVERLAP.value(args.overlap, "--")
    output = args.output or Path(f"{_stem(args.layout)}.masks.gds")
    markers = args.markers or output.parent / f"{_stem(output)}.lyrdb"
    for path in (output, markers):
        check_result_path(path, args.layout)
    if output.resolve() == markers.resolve():
        raise InputError(f"The masks and the markers cannot both go to {output}. Give one another name.", 242)
    region, number, cell, units = read_layer(args.layout, args.layer, args.cell)
    masks = checked_masks(region, mask_rules(spacing, overlap, units, 2 * region.area() / region.perimeter()))
    write_file(output, mask_layout({number: masks}, cell, units, output.name))
    write_file(markers, mask_markers({f"layer_{number}": masks}, units, cell))
    print(f"Polygons      {region.count():,}, of which {masks.first.area() / region.area():.0%} by area is on mask 1")
    print(f"Stitches      {masks.stitches.count():,}\nConflicts     {masks.conflicts.count():,}")
    print(f"Uncolourable  {masks.uncolourable / units:,.2f} um\nWrote {output} and {markers}")
    return 0 if masks.conflicts.is_empty() else _NOT_CLEAN


def _stem(path: Path) -> str:
    return re.sub(r"\.(gds2?|gdsii|oas)(\.gz)?$", "", path.name, flags=re.IGNORECASE)
