# The metrics and reports that flows expect of the stock steps, filled from Espalier's figures.
namespace eval ::espalier::hook {}

proc ::espalier::hook::record_engine {stock engine} {
  if {$engine ne "espalier"} { dict unset ::espalier::figures $stock }
  utl::metric engine $engine
  utl::metric engine__version [expr {$engine eq "openroad" ? [ord::openroad_version] : $::espalier::version}]
}

proc ::espalier::hook::record_figures {figures} {
  dict for {name value} $figures {
    if {[string is double -strict $value] && ![regexp -nocase {inf|nan} $value]} {
      utl::metric_float espalier__$name [expr {double($value)}]
    }
  }
  foreach name {wirelength vias} {
    if {[dict exists $figures $name]} {
      utl::metric_integer global_route__$name [expr {round([dict get $figures $name])}]
    }
  }
}

# Each incremental run of the stock router overwrites this metric with the count for its own few nets.
proc ::espalier::hook::record_vias {} {
  set vias 0
  foreach segment [split [::espalier::scratch::written grt::write_segments] \n] {
    lassign [split $segment] - - from - - to
    if {$from ne $to} { incr vias }
  }
  utl::metric_integer global_route__vias $vias
}

proc ::espalier::hook::report_cts {args} {
  if {![dict exists $::espalier::figures clock_tree_synthesis]} { return [::espalier::stock::report_cts {*}$args] }
  sta::parse_key_args report_cts args keys {-out_file} flags {}
  sta::check_argc_eq0 report_cts $args
  set lines [lmap {name title} {roots {Clock Roots} buffers {Buffers Inserted} subnets {Clock Subnets} sinks Sinks} {
    string cat "Total number of $title: " [dict get $::espalier::figures clock_tree_synthesis $name] .
  }]
  lappend lines "Cells used:"
  dict for {master count} [inserted_clock_cells] { lappend lines "  $master: $count" }
  lappend lines "Built by Espalier $::espalier::version."
  if {[info exists keys(-out_file)]} {
    set file [open $keys(-out_file) w]
    puts $file [join $lines \n]
    close $file
  } else {
    sta::report_line [join $lines \n]
  }
}

# How many of each master were inserted to drive a clock net.
proc ::espalier::hook::inserted_clock_cells {} {
  set counts [dict create]
  foreach net [[ord::get_db_block] getNets] {
    if {[$net getSigType] ne "CLOCK" || [set driver [$net getFirstOutput]] eq "NULL"} continue
    set cell [$driver getInst]
    if {[$cell getSourceType] eq "TIMING"} { dict incr counts [[$cell getMaster] getName] }
  }
  lsort -stride 2 -dictionary $counts
}
