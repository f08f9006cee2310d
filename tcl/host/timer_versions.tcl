# What OpenSTA 3 renamed or took away, in a form that works before and after it.
namespace eval espalier::host {}

proc espalier::host::timer_has {command} { expr {[namespace which ::sta::$command] ne ""} }

# The timer's corners, which it now calls scenes.
proc espalier::host::corners {} {
  if {[timer_has scenes]} { sta::scenes } else { sta::corners }
}

proc espalier::host::corner_name {corner} {
  if {[timer_has scenes]} { sta::scene_property $corner name } else { $corner name }
}

# A vertex's worst slack in seconds, for the side min or max. It is 1e30 where no constrained path passes.
# Call sta::find_requireds first.
if {[espalier::host::timer_has Vertex_slack]} {
  interp alias {} espalier::host::vertex_slack {} sta::Vertex_slack
} else {
  interp alias {} espalier::host::vertex_slack {} espalier::host::worst_path_slack
}

proc espalier::host::worst_path_slack {vertex side} {
  set path [sta::vertex_worst_slack_path $vertex $side]
  expr {$path eq "NULL" ? 1e30 : [sta::Path_slack $path]}
}
