"""The options of `espalier::global_route`."""

from espalier.core.options import Option
from espalier.steps.route_options import SEARCH, SHARED

OPTIONS = (
    *SHARED,
    *SEARCH,
    Option("skip_large_fanout_nets", "int", "Leave nets with more pins than this unrouted, from now on", minimum=1),
    Option(
        "congestion_report_iter_step",
        "int",
        "Also write the congestion report after every so many rounds, with the round in its name",
        minimum=0,
    ),
    Option("incremental", "flag", "Route only the nets that OpenROAD has rerouted since Espalier's last routing step"),
)
