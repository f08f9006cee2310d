"""The options of `espalier::global_route`."""

from espalier.core.options import Option
from espalier.steps.route_options import SEARCH, SHARED

OPTIONS = (
    *SHARED,
    *SEARCH,
    Option("incremental", "flag", "Route only the nets that OpenROAD has rerouted since Espalier's last routing step"),
)
