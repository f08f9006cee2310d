# A design as macro placement sees it. Lengths are in um.

proc espalier::host::in_microns {lengths} {
  set units [[ord::get_db_block] getDbUnitsPerMicron]
  lmap length $lengths { expr {double($length) / $units} }
}

proc espalier::host::box_in_microns {box} { in_microns [box_corners $box] }

# The die, the core, the macros, the standard cells' area and power and how many are fixed, the hard blockages, and the
# macros' nets.
proc espalier::host::macro_design {with_power} {
  set block [ord::get_db_block]
  set powers [expr {$with_power ? [switching_powers] : {}}]
  lassign {{} {} 0 0 0} macros nets area cell_power fixed
  foreach inst [$block getInsts] {
    set master [$inst getMaster]
    set power [expr {[dict exists $powers $inst] ? [dict get $powers $inst] : 0}]
    set size [in_microns [list [$master getWidth] [$master getHeight]]]
    if {[$master isBlock]} {
      set box [expr {[$inst isFixed] ? [box_in_microns [$inst getBBox]] : [list 0 0 {*}$size]}]
      lappend macros [list [$inst getName] [$master getName] [$inst isFixed] $power $box]
      foreach term [$inst getITerms] { dict set nets [$term getNet] 1 }
    } elseif {[$master isCore] && ![$master isFiller]} {
      set area [expr {$area + [lindex $size 0] * [lindex $size 1]}]
      set cell_power [expr {$cell_power + $power}]
      incr fixed [$inst isFixed]
    }
  }
  set blockages [lmap blockage [$block getBlockages] {
    if {[$blockage isSoft] || [$blockage getMaxDensity] > 0} continue
    box_in_microns [$blockage getBBox]
  }]
  set pins [lmap net [dict keys $nets] {
    if {$net eq "NULL" || [$net isSpecial] || [$net getSigType] in {POWER GROUND}} continue
    macro_net_pins $net
  }]
  list [box_in_microns [$block getDieArea]] [box_in_microns [$block getCoreArea]] $macros $area $cell_power $fixed \
    $blockages $pins
}

# Each instance's internal and switching power, in watts. There is none without libraries and a clock.
proc espalier::host::switching_powers {} {
  if {![snapshot_is_timed]} { return {} }
  set powers [dict create]
  foreach cell [sta::network_leaf_instances] {
    if {[$cell liberty_cell] eq "NULL"} continue
    lassign [sta::instance_power $cell [lindex [corners] 0]] internal switching
    dict set powers [sta::sta_to_db_inst $cell] [expr {$internal + $switching}]
  }
  return $powers
}

# A list for each pin: a macro's name, the place of a port or a pad, or nothing for the standard cells.
proc espalier::host::macro_net_pins {net} {
  set pins {}
  foreach term [$net getITerms] {
    set inst [$term getInst]
    set master [$inst getMaster]
    if {[$master isBlock]} {
      lappend pins [list [$inst getName]]
    } elseif {[$master isCore]} {
      lappend pins {}
    } elseif {[$inst isPlaced]} {
      lappend pins [in_microns [$inst getLocation]]
    }
  }
  foreach port [$net getBTerms] {
    lassign [$port getFirstPinLocation] is_placed x y
    if {$is_placed} { lappend pins [in_microns [list $x $y]] }
  }
  lsort -unique $pins
}
