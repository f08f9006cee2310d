# The clock schedule that a design carries in its database, and the timer's slacks by register.

proc espalier::host::stored_schedule {} {
  set found [odb::dbStringProperty_find [ord::get_db_block] espalier_schedule]
  if {$found ne "NULL"} { $found getValue }
}

proc espalier::host::store_schedule {text} {
  set block [ord::get_db_block]
  if {[set old [odb::dbStringProperty_find $block espalier_schedule]] ne "NULL"} { odb::dbProperty_destroy $old }
  odb::dbStringProperty_create $block espalier_schedule $text
  return
}

# For each name, whether the design still has that pin.
proc espalier::host::have_pins {names} {
  set block [ord::get_db_block]
  lmap name $names {
    set at [string last / $name]
    set inst [odb::dbBlock_findInst $block [string range $name 0 $at-1]]
    expr {$inst ne "NULL" && [odb::dbInst_findITerm $inst [string range $name $at+1 end]] ne "NULL"}
  }
}

# Even on a propagated clock, the timer takes a pin that has a latency, and all behind it, to be clocked ideally.
proc espalier::host::unset_pin_latencies {names} {
  set clocks [list NULL {*}[all_clocks]]
  foreach pin [timer_pins $names] {
    foreach clock $clocks { sta::unset_clock_latency_cmd $clock $pin }
  }
}

# The worst slack in seconds of each analysis at each vertex, as one list. Call sta::find_requireds first.
proc espalier::host::analysis_slacks {vertices} {
  set none [lrepeat [expr {2 * [llength [corners]]}] 1e30]
  concat {*}[lmap vertex $vertices {
    set worst $none
    foreach {tag slack} [vertex_paths $vertex sta::Path_slack] {
      set analysis [lindex $tag 0]
      if {$slack < [lindex $worst $analysis]} { lset worst $analysis $slack }
    }
    set worst
  }]
}
