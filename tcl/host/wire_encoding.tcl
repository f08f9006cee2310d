# The pieces of a wire, each as a path of its own in an open dbWireEncoder. A `rule` is a layer's, or NULL for none.
namespace eval espalier::host {}

# Run `script` with an encoder in the variable `name`.
proc espalier::host::with_encoder {name script} {
  set encoder [odb::new_dbWireEncoder]
  uplevel 1 [list set $name $encoder]
  try { uplevel 1 $script } finally { odb::delete_dbWireEncoder $encoder }
}

proc espalier::host::encode_start {encoder layer rule x y} {
  if {$rule eq "NULL"} {
    odb::dbWireEncoder_newPath $encoder $layer ROUTED
  } else {
    odb::dbWireEncoder_newPath $encoder $layer ROUTED $rule
  }
  odb::dbWireEncoder_addPoint $encoder $x $y
}

# One that `is_flush` has no extension at its start.
proc espalier::host::encode_segment {encoder layer rule x0 y0 x1 y1 {is_flush 0}} {
  set start [encode_start $encoder $layer $rule $x0 $y0]
  # Only a branch's start can be given an extension from Tcl.
  if {$is_flush} { $encoder newPathExt $start 0 ROUTED }
  odb::dbWireEncoder_addPoint $encoder $x1 $y1
}

# The bottom layer of the via with this name, and how `encode_via` adds it.
proc espalier::host::via_kind {name} {
  if {[set via [[ord::get_db_block] findVia $name]] ne "NULL"} { return [list [$via getBottomLayer] addVia $via] }
  set via [[ord::get_db_tech] findVia $name]
  list [$via getBottomLayer] addTechVia $via
}

proc espalier::host::encode_via {encoder kind rule x y} {
  lassign $kind layer add via
  encode_start $encoder $layer $rule $x $y
  odb::dbWireEncoder_$add $encoder $via
}

proc espalier::host::encode_patch {encoder layer left bottom right top} {
  encode_start $encoder $layer NULL $left $bottom
  odb::dbWireEncoder_addRect $encoder 0 0 [expr {$right - $left}] [expr {$top - $bottom}]
}

proc espalier::host::scaled {scale args} { lmap length $args { expr {$scale * $length} } }
