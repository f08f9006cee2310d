# Several modes, which OpenSTA 3 has. Its commands see the constraints of one mode, and so do our procs as they are
# written. Here those that matter are made to answer for all. This file must be sourced last.
namespace eval espalier::host {
  variable mode_scenes {} ;# those of the mode that was entered, if one was
}

# The scenes of each mode that has any, by name. Empty if the current mode is the only one, as on older builds.
proc espalier::host::modes {} {
  if {![has_modes]} return
  set modes {}
  keeping_mode {
    foreach scene [sta::scenes] {
      sta::set_cmd_scene $scene
      dict lappend modes [sta::cmd_mode_name] $scene
    }
  }
  if {[dict keys $modes] ne [list [sta::cmd_mode_name]]} { return $modes }
}

proc espalier::host::keeping_mode {script} {
  set before [mode_state]
  try { uplevel 1 $script } finally { restore_mode {*}$before }
}

proc espalier::host::mode_state {} {
  if {[has_modes]} { list [sta::cmd_scene] [sta::cmd_mode_name] $::espalier::host::mode_scenes }
}

proc espalier::host::restore_mode {{scene ""} {mode ""} {scenes ""}} {
  if {![has_modes]} return
  sta::set_cmd_scene $scene
  if {[sta::cmd_mode_name] ne $mode} { sta::set_cmd_mode $mode }
  set ::espalier::host::mode_scenes $scenes
}

# Until `restore_mode`, there is only the mode that has these scenes, and they are the corners.
proc espalier::host::enter_mode {scenes} {
  if {[has_modes]} { sta::set_cmd_scene [lindex $scenes 0] }
  set ::espalier::host::mode_scenes $scenes
}

# A command that runs `command` in the mode that is current now.
proc espalier::host::in_this_mode {args} {
  list apply {{state command} { keeping_mode { restore_mode {*}$state; uplevel #0 $command } } ::espalier::host} \
    [mode_state] $args
}

# The result of a command in each mode, or in the one that was entered.
proc espalier::host::in_each_mode {args} {
  if {$::espalier::host::mode_scenes ne "" || [set modes [modes]] eq ""} { return [list [{*}$args]] }
  keeping_mode {
    lmap scenes [dict values $modes] {
      enter_mode $scenes
      {*}$args
    }
  }
}

# Lists are joined, and an arc is off only if every mode has it off.
if {[espalier::host::has_modes]} {
  apply {{} {
    foreach {combine names} {
      concat {clock_sources timer_clocks sdc_statements propagate_clocks idealise_clocks unset_pin_latencies
        route_mark_clock_nets repair_clock_net_names}
      ::tcl::mathfunc::min {is_off}
    } {
      foreach name $names {
        rename $name ${name}_in_mode
        proc $name {args} "$combine {*}\[in_each_mode ${name}_in_mode {*}\$args\]"
      }
    }
  } ::espalier::host}
}
