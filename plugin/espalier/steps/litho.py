"""What the commands about lithography share: the optics, the layers to simulate, and the table of their errors."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from espalier.analysis.optics import Optics
from espalier.analysis.printing import HOTSPOT, NOISE, Errors
from espalier.core.errors import InputError
from espalier.model.technology import Technology
from espalier.steps.options import OPTICS

_NARROW = 1.5  # times the narrowest wire. Wider layers are likely to be printed with other optics.
_GRADES = (NOISE, 10.0, HOTSPOT, np.inf)  # nm, as in Cho's Table 3.6
_LARGEST_K1 = 8  # a wider wire leaves no room in a tile to set the threshold


def chosen_optics(options: Mapping[str, Any]) -> Optics:
    return Optics(**{option.name: options[option.name] for option in OPTICS})


def chosen_metals(technology: Technology, names: Sequence[str], routed: Iterable[int], optics: Optics) -> list[int]:
    """The metals that are named, or else the narrowest of those that are routed."""
    known = [metal.name for metal in technology.metals]
    widths = [metal.width * 1000 / technology.units for metal in technology.metals]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"There is no metal {unknown[0]}. Choose from {', '.join(known)}.", 1403)
    routed = list(routed)
    narrow = [metal for metal in routed if widths[metal] < _NARROW * min(widths[other] for other in routed)]
    metals = sorted({known.index(name) for name in names}) or narrow
    for metal in metals:
        if not optics.resolves(widths[metal]) or widths[metal] > _LARGEST_K1 * optics.scale:
            raise InputError(
                f"Wires of {widths[metal]:g} nm on {known[metal]} do not suit a wavelength of {optics.wavelength:g} nm "
                f"at an aperture of {optics.aperture:g}. Give the optics that print them, or choose other layers.",
                1401,
            )
    return metals


def error_table(layers: Mapping[str, Errors]) -> str:
    titles = ("Sites", "5 to 10", "10 to 15", "Hotspots", "Tolerated", "Worst")
    lines = ["Edge placement error after OPC, in nm", f"{'Layer':12}" + "".join(f"{title:>11}" for title in titles)]
    for name, errors in layers.items():
        counts = (errors.measured, *np.histogram(errors.counted, _GRADES)[0], errors.tolerated_hotspots)
        lines.append(f"{name:12}" + "".join(f"{n:11}" for n in counts) + f"{errors.counted.max(initial=0):11.1f}")
    return "\n".join(lines)
