import codecs
import gzip

import pytest

from espalier.core.errors import InputError
from espalier.formats.verilog import read_netlist

TEXT = r"""`timescale 1ns/1ps
/* Written by
   a tool */
(* src = "a.v:1 *) // no comment", keep *)
module pair (input [0:1] in, output out);
  AND2 \g//1(*  (.A(in[0]), .B(in[1]), .Y(out));
endmodule
module top (a, \a[9] , y);
  input [3:0] a;
  wire [3:0] a;
  input \a[9] ;
  output [7:0] y;
  supply1 high;
  wire copy = \a[9] ;
  (* keep = 1 *) pair p (a[2:1], y[0]);
  assign y[7:1] = {{2{copy}}, high, 4'ha};
endmodule // top"""


def read(tmp_path, content, **options):
    (tmp_path / "n.v").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_netlist(tmp_path / "n.v", **options)


def test_buses_assigns_constants_and_escapes(tmp_path):
    netlist = read(tmp_path, TEXT)
    net = {name: net for name, (_, net) in netlist.ports.items()} | netlist.constants
    assert netlist.instances == {"p/g//1(*": ("AND2", {"A": [net["a[2]"]], "B": [net["a[1]"]], "Y": [net["y[0]"]]})}
    assert [net[f"y[{bit}]"] for bit in range(7, 0, -1)] == [net[name] for name in ["a[9]", "a[9]", *"11010"]]
    assert len({net[name] for name in ["a[0]", "a[1]", "a[2]", "a[3]", "a[9]", "y[0]", "0", "1"]}) == 8


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.encode("utf-16"),
        TEXT.replace("a tool", "l'outil é").encode("latin-1"),
        gzip.compress(TEXT.encode()),
    ],
    ids=["bom", "crlf", "utf-16", "latin-1", "gzip"],
)
def test_files_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, TEXT)


def test_a_module_that_stands_for_a_cell_stays_a_leaf(tmp_path):
    stub = "\nmodule AND2 (A, B, Y); input A, B; output Y; endmodule"
    model = stub.replace("endmodule", "assign Y = A & B; endmodule")
    assert read(tmp_path, TEXT + stub) == read(tmp_path, TEXT + model, cells={"AND2"}) == read(tmp_path, TEXT)


def test_the_top_module_can_be_named(tmp_path):
    two = TEXT + "\nmodule other (a); input a; BUF b (.A(a)); endmodule"
    with pytest.raises(InputError, match=r"top, other.*--top"):
        read(tmp_path, two)
    assert list(read(tmp_path, two, top="other").instances) == ["b"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("always @(posedge a) y <= a;", "line 2: this is not a gate-level netlist"),
        ("assign y = ~a;", "not a gate-level netlist"),
        ("BUF b (y, a);", "connect them by name"),
        ("BUF b (.A(a[3]));", r"a\[3\] is not declared"),
        ("BUF b (.A(a)); BUF b (.A(a));", "two instances named b"),
        ("BUF b (.A(a), .A(y));", "b/A is connected twice"),
        ("BUF b (.A(a)", "not a whole Verilog netlist"),
        ("`ifdef X\n`endif", "line 2: `ifdef needs a preprocessor"),
        ("wire [999999999:0] w;", "past the limit"),
        ("top again (.a(a));", "contains itself"),
    ],
)
def test_what_is_not_a_netlist_is_refused(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"module top (a, y); input a; output y;\n{body}\nendmodule", top="top")
