# Lets a Python process drive this OpenROAD, over the two pipes that ESPALIER_SERVE names.
source [file join [file dirname [info script]] espalier.tcl]
apply {{input output} {
  unset ::env(ESPALIER_SERVE)
  ::espalier::pipe::serve [open $input rb] [open $output {WRONLY BINARY}]
}} {*}$::env(ESPALIER_SERVE)
::espalier::engine::stop
