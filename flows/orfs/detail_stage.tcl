# Stands in for PLATFORM_TCL in the detailed routing stage of OpenROAD-flow-scripts.
source [file join [file dirname [info script]] .. .. tcl detail_guides.tcl]
source [file join [file dirname [info script]] platform.tcl]
