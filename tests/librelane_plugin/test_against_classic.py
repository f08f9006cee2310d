"""A shuttle's tile through detailed routing and extraction, in both flows. `pytest -s` shows the figures."""

import json
import re

import pytest

from espalier.host.link.session import open_openroad

METRICS = {
    "violations": "route__drc_errors",
    "antennas": "antenna__violating__nets",
    "wire": "route__wirelength",
    "vias": "route__vias",
}


def figures_of(run, library, openroad_exe):
    """LibreLane's own, and timing from the extracted design."""
    final = run / "final"
    metrics = json.loads((final / "metrics.json").read_text())
    figures = {name: metrics[key] for name, key in METRICS.items()}
    with open_openroad(openroad_exe, log=run / "timing.log") as host:
        host.call("read_liberty", library)
        for command, pattern in ("read_db", "*.odb"), ("read_sdc", "*.sdc"), ("read_spef", "*.spef"):
            host.call(command, next(final.rglob(pattern)))
        power = host.call("espalier::captured", "report_power -digits 6")
        figures["clock_uw"] = 1e6 * float(re.search(r"(?m)^Clock +\S+ +\S+ +\S+ +(\S+)", power)[1])
        figures["setup"], figures["hold"] = (float(host.call("sta::worst_slack", side)) for side in ("-max", "-min"))
        figures["area"] = 1e12 * float(host.call("rsz::design_area"))
        for limit in "slew", "fanout", "capacitance":
            report = host.call("espalier::captured", f"report_check_types -max_{limit} -violators")
            figures[limit] = report.count("VIOLATED")
    return figures


@pytest.mark.slow
def test_a_tile_routes_clean_with_less_area_and_clock_power(tile, openroad_exe):
    flags = ["--from", "OpenROAD.RepairDesignPostGPL", "--to", "OpenROAD.RCX", "--skip", "OpenROAD.STAMidPNR*"]
    flags += ["--skip", "Odb.*", "--skip", "Checker.DisconnectedPins", "--skip", "OpenROAD.FillInsertion"]
    results = []
    for flow in "Classic", "Espalier":
        run = tile.run(flow, *flags, meta={"flow": flow}, DRT_THREADS=1)
        results.append(figures_of(run, tile.folder / "typ.lib", openroad_exe))
        print(flow, results[-1])
    classic, ours = results
    assert (ours["violations"], ours["antennas"]) == (0, 0) and min(ours["setup"], ours["hold"]) > 0
    assert ours["area"] < classic["area"] and ours["clock_uw"] < classic["clock_uw"]
    assert all(ours[limit] <= classic[limit] for limit in ("slew", "fanout", "capacitance"))
