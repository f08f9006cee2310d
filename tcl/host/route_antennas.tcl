# Antenna repair on routes that the stock router did not make.
#
# It counts none of their wires, so a jumper that leaves a layer takes its count below zero, which it reads as a huge
# overflow. It also reroutes each net that gets a diode, and that route may need other jumpers and diodes than ours did.
namespace eval espalier::host {
  # Passes beyond the user's: one for the nets that were rerouted, and one for those that their diodes displace.
  variable route_extra_antenna_passes 2
}

rename ::grt::repair_antennas ::espalier::host::stock_repair_antennas
interp alias {} ::grt::repair_antennas {} ::espalier::host::route_repair_antennas

proc espalier::host::route_repair_antennas {diode passes args} {
  # What repair does to routes is on purpose, and they must not be taken for ones that need routing again.
  variable route_digests ""
  set ours [expr {$::espalier::host::route_imported || [::espalier::guides::stored] ne "NULL"}]
  if {!$ours || [grt::have_detailed_routes]} { return [stock_repair_antennas $diode $passes {*}$args] }
  set allowed $::espalier::host::route_congestion_allowed
  route_exists
  route_recount $diode {*}$args
  grt::set_allow_congestion 1
  try {
    set diodes [stock_repair_antennas $diode [expr {$passes + $::espalier::host::route_extra_antenna_passes}] {*}$args]
  } finally {
    grt::set_allow_congestion $allowed
  }
  route_recount $diode {*}$args
  return $diodes
}

# Make the router count its tracks again and keep its routes. Older builds start from zero, and newer ones from the routes.
# It does so before antenna repair if any net has a wire.
proc espalier::host::route_recount {diode args} {
  route_with_idle_net net {
    foreach number {121 246} { suppress_message GRT $number }
    grt::set_verbose $::espalier::host::route_clips_pins
    try {
      stock_repair_antennas $diode 0 {*}$args
    } finally {
      grt::set_verbose 0
      foreach number {121 246} { unsuppress_message GRT $number }
    }
  }
  route_note_current
}
