"""`espalier bus`, its files, and each rule of its checker, on cases small enough to score by hand."""

import gzip
import re
import subprocess
import sys
from pathlib import Path

import pytest

from espalier.cli.main import main

EXAMPLE = (Path(__file__).resolve().parents[2] / "examples/small.bus").read_text(encoding="utf-8")
ACROSS = [f"A (0 {y}) (1000 {y}) 10" for y in (10, 100, 120, 200, 300, 400, 700, 800, 900)]
UP = [f"B ({x} 0) ({x} 1000) 10" for x in (400, 500, 600)] + ["B (700 0) (700 1000) 8", "B (800 0) (800 500) 10"]
TRACKS = [*ACROSS, *UP, "C (0 900) (1000 900) 10"]
BITS = ((100, 700), (200, 800), (300, 900))


def problem(obstacles=(), tracks=TRACKS):
    """Three bits, from (100, y) to (900, y + 600). The second lists its pins the other way round."""
    pins = [[f"A (90 {a - 5}) (100 {a + 5})", f"A (900 {b - 5}) (910 {b + 5})"] for a, b in BITS]
    bits = "".join(
        f"BIT d<{k}>\n{one}\n{other}\nENDBIT\n" for k, (one, other) in enumerate([pins[0], pins[1][::-1], pins[2]])
    )
    return (
        "RUNTIME 1\nALPHA 10\nBETA 3\nGAMMA 7\nDELTA 5\nEPSILON 1000\nDESIGN_BOUNDARY (0 0) (1000 1000)\n"
        "LAYERS 3\nA horizontal 20\nB vertical 20\nC horizontal 20\nENDLAYERS\n"
        f"TRACKS {len(tracks)}\n{lines(tracks)}ENDTRACKS\n"
        f"BUSES 1\nBUS d\n3\n2\nWIDTH 3\n10\n10\n10\nENDWIDTH\n{bits}ENDBUS\nENDBUSES\n"
        f"OBSTACLES {len(obstacles)}\n{lines(obstacles)}ENDOBSTACLES\n"
    )


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


def zigzag(bit, x):
    a, b = BITS[bit]
    return [
        f"A (100 {a}) ({x} {a})",
        f"A ({x} {a})",
        f"B ({x} {a}) ({x} {b})",
        f"A ({x} {b})",
        f"A ({x} {b}) (900 {b})",
    ]


def result(first=None, second=None, third=None):
    bits = [first or zigzag(0, 600), second or zigzag(1, 500), third or zigzag(2, 400)]
    paths = (f"BIT d<{k}>\nPATH {len(each)}\n{lines(each)}ENDPATH\nENDBIT\n" for k, each in enumerate(bits))
    return f"BUS d\n{''.join(paths)}ENDBUS\n"


@pytest.fixture
def bus(tmp_path, capsys, monkeypatch):
    """Run the command on a problem. Gives the figures, with the causes of failure, or the error."""
    monkeypatch.chdir(tmp_path)

    def run(content, *words, check=None):
        Path("in").write_bytes(content.encode() if isinstance(content, str) else content)
        if check is not None:
            Path("given").write_text(check, encoding="utf-8")
        status = main(["bus", "in", *words, *(["--check", "given"] if check is not None else [])])
        out, err = capsys.readouterr()
        figures = {name: float(value) for name, value in re.findall(r"^([A-Z][a-z ]+?) +([\d.]+)$", out, re.MULTILINE)}
        return err if status else figures | {"Causes": "".join(re.findall(r"fails: (.*)", out))}

    return run


def test_the_score_is_the_one_worked_out_by_hand(bus):
    figures = bus(problem(), check=result())
    assert figures["Length ratio"] == round(1400 / (820 + 610), 2)
    assert (figures["Segment ratio"], figures["Compactness ratio"]) == (3 / 3, 210 / 70)
    assert figures["Total cost"] == round(10 * 1400 / 1430 + 3 + 21, 2)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("", "bit d<0> is not routed"),
        (result(zigzag(0, 600)[:-1]), "does not join all its pins"),
        (result([path for path in zigzag(0, 600) if path != "A (600 700)"]), "does not join all its pins"),
        (result([path.replace("A (600 100)", "A (599 100)") for path in zigzag(0, 600)]), "does not join"),
        (result(zigzag(0, 650)), "not on a track"),
        (result(zigzag(0, 700)), "not on a track wide enough"),
        (result(zigzag(0, 800)), "not on a track"),
        (result([*zigzag(0, 600), "A (600 100) (600 120)"]), "against the layer's direction"),
        (result([*zigzag(0, 600), "C (600 100)"]), "via above the top layer"),
        (result(["A (100 100) (300 100)", "A (300 100) (600 100)", *zigzag(0, 600)[1:]]), "numbers of wires"),
        (
            result(third=[*zigzag(2, 400)[:3], "B (400 900)", "C (400 900) (900 900)", "B (900 900)", "A (900 900)"]),
            "different layers in segment 3",
        ),
        (result(zigzag(0, 500), zigzag(1, 600)), "out of order in segment 2"),
    ],
)
def test_each_rule_can_fail_a_bus(bus, given, cause):
    figures = bus(problem(), check=given)
    assert cause in figures["Causes"]
    assert (figures["Failed buses"], figures["Routing cost"]) == (1, 0)
    assert figures["Total cost"] == 1000 + 5 * figures["Spacing violations"]


def test_bits_must_head_one_way(bus):
    lowered = problem().replace("(900 695) (910 705)", "(900 5) (910 15)")
    given = result([path.replace(" 700", " 10") for path in zigzag(0, 600)])
    assert "head different ways in segment 2" in bus(lowered, check=given)["Causes"]


def test_tracks_that_meet_carry_one_wire(bus):
    tracks = [*TRACKS, "B (800 500) (800 1000) 12"]
    assert bus(problem(tracks=tracks), check=result(zigzag(0, 800)))["Failed buses"] == 0


@pytest.mark.parametrize(
    ("obstacles", "extra", "violations"),
    [
        (["A (200 125) (300 130)", "A (620 90) (700 110)"], [], 0),  # exactly the spacing away, beside and ahead
        (["A (200 124) (300 130)"], [], 1),
        (["A (619 90) (700 110)"], [], 1),
        (["A (615 120) (700 130)"], [], 1),  # 21 away in a straight line, but 15 on each axis
        (["C (0 0) (1000 1000)"], [], 0),
        (["B (600 100) (610 110)"], [], 2),  # the wire, and the via
        ([], ["A (10 10) (995 10)"], 1),  # three sides of the boundary count once
        ([], ["A (200 120) (300 120)"], 1),  # another bit's wire
        ([], ["A (50 100) (80 100)"], 1),  # its pin
        ([], ["A (300 105)"], 1),  # a via on its wire
        ([], ["A (300 106)"], 0),
    ],
)
def test_spacing_violations_are_counted_in_pairs(bus, obstacles, extra, violations):
    figures = bus(problem(obstacles), check=result(second=zigzag(1, 500) + extra))
    assert (figures["Spacing violations"], figures["Failed buses"]) == (violations, 0)


def test_the_example_routes_cleanly_and_its_result_scores_the_same(bus):
    figures = bus(EXAMPLE, "-o", "out")
    assert (figures["Spacing violations"], figures["Failed buses"]) == (0, 0)
    assert bus(EXAMPLE, "--check", "out") == figures


def test_a_bus_that_fails_is_named_and_left_out(bus):
    assert bus(problem(tracks=ACROSS), "-o", "out")["Causes"] == "bit d<0> is not routed."
    assert Path("out").read_text() == ""


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-16"),
        lambda text: "\ufeff" + text.replace("\n", " \r\n\r\n").replace(" ", "\t"),
        lambda text: text.lower(),
        lambda text: "# a remark\n" + re.sub(r"\((\d+) (\d+)\)", r"( \1, \2 )", text),
    ],
)
def test_untidy_files_read_like_clean_ones(bus, spoil):
    assert bus(spoil(problem()), check=result()) == bus(problem(), check=result())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("RUNTIME 1", "grid 3 3", "line 1: expected `RUNTIME`"),
        ("ALPHA 10", "ALPHA nan", "line 2: ALPHA must be one number"),
        ("(0 0) (1000 1000)", "(0 0) (0 1000)", "line 7: the boundary has no area"),
        ("LAYERS 3", "LAYERS 65", "line 8: the count after LAYERS must be 1 to 64"),
        ("B vertical", "B diagonal", "line 10: expected a new layer's name"),
        ("TRACKS 15", "TRACKS 14", "line 28: expected `ENDTRACKS`"),
        ("TRACKS 15", "TRACKS 16", "line 29: expected a track"),
        ("TRACKS 15", "TRACKS 999999999", "must be 0 to 5,000,000"),
        ("A (0 10) (1000 10)", "A (0 10) (1000 11)", "line 14: this track does not run in the direction of A"),
        ("A (0 10) (1000 10)", "A (0 10) (99999999999 10)", "line 14: expected a track"),
        ("BUS d\n3\n2", "BUS d\n3\n1", "pins of a bit must be 2 to 64"),
        ("BUS d\n3", "BUS d\n5000", "bits must be 1 to 4,096"),
        ("WIDTH 3", "WIDTH 2", "the count after WIDTH must be 3"),
        ("BIT d<1>", "BIT d<0>", "two bits called d<0>"),
        ("ENDOBSTACLES\n", "", "cut short"),
        ("ENDOBSTACLES", "ENDOBSTACLES\nmore", "more text"),
    ],
)
def test_a_bad_problem_is_refused_and_harms_no_result(bus, old, new, message):
    Path("out").write_text("earlier")
    assert message in bus(problem().replace(old, new), "-o", "out")
    assert Path("out").read_text() == "earlier"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (result().replace("BUS d", "BUS e"), "given, line 1: the problem has no bus e"),
        (result() * 2, "routed twice"),
        (result().replace("B (600", "D (600"), "line 6: expected a wire or a via, but `D` is not a layer"),
        (result()[:-7], "cut short"),
    ],
)
def test_a_bad_result_is_refused(bus, given, message):
    assert message in bus(problem(), check=given)


def test_the_output_must_be_a_new_name_in_a_folder(bus):
    assert "the problem itself" in bus(problem(), "-o", "in")
    assert "folder that exists" in bus(problem(), "-o", "nowhere/out")


def test_checking_loads_neither_the_router_nor_numba(bus):
    bus(problem(), check=result())
    code = "import sys; from espalier.cli.main import main; main(['bus', 'in', '--check', 'given'])"
    code += "; assert not {'numba', 'espalier.bus'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "published"),
    {
        "beta_1": 765,
        "beta_2": 578,
        "beta_4": 2165,
        "beta_5": 1966,
        "final_1": 1196,
        "final_2": 3551,
        "final_3": 3463,
    }.items(),
)
def test_the_contests_cases_cost_no_more_than_chen_published(bus, shared, case, published):
    figures = bus((shared / f"bench/iccad18-bus/{case}.input.gz").read_bytes())
    assert figures["Failed buses"] == 0
    assert figures["Total cost"] <= published


@pytest.mark.parametrize("case", ["example_1", "example_2", "alpha_1"])
def test_no_bus_of_the_contests_small_cases_fails(bus, shared, case):
    assert bus((shared / f"bench/iccad18-bus/{case}.input.gz").read_bytes())["Failed buses"] == 0
