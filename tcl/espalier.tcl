# Espalier's commands. Source this file in any OpenROAD; `espalier path tcl` prints where it is.
if {[namespace which ::espalier::report] ne ""} return

namespace eval ::espalier {
  variable version 0.1.0
  variable home [file dirname [file dirname [file normalize [file join [info script] resolve-links]]]]
}
namespace eval ::espalier::host {}

apply {{home} {
  set parts [lmap name {
    log scratch pipe engine transaction timer_state parasitics recording commands detail_guides buses
  } { file join $home $name.tcl }]
  foreach path [concat $parts [lsort [glob -nocomplain -directory $home/host *.tcl]]] {
    uplevel #0 [list source $path]
  }
}} $::espalier::home
