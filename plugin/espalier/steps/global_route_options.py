"""The options of `espalier::global_route`."""

from espalier.core.options import Option
from espalier.steps.route_options import SHARED

OPTIONS = (
    *SHARED,
    Option("congestion_iterations", "int", "The most rounds of negotiation against overflow", 50, minimum=0),
    Option("incremental", "flag", "Route only the nets that OpenROAD has rerouted since Espalier's last routing step"),
)
