# Macros and placement blockages from `espalier floorplan`, format 1. Source it once, after initialize_floorplan and
# before tapcell. In OpenROAD-flow-scripts, name it in MACRO_PLACEMENT_TCL. Lengths are in um.
namespace eval ::espalier_floorplan {}

proc ::espalier_floorplan::units {lengths} {
  lmap length $lengths { expr {round($length * [[ord::get_db_block] getDbUnitsPerMicron])} }
}

proc ::espalier_floorplan::unplace {name} {
  set macro [[ord::get_db_block] findInst $name]
  if {$macro eq "NULL"} { error "ESP-0759: This design has no macro $name. Run `espalier floorplan` on it again." }
  $macro setPlacementStatus NONE
}

# Global placement keeps out of a soft blockage. Buffers and legalisation may still use it.
proc ::espalier_floorplan::discourage {args} {
  [odb::dbBlockage_create [ord::get_db_block] {*}[units $args]] setSoft
}

# No cell may lie here. The rows go too, or tapcell would fill them and check_placement would fail.
proc ::espalier_floorplan::guard {args} {
  set block [ord::get_db_block]
  lassign [units $args] left bottom right top
  odb::dbBlockage_create $block $left $bottom $right $top
  foreach row [$block getRows] {
    lassign [$row getOrigin] x y
    lassign [list [$row getSite] [$row getSpacing] [$row getSiteCount]] site step count
    if {$y >= $top || $y + [$site getHeight] <= $bottom || $x >= $right || $x + $count * $step <= $left} continue
    set name [$row getName]
    set shape [list [$row getOrient] [$row getDirection]]
    odb::dbRow_destroy $row
    set before [expr {($left - $x) / $step}]
    set after [expr {($right - $x + $step - 1) / $step}]
    foreach side {l r} first [list 0 $after] sites [list $before [expr {$count - $after}]] {
      if {$sites < 20} continue ;# too short for end caps and a cell
      odb::dbRow_create $block ${name}_$side $site [expr {$x + $first * $step}] $y {*}$shape $sites $step
    }
  }
}

