# What LEF and Liberty do not say. Resistance is in kOhm and capacitance in fF, per um of wire.
set_layer_rc -layer M1 -resistance 0.03 -capacitance 0.15
set_layer_rc -layer M2 -resistance 0.024 -capacitance 0.15
set_layer_rc -layer M3 -resistance 0.024 -capacitance 0.15
set_layer_rc -layer M4 -resistance 0.005 -capacitance 0.14
set_layer_rc -layer M5 -resistance 0.005 -capacitance 0.14
set_layer_rc -layer M6 -resistance 0.001 -capacitance 0.13
set_layer_rc -via V1 -resistance 0.008
set_layer_rc -via V2 -resistance 0.008
set_layer_rc -via V3 -resistance 0.008
set_layer_rc -via V4 -resistance 0.008
set_layer_rc -via V5 -resistance 0.008
set_wire_rc -signal -layer M3
set_wire_rc -clock -layer M4
set_routing_layers -signal M2-M6 -clock M3-M6
set_global_routing_layer_adjustment M2-M6 0.3
add_global_connection -net VDD -inst_pattern .* -pin_pattern {^VDD$} -power
add_global_connection -net VSS -inst_pattern .* -pin_pattern {^VSS$} -ground
