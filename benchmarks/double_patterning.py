"""Route a placed design and then decompose it, and route it for two masks: Table 4.3 of Cho's dissertation.

python benchmarks/double_patterning.py placed.def route.guide --lef tech.lef cells.lef
"""

import argparse
import time
from pathlib import Path

import numpy as np

from espalier.checks.masks import check_masks
from espalier.checks.wiring import Checker
from espalier.core.files import read_text
from espalier.core.threads import set_thread_count
from espalier.detail.router import route_layout
from espalier.detail.settings import Settings
from espalier.formats.def_layout import read_layout
from espalier.formats.guides import read_guides
from espalier.masks.decomposition import decompose
from espalier.masks.design import layer_metal
from espalier.model.layout import Layout
from espalier.model.masks import MaskRules
from espalier.steps.masks import mask_rules


def row(layout: Layout, layers: list[int], rules: MaskRules, is_coloured: bool) -> str:
    """Both ways get the same decomposer, with stitches allowed on pads too, and the checker does the counting."""
    units, checker, start = layout.technology.units, Checker(layout), time.process_time()
    spaces = dict.fromkeys(layers, rules.spacing) if is_coloured else {}
    result = route_layout(layout, Settings(lowest=1, mask_spaces=spaces), checker)
    routed, counts, is_optimal = time.process_time(), np.zeros(3, np.int64), True
    for layer in layers:
        metal = layer_metal(layout, result.wiring, layer)[0]
        findings = check_masks(metal, masks := decompose(metal, rules), rules)
        assert not findings.faults, findings.summary()
        counts += findings.stitches, findings.conflicts, findings.uncolourable
        is_optimal &= masks.is_optimal
    cells = [
        "For two masks" if is_coloured else "Then decomposed",
        f"{counts[0]:,} | {counts[1]:,} | {counts[2] / units:,.2f} | {'yes' if is_optimal else 'not proved'}",
        f"{len(result.wiring.vias):,} | {result.wiring.length / units:,.0f} | {checker.findings.summary()}",
        f"{result.rounds} | {routed - start:.1f}, {time.process_time() - routed:.1f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design", type=Path)
    parser.add_argument("guides", type=Path)
    parser.add_argument("--lef", type=Path, nargs="+", required=True)
    parser.add_argument("--layers", nargs="+", default=["metal2", "metal3"])
    parser.add_argument("--spacing", type=float, default=0.21, help="in um")
    args = parser.parse_args()
    layout = read_layout({str(path): read_text(path) for path in args.lef}, str(args.design), read_text(args.design))
    layout.guides = read_guides(str(args.guides), read_text(args.guides), layout)
    technology = layout.technology
    layers = [technology.layer_numbers[name] for name in args.layers]
    rules = mask_rules(args.spacing, None, technology.units, technology.layers[layers[0]].width, technology.grid)
    set_thread_count(1)
    print(
        "| Routed | Stitches | Conflicts | Uncolourable, um | Optimal | Vias | Wire, um | Violations | Rounds | CPU s |"
    )
    for is_coloured in (False, True):
        print(row(layout, layers, rules, is_coloured), flush=True)


if __name__ == "__main__":
    main()
