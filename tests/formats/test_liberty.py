import gzip
import math

import pytest

from espalier.core.errors import InputError
from espalier.formats.liberty import LibertyFile, read_liberty
from espalier.host.sta.liberty import Libraries
from espalier.model.cells import FALL, RISE
from espalier.model.logic import sense_of

TEXT = r"""
/* cell (COMMENTED) { area : 1; } */
library ("tiny") {
  comment : "see spice/*.sp and cell (QUOTED) {";
  time_unit : "1ns"; voltage_unit : "1V"; leakage_power_unit : 1pW
  capacitive_load_unit (1.0, "pf");
  nom_voltage : 1.2; default_max_transition : 0.5; default_fanout_load : 2;
  slew_lower_threshold_pct_rise : 10; slew_derate_from_library : 0.5;
  lu_table_template (load_first) {
    variable_1 : total_output_net_capacitance; variable_2 : input_net_transition;
    index_1 ("0.001, 0.002, 0.004"); index_2 ("9, 99");
  }
  power_lut_template (by_slew) { variable_1 : input_transition_time; index_1 ("0.01, 0.02"); }
  type (two) { bit_from : 1; bit_to : 0; }
  // cell (ALSO_COMMENTED) {
  cell ("INV") {
    area : 1.5; dont_use : true;
    leakage_power () { when : "A"; value : 1000; }
    leakage_power () { when : "!A"; value : 3000; }
    pin (A) { direction : input; capacitance : 0.002; fall_capacitance : 0.001; }
    pin (Y) {
      direction : output; function : "A'"; max_capacitance : 0.1;
      internal_power () { related_pin : A; power (by_slew) { values ("0.003, 0.005"); } }
      timing () {
        related_pin : "A";
        cell_rise (load_first) {
          index_2 ("0.01, 0.03");
          values ("0.010, 0.020", \
                  "0.012, 0.022", \
                  "0.020, 0.030");
        }
      }
    }
  }
  lu_table_template (late) { variable_1 : constrained_pin_transition; index_1 ("0.01, 0.02"); }
  cell (RAM) {
    memory () { type : ram; }
    pin (CK) {
      direction : input; clock : true; min_pulse_width_low : 0.08;
      timing () { timing_type : min_pulse_width; related_pin : CK; rise_constraint (late) { values ("0.06, 0.07"); } }
      timing () { timing_type : max_clock_tree_path; cell_rise (scalar) { values ("0.2"); } }
    }
    bus (D) {
      bus_type : two; direction : input; capacitance : 0.003;
      timing () { timing_type : setup_rising; related_pin : CK; rise_constraint (late) { values ("0.03, 0.04"); } }
      pin (D[1]) { capacitance : 0.004; }
    }
    test_cell () { ff (a, b) { next_state : "D"; } }
  }
  default_max_fanout : 16;
}
"""


@pytest.mark.parametrize(
    "save",
    [bytes, gzip.compress, lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"), lambda text: text.expandtabs()],
)
def test_units_axes_and_defaults_are_normalised(save, tmp_path):
    (tmp_path / "tiny.lib").write_bytes(save(TEXT.encode()))
    cells = read_liberty(tmp_path / "tiny.lib")
    library, inverter = cells.library, cells["INV"]
    assert list(cells) == ["INV", "RAM"]
    assert (library.voltage, library.slew_lower_threshold, library.slew_derate) == (1.2, (0.1, 0.2), 0.5)
    assert (inverter.is_inverter, inverter.is_buffer, inverter.area) == (True, False, 1.5)
    assert inverter.leakage == pytest.approx(2)
    source, output = inverter.pins.values()
    assert (source.rise_capacitance, source.fall_capacitance, source.fanout_load) == pytest.approx((2, 1, 2))
    assert (output.max_capacitance, output.max_transition, output.max_fanout) == pytest.approx((100, 500, 16))
    assert source.max_fanout == math.inf
    assert output.energies[0].tables[FALL](15, 99) == pytest.approx(4)
    (arc,) = inverter.arcs
    assert (arc.sense, arc.delay[FALL]) == ("negative_unate", None)
    assert arc.delay[RISE]([10, 20, 50], [1, 3, 6]) == pytest.approx([10, 21, 48])


def test_a_macro_has_its_bits_checks_and_clock_delay():
    ram = LibertyFile(TEXT.encode())["RAM"]
    assert ram.kind == "memory"
    assert [ram.pins[name].capacitance for name in ("D[0]", "D[1]")] == pytest.approx([3, 4])
    assert ram.pins["CK"].min_pulse_width == pytest.approx((60, 80))
    check = next(arc for arc in ram.arcs if (arc.from_pin, arc.to_pin) == ("CK", "D[1]"))
    assert check.constraint[RISE](99, 15) == pytest.approx(35)
    assert [arc.delay[RISE](0) for arc in ram.arcs if arc.kind == "max_clock_tree_path"] == pytest.approx([200])


def test_an_included_file_is_read(tmp_path):
    (tmp_path / "cells.inc").write_text("cell (EXTRA) { area : 7; }")
    (tmp_path / "top.lib").write_text("library (top) { include_file (cells.inc); }")
    assert read_liberty(tmp_path / "top.lib")["EXTRA"].area == 7


def test_a_broken_cell_is_named_and_spoils_no_other():
    cells = LibertyFile(TEXT.replace('"0.012, 0.022"', '"0.012"').encode(), "tiny.lib")
    assert cells["RAM"].name == "RAM"
    with pytest.raises(InputError, match=r"tiny\.lib, cell INV: a cell_rise table has 5 values"):
        cells["INV"]


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no library group"), ("module top;", "line 1: cannot read"), (TEXT[:-300], "the file ends|cannot read")],
    ids=["empty", "verilog", "cut short"],
)
def test_what_is_no_whole_library_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        LibertyFile(text.encode())


@pytest.mark.parametrize(
    ("function", "sense"),
    [
        ("A B + C", "positive_unate"),
        ("!(A&B)", "negative_unate"),
        ("A^B", "non_unate"),
        ("(A' | B)'", "positive_unate"),
    ],
)
def test_a_sense_is_inferred_from_the_function(function, sense):
    assert sense_of(function, "A") == sense


def test_each_corner_gets_its_own_file(host, example, tmp_path):
    heavy = (example / "slow.lib").read_text().replace("capacitance : 0.85;", "capacitance : 0.95;")
    (tmp_path / "slow.lib").write_text(heavy)
    host.call("define_corners", "typical", "slow")
    host.call("read_liberty", "-corner", "typical", example / "typical.lib")
    host.call("read_liberty", "-corner", "slow", "slow.lib")
    for command, name in (("read_lef", "tech.lef"), ("read_lef", "cells.lef"), ("read_def", "placed.def")):
        host.call(command, example / name)
    libraries = Libraries(host)
    assert sorted(libraries.corners) == ["slow", "typical"]
    expected = [f"orchard_{corner}" for corner in libraries.corners]
    for name in ("BUF_X1", "DFF_X1"):  # the first differs in its capacitance, and the second only in speed
        assert [cell.library.name for cell in libraries.at_corners(name)] == expected
    assert libraries.cell("NO_SUCH_CELL") is None
    assert [libraries.cell(name).kind for name in ("DFFN_X1", "LATCH_X1", "ICG_X1")] == ["ff", "latch", "clock_gate"]
    assert {"BUF_X4", "INV_X1"} < set(libraries.repeaters())
    assert Libraries(host).cell("BUF_X1") is libraries.cell("BUF_X1")
