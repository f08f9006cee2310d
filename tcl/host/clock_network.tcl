# What clock tree synthesis reads: the clock nets, their constraints, the wires' RC and the room in the rows.

# Each pin or port on which a clock is defined, as {clock period high generated net instance pin}, with times in ps.
# A port has no instance.
proc espalier::host::clock_sources {} {
  set found {}
  sta::update_generated_clks
  foreach clock [all_clocks] {
    set high [expr {([$clock time fall] - [$clock time rise]) * 1e12}]
    set about [list [get_name $clock] [expr {[$clock period] * 1e12}] $high [get_property $clock is_generated]]
    foreach pin [$clock sources] {
      if {[$pin is_top_level_port]} {
        set term [sta::sta_to_db_port [sta::sta_pin_to_port $pin]]
        set place [list "" [$term getName]]
      } elseif {[$pin is_hierarchical]} {
        set term [hierarchical_pin_driver $pin]
        if {$term eq ""} continue
        set place [list [[$term getInst] getName] [[$term getMTerm] getName]]
      } else {
        set term [sta::sta_to_db_pin $pin]
        set place [list [[$term getInst] getName] [[$term getMTerm] getName]]
      }
      if {[$term getNet] ne "NULL"} { lappend found [list {*}$about [[$term getNet] getName] {*}$place] }
    }
  }
  return $found
}

proc espalier::host::hierarchical_pin_driver {pin} {
  set driver ""
  foreach other [drain [$pin connected_pin_iterator]] {
    if {[$other is_driver] && ![$other is_top_level_port]} { set driver [sta::sta_to_db_pin $other] }
  }
  return $driver
}

# One net as {locked ports pins}: ports holds "name direction x y" for each, and pins "instance pin master drives x y".
proc espalier::host::clock_net {name} {
  set net [[ord::get_db_block] findNet $name]
  set ports {}
  foreach port [$net getBTerms] {
    lassign [$port getFirstPinLocation] placed x y
    if {!$placed} { lassign {nan nan} x y }
    lappend ports [$port getName] [$port getIoType] $x $y
  }
  set pins {}
  foreach term [$net getITerms] {
    set inst [odb::dbITerm_getInst $term]
    lassign [odb::dbITerm_getAvgXY $term] placed x y
    if {!$placed} { lassign [odb::dbInst_getLocation $inst] x y }
    lappend pins [odb::dbInst_getName $inst] [odb::dbMTerm_getName [odb::dbITerm_getMTerm $term]] \
      [odb::dbMaster_getName [odb::dbInst_getMaster $inst]] [expr {[odb::dbITerm_getIoType $term] eq "OUTPUT"}] $x $y
  }
  list [expr {[$net isDoNotTouch] || [$net isSpecial]}] $ports $pins
}

# One cell as {locked by_tool x y pin net pin net ...}, for its connected signal pins.
proc espalier::host::clock_cell {name} {
  set inst [[ord::get_db_block] findInst $name]
  set cell [list [expr {[$inst isDoNotTouch] || [$inst isFixed] || ![[$inst getMaster] isCore]}]]
  lappend cell [expr {[$inst getSourceType] eq "TIMING"}] {*}[$inst getLocation]
  foreach term [$inst getITerms] {
    if {[$term getNet] eq "NULL" || [$term getSigType] in {POWER GROUND}} continue
    lappend cell [[$term getMTerm] getName] [[$term getNet] getName]
  }
  return $cell
}

# The nets on the clock pins of registers and macros, whether or not a clock reaches them.
proc espalier::host::register_clock_nets {} {
  set nets [dict create]
  foreach pin [all_registers -clock_pins] {
    if {[set term [sta::sta_to_db_pin $pin]] ne "NULL"} { dict set nets [odb::dbITerm_getNet $term] 1 }
  }
  dict unset nets NULL
  lsort [lmap net [dict keys $nets] { $net getName }]
}

# The database's name for each of these nets, which may have escapes that the user's lacks; empty if there is none.
proc espalier::host::database_net_names {names} {
  set block [ord::get_db_block]
  lmap name $names {
    if {[$block findNet $name] ne "NULL"} { set name } else {
      if {![info exists by_plain_name]} {
        foreach net [$block getNets] { set by_plain_name([string map {\\ ""} [$net getName]]) [$net getName] }
      }
      set plain [string map {\\ ""} $name]
      if {[info exists by_plain_name($plain)]} { set by_plain_name($plain) }
    }
  }
}

# The timer's limits on capacitance and fanout at each "master output_pin", in the user's units, or inf. It has no
# command to report those that are set on a library cell, and leaves them out of its SDC, so it checks one of each.
proc espalier::host::master_limits {outputs} {
  set block [ord::get_db_block]
  set probes {}
  foreach {master pin} $outputs {
    while {[$block findInst [set name espalier_probe_[incr number]]] ne "NULL" || [$block findNet $name] ne "NULL"} {}
    set inst [odb::dbInst_create $block [[ord::get_db] findMaster $master] $name]
    [$inst findITerm $pin] connect [odb::dbNet_create $block $name]
    lappend probes $name
  }
  set limits {}
  foreach name $probes {
    foreach check {-max_capacitance -max_fanout} { lappend limits [reported_limit report_check_types $check -net $name -digits 6] }
  }
  foreach name [lreverse $probes] {
    odb::dbInst_destroy [$block findInst $name]
    odb::dbNet_destroy [$block findNet $name]
  }
  return $limits
}

proc espalier::host::reported_limit {args} {
  set report [::espalier::captured $args]
  expr {[regexp -line {^\S+ +(\d[\d.]*) +\d} $report - limit] ? $limit : "inf"}
}

# ps, fF and kOhm in one of the user's units.
proc espalier::host::unit_scales {} {
  list [expr {[sta::time_ui_sta 1] * 1e12}] [expr {[sta::capacitance_ui_sta 1] * 1e15}] [expr {[sta::resistance_ui_sta 1] / 1e3}]
}

# Ohms and farads per metre at one corner: signal wire, then clock wire.
proc espalier::host::clock_wire_rc {corner} {
  lmap figure {signal_resistance signal_capacitance clk_resistance clk_capacitance} {
    ::est::wire_$figure [lindex [corners] $corner]
  }
}

# Give the -signal or the -clock wire this resistance and capacitance, in ohms and farads per metre.
proc espalier::host::lend_wire_rc {kind ohms farads} {
  set length [sta::distance_ui_sta 1]
  espalier::on_undo set_wire_rc $kind -resistance 0 -capacitance 0
  set_wire_rc $kind -resistance [expr {$ohms * $length / [sta::resistance_ui_sta 1]}] \
    -capacitance [expr {$farads * $length / [sta::capacitance_ui_sta 1]}]
}

# The words of the resizer's list of cells not to use, which alone knows of set_dont_use.
proc espalier::host::dont_use_words {} {
  regexp -all -inline {\S+} [::espalier::captured rsz::report_dont_use]
}

# The library cells whose names match a pattern and that have a layout, as "library cell ...".
proc espalier::host::library_cells {pattern} {
  set found {}
  foreach library [liberty_libraries] {
    foreach cell [$library find_liberty_cells_matching $pattern 0 0] {
      if {[[ord::get_db] findMaster [$cell name]] ne "NULL"} { lappend found [$library name] [$cell name] }
    }
  }
  return $found
}

# The cells that could stand in for this one: those whose output has the same function or which share its ports.
proc espalier::host::cells_with_pins {master} {
  set pins [lsort [lmap pin [[[ord::get_db] findMaster $master] getMTerms] { $pin getName }]]
  set found {}
  foreach library [[ord::get_db] getLibs] {
    foreach other [$library getMasters] {
      if {[$other getMTermCount] != [llength $pins] || ![$other isCore]} continue
      if {[lsort [lmap pin [$other getMTerms] { $pin getName }]] eq $pins} { lappend found [$other getName] }
    }
  }
  return $found
}

# A master as {width height pin x y pin x y ...}, with the middle of each pin; empty if there is none of that name.
proc espalier::host::master_outline {name} {
  set master [[ord::get_db] findMaster $name]
  if {$master eq "NULL"} return
  set outline [list [$master getWidth] [$master getHeight]]
  foreach pin [$master getMTerms] {
    set box [$pin getBBox]
    lappend outline [$pin getName] [expr {([$box xMin] + [$box xMax]) / 2}] [expr {([$box yMin] + [$box yMax]) / 2}]
  }
  return $outline
}

# "x y sites pitch height orientation" for each row of standard cells.
proc espalier::host::cell_rows {} {
  set rows {}
  foreach row [[ord::get_db_block] getRows] {
    set site [$row getSite]
    if {[$site getClass] eq "PAD" || [$site hasRowPattern]} continue
    lappend rows {*}[$row getOrigin] [$row getSiteCount] [$site getWidth] [$site getHeight] [$row getOrient]
  }
  return $rows
}

# "left bottom right top fixed" for each hard blockage and each cell but those named.
proc espalier::host::occupied_boxes {except} {
  set block [ord::get_db_block]
  foreach name $except { set skip([$block findInst $name]) 1 }
  set boxes {}
  foreach inst [$block getInsts] {
    if {[info exists skip($inst)]} continue
    set status [odb::dbInst_getPlacementStatus $inst]
    if {$status in {NONE UNPLACED}} continue
    set box [odb::dbInst_getBBox $inst]
    lappend boxes [odb::dbBox_xMin $box] [odb::dbBox_yMin $box] [odb::dbBox_xMax $box] [odb::dbBox_yMax $box] \
      [expr {$status ne "PLACED" || [odb::dbInst_isBlock $inst]}]
  }
  foreach blockage [$block getBlockages] {
    if {[$blockage isSoft] || [$blockage getMaxDensity] > 0} continue
    lappend boxes {*}[box_corners [$blockage getBBox]] 1
  }
  return $boxes
}

# The cells that only fill gaps in the rows, and are free to go.
proc espalier::host::filler_cells {} {
  lmap inst [[ord::get_db_block] getInsts] {
    set master [odb::dbInst_getMaster $inst]
    if {![info exists fills($master)]} {
      set signals [lmap pin [$master getMTerms] { if {[$pin getSigType] in {POWER GROUND}} continue; set pin }]
      set fills($master) [expr {$signals eq "" ? [$master getType] : ""}]
    }
    # Some libraries give their fillers no class, and filler_placement then marks them by their source.
    if {$fills($master) ne "CORE_SPACER" && !($fills($master) eq "CORE" && [$inst getSourceType] eq "DIST")} continue
    if {[$inst isFixed] || [$inst isDoNotTouch]} continue
    $inst getName
  }
}

proc espalier::host::unplaced_cells {} {
  lmap inst [[ord::get_db_block] getInsts] {
    if {[odb::dbInst_isPlaced $inst]} continue
    odb::dbInst_getName $inst
  }
}

proc espalier::host::units_per_micron {} {
  [ord::get_db_block] getDbUnitsPerMicron
}

# The nets that buffers alone lead to from these, each as {name drivers loads buffered}, for checking a tree.
proc espalier::host::buffered_nets {names} {
  set block [ord::get_db_block]
  foreach name $names { set seen($name) 1 }
  set found {}
  for {set at 0} {$at < [llength $names]} {incr at} {
    set net [$block findNet [lindex $names $at]]
    lassign {} drivers loads buffered
    foreach port [$net getBTerms] { lappend loads [$port getName] }
    foreach term [$net getITerms] {
      set pin [odb::dbITerm_getName $term]
      if {[odb::dbITerm_isOutputSignal $term]} {
        lappend drivers $pin
        continue
      }
      lappend loads $pin
      set inst [odb::dbITerm_getInst $term]
      set master [odb::dbInst_getMaster $inst]
      if {![info exists is_buffer($master)]} {
        set cell [sta::find_liberty_cell [$master getName]]
        set is_buffer($master) [expr {$cell ne "NULL" && [$cell is_buffer]}]
        set is_inverter($master) [expr {$cell ne "NULL" && [$cell is_inverter]}]
      }
      if {!$is_buffer($master) && !$is_inverter($master)} continue
      set beyond [[$inst getFirstOutput] getNet]
      if {$is_inverter($master) && $beyond ne "NULL"} continue ;# with no net, it is a mere load
      set beyond [expr {$beyond eq "NULL" ? "" : [$beyond getName]}]
      lappend buffered $pin $beyond
      if {$beyond ne "" && [incr seen($beyond)] == 1} { lappend names $beyond }
    }
    lappend found [list [lindex $names $at] $drivers $loads $buffered]
  }
  return $found
}
