# What OpenROAD's own timer and database say of the design, in seconds, farads, watts and microns.

# The name of the clock that reaches most registers; of equals, the first by name.
proc ::espalier::flow::main_clock {} {
  lassign {{} 0} main most
  foreach name [lsort [lmap clock [all_clocks] { get_name $clock }]] {
    set count [llength [all_registers -clock [sta::find_clock $name] -clock_pins]]
    if {$count > $most} { lassign [list $name $count] main most }
  }
  return $main
}

# A constraint that nothing meets or misses is left out.
proc ::espalier::flow::timing {} {
  set clock [sta::find_clock [main_clock]]
  set figures [dict create period [$clock period] total_negative_slack [sta::total_negative_slack_cmd max] \
    slew_violations [sta::max_slew_violation_count] capacitance_violations [sta::max_capacitance_violation_count] \
    fanout_violations [sta::max_fanout_violation_count]]
  set slacks {}
  foreach end {-from -to} {
    foreach path [find_timing_paths $end $clock -path_delay max -sort_by_slack] { lappend slacks [$path slack] }
  }
  if {$slacks ne ""} { dict set figures main_slack [tcl::mathfunc::min {*}$slacks] }
  foreach {name side} {setup_slack max hold_slack min} {
    set slack [sta::worst_slack_cmd $side]
    if {abs($slack) < 1} { dict set figures $name $slack }
  }
  return $figures
}

# The same at one corner, with the count of endpoints that fail hold there.
proc ::espalier::flow::corner_timing {corner} {
  set clock [sta::find_clock [main_clock]]
  set failing [find_timing_paths -corner $corner -path_delay min -slack_max 0 -group_path_count 100000000]
  set pins [lmap path $failing { if {[$path slack] >= 0} continue; $path pin }]
  set figures [dict create period [$clock period] hold_violations [llength [lsort -unique $pins]]]
  foreach {name selections} [list main_slack [list [list -from $clock] [list -to $clock]] \
      setup_slack {{}} hold_slack {{-path_delay min}}] {
    set slacks {}
    foreach words $selections {
      foreach path [find_timing_paths -corner $corner {*}$words] { lappend slacks [$path slack] }
    }
    if {$slacks ne ""} { dict set figures $name [tcl::mathfunc::min {*}$slacks] }
  }
  return $figures
}

# repair_timing names the buffers that it adds for hold so.
proc ::espalier::flow::hold_buffers {} {
  set names [lmap inst [[ord::get_db_block] getInsts] { $inst getName }]
  llength [lsearch -all -regexp $names {(^|/)hold\d+(_\d+)*$}]
}

proc ::espalier::flow::cells {} {
  variable first_hold_buffers
  dict create total_area_um2 [expr {[rsz::design_area] * 1e12}] \
    hold_buffers [expr {max([hold_buffers] - $first_hold_buffers, 0)}]
}

proc ::espalier::flow::used_masters {} {
  lsort -unique [lmap inst [[ord::get_db_block] getInsts] { [$inst getMaster] getName }]
}

proc ::espalier::flow::power {} {
  set report [::espalier::captured { report_power {*}[first_corner] -digits 6 }]
  set figures [dict create]
  foreach {name group} {clock Clock total Total} {
    regexp -line "^$group +\\S+ +\\S+ +\\S+ +(\\S+)" $report - watts
    dict set figures $name $watts
  }
  return $figures
}

# The timer charges a net's power to the cell that drives it, and so misses the nets on the clock ports.
# This is their capacitance times their frequency.
proc ::espalier::flow::port_clock_load {} {
  set loads [dict create]
  foreach clock [all_clocks] {
    foreach pin [$clock sources] {
      if {![$pin is_top_level_port] || [$clock is_generated]} continue
      set net [[[ord::get_db_block] findBTerm [get_full_name $pin]] getNet]
      set report [::espalier::captured { report_net {*}[first_corner] -digits 6 [$net getName] }]
      if {[regexp {Total capacitance: +(?:\S+-)?([0-9.]+)} $report - total]} {
        dict set loads $net [expr {[sta::capacitance_ui_sta $total] / [$clock period]}]
      }
    }
  }
  tcl::mathop::+ {*}[dict values $loads]
}

# Name, area and whether it is a macro, of each library cell.
proc ::espalier::flow::master_sizes {} {
  set square [expr {double([[ord::get_db_block] getDbUnitsPerMicron]) ** 2}]
  concat {*}[lmap master [masters] {
    list [$master getName] [expr {[$master getWidth] * [$master getHeight] / $square}] [$master isBlock]
  }]
}

# Name and length of each net's detailed route.
proc ::espalier::flow::wire_lengths {} {
  set path [output lengths.txt]
  report_wire_length -net * -detailed_route -file $path
  set file [open $path]
  set rows [regexp -all -inline -line {^drt: (\S+) (\S+)} [read $file]]
  close $file
  file delete $path
  concat {*}[lmap {- name length} $rows { list $name $length }]
}

proc ::espalier::flow::antenna_violations {} { check_antennas }

proc ::espalier::flow::first_corner {} {
  if {[setting corners] ne ""} { list -corner [lindex [setting corners] 0] }
}
