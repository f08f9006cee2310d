"""The decomposer, its checker and `espalier decompose`."""

import itertools

import numpy as np
import pytest
from klayout import db, rdb

from espalier.checks.masks import check_masks
from espalier.cli.main import main
from espalier.masks.decomposition import decompose
from espalier.masks.stitches import stitch_places
from espalier.model.masks import MaskRules

RULES = MaskRules(spacing=210, overlap=70)
TRIANGLE = [(0, 0, 500, 70), (600, 0, 900, 70), (0, 140, 900, 210)]
# Five in a ring, of which only the long one has room for a stitch.
RING = [(0, 0, 1500, 70), (0, 200, 70, 500), (0, 600, 700, 670), (800, 600, 1500, 670), (1430, 200, 1500, 500)]
MIDDLES = db.Region([db.Polygon(db.Box(0, 100, 1500, 700))])


def region(boxes):
    return db.Region([db.Polygon(db.Box(*box)) for box in boxes])


def checked(layer, rules=RULES, kept_whole=None):
    masks = decompose(layer, rules, kept_whole)
    findings = check_masks(layer, masks, rules)
    assert findings.summary() == "none" and findings.uncolourable == masks.uncolourable
    return masks, findings


def wires(seed):
    """Random wires on tracks, some with jogs."""
    rng = np.random.default_rng(seed)
    starts = (rng.integers(30, size=(45, 2)) * 140).tolist()
    level = [(x, y, x + 70 + 140 * int(rng.integers(8)), y + 70) for x, y in starts]
    return region(level + [(x, y, x + 70, y + 350) for x, y in starts[:15]])


def test_lines_alternate_and_a_gap_of_just_the_spacing_is_no_conflict():
    masks, findings = checked(region((0, 140 * n, 900, 140 * n + 70) for n in range(6)))
    assert (masks.first.count(), masks.second.count(), findings.stitches, findings.conflicts) == (3, 3, 0, 0)


def test_a_triangle_keeps_its_shortest_conflict_and_is_marked():
    masks, findings = checked(region(TRIANGLE))
    assert (findings.stitches, findings.conflicts, findings.uncolourable) == (0, 1, 70)
    [(conflict, others)] = masks.cycles
    assert conflict.bbox() == db.Box(500, 0, 600, 70).enlarged(1, 1) and len(others) == 2


def test_a_stitch_breaks_an_odd_cycle_unless_there_is_no_place_for_it():
    masks, findings = checked(region(RING), kept_whole=MIDDLES)
    assert (findings.stitches, findings.conflicts, masks.cycles) == (1, 0, [])
    assert masks.stitches.bbox() == db.Box(715, 0, 785, 70)
    masks, findings = checked(region(RING), kept_whole=MIDDLES + region([(0, 0, 1500, 70)]))
    assert (findings.stitches, findings.conflicts, len(masks.cycles[0].others)) == (0, 1, 4)
    assert checked(region(RING), MaskRules(210, 1500))[1][1:3] == (0, 1)


@pytest.mark.parametrize("angle", [0, 45, 17])
def test_any_layer_is_made_whole_and_its_conflicts_are_those_of_its_graph(angle):
    stitches = 0
    for seed in range(8):
        ring = region([(-900, -900, 5900, 5900)]) - region([(-200, -200, 5400, 4400)])
        masks, findings = checked((wires(seed) + ring).merged().transformed(db.ICplxTrans(1, angle, False, 0, 0)))
        stitches += findings.stitches
        assert bool(masks.cycles) == bool(findings.conflicts)
        assert all(len(others) % 2 == 0 for _, others in masks.cycles)
    assert (stitches > 0) == (angle == 0)


def test_a_short_jog_between_pads_is_cut_across_and_not_along():
    jog = [(0, -900, 70, 70), (0, 0, 70, 900), (0, 0, 260, 70), (190, -35, 260, 105), (0, 1000, 70, 1100)]
    places = [place.bbox() for place in stitch_places(region(jog).merged(), RULES, db.Region()).each()]
    assert db.Box(95, 0, 165, 70) in places and all(box.width() == box.height() == 70 for box in places)


def test_the_checker_finds_conflicts_where_plain_distances_do():
    rng = np.random.default_rng(3)
    for _ in range(60):
        x, y = rng.integers(-260, 260, size=2).tolist()
        if gap := np.hypot(max(abs(x) - 70, 0), max(abs(y) - 70, 0)):
            layer = region([(0, 0, 70, 70), (x, y, x + 70, y + 70)])
            masks = decompose(layer, RULES)._replace(first=layer, second=db.Region())
            assert ("unreported conflict" in check_masks(layer, masks, RULES).faults) == (gap < 210)


def test_the_checker_finds_each_planted_fault():
    layer, left, right = region([(0, 0, 900, 70)]), region([(0, 0, 500, 70)]), region([(430, 0, 900, 70)])
    good = decompose(layer, RULES)._replace(first=left, second=right, stitches=left & right)
    assert check_masks(layer, good, RULES) == ({}, 1, 0, 0)
    short, abutting = region([(431, 0, 900, 70)]), region([(500, 0, 900, 70)])
    planted = {
        "missing metal": good._replace(first=region([(10, 0, 500, 70)])),
        "extra metal": good._replace(first=left + region([(0, 900, 70, 970)])),
        "false conflict": good._replace(conflicts=region([(0, 70, 70, 140)])),
        "unreported stitch": good._replace(stitches=db.Region()),
        "false stitch": good._replace(stitches=layer),
        "short stitch": good._replace(second=short, stitches=left & short),
    }
    for kind, masks in planted.items():
        assert kind in check_masks(layer, masks, RULES).faults
    assert check_masks(layer, good._replace(second=abutting, stitches=db.Region()), RULES).faults == {"short stitch": 1}
    hidden = decompose(region(TRIANGLE), RULES)._replace(conflicts=db.Region())
    assert check_masks(region(TRIANGLE), hidden, RULES).faults == {"unreported conflict": 1}


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file with an array of cells that hold `boxes` on layer 13, and work in its folder."""
    monkeypatch.chdir(tmp_path)

    def layout(name, boxes, copies=2, tops=("TOP",)):
        layout = db.Layout()
        cell, step = layout.create_cell("PART"), 5000
        shapes = cell.shapes(layout.layer(db.LayerInfo(13, 0, "metal2")))
        for x0, y0, x1, y1 in boxes:  # each in two halves, of which one has a property
            shapes.insert(db.Box(x0, y0, (x0 + x1) // 2, y1)).set_property(1, "net")
            shapes.insert(db.Box((x0 + x1) // 2, y0, x1, y1))
        cell.shapes(layout.layer(14, 0)).insert(db.Text("label", db.Trans()))
        array = db.CellInstArray(cell.cell_index(), db.Trans(), db.Vector(step, 0), db.Vector(0, step), copies, copies)
        for top in tops:
            layout.create_cell(top).insert(array)
        layout.write(name)
        return tmp_path / name

    return layout


def test_the_command_writes_masks_and_markers_beside_an_untouched_input(write, capsys):
    before = write("my chip.gds", RING + [(x0, y0 + 2000, x1, y1 + 2000) for x0, y0, x1, y1 in TRIANGLE]).read_bytes()
    assert main(["decompose", "my chip.gds", "--layer", "13/0", "--spacing", "0.21"]) == 3
    assert "Stitches      4\nConflicts     4\nUncolourable  0.28 um" in capsys.readouterr().out
    source, result, markers = db.Layout(), db.Layout(), rdb.ReportDatabase("")
    source.read("my chip.gds"), result.read("my chip.masks.gds"), markers.load("my chip.masks.lyrdb")
    found = source.top_cell().begin_shapes_rec(source.layer(13, 0)).each()
    layer = db.Region([db.Polygon(place.shape().box.transformed(place.trans())) for place in found])
    first, second, stitches, conflicts = (db.Region(result.top_cell().shapes(result.layer(13, n))) for n in range(1, 5))
    masks = decompose(db.Region(), RULES)._replace(first=first, second=second, stitches=stitches, conflicts=conflicts)
    assert check_masks(layer, masks, RULES) == ({}, 4, 4, 280)
    assert [markers.category_by_path(f"layer_13.{kind}").num_items() for kind in ("odd_cycles", "stitches")] == [4, 4]
    assert write("same.gds", []).with_name("my chip.gds").read_bytes() == before


def test_layers_and_files_are_taken_as_people_give_them(write):
    results = set()
    for name, layer in itertools.product(("a.GDS", "a.gds.gz", "a.oas"), ("13", " 13 / 0", "13:0", "13,0")):
        path = write(name, RING)
        assert main(["decompose", name, "--layer", layer, "--spacing", ".21"]) == 0
        results.add(path.with_name("a.masks.gds").read_bytes())
    assert len(results) == 1
    assert main(["decompose", "a.oas", "--layer", "Metal2", "--spacing", "0.21", "--cell", "PART", "-o", "b.oas"]) == 0
    assert path.with_name("b.oas").read_bytes().startswith(b"%SEMI-OASIS") and path.with_name("b.lyrdb").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a.gds -o a.gds", "ESP-0242"),
        ("a.gds -o link.gds", "ESP-0242"),
        ("a.gds --markers ./a.gds", "ESP-0242"),
        ("a.gds -o b.gds --markers b.gds", "cannot both go"),
        ("none.gds", "ESP-0014: none.gds: No such file"),
        ("cut.gds", "ESP-1450"),
        ("a.gds --layer 12", "It has: 13/0, 14/0."),
        ("a.gds --layer 14", "no polygons"),
        ("a.gds --cell top", "no cell top. Give --cell one, such as: TOP."),
        ("two.gds", "no one top cell"),
        ("huge.gds", "9,000,000,000 shapes"),
        ("a.gds --spacing 210", "are in um"),
        ("a.gds --spacing 0", "are in um"),
        ("a.gds --spacing 0,21", "takes a number"),
        ("a.gds --overlap 70", "are in um"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(write, capsys, tmp_path, words, message):
    (tmp_path / "cut.gds").write_bytes(write("a.gds", RING).read_bytes()[:200])
    (tmp_path / "link.gds").symlink_to("a.gds")
    write("two.gds", RING, tops="AB"), write("huge.gds", RING, copies=30_000)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["decompose", "--layer", "13", "--spacing", "0.21", *words.split()]) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
