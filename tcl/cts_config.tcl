# The stock settings that outlive a command. The hook follows them, and gives them to a step as options.
namespace eval ::espalier::cts_config {
  # From `set_cts_config`, which newer builds have.
  variable options [dict create]
  # From `configure_cts_characterization`, as given. No build can say what it was given before the hook was sourced.
  variable characterization [dict create]
  # From `set_global_routing_random`.
  variable routing [dict create]
  # Each setting of `set_cts_config`, its getter, and what that gives in some build if nobody has set it.
  variable getters {
    -apply_ndr                        cts::get_ndr_strategy                  half
    -branching_point_buffers_distance cts::get_branching_buffers_distance    240
    -buf_list                         cts::get_buffer_list                   {{}}
    -clock_buffer_footprint           rsz::get_clock_buffer_footprint_cmd    {{}}
    -clock_buffer_string              rsz::get_clock_buffer_string_cmd       {{}}
    -clustering_exponent              cts::get_clustering_exponent           4
    -clustering_unbalance_ratio       cts::get_clustering_unbalance_ratio    0.6
    -delay_buffer_derate              cts::get_delay_buffer_derate           1
    -distance_between_buffers         cts::get_distance_between_buffers      100
    -library                          cts::get_library                       {{}}
    -macro_clustering_max_diameter    cts::get_macro_clustering_max_diameter 50
    -macro_clustering_size            cts::get_macro_clustering_size         4
    -num_static_layers                cts::get_num_static_layers             0
    -root_buf                         cts::get_root_buffer                   {{}}
    -sink_buffer_max_cap_derate       cts::get_sink_buffer_max_cap_derate    0.01
    -sink_clustering_levels           cts::get_sink_clustering_levels        0
    -sink_clustering_max_diameter     cts::get_sink_clustering_max_diameter  50
    -sink_clustering_size             cts::get_sink_clustering_size          {20 30}
    -skip_nets                        cts::get_skip_nets                     {{}}
    -tree_buf                         cts::get_tree_buf                      {{}}
    -wire_unit                        cts::get_wire_unit                     0
  }
}

# The options that stand for the settings of the stock command `stock`.
proc ::espalier::cts_config::settings {stock} {
  variable options
  variable characterization
  variable routing
  if {$stock eq "global_route"} { return $routing }
  if {$stock in {repair_timing detailed_route}} return
  set settings $options
  dict for {name value} $characterization {
    switch -- $name {
      -max_slew { lappend settings {*}[limit -max_transition $value time 1e-6 1e12 ps] }
      -max_cap { lappend settings {*}[limit -max_capacitance $value capacitance 1e-9 1e15 fF] }
      default { lappend settings $name $value }
    }
  }
  return $settings
}

# The stock code takes these limits in seconds and farads, as LibreLane gives them, and 0 for none. Its manual says that
# they are in the library's units, and a value that is `absurd` in the former was meant in those.
proc ::espalier::cts_config::limit {option value quantity absurd scale unit} {
  if {$value <= 0} return
  if {$value >= $absurd} { set value [sta::${quantity}_ui_sta $value] }
  list $option [format %.6g%s [expr {$value * $scale}] $unit]
}

# As OpenROAD does, take a unique prefix for an option.
proc ::espalier::cts_config::full_name {word} {
  variable getters
  set name [tcl::prefix match -error {} [lmap {name - -} $getters { set name }] $word]
  expr {$name eq "" ? $word : $name}
}

proc ::espalier::cts_config::note_set {call code args} {
  variable options
  if {$code != 0} return
  foreach {word value} [lrange $call 1 end] {
    if {[set name [full_name $word]] eq "-skip_nets"} {
      foreach net [get_nets -quiet $value] { dict lappend options $name [get_full_name $net] }
    } else {
      dict set options $name $value
    }
  }
}

proc ::espalier::cts_config::note_reset {call code args} {
  variable options
  if {$code != 0} return
  set names [lmap word [lrange $call 1 end] { full_name $word }]
  # These two are one setting.
  if {[lsearch $names -clock_buffer_*] >= 0} { lappend names -clock_buffer_string -clock_buffer_footprint }
  set options [expr {$names eq "" ? {} : [dict remove $options {*}$names]}]
}

# What was set before the hook was sourced shows only by differing from the default.
proc ::espalier::cts_config::note_earlier {} {
  variable getters
  variable options
  foreach {name getter defaults} $getters {
    if {![::espalier::host::has_cts_config $getter]} continue
    if {[string match *distance* $name]} {
      if {[ord::get_db_block] eq "NULL"} continue
      set value [distance $getter]
    } else {
      set value [string trim [::$getter]]
    }
    if {$name eq "-apply_ndr"} { set value [string tolower $value] }
    if {[string is double -strict $value]} { set value [format %.6g $value] }
    if {$value ni $defaults || ([llength $defaults] > 1 && ![is_default $name $getter])} {
      # The getters join names with spaces, and quote nothing.
      dict set options $name [expr {[regexp {_(list|buf|nets)$} $name] ? [split $value] : $value}]
    }
  }
}

proc ::espalier::cts_config::distance {getter} {
  cts::set_db_unit 0
  try { ord::dbu_to_microns [::$getter] } finally { cts::set_db_unit 1 }
}

# Builds differ in this setting's default, so this one is asked. A reset would alter what the stock step does.
proc ::espalier::cts_config::is_default {name getter} {
  if {"cts" ni [::espalier::hook::steps]} { return 1 }
  set value [::$getter]
  suppress_message CTS 226 ;# that the setting was removed
  try { reset_cts_config $name } finally { unsuppress_message CTS 226 }
  if {[::$getter] == $value} { return 1 }
  set_cts_config $name $value
  return 0
}

proc ::espalier::cts_config::follow {} {
  if {[::espalier::host::has_cts_config]} {
    note_earlier
    trace add execution ::set_cts_config leave ::espalier::cts_config::note_set
    trace add execution ::reset_cts_config leave ::espalier::cts_config::note_reset
  }
  foreach {setter table name} {
    cts::set_max_char_slew    characterization -max_slew
    cts::set_max_char_cap     characterization -max_cap
    cts::set_slew_steps       characterization -slew_steps
    cts::set_cap_steps        characterization -cap_steps
    set_global_routing_random routing          -random
  } {
    trace add execution ::$setter leave [list apply {{table name call code args} {
      if {$code == 0} { dict set ::espalier::cts_config::$table $name [lindex $call end] }
    }} $table $name]
  }
}
