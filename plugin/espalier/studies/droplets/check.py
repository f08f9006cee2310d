"""Replays an electrode sequence as the chip would run it. It knows the case, and nothing of the router or its routes.

A droplet follows the one electrode that is on within the 3 x 3 cells round it.
"""

import itertools
import re
from dataclasses import dataclass, field

from espalier.core.errors import InputError
from espalier.studies.droplets.case import MAX_DROPLETS, MAX_STEPS, Area, Case, Cell, Net

_BAD_SEQUENCE = 1254
_VERSION = 1


@dataclass
class Replay:
    """`fault` is the first broken rule, after which nothing is known. `late` says why each failed net failed."""

    steps: int
    cells: int
    fault: str = ""
    late: dict[str, str] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return not self.fault and not self.late


@dataclass(eq=False)
class _Drop:
    name: str
    net: Net
    cell: Cell
    volume: int = 1  # in droplets of the case


class _Fault(Exception):
    pass


def replay(case: Case, text: str, name: str = "the sequence") -> Replay:
    sequence = _parse(text, name)
    result = Replay(len(sequence), len(set().union(*sequence)))
    drops: list[_Drop] = []
    arrived: dict[Net, int] = {}
    for step, active in enumerate(sequence, 1):
        try:
            drops = _take_step(case, drops, active, step)
        except _Fault as fault:
            result.fault = f"Step {step}: {fault}"
            return result
        for drop in drops:
            if drop.cell == drop.net.target and drop.volume == len(drop.net.droplets):
                arrived.setdefault(drop.net, step)
            else:
                arrived.pop(drop.net, None)
        drops = [drop for drop in drops if not (drop.net.is_waste and drop.net in arrived)]
    for net in case.nets:
        if net not in arrived:
            result.late[net.name] = f"does not end on its target {_text(net.target)}"
        elif net.deadline and arrived[net] > net.deadline:
            result.late[net.name] = f"arrives at step {arrived[net]}, after its deadline of {net.deadline}"
    return result


def _take_step(case: Case, drops: list[_Drop], active: set[Cell], step: int) -> list[_Drop]:
    for cell in sorted(active):
        if not any(_holds(area, cell, step) for area in case.electrodes):
            raise _Fault(f"there is no electrode {_text(cell)}")
        if any(_holds(area, cell, step) for area in case.blockages):
            raise _Fault(f"electrode {_text(cell)} is on, inside a blockage")
    for drop in drops:
        drop.cell = _follow(drop, active)
    for net in case.nets:
        for droplet in net.droplets:
            if droplet.start == step:
                if droplet.source not in active:
                    raise _Fault(f"droplet {droplet.number} appears, but electrode {_text(droplet.source)} is off")
                drops = [*drops, _Drop(str(droplet.number), net, droplet.source)]
    if stray := active - {drop.cell for drop in drops}:
        raise _Fault(f"electrode {_text(min(stray))} is on, with no droplet to move")
    return _merged(drops)


def _follow(drop: _Drop, active: set[Cell]) -> Cell:
    x, y = drop.cell
    pulls = [cell for cell in itertools.product((x - 1, x, x + 1), (y - 1, y, y + 1)) if cell in active]
    who = f"droplet {drop.name} on {_text(drop.cell)}"
    if not pulls:
        raise _Fault(f"no electrode holds or moves {who}")
    if len(pulls) > 1:
        raise _Fault(f"{who} is pulled by both {_text(pulls[0])} and {_text(pulls[1])} (dynamic spacing)")
    if pulls[0][0] != x and pulls[0][1] != y:
        raise _Fault(f"{who} cannot move diagonally to {_text(pulls[0])}")
    return pulls[0]


def _merged(drops: list[_Drop]) -> list[_Drop]:
    """Two droplets of one net on one cell become one. No others may touch."""
    absorbed = []
    for one, other in itertools.combinations(drops, 2):
        if one.net == other.net and one.cell == other.cell:
            one.name, one.volume = one.net.name, one.volume + other.volume
            absorbed.append(other)
        elif abs(one.cell[0] - other.cell[0]) < 2 and abs(one.cell[1] - other.cell[1]) < 2:
            raise _Fault(f"droplets {one.name} and {other.name} touch at {_text(one.cell)} (static spacing)")
    return [drop for drop in drops if drop not in absorbed]


def _holds(area: Area, cell: Cell, step: int) -> bool:
    is_inside = area.left <= cell[0] <= area.right and area.bottom <= cell[1] <= area.top
    return is_inside and area.first <= step <= (area.last or step)


def _text(cell: Cell) -> str:
    return f"({cell[0]},{cell[1]})"


def _parse(text: str, name: str) -> list[set[Cell]]:
    lines = [(number, line.partition("#")[0].strip().lower()) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line]
    if not lines or lines[0][1].split() != ["electrodes", str(_VERSION)]:
        cause = f"{name} does not begin with `electrodes {_VERSION}`"
        raise InputError(f"{cause}. Give the electrodes.txt that this version writes.", _BAD_SEQUENCE)
    if len(lines) - 1 > 2 * MAX_STEPS:
        raise InputError(f"{name} has more than {2 * MAX_STEPS} steps. Split the assay.", _BAD_SEQUENCE)
    sequence, cell = [], r"\(\s*(\d{1,9})\s*,\s*(\d{1,9})\s*\)"
    for step, (number, line) in enumerate(lines[1:], 1):
        if not re.fullmatch(rf"0*{step}\s*:(?:[\s,;]*{cell}){{0,{MAX_DROPLETS}}}[\s,;]*", line):
            cause = f"expected step {step} and at most {MAX_DROPLETS} electrodes, as in `{step}: (1,5) (9,2)`"
            raise InputError(f"{name}:{number}: {cause}.", _BAD_SEQUENCE)
        sequence.append({(int(x), int(y)) for x, y in re.findall(cell, line)})
    return sequence
