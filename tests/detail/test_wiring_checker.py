"""The checker finds each planted fault, and passes the same shapes once they are legal."""

import itertools

import numpy as np
import pytest

from espalier.checks.detail_contest import contest_score, contest_terms
from espalier.checks.rectangles import near_pairs
from espalier.checks.wiring import Checker, check_wiring, unchecked_rules
from espalier.detail.grid import choose_vias
from espalier.model.layout import Wiring, table

CELLS = ["a GATE 1800 1800 N", "b GATE 1800 7200 N"]
WHOLE = "M1 ( 1950 2550 ) V12 NEW M2 ( 1950 2550 ) ( * 7650 ) NEW M1 ( 1950 7650 ) V12"
RULE = "NONDEFAULTRULES 1 ; - far + LAYER M3 WIDTH 100 SPACING 300 ; END NONDEFAULTRULES"


def rules_broken(layout):
    return set(check_wiring(layout, layout.wiring).rules)


def wire(layer, *points):
    return f"{layer} " + " ".join(f"( {x} {y} )" for x, y in zip(points[::2], points[1::2], strict=True))


def block(layer, x0, y0, x1, y1):
    return f"{layer} ( 0 0 ) RECT ( {x0} {y0} {x1} {y1} )"


def lef58(name, text):
    return f'PROPERTY LEF58_{name} "{text} ;" ;'


@pytest.mark.parametrize(
    ("wiring", "is_open"),
    [
        (WHOLE, False),
        (WHOLE.replace("( * 7650 )", "( * 4950 ) NEW M2 ( 1950 5250 ) ( * 7650 )"), True),
        (WHOLE.removesuffix(" NEW M1 ( 1950 7650 ) V12"), True),
        (WHOLE.replace("7650", "7350"), True),  # the via misses the pin
        (WHOLE.replace("NEW M2", "NEW M4"), True),
    ],
)
def test_an_open_is_found(tiny, wiring, is_open):
    layout = tiny.layout(CELLS, [f"n ( a A ) ( b A ) + ROUTED {wiring}"])
    assert ("open" in rules_broken(layout)) == is_open


def test_a_net_with_no_wire_is_open_and_a_wire_on_a_foreign_pin_is_a_short(tiny):
    assert rules_broken(tiny.layout(CELLS, ["n ( a A ) ( b A )"])) == {"open"}
    assert "short" in rules_broken(tiny.layout(CELLS, [f"n ( a A ) + ROUTED {WHOLE}"]))


ACROSS = wire("M3", 5000, 5000, 8000, 5000)
UP = wire("M2", 5000, 5000, 5000, 8000)
CUT = "M2 ( 5000 5000 ) V23 NEW " + ACROSS + " NEW " + UP


def cuts(*points):
    pads = f"{block('M2', 4000, 4000, 6000, 6000)} NEW {block('M3', 4000, 4000, 6000, 6000)}"
    return pads + "".join(f" NEW M2 ( {x} {y} ) V23" for x, y in points)


def ring(size):
    return wire("M3", 5000, 5000, 5000 + size, 5000, 5000 + size, 5000 + size, 5000, 5000 + size, 5000, 5000)


# A rule, the LEF that it needs, the wiring of each net as a function of a length, and a legal and an illegal length.
PLANTED = [
    ("short", {}, lambda d: [ACROSS, wire("M3", 5000, 5000 + d, 8000, 5000 + d)], 200, 100),
    ("spacing", {}, lambda d: [ACROSS, wire("M3", 5000, 5000 + d, 8000, 5000 + d)], 200, 195),
    ("spacing", {}, lambda d: [ACROSS, wire("M3", 8100 + d, 5100 + d, 9000, 5100 + d)], 75, 70),
    ("spacing", {}, lambda d: [wire("M3", 8000, 5000, 5000, 5000, 5000, 5000 + d, 8000, 5000 + d)], 200, 195),
    ("wide metal spacing", {}, lambda d: [UP, block("M2", 5050 + d, 5000, 6000, 7000)], 300, 295),
    ("wide metal spacing", {}, lambda d: [UP, block("M2", 5200, 5000, 6000, 5000 + d)], 1000, 1005),
    ("minimum width", {}, lambda d: [block("M4", 5000, 5000, 5000 + d, 7000)], 100, 95),
    ("minimum area", {}, lambda d: [wire("M3", 5000, 5000, 5000 + d, 5000)], 250, 245),
    ("end of line", {}, lambda d: [UP, wire("M2", 5000, 8100 + d, 5000, 9000)], 150, 145),
    ("enclosed area", {"m3": "MINENCLOSEDAREA 0.09 ;"}, lambda d: [ring(d)], 400, 395),
    ("minimum size", {"m3": "MINSIZE 0.5 0.1 ;"}, lambda d: [wire("M3", 5000, 5000, 5000 + d, 5000)], 400, 395),
    ("cut spacing", {}, lambda d: [cuts((5000, 5000), (5000 + d, 5000))], 200, 195),
    (
        "adjacent cuts",
        {"v2": "SPACING 0.2 ADJACENTCUTS 2 WITHIN 0.21 ;"},
        lambda d: [cuts((5000, 5000), (5250, 5000), (5000 - d, 5000))],
        290,
        285,
    ),
    (
        "minimum cuts",
        {"m3": "MINIMUMCUT 2 WIDTH 0.4 ;"},
        lambda d: [f"{CUT} NEW {block('M3', 4800, 4800, 8000, 4800 + d)}"],
        400,
        405,
    ),
    (
        "corner spacing",
        {"m3": lef58("CORNERSPACING", "CORNERSPACING CONVEXCORNER WIDTH 0 SPACING 0.25")},
        lambda d: [ACROSS, wire("M3", 8100 + d, 5300, 9500, 5300)],
        250,
        245,
    ),
    (
        "end-of-line keep-out",
        {"m3": lef58("EOLKEEPOUT", "EOLKEEPOUT 0.11 EXTENSION 0 0.21 0.3 CORNERONLY")},
        lambda d: [ACROSS, wire("M3", 8100 + d, 5300, 9500, 5300)],
        300,
        295,
    ),
    (
        "rectangles only",
        {"m3": lef58("RECTONLY", "RECTONLY")},
        lambda d: [f"{ACROSS} NEW {block('M3', 6000, 4950, 7000, 5050 + d)}"],
        0,
        5,
    ),
    (
        "width table",
        {"m3": lef58("RECTONLY", "RECTONLY") + lef58("WIDTHTABLE", "WIDTHTABLE 0.1 0.3")},
        lambda d: [block("M3", 5000, 5000, 8000, 5000 + d)],
        300,
        200,
    ),
    (
        "off track",
        {"m3": lef58("RIGHTWAYONGRIDONLY", "RIGHTWAYONGRIDONLY")},
        lambda d: [wire("M3", 5000, d, 8000, d)],
        4950,
        4955,
    ),
    ("off grid", {}, lambda d: [wire("M3", 5000, d, 8000, d)], 5005, 5001),
    ("outside the die", {}, lambda d: [wire("M3", d, 5000, 8000, 5000)], 50, 45),
    (
        "non-default spacing",
        {},
        lambda d: [f"{ACROSS} + NONDEFAULTRULE far", wire("M3", 5000, 5100 + d, 8000, 5100 + d)],
        300,
        295,
    ),
]


@pytest.mark.parametrize(("rule", "lef", "wirings", "legal", "illegal"), PLANTED, ids=[case[0] for case in PLANTED])
def test_a_rule_is_broken_at_its_limit(tiny, rule, lef, wirings, legal, illegal):
    def broken(length):
        nets = [f"n{number} + ROUTED {wiring}" for number, wiring in enumerate(wirings(length))]
        return rules_broken(tiny.layout([], nets, RULE, **lef))

    assert broken(legal) == set()
    assert rule in broken(illegal)


def test_a_via_with_too_small_a_pad_breaks_its_enclosure(tiny):
    for overhang, expected in ((0.03, set()), (0.035, {"enclosure"})):
        assert rules_broken(tiny.layout([], [f"n + ROUTED {CUT}"], v2=f"ENCLOSURE 0.01 {overhang} ;")) == expected


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("CUTCLASS ours 0.01 0.03", set()),
        ("CUTCLASS ours 0.01 0.035", {"enclosure"}),
        ("CUTCLASS bar END 0.1 SIDE 0.1", set()),
        ("CUTCLASS ours ABOVE EOL 0.105 0.03 0", set()),
        ("CUTCLASS ours ABOVE EOL 0.105 0.035 0", {"enclosure"}),
        ("CUTCLASS ours ABOVE EOL 0.1 0.035 0", set()),
    ],
)
def test_an_enclosure_holds_for_its_class_of_cut_and_its_line_ends(tiny, rule, expected):
    classes = lef58("CUTCLASS", "CUTCLASS ours WIDTH 0.08 ; CUTCLASS bar WIDTH 0.08 LENGTH 0.2 CUTS 2")
    layout = tiny.layout([], [f"n + ROUTED {CUT}"], v2=lef58("ENCLOSURE", f"ENCLOSURE {rule}") + classes)
    assert rules_broken(layout) == expected and not unchecked_rules(layout, layout.wiring)
    assert bool(choose_vias(layout.technology).of_metal[1]) == (not expected)


def test_a_small_step_in_a_wire_is_no_space(tiny):
    assert (
        rules_broken(tiny.layout([], ["n + ROUTED " + wire("M4", 5000, 5000, 5000, 6000, 5110, 6000, 5110, 7000)]))
        == set()
    )


def test_a_rule_that_is_not_modelled_is_named_if_its_layer_is_used(tiny):
    layout = tiny.layout(
        [], [f"n + ROUTED {ACROSS}"], m2="MINSTEP 0.05 ;", m3=lef58("AREA", "AREA 0.1 EXCEPTMINWIDTH 1")
    )
    assert unchecked_rules(layout, layout.wiring) == ["LEF58_AREA on M3"]


def test_checking_only_what_changed_finds_what_a_whole_check_does(tiny):
    rng, layout = np.random.default_rng(3), tiny.layout(CELLS, ["open ( a A ) ( b A )", *(f"n{n}" for n in range(60))])
    starts, checker, counts = rng.integers(100, 300, (60, 2)) * 50, Checker(layout), set()
    for _ in range(12):
        starts[rng.integers(0, 60, 4)] = rng.integers(100, 300, (4, 2)) * 50
        wires = table([(net + 1, 2, x, y, x, y + 1500, 0) for net, (x, y) in enumerate(starts)], 7)
        whole = check_wiring(layout, wiring := Wiring.empty()._replace(wires=wires))
        assert np.array_equal(checker(wiring), whole.by_net()) and checker.findings.rules == whole.rules
        counts.add(len(whole.rules))
    assert len(counts) > 2


def test_near_pairs_are_those_of_a_plain_search():
    rng = np.random.default_rng(1)
    corners = rng.integers(-500, 500, (150, 2))
    rects = np.column_stack([rng.integers(0, 2, 150), corners, corners + rng.integers(0, 20, (150, 2)) ** 2 // 2])
    expected = [
        (i, j)
        for (i, a), (j, b) in itertools.product(enumerate(rects[:60]), enumerate(rects[60:]))
        if a[0] == b[0] and (np.maximum(a[1:3], b[1:3]) - np.minimum(a[3:], b[3:])).max() <= 7
    ]
    assert sorted(zip(*near_pairs(rects[:60], rects[60:], 7), strict=True)) == expected


def test_the_contest_score_of_a_route_worked_by_hand(tiny):
    layout = tiny.layout(CELLS, [f"n ( a A ) ( b A ) + ROUTED {WHOLE} NEW M2 ( 1950 4950 ) ( 2550 * )"])
    layout.guides = table([(0, 0, 0, 0, 9000, 9000), (0, 2, 0, 0, 3000, 4000), (0, 2, 0, 3000, 3000, 6150)], 6)
    terms = contest_terms(layout, layout.wiring, check_wiring(layout, layout.wiring))
    wanted = {"wire": 19, "vias": 2, "wire off guides": 5, "vias off guides": 1, "wrong-way wire": 2}
    assert {name: value for name, value in terms.items() if value} == wanted
    assert contest_score(terms) == 9.5 + 4 + 5 + 1 + 2
