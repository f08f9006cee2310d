# What a stored result holds, read in bulk. Any design will do: stock or ours, at any stage, with or without a timer.
# Times are in seconds, and "" where the timer has none.

proc espalier::host::snapshot_header {} {
  set block [ord::get_db_block]
  if {$block eq "NULL" || $block eq ""} { return {} }
  set layers {}
  foreach layer [[ord::get_db_tech] getLayers] {
    if {[$layer getRoutingLevel] > 0} { lappend layers [$layer getName] [$layer getDirection] }
  }
  list [$block getName] [$block getDbUnitsPerMicron] [box_corners [$block getDieArea]] $layers
}

# Returns the nets (name, slack, x y of each pin with the driver first) and the pins of the clock nets.
proc espalier::host::snapshot_nets {} {
  set timer_pins [snapshot_timer_pins]
  set nets {}
  set clock_pins {}
  set index -1
  foreach net [[ord::get_db_block] getNets] {
    if {[$net isSpecial] || [$net getSigType] in {POWER GROUND}} continue
    incr index
    set terms [snapshot_terms $net]
    set driver [lindex $terms 0]
    set slack ""
    set is_clock [expr {[$net getSigType] eq "CLOCK"}]
    if {[dict exists $timer_pins $driver]} {
      set pin [dict get $timer_pins $driver]
      set is_clock [expr {$is_clock || [llength [get_property $pin clocks]]}]
      set vertex [lindex [$pin vertices] end]
      if {!$is_clock && $vertex ne "" && $vertex ne "NULL"} { set slack [vertex_slack $vertex max] }
    }
    set points {}
    foreach {term kind drives} $terms {
      set point [lrange [expr {$kind eq "port" ? [$term getFirstPinLocation] : [$term getAvgXY]}] 1 2]
      lappend points {*}$point
      if {$is_clock} { lappend clock_pins $index $drives {*}$point {*}[snapshot_clock_pin $term $kind $timer_pins] }
    }
    lappend nets [$net getName] $slack $points
  }
  list $nets $clock_pins
}

# A net's terminals, its drivers first, each with its kind and whether it drives.
proc espalier::host::snapshot_terms {net} {
  lassign {} drivers loads
  foreach term [$net getITerms] {
    if {[$term isOutputSignal]} { lappend drivers $term pin 1 } else { lappend loads $term pin 0 }
  }
  foreach term [$net getBTerms] {
    if {[$term getIoType] eq "OUTPUT"} { lappend loads $term port 0 } else { lappend drivers $term port 1 }
  }
  concat $drivers $loads
}

# The timer's pin for each terminal of the database; none if no clock is defined.
proc espalier::host::snapshot_timer_pins {} {
  set pins [dict create]
  if {![snapshot_is_timed]} { return $pins }
  sta::find_requireds
  foreach cell [drain [sta::leaf_instance_iterator]] {
    foreach pin [drain [$cell pin_iterator]] { dict set pins [sta::sta_to_db_pin $pin] $pin }
  }
  foreach pin [drain [[sta::top_instance] pin_iterator]] {
    dict set pins [[ord::get_db_block] findBTerm [get_full_name $pin]] $pin
  }
  dict remove $pins NULL
}

proc espalier::host::snapshot_is_timed {} {
  expr {[llength [get_libs -quiet *]] && [llength [all_clocks]]}
}

# Instance, its outline, pin name, library cell, whether it clocks a register or a macro, clock, arrivals.
proc espalier::host::snapshot_clock_pin {term kind timer_pins} {
  set timing {{} {}}
  set is_timed [dict exists $timer_pins $term]
  if {$is_timed} { set timing [snapshot_clock [dict get $timer_pins $term]] }
  if {$kind eq "port"} { return [list "" [box_corners [$term getBBox]] [$term getName] "" 0 {*}$timing] }
  set inst [$term getInst]
  set master [$inst getMaster]
  if {[$master isBlock]} {
    set is_sink 1
  } elseif {$is_timed} {
    set is_sink [get_property [dict get $timer_pins $term] is_register_clock]
  } else {
    # With no Liberty, a register differs from a dummy load in having other signals.
    set is_sink 0
    foreach other [$inst getITerms] {
      if {$other ne $term && [$other getSigType] eq "SIGNAL" && [$other getNet] ne "NULL"} { set is_sink 1 }
    }
  }
  set name [$inst getName]
  list $name [box_corners [$inst getBBox]] $name/[[$term getMTerm] getName] [$master getName] $is_sink {*}$timing
}

# The first clock by name that reaches a pin, and at each corner the delay of its rising edge, midway between early and late.
proc espalier::host::snapshot_clock {pin} {
  set vertex [lindex [$pin vertices] 0]
  set clocks [lmap clock [get_property $pin clocks] { list [get_name $clock] $clock }]
  if {$vertex eq "" || $vertex eq "NULL" || $clocks eq ""} { return {{} {}} }
  lassign [lindex [lsort -index 0 $clocks] 0] name clock
  set times [lrepeat [llength [corners]] {}]
  foreach {tag arrival} [vertex_paths $vertex sta::Path_arrival] {
    lassign $tag analysis owner edge role
    if {$owner eq $name && $edge eq "rise" && [string match clock* $role] && ![string match *genclk* $role]} {
      lset times [expr {$analysis / 2}] end+1 $arrival
    }
  }
  list $name [lmap found $times {
    if {$found eq ""} { string cat nan } else {
      expr {([tcl::mathfunc::min {*}$found] + [tcl::mathfunc::max {*}$found]) / 2 - [lindex [$clock waveform] 0]}
    }
  }]
}

# For each of the timer's paths at a vertex: its parsed tag, and what the command `measure` says of it.
proc espalier::host::vertex_paths {vertex measure} {
  set found {}
  foreach {edge side} {rise min rise max fall min fall max} {
    set paths [sta::Vertex_path_iterator $vertex $edge $side]
    while {[sta::VertexPathIterator_has_next $paths]} {
      set path [sta::VertexPathIterator_next $paths]
      lappend found [parse_tag [sta::Path_tag $path]] [$measure $path]
    }
    sta::VertexPathIterator_finish $paths
  }
  return $found
}

# Name, setup slack and hold slack of each endpoint.
proc espalier::host::snapshot_endpoints {} {
  set rows {}
  if {![snapshot_is_timed]} { return $rows }
  foreach pin [sta::endpoints] {
    set vertex [lindex [$pin vertices] 0]
    lappend rows [get_full_name $pin] [vertex_slack $vertex max] [vertex_slack $vertex min]
  }
  return $rows
}

# The database remembers no LEF files, but can write them: one for each library, the first with the technology.
proc espalier::host::snapshot_lef_count {} { llength [[ord::get_db] getLibs] }

proc espalier::host::snapshot_lef {index file} {
  set library [lindex [[ord::get_db] getLibs] $index]
  if {$index == 0} { odb::write_lef $library $file } else { odb::write_macro_lef $library $file }
}
