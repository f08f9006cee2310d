"""A design under repair: its timer, what may be done to each part, and the edits that keep both in step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.ragged import offsets_of
from espalier.model.clock_network import Limits
from espalier.optimise import params
from espalier.optimise.energy import energy_tables
from espalier.optimise.placement import Place, Placer, Rows
from espalier.optimise.power import dynamic_cost
from espalier.optimise.state import CellCost, EdgePrice, Move, NetPrice, PinPrice, Run, Search
from espalier.timing.graph import NONE
from espalier.timing.incremental import LARGE_NET, Timer

_NEW_BUFFER = {"may_resize": True, "may_move": True, "may_swap": False}


@dataclass(frozen=True)
class Goals:
    """What the user asks for. Margins are in ps.

    Attributes:
        endpoint_share: of the failing endpoints, the worst first, whose own slack counts beside the worst.
        hold_buffer_share: the most hold buffers, over the number of instances.
        max_utilisation: the share of the core that cells may fill.
        kinds: the moves of `state` that may be made.
    """

    kinds: frozenset[int]
    setup: bool = True
    hold: bool = True
    setup_margin: float = 0.0
    hold_margin: float = 0.0
    allow_setup_violations: bool = False
    may_skew: bool = True
    endpoint_share: float = 1.0
    hold_buffer_share: float = 0.2
    max_utilisation: float = 1.0
    effort: float = 1.0
    max_sweeps: int = 10_000


@dataclass(frozen=True, eq=False)
class Freedom:
    """What the host allows. The arrays have a row for each of the timer's instances, nets or pins, spares included.

    Attributes:
        sizes: by kind of cell, the others that may replace it.
        twins: by port of the library, a number that is equal for interchangeable inputs of a cell.
        crossing_nets: those between zones, which may take only a hold buffer, at one sink and in that sink's zone.
        stays: the instances that must not move, even to make the placement legal.
        clock_pins, tree_buffers: the pins that may move between the nets which those buffers join.
        loose_buffers: those of them that may go, once they drive nothing.
        core_area: in um2.
        activities: by net, its transitions in a second.
    """

    sizes: Sequence[Sequence[int]]
    buffers: Sequence[int]
    twins: Array
    rights: Array
    stays: Bools
    clock_pins: Ints
    tree_buffers: Bools
    loose_buffers: Bools
    locked_nets: Bools
    crossing_nets: Bools
    port_nets: Bools
    locked_pins: Bools
    activities: Floats
    rows: Rows
    limits: Limits
    core_area: float
    other_area: float  # of the cells that the timer does not have


class Design:
    """`period` is the shortest of any clock. `cost` is that of the cells, the capacitance and the power."""

    def __init__(self, timer: Timer, freedom: Freedom, goals: Goals, period: float, *, is_routed: bool) -> None:
        self.timer, self.freedom, self.goals, self.period, self.is_routed = timer, freedom, goals, period, is_routed
        graph, library = timer.graph, timer.library
        self.areas = library.cells["width"] * library.cells["height"]
        cells = self._cell_costs()
        pins, nets = records.zeros(len(graph.pins), PinPrice), records.zeros(len(graph.nets), NetPrice)
        pins["is_locked"], pins["twins"] = freedom.locked_pins, freedom.twins[timer.pins["port"]]
        nets["is_locked"], nets["has_port"] = freedom.locked_nets | freedom.crossing_nets, freedom.port_nets
        self.search = Search(
            records.zeros(1, Run),
            records.zeros(1, Move),
            cells,
            np.array([cell for sizes in freedom.sizes for cell in sizes], np.int64),
            np.array(sorted(freedom.buffers, key=lambda cell: cells["cost"][cell]), np.int64),
            *energy_tables(library),
            freedom.rights,
            nets,
            pins,
            records.zeros(2 * len(pins), EdgePrice).reshape(-1, 2),
            np.zeros((len(pins), 2, 4)),
            np.zeros((len(pins), 2, 4)),
            np.zeros(4 * LARGE_NET, np.int64),
            np.zeros(4 * LARGE_NET),
            np.zeros(4 * LARGE_NET, np.int64),
        )
        self.run, self.rights = (
            self.search.runs[0],
            {name: freedom.rights[name] for name in freedom.rights.dtype.names or ()},
        )
        self.buffer_cost = float(cells["cost"][self.search.buffers[0]])
        self.run.max_slew, self.run.max_load, self.run.max_fanout = (
            freedom.limits.slew,
            freedom.limits.load,
            freedom.limits.fanout,
        )
        self.run.load_price, self.run.hold_price = (
            params.CAPACITANCE / self._load(),
            params.HOLD_BUFFERS * self.buffer_cost,
        )
        self.run.limit_price = params.LIMIT * self.buffer_cost
        self.run.near_limit = params.ROUTED_NEAR_LIMIT if is_routed else params.NEAR_LIMIT
        self.power_analysis = 2 * int(timer.slacks[1::2].min(axis=1, initial=np.inf).argmin()) + 1
        self._price_energy()
        self.placer = Placer(timer, freedom.rows, freedom.rights, cells["sites"])
        slews = graph.times["slew"][1, graph.ends["pin"]]
        self.usual_slew = float(np.median(slews[slews > 0])) if slews.any() else 1.0
        self.trials = max(params.TRIAL_WORK // len(timer.netlist.cells), params.LEAST_TRIALS)  # for each kind of move
        self.hold_buffers: list[int] = []
        self._room = np.array([goals.max_utilisation * freedom.core_area - self.area()])

    def area(self) -> float:
        """Of all cells, in um2."""
        cells = self.timer.instances["cell"]
        return float(self.areas[cells[cells != NONE]].sum()) + self.freedom.other_area

    def cost(self) -> float:
        """As of the timer's last update."""
        cells = self.timer.instances["cell"]
        power = dynamic_cost(self.timer.graph, self.search, self.power_analysis)
        return float(self.search.cells["cost"][cells[cells != NONE]].sum() + self.run.load_price * self._load() + power)

    def lateness(self, slacks: Floats) -> float:
        """The cost of these setup slacks, one for each endpoint."""
        misses = np.sort(-slacks[slacks < 0])[::-1]
        counted = misses[: round(self.goals.endpoint_share * len(misses))].sum()
        return float(params.WNS * misses.max(initial=0.0) + params.TNS * counted / max(len(slacks), 1)) / self.period

    def hold_costs(self, slacks: Floats) -> Floats:
        """About what mending each hold slack takes: a buffer, and one more for each usual slew that it is short."""
        return self.buffer_cost * ((slacks < 0) + np.maximum(-slacks, 0) / self.usual_slew)

    def limits_cost(self, analyses: Sequence[int] = ()) -> float:
        """Of the data nets that are over a limit on slew or load, or near it with no routes yet.

        The analysis is the one in hand, if none is given.
        """
        timer, run, fill = self.timer, self.run, 1.0 if self.is_routed else params.NEAR_LIMIT
        times, ports, pins = timer.graph.times[[*analyses] or [run.analysis]], timer.graph.ports, timer.pins
        is_data = (pins["net"] != NONE) & (timer.instances["cell"][pins["instance"]] != NONE)
        is_data &= ~timer.nets["is_clock"][pins["net"]]
        slews, loads = (np.maximum(*times[name].max(axis=0).T) / fill for name in ("slew", "load"))
        is_over = slews > np.minimum(timer.nets["max_slew"][pins["net"]], run.max_slew)
        is_over |= ports["is_output"][pins["port"]] & (loads > ports["max_load"].clip(max=run.max_load)[pins["port"]])
        return float(run.limit_price * len(np.unique(pins["net"][is_over & is_data])))

    def fanout_limit(self, driver: int) -> float:
        """The least of the library's and the design's."""
        return float(min(self.timer.graph.ports["max_fanout"][self.timer.pins["port"][driver]], self.run.max_fanout))

    def limits_near(self, driver: int, fill: float = params.MOST_FILL) -> int:
        """Of a driver's three limits, how many it is over, or for slew and load has past this share, at any corner."""
        graph, run = self.timer.graph, self.run
        net, port = graph.nets[graph.pins["net"][driver]], graph.ports[graph.pins["port"][driver]]
        is_slow = graph.times["slew"][:, driver].max() > fill * min(net.max_slew, run.max_slew)
        is_heavy = graph.times["load"][:, driver].max() > fill * min(port.max_load, run.max_load)
        return int(is_slow) + int(is_heavy) + int(net.fanout > self.fanout_limit(driver))

    def resize(self, instance: int, cell: int, most: float, reach: int = params.REACH) -> bool:
        """Each of these edits is made only if a legal place costs less than `most`, and says whether it was."""
        timer = self.timer
        own, x, y = (timer.instances[name][instance] for name in ("cell", "x", "y"))
        x += (timer.library.cells["width"][own] - timer.library.cells["width"][cell]) / 2
        if not (place := self._find(instance, cell, x, y, most, reach)) or not self._take(
            self.areas[cell] - self.areas[own]
        ):
            return False
        self.placer.lift(instance)
        timer.resize(instance, cell)
        self.placer.put(instance, place)
        return True

    def move(self, instance: int, x: float, y: float, most: float) -> bool:
        """Move an instance's lower left corner to about here."""
        place = self._find(instance, int(self.timer.instances["cell"][instance]), x, y, most, params.REACH)
        if not place or (place.row, place.site) == (self.rights["row"][instance], self.rights["site"][instance]):
            return False
        self.placer.lift(instance)
        self.placer.put(instance, place)
        return True

    def add_buffer(
        self, cell: int, net: int, sinks: Sequence[int], point: tuple[float, float], most: float, reach: int
    ) -> int:
        """With its middle near a point. Returns the new instance, or NONE."""
        timer, rights, nets, size = self.timer, self.rights, self.search.nets, self.timer.library.cells[cell]
        zones = rights["zone"][timer.pins["instance"][[*sinks, timer.nets["driver"][net]]]]
        zone = int(zones[zones != NONE][0])  # a port has none
        price = float(nets["load_price"][net] * timer.nets["capacitance"][net])
        place = self.placer.find(
            NONE, cell, point[0] - size.width / 2, point[1] - size.height / 2, zone, price, most, reach
        )
        if not place or not timer.spares or not self._take(self.areas[cell]):
            return NONE
        instance = timer.add_buffer(cell, net, sinks)
        self.placer.put(instance, place)
        source, output = timer.pins_of(instance)
        has_port = bool(
            (timer.library.cells["width"][timer.instances["cell"][timer.pins["instance"][sinks]]] == 0).any()
        )
        nets["has_port"][timer.pins["net"][output]], nets["is_locked"][timer.pins["net"][output]] = (
            has_port,
            nets["is_locked"][net],
        )
        nets["energy_price"][timer.pins["net"][output]] = nets["energy_price"][net]
        values = {
            "zone": zone,
            "drives_port": has_port,
            "may_remove": not nets["has_port"][net],
            "distance_price": price,
        }
        for name, value in (_NEW_BUFFER | values).items():
            rights[name][instance] = value
        self.search.pins["hold_slack"][[source, output]] = self.search.pins["hold_slack"][sinks].min()
        self.search.history[source] = 0.0
        return instance

    def remove_buffer(self, instance: int) -> None:
        """Take a buffer out."""
        self._take(-self.areas[self.timer.instances["cell"][instance]])
        self.placer.lift(instance)
        self.timer.remove_buffer(instance)

    def swap_pins(self, one: int, other: int) -> None:
        """The signals take their multipliers with them."""
        self.timer.swap_pins(one, other)
        for array in (self.search.history, self.search.pins["hold_slack"]):
            array[[one, other]] = array[[other, one]]

    def _find(self, instance: int, cell: int, x: float, y: float, most: float, reach: int) -> Place | None:
        zone, price = int(self.rights["zone"][instance]), float(self.rights["distance_price"][instance])
        return self.placer.find(instance, cell, x, y, zone, price, most, reach)

    def _take(self, area: float) -> bool:
        if area > max(self._room[0], 0.0):
            return False
        self.timer.assign(self._room, 0, self._room[0] - area)
        return True

    def _price_energy(self) -> None:
        library, prices = self.timer.library, self.search.nets["energy_price"]
        self.run.energy_per_load = library.kinds[self.search.buffers[0]].cell.library.voltage ** 2 / 2
        prices[:] = self.freedom.activities
        total = dynamic_cost(self.timer.graph, self.search, self.power_analysis)
        prices *= params.POWER / total if total > 0 else 0.0

    def _load(self) -> float:
        drivers = self.timer.nets["driver"]
        return float(self.timer.graph.times["load"][1, drivers[drivers != NONE], 0].sum())

    def _cell_costs(self) -> Array:
        library, used = self.timer.library, self.timer.netlist.cells
        cells, leakages = (
            records.zeros(len(library.kinds), CellCost),
            np.array([kind.cell.leakage for kind in library.kinds]),
        )
        used = used[
            library.cells["height"][used] <= 2 * self.freedom.rows.height
        ]  # macros would make all else seem free
        cells["cost"] = self.areas / self.areas[used].sum() + params.LEAKAGE * leakages / (
            leakages[used].sum() or np.inf
        )
        cells["sites"] = np.ceil(library.cells["width"] / self.freedom.rows.pitch - 1e-6)
        offsets = offsets_of([*map(len, self.freedom.sizes)])
        cells["first_size"], cells["end_size"] = offsets[:-1], offsets[1:]
        return cells
