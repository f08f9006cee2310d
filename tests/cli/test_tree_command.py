import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from espalier import steiner
from espalier.cli.main import main
from espalier.formats.pin_file import read_pins

EXAMPLE = Path(__file__).parents[2] / "examples/pins.csv"


@pytest.fixture
def tree(capsys, tmp_path, monkeypatch):
    """Run the command, and return its table by method and column, and what it said on the side."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(["tree", *map(str, words)]) == status
        out, err = capsys.readouterr()
        header, *rows = [re.split(r"\s{2,}", line) for line in out.splitlines()[1:]] or [[]]
        return {row[0]: dict(zip(header, row, strict=True)) for row in rows}, err

    return run


def test_the_table_and_the_output_hold_what_the_library_builds(tree):
    methods = ["rsmt", "salt", "sert_c", "sert+size_wires:widths=1,3", "best_tree"]
    flags = ["--eps", 0, "--critical", "rom", "--driver-resistance", 20, "--wire-capacitance", 0.1]
    table, _ = tree(EXAMPLE, "--method", *methods, *flags, "-o", "trees.json")
    pins = read_pins(EXAMPLE)
    rc = steiner.RC(driver_resistance=20, wire_capacitance=0.1e-15, loads=pins.loads)
    expected = [
        steiner.rsmt(pins.points),
        steiner.salt(pins.points, eps=0),
        steiner.sert_c(pins.points, rc=rc, critical=7),
        steiner.size_wires(steiner.sert(pins.points, rc=rc), rc=rc, widths=[1, 3]),
        steiner.best_tree(pins.points, rc=rc, slacks=pins.slacks),
    ]
    stored = json.loads(Path("trees.json").read_text())
    assert (stored["format"], stored["pins"], list(table)) == (1, pins.names, methods)
    for built, row, record in zip(expected, table.values(), stored["trees"], strict=True):
        assert (record["points"], record["parents"]) == (built.points.tolist(), built.parents.tolist())
        assert (float(row["length"]), float(row["area"])) == (built.length, built.area)
        assert float(row["critical ps"]) == pytest.approx(built.delays(rc)[7] * 1e12, rel=1e-4)
    assert float(table["rsmt"]["slack ps"]) == -60 < float(table["best_tree"]["slack ps"])


def test_all_covers_every_builder_of_one_tree(tree):
    Path("pins.txt").write_text("0 0\n3 1\n1 3\n2 2\n")
    Path("costs.txt").write_text("1 2 3 4\n" * 4)
    table, _ = tree("pins.txt", "-m", "all", "all_shortest_trees", "--congestion", "costs.txt", "costs.txt")
    functions = [name for name in steiner.__all__ if name.islower()]
    builders = {name for name in functions if "pins" in getattr(steiner, name).__annotations__}
    assert {label.split()[0] for label in table} == builders > {"rsmt", "mst", "ldrg", "least_congested_rsmt"}


def test_all_leaves_out_what_a_named_method_refuses(tree):
    Path("pins.txt").write_text("".join(f"{pin} {pin * 7 % 10}\n" for pin in range(10)))
    table, said = tree("pins.txt", "-m", "all")
    assert "sert" in table and "bbort" not in table
    assert "Left out bbort: bbort takes at most 9 pins" in said
    assert "at most 9 pins" in tree("pins.txt", "-m", "rsmt,bbort", status=1)[1]


def test_the_drawing_has_a_panel_for_each_method_and_names_stay_text(tree):
    Path("pins.txt").write_text("<a&b> 0 0\n$x^$ 10 0\n")
    table, said = tree("pins.txt", "-m", "obstacle_avoiding", "ldrg", "--obstacle", 2, -3, 8, 4, "--draw", "trees.svg")
    assert [row["length"] for row in table.values()] == ["16", "10"]
    assert "ignore the obstacles, unlike obstacle_avoiding: ldrg" in said
    texts = [element.text for element in ElementTree.parse("trees.svg").iterfind(".//{*}text")]
    assert {"obstacle_avoiding", "ldrg", "length 16, stretch 1.60", "<a&b>", "$x^$"} <= set(texts)


def test_the_list_shows_options_and_steps(capsys):
    assert main(["tree", "--list"]) == 0
    methods, steps = capsys.readouterr().out.split("\n\n")
    assert "  comb:variant=steiner\n" in methods
    assert "  size_wires:widths=1,2,3,4:" in steps


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name a file"),
        (["none.csv"], "none.csv: No such file"),
        ([EXAMPLE, "-m", "slat"], "did you mean salt"),
        ([EXAMPLE, "-m", "kmb"], "not a method"),
        ([EXAMPLE, "-m", "rsmt+sert"], "not a step"),
        ([EXAMPLE, "-m", "comb:eps=1"], "its options are: variant="),
        ([EXAMPLE, "-m", "salt:eps=low"], "eps must be a number"),
        ([EXAMPLE, "-m", "least_congested_rsmt"], "give --congestion"),
        ([EXAMPLE, "--eps", 1], "none of these methods takes --eps"),
        ([EXAMPLE, "--critical", "cpu"], "no pin is called 'cpu'"),
        ([EXAMPLE, "--load", -1], "must not be negative"),
        ([EXAMPLE, "--draw", "trees.doc"], "ends in .svg"),
        ([EXAMPLE, "-o", "missing/trees.json"], "no folder"),
        (["pins.txt", "-o", "pins.txt"], "would be overwritten"),
    ],
)
def test_a_mistake_is_named(tree, words, message):
    Path("pins.txt").write_text("0 0\n")
    assert message in tree(*words, status=1)[1]
