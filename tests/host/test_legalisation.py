"""The wire that legalisation costs inside an incremental route is won back."""

import re

SCRIPT = """
source [file join $espalier::home hook.tcl]
source {load}
clock_tree_synthesis
global_route
set block [ord::get_db_block]
proc places {{cells}} {{ lmap cell $cells {{ list [$cell getLocation] [$cell getPlacementStatus] }} }}
set registers [lmap cell [all_registers] {{ sta::sta_to_db_inst $cell }}]
global_route -start_incremental
foreach cell [$block getInsts] {{
  if {{[regexp {{^(AND2|NAND2|INV)_X1$}} [[$cell getMaster] getName] - kind] && {grow}}} {{
    $cell swapMaster [[ord::get_db] findMaster [dict get {{AND2 AND2_X4 NAND2 NAND2_X2 INV INV_X8}} $kind]]
  }}
}}
set_placement_padding -global -right [expr {{2 * {grow}}}]
detailed_placement
set before [places $registers]
global_route -end_incremental
check_placement
puts "held [expr {{[places $registers] eq $before}}]"
"""


def test_cells_that_legalisation_scattered_are_brought_back_but_the_clock_stays(openroad, example):
    log = openroad(SCRIPT.format(load=example / "load.tcl", grow=1))
    before, legalised, improved = map(float, re.findall(r"\d+\.\d+", re.search(r"ESP-0503\] (.*)", log)[1]))
    assert improved < (before + legalised) / 2
    assert "held 1" in log


def test_a_legalisation_that_costs_little_is_left_alone(openroad, example):
    assert "ESP-0503" not in openroad(SCRIPT.format(load=example / "load.tcl", grow=0))
