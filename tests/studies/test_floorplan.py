"""The floorplanner and its checker, with no OpenROAD."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from espalier.checks.substrate import Mesh, Placed, mesh_noise, placement_faults
from espalier.core.errors import InputError
from espalier.studies.floorplan import b_star_tree, sequence_pair
from espalier.studies.floorplan.bookshelf import format_placement, read_bookshelf
from espalier.studies.floorplan.coupling import coupling, total_noise
from espalier.studies.floorplan.labels import labelled
from espalier.studies.floorplan.packing import Packing, Scratch
from espalier.studies.floorplan.planner import plan_floor
from espalier.studies.floorplan.preferences import preference_graph
from espalier.studies.floorplan.problem import Block, Problem
from espalier.studies.floorplan.spectra import Spectrum, injected_noise
from espalier.studies.floorplan.stages import Settings
from espalier.studies.floorplan.verdict import judge

NO_OBSTACLES = np.zeros((0, 4))


def mixed(count, seed, **changes):
    """A third of the blocks are analog, and half are soft. They cover about count * 0.04 mm2."""
    rng = np.random.default_rng(seed)
    blocks = [
        Block(f"b{at}", *rng.uniform(150, 250, 2), (0.5, 2) if at % 2 else None, True, at % 3 == 0, rng.lognormal())
        for at in range(count)
    ]
    return replace(Problem(tuple(blocks), injected=injected_noise(blocks, {})), **changes)


def test_the_preferences_of_chos_table_2_1():
    table = np.zeros((9, 9))
    table[3:, :3] = np.transpose([[5, 2, 6, 3, 10, 1], [2, 1, 3, 10, 8, 5], [3, 8, 7, 11, 9, 12]])
    names = ["A1", "A2", "A3", "D1", "D2", "D3", "D4", "D5", "D6"]
    edges = {f"{names[a]}<{names[b]}" for a, b in np.argwhere(preference_graph(table, np.arange(9) < 3))}
    assert edges == {"A3<A2", "D1<D3", "D1<D5", "D2<D4", "D2<D5", "D3<D5"}


def test_spectra_are_integrated_exactly():
    blocks = [Block("cpu", 1, 1, power=2), Block("dsp", 1, 1), Block("adc", 1, 1, is_analog=True)]
    ramp = Spectrum((0, 100), (0, 1))
    injected = injected_noise(blocks, {1: ramp, 2: ramp})
    assert injected[:, 2] == pytest.approx([20 * math.sqrt(100 / 3 / 1000), math.sqrt(1e8 / 5), 0])
    assert not injected[:, :2].any()


def test_the_mesh_is_solved_as_a_sparse_matrix_would_solve_it():
    mesh = Mesh((0, 0, 300, 160), 50, (6, 4))
    (dx, dy), depths = mesh.pitches, mesh.depths
    nodes = np.arange(len(depths) * 24).reshape(-1, 6, 4)
    matrix = sparse.lil_matrix((nodes.size, nodes.size))
    for (k, i, j), node in np.ndenumerate(nodes):
        links = [(nodes[k, i + 1, j], dy * depths[k] / dx)] if i < 5 else []
        links += [(nodes[k, i, j + 1], dx * depths[k] / dy)] if j < 3 else []
        if k + 1 < len(depths):
            links.append((nodes[k + 1, i, j], 2 * dx * dy / (depths[k] + depths[k + 1])))
        else:
            matrix[node, node] += 2 * dx * dy / depths[k]
        for other, conductance in links:
            for a, b in (node, other), (other, node):
                matrix[a, a] += conductance
                matrix[a, b] -= conductance
    currents = mesh.footprint(np.array([[10.0, 20, 120, 70]]))
    top = spsolve(matrix.tocsc(), np.pad(currents.ravel(), (0, nodes.size - 24)))[:24].reshape(6, 4)
    assert mesh.potential(currents) == pytest.approx(top + currents * depths[0] / (2 * dx * dy))


@pytest.mark.parametrize("gap", [0, 50, 150, 300])
def test_the_coupling_model_follows_the_mesh(gap):
    boxes = np.array([[-300.0, -200, 0, 200], [gap, -100, gap + 200, 150]])
    injected = np.array([[0, 1.0], [0, 0]])
    placed = [Placed("", boxes[:1]), Placed("", boxes[1:])]
    on_mesh = mesh_noise(placed, injected, Mesh((-900, -900, 1100, 900), 100)).pairs.sum()
    assert 0.75 < total_noise(boxes, coupling(injected, 100)) / on_mesh < 1.5  # while the noise falls a hundredfold


LEGAL = [
    Placed("adc", np.array([[1.0, 1, 11, 6]]), True, 1, sizes=[(10, 5)]),
    Placed("cpu", np.array([[15.0, 0, 25, 10]]), aspects=(0.5, 2), area=100),
    Placed("ram", np.array([[0.0, 20, 5, 25]]), sizes=[(5, 5)], fixed_at=(0, 20)),
]


@pytest.mark.parametrize(
    ("block", "box", "fault"),
    [
        (1, (15, 0, 25, 10), None),
        (1, (10, 0, 20, 10), "adc overlaps cpu"),
        (1, (14, 0, 24, 10), "adc is 3.000 um from cpu, and should be 4 um from it"),
        (1, (21, 0, 31, 10), "cpu is not inside the outline"),
        (0, (0.5, 1, 10.5, 6), "adc is not inside the outline"),
        (1, (15, 0, 25, 9), "cpu has too little area"),
        (1, (15, 0, 20, 20), "cpu is too thin"),
        (0, (1, 1, 6, 11), "adc has changed its size"),
        (2, (1, 20, 6, 25), "ram is fixed, and has moved"),
        (1, (18, 18, 28, 28), "cpu lies on an obstacle"),
    ],
)
def test_the_checker_finds_a_planted_fault(block, box, fault):
    placed = [each._replace(boxes=np.array([box], float)) if at == block else each for at, each in enumerate(LEGAL)]
    assert placement_faults(placed, (0, 0, 30, 30), [(27, 27, 30, 30)], 4) == [fault] * bool(fault)


def one_preference(count, nearer, further):
    prefers = np.zeros((count, count), bool)
    prefers[nearer, further] = True
    return prefers


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("is_tree", [False, True])
def test_a_preference_that_is_held_is_true_of_the_packing(is_tree, seed):
    rng, count = np.random.default_rng(seed), 9
    code = (b_star_tree.random_tree if is_tree else sequence_pair.random_pair)(count, rng)
    packing = Packing(code, rng.integers(1, 9, (count, 2)).astype(float), np.zeros((count, 4)))
    scratch = Scratch(np.zeros((3, count + 1), np.int64), np.zeros((2, count + 1)))
    (b_star_tree.pack_tree if is_tree else sequence_pair.pack_pair)(packing, NO_OBSTACLES, scratch)
    assert not placement_faults([Placed("", box[None]) for box in packing.boxes], (0, 0, 99, 99), [], 0)
    held = []
    for pair in permutations(range(count), 2):
        prefers = one_preference(count, *pair)
        if (
            b_star_tree.held_by_tree(packing, prefers)
            if is_tree
            else sequence_pair.held_by_pair(code, prefers, scratch)
        ):
            held.append(pair)
    assert {(0, other) for other in range(1, count)} < set(held)
    assert all((packing.boxes[nearer, :2] <= packing.boxes[further, :2]).all() for nearer, further in held)


@pytest.mark.parametrize("representation", ["pair", "tree"])
@pytest.mark.parametrize("method", ["lumped", "graph", "model"])
def test_each_method_cuts_the_noise_for_little_area(method, representation):
    problem = mixed(18, 1, thickness=100)
    settings = Settings(method, representation)
    ours, packed = (judge(problem, plan_floor(problem, s)) for s in (settings, replace(settings, method="area")))
    assert ours.faults == packed.faults == []
    assert ours.total < packed.total / 2
    assert ours.area < 1.08 * packed.area


@pytest.mark.parametrize("seed", range(6))
def test_halos_guards_fixed_blocks_and_obstacles_are_kept(seed):
    problem = mixed(9, seed, outline=(50, 20, 1150, 1020), obstacles=((500, 0, 600, 300),), guard=25)
    blocks = [replace(block, halo=8) for block in problem.blocks]
    blocks[seed % 2] = replace(blocks[seed % 2], fixed_at=(60, 700))
    problem = replace(problem, blocks=tuple(blocks), nets={(2, 9): 3, (1, 3, 4): 1}, terminals=((1150, 500),))
    settings = Settings(("lumped", "graph", "model")[seed % 3], ("pair", "tree")[seed // 3], effort=0.2)
    plan = plan_floor(problem, settings)
    assert judge(problem, plan).faults == []
    assert np.array_equal(np.vstack(plan.boxes), np.vstack(plan_floor(problem, settings).boxes))


def test_wire_has_its_weight():
    problem = mixed(12, 0, nets={(0, 1): 10, (3, 8): 10})
    short, long = (plan_floor(problem, Settings(wire_weight=weight)).wire for weight in (5, 0))
    assert short < 0.85 * long


def test_the_cells_go_to_the_quietest_region_only_if_that_is_worth_the_wire():
    cells = Block("cells", 40, 40, (0.5, 2), power=1, cell_area=800)
    blocks = (Block("adc", 20, 20, is_analog=True), Block("ram", 20, 20, fixed_at=(0, 100)), cells)
    problem = Problem(blocks, {(0, 2): 1, (1, 2): 1}, outline=(0, 0, 200, 200), injected=injected_noise(blocks, {}))
    deep, thin = (plan_floor(replace(problem, thickness=depth), Settings(effort=0.2)) for depth in (1000, 10))
    assert deep.wire < 150 < 250 < thin.wire


@pytest.mark.parametrize("outline", [(0, 0, 400, 400), (0, 0, 100, 9000)])
def test_blocks_that_cannot_fit_are_refused(outline):
    with pytest.raises(InputError, match="no way to fit"):
        plan_floor(mixed(6, 0, outline=outline), Settings(effort=0.1))


BOOKSHELF = {
    "blocks": "UCSC blocks 1.0\n# a remark\nNumSoftRectangularBlocks : 1\nNumHardRectilinearBlocks : 2\n\n"
    "adc hardrectilinear 4 (0, 0) (0, 10) (30, 10) (30, 0)\ncpu softrectangular 400 0.5 2\n"
    "ram hardrectilinear 4 (0, 0) (0, 8) (5, 8) (5, 0)\nin terminal\nout terminal\n",
    "nets": "UCLA nets 1.0\nNetDegree : 3 n0\nin B\nadc B : %0 %50\nout B\nNetDegree : 2\ncpu B\nadc B\n",
    "pl": "UCLA pl 1.0\nadc 0 0\nram 40 0 : E /FIXED\nin 0 7\n",
    "power": "1\n5\n2\n",
}


def bookshelf(folder, encode=str.encode, **changes):
    for suffix, text in (BOOKSHELF | changes).items():
        (folder / f"case.{suffix}").write_bytes(encode(text))
    return read_bookshelf(folder / "case.blocks", 10)


@pytest.mark.parametrize("encode", [str.encode, lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")])
def test_bookshelf_files_are_read_and_written(tmp_path, encode):
    problem = bookshelf(tmp_path, encode)
    assert problem.blocks == (
        Block("adc", 300, 100, rotates=True, power=30),
        Block("cpu", 200, 200, (0.5, 2), power=200),
        Block("ram", 80, 50, power=8, fixed_at=(400, 0)),
    )
    assert (problem.nets, problem.terminals) == ({(0, 3): 1, (0, 1): 1}, ((0, 70),))
    problem = labelled(problem, ["a*"], None, {})
    plan = plan_floor(problem, Settings(effort=0.2))
    adc, cpu = (line.split() for line in format_placement(problem, plan, 10).splitlines()[2:])
    assert [10 * float(word) for word in adc[1:3]] == pytest.approx(plan.boxes[0][0, :2])
    assert (adc[-1] == "E") == (plan.boxes[0][0, 2] - plan.boxes[0][0, 0] < 200)
    assert float(cpu[5].strip("(,")) * float(cpu[6].strip(")")) == pytest.approx(400)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "reason"),
    [
        ("blocks", "cpu softrectangular 400 0.5 2\n", "", "holds 2 blocks and announces 3"),
        ("blocks", "400", "nan", "line 7: expected 3 plain numbers"),
        ("blocks", "ram hardrectilinear 4", "ram hardrectilinear 6", "only rectangles"),
        ("blocks", "ram", "adc", "twice"),
        ("nets", "cpu B\n", "", "not its degree"),
        ("nets", "cpu", "gpu", "not gpu"),
        ("power", "5\n", "", "must give 3"),
    ],
)
def test_a_damaged_bookshelf_file_is_refused(tmp_path, suffix, old, new, reason):
    with pytest.raises(InputError, match=reason):
        bookshelf(tmp_path, **{suffix: BOOKSHELF[suffix].replace(old, new)})


def with_spectra(folder, text):
    (folder / "noise.csv").write_text(text, encoding="utf-8")
    blocks = (Block("u\\[0\\]", 1, 1), Block("cpu", 1, 1, power=1))
    return labelled(Problem(blocks), ["u[0]"], folder / "noise.csv", {"u\\[0\\]": "ADC"}).injected[1, 0]


@pytest.mark.parametrize(
    "text",
    [
        "block, frequency, level\nu*, 0, 2\nu*, 250, 2\n",
        "\ufeffBands\r\n\r\nLevel;Frequency (GHz);Name;Note\r\n2;0,25;ADC;\r\n2;0;ADC;low end\r\n",
    ],
)
def test_spectra_are_read_as_spreadsheets_save_them(tmp_path, text):
    assert with_spectra(tmp_path, text) == pytest.approx(10)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("ADC,0,2\nADC,9,2\n", "no header"),
        ("block,frequency,level (dB)\nADC,0,2\nADC,9,2\n", "unit that is not known"),
        ("block,frequency,level\nADC,0,-20\nADC,9,2\n", "line 2: .* not in dB"),
        ("block,frequency,level\nADC,0,2\n", "one frequency"),
        ("block,frequency,level\nADC,0,2\nADC,0,3\n", "two levels"),
        ("block,frequency,level\nADC,0,2\nADC,9\n", "line 3 has no level"),
        ("block,frequency,level\nDAC,0,2\nDAC,9,2\n", "No block matches 'DAC'"),
        ("block,frequency,level\nADC,2000,2\nADC,3000,2\n", "none to avoid"),
    ],
)
def test_spectra_that_cannot_be_used_are_refused(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        with_spectra(tmp_path, text)
