# Which Liberty files and corners the timer has loaded.

proc espalier::host::corner_names {} {
  lmap corner [corners] { corner_name $corner }
}

proc espalier::host::liberty_libraries {} {
  drain [sta::liberty_library_iterator]
}

# Each file that defines the cell, as {path modified size}, in the order of reading.
proc espalier::host::liberty_files {cell} {
  lmap library [liberty_libraries] {
    if {[$library find_liberty_cell $cell] eq "NULL"} continue
    set path [file normalize [get_property $library filename]]
    if {![file readable $path]} {
      error "cannot read the Liberty file $path again. Keep it in place, and name it by its full path if the script uses cd."
    }
    list $path [file mtime $path] [file size $path]
  }
}

proc espalier::host::repeater_cells {} {
  set names {}
  foreach library [liberty_libraries] {
    foreach cell [$library find_liberty_cells_matching * 0 0] {
      if {[$cell is_buffer] || [$cell is_inverter]} { lappend names [$cell name] }
    }
  }
  return $names
}

# For each corner, the capacitance of each of the cell's pins in farads.
proc espalier::host::pin_capacitances {cell pins} {
  set cell [sta::find_liberty_cell $cell]
  lmap corner [corners] {
    lmap pin $pins { [$cell find_liberty_port $pin] capacitance $corner max }
  }
}

# For each corner, the summed delay of the arcs of a few instances.
proc espalier::host::sample_delays {} {
  set arcs {}
  foreach instance [sta::network_leaf_instances] {
    foreach pin [drain [$instance pin_iterator]] {
      foreach vertex [$pin vertices] {
        foreach edge [drain [$vertex out_edge_iterator]] {
          if {[$edge role] in {combinational {Reg Clk to Q}}} { lappend arcs $edge [lindex [$edge timing_arcs] 0] }
        }
      }
    }
    if {[llength $arcs] > 40} break
  }
  lmap corner [corners] { tcl::mathop::+ {*}[lmap {edge arc} $arcs { $edge arc_delay $arc $corner max }] }
}
