# All or nothing. A step edits the design freely, and whatever it did is undone if it fails or its engine dies.
#
# OpenDB's ECO journal covers cells, nets, connections, places, flags and guides. This file adds the routes in memory
# and clock propagation, and a step covers anything else with `on_undo` or `on_commit`.
namespace eval ::espalier::transaction {
  variable block ""
  variable undo_scripts {}
  variable commit_scripts {}
  variable saved_routes ""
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
  foreach clock [all_clocks] {
    set verb [expr {[get_property $clock is_propagated] ? "set" : "unset"}]
    ::espalier::on_undo sta::${verb}_propagated_clock_cmd $clock
  }
  trace add execution ::grt::read_segments enter [namespace which save_routes]
  odb::dbDatabase_beginEco $block
}

# Routes are saved only when a step is about to replace them, and most often there are none.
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
  trace remove execution ::grt::read_segments enter [namespace which save_routes]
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
}

proc ::espalier::transaction::restore_parasitics {} {
  variable had_parasitics
  if {$had_parasitics} { estimate_parasitics [expr {[grt::have_routes] ? "-global_routing" : "-placement"}] }
}

proc ::espalier::transaction::forget {} {
  variable block ""
  variable saved_routes
  if {$saved_routes ne ""} { file delete $saved_routes }
  set saved_routes ""
}
