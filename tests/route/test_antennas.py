"""OpenROAD's antenna repair on our routes, with rules that the example process is given for the purpose."""

import re

import pytest

DIODE = """VERSION 5.8 ;
MACRO DIODE CLASS CORE ANTENNACELL ; SIZE 0.4 BY 1.6 ; SITE core ;
  PIN A DIRECTION INPUT ; ANTENNADIFFAREA 0.1 ; PORT LAYER M1 ; RECT 0.05 0.4 0.15 1.2 ; END END A
END DIODE
END LIBRARY
"""
RULES = """
foreach layer {M2 M3 M4 M5} {
  set rule [[[ord::get_db_tech] findLayer $layer] createDefaultAntennaRule]
  $rule setPAR 60
  $rule setDiffPAR 1000
}
foreach master [[lindex [[ord::get_db] getLibs] end] getMasters] {
  foreach pin [$master getMTerms] {
    if {[$pin getIoType] eq "INPUT"} { [$pin createDefaultAntennaModel] addGateAreaEntry 0.02 }
  }
}
read_lef -library diode.lef
"""


@pytest.mark.parametrize("stored", [False, True], ids=["at once", "from a file"])
def test_one_repair_mends_all_and_leaves_no_false_overflow(example_host, openroad, example, tmp_path, stored):
    (tmp_path / "diode.lef").write_text(DIODE)
    example_host.call("eval", f"{RULES}; espalier::global_route; write_db routed.odb")
    script = """
        puts "Before: [check_antennas]"
        repair_antennas DIODE
        puts "After: [check_antennas]"
        global_route -start_incremental
        global_route -end_incremental
    """
    if stored:
        log = openroad(f"read_liberty {{{example / 'typical.lib'}}}; read_db routed.odb; {script}")
    else:
        example_host.call("eval", script)
        log = (tmp_path / "openroad.log").read_text()
    assert re.search(r"Before: [1-9].*Inserted [1-9]\d* jumpers.*Inserted [1-9]\d* diodes.*After: 0", log, re.DOTALL), (
        log
    )
