# Where the design draws its power.

# The die's box, and "x y watts" for each cell that has a Liberty model.
proc espalier::host::cell_power {} {
  estimate_parasitics -placement
  set cells {}
  foreach cell [sta::network_leaf_instances] {
    if {[$cell liberty_cell] eq "NULL"} continue
    set box [[sta::sta_to_db_inst $cell] getBBox]
    lappend cells [expr {([$box xMin] + [$box xMax]) / 2}] [expr {([$box yMin] + [$box yMax]) / 2}] \
      [lindex [sta::instance_power $cell [lindex [corners] 0]] 3]
  }
  list [box_corners [[ord::get_db_block] getDieArea]] $cells
}

# The share of the time for which each of these pins is high.
proc espalier::host::duties {names} {
  lmap pin [timer_pins $names] { lindex [get_property $pin activity] 1 }
}

# "driver transitions" for each pin that drives a net, in a second: annotated, or propagated by the timer.
proc espalier::host::driver_activities {} {
  set found {}
  set vertices [sta::vertex_iterator]
  while {[sta::VertexIterator_has_next $vertices]} {
    set pin [sta::Vertex_pin [sta::VertexIterator_next $vertices]]
    if {![sta::Pin_is_driver $pin]} continue
    lappend found [sta::pin_property $pin full_name] [lindex [sta::pin_property $pin activity] 0]
  }
  sta::VertexIterator_finish $vertices
  return $found
}
