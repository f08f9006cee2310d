# Win back the wire that legalisation costs after timing repair.
#
# Where repair has grown many cells, detailed_placement puts each in the nearest gap, which may be far away, and no flow
# improves the placement afterwards. So between `global_route -start_incremental` and `-end_incremental`, where the flow
# already has cells move and routes follow, a legalisation that has cost much wire is followed by improve_placement.
namespace eval ::espalier::legalisation {
  # The share by which the half-perimeter wire length must have grown. Less is not worth routing most nets again.
  variable least_growth 0.03
  variable has_run 0
}

proc ::espalier::legalisation::watch {} {
  variable has_run 0
  trace remove execution ::detailed_placement leave [namespace which note]
  trace add execution ::detailed_placement leave [namespace which note]
}

proc ::espalier::legalisation::note {call code args} { variable has_run [expr {$code == 0}] }

proc ::espalier::legalisation::recover {} {
  variable has_run
  variable least_growth
  trace remove execution ::detailed_placement leave [namespace which note]
  if {!$has_run} return
  set has_run 0
  set report [::espalier::captured dpl::report_legalization_stats]
  if {![regexp {original HPWL +([\d.]+).*legalized HPWL +([\d.]+)} $report - before after]} return
  if {$after <= $before * (1 + $least_growth)} return
  if {[catch improve report]} {
    ::espalier::log WARNING 504 "The placement stays as detailed_placement left it, since improve_placement failed: $report"
  } elseif {[regexp {Final HPWL +([\d.]+)} $report - final]} {
    ::espalier::log INFO 503 "Legalisation took the half-perimeter wire length from $before to $after um, and\
      improve_placement brought it to $final um."
  }
}

# Cells on a clock stay, so that the tree does, and so do those that are dont-touch or already wired.
proc ::espalier::legalisation::improve {} {
  set block [ord::get_db_block]
  set places [dict create]
  set held [dict create]
  foreach cell [$block getInsts] {
    if {[$cell getPlacementStatus] ne "PLACED"} continue
    dict set places $cell [list [$cell getOrient] [$cell getLocation]]
    if {[$cell isDoNotTouch]} { dict set held $cell {} }
  }
  foreach net [$block getNets] {
    if {[$net getSigType] ne "CLOCK" && [$net getWire] eq "NULL"} continue
    foreach term [$net getITerms] { if {[dict exists $places [$term getInst]]} { dict set held [$term getInst] {} } }
  }
  dict for {cell -} $held { $cell setPlacementStatus FIRM }
  try {
    set failed [catch { ::espalier::captured { improve_placement; check_placement } } report]
  } finally {
    dict for {cell -} $held { $cell setPlacementStatus PLACED }
  }
  if {!$failed} { return $report }
  dict for {cell place} $places {
    $cell setOrient [lindex $place 0]
    $cell setLocation {*}[lindex $place 1]
  }
  error $report
}
