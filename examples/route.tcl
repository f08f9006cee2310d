# The example chip from placement to routed.def, in OpenROAD's Tcl shell:
#   espalier openroad -exit examples/route.tcl
source [exec espalier path tcl]
source [file dirname [info script]]/chip/load.tcl

espalier::clock_tree_synthesis
detailed_placement
estimate_parasitics -placement
espalier::repair_timing
espalier::global_route
estimate_parasitics -global_routing
espalier::report
report_worst_slack

espalier::detailed_route -output_drc drc.rpt
write_def routed.def
