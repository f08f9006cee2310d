# Source this file to make `clock_tree_synthesis` and `global_route` run Espalier.
#
#   ESPALIER_STEPS       any of cts, buses, route, steiner and layers, or none; cts,route by default
#   ESPALIER_CTS_ARGS    more options for the clock tree
#   ESPALIER_ROUTE_ARGS  more options for the routes
if {[namespace which ::espalier::stock::global_route] ne ""} return
source [file join [file dirname [file dirname [file normalize [file join [info script] resolve-links]]]] espalier.tcl]
source [file join $::espalier::home cts_config.tcl]
source [file join $::espalier::home stock_reports.tcl]

namespace eval ::espalier::stock {}

proc ::espalier::hook::setting {name} {
  if {[info exists ::env($name)]} { string trim $::env($name) }
}

proc ::espalier::hook::steps {} {
  set steps [regexp -all -inline {[^\s,;]+} [string tolower [setting ESPALIER_STEPS]]]
  if {$steps eq ""} { return {cts route} }
  if {$steps eq "none"} return
  foreach step $steps {
    if {$step ni {cts buses route steiner layers}} {
      ::espalier::fail 20 "ESPALIER_STEPS has \"$step\". Give any of cts, buses, route, steiner and layers,\
        or none alone."
    }
  }
  return $steps
}

# The commands of the chosen steps, in the order that they run.
proc ::espalier::hook::commands {} {
  set steps [steps]
  lmap {step command} {
    cts clock_tree_synthesis buses route_buses route global_route steiner build_steiner_trees layers assign_layers
  } {
    if {$step ni $steps} continue
    set command
  }
}

proc ::espalier::hook::route_commands {} { lsearch -all -inline -exact -not [commands] clock_tree_synthesis }

proc ::espalier::hook::extra_options {name} {
  set words [setting $name]
  if {![string is list $words]} { ::espalier::fail 21 "$name is not a Tcl list: check its quotes and braces." }
  return $words
}

proc ::espalier::hook::warn_ignored {stock options} {
  variable ignored
  set new [lmap option $options { if {[incr ignored($stock$option)] > 1} continue; set option }]
  if {$new ne ""} { ::espalier::log WARNING 22 "Ignoring what only tunes the stock $stock: [join $new {, }]." }
}

# Run `commands` in place of, or after, the stock command `stock` that was given `words`.
proc ::espalier::hook::run {stock words variable commands} {
  set extra [extra_options $variable]
  set sharing [expr {$stock eq "global_route" ? [route_commands] : $commands}]
  set results [::espalier::request hook $stock $commands $sharing [::espalier::with_names $words] $variable $extra]
  dict for {command result} $results {
    dict set ::espalier::figures $command $result
    record_figures $result
  }
}

proc ::espalier::hook::clock_tree_synthesis {args} {
  if {"cts" ni [steps]} { return [::espalier::stock::clock_tree_synthesis {*}$args] }
  run clock_tree_synthesis [list {*}$::espalier::cts_config::options {*}$args] ESPALIER_CTS_ARGS clock_tree_synthesis
}

proc ::espalier::hook::is_incremental {words} {
  expr {"-start_incremental" in $words || "-end_incremental" in $words}
}

proc ::espalier::hook::global_route {args} {
  set steps [steps]
  if {[is_incremental $args]} {
    ::espalier::stock::global_route {*}$args
    # The stock router sees none of our wires, so what it has rerouted since our last step is routed again.
    if {"-end_incremental" in $args && "route" in $steps && $::espalier::host::route_digests ne ""} {
      set words [lsearch -all -inline -exact -not $args -end_incremental]
      set figures $::espalier::figures
      run global_route [list {*}$words -incremental] ESPALIER_ROUTE_ARGS global_route
      if {[dict get $::espalier::figures global_route] eq ""} { set ::espalier::figures $figures }
    }
    return
  }
  set commands [route_commands]
  if {"route" ni $steps} {
    ::espalier::stock::global_route {*}$args
    ::espalier::guides::forget
  }
  if {$commands ne ""} { run global_route $args ESPALIER_ROUTE_ARGS $commands }
}

proc ::espalier::hook::call {command words} {
  # A step that is under way means the stock command.
  if {$::espalier::transaction::block ne ""} { return [::espalier::stock::$command {*}$words] }
  if {$command eq "report_cts"} { return [report_cts {*}$words] }
  if {"-help" in $words} {
    help $command
    if {$command in [commands]} { ::espalier::$command -help }
    return
  }
  set result [$command {*}$words]
  if {![is_incremental $words]} { record_engine $command }
  return $result
}

apply {{} {
  ::espalier::engine::prepare [::espalier::hook::commands]
  foreach command {clock_tree_synthesis global_route report_cts} {
    # The stock procedure stays in the global namespace, where its own names resolve.
    rename ::$command ::espalier_stock_$command
    interp alias {} ::espalier::stock::$command {} ::espalier_stock_$command
    proc ::$command {args} "::espalier::hook::call $command \$args"
  }
}}
