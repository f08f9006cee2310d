# The commands of OpenROAD's that the steps call. A build that lacks one is refused, by `espalier doctor` and by each step.
namespace eval espalier::host {
  # Those that `scanned_commands` cannot find. tests/host/test_required.py holds this list to the code.
  variable listed_commands {
    all_clocks all_inputs all_registers check_antennas check_placement clock_tree_synthesis current_design
    detailed_route estimate_parasitics find_timing_paths get_cells get_clocks get_full_name get_libs get_name get_nets
    get_pins get_ports get_property global_route improve_placement pin_access read_spef repair_timing report_cts
    set_macro_extension set_propagated_clock set_wire_rc suppress_message unset_propagated_clock unsuppress_message
    write_def write_guides write_sdc write_sdf
    est::wire_signal_capacitance odb::dbBlock_getRows ord::thread_count sta::crpr_enabled
    sta::operating_condition_analysis_type sta::set_crpr_enabled sta::unit_scale
  }
}

# Every command with a tool's namespace in our Tcl, but for the files that serve what only some builds have.
proc espalier::host::scanned_commands {} {
  set skipped [list versions.tcl cts_config.tcl required.tcl [expr {[has_modes] ? "" : "with_modes.tcl"}]]
  set commands {}
  foreach path [glob -directory $::espalier::home *.tcl host/*.tcl] {
    if {[file tail $path] in $skipped} continue
    set file [open $path]
    set code [regsub -all -line {(^ *|;)#.*} [read $file] ""]
    close $file
    foreach word [split $code " \n\[\]\{\};"] {
      if {[regexp {^(?:::)?((?:sta|grt|est|rsz|odb|ord|utl|dpl|cts|stt|drt|ant)::\w+)$} $word - name]} { lappend commands $name }
    }
  }
  return $commands
}

# Of the commands in an entry that "|" joins, one is enough.
proc espalier::host::required_commands {} {
  lsort -unique [concat $::espalier::host::listed_commands $::espalier::host::versioned_commands [scanned_commands]]
}

proc espalier::host::missing_commands {} {
  lmap entry [required_commands] {
    if {1 in [lmap command [split $entry |] { has $command }]} continue
    string map {| " or "} $entry
  }
}

proc espalier::host::require_commands {} {
  variable missing
  if {![info exists missing]} { set missing [missing_commands] }
  if {$missing eq ""} return
  ::espalier::fail 640 "This OpenROAD has no [join $missing {, }], which Espalier needs. Use one of the builds in\
    docs/hosts.md, or set ESPALIER_STEPS=none."
}
