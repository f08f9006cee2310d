"""`espalier cool`: the files that it reads and writes."""

import json

import klayout.db as db
import numpy as np
import pytest

from espalier.cli.main import main
from espalier.core.errors import InputError
from espalier.formats.temperature import read_temperature_map
from espalier.studies.cooling import search
from espalier.studies.cooling.stack_file import read_stack

FLOORPLAN = "# two halves\nleft\t0.00105\t0.0021\t0\t0\nright\t0.00105\t0.0021\t0.00105\t0\n"
TRACE = "right\tother\tleft\n1.0\t9\t0.25\n2.0\t9\t0.75\n"
DIE = '[[die]]\nfloorplan = "a.flp"\npower_trace = "a.ptrace"\n'


@pytest.fixture
def write(tmp_path):
    def files(top="", second=DIE, floorplan=FLOORPLAN, trace=TRACE, encoding="utf-8"):
        for name, text in ("a.flp", floorplan), ("a.ptrace", trace), ("stack.toml", f"{top}\n{DIE}{second}"):
            (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / "stack.toml"

    return files


def test_blocks_are_spread_over_the_cells_that_they_cover(write):
    stack, _ = read_stack(write(second=DIE + "watts = 8"))
    columns = [*[0.5 / 10.5] * 10, 1 / 10.5, *[1.5 / 10.5] * 10]
    assert stack.power.sum(axis=1) == pytest.approx(np.outer([1, 4], columns))


@pytest.mark.parametrize(("fit", "watts", "cool_columns"), [("tile", 4.5 + 1 / 14, 30), ("scale", 2, 26)])
def test_a_small_die_is_repeated_or_stretched(write, fit, watts, cool_columns):
    path = write("size = [5300, 2100]", DIE)
    path.write_text(path.read_text().replace("[[die]]", f'[[die]]\nfit = "{fit}"'))
    columns = read_stack(path)[0].power[0].sum(axis=0)
    assert columns.sum() == pytest.approx(watts)
    assert np.isclose(columns, columns[0]).sum() == cool_columns


def test_files_read_the_same_however_they_were_saved(write):
    clean = read_stack(write())[0].power
    for encoding, separator in ("utf-8-sig", ","), ("utf-16", "  "), ("utf-8", ";"):
        floorplan, trace = (text.replace("\t", separator).replace("\n", "\r\n\r\n") for text in (FLOORPLAN, TRACE))
        stack, _ = read_stack(write('Objective = "Spread"', DIE, floorplan, trace, encoding))
        assert np.array_equal(stack.power, clean)
        assert stack.goal == pytest.approx(("spread", 0.004, np.inf, 85))


@pytest.mark.parametrize(
    ("change", "number", "cause"),
    [
        ({"top": "format = 2"}, 1270, "Upgrade"),
        ({"top": "max_sprad = 3"}, 1270, "Did you mean max_spread"),
        ({"top": "max_temperature = 358"}, 1270, "at most 100"),
        ({"top": "max_temperature = 20"}, 1270, "over inlet_temperature"),
        ({"top": "size = 3000"}, 1270, "width, height"),
        ({"top": "size = [3000, 3000]"}, 1270, "fit ="),
        ({"top": "forbidden = [[0, 0, 100, 9000]]"}, 1270, "boxes on the die"),
        ({"second": DIE + "max_spread = 3"}, 1270, "above the first"),
        ({"second": '[[die]]\nfloorplan = "a.flp"'}, 1270, "give either"),
        ({"second": '[[die]]\ndesign = "a.odb"'}, 1270, "`liberty` and `sdc`"),
        ({"second": ""}, 1271, "takes 2 or 3"),
        ({"top": "size = [1e9, 1e9]"}, 1271, "21 to 151"),
        ({"floorplan": FLOORPLAN.replace("0.0021", "2100")}, 1272, "in metres"),
        ({"floorplan": FLOORPLAN.replace("right", "left")}, 1272, "again"),
        ({"trace": TRACE.replace("left", "lift")}, 1272, "no power for 'left'"),
        ({"trace": TRACE.replace("\t0.75", "")}, 1272, "line 3 has 2 values"),
        ({"trace": TRACE.replace("0.75", "-1")}, 1272, "negative"),
        ({"trace": "left\tright\n0\t0\n"}, 1273, "draw 0 W"),
        ({"trace": "left\tright\n900\t900\n"}, 1273, "Check the units"),
    ],
)
def test_a_bad_stack_is_refused(write, change, number, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_stack(write(**change))
    assert caught.value.number == number


def test_a_design_is_cooled_and_gets_a_map_in_its_own_coordinates(write, example, openroad_exe, tmp_path):
    chip = f'[[die]]\ndesign = "{(example / "load.tcl").as_posix()}"\nfit = "scale"\nwatts = 1'
    path, out = write("max_spread = 4", chip), tmp_path / "out"
    assert main(["cool", str(path), "-o", str(out), "--openroad", str(openroad_exe)]) == 0
    figures = json.loads((out / "cooling.json").read_text())
    assert figures["watts"] == pytest.approx([2, 1])
    assert figures["design"]["pumping_mw"] < 0.7 * figures["straight_channels"]["pumping_mw"]
    maps = [read_temperature_map(out / f"temperature{number}.csv") for number in (1, 2)]
    assert maps[0].box == pytest.approx([0, 0, 2100, 2100])
    assert maps[1].box == pytest.approx([0, 0, 70.4, 70.4], abs=0.5)
    assert max(each.celsius.max() for each in maps) == pytest.approx(figures["design"]["peak_celsius"], abs=1e-3)
    layout = db.Layout()
    layout.read(str(out / "channels.gds"))
    channels, tsvs = (db.Region(layout.top_cell().shapes(layout.layer(number, 0))) for number in (1, 4))
    cells = np.loadtxt(out / "hotspot" / "channels.csv", delimiter=",")
    assert channels.area() * layout.dbu**2 == pytest.approx((cells > 0).sum() * 100**2)
    assert tsvs.count() == 11 * 11
    assert (channels & tsvs).is_empty()


def test_limits_that_cannot_be_kept_write_nothing(write, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(search, "_SCREEN", search._SCREEN._replace(steps=()))
    assert main(["cool", str(write("max_temperature = 28")), "-o", str(tmp_path / "out")]) == 1
    assert "ESP-1275" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["hotspot/stack.ptrace", "temperature2.csv"])
def test_a_file_of_a_die_is_never_overwritten(write, tmp_path, capsys, name):
    (tmp_path / "hotspot").mkdir()
    (tmp_path / name).write_text(TRACE)
    assert main(["cool", str(write(second=DIE.replace("a.ptrace", name))), "-o", str(tmp_path)]) == 1
    assert "ESP-0242" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == TRACE
