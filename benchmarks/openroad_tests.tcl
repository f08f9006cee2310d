# Runs one of OpenROAD's test scripts for openroad_tests.py, and writes what each of its CTS and routing calls left.
namespace eval ::watch {
  variable file [open $::env(WATCH_RECORD) w]
  variable depth 0
}
fconfigure $::watch::file -buffering line

proc ::watch::say {args} { puts $::watch::file [join $args \t] }

# Each clock with each register or macro pin that it reaches.
proc ::watch::sinks {} {
  set found {}
  if {![llength [get_libs -quiet *]]} return
  foreach pin [get_pins -quiet -hierarchical *] {
    if {[$pin is_hierarchical] || [set cell [[$pin instance] liberty_cell]] eq "NULL"} continue
    if {[$cell is_buffer] || [$cell is_inverter] || [get_property $pin direction] ne "input"} continue
    foreach clock [get_property $pin clocks] { lappend found "[get_name $clock] [get_full_name $pin]" }
  }
  return $found
}

proc ::watch::cells {} { llength [[ord::get_db_block] getInsts] }
proc ::watch::corners {box} { list [$box xMin] [$box yMin] [$box xMax] [$box yMax] }

proc ::watch::guides {} {
  foreach net [[ord::get_db_block] getNets] {
    set pins [concat [$net getITerms] [$net getBTerms]]
    if {[$net isSpecial] || [llength $pins] < 2 || [$net getGuides] eq ""} continue
    set guides [lmap guide [$net getGuides] { concat [[$guide getLayer] getRoutingLevel] [corners [$guide getBox]] }]
    say net [$net getName] [join $guides] [join [lmap pin $pins { corners [$pin getBBox] }]]
  }
}

proc ::watch::enter {call -} {
  if {[incr ::watch::depth] > 1 || [lindex $call 0] ne "clock_tree_synthesis"} return
  variable sinks [sinks] cells [cells]
}

proc ::watch::leave {call code result -} {
  variable sinks
  if {[incr ::watch::depth -1]} return
  say call [lindex $call 0] [expr {$code == 1 ? [lindex [split "failed: $result" \n] 0] : ""}]
  if {$code == 1} return
  if {[lindex $call 0] eq "clock_tree_synthesis"} {
    foreach sink [sinks] { set clocked($sink) 1 }
    foreach sink $sinks { if {![info exists clocked($sink)]} { say unclocked $sink } }
    say added [expr {[cells] - $::watch::cells}]
  } elseif {"-start_incremental" ni $call} {
    guides
  }
}

if {$::env(WATCH_HOOK) ne ""} { source $::env(WATCH_HOOK) }
foreach command {clock_tree_synthesis global_route repair_antennas} {
  trace add execution $command enter ::watch::enter
  trace add execution $command leave ::watch::leave
}
if {[catch {source $::env(WATCH_SCRIPT)} ::watch::message] == 1} {
  puts $::errorInfo
  ::watch::say end stopped [lindex [split $::watch::message \n] 0]
} else {
  ::watch::say end finished ""
}
