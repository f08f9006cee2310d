"""Where the design draws its power."""

import numpy as np

from espalier.core.arrays import Floats
from espalier.host.link.connection import Host


def read_cell_power(host: Host) -> tuple[Floats, Floats, Floats]:
    """The middle of each cell in um, its power in W by the timer's activities, and the die's box in um."""
    units = int(host.call("espalier::host::units_per_micron"))
    die, cells = (np.array(part.split(), float) for part in host.call_list("espalier::host::cell_power"))
    cells = cells.reshape(-1, 3)
    return cells[:, :2] / units, np.nan_to_num(cells[:, 2]).clip(0), die / units
