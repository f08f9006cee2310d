# The timer's side of a transaction: what a failed step must get back, and what any step leaves stale.
namespace eval ::espalier::timer {
  variable saved_clocks {} ;# the modes whose clocks are saved
}

proc ::espalier::timer::save_variables {} {
  variable saved_clocks {}
  foreach name [::espalier::host::timer_variables] { ::espalier::on_undo set $name [set $name] }
}

# Called before each command that changes how a clock or a pin is propagated, or its ideal latency. Either drops the
# other, and only the SDC writer can show a latency.
proc ::espalier::timer::save_clocks {call args} {
  variable saved_clocks
  if {[set mode [::espalier::host::mode_state]] ni $saved_clocks} {
    foreach command {set_propagated_clock set_clock_latency} { set found($command) {} }
    foreach statement [::espalier::host::sdc_statements [array names found] 9] {
      if {"-source" ni $statement} { lappend found([lindex $statement 0]) $statement }
    }
    set statements [concat $found(set_clock_latency) $found(set_propagated_clock)]
    ::espalier::on_undo {*}[::espalier::host::in_this_mode [namespace which apply_statements] $statements]
    lappend saved_clocks $mode
  }
  regsub {^(un)?set} [namespace tail [lindex $call 0]] unset clear
  set objects [lrange $call 1 [expr {$clear eq "unset_clock_latency_cmd" ? 2 : 1}]]
  ::espalier::on_undo {*}[::espalier::host::in_this_mode ::sta::$clear {*}$objects]
}

proc ::espalier::timer::apply_statements {statements} {
  foreach clock [all_clocks] { set clocks([get_name $clock]) $clock }
  foreach statement $statements {
    uplevel #0 [lmap word $statement {
      switch -- [lindex $word 0] {
        get_clocks { set clocks([lindex $word 1]) }
        get_pins - get_ports { sta::find_pin [lindex $word 1] }
        default { set word }
      }
    }]
  }
}

# Have the timer forget all that it has worked out, so that it says what a new OpenROAD would. It has no command for
# that which keeps the parasitics, so each part is reached by a change that changes nothing.
proc ::espalier::timer::refresh {} {
  if {![sta::network_is_linked] || [get_libs -quiet *] eq ""} return
  # The endpoints are listed once. A clock gate's enable is one only if the clock's arrival was known at that moment.
  sta::unset_disable_clock_gating_check_inst [sta::top_instance]
  # Which pins are on a clock, and whether it is ideal there.
  foreach clock [lrange [all_clocks] 0 0] {
    if {[$clock is_propagated]} { sta::set_propagated_clock_cmd $clock } else { sta::unset_propagated_clock_cmd $clock }
  }
  # Levels and broken loops, and with them delays, arrivals and the latencies of generated clocks.
  foreach turn {away back} { set ::sta_preset_clear_arcs_enabled [expr {!$::sta_preset_clear_arcs_enabled}] }
  # Switching activities, or a new buffer behind a gate would be taken to switch in every cycle.
  sta::unset_power_pin_activity NULL
}

# Make the timer follow edits to the database, and say whether it does. It does not if the design was built with
# OpenDB's calls and announced by `sta::db_network_defined`.
proc ::espalier::timer::attach {} {
  if {[follows_edits]} { return 1 }
  # Attaching makes the timer's ports and top cell anew, and would leave the constraints on them dangling.
  foreach statement [::espalier::host::sdc_statements] {
    if {![regexp {^(current_design|create_|set_(clock_|propagated_|(in|out)put_delay|false_|multicycle_))} $statement]} {
      return 0
    }
  }
  [ord::get_db] triggerPostReadDef [ord::get_db_block] 0
  follows_edits
}

proc ::espalier::timer::follows_edits {} {
  set block [ord::get_db_block]
  set cells [sta::leaf_instance_iterator]
  set like NULL
  while {$like eq "NULL" && [$cells has_next]} {
    set cell [$cells next]
    if {[$cell liberty_cell] ne "NULL" && [vertex_count $cell]} { set like [sta::sta_to_db_inst $cell] }
  }
  $cells finish
  if {$like eq "NULL"} { return 1 }
  set name espalier_probe
  while {[$block findInst $name] ne "NULL"} { append name _ }
  set probe [odb::dbInst_create $block [$like getMaster] $name]
  try { expr {[vertex_count [sta::find_instance $name]] > 0} } finally { odb::dbInst_destroy $probe }
}

proc ::espalier::timer::vertex_count {cell} {
  set count 0
  foreach pin [::espalier::host::drain [$cell pin_iterator]] { incr count [llength [$pin vertices]] }
  return $count
}
