"""Save the design's layout, clock tree, routes and timing in one file, for `espalier view`."""

from collections.abc import Mapping
from typing import Any

from espalier.formats.snapshot import snapshot_bytes, write_failure
from espalier.host.db.snapshot import take_snapshot
from espalier.host.link.connection import Host


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    """Write the result file. The design is only read."""
    path = host.absolute(options["file"])
    content = snapshot_bytes(take_snapshot(host))
    try:
        host.write(path, content)
    except OSError as error:
        raise write_failure(path, error) from error
    host.info(345, f"Wrote {path}, which `espalier view` opens.")
    return {}
