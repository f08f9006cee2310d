# What the oracle sees of a design. Of Espalier's own procs it uses only the names of the corners. Times are in ps.

# Each cell as {name master box locked {pin net is_output {x y} ...}}; the ports are pins of a last cell with no name.
proc seen_cells {} {
  set block [ord::get_db_block]
  set cells [lmap cell [$block getInsts] {
    set pins {}
    foreach term [$cell getITerms] {
      set net [$term getNet]
      lappend pins [[$term getMTerm] getName] [expr {$net eq "NULL" ? "" : [$net getName]}] [$term isOutputSignal]
      lappend pins [expr {[$term getSigType] in {POWER GROUND} ? "" : [lrange [$term getAvgXY] 1 2]}]
    }
    set box [$cell getBBox]
    list [$cell getName] [[$cell getMaster] getName] [lmap side {xMin yMin xMax yMax} { $box $side }] \
      [$cell isDoNotTouch] $pins
  }]
  set ports {}
  foreach port [$block getBTerms] {
    lappend ports [$port getName] [[$port getNet] getName] [expr {[$port getIoType] eq "INPUT"}] \
      [lrange [$port getFirstPinLocation] 1 2]
  }
  lappend cells [list "" PORTS {} 0 $ports]
}

# For each pin CK, every clock edge that rises there, as {pin clock edge corner delay}.
proc seen_clocks {} {
  sta::find_requireds
  set found {}
  foreach cell [sta::network_leaf_instances] {
    if {[[sta::sta_to_db_inst $cell] findITerm CK] eq "NULL"} continue
    set paths [[lindex [[$cell find_pin CK] vertices] 0] path_iterator rise max]
    while {[$paths has_next]} {
      set path [$paths next]
      if {![regexp {^\d+ (\S+) .*max(?:/(\d+))? (\S+) ([v^]) \(clock \w+\)} [$path tag] - scene analysis clock edge]} continue
      if {$analysis eq ""} { set analysis [expr {2 * [lsearch -exact [espalier::host::corner_names] $scene]}] } ;# OpenSTA 3
      set start [[sta::find_clock $clock] time [expr {$edge eq "v" ? "fall" : "rise"}]]
      lappend found [list [[sta::sta_to_db_inst $cell] getName] $clock $edge [expr {$analysis / 2}] \
        [expr {([$path arrival] - $start) * 1e12}]]
    }
    $paths finish
  }
  return $found
}

# The worst path into each register from another, as {launching_cell capturing_cell slack}.
proc seen_exchanges {side} {
  lmap end [find_timing_paths -path_delay $side -group_path_count 99999] {
    set cells [lmap pin [list [get_property $end startpoint] [$end pin]] {
      if {[$pin is_top_level_port]} continue
      [sta::sta_to_db_inst [$pin instance]] getName
    }]
    if {[llength $cells] < 2} continue
    list {*}$cells [expr {[$end slack] * 1e12}]
  }
}

proc seen_violations {} {
  sta::redirect_string_begin
  report_check_types -max_slew -max_capacitance -max_fanout -min_pulse_width -violators -no_line_splits
  regexp -all -inline -line {^.*VIOLATED.*$} [sta::redirect_string_end]
}
