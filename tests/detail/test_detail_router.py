"""The detailed router, held against the checker."""

import itertools

import numpy as np
import pytest

from espalier.checks.wiring import Checker, check_wiring
from espalier.detail import settings as tuned
from espalier.detail.batches import batches_of, filled
from espalier.detail.congestion import has_stalled, is_congested, is_deadlocked
from espalier.detail.grid import choose_vias
from espalier.detail.negotiation import Negotiation
from espalier.detail.problem import make_problem
from espalier.detail.router import route_layout
from espalier.detail.settings import CONTEST, Settings
from espalier.detail.wiring import without_loops
from espalier.formats.def_layout import read_layout
from espalier.model.layout import table

FROM_M2 = Settings(lowest=1)
ONE_WAY = 'PROPERTY LEF58_RECTONLY "RECTONLY ;" ; PROPERTY LEF58_RIGHTWAYONGRIDONLY "RIGHTWAYONGRIDONLY ;" ;'
CORNERS = 'PROPERTY LEF58_CORNERSPACING "CORNERSPACING CONVEXCORNER WIDTH 0 SPACING 0.21 ;" ;'
ENDS = ["a GATE 1800 1800 N", "b GATE 14400 1800 N"]


def routed(layout, settings=FROM_M2):
    """With no help from the checker."""
    result = route_layout(layout, settings)
    assert check_wiring(layout, result.wiring).summary() == "none"
    return result


@pytest.mark.parametrize("rules", [{}, {"m2": ONE_WAY + CORNERS, "m3": ONE_WAY + CORNERS}], ids=["plain", "one way"])
@pytest.mark.parametrize("seed", range(3))
def test_crowded_gates_are_routed_clean(tiny, seed, rules):
    checker = Checker(layout := tiny.layout(*tiny.gates(seed), **rules))
    assert route_layout(layout, FROM_M2, checker).is_new.all()
    assert checker.findings.summary() == "none"


def test_the_result_is_the_same_on_any_number_of_threads(tiny, on_any_threads):
    layout = tiny.layout(*tiny.gates(7))
    assert on_any_threads(lambda: route_layout(layout, FROM_M2, Checker(layout))).rounds > 0


def test_the_nets_of_a_batch_share_no_cell(tiny):
    layout = tiny.layout(*tiny.gates(1, rows=8, columns=16))
    problem = make_problem(layout, choose_vias(layout.technology), FROM_M2)
    batches = batches_of(problem, np.arange(len(layout.nets)))
    assert sorted(itertools.chain(*batches)) == list(range(len(layout.nets))) and len(batches) < len(layout.nets)
    for batch in batches:
        taken = []
        for task in problem.tasks[batch]:
            boxes = problem.guides[task.first_guide : task.last_guide, 1:]
            taken += {(x, y) for a, b, c, d in boxes for x in range(a, c + 1) for y in range(b, d + 1)}
        assert len(taken) == len(set(taken))


def test_small_batches_are_joined_in_order():
    assert filled([[1, 2, 3], [4], [5], [6, 7], [8]], 3) == [[1, 2, 3], [4, 5, 6, 7], [8]]


def test_only_a_large_chip_with_few_conflicts_waits_long_for_them():
    few, many = [20, 3, *[4] * 40], [200, 90, *[100] * 25]
    assert not has_stalled(few, 17_000) and has_stalled(few, 500)
    assert not has_stalled(many[:-1], 17_000) and has_stalled(many, 17_000)
    assert has_stalled(few + [4] * 200, 17_000) and not has_stalled([*few, 2], 500)


def test_only_many_conflicts_that_linger_show_congestion():
    assert is_congested([3107, 702, 402, 340, 328, 309, 294, 303])
    assert not is_congested([3107, 2082, 1466, 1003, 702, 536])
    assert not is_congested([45, 11, 10, 8, 8, 8, 8, 8, 8])
    assert not is_congested([300, 300, 300])


def test_the_rounds_for_congestion_end_clean_on_any_number_of_threads(tiny, on_any_threads, monkeypatch):
    relieve, relieved = Negotiation._relieve, []
    monkeypatch.setattr(Negotiation, "_relieve", lambda *args: relieved.append(relieve(*args)))
    monkeypatch.setattr(tuned, "CONGESTED_ROUNDS", 0)
    monkeypatch.setattr(tuned, "CONGESTED_NETS", 0)
    monkeypatch.setattr(tuned, "LAST_NETS", 0)
    layout = tiny.layout(*tiny.gates(7))
    result = on_any_threads(lambda: route_layout(layout, FROM_M2, Checker(layout)))
    assert len(relieved) > 2 and check_wiring(layout, result.wiring).summary() == "none"


def test_a_deadlock_is_a_few_nets_with_no_gain():
    assert [rounds for rounds in range(30) if is_deadlocked([90, 3, *[4] * rounds])] == [12, 24]
    assert not is_deadlocked([900, 300, *[400] * 12])


def test_a_net_that_goes_before_its_neighbours_leaves_them_whole(tiny, monkeypatch):
    route_first, lifted = Negotiation._route_first, []
    monkeypatch.setattr(Negotiation, "_route_first", lambda *args: lifted.append(route_first(*args)) or lifted[-1])
    monkeypatch.setattr("espalier.detail.negotiation.is_deadlocked", lambda counts: len(counts) == 1)
    routed(tiny.layout(*tiny.gates(7)))
    assert any(lifted)


def test_a_lone_net_is_straight_and_its_stacks_of_vias_get_their_area(tiny):
    wiring = routed(tiny.layout(ENDS, ["n ( a A ) ( b A )"])).wiring
    assert (wiring.length, len(wiring.vias)) == (12600, 4)
    assert len(wiring.patches) == 2


def test_a_net_keeps_to_its_guides_where_leaving_them_costs(tiny):
    layout = tiny.layout(ENDS, ["n ( a A ) ( b A )"])
    boxes = [(2, 1500, 1500, 3000, 7500), (4, 1500, 6000, 15000, 7500), (2, 13500, 1500, 15000, 7500)]
    layout.guides = table(
        [(0, *box) for box in [*boxes, (0, 1500, 1500, 3000, 3000), (0, 13500, 1500, 15000, 3000)]], 6
    )
    assert routed(layout, Settings(CONTEST, 1)).wiring.wires[:, 5].max() >= 6000


def test_wires_go_round_a_block_and_a_wide_stripe_and_reach_a_pin_off_the_tracks(tiny):
    stripe = "SPECIALNETS 1 ; - VDD + ROUTED M2 1000 + SHAPE STRIPE ( 3600 0 ) ( * 18000 ) ; END SPECIALNETS"
    cells = [*ENDS, "ram RAM 7500 900 N", "c GATE 1800 12600 N"]
    assert (
        routed(tiny.layout(cells, ["n ( a A ) ( b A )", "d ( ram D ) ( a Y ) ( c Y )"], stripe)).wiring.length > 25000
    )


def test_a_wire_reaches_a_small_pin_that_abuts_its_blocks_obstruction(tiny):
    lef = tiny.lef().replace("RECT 0 1.44 0.2 1.56", "RECT 0 1.3 0.1 1.4").replace("RECT 0.4 0 3 3", "RECT 0.1 0 3 3")
    design = tiny.text([*ENDS, "ram RAM 7500 900 N"], ["d ( ram D ) ( a Y )"])
    assert routed(read_layout({"tiny.lef": lef}, "tiny.def", design)).rounds == 0


def test_a_supply_that_is_listed_among_the_nets_too_is_left_alone(tiny):
    rail = "SPECIALNETS 1 ; - VDD + ROUTED M1 100 ( 2400 3200 ) ( 2500 * ) ; END SPECIALNETS"
    layout = tiny.layout(ENDS, ["n ( a A ) ( b A )", "VDD ( a Y ) ( b Y ) + USE POWER"], rail)
    assert routed(layout).is_new.tolist() == [True, False]


def test_a_non_default_rule_is_kept_but_for_the_tapers_at_pins(tiny):
    layers = "".join(f" + LAYER M{metal} WIDTH 200 SPACING 300" for metal in (2, 3, 4))
    nets = ["clock ( a A ) ( b A ) + NONDEFAULTRULE wide + USE CLOCK", "n ( a Y ) ( b Y )"]
    wires = routed(tiny.layout(ENDS, nets, f"NONDEFAULTRULES 1 ; - wide{layers} ; END NONDEFAULTRULES")).wiring.wires
    lengths = np.abs(wires[:, 4:6] - wires[:, 2:4]).sum(axis=1) * (wires[:, 0] == 0)
    assert 0 < lengths[wires[:, 6] == 1].sum() < 3000 < lengths[wires[:, 6] == 0].sum()


def test_wires_that_are_there_stay_unless_they_bar_a_pin_and_may_move(tiny):
    cells = [*ENDS, "c GATE 7200 0 N", "d GATE 7200 7200 N"]
    path = "M1 ( 7350 750 ) V12 NEW M2 ( 7350 750 ) ( * 7950 ) NEW M1 ( 7350 7950 ) V12"
    result = routed(layout := tiny.layout(cells, [f"old ( c A ) ( d A ) + ROUTED {path}", "n ( a A ) ( b A )"]))
    assert result.is_new.tolist() == [False, True]
    assert np.array_equal(result.wiring.wires[result.wiring.wires[:, 0] == 0], layout.wiring.wires)
    for kind, moves in (("ROUTED", True), ("FIXED", False)):
        nets = [f"old ( c A ) ( d A ) + {kind} {path}", "n ( a A ) ( under A )"]
        layout = tiny.layout([*cells, "under GATE 7200 3600 N"], nets)
        result = route_layout(layout, FROM_M2)
        assert result.is_new[0] == moves == (not check_wiring(layout, result.wiring).rules)


def test_a_critical_net_has_no_neighbour_where_there_is_room(tiny):
    cells = [f"{end}{n} GATE {x + 900 * n} 1800 N" for n in range(2) for end, x in (("a", 900), ("b", 14400))]
    layout = tiny.layout(cells, [f"{pin}{n} ( a{n} {pin} ) ( b{n} {pin} )" for n in range(2) for pin in "AY"])

    def nearest(criticality):
        wires = routed(layout, Settings(lowest=1, criticality=np.array(criticality))).wiring.wires
        trunks = wires[wires[:, 4] - wires[:, 2] > 6000]
        return np.abs(trunks[trunks[:, 0] > 0, 3] - trunks[trunks[:, 0] == 0, 3]).min()

    assert nearest([0.0, 0, 0, 0]) == 300 < nearest([1.0, 0, 0, 0])


def test_a_repair_leaves_the_far_parts_of_a_net_as_they_are(tiny):
    cells = [f"g{n} GATE {900 + 3000 * (n % 6)} {1800 + 6300 * (n // 6)} N" for n in range(18)]
    layout, seen = tiny.layout(cells, ["n " + " ".join(f"( g{n} A )" for n in range(18))]), []

    def forbid_a_via(wiring):
        seen.append({tuple(via) for via in wiring.vias[:, 1:4].tolist()})
        _, x, y = min(seen[0])
        return table([(0, 1, x, y, x, y)] * (min(seen[0]) in seen[-1]), 6)

    result = route_layout(layout, FROM_M2, forbid_a_via)
    assert check_wiring(layout, result.wiring).summary() == "none" and min(seen[0]) not in seen[-1]
    assert all(y < 7000 for _, _, y in seen[0] ^ seen[-1])


def test_the_longest_wire_of_a_loop_becomes_a_patch(tiny):
    ring = "M2 ( 1950 2550 ) ( * 3150 ) ( 2250 * ) ( * 2850 ) ( * 2550 ) ( 1950 * ) NEW M1 ( 1950 2550 ) V12"
    layout = tiny.layout(ENDS, [f"n ( a A ) + ROUTED {ring}"])
    wiring = without_loops(layout, layout.wiring)
    assert wiring.patches.tolist() == [[0, 2, 1900, 2500, 2000, 3200]]
    assert (wiring.length, len(wiring.vias)) == (1200, 1)


def test_a_via_keeps_a_pin_a_rectangle_where_the_rules_ask_for_that(tiny):
    port = "PINS 1 ; - p + NET p + LAYER M3 ( 0 -50 ) ( 900 50 ) + PLACED ( 0 16070 ) N ; END PINS"
    layout = tiny.layout(ENDS, ["p ( PIN p ) ( a Y )"], port, m3=ONE_WAY)
    accesses = make_problem(layout, choose_vias(layout.technology), FROM_M2).accesses
    assert set(accesses["y"][accesses["pin"] == 0]) == {16070}


def test_what_an_inspector_finds_is_routed_another_way(tiny):
    layout, seen = tiny.layout(ENDS, ["n ( a A ) ( b A )"]), []

    def forbid_the_first_via(wiring):
        seen.append({(x, y) for via, x, y in wiring.vias[:, 1:4].tolist() if via == 0})
        x, y = min(seen[0])
        return table([(0, 1, x, y, x, y)] * ((x, y) in seen[-1]), 6)

    route_layout(layout, FROM_M2, forbid_the_first_via)
    assert len(seen) == 2 and min(seen[0]) not in seen[1]
