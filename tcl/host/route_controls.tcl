# The user's controls of global routing that OpenROAD has no getters for. Each is noted as it is set, and those that were
# set before this file was sourced are worked out from what the stock router does with them.
namespace eval espalier::host {
  variable route_regions {}
  variable route_macro_extension ""
  variable route_alphas {nets {}}
  variable route_most_pins 0

  # The nets of set_nets_to_route, as keys. An import of routes makes the stock router forget them.
  variable route_chosen {}
  variable route_choice_forgotten 0

  # Nets and regions can be named only in a design that is loaded.
  variable route_sourced_late [expr {[ord::get_db_block] ne "NULL"}]
  variable route_controls_found 0

  # The layers that have a derating which we did not see, with the stock router's capacity for each of their edges.
  variable route_stock_capacities {}
}

proc espalier::host::route_note_control {call code args} {
  variable route_alphas
  if {$code != 0} return
  lassign $call command first second
  switch -- [namespace tail $command] {
    add_region_adjustment { lappend ::espalier::host::route_regions [lrange $call 1 end] }
    set_macro_extension { set ::espalier::host::route_macro_extension $first }
    add_net_to_route {
      if {[$first getName] ne "espalier_idle_net"} { dict set ::espalier::host::route_chosen [$first getName] 1 }
    }
    set_routing_alpha_cmd { dict set route_alphas all $first }
    set_net_alpha { if {$first ne "NULL"} { dict set route_alphas nets [$first getName] $second } }
    set_min_fanout_alpha { dict set route_alphas fanout [list $first $second] }
    set_min_hpwl_alpha { dict set route_alphas length [list $first $second] }
  }
}

apply {{} {
  foreach command {
    grt::add_region_adjustment grt::set_macro_extension grt::add_net_to_route
    stt::set_routing_alpha_cmd stt::set_net_alpha stt::set_min_fanout_alpha stt::set_min_hpwl_alpha
  } {
    trace add execution ::$command leave ::espalier::host::route_note_control
  }
}}

proc espalier::host::route_controls {} {
  dict create regions $::espalier::host::route_regions alphas $::espalier::host::route_alphas \
    macro_extension [expr {$::espalier::host::route_macro_extension eq "" ? 0 : $::espalier::host::route_macro_extension}] \
    nets [dict keys $::espalier::host::route_chosen] most_pins $::espalier::host::route_most_pins \
    stock_capacities $::espalier::host::route_stock_capacities
}

# -skip_large_fanout_nets holds for later commands too, as it does in stock.
proc espalier::host::route_skip_nets_over {pins} {
  ::espalier::on_undo set ::espalier::host::route_most_pins $::espalier::host::route_most_pins
  set ::espalier::host::route_most_pins $pins
}

# Before the stock router routes on its own account.
proc espalier::host::route_return_choice {} {
  variable route_chosen
  variable route_choice_forgotten
  if {!$route_choice_forgotten || ![dict size $route_chosen]} return
  route_load "" ;# a net that is chosen twice crashes it
  foreach name [dict keys $route_chosen] {
    if {[set net [[ord::get_db_block] findNet $name]] ne "NULL"} { grt::add_net_to_route $net }
  }
  set route_choice_forgotten 0
}

# Build the stock router's grid afresh, under all the controls as they are now. It is left with no routes.
proc espalier::host::route_apply_controls {} {
  variable route_chosen
  variable route_controls_found
  variable route_stock_capacities
  if {!$route_controls_found} {
    route_find_controls
    set route_controls_found 1
  }
  if {[dict size $route_chosen]} { route_load "" }
  route_rebuild_grid
  foreach layer [dict keys $route_stock_capacities] { dict set route_stock_capacities $layer [route_capacities $layer] }
}

proc espalier::host::route_find_controls {} {
  variable route_sourced_late
  variable route_macro_extension
  variable route_stock_capacities
  set asks_extension [expr {$route_macro_extension eq "" && [route_has_macros]}]
  if {!$route_sourced_late && !$asks_extension} return
  # The stock router knows the pins of the chosen nets alone, and settles a derating that was given for all layers.
  foreach {- name} [regexp -all -inline {(?:^|\n\n)(\S+) \d+\n} [route_rebuild_grid]] {
    dict set ::espalier::host::route_chosen $name 1
  }
  if {[set tracks [route_count_tracks]] eq ""} {
    set block [ord::get_db_block]
    for {set level [$block getMinRoutingLayer]} {$level <= [$block getMaxRoutingLayer]} {incr level} {
      if {$level > 0} { dict set route_stock_capacities [expr {$level - 1}] {} }
    }
    return
  }
  dict for {layer counts} $tracks {
    if {[lindex $counts 0] != [lindex $counts 1]} { dict set route_stock_capacities $layer {} }
  }
  if {!$asks_extension} return
  # The least extension that leaves as many tracks as the user's. Past the size of the grid, all have one effect.
  set grid [[ord::get_db_block] getGCellGrid]
  for {set cells 0} {$cells <= [llength [$grid getGridX]] + [llength [$grid getGridY]]} {incr cells} {
    grt::set_macro_extension $cells
    if {[route_count_tracks] eq $tracks} break
  }
}

proc espalier::host::route_has_macros {} {
  foreach library [[ord::get_db] getLibs] {
    foreach master [$library getMasters] {
      if {[$master isBlock]} { return 1 }
    }
  }
  return 0
}

# By layer, the stock router's free tracks before and after the derating of regions. Empty if the log cannot be read,
# because the user is redirecting it.
proc espalier::host::route_count_tracks {} {
  set tech [ord::get_db_tech]
  if {[catch utl::redirectStringBegin]} return
  set deratings [dict create]
  try {
    foreach layer [$tech getLayers] {
      if {[$layer getRoutingLevel] == 0} continue
      dict set deratings $layer [$layer getLayerAdjustment]
      $layer setLayerAdjustment 1e-20 ;# zero would bring back the derating for all layers
    }
    route_rebuild_grid -verbose
  } finally {
    set log [utl::redirectStringEnd]
    dict for {layer share} $deratings { $layer setLayerAdjustment $share }
  }
  set tracks [dict create]
  foreach {- name before after} [regexp -all -inline -line {^(\S+) +(?:Horizontal|Vertical) +(\d+) +(\d+) } $log] {
    dict set tracks [expr {[[$tech findLayer $name] getRoutingLevel] - 1}] [list $before $after]
  }
  return $tracks
}

# What the stock router has left of each edge of a layer, row by row.
proc espalier::host::route_capacities {layer} {
  set grid [[ord::get_db_block] getGCellGrid]
  set layer [[ord::get_db_tech] findRoutingLayer [expr {$layer + 1}]]
  set columns [llength [$grid getGridX]]
  set left {}
  for {set row 0; set rows [llength [$grid getGridY]]} {$row < $rows} {incr row} {
    for {set column 0} {$column < $columns} {incr column} {
      lappend left [expr {
        [route_tracks_in [odb::dbGCellGrid_getCapacity $grid $layer $column $row]]
        - [route_tracks_in [odb::dbGCellGrid_getUsage $grid $layer $column $row]]
      }]
    }
  }
  return $left
}

# Older builds return a count as a pointer to a byte, which Tcl has no call to read. A point's x starts at the same place.
proc espalier::host::route_tracks_in {count} {
  if {[string is double $count]} { return [expr {int($count)}] }
  expr {[odb::Point_getX [string map {uint8_t odb__Point} $count]] & 0xff}
}
