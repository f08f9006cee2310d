# The timer's delays along the clock tree. Asking for an arrival would retime the whole design; these stop at the sinks.

# For each pin and the edge (rise or fall) wanted at it: the delay of the wire into it, and its slower slew.
proc espalier::host::clock_wire_delays {names edges corner} {
  set corner [lindex [corners] $corner]
  set vertices [lmap pin [timer_pins $names] { lindex [sta::Pin_vertices $pin] 0 }]
  # After its first answer the timer goes on only where a slew has changed, so the first must be about the deepest pin.
  sta::levelize
  set deepest -1
  foreach vertex $vertices {
    if {[set level [sta::Vertex_level $vertex]] > $deepest} { lassign [list $level $vertex] deepest first }
  }
  if {$deepest >= 0} { vertex_slew $first rise $corner }
  set found {}
  foreach vertex $vertices edge $edges {
    set slew [expr {max([vertex_slew $vertex rise $corner], [vertex_slew $vertex fall $corner])}]
    lappend found [delay_into $vertex "" $edge $corner] $slew
  }
  return $found
}

# For each cell's input, its output and the edge wanted there: the delay between them.
proc espalier::host::clock_cell_delays {inputs outputs edges corner} {
  set corner [lindex [corners] $corner]
  lmap input [timer_pins $inputs] output [timer_pins $outputs] edge $edges {
    delay_into [lindex [sta::Pin_vertices $output] 0] $input $edge $corner
  }
}

proc espalier::host::is_off {edge} {
  expr {[sta::Edge_is_disabled_constant $edge] || [sta::Edge_is_disabled_constraint $edge]}
}

# Whether every edge from one pin to another is off.
proc espalier::host::is_shut {input output} {
  lassign [timer_pins [list $input $output]] input output
  foreach edge [drain [[lindex [$input vertices] 0] out_edge_iterator]] {
    if {[$edge to_pin] eq $output && ![is_off $edge]} { return 0 }
  }
  return 1
}

# The longest arc that ends in this edge of a vertex: from one pin, or with none, along a wire. Else nan.
proc espalier::host::delay_into {vertex from edge corner} {
  set delays {}
  set mark [expr {$edge eq "rise" ? "^" : "v"}]
  set iterator [sta::Vertex_in_edge_iterator $vertex]
  while {[$iterator has_next]} {
    set step [$iterator next]
    if {$from eq "" ? [sta::Edge_role $step] ne "wire" : [sta::Edge_from_pin $step] ne $from} continue
    if {$from ne "" && [is_off $step]} continue
    foreach arc [sta::Edge_timing_arcs $step] {
      if {[sta::TimingArc_to_edge $arc] in [list $mark $edge]} { lappend delays [sta::Edge_arc_delay $step $arc $corner max] }
    }
  }
  $iterator finish
  if {$delays eq ""} { return nan }
  tcl::mathfunc::max {*}$delays
}

# Run `script` without the credit for shared clock paths, which makes the timer several times slower.
proc espalier::host::without_crpr {script} {
  set was_on $::sta_crpr_enabled
  set ::sta_crpr_enabled 0
  try { uplevel 1 $script } finally { set ::sta_crpr_enabled $was_on }
}

# For setup and for hold, a list of each endpoint's name and worst slack in seconds.
proc espalier::host::timed_endpoints {} {
  lmap side {max min} {
    set found {}
    foreach end [find_timing_paths -path_delay $side -group_path_count 100000000 -endpoint_path_count 1] {
      lappend found [sta::pin_property [$end pin] full_name] [$end slack]
    }
    set found
  }
}

# The same without that credit.
proc espalier::host::endpoint_slacks {} { without_crpr timed_endpoints }

# The pin, limit and value of each breach of a limit: -max_slew or -max_capacitance.
proc espalier::host::breaches {check} {
  set found {}
  foreach {name limit value} [breach_rows $check] {
    if {[set pin [sta::find_pin $name]] ne "NULL" && [set term [sta::sta_to_db_pin $pin]] ne "NULL"} {
      lappend found $term $limit $value
    }
  }
  return $found
}

# The cells that drive pins whose slew is over its limit, but by less than this share of it.
proc espalier::host::barely_slow_drivers {share} {
  set drivers {}
  foreach {term limit slew} [breaches -max_slew] {
    if {$slew > $limit * (1 + $share)} continue
    if {[set net [$term getNet]] ne "NULL" && [set driver [$net getFirstOutput]] ne "NULL"} {
      lappend drivers [[$driver getInst] getName]
    }
  }
  lsort -unique $drivers
}

# The cells that timing repair would work on, as {pin master port load} for each output whose setup slack is under
# `slack`. Times are in seconds and loads in farads, and the required times must be up to date.
proc espalier::host::failing_drivers {slack corner} {
  set corner [lindex [corners] $corner]
  set found {}
  foreach pin [get_pins -hierarchical -filter "direction == output" *] {
    set vertex [lindex [sta::Pin_vertices $pin] end]
    if {$vertex eq "" || [vertex_slack $vertex max] >= $slack} continue
    set term [sta::sta_to_db_pin $pin]
    set cell [$term getInst]
    if {[$term getNet] eq "NULL" || [$cell isDoNotTouch] || [$cell isBlock]} continue
    lappend found [sta::pin_property $pin full_name] [[$cell getMaster] getName] [$pin port_name] \
      [[$pin net] capacitance $corner max]
  }
  return $found
}

# The input port from which the worst path of a side, min or max, leads to an endpoint; empty if none does.
proc espalier::host::input_port_to {name side} {
  set ends [find_timing_paths -path_delay $side -from [all_inputs -no_clocks] -to [timer_pins [list $name]] -sort_by_slack]
  if {$ends ne ""} { get_full_name [get_property [lindex $ends 0] startpoint] }
}
