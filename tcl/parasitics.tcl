# Gives the timer its parasitics back after a failed step. An estimate is made again, which costs a step that succeeds
# next to nothing. Any others are copied as the timer uses them: a pi model and Elmore delays for each driver.
namespace eval ::espalier::parasitics {
  # Where they came from: none, placement, global_routing or other. OpenROAD does not say, so it is noted as it happens.
  variable source unknown
  variable came_first [expr {[ord::get_db_block] eq "NULL"}]
  variable saved ""
}

apply {{} {
  foreach {command origin} {
    ::est::estimate_parasitics_cmd "" ::sta::read_spef_cmd other ::sta::set_pi_model_cmd other ::sta::set_elmore_cmd other
  } {
    trace add execution $command leave [list apply {{origin call code args} {
      if {$code == 0} { set ::espalier::parasitics::source [expr {$origin eq "" ? [lindex $call 1] : $origin}] }
    }} $origin]
  }
}}

proc ::espalier::parasitics::origin {} {
  variable source
  variable came_first
  if {$source ne "unknown"} { return $source }
  if {![est::have_estimated_parasitics]} { return [expr {$came_first ? "none" : "other"}] }
  expr {[::espalier::host::route_exists] ? "global_routing" : "placement"}
}

# Called before a step first changes them.
proc ::espalier::parasitics::save {args} {
  variable saved
  if {$saved ne "" || [get_libs -quiet *] eq ""} return
  set origin [origin]
  switch -- $origin {
    none { set models {} }
    other {
      sta::find_delays ;# reduces what was read
      set models [models [get_nets -quiet -hierarchical *]]
    }
    default {
      # An estimate leaves out the nets of the clocks that were ideal at the time.
      set nets [lmap net [sta::find_all_clk_nets] { sta::find_net [$net getName] }]
      set models [models [lsearch -all -inline -exact -not $nets NULL]]
    }
  }
  set saved [list $origin $models]
  return
}

proc ::espalier::parasitics::restore {} {
  variable saved
  if {$saved eq ""} return
  lassign $saved origin models
  switch -- $origin {
    none { clear }
    placement - global_routing { estimate_parasitics -$origin }
  }
  apply_models $models
  variable source $origin
}

# After a step that has changed the routes, an estimate from the old ones is of no use.
proc ::espalier::parasitics::follow_routes {} {
  variable source
  if {$source eq "global_routing" && [grt::have_routes]} { estimate_parasitics -global_routing }
}

# A cell that is resized takes the parasitics of all its nets with it, and not of its clock's alone.
proc ::espalier::parasitics::follow_cells {} {
  variable source
  if {$source ne "placement"} return
  ::espalier::timer::refresh
  estimate_parasitics -placement
}

# The timer drops its parasitics when a file is read for all corners in place of one, or the other way round.
proc ::espalier::parasitics::clear {} {
  set file [file tempfile path espalier]
  try {
    puts $file [join {
      {*SPEF "IEEE 1481-1998"} {*DESIGN ""} {*DATE ""} {*VENDOR ""} {*PROGRAM ""} {*VERSION ""} {*DESIGN_FLOW ""}
      {*DIVIDER /} {*DELIMITER :} {*BUS_DELIMITER []} {*T_UNIT 1 NS} {*C_UNIT 1 PF} {*R_UNIT 1 OHM} {*L_UNIT 1 HENRY}
    } \n]
    # The syntax asks for one net, which may be empty.
    set names [lmap net [[ord::get_db_block] getNets] { $net getName }]
    puts $file "*D_NET [lsearch -inline -regexp [lappend names none] {^[A-Za-z_]\w*$}] 0\n*END"
    flush $file
    read_spef $path
    foreach corner [::espalier::host::corners] { read_spef -corner [::espalier::host::corner_name $corner] $path }
  } finally {
    catch { close $file }
    file delete $path
  }
}

# A dictionary from {corner driver} to {loads model elmores model elmores ...}, for each edge and side in turn.
proc ::espalier::parasitics::models {nets} {
  set models {}
  each_driver $nets key driver loads {
    set entry [list [lmap load $loads { sta::pin_property $load full_name }]]
    foreach {edge side} {rise min rise max fall min fall max} {
      lappend entry [sta::find_pi_elmore $driver $edge $side] \
        [lmap load $loads { sta::find_elmore $driver $load $edge $side }]
    }
    dict set models $key $entry
  }
  return $models
}

# Pins are found again by name, since an undo may have made them anew.
proc ::espalier::parasitics::apply_models {models} {
  if {$models eq ""} return
  each_driver [get_nets -quiet -hierarchical *] key driver loads {
    if {![dict exists $models $key]} continue
    set saved [lassign [dict get $models $key] names]
    foreach load $loads { set pins([sta::pin_property $load full_name]) $load }
    foreach {edge side} {rise min rise max fall min fall max} {model elmores} $saved {
      # The timer ignores a model with less capacitance than the pins have.
      sta::set_pi_model_cmd $driver $edge $side {*}[expr {$model eq "" ? {0 0 0} : $model}]
      foreach name $names elmore $elmores { sta::set_elmore_cmd $driver $pins($name) $edge $side $elmore }
    }
  }
}

proc ::espalier::parasitics::each_driver {nets key_name driver_name loads_name script} {
  upvar 1 $key_name key $driver_name driver $loads_name loads
  lassign [list [::espalier::host::current_corner] [::espalier::host::mode_state]] current mode
  try {
    foreach corner [::espalier::host::corners] {
      ::espalier::host::set_current_corner $corner
      foreach net $nets {
        set loads [sta::net_load_pins $net]
        foreach driver [sta::net_driver_pins $net] {
          set key [list $corner [sta::pin_property $driver full_name]]
          try { uplevel 1 $script } on continue {} {}
        }
      }
    }
  } finally {
    ::espalier::host::set_current_corner $current
    ::espalier::host::restore_mode {*}$mode ;# which need not be that of the current scene
  }
}
