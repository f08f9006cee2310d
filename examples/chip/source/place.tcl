# Floorplan, power grid and placement of the netlist NETLIST, with the library in the working folder.
read_lef tech.lef
read_lef cells.lef
read_liberty typical.lib
read_verilog $::env(NETLIST)
link_design mixer
initialize_floorplan -die_area {0 0 70.4 70.4} -core_area {3.2 3.2 67.2 67.2} -site core
make_tracks
source setup.tcl
global_connect

set_voltage_domain -power VDD -ground VSS
define_pdn_grid -name core
add_pdn_stripe -layer M1 -width 0.3 -followpins
add_pdn_stripe -layer M4 -width 0.6 -pitch 32 -offset 8.1
add_pdn_stripe -layer M5 -width 0.6 -pitch 32 -offset 8.1
add_pdn_connect -layers {M1 M4}
add_pdn_connect -layers {M4 M5}
pdngen

global_placement -density 0.55 -skip_io
place_pins -hor_layers M3 -ver_layers M2 -min_distance 0.8
global_placement -density 0.55
detailed_placement
optimize_mirroring
check_placement
write_def placed.def
