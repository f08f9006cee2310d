"""The electrical values of a net."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.core.inputs import FINITE, as_amounts, as_number, per_pin


@dataclass(frozen=True, eq=False, kw_only=True)
class RC:
    """A net's driver, wire and loads. Ohms, farads and henries give delays in seconds.

    The defaults suit coordinates in microns, a mid-sized driver and a thin wire.

    Attributes:
        driver_resistance: what drives the root.
        wire_resistance: per unit of length, at width 1; a wire w wide has 1/w of it.
        wire_capacitance: per unit of length, at width 1; a wire w wide has w times it.
        loads: the capacitance of every sink, or one for each sink, or one for each pin.
        wire_inductance: per unit of length, at width 1; a wire w wide has 1/w of it. Elmore delay ignores it.
    """

    driver_resistance: float = 500.0
    wire_resistance: float = 1.0
    wire_capacitance: float = 0.2e-15
    loads: ArrayLike = 2e-15
    wire_inductance: float = 0.0

    def __post_init__(self) -> None:
        for name in ("driver_resistance", "wire_resistance", "wire_capacitance", "wire_inductance"):
            object.__setattr__(self, name, as_number(getattr(self, name), name, maximum=FINITE))
        loads = as_amounts(self.loads, "loads")
        loads.flags.writeable = False
        object.__setattr__(self, "loads", loads if loads.ndim else float(loads))

    def point_loads(self, pin_count: int, point_count: int, root: int = 0) -> Floats:
        """The load at each point of a tree whose first `pin_count` points are pins."""
        return np.pad(per_pin(np.asarray(self.loads), "loads", pin_count, root), (0, point_count - pin_count))


def as_rc(rc: RC | None) -> RC:
    """The `rc` option of a function, where None stands for the defaults."""
    if rc is not None and not isinstance(rc, RC):
        raise InputError(f"rc must be an RC, such as RC(driver_resistance=200, loads=1e-15), not {rc!r}")
    return rc or RC()
