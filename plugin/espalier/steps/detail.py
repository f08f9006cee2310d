"""Draw the wires, check them, and hand the stock detailed router whatever is left."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from espalier.checks.wiring import OPEN, Checker, Findings, check_wiring, open_nets, unchecked_on, unchecked_rules
from espalier.core.arrays import Bools, Floats
from espalier.core.errors import Declined, EspalierError, HostError, InputError
from espalier.detail.router import Result, route_layout
from espalier.detail.settings import Settings
from espalier.formats.drc_report import drc_report
from espalier.formats.litho_table import read_litho_table
from espalier.host.db import layout as database
from espalier.host.link.connection import Host
from espalier.model.layout import Layout, Wiring
from espalier.model.masks import MaskRules
from espalier.model.names import plain
from espalier.steps.options import DOUBLE_PATTERN, STOCK_DETAIL_ONLY
from espalier.steps.route_result import slacks_for
from espalier.timing.criticality import CRITICAL_SHARE


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    if given := [name for name in STOCK_DETAIL_ONLY if options[name]]:
        raise Declined(f"Only the stock detailed_route has -{given[0]}.", 1107)
    must_be_clean = options["finish"] == "instead"
    layout = _read(host, must_be_clean)
    lowest, highest = database.routing_metals(host)
    if must_be_clean:
        _decline_unmodelled(unchecked_on(layout, range(len(layout.technology.layers))[: highest and 2 * highest + 1]))
    mask_rules = _mask_rules(layout, options)
    settings = Settings(
        lowest=lowest,
        highest=highest,
        refinements=options["refinements"],
        criticality=_criticality(host, layout, options),
        keeps_layers=database.nets_with_jumpers(host, layout),
        mask_spaces={layer: rules.spacing for layer, rules in mask_rules.items()},
        litho_table=read_litho_table(options["litho_table"], host.read) if options["litho_table"] else {},
        progress=lambda text: host.info(1110, text),
    )
    checker = Checker(layout)
    result = route_layout(layout, settings, checker)
    findings, unchecked = checker.findings, unchecked_rules(layout, result.wiring)
    if must_be_clean:
        _decline_unmodelled(unchecked)
        if findings.rules:
            raise Declined(f"Espalier's detailed router left violations: {findings.summary()}.", 1107)
    if unchecked:
        host.warn(1111, f"These rules are not modelled, and only the stock router checks them: {', '.join(unchecked)}.")
    is_wanted = options["finish"] == "always" or (options["finish"] == "auto" and bool(findings.rules or unchecked))
    figures = (_finish if is_wanted else _keep)(host, layout, result, findings, options)
    summary = f"{figures['wire_um']:.1f} um of wire, {figures['vias']} vias, {figures['violations']} violations"
    host.info(1113, f"Drew the wires of {result.is_new.sum()} nets: {summary}.")
    if figures["violations"]:
        host.warn(1114, f"{figures['violations']} violations are left. Ease the congestion, or allow more layers.")
    if mask_rules:
        from espalier.steps import masks

        figures |= masks.report(host, database.read_host_layout(host), mask_rules, options)
    return {**figures, "routed_nets": result.is_new.sum(), "rounds": result.rounds, "finished_by_stock": is_wanted}


def _read(host: Host, may_decline: bool) -> Layout:
    try:
        layout = database.read_host_layout(host, with_guides=True)
        if not len(layout.guides) and not len(layout.wiring.wires):
            raise InputError("The design has no route guides. Run global_route first.", 1106)
    except InputError as error:
        if not may_decline:
            raise
        raise Declined(str(error), 1107) from None
    return layout


def _decline_unmodelled(rules: list[str]) -> None:
    if rules:
        raise Declined(f"Espalier's detailed router does not model these rules: {', '.join(rules)}.", 1107)


def _mask_rules(layout: Layout, options: Mapping[str, Any]) -> dict[int, MaskRules]:
    if not any(options[option.name] for option in DOUBLE_PATTERN):
        return {}
    from espalier.steps import masks  # its libraries are slow to import

    return masks.routing_rules(layout, options)


def _criticality(host: Host, layout: Layout, options: Mapping[str, Any]) -> Floats | None:
    """1 for the nets of the worst path, falling to 0 over a share of the period."""
    if not (slacks := slacks_for(host, options, routed=False)):
        return None
    by_pin = {plain(name): slack for name, slack in slacks.by_pin.items()}
    names = [f"{layout.cells[cell].name}/{pin}".lstrip("/") for net in layout.nets for cell, pin in net.pins]
    least = np.full(len(layout.nets), np.inf)
    np.minimum.at(least, layout.pin_nets(), [by_pin.get(plain(name), np.inf) for name in names])
    least[[net.is_clock for net in layout.nets]] = np.inf
    shares = np.clip(1 - (least - min(slacks.worst, 0)) / (CRITICAL_SHARE * slacks.period), 0, 1)
    return shares**2 * options["timing_weight"]


def _keep(host: Host, layout: Layout, result: Result, findings: Findings, options: Mapping[str, Any]) -> dict[str, Any]:
    _refuse_opens(layout, findings.blamed[: findings.rules.count(OPEN), 1].tolist())
    database.write_wiring(host, layout, result.wiring, result.is_new)
    if options["output_drc"]:
        host.write(options["output_drc"], drc_report(layout, findings.rules, findings.rects, findings.blamed).encode())
    figures = _figures(layout, result.wiring, len(findings.rules))
    database.announce_wires(host, figures["violations"], figures["wire_um"], figures["vias"])
    return figures


def _finish(
    host: Host, layout: Layout, result: Result, findings: Findings, options: Mapping[str, Any]
) -> dict[str, Any]:
    """The stock router draws afresh the nets that are at fault, which is far quicker than its repair of a last few."""
    if database.stock_router_has_run(host):
        raise Declined("The stock detailed router has run in this session, and would not see new wires.", 1107)
    is_sound: Bools = ~np.isin(np.arange(len(layout.nets)), findings.blamed[:, 1])
    host.info(1112, f"Finishing with the stock router. Our checker's violations: {findings.summary()}.")
    database.write_wiring(host, layout, result.wiring.of_nets(is_sound), result.is_new)
    passed = [name for name in ("output_drc", "droute_end_iter") if options[name] is not None]
    words = [word for name in passed for word in (f"-{name}", options[name])]
    kept = [net.name for net, is_new in zip(layout.nets, result.is_new, strict=True) if not is_new]
    try:
        violations = database.finish_wires(host, kept, words)
    except HostError as error:
        if not re.search(r"DRT-(1231|0206)", str(error)):
            raise
        raise Declined(f"The stock router cannot take these wires over ({error}).", 1107) from None
    finished = database.read_host_layout(host)
    _refuse_opens(finished, open_nets(finished, finished.wiring))
    is_ruled = np.array([bool(net.rule) for net in layout.nets]) & is_sound
    if is_ruled.any() and is_ruled[check_wiring(finished, finished.wiring).blamed[:, 1]].any():
        raise Declined("The stock router's finish came too near the wires of a non-default rule.", 1107)
    return _figures(finished, finished.wiring, violations)


def _refuse_opens(layout: Layout, nets: list[int]) -> None:
    if nets:
        raise EspalierError(
            f"{len(set(nets))} nets are open, such as {layout.nets[nets[0]].name}, so no wire was kept. Check that its "
            "pins can be reached from the routing layers, and that its fixed wires are whole.",
            1108,
        )


def _figures(layout: Layout, wiring: Wiring, violations: int) -> dict[str, Any]:
    return {"wire_um": wiring.length / layout.technology.units, "vias": len(wiring.vias), "violations": violations}
