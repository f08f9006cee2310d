"""Put a clock tree in the design."""

import functools
import re
from collections.abc import Sequence

from espalier.host.connection import Host
from espalier.model.clock_network import Branch, ClockNetwork, Load
from espalier.model.clock_tree import ClockTree, Driver, Placement


class ClockWriter:
    """The design's clock network, which each tree written replaces."""

    def __init__(self, host: Host, network: ClockNetwork) -> None:
        self._host, self._network = host, network
        self._written = ClockTree()
        self._names: dict[int, tuple[str, str]] = {}  # of each buffer and of its net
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
        """Power the buffers, and have the buffers that are no longer wanted removed."""
        host, old = self._host, self._network.old_buffers
        host.call("espalier::host::power_clock_buffers", [self._names[each][0] for each in self._written.branches])
        unwanted = [names for number, names in self._names.items() if number not in self._written.branches]
        unwanted += [(buffer.instance, buffer.net) for buffer in old]
        host.call(
            "espalier::host::destroy_clock_buffers", [cell for cell, _ in unwanted], [net for _, net in unwanted if net]
        )
        if self._written.crowded:
            host.call("detailed_placement")
        if self._network.is_hierarchical:
            host.on_commit("espalier::host::wire_through_modules", self.nets())

    def space(self, drivers: Sequence[Driver]) -> None:
        """Have these drivers' nets spaced widely, in place of those of an earlier tree."""
        kept = [branch.net for branch in self._network.branches if not branch.frozen]
        self._host.on_commit("espalier::host::space_clock_nets", [*map(self.net, drivers)], kept)

    def _common_module(self, branch: Branch) -> str:
        """Where a branch's buffers go: the lowest module that holds all its loads."""
        cells = [load.instance for load in branch.loads]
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
        fresh = [number for number in tree.branches if number not in self._names]
        words = []
        for branch, cell in ((tree.branches[number], tree.placements[number].cell) for number in fresh):
            words += [self._module(branch), _stem(branch), cell.name, cell.outputs[0].name]
        made = self._host.call_list("espalier::host::create_clock_buffers", words)
        self._names |= zip(fresh, zip(made[::2], made[1::2], strict=True), strict=True)

        before, self._written = self._written, tree
        moved = {driver: place for driver, place in tree.placements.items() if before.placements.get(driver) != place}
        self._host.call("espalier::host::place_clock_cells", [w for each in moved.items() for w in self._place(*each)])

        wanted = dict.fromkeys(self._connected, "")
        for pin, driver in tree.parents.items():
            wanted[(pin.instance, pin.pin) if isinstance(pin, Load) else self._input(pin)] = self.net(driver)
        changed = [word for pin, net in wanted.items() if self._connected.get(pin) != net for word in (*pin, net)]
        self._host.call("espalier::host::connect_clock_pins", changed)
        self._connected = wanted

    def _input(self, buffer: int) -> tuple[str, str]:
        return self._names[buffer][0], self._written.placements[buffer].cell.inputs[0].name

    def _place(self, driver: Driver, place: Placement) -> tuple[object, ...]:
        name = driver.instance if isinstance(driver, Branch) else self._names[driver][0]
        return name, place.cell.name, place.x, place.y, place.orientation


def _stem(branch: Branch) -> str:
    return re.sub(r"\W+", "_", branch.net, flags=re.ASCII).strip("_")[-60:] or "clock"
