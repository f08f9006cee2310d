# Runs the script of a LibreLane step under Espalier's hook.
source $::env(_TCL_ENV_IN) ;# the step's configuration, with the ESPALIER_* variables

# An engine on another Python than LibreLane's must not see the packages that Nix gives OpenROAD.
if {[info exists ::env(NIX_PYTHONPATH)] && ![info exists ::env(ESPALIER_PYTHON)]} { unset -nocomplain ::env(PYTHONPATH) }

source [file join [file dirname [info script]] .. .. tcl hook.tcl]

# The routing steps set wire RC afterwards or never, and Espalier chooses routes and wires by it.
if {[::espalier::hook::steps] ni {{} cts}} {
  foreach command {::global_route ::detailed_route} {
    trace add execution $command enter {apply {args {
      uplevel #0 [list source $::env(SCRIPTS_DIR)/openroad/common/set_rc.tcl]
    }}}
  }
}

source $::env(_ESPALIER_SCRIPT)
