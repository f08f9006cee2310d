# A wire or a guide is good only for the pins that it was drawn to. These procs drop those that a step has outdated.
namespace eval espalier::host {}

# A checksum of which pins are on a net and where they lie.
proc espalier::host::pin_checksum {net} {
  set pins [lmap term [$net getITerms] {
    set inst [odb::dbITerm_getInst $term]
    list [odb::dbITerm_getName $term] [odb::dbMaster_getName [odb::dbInst_getMaster $inst]] \
      [odb::dbInst_getLocation $inst] [odb::dbInst_getOrient $inst]
  }]
  zlib crc32 [encoding convertto utf-8 [lsort $pins]]
}

# "name checksum" for each signal net that has a wire or guides.
proc espalier::host::routed_nets {} {
  set found {}
  foreach net [[ord::get_db_block] getNets] {
    if {[odb::dbNet_getWire $net] eq "NULL" && ![llength [odb::dbNet_getGuides $net]] || [$net isSpecial]} continue
    lappend found [$net getName] [pin_checksum $net]
  }
  return $found
}

# Those of the `routed_nets` whose pins have changed since.
proc espalier::host::changed_nets {routed} {
  lmap {name checksum} $routed {
    if {[pin_checksum [[ord::get_db_block] findNet $name]] == $checksum} continue
    set name
  }
}

# The journal cannot bring a wire back, so this is for `on_commit`.
proc espalier::host::unroute_nets {names} {
  set block [ord::get_db_block]
  foreach name $names {
    set net [$block findNet $name]
    foreach guide [$net getGuides] { odb::dbGuide_destroy $guide }
    if {[$net getWire] ne "NULL"} { odb::dbWire_destroy [$net getWire] }
  }
}

# The global router keeps its own copy of the routes, from which it would store the old guides again.
proc espalier::host::segments_without {names} {
  foreach name $names { set dropped($name) 1 }
  set kept {}
  set found 0
  foreach {route name} [regexp -all -inline {([^\n]+)\n\(\n[^)]*\)\n} [espalier::scratch::written grt::write_segments]] {
    if {[info exists dropped($name)]} { set found 1 } else { append kept $route }
  }
  list $found $kept
}
