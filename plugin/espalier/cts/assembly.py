"""From a clock network to the kernels' arrays, and from those back to a tree."""

import functools
import math

import numpy as np

from espalier.core.arrays import Array
from espalier.core.errors import Declined, EspalierError
from espalier.cts import library
from espalier.cts.delays import look_up
from espalier.cts.moves import MAX_FANOUT
from espalier.cts.sites import map_domains, map_sites
from espalier.cts.state import (
    ANCHOR,
    BRANCH,
    BUFFER,
    FREE,
    GATE,
    GROUP,
    NONE,
    POINT,
    PULL,
    RISE_DELAY,
    SETTINGS,
    SINK,
    SLEW,
    SOURCE,
    Record,
    State,
    blank_nodes,
    blank_wishes,
    records,
)
from espalier.model.cells import Cell
from espalier.model.clock_network import OUTSIDE, Branch, ClockNetwork, Limits, Load, Master, Role
from espalier.model.clock_tree import ClockGoals, ClockKit, ClockTree, Driver, Placement

# The slew at registers is a buffer's sharpest, plus an inverter's at this fanout. Less costs power, and more delay.
_SINK_FANOUT = {"timing": 5.9, "skew": 3.5}
_TRUNK_SLEW = 2.0  # over the slew at registers
LIMIT_SHARE = 0.85  # of a hard limit on slew or load, leaving the rest for the routes' detours
_LEAST_SLEW = 1.5  # over the sharpest that a buffer makes: any less takes a buffer for every few pins
_HOPELESS_SLEW = 2.5  # likewise, under a limit that is out of reach: about what the objective `skew` builds for
_LOADS_PER_BUFFER = 12  # few enough to hold on any process: to judge whether a fence has room for its buffers
_FREE = Limits()


class Assembly:
    """A network with no buffers yet. Its nodes are the loads, two anchors, and the sources.

    Attributes:
        bare: the state to grow a tree from; take a copy.
        fixed, mean: the anchors, at time 0 and at the mean latency.
        sink_slew: the slew that most registers are built for.
        usual_load, stage_delay: the full load of a buffer of middling size, and the least delay at full load.
        root_sizes: the range of cells that a source must drive, or (0, 0).
    """

    def __init__(self, network: ClockNetwork, kit: ClockKit, goals: ClockGoals) -> None:
        self.network, self.kit, self.goals, self.loads = network, kit, goals, network.loads
        self.fixed, self.mean = len(self.loads), len(self.loads) + 1
        self.period = min(branch.period for branch in network.branches)
        sources = [branch for branch in network.branches if branch.gate is None]
        self._numbers: dict[Load | Branch, int] = {load: number for number, load in enumerate(self.loads)}
        self._numbers |= {branch: self.mean + 1 + index for index, branch in enumerate(sources)}
        self._numbers |= {branch: self._numbers[branch.gate] for branch in network.branches if branch.gate}
        self._drivers = {self._numbers[branch]: branch for branch in network.branches}

        rows, sites, self._pitch, self._orientations = map_sites(kit.floor, self._choose_row_height())
        domains = map_domains(network.zones, rows, sites.shape[1], kit.floor.units, self._pitch, self._height)
        self._rows: list[Array] = []
        self._cells: list[Cell | None] = []
        settings = self._settings()
        count = self.mean + 1 + len(sources)
        nodes, wishes = blank_nodes(0, count + 2), blank_wishes(count + 2)
        branches = records(len(network.branches), BRANCH)
        settings["spare"], nodes["kind"][[self.fixed, self.mean]] = count, ANCHOR
        self._describe_loads(nodes, wishes)
        self._describe_domains(nodes, domains[(sites == FREE) & (domains != NONE)])
        self._describe_drivers(nodes, wishes, branches, settings[0])
        self._describe_edges(wishes, branches)
        settings["mean_count"] = wishes["in_mean"].sum()
        cells, groups = self._cells_with_reserve(), records(len(branches), GROUP)
        points, pulls = records(2 * len(nodes), POINT), records(0, PULL)
        self.bare = State(
            nodes, nodes.copy(), wishes, branches, cells, groups, pulls, points, rows, sites, domains, settings
        )
        self._usual_slews = float(settings["trunk_slew"][0]), nodes["max_slew"].copy()

    def number(self, item: Load | Branch) -> int:
        """The node of a load, or of a branch's driver."""
        return self._numbers[item]

    def pin(self, number: int) -> Load | int:
        """The load or the buffer that a node stands for."""
        return self.loads[number] if number < len(self.loads) else number

    def tree(self, state: State) -> ClockTree:
        """The tree that the state holds."""
        nodes, units = state.nodes, self.kit.floor.units
        tree = ClockTree(crowded=bool(nodes["crowds"][nodes["row"] != NONE].any()))
        for number, parent in nodes[nodes["parent"] != NONE][["number", "parent"]].tolist():
            tree.parents[self.pin(number)] = self.driver(parent)
        for node in nodes[nodes["row"] != NONE]:
            number, row, cell = int(node["number"]), state.rows[node["row"]], self._cells[node["cell"]]
            assert cell is not None
            x, y = round(row["origin"] * units) + int(node["site"]) * self._pitch, round(row["y"] * units)
            tree.placements[self.driver(number)] = Placement(cell, x, y, self._orientations[node["row"]])
            if node["kind"] == BUFFER:
                tree.branches[number] = self.network.branches[node["branch"]]
        return tree

    def driver(self, number: int) -> Driver:
        """The branch or the buffer whose driver a node is."""
        return self._drivers.get(number, number)

    def sharpen(self, share: float) -> None:
        """Ask for this share of the usual slew on the trunk, if buffers can make it, and no slower one anywhere."""
        settings, (trunk, limits) = self.bare.settings[0], self._usual_slews
        settings["trunk_slew"] = slew = min(max(share * trunk, _LEAST_SLEW * self._sharpest), trunk)
        settings["usual_slew"] = min(self.sink_slew, slew)
        self.bare.nodes["max_slew"] = np.minimum(limits, slew)

    def _choose_row_height(self) -> int:
        floor = self.kit.floor
        heights = {round(master.height * floor.units) for master in self.kit.buffers}
        fitting = floor.rows[np.isin(floor.rows[:, 4], list(heights))]
        if not len(fitting):
            raise Declined("No usable buffer is as high as a row. Name one that is with -buf_list.", 120)
        self._height = int(max(sorted(heights), key=lambda height: fitting[fitting[:, 4] == height, 2].sum()))
        return self._height

    def _fitting(self, masters: list[Master]) -> list[Master]:
        return [master for master in masters if round(master.height * self.kit.floor.units) == self._height]

    def _add_sizes(
        self, masters: list[Master], pins: tuple[str, str] | None = None, limits: Limits = _FREE
    ) -> tuple[int, int]:
        """Add cells, weakest first, and return their range. Without `pins`, each has one input and one output."""
        rows = [
            library.sized_cell(
                master,
                *(pins or (master.cell.inputs[0].name, master.cell.outputs[0].name)),
                self._pitch / self.kit.floor.units,
            )
            for master in masters
        ]
        first = len(self._rows)
        for row, master in sorted(zip(rows, masters, strict=True), key=lambda pair: -library.resistance(pair[0])):
            row["leakage"] = master.cell.leakage * self.period * 1e-6
            self._rows.append(self._limited(row, master.cell, limits))
            self._cells.append(master.cell)
        return first, len(self._rows)

    def _settings(self) -> Array:
        kit, goals, settings = self.kit, self.goals, records(1, SETTINGS)
        buffers = self._fitting(kit.buffers)
        settings["buffers"] = self._add_sizes(buffers)[1]
        self.root_sizes = self._add_sizes(roots) if (roots := self._fitting(kit.root_buffers)) else (0, 0)
        repeaters = kit.inverters or [master.cell for master in buffers]
        self._sharpest = sharpest = min(_slew_of_fork(row[0]) for row in self._rows[: len(buffers)])
        added = max(library.slew_at_fanout(repeaters, _SINK_FANOUT[goals.objective]), sharpest)
        self._free_slew = goals.sink_slew or sharpest + added
        if self._free_slew < sharpest:
            raise EspalierError(
                f"No buffer can drive two others within a slew of {self._free_slew:.3g} ps. Give -max_slew "
                f"{math.ceil(sharpest)} or more, or allow other buffers.",
                121,
            )
        if max(row["max_fanout"][0] for row in self._rows[: len(buffers)]) < 2:
            raise Declined("No buffer may drive two others. Relax set_max_fanout, or allow other buffers.", 121)
        branches = self.network.branches
        slews = np.sort(np.repeat([*map(self._sink_slew, branches)], [max(len(each.loads), 1) for each in branches]))
        self.sink_slew = float(slews[len(slews) // 2])
        usual = self._rows[len(buffers) // 2][0]
        loaded = [look_up(usual, SLEW, self.sink_slew, load) for load in usual["loads"]]
        self.usual_load = float(np.interp(self.sink_slew, loaded, usual["loads"]))
        self.stage_delay = min(
            look_up(row[0], RISE_DELAY, self.sink_slew, self.usual_load * scale)
            for row in self._rows[: len(buffers)]
            for scale in [library.resistance(self._rows[len(buffers) // 2]) / library.resistance(row)]
        )
        values = {
            "leaf_resistance": kit.leaf_wire.resistance,
            "leaf_capacitance": kit.leaf_wire.capacitance,
            "trunk_resistance": kit.trunk_wire.resistance,
            "trunk_capacitance": kit.trunk_wire.capacitance,
            "volts_squared": (buffers[0].cell.library.voltage or 1.0) ** 2,
            "slew_factor": library.slew_factor(buffers[0].cell),
            "trunk_slew": max(map(self._trunk_slew, self.network.branches)),
            "usual_slew": self.sink_slew,
            "max_cluster": min(goals.max_cluster, MAX_FANOUT),
            "max_span": goals.max_span,
            "max_reach": goals.max_reach,
            "pitch": self._pitch / kit.floor.units,
            "row_height": self._height / kit.floor.units,
            "mean_node": self.mean,
            "softness": 1.0,
            "slew_scale": 1.0,
        }
        for name, value in values.items():
            settings[name] = value
        return settings

    def _aim(self, limit: float) -> float:
        """The slew to build for under a limit. If no buffer can keep that, a sharp one at a sane cost."""
        return max(LIMIT_SHARE * limit, self._sharpest) if limit > self._sharpest else _HOPELESS_SLEW * self._sharpest

    def _sink_slew(self, branch: Branch) -> float:
        return min(self._free_slew, self._aim(branch.max_slew))

    def _trunk_slew(self, branch: Branch) -> float:
        return min(_TRUNK_SLEW * self._sink_slew(branch), self._aim(branch.max_slew))

    def _describe_loads(self, nodes: Array, wishes: Array) -> None:
        loads, count = self.loads, len(self.loads)
        gains = functools.cache(lambda cell, pin: library.slew_gains(cell, pin, self.sink_slew) if cell else (0, 0))
        nodes["kind"][:count] = SINK
        nodes["x"][:count], nodes["y"][:count] = [load.x for load in loads], [load.y for load in loads]
        nodes["capacitance"][:count] = [load.capacitance for load in loads]
        roles = np.array([load.role for load in loads])
        clocked = (roles == Role.REGISTER) | (roles == Role.MACRO)
        slews = [(self._sink_slew(branch), self._trunk_slew(branch)) for branch in self.network.branches]
        usual = np.where(clocked, *np.repeat(slews, [len(each.loads) for each in self.network.branches], axis=0).T)
        nodes["max_slew"][:count] = np.minimum(usual, [self._aim(load.max_slew) for load in loads])
        wishes["is_register"][:count], wishes["in_mean"][:count] = clocked, roles == Role.REGISTER
        wishes["stays"][:count] = [
            branch.frozen or load.stays or load.role is Role.PORT or bool(load.stands_for)
            for branch in self.network.branches
            for load in branch.loads
        ]
        wishes["launch_gain"][:count], wishes["capture_gain"][:count] = (
            np.array([gains(load.cell, load.pin) for load in loads]).reshape(-1, 2).T
        )
        wishes["target"][:count] = [self._offset(load) for load in loads]

    def _describe_domains(self, nodes: Array, free_sites: Array) -> None:
        """A guest whose fence is too full for buffers takes its clock straight from outside, if there is room."""
        domains = np.array([load.domain for load in self.loads], int)
        guests, count = np.array([load.is_guest for load in self.loads], bool), len(self.network.domains)
        needed = (1 + np.bincount(domains, minlength=count) / _LOADS_PER_BUFFER) * self._rows[0]["sites"][0]
        full = np.bincount(free_sites, minlength=count) < needed
        guests &= not full[OUTSIDE]
        unmoved = np.array([not (load.drives and load.drives.sizes) for load in self.loads], bool)
        nodes["domain"][: len(domains)] = np.where(guests & full[domains] & unmoved, OUTSIDE, domains)
        nodes["is_guest"][: len(domains)] = guests

    def _offset(self, load: Load) -> float:
        if load.offset is not None:
            return load.offset
        if load.role is Role.MACRO and load.cell and self.goals.insertion_delay:
            return -library.insertion_delay(load.cell, load.pin)
        return 0.0

    def _describe_drivers(self, nodes: Array, wishes: Array, branches: Array, settings: Record) -> None:
        add_sizes = functools.cache(lambda masters, *rest: self._add_sizes(list(masters), *rest))
        above = {load: index for index, branch in enumerate(self.network.branches) for load in branch.loads}
        for index, branch in enumerate(self.network.branches):
            number, gate = self.number(branch), branch.gate
            node, wish = nodes[number], wishes[number]
            branches["driver"][index], node["branch"], node["kind"] = number, index, GATE if gate else SOURCE
            branches[["max_slew", "trunk_slew"]][index] = self._aim(branch.max_slew), self._trunk_slew(branch)
            node["out_x"], node["out_y"] = branch.x, branch.y
            if gate and branch.cell:
                fed_by = gate.stands_for or gate
                flips = library.inverts(branch.cell, fed_by.pin, branch.pin)
                branches["inverted"][index] = branches["inverted"][above[fed_by]] ^ flips
            else:
                node["arrival"], node["slew"] = branch.latency, branch.drive.slew
            if gate and branch.sizes and (sizes := self._fitting(branch.sizes))[:1] == branch.sizes[:1]:
                first, last = add_sizes(tuple(sizes), (gate.pin, branch.pin), branch.limits)
                wish["first_size"], wish["last_size"] = first, last
                node["cell"] = self._cells.index(branch.cell, first, last)
                node["out_x"] = branch.corner[0] + self._rows[node["cell"]]["out_x"][0]
                node["out_y"] = branch.corner[1] + settings["row_height"] / 2
            else:
                node["cell"] = wish["first_size"] = len(self._rows)  # past the buffers, so it has no other size
                row = self._fixed_driver(branch, settings["slew_factor"])
                if branch.is_shared:  # its other drivers may be weaker
                    self._spare_the_driver(row, branch)
                self._rows.append(self._limited(row, branch.cell or branch.drive.cell, branch.limits))
                self._cells.append(branch.cell)

    def _fixed_driver(self, branch: Branch, slew_factor: float) -> Array:
        if branch.cell and branch.gate and branch.gate.stands_for:
            return library.without_own_delay(library.timed_cell(branch.cell, branch.gate.stands_for.pin, branch.pin))
        if branch.cell and branch.gate:
            return library.timed_cell(branch.cell, branch.gate.pin, branch.pin)
        if branch.cell:
            row = library.timed_cell(branch.cell, None, branch.pin)
        else:
            row = library.port_cell(branch.drive, slew_factor)
        # If nothing says how strong it is, load on it seems free: ask it for one pin, within a buffer's load.
        if is_unknown := library.resistance(row) <= 0:
            row["max_load"] = min(row["max_load"][0], self.usual_load)
        if self.root_sizes[1] or is_unknown:
            self._spare_the_driver(row, branch)
        return row

    def _spare_the_driver(self, row: Array, branch: Branch) -> None:
        """Have a driver drive one pin for each domain that needs its own, and the loads that stay."""
        if not branch.frozen:
            stays = [load.stays or load.role is Role.PORT for load in branch.loads]
            domains = {OUTSIDE if load.is_guest else load.domain for load in branch.loads if load.role is not Role.PORT}
            row["max_fanout"] = min(row["max_fanout"][0], max(len(domains), 1) + sum(stays))

    def _describe_edges(self, wishes: Array, branches: Array) -> None:
        """Which edge of the source each load acts on, and how far its pulses may shrink."""
        on_fall = functools.cache(_acts_on_fall)
        for branch, inverted in zip(self.network.branches, branches["inverted"].tolist(), strict=True):
            if not branch.loads:
                continue
            loads = wishes[self.number(branch.loads[0]) :][: len(branch.loads)]
            loads["on_fall"] = [on_fall(load.cell, load.pin) ^ inverted for load in branch.loads]
            high, low = np.array([load.min_pulse_width for load in branch.loads]).T[:: -1 if inverted else 1]
            # A limit that the clock breaks where it is defined is not the tree's to mend.
            loads["least_duty"] = np.where(high <= branch.pulses[0], LIMIT_SHARE * (high - branch.pulses[0]), -np.inf)
            loads["most_duty"] = np.where(low <= branch.pulses[1], LIMIT_SHARE * (branch.pulses[1] - low), np.inf)

    def _limited(self, row: Array, cell: Cell | None, own: Limits) -> Array:
        """The row of a driver, under the limits on the design, on its library cell and on itself."""
        by_cell = self.network.cell_limits.get(cell.name, _FREE) if cell else _FREE
        weight = library.fanout_load(cell or self.kit.buffers[0].cell)
        for limits in (self.network.limits, by_cell, own):
            row["max_load"] = min(row["max_load"][0], limits.load)
            row["max_fanout"] = min(row["max_fanout"][0], limits.fanout / weight)
        row["max_out_slew"] = min(row["max_out_slew"][0], own.slew)
        return row

    def _cells_with_reserve(self) -> Array:
        cells = np.concatenate(self._rows)
        cells["max_fanout"] = np.floor(np.clip(cells["max_fanout"], 1, MAX_FANOUT))
        for limit in ("max_load", "max_slew", "max_out_slew"):
            cells[limit] *= LIMIT_SHARE
        return cells


def _slew_of_fork(cell: Array) -> float:
    slew = 0.0
    for _ in range(3):
        slew = look_up(cell, SLEW, slew, 2.5 * cell["capacitance"])
    return slew if math.isfinite(slew) else math.inf


def _acts_on_fall(cell: Cell | None, pin: str) -> bool:
    kinds = {arc.kind for arc in cell.arcs if arc.from_pin == pin} if cell else set()
    return "falling_edge" in kinds and "rising_edge" not in kinds
