"""The reader of cases, and the checker, with a fault planted for each rule."""

import gzip

import pytest

from espalier.core.errors import InputError
from espalier.studies.droplets.bio_file import parse_case, read_case
from espalier.studies.droplets.case import Area, Case, Droplet, Net
from espalier.studies.droplets.check import replay


def bio(nets, more=""):
    return f"grid\n(1,1) (7,5)\nend\n{more}\nnets\n{nets}\nend\n"


def run(nets, steps, more=""):
    lines = [f"{number}: {cells}" for number, cells in enumerate(steps.split("|"), 1)]
    return replay(parse_case(bio(nets, more)), "\n".join(["electrodes 1", *lines]))


PAIR = "1 (1,1) -> (2,1)\n2 (4,1) -> (5,1)"
MERGE = "1 (1,1), 2 (3,1) -> (2,2)"


@pytest.mark.parametrize(
    ("nets", "steps", "more", "cells"),
    [
        (PAIR, "(1,1) (4,1)|(2,1) (5,1)", "", 4),
        (MERGE, "(1,1) (3,1)|(2,1)|(2,2)", "", 4),
        ("1 (1,1) -> (2,1)\n2 (1,1) [4] -> (2,1)", "(1,1)|(2,1)||(1,1)|(2,1)", "", 2),
        ("1 (1,1) -> (2,1) [3]", "(1,1)|(1,1)|(2,1)", "blockages\n(2,1) (2,1) (*,2)\nend", 2),
    ],
)
def test_a_sound_sequence_passes(nets, steps, more, cells):
    result = run(nets, steps, more)
    assert (result.passed, result.cells, result.steps) == (True, cells, steps.count("|") + 1)


@pytest.mark.parametrize(
    ("nets", "steps", "more", "fault"),
    [
        (PAIR, "(1,1) (4,1)|(2,1) (3,1)", "", "Step 2: droplets 1 and 2 touch"),
        ("1 (1,1) -> (2,1)\n2 (3,1) -> (4,1)", "(1,1) (3,1)|(2,1) (4,1)", "", "dynamic spacing"),
        ("1 (1,1) -> (1,3)\n2 (3,1) -> (5,1)", "(1,1) (3,1)|(2,1)", "", "static spacing"),
        ("1 (1,1), 2 (4,2) -> (2,2)", "(1,1) (4,2)|(2,1) (3,2)", "", "static spacing"),
        (PAIR, "(1,1) (4,1)|(1,1) (6,1)", "", "no electrode holds or moves droplet 2"),
        (PAIR, "(1,1) (4,1)|(1,1) (5,2)", "", "diagonally"),
        (PAIR, "(1,1) (4,1) (7,5)", "", "no droplet to move"),
        (PAIR, "(1,1)", "", "droplet 2 appears"),
        (PAIR, "(1,1) (4,1)|(1,0) (4,1)", "", "no electrode (1,0)"),
        (PAIR, "(1,1) (4,1)|(1,2) (4,1)", "blockages\n(1,2) (2,3)\nend", "inside a blockage"),
        (PAIR, "(1,1) (4,1)|(2,1) (5,1)", "blockages\n(2,1) (2,1) (2,2)\nend", "inside a blockage"),
    ],
)
def test_a_broken_rule_is_found(nets, steps, more, fault):
    result = run(nets, steps, more)
    assert fault in result.fault
    assert not result.passed


@pytest.mark.parametrize(
    ("nets", "steps", "cause"),
    [
        ("1 (1,1) -> (2,1) [2]", "(1,1)|(1,1)|(2,1)", "arrives at step 3"),
        ("1 (1,1) -> (2,1) [2]", "(1,1)|(2,1)|(3,1)|(2,1)", "arrives at step 4"),
        ("1 (1,1) -> (2,1)", "(1,1)|(2,1)|(3,1)", "does not end on its target"),
        ("1 (1,1), 2 (5,1) -> (2,1)", "(1,1) (5,1)|(2,1) (5,1)", "does not end on its target"),
        ("1 (1,1) [5] -> (1,1)", "", "does not end on its target"),
    ],
)
def test_a_droplet_that_is_late_or_lost_is_found(nets, steps, cause):
    result = run(nets, steps)
    assert not result.passed
    assert cause in "".join(result.late.values())


@pytest.mark.parametrize("text", ["", "electrodes 2\n1: (1,1)", "electrodes 1\n2: (1,1)", "electrodes 1\n1: (1,1) x"])
def test_a_damaged_sequence_is_refused(text):
    with pytest.raises(InputError) as caught:
        replay(parse_case(bio(PAIR)), text)
    assert caught.value.number == 1254


def test_a_case_reads_the_same_however_it_was_saved(tmp_path):
    clean = bio("1 (1,1) [3], 2 (3,1) -> (7,5) [30]", "blockages\n(5,3) (4,2) (2,*)\nend\nsinks\n(7,5) R\nend")
    net = Net((Droplet(1, (1, 1), 3), Droplet(2, (3, 1))), (7, 5), 20, is_waste=True)
    typed = "# note\nfluids\n1 blood\nend\n" + clean.upper().replace(",", " , ").replace("\n", "\t\r\n\r\n")
    for content in clean.encode(), typed.encode("utf-8-sig"), typed.encode("utf-16"), gzip.compress(clean.encode()):
        (tmp_path / "case.bio").write_bytes(content)
        assert read_case(tmp_path / "case.bio", 20) == Case((Area(1, 1, 7, 5),), (Area(4, 2, 5, 3, 2),), (net,))


@pytest.mark.parametrize(
    ("text", "number", "cause"),
    [
        ("", 1250, "no `grid`"),
        (bio(PAIR)[:-5], 1250, "ends inside `nets`"),
        (bio("1 (1,1) (2,2)"), 1250, "case:6: expected a line such as"),
        (bio("1 (1 1,1) -> (2,2)"), 1250, "expected a line such as"),
        (bio("1 (0,1) -> (2,2)"), 1250, "Count from"),
        (bio(PAIR, "mixers\n1 [1-5] (2,2) (3,3)\nend"), 1250, "under `blockages`"),
        (bio("1 (1,1) -> (101,2)"), 1251, "100 cells"),
        (bio("1 (1,1) -> (3,2) [1001]"), 1251, "limit of 1000"),
        (bio("1 (1,1), 2 (3,1), 3 (5,1) -> (3,4)"), 1251, "at most two"),
        (bio("\n".join(f"{n} (1,1) [{2 * n}] -> (3,3)" for n in range(1, 202))), 1251, "200 droplets"),
        (bio("1 (1,1) -> (8,2)"), 1252, "not on the grid"),
        (bio(PAIR, "blockages\n(2,1) (2,2)\nend"), 1252, "inside a blockage"),
        (bio(PAIR, "blockages\n(1,1) (1,1) (1,4)\nend"), 1252, "inside a blockage"),
        (bio("1 (1,1) -> (7,5)\n2 (2,2) -> (5,1)"), 1252, "start side by side"),
        (bio("1 (1,1) -> (7,5)\n2 (3,1) -> (6,4)"), 1252, "end side by side"),
        (bio("1 (1,1) -> (7,5)\n1 (3,1) -> (5,1)"), 1252, "given twice"),
    ],
)
def test_a_bad_case_is_refused(text, number, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse_case(text)
    assert caught.value.number == number
