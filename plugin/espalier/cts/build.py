"""Build a first tree from the sinks up, so that each is clocked at about its target latency.

The latest pins get buffers first. A buffer's input is then a pin like any other, with a target one delay sooner, so
late registers, early ones, macros and gates all join the tree at the level that suits them.
"""

import collections
import math

import numpy as np

from espalier.clock.embedding import dme
from espalier.clock.topology import build_topology
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.errors import Declined
from espalier.cts import params
from espalier.cts.clusters import Level, cluster, drivable_load
from espalier.cts.cost import cell_cost, upstream_cost
from espalier.cts.problem import Problem
from espalier.cts.state import (
    BUFFER,
    GATE,
    NEEDS_PLACE,
    NEEDS_SIZE,
    NEEDS_WIRE,
    NONE,
    SINK,
    SOURCE,
    State,
    attach_all,
    may_drive,
    new_buffer,
)
from espalier.cts.update import commit, evaluate, keeps_limits, refresh, undo
from espalier.model.clock_network import OUTSIDE, Branch, Role

_REPEATER_LENGTHS = 1.2 ** np.arange(60)  # rows: every 20% up to the largest die


def build_tree(problem: Problem, groups: Ints) -> State:
    """A timed tree for the problem's targets, in O(n log n). Branches with the same number are balanced together."""
    problem.unbuffered.specs["group"][: len(problem.loads)] = groups[problem.branch_of]
    state = _Builder(problem).build(groups)
    refresh(state)
    return state


class _Builder:
    """One tree in the making. `_targets` holds, for each node, when its input should be clocked, from any origin."""

    def __init__(self, problem: Problem) -> None:
        objective, specs = problem.goals.objective, problem.unbuffered.specs
        self._problem, self._level_range = problem, params.LEVEL_RANGE * problem.stage_delay
        self._fill, self._tolerance = params.CLUSTER_FILL[objective], params.NET_TOLERANCE[objective]
        self.state = problem.unbuffered.copy().with_room(64)
        self.state.settings[0].sizing_tolerance = params.SIZING_TOLERANCE[objective]
        self._targets = dict(enumerate(specs["target_latency"].tolist()))
        self._sinks_below = dict(enumerate(specs["is_register"].tolist()))
        self._at_fence: set[int] = set()  # buffers that their domain lets no nearer to the driver

    def build(self, groups: Ints) -> State:
        """Build every branch, and pad the sources of each group to one depth."""
        problem, branches = self._problem, self._problem.network.branches
        for index, branch in reversed(list(enumerate(branches))):
            for load in branch.loads:
                if load.drives:  # all the inputs of a mux have the target of its first
                    self._targets[problem.number(load)] = self._targets[problem.number(load.drives)]
            self._build_branch(index, branch, np.array([problem.number(load) for load in branch.loads], np.int64))
        for group in np.unique(groups):
            sources = [index for index in np.flatnonzero(groups == group).tolist() if branches[index].gate is None]
            starts = {
                index: self._targets[problem.number(branches[index])] - branches[index].latency for index in sources
            }
            for index in sources:
                self._pad(problem.number(branches[index]), starts[index] - min(starts.values()))
        for branch in branches:
            if branch.gate is None:
                self._try(problem.number(branch), np.zeros(0, np.int64), NEEDS_WIRE)
                commit(self.state)
        self.state.settings[0].sizing_tolerance = 0.0
        return self.state

    def _build_branch(self, index: int, branch: Branch, pins: Ints) -> None:
        driver, specs = self._problem.number(branch), self.state.specs
        pending = NEEDS_SIZE if specs["last_size"][driver] else NEEDS_WIRE
        staying = pins[specs["is_fixed"][pins] == 1]
        pins = self._buffer_ties(index, driver, pins[specs["is_fixed"][pins] == 0])
        pins = self._buffer_macros(index, branch, pins)
        if branch.gate is None and self._problem.root_sizes[1] and len(pins):
            pins = self._add_roots(index, pins)
        else:
            pins = self._climb(index, driver, pins, staying, pending)
        self._try(driver, np.r_[pins, staying], pending)
        self._commit(driver, pins if len(pins) else staying)

    def _climb(self, branch: int, driver: int, pins: Ints, staying: Ints, pending: int) -> Ints:
        """Add levels until the driver can drive the pins that are left."""
        alone = 0
        for _ in range(params.MAX_LEVELS):
            targets = self._targets_of(pins)
            latest = targets >= targets.max(initial=-math.inf) - self._range_of_level(pins, targets)
            nodes = self.state.nodes
            least = len(np.unique(self._feeders(pins)))
            few = len(pins) <= max(self.state.cells["max_fanout"][nodes["cell"][driver]], least)
            if latest.all() and few and all(may_drive(nodes[driver], nodes[pin]) for pin in pins):
                fits = self._try(driver, np.r_[pins, staying], pending)
                fits &= len(pins) <= least or not self._is_buffer_cheaper(driver)
                undo(self.state)
                # A driver that fails with one small buffer beside it cannot be helped.
                alone += len(pins) == least and all(self._is_beside(pin, driver) for pin in pins.tolist())
                if fits or alone > 1 or not len(pins):
                    break
            elif not len(pins):
                break
            domains = self._next_domains(pins, latest)
            made = [self._add_level(branch, driver, pins[latest][domains == each], each) for each in np.unique(domains)]
            pins = np.concatenate([pins[~latest], *made])
        return pins

    def _range_of_level(self, pins: Ints, targets: Floats) -> float:
        """How far the next level's targets may lie below the latest. A large tree's search cannot part them."""
        loads = len(self._problem.loads)
        if loads > params.FULL_SEARCH_PINS and len(pins) > params.MAX_FANOUT and pins[np.argmax(targets)] < loads:
            return params.LEAF_RANGE * self._problem.stage_delay
        return self._level_range

    def _is_buffer_cheaper(self, driver: int) -> bool:
        """Whether a gate's least size and a buffer, which switches only when it is open, beat the size that it has."""
        state, run = self.state, self.state.settings[0]
        node, spec = state.nodes[driver], state.specs[driver]
        spare = self._problem.spare_slack(self._problem.network.branches[node.branch])
        if node.kind != GATE or not spec.last_size or spare < self._problem.stage_delay:
            return False
        branch, own, least = state.branches[node.branch], state.cells[node.cell], state.cells[spec.first_size]
        buffer = state.cells[run.buffers // 2]
        saved = upstream_cost(node, own, branch, run) - upstream_cost(node, least, branch, run)
        added = cell_cost(buffer, node.slew, buffer.capacitance, branch.activity, run)
        added += run.latency_weight * node.sinks * self._problem.stage_delay
        return bool(saved > added)

    def _feeders(self, pins: Ints) -> Ints:
        """For each pin, the outermost domain whose buffers may drive it."""
        nodes = self.state.nodes[pins]
        return np.where((nodes["is_guest"] == 1) & (nodes["kind"] != SINK), OUTSIDE, nodes["domain"])

    def _next_domains(self, pins: Ints, latest: Bools) -> Ints:
        """Where the buffers for the latest pins go. A guest's last pin goes outside, to join others or to travel on."""
        own = self.state.nodes["domain"][pins]
        outer = np.where(np.bincount(own)[own] == 1, self._feeders(pins), own)[latest]
        leaves = ((outer == OUTSIDE).sum() > 1) | np.isin(pins[latest], list(self._at_fence))
        return np.where(leaves, outer, own[latest])

    def _new_buffer(self, branch: int, pins: Ints, domain: int, place: Floats, cell: int = 0) -> int:
        buffer, nodes = new_buffer(self.state, branch, cell, place[0], place[1]), self.state.nodes
        nodes["domain"][buffer], nodes["is_guest"][buffer] = domain, nodes["is_guest"][pins].all()
        return buffer

    def _add_level(self, branch: int, driver: int, pins: Ints, domain: int) -> Ints:
        state, run = self.state, self.state.settings[0]
        nodes, leaf = state.nodes[pins], state.specs["is_sink"][pins].any()
        points, wire = np.c_[nodes["x"], nodes["y"]], "leaf" if leaf else "trunk"
        pitch = np.ptp(points, axis=0).sum() / math.sqrt(len(pins))
        level = Level(
            points,
            self._targets_of(pins) / self._level_range * pitch,
            nodes["capacitance"],
            self._fill * float(np.median(nodes["max_slew"])),
            run.max_cluster if leaf else math.inf,
            run[f"{wire}_resistance"],
            run[f"{wire}_capacitance"],
            sum(self._sinks_below[pin] for pin in pins.tolist()),
            state.branches[branch].activity,
            bool(leaf),
            params.OTHER_LEVELS_SKEW * self._problem.stage_delay * self._problem.goals.is_for_routed_skew,
        )
        clusters, cell = cluster(state, level, self._problem.goals.topology)
        cell = cell if level.other_skew else None  # like cells take errors in their wires alike
        sparse = len(clusters) > len(pins) / 2
        made = [self._add_buffers(branch, driver, pins[each], domain, sparse, cell) for each in clusters]
        return np.concatenate(made)

    def _add_buffers(
        self, branch: int, driver: int, pins: Ints, domain: int, sparse: bool, cell: int | None = None
    ) -> list[int]:
        """One buffer at the pins' point of zero skew, `cell` if that will do, or more if none can drive them all."""
        self.state = self.state.with_room(4)
        nodes = self.state.nodes[pins]
        points = np.column_stack((nodes["x"], nodes["y"]))
        goal = self._output(driver)
        is_leaf = bool(self.state.specs["is_register"][pins].all())
        place = self._zero_skew_point(points, nodes["capacitance"], goal, is_leaf)
        if sparse and len(pins) == 1:
            return [self._add_repeater(branch, pins, domain, place, goal)]
        if cell is not None:
            buffer = self._new_buffer(branch, pins, domain, place, cell)
            if self._try(buffer, pins, NEEDS_PLACE) and self.state.nodes["row"][buffer] != NONE:
                return [self._commit(buffer, pins)]
            undo(self.state)
        buffer = self._new_buffer(branch, pins, domain, place)
        if self._try(buffer, pins, NEEDS_SIZE) or len(pins) == 1:
            return [self._commit(buffer, pins)]
        undo(self.state)
        order = pins[np.argsort(points[:, np.argmax(np.ptp(points, axis=0))], kind="stable")]
        halves = np.array_split(order, 2)
        return [made for half in halves for made in self._add_buffers(branch, driver, half, domain, len(pins) <= 2)]

    def _zero_skew_point(self, points: Floats, loads: Floats, goal: Floats, is_leaf: bool) -> Floats:
        """The root of DME. Among many leaves, whose wires are short, the registers' centre saves most of the time."""
        count = len(self._problem.loads)
        if is_leaf and count > (params.FEW_REGISTERS if len(points) > params.DME_PINS else params.MANY_PINS):
            return points.mean(axis=0)
        run, merges = self.state.settings[0], build_topology(points, self._problem.goals.topology)
        wire = {"resistance": run.leaf_resistance or 1e-9, "capacitance": run.leaf_capacitance}
        return dme(points, merges, loads=loads, source=goal, **wire).points[-1]

    def _add_repeater(self, branch: int, pin: Ints, domain: int, start: Floats, goal: Floats) -> int:
        """A buffer as far from one pin towards the driver as it can drive, and beyond whatever is in the way."""
        distance, longest = float(np.abs(goal - start).sum()), self._repeater_length()
        step = min(longest, distance)
        while True:
            buffer = self._new_buffer(branch, pin, domain, start + (goal - start) * min(step / (distance or 1), 1))
            self._try(buffer, pin, NEEDS_SIZE)
            node = self.state.nodes[buffer]
            advances = abs(node.x - goal[0]) + abs(node.y - goal[1]) < distance - longest / 4
            if advances or step >= distance:
                if not advances and distance > longest / 2 and len(self._problem.network.domains) > 1:
                    self._at_fence.add(buffer)
                return self._commit(buffer, pin)
            undo(self.state)
            step *= params.REPEATER_STEP

    def _repeater_length(self) -> float:
        run = self.state.settings[0]
        lengths = self.state.sites.row_height * _REPEATER_LENGTHS
        longest = lengths[0]
        for index, cell in enumerate(self.state.cells[: run.buffers]):
            loads = run.trunk_capacitance * lengths + cell.capacitance
            by_wire = run.slew_factor * run.trunk_resistance * lengths * loads / 2
            fits = loads <= drivable_load(self.state, index, run.usual_slew - by_wire)
            longest = max(longest, lengths[fits].max(initial=0.0))
        return float(min(longest, params.PATH_FILL * run.max_path_length))

    def _buffer_ties(self, branch: int, driver: int, pins: Ints) -> Ints:
        """Put pins that are tied under one buffer for good, so that no move can come between their paths."""
        loads, ties = self._problem.loads, collections.defaultdict(list)
        for pin in pins.tolist():
            ties[loads[pin].tie].append(pin)
        left = ties.pop(None, [])
        for tied in ties.values():
            target = min((self._targets[pin] for pin in tied if loads[pin].role is not Role.DATA), default=0.0)
            for pin in tied:
                if loads[pin].drives:
                    self._pad(pin, self._targets[pin] - target)
                self._targets[pin] = target
            domain, most = int(self.state.nodes["domain"][tied[0]]), math.inf
            while 1 < len(tied) < most:
                buffers = self._add_buffers(branch, driver, np.array(tied), domain, sparse=False)
                self.state.specs["is_fixed"][tied] = 1
                tied, most = buffers, len(tied)
            left += tied
        return np.array(left, np.int64)

    def _buffer_macros(self, index: int, branch: Branch, pins: Ints) -> Ints:
        """Give macros their own buffers: one each, or where the user limits their clusters, clusters that then stay."""
        problem, goals = self._problem, self._problem.goals
        macros = [pin for pin in pins.tolist() if pin < len(problem.loads) and problem.loads[pin].role is Role.MACRO]
        limited = min(goals.max_macro_cluster, goals.max_macro_span) < math.inf
        places = {pin: np.array([problem.loads[pin].x, problem.loads[pin].y]) for pin in macros}
        pins = pins[~np.isin(pins, macros)]
        while macros:
            apart = {pin: np.abs(places[pin] - places[macros[0]]).sum() for pin in macros}
            domains = self.state.nodes["domain"]
            domain, size = int(domains[macros[0]]), 1
            macros.sort(key=lambda pin: (domains[pin] != domain, apart[pin]))
            while limited and size < min((domains[macros] == domain).sum(), goals.max_macro_cluster):
                if np.ptp([places[pin] for pin in macros[: size + 1]], axis=0).sum() > goals.max_macro_span:
                    break
                size += 1
            buffers = self._add_buffers(index, problem.number(branch), np.array(macros[:size]), domain, sparse=False)
            self.state.specs["is_fixed"][macros[:size]] = limited
            pins, macros = np.r_[pins, buffers], macros[size:]
        return pins

    def _add_roots(self, branch: int, pins: Ints) -> Ints:
        """A root buffer for the outside domain and its guests, and one for each other domain."""
        nodes = self.state.nodes[pins]
        domains = np.where(nodes["is_guest"], OUTSIDE, nodes["domain"])
        roots = np.array([self._add_root(branch, pins[domains == each], each) for each in np.unique(domains)])
        targets = self._targets_of(roots)
        for root, lead in zip(roots.tolist(), targets - targets.min(), strict=True):
            self._pad(root, lead)
            self._targets[root] = targets.min()
        return roots

    def _add_root(self, branch: int, pins: Ints, domain: int) -> int:
        """The buffer that the user wants at the source, with the tree below it."""
        first, last = self._problem.root_sizes
        self.state = self.state.with_room(4)
        root = self._new_buffer(branch, pins, domain, self._output(self.state.branches["driver"][branch]), first)
        self.state.specs[["first_size", "last_size", "is_fixed"]][root] = first, last, 1
        self._try(root, pins[:0], NEEDS_SIZE)
        commit(self.state)
        pins = self._climb(branch, root, pins, pins[:0], NEEDS_SIZE)
        self._try(root, pins, NEEDS_SIZE)
        return self._commit(root, pins)

    def _pad(self, driver: int, delay: float) -> None:
        """Delay the pins of a driver that are free to move, or those of its root buffers."""
        nodes, specs = self.state.nodes, self.state.specs
        below = np.flatnonzero(nodes["parent"] == driver)
        pins = below[specs["is_fixed"][below] == 0]
        for root in below[(nodes["kind"][below] == BUFFER) & (specs["last_size"][below] > 0)].tolist():
            self._pad(root, delay)
        feeders = self._feeders(pins)
        for domain in np.unique(feeders):
            late, left = pins[feeders == domain], delay
            for _ in range(params.MAX_LEVELS):
                if left < self._level_range / 2:
                    break
                self.state = self.state.with_room(4)
                before = self._arrival_at(late)
                buffer = self._new_buffer(int(nodes["branch"][driver]), late, domain, self._output(driver))
                attach_all(self.state, np.array([buffer]), driver, NEEDS_WIRE)
                self._try(buffer, late, NEEDS_SIZE)
                commit(self.state)
                left -= max(self._arrival_at(late) - before, self._level_range / 4)
                late = np.array([buffer])

    def _output(self, driver: int) -> Floats:
        return np.array([self.state.nodes["out_x"][driver], self.state.nodes["out_y"][driver]])

    def _try(self, driver: int, pins: Ints, pending: int) -> bool:
        """Attach the pins and evaluate the move, and say whether the net keeps its limits."""
        state = self.state
        attach_all(state, pins, driver, pending)
        nodes = state.nodes
        if nodes["parent"][driver] == NONE and nodes["kind"][driver] != SOURCE:
            nodes["slew"][driver] = state.settings["usual_slew"][0]
        evaluate(state, math.inf)
        if pending == NEEDS_SIZE and nodes["row"][driver] == NONE:
            raise Declined("The rows have no room for a clock buffer. Enlarge the core, or the fence.", 122)
        return keeps_limits(state, driver, pins, self._tolerance)

    def _commit(self, driver: int, pins: Ints) -> int:
        commit(self.state)
        arrivals = self.state.nodes["arrival"]
        starts = self._targets_of(pins) - (arrivals[pins] - arrivals[driver])
        self._targets[driver] = float(starts.mean()) if len(pins) else 0.0
        self._sinks_below[driver] = sum(map(self._sinks_below.__getitem__, pins.tolist()))
        return driver

    def _targets_of(self, pins: Ints) -> Floats:
        return np.array([self._targets[pin] for pin in pins.tolist()])

    def _arrival_at(self, pins: Ints) -> float:
        return float(self.state.nodes["arrival"][pins].mean())

    def _is_beside(self, pin: int, driver: int) -> bool:
        load, node = self.state.nodes[pin], self.state.nodes[driver]
        if pin in self._at_fence and (load.domain == OUTSIDE or not load.is_guest):
            return True
        return abs(load.x - node.out_x) + abs(load.y - node.out_y) < self._repeater_length() / 2
