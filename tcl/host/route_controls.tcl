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

  # By layer, the share of each edge that regions take away, where some were set before we could note them.
  variable route_region_shares {}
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
    region_shares $::espalier::host::route_region_shares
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
# It does so at the start of an incremental run if any net has a wire, and looks only at the pins of the chosen nets.
proc espalier::host::route_apply_controls {} {
  variable route_chosen
  variable route_controls_found
  variable route_sourced_late
  set unused [expr {!$route_controls_found && [route_is_unused]}]
  route_with_idle_net idle {
    try {
      if {!$unused} { route_load "" }
      grt::add_net_to_route $idle
      route_empty_run
      if {$route_controls_found} return
      if {$unused} route_find_chosen
      if {[dict size $route_chosen]} {
        route_load ""
        grt::add_net_to_route $idle
      }
      set probes [expr {$route_sourced_late ? "route_find_regions" : ""}]
      if {$::espalier::host::route_macro_extension eq "" && [route_has_macros]} { lappend probes route_find_macro_extension }
      foreach probe $probes { $probe }
      if {$probes ne ""} route_empty_run
      set route_controls_found 1
    } finally {
      route_load ""
    }
  }
}

# Whether the stock router has yet to look at any net.
proc espalier::host::route_is_unused {} {
  if {[[ord::get_db_block] getGCellGrid] ne "NULL" && (![route_has_guides] || [route_segments] ne "")} { return 0 }
  expr {[::espalier::scratch::written grt::write_pin_locations] eq ""}
}

proc espalier::host::route_find_chosen {} {
  set pins [::espalier::scratch::written grt::write_pin_locations]
  foreach {- name} [regexp -all -inline {(?:^|\n\n)(\S+) \d+\n} $pins] { dict set ::espalier::host::route_chosen $name 1 }
}

# With no derating of layers and no obstruction, only regions take tracks from the inner rows and columns. Obstructions
# count on the signal layers alone, and tracks on the clock's too. The top signal layer stays, since it sets the g-cell's size.
proc espalier::host::route_find_regions {} {
  set block [ord::get_db_block]
  set ranges [lmap name {MinRoutingLayer MaxRoutingLayer MinLayerForClock MaxLayerForClock} { list $name [$block get$name] }]
  set levels [lsort -integer [lmap range $ranges { if {[lindex $range 1] < 1} continue; lindex $range 1 }]]
  set low [expr {[$block getMinRoutingLayer] < 1 ? 1 : [lindex $levels 0]}]
  set high [lindex $levels end]
  try {
    set top [$block getMaxRoutingLayer]
    foreach range $ranges level [list [expr {$top + 1}] $top $low $high] { $block set[lindex $range 0] $level }
    set totals [route_count_tracks]
  } finally {
    foreach range $ranges { $block set[lindex $range 0] [lindex $range 1] }
  }
  dict for {level total} $totals {
    set layer [[ord::get_db_tech] findRoutingLayer $level]
    if {$level < $low || ![route_has_regions $layer $total]} continue
    dict set ::espalier::host::route_region_shares [expr {$level - 1}] [route_region_shares $layer]
  }
}

# Whether a layer's bands are derated at their start, or unevenly along their length.
proc espalier::host::route_has_regions {layer total} {
  set starts [route_bands $layer 1]
  foreach band [lrange $starts 1 end-1] {
    if {[lindex $band 0 1] > 0} { return 1 }
  }
  expr {$total != [route_tracks_left $starts] * [lindex [route_band_sizes $layer] 1]}
}

# The outer bands also lose the tracks that are missing at the die's edge, and lose them all along.
proc espalier::host::route_region_shares {layer} {
  set bands [route_bands $layer]
  set place -1
  lmap band $bands {
    set left [lmap edge $band { expr {max([lindex $edge 0] - [lindex $edge 1], 0)} }]
    set whole [expr {[incr place] in [list 0 [expr {[llength $bands] - 1}]] ? [tcl::mathfunc::max 0 {*}$left] : [lindex $band 0 0]}]
    lmap tracks $left { expr {$whole ? max(1 - double($tracks) / $whole, 0) : 0} }
  }
}

# The least extension that leaves as many tracks as the user's does. Past the size of the grid, all have one effect.
proc espalier::host::route_find_macro_extension {} {
  set totals [route_count_tracks]
  set grid [[ord::get_db_block] getGCellGrid]
  for {set cells 0} {$cells <= [llength [$grid getGridX]] + [llength [$grid getGridY]]} {incr cells} {
    grt::set_macro_extension $cells
    if {[route_count_tracks] eq $totals} break
  }
}

proc espalier::host::route_has_macros {} {
  foreach cell [[ord::get_db_block] getInsts] {
    if {[odb::dbMaster_isBlock [odb::dbInst_getMaster $cell]]} { return 1 }
  }
  return 0
}

# By routing level, the stock router's free tracks if no layer were derated. Its log has them, unless the user has taken that.
proc espalier::host::route_count_tracks {} {
  set deratings [dict create]
  set logged [::espalier::can_capture]
  try {
    foreach layer [[ord::get_db_tech] getLayers] {
      if {[$layer getRoutingLevel] == 0} continue
      dict set deratings $layer [$layer getLayerAdjustment]
      $layer setLayerAdjustment 1e-20 ;# zero would bring back the derating for all layers
    }
    if {$logged} { set log [::espalier::captured { route_empty_run -verbose }] } else { route_empty_run }
  } finally {
    dict for {layer share} $deratings { $layer setLayerAdjustment $share }
  }
  set totals [dict create]
  if {$logged} {
    foreach {- name total} [regexp -all -inline -line {^(\S+) +(\d+) +\d+ +\S+% } $log] {
      if {[set layer [[ord::get_db_tech] findLayer $name]] ne "NULL"} { dict set totals [$layer getRoutingLevel] $total }
    }
  } else {
    set top [expr {max([[ord::get_db_block] getMaxRoutingLayer], [[ord::get_db_block] getMaxLayerForClock])}]
    foreach layer [lrange [dict keys $deratings] 0 $top-1] {
      dict set totals [$layer getRoutingLevel] [route_tracks_left [route_bands $layer]]
    }
  }
  return $totals
}

# A band is a row of a horizontal layer or a column of a vertical one. How many it has, and how many edges each has.
proc espalier::host::route_band_sizes {layer} {
  set grid [[ord::get_db_block] getGCellGrid]
  set sizes [list [llength [$grid getGridX]] [llength [$grid getGridY]]]
  lassign [expr {[$layer getDirection] eq "HORIZONTAL" ? [lreverse $sizes] : $sizes}] bands cells
  list $bands [expr {$cells - 1}]
}

# For each band, the stock router's tracks and those that are taken, at each of its first edges.
proc espalier::host::route_bands {layer {most Inf}} {
  set grid [[ord::get_db_block] getGCellGrid]
  set horizontal [expr {[$layer getDirection] eq "HORIZONTAL"}]
  lassign [route_band_sizes $layer] count length
  set bands {}
  for {set band 0} {$band < $count} {incr band} {
    set edges {}
    for {set edge 0} {$edge < min($length, $most)} {incr edge} {
      set place [expr {$horizontal ? [list $edge $band] : [list $band $edge]}]
      lappend edges [lmap part {Capacity Usage} { track_count [odb::dbGCellGrid_get$part $grid $layer {*}$place] }]
    }
    lappend bands $edges
  }
  return $bands
}

proc espalier::host::route_tracks_left {bands} {
  set left 0
  foreach {tracks taken} [concat {*}[concat {*}$bands]] { incr left [expr {$tracks - $taken}] }
  return $left
}
