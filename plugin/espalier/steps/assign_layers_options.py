"""The options of `espalier::assign_layers`."""

from espalier.steps.route_options import SHARED

OPTIONS = SHARED
