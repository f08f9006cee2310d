import math

import pytest

from espalier.core.errors import InputError
from espalier.formats.pin_file import read_pins
from espalier.formats.tables import read_matrix

POINTS = [[0, 1], [2.5, -3], [1400, 5]]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "pins.csv").write_bytes(text.encode(encoding))
        return tmp_path / "pins.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n2.5,-3\n1400,5",
        "0, 1\r\n\r\n2.5, \N{MINUS SIGN}3\r\n1.4E3, +5\r\n,\r\n",
        "  0   1\r2.5\t-3  # the critical one\r1400 5\r",
        "0,0 1\n2,5 -3\n1400 5\n",
        "(0, 1),\n(2.5, -3),\n(1400, 5),\n",
        "a 0 1\nb 2.5 -3\nc 1400 5\n",
        "sep=;\nX;Y;\n0;1;\n2,5;-3;\n1400;5;\n",
        'Net 7, as placed\n\n"Y Coord";"x_coord"\n"1";"0"\n-3;2.5\n"Y Coord";"x_coord"\n5;1400\n',
        "x (µm)  y (µm)\n0 1\n2.5 -3\n1400 5\n",
        "x,y\num,um\n0,1\n2.5,-3\n1400,5\n",
        "# y x\n1 0\n-3 2.5\n5 1400\n",
        "# x and y are in microns\n0 1\n// 9 9\n2.5 -3\n1400 5\n",
        ",x,y\n0,0,1\n1,2.5,-3\n2,1400,5\n",
    ],
)
def test_files_read_alike_however_they_were_saved(saved, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert read_pins(saved(text, encoding)).points.tolist() == POINTS


def test_a_micro_sign_from_excel_leaves_its_heading_whole(saved):
    assert read_pins(saved("y (µm),x (µm)\n1,2\n3,4\n", "cp1252")).points.tolist() == [[2, 1], [4, 3]]


def test_names_loads_and_slacks_follow_their_pins(saved):
    text = 'Pin Name,x,y,Load pF,slack_ns,layer\n"é, 1",1,2,0.5,-1,M1\nb,3,4,,,M2\n007,5,6,2,,M1\n'
    pins = read_pins(saved(text), driver="b")
    assert (pins.names, pins.ignored) == (["b", "é, 1", "007"], ["layer"])
    assert pins.points.tolist() == [[3, 4], [1, 2], [5, 6]]
    assert pins.loads.tolist() == [0, 0.5e-12, 2e-12]
    assert pins.slacks.tolist() == [math.inf, -1e-9, math.inf]


def test_large_whole_numbers_stay_exact(saved):
    assert read_pins(saved(f"{2**55 + 1} 0\n")).points.tolist() == [[2**55 + 1, 0]]


def test_one_net_is_chosen_from_several(saved):
    path = saved("net,pin,x,y\na,0,1,2\nb,0,3,4\n,1,5,6\n")
    assert read_pins(path, net="b").points.tolist() == [[3, 4], [5, 6]]
    with pytest.raises(InputError, match="one of its 2 nets with --net: a, b"):
        read_pins(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no pins"),
        ("x,y\n", "no pins"),
        ("1 2 3\n4 5 6\n", "add a header"),
        ("1,2\n3,4,5\n", "line 2 has more"),
        ("1,2\n3,nan\n5,6\n", "line 2: 'nan' is not"),
        ("1,2\n3,1e999\n", "line 2: coordinates must be finite"),
        ("1O,2\n3,4\n5,6\n", "line 1 is neither"),
        (",2\n3,4\n5,6\n", "line 1 is neither"),
        ("#DIV/0!,2\n3,4\n5,6\n", "line 1 is neither"),
        ("row,column\n3,4\n5,6\n", "line 1 is neither"),
        ("x,y\nn/a,n/a\n3,4\n5,6\n", "line 2"),
        ("x;y\n1,400;2\n", "decimals or thousands"),
        ("x,y,x\n1,2,3\n", "two columns for x"),
        ("x_mm,y_um\n1,2\n", "one unit"),
        ("x,y,load\n1,2,\n3,4,\n", "line 3: a value is missing"),
        ("x,y,load (kg)\n1,2,3\n", "unit 'kg'"),
        ("name,x,y\na,1,2\nTotal,1,2\n", "line 3 looks like a sum"),
        ("PK\0\0", "not text"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(saved, text, message):
    with pytest.raises(InputError, match=f"pins.csv: .*{message}"):
        read_pins(saved(text))


def test_a_matrix_has_rows_of_one_length(saved):
    assert read_matrix(saved("# costs\n1;inf\n2,5;0\n")) == [[1, math.inf], [2.5, 0]]
    with pytest.raises(InputError, match="line 2 has 3 values"):
        read_matrix(saved("1 2\n3 4 5\n"))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([("1 2\n", 1_100_000)], "more than a million rows"),
        ([("1 2 ", 30_000)], "line 1 is longer than"),
        ([("x,y", 1), (",z", 9_000), ("\n1,2", 9_000)], "more than 6,000,000 values"),
        ([("\r\n", 5_000_000), ("1,2\n3,x\n", 1)], "line 5000002: 'x' is not"),
    ],
    ids=["rows", "one line", "columns", "blank lines"],
)
def test_a_file_that_would_fill_the_memory_is_refused(saved, parts, message):
    with pytest.raises(InputError, match=message):
        read_pins(saved("".join(text * count for text, count in parts)))
