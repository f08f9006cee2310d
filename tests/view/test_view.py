import dataclasses
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from klayout import db, rdb
from PIL import Image

from espalier.cli.main import main
from espalier.formats.snapshot import write_snapshot
from espalier.model.snapshot import Congestion, Role
from espalier.view import drawing
from espalier.view.application import export
from espalier.view.overlays import NAMES, Overlays
from espalier.view.wires import Wires


def length(lines):
    return np.abs(lines[:, 0] - lines[:, 1]).sum()


def pixels_of(image, colour):
    return (np.abs(np.asarray(image.convert("RGB"), int) - list(bytes.fromhex(colour[1:]))).max(axis=2) < 12).sum()


def markers(folder):
    """The texts of the markers in each category."""
    (report := rdb.ReportDatabase()).load(str(folder / "chip.lyrdb"))
    found = {}
    for item in report.each_item():
        text, *shapes = item.each_value()
        assert shapes
        found.setdefault(report.category_by_id(item.category_id()).name(), []).append((text.string(), shapes[0].dup()))
    return found


def test_detailed_wires_are_those_that_openroad_measures(stock):
    snapshot, wires = stock.extracted, Wires(stock.extracted)
    for name, microns in re.findall(r"(?m)^drt: (\S+) (\S+)", (stock.folder / "lengths.txt").read_text()):
        assert length(wires.of_net(snapshot.nets.names.index(name))) / 1000 == pytest.approx(float(microns), abs=0.41)
    # Extraction rewrites each net as paths with vias along them.
    for layer in range(len(snapshot.layers)):
        assert length(wires.on_layer(layer)) == pytest.approx(length(Wires(stock.routed).on_layer(layer)), rel=0.01)


@pytest.mark.parametrize("stage", ["guided", "routed"])
def test_density_is_the_wire_in_each_bin(stock, stage):
    wires, xs, ys = Wires(getattr(stock, stage)), np.array([0, 20011, 45003, 99000]), np.array([0, 33007, 99000])
    low, high = wires.segments.ends.min(axis=1), wires.segments.ends.max(axis=1)
    for (column, row), density in np.ndenumerate(wires.density(xs, ys)):
        spans = np.minimum(high, [xs[column + 1], ys[row + 1]]) - np.maximum(low, [xs[column], ys[row]])
        area = np.diff(xs)[column] * np.diff(ys)[row]
        assert density == pytest.approx(spans[(spans >= 0).all(axis=1)].sum() * 1000 / area)


def test_the_clock_overlays_hold_every_cell_wire_and_register(stock):
    snapshot, overlays = stock.routed, Overlays(stock.routed)
    clock, by_level = snapshot.clock, {group.name: group for group in overlays.clock().groups}
    for level in range(1, clock.levels.max()):
        assert len(by_level[f"level {level}"].boxes) == ((clock.levels == level) & (clock.roles == Role.CELL)).sum()
    segments = overlays.wires.segments
    assert sum(length(g.lines) for g in by_level.values()) == segments.lengths[snapshot.clock_nets[segments.nets]].sum()
    arrival_of = dict(zip(map(tuple, clock.boxes.tolist()), clock.arrivals, strict=True))
    steps = overlays.arrival().legend
    assert sum(len(step.boxes) for step in steps) == 266
    for step in steps:
        low, high = map(float, step.name.split(" to "))
        assert all(low <= arrival_of[tuple(box)] <= high for box in step.boxes.tolist())


def test_a_net_shows_its_routes_by_layer_or_else_a_shortest_tree(stock):
    groups = {group.name: group for group in Overlays(stock.routed, "clk").net().groups}
    assert len(layers := set(groups) & set(stock.routed.layers)) > 1
    assert sum(length(groups[layer].lines) for layer in layers) == length(groups["tree"].lines)
    pins = stock.placed.nets.pins_of(three := int(np.flatnonzero(np.diff(stock.placed.nets.pin_starts) == 3)[0]))
    tree, *_ = Overlays(stock.placed, stock.placed.nets.names[three]).net().groups
    assert length(tree.lines) == np.ptp(pins, axis=0).sum()


@pytest.mark.parametrize("stage", ["placed", "clocked", "guided", "extracted"])
def test_every_overlay_is_drawn_at_every_stage(stock, stage, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    names = ",".join(NAMES if stage in ("guided", "extracted") else [name for name in NAMES if name != "net"])
    assert (
        main(["view", f"{stock.folder}/{stage}.espalier", f"--png={tmp_path}/a.png", "--size=300", "--show", names])
        == 0
    )
    with Image.open(tmp_path / "a.png") as image:
        assert 900 < image.width < 1000
        assert pixels_of(image, drawing.BACKDROP) > 5000
        assert (pixels_of(image, drawing.HEAT[0]) > 9000) or stage in ("placed", "clocked")


def test_a_picture_puts_each_register_where_it_is(stock, tmp_path):
    clock = stock.routed.clock
    corner = clock.sinks & (clock.boxes[:, 2] < 20000) & (clock.boxes[:, 1] > 40000)
    snapshot = dataclasses.replace(stock.routed, clock=dataclasses.replace(clock, arrivals=100.0 + 50 * corner))
    write_snapshot(snapshot, tmp_path / "result.espalier")
    assert main(["view", str(tmp_path), "--png", str(tmp_path / "a.png"), "--show", "arrival", "--size", "400"]) == 0
    with Image.open(tmp_path / "a.png") as image:
        late = drawing.EARLY_TO_LATE[-1]
        assert pixels_of(image.crop((0, 0, 140, 240)), late) > 0.9 * pixels_of(image, late) > 1000


def test_a_comparison_is_drawn_side_by_side(stock, tmp_path):
    for side, stage in ("stock", "clocked"), ("espalier", "routed"):
        (tmp_path / side).mkdir()
        shutil.copy(stock.folder / f"{stage}.espalier", tmp_path / side / "result.espalier")
    assert main(["view", str(tmp_path), "--png", str(tmp_path / "a.png"), "--show", "routes", "--size", "600"]) == 0
    with Image.open(tmp_path / "a.png") as image:
        left, right = (pixels_of(image.crop((x, 0, x + 625, 650)), drawing.metal(1)) for x in (0, 640))
    assert left == 0 < right


def test_export_has_a_tab_for_each_overlay_in_the_designs_units(stock, tmp_path):
    assert main(["view", str(stock.folder / "routed.espalier"), "--export", str(tmp_path), "--net", "clk"]) == 0
    (layout := db.Layout()).read(str(tmp_path / "chip.oas"))
    assert (layout.dbu, layout.top_cell().bbox(layout.layer(999, 0))) == (0.001, db.Box(*stock.routed.die.tolist()))
    tabs = ElementTree.parse(tmp_path / "chip.lyp").getroot()
    titles = ["Net clk", "Clock tree", "Clock arrival", "Routes", "Congestion", "Wire density", "Layout"]
    assert [tab.findtext("name") for tab in tabs] == titles[::-1]
    for tab in tabs:
        layers = [layout.find_layer(*map(int, source.text[:-2].split("/"))) for source in tab.iter("source")]
        assert sum(layer is not None for layer in layers) > 2


def test_markers(stock, tmp_path):
    clock, nets = stock.guided.clock, stock.guided.nets
    arrivals = np.linspace(100, 110, len(clock.names))
    early, late = np.flatnonzero(clock.sinks)[[5, 9]]
    arrivals[[early, late]] = 60, 170
    names = tuple(f"<b>&'{name}" for name in clock.names)
    capacity, borders = np.full((6, 2, 2), 4), np.array([0, 30000, 70000])
    usage = np.ones_like(capacity)
    usage[2, 1, 0] = 7
    snapshot = dataclasses.replace(
        stock.guided,
        clock=dataclasses.replace(clock, arrivals=arrivals, names=names),
        congestion=Congestion(borders, borders, capacity, usage),
    )
    export(overlays := Overlays(snapshot), ["congestion"], tmp_path)
    found = markers(tmp_path)
    assert [[text.partition(":")[0] for text, _ in found[side]] for side in ("Early", "Late")] == [
        [names[early]],
        [names[late]],
    ]
    assert [(text, shape.box()) for text, shape in found["M3"]] == [
        ("M3: 7 wires for 4 tracks", db.DBox(30, 0, 70, 30))
    ]
    assert len(found["Critical nets"]) == 50
    assert found["Critical nets"][0][0].endswith(f"slack {np.nanmin(nets.slacks):.1f} ps")
    assert overlays.congestion().groups[-1].boxes.tolist() == [[30000, 0, 70000, 30000]]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nothing", "--png", "a.png"], "nothing does not exist"),
        ([".", "--png", "a.png"], "holds no result.espalier"),
        (["{}/log", "--png", "a.png"], "not an Espalier result"),
        (["{}/routed.espalier", "--png", "a.png", "--net", "clck"], "Did you mean clk"),
        (["{}/routed.espalier", "--png", "a.espalier"], "End the name in .png"),
        (["{}/routed.espalier", "--png", "no/a.png"], "No such file"),
        (["{}/routed.espalier", "--png", "a.png", "--stage", "cts"], "among a flow's stages"),
        (["{}/routed.espalier", "--klayout", "missing"], "Cannot find missing. Install KLayout"),
        (["{}/routed.espalier", "--klayout", "true"], "no display.*--png"),
    ],
)
def test_errors_name_the_fix(stock, words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM":
        monkeypatch.delenv(name, raising=False)
    assert main(["view", *(word.format(stock.folder) for word in words)]) == 1
    assert re.search(message, capsys.readouterr().err)
    assert not list(tmp_path.iterdir())
