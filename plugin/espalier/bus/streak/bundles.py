"""Split a group into bundles of bits that can follow one backbone, and map their pins to one another.

Liu's objects (section 4.3.1) are bits whose pins have equal similarity vectors, which is to say the same order in x
and in y. A bundle also takes in bits whose pins are merely near, since a shift of one g-cell can change a vector.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.kernel import kernel
from espalier.model.nets import Nets

_NEAR = 2  # g-cells


class Bundle(NamedTuple):
    bits: Ints
    pins: Ints  # bits x pins x 2: the column and row of each g-cell with pins, the driver's first and peers in line

    def take(self, chosen: Ints) -> "Bundle":
        return Bundle(self.bits[chosen], self.pins[chosen])

    def halves(self) -> list["Bundle"]:
        """Cut across the longest of its rows of pins."""
        coordinates = self.pins.reshape(len(self.bits), -1)
        order = np.argsort(coordinates[:, np.ptp(coordinates, axis=0).argmax()], kind="stable")
        return [self.take(half) for half in np.array_split(order, 2)]

    def from_centre(self) -> Ints:
        """The places of the bits, from the most central to the outermost."""
        return np.argsort(np.abs(self.pins - self.pins.mean(axis=0)).sum(axis=(1, 2)), kind="stable")


def bundles_of(columns: int, nets: Nets, bits: Ints) -> list[Bundle]:
    """The bundles of these nets, the largest first. A net within one g-cell is in none. Quadratic in the nets."""
    by_size: dict[int, dict[int, list[tuple[int, int]]]] = {}
    for bit in bits.tolist():
        places = pin_places(columns, nets, bit)
        by_size.setdefault(len(places), {})[bit] = places
    found = []
    for size, alike in sorted(by_size.items()):
        if size > 1:
            everything = Bundle(np.array(list(alike)), np.array(list(alike.values())))
            labels = _link(everything.pins)
            found += [_aligned(everything.take(np.flatnonzero(labels == label))) for label in np.unique(labels)]
    return sorted(found, key=lambda bundle: -len(bundle.bits))


def pin_places(columns: int, nets: Nets, net: int) -> list[tuple[int, int]]:
    """The column and row of each g-cell with pins: the driver's, then the others in order."""
    driver, *sinks = nets.pins.cells[nets.offsets[net] : nets.offsets[net + 1]].tolist()
    return [divmod(driver, columns)[::-1], *sorted({divmod(cell, columns)[::-1] for cell in sinks if cell != driver})]


def _aligned(bundle: Bundle) -> Bundle:
    if bundle.pins.shape[1] > 2 and len(bundle.bits) > 1:
        model = bundle.pins[bundle.from_centre()[0]].copy()
        for pins in bundle.pins:
            pins[map_pins(pins, model)] = pins.copy()
    return bundle


@kernel(allocates=False)
def _same_vectors(pins: Ints, others: Ints) -> bool:
    for pin in range(len(pins)):
        for before in range(pin):
            for axis in range(2):
                if np.sign(pins[pin, axis] - pins[before, axis]) != np.sign(others[pin, axis] - others[before, axis]):
                    return False
    return True


@kernel(allocates=False)
def _near(pins: Ints, others: Ints) -> bool:
    """Whether the drivers are near each other, and each pin has one of the others near it."""
    for pin in range(len(pins)):
        found = False
        for other in range(len(others) if pin else 1):
            found |= max(abs(pins[pin, 0] - others[other, 0]), abs(pins[pin, 1] - others[other, 1])) <= _NEAR
        if not found:
            return False
    return True


@kernel
def _link(pins: Ints) -> Ints:
    """A label for each bit, shared by those that a chain of like or near ones joins."""
    labels = np.arange(len(pins))
    for bit in range(len(pins)):
        for other in range(bit):
            mine, theirs, old = pins[bit], pins[other], labels[bit]
            if old != labels[other] and (_same_vectors(mine, theirs) or (_near(mine, theirs) and _near(theirs, mine))):
                for earlier in range(bit + 1):
                    if labels[earlier] == old:
                        labels[earlier] = labels[other]
    return labels


@kernel
def map_pins(pins: Ints, model: Ints) -> Ints:
    """Each pin's peer among the model's, or -1 when those run out. Both are listed as by `pin_places`.

    Equal vectors decide. Failing that, the two that lie most alike from their drivers are paired, again and again.
    """
    peers, taken = np.arange(len(pins)), np.zeros(len(model), np.bool_)
    if len(pins) == len(model) and _same_vectors(pins, model):
        return peers
    peers[1:] = -1
    for _ in range(min(len(pins), len(model)) - 1):
        least, best, best_peer = 1 << 60, 0, 0
        for pin in range(1, len(pins)):
            for peer in range(1, len(model) if peers[pin] < 0 else 0):
                gap = 0
                for axis in range(2):
                    gap += abs(pins[pin, axis] - pins[0, axis] - model[peer, axis] + model[0, axis])
                if gap < least and not taken[peer]:
                    least, best, best_peer = gap, pin, peer
        peers[best], taken[best_peer] = best_peer, True
    return peers
