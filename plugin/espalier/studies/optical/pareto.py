"""The dynamic program that labels a tree's edges light or copper (Liu, section 5.3.2).

It goes up the tree as buffer insertion does, and keeps the labellings that no other beats in both energy and loss.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from espalier.studies.optical.baselines import Baseline
from espalier.studies.optical.devices import NM_PER_CM, Devices
from espalier.studies.optical.geometry import wire_length

# The edge into a node is copper; or an arm of the light at its parent, which a modulator there makes if none arrives;
# or light from a modulator of its own.
COPPER, ARM, MODULATED = range(3)

# The energy of a subtree, the worst loss of the light that enters it, that of the light made within it, and its labels
# with two bits for each node. A plain tuple, since millions are made.
Option = tuple[float, float, float, int]


class Limits(NamedTuple):
    """Losses below `harmless` count alike, and a list of options is thinned to `most`. With neither it is exact."""

    harmless: float = 0.0
    most: int = 10**9


def label_of(labels: int, node: int) -> int:
    return labels >> 2 * node & 3


def pareto_front(tree: Baseline, crossings: Sequence[float], devices: Devices, limits: Limits) -> list[Option]:
    """The labellings, cheapest first. `crossings` is how many the edge into each node is expected to have.

    Time is linear in the nodes, and quadratic in `limits.most`.
    """
    nothing = (0.0, 0.0, limits.harmless, 0)
    # For each node, its children so far: by how many are arms, and whether any needs the signal in copper.
    below: list[dict[tuple[int, bool], list[Option]]] = [{(0, False): [nothing]} for _ in tree.points]
    for node in range(len(tree.points) - 1, 0, -1):
        parent = tree.parents[node]
        edge = tree.points[parent], tree.points[node]
        copper = wire_length([edge]) * devices.copper_pj_per_nm
        loss = math.dist(*edge) / NM_PER_CM * devices.propagation_db_per_cm + crossings[node] * devices.crossing_db
        lit = _lit(below[node], tree.is_sink[node], devices, limits)
        arms = [(energy, entering + loss, within, labels | ARM << 2 * node) for energy, entering, within, labels in lit]
        fed = [(energy + copper, 0.0, within, labels) for energy, _, within, labels in _wired(below[node], devices)]
        fed += [
            (energy + devices.modulator_pj, 0.0, max(within, entering + loss), labels | MODULATED << 2 * node)
            for energy, entering, within, labels in lit
        ]
        below[parent] = _joined(below[parent], arms, _undominated(fed, limits), limits)
    return _undominated(_wired(below[0], devices), limits)


def _joined(
    so_far: dict[tuple[int, bool], list[Option]], arms: list[Option], fed: list[Option], limits: Limits
) -> dict[tuple[int, bool], list[Option]]:
    joined: dict[tuple[int, bool], list[Option]] = defaultdict(list)
    for (count, needs_copper), options in so_far.items():
        for key, added in ((count + 1, needs_copper), arms), ((count, True), fed):
            joined[key] += [
                (one[0] + other[0], max(one[1], other[1]), max(one[2], other[2]), one[3] | other[3])
                for one in options
                for other in added
            ]
    return {key: _undominated(options, limits) for key, options in joined.items()}


def _lit(below: dict[tuple[int, bool], list[Option]], is_sink: bool, devices: Devices, limits: Limits) -> list[Option]:
    """The options of a node that light reaches. A detector there is one more arm of its splitter."""
    found = []
    for (count, needs_copper), options in below.items():
        detects = is_sink or needs_copper
        split, detector = 10 * math.log10(count + detects), devices.detector_pj * detects
        found += [(energy + detector, entering + split, within, labels) for energy, entering, within, labels in options]
    return _undominated(found, limits)


def _wired(below: dict[tuple[int, bool], list[Option]], devices: Devices) -> list[Option]:
    """The options of a node that copper reaches. One arm alone would be the same as a modulated edge."""
    found = []
    for (count, _), options in below.items():
        if count == 0:
            found += options
        elif count > 1:
            split = 10 * math.log10(count)
            found += [
                (energy + devices.modulator_pj, 0.0, max(within, entering + split), labels)
                for energy, entering, within, labels in options
            ]
    return found


def _undominated(options: Iterable[Option], limits: Limits) -> list[Option]:
    kept: list[Option] = []
    for option in sorted(options):
        for other in kept:
            if other[1] <= option[1] and other[2] <= option[2]:
                break
        else:
            kept.append(option)
    if len(kept) <= limits.most:
        return kept
    # Keep the cheap ones densely, and the last, which has least loss.
    places = {round((len(kept) - 1) ** (at / (limits.most - 2))) for at in range(limits.most - 1)}
    return [kept[place] for place in sorted({0, *places})]
