# The prescript of SiliconCompiler's tasks that build the clock tree, repair timing, or make or edit global routes.
source [file join [file dirname [info script]] .. .. tcl hook.tcl]

# SiliconCompiler always passes these three. At its defaults they tune the stock algorithm, and are nobody's limits.
if {"cts" in [::espalier::hook::steps]} {
  rename ::clock_tree_synthesis ::espalier::hooked_clock_tree_synthesis
  proc ::clock_tree_synthesis {args} {
    foreach {option default} {-sink_clustering_size 30 -sink_clustering_max_diameter 100 -distance_between_buffers 100} {
      set at [lsearch -exact $args $option]
      if {$at >= 0 && [lindex $args $at+1] == $default} { set args [lreplace $args $at $at+1] }
    }
    ::espalier::hooked_clock_tree_synthesis {*}$args
  }
}
