# The routes that OpenROAD's own router holds in memory: read, replace, save and restore them without crashing it.
#
# Outside `global_route -start_incremental` and `-end_incremental` it hears of no edit, and keeps pointers to nets and
# pins that are gone. It also has room for only one such bracket at a time.
namespace eval espalier::host {
  # Of the cells and nets when the router last looked at all of them, and those nets.
  variable route_fingerprint ""
  variable route_known_nets {}
  variable route_bracket_open 0
  variable route_bracket_was_current 0
  variable route_imported 0
  variable route_saved ""
  variable route_congestion_allowed 0
  # Whether pins are cut to the die, which the router does only when it is verbose.
  variable route_clips_pins 0
}

proc espalier::host::route_fingerprint {} {
  set block [ord::get_db_block]
  zlib crc32 "[$block getInsts] [$block getNets] [$block getBTerms]"
}

proc espalier::host::route_is_current {} {
  if {$::espalier::host::route_bracket_open} { return $::espalier::host::route_bracket_was_current }
  expr {$::espalier::host::route_fingerprint eq [route_fingerprint]}
}

proc espalier::host::route_note_current {} {
  variable route_fingerprint [route_fingerprint]
  variable route_bracket_was_current 1
  variable route_known_nets [[ord::get_db_block] getNets]
}

# What a call of the stock global_route by the user does: start, end or route. Empty for a call that a step makes.
proc espalier::host::route_call_kind {call} {
  if {$::espalier::transaction::block ne "" || "-help" in $call || [ord::get_db_block] eq "NULL"} return
  expr {[regexp { -(start|end)} $call - kind] ? $kind : "route"}
}

trace add execution ::global_route enter {apply {{call -} {
  switch -- [route_call_kind $call] {
    start { variable route_bracket_was_current [route_is_current] }
    route { route_return_choice }
  }
} ::espalier::host}}

trace add execution ::global_route leave {apply {{call code args} {
  switch -- [route_call_kind $call] {
    start { variable route_bracket_open [expr {$code == 0}] }
    end {
      variable route_bracket_open 0
      if {$::espalier::host::route_bracket_was_current} route_note_current
    }
    route {
      variable route_imported 0
      if {$code == 0} route_note_current
    }
  }
} ::espalier::host}}

trace add execution ::grt::set_allow_congestion enter {apply {{call -} {
  set ::espalier::host::route_congestion_allowed [lindex $call 1]
}}}

# The routes as segments. Writing those of a net that is gone would crash, so a stand-in takes the place of each such net
# meanwhile. OpenDB hands out the places that were freed first, and then new ones in order. So all are filled once the
# nets that we know of are, and a long run of stand-ins has gone to the end of the list.
proc espalier::host::route_segments {} {
  if {[route_is_current]} { return [::espalier::scratch::written grt::write_segments] }
  set block [ord::get_db_block]
  set stand_ins {}
  try {
    for {set count 256} {1} {incr count $count} {
      for {set i 0} {$i < $count} {incr i} {
        lappend stand_ins [odb::dbNet_create $block espalier_stand_in_[llength $stand_ins]]
      }
      set nets [$block getNets]
      set together [llength [lsort -unique [concat $nets $::espalier::host::route_known_nets]]]
      if {$together == [llength $nets] && [lrange $nets end-127 end] eq [lrange $stand_ins end-127 end]} break
      if {[llength $stand_ins] > [llength $::espalier::host::route_known_nets] + $count} { set ::espalier::host::route_known_nets {} } ;# of an earlier design
    }
    regsub -all {espalier_stand_in_\d+\n\(\n[^)]*\)\n} [::espalier::scratch::written grt::write_segments] ""
  } finally {
    foreach net [lreverse $stand_ins] { odb::dbNet_destroy $net }
  }
}

# Make the router look at every pin afresh, and take the segments in this file as all its routes.
proc espalier::host::route_read {file} {
  variable route_choice_forgotten 1
  grt::set_verbose $::espalier::host::route_clips_pins
  try {
    grt::read_segments $file
  } finally {
    grt::set_verbose 0
  }
  route_note_current
}

# The same for segments that it has held before. It checks them last, and keeps those that an edit has left short of a pin.
proc espalier::host::route_load {segments} {
  set file [file tempfile path espalier-routes]
  try {
    fconfigure $file -encoding utf-8 -translation lf
    puts -nonewline $file $segments
    close $file
    foreach number {262 263} { suppress_message GRT $number }
    if {[catch {route_read $path} message details]} {
      if {![regexp {GRT-026[23]} $message]} { return -options $details $message }
      route_note_current
    }
  } finally {
    foreach number {262 263} { unsuppress_message GRT $number }
    file delete $path
  }
}

# The router puts a port that reaches far past the die's edge outside its own grid.
proc espalier::host::route_clip_pins {} {
  ::espalier::on_undo set ::espalier::host::route_clips_pins $::espalier::host::route_clips_pins
  variable route_clips_pins 1
  route_load ""
}

proc espalier::host::route_has_guides {} {
  foreach net [[ord::get_db_block] getNets] {
    if {[llength [$net getGuides]]} { return 1 }
  }
  return 0
}

# Whether there are global routes. If so, the router holds them and can be asked about them.
# Asking the router itself builds its grid if it has none, which a mere report should not do.
proc espalier::host::route_exists {} {
  if {[[ord::get_db_block] getGCellGrid] eq "NULL" || ![route_has_guides]} { return 0 }
  if {[route_is_current] || [route_first_connected [unplaced_cells]] ne ""} {
    grt::have_routes
  } elseif {[set segments [route_segments]] ne ""} {
    route_load $segments
  } else {
    grt::have_routes ;# turns the guides of a design that was read from a file into segments
    route_note_current
  }
  return 1
}

# Run `script` with `name` set to a net that has an empty wire, and that the router passes over.
proc espalier::host::route_with_idle_net {name script} {
  upvar $name net
  set net [odb::dbNet_create [ord::get_db_block] espalier_idle_net]
  try {
    $net setSigType POWER
    odb::dbWire_create $net
    uplevel 1 $script
  } finally {
    odb::dbNet_destroy $net
  }
}

# Before a step routes: the router forgets its routes, and gets them back if the step fails.
proc espalier::host::route_begin {} {
  route_save
  route_apply_controls
}

# Take these segments as all the routes, and store their guides.
proc espalier::host::route_import {allow_congestion file} {
  route_read $file
  foreach net [[ord::get_db_block] getNets] {
    if {[odb::dbNet_getTermCount $net] < 2} { $net clearGuides }
  }
  route_empty_run
  grt::set_allow_congestion $allow_congestion
  ::espalier::on_commit set ::espalier::host::route_imported 1
}

# An incremental run with nothing to route. It stores the guides of the routes in memory, and the grid.
proc espalier::host::route_empty_run {args} {
  global_route -start_incremental -allow_congestion ;# it may still remember overflow of its own
  global_route -end_incremental -allow_congestion {*}$args
}

# OpenDB's journal covers guides, but not the routes in memory, which guides reach a pin, or the grid.
proc espalier::host::route_save {args} {
  variable route_saved
  if {$route_saved ne ""} return
  set grid [[ord::get_db_block] getGCellGrid]
  set had_grid [expr {$grid ne "NULL" && [llength [$grid getGridX]]}]
  set route_saved [list [route_segments] $had_grid $::espalier::host::route_congestion_allowed]
  if {!$::espalier::host::route_bracket_open} return
  global_route -end_incremental -allow_congestion
  lset route_saved 0 [route_segments]
}

proc espalier::host::route_restore {} {
  variable route_saved
  if {$route_saved eq "" || [set grid [[ord::get_db_block] getGCellGrid]] eq "NULL"} return
  lassign $route_saved segments had_grid allowed
  route_load $segments
  if {!$had_grid && $segments eq ""} {
    $grid resetGrid
  } elseif {[route_exists]} {
    route_restore_pin_marks
  }
  grt::set_allow_congestion $allowed
}

# At the end of a step, whether it failed or not.
proc espalier::host::route_finish {} {
  variable route_saved
  if {$route_saved eq ""} return
  set route_saved ""
  if {$::espalier::host::route_bracket_open} { global_route -start_incremental }
}

# The antenna checker needs to know which guides reach a pin. Storing the guides marks them again, but may also cut them
# differently, so the marks are noted and the storing itself is undone.
proc espalier::host::route_restore_pin_marks {} {
  set block [ord::get_db_block]
  set marked [dict create]
  odb::dbDatabase_beginEco $block
  try {
    route_empty_run
    foreach net [$block getNets] {
      foreach guide [$net getGuides] {
        if {[$guide isConnectedToTerm]} { dict set marked [route_guide_place $net $guide] 1 }
      }
    }
  } finally {
    odb::dbDatabase_endEco $block
    odb::dbDatabase_undoEco $block
  }
  foreach net [$block getNets] {
    foreach guide [$net getGuides] {
      if {[dict exists $marked [route_guide_place $net $guide]]} { $guide setIsConnectedToTerm 1 }
    }
  }
}

proc espalier::host::route_guide_place {net guide} {
  list $net [$guide getLayer] [$guide getViaLayer] {*}[box_corners [$guide getBox]]
}
