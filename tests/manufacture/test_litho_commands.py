"""`report_litho` in the real OpenROAD, and `espalier litho`."""

import re

import pytest
from klayout import rdb

from espalier.cli.main import main
from espalier.core.errors import EspalierError
from espalier.engine.api import run_command
from espalier.formats.litho_table import read_litho_table
from espalier.model.litho_table import VIA, WIRE

COARSE = {"aperture": 0.6, "defocus": 200}  # for the example's wires of 100 nm
WIRES = """VERSION 5.8 ; DESIGN pads ; UNITS DISTANCE MICRONS 1000 ; DIEAREA ( 0 0 ) ( 9000 9000 ) ;
NETS 2 ;
- long + ROUTED M2 ( 1100 1100 ) ( * 7100 ) VIA23 NEW M3 ( 1100 7100 ) ( 5100 * ) ;
- short + ROUTED M2 ( 5100 3100 ) ( * 3200 ) ;
END NETS
END DESIGN
"""


def flags(options):
    return [word for name, value in options.items() for word in (f"--{name}", str(value))]


def marked(path):
    report = rdb.ReportDatabase("")
    report.load(str(path))
    return sorted(
        (text.string(), str(box.box().center())) for text, box in (i.each_value() for i in report.each_item())
    )


@pytest.fixture
def pads(host, example, tmp_path):
    (tmp_path / "pads.def").write_text(WIRES)
    host.call("read_lef", example / "tech.lef")
    host.call("read_def", "pads.def")
    return host


def test_the_report_and_the_check_of_the_written_layout_mark_the_same_hotspots(pads, example, tmp_path, capsys):
    figures = run_command(pads, "report_litho", {**COARSE, "markers": "report.lyrdb"})
    words = ["litho", "check", tmp_path / "pads.def", "--lef", example / "tech.lef", "--markers", tmp_path / "c.lyrdb"]
    assert main([*map(str, words), *flags(COARSE)]) == 3
    assert [place for _, place in marked(tmp_path / "report.lyrdb")] == ["5.05,3.15", "5.15,3.15"]
    assert marked(tmp_path / "report.lyrdb") == marked(tmp_path / "c.lyrdb")
    assert figures["hotspots"] == 2 and f"{figures['worst_error']:.1f}" in capsys.readouterr().out
    part = run_command(pads, "report_litho", {**COARSE, "area": "0 0 3 9", "layers": "M2"})
    assert part["hotspots"] == 0 < part["sites"] < figures["sites"]


def test_bad_options_are_named(pads):
    for options, message in (
        ({"layers": "metal2"}, "no metal metal2. Choose from M1"),
        ({"layers": "M5"}, "M5 has no signal wiring"),
        ({"aperture": 0.4}, "Wires of 100 nm on M2 do not suit"),
        ({"sigma_inner": 0.95}, "must be less than its outer"),
        *(({"area": area}, "-area takes") for area in ("0 0 5", "20 20 30 30", "0 0 nan 1", "left")),
    ):
        with pytest.raises(EspalierError, match=re.escape(message)):
            run_command(pads, "report_litho", options)


def test_a_layer_too_coarse_for_some_patterns_is_measured_on_the_rest(example, tmp_path, capsys):
    coarse = (example / "tech.lef").read_text().replace("WIDTH 0.1 ;", "WIDTH 1.2 ;")
    (tmp_path / "tech.lef").write_text(coarse)
    words = ["litho", "characterize", "--lef", str(tmp_path / "tech.lef"), "--layers", "M2", "-o", str(tmp_path / "t")]
    assert main([*words, "--patterns", "1"]) == 1
    assert "ESP-1401: No route of M2 fits" in capsys.readouterr().err
    assert main([*words, "--patterns", "8"]) == 0


def test_characterizing_finds_that_a_bare_pad_prints_worse_than_a_wire(example, tmp_path):
    long_pads = (example / "tech.lef").read_text().replace("RECT -0.05 -0.05 0.05 0.05", "RECT -0.05 -0.1 0.05 0.1")
    (tmp_path / "tech.lef").write_text(long_pads)
    words = ["litho", "characterize", "--lef", str(tmp_path / "tech.lef"), "--layers", "M2", "--patterns", "2"]
    assert main([*words, *flags(COARSE), "-o", str(tmp_path / "t.csv")]) == 0
    assert (tmp_path / "t.csv").read_text().startswith("format,1\n")
    alone = read_litho_table(tmp_path / "t.csv")["M2"].alone
    assert alone[VIA] > 10 and abs(alone[WIRE]) < 2
