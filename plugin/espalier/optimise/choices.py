"""The moves that the options of timing repair allow."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from espalier.core.errors import Declined
from espalier.model.cells import Cell
from espalier.optimise.state import BUFFER, KINDS, REMOVE, RESIZE, REWIRE, SWAP

_SKIPS = {"skip_pin_swap": {SWAP}, "skip_buffering": {BUFFER, REWIRE}, "skip_buffer_removal": {REMOVE}}
_GROWING, _SHRINKING = {"size", "sizeup", "sizeup_match"}, {"size", "sizedown", "size_down", "size_down_fanout"}
# The stock command's moves. We clone no gates, and the hook reroutes afterwards.
_STOCK_MOVES: dict[str, set[int]] = {"swap": {SWAP}, "unbuffer": {REMOVE}, "clone": set(), "reroute": set()}
_STOCK_MOVES |= {name: {BUFFER, REWIRE} for name in ("buffer", "rebuffer", "split")}
_STOCK_MOVES |= {name: {RESIZE} for name in (*_GROWING, *_SHRINKING, "vt_swap")}


@dataclass(frozen=True)
class Choices:
    """`kinds` are the moves of `state`. The rest says which cells may replace another."""

    kinds: frozenset[int]
    may_skew: bool
    may_grow: bool
    may_shrink: bool
    may_change_library: bool
    same_footprint: bool

    def may_replace(self, cell: Cell, other: Cell) -> bool:
        """Of two cells that do the same. One of another library and the same area differs only in its threshold."""
        if self.same_footprint and other.footprint != cell.footprint:
            return False
        if other.library.name != cell.library.name and (other.area == cell.area or not self.may_change_library):
            return self.may_change_library
        return self.may_shrink if other.area < cell.area else self.may_grow


def read_choices(options: Mapping[str, Any]) -> Choices:
    """`-sequence` says which moves may be made. Their order is the search's own."""
    for name in ("phases", "recover_power"):
        if options[name] is not None:
            raise Declined(f"-{name} asks for the stock command's own search.", 1000)
    listed = set(re.findall(r"\w+", (options["sequence"] or "").lower()))
    if unknown := sorted(listed - _STOCK_MOVES.keys()):
        raise Declined(f"-sequence has the move {unknown[0]}, which we do not know.", 1000)
    kinds = {kind for name in listed for kind in _STOCK_MOVES[name]} if listed else set(range(KINDS))
    skipped = {kind for name, own in _SKIPS.items() if options[name] for kind in own}
    moves = listed or _STOCK_MOVES.keys()
    return Choices(
        kinds=frozenset(kinds - skipped),
        may_skew=not (listed or options["skip_clock_moves"]),
        may_grow=bool(moves & _GROWING),
        may_shrink=bool(moves & _SHRINKING) and not options["skip_size_down"],
        may_change_library="vt_swap" in moves and not options["skip_vt_swap"],
        same_footprint=options["match_cell_footprint"],
    )
