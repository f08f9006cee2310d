"""What the options and the constraints ask of a clock tree."""

import math
from collections.abc import Mapping
from typing import Any

from espalier.host.clock_constraints import ClockConstraints
from espalier.model.clock_network import ClockNetwork
from espalier.model.clock_tree import ClockGoals


def read_goals(constraints: ClockConstraints, network: ClockNetwork, options: Mapping[str, Any]) -> ClockGoals:
    return ClockGoals(
        objective=options["objective"],
        topology=options["topology"],
        effort=options["effort"],
        sink_slew=options["max_slew"],
        max_slew=constraints.max_slew(network.clocks),
        max_load=constraints.max_load(),
        max_fanout=constraints.max_fanout(),
        max_cluster=options["sink_clustering_size"] or math.inf,
        max_span=options["sink_clustering_max_diameter"] or math.inf,
        max_macro_cluster=options["macro_clustering_size"] or math.inf,
        max_macro_span=options["macro_clustering_max_diameter"] or math.inf,
        max_reach=options["distance_between_buffers"] or math.inf,
        max_skew=options["max_skew"],
        hold_margin=options["hold_margin"],
        insertion_delay=not options["no_insertion_delay"],
    )
