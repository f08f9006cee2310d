"""Time a finished run at corners that its flow never saw."""

from collections.abc import Collection
from dataclasses import replace

from espalier.core.errors import InputError
from espalier.formats.liberty import read_liberty
from espalier.host.link.connection import Host
from espalier.tools.job import ONLY_CORNER, Design
from espalier.tools.measure import timing_figures
from espalier.tools.table import at_corner


class Signoff:
    """The sign-off corners of a design. Making one checks their libraries, so do that before the flow runs.

    Attributes:
        design: with these corners after the flow's own, which keep the units and the setup scripts as they were.
    """

    def __init__(self, design: Design) -> None:
        own = {path: set(read_liberty(path)) for path in design.first_corner_liberty}
        corners = {name: (*paths, *design.liberty) for name, paths in (design.corners or {ONLY_CORNER: ()}).items()}
        self._missing: dict[str, set[str]] = {}
        for name, paths in design.signoff_corners.items():
            cells = {cell for path in paths for cell in read_liberty(path)}
            # A macro often has one library for all corners.
            kept = [path for path in own if cells.isdisjoint(own[path])]
            if len(kept) == len(own):
                raise InputError(
                    f"The sign-off corner {name} has none of the design's library cells. Check {paths[0]}.", 612
                )
            corners[name] = (*paths, *kept)
            self._missing[name] = {cell for path in own if path not in kept for cell in own[path]} - cells
        self.design = replace(design, corners=corners, liberty=())

    def check_cells(self, used: Collection[str]) -> None:
        """Raise if a corner cannot time one of these library cells."""
        for name, missing in self._missing.items():
            if lacking := sorted(missing.intersection(used)):
                raise InputError(
                    f"The sign-off corner {name} has no cell {lacking[0]}. Give all of its libraries.", 612
                )

    def figures(self, host: Host) -> dict[str, float]:
        """From a host that has the finished `design` open."""
        return {
            at_corner(key, corner): value
            for corner in self.design.signoff_corners
            for key, value in timing_figures(host, corner).items()
        }
