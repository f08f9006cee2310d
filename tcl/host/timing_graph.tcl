# What an SDF file leaves out of the timer's graph: the sense of each arc, the arcs that are off, and where paths
# start and end.
namespace eval espalier::host {
  variable sdf_roles {combinational {tristate enable} {Reg Clk to Q} {Reg Set/Clr} {Latch En to Q} {Latch D to Q}}
  variable launch_roles {{Reg Clk to Q} {Latch En to Q}}
}

proc espalier::host::drain {iterator} {
  set items {}
  while {[$iterator has_next]} { lappend items [$iterator next] }
  $iterator finish
  return $items
}

# Whether data goes through an edge. A latch's time borrowing is already in the timer's arrival at its output.
proc espalier::host::carries_data {role} {
  expr {$role in {combinational {tristate enable} {tristate disable}}
    || ($role eq "Reg Set/Clr" && [sta::preset_clr_arcs_enabled])}
}

# A bit for each pair of transitions that an edge joins: 1 rise to rise, 2 rise to fall, 4 fall to rise, 8 fall to fall.
proc espalier::host::transition_bit {arc} {
  expr {1 << (2 * ([$arc from_edge] in {v 10}) + ([$arc to_edge] in {v 10 Z0 1Z}))}
}

proc espalier::host::transition_bits {edge} {
  tcl::mathop::| {*}[lmap arc [$edge timing_arcs] { transition_bit $arc }]
}

# The edges of one instance, which stand for those of every instance of its cell: {listed unlisted}.
# `listed` has {cell from to position transitions} for each that SDF lists. It has no arc from one output to another,
# and only one of the two that lead a non-unate cell's output the same way; `unlisted` has {from position} for those.
proc espalier::host::cell_edges {instance} {
  variable sdf_roles
  lassign {} listed unlisted
  foreach pin [drain [$instance pin_iterator]] {
    foreach vertex [lrange [$pin vertices] 0 0] {
      lassign {-1 -1} position sdf_position
      foreach edge [drain [$vertex out_edge_iterator]] {
        if {[$edge role] eq "wire"} continue
        incr position
        set bits [expr {[carries_data [$edge role]] ? [transition_bits $edge] : 0}]
        set in_sdf [expr {[$pin is_load] && [$edge role] in $sdf_roles}]
        if {$bits && (!$in_sdf || $bits & $bits >> 2)} {
          lappend unlisted [$pin port_name] $position
          set bits 0
        }
        if {$in_sdf} {
          lappend listed [list [get_name [$instance cell]] [$pin port_name] [[$edge to_pin] port_name] \
            [incr sdf_position] $bits]
        }
      }
    }
  }
  list $listed $unlisted
}

# The arcs of one of a pin's edges, as {from from_is_driver to is_off transition early late ...} with delays for each corner.
proc espalier::host::edge_arcs {pin position corners} {
  set edges [drain [[lindex [$pin vertices] 0] out_edge_iterator]]
  set edge [lindex [lmap edge $edges { if {[$edge role] eq "wire"} continue; set edge }] $position]
  if {$edge eq "" || [$edge is_disabled_cond_default]} return
  set ends [list [sta::pin_property $pin full_name] [expr {![$pin is_load]}] [sta::pin_property [$edge to_pin] full_name]]
  lappend ends [expr {[is_off $edge] || [$edge is_disabled_loop]}]
  lmap arc [$edge timing_arcs] {
    set row [list {*}$ends [transition_bit $arc]]
    foreach corner $corners { lappend row [$edge arc_delay $arc $corner min] [$edge arc_delay $arc $corner max] }
    set row
  }
}

# {listed unlisted}: the edges of each cell in use, and the arcs of each instance that SDF does not list.
proc espalier::host::design_edges {} {
  lassign [list {} {} [corners]] listed arcs corners
  foreach instance [sta::network_leaf_instances] {
    set cell [sta::Instance_liberty_cell $instance]
    if {![info exists unlisted($cell)]} {
      lassign [cell_edges $instance] edges unlisted($cell)
      lappend listed {*}$edges
    }
    foreach {port position} $unlisted($cell) {
      lappend arcs {*}[edge_arcs [$instance find_pin $port] $position $corners]
    }
  }
  list $listed $arcs
}

# Each edge that SDF lists but a constant, a loop or a constraint turns off, as {from to position}; -1 for a wire.
proc espalier::host::disabled_edges {} {
  variable sdf_roles
  lmap edge [edges_switched_off] {
    set role [sta::Edge_role $edge]
    if {$role ne "wire" && ![carries_data $role]} continue
    if {[sta::pin_sim_logic_value [$edge from_pin]] in {0 1}} continue ;# no path gets this far
    set position -1
    if {$role ne "wire"} {
      foreach sibling [drain [[$edge from] out_edge_iterator]] {
        if {[$sibling role] in $sdf_roles} { incr position }
        if {$sibling eq $edge} break
      }
    }
    list [get_full_name [$edge from_pin]] [get_full_name [$edge to_pin]] $position
  }
}

# {outputs falls}: the ports that a clock pin launches, and whether only its falling edge does.
proc espalier::host::launched_ports {vertex} {
  variable launch_roles
  lassign {{} 0} outputs bits
  foreach edge [drain [$vertex out_edge_iterator]] {
    if {[$edge role] ni $launch_roles} continue
    lappend outputs [[$edge to_pin] port_name]
    set bits [expr {$bits | [transition_bits $edge]}]
  }
  list [lsort -unique $outputs] [expr {$bits && !($bits & 3)}]
}

# Where paths start, as lists {vertices names clock_pins falls}. A clock pin is empty but at a register's output.
proc espalier::host::path_starts {} {
  lassign {} vertices names clock_pins falls
  foreach pin [start_pins] {
    set name [sta::pin_property $pin full_name]
    set vertex [lindex [sta::Pin_vertices $pin] end]
    set port [sta::Pin_liberty_port $pin]
    if {![info exists launched($port)]} { set launched($port) [launched_ports [lindex [$pin vertices] 0]] }
    lassign $launched($port) outputs falling
    if {$outputs eq ""} {
      lappend vertices $vertex; lappend names $name; lappend clock_pins ""; lappend falls 0
    }
    foreach output $outputs {
      set output [sta::Instance_find_pin [sta::Pin_instance $pin] $output]
      lappend vertices [lindex [sta::Pin_vertices $output] end]
      lappend names [sta::pin_property $output full_name]
      lappend clock_pins $name; lappend falls $falling
    }
  }
  list $vertices $names $clock_pins $falls
}

# The ports that a vertex is checked against; "-" if it is an output or a register's clock, where no data path ends.
proc espalier::host::checking_ports {vertex} {
  set ports {}
  foreach edge [drain [$vertex in_edge_iterator]] {
    if {[$edge role] in {setup hold recovery removal}} { lappend ports [[$edge from_pin] port_name] }
  }
  set pin [$vertex pin]
  if {$ports eq "" && ![$pin is_top_level_port] && (![$pin is_load] || [lindex [launched_ports $vertex] 0] ne "")} {
    return -
  }
  lsort -unique $ports
}

# Where paths end, as lists {vertices names clock_pins clocks}. An end with no check in its cell, such as a port or a
# hand-built gate's enable, takes its clock pin and its clock from the timer's worst path to it.
proc espalier::host::path_ends {} {
  lassign {} vertices names clock_pins clocks others
  foreach pin [sta::endpoints] {
    set port [sta::Pin_liberty_port $pin]
    if {![info exists checks($port)]} { set checks($port) [checking_ports [lindex [$pin vertices] 0]] }
    if {$checks($port) eq "-"} continue
    if {$checks($port) eq ""} {
      lappend others $pin
      continue
    }
    set name [sta::pin_property $pin full_name]
    set prefix [string range $name 0 [string last / $name]]
    foreach related $checks($port) {
      lappend vertices [lindex [sta::Pin_vertices $pin] 0]; lappend names $name
      lappend clock_pins $prefix$related; lappend clocks ""
    }
  }
  if {$others eq ""} { return [list $vertices $names $clock_pins $clocks] }
  foreach end [worst_paths_to $others] {
    lassign [list [$end target_clk_path] [$end target_clk]] clock_path clock
    set clock_pin [expr {$clock_path eq "NULL" ? "" : [get_full_name [$clock_path pin]]}]
    set clock [expr {$clock eq "NULL" || $clock_pin ne "" ? "" : [get_name $clock]}]
    if {[incr seen([$end vertex],$clock_pin,$clock)] > 1} continue
    lappend vertices [$end vertex]; lappend names [get_full_name [$end pin]]
    lappend clock_pins $clock_pin; lappend clocks $clock
  }
  list $vertices $names $clock_pins $clocks
}

# The vertices at which a path can change its tag, as lists {vertices names are_drivers}: the sources of clocks, and
# the pins of `objects`, which are the {command name} that exceptions go through.
proc espalier::host::tag_changes {objects} {
  set pins {}
  foreach clock [all_clocks] { lappend pins {*}[$clock sources] }
  foreach object $objects {
    lassign $object command name
    foreach found [$command -quiet [list $name]] {
      switch $command {
        get_pins { lappend pins $found }
        get_ports { lappend pins [sta::get_port_pin $found] }
        get_cells { lappend pins {*}[drain [$found pin_iterator]] }
        get_nets { lappend pins {*}[drain [$found connected_pin_iterator]] }
      }
    }
  }
  foreach pin $pins {
    if {[$pin is_hierarchical]} { lappend pins {*}[drain [$pin connected_pin_iterator]] }
  }
  lassign {} vertices names drivers
  foreach pin [lsort -unique $pins] {
    foreach vertex [$pin vertices] {
      lappend vertices $vertex; lappend names [get_full_name $pin]
      lappend drivers [expr {[$vertex is_bidirect_driver] || ![$pin is_load]}]
    }
  }
  list $vertices $names $drivers
}
