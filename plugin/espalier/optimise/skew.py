"""Let the clock follow the slacks: a register takes its clock from another net of its tree, earlier or later.

A move is proposed from the slacks into and out of the register, tried on the timer at all corners, and undone unless
the cost falls. Failing hold costs what its delay cells would, so skew mends hold where it is the cheaper way.
A leaf of the tree whose registers all fit on the nets round it is taken out by the same trial.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import logsumexp

from espalier.core.arrays import Floats, Ints
from espalier.optimise import params
from espalier.optimise.design import Design
from espalier.optimise.state import REMOVE
from espalier.timing.graph import CLOCK, NONE


def move_clock_pins(design: Design) -> int:
    """Returns how many moves were made. No slew leaves the tree's first range, nor a latency but for a lost leaf."""
    if not len(design.freedom.clock_pins) or not design.goals.may_skew:
        return 0
    search = _SkewSearch(design)
    moved = 0
    for _ in range(params.SKEW_PASSES):
        if not (count := search.run()):
            break
        moved += count
    return moved + search.remove_leaves()


class _SkewSearch:
    def __init__(self, design: Design) -> None:
        self._design, self._timer, self._graph, self._pins = (
            design,
            design.timer,
            design.timer.graph,
            design.freedom.clock_pins,
        )
        timer, graph = self._timer, self._graph
        timer.activate()
        self._least_gain = params.LEAST_GAIN * design.buffer_cost
        timer.credit_common_paths()
        self._clocked = np.unique(graph.ends["clock_pin"][graph.ends["clock_pin"] != NONE])
        self._clocked = self._clocked[
            np.isin(self._roots(timer.pins["net"][self._clocked]), self._roots(timer.pins["net"][self._pins]))
        ]
        self._limits = self._extremes()
        self._tau = params.SKEW_TAU * design.period
        self._trials, self._least = design.trials, np.inf

    def run(self) -> int:
        timer, moved = self._timer, 0
        self._least = self._cost()
        for pin, net in self._proposals()[: max(self._trials, 0)]:
            self._trials -= 1
            if timer.nets["sinks"][timer.pins["net"][pin]] > 1:
                moved += self._try({pin: net})
        timer.credit_common_paths()
        return moved

    def remove_leaves(self) -> int:
        """Where a limit on fanout has shaped the tree, its clusters come out uneven. The smallest are tried first."""
        design, timer = self._design, self._timer
        if not design.goals.setup or REMOVE not in design.goals.kinds:
            return 0
        nets, counts = np.unique(timer.pins["net"][self._pins], return_counts=True)
        drivers = timer.nets["driver"][nets]
        is_leaf = design.freedom.loose_buffers[timer.pins["instance"][drivers]] & (counts == timer.nets["sinks"][nets])
        limits = np.minimum(self._graph.ports["max_fanout"][timer.pins["port"][drivers]], design.run.max_fanout)
        if np.median(timer.nets["fanout"][nets] / limits) < params.FULL_LEAVES:
            return 0
        distances, near = self._neighbours()
        rows, removed = {pin: row for row, pin in enumerate(self._pins.tolist())}, 0
        self._least, trials = self._cost(), design.trials
        self._limits[-2:] += params.LEAF_LATENCY * np.abs(self._limits[-2:])
        for net in nets[is_leaf][np.argsort(counts[is_leaf], kind="stable")].tolist():
            own, buffer = [rows[pin] for pin in timer.sinks_of(net)], timer.pins["instance"][timer.nets["driver"][net]]
            has_sibling = timer.nets["sinks"][timer.pins["net"][timer.instances["first_pin"][buffer]]] > 1
            if trials and has_sibling and (homes := self._homes(own, distances[own], self._pins[near[own]])):
                removed, trials = removed + self._try(homes, int(buffer)), trials - 1
        timer.credit_common_paths()
        return removed

    def _homes(self, rows: list[int], distances: Floats, near: Ints) -> dict[int, int]:
        """For each pin of a net, the nearest other net that has room. Empty if one finds none."""
        timer, pins, zones = self._timer, self._pins[rows], self._design.rights["zone"]
        own, nets = timer.pins["net"][pins[:1]], timer.pins["net"][near]
        is_usable = (nets != own) & (self._roots(nets) == self._roots(own))
        is_usable &= zones[timer.pins["instance"][near]] == zones[timer.pins["instance"][pins], None]
        rooms = {
            net: self._design.fanout_limit(timer.nets["driver"][net]) - timer.nets["fanout"][net]
            for net in np.unique(nets[is_usable]).tolist()
        }
        homes: dict[int, int] = {}
        for row, column in np.argwhere(is_usable)[np.argsort(distances[is_usable], kind="stable")]:
            pin, net = int(pins[row]), int(nets[row, column])
            if pin not in homes and rooms[net] >= (load := self._graph.ports["fanout_load"][timer.pins["port"][pin]]):
                homes[pin], rooms[net] = net, rooms[net] - load
        return homes if len(homes) == len(pins) else {}

    def _try(self, homes: dict[int, int], buffer: int = NONE) -> bool:
        """Move these pins to these nets, and take out a buffer that they leave idle, if the cost then falls."""
        timer, mark = self._timer, self._timer.mark()
        for pin, net in homes.items():
            timer.reconnect(pin, net)
        if buffer != NONE:
            self._design.remove_buffer(buffer)
        timer.update_wires()
        if all(map(self._is_within_limits, homes.values())):
            timer.update()
            if (cost := self._cost()) < self._least - self._least_gain and (self._extremes() <= self._limits).all():
                self._least = cost
                return True
        timer.undo(mark)
        timer.update_wires()
        return False

    def _neighbours(self) -> tuple[Floats, Ints]:
        """By [pin that may move, rank], the distance to each of its nearest, and that one's place among them."""
        instances, count = self._timer.instances, min(params.SKEW_NEIGHBOURS, len(self._pins))
        points = np.c_[instances["x"], instances["y"]][self._timer.pins["instance"][self._pins]]
        distances, near = KDTree(points).query(points, [*range(1, count + 1)], p=1)
        return distances, near

    def _cost(self) -> float:
        design, slacks = self._design, self._timer.slacks
        setup = slacks[1::2].min(axis=0)
        worst = self._tau * logsumexp(np.r_[-setup[np.isfinite(setup)] / self._tau, 0.0])
        late = params.WNS * worst - params.TNS * setup.clip(max=0).mean()
        return float(
            design.cost() + design.goals.setup * late / design.period + design.hold_costs(slacks[::2].min(axis=0)).sum()
        )

    def _extremes(self) -> Floats:
        """In each analysis, the worst slew, the latest latency and the earliest negated, at the clock pins.

        The pins that may move have their own worst slew, since a clock gate's may be much slower.
        """
        latencies = self._graph.arrivals[..., CLOCK][:, self._clocked]
        known = np.isfinite(latencies)
        latest, earliest = (np.max(sign * latencies, axis=1, where=known, initial=-np.inf) for sign in (1, -1))
        slews = [self._graph.times["slew"][:, pins].max(axis=1) for pins in (self._clocked, self._pins)]
        return np.array([*slews, latest, earliest])

    def _is_within_limits(self, number: int) -> bool:
        graph, run = self._graph, self._design.run
        net = graph.nets[number]
        port = graph.ports[graph.pins["port"][net.driver]]
        is_light = graph.times["load"][:, net.driver].max() <= params.MOST_FILL * min(port.max_load, run.max_load)
        return bool(is_light and net.fanout <= min(port.max_fanout, run.max_fanout))

    def _roots(self, nets: Ints) -> Ints:
        """The nets that these repeat, through the buffers of a tree."""
        timer = self._timer
        while True:
            drivers = timer.pins["instance"][timer.nets["driver"][nets]]
            is_below = self._design.freedom.tree_buffers[drivers]
            if not is_below.any():
                return nets
            nets = np.where(is_below, timer.pins["net"][timer.instances["first_pin"][drivers]], nets)

    def _proposals(self) -> list[tuple[int, int]]:
        """The best other net for each pin, among those of its nearest neighbours; the most promising first."""
        design, timer, graph, pins = self._design, self._timer, self._graph, self._pins
        slacks = timer.pin_slacks(range(len(graph.corners)))
        hold, setup = slacks[::2].min(axis=(0, 2)), slacks[1::2].min(axis=(0, 2))
        owners, is_output = timer.pins["instance"], graph.ports["is_output"][timer.pins["port"]]
        worst = np.full((2, 2, len(graph.instances)), np.inf)  # [hold or setup, into or out of, instance]
        for side, values in zip(worst, (hold, setup), strict=True):
            np.minimum.at(side, (is_output.astype(int), owners), values)
        (hold_in, hold_out), (setup_in, setup_out) = worst[:, :, owners[pins], None]

        nets, (distances, near) = timer.pins["net"][pins], self._neighbours()
        roots, zones = self._roots(nets), design.rights["zone"][owners[pins]]
        latencies = graph.arrivals[design.run.analysis, pins, :, CLOCK].mean(axis=1)
        later = latencies[near] - latencies[:, None]
        least = min(setup[graph.ends["pin"]].min(), 0.0)
        share = (
            params.WNS
            * design.goals.setup
            / design.period
            / np.exp((least - setup[graph.ends["pin"]]) / self._tau).sum().clip(1)
        )

        def cost(shift: Floats | float) -> Floats:
            late = sum(
                np.exp(np.minimum((least - slack) / self._tau, 20)) for slack in (setup_in + shift, setup_out - shift)
            )
            return share * self._tau * late + design.hold_costs(hold_in - shift) + design.hold_costs(hold_out + shift)

        gains = cost(0.0) - cost(later) - design.run.load_price * timer.nets["capacitance"][nets, None] * distances
        # A check with no slack may be on a path that the timer does not see, such as a scan chain to come.
        ends = graph.ends["pin"]
        gains[np.isin(owners[pins], owners[ends[np.isinf(hold[ends])]])] = 0.0
        gains[(nets[near] == nets[:, None]) | (roots[near] != roots[:, None]) | (zones[near] != zones[:, None])] = 0.0
        best = gains.argmax(axis=1)
        gains, targets = gains[np.arange(len(pins)), best], nets[near[np.arange(len(pins)), best]]
        order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > self._least_gain)]
        return [*zip(pins[order].tolist(), targets[order].tolist(), strict=True)]
