"""Repair hold with the least area of delay cells, at all corners at once.

Every pin on a failing path has a cost: that of the cheapest chain of cells which would make up its slack at every
corner without making setup worse. A minimum cut of those pins then mends all paths for the least cost, and so shares
cells between endpoints wherever that pays. What the estimates miss is left to another pass, and what they overdo is
trimmed on the timer.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from espalier.core.arrays import Bools, Floats, Ints
from espalier.optimise import params
from espalier.optimise.design import Design
from espalier.timing.graph import NONE
from espalier.timing.path_credit import list_edges

_COST_STEPS = 16  # to the cheapest buffer, since a flow takes whole numbers
_PARTIAL, _NONE_FITS, _UNCUT = 30, 300, 10**8  # in cheapest buffers, and in steps
_LONGEST_CHAIN = 32


class _Fixes(NamedTuple):
    """By pin: a cost, and `count` of the cell `first` before one `last`. At a count of -1, a buffer becomes `last`."""

    costs: Floats
    firsts: Ints
    counts: Ints
    lasts: Ints


def repair_hold(design: Design) -> None:
    """Afterwards hold fails only where no pin may take a buffer, or setup, the rows or the user's cap leave no room."""
    if design.timer.slacks[::2].min(initial=0.0) < 0:
        _HoldRepair(design).run()


class _HoldRepair:
    def __init__(self, design: Design) -> None:
        self._design, self._timer, self._graph = design, design.timer, design.timer.graph
        self._cells = self._delay_cells()
        self._costs = design.search.cells["cost"][self._cells]
        self._added: list[int] = []
        self._most = design.goals.hold_buffer_share * len(design.timer.netlist.cells)
        self._no_room = np.zeros(len(self._graph.pins), bool)
        self._least_setup = (
            -np.inf if design.goals.allow_setup_violations else design.timer.slacks[1::2].min(initial=0.0)
        )

    def run(self) -> None:
        timer = self._timer
        for _ in range(params.HOLD_PASSES):
            mark, slacks = (timer.mark(), self._no_room.sum()), self._slacks()
            if timer.slacks[::2].min() >= 0:
                break
            pins = np.flatnonzero((slacks[::2] < 0).any(axis=(0, 2)) & self._is_live())
            fixes = self._fixes(pins, slacks)
            self._apply(pins, fixes, self._minimum_cut(pins, fixes.costs), slacks)
            timer.credit_common_paths()
            if (timer.mark(), self._no_room.sum()) == mark:
                break
        self._trim()
        timer.credit_common_paths()

    def _slacks(self) -> Floats:
        return self._timer.pin_slacks(range(len(self._graph.corners)))

    def _is_live(self) -> Bools:
        pins = self._timer.pins
        return (self._timer.instances["cell"][pins["instance"]] != NONE) & (pins["net"] != NONE)

    def _delay_cells(self) -> Ints:
        """The buffers that no cheaper one outdoes in delay, the cheapest first."""
        cells, capacitances = self._design.search.buffers, self._graph.capacitances
        load = 3 * capacitances[0, self._graph.cells["first_port"][cells[0]], 0]
        slews = self._graph.times["slew"][:, self._graph.ends["pin"]].mean(axis=1, keepdims=True)
        delays = self._delays(cells, slews, np.full(slews.shape, load))[0, :, ::2].min(axis=1)
        is_slowest = (delays >= np.maximum.accumulate(delays)).any(axis=1)
        return cells[is_slowest]

    def _delays(self, cells: Ints, slews: Floats, loads: Floats, table: str = "delay") -> Floats:
        """By [pin, cell, analysis, edge], for slews and loads by [analysis, pin, edge]."""
        found = np.zeros((slews.shape[1], len(cells), len(slews), 2))
        for at, cell in enumerate(cells.tolist()):
            for (analysis, edge), derate in np.ndenumerate(self._graph.corners["cell_derate"]):
                arcs = self._timer.library.kinds[cell].corners[analysis // 2].arcs
                look_up = next(each for arc in arcs if (each := getattr(arc, table)[edge]))
                scale = abs(derate) if table == "delay" else 1.0
                found[:, at, analysis, edge] = scale * look_up(slews[analysis, :, edge], loads[analysis, :, edge])
        return found

    def _fixes(self, pins: Ints, slacks: Floats) -> _Fixes:
        timer, graph, cells = self._timer, self._graph, self._cells
        nets, slews = timer.pins["net"][pins], graph.times["slew"][:, pins]
        drivers, needs = timer.nets["driver"][nets], -slacks[::2, pins].transpose(1, 0, 2)[:, None]
        is_driver, whole = drivers == pins, graph.times["load"][:, drivers]
        own = graph.capacitances[:, timer.pins["port"][pins]]
        stub = 2 * self._design.freedom.rows.height * timer.nets["capacitance"][-1]
        light = np.zeros_like(own) + stub + graph.capacitances[:, None, graph.cells["first_port"][cells[0]]]
        loads = np.where(is_driver[:, None], whole, own + stub)
        lasts, firsts = self._delays(cells, slews, loads), self._delays(cells, slews, light)
        relief = self._design.search.nets["delay_per_load"][nets, None] * (loads - light) * is_driver[:, None]
        rooms = self._setup_rooms(pins, slacks).transpose(1, 0, 2)[:, None]
        is_strong = self._can_drive(nets, slews, loads, is_driver)
        alone = lasts - 0.5 * relief.transpose(1, 0, 2)[:, None]

        # Chains are by [pin, first cell, last cell].
        counts = np.ceil((needs[:, None] - alone[:, None, :, ::2]) / firsts[:, :, None, ::2].clip(1e-3)).max(
            axis=(3, 4)
        )
        counts = counts.clip(0, _LONGEST_CHAIN)
        late = counts[..., None, None] * firsts[:, :, None, 1::2] + alone[:, None, :, 1::2]
        costs = counts * self._costs[:, None] + self._costs
        costs[~((late <= rooms[:, None]).all(axis=(3, 4)) & is_strong[:, None])] = np.inf
        first, last = np.unravel_index(costs.reshape(len(pins), -1).argmin(axis=1), costs.shape[1:])
        rows = np.arange(len(pins))
        fixes = _Fixes(costs[rows, first, last], cells[first], counts[rows, first, last].astype(int), cells[last])

        fits = (alone[:, :, 1::2] <= rooms).all(axis=(2, 3)) & is_strong
        partial = np.isinf(fixes.costs) & fits.any(axis=1)
        fixes.costs[partial], fixes.counts[partial] = _PARTIAL * self._design.buffer_cost, 0
        fixes.lasts[partial] = cells[len(cells) - 1 - fits[partial, ::-1].argmax(axis=1)]
        is_locked = np.where(
            is_driver, self._design.search.nets["is_locked"][nets], self._design.freedom.locked_nets[nets]
        )
        fixes.costs[is_locked | self._design.search.pins["is_locked"][pins]] = np.inf
        self._add_resizes(pins, fixes, loads, needs, rooms, is_strong & is_driver[:, None], slacks)
        fixes.costs[self._no_room[pins]] = np.inf
        return fixes

    def _setup_rooms(self, pins: Ints, slacks: Floats) -> Floats:
        """By [corner, pin, edge]. A buffer after a driver delays only the sinks that fail hold."""
        nets, rooms = self._timer.pins["net"][pins], slacks[1::2, pins] - self._least_setup
        is_sink = self._timer.nets["driver"][nets] != pins
        by_net = np.full((len(self._graph.nets), len(rooms), 2), np.inf)
        np.minimum.at(by_net, nets[is_sink], rooms[:, is_sink].transpose(1, 0, 2))
        return np.where(is_sink[:, None], rooms, by_net[nets].transpose(1, 0, 2))

    def _can_drive(self, nets: Ints, slews: Floats, loads: Floats, is_driver: Bools) -> Bools:
        graph, run = self._graph, self._design.run
        ports = graph.ports[graph.cells["first_port"][self._cells] + 1]
        max_slews = np.minimum(np.minimum(graph.nets["max_slew"][nets, None], ports["max_slew"]), run.max_slew)
        is_sharp = self._delays(self._cells, slews, loads, "slew").max(axis=(2, 3)) <= params.MOST_FILL * max_slews
        is_light = loads.max(axis=(0, 2))[:, None] <= params.MOST_FILL * np.minimum(ports["max_load"], run.max_load)
        return is_sharp & is_light & ((graph.nets["fanout"][nets] * is_driver)[:, None] <= ports["max_fanout"])

    def _add_resizes(
        self, pins: Ints, fixes: _Fixes, loads: Floats, needs: Floats, rooms: Floats, may: Bools, slacks: Floats
    ) -> None:
        """A buffer that is there already may become a slower one."""
        graph, design = self._graph, self._design
        instances = self._timer.pins["instance"][pins]
        own = self._timer.instances["cell"][instances]
        may = may & (graph.cells["is_buffer"][own] & design.rights["may_resize"][instances])[:, None]
        for row in np.flatnonzero(may.any(axis=1)).tolist():
            may[row] &= np.isin(self._cells, design.freedom.sizes[own[row]])
        rows = np.flatnonzero(may.any(axis=1))
        now = np.abs(graph.delays[:, self._timer.instances["first_delay"][instances[rows], None] + [0, 1]])
        gains = (
            self._delays(self._cells, graph.times["slew"][:, pins[rows] - 1], loads[:, rows])
            - now.transpose(1, 0, 2)[:, None]
        )
        room = (slacks[1::2, pins[rows]] - self._least_setup).transpose(1, 0, 2)[:, None]
        works = (
            may[rows]
            & (gains[:, :, ::2] >= needs[rows]).all(axis=(2, 3))
            & (gains[:, :, 1::2] <= room).all(axis=(2, 3))
        )
        costs = np.where(works, (self._costs - design.search.cells["cost"][own[rows], None]).clip(0), np.inf)
        is_better = costs.min(axis=1, initial=np.inf) < fixes.costs[rows]
        rows, best = rows[is_better], costs[is_better].argmin(axis=1)
        fixes.costs[rows], fixes.counts[rows], fixes.lasts[rows] = costs[is_better].min(axis=1), -1, self._cells[best]

    def _minimum_cut(self, pins: Ints, costs: Floats) -> Ints:
        """Places in `pins`. Of equal cuts it takes the one nearest to the endpoints, where fewest other paths pass."""
        graph, count = self._graph, len(pins)
        places = np.full(len(graph.pins), NONE)
        places[pins] = np.arange(count)
        source, sink, order = 2 * count, 2 * count + 1, self._timer.order()
        ends = places[graph.ends["pin"][self._timer.slacks[::2].min(axis=0) < 0]]
        links = [np.c_[ends + count, np.full(len(ends), sink)][ends != NONE]]
        for analysis in range(0, len(graph.corners), 2):
            edges = list_edges(graph, order, analysis)
            edges = edges.rows(places[edges.heads >> 1] != NONE)
            arrivals, required = (
                times[analysis].reshape(-1, times.shape[3]) for times in (graph.arrivals, graph.required)
            )
            fails = (required[edges.heads] - arrivals[edges.tails]).min(axis=1) < edges.delays
            edges = edges.rows(edges.are_launches | fails & (places[edges.tails >> 1] != NONE))
            links.append(
                np.c_[np.where(edges.are_launches, source, places[edges.tails >> 1] + count), places[edges.heads >> 1]]
            )
        tails, heads = np.unique(np.concatenate(links), axis=0).T
        steps = np.ceil(_COST_STEPS * np.minimum(costs / self._design.buffer_cost, _NONE_FITS) + 0.5)
        inside = np.arange(count)
        capacities = np.r_[np.full(len(tails), _UNCUT), steps].astype(np.int32)
        network = sparse.csr_array(
            (capacities, (np.r_[tails, inside], np.r_[heads, inside + count])), shape=(sink + 1, sink + 1)
        )
        left = (network - csgraph.maximum_flow(network, source, sink).flow) > 0
        is_behind = np.zeros(sink + 1, bool)
        is_behind[csgraph.breadth_first_order(left.T, sink, return_predecessors=False)] = True
        return np.flatnonzero(~is_behind[:count] & is_behind[count:source] & np.isfinite(costs))

    def _apply(self, pins: Ints, fixes: _Fixes, cut: Ints, slacks: Floats) -> None:
        design, timer = self._design, self._timer
        for at in cut.tolist():
            pin, count, last = int(pins[at]), int(fixes.counts[at]), int(fixes.lasts[at])
            net = int(timer.pins["net"][pin])
            if count < 0:
                self._no_room[pin] = not design.resize(
                    int(timer.pins["instance"][pin]), last, np.inf, params.HOLD_REACH
                )
                continue
            sinks = [pin] if timer.nets["driver"][net] != pin else timer.sinks_of(net)
            sinks = [
                sink for sink in sinks if slacks[::2, sink].min() < 0 and not design.search.pins["is_locked"][sink]
            ]
            for cell in [int(fixes.firsts[at])] * count + [last]:
                is_allowed = sinks and len(design.hold_buffers) < self._most
                point = timer.point_of(pin)
                added = design.add_buffer(cell, net, sinks, point, np.inf, params.HOLD_REACH) if is_allowed else NONE
                if added == NONE:
                    self._no_room[pin] = True
                    break
                self._added.append(added)
                design.hold_buffers.append(added)
                net = int(timer.pins["net"][timer.pins_of(added)[1]])

    def _trim(self) -> None:
        """Take out each new buffer, or else make it the cheapest cell, that leaves hold and setup as they are."""
        design, timer, graph = self._design, self._timer, self._graph
        slacks, costs = self._slacks()[::2].min(axis=(0, 2)), design.search.cells["cost"]
        missed, least_setup = self._missed(), min(self._least_setup, timer.slacks[1::2].min())
        trials = params.HOLD_TRIMS
        for instance in reversed(self._added):
            own, output = timer.instances["cell"][instance], timer.pins_of(instance)[1]
            delay = -graph.delays[::2, timer.instances["first_delay"][instance]].max()
            if slacks[output] < delay / 8 or trials <= 0:
                continue
            may_go = slacks[output] > delay / 2 and design.rights["may_remove"][instance]
            for cell in [NONE] * bool(may_go) + [cell for cell in self._cells.tolist() if costs[cell] < costs[own]]:
                mark, broken, trials = timer.mark(), design.limits_near(output), trials - 1
                above = int(timer.nets["driver"][timer.pins["net"][output - 1]])
                broken += design.limits_near(above)
                if cell == NONE:
                    design.remove_buffer(instance)
                else:
                    design.resize(instance, cell, np.inf)
                timer.update()
                is_legal = design.limits_near(above) + (cell != NONE and design.limits_near(output)) <= broken
                if is_legal and self._missed() <= missed + 1e-3 and timer.slacks[1::2].min() >= least_setup:
                    break
                timer.undo(mark)
                timer.update()

    def _missed(self) -> float:
        return float(-self._timer.slacks[::2].min(axis=0).clip(max=0).sum())
