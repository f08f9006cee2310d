# The public commands. The engine checks their options, so that each is declared in one place.
namespace eval ::espalier {
  # Each step's figures from its last run.
  variable figures [dict create]
}

# Run a request of the engine's. The engine opens the transaction once it has checked the options, and it ends here.
# Returns {done result} or {declined details}.
proc ::espalier::request {args} {
  host::require_commands
  try {
    lassign [engine::ask $args] outcome text
    if {$outcome eq "done"} { transaction::commit }
    # Whoever interrupts a step wants it to stop, and no more.
    if {![string match *SIGINT* $text]} { recording::rescue }
  } finally {
    recording::release
    transaction::rollback
  }
  if {$outcome eq "failed"} { fail {*}$text }
  list $outcome $text
}

# `words` with the objects that get_nets, get_lib_cells and the like return replaced by their names.
proc ::espalier::with_names {words} {
  lmap word $words {
    if {[regexp {^(_[0-9a-f]+_p_\w+\s*)+$} $word]} {
      set word [lmap object $word {
        switch -glob -- $object {
          *_p_odb__* { $object getName }
          *Cell - *Library { get_name $object }
          default { get_full_name $object }
        }
      }]
    }
    set word
  }
}

proc ::espalier::run {command words} {
  variable figures
  lassign [request command $command {*}[with_names $words]] - result
  if {$result ne ""} { dict set figures $command $result }
  return $result
}

apply {{} {
  foreach command {clock_tree_synthesis repair_timing route_buses global_route build_steiner_trees assign_layers
    detailed_route report write_result spread_wires report_yield report_density report_litho report_masks} {
    proc ::espalier::$command {args} "run $command \$args"
    set ::sta::cmd_args(espalier::$command) {[-help] [options]}
  }
}}
