# A wire or a guide is good only for the pins that it was drawn to. These procs drop those that a step has outdated.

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

# The journal cannot bring a wire back, so this is for `on_commit`. The `unwanted` nets go altogether.
proc espalier::host::unroute_nets {names unwanted} {
  set block [ord::get_db_block]
  set had_guides 0
  foreach name $names {
    set net [$block findNet $name]
    foreach guide [$net getGuides] {
      odb::dbGuide_destroy $guide
      set had_guides 1
    }
    if {[$net getWire] ne "NULL"} { odb::dbWire_destroy [$net getWire] }
  }
  foreach name $unwanted { odb::dbNet_destroy [$block findNet $name] }
  # The global router would store the old guides again from its own copy. With none, it reads those that are left.
  if {$had_guides} { espalier::scratch::written grt::read_segments }
}
