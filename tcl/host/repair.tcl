# What timing repair reads and writes. Lengths are in database units, and the rest is SI.

# "name master x y orientation flags kind" for each cell, with the kinds of `cell_kinds`. The flags are 1 if it may not
# be moved, 2 if it is dont-touch, and 4 if a tool made it for timing.
proc espalier::host::repair_cells {supply_pins} {
  lassign {} numbers cells
  foreach inst [[ord::get_db_block] getInsts] {
    if {![dict exists $numbers [set kind [kind_of $inst $supply_pins]]]} { dict set numbers $kind [dict size $numbers] }
    set flags [expr {([odb::dbInst_getPlacementStatus $inst] ne "PLACED" || ![odb::dbInst_isCore $inst])
      + 2 * [odb::dbInst_isDoNotTouch $inst] + 4 * ([odb::dbInst_getSourceType $inst] eq "TIMING")}]
    lappend cells [odb::dbInst_getName $inst] [odb::dbMaster_getName [odb::dbInst_getMaster $inst]] \
      {*}[odb::dbInst_getLocation $inst] [odb::dbInst_getOrient $inst] $flags [dict get $numbers $kind]
  }
  return $cells
}

# "name direction net x y" for each port on a signal net.
proc espalier::host::repair_ports {} {
  concat {*}[lmap term [[ord::get_db_block] getBTerms] {
    if {[set net [$term getNet]] eq "NULL" || [$net isSpecial] || [$net getSigType] in {POWER GROUND}} continue
    list [$term getName] [$term getIoType] [$net getName] {*}[lrange [$term getFirstPinLocation] 1 2]
  }]
}

# The nets whose pins must stay: those that are dont-touch or abutted, and with hierarchy, those that leave a module.
proc espalier::host::repair_locked_nets {} {
  set has_modules [keeps_hierarchy]
  lmap net [[ord::get_db_block] getNets] {
    set is_locked [expr {[odb::dbNet_isDoNotTouch $net] || [odb::dbNet_isSpecial $net]}]
    if {$has_modules && !$is_locked} {
      set modules [lsort -unique [lmap term [$net getITerms] { [$term getInst] getModule }]]
      set is_locked [expr {[llength $modules] > 1}]
      foreach term [$net getITerms] { if {[$term getModNet] ne "NULL"} { set is_locked 1 } }
    }
    if {!$is_locked} continue
    odb::dbNet_getName $net
  }
}

proc espalier::host::repair_clock_net_names {} {
  lmap net [sta::find_all_clk_nets] { $net getName }
}

# "from to constant" for each arc that is off: the value of its input if that is a constant, or else X.
proc espalier::host::repair_disabled_arcs {} {
  set found {}
  foreach edge [edges_switched_off] {
    if {[sta::Edge_role $edge] eq "wire" || ![is_off $edge]} continue
    lassign [list [$edge from_pin] [$edge to_pin]] from to
    set value [sta::pin_sim_logic_value $from]
    if {$value in {0 1} || [sta::pin_sim_logic_value $to] in {0 1} || [sta::Edge_is_disabled_constraint $edge]} {
      lappend found [get_full_name $from] [get_full_name $to] $value
    }
  }
  return $found
}

# For a rising edge at the first corner: "driver near resistance far" for each pi model, and "sink delay" for the sinks of
# those whose time constant is over `least`.
proc espalier::host::repair_parasitics {least} {
  lassign [list [current_corner] {} {}] corner models elmores
  set_current_corner [lindex [corners] 0]
  sta::find_delays ;# reduces those that were read from a file
  set vertices [sta::vertex_iterator]
  while {[sta::VertexIterator_has_next $vertices]} {
    set vertex [sta::VertexIterator_next $vertices]
    set driver [sta::Vertex_pin $vertex]
    if {![sta::Pin_is_driver $driver] || [set model [sta::find_pi_elmore $driver rise max]] eq ""} continue
    lappend models [sta::pin_property $driver full_name] {*}$model
    if {[lindex $model 1] * [lindex $model 2] < $least} continue
    set edges [sta::Vertex_out_edge_iterator $vertex]
    while {[sta::VertexOutEdgeIterator_has_next $edges]} {
      set edge [sta::VertexOutEdgeIterator_next $edges]
      if {[sta::Edge_role $edge] ne "wire"} continue
      set sink [sta::Edge_to_pin $edge]
      lappend elmores [sta::pin_property $sink full_name] [sta::find_elmore $driver $sink rise max]
    }
    sta::VertexOutEdgeIterator_finish $edges
  }
  sta::VertexIterator_finish $vertices
  set_current_corner $corner
  list $models $elmores
}

# How many pins break a limit on slew, capacitance or fanout.
proc espalier::host::repair_violations {} {
  set fanouts [llength [regexp -all -inline {\(VIOLATED} [::espalier::captured {report_check_types -max_fanout -violators}]]]
  expr {[sta::max_slew_violation_count] + [sta::max_capacitance_violation_count] + $fanouts}
}

# A name that no cell or net has, for each "stem neighbour": in the module of that cell, or at the top if it is empty.
# None is one of the `reserved`.
proc espalier::host::repair_new_names {wanted reserved} {
  foreach name $reserved { set is_reserved($name) 1 }
  lassign [list [ord::get_db_block] [keeps_hierarchy] 0] block has_modules number
  lmap {stem neighbour} $wanted {
    set scope [expr {$has_modules ? [common_module [list $neighbour]] : ""}]
    if {$scope ne ""} { append scope / }
    while {[$block findInst [set name $scope$stem[incr number]]] ne "NULL" || [$block findNet $name] ne "NULL"
           || [info exists is_reserved($name)]} {}
    set name
  }
}

# Make these nets, and a buffer for each "name master neighbour".
proc espalier::host::repair_create {nets buffers} {
  lassign [list [ord::get_db_block] [keeps_hierarchy]] block has_modules
  foreach name $nets { odb::dbNet_create $block $name }
  foreach {name master neighbour} $buffers {
    set inst [odb::dbInst_create $block [[ord::get_db] findMaster $master] $name]
    if {$has_modules && $neighbour ne ""} { [[$block findInst $neighbour] getModule] addInst $inst }
    $inst setSourceType TIMING
  }
}

proc espalier::host::repair_destroy_nets {names} {
  set block [ord::get_db_block]
  foreach name $names {
    set net [$block findNet $name]
    if {[set rule [$net getNonDefaultRule]] ne "NULL"} { espalier::on_undo espalier::host::restore_rule $name $rule }
    odb::dbNet_destroy $net
  }
}

# An undo brings a net back without its non-default rule.
proc espalier::host::restore_rule {name rule} { [[ord::get_db_block] findNet $name] setNonDefaultRule $rule }

# Whether the placement is legal by OpenROAD's rules, which know of padding and of gaps that no filler fits.
proc espalier::host::repair_is_legal {} {
  expr {![catch { ::espalier::captured check_placement }]}
}

# Legalise the placement round these cells.
proc espalier::host::repair_legalise {staying} {
  set block [ord::get_db_block]
  set held [lmap name $staying { if {[[set inst [$block findInst $name]] getPlacementStatus] ne "PLACED"} continue; set inst }]
  foreach inst $held { $inst setPlacementStatus FIRM }
  try { legalise } finally { foreach inst $held { $inst setPlacementStatus PLACED } }
}
