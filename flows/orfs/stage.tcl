# Stands in for PLATFORM_TCL in the CTS and global routing stages of OpenROAD-flow-scripts.
if {[namespace which ::espalier::orfs::save_netlist] eq ""} {
  source [file join [file dirname [info script]] .. .. tcl hook.tcl]
  namespace eval ::espalier::orfs {}

  # For `espalier verify`.
  proc ::espalier::orfs::save_netlist {name} {
    write_verilog [file join $::env(RESULTS_DIR) $name]
  }

  trace add execution ::clock_tree_synthesis enter {apply {args {
    file delete [file join $::env(RESULTS_DIR) 4_after_cts.v]
    ::espalier::orfs::save_netlist 4_before_cts.v
  }}}
  trace add execution ::clock_tree_synthesis leave {apply {{call code args} {
    if {$code != 0} return
    ::espalier::orfs::save_netlist 4_after_cts.v
    report_cts
  }}}
}

if {[info exists ::env(ESPALIER_PLATFORM_TCL)] && [string trim $::env(ESPALIER_PLATFORM_TCL)] ne ""} {
  source [string trim $::env(ESPALIER_PLATFORM_TCL)]
}
