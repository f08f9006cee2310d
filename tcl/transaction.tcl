# All or nothing. A step edits the design freely, and whatever it did is undone if it fails or its engine dies.
#
# OpenDB's ECO journal covers cells, nets, connections, places, flags and guides. This file adds the routes in memory,
# clock propagation and parasitics, and a step covers anything else with `on_undo` or `on_commit`. Undoing a net's
# non-default rule or a port's signal type aborts OpenROAD, and a destroyed cell that was flipped comes back a row off,
# so those edits must wait for `on_commit`.
namespace eval ::espalier::transaction {
  variable block ""
  variable undo_scripts {}
  variable commit_scripts {}
  variable saved_routes ""
  variable saved_clocks 0
  variable had_parasitics 0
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

# Open a transaction, unless one is open.
proc ::espalier::transaction::begin {} {
  variable block
  if {$block ne ""} return
  set block [ord::get_db_block]
  variable undo_scripts {}
  variable commit_scripts {}
  variable had_parasitics [expr {![catch est::have_estimated_parasitics have] && $have}]
  variable saved_clocks 0
  ::espalier::on_undo set ::sta_crpr_enabled $::sta_crpr_enabled
  watch add
  odb::dbDatabase_beginEco $block
}

# What the journal misses is saved only when a step is about to change it, so most steps pay nothing.
proc ::espalier::transaction::watch {action} {
  foreach {command saver} {
    ::grt::read_segments                save_routes
    ::sta::set_propagated_clock_cmd     save_clocks
    ::sta::set_propagated_clock_pin_cmd save_clocks
  } {
    if {[namespace which $command] ne ""} { trace $action execution $command enter [namespace which $saver] }
  }
}

# Propagating a clock or a pin also drops its ideal latency, which only the SDC writer can show.
proc ::espalier::transaction::save_clocks {call args} {
  variable saved_clocks
  if {!$saved_clocks} {
    set saved_clocks 1
    set file [file tempfile path espalier-clocks]
    try {
      write_sdc -digits 9 $path
      set lines [split [string map [list \\\n ""] [read $file]] \n]
    } finally {
      close $file
      file delete $path
    }
    foreach line [lreverse [lsearch -all -inline -regexp $lines {^set_(propagated_clock|clock_latency(?! -source)) }]] {
      ::espalier::on_undo eval $line
    }
  }
  lassign $call command object
  ::espalier::on_undo ::sta::un[namespace tail $command] $object
}

proc ::espalier::transaction::save_routes {args} {
  variable saved_routes
  if {$saved_routes ne ""} return
  close [file tempfile saved_routes espalier-routes]
  grt::have_routes ;# loads the guides of a design that was read from a file
  grt::write_segments $saved_routes
}

proc ::espalier::transaction::commit {} {
  variable block
  variable commit_scripts
  if {$block eq ""} return
  close_journal
  try {
    foreach script $commit_scripts { uplevel #0 $script }
  } on error {message details} {
    undo_journal
    return -options $details $message
  }
  # Older builds replay a journal on commit, and newer ones stack journals. An empty one on top suits both.
  foreach action {beginEco endEco commitEco commitEco} { odb::dbDatabase_$action $block }
  forget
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
  set scripts [list [list odb::dbDatabase_undoEco $block] {*}[lreverse $undo_scripts]]
  foreach script [lappend scripts [namespace which restore_routes] [namespace which restore_parasitics]] {
    if {[catch {uplevel #0 $script} message]} {
      ::espalier::log WARNING 6 "Could not undo all of the failed step ($message). Read the design again."
    }
  }
  forget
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

proc ::espalier::transaction::restore_parasitics {} {
  variable had_parasitics
  if {!$had_parasitics} return
  # Asking for routes makes the g-cell grid, so a design that has none is not asked.
  set routed [expr {[[ord::get_db_block] getGCellGrid] ne "NULL" && [grt::have_routes]}]
  estimate_parasitics [expr {$routed ? "-global_routing" : "-placement"}]
}

proc ::espalier::transaction::forget {} {
  variable block ""
  variable saved_routes
  if {$saved_routes ne ""} { file delete $saved_routes }
  set saved_routes ""
}
