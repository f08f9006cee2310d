# Source this file to make `clock_tree_synthesis`, `repair_timing`, `global_route` and `detailed_route` run Espalier.
#
#   ESPALIER_STEPS       any of cts, repair, buses, route, steiner, layers and detail, or none;
#                        cts,repair,route,detail by default
#   ESPALIER_CTS_ARGS    more options for the clock tree
#   ESPALIER_ROUTE_ARGS  more options for the routes
#   ESPALIER_REPAIR_ARGS more options for timing repair
#   ESPALIER_DETAIL_ARGS more options for detailed routing
if {[namespace which ::espalier::stock::global_route] ne ""} return
source [file join [file dirname [file dirname [file normalize [file join [info script] resolve-links]]]] espalier.tcl]
source [file join $::espalier::home cts_config.tcl]
source [file join $::espalier::home legalisation.tcl]
source [file join $::espalier::home stock_reports.tcl]

namespace eval ::espalier::stock {}
set ::espalier::hook::is_incremental 0

proc ::espalier::hook::setting {name} {
  if {[info exists ::env($name)]} { string trim $::env($name) }
}

proc ::espalier::hook::named_steps {} { regexp -all -inline {[^\s,;]+} [string tolower [setting ESPALIER_STEPS]] }

proc ::espalier::hook::steps {} {
  set steps [named_steps]
  if {$steps eq ""} { return {cts repair route detail} }
  if {$steps eq "none"} return
  foreach step $steps {
    if {$step ni {cts repair buses route steiner layers detail}} {
      ::espalier::fail 20 "ESPALIER_STEPS has \"$step\". Give any of cts, repair, buses, route, steiner, layers and\
        detail, or none alone."
    }
  }
  return $steps
}

# The commands of the chosen steps, in the order that they run.
proc ::espalier::hook::commands {} {
  set steps [steps]
  lmap {step command} {
    cts clock_tree_synthesis repair repair_timing buses route_buses route global_route
    steiner build_steiner_trees layers assign_layers detail detailed_route
  } {
    if {$step ni $steps} continue
    set command
  }
}

proc ::espalier::hook::route_commands {} { lsearch -all -inline -regexp -not [commands] {^(clock|repair|detailed)_} }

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

# The part of the stock procedure that names its options. Its help leaves some out.
proc ::espalier::hook::stock_usage {stock} {
  regexp -inline {parse_key_args.*?flags\s*\{.*?\}} [info body ::espalier_stock_$stock]
}

# Run `commands` in place of, or after, the stock command `stock` that was given `words`.
# Returns whether they ran: a design that one of them declines is left to the stock command.
proc ::espalier::hook::run {stock words variable commands {stock_ran 0}} {
  set extra [extra_options $variable]
  set sharing [expr {$stock eq "global_route" ? [route_commands] : $commands}]
  set settings [::espalier::with_names [::espalier::cts_config::settings $stock]]
  # Where nobody asked for our wires, they are kept only if they are known to be clean.
  if {$stock eq "detailed_route" && [named_steps] eq ""} { lappend settings -finish instead }
  lassign [::espalier::request hook $stock $variable $commands $sharing $settings [::espalier::with_names $words] $extra] \
    outcome results
  if {$outcome eq "declined"} {
    hand_over $stock $stock_ran {*}$results
    return 0
  }
  dict for {command result} $results {
    dict set ::espalier::figures $command $result
    record_figures $result
  }
  return 1
}

proc ::espalier::hook::hand_over {stock stock_ran reason words lost} {
  if {$stock_ran} {
    ::espalier::log WARNING 550 "Keeping the result of the stock $stock. $reason"
  } else {
    set without [expr {$lost eq "" ? "" : ", without [join $lost {, }]"}]
    ::espalier::log WARNING 550 "Handing this step to the stock $stock$without. $reason"
    ::espalier::stock::$stock {*}$words
  }
  if {$stock eq "global_route"} disown_routes
}

# The routes are the stock router's, so its incremental calls and the detailed router get no help.
proc ::espalier::hook::disown_routes {} {
  set ::espalier::host::route_digests ""
  ::espalier::guides::forget
}

# This and `global_route` return who did the step: "espalier", "openroad", or "openroad+espalier" when we improved the
# stock result.
proc ::espalier::hook::clock_tree_synthesis {args} {
  if {"cts" ni [steps]} {
    ::espalier::stock::clock_tree_synthesis {*}$args
    return openroad
  }
  set ran [run clock_tree_synthesis $args ESPALIER_CTS_ARGS clock_tree_synthesis]
  expr {$ran ? "espalier" : "openroad"}
}

# Returns what the stock command does: whether anything changed. Hold that is left may be on nets that only it can edit.
proc ::espalier::hook::repair_timing {args} {
  # Between -start_incremental and -end_incremental, the stock router holds the routes.
  if {"repair" ni [steps] || ![has_clock_tree] || $::espalier::hook::is_incremental} { return [::espalier::stock::repair_timing {*}$args] }
  if {![run repair_timing $args ESPALIER_REPAIR_ARGS repair_timing]} { return 1 }
  set figures [dict get $::espalier::figures repair_timing]
  if {[dict get $figures hold_failures]} {
    ::espalier::log INFO 1014 "Handing the hold failures that are left to the stock repair_timing."
    ::espalier::stock::repair_timing {*}[hold_words $args]
    return 1
  }
  expr {1 in [lmap name {resized buffers_added buffers_removed moved reconnected} { expr {[dict get $figures $name] > 0} }]}
}

# Of a call's words, those that bear on the stock repair of hold. A margin may have had a unit.
proc ::espalier::hook::hold_words {words} {
  set kept [list -hold {*}[lsearch -all -inline -regexp $words {^-(allow_setup_violations|match_cell_footprint|verbose)$}]]
  foreach option {-hold_margin -setup_margin -slack_margin -max_buffer_percent -max_utilization -max_passes} {
    if {[set at [lsearch -exact $words $option]] < 0} continue
    if {[regexp -nocase {^(.*\d) ?([fpnu])s$} [set value [lindex $words $at+1]] - number prefix]} {
      set value [sta::time_sta_ui [expr {$number * [dict get {f 1e-15 p 1e-12 n 1e-9 u 1e-6} [string tolower $prefix]]}]]
    }
    lappend kept $option $value
  }
  return $kept
}

# Flows also repair timing before there is a tree, which is not this step's work.
proc ::espalier::hook::has_clock_tree {} {
  expr {[ord::get_db_block] ne "NULL" && [sta::network_is_linked] && 1 in [lmap clock [all_clocks] { $clock is_propagated }]}
}

proc ::espalier::hook::global_route {args} {
  set commands [route_commands]
  if {"route" in [steps]} {
    return [expr {[run global_route $args ESPALIER_ROUTE_ARGS $commands] ? "espalier" : "openroad"}]
  }
  ::espalier::stock::global_route {*}$args
  disown_routes
  expr {$commands ne "" && [run global_route $args ESPALIER_ROUTE_ARGS $commands 1] ? "openroad+espalier" : "openroad"}
}

proc ::espalier::hook::detailed_route {args} {
  if {"detail" ni [steps] || "-single_step_dr" in $args} { return [::espalier::stock::detailed_route {*}$args] }
  run detailed_route $args ESPALIER_DETAIL_ARGS detailed_route
  return
}

# The stock router sees none of our wires, so what it has rerouted since our last step is routed again.
proc ::espalier::hook::route_incrementally {words} {
  variable is_incremental [expr {"-end_incremental" ni $words}]
  set is_ours [has_our_routes]
  if {$is_ours} { ::espalier::legalisation::[expr {"-end_incremental" in $words ? "recover" : "watch"}] }
  ::espalier::stock::global_route {*}$words
  if {"-end_incremental" ni $words || !$is_ours} return
  route_again {*}[lsearch -all -inline -exact -not $words -end_incremental] -incremental
}

proc ::espalier::hook::has_our_routes {} { expr {"route" in [steps] && $::espalier::host::route_digests ne ""} }

# A run that changes nothing leaves the last figures.
proc ::espalier::hook::route_again {args} {
  set figures $::espalier::figures
  set ran [run global_route $args ESPALIER_ROUTE_ARGS global_route 1]
  if {$ran && [dict get $::espalier::figures global_route] eq ""} { set ::espalier::figures $figures }
  return
}

# The move `reroute` of repair_timing asks the stock router for a net's resistance, which it knows only of routes that it
# made. It passes over ours, so we make that move afterwards.
proc ::espalier::hook::after_repair_timing {call code args} {
  if {$code != 0 || ![regexp -nocase {\mreroute\M} $call] || ![has_our_routes]} return
  if {$::espalier::transaction::block ne "" || $::espalier::parasitics::source ne "global_routing"} return
  route_again -incremental
  if {[has_our_routes]} { route_again -worst_paths }
}

# OpenROAD takes the start of an option for the whole.
proc ::espalier::hook::whole_flag {word} {
  foreach flag {-start_incremental -end_incremental} {
    if {[string length $word] > 2 && [string first $word $flag] == 0} { return $flag }
  }
  return $word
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
  if {$command in {repair_timing detailed_route}} { return [$command {*}$words] }
  set words [lmap word $words { whole_flag $word }]
  if {"-start_incremental" in $words || "-end_incremental" in $words} { return [route_incrementally $words] }
  record_engine $command [$command {*}$words]
  return
}

apply {{} {
  ::espalier::engine::prepare [::espalier::hook::commands]
  ::espalier::cts_config::follow
  foreach command {clock_tree_synthesis repair_timing global_route detailed_route report_cts} {
    # The stock procedure stays in the global namespace, where its own names resolve.
    rename ::$command ::espalier_stock_$command
    interp alias {} ::espalier::stock::$command {} ::espalier_stock_$command
    proc ::$command {args} "::espalier::hook::call $command \$args"
  }
  trace add execution ::repair_timing leave ::espalier::hook::after_repair_timing
}}
