# Replacing the wires of nets, which the journal does not cover, and finishing them with the stock detailed router.
namespace eval espalier::host {
  # The violations that our detailed router left, or nothing if the stock one has run since.
  variable detail_violations ""
}

# The nets that may not be touched, and those whose guides jump layers against antennas.
proc espalier::host::wire_traits {} {
  lassign {} locked jumpers
  foreach net [[ord::get_db_block] getNets] {
    if {[odb::dbNet_isDoNotTouch $net]} { lappend locked [$net getName] }
    if {[odb::dbNet_hasJumpers $net]} { lappend jumpers [$net getName] }
  }
  list $locked $jumpers
}

# The lowest and the highest routing level that any net may use. Either is below 1 if it was never set.
proc espalier::host::wire_levels {} {
  set block [ord::get_db_block]
  lassign [list [$block getMinRoutingLayer] [$block getMaxRoutingLayer]] lowest highest
  if {$lowest > 0 && [$block getMinLayerForClock] > 0} { set lowest [expr {min($lowest, [$block getMinLayerForClock])}] }
  list $lowest [expr {$highest > 0 ? max($highest, [$block getMaxLayerForClock]) : 0}]
}

# Leave a net with no wire. If the step fails, it loses whatever it has by then, and gets the old one back.
proc espalier::host::wire_set_aside {net} {
  if {[set wire [$net getWire]] ne "NULL"} {
    $wire detach
    ::espalier::on_undo odb::dbWire_attach $wire $net
    ::espalier::on_commit ::espalier::buses::discard $wire $net
  }
  ::espalier::on_undo ::espalier::host::wire_destroy $net
  return $wire
}

proc espalier::host::wire_destroy {net} {
  if {[set wire [$net getWire]] ne "NULL"} { odb::dbWire_destroy $wire }
}

# Each of `nets` is a name and three lists, which take the place of its wire. Layers and vias go by their places in
# `layer_names` and `via_names`.
#   wires    layer x0 y0 x1 y1 style: 0 under the net's rule, 1 tapered, 2 tapered and with no extension at its start
#   vias     via x y is_tapered
#   patches  layer left bottom right top
proc espalier::host::wires_replace {layer_names via_names nets} {
  set layers [lmap name $layer_names { [ord::get_db_tech] findLayer $name }]
  set kinds [lmap name $via_names { via_kind $name }]
  with_encoder encoder {
    foreach {name wires vias patches} $nets {
      wire_set_aside [set net [[ord::get_db_block] findNet $name]]
      if {"$wires$vias$patches" ne ""} { wire_encode $encoder $net $layers $kinds $wires $vias $patches }
    }
  }
}

proc espalier::host::wire_encode {encoder net layers kinds wires vias patches} {
  set rule [$net getNonDefaultRule]
  $encoder begin [odb::dbWire_create $net]
  foreach {layer x0 y0 x1 y1 style} $wires {
    set layer [lindex $layers $layer]
    set own [expr {$style || $rule eq "NULL" ? "NULL" : [$rule getLayerRule $layer]}]
    encode_segment $encoder $layer $own $x0 $y0 $x1 $y1 [expr {$style == 2}]
  }
  foreach {kind x y is_tapered} $vias {
    set kind [lindex $kinds $kind]
    encode_via $encoder $kind [expr {$is_tapered || $rule eq "NULL" ? "NULL" : [$rule getLayerRule [lindex $kind 0]]}] $x $y
  }
  foreach {layer left bottom right top} $patches { encode_patch $encoder [lindex $layers $layer] $left $bottom $right $top }
  $encoder end
}

# Once it has, the stock router works on its own copy of the wires, and would not see ours.
proc espalier::host::stock_router_has_run {} {
  suppress_message DRT 2
  try { expr {![catch drt::detailed_route_num_drvs]} } finally { unsuppress_message DRT 2 }
}

# The stock router makes every net's wire anew, so those in `kept`, which were there before the step, are copied first.
proc espalier::host::wires_finish {kept words} {
  foreach name $kept {
    set net [[ord::get_db_block] findNet $name]
    if {[set wire [wire_set_aside $net]] ne "NULL"} { [odb::dbWire_create $net] append $wire }
  }
  without_wire_rules { ::detailed_route {*}$words }
  drt::detailed_route_num_drvs
}

# The stock router rereads a tapered wire as if it were under its net's rule, and spends minutes on the violations that
# it then sees. So it gets a copy of each such wire, under no rule. Undoing a rule aborts OpenROAD, so the journal, which
# this step leaves empty, is closed meanwhile.
proc espalier::host::without_wire_rules {script} {
  set block [ord::get_db_block]
  odb::dbDatabase_endEco $block
  commit_journal $block
  set ruled {}
  try {
    foreach net [$block getNets] {
      if {[set rule [odb::dbNet_getNonDefaultRule $net]] eq "NULL" || [set wire [$net getWire]] eq "NULL"} continue
      lappend ruled $net $rule $wire
      $wire detach
      [odb::dbWire_create $net] append $wire
      $net setNonDefaultRule NULL
    }
    uplevel 1 $script
  } finally {
    foreach {net rule wire} $ruled {
      wire_destroy $net
      $wire attach $net
      $net setNonDefaultRule $rule
    }
    odb::dbDatabase_beginEco $block
  }
}

# What flows read after the stock router.
proc espalier::host::wires_announce {violations length vias} {
  variable detail_violations $violations
  foreach {name value} [list drc_errors $violations wirelength $length vias $vias] { utl::metric_integer route__$name $value }
}

apply {{} {
  trace add execution ::drt::detailed_route_cmd leave {apply {args { set ::espalier::host::detail_violations "" }}}
  if {[namespace which ::detailed_route_num_drvs] eq ""} return
  proc ::detailed_route_num_drvs {} {
    if {$::espalier::host::detail_violations ne ""} { return $::espalier::host::detail_violations }
    drt::detailed_route_num_drvs
  }
}}
