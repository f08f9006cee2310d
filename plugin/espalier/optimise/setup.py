"""Repair setup and give back area, by Lagrangian relaxation.

Each sweep moves the multipliers towards the paths that are late, and then makes every move that lowers the cost of the
cells plus the multipliers times the delays (Flach, Reimann, Posser, Johann and Reis, "Effective method for simultaneous
gate sizing and Vth assignment using Lagrangian relaxation", 2014). A sweep is linear in the design. The best design of
any sweep is kept, so the result is never worse on our timer than the start.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from espalier.core.arrays import Floats, Ints
from espalier.core.heap import new_heap
from espalier.optimise import params, prices
from espalier.optimise.branches import mark_branches
from espalier.optimise.design import Design
from espalier.optimise.state import BUFFER, KINDS, PLACE, REMOVE, RESIZE, REWIRE, SWAP
from espalier.optimise.sweep import next_move
from espalier.timing.graph import NONE
from espalier.timing.propagation import find_required, time_instances

_NO_QUEUE = new_heap(0)
_SURVEY_EVERY = 6  # sweeps between looks at hold, CRPR and the other corners
_LEAST_FLOW = 1e-3  # of all the flow
_LEAST_PRESSURE = 1e-3

Progress = Callable[[int, float, float], None]


class SetupSearch:
    """Keeps its multipliers from one `run` to the next."""

    def __init__(self, design: Design) -> None:
        self._design, self._timer = design, design.timer
        self._history = np.zeros((len(design.timer.graph.ends), 2))
        self._pressure = math.nan  # the share of its weight that the worst slack has now; less once timing is met
        self._sweeps = 0
        self._best = -math.inf  # of the worst slacks in this run

    def run(self, sweeps: int, first_tau: float, progress: Progress | None = None) -> None:
        """`progress` is told each sweep's number, worst slack and area."""
        design, timer = self._design, self._timer
        self._best = -math.inf
        self._survey()
        least, mark, idle = self._cost(), timer.mark(), 0
        for sweep, tau in enumerate(np.geomspace(first_tau, params.LAST_TAU, sweeps) * design.period):
            if sweep and sweep % _SURVEY_EVERY == 0:
                self._survey()
            made = self._sweep(self.price(tau, is_whole=self._sweeps < 2 or self._sweeps % params.WHOLE_EVERY == 0))
            timer.update()
            cost = self._cost()
            if progress:
                progress(sweep + 1, float(timer.slacks[1::2].min(initial=np.inf)), design.area())
            idle = 0 if cost < least - params.WORTHWHILE else idle + 1
            if cost < least:
                least, mark = cost, timer.mark()
            if idle >= params.PATIENCE or (not made and (design.run.worst == 0 or not sweep)):
                break
        timer.undo(mark)
        timer.activate()
        timer.credit_common_paths()

    def price(self, tau: float, *, is_whole: bool = True) -> Ints:
        """Update the multipliers, and price everything. Returns the instances in order of level."""
        design, graph, run = self._design, self._timer.graph, self._design.run
        order, ends = self._timer.order(), graph.ends["pin"]
        find_required(graph, run.analysis, order)
        slacks = (graph.required[run.analysis, ends] - graph.arrivals[run.analysis, ends]).min(axis=2)
        run.tau, run.memory, run.worst = tau, params.MEMORY, slacks.min(initial=0.0)
        run.reserve = params.RESERVE * design.period if run.worst == 0 else 0.0
        self._best = max(self._best, run.worst)
        run.worst, run.tolerance = self._best, params.TOLERANCE * design.period
        run.least_gain = (params.LEAST_ROUTED_GAIN if design.is_routed else params.LEAST_GAIN) * design.buffer_cost
        run.least_flow, run.new_wire = _LEAST_FLOW * params.WNS / design.period, graph.nets["wire_offset"][-1]
        run.quiet_flow = 0.0 if is_whole else params.QUIET * design.buffer_cost / design.usual_slew
        is_placing = not design.is_routed and self._sweeps % params.PLACE_EVERY == 0
        self._sweeps += 1
        kinds = design.goals.kinds - (set() if is_placing else {PLACE})
        run.kinds = sum(1 << kind for kind in kinds)
        prices.price_ends(graph, design.search, self._multipliers(slacks, tau))
        prices.price_instances(graph, design.search, order, True)
        prices.price_distances(graph, design.search, order)
        clocked = self._timer.pins["instance"][graph.ends["clock_pin"][graph.ends["clock_pin"] != NONE]]
        design.rights["distance_price"][clocked] += (
            params.CLOCK_PIN_MOVE * design.buffer_cost / design.placer.rows.height
        )
        return order

    def _multipliers(self, slacks: Floats, tau: float) -> Floats:
        """By [end, edge]: a share of the worst slack's weight, and the weight of its own slack if that is negative."""
        design, worst = self._design, slacks.min(initial=np.inf)
        if worst == np.inf:
            return np.zeros_like(slacks)
        before = float(worst < 0) if math.isnan(self._pressure) else self._pressure
        self._pressure = np.clip(max(before, _LEAST_PRESSURE) * np.exp(np.clip(-worst / tau, -1, 1)), 0, 1)
        history = params.MEMORY * self._history + (slacks - worst) / tau
        self._history = np.minimum(history - history.min(), math.log(slacks.size) + 5)
        shares = np.exp(-self._history) * np.isfinite(slacks)
        own = slacks.min(axis=1, keepdims=True).clip(max=design.period)
        failing = np.sort(own[own < 0])
        counted = failing[: round(design.goals.endpoint_share * len(failing))]
        is_counted = design.goals.endpoint_share == 1 or own <= counted.max(initial=-np.inf)
        by_edge = np.exp((own - slacks) / tau)
        totals = expit(-2 * own / tau) * is_counted * by_edge / by_edge.sum(axis=1, keepdims=True).clip(1)
        return self._pressure * (params.WNS * shares / shares.sum() + params.TNS * totals / len(slacks)) / design.period

    def _survey(self) -> None:
        """Choose the corner to work at, and note each pin's hold slack. A pin with none may have an unchecked path."""
        timer, run = self._timer, self._design.run
        timer.activate()
        timer.credit_common_paths()
        worst = timer.slacks[1::2].min(axis=1, initial=np.inf)
        run.analysis = 2 * int(worst.argmin()) + 1
        hold = timer.pin_slacks(range(0, len(timer.slacks), 2)).min(axis=(0, 2))
        self._design.search.pins["hold_slack"] = np.where(np.isfinite(hold), hold, 0.0)
        near = worst <= min(worst.min(), 0.0) + params.RESERVE * self._design.period
        timer.activate([run.analysis, self._design.power_analysis, *(2 * np.flatnonzero(near) + 1)])
        timer.update()

    def _cost(self) -> float:
        design = self._design
        return design.cost() + design.lateness(self._timer.slacks[1::2].min(axis=0)) + design.limits_cost()

    def _sweep(self, order: Ints) -> int:
        """Returns how many moves it made."""
        graph, search, position, made = self._timer.graph, self._design.search, NONE, 0
        if BUFFER in self._design.goals.kinds:
            mark_branches(self._design)
        while (position := next_move(graph, search, order, position + 1, _NO_QUEUE)) != NONE:
            if self._make(int(order[position // KINDS]), position % KINDS):
                made += 1
                self._follow()
        return made

    def _make(self, instance: int, kind: int) -> bool:
        design, search = self._design, self._design.search
        move = dict(zip(search.moves.dtype.names or (), search.moves.item(0), strict=True))
        most = move["gain"] - design.run.least_gain / 2
        if kind == RESIZE:
            return design.resize(instance, move["cell"], most)
        if kind == PLACE:
            return design.move(instance, move["x"], move["y"], most / 2)
        if kind == BUFFER:
            sinks = search.chosen[: move["count"]].tolist()
            return (
                design.add_buffer(move["cell"], move["other"], sinks, (move["x"], move["y"]), most, params.REACH)
                != NONE
            )
        if kind == REMOVE:
            design.remove_buffer(instance)
        elif kind == REWIRE:
            self._timer.reconnect(move["pin"], move["other"])
        elif kind == SWAP:
            design.swap_pins(move["pin"], move["other"])
        return True

    def _follow(self) -> None:
        """Time and price the drivers of the nets that a move has changed, so that the next moves see it."""
        timer, graph = self._timer, self._timer.graph
        pins = timer.nets["driver"][timer.update_wires()]
        drivers = np.array(
            sorted({*timer.pins["instance"][pins[pins != NONE]].tolist()}, key=timer.instances["level"].item)
        )
        time_instances(graph, drivers, _NO_QUEUE)
        analysis = int(self._design.search.runs["analysis"][0])
        find_required(graph, analysis, drivers)
        prices.price_instances(graph, self._design.search, drivers, False)
