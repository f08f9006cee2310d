"""Shift and widen detailed wires so that fewer random defects are fatal, and keep the design as clean as it was."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from espalier.analysis.windows import Windows
from espalier.checks.wiring import check_wiring
from espalier.core.arrays import Bools
from espalier.core.errors import InputError
from espalier.host.db.layout import read_host_layout
from espalier.host.db.route_reader import has_clocks
from espalier.host.db.wide_wires import added_antenna_violations, is_extracted, plain_nets, replace_wires
from espalier.host.link.connection import Host
from espalier.host.sta.slacks import read_slacks
from espalier.manufacture.layer_problem import Limits
from espalier.manufacture.spreading import Violation, can_change, spread
from espalier.model.layout import Layout, Wiring
from espalier.steps.manufacture import critical_maps, narrowest_wire, require_wires


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    if is_extracted(host):
        raise InputError("The design is extracted. Spread its wires after detailed_route and before extraction.", 1320)
    layout = read_host_layout(host)
    require_wires(layout)
    limits = Limits(
        options["open_share"], options["max_width"], _free_layers(host, layout), _critical(host, layout, options)
    )
    is_held = [net.is_fixed or net.is_clock or bool(net.rule) for net in layout.nets]
    free = plain_nets(host, layout) & ~np.array(is_held)

    def check(wiring: Wiring) -> set[Violation]:
        found = check_wiring(layout, wiring)
        return set(zip(found.rules, *found.rects.T.tolist(), strict=True))

    wiring, lines, nets, moved, undone = spread(layout, free, limits, check)
    before, after = (_critical_area(layout, own, limits.open_share) for own in (layout.wiring, wiring))
    widened = len(wiring.patches) - len(layout.wiring.patches)
    if after >= before:
        nets, moved, widened, after = np.zeros_like(nets), 0, 0, before
    if (added := added_antenna_violations(host, layout, wiring, nets)) > 0:
        raise InputError(
            f"Spreading would give {added} more nets an antenna violation, so the design is unchanged. Lower "
            "-max_width, or repair antennas with a larger -ratio_margin first.",
            1323,
        )
    replace_wires(host, layout, lines, wiring._replace(patches=layout.wiring.patches), nets)
    host.info(
        1324,
        f"Moved {moved} wires and widened {widened}, in {nets.sum()} nets, and put {undone} back for the rules. "
        f"The critical area went from {before:.2f} to {after:.2f} um2. Do not run the detailed router again.",
    )
    return {"moved": moved, "widened": widened, "undone": undone, "area_before": before, "area_after": after}


def _free_layers(host: Host, layout: Layout) -> Bools:
    layers, used = layout.technology.layers, np.unique(layout.wiring.wires[:, 1])
    free = np.array([can_change(layer) for layer in layers])
    names = ", ".join(layers[number].name for number in used[~free[used]])
    reason = f"Wires on {names} must keep to tracks or set widths, or have rules that Espalier cannot check"
    if names and not free[used].any():
        raise InputError(f"{reason}, so none can be spread. Leave this step out.", 1321)
    if names:
        host.warn(1322, f"{reason}. They stay as they are.")
    return free


def _critical(host: Host, layout: Layout, options: Mapping[str, Any]) -> Bools:
    """Clock nets, and those whose slack is near the worst."""
    pins: set[str] = set()
    if options["slack_margin"] and has_clocks(host):
        slacks = read_slacks(host)
        limit = slacks.worst + options["slack_margin"] / 100 * slacks.period
        pins = {pin for pin, slack in slacks.by_pin.items() if slack < limit}
    prefixes = [cell.name and f"{cell.name}/" for cell in layout.cells]
    return np.array(
        [net.is_clock or any(prefixes[cell] + pin in pins for cell, pin in net.pins) for net in layout.nets]
    )


def _critical_area(layout: Layout, wiring: Wiring, open_share: float) -> float:
    """In um2, with opens and shorts weighted."""
    whole = Windows(layout.die, (1, 1))
    opens, shorts = np.sum(list(critical_maps(layout, wiring, narrowest_wire(layout), whole).values()), axis=0).ravel()
    return float((open_share * opens + (1 - open_share) * shorts) * whole.area / layout.technology.units**2)
