"""What the commands about double patterning share: their rules, checked masks, and the files that they write."""

from collections.abc import Mapping
from typing import Any

from klayout import db

from espalier.checks.masks import check_masks
from espalier.core.errors import EspalierError, InputError
from espalier.detail.grid import pitches
from espalier.formats.def_masks import with_masks
from espalier.formats.mask_layout import mask_layout
from espalier.host.db.layout import design_def, design_name
from espalier.host.link.connection import Host
from espalier.masks.decomposition import decompose
from espalier.masks.design import layer_metal
from espalier.model.layout import Layout
from espalier.model.masks import MaskRules, Masks
from espalier.view.mask_markers import mask_markers

_OVERLAP = 1 / 3  # of the spacing: a wire's width, where lines and spaces are equal and each mask has half the lines
_MOST_WIDTHS = 20  # in the spacing. More is a slip of units, and would make every shape a neighbour of hundreds.
_MOST_PITCHES = 3  # between two wires of one mask, in the router


def mask_rules(spacing: float, overlap: float | None, units: float, width: float, grid: int = 1) -> MaskRules:
    """From microns. `width` is that of the layer's usual wire, in database units."""
    if not 1 <= spacing * units <= _MOST_WIDTHS * width or (overlap or 0) * units > _MOST_WIDTHS * width:
        raise InputError(
            f"The spacing and the overlap are in um. For shapes about {width / units:.2g} um wide, give them from "
            f"{1 / units:g} to {_MOST_WIDTHS * width / units:.2g}.",
            1454,
        )
    return MaskRules(round(spacing * units), max(round((overlap or _OVERLAP * spacing) * units), 1), grid)


def checked_masks(layer: db.Region, rules: MaskRules, kept_whole: db.Region | None = None) -> Masks:
    masks = decompose(layer, rules, kept_whole)
    if (findings := check_masks(layer, masks, rules)).faults:
        raise EspalierError(f"The masks failed their own check: {findings.summary()}. Please report the layout.", 1455)
    return masks


def layer_rules(layout: Layout, options: Mapping[str, Any], flag: str) -> dict[int, MaskRules]:
    """By the numbers of the layers that the option `flag` names."""
    technology, spacing = layout.technology, options["same_mask_spacing"]
    metals = {metal.name: 2 * number for number, metal in enumerate(technology.metals)}
    names = " ".join(options[flag]).replace(",", " ").split()
    if not names or spacing is None:
        raise InputError(f"Give both -{flag} and -same_mask_spacing, such as -{flag} {{metal2 metal3}} and 0.21.", 1456)
    if unknown := [name for name in names if name not in metals]:
        raise InputError(f"-{flag} takes routing layers, and {unknown[0]} is none of: {', '.join(metals)}.", 1456)
    overlap, units = options["stitch_overlap"], technology.units
    return {
        layer: mask_rules(spacing, overlap, units, technology.layers[layer].width, technology.grid)
        for layer in sorted(metals[name] for name in names)
    }


def routing_rules(layout: Layout, options: Mapping[str, Any]) -> dict[int, MaskRules]:
    """Those of `-double_pattern`. A spacing that reaches over two tracks would leave most wires in conflict."""
    rules, technology = layer_rules(layout, options, "double_pattern"), layout.technology
    for number, own in rules.items():
        layer = technology.layers[number]
        if own.spacing > (most := _MOST_PITCHES * pitches(layout)[number // 2] - layer.width):
            raise InputError(
                f"On the tracks of {layer.name}, give -same_mask_spacing at most {most / technology.units:g}.", 1454
            )
    return rules


def report(host: Host, layout: Layout, rules: Mapping[int, MaskRules], options: Mapping[str, Any]) -> dict[str, float]:
    """Decompose the design, which `layout` must be as it is now. Log the result, and write what is asked for."""
    units, layers = layout.technology.units, {}
    for number, own in rules.items():
        metal, kept_whole = layer_metal(layout, layout.wiring, number)
        layers[number] = checked_masks(metal, own, kept_whole)
    named = {layout.technology.layers[number].name: masks for number, masks in layers.items()}
    rows = {name: (m.stitches.count(), m.conflicts.count(), m.uncolourable / units) for name, m in named.items()}
    stitches, conflicts, length = map(sum, zip(*rows.values(), strict=True))
    rows["all layers"] = stitches, conflicts, length
    lines = [
        f"Two masks, at {options['same_mask_spacing']:g} um",
        f"{'Layer':16}  Stitches  Conflicts  Uncolourable um",
    ]
    host.print("\n".join(lines + [f"{name:16}{row[0]:10}{row[1]:11}{row[2]:17.2f}" for name, row in rows.items()]))
    if conflicts:
        host.warn(1457, f"{conflicts} gaps are too narrow for the one mask on both their sides. -markers shows them.")
    if path := options["markers"]:
        _write(host, path, mask_markers(named, units))
    if path := options["mask_gds"]:
        by_level = {number // 2 + 1: masks for number, masks in layers.items()}
        _write(host, path, mask_layout(by_level, design_name(host), units, path))
    if path := options["mask_def"]:
        _warn_of_cells(host, layout, rules)
        _write(host, path, with_masks(design_def(host), layout, named).encode())
    return {"stitches": stitches, "conflicts": conflicts, "uncolourable_um": length}


def _warn_of_cells(host: Host, layout: Layout, rules: Mapping[int, MaskRules]) -> None:
    for name in sorted({cell.macro for cell in layout.cells if cell.name}):
        macro = layout.technology.macros[name]
        if any(rect[0] in rules for rects in (macro.obstructions, *macro.pins.values()) for rect in rects):
            host.warn(1458, f"Cells such as {name} have metal on these layers. Only -mask_gds can give its masks.")
            return


def _write(host: Host, path: str, content: bytes) -> None:
    try:
        host.write(path := host.absolute(path), content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.", 209) from None
    host.info(1459, f"Wrote {path}.")
