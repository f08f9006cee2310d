# Runs the PLATFORM_TCL that ours stands in for.
if {[info exists ::env(ESPALIER_PLATFORM_TCL)] && [string trim $::env(ESPALIER_PLATFORM_TCL)] ne ""} {
  source [string trim $::env(ESPALIER_PLATFORM_TCL)]
}
