# Runs the script of a LibreLane step with Espalier's Tcl, which helps with antennas and guides. It starts no engine.
source [file join [file dirname [info script]] .. .. tcl espalier.tcl]
source $::env(_ESPALIER_SCRIPT)
