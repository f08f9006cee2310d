# What clock tree synthesis writes. Each proc takes a flat list, so that a whole tree is a few calls.

# Make a buffer and the net that it drives for each "module stem master output_pin"; return "instance net" for each.
proc espalier::host::create_clock_buffers {buffers} {
  set block [ord::get_db_block]
  set made {}
  set number 0
  foreach {module stem master output} $buffers {
    set scope [expr {$module eq "" ? "" : "$module/"}]
    while {[$block findInst [set name ${scope}clkbuf_${number}_$stem]] ne "NULL"
           || [$block findNet [set net_name ${scope}clknet_${number}_$stem]] ne "NULL"} { incr number }
    incr number
    set inst [odb::dbInst_create $block [[ord::get_db] findMaster $master] $name]
    if {$module ne ""} { [find_module $module] addInst $inst }
    $inst setSourceType TIMING
    set net [odb::dbNet_create $block $net_name]
    $net setSigType CLOCK
    [$inst findITerm $output] connect $net
    lappend made $name $net_name
  }
  return $made
}

# "instance master x y orientation" for each cell.
proc espalier::host::place_clock_cells {cells} {
  foreach {name master x y orientation} $cells {
    set inst [[ord::get_db_block] findInst $name]
    if {[[$inst getMaster] getName] ne $master} { $inst swapMaster [[ord::get_db] findMaster $master] }
    $inst setOrient $orientation
    $inst setLocation $x $y
    $inst setPlacementStatus PLACED
  }
}

# "instance pin net" for each pin; an empty net disconnects it. A dont-touch cell keeps its master and its place, but
# takes its clock from the tree like any other.
proc espalier::host::connect_clock_pins {pins} {
  set block [ord::get_db_block]
  foreach {name pin net} $pins {
    set inst [$block findInst $name]
    if {[set locked [odb::dbInst_isDoNotTouch $inst]]} { unlock_until_commit $inst }
    set term [odb::dbInst_findITerm $inst $pin]
    odb::dbITerm_disconnect $term
    if {$net ne ""} { odb::dbITerm_connect $term [$block findNet $net] }
  }
}

# The journal cannot reconnect a locked cell, so the lock stays off for as long as the step may be undone.
proc espalier::host::unlock_until_commit {inst} {
  $inst setDoNotTouch 0
  espalier::on_commit $inst setDoNotTouch 1
  espalier::on_undo $inst setDoNotTouch 1
}

proc espalier::host::mark_clock_nets {names} {
  foreach name $names {
    set net [[ord::get_db_block] findNet $name]
    if {![$net isSpecial]} { $net setSigType CLOCK }
  }
}

proc espalier::host::propagate_clocks {names} {
  foreach clock [all_clocks] {
    if {[get_name $clock] in $names} { set_propagated_clock $clock }
  }
}

proc espalier::host::idealise_clocks {names} {
  foreach clock [all_clocks] {
    if {[get_name $clock] in $names && [get_property $clock is_propagated]} { unset_propagated_clock $clock }
  }
}

# Estimate these nets again. The whole design must have been estimated first, or the host crashes.
proc espalier::host::estimate_clock_parasitics {names} {
  set nets [lmap name $names { sta::find_net $name }]
  if {"NULL" in $nets} {
    estimate_parasitics -placement
    return
  }
  sta::find_all_clk_nets ;# so that the timer sees which clocks are no longer ideal
  foreach net $nets { est::estimate_parasitic_net $net }
  sta::delays_invalid
}

# Undoing the destruction of a flipped cell misplaces it, so cells are upright when they go.
proc espalier::host::destroy_cells {instances} {
  set block [ord::get_db_block]
  foreach name $instances {
    set inst [$block findInst $name]
    $inst setOrient R0
    set special [lmap term [$inst getITerms] { if {![$term isSpecial]} continue; [$term getMTerm] getName }]
    espalier::on_undo espalier::host::finish_revival $name [$inst getModule] $special
  }
  foreach name $instances { odb::dbInst_destroy [$block findInst $name] }
}

# What an undo forgets of a destroyed cell. One that the undone step had also made does not come back.
proc espalier::host::finish_revival {name module special_pins} {
  if {[set inst [[ord::get_db_block] findInst $name]] eq "NULL"} return
  if {[$inst getModule] ne $module} { $module addInst $inst }
  foreach pin $special_pins { [$inst findITerm $pin] setSpecial }
}

# Give these nets twice the usual spacing on every routing layer. The `others` lose that rule, but no other.
proc espalier::host::space_clock_nets {names others} {
  set block [ord::get_db_block]
  if {[set rule [$block findNonDefaultRule ESPALIER_CLOCK]] ne "NULL"} {
    foreach name $others {
      set net [$block findNet $name]
      if {[$net getNonDefaultRule] eq $rule} { $net setNonDefaultRule NULL }
    }
  } elseif {$names ne ""} {
    set rule [odb::dbTechNonDefaultRule_create $block ESPALIER_CLOCK]
    foreach layer [[ord::get_db_tech] getLayers] {
      if {[$layer getRoutingLevel] == 0} continue
      set layer_rule [odb::dbTechLayerRule_create $rule $layer]
      $layer_rule setWidth [$layer getWidth]
      $layer_rule setSpacing [expr {2 * max([$layer getSpacing], [$layer getSpacing [$layer getWidth] 0])}]
    }
  }
  foreach name $names { [$block findNet $name] setNonDefaultRule $rule }
}
