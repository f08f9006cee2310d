# Reading the design, and making up for what a bare LEF, Liberty, DEF and SDC leave unsaid.

proc ::espalier::flow::read_design {} {
  if {[setting corners] ne ""} { define_corners {*}[dict keys [setting corners]] }
  dict for {corner paths} [setting corners] {
    foreach path [concat $paths [setting liberty]] { read_input read_liberty -corner $corner $path }
  }
  if {[setting corners] eq ""} {
    foreach path [setting liberty] { read_input read_liberty $path }
  }
  if {[setting odb] ne ""} {
    read_input read_db {*}[setting odb_args] [setting odb]
  } else {
    foreach path [setting lef] { read_input read_lef $path }
    read_input read_def [setting def]
  }
  read_input read_sdc [setting sdc]
  foreach path [setting setup] { read_input source -encoding utf-8 $path }
}

# Run a command whose last word is a file, so that an error names the file.
proc ::espalier::flow::read_input {args} {
  if {[catch {uplevel #0 $args} message]} {
    return -code error "Cannot read [lindex $args end]: [string trim $message]"
  }
}

proc ::espalier::flow::check_design {} {
  set block [ord::get_db_block]
  if {$block eq "NULL" || [$block getInsts] eq ""} {
    ::espalier::fail 310 "[setting def][setting odb] holds no cells. Give a placed design."
  }
  foreach inst [$block getInsts] {
    if {![$inst isPlaced]} {
      ::espalier::fail 310 "The cell [$inst getName] is not placed. Run global_placement and detailed_placement first."
    }
  }
  set nets [$block getNets]
  set wired [lmap net $nets { if {[$net getWire] eq "NULL"} continue }]
  if {2 * [llength $wired] > [llength $nets]} {
    ::espalier::fail 310 "The design is routed already. Give it as it was after placement."
  }
  if {[main_clock] eq ""} {
    ::espalier::fail 311 "No clock of [setting sdc] reaches a register.\
      Define one with create_clock, and give the Liberty files of all cells."
  }
}

# Timing needs a wire's resistance and capacitance. If no setup script gave them, take the LEF's for a middle layer.
proc ::espalier::flow::default_wire_rc {} {
  if {[est::check_corner_wire_caps]} return
  set tech [ord::get_db_tech]
  set layer [[$tech findRoutingLayer [expr {min(3, [$tech getRoutingLayerCount])}]] getName]
  set_wire_rc -layer $layer
  if {![est::check_corner_wire_caps]} {
    ::espalier::fail 312 "The LEF gives no capacitance for $layer.\
      Give a setup script that calls set_layer_rc and set_wire_rc."
  }
  ::espalier::log WARNING 751 "No setup script calls set_wire_rc, so timing assumes the LEF's values for $layer."
}

# Timing repair leaves the power pins of new cells open. Rules of add_global_connection come first; a pin that they
# miss joins the net of the pins that share its name, if there is just one such net.
proc ::espalier::flow::connect_power {} {
  global_connect
  set nets [dict create]
  set open {}
  foreach term [[ord::get_db_block] getITerms] {
    if {[$term getSigType] ni {POWER GROUND}} continue
    set name [[$term getMTerm] getName]
    if {[$term getNet] eq "NULL"} { lappend open $term $name } else { dict set nets $name [$term getNet] 1 }
  }
  foreach {term name} $open {
    if {[dict exists $nets $name] && [dict size [dict get $nets $name]] == 1} {
      $term connect [lindex [dict get $nets $name] 0]
    }
  }
}
