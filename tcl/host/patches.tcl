# `extract_parasitics` writes each wire anew as a tree, without its patches, and so without the metal that minimum area and
# notches need. They are noted before it runs and appended afterwards, which leaves the extractor's shapes their numbers.
namespace eval espalier::host {
  variable noted_patches {}
}

# A dictionary from each net that has patches to a list of their layers and boxes. Tcl can read them only from DEF.
proc espalier::host::patches_by_net {} {
  lassign [list [ord::get_db_tech] [ord::get_db_block]] tech block
  set text [::espalier::scratch::written write_def]
  set scale [expr {[$block getDbUnitsPerMicron] / [$block getDefUnits]}]
  set patches [dict create]
  if {[set start [string first "\nNETS " $text]] < 0} return
  foreach statement [split [string map {"\n    - " \0} [string range $text $start end]] \0] {
    if {[string first " RECT " $statement] < 0} continue
    set net [$block findNet [string range $statement 0 [string first " " $statement]-1]]
    foreach path [split [string map {" NEW " \0 "+ ROUTED " \0 "+ FIXED " \0 "+ COVER " \0} $statement] \0] {
      if {[string first " RECT " $path] < 0} continue
      foreach {layer box} [patches_of_path $tech [regexp -all -inline {\([^)]*\)|[^\s(]+} $path]] {
        dict lappend patches $net $layer {*}[scaled $scale {*}$box]
      }
    }
  }
  return $patches
}

# Each point or box in brackets is one of the words.
proc espalier::host::patches_of_path {tech words} {
  set patches {}
  set layer [$tech findLayer [lindex $words 0]]
  foreach word [lrange $words 1 end] {
    if {[string index $word 0] ne "("} {
      if {[$tech findVia $word] eq "NULL" && [[ord::get_db_block] findVia $word] eq "NULL"} continue
      lassign [via_kind $word] bottom - via
      set layer [expr {$layer eq $bottom ? [$via getTopLayer] : $bottom}]
    } elseif {[llength [set numbers [string range $word 1 end-1]]] == 4} {
      lappend patches $layer [lmap offset $numbers origin [list $x $y $x $y] { expr {$origin + $offset} }]
    } else {
      foreach axis {x y} at [lrange $numbers 0 1] { if {$at ne "*"} { set $axis $at } }
    }
  }
  return $patches
}

proc espalier::host::note_patches {args} {
  variable noted_patches {}
  if {[ord::get_db_block] eq "NULL"} return
  set noted_patches [patches_by_net]
  # A wire that an earlier extraction has ordered would keep them, and then have each twice.
  foreach net [dict keys $noted_patches] { $net setWireOrdered 0 }
}

proc espalier::host::restore_patches {args} {
  variable noted_patches
  with_encoder encoder {
    dict for {net patches} $noted_patches {
      if {![$net isWireOrdered]} continue ;# the extractor passed it over, or failed before it
      $encoder append [$net getWire]
      foreach {layer left bottom right top} $patches { encode_patch $encoder $layer $left $bottom $right $top }
      $encoder end
    }
  }
  set noted_patches {}
}

if {[namespace which ::extract_parasitics] ne ""} {
  trace add execution ::extract_parasitics enter ::espalier::host::note_patches
  trace add execution ::extract_parasitics leave ::espalier::host::restore_patches
}
