"""Metal fill, and the thickness of copper after chemical-mechanical polishing (Cho, section 3.2.1.1).

Fill is looked up from the density of wires. Polishing then takes more copper where wires and fill together are denser.
The thesis gives the form and withholds the constants, so the defaults stand for no real process.
"""

from dataclasses import dataclass

import numpy as np

from espalier.core.arrays import Floats

FITTED_DENSITIES = (0.2, 0.8)  # the range of metal density for which Cho fitted equation 3.1


@dataclass(frozen=True)
class Polishing:
    """A process. Densities are shares of the area.

    Attributes:
        alpha: the thickness before any is lost, in any unit.
        beta: by default the copper is 15% thinner at the top of the fitted range than at the bottom, as in Figure 3.3.
        fill_curve: points of wire density and fill density. By default fill brings metal up to the fitted range.
    """

    alpha: float = 1.0
    beta: float = 4.0
    fill_curve: tuple[tuple[float, float], ...] = ((0.0, FITTED_DENSITIES[0]), (FITTED_DENSITIES[0], 0.0))

    def fill(self, wire_density: Floats) -> Floats:
        wires, fills = zip(*self.fill_curve, strict=True)
        return np.minimum(np.interp(wire_density, wires, fills), np.maximum(1 - wire_density, 0))

    def metal(self, wire_density: Floats) -> Floats:
        return wire_density + self.fill(wire_density)

    def thickness(self, wire_density: Floats) -> Floats:
        """Equation 3.1. Outside the fitted range it has the value at the nearer end."""
        return self.alpha * (1 - np.clip(self.metal(wire_density), *FITTED_DENSITIES) ** 2 / self.beta)

    def variation(self, wire_density: Floats) -> float:
        """The topography variation of Table 3.1: the standard deviation of thickness over its mean."""
        thickness = self.thickness(wire_density)
        return float(thickness.std() / thickness.mean())
