# Fences, power domains and supplies: what clock tree synthesis reads of them, and how its buffers join them.

# What a cell is a member of and the nets on these supply pins, as the database's handles. Only a group that has a
# region or is a power domain counts, and only a standard cell's supplies.
proc espalier::host::kind_of {inst pins} {
  set group [odb::dbInst_getGroup $inst]
  set region [odb::dbInst_getRegion $inst]
  if {$group ne "NULL"} {
    if {$region eq "NULL"} { set region [$group getRegion] }
    if {$region eq "NULL" && [$group getType] ni {POWER_DOMAIN VOLTAGE_DOMAIN}} { set group NULL }
  }
  set kind [list $group $region]
  set is_core [odb::dbInst_isCore $inst]
  foreach pin $pins {
    set term [odb::dbInst_findITerm $inst $pin]
    lappend kind [expr {$is_core && $term ne "NULL" ? [odb::dbITerm_getNet $term] : "NULL"}]
  }
  return $kind
}

# Each kind of cell as {group region count net ...}, in the order of its first cell. What it lacks is empty.
proc espalier::host::cell_kinds {pins} {
  set counts [dict create]
  foreach inst [[ord::get_db_block] getInsts] { dict incr counts [kind_of $inst $pins] }
  lmap {kind count} $counts {
    linsert [lmap handle $kind { if {$handle ne "NULL"} { $handle getName } }] 2 $count
  }
}

# "name kind left bottom right top" for each cell, with the kinds numbered in that order.
proc espalier::host::cells_by_kind {pins} {
  lassign {} numbers cells
  foreach inst [[ord::get_db_block] getInsts] {
    if {![dict exists $numbers [set kind [kind_of $inst $pins]]]} { dict set numbers $kind [dict size $numbers] }
    set box [odb::dbInst_getBBox $inst]
    lappend cells [odb::dbInst_getName $inst] [dict get $numbers $kind] \
      [odb::dbBox_xMin $box] [odb::dbBox_yMin $box] [odb::dbBox_xMax $box] [odb::dbBox_yMax $box]
  }
  return $cells
}

# "region left bottom right top" for each box of each region that has a group or cells. A fence may be empty.
proc espalier::host::region_boxes {} {
  set found {}
  foreach region [[ord::get_db_block] getRegions] {
    if {[$region getGroups] eq "" && [$region getRegionInsts] eq ""} continue
    foreach box [$region getBoundaries] { lappend found [$region getName] {*}[box_corners $box] }
  }
  return $found
}

# Whether the design has connection rules, the supplies that its ports bring in, and the groups that have a power switch.
proc espalier::host::power_intent {} {
  set block [ord::get_db_block]
  set ported [lmap port [$block getBTerms] {
    if {[set net [$port getNet]] eq "NULL" || [$net getSigType] ni {POWER GROUND}} continue
    $net getName
  }]
  set switched [lmap domain [$block getPowerDomains] {
    if {[$domain getPowerSwitches] eq "" || [$domain getGroup] eq "NULL"} continue
    [$domain getGroup] getName
  }]
  list [expr {[$block getGlobalConnects] ne ""}] $ported $switched
}

# A master's power and ground pins.
proc espalier::host::supply_pins {name} {
  if {[set master [[ord::get_db] findMaster $name]] eq "NULL"} return
  lsort [lmap pin [$master getMTerms] { if {[$pin getSigType] ni {POWER GROUND}} continue; $pin getName }]
}

# Make these cells members of a domain, and power them by the design's rules. Where those give a pin no net, or one of
# the `foreign` nets of other domains, it takes the domain's own from the dictionary `supplies`.
proc espalier::host::join_domain {names group region supplies foreign} {
  set block [ord::get_db_block]
  set rules {}
  foreach for_all {1 0} { ;# as in global_connect, the rules for a region come last
    foreach rule [$block getGlobalConnects] {
      if {([$rule getRegion] eq "NULL") == $for_all} { lappend rules $rule }
    }
  }
  set group [expr {$group eq "" ? "NULL" : [$block findGroup $group]}]
  set region [expr {$region eq "" ? "NULL" : [$block findRegion $region]}]
  set lists_cells [expr {$region ne "NULL" && ($group eq "NULL" || [$region getRegionInsts] ne "")}]
  foreach name $names {
    set inst [$block findInst $name]
    if {$group ne "NULL"} { $group addInst $inst }
    if {$lists_cells} { $region addInst $inst }
    foreach rule $rules { apply_supply_rule $rule $inst }
    dict for {pin supply} $supplies {
      if {[set term [$inst findITerm $pin]] eq "NULL"} continue
      if {[set given [$term getNet]] ne "NULL"} {
        if {[$given getName] ni $foreign} continue
        espalier::on_commit espalier::host::add_supply_rule $name $pin $supply
      }
      $term connect [$block findNet $supply]
      $term setSpecial
    }
  }
}

# A rule for one pin, so that a later global_connect leaves it as it is.
proc espalier::host::add_supply_rule {instance pin supply} {
  lassign [lmap name [list $instance $pin] { regsub -all {[][\\^$.|?*+(){}]} $name {\\&} }] instance pin
  odb::dbGlobalConnect_create [[ord::get_db_block] findNet $supply] NULL ^$instance\$ ^$pin\$
}
