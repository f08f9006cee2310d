"""What each digital block would inject into each analog one, from their spectra (Cho, dissertation, Eq. 2.5)."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats
from espalier.studies.floorplan.problem import Block

# Only the ratios between blocks steer the floorplan. These give round figures where nothing better is known.
_BOUNCE = 10.0  # uV rms for each mW of switching: 10 milliohms of ground path at 1 V
_BANDWIDTH = 1000.0  # MHz
_HERTZ_PER_MHZ = 1e6


class Spectrum(NamedTuple):
    """Linear between its points, and zero outside them.

    A level is a digital block's noise density in uV per root hertz, or an analog block's gain from its substrate.
    """

    megahertz: Sequence[float]
    levels: Sequence[float]


def _white_noise(power: float) -> Spectrum:
    """The noise of a block that switches `power` mW, spread evenly."""
    level = _BOUNCE * power / math.sqrt(_BANDWIDTH * _HERTZ_PER_MHZ)
    return Spectrum((0.0, _BANDWIDTH), (level, level))


def injected_noise(blocks: Sequence[Block], given: Mapping[int, Spectrum]) -> Floats:
    """Blocks x blocks, in uV: the root of the integral of (density * gain)^2.

    A digital block with no spectrum has white noise, and an analog block with none has a gain of 1 throughout. The
    integrand is a quartic between any two points, for which three Gauss points are exact.
    """
    highest = max([_BANDWIDTH, *(spectrum.megahertz[-1] for spectrum in given.values())])
    flat = Spectrum((0.0, highest), (1.0, 1.0))
    spectra = [given.get(at, flat if block.is_analog else _white_noise(block.power)) for at, block in enumerate(blocks)]
    knots = np.unique(np.concatenate([spectrum.megahertz for spectrum in spectra]))
    nodes, weights = np.polynomial.legendre.leggauss(3)
    halves = np.diff(knots)[:, None] / 2
    samples, widths = (knots[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
    squares = np.array([np.interp(samples, *spectrum, left=0, right=0) for spectrum in spectra]) ** 2
    analog = np.array([block.is_analog for block in blocks])
    return np.sqrt((squares * widths * _HERTZ_PER_MHZ) @ squares.T) * (~analog[:, None] & analog)
