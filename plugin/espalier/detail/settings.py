"""What a caller may choose, and the tuned numbers of the detailed router."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from espalier.core.arrays import Bools, Floats
from espalier.model.litho_table import LithoTable


class Weights(NamedTuple):
    """Costs, in pitches of plain wire."""

    via: float
    wrong_way: float  # extra, for a pitch of wire
    off_guide: float  # likewise
    off_guide_via: float
    off_track_via: float  # on a pin


# On a chip, guides only advise: a shorter wire or a via saved is worth leaving them for.
CHIP = Weights(via=4.0, wrong_way=1.0, off_guide=0.1, off_guide_via=0.0, off_track_via=0.0)
# The score of the ISPD 2018 contest, from Table 5.2 of Chen's thesis, over its 0.5 for a pitch of wire.
CONTEST = Weights(via=4.0, wrong_way=2.0, off_guide=2.0, off_guide_via=2.0, off_track_via=2.0)

STRICT_OFF_GUIDE = 1.0  # for nets whose layers were chosen for skew or for antennas
COUPLING = 0.3  # for a pitch of wire beside a wholly critical one. A neighbour adds about this share of capacitance.
CROWDED_WRONG_WAY = 2.5  # until refinement, since a wrong-way wire bars tracks that other nets may need
FIRST_CONFLICT = 16.0  # pitches: four vias, so that a net steps round another if that is easy
CONFLICT_GROWTH = 1.25  # a round
MOST_CONFLICT = 60.0  # pitches. More would only make each search flood its region.
ROUNDS_TO_FADE = 8  # in which history halves
HISTORY = 4.0  # pitches, for each round in a conflict. With much more, a crowded place is soon dear everywhere.
ROUNDS_TO_WAIT = 2  # a net that has been rerouted so much more often than its rival lets that move first
ROUNDS_TO_HARDEN = 8  # a net that has been rerouted so often leaves that much more history in each round
MOST_BLAME = 3  # times
GREED = 1.15  # the weight of A*'s estimate. At 1.3 the first routes come sooner, but have more vias and conflicts.
REFINING_GREED = 1.1
STALL = 400  # nodes that a search may settle without getting nearer, before it is taken to be flooding
WINDOW = 8  # pitches that a path may then lag behind the foremost
LAG = 10.0  # what each pitch more puts it off by
TAPER = 3  # pitches, as in OpenROAD
MOST_STALLED = 1200  # nodes likewise, after which refinement leaves a net as it is
RIP = 24  # pitches of wire that are taken up on each side of a marker, and as many more whenever the net is widened
MOST_RIP = 72
BLUR = 2  # pitches round a marker in which the net's wire is taken to be at fault, growing likewise
ROUNDS_TO_WIDEN = 4  # a net that has been rerouted so often gets one more g-cell of margin, and one more metal
MOST_MARGIN = 3  # g-cells
# A chip is congested if more than these nets are in conflict, and in these rounds they stay above this share.
CONGESTED_NETS, CONGESTED_ROUNDS, SLOW_FALL = 30, 4, 0.8
CONGESTED_CONFLICT = 300.0  # pitches: more than history reaches. At 1000 the searches flood.
CONGESTED_WRONG_WAY = 10.0  # since there each such wire cuts tracks into pieces that no net can use
CONGESTED_MARGIN, CONGESTED_RIP = 8, 240  # for MOST_MARGIN and MOST_RIP, so that a passing net can go round
LAST_NETS = 4  # in conflict, which get the usual costs again, since they may need a wrong-way wire
SAME_PLACE = 4  # pitches within which a conflict has not moved
ROUNDS_TO_CLEAR = 12  # with no gain on a few nets, after which their neighbours are taken up and they go first
CLEARED = 2  # pitches round such a net's conflict. Twice as many only make more conflicts.
ROUNDS_TO_YIELD = 6  # that a net which was wired before may be in conflict, before it is rerouted too
MOST_BLOCKED = 6  # rounds in a row that a net may conflict only with fixed shapes, before it is given up
LEAST_FIRST_BATCH = 16  # nets. Those that meet are left to rip-up, which at 32 takes back what the threads gain.
LEAST_SAVING = 1.0  # units of wire, for a route to replace another. Less may be only rounding.
LEAST_REFINING_BATCH = 64  # nets. A route that meets another of its batch is dropped, which is then rare.
MOST_ROUNDS = 400
PATIENCE = 25  # rounds with no fewer nets in conflict, before the rest are given up
STALLED_SHARE = 0.05  # and reroutes in those rounds, over the nets of the chip
REPAIRS = 6  # times that the checker's findings are negotiated
# With two masks. The first two are Cho's, in pitches, and grow with the cost of a conflict.
STITCH = 9.0
UNCOLOURABLE = 12.0  # for each edge
OFF_MASK = 0.5  # for a pitch of wire that breaks the alternation of the tracks' masks, and so crowds its neighbours
YIELDING_MASKS = 0.5  # the share of the first two that is left once only design rules are negotiated
# With a lithography table.
LITHO = 0.7  # pitches for a nm of error, at first. At 0.25 twice the hotspots are left, and 1.5 only takes longer.
LITHO_LIMIT = 3.0  # nm at a weak grid: about that of a plain line end, which no route can do without
LITHO_WORTH_REPAIR = 8.0  # nm: half a hotspot
LITHO_STEP = 0.1  # of the first multiplier, for each nm over the limit
MOST_LITHO_STEP = 2.0
LITHO_ROUNDS = 2  # of those steps. The second mends half as many nets as the first.


def _quiet(text: str) -> None:
    pass


@dataclass(frozen=True)
class Settings:
    weights: Weights = CHIP
    lowest: int = 0  # the metals that may have wires
    highest: int | None = None
    refinements: int = 2
    suits_stock: bool = True  # meet pins only where OpenROAD's detailed router can take the wires over
    criticality: Floats | None = None  # of each net, from 0 to 1
    keeps_layers: Bools | None = None  # the nets, beside clocks, that should stay in their guides
    mask_spaces: Mapping[int, int] = field(default_factory=dict)  # of the layers that have two masks, by number
    litho_table: LithoTable = field(default_factory=dict)
    progress: Callable[[str], None] = _quiet
