"""Describe the clock trees, their registers and the routes."""

from collections.abc import Mapping
from typing import Any

from espalier.core.errors import InputError
from espalier.formats.register_table import register_csv
from espalier.host.db.schedule_store import read_schedule
from espalier.host.link.connection import Host
from espalier.host.sta.register_timing import read_register_rows
from espalier.host.sta.schedule_sdc import schedule_sdc
from espalier.steps import clock_report, register_report, route_report
from espalier.steps.report_options import LOGGED_REGISTERS


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    registers = _registers(host, options)
    parts = clock_report.describe(host), registers, route_report.describe(host)
    text = "\n\n".join("\n".join(part) for part in parts if part)
    if options["file"]:
        host.write(options["file"], f"{text}\n".encode())
    else:
        host.call("sta::report_line", text)
    return {}


def _registers(host: Host, options: Mapping[str, Any]) -> list[str]:
    """Write the files that were asked for, and return the report's part."""
    if not (schedule := read_schedule(host)):
        if options["csv"] or options["sdc"]:
            raise InputError(
                "The design has no clock schedule. Build its tree with Espalier, and keep it as ODB, not as DEF.", 617
            )
        return []
    if options["sdc"]:
        host.write(options["sdc"], schedule_sdc(host, schedule))
    most = LOGGED_REGISTERS if options["registers"] is None and not options["file"] else options["registers"]
    rows = read_register_rows(host, schedule) if most != 0 or options["csv"] else []
    if options["csv"]:
        host.write(options["csv"], register_csv(rows))
    return register_report.describe(rows, most) if most != 0 else []
