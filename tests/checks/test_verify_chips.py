"""`espalier verify` on the netlists that OpenROAD really writes."""

import re

import pytest

from espalier.cli.main import main


@pytest.mark.parametrize(
    "chip",
    [
        "gcd_nangate45",
        pytest.param("tinyrocket_nangate45", marks=pytest.mark.slow),
        pytest.param("ibex_sky130hd", marks=pytest.mark.slow),
    ],
)
def test_a_real_tree_passes_and_a_cut_one_fails(openroad, shared, chip, tmp_path, capsys):
    log = openroad(f"""
        source {{{shared}/chips/load.tcl}}; load_chip {{{shared}/chips/designs/{chip}}}
        write_verilog before.v; repair_clock_inverters; clock_tree_synthesis -sink_clustering_enable
        write_verilog after.v
        puts "registers [llength [all_registers -cells]]"
        foreach library [get_libs *] {{ puts "liberty [get_property $library filename]" }}
        set pin [sta::sta_to_db_pin [lindex [all_registers -clock_pins -edge_triggered] end]]
        puts "moved [$pin getName]"
        $pin connect [[lindex [[ord::get_db_block] getBTerms] end] getNet]
        write_verilog cut.v""")
    libraries = ["--lib", *re.findall(r"(?m)^liberty (.*)", log)]
    assert main(["verify", str(tmp_path / "before.v"), str(tmp_path / "after.v"), *libraries]) == 0
    printed = capsys.readouterr().out
    assert int(re.search(r"All (\d+) registers", printed)[1]) >= int(re.search(r"registers (\d+)", log)[1])
    assert len(set(re.search(r"Buffers +(\d+) -> (\d+)", printed).groups())) == 2
    assert main(["verify", str(tmp_path / "before.v"), str(tmp_path / "cut.v"), *libraries]) == 1
    pin = re.search(r"(?m)^moved (.*)", log)[1].replace("\\", "")
    assert f"\n{pin}: its clock came from" in (printed := capsys.readouterr().out)
    assert printed.endswith("FAIL: 1 difference.\n")
