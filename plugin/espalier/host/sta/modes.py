"""The timer's modes, and the slack between registers in all of them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.host.sta.sdc import Sdc
from espalier.timing.slacks import Pairs, Slacks, joined


def in_every_mode(host: Host, sdc: Sdc, read: Callable[[Sdc], Slacks]) -> Slacks:
    """All the checks that `read` finds, which sees one mode at a time. `sdc` has the constraints of all."""
    if not host.call("espalier::host::modes"):
        return read(sdc)
    return reduce(_merged, [read(Sdc(host)) for _ in each_mode(host)])


def each_mode(host: Host) -> Iterator[list[int]]:
    """Enter each mode in turn, and give the places of its corners among all. Run it to its end."""
    corners = host.call_list("espalier::host::corners")
    if not (modes := host.call_list("espalier::host::modes")[1::2]):
        yield [*range(len(corners))]
        return
    before = host.call_list("espalier::host::mode_state")
    host.call("espalier::on_undo", "espalier::host::restore_mode", *before)
    for scenes in modes:
        host.call("espalier::host::enter_mode", scenes)
        yield [*map(corners.index, tcl_list.split(scenes))]
    host.call("espalier::host::restore_mode", *before)


def _merged(first: Slacks, second: Slacks) -> Slacks:
    """An endpoint keeps one number."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys([*first.endpoints, *second.endpoints]))}
    renumbered = np.array([numbers[name] for name in second.endpoints], int)

    def both(ours: Pairs, theirs: Pairs) -> Pairs:
        rows = joined(ours, theirs)._replace(endpoint=np.r_[ours.endpoint, renumbered[theirs.endpoint]])
        return rows.rows(np.argsort(rows.endpoint, kind="stable"))

    repaired = [slacks.repaired if len(slacks.repaired.slack) else slacks.setup for slacks in (first, second)]
    return replace(
        first,
        period=min(first.period, second.period),
        setup=both(first.setup, second.setup),
        hold=both(first.hold, second.hold),
        endpoints=list(numbers),
        periods=np.minimum(first.periods, second.periods),
        derates=(min(first.derates[0], second.derates[0]), max(first.derates[1], second.derates[1])),
        has_real_inputs=first.has_real_inputs or second.has_real_inputs,
        unchecked=joined(first.unchecked, second.unchecked),
        hold_uncertainty=max(first.hold_uncertainty, second.hold_uncertainty),
        repaired=both(*repaired) if len(first.repaired.slack) + len(second.repaired.slack) else first.repaired,
    )
