"""Describe the clock trees and the routes."""

import importlib
from collections.abc import Mapping
from typing import Any

from espalier.host.connection import Host


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    parts = (importlib.import_module(f"espalier.steps.{name}_report") for name in ("clock", "route"))
    text = "\n\n".join("\n".join(part.describe(host)) for part in parts)
    if options["file"]:
        host.write(options["file"], f"{text}\n".encode())
    else:
        host.call("sta::report_line", text)
    return {}
