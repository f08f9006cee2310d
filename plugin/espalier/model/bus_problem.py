"""Buses to route on tracks, and their wires. Coordinates are whole database units, and layers count from 0."""

from dataclasses import dataclass

from espalier.core.arrays import Ints


@dataclass(frozen=True)
class TrackLayer:
    """A routing layer. One with no tracks carries no wires.

    Attributes:
        spacing: the least gap between two bits' metal, or between a wire and an obstacle or the boundary.
        end_clearance: extra length, beyond each wire end and via landing, that counts as metal when spacing is
            tested along the track. An end in a pin on the wire's own layer has none.
        shortest: the least length of a wire that does not end on a pin.
    """

    name: str
    horizontal: bool
    spacing: int
    end_clearance: int = 0
    shortest: int = 0


@dataclass(frozen=True, eq=False)
class TrackBus:
    """Bits that must take one shape.

    Attributes:
        widths: of its wires on each layer.
        pins: bits x pins x (layer, left, bottom, right, top). The pins of one index must be on one layer, side by
            side in the order of the bits or its reverse, or the bus fails.
        bit_names: only for files, and may be empty.
    """

    name: str
    widths: Ints
    pins: Ints
    bit_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class BusWeights:
    """What the ICCAD 2018 contest calls alpha to epsilon. The first three weigh ratios to a lower bound.

    `skew`, which the contest lacks, weighs the longest bit's length less the shortest's, over their half perimeter.
    `mismatch` is the cost of a bus whose wires, sorted by layer, x and y, come in another order for some bits. That is
    legal, but the contest's evaluator pairs up the bits' wires by sorting them, and would misjudge the bus.
    """

    length: float = 10.0
    segments: float = 1.0
    compactness: float = 5.0
    spacing: float = 10.0
    failure: float = 2000.0
    skew: float = 0.0
    mismatch: float = 0.0


@dataclass(frozen=True, eq=False)
class BusProblem:
    """Under the defaults, a result is legal by the rules of the ICCAD 2018 contest.

    Attributes:
        boundary: (left, bottom, right, top).
        layers: lowest first.
        tracks: rows of (layer, left, bottom, right, top, widest wire), each a line in its layer's direction.
        obstacles: rows of (layer, left, bottom, right, top). The buses' own pins are not among them.
        stacked_vias: if False, consecutive wires are on adjacent layers, and a pin is left on its own layer or the
            next one up or down.
        strict: if True, a bus that would have a spacing violation fails instead.
        off_track_pins: if True, a pin that a wire on a track would stick out of is left along its middle instead.
        touching_pins: if True, a pin that no track crosses may be touched by a wire's side, as in the contest's files.
            Otherwise a wire's centre line always ends in its pin.
    """

    boundary: tuple[int, int, int, int]
    layers: tuple[TrackLayer, ...]
    tracks: Ints
    obstacles: Ints
    buses: tuple[TrackBus, ...]
    weights: BusWeights = BusWeights()
    stacked_vias: bool = True
    strict: bool = False
    off_track_pins: bool = False
    touching_pins: bool = False


@dataclass(frozen=True, eq=False)
class BusWires:
    """A routed bus. Where a bus failed, a list of results has None.

    Attributes:
        wires: bits x wires x (layer, left, bottom, right, top): centre lines, in one order for all bits.
        vias: bits x vias x (layer, x, y), each from that layer to the one above.
    """

    wires: Ints
    vias: Ints
