# A 128-bit bus round an obstacle, through detailed routing. With STOCK=1, OpenROAD routes each bit alone.
#   espalier openroad -exit examples/bus/route.tcl
source [exec espalier path tcl]
source [file dirname [info script]]/load.tcl

if {[info exists env(STOCK)]} {
  global_route
} else {
  espalier::route_buses -buses {data[*]}
  espalier::global_route
  espalier::report
}
detailed_route -output_drc drc.rpt -verbose 0
espalier::write_result -file bus.espalier

report_wire_length -net * -detailed_route -file lengths.txt
set file [open lengths.txt]
lassign {0 {}} total bits
foreach {- net length} [regexp -all -inline -line {^drt: (\S+) (\S+)} [read $file]] {
  set total [expr {$total + $length}]
  if {[string match data* $net]} { lappend bits $length }
}
close $file
set bits [lsort -real $bits]
puts [format "Bits: %.1f to %.1f um. All wire: %.0f um." [lindex $bits 0] [lindex $bits end] $total]
