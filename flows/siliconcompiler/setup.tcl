# What SiliconCompiler sets in each task, for a design opened outside it.
source [file join [file dirname [info script]] node.tcl]
# The flow outside has one list of cells for all its steps.
if {[set cells [sc_cfg_get library $::sc_mainlib asic cells dontuse]] ne ""} { set_dont_use $cells }
apply {{folder} {
  cd $::env(SILICONCOMPILER_NODE) ;# the manifest names some files from there
  try {
    sc_setup_parasitics
    sc_setup_global_routing
  } finally { cd $folder }
}} [pwd]
