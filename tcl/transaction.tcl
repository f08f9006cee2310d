# All or nothing. A step edits the design freely, and whatever it did is undone if it fails or its engine dies.
#
# OpenDB's ECO journal covers cells, nets, connections, places, flags and guides. This file adds the routes in memory,
# timer_state.tcl and parasitics.tcl add the timer, and a step covers anything else with `on_undo` or `on_commit`.
# Undoing a net's non-default rule or a port's signal type or direction aborts OpenROAD, and a destroyed cell that was
# flipped comes back a row off, so those edits must wait for `on_commit`.
namespace eval ::espalier::transaction {
  variable block ""
  variable undo_scripts {}
  variable commit_scripts {}
  variable saved_routes ""
  # Whether the script is between `global_route -start_incremental` and `-end_incremental`.
  variable is_incremental 0
}

trace add execution ::global_route leave {apply {{call code args} {
  if {$code == 0 && $::espalier::transaction::block eq "" && [regexp { -(start|end)_incremental} $call - which]} {
    set ::espalier::transaction::is_incremental [expr {$which eq "start"}]
  }
}}}

# Run this command after the journal is undone, if the step fails. The last one given runs first.
proc ::espalier::on_undo {args} {
  if {$::espalier::transaction::block ne ""} { lappend ::espalier::transaction::undo_scripts $args }
  return
}

# Run this command once the step has succeeded and the journal is closed: for an edit that cannot be undone.
proc ::espalier::on_commit {args} {
  if {$::espalier::transaction::block eq ""} { uplevel #0 $args } else { lappend ::espalier::transaction::commit_scripts $args }
  return
}

# Open a transaction, unless one is open. A pin that is connected anew takes its net's parasitics with it unseen, so
# a step that does so must say that it `rewires`.
proc ::espalier::transaction::begin {{rewires 1}} {
  variable block
  if {$block eq ""} {
    set block [ord::get_db_block]
    variable undo_scripts {}
    variable commit_scripts {}
    set ::espalier::parasitics::saved ""
    odb::dbDatabase_beginEco $block
    watch add
    ::espalier::timer::save_variables
  }
  if {$rewires} ::espalier::parasitics::save
}

# What the journal misses is saved only when a step is about to change it, so most steps pay nothing.
proc ::espalier::transaction::watch {action} {
  foreach {command saver} {
    ::grt::read_segments                  ::espalier::transaction::save_routes
    ::est::estimate_parasitics_cmd        ::espalier::parasitics::save
    ::est::estimate_parasitic_net         ::espalier::parasitics::save
    ::sta::set_propagated_clock_cmd       ::espalier::timer::save_clocks
    ::sta::unset_propagated_clock_cmd     ::espalier::timer::save_clocks
    ::sta::set_propagated_clock_pin_cmd   ::espalier::timer::save_clocks
    ::sta::unset_propagated_clock_pin_cmd ::espalier::timer::save_clocks
    ::sta::set_clock_latency_cmd          ::espalier::timer::save_clocks
    ::sta::unset_clock_latency_cmd        ::espalier::timer::save_clocks
  } {
    if {[namespace which $command] ne ""} { trace $action execution $command enter $saver }
  }
}

proc ::espalier::transaction::save_routes {args} {
  variable saved_routes
  variable is_incremental
  if {$saved_routes ne ""} return
  close [file tempfile path espalier-routes]
  try {
    grt::have_routes ;# loads the guides of a design that was read from a file
    ::espalier::scratch::write grt::write_segments $path
    # Routes are stored by an incremental run, and OpenROAD crashes at the end of one that had another inside it.
    if {$is_incremental} { uplevel #0 global_route -end_incremental }
  } on error {message details} {
    file delete $path
    return -options $details $message
  }
  set saved_routes $path
}

proc ::espalier::transaction::commit {} {
  variable block
  variable commit_scripts
  variable saved_routes
  if {$block eq ""} return
  close_journal
  set locked [expr {$commit_scripts eq "" ? "" : [locked_cells]}]
  try {
    foreach script $commit_scripts { uplevel #0 $script }
  } on error {message details} {
    # The journal cannot edit a cell that a script has locked again. An undo script locks it.
    foreach cell [locked_cells] { if {$cell ni $locked} { $cell setDoNotTouch 0 } }
    undo_journal
    return -options $details $message
  }
  # Older builds replay a journal on commit, and newer ones stack journals. An empty one on top suits both.
  foreach action {beginEco endEco commitEco commitEco} { odb::dbDatabase_$action $block }
  try {
    if {$saved_routes ne ""} ::espalier::parasitics::follow_routes
  } finally {
    finish
  }
}

proc ::espalier::transaction::locked_cells {} {
  variable block
  lmap cell [$block getInsts] { if {![odb::dbInst_isDoNotTouch $cell]} continue; set cell }
}

proc ::espalier::transaction::rollback {} {
  variable block
  if {$block eq ""} return
  close_journal
  undo_journal
}

proc ::espalier::transaction::close_journal {} {
  variable block
  watch remove
  odb::dbDatabase_endEco $block
}

proc ::espalier::transaction::undo_journal {} {
  variable block
  variable undo_scripts
  foreach script [list [list odb::dbDatabase_undoEco $block] {*}[lreverse $undo_scripts] \
    [namespace which restore_routes] ::espalier::timer::refresh ::espalier::parasitics::restore] {
    if {[catch {uplevel #0 $script} message]} {
      ::espalier::log WARNING 6 "Could not undo all of the failed step ($message). Read the design again."
    }
  }
  finish
}

proc ::espalier::transaction::restore_routes {} {
  variable saved_routes
  if {$saved_routes eq ""} return
  grt::read_segments $saved_routes
  if {[file size $saved_routes]} restore_pin_marks
}

# The journal forgets which guides reach a pin, and the antenna checker needs that. An empty reroute marks them again,
# but may also cut them differently, so its marks are noted and the reroute itself is undone.
proc ::espalier::transaction::restore_pin_marks {} {
  variable block
  set marked [dict create]
  odb::dbDatabase_beginEco $block
  try {
    uplevel #0 {global_route -start_incremental; global_route -end_incremental}
    foreach net [$block getNets] {
      foreach guide [$net getGuides] {
        if {[$guide isConnectedToTerm]} { dict set marked [guide_place $net $guide] 1 }
      }
    }
  } finally {
    odb::dbDatabase_endEco $block
    odb::dbDatabase_undoEco $block
  }
  foreach net [$block getNets] {
    foreach guide [$net getGuides] {
      if {[dict exists $marked [guide_place $net $guide]]} { $guide setIsConnectedToTerm 1 }
    }
  }
}

proc ::espalier::transaction::guide_place {net guide} {
  set box [$guide getBox]
  list $net [$guide getLayer] [$guide getViaLayer] [$box xMin] [$box yMin] [$box xMax] [$box yMax]
}

proc ::espalier::transaction::finish {} {
  variable saved_routes
  variable is_incremental
  try {
    if {$saved_routes ne "" && $is_incremental} { uplevel #0 global_route -start_incremental }
    ::espalier::timer::refresh
  } finally {
    if {$saved_routes ne ""} { file delete $saved_routes }
    set saved_routes ""
    set ::espalier::parasitics::saved ""
    variable block ""
  }
}
