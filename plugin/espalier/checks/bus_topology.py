"""Trace the bits of a routed bus from their first pins, and find whether they all take one shape."""

from typing import NamedTuple

Shape = tuple[int, ...]  # a pin or a wire as (layer, left, bottom, right, top), or a via as (layer, x, y)
Point = tuple[int, int]


class BusFailure(Exception):
    """Why a bus does not count as routed."""


class Wire(NamedTuple):
    """`form` is what the bits must share: depth in the tree, layer, and whether the wire leads down and up."""

    form: tuple[int, int, bool, bool]
    track: int
    length: int


def trace_bit(pins: list[Shape], paths: list[Shape], widths: list[int], horizontal: list[bool]) -> list[Wire]:
    """The wires that are joined to the first pin, depth first, with branches in the order of the pins they reach."""
    shapes = [*pins, *paths]
    entries, parents, depths, reached = {0: _middle(pins[0])}, {}, {0: 0}, [0]
    is_wire = [number >= len(pins) and len(shape) == 5 for number, shape in enumerate(shapes)]
    for one in reached:
        for other in range(len(shapes)):
            if other not in entries and (point := _contact(shapes, len(pins), one, other, widths, horizontal)):
                entries[other], parents[other], depths[other] = point, one, depths[one] + is_wire[one]
                reached.append(other)
    if any(pin not in entries for pin in range(len(pins))):
        raise BusFailure("does not join all its pins")
    children: dict[int, list[int]] = {number: [] for number in reached}
    first_pin = {number: min(number, len(pins)) for number in reached}
    for number in reversed(reached[1:]):
        children[parents[number]].append(number)
        first_pin[parents[number]] = min(first_pin[parents[number]], first_pin[number])
    wires, stack = [], [0]
    while stack:
        number = stack.pop()
        stack += sorted(children[number], key=lambda child: (first_pin[child], entries[child]), reverse=True)
        if is_wire[number]:
            layer, left, bottom, right, top = shapes[number]
            axis = 0 if horizontal[layer] else 1
            exits = [entries[child][axis] - entries[number][axis] for child in children[number]]
            form = depths[number], layer, min(exits, default=0) < 0, max(exits, default=0) > 0
            wires.append(Wire(form, (bottom, left)[axis], right - left + top - bottom))
    return wires


def segments_of(bits: list[list[Wire]]) -> list[tuple[Wire, ...]]:
    """The wires of all bits, side by side."""
    if len({len(wires) for wires in bits}) > 1:
        raise BusFailure("its bits have different numbers of wires")
    segments = list(zip(*bits, strict=True))
    for number, segment in enumerate(segments, 1):
        if len({wire.form[1] for wire in segment}) > 1:
            raise BusFailure(f"its bits are on different layers in segment {number}")
        if len({wire.form for wire in segment}) > 1:
            raise BusFailure(f"its bits head different ways in segment {number}")
        tracks = [wire.track for wire in segment]
        if sorted(tracks) not in (tracks, tracks[::-1]):
            raise BusFailure(f"its bits are out of order in segment {number}")
    return segments


def _contact(
    shapes: list[Shape], pin_count: int, one: int, other: int, widths: list[int], horizontal: list[bool]
) -> Point | None:
    """Where two shapes of a bit meet. Centre lines must meet, but a wire's side is enough to reach a pin."""
    first, second = shapes[min(one, other)], shapes[max(one, other)]
    if max(one, other) < pin_count or not set(_layers(first)) & set(_layers(second)):
        return None
    (x0, y0, x1, y1), (left, bottom, right, top) = _box(first), _box(second)
    half = widths[second[0]] / 2 if min(one, other) < pin_count and len(second) == 5 else 0
    wide, high = (0, half) if horizontal[second[0]] else (half, 0)
    if x0 > right + wide or x1 < left - wide or y0 > top + high or y1 < bottom - high:
        return None
    x, y = _middle(first if min(one, other) < pin_count or len(first) == 3 else second)
    x, y = min(max(x, x0), x1), min(max(y, y0), y1)
    return min(max(x, left), right), min(max(y, bottom), top)


def _layers(shape: Shape) -> tuple[int, ...]:
    return (shape[0], shape[0] + 1) if len(shape) == 3 else shape[:1]


def _box(shape: Shape) -> Shape:
    return shape[1:] * 2 if len(shape) == 3 else shape[1:]


def _middle(shape: Shape) -> Point:
    left, bottom, right, top = _box(shape)
    return (left + right) // 2, (bottom + top) // 2
