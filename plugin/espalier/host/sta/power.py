"""Where the design draws its power."""

import numpy as np

from espalier.core.arrays import Floats
from espalier.host.link.connection import Host
from espalier.model.clock_network import Branch


def read_cell_power(host: Host) -> tuple[Floats, Floats, Floats]:
    """The middle of each cell in um, its power in W by the timer's activities, and the die's box in um."""
    units = int(host.call("espalier::host::units_per_micron"))
    die, cells = (np.array(part.split(), float) for part in host.call_list("espalier::host::cell_power"))
    cells = cells.reshape(-1, 3)
    return cells[:, :2] / units, np.nan_to_num(cells[:, 2]).clip(0), die / units


def read_activities(host: Host, branches: list[Branch]) -> None:
    """Set each branch's activity. Behind a gate it follows from the timer's duty there: annotated, or propagated.

    The timer's toggle rate will not do, since it is capped by the slew, and a gate with no tree yet is very slow.
    """
    fastest = min(branch.period for branch in branches)
    above = {load: branch for branch in branches for load in branch.loads}
    gated = [branch for branch in branches if branch.gate and branch.cell and len(branch.cell.inputs) > 1]
    names = [branch.driver_name for branch in gated]
    duties = dict(zip(gated, map(float, host.call_list("espalier::host::duties", names) if names else []), strict=True))
    open_shares: dict[Branch, float] = {}
    for branch in branches:
        open_shares[branch] = open_shares[above[branch.gate]] if branch.gate else 1.0
        if branch in duties:
            pulse = min(*branch.pulses, branch.period / 2) / branch.period
            open_shares[branch] = min(duties[branch], 1 - duties[branch], pulse) / pulse if pulse else 1.0
        branch.activity = open_shares[branch] * fastest / branch.period
