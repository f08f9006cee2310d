# Every difference between OpenROAD's builds. Each proc here works on all of them, from September 2025 on, and tells
# them apart by what they offer, never by version. No other file asks what the build has.
namespace eval espalier::host {
  # What the procs here cannot do without. Of the commands that "|" joins, one is enough.
  variable versioned_commands {
    sta::corners|sta::scenes sta::cmd_corner|sta::cmd_scene sta::set_cmd_corner|sta::set_cmd_scene
    sta::Vertex_slack|sta::vertex_worst_slack_path sta::Vertex_arrival|sta::find_timing_cmd
    sta::Vertex_slew_corner|sta::Vertex_slew sta::startpoints|sta::get_port_pin sta::find_path_ends sta::make_exception_to
    sta::disabled_edges_sorted
    sta::report_fanout_limit_short|sta::network_leaf_pin_count odb::dbDatabase_commitEco detailed_placement
  }
}

proc espalier::host::has {command} { expr {[namespace which ::$command] ne ""} }

proc espalier::host::timer_has {command} { has sta::$command }

# The flag of a command that matches a pattern, if it has one.
proc espalier::host::flag_of {command pattern} { regexp -inline -- $pattern $::sta::cmd_args($command) }

proc espalier::host::has_modes {} { timer_has cmd_mode_name }

# Whether there is set_cts_config, and this getter of one of its settings.
proc espalier::host::has_cts_config {{getter set_cts_config}} { expr {[has set_cts_config] && [has $getter]} }

# The variables that steer this timer.
proc espalier::host::timer_variables {} {
  lmap name {
    crpr_enabled crpr_mode cond_default_arcs_enabled gated_clock_checks_enabled clock_through_tristate_enabled
    internal_bidirect_instance_paths_enabled bidirect_net_paths_enabled preset_clear_arcs_enabled
    recovery_removal_checks_enabled dynamic_loop_breaking input_port_default_clock propagate_all_clocks
    propagate_gated_clock_enable report_default_digits
  } {
    if {![info exists ::sta_$name]} continue
    string cat ::sta_$name
  }
}

# The timer's corners, which OpenSTA 3 calls scenes; after `enter_mode`, those of one mode.
proc espalier::host::corners {} {
  if {$::espalier::host::mode_scenes ne ""} { return $::espalier::host::mode_scenes }
  if {[timer_has scenes]} { sta::scenes } else { sta::corners }
}

proc espalier::host::current_corner {} {
  if {[timer_has cmd_scene]} { sta::cmd_scene } else { sta::cmd_corner }
}

proc espalier::host::set_current_corner {corner} {
  if {[timer_has cmd_scene]} { sta::set_cmd_scene $corner } else { sta::set_cmd_corner $corner }
}

# Until July 2026 a scene was its own name.
proc espalier::host::corner_name {corner} {
  if {[timer_has scene_property]} { return [sta::scene_property $corner name] }
  if {[timer_has scenes]} { return $corner }
  $corner name
}

# {analysis clock edge role exceptions} from the text of a tag. Analysis 2c is corner c early, and 2c + 1 late.
# It is negative for a path of another mode than the one that was entered.
proc espalier::host::parse_tag {text} {
  set syntax [string cat {^\d+ (\S+) (?:[v^] ?)?(min|max)(?:/(\d+))? } \
    {(?:unclocked|((?:(?! [v^](?: |$)).)+) ([v^]))(?: \(([^)]*)\))?} \
    {(?: clk_src \S+)?(?: crpr_pin \S+(?: min| max)?)?(?: input \S+)?(?: segment_start)?(.*)$}]
  if {![regexp $syntax $text - scene side analysis clock edge role exceptions]} {
    error "this OpenROAD's timer describes a path in an unknown way: $text"
  }
  if {$analysis eq ""} { set analysis [expr {2 * [lsearch -exact [corner_names] $scene] + ($side eq "max")}] }
  list $analysis $clock [expr {$edge eq "v" ? "fall" : "rise"}] $role $exceptions
}

# A vertex's worst slack in seconds, for the side min or max. It is 1e30 where no constrained path passes.
# Call sta::find_requireds first.
if {[espalier::host::timer_has Vertex_slack]} {
  interp alias {} espalier::host::vertex_slack {} sta::Vertex_slack
} else {
  interp alias {} espalier::host::vertex_slack {} espalier::host::worst_path_slack
}

proc espalier::host::worst_path_slack {vertex side} {
  set path [sta::vertex_worst_slack_path $vertex $side]
  expr {$path eq "NULL" ? 1e30 : [sta::Path_slack $path]}
}

# Older timers give a vertex's times for one clock edge, in every analysis, with one call.
proc espalier::host::has_times_by_clock {} { timer_has Vertex_arrivals_clk }
interp alias {} espalier::host::clock_arrivals {} sta::Vertex_arrivals_clk
interp alias {} espalier::host::clock_requireds {} sta::Vertex_requireds_clk

# A vertex's late slew in seconds. OpenSTA 3 gives only that of the worst corner.
proc espalier::host::vertex_slew {vertex edge corner} {
  if {[timer_has Vertex_slew_corner]} { return [sta::Vertex_slew_corner $vertex $edge $corner max] }
  sta::Vertex_slew $vertex $edge max
}

# Bring these vertices' arrivals up to date. Before OpenSTA 3, the timer need search no further than them.
proc espalier::host::find_arrivals {vertices} {
  if {![timer_has Vertex_arrival]} { return [sta::find_timing_cmd 0] }
  foreach vertex $vertices { sta::Vertex_arrival $vertex max }
}

proc espalier::host::start_pins {} {
  if {[timer_has startpoints]} { return [sta::startpoints] }
  set pins [concat [lmap port [all_inputs] { sta::get_port_pin $port }] [all_registers -clock_pins]]
  foreach clock [all_clocks] { lappend pins {*}[$clock sources] }
  lmap pin [lsort -unique $pins] { if {[$pin vertices] eq ""} continue; set pin }
}

# The newest timers join a -reference_pin to its input port by an edge, and crash when they ask if that one is disabled.
proc espalier::host::edges_switched_off {} {
  if {[set skipped [reference_edges]] eq ""} { return [sta::disabled_edges_sorted] }
  set edges [concat {*}[lmap vertex [drain [sta::vertex_iterator]] { drain [$vertex out_edge_iterator] }]]
  lmap edge $edges {
    if {$edge in $skipped} continue
    if {1 ni [lmap cause {constant constraint loop cond_default preset_clear} { $edge is_disabled_$cause }]} continue
    set edge
  }
}

proc espalier::host::reference_edges {} {
  if {![timer_has scenes]} return
  sta::worst_slack_cmd max ;# makes them
  set vertices [concat {*}[lmap port [all_inputs] { [sta::get_port_pin $port] vertices }]]
  set edges [concat {*}[lmap vertex $vertices { drain [$vertex in_edge_iterator] }]]
  lmap edge $edges { if {[$edge role] eq "wire"} continue; set edge }
}

# Unlike find_timing_paths, this does not warn of each pin where nothing is checked.
proc espalier::host::worst_paths_to {pins} {
  set corners [expr {[timer_has scenes] ? [corners] : "NULL"}]
  set to [sta::make_exception_to $pins {} {} rise_fall rise_fall]
  # A flag for unique edges came in November 2025, and only the count of arguments tells.
  foreach unique {{0 0} 0} {
    set search [list NULL {} $to 0 $corners min_max [llength $pins] 1 {*}$unique -1e30 1e30 0 {} 1 1 1 1 1 1]
    if {![catch {sta::find_path_ends {*}$search} ends]} { return $ends }
    if {![regexp {^Wrong (number of|#) arg} $ends]} break
  }
  error $ends
}

# The pin's name, limit and value for each breach of a limit: -max_slew or -max_capacitance.
proc espalier::host::breach_rows {check} {
  if {![timer_has scenes] || $check ne "-max_capacitance"} { return [violated_rows $check -violators] }
  # OpenSTA 3 leaves a load out of its violators until it is 1 fF over, but still lists it among the worst.
  set count 64
  while {[llength [set rows [violated_rows $check -max_count $count]]] == 3 * $count} { set count [expr {8 * $count}] }
  return $rows
}

proc espalier::host::violated_rows {args} {
  set report [::espalier::captured { report_check_types {*}$args -digits 6 }]
  concat {*}[lmap {- name limit value} [regexp -all -inline -line {^(\S+) +([\d.]+) +([\d.]+) +\S+ \(VIOLATED} $report] {
    list $name $limit $value
  }]
}

# The timer adds up the load on a net with several drivers once, and never again while its graph lasts.
# In OpenSTA 3, network_changed drops the constraints too.
proc espalier::host::rebuild_timing_graph {} {
  set rebuild [expr {[timer_has scenes] ? "sta::network_changed_non_sdc" : "sta::network_changed"}]
  if {![has $rebuild]} return
  espalier::on_undo $rebuild
  $rebuild
  estimate_parasitics -placement
}

# A port's limit on fanout, which the written SDC lacks if the design has one too.
proc espalier::host::port_fanout_limit {name} {
  set pin [lindex [timer_pins [list $name]] 0]
  if {[timer_has report_fanout_limit_short]} {
    sta::check_fanout_limits NULL 1 max ;# makes the checker
    return [reported_limit sta::report_fanout_limit_short $pin max]
  }
  # OpenSTA 3 reports only all pins at once, and none on an ideal clock.
  if {[set limit [listed_fanout_limit $pin]] ne "inf"} { return $limit }
  sta::set_propagated_clock_pin_cmd $pin
  try { listed_fanout_limit $pin } finally { sta::unset_propagated_clock_pin_cmd $pin }
}

proc espalier::host::listed_fanout_limit {pin} {
  set count [sta::network_leaf_pin_count]
  set report [::espalier::captured { report_check_types -max_fanout -max_count $count -no_line_splits }]
  foreach {- name limit} [regexp -all -inline -line {^(\S+) +(\d[\d.]*) +\d} $report] {
    if {$name eq [get_full_name $pin]} { return $limit }
  }
  return inf
}

# Legalise the placement, or fail. Since April 2026 the default legaliser only warns of overlaps that it leaves
# (DPL-0701). The older one then moves those cells alone, and fails if it cannot.
proc espalier::host::legalise {} {
  detailed_placement
  if {[set older [flag_of detailed_placement {-use_(?:old_diamond|diamond_legalizer)}]] ne ""} { detailed_placement $older }
}

# Apply a global connection rule to one cell. Newer builds must be told to override what an earlier rule connected.
proc espalier::host::apply_supply_rule {rule inst} {
  if {[catch {$rule connect $inst 1}]} { $rule connect $inst }
}

# Whether the stock router counts a layer's tracks as they lie. Older ones space them for vias.
proc espalier::host::counts_tracks {} { has grt::start_incremental }

# Whether the detailed router's grid may end at the top routing layer, as it has since June 2026. No call tells, and
# OpenSTA 3 came a little earlier.
proc espalier::host::trims_detail_grid {} { timer_has scenes }

# The least area of a shape on a layer, in square microns. Since June 2026 the database has it in its own units.
proc espalier::host::least_area {layer} {
  set area [expr {[$layer hasArea] ? [$layer getArea] : 0}]
  if {![string is entier $area]} { return $area }
  expr {double($area) / [[ord::get_db_tech] getDbUnitsPerMicron] ** 2}
}

# A count of tracks from the g-cell grid. Older builds return a pointer to a byte, which Tcl has no call to read. A point's
# x starts at the same place.
proc espalier::host::track_count {count} {
  if {[string is double $count]} { return [expr {int($count)}] }
  expr {[odb::Point_getX [string map {uint8_t odb__Point} $count]] & 0xff}
}

# Older builds replay a journal on commit, and newer ones stack journals. An empty one on top suits both.
proc espalier::host::commit_journal {block} {
  odb::dbDatabase_beginEco $block
  odb::dbDatabase_endEco $block
  foreach journal {empty ours} { odb::dbDatabase_commitEco $block }
}
