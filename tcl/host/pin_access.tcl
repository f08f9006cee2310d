# The detailed router's copy of the design, which `pin_access` makes and which then follows edits to the database.
#
# It hears nothing when the journal turns a cell back. It then files the cell where it no longer is, and crashes on it,
# in that undo or at a later edit. So cells are turned back openly first, and another `pin_access` makes the copy anew.
namespace eval espalier::host {
  variable pin_access_options {}
  variable first_orientations {} ;# by name, of the cells that the step may have turned
}

trace add execution ::pin_access leave {apply {{call code args} {
  if {$code == 0 && "-help" ni $call} { variable pin_access_options [lrange $call 1 end] }
} ::espalier::host}}

# The execution trace of each command of a step that may turn cells.
proc espalier::host::note_orientations {call _} {
  variable first_orientations
  set block [ord::get_db_block]
  switch [namespace tail [lindex $call 0]] {
    place_clock_cells { set cells [lmap {name _ _ _ _} [lindex $call 1] { $block findInst $name }] }
    destroy_cells { set cells [lmap name [lindex $call 1] { $block findInst $name }] }
    default { set cells [$block getInsts] }
  }
  foreach cell $cells {
    set name [odb::dbInst_getName $cell]
    if {![dict exists $first_orientations $name]} { dict set first_orientations $name [odb::dbInst_getOrient $cell] }
  }
}

# Before the journal is undone.
proc espalier::host::turn_cells_back {} {
  set block [ord::get_db_block]
  dict for {name orientation} $::espalier::host::first_orientations {
    set cell [$block findInst $name]
    if {$cell ne "NULL" && [odb::dbInst_getOrient $cell] ne $orientation && ![$cell isFixed]} { $cell setOrient $orientation }
  }
}

# After it. This also gives back the access points that resized and destroyed cells have lost.
proc espalier::host::restore_pin_access {} {
  if {![dict size $::espalier::host::first_orientations] || ![has_access_points]} return
  ::espalier::captured { pin_access {*}$::espalier::host::pin_access_options }
}

proc espalier::host::has_access_points {} {
  foreach term [[ord::get_db_block] getITerms] {
    if {[llength [odb::dbITerm_getPrefAccessPoints $term]]} { return 1 }
  }
  return 0
}
