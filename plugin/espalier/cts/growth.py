"""Grow a first tree from the sinks up, so that each is clocked about when it is due.

Pins that are due latest get buffers first. A buffer's input is then a pin like any other, due one delay sooner, so
late registers, early ones, macros and gates all join the tree at the level that suits them.
"""

import collections
import math

import numpy as np

from espalier.clock.embedding import dme
from espalier.clock.topology import build_topology
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.errors import Declined
from espalier.cts.assembly import Assembly
from espalier.cts.clusters import Level, cluster, drivable_load
from espalier.cts.links import attach_all, may_feed, new_buffer
from espalier.cts.settling import keep, settle, take_back
from espalier.cts.state import BUFFER, NONE, RESIZE, REWIRE, SINK, SOURCE, State, with_room
from espalier.model.clock_network import OUTSIDE, Branch, Role

_BAND = 0.55  # of a stage's delay: pins due this close together share a level
# The share of the slew limit that clusters are cut for, how far past a limit a cell is sized, and how far a net may go.
# A search for timing makes that up and saves buffers by it; one for skew is too short, and needs room to trade loads.
_TIGHTNESS = {"timing": (0.93, 0.06, 1.2), "skew": (0.85, 0.0, 1.05)}
_MAX_LEVELS = 400


class Growth:
    """One tree in the making. `due` holds, for each node, when its input should be clocked, from any origin."""

    def __init__(self, assembly: Assembly, bare: State, targets: Floats) -> None:
        self._assembly, self._band = assembly, _BAND * assembly.stage_delay
        self.state = with_room(State(*(array.copy() for array in bare)), 64)
        self._fill, self.state.settings["leniency"], self._tolerance = _TIGHTNESS[assembly.goals.objective]
        self.due = dict(enumerate(targets.tolist()))
        self._sinks_below = dict(enumerate(bare.wishes["in_mean"].tolist()))
        self._cornered: set[int] = set()  # buffers that their domain lets no nearer to the driver

    def grow(self, groups: Ints) -> State:
        """Grow every branch, and pad the sources of each group to one depth. `groups` numbers the branches."""
        assembly, branches = self._assembly, self._assembly.network.branches
        for index, branch in reversed(list(enumerate(branches))):
            for load in branch.loads:
                if load.drives:  # all the inputs of a mux are due when its first is
                    self.due[assembly.number(load)] = self.due[assembly.number(load.drives)]
            self._grow_branch(index, branch, np.array([assembly.number(load) for load in branch.loads], np.int64))
        for group in np.unique(groups):
            sources = [index for index in np.flatnonzero(groups == group).tolist() if branches[index].gate is None]
            starts = {index: self.due[assembly.number(branches[index])] - branches[index].latency for index in sources}
            for index in sources:
                self._pad(assembly.number(branches[index]), starts[index] - min(starts.values()))
        for branch in branches:
            if branch.gate is None:
                self._try(assembly.number(branch), np.zeros(0, np.int64), REWIRE)
                keep(self.state)
        self.state.settings["leniency"] = 0.0
        return self.state

    def _grow_branch(self, index: int, branch: Branch, pins: Ints) -> None:
        driver, wishes = self._assembly.number(branch), self.state.wishes
        resize = RESIZE if wishes["last_size"][driver] else REWIRE
        staying = pins[wishes["stays"][pins] == 1]
        pins = self._buffer_ties(index, driver, pins[wishes["stays"][pins] == 0])
        pins = self._buffer_macros(index, branch, pins)
        if branch.gate is None and self._assembly.root_sizes[1] and len(pins):
            pins = self._add_roots(index, pins)
        else:
            pins = self._climb(index, driver, pins, staying, resize)
        self._try(driver, np.r_[pins, staying], resize)
        self._keep(driver, pins if len(pins) else staying)

    def _climb(self, branch: int, driver: int, pins: Ints, staying: Ints, resize: int) -> Ints:
        """Add levels until the driver can drive the pins that are left."""
        alone = 0
        for _ in range(_MAX_LEVELS):
            due = self._due(pins)
            latest = due >= due.max(initial=-math.inf) - self._band
            nodes = self.state.nodes
            least = len(np.unique(self._feeders(pins)))
            few = len(pins) <= max(self.state.cells["max_fanout"][nodes["cell"][driver]], least)
            if latest.all() and few and all(may_feed(nodes[driver], nodes[pin]) for pin in pins):
                fits = self._try(driver, np.r_[pins, staying], resize)
                take_back(self.state)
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

    def _feeders(self, pins: Ints) -> Ints:
        """For each pin, the outermost domain whose buffers may drive it."""
        nodes = self.state.nodes[pins]
        return np.where((nodes["is_guest"] == 1) & (nodes["kind"] != SINK), OUTSIDE, nodes["domain"])

    def _next_domains(self, pins: Ints, latest: Bools) -> Ints:
        """Where the buffers for the latest pins go. A guest's last pin goes outside, to join others or to travel on."""
        own = self.state.nodes["domain"][pins]
        outer = np.where(np.bincount(own)[own] == 1, self._feeders(pins), own)[latest]
        leaves = ((outer == OUTSIDE).sum() > 1) | np.isin(pins[latest], list(self._cornered))
        return np.where(leaves, outer, own[latest])

    def _new_buffer(self, branch: int, pins: Ints, domain: int, place: Floats, cell: int = 0) -> int:
        buffer, nodes = new_buffer(self.state, branch, cell, place[0], place[1]), self.state.nodes
        nodes["domain"][buffer], nodes["is_guest"][buffer] = domain, nodes["is_guest"][pins].all()
        return buffer

    def _add_level(self, branch: int, driver: int, pins: Ints, domain: int) -> Ints:
        state, settings = self.state, self.state.settings[0]
        nodes, leaf = state.nodes[pins], state.wishes["is_register"][pins].any()
        points, wire = np.c_[nodes["x"], nodes["y"]], "leaf" if leaf else "trunk"
        pitch = np.ptp(points, axis=0).sum() / math.sqrt(len(pins))
        level = Level(
            points,
            self._due(pins) / self._band * pitch,
            nodes["capacitance"],
            self._fill * float(np.median(nodes["max_slew"])),
            settings["max_cluster"] if leaf else math.inf,
            settings[f"{wire}_resistance"],
            settings[f"{wire}_capacitance"],
            sum(self._sinks_below[pin] for pin in pins.tolist()),
        )
        clusters = cluster(state, level, self._assembly.goals.topology)
        sparse = len(clusters) > len(pins) / 2
        return np.concatenate([self._add_buffers(branch, driver, pins[each], domain, sparse) for each in clusters])

    def _add_buffers(self, branch: int, driver: int, pins: Ints, domain: int, sparse: bool) -> list[int]:
        """One buffer at the pins' point of zero skew, or more if no cell can drive them all."""
        self.state = with_room(self.state, 4)
        nodes, settings = self.state.nodes[pins], self.state.settings[0]
        points = np.c_[nodes["x"], nodes["y"]]
        goal = self._output(driver)
        place = dme(
            points,
            build_topology(points, self._assembly.goals.topology),
            resistance=settings["leaf_resistance"] or 1e-9,
            capacitance=settings["leaf_capacitance"],
            loads=nodes["capacitance"],
            source=goal,
        ).points[-1]
        if sparse and len(pins) == 1:
            return [self._add_repeater(branch, pins, domain, place, goal)]
        buffer = self._new_buffer(branch, pins, domain, place)
        if self._try(buffer, pins, RESIZE) or len(pins) == 1:
            return [self._keep(buffer, pins)]
        take_back(self.state)
        order = pins[np.argsort(points[:, np.argmax(np.ptp(points, axis=0))], kind="stable")]
        halves = np.array_split(order, 2)
        return [made for half in halves for made in self._add_buffers(branch, driver, half, domain, len(pins) <= 2)]

    def _add_repeater(self, branch: int, pin: Ints, domain: int, start: Floats, goal: Floats) -> int:
        """A buffer as far from one pin towards the driver as it can drive, and beyond whatever is in the way."""
        distance, reach = float(np.abs(goal - start).sum()), self._repeater_reach()
        step = min(reach, distance)
        while True:
            buffer = self._new_buffer(branch, pin, domain, start + (goal - start) * min(step / (distance or 1), 1))
            self._try(buffer, pin, RESIZE)
            node = self.state.nodes[buffer]
            advances = abs(node["x"] - goal[0]) + abs(node["y"] - goal[1]) < distance - reach / 4
            if advances or step >= distance:
                if not advances and distance > reach / 2 and len(self._assembly.network.domains) > 1:
                    self._cornered.add(buffer)
                return self._keep(buffer, pin)
            take_back(self.state)
            step *= 1.5

    def _repeater_reach(self) -> float:
        settings = self.state.settings[0]
        lengths = settings["row_height"] * 1.2 ** np.arange(60)
        reach = lengths[0]
        for index, cell in enumerate(self.state.cells[: settings["buffers"]]):
            loads = settings["trunk_capacitance"] * lengths + cell["capacitance"]
            by_wire = settings["slew_factor"] * settings["trunk_resistance"] * lengths * loads / 2
            fits = loads <= drivable_load(self.state, index, settings["usual_slew"] - by_wire)
            reach = max(reach, lengths[fits].max(initial=0.0))
        return float(min(reach, 0.85 * settings["max_reach"]))

    def _buffer_ties(self, branch: int, driver: int, pins: Ints) -> Ints:
        """Put pins that are tied under one buffer for good, so that no move can come between their paths."""
        loads, ties = self._assembly.loads, collections.defaultdict(list)
        for pin in pins.tolist():
            ties[loads[pin].tie].append(pin)
        left = ties.pop(None, [])
        for tied in ties.values():
            due = min((self.due[pin] for pin in tied if loads[pin].role is not Role.DATA), default=0.0)
            for pin in tied:
                if loads[pin].drives:
                    self._pad(pin, self.due[pin] - due)
                self.due[pin] = due
            domain, most = int(self.state.nodes["domain"][tied[0]]), math.inf
            while 1 < len(tied) < most:
                buffers = self._add_buffers(branch, driver, np.array(tied), domain, sparse=False)
                self.state.wishes["stays"][tied] = 1
                tied, most = buffers, len(tied)
            left += tied
        return np.array(left, np.int64)

    def _buffer_macros(self, index: int, branch: Branch, pins: Ints) -> Ints:
        """Give macros their own buffers: one each, or where the user limits their clusters, clusters that then stay."""
        assembly, goals = self._assembly, self._assembly.goals
        macros = [pin for pin in pins.tolist() if pin < len(assembly.loads) and assembly.loads[pin].role is Role.MACRO]
        limited = min(goals.max_macro_cluster, goals.max_macro_span) < math.inf
        places = {pin: np.array([assembly.loads[pin].x, assembly.loads[pin].y]) for pin in macros}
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
            buffers = self._add_buffers(index, assembly.number(branch), np.array(macros[:size]), domain, sparse=False)
            self.state.wishes["stays"][macros[:size]] = limited
            pins, macros = np.r_[pins, buffers], macros[size:]
        return pins

    def _add_roots(self, branch: int, pins: Ints) -> Ints:
        """A root buffer for the outside domain and its guests, and one for each other domain."""
        nodes = self.state.nodes[pins]
        domains = np.where(nodes["is_guest"], OUTSIDE, nodes["domain"])
        roots = np.array([self._add_root(branch, pins[domains == each], each) for each in np.unique(domains)])
        due = self._due(roots)
        for root, lead in zip(roots.tolist(), due - due.min(), strict=True):
            self._pad(root, lead)
            self.due[root] = due.min()
        return roots

    def _add_root(self, branch: int, pins: Ints, domain: int) -> int:
        """The buffer that the user wants at the source, with the tree below it."""
        first, last = self._assembly.root_sizes
        self.state = with_room(self.state, 4)
        root = self._new_buffer(branch, pins, domain, self._output(self.state.branches["driver"][branch]), first)
        self.state.wishes[["first_size", "last_size", "stays"]][root] = first, last, 1
        self._try(root, pins[:0], RESIZE)
        keep(self.state)
        pins = self._climb(branch, root, pins, pins[:0], RESIZE)
        self._try(root, pins, RESIZE)
        return self._keep(root, pins)

    def _pad(self, driver: int, delay: float) -> None:
        """Delay the pins of a driver that are free to move, or those of its root buffers."""
        nodes, wishes = self.state.nodes, self.state.wishes
        below = np.flatnonzero(nodes["parent"] == driver)
        pins = below[wishes["stays"][below] == 0]
        for root in below[(nodes["kind"][below] == BUFFER) & (wishes["last_size"][below] > 0)].tolist():
            self._pad(root, delay)
        feeders = self._feeders(pins)
        for domain in np.unique(feeders):
            late, left = pins[feeders == domain], delay
            for _ in range(_MAX_LEVELS):
                if left < self._band / 2:
                    break
                self.state = with_room(self.state, 4)
                before = self._arrival_at(late)
                buffer = self._new_buffer(int(nodes["branch"][driver]), late, domain, self._output(driver))
                attach_all(self.state, np.array([buffer]), driver, REWIRE)
                self._try(buffer, late, RESIZE)
                keep(self.state)
                left -= max(self._arrival_at(late) - before, self._band / 4)
                late = np.array([buffer])

    def _output(self, driver: int) -> Floats:
        return np.array([self.state.nodes["out_x"][driver], self.state.nodes["out_y"][driver]])

    def _try(self, driver: int, pins: Ints, pending: int) -> bool:
        """Attach the pins and settle the move, and say whether the net keeps its limits."""
        state = self.state
        attach_all(state, pins, driver, pending)
        node, settings = state.nodes[driver], state.settings[0]
        if node["parent"] == NONE and node["kind"] != SOURCE:
            node["slew"] = settings["usual_slew"]
        settle(state, math.inf)
        if pending == RESIZE and node["row"] == NONE:
            raise Declined("The rows have no room for a clock buffer. Enlarge the core, or the fence.", 122)
        cell, loads = state.cells[node["cell"]], state.nodes[pins]
        strains = (
            (loads["routed_slew"] / loads["max_slew"]).max(initial=0.0),
            loads["reach"].max(initial=0.0) / settings["max_reach"] * self._tolerance,
            node["load"] / cell["max_load"],
            node["out_slew"] / cell["max_out_slew"],
            node["span"] / settings["max_span"] * self._tolerance,
        )
        few = node["fanout"] <= cell["max_fanout"] and node["registers"] <= settings["max_cluster"]
        return bool(few and max(strains) <= self._tolerance)

    def _keep(self, driver: int, pins: Ints) -> int:
        keep(self.state)
        nodes = self.state.nodes
        starts = self._due(pins) - (nodes["arrival"][pins] - nodes["arrival"][driver])
        self.due[driver] = float(starts.mean()) if len(pins) else 0.0
        self._sinks_below[driver] = sum(self._sinks_below[pin] for pin in pins.tolist())
        return driver

    def _due(self, pins: Ints) -> Floats:
        return np.array([self.due[pin] for pin in pins.tolist()])

    def _arrival_at(self, pins: Ints) -> float:
        return float(self.state.nodes["arrival"][pins].mean())

    def _is_beside(self, pin: int, driver: int) -> bool:
        load, node = self.state.nodes[pin], self.state.nodes[driver]
        if pin in self._cornered and (load["domain"] == OUTSIDE or not load["is_guest"]):
            return True
        return abs(load["x"] - node["out_x"]) + abs(load["y"] - node["out_y"]) < self._repeater_reach() / 2
