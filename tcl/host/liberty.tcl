# Which Liberty files and corners the timer has loaded.
namespace eval espalier::host {}

proc espalier::host::corner_names {} {
  lmap corner [sta::corners] { $corner name }
}

proc espalier::host::liberty_libraries {} {
  set libraries {}
  set iterator [sta::liberty_library_iterator]
  while {[$iterator has_next]} { lappend libraries [$iterator next] }
  $iterator finish
  return $libraries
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
  lmap corner [sta::corners] {
    lmap pin $pins { [$cell find_liberty_port $pin] capacitance $corner max }
  }
}
