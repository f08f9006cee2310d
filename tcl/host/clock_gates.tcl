# What it takes to move, clone and merge integrated clock gates.

# The worst setup slack at each pin or port, in seconds; 1e30 where no timed path passes.
proc espalier::host::setup_slacks {names} {
  without_crpr {
    sta::find_requireds
    lmap pin [timer_pins $names] { vertex_slack [lindex [sta::Pin_vertices $pin] end] max }
  }
}

# Make a gate with the same inputs and supplies at this place, on an output net of its own. Returns "instance net".
proc espalier::host::clone_clock_gate {name output x y} {
  set block [ord::get_db_block]
  set original [$block findInst $name]
  set stem [[[$original findITerm $output] getNet] getName]
  regsub -all {[][\\]} $stem _ stem ;# or the netlist would take it for a bit of a bus
  set number 1
  while {[$block findInst ${name}_clone$number] ne "NULL" || [$block findNet ${stem}_clone$number] ne "NULL"} {
    incr number
  }
  set clone [odb::dbInst_create $block [$original getMaster] ${name}_clone$number]
  set net [odb::dbNet_create $block ${stem}_clone$number]
  $net setSigType CLOCK
  $clone setLocation $x $y
  $clone setPlacementStatus PLACED
  foreach term [$original getITerms] {
    set copy [$clone findITerm [set pin [[$term getMTerm] getName]]]
    if {$pin eq $output} {
      $copy connect $net
    } elseif {[$term getNet] ne "NULL"} {
      $copy connect [$term getNet]
      if {[$term isSpecial]} { $copy setSpecial }
    }
  }
  list [$clone getName] [$net getName]
}
