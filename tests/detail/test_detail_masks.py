"""Routing for two masks, held against the decomposer and both checkers."""

from espalier.checks.masks import check_masks
from espalier.checks.wiring import Checker
from espalier.detail import settings
from espalier.detail.router import route_layout
from espalier.detail.settings import Settings
from espalier.masks.decomposition import decompose
from espalier.masks.design import layer_metal
from espalier.model.masks import MaskRules

RULES = MaskRules(spacing=500, overlap=100)  # twice the pitch, less a wire
ONE_MASK, TWO_MASKS = Settings(lowest=1), Settings(lowest=1, mask_spaces={2: 500, 4: 500})


def routed(layout, chosen):
    checker = Checker(layout)
    result = route_layout(layout, chosen, checker)
    assert checker.findings.summary() == "none"
    return result


def stitches_and_conflicts(layout, wiring):
    metals = [layer_metal(layout, wiring, layer)[0] for layer in (2, 4)]
    found = [check_masks(metal, decompose(metal, RULES), RULES) for metal in metals]
    assert not any(findings.faults for findings in found)
    return sum(findings.stitches + findings.conflicts for findings in found)


def test_gates_need_no_stitch_and_are_routed_alike_on_any_number_of_threads(tiny, on_any_threads):
    layout = tiny.layout(*tiny.gates(3, rows=2))
    assert stitches_and_conflicts(layout, on_any_threads(lambda: routed(layout, TWO_MASKS)).wiring) == 0
    assert stitches_and_conflicts(layout, routed(layout, ONE_MASK).wiring) > 0


def test_the_search_sees_opposite_shadows_far_apart_with_no_rip_up(tiny):
    """Beside the straight way are two fills, which a chain of two more keeps on different masks."""
    ports = [
        f"- {n} + NET n + LAYER M2 ( -50 -50 ) ( 50 50 ) + PLACED ( {x} 3150 ) N ;"
        for n, x in (("a", 1050), ("b", 9150))
    ]
    boxes = [(3000, 3400, 3500, 3800), (7000, 3400, 7500, 3800), (3000, 4000, 5000, 4100), (5200, 4000, 7500, 4100)]
    fills = [f"- LAYER M3 RECT ( {x0} {y0} ) ( {x1} {y1} ) ;" for x0, y0, x1, y1 in boxes]
    more = " ".join(["PINS 2 ;", *ports, "END PINS FILLS 4 ;", *fills, "END FILLS"])
    layout = tiny.layout([], ["n ( PIN a ) ( PIN b )"], more)
    assert stitches_and_conflicts(layout, routed(layout, ONE_MASK).wiring) == 1
    result = routed(layout, Settings(lowest=1, refinements=0, mask_spaces=TWO_MASKS.mask_spaces))
    assert (result.rounds, stitches_and_conflicts(layout, result.wiring)) == (0, 0)


def test_design_rules_come_first_where_two_masks_cannot_do(tiny, monkeypatch):
    monkeypatch.setattr(settings, "MOST_ROUNDS", 40)
    layout = tiny.layout(*tiny.gates(3, rows=2))
    assert routed(layout, Settings(lowest=1, mask_spaces={2: 800, 4: 800})).rounds > settings.PATIENCE
