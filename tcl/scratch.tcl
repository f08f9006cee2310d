# Temporary files, for the commands of OpenROAD's that can only write a file. On a full disk its DEF and LEF writers
# abort the whole process and the others cut the file short in silence, so the room is checked before and after.
namespace eval ::espalier::scratch {
  # Bytes. More than a disk's block, so that a disk which has just filled cannot take it.
  variable spare 65536
}

# Run a command that writes the file that is its last argument.
proc ::espalier::scratch::write {args} {
  variable spare
  set path [lindex $args end]
  need_room $path [expr {[regexp {_[dl]ef$} [lindex $args 0]] ? [layout_size] : $spare}]
  uplevel #0 $args
  need_room $path $spare
}

# The text that such a command writes.
proc ::espalier::scratch::written {args} {
  close [file tempfile path espalier]
  try {
    write {*}$args $path
    set file [open $path rb]
    try { encoding convertfrom utf-8 [read $file] } finally { close $file }
  } finally {
    file delete $path
  }
}

# Fail unless the file could grow by so many bytes.
proc ::espalier::scratch::need_room {path bytes} {
  variable spare
  set size [expr {[file exists $path] ? [file size $path] : 0}]
  try {
    # To pass this limit is fatal, so it is not tried.
    if {$size + $bytes + $spare > [size_limit]} { error "file too large for `ulimit -f`" }
    set file [open $path.room wb]
    set zeros [binary format x$spare]
    try {
      for {set left $bytes} {$left > 0} {incr left -$spare} { puts -nonewline $file $zeros }
    } finally {
      close $file
    }
  } on error {message} {
    error "ESP-0551: No room for temporary files in [file dirname $path]: [lindex [split $message :] end]. Free some\
      space, or set TMPDIR to another folder. The design is unchanged."
  } finally {
    file delete $path.room
  }
}

proc ::espalier::scratch::size_limit {} {
  if {![file readable /proc/self/limits]} { return Inf }
  set file [open /proc/self/limits]
  try { set limits [read $file] } finally { close $file }
  expr {[regexp {Max file size +(\d+)} $limits - bytes] ? $bytes : Inf}
}

# More bytes than the design's DEF, or the LEF of its cells, can be expected to take: twice what a line takes for each
# cell and its five pins, each port, power shape and library cell, and the wires of each routed net.
proc ::espalier::scratch::layout_size {} {
  set bytes 0
  foreach library [[ord::get_db] getLibs] { incr bytes [expr {4000 * [llength [$library getMasters]]}] }
  if {[set block [ord::get_db_block]] eq "NULL"} { return $bytes }
  foreach cell [$block getInsts] { incr bytes [expr {12 * ([string length [odb::dbInst_getName $cell]] + 30)}] }
  incr bytes [expr {400 * ([llength [$block getBTerms]] + [llength [$block getRows]])}]
  foreach net [$block getNets] {
    if {[odb::dbNet_getWire $net] ne "NULL"} { incr bytes 3000 }
    foreach wire [odb::dbNet_getSWires $net] { incr bytes [expr {200 * [llength [$wire getWires]]}] }
  }
  return $bytes
}
