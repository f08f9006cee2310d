# Opens a floorplan in the example technology: two macros, a 128-bit bus between them, and an obstacle in its way.
# Sixteen plain nets cross the bus from the bottom of the die to its top. Lengths are in um.
namespace eval ::bus_example {
  variable chip [file normalize [file join [file dirname [info script]] .. chip]]
  variable plan {bits 128 die {900 150} sender {10 20} receiver {850 40} obstacle {400 0 460 70}}
  # A script can change the plan by setting ::bus_plan first.
  if {[info exists ::bus_plan]} { set plan [dict merge $plan $::bus_plan] }
}

# A macro that blocks every layer, with a pin on every other M3 track of one side.
proc ::bus_example::macro {name pin direction left} {
  variable plan
  set height [expr {[dict get $plan bits] * 0.4 + 4}]
  set lef "MACRO $name\n CLASS BLOCK ;\n SIZE 40 BY $height ;\n"
  for {set bit 0} {$bit < [dict get $plan bits]} {incr bit} {
    set y [expr {2.05 + 0.4 * $bit}]
    append lef " PIN $pin\[$bit\] DIRECTION $direction ; USE SIGNAL ;\n" \
      "  PORT LAYER M3 ; RECT [format {%g %.2f %g %.2f} $left $y [expr {$left + 0.6}] [expr {$y + 0.1}]] ; END\n" \
      " END $pin\[$bit\]\n"
  }
  append lef " OBS\n"
  foreach layer {M1 M2 M3 M4 M5 M6} { append lef "  LAYER $layer ; RECT 0.8 0 39.2 $height ;\n" }
  append lef " END\nEND $name\n"
}

proc ::bus_example::units {microns} { lmap length $microns { expr {round($length * 1000)} } }

proc ::bus_example::place {master name at} {
  set macro [odb::dbInst_create [ord::get_db_block] [[ord::get_db] findMaster $master] $name]
  $macro setLocation {*}[units $at]
  $macro setPlacementStatus LOCKED
  return $macro
}

proc ::bus_example::port {net name direction x y} {
  set port [odb::dbBTerm_create $net $name]
  $port setIoType $direction
  set pin [odb::dbBPin_create $port]
  odb::dbBox_create $pin [[ord::get_db_tech] findLayer M2] [expr {$x - 50}] $y [expr {$x + 50}] [expr {$y + 600}]
  $pin setPlacementStatus PLACED
}

proc ::bus_example::read_text {command text} {
  set file [file tempfile path]
  puts $file $text
  close $file
  try { {*}$command $path } finally { file delete $path }
}

apply {{} {
  variable chip
  variable plan
  lassign [units [dict get $plan die]] width height
  read_lef $chip/tech.lef
  read_lef $chip/cells.lef
  read_liberty $chip/typical.lib
  read_text {read_lef -library} "VERSION 5.8 ;\n[macro SENDER Q OUTPUT 39.4][macro RECEIVER D INPUT 0]END LIBRARY"
  set def "VERSION 5.8 ;\nDESIGN link ;\nUNITS DISTANCE MICRONS 1000 ;\nDIEAREA ( 0 0 ) ( $width $height ) ;\n"
  foreach layer {M1 M2 M3 M4 M5 M6} pitch {200 200 200 400 400 800} {
    foreach axis {X Y} size [list $width $height] {
      append def "TRACKS $axis [expr {100 + $pitch}] DO [expr {$size / $pitch - 1}] STEP $pitch LAYER $layer ;\n"
    }
  }
  read_text read_def "${def}END DESIGN"
  source $chip/setup.tcl

  set block [ord::get_db_block]
  set sender [place SENDER sender [dict get $plan sender]]
  set receiver [place RECEIVER receiver [dict get $plan receiver]]
  for {set bit 0} {$bit < [dict get $plan bits]} {incr bit} {
    set net [odb::dbNet_create $block "data\[$bit\]"]
    [$sender findITerm "Q\[$bit\]"] connect $net
    [$receiver findITerm "D\[$bit\]"] connect $net
  }
  foreach layer {M1 M2 M3 M4 M5 M6} {
    odb::dbObstruction_create $block [[ord::get_db_tech] findLayer $layer] {*}[units [dict get $plan obstacle]]
  }
  for {set i 0} {$i < 16} {incr i} {
    set net [odb::dbNet_create $block cross_$i]
    set x [expr {$width / 5 / 200 * 200 + 100 + 1000 * $i}]
    port $net in_$i INPUT $x 0
    port $net out_$i OUTPUT $x [expr {$height - 600}]
  }
} ::bus_example}
