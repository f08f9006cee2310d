# Stands in for PLATFORM_TCL in the stages that Espalier takes over of OpenROAD-flow-scripts.
namespace eval ::espalier::orfs {}

# The netlists are for `espalier verify`.
proc ::espalier::orfs::before_cts {args} {
  file delete [file join $::env(RESULTS_DIR) 4_after_cts.v]
  write_verilog [file join $::env(RESULTS_DIR) 4_before_cts.v]
}

proc ::espalier::orfs::after_cts {call code args} {
  if {$code != 0} return
  write_verilog [file join $::env(RESULTS_DIR) 4_after_cts.v]
  report_cts
}

proc ::espalier::orfs::end_of_stage {args} {
  if {$::espalier::transaction::block ne ""} return
  # The flow's figures for CPU time and memory include only processes that have ended.
  ::espalier::engine::stop
  if {[dict remove $::espalier::figures clock_tree_synthesis repair_timing detailed_route] ne ""} ::espalier::hook::record_vias
}

if {![info exists ::espalier::orfs::hooked]} {
  set ::espalier::orfs::hooked 1
  source [file join [file dirname [info script]] .. .. tcl hook.tcl]
  trace add execution ::clock_tree_synthesis enter ::espalier::orfs::before_cts
  trace add execution ::clock_tree_synthesis leave ::espalier::orfs::after_cts
  trace add execution ::write_db enter ::espalier::orfs::end_of_stage
}

source [file join [file dirname [info script]] platform.tcl]
