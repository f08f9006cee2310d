"""`espalier detail`, and the files that it reads and writes."""

import gzip

import numpy as np
import pytest

from espalier.cli.main import main
from espalier.formats.def_layout import read_layout
from espalier.formats.lef import read_lef

GUIDES = "n\n(\n0 0 18000 4500 M3\n)\n"


@pytest.fixture
def files(tiny, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.lef").write_text(tiny.lef())
    cells = ["a GATE 1800 1800 N", "b GATE 14400 1800 FS"]
    (tmp_path / "a.def").write_text(
        tiny.text(cells, ['n ( a A ) ( b A ) + PROPERTY note "a ; b"', "m ( a Y ) ( b Y )"])
    )
    (tmp_path / "a.guide").write_text(GUIDES)
    return tmp_path


def detail(*words):
    return main(["detail", "--lef", "a.lef", "--guides", "a.guide", *words])


def test_the_file_that_is_written_checks_clean_and_routes_to_itself(files, capsys):
    assert detail("a.def", "--check", "--drc", "drc.rpt") == 3
    assert "Violations  2 open" in capsys.readouterr().out
    assert (files / "drc.rpt").read_text().startswith("violation type: Open\n\tsrcs: net:n\n")
    assert detail("a.def", "-o", "b.def") == detail("b.def", "--check") == detail("b.def", "-o", "c.def") == 0
    assert (files / "b.def").read_text() == (files / "c.def").read_text()
    assert 'note "a ; b"' in (files / "c.def").read_text()


def test_files_as_people_save_them_read_like_clean_ones(files):
    assert detail("a.def", "-o", "clean.def") == 0
    for name in ("a.lef", "a.def", "a.guide"):
        text = (files / name).read_text()
        text = text if name == "a.guide" else "# a comment ; END\n" + text.replace(" ;\n", ";\n").replace(" ( ", "\t( ")
        (files / name).write_bytes(gzip.compress(text.replace("\n", "\r\n\r\n").encode("utf-8-sig")))
    assert detail("a.def", "-o", "saved.def") == 0
    clean, saved = ((files / name).read_text().partition("\nNETS")[2].split() for name in ("clean.def", "saved.def"))
    assert clean[clean.index("-") : clean.index("END")] == saved[saved.index("-") : saved.index("END")]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.lef", "END RAM\nEND LIBRARY", "", "ESP-1100"),
        ("a.lef", "TYPE ROUTING", "TYPE OVERLAP", "routing layers"),
        ("a.def", "UNITS", "", "ESP-1101"),
        ("a.def", "END NETS\nEND DESIGN", "", "ESP-1101"),
        ("a.def", "( 1800 1800 )", "( 1800 x )", "a GATE"),
        ("a.def", "DO 60", "DO 6000000000", "too many"),
        ("a.def", "a GATE", "a NAND", "'NAND', which is not defined"),
        ("a.def", "+ PLACED ( 1800 1800 ) N", "", "( a A ) of net n has no placed metal"),
        ("a.guide", "M3", "M9", "no net or metal 'M9'"),
        ("a.guide", "4500 ", "", "cannot read the guides of n"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(files, capsys, name, old, new, message):
    (files / name).write_text((files / name).read_text().replace(old, new))
    assert detail("a.def", "-o", "b.def") == 1
    assert message in capsys.readouterr().err and not (files / "b.def").exists()


def test_the_input_is_never_overwritten_and_layers_must_exist(files, capsys):
    assert detail("a.def", "-o", "a.lef") == detail("a.def", "-o", "b.def", "--layers", "M3", "M2") == 1
    assert "the lower first" in capsys.readouterr().err


def test_a_current_table_does_not_change_the_width_and_spacing_goes_by_width_and_run(tiny):
    table = "ACCURRENTDENSITY RMS FREQUENCY 1 ; WIDTH 5 ; TABLEENTRIES 2 ;"
    metal = read_lef({"a": tiny.lef(m2=table)}).layers[2]
    assert (metal.width, metal.area, metal.other_rules) == (100, 35000, [])
    assert metal.spacing(np.array([500, 505, 505]), np.array([2000, 1000, 1005])).tolist() == [100, 100, 300]


def test_shapes_are_where_klayout_reads_them(tiny, tmp_path):
    db = pytest.importorskip("klayout.db")
    turns = ("N", "S", "E", "W", "FN", "FS", "FE", "FW")
    cells = [f"g{n} GATE {2000 * n + 500} 500 {turn}" for n, turn in enumerate(turns)]
    more = """VIAS 1 ; - big + VIARULE r + CUTSIZE 80 80 + LAYERS M2 V2 M3 + CUTSPACING 120 140 + ENCLOSURE 10 20 30 40
        + ROWCOL 2 3 ; END VIAS
        PINS 1 ; - p + NET n + LAYER M3 ( 0 -50 ) ( 400 70 ) + PLACED ( 9000 9000 ) E ; END PINS
        SPECIALNETS 1 ; - VDD + ROUTED M2 400 ( 4000 4000 ) ( * 8000 ) big DO 2 BY 1 STEP 900 0
        + RECT M4 ( 100 5000 ) ( 300 6000 ) ; END SPECIALNETS"""
    nets = ["n ( PIN p ) + ROUTED M2 ( 12000 4000 0 ) ( * 6000 ) V23 ( 13000 * 80 ) RECT ( 0 0 100 200 )"]
    (tmp_path / "a.lef").write_text(tiny.lef())
    (tmp_path / "a.def").write_text(text := tiny.text(cells, nets, more))
    ours, theirs, options = read_layout({"a": tiny.lef()}, "a", text), db.Layout(), db.LoadLayoutOptions()
    options.lefdef_config.dbu = 0.001
    theirs.read(str(tmp_path / "a.def"), options)
    rects = np.concatenate([ours.fixed_shapes().rects, ours.metal(ours.wiring).rects]).tolist()
    for name, number in ours.technology.layer_numbers.items():
        region = db.Region([db.Box(*rect[1:]) for rect in rects if rect[0] == number])
        read = db.Region()
        for index in theirs.layer_indexes():
            if theirs.get_info(index).name.partition(".")[0] == name:
                read.insert(theirs.cell("tiny").begin_shapes_rec(index))
        assert (region ^ read).is_empty(), name


def test_the_contest_is_routed_on_the_lowest_metal_too(shared, tmp_path, capsys):
    sample = shared / "bench/ispd18/ispd18_sample.input"
    words = ["detail", f"{sample}.def", "--lef", f"{sample}.lef", "--guides", f"{sample}.guide", "--contest"]

    def score(*more):
        assert main([*words, "-o", str(tmp_path / "routed.def"), *more]) == 0
        return float(capsys.readouterr().out.split("Score")[1].split()[0].replace(",", ""))

    assert score() == score("--layers", "Metal1", "Metal9") < score("--layers", "Metal2", "Metal9")
