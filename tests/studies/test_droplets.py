"""The droplet router, judged by the checker and by exhaustive search."""

import itertools
from pathlib import Path

import klayout.db as db
import numpy as np
import pytest
from PIL import Image

from espalier.cli.main import main
from espalier.core.errors import InputError
from espalier.studies.droplets.bio_file import parse_case
from espalier.studies.droplets.board import Board
from espalier.studies.droplets.bottleneck import worst_bottleneck
from espalier.studies.droplets.check import replay
from espalier.studies.droplets.outputs import format_sequence
from espalier.studies.droplets.router import bypassability, route_by_priority, route_droplets

EXAMPLE = Path(__file__).parents[2] / "examples" / "assay.bio"
# Two rooms, joined by a corridor along y = 3 from x = 4 to 9.
CORRIDOR = "(4,1) (9,2)\n(4,4) (9,5)"


def case_of(size, blockages, nets, deadline=None):
    return parse_case(f"grid\n(1,1) {size}\nend\nblockages\n{blockages}\nend\nnets\n{nets}\nend", deadline=deadline)


def checked(case, **options):
    plan = route_droplets(case, **options)
    result = replay(case, format_sequence(plan))
    assert not result.fault
    assert set(result.late) == {case.nets[net].name for net in plan.failed}
    return plan, result


def test_droplets_that_meet_head_on_pass_by_concession():
    case = case_of("(12,5)", CORRIDOR, "1 (5,3) -> (12,1)\n2 (8,3) -> (1,5)")
    plan, result = checked(case, effort=0)
    assert result.passed
    assert plan.stages["concession"]


def test_the_baseline_shuts_a_droplet_out_where_the_router_does_not():
    case = case_of("(12,5)", CORRIDOR, "1 (1,1) -> (9,3)\n2 (10,1) -> (3,3)")
    assert route_by_priority(case).failed == [1]
    assert checked(case, effort=0)[1].passed


def test_bypassability_counts_the_directions_that_stay_open():
    case = case_of("(12,7)", "(12,1) (12,7)\n(8,4) (8,4)", "1 (1,7) -> (4,4)\n2 (7,7) -> (10,4)")
    board = Board(case)
    assert [bypassability(board, net, board.is_open) for net in (0, 1)] == [2, 0]
    board = Board(case_of("(12,5)", "", "1 (1,1) -> (6,1)\n2 (1,3) -> (12,5)\n3 (1,5) -> (12,5)"))
    assert [bypassability(board, net, board.is_open) for net in (0, 1)] == [1, 3]


def test_time_to_spare_is_spent_on_sharing_cells():
    nets = "1 (1,1) -> (12,1)\n2 (1,3) -> (12,3)"
    assert checked(case_of("(12,3)", "", nets, 12), effort=0)[1].cells == 24
    assert checked(case_of("(12,3)", "", nets, 30))[1].cells <= 18


def test_a_merge_costs_no_time_and_no_cell():
    _, result = checked(case_of("(9,9)", "", "1 (1,5), 2 (7,3) -> (9,5)"), effort=0)
    assert (result.passed, result.steps, result.cells) == (True, 9, 11)


def test_a_droplet_in_store_steps_aside_and_returns():
    plan, result = checked(case_of("(12,5)", CORRIDOR, "1 (10,3) -> (10,3)\n2 (1,3) -> (12,1)"), effort=0)
    assert result.passed
    assert len(set(plan.routes[0][0])) > 1


@pytest.mark.parametrize(("blockages", "cause"), [("(3,1) (3,5)", "cut droplet 1 off"), ("", "before step 12")])
def test_a_droplet_that_could_not_arrive_alone_is_refused(blockages, cause):
    with pytest.raises(InputError, match=cause):
        route_droplets(case_of("(12,5)", blockages, "1 (1,1) -> (12,1)", 11))


def test_a_target_that_is_blocked_to_the_end_is_refused_unless_the_plan_ends_first():
    blockage, net = "(5,1) (5,1) (30,*)", "1 (1,1) -> (5,1)"
    with pytest.raises(InputError, match="must stay on its target"):
        route_droplets(case_of("(12,5)", blockage, net))
    assert checked(case_of("(12,5)", blockage, net, 29), effort=0)[1].passed


def test_a_bottleneck_is_proved_only_where_there_is_one():
    nets = "1 (1,2) -> (12,2)\n2 (1,4) -> (12,4)"
    assert worst_bottleneck(case_of("(12,5)", CORRIDOR, nets, 16)).nets == 2
    assert worst_bottleneck(roomy := case_of("(12,5)", CORRIDOR, nets, 17)) is None
    assert checked(roomy)[1].passed


def random_case(random, side, blocked, net_count, deadline, rich):
    def cell():
        return "({},{})".format(*random.integers(1, side + 1, 2))

    def sometimes(text):
        return text if rich and random.random() < 0.3 else ""

    while True:
        blockages = [f"{spot} {spot} {sometimes('(3,9)')}" for spot in (cell() for _ in range(blocked))]
        drain = cell()
        nets = [
            f"{n} {cell()} {sometimes('[5]')} {sometimes(f', {n + 10} {cell()}')} -> {sometimes(drain) or cell()}"
            for n in range(net_count)
        ]
        try:
            case = case_of(f"({side},{side})", "\n".join(blockages), "\n".join(nets), deadline)
            Board(case)
        except InputError:
            continue
        return case


def test_every_plan_is_safe_with_merges_drains_and_timed_blockages(monkeypatch):
    monkeypatch.setattr("espalier.studies.droplets.router._ROUNDS", 30)
    random = np.random.default_rng(1)
    assert sum(checked(random_case(random, 8, 8, 5, 32, rich=True))[1].passed for _ in range(40)) >= 32


def test_closing_cells_and_keeping_old_ones_cheap_saves_more_than_random_groups_do(monkeypatch):
    monkeypatch.setattr("espalier.studies.droplets.router._ROUNDS", 300)
    random = np.random.default_rng(3)
    cases = [random_case(random, 24, 30, 14, 90, rich=False) for _ in range(3)]
    cells = sum(checked(case)[1].cells for case in cases)
    for share in "_CLOSING", "_REMEMBERING":
        monkeypatch.setattr(f"espalier.studies.droplets.sharing.{share}", 0)
    assert cells < 0.99 * sum(checked(case)[1].cells for case in cases)


def has_plan(case):
    """Breadth-first search over the places of both droplets."""
    blocked = {(area.left, area.bottom) for area in case.blockages}
    cells = set(itertools.product(range(1, case.width + 1), repeat=2)) - blocked

    def moves(x, y):
        return cells & {(x, y), (x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)}

    def apart(one, other):
        return max(abs(one[0] - other[0]), abs(one[1] - other[1])) > 1

    seen = front = {tuple(net.droplets[0].source for net in case.nets)}
    for _ in range(case.nets[0].deadline - 1):
        steps = ((a, b, c, d) for a, b in front for c in moves(*a) for d in moves(*b))
        front = {(c, d) for a, b, c, d in steps if apart(c, d) and apart(a, d) and apart(b, c)} - seen
        seen = seen | front
    return tuple(net.target for net in case.nets) in seen


def test_two_droplets_are_nearly_always_routed_when_exhaustive_search_can(monkeypatch):
    monkeypatch.setattr("espalier.studies.droplets.router._ROUNDS", 60)
    random = np.random.default_rng(2)
    cases = [random_case(random, 5, 9, 2, 12, rich=False) for _ in range(40)]
    cases = [case for case in cases if not case.nets[0].is_waste]
    possible = [has_plan(case) for case in cases]
    assert not all(possible)
    solved = [checked(case)[1].passed for case in cases]
    assert all(itertools.compress(possible, solved))
    assert sum(solved) >= 0.9 * sum(possible)


def test_the_command_writes_a_plan_that_it_can_check(tmp_path, capsys):
    (tmp_path / "plan").mkdir()
    (earlier := tmp_path / "plan" / "failed.png").touch()
    assert main(["droplets", str(EXAMPLE), "--effort", "0", "-o", str(tmp_path / "plan")]) == 0
    assert not earlier.exists()
    sequence = tmp_path / "plan" / "electrodes.txt"
    text = sequence.read_text()
    case = parse_case(EXAMPLE.read_text())
    assert text == format_sequence(route_droplets(case, effort=0))
    result = replay(case, text)
    with Image.open(tmp_path / "plan" / "routes.gif") as animation:
        assert animation.n_frames == result.steps
    layout = db.Layout()
    layout.read(str(tmp_path / "plan" / "electrodes.gds"))
    assert db.Region(layout.top_cell().shapes(layout.layer(4, 0))).count() == result.cells
    assert main(["droplets", str(EXAMPLE), "--check", str(sequence)]) == 0
    sequence.write_text("\n".join(text.splitlines()[:-1]))
    assert main(["droplets", str(EXAMPLE), "--check", str(sequence)]) == 1
    assert "does not end on its target" in capsys.readouterr().out


def test_a_failure_writes_no_sequence_and_says_why(tmp_path, capsys):
    text = f"grid\n(1,1) (12,5)\nend\nblockages\n{CORRIDOR}\nend\nnets\n1 (1,2) -> (12,2)\n2 (1,4) -> (12,4)\nend"
    (case := tmp_path / "tight.bio").write_text(text)
    assert main(["droplets", str(case), "--deadline", "16", "--effort", "0", "-o", str(tmp_path / "plan")]) == 1
    assert "2 droplets must pass" in capsys.readouterr().err
    assert [path.name for path in (tmp_path / "plan").iterdir()] == ["failed.png"]
    assert main(["droplets", str(case), "-o", str(case)]) == 1
    assert case.read_text() == text
