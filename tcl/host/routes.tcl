# What global routing reads and writes. Lengths are in database units, layers are counted from 0, and the rest is SI.
namespace eval espalier::host {
  variable route_digests ""
}

proc espalier::host::box_corners {box} { list [$box xMin] [$box yMin] [$box xMax] [$box yMax] }

# The layer and corners of each of these boxes that is on a routing layer.
proc espalier::host::route_shapes {boxes} {
  set shapes {}
  foreach box $boxes {
    set layer [$box getTechLayer]
    if {$layer eq "NULL" || [$layer getRoutingLevel] == 0} continue
    lappend shapes [expr {[$layer getRoutingLevel] - 1}] {*}[box_corners $box]
  }
  return $shapes
}

proc espalier::host::route_settings {} {
  set block [ord::get_db_block]
  dict create units [$block getDbUnitsPerMicron] die [box_corners [$block getDieArea]] tile [$block getGCellTileSize] \
    signal [list [$block getMinRoutingLayer] [$block getMaxRoutingLayer]] \
    clock [list [$block getMinLayerForClock] [$block getMaxLayerForClock]] \
    counts_tracks [counts_tracks]
}

proc espalier::host::route_layers {} {
  set tech [ord::get_db_tech]
  set layers {}
  for {set level 1} {$level <= [$tech getRoutingLayerCount]} {incr level} {
    set layer [$tech findRoutingLayer $level]
    set horizontal [expr {[$layer getDirection] eq "HORIZONTAL"}]
    set tracks [[ord::get_db_block] findTrackGrid $layer]
    set cut [$layer getUpperLayer]
    lappend layers [dict create name [$layer getName] horizontal $horizontal width [$layer getWidth] \
      tracks [if {$tracks ne "NULL"} { $tracks getGrid[expr {$horizontal ? "Y" : "X"}] }] \
      adjustment [$layer getLayerAdjustment] widest_spacing [$layer getSpacing 1000000000 1000000000] \
      via_pitches [route_via_pitches $layer] rc [route_wire_rc $layer] \
      via_resistance [expr {$cut eq "NULL" ? 0 : [route_via_resistance $cut]}]]
  }
  return $layers
}

# How far a wire's centre must be from that of the usual via down, and of the usual via up.
proc espalier::host::route_via_pitches {layer} {
  set pitches {0 0}
  foreach via [lreverse [[ord::get_db_tech] getVias]] {
    set side [lsearch -exact [list [$via getTopLayer] [$via getBottomLayer]] $layer]
    foreach box [expr {$side < 0 ? "" : [$via getBoxes]}] {
      if {[$box getTechLayer] ne $layer} continue
      lassign [lsort -integer [list [$box getDX] [$box getDY]]] narrow wide
      set spacing [$layer getSpacing [expr {max($narrow, [$layer getWidth])}] $wide]
      lset pitches $side [expr {[$layer getWidth] / 2 + $narrow / 2 + $spacing}]
    }
  }
  return $pitches
}

proc espalier::host::route_corner {} { current_corner }

# Ohms and farads in a metre, as parasitic estimation has them.
proc espalier::host::route_wire_rc {layer} {
  lmap given [list [est::layer_resistance $layer [route_corner]] [est::layer_capacitance $layer [route_corner]]] \
    from_lef [est::dblayer_wire_rc $layer] { expr {$given ? $given : $from_lef} }
}

proc espalier::host::route_via_resistance {cut} {
  set given [est::layer_resistance $cut [route_corner]]
  expr {$given ? $given : [$cut getResistance]}
}

# Width, height, origin, whether it is a macro or pad, obstructions, and pins.
proc espalier::host::route_master {name} {
  set master [[ord::get_db] findMaster $name]
  set cell [sta::find_liberty_cell $name]
  set pins [lmap term [$master getMTerms] {
    set shapes {}
    foreach pin [$term getMPins] { lappend shapes {*}[route_shapes [$pin getGeometry]] }
    set port [expr {$cell eq "NULL" ? "NULL" : [$cell find_liberty_port [$term getName]]}]
    list [$term getName] [$term getIoType] $shapes {*}[route_port_timing $port [$master isPad]]
  }]
  list [$master getWidth] [$master getHeight] [$master getOrigin] [expr {[$master isBlock] || [$master isPad]}] \
    [route_shapes [$master getObstructions]] $pins
}

# Load, drive resistance, and whether a clock ends here.
proc espalier::host::route_port_timing {port is_pad} {
  if {$port eq "NULL"} { return {0 0 0} }
  # Asking an input for its drive crashes the timer if it has a clock tree path, as a memory's clock pin does.
  set drive [expr {[get_property $port direction] eq "input" ? 0 : [get_property $port drive_resistance]}]
  list [$port capacitance [route_corner] max] [sta::resistance_ui_sta $drive] \
    [expr {$is_pad || [get_property $port is_register_clock]}]
}

# Name, direction, whether it is placed, and shapes.
proc espalier::host::route_ports {} {
  lmap term [[ord::get_db_block] getBTerms] {
    if {[$term isSpecial] || [$term getSigType] in {POWER GROUND} || [$term getNet] eq "NULL"} continue
    set shapes {}
    foreach pin [$term getBPins] { lappend shapes {*}[route_shapes [$pin getBoxes]] }
    list [$term getName] [$term getIoType] [expr {[$term getFirstPinPlacementStatus] ni {NONE UNPLACED}}] $shapes
  }
}

proc espalier::host::route_obstructions {} {
  route_shapes [lmap obstruction [[ord::get_db_block] getObstructions] { $obstruction getBBox }]
}

proc espalier::host::route_via_shapes {name} {
  set via [[ord::get_db_block] findVia $name]
  if {$via eq "NULL"} { set via [[ord::get_db_tech] findVia $name] }
  if {$via ne "NULL"} { route_shapes [$via getBoxes] }
}

# The layer, width and spacing of each part of a net's non-default rule.
proc espalier::host::route_rule {net} {
  set rule [[[ord::get_db_block] findNet $net] getNonDefaultRule]
  concat {*}[lmap layer [[ord::get_db_tech] getLayers] {
    if {[$layer getRoutingLevel] == 0 || [set part [$rule getLayerRule $layer]] eq "NULL"} continue
    list [expr {[$layer getRoutingLevel] - 1}] [$part getWidth] [$part getSpacing]
  }]
}

# The first of these cells that is on a signal net.
proc espalier::host::route_first_connected {names} {
  foreach name $names {
    foreach term [[[ord::get_db_block] findInst $name] getITerms] {
      if {[$term getNet] ne "NULL" && ![[$term getNet] isSpecial]} { return $name }
    }
  }
}

proc espalier::host::route_dont_touch_nets {} {
  lmap net [[ord::get_db_block] getNets] { if {![$net isDoNotTouch]} continue; $net getName }
}

proc espalier::host::route_has_clocks {} { expr {[llength [get_libs -quiet *]] && [llength [all_clocks]]} }

proc espalier::host::route_mark_clock_nets {} {
  if {![route_has_clocks]} return
  foreach net [sta::find_all_clk_nets] {
    if {[$net getSigType] ne "CLOCK"} { $net setSigType CLOCK }
  }
}

# The shortest period and the worst slack, then the name and setup slack of each pin within `share` of it of the worst slack.
proc espalier::host::route_critical_pins {share parasitics} {
  if {$parasitics eq "-global_routing" || ![est::have_estimated_parasitics]} { estimate_parasitics $parasitics }
  set period [tcl::mathfunc::min {*}[lmap clock [all_clocks] { $clock period }]]
  without_crpr {
    sta::find_requireds
    set worst [sta::worst_slack_cmd max]
    set limit [expr {min($worst, 0) + $share * $period}]
    set found [list $period $worst]
    set vertices [sta::vertex_iterator]
    while {[sta::VertexIterator_has_next $vertices]} {
      set vertex [sta::VertexIterator_next $vertices]
      if {[set slack [vertex_slack $vertex max]] > $limit} continue
      set pin [sta::Vertex_pin $vertex]
      if {[sta::Pin_is_top_level_port $pin]} {
        lappend found [get_full_name $pin] $slack
      } elseif {[set term [sta::sta_to_db_pin $pin]] ne "NULL"} {
        lappend found [odb::dbITerm_getName $term] $slack
      }
    }
    $vertices finish
  }
  return $found
}

# The nets whose load is over their driver's limit, but by less than this share of it.
proc espalier::host::route_overloaded_nets {share} {
  lmap {term limit load} [breaches -max_capacitance] {
    if {$load > $limit * (1 + $share) || [set net [$term getNet]] eq "NULL"} continue
    $net getName
  }
}

# The worst hold slack if it is negative, the total negative setup slack, and the count of slews and loads over their limits.
proc espalier::host::route_margins {} {
  set rows [concat [breach_rows -max_slew] [breach_rows -max_capacitance]]
  list [expr {min([sta::worst_slack_cmd min], 0)}] [sta::total_negative_slack_cmd max] [expr {[llength $rows] / 3}]
}
