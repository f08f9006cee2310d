"""Share layers of a routed design between two masks, and count the stitches and the conflicts."""

from collections.abc import Mapping
from typing import Any

from espalier.host.db.layout import read_host_layout
from espalier.host.link.connection import Host
from espalier.steps import masks
from espalier.steps.manufacture import require_wires


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    layout = read_host_layout(host)
    rules = masks.layer_rules(layout, options, "layers")
    require_wires(layout)
    return masks.report(host, layout, rules, options)
