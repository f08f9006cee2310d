"""`espalier optical` on a table of pins, and on a design in the real OpenROAD."""

import csv
import json
from pathlib import Path

import pytest
from klayout import db
from PIL import Image

from espalier.checks.optical import recount
from espalier.cli.main import main
from espalier.host.link import tcl_list

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PINS = "net,direction,x,y\n=a[3:0],out,0,0\n=a[3:0],in,30000,0\n"


@pytest.fixture
def optical(tmp_path, monkeypatch, capsys):
    """Run the command with these files beside it, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0, **files):
        for suffix, text in files.items():
            Path(f"given.{suffix}").write_text(text, encoding="utf-8")
        assert main(["optical", *map(str, words)]) == status
        return "".join(capsys.readouterr())

    return run


def buses():
    return {row["bus"]: row for row in csv.DictReader(Path("optical/buses.csv").read_text().splitlines())}


def test_the_files_of_the_example_agree(optical):
    said = optical(EXAMPLES / "optical/package.csv", "--devices", EXAMPLES / "optical/link.toml")
    assert "Light pays from 10.9 mm of wire. 5 of 7 buses" in said
    assert float(buses()["cache[*]"]["planned_mw"]) == pytest.approx(128 * 4 * 0.5 * 1.0 * 0.9**2)
    assert float(buses()["network[*]"]["planned_mw"]) == pytest.approx(20 * 4 * 0.885)
    text = Path("optical/plan.json").read_text()
    assert recount(text).faults == []
    layout = db.Layout()
    layout.read("optical/links.gds")
    drawn = [[[at.x, at.y] for at in shape.each_point()] for shape in layout.top_cell().each_shape(layout.layer(1, 0))]
    assert sorted(drawn) == sorted(json.loads(text)["waveguides"])
    assert Image.open("optical/links.png").width > 1000


@pytest.mark.parametrize(("scale", "lit"), [(1, "0"), (50, "128")])
def test_copper_wins_on_a_chip_until_it_is_scaled_up(optical, openroad_exe, scale, lit):
    said = optical(EXAMPLES / "bus/load.tcl", "--scale", scale, "--openroad", openroad_exe)
    assert "0.15 fF/um (the kit), 1 V (the kit)" in said
    assert ("Copper wins" in said) == (scale == 1)
    assert buses()["data[*]"]["optical_bits"] == lit
    assert float(buses()["data[*]"]["length_mm"]) == pytest.approx(0.8206 * scale)


@pytest.mark.parametrize(
    ("edit", "words", "number"),
    [("", ["--min-bits", 200], 1223), ("[[ord::get_db_block] findInst sender] setPlacementStatus NONE", [], 1224)],
)
def test_a_design_with_no_bus_to_study_is_refused(optical, openroad_exe, edit, words, number):
    script = f"{tcl_list.join(['source', EXAMPLES / 'bus/load.tcl'])}\n{edit}"
    assert f"ESP-{number}" in optical("given.tcl", "--openroad", openroad_exe, *words, tcl=script, status=1)


def test_a_spreadsheet_reads_alike_and_gets_no_formula_back(optical):
    optical("given.csv", csv="\ufeffY (mm);X (mm);Net;Dir\r\n0;30,0;=a<0:3>;IN\r\n\r\n0;0;=a<0:3>;Output\r\n")
    assert list(buses()["'=a[*]"].values())[1:4] == ["4", "4", "30"]


@pytest.mark.parametrize(
    ("pins", "devices", "reason"),
    [
        (PINS.replace(",in,", ",out,"), "", "2 pins that are out and 0"),
        (PINS.replace(",in,", ",both,"), "", "line 3: the direction is 'both'"),
        (PINS.replace("30000", "1e9"), "", "0.5 m"),
        (PINS.replace("[3:", "[99999999:"), "", "more than 20,000 bits"),
        (PINS.replace(",x,", ",x (mil),"), "", "unit that is not known"),
        (PINS, "max_los_db = 3", "Did you mean max_loss_db"),
        (PINS, "channels = 0", "channels takes a whole number"),
        (PINS, "format = 2", "Upgrade"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(optical, pins, devices, reason):
    assert reason in optical("given.csv", "--devices", "given.toml", csv=pins, toml=devices, status=1)
    assert not Path("optical").exists()
