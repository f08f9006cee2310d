# The design rules that a bus's own wires must keep. Lengths are in database units, and layers are counted from 0.

# The least gap beside a long shape of each of these widths.
proc espalier::host::bus_spacings {layer widths} {
  set layer [[ord::get_db_tech] findRoutingLayer [expr {$layer + 1}]]
  lmap width $widths { expr {max([$layer getSpacing], [$layer getSpacing $width 1000000000])} }
}

# The least area of a shape, in square microns.
proc espalier::host::bus_least_area {layer} {
  least_area [[ord::get_db_tech] findRoutingLayer [expr {$layer + 1}]]
}

# The name of each via with one cut, whether it is a default one, and its metal.
proc espalier::host::bus_vias {} {
  lmap via [[ord::get_db_tech] getVias] {
    if {[llength [$via getBoxes]] != 3} continue
    list [$via getName] [$via isDefault] [route_shapes [$via getBoxes]]
  }
}
