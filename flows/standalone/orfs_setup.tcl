# What OpenROAD-flow-scripts sets in each stage, and its placed database does not remember.
apply {{} {
  if {[info exists ::env(DONT_USE_CELLS)]} { set_dont_use $::env(DONT_USE_CELLS) }
  if {[info exists ::env(CELL_PAD_IN_SITES_DETAIL_PLACEMENT)]} {
    set sites $::env(CELL_PAD_IN_SITES_DETAIL_PLACEMENT)
    set_placement_padding -global -left $sites -right $sites
  }
  if {[info exists ::env(LIB_MODEL)] && $::env(LIB_MODEL) eq "CCS"} { set_delay_calculator prima }
}}
