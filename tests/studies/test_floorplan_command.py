"""`espalier floorplan` on the example, with the real OpenROAD."""

import re
from pathlib import Path

import numpy as np
import pytest
from klayout import db
from PIL import Image

from espalier.cli.main import main
from espalier.host.link import tcl_list

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "floorplan"
LOAD = tcl_list.join(["source", EXAMPLE / "load.tcl"])
PLACE = f"""
    {LOAD}
    source floorplan/place_macros.tcl
    tapcell -distance 30 -tapcell_master TIELO_X1
    place_pins -hor_layers M3 -ver_layers M2 -min_distance 0.8
    global_placement -density 0.6
    detailed_placement
    check_placement
"""


@pytest.fixture
def floorplan(tmp_path, monkeypatch, capsys, openroad_exe):
    """Run the command on the example after some more Tcl, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words, edit="", status=0):
        Path("design.tcl").write_text(f"{LOAD}\nset block [ord::get_db_block]\n{edit}\n")
        analog = ["--analog", "ADC", "pll", "band*", "--thickness", "40", "--openroad", str(openroad_exe)]
        assert main(["floorplan", "design.tcl", *analog, *words]) == status
        return "".join(capsys.readouterr())

    return run


def test_openroad_puts_the_cells_where_the_noise_was_worked_out_for(floorplan, openroad):
    said = floorplan("--noise", str(EXAMPLE / "noise.csv"))
    assert float(re.search(r"([\d.]+) times less noise", said)[1]) > 6.8
    log = openroad(PLACE + 'foreach i [[ord::get_db_block] getInsts] { puts "AT [$i isFixed] [$i getLocation]" }')
    cells = np.array(re.findall(r"AT 0 (\d+) (\d+)", log), int).tolist()
    layout = db.Layout()
    layout.read("floorplan/noise.gds")
    names = re.findall("<name>(.*?)</name>", Path("floorplan/noise.lyp").read_text())
    layers = {name: db.Region(layout.top_cell().shapes(layout.layer(at, 0))) for at, name in enumerate(names, 1)}
    points = db.Region([db.Polygon(db.Box(x, y, x + 1, y + 1)) for x, y in cells])
    assert len(cells) == 448
    assert (points & layers["standard cells"].sized(3200)).area() >= 0.95 * points.area()
    assert (points & layers["analog"].sized(10_000)).is_empty()
    assert layers["analog"].count() == 4
    assert Image.open("floorplan/floorplan.png").width > 1000


def test_a_fixed_macro_stays_and_any_name_is_text(floorplan, openroad):
    edit = """
        [$block findInst pll] setLocation 130000 100000
        [$block findInst pll] setPlacementStatus LOCKED
        [$block findInst ram0] rename {u/ram\\[0\\] $x [exit 1]}
    """
    assert "1 of them fixed" in floorplan(edit=edit)
    assert "pll" not in Path("floorplan/place_macros.tcl").read_text()
    log = openroad(
        'source design.tcl; source floorplan/place_macros.tcl; puts "AT [[$block findInst adc0] getLocation]"'
    )
    assert log.count("MPL-0035") == 7
    assert int(re.search(r"AT (\d+)", log)[1]) > 50_000  # the analog blocks gather round the one that is fixed


@pytest.mark.parametrize(
    ("words", "edit", "number"),
    [
        (["--halo", "30"], "", 1201),
        (["--analog", "dac"], "", 1204),
        ([], "foreach i [$block getInsts] { $i setPlacementStatus LOCKED }", 1207),
        ([], "read_lef missing.lef", 1210),
        (["--soften"], "", 1211),
    ],
)
def test_a_refusal_writes_nothing(floorplan, words, edit, number):
    assert f"ESP-{number}" in floorplan(*words, edit=edit, status=1)
    assert not Path("floorplan").exists()


def test_a_floorplan_in_the_wrong_unit_is_refused(tmp_path, capsys):
    (case := tmp_path / "case.blocks").write_text("a softrectangular 4e4 0.5 2\nb softrectangular 4e4 0.5 2\n")
    assert main(["floorplan", str(case), "--analog", "a", "--scale", "1e4", "-o", str(tmp_path / "out")]) == 1
    assert "over a metre" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_openroad_routes_the_result(floorplan, openroad):
    floorplan()
    log = openroad(PLACE + "global_route; detailed_route")
    assert re.findall(r"Number of violations = (\d+)", log)[-1] == "0"
