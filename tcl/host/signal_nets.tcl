# The signal nets of a design at any stage, and what their wires cost.
namespace eval espalier::host {}

# For each net with two pins or more: its name, whether it is a clock, and its pins with the driver first. A pin is its
# name, whether it is a port or on a macro, whether it is placed, x and y.
proc espalier::host::signal_nets {} {
  set nets {}
  foreach net [[ord::get_db_block] getNets] {
    if {[$net isSpecial] || [$net getSigType] in {POWER GROUND}} continue
    set pins {}
    foreach {term kind -} [snapshot_terms $net] {
      if {$kind eq "port"} {
        lappend pins [$term getName] 1 {*}[$term getFirstPinLocation]
        continue
      }
      set inst [$term getInst]
      lassign [$term getAvgXY] has_shape x y
      if {!$has_shape} { lassign [$inst getLocation] x y }
      lappend pins [$inst getName]/[[$term getMTerm] getName] [$inst isBlock] [$inst isPlaced] $x $y
    }
    if {[llength $pins] > 5} { lappend nets [$net getName] [expr {[$net getSigType] eq "CLOCK"}] $pins }
  }
  return $nets
}

# Farads in a metre of signal wire, and the supply in volts. Either is 0 if the kit does not say.
proc espalier::host::wire_and_supply {} {
  set volts 0
  foreach library [get_libs -quiet *] {
    set conditions [$library default_operating_conditions]
    if {$conditions ne "NULL" && !$volts} { set volts [$conditions voltage] }
  }
  set farads [est::wire_signal_capacitance [current_corner]]
  set layer [[ord::get_db_tech] findRoutingLayer [expr {min(3, [[ord::get_db_tech] getRoutingLayerCount])}]]
  if {!$farads && $layer ne "NULL"} { set farads [lindex [route_wire_rc $layer] 1] }
  list $farads $volts
}
