"""What the options ask of a clock tree."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from espalier.core.errors import InputError
from espalier.model.clock_network import ClockNetwork, Load
from espalier.model.clock_tree import ClockGoals
from espalier.model.names import plain


def read_goals(network: ClockNetwork, options: Mapping[str, Any]) -> ClockGoals:
    """The goals, with the pins that the options name found in the network."""
    return ClockGoals(
        objective=options["objective"],
        topology=options["topology"],
        effort=options["effort"],
        sink_slew=options["max_slew"],
        max_cluster=options["sink_clustering_size"] or math.inf,
        max_span=options["sink_clustering_max_diameter"] or math.inf,
        max_macro_cluster=options["macro_clustering_size"] or math.inf,
        max_macro_span=options["macro_clustering_max_diameter"] or math.inf,
        max_path_length=options["distance_between_buffers"] or math.inf,
        max_skew=options["max_skew"],
        max_latency=options["max_latency"],
        excluded=_sinks_matching(network, options["exclude_pins"], "-exclude_pins"),
        skew_groups=_skew_groups(network, options["skew_groups"]),
        hold_margin=options["hold_margin"],
        keeps_gates=options["keep_clock_gates"],
        insertion_delay=not options["no_insertion_delay"],
        is_for_routed_skew=options["objective"] == "skew",
    )


def _skew_groups(network: ClockNetwork, groups: Sequence[str]) -> tuple[frozenset[Load], ...]:
    found = [_sinks_matching(network, [word.strip("{}") for word in group.split()], "-skew_groups") for group in groups]
    seen: set[Load] = set()
    for group in found:
        if twice := sorted(load.name for load in seen & group):
            raise InputError(f"{twice[0]} is in two of -skew_groups. Join them, or take it out of one.", 501)
        seen |= group
    if found and max(map(len, found)) < 2:
        raise InputError("No group of -skew_groups has two pins. Give each its own braces: {{a b} {c d}}.", 502)
    return tuple(group for group in found if group)


def _sinks_matching(network: ClockNetwork, patterns: Sequence[str], option: str) -> frozenset[Load]:
    """The register and macro pins at or below the pins or cells that match. As in SDC, * and ? are the wildcards."""
    found: set[Load] = set()
    for pattern in patterns:
        matches = re.compile(re.escape(plain(pattern)).replace(r"\*", ".*").replace(r"\?", ".")).fullmatch
        loads = [load for load in network.loads if matches(plain(load.name)) or matches(plain(load.instance))]
        if not loads:
            raise InputError(f"{option}: no pin or cell on a clock matches {pattern}. Check the name.", 500)
        for load in loads:
            if load not in found:
                found.add(load)
                loads += load.drives.loads if load.drives else []
    return frozenset(load for load in found if load.is_sink)
