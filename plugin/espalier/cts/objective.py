"""What a tree costs. The unit is the power and area of a plain balanced tree, which together come to 1."""

import dataclasses
import math

import numpy as np

from espalier.core.arrays import Floats
from espalier.cts.assembly import Assembly
from espalier.cts.delays import look_up
from espalier.cts.pulls import Checks, endpoint_slacks, pulls_of, slacks_now, with_pulls
from espalier.cts.state import ENERGY, NONE, SINK, State
from espalier.model.clock_network import Load, Role

_ENERGY_SHARE = 0.97
# What each costs: the whole of the worst slack's period, of the total slack, of the latency and of the skew.
_WORST_PRICE = {"timing": 3.0, "skew": 6.0}
_TOTAL_PRICE = {"timing": 0.01, "skew": 0.0}
# Inputs lose hold to latency, most of all at slow corners, which may not be loaded. So it has a price wherever ports
# are timed against the real clock, and where there is no period to win, one that beats stock's latency.
LATENCY_PRICES = {
    "ports": 0.15,
    "repairable": 0.35,
    "skew": 1.0,
    "met": 2.0,
}
# In a tree with fewer registers one buffer is a large share of very little power, so timing counts for more.
_FEW_REGISTERS, _MOST_STAKES = 400, 3.0
_SKEW_PRICE = 0.4
# Of a stage's delay: a spread of latencies below this is worth no power.
_FINE_SKEW = {"timing": 0.1, "skew": 1 / 60}
_STRAY = 0.35  # of a stage's delay: in a balanced tree, no move takes a register further than this from the rest
_DRIFT_PRICE = 0.005  # of every register straying from its schedule by a stage
_WISH_PRICE = 0.5  # of one pin with a wish straying by a stage
_PEAK_PRICE = 0.18  # of the latest register's latency
_WISH_TOLERANCE = 0.1  # of a stage
# In registers' shares of the tree. It starts low, so that moves can pass through limits.
_FIRST_VIOLATION_PRICE = {"timing": 3.0, "skew": 30.0}
_CAUTION = (0.3, 0.8)  # the progress over which moves go from bold to safe
_CAP_WEIGHT = 10.0  # in the end, on the user's own skew cap or hold margin, which no gain in period may pay for
_HOLD_WEIGHT = 3.0  # over setup
_INSISTENCE = 4.0  # by which the price of a missed cap or of hold rises in each further stage
_LEAST_SKEW = 0.3  # of a stage's delay: pressed below this, a tree only grows
_LEAST_LATENCY = 0.85  # of a tree that was grown for latency, likewise
CAP_SHARE = 0.9  # of a cap on skew, leaving the rest for the search's errors
_LATENCY_SHARE = 0.98  # of a cap on latency, leaving the rest for the model's errors
_SLOW_PERIOD = 25.0  # in stages: a slower clock makes a ps of hold slack no cheaper
# The softness of the worst slack falls between these shares of the period.
_SOFTNESS = (0.012, 0.003)
# Routing takes slack that placement promised, so there is a gain up to this share of the period past zero.
SETUP_TARGET = 0.03


@dataclasses.dataclass(frozen=True)
class Timing:
    """The checks on a tree, and the slack that each hold check must keep."""

    setup: Checks
    hold: Checks
    hold_floors: Floats
    derates: tuple[float, float]
    period: float

    def setup_slacks(self, state: State) -> Floats:
        """The slack of each endpoint."""
        return endpoint_slacks(self.setup, slacks_now(state, self.setup, self.derates))


class Objective:
    """Sets the prices and wishes in a state, ahead of each round of search."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly, self._name = assembly, assembly.goals.objective
        self.timing: Timing | None = None
        self.uses_skew = False  # where timing needs none, the tree is balanced
        self.window = (-math.inf, math.inf)
        self._lateness = self._latency = math.inf
        loads = assembly.loads
        goals, wishes = assembly.goals, assembly.bare.wishes
        self._clocked = np.flatnonzero(
            [load.role in (Role.REGISTER, Role.MACRO) and load not in goals.excluded for load in loads]
        )
        wishes["in_mean"][[*map(assembly.number, goals.excluded)]] = 0
        assembly.bare.settings["mean_count"] = wishes["in_mean"].sum()
        self._skew_groups = [np.sort([*map(assembly.number, group)]) for group in goals.skew_groups]
        self.latency_weight = LATENCY_PRICES["skew"] * (self._name == "skew")
        self.has_room = goals.max_skew is None or goals.max_skew >= _LEAST_SKEW * assembly.stage_delay
        self.skew_cap = goals.max_skew if goals.max_skew and self.has_room else math.inf
        self._hold_weight, self._cap_weight = _HOLD_WEIGHT, 1.0
        starts: dict[Load | None, float] = {}
        for branch in assembly.network.branches:
            starts |= dict.fromkeys(branch.loads, starts.get(branch.gate, branch.latency))
        self._starts = np.array([starts[loads[pin]] for pin in self._clocked])  # their sources' own latencies
        self._latest, self._shortfall = math.inf, 0.0
        self._stakes = float(np.clip(_FEW_REGISTERS / max(len(self._clocked), 1), 1.0, _MOST_STAKES))
        self._wished = np.flatnonzero([load.offset is not None and load.role is not Role.GATE for load in loads])
        self._twins = np.array(
            [
                (number, assembly.number(load.drives))
                for number, load in enumerate(loads)
                if load.drives and load.drives.gate is not load
            ],
            np.int64,
        ).reshape(-1, 2)
        self._offsets = assembly.bare.wishes["target"][: len(loads)].copy()

    def weigh_latency(self, price: float) -> bool:
        """Give latency at least this price, and say whether that is a rise."""
        before = self.latency_weight
        self.latency_weight = max(before, price)
        return self.latency_weight > before

    def limit_latency(self, tree: State) -> None:
        """Bound latency by the user's cap, or by what can be had where this balanced tree is far over it."""
        if (cap := self._assembly.goals.max_latency) is not None and len(self._clocked):
            grown = (tree.nodes["time"][self._clocked] - self._starts).mean()
            self._latest = max(_LATENCY_SHARE * cap, _LEAST_LATENCY * grown)

    def may_meet_caps(self, state: State) -> bool:
        """Whether a tree misses a cap that a higher price may make it meet."""
        missed = self.missed_caps(state)
        return "latency" in missed or ("skew" in missed and self.has_room)

    def insist(self, *, on_hold: bool) -> None:
        """Raise the price of missing a bound, and perhaps that of hold."""
        self._cap_weight *= _INSISTENCE
        self._hold_weight *= _INSISTENCE if on_hold else 1.0

    def missed_caps(self, state: State) -> dict[str, float]:
        """The ps by which a tree misses the user's caps on "skew" and "latency", if it does."""
        goals, clocked = self._assembly.goals, self._clocked
        time, groups = state.nodes["time"][clocked], state.wishes["group"][clocked]
        over = {}
        if goals.max_skew is not None and len(time):
            skews = [np.ptp((time - self._offsets[clocked])[groups == group]) for group in np.unique(groups)]
            over["skew"] = max(skews) - goals.max_skew
        if goals.max_latency is not None and len(time):
            over["latency"] = (time - self._starts).max() - goals.max_latency
        return {name: float(excess) for name, excess in over.items() if excess > 0}

    def price_by_guess(self, state: State) -> None:
        """Prices for the first tree, from its pins alone."""
        settings, cell = state.settings[0], state.cells[state.settings[0]["buffers"] // 2]
        load = 1.5 * state.nodes["capacitance"].sum() + cell["capacitance"]
        area = 1.2 * cell["area"] * load / self._assembly.usual_load
        self._set_prices(state, 1.7 * load * settings["volts_squared"], area, 3.5 * self._assembly.stage_delay)

    def price_by_tree(self, state: State, tree: State) -> None:
        """Prices at which this tree costs 1."""
        energy, area = energy_and_area(tree)
        latency = np.ptp(tree.nodes["arrival"][tree.nodes["kind"] >= SINK])
        if energy > 0 and area > 0:
            self._set_prices(state, energy, area, max(latency, self._assembly.stage_delay))
        if self.timing:
            slacks = np.minimum(self.timing.setup_slacks(tree), 0)
            self._lateness, self._shortfall = self.timing.period / 4 - slacks.sum(), -slacks.min(initial=0.0)

    def prepare(self, state: State, progress: float) -> tuple[State, Floats]:
        """The state for a round that is this far through the search, and how badly each node wants to move."""
        settings, wishes, stage = state.settings[0], state.wishes, self._assembly.stage_delay
        count = max(len(self._clocked), 1)
        settings["violation_price"] = (
            _FIRST_VIOLATION_PRICE[self._name] ** (1 - progress) * (400 + 2 * count) ** progress / count
        )
        settings["window_price"] = 0.5 / stage * self._cap_weight
        if self.skew_cap < math.inf or self._latest < math.inf or self._skew_groups:
            settings["window_price"] *= (_CAP_WEIGHT * self._stakes) ** progress
            # No cap is worth a broken limit.
            settings["violation_price"] *= (_CAP_WEIGHT * self._stakes) ** progress * self._cap_weight
        wishes["earliest"], wishes["latest"], wishes["net_pull"] = -np.inf, np.inf, 0.0
        if self.timing:
            state = self._pull(state, self.timing, progress)
        errors = self._balance(state)
        urgency = np.abs(wishes["net_pull"]) / settings["softness"] + 2 * wishes["weight"] * np.abs(errors)
        time = state.nodes["time"]
        return state, urgency + settings["window_price"] * ((time < wishes["earliest"]) | (time > wishes["latest"]))

    def _set_prices(self, state: State, energy: float, area: float, latency: float) -> None:
        settings, count = state.settings[0], max(len(self._clocked), 1)
        settings["energy_price"], settings["area_price"] = _ENERGY_SHARE / energy, (1 - _ENERGY_SHARE) / area
        self._latency = latency
        settings["latency_price"] = self.latency_weight / latency / count

    def _pull(self, state: State, timing: Timing, progress: float) -> State:
        settings, scale = state.settings[0], timing.period + self._shortfall
        if not self._shortfall:
            scale = min(scale, _SLOW_PERIOD * self._assembly.stage_delay)
        price = self._stakes * _WORST_PRICE[self._name] / scale
        settings["softness"] = scale * _SOFTNESS[0] * (_SOFTNESS[1] / _SOFTNESS[0]) ** progress
        setup = slacks_now(state, timing.setup, timing.derates) - SETUP_TARGET * timing.period
        hold = slacks_now(state, timing.hold, timing.derates) - timing.hold_floors
        registers = np.flatnonzero(state.wishes["in_mean"])
        peak_spare = -state.nodes["time"][registers]
        peaks = Checks(registers, np.full_like(registers, self._assembly.fixed), peak_spare, 0 * registers, 0.0)
        hold_weight = self._hold_weight * (_CAP_WEIGHT**progress if self._assembly.goals.hold_margin else 1.0)
        total_price = self._stakes * _TOTAL_PRICE[self._name] / self._lateness
        return with_pulls(
            state,
            [
                pulls_of(state, timing.setup, setup, price, total_price),
                pulls_of(state, peaks, peak_spare, _PEAK_PRICE / self._latency, 0.0),
                pulls_of(state, timing.hold, hold, hold_weight * price, 0.0),
            ],
            timing.derates,
            boldness=float(np.interp(progress, _CAUTION, (1.0, 0.5))),
        )

    def _balance(self, state: State) -> Floats:
        """Weigh each node's error from its target, bound its time, and return the errors."""
        wishes, time, clocked = state.wishes, state.nodes["time"], self._clocked
        stage, groups = self._assembly.stage_delay, wishes["group"]
        counts = np.maximum(np.bincount(groups[clocked], minlength=len(state.groups)), 1)
        means = (np.bincount(groups[clocked], (time - wishes["target"])[clocked], len(counts)) / counts)[groups]
        twins, firsts = self._twins.T
        wishes["target"][twins] = time[firsts] - means[firsts]
        errors = time - wishes["target"] - means
        if not len(clocked):
            return errors
        if not self.uses_skew:
            # Least squares, weighted again each round, tends to the least worst error.
            spread = math.hypot(errors[clocked].std(), stage * _FINE_SKEW[self._name])
            emphasis = 1 + (errors[clocked] / spread) ** 2
            wishes["weight"][clocked] = _SKEW_PRICE / (2 * spread**2) * emphasis / emphasis.sum()
            # One stray register among thousands costs little by that measure, yet sets the skew.
            due, stray = time[clocked] - errors[clocked], _STRAY * stage
            wishes["earliest"][clocked] = np.maximum(
                wishes["earliest"][clocked], np.minimum(due - stray, time[clocked])
            )
            wishes["latest"][clocked] = np.minimum(wishes["latest"][clocked], np.maximum(due + stray, time[clocked]))
        else:
            wishes["weight"][clocked] = self._stakes * _DRIFT_PRICE / stage**2 / len(clocked)
        for pins in (twins, self._wished):
            wishes["weight"][pins] = max(
                _WISH_PRICE / stage**2 / max(len(pins), 1) ** 0.5, wishes["weight"][clocked].mean()
            )
        # A wish outweighs the rest of its group, and so would carry their weighted mean along with it.
        for bound, side in (("earliest", -1), ("latest", 1)):
            wishes[bound][self._wished] = (time - errors)[self._wished] + side * _WISH_TOLERANCE * stage
        for pins in self._skew_groups:
            due = self._offsets[pins] + (time[pins] - self._offsets[pins]).mean()
            wishes["earliest"][pins], wishes["latest"][pins] = (
                due - _WISH_TOLERANCE * stage,
                due + _WISH_TOLERANCE * stage,
            )
        balanced, (early, late) = means[clocked] + self._offsets[clocked], self.window
        if not self.uses_skew:
            early, late = -CAP_SHARE * self.skew_cap / 2, CAP_SHARE * self.skew_cap / 2
        latest = np.minimum(balanced + late, self._starts + self._latest)
        wishes["earliest"][clocked] = np.maximum(wishes["earliest"][clocked], balanced + early)
        wishes["latest"][clocked] = np.minimum(wishes["latest"][clocked], latest)
        if self._latest < math.inf:  # the cap comes before balance
            wishes["earliest"][clocked] = np.minimum(wishes["earliest"][clocked], latest - _STRAY * stage)
        return errors


def energy_and_area(state: State) -> tuple[float, float]:
    """The energy of one cycle, and the area of the cells that the tree places."""
    drivers = state.nodes[(state.nodes["kind"] > SINK) & (state.nodes["cell"] != NONE)]
    inside = sum(look_up(state.cells[node["cell"]], ENERGY, node["slew"], node["load"]) for node in drivers)
    return inside + drivers["load"].sum() * state.settings[0]["volts_squared"], state.cells["area"][
        drivers["cell"]
    ].sum()
