"""Put a clock tree in the design."""

import collections
import functools
import itertools
import re
from collections.abc import Sequence

from espalier.checks.clock_sources import ClockNet, loads_by_source
from espalier.core.errors import Declined, HostError
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.clock_network import OUTSIDE, Branch, ClockNetwork, Load
from espalier.model.clock_tree import ClockTree, Driver, Placement


class ClockWriter:
    """The design's clock network, which each tree written replaces."""

    def __init__(self, host: Host, network: ClockNetwork) -> None:
        self._host, self._network = host, network
        self._written = ClockTree()
        self._names: dict[int, tuple[str, str]] = {}  # of each buffer and of its net
        self._made: dict[tuple[int, Branch, int], tuple[str, str]] = {}  # the same, by its branch and domain too
        self._placed: dict[object, tuple[object, ...]] = {}
        self._unwanted: list[tuple[str, str]] = []
        self._connected: dict[tuple[str, str], str] = {(load.instance, load.pin): load.net for load in network.loads}
        self._connected |= {(old.instance, old.pin): old.net for old in network.old_buffers}
        self._module = functools.cache(self._common_module)
        # At once, since the host estimates a trunk's wire by the clock layer's RC only if it is marked.
        host.call("espalier::host::mark_clock_nets", self.nets())

    def nets(self) -> list[str]:
        """The nets of the tree as last written."""
        return [*map(self.net, self._network.branches), *map(self.net, self._written.branches)]

    def net(self, driver: Driver) -> str:
        """The name of the net that a driver drives."""
        return driver.net if isinstance(driver, Branch) else self._names[driver][1]

    def finish(self) -> None:
        """Put the buffers in their domains, and have those that are no longer wanted removed."""
        host, old, wanted = self._host, self._network.old_buffers, {*self._names.values()}
        self._join_domains()
        self._unwanted = [names for names in self._made.values() if names not in wanted]
        self._unwanted += [(buffer.instance, buffer.net) for buffer in old]
        host.call("espalier::host::destroy_cells", [cell for cell, _ in self._unwanted])
        if self._written.overlaps:
            try:
                host.call("espalier::host::legalise")
            except HostError as error:
                raise Declined(
                    f"The rows have no room for the clock buffers ({error}). Enlarge the core.", 122
                ) from None
        if self._network.is_hierarchical:
            host.on_commit("espalier::host::wire_through_modules", self.nets())

    def drop_routes(self, routed: Sequence[str]) -> int:
        """Have the unwanted nets removed, and the routes of those that have changed since `routed` was read.

        Returns how many nets that leaves without routes. Call it last: nothing brings a wire back.
        """
        host, unwanted = self._host, [net for _, net in self._unwanted if net]
        changed = host.call_list("espalier::host::changed_nets", routed) if routed else []
        host.on_commit("espalier::host::unroute_nets", changed, unwanted)
        return len({*changed} - {*unwanted})

    def _join_domains(self) -> None:
        domains, tree = self._network.domains, self._written
        members = collections.defaultdict(list)
        for number in tree.branches:
            members[self._domain(tree, number)].append(self._names[number][0])
        supplies = {net for domain in domains for net in domain.supplies.values()}
        for number, names in members.items():
            domain = domains[number]
            own, foreign = [*itertools.chain(*domain.supplies.items())], sorted(supplies - {*domain.supplies.values()})
            self._host.call("espalier::host::join_domain", names, domain.group, domain.region, own, foreign)

    def _domain(self, tree: ClockTree, buffer: int) -> int:
        return self._network.domain_at(tree.placements[buffer].x, tree.placements[buffer].y)

    def space(self, drivers: Sequence[Driver]) -> None:
        """Have these drivers' nets spaced widely, in place of those of an earlier tree."""
        kept = [branch.net for branch in self._network.branches if not branch.frozen]
        self._host.on_commit("espalier::host::space_clock_nets", [*map(self.net, drivers)], kept)

    def _common_module(self, branch: Branch, domain: int) -> str:
        """Where a branch's buffers go: the lowest module that holds all the loads that their domain may feed."""
        cells = [load.instance for load in branch.loads if domain in (OUTSIDE, load.domain)]
        return self._host.call("espalier::host::common_module", cells) if self._network.is_hierarchical else ""

    def pin_name(self, pin: Load | int | None) -> str:
        """The name of a load, or of a buffer's input."""
        assert pin is not None
        return pin.name if isinstance(pin, Load) else "/".join(self._input(pin))

    def output_name(self, driver: Driver) -> str:
        """The name of a driver's output."""
        if isinstance(driver, Branch):
            return f"{driver.instance}/{driver.pin}"
        return f"{self._names[driver][0]}/{self._written.placements[driver].cell.outputs[0].name}"

    def write(self, tree: ClockTree) -> None:
        """Make only the changes from the last tree."""
        keys = [(number, branch, self._domain(tree, number)) for number, branch in tree.branches.items()]
        fresh, words = [key for key in keys if key not in self._made], []
        for number, branch, domain in fresh:
            cell = tree.placements[number].cell
            words += [self._module(branch, domain), _stem(branch), cell.name, cell.outputs[0].name]
        made = self._host.call_list("espalier::host::create_clock_buffers", words)
        self._made |= zip(fresh, zip(made[::2], made[1::2], strict=True), strict=True)
        self._names, self._written = {key[0]: self._made[key] for key in keys}, tree

        places = [self._place(*each) for each in tree.placements.items()]
        moved = [word for place in places if self._placed.get(place[0]) != place for word in place]
        self._host.call("espalier::host::place_clock_cells", moved)
        self._placed |= {place[0]: place for place in places}

        wanted = dict.fromkeys(self._connected, "")
        for pin, driver in tree.parents.items():
            wanted[(pin.instance, pin.pin) if isinstance(pin, Load) else self._input(pin)] = self.net(driver)
        changed = [word for pin, net in wanted.items() if self._connected.get(pin) != net for word in (*pin, net)]
        self._host.call("espalier::host::connect_clock_pins", changed)
        self._connected = wanted
        if changed and any(branch.is_shared for branch in self._network.branches):
            self._host.call("espalier::host::rebuild_timing_graph")

    def _input(self, buffer: int) -> tuple[str, str]:
        return self._names[buffer][0], self._written.placements[buffer].cell.inputs[0].name

    def _place(self, driver: Driver, place: Placement) -> tuple[object, ...]:
        name = driver.instance if isinstance(driver, Branch) else self._names[driver][0]
        return name, place.cell.name, place.x, place.y, place.orientation


def routed_nets(host: Host) -> list[str]:
    return host.call_list("espalier::host::routed_nets")


def prepare_placement(host: Host) -> int:
    """Remove the fillers, whose number is returned, and legalise.

    Every flow legalises after this step, which can flip a mirrored register and so move its pin by its width.
    """
    if unplaced := host.call_list("espalier::host::unplaced_cells"):
        raise Declined(
            f"{len(unplaced)} cells are not placed, {unplaced[0]} among them. Run global_placement first.", 104
        )
    fillers = host.call_list("espalier::host::filler_cells")
    host.call("espalier::host::destroy_cells", fillers)
    try:
        if host.call_list("odb::dbBlock_getRows", host.call("ord::get_db_block")):
            host.call("espalier::host::legalise")
    except HostError as error:
        if "DPL-0386" in str(error):
            raise Declined("A port has no place. Run place_pins first.", 101) from None
        raise Declined(f"The placement cannot be made legal ({error}). Mend it, or enlarge the core.", 146) from None
    return len(fillers)


def sources_of_pins(host: Host, network: ClockNetwork) -> dict[str, str]:
    sources, nets = [branch.net for branch in network.branches], {}
    for name, *lists in map(tcl_list.split, host.call_list("espalier::host::buffered_nets", sources)):
        drivers, loads, buffered = map(tcl_list.split, lists)
        beyond = {pin: net or None for pin, net in zip(buffered[::2], buffered[1::2], strict=True)}
        nets[name] = ClockNet(drivers, loads, beyond)
    return loads_by_source(nets, sources)


def _stem(branch: Branch) -> str:
    return re.sub(r"\W+", "_", branch.net, flags=re.ASCII).strip("_")[-60:] or "clock"
