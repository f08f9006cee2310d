"""Score a result by the rules of the ICCAD 2018 contest on bus routing."""

from collections import defaultdict
from typing import NamedTuple

from espalier.checks.bus_spacing import count_violations
from espalier.checks.bus_topology import BusFailure, Shape, Wire, segments_of, trace_bit
from espalier.formats.bus_contest import BusResult, bit_names
from espalier.model.bus_problem import BusProblem, TrackBus

Tracks = dict[tuple[int, int], list[tuple[int, int, int]]]  # the start, end and width of each, by layer and place


class BusScore(NamedTuple):
    """The first three are sums, over the routed buses, of ratios to a bound. `failures` gives the cause by name."""

    length: float
    segments: float
    compactness: float
    routing_cost: float
    violations: int
    failures: dict[str, str]
    total_cost: float


def score_buses(problem: BusProblem, result: BusResult) -> BusScore:
    """The wires of a bus that fails still count towards the spacing violations."""
    tracks: Tracks = defaultdict(list)
    for layer, *line, width in sorted(problem.tracks.tolist()):
        place, start, end = _along(problem, layer, line)
        tracks[layer, place].append((start, end, width))
    ratios, failures = [(0.0, 0.0, 0.0)], {}
    for number, bus in enumerate(problem.buses):
        try:
            bits = [_bit(problem, tracks, bus, bit, result.get((number, bit))) for bit in range(len(bus.pins))]
            ratios.append(_ratios(problem, bus, bits))
        except BusFailure as failure:
            failures[bus.name] = str(failure)
    length, segments, compactness = map(sum, zip(*ratios, strict=True))
    weights, violations = problem.weights, count_violations(problem, result)
    routing = weights.length * length + weights.segments * segments + weights.compactness * compactness
    total = routing + weights.spacing * violations + weights.failure * len(failures)
    return BusScore(length, segments, compactness, routing, violations, failures, total)


def _bit(problem: BusProblem, tracks: Tracks, bus: TrackBus, bit: int, paths: list[Shape] | None) -> list[Wire]:
    try:
        if not paths:
            raise BusFailure("is not routed")
        for path in paths:
            _check_path(problem, tracks, path, int(bus.widths[path[0]]))
        horizontal = [layer.horizontal for layer in problem.layers]
        return trace_bit([tuple(pin) for pin in bus.pins[bit].tolist()], paths, bus.widths.tolist(), horizontal)
    except BusFailure as failure:
        raise BusFailure(f"bit {bit_names(bus)[bit]} {failure}") from None


def _check_path(problem: BusProblem, tracks: Tracks, path: Shape, width: int) -> None:
    number, *line = path
    layer = problem.layers[number]
    if len(line) == 2:
        if number == len(problem.layers) - 1:
            raise BusFailure(f"has a via above the top layer, at ({line[0]} {line[1]})")
        return
    wire = f"has a wire on {layer.name} from ({line[0]} {line[1]})"
    if (line[1] != line[3]) if layer.horizontal else (line[0] != line[2]):
        raise BusFailure(f"{wire} that runs against the layer's direction")
    place, covered, end = _along(problem, number, line)
    for track_start, track_end, widest in tracks.get((number, place), []):
        if widest >= width and track_start <= covered <= track_end:
            covered = track_end
            if covered >= end:
                return
    raise BusFailure(f"{wire} that is not on a track wide enough")


def _along(problem: BusProblem, layer: int, line: list[int]) -> tuple[int, int, int]:
    left, bottom, right, top = line
    return (bottom, left, right) if problem.layers[layer].horizontal else (left, bottom, top)


def _ratios(problem: BusProblem, bus: TrackBus, bits: list[list[Wire]]) -> tuple[float, float, float]:
    """With the bounds of the contest's evaluator, which its statement leaves open or gives otherwise."""
    segments = segments_of(bits)
    length = compactness = 0.0
    for wires, pins in zip(bits, bus.pins, strict=True):
        half_perimeter = pins[:, 3].max() - pins[:, 1].min() + pins[:, 4].max() - pins[:, 2].min()
        length += sum(wire.length for wire in wires) / max(int(half_perimeter), 1)
    for segment in segments:
        layer = segment[0].form[1]
        width, spacing = int(bus.widths[layer]), problem.layers[layer].spacing
        breadth = abs(segment[-1].track - segment[0].track) + width
        compactness += breadth / (len(bits) * width + (len(bits) - 1) * spacing)
    return length / len(bits), len(segments) / (bus.pins.shape[1] + 1), compactness / max(len(segments), 1)
