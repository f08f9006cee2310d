# Stands in for PLATFORM_TCL in the detailed routing stage of OpenROAD-flow-scripts.
if {![info exists ::env(ESPALIER_STEPS)] || [regexp -nocase {\mdetail\M|^[\s,;]*$} $::env(ESPALIER_STEPS)]} {
  source [file join [file dirname [info script]] stage.tcl]
} else {
  source [file join [file dirname [info script]] .. .. tcl detail_guides.tcl]
  source [file join [file dirname [info script]] platform.tcl]
}
