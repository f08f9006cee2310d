# A design linked with -hier has each net twice: flat, and as one piece for each module that it passes. The tree is
# built on the flat nets. These procs then give it the pieces and module ports without which its Verilog would be wrong.
#
# Tcl can make only input ports, so a new net never leaves its driver's module upwards: buffers go in the lowest module
# that holds all of a branch's loads, and an old buffer that drives out of its module stays.

proc espalier::host::keeps_hierarchy {} {
  expr {[[[ord::get_db_block] getTopModule] getModInstCount]
    && [sta::network_instance_count] > [sta::network_leaf_instance_count] + 1}
}

# A module and those above it, the top first.
proc espalier::host::module_path {module} {
  set path $module
  while {[set instance [$module getModInst]] ne "NULL"} { set path [linsert $path 0 [set module [$instance getParent]]] }
  return $path
}

# The path of the lowest module that holds all these instances; "" for the top, where a port has the empty name.
proc espalier::host::common_module {names} {
  if {"" in $names} return
  foreach name $names { set modules([[[ord::get_db_block] findInst $name] getModule]) 1 }
  foreach module [array names modules] {
    set path [module_path $module]
    if {![info exists common]} { set common $path }
    set common [lmap one $common other $path { if {$one ne $other} break; set one }]
  }
  if {[llength $common] > 1} { [[lindex $common end] getModInst] getHierarchicalName }
}

proc espalier::host::find_module {path} {
  set block [ord::get_db_block]
  if {$path eq ""} { return [$block getTopModule] }
  foreach spelling [list $path [string map {[ \\[ ] \\]} $path]] {
    if {[set instance [$block findModInst $spelling]] ne "NULL"} { return [$instance getMaster] }
  }
  return NULL
}

# Each module port that a pin is joined to, as the database's terminal on the module's instance.
proc espalier::host::ports_on_net {pin} {
  lmap other [drain [$pin connected_pin_iterator]] {
    if {![$other is_hierarchical] || [set module [find_module [get_full_name [$other instance]]]] eq "NULL"} continue
    if {[set term [[$module getModInst] findModITerm [$other port_name]]] eq "NULL"} continue
    set term
  }
}

# Join the pins of each net through the hierarchy. Ports that carried the net already are used again, since
# constraints may name them.
proc espalier::host::wire_through_modules {names} {
  set block [ord::get_db_block]
  foreach name $names {
    set net [$block findNet $name]
    set terms [$net getITerms]
    if {[set driver [$net getFirstOutput]] ne "NULL"} {
      set home [[$driver getInst] getModule]
    } elseif {[set driver [$net get1stBTerm]] ne "NULL"} {
      set home [$block getTopModule]
    } else continue
    set pieces {}
    if {[$driver getModNet] ne "NULL"} {
      dict set pieces $home [$driver getModNet]
      foreach port [ports_on_net [lindex [timer_pins [list [$driver getName]]] 0]] {
        foreach piece [list [$port getModNet] [[$port getChildModBTerm] getModNet]] {
          if {$piece ne "NULL" && ![dict exists $pieces [$piece getParent]]} { dict set pieces [$piece getParent] $piece }
        }
      }
    } elseif {[lsort -unique [lmap term $terms { [$term getInst] getModule }]] in [list $home {}]} {
      continue
    } else {
      set stem [expr {$driver in $terms ? [free_name $home $name] : [$driver getName]}]
      dict set pieces $home [odb::dbModNet_create $home $stem]
      if {$driver ni $terms} { $driver connect [dict get $pieces $home] }
    }
    foreach term $terms {
      if {[$term getModNet] ne "NULL"} continue
      set inst [$term getInst]
      set locked [$inst isDoNotTouch]
      $inst setDoNotTouch 0
      $term connect [piece_in [$inst getModule] $name pieces]
      $inst setDoNotTouch $locked
    }
  }
}

# The net's piece in a module. If it has none, make one, and an input port that leads to it.
proc espalier::host::piece_in {module name pieces_name} {
  upvar 1 $pieces_name pieces
  if {![dict exists $pieces $module]} {
    if {[set instance [$module getModInst]] eq "NULL"} { error "no module port leads from the driver of $name to its loads" }
    set outside [piece_in [$instance getParent] $name pieces]
    set port_name [free_name $module $name]
    dict set pieces $module [odb::dbModNet_create $module $port_name]
    set port [odb::dbModBTerm_create $module $port_name]
    $port connect [dict get $pieces $module]
    [odb::dbModITerm_create $instance $port_name $port] connect $outside
  }
  dict get $pieces $module
}

# A plain name like that of a net, which the module has for no port or piece.
proc espalier::host::free_name {module net} {
  set stem [regsub -all {\W+} [regsub {^.*/(?=clknet_)} $net {}] _]
  if {![string match clknet_* $stem]} { set stem clknet_$stem }
  set name $stem
  while {[$module findModBTerm $name] ne "NULL" || [$module getModNet $name] ne "NULL"} { set name ${stem}_[incr number] }
  return $name
}

# Whether a cell's output net has a load outside the cell's module.
proc espalier::host::leaves_module {cell net} {
  set block [ord::get_db_block]
  set loads [lmap term [[$block findNet $net] getITerms] { [$term getInst] getName }]
  expr {[common_module $loads] ne [common_module [list $cell]]}
}
