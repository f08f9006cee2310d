import gzip
import re
import subprocess
import sys

import pytest

from espalier.cli.main import main

FLAT = "grid 4 3\nvertical capacity 1\nhorizontal capacity 1\nnum net 3\n" + (
    "a 0 2\n 0 0\n 3 0\nb 1 2\n 0 0\n 3 0\nc 2 2\n 1 2\n 1 2\n"
)
LAYERED = """grid 3 3 2
vertical capacity 0 4
horizontal capacity 4 0
minimum width 1 1
minimum spacing 1 1
via spacing 1 1
-10 0 10 20

num net 2
A 7 2 1
-5 10 1
15 10 1
B 8 2 3
-5 10 1
-5 50 1
1
0 0 1 1 0 1 0
"""
RESULT = """A 7 7
(-5,10,1)-(-5,10,2)
(-5,10,2)-(-5,30,2)
(-5,30,2)-(-5,30,1)
(-5,30,1)-(15,30,1)
(15,30,1)-(15,30,2)
(15,30,2)-(15,10,2)
(15,10,2)-(15,10,1)
!
B 8
(-5,10,1)-(-5,10,2)
(-5,10,2)-(-5,50,2)
(-5,50,2)-(-5,50,1)
!
"""


@pytest.fixture
def route(tmp_path, capsys, monkeypatch):
    """Run the command on a problem. Gives the figures, or the error."""
    monkeypatch.chdir(tmp_path)

    def run(problem, *words, result=None):
        (tmp_path / "problem").write_bytes(problem if isinstance(problem, bytes) else problem.encode())
        if result is not None:
            (tmp_path / "result").write_text(result)
        status = main(["route", "problem", *words, *["--check", "result"] * (result is not None)])
        out, error = capsys.readouterr()
        return error if status else {name: int(value) for name, value in re.findall(r"(?m)^(\D+?) +(\d+)$", out)}

    return run


@pytest.mark.parametrize("method", ["patterns", "boxrouter"])
def test_a_flat_problem_is_routed_and_its_result_checks(route, tmp_path, method):
    figures = route(FLAT, "-o", "out", "--method", method, "--effort", "2")
    assert figures == {"Length": 8, "Total overflow": 0, "Worst overflow": 0}
    assert route(FLAT, result=(tmp_path / "out").read_text()) == figures


def test_widths_spacings_and_adjustments_count(route):
    """A's edge is closed, and where it goes round, B's wide wire fills the only track."""
    figures = {"Length": 6, "Vias": 6, "Length and vias": 12, "Total overflow": 2, "Worst overflow": 2}
    assert route(LAYERED, result=RESULT) == figures
    assert route(LAYERED)["Total overflow"] == 2
    assert route(LAYERED.replace("B 8 2 3", "B 8 2 1"))["Total overflow"] == 0


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress(FLAT.encode()),
        FLAT.replace("\n", "\r\n").encode("utf-8-sig"),
        FLAT.encode("utf-16"),
        "# by hand\n\n" + FLAT.upper().replace(" ", "\t").replace("\n", "  \n\n").rstrip(),
    ],
    ids=["gzip", "Windows", "UTF-16", "typed"],
)
def test_files_as_people_save_them(route, saved):
    assert route(saved)["Length"] == 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (LAYERED, "", "the file ends where there should be `grid`"),
        ("grid 3 3 2", "grid 90000 90000 2", "line 1: a grid has"),
        ("vertical capacity 0 4", "vertical capacity 4 4", "capacity in both directions"),
        ("vertical capacity 0 4", "vertical capacity 4", "line 2: expected"),
        ("num net 2", "num net 3", "line 16: expected a net's name"),
        ("num net 2", "num net 1", "line 13: expected the number of capacity adjustments"),
        ("15 10 1", "25 10 1", "line 12: this pin of net A is outside"),
        ("15 10 1", "1.5 10 1", "line 12: expected a pin's"),
        ("0 0 1 1 0 1 0", "0 0 1 2 0 1 0", "two neighbouring tiles"),
    ],
)
def test_a_bad_problem_is_refused_with_its_line(route, old, new, message):
    assert message in route(LAYERED.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(15,10,2)-(15,10,1)\n", "", "Net A does not reach all its pins"),
        ("(-5,30,2)-(-5,30,1)\n", "", "Net A does not reach all its pins"),
        ("B 8\n", "B 8\n(5,50,1)-(15,50,1)\n", "Net B has a piece that joins nothing"),
        ("B 8\n", "B 8\n(-5,10,1)-(-5,30,1)\n", "against its layer's direction"),
        ("B 8\n", "B 8\n(-5,10,1)-(5,30,1)\n", "not a straight wire"),
        ("(-5,10,2)-(-5,50,2)", "(-5,10,2)-(-5,70,2)", "within the grid"),
        ("B 8\n", "B 8\n-5 10 1\n", "is not of the form"),
        ("B 8", "A 7", "routed twice"),
        (RESULT[RESULT.index("B 8") :], "", "Net B does not reach"),
        ("(-5,50,1)\n!", "(-5,50,1)", "ends before the `!`"),
    ],
)
def test_the_checker_finds_each_planted_fault(route, old, new, message):
    assert message in route(LAYERED, result=RESULT.replace(old, new))


def test_a_bad_output_or_option_stops_before_routing(route, tmp_path):
    assert "the problem itself" in route(FLAT, "-o", "./problem")
    assert "a folder that exists" in route(FLAT, "-o", "no/out")
    assert "at least 1" in route(FLAT, "--effort", "0")
    assert (tmp_path / "problem").read_text() == FLAT


def test_checking_loads_no_router(route, tmp_path):
    route(LAYERED, result=RESULT)
    program = "import sys, espalier.cli.main as m; m.main('route problem --check result'.split()); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).split()
    assert "espalier.checks.contest" in loaded and not {"numba", "espalier.route.router"} & set(loaded)


def test_ibm01_is_shorter_than_boxrouter_published(route, shared):
    figures = route((shared / "bench/ispd98/ibm01.boxrouter-2layer.txt.gz").read_bytes())
    assert 60_142 <= figures["Length"] <= 62_659 and figures["Total overflow"] == 0
