# Opens the placed example chip in OpenROAD, ready for clock tree synthesis.
apply {{folder} {
  read_lef $folder/tech.lef
  read_lef $folder/cells.lef
  read_liberty $folder/typical.lib
  read_def $folder/placed.def
  read_sdc $folder/constraints.sdc
  source $folder/setup.tcl
}} [file dirname [file normalize [info script]]]
