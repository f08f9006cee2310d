"""The Liberty cells that the host has loaded, at each corner."""

import functools

from espalier.formats.liberty import LibertyFile
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.cells import Cell


class Libraries:
    """Look up cells by name. A file is opened when one of its cells is first wanted, and kept for later commands.

    Attributes:
        corners: the names of the timer's corners, in its order.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self.corners = host.call_list("espalier::host::corner_names")
        self._found: dict[str, list[Cell]] = {}

    def cell(self, name: str, corner: int = 0) -> Cell | None:
        """A cell at one of `corners`, or None if it has no Liberty model, like a filler."""
        cells = self.at_corners(name)
        return cells[corner] if cells else None

    def at_corners(self, name: str) -> list[Cell]:
        """A cell at each of `corners`; empty if it has no Liberty model."""
        if name not in self._found:
            files = [self._open(entry) for entry in self._host.call_list("espalier::host::liberty_files", name)]
            cells = [file[name] for file in files if name in file]
            self._found[name] = cells * len(self.corners) if len(cells) < 2 else self._match_corners(cells)
        return self._found[name]

    def repeaters(self) -> list[str]:
        """The names of all buffers and inverters, usable or not, found without opening any file."""
        return sorted(set(self._host.call_list("espalier::host::repeater_cells")))

    def _open(self, entry: str) -> LibertyFile:
        path = tcl_list.split(entry)[0]  # the rest of the entry changes when the file does
        return self._host.parsed(entry, lambda read: LibertyFile(read(path), path, read))

    def _match_corners(self, cells: list[Cell]) -> list[Cell]:
        """The timer does not say which file serves which corner, but its pin capacitances give it away.

        Where files agree on those, the slower cell goes to the corner at which the design is slower.
        """
        pins = [pin.name for pin in cells[0].inputs[:4] if all(pin.name in cell.pins for cell in cells)]
        choices = []
        for reported in self._host.call_list("espalier::host::pin_capacitances", cells[0].name, pins):
            wanted = [float(farads) * 1e15 for farads in reported.split()]
            errors = [_capacitance_error(cell, pins, wanted) for cell in cells]
            choices.append([cell for cell, error in zip(cells, errors, strict=True) if error <= min(errors) + 1e-4])
        matched = []
        for corner, closest in enumerate(choices):
            rivals = [other for other, theirs in enumerate(choices) if theirs == closest]
            if len(closest) > 1 and len(rivals) > 1:
                rank = sorted(rivals, key=self._corner_delays.__getitem__).index(corner)
                closest = sorted(closest, key=_slowness)[rank * len(closest) // len(rivals) :]
            matched.append(closest[0])
        return matched

    @functools.cached_property
    def _corner_delays(self) -> list[float]:
        return [float(delay) for delay in self._host.call_list("espalier::host::sample_delays")]


def _slowness(cell: Cell) -> float:
    return sum(float(table(0.0)) for arc in cell.arcs for table in arc.delay if table)


def _capacitance_error(cell: Cell, pins: list[str], wanted: list[float]) -> float:
    found = (max(cell.pins[pin].rise_capacitance, cell.pins[pin].fall_capacitance) for pin in pins)
    return sum(abs(ours - theirs) for ours, theirs in zip(found, wanted, strict=True))
