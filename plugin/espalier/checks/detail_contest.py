"""The score of the ISPD 2018 detailed routing contest, with the weights of Table 5.2 of Chen's thesis.

The contest's own scorer needs a commercial tool, so where its rules are not known the stricter reading is taken.
"""

from collections import defaultdict

import numpy as np

from espalier.checks.rectangles import between, near_pairs
from espalier.checks.wiring import SHORT, Findings
from espalier.core.arrays import Bools, Ints
from espalier.model.layout import Layout, Wiring

WEIGHTS = {
    "wire": 0.5,
    "vias": 2.0,
    "wire off guides": 1.0,
    "vias off guides": 1.0,
    "wire off tracks": 0.5,
    "vias off tracks": 1.0,
    "wrong-way wire": 1.0,
    "short area": 500.0,
    "other violations": 500.0,
}


def contest_terms(layout: Layout, wiring: Wiring, findings: Findings) -> dict[str, float]:
    """Each term of WEIGHTS. Lengths are in pitches of the second metal, and patches count as wire."""
    technology, (wires, vias, patches) = layout.technology, wiring
    pitch = technology.metals[1].pitch or 2 * technology.metals[1].width
    lengths = np.abs(wires[:, 4:6] - wires[:, 2:4]).sum(axis=1)
    is_horizontal = np.array([layer.is_horizontal for layer in technology.layers])
    is_right_way = (wires[:, 3] == wires[:, 5]) == is_horizontal[wires[:, 1]]
    lower = np.array([min(via.rects, default=(0,))[0] for via in technology.vias.values()])[vias[:, 1]]
    pads = [np.column_stack([vias[:, 0], layer, vias[:, [2, 3, 2, 3]]]) for layer in (lower, lower + 2)]
    is_guided = [np.isin(np.arange(len(vias)), _in_guides(layout, pad)[0]) for pad in pads]
    shorts = findings.rects[[rule == SHORT for rule in findings.rules]]
    return {
        "wire": (lengths.sum() + np.abs(np.diff(patches[:, 4:] - patches[:, 2:4])).sum()) / pitch,
        "vias": len(vias),
        "wire off guides": (lengths.sum() - _guided_length(layout, wires)) / pitch,
        "vias off guides": int((~(is_guided[0] & is_guided[1])).sum()),
        "wire off tracks": lengths[is_right_way & ~_is_on_track(layout, wires)].sum() / pitch,
        "vias off tracks": int((~(_is_on_track(layout, pads[0]) & _is_on_track(layout, pads[1]))).sum()),
        "wrong-way wire": lengths[~is_right_way].sum() / pitch,
        "short area": (shorts[:, 3:] - shorts[:, 1:3]).prod(axis=1).sum() / pitch**2,
        "other violations": len(findings.rules) - len(shorts),
    }


def contest_score(terms: dict[str, float]) -> float:
    return sum(WEIGHTS[name] * value for name, value in terms.items())


def _is_on_track(layout: Layout, rows: Ints) -> Bools:
    is_on = np.zeros(len(rows), bool)
    for number, (metal, tracks) in enumerate(zip(layout.technology.metals, layout.tracks, strict=True)):
        is_on |= (rows[:, 1] == 2 * number) & np.isin(rows[:, 3 if metal.is_horizontal else 2], tracks)
    return is_on


def _in_guides(layout: Layout, rows: Ints) -> tuple[Ints, Ints]:
    """Each row of net, layer and box that meets a guide of its own net, and the part that does."""
    first, second = near_pairs(rows[:, 1:6], layout.guides[:, 1:])
    is_own = rows[first, 0] == layout.guides[second, 0]
    return first[is_own], between(rows[first[is_own], 1:6], layout.guides[second[is_own], 1:])


def _guided_length(layout: Layout, wires: Ints) -> int:
    numbers, parts = _in_guides(layout, wires)
    reached: dict[int, float] = defaultdict(lambda: -np.inf)
    length = 0
    for start, end, wire in sorted(
        zip(parts[:, 1:3].sum(1).tolist(), parts[:, 3:].sum(1).tolist(), numbers.tolist(), strict=True)
    ):
        length += max(end - max(start, reached[wire]), 0)
        reached[wire] = max(reached[wire], end)
    return length
