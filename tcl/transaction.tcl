# All or nothing. A step edits the design freely, and whatever it did is undone if it fails or its engine dies.
#
# OpenDB's ECO journal covers cells, nets, connections, places, flags and guides. host/route_memory.tcl adds the routes in
# memory, host/pin_access.tcl the access points, and timer_state.tcl and parasitics.tcl the timer. A step covers anything
# else with `on_undo` or `on_commit`.
# Undoing a net's non-default rule or a port's signal type or direction aborts OpenROAD, and a destroyed cell that was
# flipped comes back a row off, so those edits must wait for `on_commit`.
namespace eval ::espalier::transaction {
  variable block ""
  variable undo_scripts {}
  variable commit_scripts {}
  variable rewired 0
}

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
    variable rewired 0
    odb::dbDatabase_beginEco $block
    watch add
    ::espalier::timer::save_variables
  }
  if {!$rewires} return
  variable rewired 1
  ::espalier::parasitics::save
}

# What the journal misses is saved only when a step is about to change it, so most steps pay nothing.
proc ::espalier::transaction::watch {action} {
  foreach {command saver} {
    ::espalier::host::place_clock_cells   ::espalier::host::note_orientations
    ::espalier::host::destroy_cells       ::espalier::host::note_orientations
    ::espalier::host::legalise            ::espalier::host::note_orientations
    ::grt::read_segments                  ::espalier::host::route_save
    ::est::estimate_parasitics_cmd        ::espalier::parasitics::save
    ::est::estimate_parasitic_net         ::espalier::parasitics::save
    ::sta::set_propagated_clock_cmd       ::espalier::timer::save_clocks
    ::sta::unset_propagated_clock_cmd     ::espalier::timer::save_clocks
    ::sta::set_propagated_clock_pin_cmd   ::espalier::timer::save_clocks
    ::sta::unset_propagated_clock_pin_cmd ::espalier::timer::save_clocks
    ::sta::set_clock_latency_cmd          ::espalier::timer::save_clocks
    ::sta::unset_clock_latency_cmd        ::espalier::timer::save_clocks
  } {
    trace $action execution $command enter $saver
  }
}

proc ::espalier::transaction::commit {} {
  variable block
  variable rewired
  if {$block eq ""} return
  close_journal
  set trouble [run_commit_scripts]
  ::espalier::host::commit_journal $block
  try {
    if {$rewired} ::espalier::parasitics::follow_cells
    if {$::espalier::host::route_saved ne ""} ::espalier::parasitics::follow_routes
  } finally {
    finish
  }
  if {$trouble ne ""} {
    ::espalier::fail 553 "The step failed as it ended, too late to be undone: [lindex $trouble 0]. Read the design again."
  }
}

# If one fails, undo the step and raise its error. But the journal would crash on a cell or a net that an earlier script
# has destroyed. Then the rest run, and the errors are returned.
proc ::espalier::transaction::run_commit_scripts {} {
  variable block
  variable commit_scripts
  if {$commit_scripts eq ""} return
  set objects [list [$block getInsts] [$block getNets]]
  set locked [locked_cells]
  set trouble {}
  foreach script $commit_scripts {
    if {[catch {uplevel #0 $script} message details] != 1} continue
    if {$trouble eq "" && $objects eq [list [$block getInsts] [$block getNets]]} {
      # Nor can it edit a cell that a script has locked again. An undo script locks it.
      foreach cell [locked_cells] { if {$cell ni $locked} { $cell setDoNotTouch 0 } }
      undo_journal
      return -options $details $message
    }
    lappend trouble $message
  }
  return $trouble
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
  foreach script [list ::espalier::host::turn_cells_back [list odb::dbDatabase_undoEco $block] {*}[lreverse $undo_scripts] \
    ::espalier::host::restore_pin_access ::espalier::host::route_restore \
    ::espalier::timer::refresh ::espalier::parasitics::restore] {
    if {[catch {uplevel #0 $script} message]} {
      ::espalier::log WARNING 6 "Could not undo all of the failed step ($message). Read the design again."
    }
  }
  finish
}

proc ::espalier::transaction::finish {} {
  try {
    ::espalier::host::route_finish
    ::espalier::timer::refresh
  } finally {
    set ::espalier::parasitics::saved ""
    set ::espalier::host::first_orientations {}
    variable block ""
  }
}
