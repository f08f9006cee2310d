# Fits the guides to OpenROAD's detailed router while it runs, if Espalier made the routes. Needs no engine.
#
# OpenROAD puts a guide on a pin's own layer, in the g-cell where it guesses that the pin will be reached. If the access
# points turn out to be in the next g-cell, the detailed router stretches that guide along a layer where no wire may
# run. Its search for the net's tree then fails, and the one that it falls back on joins all the net's neighbouring
# pins on that layer, which gives shorts. With no such guide it adds the right one itself.
#
# Where routes are busy, a guide on one of the two lowest routing layers is copied to the other, so that its wire may
# step round a pin at no penalty. That costs vias.
#
# Antenna checks and parasitics need the guides as they were, so all this is undone afterwards.
if {[namespace which ::espalier::guides::fit] ne ""} return
source [file join [file dirname [info script]] host versions.tcl]
source [file join [file dirname [info script]] high_ports.tcl]
namespace eval ::espalier::guides {
  variable property espalier_busy_cells
  variable hidden {}
  variable added {}
}

# Store the grid with the design. `busy` has a 0 or a 1 for each g-cell, row by row.
proc ::espalier::guides::remember {left bottom tile columns busy} {
  variable property
  forget
  odb::dbStringProperty_create [ord::get_db_block] $property [list 1 $left $bottom $tile $columns $busy]
}

proc ::espalier::guides::forget {} {
  if {[set stored [stored]] ne "NULL"} { odb::dbProperty_destroy $stored }
}

proc ::espalier::guides::stored {} {
  variable property
  if {[set block [ord::get_db_block]] eq "NULL"} { return NULL }
  odb::dbStringProperty_find $block $property
}

proc ::espalier::guides::fit {} {
  variable hidden
  variable added
  if {[set stored [stored]] eq "NULL"} return
  set grid [lassign [$stored getValue] format]
  if {$format != 1} return
  lassign [layers] below first second
  foreach net [[ord::get_db_block] getNets] {
    # Antenna repair counts on a net with jumpers keeping its layers.
    set twins [expr {[odb::dbNet_hasJumpers $net] ? "" : [list $first $second $second $first]}]
    set guides [odb::dbNet_getGuides $net]
    set low {}
    foreach guide $guides {
      if {[set layer [odb::dbGuide_getLayer $guide]] in $below} {
        lappend low $guide
      } elseif {[dict exists $twins $layer] && [is_busy [set box [odb::dbGuide_getBox $guide]] {*}$grid]} {
        lappend added [odb::dbGuide_create $net [dict get $twins $layer] $layer $box 0]
      }
    }
    if {[llength $low] == [llength $guides]} continue ;# a net with no guide would not be routed
    foreach guide $low {
      lappend hidden [list $net {*}[lmap part {getLayer getViaLayer getBox isCongested} { odb::dbGuide_$part $guide }]]
      lappend hidden [odb::dbGuide_isConnectedToTerm $guide]
      odb::dbGuide_destroy $guide
    }
  }
}

proc ::espalier::guides::is_busy {box left bottom tile columns busy} {
  set column [expr {min(([odb::Rect_xCenter $box] - $left) / $tile, $columns - 1)}]
  expr {[string index $busy [expr {([odb::Rect_yCenter $box] - $bottom) / $tile * $columns + $column}]] eq "1"}
}

# The layers below the routing range, and the two lowest in it.
proc ::espalier::guides::layers {} {
  set block [ord::get_db_block]
  set lowest [$block getMinRoutingLayer]
  if {[$block getMinLayerForClock] > 0} { set lowest [expr {min($lowest, [$block getMinLayerForClock])}] }
  set layers {}
  for {set level 1} {$level <= $lowest + 1} {incr level} { lappend layers [[ord::get_db_tech] findRoutingLayer $level] }
  list [lrange $layers 0 end-2] {*}[lrange $layers end-1 end]
}

proc ::espalier::guides::restore {args} {
  variable hidden
  variable added
  foreach guide $added { odb::dbGuide_destroy $guide }
  foreach {guide at_pin} $hidden { odb::dbGuide_setIsConnectedToTerm [odb::dbGuide_create {*}$guide] $at_pin }
  lassign {} hidden added
  ::espalier::high_ports::close_layers
}

trace add execution ::detailed_route enter {apply {{call -} {
  ::espalier::guides::fit
  if {[::espalier::guides::stored] ne "NULL"} ::espalier::high_ports::open_layers
  # The detailed router then replaces the guides itself, and there are none to put back.
  if {"-save_guide_updates" in $call} { lassign {} ::espalier::guides::hidden ::espalier::guides::added }
}}}
trace add execution ::detailed_route leave ::espalier::guides::restore
