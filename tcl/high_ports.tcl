# Keeps OpenROAD's detailed router from crashing at a port above the top routing layer. Needs no engine.
#
# It reaches such a port by a stack of vias. If any net has wires already, as the bits of a MARCH bus do, it looks that
# stack up in a grid which newer builds end at the top routing layer. So while it runs, its layers go up to the port,
# and obstructions close them everywhere else.
namespace eval ::espalier::high_ports {
  variable top ""
  variable obstructions {}
}

proc ::espalier::high_ports::open_layers {} {
  variable top
  variable obstructions
  set block [ord::get_db_block]
  if {![::espalier::host::trims_detail_grid] || [set ports [above [$block getMaxRoutingLayer]]] eq ""} return
  if {![has_wires]} return
  set top [$block getMaxRoutingLayer]
  set highest [tcl::mathfunc::max {*}[dict values $ports]]
  for {set level [expr {$top + 1}]} {$level <= $highest} {incr level} {
    set layer [[ord::get_db_tech] findRoutingLayer $level]
    foreach box [away_from [dict keys $ports] $layer] {
      lappend obstructions [odb::dbObstruction_create $block $layer {*}$box]
    }
  }
  $block setMaxRoutingLayer $highest
}

proc ::espalier::high_ports::close_layers {} {
  variable top
  variable obstructions
  if {$top eq ""} return
  [ord::get_db_block] setMaxRoutingLayer $top
  foreach obstruction $obstructions { odb::dbObstruction_destroy $obstruction }
  lassign {} top obstructions
}

# The lowest routing level of each signal port that lies wholly above this one.
proc ::espalier::high_ports::above {top} {
  set ports [dict create]
  foreach port [[ord::get_db_block] getBTerms] {
    if {$top < 1 || [$port getNet] eq "NULL" || [[$port getNet] isSpecial]} continue
    set boxes [concat {*}[lmap pin [$port getBPins] { $pin getBoxes }]]
    set levels [lsort -integer [lmap box $boxes { [$box getTechLayer] getRoutingLevel }]]
    if {$levels ne "" && [lindex $levels 0] > $top} { dict set ports $port [lindex $levels 0] }
  }
  return $ports
}

proc ::espalier::high_ports::has_wires {} {
  foreach net [[ord::get_db_block] getNets] {
    if {[$net getWire] ne "NULL" && ![$net isSpecial]} { return 1 }
  }
  return 0
}

# Boxes that cover the die but for each port, with room round it for a via on the next track and the widest spacing.
proc ::espalier::high_ports::away_from {ports layer} {
  set margin [expr {[$layer getPitch] + [$layer getWidth] + [$layer getSpacing 1000000000 1000000000]}]
  set area [odb::newSetFromRect {*}[corners [[ord::get_db_block] getDieArea]]]
  foreach port $ports {
    set area [odb::subtractSet $area [odb::bloatSet [odb::newSetFromRect {*}[corners [$port getBBox]]] $margin]]
  }
  lmap box [odb::getRectangles $area] { corners $box }
}

proc ::espalier::high_ports::corners {box} { list [$box xMin] [$box yMin] [$box xMax] [$box yMax] }
