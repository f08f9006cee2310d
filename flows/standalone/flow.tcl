# The stand-alone flow behind `espalier run`: a placed design through clock tree synthesis, routing and extraction,
# in the order of OpenROAD-flow-scripts. It calls the stock commands by name, so the hook decides whose they are.
# After `open_design`, each other step is called in the order of this file, and writes into the folder `out`.
namespace eval ::espalier::flow {
  variable settings
}
source [file join [file dirname [info script]] design.tcl]
source [file join [file dirname [info script]] measure.tcl]

proc ::espalier::flow::setting {name} {
  variable settings
  dict get $settings $name
}

proc ::espalier::flow::output {name} { file join [setting out] $name }

proc ::espalier::flow::open_design {given} {
  variable settings $given
  # File names reach Tcl's commands and OpenROAD's as the same bytes only in this encoding.
  encoding system utf-8
  read_design
  check_design
  variable first_hold_buffers [hold_buffers]
  default_wire_rc
  if {[setting hook] ne ""} { uplevel #0 [list source [setting hook]] }
  repair_clock_inverters
  write_verilog [output before_cts.v]
}

# In place of `open_design`: open the files that a run saved, with the parasitics of its last stage at every corner.
proc ::espalier::flow::open_result {given parasitics} {
  variable settings $given
  encoding system utf-8
  read_design
  default_wire_rc
  switch -- $parasitics {
    extracted { read_extracted }
    placement { estimate_parasitics -placement }
    default { estimate_parasitics -global_routing }
  }
}

proc ::espalier::flow::cts {} {
  ::clock_tree_synthesis {*}[setting cts_args]
}

proc ::espalier::flow::cts_repair {} {
  write_verilog [output after_cts.v]
  detailed_placement
  estimate_parasitics -placement
  repair_timing {*}[setting repair_args]
  detailed_placement
  check_placement
  estimate_parasitics -placement
}

proc ::espalier::flow::route {} {
  ::global_route {*}[setting route_args]
}

proc ::espalier::flow::route_repair {} {
  estimate_parasitics -global_routing
  repair_design
  legalize_and_reroute
  repair_timing {*}[setting repair_args]
  legalize_and_reroute
  if {[has_diode]} {
    repair_antennas -iterations 5
    estimate_parasitics -global_routing
  }
}

proc ::espalier::flow::detail {} {
  utl::open_metrics [output detail.json]
  try {
    route_in_detail
    for {set round 0} {$round < 5 && [has_diode] && [check_antennas]} {incr round} {
      if {![repair_antennas]} break
      route_in_detail
    }
  } finally {
    utl::close_metrics [output detail.json]
  }
  if {![design_is_routed]} { ::espalier::fail 313 "Detailed routing left nets open. The log names them." }
}

proc ::espalier::flow::extract {} {
  define_process_corner -ext_model_index 0 X
  extract_parasitics -ext_model_file [setting rcx_rules]
  write_spef [output routed.spef]
  read_extracted
}

proc ::espalier::flow::read_extracted {} {
  if {[setting corners] eq ""} { read_spef [output routed.spef] }
  dict for {corner -} [setting corners] { read_spef -corner $corner [output routed.spef] }
}

proc ::espalier::flow::save {name} {
  connect_power
  write_def [output $name.def]
  write_db [output $name.odb]
  write_verilog [output $name.v]
  write_sdc -no_timestamp [output $name.sdc]
}

proc ::espalier::flow::legalize_and_reroute {} {
  ::global_route -start_incremental
  detailed_placement
  ::global_route -end_incremental
  estimate_parasitics -global_routing
}

proc ::espalier::flow::route_in_detail {} {
  detailed_route -output_drc [output drc.rpt] -verbose 1 {*}[setting detail_args]
}

proc ::espalier::flow::has_diode {} {
  foreach master [masters] {
    if {[$master getType] eq "CORE_ANTENNACELL"} { return 1 }
  }
  return 0
}

proc ::espalier::flow::masters {} {
  concat {*}[lmap library [[ord::get_db] getLibs] { $library getMasters }]
}
