# What LibreLane sets in each step, for a design opened outside it. espalier/tools/librelane_job.py writes the variable.
apply {{settings} {
  dict with settings {}
  set layers [lmap layer [[ord::get_db_tech] getLayers] { if {![$layer getRoutingLevel]} continue; $layer getName }]
  set usable [lrange $layers [lsearch -exact $layers $lowest] [lsearch -exact $layers $highest]]

  set_routing_layers -signal $lowest-$highest -clock $clock_lowest-$clock_highest
  set_global_routing_layer_adjustment * $adjustment
  foreach layer $layers share $layer_adjustments {
    if {$layer ne "" && $share ne ""} { set_global_routing_layer_adjustment $layer $share }
  }
  set_macro_extension $macro_extension

  foreach {corner option name values} $layer_rc { set_layer_rc -corner $corner $option $name {*}$values }
  foreach {kind averaged} [list -signal $signal_rc_layers -clock $clock_rc_layers] {
    if {$averaged eq ""} { set averaged $usable }
    set option [expr {[llength $averaged] > 1 ? "-layers" : "-layer"}]
    # With no corner, the values are the LEF's, whatever set_layer_rc was given.
    set_wire_rc $kind $option $averaged
    foreach corner $rc_corners { set_wire_rc $kind $option $averaged -corner $corner }
  }

  if {$dont_use ne ""} { set_dont_use $dont_use }
  set_placement_padding -global -left $padding -right $padding
  foreach masters $unpadded { catch { set_placement_padding -masters $masters -left 0 -right 0 } }
}} $::env(LIBRELANE_SETTINGS)
