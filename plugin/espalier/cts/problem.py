"""From a clock network to the kernels' arrays, and from those back to a tree."""

import functools

import numpy as np

from espalier.core import records
from espalier.core.arrays import Floats
from espalier.core.errors import Declined
from espalier.cts import library, params
from espalier.cts.sites import FREE, NOWHERE, SiteMap, map_sites
from espalier.cts.slews import SlewTargets
from espalier.cts.state import (
    ANCHOR,
    BUFFER,
    GATE,
    NONE,
    SINK,
    SOURCE,
    BranchSpec,
    CheckEnd,
    DriverCell,
    Group,
    Settings,
    State,
    blank_nodes,
    blank_specs,
)
from espalier.model.clock_network import OUTSIDE, Branch, ClockNetwork, Load, Master, Role
from espalier.model.clock_tree import ClockGoals, ClockKit, ClockTree, Driver, Placement
from espalier.timing.net_rc import Point


class Problem:
    """A network with no buffers yet. Its nodes are the loads, then two anchors, then the sources.

    Attributes:
        unbuffered: the state to build a tree from; take a copy.
        fixed, mean: the anchors, at time 0 and at the registers' mean latency.
        sinks: the registers and macros that are balanced, and `source_latencies`, each one's delay outside the chip.
        pin_latencies: how much later than its group each load is to be, by `set_clock_latency` or insertion delay.
        branch_of: the branch that each load is on.
        root_sizes: the range of cells that a source must drive, or (0, 0).
    """

    def __init__(self, network: ClockNetwork, kit: ClockKit, goals: ClockGoals) -> None:
        self.network, self.kit, self.goals, self.loads = network, kit, goals, network.loads
        branches = network.branches
        self.period = min(branch.period for branch in branches)
        self.fixed, self.mean = len(self.loads), len(self.loads) + 1
        sources = [branch for branch in branches if branch.gate is None]
        self._numbers: dict[Load | Branch, int] = {load: number for number, load in enumerate(self.loads)}
        self._numbers |= {branch: self.mean + 1 + index for index, branch in enumerate(sources)}
        self._numbers |= {branch: self._numbers[branch.gate] for branch in branches if branch.gate}
        self._drivers = {self._numbers[branch]: branch for branch in branches}
        self.branch_of = np.repeat(np.arange(len(branches)), [len(branch.loads) for branch in branches])
        self.sinks = np.flatnonzero([load.is_sink and load not in goals.excluded for load in self.loads])
        self.source_latencies = self._source_latencies()[self.sinks]
        self.pin_latencies = np.array([self._pin_latency(load) for load in self.loads])

        self._row_height = self._choose_row_height()
        sites, self._orientations = map_sites(kit.floor, network.zones, self._row_height)
        buffers, roots = self._fitting(kit.buffers), self._fitting(kit.root_buffers)
        self._cells = library.DriverCells(network, kit.buffers[0].cell, sites.pitch, self.period)
        self._cells.add_sizes(buffers)
        repeaters = kit.inverters or [master.cell for master in buffers]
        self.slews = SlewTargets(self._cells.rows, repeaters, branches, goals)
        self.stage_delay = self.slews.stage_delay
        if max(row.max_fanout for row in self._cells.rows) < 2:
            raise Declined("No buffer may drive two others. Relax set_max_fanout, or allow other buffers.", 121)
        self.root_sizes = self._cells.add_sizes(roots) if roots else (0, 0)

        self.unbuffered = self._blank_state(self.mean + 1 + len(sources), sites)
        self._describe_process(buffers)
        self._describe_loads()
        self._describe_domains()
        self._describe_drivers()
        self._describe_edges()
        self.unbuffered = self.unbuffered._replace(cells=self._cells.array())
        self._max_slews = self.unbuffered.nodes["max_slew"].copy()

    def number(self, item: Load | Branch) -> int:
        """The node of a load, or of a branch's driver."""
        return self._numbers[item]

    def pin(self, number: int) -> Load | int:
        """The load or the buffer that a node stands for."""
        return self.loads[number] if number < len(self.loads) else number

    def driver(self, number: int) -> Driver:
        """The branch or the buffer whose driver a node is."""
        return self._drivers.get(number, number)

    def tree(self, state: State) -> ClockTree:
        """The tree that the state holds."""
        nodes, units = state.nodes, self.kit.floor.units
        placed = nodes[nodes["row"] != NONE]
        tree = ClockTree(overlaps=bool(placed["overlaps"].any()))
        for number, parent in nodes[nodes["parent"] != NONE][["number", "parent"]].tolist():
            tree.parents[self.pin(number)] = self.driver(parent)
        pitch = round(state.sites.pitch * units)
        for number, kind, branch, size, row, site in placed[
            ["number", "kind", "branch", "cell", "row", "site"]
        ].tolist():
            y, origin = (round(length * units) for length in state.sites.rows[row])
            cell = self._cells.cells[size]
            assert cell is not None
            tree.placements[self.driver(number)] = Placement(cell, origin + site * pitch, y, self._orientations[row])
            if kind == BUFFER:
                tree.branches[number] = self.network.branches[branch]
        return tree

    def spare_slack(self, gate: Branch) -> float:
        """What a gate's enable can lose and still not be critical under any skew; 0 if that is not known."""
        if gate.enable is None:
            return 0.0
        slack = min(gate.enable.net_slack, gate.enable.slack - params.GATE_LEAD * self.stage_delay)
        return max(slack - params.SCHEDULE_RANGE * self.period, 0.0)

    def sharpen(self, share: float) -> None:
        """Ask for this share of the usual slew on the trunk, if buffers can make it, and no slower one anywhere."""
        run, usual = self.unbuffered.settings[0], max(map(self.slews.on_trunk, self.network.branches))
        run.trunk_slew = min(max(share * usual, params.LEAST_SLEW * self.slews.sharpest), usual)
        run.usual_slew = min(self.slews.usual, run.trunk_slew)
        self.unbuffered.nodes["max_slew"] = np.minimum(self._max_slews, run.trunk_slew)

    def relax_trunk(self, state: State) -> None:
        """Let a tree's buffers have the usual slew again, however sharp it was built."""
        nodes, usual = state.nodes, max(map(self.slews.on_trunk, self.network.branches))
        state.settings[0].trunk_slew, buffers = usual, np.flatnonzero(nodes["kind"] == BUFFER)
        limits = state.branches["trunk_slew"][nodes["branch"][buffers]], state.cells["max_slew"][nodes["cell"][buffers]]
        nodes["max_slew"][buffers] = np.minimum(np.minimum(*limits), usual)

    def _source_latencies(self) -> Floats:
        latencies: dict[Load | None, float] = {}
        for branch in self.network.branches:
            latencies |= dict.fromkeys(branch.loads, latencies.get(branch.gate, branch.latency))
        return np.array([latencies[load] for load in self.loads])

    def _pin_latency(self, load: Load) -> float:
        if load.offset is not None:
            return load.offset
        if load.role is Role.MACRO and load.cell and self.goals.insertion_delay:
            return -library.insertion_delay(load.cell, load.pin)
        return 0.0

    def _choose_row_height(self) -> int:
        """Of the buffers' heights, the one with the most sites."""
        floor = self.kit.floor
        heights = {round(master.height * floor.units) for master in self.kit.buffers}
        fitting = floor.rows[np.isin(floor.rows[:, 4], list(heights))]
        if not len(fitting):
            raise Declined("No usable buffer is as high as a row. Name one that is with -buf_list.", 120)
        return int(max(sorted(heights), key=lambda height: fitting[fitting[:, 4] == height, 2].sum()))

    def _fitting(self, masters: list[Master]) -> list[Master]:
        return [master for master in masters if round(master.height * self.kit.floor.units) == self._row_height]

    def _blank_state(self, count: int, sites: SiteMap) -> State:
        nodes, branches = blank_nodes(0, count + 2), len(self.network.branches)
        nodes["kind"][[self.fixed, self.mean]] = ANCHOR
        settings = records.zeros(1, Settings)
        settings["next_free"], settings["mean_node"] = count, self.mean
        return State(
            nodes=nodes,
            saved=nodes.copy(),
            specs=blank_specs(len(nodes)),
            branches=records.zeros(branches, BranchSpec),
            cells=records.zeros(0, DriverCell),
            groups=records.zeros(branches, Group),
            checks=records.zeros(0, CheckEnd),
            points=records.zeros(2 * len(nodes), Point),
            settings=settings,
            sites=sites,
        )

    def _describe_process(self, buffers: list[Master]) -> None:
        run, kit, goals = self.unbuffered.settings[0], self.kit, self.goals
        run.buffers = len(buffers)
        run.leaf_resistance, run.leaf_capacitance = kit.leaf_wire.resistance, kit.leaf_wire.capacitance
        run.trunk_resistance, run.trunk_capacitance = kit.trunk_wire.resistance, kit.trunk_wire.capacitance
        run.volts_squared = (buffers[0].cell.library.voltage or 1.0) ** 2
        run.slew_factor = library.slew_factor(buffers[0].cell)
        run.usual_slew, run.trunk_slew = self.slews.usual, max(map(self.slews.on_trunk, self.network.branches))
        run.max_cluster = min(goals.max_cluster, params.MAX_FANOUT)
        run.max_span, run.max_path_length = goals.max_span, goals.max_path_length
        run.tau, run.slew_scale, run.max_unshared = 1.0, 1.0, np.inf

    def _describe_loads(self) -> None:
        loads, slews, branches = self.loads, self.slews, self.network.branches
        nodes, specs = self.unbuffered.nodes[: len(loads)], self.unbuffered.specs[: len(loads)]
        nodes["kind"] = SINK
        nodes["x"], nodes["y"] = [load.x for load in loads], [load.y for load in loads]
        nodes["capacitance"] = [load.capacitance for load in loads]
        specs["is_sink"] = [load.is_sink for load in loads]
        specs["is_register"][self.sinks] = [loads[sink].role is Role.REGISTER for sink in self.sinks]
        self.unbuffered.settings["registers"] = specs["is_register"].sum()
        specs["is_fixed"] = [
            branch.frozen or load.stays or load.role is Role.PORT or bool(load.stands_for)
            for branch in branches
            for load in branch.loads
        ]
        specs["target_latency"] = self.pin_latencies
        by_branch = np.array([(slews.at_sinks(branch), slews.on_trunk(branch)) for branch in branches])
        usual = np.where(specs["is_sink"], *by_branch[self.branch_of].T)
        nodes["max_slew"] = np.minimum(usual, [slews.under(load.max_slew) for load in loads])
        slew_gains = functools.cache(library.slew_gains)
        gains = np.array([slew_gains(load.cell, load.pin, slews.usual) for load in loads]).reshape(-1, 2)
        specs["launch_gain"], specs["capture_gain"] = gains.T

    def _describe_domains(self) -> None:
        """A guest whose fence is too full for buffers takes its clock straight from outside, if there is room."""
        nodes, sites, count = self.unbuffered.nodes[: len(self.loads)], self.unbuffered.sites, len(self.network.domains)
        domains = np.array([load.domain for load in self.loads], int)
        needed = (1 + np.bincount(domains, minlength=count) / params.LOADS_PER_BUFFER) * self._cells.rows[0].sites
        free = np.bincount(sites.domains[(sites.holders == FREE) & (sites.domains != NOWHERE)], minlength=count)
        is_full = free < needed
        is_guest = np.array([load.is_guest for load in self.loads], bool) & (not is_full[OUTSIDE])
        is_unmoved = np.array([not (load.drives and load.drives.sizes) for load in self.loads], bool)
        nodes["domain"] = np.where(is_guest & is_full[domains] & is_unmoved, OUTSIDE, domains)
        nodes["is_guest"] = is_guest

    def _describe_drivers(self) -> None:
        state, cells = self.unbuffered, self._cells
        add_sizes = functools.cache(lambda masters, *rest: cells.add_sizes(list(masters), *rest))
        for index, branch in enumerate(self.network.branches):
            number, gate = self.number(branch), branch.gate
            node, spec, limits = state.nodes[number], state.specs[number], state.branches[index]
            node.kind, node.branch, node.out_x, node.out_y = GATE if gate else SOURCE, index, branch.x, branch.y
            limits.driver, limits.activity = number, max(branch.activity, params.LEAST_ACTIVITY)
            limits.max_slew, limits.trunk_slew = self.slews.under(branch.max_slew), self.slews.on_trunk(branch)
            if gate and branch.cell:
                fed_by = gate.stands_for or gate
                above = state.branches[self.branch_of[self.number(fed_by)]]
                limits.input_activity = above.activity
                limits.inverted = above.inverted ^ library.inverts(branch.cell, fed_by.pin, branch.pin)
            else:
                node.arrival, node.slew = branch.latency, branch.drive.slew
            if gate and branch.sizes and (sizes := self._fitting(branch.sizes))[:1] == branch.sizes[:1]:
                spec.first_size, spec.last_size = add_sizes(tuple(sizes), (gate.pin, branch.pin), branch.limits)
                node.cell = cells.cells.index(branch.cell, spec.first_size, spec.last_size)
                node.out_x = branch.corner[0] + cells.rows[node.cell].out_x
                node.out_y = branch.corner[1] + state.sites.row_height / 2
                spec.home_x, spec.home_y, spec.max_shift = node.out_x, node.out_y, self._max_shift(branch)
            else:
                node.cell = spec.first_size = len(cells.rows)  # past the buffers, so it has no other size
                cells.add(self._fixed_driver(branch), branch.cell, branch.cell or branch.drive.cell, branch.limits)

    def _max_shift(self, branch: Branch) -> float:
        """How far a gate may move before the wire that this adds to its enable could matter."""
        if branch.enable is None or self.goals.keeps_gates:
            return 0.0
        delay = min(params.SHIFT_SLACK_SHARE * self.spare_slack(branch), params.SHIFT_DELAY * self.stage_delay)
        return delay / (branch.enable.resistance * self.kit.leaf_wire.capacitance)

    def _fixed_driver(self, branch: Branch) -> DriverCell:
        """The tables of a driver that keeps its size and place."""
        gate, has_one_load = branch.gate, branch.is_shared  # its other drivers may be weaker
        if branch.cell and gate and gate.stands_for:
            row = library.without_own_delay(library.timed_cell(branch.cell, gate.stands_for.pin, branch.pin))
        elif branch.cell:
            row = library.timed_cell(branch.cell, gate.pin if gate else None, branch.pin)
        else:
            row = library.port_cell(branch.drive, self.unbuffered.settings[0].slew_factor)
        if not (branch.cell and gate):
            # If nothing says how strong a source is, load on it seems free: ask it for one pin, within a buffer's load.
            if is_unknown := library.resistance(row) <= 0:
                row.max_load = min(row.max_load, self.slews.usual_load)
            has_one_load |= is_unknown or self.root_sizes[1] > 0
        if has_one_load and not branch.frozen:
            row.max_fanout = min(row.max_fanout, _least_fanout(branch))
        return row

    def _describe_edges(self) -> None:
        """Which edge of the source each load acts on, and how far its pulses may shrink."""
        acts_on_fall = functools.cache(library.acts_on_fall)
        for branch, inverted in zip(self.network.branches, self.unbuffered.branches["inverted"].tolist(), strict=True):
            if not branch.loads:
                continue
            specs = self.unbuffered.specs[self.number(branch.loads[0]) :][: len(branch.loads)]
            specs["on_fall"] = [acts_on_fall(load.cell, load.pin) ^ inverted for load in branch.loads]
            needed = np.array([load.min_pulse_width for load in branch.loads]).T[:: -1 if inverted else 1]
            spare = np.array(branch.pulses)[:, None] - needed
            # A limit that the clock breaks where it is defined is not the tree's to mend.
            high, low = np.where(spare >= 0, params.LIMIT_SHARE * spare, np.inf)
            specs["min_distortion"], specs["max_distortion"] = -high, low


def _least_fanout(branch: Branch) -> int:
    """One pin for each domain that needs its own, and the loads that must stay on the driver's net."""
    staying = sum(load.stays or load.role is Role.PORT for load in branch.loads)
    domains = {OUTSIDE if load.is_guest else load.domain for load in branch.loads if load.role is not Role.PORT}
    return max(len(domains), 1) + staying
