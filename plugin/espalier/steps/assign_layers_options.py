"""The options of `espalier::assign_layers`."""

from espalier.core.options import Option
from espalier.steps.route_options import SHARED

OPTIONS = (
    Option(
        "objective",
        "text",
        "What to make the least of: vias and slack-weighted delay in every net, vias alone, the delay of the critical "
        "nets (tila), that and slew violations (tila_s), or the delay to their worst sinks (cpla)",
        "slack",
        choices=("slack", "vias", "vias_ilp", "tila", "tila_s", "cpla", "cpla_sdp"),
    ),
    Option(
        "critical_percent",
        "float",
        "The share of the nets that tila, tila_s, cpla and cpla_sdp take as critical. By default 1, or 0.5 for cpla.",
        minimum=0,
        maximum=100,
    ),
    Option(
        "max_slew",
        "float",
        "The limit for tila_s. By default five times the mean delay of a net with its driver.",
        minimum=0.001,
        unit="ps",
    ),
    *SHARED,
)
