# New detailed wires for some nets. Each net comes as its name and three lists, in `units` to the micron:
# wires (layer, width or 0 for the layer's own, x0 y0 x1 y1), vias (lower layer, name, x y) and patches (layer, box).
namespace eval espalier::host {}

proc espalier::host::wide_are_extracted {} {
  foreach net [[ord::get_db_block] getNets] { if {[$net getRSegCount]} { return 1 } }
  return 0
}

# The old wires go only when all the new ones are made.
proc espalier::host::wide_replace {units nets} {
  wide_quietly {
    dict for {net wire} [wide_encode $units $nets] {
      odb::dbWire_destroy [$net getWire]
      $wire attach $net
      $net setWireOrdered 0
    }
  }
}

proc espalier::host::wide_added_antennas {units nets} {
  set before [wide_antennas]
  set trial [wide_quietly { wide_encode $units $nets }]
  set old [dict map {net wire} $trial { $net getWire }]
  try {
    wide_quietly { wide_swap $trial }
    expr {[wide_antennas] - $before}
  } finally {
    wide_quietly {
      wide_swap $old
      foreach wire [dict values $trial] { odb::dbWire_destroy $wire }
    }
  }
}

# OpenDB warns each time that it handles a wire with no net.
proc espalier::host::wide_quietly {script} {
  suppress_message ODB 62
  try { uplevel 1 $script } finally { unsuppress_message ODB 62 }
}

proc espalier::host::wide_swap {wires} {
  dict for {net wire} $wires {
    [$net getWire] detach
    $wire attach $net
  }
}

proc espalier::host::wide_antennas {} {
  sta::redirect_string_begin
  try { check_antennas } finally { sta::redirect_string_end }
}

# A dictionary from each net to a wire that belongs to none yet.
proc espalier::host::wide_encode {units nets} {
  set block [ord::get_db_block]
  set tech [ord::get_db_tech]
  set scale [expr {[$block getDbUnitsPerMicron] / $units}]
  set made {}
  with_encoder encoder {
    foreach {name wires vias patches} $nets {
      $encoder begin [set wire [odb::dbWire_create $block]]
      foreach {layer width x0 y0 x1 y1} $wires {
        set rule [expr {$width ? [wide_rule $layer [expr {$scale * $width}]] : "NULL"}]
        encode_segment $encoder [$tech findLayer $layer] $rule {*}[scaled $scale $x0 $y0 $x1 $y1]
      }
      foreach {- via x y} $vias { encode_via $encoder [via_kind $via] NULL {*}[scaled $scale $x $y] }
      foreach {layer x0 y0 x1 y1} $patches { encode_patch $encoder [$tech findLayer $layer] {*}[scaled $scale $x0 $y0 $x1 $y1] }
      $encoder end
      dict set made [$block findNet $name] $wire
    }
  }
  return $made
}

# A path with a rule of its own is a wide wire to the extractor and in DEF, as a patch would not be.
proc espalier::host::wide_rule {layer_name width} {
  set block [ord::get_db_block]
  set layer [[ord::get_db_tech] findLayer $layer_name]
  set name espalier_${layer_name}_$width
  if {[set rule [$block findNonDefaultRule $name]] eq "NULL"} {
    set rule [odb::dbTechNonDefaultRule_create $block $name]
    [odb::dbTechLayerRule_create $rule $layer] setWidth $width
  }
  $rule getLayerRule $layer
}
