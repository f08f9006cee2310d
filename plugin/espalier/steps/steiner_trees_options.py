"""The options of `espalier::build_steiner_trees`."""

from espalier.steps.route_options import SHARED

OPTIONS = SHARED
