# The buses that espalier::route_buses leaves in a design, and what keeps OpenROAD's own commands from harming them.
if {[namespace which ::espalier::buses::stored] ne ""} return
namespace eval ::espalier::buses {
  variable property espalier_buses
  variable lifted {}
}

# The format, each bus as its name, router and nets, and their global routes. Empty if the design has no buses.
proc ::espalier::buses::stored {} {
  variable property
  if {[set block [ord::get_db_block]] eq "NULL"} return
  if {[set found [odb::dbStringProperty_find $block $property]] ne "NULL"} { $found getValue }
}

# The journal covers neither properties nor wires. They are edited at once, since the next step may share the transaction.
proc ::espalier::buses::remember {record} {
  ::espalier::on_undo ::espalier::buses::store [stored]
  store $record
}

proc ::espalier::buses::store {record} {
  variable property
  set block [ord::get_db_block]
  if {[set old [odb::dbStringProperty_find $block $property]] ne "NULL"} { odb::dbProperty_destroy $old }
  if {$record ne ""} { odb::dbStringProperty_create $block $property $record }
}

proc ::espalier::buses::drop_wires {names} {
  foreach name $names {
    set net [[ord::get_db_block] findNet $name]
    if {$net eq "NULL" || [set wire [$net getWire]] eq "NULL"} continue
    $wire detach
    ::espalier::on_undo odb::dbWire_attach $wire $net
    ::espalier::on_commit ::espalier::buses::discard $wire $net
  }
}

# OpenDB warns of a wire that is destroyed while it has no net.
proc ::espalier::buses::discard {wire net} {
  if {[set current [$net getWire]] ne "NULL"} { $current detach }
  $wire attach $net
  odb::dbWire_destroy $wire
  if {$current ne "NULL"} { $current attach $net }
}

# `wires` has a layer and two ends for each, with whether each end is on a pin. `vias` has a name and a place for each.
proc ::espalier::buses::lay_wires {name wires vias} {
  set tech [ord::get_db_tech]
  set encoder [odb::new_dbWireEncoder]
  $encoder begin [set wire [odb::dbWire_create [[ord::get_db_block] findNet $name]]]
  ::espalier::on_undo odb::dbWire_destroy $wire
  foreach {layer x y on_pin to_x to_y to_pin} $wires {
    # The detailed router takes only an end with no extension for a pin's, and only a branch's start can be given one.
    set middle [list [expr {($x + $to_x) / 2}] [expr {($y + $to_y) / 2}]]
    if {$on_pin && $to_pin} {
      set pieces [list 1 [list $x $y] $middle 1 [list $to_x $to_y] $middle]
    } elseif {$to_pin} {
      set pieces [list 1 [list $to_x $to_y] [list $x $y]]
    } else {
      set pieces [list $on_pin [list $x $y] [list $to_x $to_y]]
    }
    foreach {flush start end} $pieces {
      $encoder newPath [$tech findLayer $layer] ROUTED
      set point [$encoder addPoint {*}$start]
      if {$flush} { $encoder newPathExt $point 0 ROUTED }
      $encoder addPoint {*}$end
    }
  }
  foreach {via x y} $vias {
    $encoder newPath [[$tech findVia $via] getBottomLayer] ROUTED
    $encoder addPoint $x $y
    $encoder addTechVia [$tech findVia $via]
  }
  $encoder end
  odb::delete_dbWireEncoder $encoder
}

# One wire makes the antenna commands take the design for routed, and pass over every net that has only guides. So until
# detailed routing, the buses' wires are lifted while they run, and go back unless the net was changed.
proc ::espalier::buses::lift {args} {
  variable lifted
  lassign [stored] format buses
  if {$format != 1} return
  set wired [dict create]
  foreach bus $buses {
    lassign $bus - router bits
    foreach name [expr {$router eq "march" ? $bits : ""}] { dict set wired [[ord::get_db_block] findNet $name] 1 }
  }
  if {![dict size $wired]} return
  set nets [lmap net [[ord::get_db_block] getNets] { if {[odb::dbNet_getWire $net] eq "NULL"} continue; set net }]
  foreach net $nets {
    if {![dict exists $wired $net]} return
  }
  foreach net $nets {
    lappend lifted $net [$net getWire] [outline $net]
    [$net getWire] detach
  }
}

proc ::espalier::buses::put_back {args} {
  variable lifted
  set changed {}
  foreach {net wire outline} $lifted {
    $wire attach $net
    if {[outline $net] ne $outline} { lappend changed [$net getName] }
  }
  set lifted {}
  if {$changed eq ""} return
  drop_wires $changed
  ::espalier::log WARNING 266 "Antenna repair changed [llength $changed] bits of buses, such as [lindex $changed 0].\
    The detailed router will lay their wires."
}

proc ::espalier::buses::outline {net} { list [$net getITerms] [$net hasJumpers] }

# The stock router forgets every route, so the buses' are put back after it.
proc ::espalier::buses::restore {call code args} {
  if {$code != 0 || $::espalier::transaction::block ne "" || [lsearch -regexp $call {^-(start|end|help)}] >= 0} return
  if {[stored] eq ""} return
  set place [lsearch -exact $call -guide_file]
  ::espalier::route_buses -restore {*}[if {$place >= 0} { lrange $call $place $place+1 }]
}

trace add execution ::global_route leave ::espalier::buses::restore
foreach ::espalier::buses::command {::check_antennas ::repair_antennas} {
  trace add execution $::espalier::buses::command enter ::espalier::buses::lift
  trace add execution $::espalier::buses::command leave ::espalier::buses::put_back
}
