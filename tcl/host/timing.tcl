# The timer's arrival and required times at chosen vertices, in bulk.
#
# The timer keeps one path at a vertex for each tag: a clock edge and the exceptions met so far. Vertices with equal
# tags share a tag group, so tags are decoded once a group.

# Each clock as {name period rise fall virtual propagated}, with times in seconds.
proc espalier::host::timer_clocks {} {
  sta::update_generated_clks
  lmap clock [all_clocks] {
    list [get_name $clock] [$clock period] [$clock time rise] [$clock time fall] [$clock is_virtual] [$clock is_propagated]
  }
}

# Each generated clock's name, and the pin or port that it is defined on.
proc espalier::host::generated_sources {} {
  concat {*}[lmap clock [all_clocks] {
    if {![$clock is_generated] || [$clock sources] eq ""} continue
    list [get_name $clock] [get_full_name [lindex [$clock sources] 0]]
  }]
}

# The timer's pin for each name that the database gives to an instance's pin or to a port.
proc espalier::host::timer_pins {names} {
  lmap name $names {
    set pin [sta::find_pin $name]
    if {$pin eq "NULL"} {
      # The timer reads escapes and dividers in its own way, so go by the database's names instead.
      if {![info exists instances]} {
        foreach instance [sta::network_leaf_instances] {
          dict set instances [[sta::sta_to_db_inst $instance] getName] $instance
        }
      }
      if {[regexp {^(.*)/([^/]*)$} $name - owner port] && [dict exists $instances $owner]} {
        set pin [[dict get $instances $owner] find_pin $port]
      }
    }
    if {$pin eq "NULL" || [sta::Pin_vertices $pin] eq ""} { error "the timer has no pin $name" }
    set pin
  }
}

# Describe a vertex's tag group as {streams slots}, and number its new tags in the dictionary `tags_name`.
# A stream {tag edge transition clock clock_edge} is all the paths of one clock edge, which one call returns. Where
# such paths differ in their tags, or the timer lacks that call, the slots give {tag analysis} for each path instead.
proc espalier::host::tag_layout {vertex tags_name} {
  upvar 1 $tags_name tags
  lassign {} streams slots
  foreach transition {rise fall} edge {0 1} {
    foreach side {min max} {
      set paths {}
      set iterator [$vertex path_iterator $transition $side]
      while {[$iterator has_next]} {
        lassign [parse_tag [[$iterator next] tag]] analysis clock clock_edge role exceptions
        if {$analysis < 0 || [string match *genclk* $role]} {
          lappend paths -1 -1
          continue
        }
        set key [list $clock $clock_edge [string match clock* $role] $exceptions]
        if {![dict exists $tags $key]} { dict set tags $key [dict size $tags] }
        lappend paths [dict get $tags $key] $analysis
        set clock [expr {$clock eq "" ? "NULL" : [sta::find_clock $clock]}]
        dict set streams [list $edge $transition $clock $clock_edge] [dict get $tags $key] {}
      }
      $iterator finish
      if {$paths ne ""} { lappend slots $edge $transition $side $paths }
    }
  }
  set flat {}
  dict for {stream members} $streams {
    if {[dict size $members] > 1 || ![has_times_by_clock]} { return [list {} $slots] }
    lappend flat [lindex $members 0] {*}$stream
  }
  list $flat {}
}

# Write the tags as {clock edge is_clock exceptions}, a null, and rows of doubles for the vertices: index, tag, edge,
# the arrival in each analysis, and the required time in each if `with_required`. The times must be up to date.
proc espalier::host::write_path_times {vertices with_required path} {
  set tags [dict create]
  set analyses [expr {2 * [llength [corners]]}]
  set blank [lrepeat [expr {$analyses * (1 + $with_required)}] 1e30]
  set rows {}
  set index -1
  foreach vertex $vertices {
    incr index
    set group [sta::Vertex_tag_group_index $vertex]
    if {![info exists layouts($group)]} { set layouts($group) [tag_layout $vertex tags] }
    lassign $layouts($group) streams slots
    foreach {tag edge transition clock clock_edge} $streams {
      lappend rows $index $tag $edge {*}[clock_arrivals $vertex $transition $clock $clock_edge]
      if {$with_required} { lappend rows {*}[clock_requireds $vertex $transition $clock $clock_edge] }
    }
    foreach {edge transition side paths} $slots {
      set iterator [sta::Vertex_path_iterator $vertex $transition $side]
      foreach {tag analysis} $paths {
        set found [sta::VertexPathIterator_next $iterator]
        if {$tag < 0} continue
        set row $blank
        lset row $analysis [sta::Path_arrival $found]
        if {$with_required} { lset row [expr {$analyses + $analysis}] [sta::Path_required $found] }
        lappend rows $index $tag $edge {*}$row
      }
      sta::VertexPathIterator_finish $iterator
    }
  }
  set file [open $path wb]
  puts -nonewline $file [encoding convertto utf-8 [dict keys $tags]]
  puts -nonewline $file [binary format xd* $rows]
  close $file
}

# The vertices of the named pins, with their arrivals found. The timer searches no further than it must for that.
proc espalier::host::timed_vertices {names} {
  set vertices [lmap pin [timer_pins $names] { lindex [sta::Pin_vertices $pin] 0 }]
  find_arrivals $vertices
  return $vertices
}
