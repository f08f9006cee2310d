# Newer OpenROAD keeps CTS options between commands, with `set_cts_config`. The hook follows them as Tcl options.
namespace eval ::espalier::cts_config {
  variable options [dict create]
}

proc ::espalier::cts_config::note_set {call code args} {
  variable options
  if {$code == 0} { dict for {name value} [lrange $call 1 end] { dict set options $name $value } }
}

proc ::espalier::cts_config::note_reset {call code args} {
  variable options
  if {$code != 0} return
  set names [lrange $call 1 end]
  # These two are one setting.
  if {[lsearch $names -clock_buffer_*] >= 0} { lappend names -clock_buffer_string -clock_buffer_footprint }
  set options [expr {$names eq "" ? {} : [dict remove $options {*}$names]}]
}

# What was set before the hook was sourced shows only by differing from the default.
proc ::espalier::cts_config::note_earlier {} {
  variable options
  foreach {name getter default} {
    -buf_list                      cts::get_buffer_list                   ""
    -root_buf                      cts::get_root_buffer                   ""
    -library                       cts::get_library                       ""
    -skip_nets                     cts::get_skip_nets                     ""
    -apply_ndr                     cts::get_ndr_strategy                  half
    -sink_clustering_size          cts::get_sink_clustering_size          30
    -sink_clustering_max_diameter  cts::get_sink_clustering_max_diameter  50
    -macro_clustering_size         cts::get_macro_clustering_size         4
    -macro_clustering_max_diameter cts::get_macro_clustering_max_diameter 50
    -clock_buffer_string           rsz::get_clock_buffer_string_cmd       ""
    -clock_buffer_footprint        rsz::get_clock_buffer_footprint_cmd    ""
  } {
    if {[namespace which ::$getter] eq ""} continue
    set value [string trim [::$getter]]
    if {$name eq "-apply_ndr"} { set value [string tolower $value] }
    if {$value != $default} { dict set options $name $value }
  }
}

if {[namespace which ::set_cts_config] ne ""} {
  ::espalier::cts_config::note_earlier
  trace add execution ::set_cts_config leave ::espalier::cts_config::note_set
  trace add execution ::reset_cts_config leave ::espalier::cts_config::note_reset
}
